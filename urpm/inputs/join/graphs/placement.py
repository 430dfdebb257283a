"""Find the node of the graph that each client or site is at.

There are three ways. A place may name its node in the column `node`. It may *snap*, which puts it
at the node nearest to its coordinates. Or it may simply be the node that has its id.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.ids import natural_order
from urpm.inputs.join.common_system import METRES_PER_DEGREE, SAME_PLACE_METRES
from urpm.inputs.join.graphs.graph import Graph, Nodes
from urpm.inputs.join.graphs.snapping import SitePositions, snap_places
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Floats, Ints
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, transform
from urpm.model.errors import InputError

_TIMES_NEARER = 2  # a place is not at its node if another node is this many times nearer
_MOST_DECIMALS = 6  # coordinates with more are as good as exact


class Placed(NamedTuple):
    """Some places, and the node that each is at."""

    places: PlaceList
    node: Ints
    have_own_ids: bool = False  # False if they simply are the nodes with their ids

    def sorted(self) -> "Placed":
        """Return them in the order of their ids."""
        order = natural_order(self.places.ids.names)
        return Placed(self.places.take(order), self.node[order], self.have_own_ids)


def place_on_graph(
    raw: RawNetwork, places: PlaceList, graph: Graph, sites: SitePositions
) -> Placed:
    """Put each place at a node: the one that it names, the nearest, or the one with its id.

    The places come back sorted by id. Snapping needs to know where the `sites` are.
    """
    if "node" in places.columns:
        return _place_at_named_nodes(raw, places, graph.nodes)
    if _should_snap(raw, places, graph):
        node, system = snap_places(raw, places, graph, sites)
        return Placed(replace(places, system=system), node, have_own_ids=True).sorted()
    return _place_by_id(raw, places, graph.nodes)


def vertices_named_as_sites(raw: RawNetwork) -> Ints | None:
    """Return the rows of `vertices` that the sites name, if they are all bare ids of vertices."""
    sites = raw.sites
    if not (sites and raw.vertices):
        return None
    if sites.xy is not None or sites.snap is not None or "node" in sites.columns:
        return None
    rows = IdIndex(raw.vertices, "vertex", raw.log).find(sites.ids)
    return rows if (rows != NOT_FOUND).all() else None


def place_on_vertices(raw: RawNetwork, sites: PlaceList, clients: Placed) -> Placed:
    """Put each site, which is the bare id of a vertex, where that vertex has been put."""
    vertex = IdIndex(clients.places, "vertex", raw.log).locate(sites.ids)
    raw.log.facts.append(f"{raw.source_of(sites)}: the sites are the vertices of their ids")
    vertices = clients.places.take(vertex)
    ids = replace(sites.ids, names=vertices.ids.names)  # spelt as the vertices are
    sites = replace(sites, ids=ids, xy=vertices.xy, system=vertices.system)
    return Placed(sites, clients.node[vertex], have_own_ids=True).sorted()


def _place_by_id(raw: RawNetwork, places: PlaceList, nodes: Nodes) -> Placed:
    """Take each place for the node with its id, whose spelling and coordinates it then has."""
    remedy = "Correct it, or add it there."
    if nodes.file and nodes.file != places.file:
        by_snapping = "give coordinates to snap by, or " if nodes.xy is not None else ""
        remedy = f"Correct it; if these are not junctions, {by_snapping}name theirs with `node:`."
        if places.xy is not None and nodes.xy is None:
            remedy += " To snap, every junction needs coordinates, in its graph or as a vertex."
    node = _index_nodes(raw, places, nodes).locate(places.ids, remedy)
    their_nodes = nodes.as_places(node)
    places = replace(places, ids=replace(places.ids, names=their_nodes.ids.names))
    if their_nodes.xy is not None:
        places = replace(places, xy=their_nodes.xy, system=their_nodes.system)
    return Placed(places, node).sorted()


def _place_at_named_nodes(raw: RawNetwork, places: PlaceList, nodes: Nodes) -> Placed:
    if places.snap:
        raise InputError(
            f"{places.file}: `node` and `snap: yes` each say where its places are. Keep one."
        )
    node = _index_nodes(raw, places, nodes).locate(places.columns["node"])
    if places.xy is None and nodes.xy is not None:
        places = replace(places, xy=nodes.xy[node], system=nodes.system)
    return Placed(places, node, have_own_ids=True).sorted()


def _index_nodes(raw: RawNetwork, places: PlaceList, nodes: Nodes) -> IdIndex:
    """Return an index of the nodes' ids, for `places` to refer to. Having none is an error."""
    if not nodes.have_ids:
        raise InputError(
            f"{raw.source_of(places)}: the lines of {nodes.file} name no junctions, so places "
            "must snap to them. Give each place coordinates, and no `node` or `snap: no`; or name "
            "the lines' ends with `from:` and `to:`."
        )
    return IdIndex(nodes.all, "vertex", raw.log)


def _should_snap(raw: RawNetwork, places: PlaceList, graph: Graph) -> bool:
    """Tell whether to snap places that name no node, rather than take them for nodes by id.

    Unless the spec says, those with coordinates snap if any is not at a node with its id.
    """
    nodes = graph.nodes
    if places.snap is not None:
        return places.snap
    if places.xy is None or nodes.xy is None:
        return not nodes.have_ids
    if graph.is_streets:
        return True
    node = IdIndex(nodes.all, "", raw.log).find(places.ids)
    return bool((node == NOT_FOUND).any()) or _lie_elsewhere(raw, places, nodes.all, node)


def _lie_elsewhere(raw: RawNetwork, places: PlaceList, nodes: PlaceList, node: Ints) -> bool:
    """Tell whether the coordinates of any place say that it is not at the `node` with its id."""
    assert places.xy is not None and nodes.xy is not None
    is_comparable = ~np.isnan(places.xy).any(axis=1) & ~np.isnan(nodes.xy[node]).any(axis=1)
    place_xy = places.xy[is_comparable]
    node = node[is_comparable]
    if np.array_equal(place_xy, nodes.xy[node]):
        return False
    place_points, node_points, slack = _on_one_plane(
        place_xy, places.system, nodes.xy, nodes.system
    )
    gap = np.linalg.norm(place_points - node_points[node], axis=1)
    located_nodes = node_points[np.isfinite(node_points).all(axis=1)]
    graph_extent = np.linalg.norm(np.ptp(located_nodes, axis=0)) if len(located_nodes) else 0.0
    is_off_map = ~(gap <= graph_extent + slack)  # which includes a gap of NaN
    if is_off_map.all() and not (places.system and nodes.system):
        by_id = "add `snap: no` to this table in the spec" if places.file else "drop the x and y"
        raw.log.note(
            f"{raw.source_of(places)}: its places were joined to nodes by id, though their "
            "coordinates are nowhere near the graph's. If the two systems differ, give them "
            f"with `crs:`; if the ids are right, {by_id}."
        )
        return False
    lie_elsewhere = bool(is_off_map.any())
    is_doubtful = gap > slack
    if not lie_elsewhere and is_doubtful.any():
        from scipy.spatial import KDTree

        to_nearest_node, _ = KDTree(located_nodes).query(place_points[is_doubtful])
        lie_elsewhere = bool((gap[is_doubtful] > _TIMES_NEARER * to_nearest_node + slack).any())
    if lie_elsewhere:
        raw.log.note(
            f"{raw.source_of(places)}: its ids are also those of nodes, but its coordinates "
            "lie elsewhere, so its places were snapped. `snap: yes` confirms that, and `snap: no` "
            "joins by id."
        )
    return lie_elsewhere


def _on_one_plane(
    place_xy: Floats,
    place_system: CoordinateSystem | None,
    node_xy: Floats,
    node_system: CoordinateSystem | None,
) -> tuple[Floats, Floats, float]:
    """Return both sets of points on one plane, and how far apart two records of a point may be.

    The plane is in metres if either has a system. One that has none is taken to be in the other's.
    """
    place_system = place_system or node_system
    node_system = node_system or place_system
    rounding = _rounding_error(place_xy)
    if place_system is None or node_system is None:
        return place_xy, node_xy, float(np.hypot(rounding, rounding))
    place_degrees = transform(place_xy, place_system, WGS84)
    node_degrees = transform(node_xy, node_system, WGS84)
    latitudes = node_degrees[np.isfinite(node_degrees[:, 1]), 1]
    middle_latitude = np.median(latitudes) if len(latitudes) else 0.0
    metres_per_degree = METRES_PER_DEGREE * np.array([np.cos(np.radians(middle_latitude)), 1])
    if place_system.geographic:
        rounding *= METRES_PER_DEGREE
    slack = SAME_PLACE_METRES + float(np.hypot(rounding, rounding))
    return place_degrees * metres_per_degree, node_degrees * metres_per_degree, slack


def _rounding_error(xy: Floats) -> float:
    """Return half a unit of the last decimal that the coordinates have."""
    for decimals in range(_MOST_DECIMALS):
        if np.array_equal(np.round(xy, decimals), xy, equal_nan=True):
            return 0.5 / 10**decimals
    return 0.5 / 10**_MOST_DECIMALS
