"""Tell islands from strays, among the parts of a graph that are cut off from its main part.

An island is really apart, as the far bank of a river with no bridge is, so a site on it stays
there. A stray is a flaw of the map or a detail of it, such as a yard behind a gate or a street that
misses its junction. Places ignore it, since they would be stranded there.

Distances are in metres, or in the graph's own unit if it has no coordinate system.
"""

from functools import cache

import numpy as np

from urpm.inputs.join.graphs.graph import Graph
from urpm.model.arrays import Flags, Floats, Ints, places_in_runs

_LEAST_SPAN = 250.0  # a part that is less across is a yard, a car park or a scrap of a street
_LEAST_GAP = 50.0  # a narrower gap is likelier a missing link, or an extract's edge, than water
_DISTRICT_DEPTH = 250.0  # a part that lies mostly this far from the rest is a district of its own
_MOST_POINTS = 1_000_000  # to put between nodes: enough for 50,000 km of streets, and still quick
_REMOTE = 2000.0  # a part this far from the rest cannot belong to it, however small it is


def parts_apart(graph: Graph, points: Floats, nodes: Ints, to_main: Floats) -> Ints:
    """Return those of the `nodes` whose parts lie apart from the main part.

    `points` has the position of every node of the graph. `nodes` are those outside the main part
    that a place may snap to, and `to_main` is the distance from each to the main part.
    """
    is_apart = _lie_apart(graph, points, nodes, to_main)
    nodes = nodes[is_apart]
    if not len(nodes) or not graph.is_streets:
        return nodes
    from scipy.spatial import KDTree

    # A street may end on a long, straight one, far from its nodes.
    between_nodes = KDTree(_points_along_main(graph, points), balanced_tree=False)
    to_main = np.minimum(to_main[is_apart], between_nodes.query(points[nodes])[0])
    return nodes[_lie_apart(graph, points, nodes, to_main)]


def islands_with_sites(
    graph: Graph, points: Floats, apart: Ints, site_points: Floats, to_main: Floats
) -> Ints:
    """Return the nodes of the islands that are nearer to some site than the main part is.

    `apart` is what `parts_apart` returns, and `to_main` is each site's distance to the main part.
    A part that is apart from the main one is still a stray if it clings to a larger island.
    """
    from scipy.spatial import KDTree

    part_of = graph.part[apart]
    xy = points[apart]
    sizes = np.bincount(part_of)

    @cache
    def is_stray(part: int) -> bool:
        inside = part_of == part
        low = xy[inside].min(axis=0) - _REMOTE
        high = xy[inside].max(axis=0) + _REMOTE
        larger = (sizes[part_of] > sizes[part]) & ((low <= xy) & (xy <= high)).all(axis=1)
        to_larger = KDTree(xy[larger], balanced_tree=False).query(xy[inside])[0]
        return not _lie_apart(graph, points, apart[inside], to_larger).any()

    remaining = np.arange(len(apart))
    while True:
        step, nearest = KDTree(xy[remaining], balanced_tree=False).query(site_points)
        with_sites = np.unique(part_of[remaining[nearest[step < to_main]]])
        strays = [part for part in with_sites.tolist() if is_stray(part)]
        if not strays:
            return apart[np.isin(part_of, with_sites)]
        remaining = remaining[~np.isin(part_of[remaining], strays)]


def _points_along_main(graph: Graph, points: Floats) -> Floats:
    """Return points between the main part's nodes, about `_LEAST_GAP` apart at most."""
    is_usable = graph.main_part & graph.on_ground & np.isfinite(points).all(axis=1)
    links = is_usable[graph.edges.tail] & is_usable[graph.edges.head]
    start = points[graph.edges.tail[links]]
    along = points[graph.edges.head[links]] - start
    lengths = np.linalg.norm(along, axis=1)
    spacing = max(_LEAST_GAP, lengths.sum() / _MOST_POINTS)
    counts = (lengths // spacing).astype(int)
    link, place = places_in_runs(counts)
    share_of_link = (place + 1) / (counts[link] + 1)
    return start[link] + along[link] * share_of_link[:, None]


def _lie_apart(graph: Graph, points: Floats, nodes: Ints, to_rest: Floats) -> Flags:
    """Return, for each of the nodes, whether its part is wide and distant enough for an island."""
    part_of = graph.part[nodes]
    order = np.argsort(part_of, kind="stable")
    parts, starts, sizes = np.unique(part_of[order], return_index=True, return_counts=True)
    xy = points[nodes[order]]
    extent = np.maximum.reduceat(xy, starts) - np.minimum.reduceat(xy, starts)
    gap = np.minimum.reduceat(to_rest[order], starts)
    deep_nodes = np.add.reduceat(to_rest[order] >= _DISTRICT_DEPTH, starts)
    is_wide = np.linalg.norm(extent, axis=1) >= _LEAST_SPAN
    is_distant = (gap >= _LEAST_GAP) | (2 * deep_nodes > sizes)
    # Each node of a one-way dead end is a part by itself, and is no island even if it is remote.
    is_remote = (gap > _REMOTE) & (sizes > 1)
    # However large an estate is, its people leave by its gate.
    is_apart = ((is_wide & is_distant) | is_remote) & ~graph.is_estate[parts]
    return np.isin(part_of, parts[is_apart])
