"""Put the clients and sites on the graph, and make `Links` of what routes between them need.

`join_links` names the steps. A place either is a node, by its id, or has an id of its own and is
put at a node. A *zone*, which the TNTP format has, is a node where a route may start or end, but
through which none may pass.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.join.common_system import adopt_map_system
from urpm.inputs.join.coordinates import borrow_coordinates
from urpm.inputs.join.graphs.building import build_graph
from urpm.inputs.join.graphs.chains import find_junctions, merge_chains
from urpm.inputs.join.graphs.graph import Edges, Graph
from urpm.inputs.join.graphs.placement import (
    Placed,
    place_on_graph,
    place_on_vertices,
    vertices_named_as_sites,
)
from urpm.inputs.join.graphs.snapping import SitePositions
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.map_shapes import street_shapes
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.values import Values
from urpm.model.network import Links, Places


class PlacedGraph(NamedTuple):
    """A whole graph with the clients and the sites on it, from which other routes can be found."""

    graph: Graph
    open_edges: Edges  # which run as they were given, whichever way journeys do
    zones: Ints  # the nodes that are zones
    client_node: Ints
    site_node: Ints
    to_map_system: Callable[[Floats | None], Floats | None]  # for the nodes' coordinates


def join_links(
    raw: RawNetwork, rows: Connections
) -> tuple[PlaceList, PlaceList, Links, PlacedGraph]:
    """Return the clients and the sites, sorted by id, and the graph of `rows` with both on it.

    The graph comes twice: as the links that their journeys need, and whole.
    """
    graph = build_graph(raw, rows)
    clients, sites = _place_clients_and_sites(raw, graph)
    have_own_ids = clients.have_own_ids or sites.have_own_ids
    open_edges = graph.edges
    if rows.is_closed is not None:  # only now, so that closing a road moves no place
        is_closed = rows.is_closed[rows.rows][open_edges.length_index]
        open_edges = open_edges.take(np.flatnonzero(~is_closed))
    edges = open_edges.reversed() if raw.from_site else open_edges

    is_needed = np.ones(graph.nodes.size, bool)
    # A graph that is joined by id stays whole, as stored results know it by its fingerprint.
    if graph.is_streets or (rows.zones is None and have_own_ids):
        is_needed = np.bincount(np.append(clients.node, sites.node), minlength=graph.nodes.size) > 0
        edges = merge_chains(edges, is_needed).sorted()
        is_needed[edges.tail] = True
        is_needed[edges.head] = True
    can_draw_links_straight = is_needed.all() and not (graph.is_streets or rows.bends)
    shapes = None if can_draw_links_straight else street_shapes(raw, rows, graph)

    edges = edges.sorted()
    renumbered = np.cumsum(is_needed) - 1
    nodes = graph.nodes.as_places(np.flatnonzero(is_needed))
    client_list, site_list, to_map_system = adopt_map_system(
        raw, clients.places, sites.places, nodes
    )
    links = Links(
        nodes=Places(tuple(nodes.ids.names), to_map_system(nodes.xy)),
        tail=renumbered[edges.tail],
        head=renumbered[edges.head],
        lengths=edges.link_lengths(),
        directed=graph.directed,
        client_node=renumbered[clients.node],
        site_node=renumbered[sites.node],
        two_way=edges.two_way if graph.directed and edges.two_way.any() else None,
        shapes=to_map_system(shapes),
    )
    if not have_own_ids and nodes.xy is None:
        site_list = borrow_coordinates(raw, client_list, site_list)
    zones = np.empty(0, int)
    if rows.zones:  # every node is then kept, under its own number
        is_zone = _find_zones(raw, rows, nodes)
        links = _without_routes_through_zones(links, is_zone)
        zones = np.flatnonzero(is_zone)
    whole = PlacedGraph(graph, open_edges, zones, clients.node, sites.node, to_map_system)
    return client_list, site_list, links, whole


def _place_clients_and_sites(raw: RawNetwork, graph: Graph) -> tuple[Placed, Placed]:
    """Return the clients and the sites at their nodes. The nodes stand in for an absent list."""
    clients, sites = _place_listed(raw, graph)
    if clients and sites:
        return clients, sites
    are_nodes_vertices = clients and graph.nodes.file == clients.places.file
    if clients and clients.places.unfiltered and are_nodes_vertices and not clients.have_own_ids:
        return clients, clients  # a vertex that was left out is only a junction
    nodes = _nodes_as_places(graph, clients or sites)
    if clients and clients.have_own_ids:
        clients, nodes = _move_marks_to_nodes(clients, nodes)
    return clients or nodes, sites or nodes


def _place_listed(raw: RawNetwork, graph: Graph) -> tuple[Placed | None, Placed | None]:
    """Return the clients and the sites that the spec lists, each at its node.

    The sites are found first, since a client stays on an island only if a site is there.
    """
    site_rows = vertices_named_as_sites(raw)
    if raw.vertices and raw.sites and site_rows is not None:
        vertices = place_on_graph(raw, raw.vertices, graph, SitePositions(rows=site_rows))
        if vertices.have_own_ids:
            return vertices, place_on_vertices(raw, raw.sites, vertices)
        return vertices, place_on_graph(raw, raw.sites, graph, SitePositions())
    clients = sites = None
    if raw.sites:
        every_row = np.arange(len(raw.sites))
        sites = place_on_graph(raw, raw.sites, graph, SitePositions(rows=every_row))
    if raw.vertices:
        positions = SitePositions(nodes=sites.node) if sites else SitePositions()
        clients = place_on_graph(raw, raw.vertices, graph, positions)
    return clients, sites


def _nodes_as_places(graph: Graph, other_list: Placed | None) -> Placed:
    """Return the nodes that stand in for a list of clients or sites that is not given.

    Of named links, that is every node. Of streets, it is the junctions and dead ends that a place
    could snap to, and the nodes that the `other_list` is on.
    """
    is_chosen = np.ones(graph.nodes.size, bool)
    if graph.is_streets:
        is_usable = graph.main_part
        if other_list and other_list.have_own_ids and "node" not in other_list.places.columns:
            # It was snapped, so outside the main part it is only on islands that have sites.
            is_usable = is_usable | np.isin(graph.part, graph.part[other_list.node])
        if graph.on_ground.any():
            is_usable = is_usable & graph.on_ground
        is_chosen = find_junctions(graph.edges, graph.nodes.size) & is_usable
        if not is_chosen.any():  # the streets are a bare ring
            is_chosen = is_usable.copy()
        if other_list:
            is_chosen[other_list.node] = True
    node = np.flatnonzero(is_chosen)
    return Placed(graph.nodes.as_places(node), node).sorted()


def _move_marks_to_nodes(clients: Placed, nodes: Placed) -> tuple[Placed, Placed]:
    """Return both lists, with the clients' columns `existing` and `current` moved to the nodes.

    The nodes are the sites here, so a client that is marked as open stands for its node.
    """
    client_columns = dict(clients.places.columns)
    node_columns = dict(nodes.places.columns)
    for key in ("existing", "current"):
        if key in client_columns:
            is_marked = client_columns.pop(key)
            node_columns[key] = np.isin(nodes.node, clients.node[is_marked])
    return (
        clients._replace(places=replace(clients.places, columns=client_columns)),
        nodes._replace(places=replace(nodes.places, columns=node_columns)),
    )


def _find_zones(raw: RawNetwork, rows: Connections, nodes: PlaceList) -> Flags:
    """Return which of the nodes are zones."""
    zone_ids = rows.zones or frozenset()
    is_zone = np.zeros(len(nodes), bool)
    node_index = IdIndex(nodes, "vertex", raw.log)
    for ids in (rows.tail, rows.head):
        is_zone[node_index.find(ids)] |= np.array([name in zone_ids for name in ids.names])
    return is_zone


def _without_routes_through_zones(links: Links, is_zone: Flags) -> Links:
    """Return the graph with each zone split in two, so that no route can pass through it.

    Links into a zone are led to a new twin of it, which has the zone's site and no way out. A link
    of length 0 from the zone to its twin lets the zone's own client reach that site.
    """
    zones = np.flatnonzero(is_zone)
    node_count = len(links.nodes)
    arrival_node = np.arange(node_count)
    arrival_node[zones] = node_count + np.arange(len(zones))
    two_way = links.two_way
    if two_way is None:
        two_way = np.full(len(links.tail), not links.directed)
    # A two-way link at a zone becomes two one-way links. The new links follow the old ones.
    doubled = np.flatnonzero(two_way & (is_zone[links.tail] | is_zone[links.head]))
    two_way = np.append(two_way, np.zeros(len(doubled) + len(zones), bool))
    two_way[doubled] = False
    zero_lengths = Values.constant(np.zeros(len(zones)))
    twin_ids = tuple(links.nodes.ids[zone] for zone in zones)
    xy = None if links.nodes.xy is None else np.vstack([links.nodes.xy, links.nodes.xy[zones]])
    return replace(
        links,
        nodes=Places(links.nodes.ids + twin_ids, xy),
        tail=np.concatenate([links.tail, links.head[doubled], zones]),
        head=arrival_node[np.concatenate([links.head, links.tail[doubled], zones])],
        lengths=links.lengths.followed_by(links.lengths.take(doubled)).followed_by(zero_lengths),
        directed=True,
        site_node=arrival_node[links.site_node],
        two_way=two_way if two_way.any() else None,
    )
