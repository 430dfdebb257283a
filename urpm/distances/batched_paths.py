"""Shortest-path kernels for a block of scenarios at once, one in each vector lane.

Scenarios differ little in the order in which a search reaches the nodes. So one Dijkstra search
on their mean fixes an order, and Bellman-Ford sweeps in that order settle all lanes together.
"""

import numpy as np

from urpm.distances.dijkstra import Adjacency, Trail, clear, new_trail, spread
from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import inner, kernel, no_alloc


@inner
def _sweep(
    graph: Adjacency, lengths: Floats, mean: Floats, sources: Ints, trail: Trail, distance: Floats
) -> None:
    """Fill `distance[node, lane]` from the sources."""
    lanes = lengths.shape[1]
    for node in range(len(distance)):
        for lane in range(lanes):
            distance[node, lane] = np.inf
    changed = np.zeros(len(distance), np.uint8)
    for source in sources:
        changed[source] = 1
        for lane in range(lanes):
            distance[source, lane] = 0.0
    reached = spread(graph, mean, sources, trail)
    clear(trail, reached)
    _settle(graph, lengths, trail.order[:reached], changed, np.empty(lanes), distance)


@no_alloc
def _settle(
    graph: Adjacency, lengths: Floats, order: Ints, changed: Ints, here: Floats, distance: Floats
) -> None:
    lanes, busy = len(here), True
    while busy:
        busy = False
        for node in order:
            if not changed[node]:
                continue
            changed[node], busy = 0, True
            for lane in range(lanes):
                here[lane] = distance[node, lane]
            for arc in range(graph.start[node], graph.start[node + 1]):
                head, link, gains = graph.head[arc], graph.link[arc], 0
                for lane in range(lanes):
                    new, old = here[lane] + lengths[link, lane], distance[head, lane]
                    gains += new < old
                    distance[head, lane] = new if new < old else old
                changed[head] |= gains > 0


@kernel
def from_nearest(graph: Adjacency, lengths: Floats, mean: Floats, sources: Ints) -> Floats:
    """The distance from the nearest source, as [node, lane]."""
    distance = np.empty((len(graph.start) - 1, lengths.shape[1]))
    _sweep(graph, lengths, mean, sources, new_trail(graph), distance)
    return distance


@kernel
def of_pairs(graph: Adjacency, lengths: Floats, mean: Floats, source: Ints, end: Ints) -> Floats:
    """The distance of each pair of nodes, as [pair, lane]. Pairs come grouped by source."""
    trail, lanes = new_trail(graph), lengths.shape[1]
    distance, found = np.empty((len(graph.start) - 1, lanes)), np.empty((len(source), lanes))
    for k in range(len(source)):
        if k == 0 or source[k] != source[k - 1]:
            _sweep(graph, lengths, mean, source[k : k + 1], trail, distance)
        for lane in range(lanes):
            found[k, lane] = distance[end[k], lane]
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
    """Weight times distance summed over the lanes, as [source, target] for `ends`."""
    sources, targets = ends
    trail, lanes = new_trail(graph), lengths.shape[1]
    distance, sums = np.empty((len(graph.start) - 1, lanes)), np.empty((len(sources), len(targets)))
    for s in range(len(sources)):
        if halt[0]:
            break
        _sweep(graph, lengths, mean, sources[s : s + 1], trail, distance)
        for t in range(len(targets)):
            client, node, total = s if from_clients else t, targets[t], 0.0
            for lane in range(lanes):
                total += weights[client, lane] * distance[node, lane]
            sums[s, t] = total if distance[node, 0] < np.inf else np.inf
    return sums
