"""Put the clients and sites on the graph, and make `Links` of what routes between them need."""

from dataclasses import replace

import numpy as np

from urpm.inputs.join.common_system import for_one_map
from urpm.inputs.join.coordinates import borrow_coordinates
from urpm.inputs.join.graphs.building import graph_of
from urpm.inputs.join.graphs.chains import junctions, without_plain_nodes
from urpm.inputs.join.graphs.graph import Graph
from urpm.inputs.join.graphs.placement import (
    Placed,
    on_graph,
    on_vertices,
    vertices_named_as_sites,
)
from urpm.inputs.join.graphs.snapping import SitePositions
from urpm.inputs.join.graphs.zones import without_through_routes
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.map_shapes import street_shapes
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags
from urpm.model.network import Links, Places


def join_links(draft: RawNetwork, rows: Connections) -> tuple[PlaceList, PlaceList, Links]:
    graph = graph_of(draft, rows)
    clients, sites = _places(draft, graph)
    edges, kept = graph.edges, np.ones(graph.nodes.size, bool)
    if draft.from_site:
        edges = edges.reversed()
    # A graph that is joined by id stays whole, as stored results know it by its fingerprint.
    if graph.is_streets or (rows.zones is None and (clients.is_apart or sites.is_apart)):
        kept = np.bincount(np.append(clients.node, sites.node), minlength=len(kept)) > 0
        edges = without_plain_nodes(edges, kept).in_order()
        kept[edges.tail] = kept[edges.head] = True
    are_links_enough = kept.all() and not (graph.is_streets or rows.bends)
    shapes = None if are_links_enough else street_shapes(draft, rows, graph)
    edges, number = edges.in_order(), np.cumsum(kept) - 1
    nodes = graph.nodes.as_places(np.flatnonzero(kept))
    client_list, site_list, convert = for_one_map(draft, clients.places, sites.places, nodes)
    links = Links(
        nodes=Places(tuple(nodes.ids.names), convert(nodes.xy)),
        tail=number[edges.tail],
        head=number[edges.head],
        lengths=edges.own_lengths(),
        directed=graph.directed,
        client_node=number[clients.node],
        site_node=number[sites.node],
        two_way=edges.two_way if graph.directed and edges.two_way.any() else None,
        shapes=convert(shapes),
    )
    if not (clients.is_apart or sites.is_apart) and nodes.xy is None:
        site_list = borrow_coordinates(draft, client_list, site_list)
    if rows.zones:
        links = without_through_routes(links, _zones(draft, rows, nodes))
    return client_list, site_list, links


def _places(draft: RawNetwork, graph: Graph) -> tuple[Placed, Placed]:
    clients, sites = _listed_places(draft, graph)
    if clients and sites:
        return clients, sites
    every = _every_node(graph, clients or sites)
    for key in ("existing", "current"):  # a marked home stands for its node
        if clients and clients.is_apart and key in clients.places.columns:
            columns = dict(clients.places.columns)
            marks = every.places.columns | {
                key: np.isin(every.node, clients.node[columns.pop(key)])
            }
            clients = clients._replace(places=replace(clients.places, columns=columns))
            every = every._replace(places=replace(every.places, columns=marks))
    return clients or every, sites or every


def _listed_places(draft: RawNetwork, graph: Graph) -> tuple[Placed | None, Placed | None]:
    """Return the clients and the sites that the spec lists, each at its node.

    The sites are found first, since a client stays on an island only if a site is there.
    """
    site_rows = vertices_named_as_sites(draft)
    if draft.vertices and draft.sites and site_rows is not None:
        vertices = on_graph(draft, draft.vertices, graph, SitePositions(rows=site_rows))
        if vertices.is_apart:
            return vertices, on_vertices(draft, draft.sites, vertices)
        return vertices, on_graph(draft, draft.sites, graph, SitePositions())
    clients = sites = None
    if draft.sites:
        every_row = np.arange(len(draft.sites))
        sites = on_graph(draft, draft.sites, graph, SitePositions(rows=every_row))
    if draft.vertices:
        positions = SitePositions(nodes=sites.node) if sites else SitePositions()
        clients = on_graph(draft, draft.vertices, graph, positions)
    return clients, sites


def _every_node(graph: Graph, others: Placed | None) -> Placed:
    """For a list that is not given. Of streets, only the junctions and the others' nodes."""
    chosen = np.ones(graph.nodes.size, bool)
    if graph.is_streets:
        in_use = graph.main_part
        if others and others.is_apart and "node" not in others.places.columns:
            in_use = in_use | np.isin(graph.part, graph.part[others.node])  # islands with sites
        if graph.on_ground.any():
            in_use = in_use & graph.on_ground
        chosen = junctions(graph.edges, graph.nodes.size) & in_use
        chosen = chosen if chosen.any() else in_use.copy()  # a bare ring
        if others:
            chosen[others.node] = True
    node = np.flatnonzero(chosen)
    return Placed(graph.nodes.as_places(node), node).sorted()


def _zones(draft: RawNetwork, rows: Connections, nodes: PlaceList) -> Flags:
    is_zone, index = np.zeros(len(nodes), bool), IdIndex(nodes, "vertex", draft.log)
    for ids in (rows.tail, rows.head):
        is_zone[index.find(ids)] |= np.array([name in (rows.zones or ()) for name in ids.names])
    return is_zone
