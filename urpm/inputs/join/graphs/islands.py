"""Tell islands from strays, among the parts of a graph that are cut off from its main part.

A *part* is a set of nodes that can all reach each other, and the *main part* is the largest. An
*island* is really apart, as the far bank of a river with no bridge is, so a site on it stays there.
A *stray* is a flaw of the map or a detail of it, such as a yard behind a gate or a street that
misses its junction. Places ignore it, since they would be stranded there.

Distances are straight lines in metres, or in the graph's own unit if it has no coordinate system.
"""

from functools import cache

import numpy as np

from urpm.inputs.join.graphs.graph import Graph
from urpm.model.arrays import Flags, Floats, Ints, places_in_runs

_LEAST_SPAN = 250.0  # a narrower part is a yard, a car park or a scrap of a street
_LEAST_GAP = 50.0  # a narrower gap is likelier a missing link, or an extract's edge, than water
_DISTRICT_DEPTH = 250.0  # a part that lies mostly this far from the rest is a district of its own
_MOST_POINTS = 1_000_000  # to put between nodes: enough for 50,000 km of streets, and still quick
_REMOTE = 2000.0  # a part this far from the rest cannot belong to it, however small it is


def nodes_lying_apart(graph: Graph, points: Floats, nodes: Ints, to_main: Floats) -> Ints:
    """Return those of the `nodes` whose parts lie apart from the main part, as islands do.

    `points` has the position of every node of the graph. `nodes` are those outside the main part
    that a place may snap to, and `to_main` is the distance from each to the main part's nodes.
    """
    is_apart = _lie_apart(graph, points, nodes, to_main)
    nodes = nodes[is_apart]
    if not len(nodes) or not graph.is_streets:
        return nodes
    from scipy.spatial import KDTree

    # A street may end on a long, straight one, far from that one's nodes.
    between_nodes = KDTree(_points_along_main(graph, points), balanced_tree=False)
    to_main_links, _ = between_nodes.query(points[nodes])
    to_main = np.minimum(to_main[is_apart], to_main_links)
    return nodes[_lie_apart(graph, points, nodes, to_main)]


def islands_with_sites(
    graph: Graph, points: Floats, apart_nodes: Ints, site_points: Floats, site_to_main: Floats
) -> Ints:
    """Return the nodes of the islands that are nearer to some site than the main part is.

    `apart_nodes` is what `nodes_lying_apart` returns, and `site_to_main` is each site's distance to
    the main part. A part that is apart from the main one is still a stray if it clings to a larger
    island.
    """
    from scipy.spatial import KDTree

    node_part = graph.part[apart_nodes]
    node_points = points[apart_nodes]
    part_sizes = np.bincount(node_part)

    @cache
    def is_stray(part: int) -> bool:
        is_inside = node_part == part
        low = node_points[is_inside].min(axis=0) - _REMOTE
        high = node_points[is_inside].max(axis=0) + _REMOTE
        is_near = ((low <= node_points) & (node_points <= high)).all(axis=1)
        in_larger_part = part_sizes[node_part] > part_sizes[part]
        larger_parts = KDTree(node_points[in_larger_part & is_near], balanced_tree=False)
        to_larger, _ = larger_parts.query(node_points[is_inside])
        return not _lie_apart(graph, points, apart_nodes[is_inside], to_larger).any()

    # Once a stray is dropped, a site that was nearest to it may be nearest to another part.
    remaining = np.arange(len(apart_nodes))
    while True:
        distance, nearest = KDTree(node_points[remaining], balanced_tree=False).query(site_points)
        parts_with_sites = np.unique(node_part[remaining[nearest[distance < site_to_main]]])
        strays = [part for part in parts_with_sites.tolist() if is_stray(part)]
        if not strays:
            return apart_nodes[np.isin(node_part, parts_with_sites)]
        remaining = remaining[~np.isin(node_part[remaining], strays)]


def _points_along_main(graph: Graph, points: Floats) -> Floats:
    """Return points on the main part's links, about `_LEAST_GAP` apart at most."""
    is_usable = graph.main_part & graph.on_ground & np.isfinite(points).all(axis=1)
    is_main_link = is_usable[graph.edges.tail] & is_usable[graph.edges.head]
    start = points[graph.edges.tail[is_main_link]]
    start_to_end = points[graph.edges.head[is_main_link]] - start
    lengths = np.linalg.norm(start_to_end, axis=1)
    spacing = max(_LEAST_GAP, lengths.sum() / _MOST_POINTS)
    point_counts = (lengths // spacing).astype(int)
    link, position_on_link = places_in_runs(point_counts)
    share_of_link = (position_on_link + 1) / (point_counts[link] + 1)
    return start[link] + start_to_end[link] * share_of_link[:, None]


def _lie_apart(graph: Graph, points: Floats, nodes: Ints, to_rest: Floats) -> Flags:
    """Return, for each of the nodes, whether its part is wide and distant enough for an island.

    `to_rest` is each node's distance from whatever its part might belong to.
    """
    node_part = graph.part[nodes]
    by_part = np.argsort(node_part, kind="stable")
    parts, starts, sizes = np.unique(node_part[by_part], return_index=True, return_counts=True)
    sorted_points = points[nodes[by_part]]
    extent = np.maximum.reduceat(sorted_points, starts) - np.minimum.reduceat(sorted_points, starts)
    gap = np.minimum.reduceat(to_rest[by_part], starts)
    deep_node_count = np.add.reduceat(to_rest[by_part] >= _DISTRICT_DEPTH, starts)
    is_wide = np.linalg.norm(extent, axis=1) >= _LEAST_SPAN
    is_distant = (gap >= _LEAST_GAP) | (2 * deep_node_count > sizes)
    # Each node of a one-way dead end is a part by itself, and is no island even if it is remote.
    is_remote = (gap > _REMOTE) & (sizes > 1)
    # However large a private estate is, its people leave by its gate.
    is_apart = ((is_wide & is_distant) | is_remote) & ~graph.is_estate[parts]
    return np.isin(node_part, parts[is_apart])
