"""Find each place's node: by its `node` column, by its id, or by snapping."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.ids import natural_order
from urpm.inputs.join.common_system import METRES_PER_DEGREE, SAME_PLACE_METRES
from urpm.inputs.join.graphs.graph import Graph, Nodes
from urpm.inputs.join.graphs.snapping import SitePositions, snap
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Floats, Ints
from urpm.model.coordinate_systems import WGS84, transform
from urpm.model.errors import InputError

_NEARER = 2  # a place is not at its node if another node is this many times nearer
_MOST_DECIMALS = 6  # coordinates with more are as good as exact


class Placed(NamedTuple):
    places: PlaceList
    node: Ints
    is_apart: bool = False  # whether they have ids of their own, and are not simply nodes

    def sorted(self) -> "Placed":
        order = natural_order(self.places.ids.names)
        return Placed(self.places.take(order), self.node[order], self.is_apart)


def on_graph(draft: RawNetwork, places: PlaceList, graph: Graph, sites: SitePositions) -> Placed:
    """Put each place at a node: the one that it names, the nearest, or the one with its id."""
    nodes = graph.nodes
    if "node" in places.columns:
        return _at_named_nodes(draft, places, nodes)
    if _is_to_snap(draft, places, graph):
        node, system = snap(draft, places, graph, sites)
        return Placed(replace(places, system=system), node, is_apart=True).sorted()
    remedy = "Correct it, or add it there."
    if nodes.file and nodes.file != places.file:
        other_way = "give coordinates to snap by, or " if nodes.xy is not None else ""
        remedy = f"Correct it; if these are not junctions, {other_way}name theirs with `node:`."
        if places.xy is not None and nodes.xy is None:
            remedy += " To snap, every junction needs coordinates, in its graph or as a vertex."
    node = _index(draft, places, nodes).locate(places.ids, remedy)
    at = nodes.as_places(node)
    places = replace(places, ids=replace(places.ids, names=at.ids.names))
    if at.xy is not None:
        places = replace(places, xy=at.xy, system=at.system)
    return Placed(places, node).sorted()


def vertices_named_as_sites(draft: RawNetwork) -> Ints | None:
    """Return the rows of `vertices` that the sites name, if they are all bare ids of vertices."""
    sites = draft.sites
    if not (sites and draft.vertices):
        return None
    if sites.xy is not None or sites.snap is not None or "node" in sites.columns:
        return None
    rows = IdIndex(draft.vertices, "vertex", draft.log).find(sites.ids)
    return rows if (rows >= 0).all() else None


def on_vertices(draft: RawNetwork, sites: PlaceList, clients: Placed) -> Placed:
    """Put each site, which is the bare id of a vertex, where that vertex has been put."""
    vertex = IdIndex(clients.places, "vertex", draft.log).locate(sites.ids)
    draft.log.facts.append(f"{sites.file or draft.name}: the sites are the vertices of their ids")
    at = clients.places.take(vertex)
    sites = replace(sites, ids=replace(sites.ids, names=at.ids.names), xy=at.xy, system=at.system)
    return Placed(sites, clients.node[vertex], is_apart=True).sorted()


def _index(draft: RawNetwork, places: PlaceList, nodes: Nodes) -> IdIndex:
    if not nodes.have_ids:
        raise InputError(
            f"{places.file or draft.name}: the lines of {nodes.file} name no junctions, so places "
            "must snap to them. Give each place coordinates, and no `node` or `snap: no`; or name "
            "the lines' ends with `from:` and `to:`."
        )
    return IdIndex(nodes.all, "vertex", draft.log)


def _at_named_nodes(draft: RawNetwork, places: PlaceList, nodes: Nodes) -> Placed:
    if places.snap:
        raise InputError(
            f"{places.file}: `node` and `snap: yes` each say where its places are. Keep one."
        )
    node = _index(draft, places, nodes).locate(places.columns["node"])
    if places.xy is None and nodes.xy is not None:
        places = replace(places, xy=nodes.xy[node], system=nodes.system)
    return Placed(places, node, is_apart=True).sorted()


def _is_to_snap(draft: RawNetwork, places: PlaceList, graph: Graph) -> bool:
    nodes = graph.nodes
    if places.snap is not None:
        return places.snap
    if places.xy is None or nodes.xy is None:
        return not nodes.have_ids
    if graph.is_streets:
        return True
    node = IdIndex(nodes.all, "", draft.log).find(places.ids)
    return bool((node < 0).any()) or _lie_elsewhere(draft, places, places.xy, nodes.all, node)


def _lie_elsewhere(
    draft: RawNetwork, places: PlaceList, xy: Floats, nodes: PlaceList, node: Ints
) -> bool:
    """Whether the coordinates of any place say that it is not at the node with its id."""
    assert nodes.xy is not None
    known = ~np.isnan(xy).any(axis=1) & ~np.isnan(nodes.xy[node]).any(axis=1)
    if np.array_equal(xy[known], nodes.xy[node[known]]):
        return False
    own, theirs, slack = _on_one_plane(xy[known], places, nodes.xy, nodes)
    apart = np.linalg.norm(own - theirs[node[known]], axis=1)
    located = theirs[np.isfinite(theirs).all(axis=1)]
    extent = np.linalg.norm(np.ptp(located, axis=0)) if len(located) else 0.0
    is_far = ~(apart <= extent + slack)
    if is_far.all() and not (places.system and nodes.system):
        by_id = "add `snap: no` to this table in the spec" if places.file else "drop the x and y"
        draft.log.note(
            f"{places.file or draft.name}: its places were joined to nodes by id, though their "
            "coordinates are nowhere near the graph's. If the two systems differ, give them "
            f"with `crs:`; if the ids are right, {by_id}."
        )
        return False
    if is_far.any() or not (doubtful := apart > slack).any():
        elsewhere = is_far
    else:
        from scipy.spatial import KDTree

        elsewhere = apart[doubtful] > _NEARER * KDTree(located).query(own[doubtful])[0] + slack
    if elsewhere.any():
        draft.log.note(
            f"{places.file or draft.name}: its ids are also those of nodes, but its coordinates "
            "lie elsewhere, so its places were snapped. `snap: yes` confirms that, and `snap: no` "
            "joins by id."
        )
    return bool(elsewhere.any())


def _on_one_plane(
    own: Floats, places: PlaceList, theirs: Floats, nodes: PlaceList
) -> tuple[Floats, Floats, float]:
    """Both sets of points, and how far apart two records of one point may be.

    A list that declares no system is taken to be in the other's.
    """
    source, target = places.system or nodes.system, nodes.system or places.system
    rounding = _rounding(own)
    if source is None or target is None:
        return own, theirs, float(np.hypot(rounding, rounding))
    own, theirs = transform(own, source, WGS84), transform(theirs, target, WGS84)
    latitudes = theirs[np.isfinite(theirs[:, 1]), 1]
    middle = np.median(latitudes) if len(latitudes) else 0.0
    metres = METRES_PER_DEGREE * np.array([np.cos(np.radians(middle)), 1])
    rounding *= METRES_PER_DEGREE if source.geographic else 1
    return own * metres, theirs * metres, SAME_PLACE_METRES + float(np.hypot(rounding, rounding))


def _rounding(xy: Floats) -> float:
    """Half a unit of the last decimal that the coordinates have."""
    for decimals in range(_MOST_DECIMALS):
        if np.array_equal(np.round(xy, decimals), xy, equal_nan=True):
            return 0.5 / 10**decimals
    return 0.5 / 10**_MOST_DECIMALS
