"""Kernels that find shortest paths over a whole graph for a block of scenarios at once.

Scenarios differ little in the order in which a search reaches the nodes. So one Dijkstra search on
their `mean_lengths` fixes an order, and Bellman-Ford sweeps in that order solve all the scenarios
together, with SIMD instructions.

`lengths` is [link, scenario], and an *arc* is one way to travel a link. A search starts at *source*
nodes, and ends at *target* nodes.
"""

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.distances.graph.dijkstra import Adjacency, Workspace, clear, new_workspace, search_all
from urpm.model.arrays import Floats, Ints

_WINDOW = 128  # nodes taken in at a time: fewer go back over the old ones more often
_MOST_IN_ONE_WINDOW = 1024  # a graph of no more nodes is too shallow to gain by windows


@inner
def _fill_distances(
    graph: Adjacency,
    lengths: Floats,
    mean_lengths: Floats,
    sources: Ints,
    space: Workspace,
    distance: Floats,
) -> None:
    """Fill `distance[node, scenario]` with the distance from the nearest of the sources."""
    node_count, scenario_count = distance.shape
    for node in range(node_count):
        for scenario in range(scenario_count):
            distance[node, scenario] = np.inf
    has_changed = np.zeros(node_count, np.uint8)
    for source in sources:
        has_changed[source] = 1
        for scenario in range(scenario_count):
            distance[source, scenario] = 0.0
    reached = search_all(graph, mean_lengths, sources, space)
    clear(space, reached)
    order = space.order[:reached]
    rank = np.zeros(node_count, np.uint32)
    for k in range(reached):
        rank[order[k]] = k
    _bellman_ford(graph, lengths, order, rank, has_changed, np.empty(scenario_count), distance)


@no_alloc
def _bellman_ford(
    graph: Adjacency,
    lengths: Floats,
    order: Ints,
    rank: Ints,
    has_changed: Ints,
    node_distance: Floats,
    distance: Floats,
) -> None:
    """Lower `distance[node, scenario]` along the arcs of changed nodes, until none changes.

    Nodes are swept in `order`, and `rank` gives each one's index in it. They are taken in a window
    at a time, and all settle before the next, or each late gain near the source would have to be
    carried across the whole graph. `node_distance` is working memory, with one entry by scenario.
    """
    scenario_count = len(node_distance)
    first_unsettled = 0
    window_end = 0
    while first_unsettled < len(order):
        if first_unsettled == window_end:
            if len(order) > _MOST_IN_ONE_WINDOW:
                window_end = min(window_end + _WINDOW, len(order))
            else:
                window_end = len(order)
        sweep_start = first_unsettled
        first_unsettled = window_end
        for k in range(sweep_start, window_end):
            node = order[k]
            if not has_changed[node]:
                continue
            has_changed[node] = 0
            for scenario in range(scenario_count):
                node_distance[scenario] = distance[node, scenario]
            for arc in range(graph.start[node], graph.start[node + 1]):
                head = graph.head[arc]
                link = graph.link[arc]
                gains = 0
                for scenario in range(scenario_count):
                    new = node_distance[scenario] + lengths[link, scenario]
                    old = distance[head, scenario]
                    gains += new < old
                    distance[head, scenario] = new if new < old else old
                has_changed[head] |= gains > 0
                must_go_back = (gains > 0) & (rank[head] <= k)  # this sweep has passed the head
                first_unsettled = min(first_unsettled, rank[head] if must_go_back else window_end)


@kernel
def distances_from_nearest(
    graph: Adjacency, lengths: Floats, mean_lengths: Floats, sources: Ints
) -> Floats:
    """Return each node's distance from the nearest of some distinct sources: [node, scenario]."""
    distance = np.empty((len(graph.start) - 1, lengths.shape[1]))
    _fill_distances(graph, lengths, mean_lengths, sources, new_workspace(graph), distance)
    return distance


@kernel
def pair_distances(
    graph: Adjacency, lengths: Floats, mean_lengths: Floats, source: Ints, target: Ints
) -> Floats:
    """Return the distance from `source[k]` to `target[k]` for each k, as [pair, scenario].

    Pairs should come grouped by source, since each change of source takes a search.
    """
    space = new_workspace(graph)
    scenario_count = lengths.shape[1]
    node_distance = np.empty((len(graph.start) - 1, scenario_count))
    pair_distance = np.empty((len(source), scenario_count))
    for k in range(len(source)):
        if k == 0 or source[k] != source[k - 1]:
            _fill_distances(graph, lengths, mean_lengths, source[k : k + 1], space, node_distance)
        for scenario in range(scenario_count):
            pair_distance[k, scenario] = node_distance[target[k], scenario]
    return pair_distance


@kernel
def weighted_sums(
    graph: Adjacency,
    lengths: Floats,
    mean_lengths: Floats,
    sources: Ints,
    targets: Ints,
    weights: Floats,
    from_clients: bool,
    halt: Ints,
) -> Floats:
    """Return weight × distance summed over the scenarios, as [source, target].

    `weights` is [client, scenario], where the clients are the sources if `from_clients`, and
    otherwise the targets. The sums are incomplete if the flag `halt[0]` is set meanwhile.
    """
    space = new_workspace(graph)
    distance = np.empty((len(graph.start) - 1, lengths.shape[1]))
    sums = np.empty((len(sources), len(targets)))
    for k in range(len(sources)):
        if halt[0]:
            break
        _fill_distances(graph, lengths, mean_lengths, sources[k : k + 1], space, distance)
        sum_at_targets(distance, targets, weights[k : k + 1] if from_clients else weights, sums[k])
    return sums


@no_alloc
def sum_at_targets(distance: Floats, targets: Ints, weights: Floats, sums: Floats) -> None:
    """Fill `sums` with each target's weight × `distance[node, scenario]`, summed over scenarios.

    `weights` has a row for each target, or one row for all. A target with no path gets infinity.
    """
    for k in range(len(targets)):
        client = k if len(weights) > 1 else 0
        node = targets[k]
        total = 0.0
        for scenario in range(distance.shape[1]):
            total += weights[client, scenario] * distance[node, scenario]
        sums[k] = total if distance[node, 0] < np.inf else np.inf
