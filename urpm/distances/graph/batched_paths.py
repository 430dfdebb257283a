"""Shortest-path kernels for a block of scenarios at once, with SIMD instructions.

Scenarios differ little in the order in which a search reaches the nodes. So one Dijkstra search
on their mean fixes an order, and Bellman-Ford sweeps in that order solve all scenarios together.
"""

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.distances.graph.dijkstra import Adjacency, Workspace, clear, new_workspace, search_all
from urpm.model.arrays import Floats, Ints

_WINDOW = 128  # nodes taken in at a time: fewer go back over the old ones more often
_ONE_WINDOW = 1024  # a graph this small is too shallow to gain by it


@inner
def _fill_distances(
    graph: Adjacency, lengths: Floats, mean: Floats, sources: Ints, space: Workspace, out: Floats
) -> None:
    """Fill `out[node, scenario]` from the sources."""
    scenarios = lengths.shape[1]
    for node in range(len(out)):
        for s in range(scenarios):
            out[node, s] = np.inf
    changed = np.zeros(len(out), np.uint8)
    for source in sources:
        changed[source] = 1
        for s in range(scenarios):
            out[source, s] = 0.0
    reached = search_all(graph, mean, sources, space)
    clear(space, reached)
    rank = np.zeros(len(out), np.uint32)
    for k in range(reached):
        rank[space.order[k]] = k
    _bellman_ford(graph, lengths, (space.order[:reached], rank), changed, np.empty(scenarios), out)


@no_alloc
def _bellman_ford(
    graph: Adjacency,
    lengths: Floats,
    ranking: tuple[Ints, Ints],
    changed: Ints,
    here: Floats,
    distance: Floats,
) -> None:
    """The nearest nodes settle before more are taken in, or each late gain near the source would
    have to be carried across the whole graph."""
    scenarios, (order, rank), first, end = len(here), ranking, 0, 0
    while first < len(order):
        if first == end:
            end = min(end + _WINDOW, len(order)) if len(order) > _ONE_WINDOW else len(order)
        begin, first = first, end
        for k in range(begin, end):
            node = order[k]
            if not changed[node]:
                continue
            changed[node] = 0
            for s in range(scenarios):
                here[s] = distance[node, s]
            for arc in range(graph.start[node], graph.start[node + 1]):
                head, link, gains = graph.head[arc], graph.link[arc], 0
                for s in range(scenarios):
                    new, old = here[s] + lengths[link, s], distance[head, s]
                    gains += new < old
                    distance[head, s] = new if new < old else old
                changed[head] |= gains > 0
                first = min(first, rank[head] if (gains > 0) & (rank[head] <= k) else end)


@kernel
def from_nearest(graph: Adjacency, lengths: Floats, mean: Floats, sources: Ints) -> Floats:
    """The distance from the nearest source, as [node, scenario]."""
    distance = np.empty((len(graph.start) - 1, lengths.shape[1]))
    _fill_distances(graph, lengths, mean, sources, new_workspace(graph), distance)
    return distance


@kernel
def of_pairs(graph: Adjacency, lengths: Floats, mean: Floats, source: Ints, end: Ints) -> Floats:
    """The distance of each pair of nodes, as [pair, scenario]. Pairs come grouped by source."""
    space, scenarios = new_workspace(graph), lengths.shape[1]
    distance = np.empty((len(graph.start) - 1, scenarios))
    found = np.empty((len(source), scenarios))
    for k in range(len(source)):
        if k == 0 or source[k] != source[k - 1]:
            _fill_distances(graph, lengths, mean, source[k : k + 1], space, distance)
        for s in range(scenarios):
            found[k, s] = distance[end[k], s]
    return found


@kernel
def weighted_sums(
    graph: Adjacency,
    lengths: Floats,
    mean: Floats,
    ends: tuple[Ints, Ints],
    weights: Floats,
    from_clients: bool,
    halt: Ints,
) -> Floats:
    """Weight times distance summed over the scenarios, as [source, target] for `ends`."""
    sources, targets = ends
    space, scenarios = new_workspace(graph), lengths.shape[1]
    distance = np.empty((len(graph.start) - 1, scenarios))
    sums = np.empty((len(sources), len(targets)))
    for k in range(len(sources)):
        if halt[0]:
            break
        _fill_distances(graph, lengths, mean, sources[k : k + 1], space, distance)
        sum_up(distance, targets, weights[k : k + 1] if from_clients else weights, sums[k])
    return sums


@no_alloc
def sum_up(distance: Floats, targets: Ints, weights: Floats, sums: Floats) -> None:
    """Weight times distance over the scenarios. `weights` has a row for each target, or one."""
    for t in range(len(targets)):
        client, node, total = t if len(weights) > 1 else 0, targets[t], 0.0
        for s in range(distance.shape[1]):
            total += weights[client, s] * distance[node, s]
        sums[t] = total if distance[node, 0] < np.inf else np.inf
