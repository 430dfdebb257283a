"""Distances between many places on a road network, by taking out its nodes one at a time.

When a node goes, shortcuts join its neighbours. Between any two nodes, some shortest path then
rises to nodes that go later and falls again, so two sweeps with no heap find it. Which shortcuts
there are depends on no length, so they serve every scenario (Dibbelt, Strasser and Wagner, 2016).
"""

import heapq
from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.distances.graph.batched_paths import sum_up
from urpm.distances.graph.dijkstra import Adjacency
from urpm.model.arrays import Floats, Ints, offsets

_MOST_PER_ARC = 3  # shortcuts, for memory's sake; roads have about half as many
_FEWEST_NODES = 1000  # a smaller graph is searched about as quickly
_FEWEST_SOURCES = 32  # so is any from fewer, in the time that making the shortcuts takes
_RISING, _FALLING = 0, 1


class Shortcuts(NamedTuple):
    """Nodes are numbered in the order in which they go. Every arc lies along one shortcut."""

    number: Ints  # of each node of the graph
    start: Ints
    later: Ints  # in compressed rows, each node's neighbours when it goes, in order
    swept: Ints  # latest first, the nodes by which paths between the places rise and fall
    arc_link: Ints
    arc_shortcut: Ints
    arc_way: Ints  # _RISING or _FALLING


def suits_shortcuts(nodes: int, sources: int) -> bool:
    return nodes >= _FEWEST_NODES and sources >= _FEWEST_SOURCES


def shortcuts_of(graph: Adjacency, sources: Ints, targets: Ints, halt: Ints) -> Shortcuts | None:
    """None if halted, or if the graph is so tangled that a search from each source is quicker."""
    size = len(graph.start) - 1
    tail = np.repeat(np.arange(size), np.diff(graph.start))
    tail, head, link = (part[tail != graph.head] for part in (tail, graph.head, graph.link))
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for a, b in zip(tail.tolist(), head.tolist(), strict=True):
        neighbours[a].add(b)
        neighbours[b].add(a)
    order = _take_out(neighbours, _MOST_PER_ARC * len(link), len(sources) * len(link), halt)
    if order is None:
        return None
    swept = {*sources.tolist(), *targets.tolist()}
    for node in order:
        if node in swept:
            swept |= neighbours[node]
    number = np.argsort(order)
    earlier = np.repeat(number, [len(own) for own in neighbours])
    keys = np.sort(earlier * size + number[[node for own in neighbours for node in own]])
    tail, head = number[tail], number[head]
    along = np.searchsorted(keys, np.minimum(tail, head) * size + np.maximum(tail, head))
    way = np.where(tail < head, _RISING, _FALLING)
    rows = offsets(keys // size, size), keys % size
    parts = number, *rows, np.sort(number[list(swept)])[::-1], link, along, way
    return Shortcuts(*(part.astype(np.uint32) for part in parts))


def _take_out(
    neighbours: list[set[int]], most_shortcuts: int, most_work: int, halt: Ints
) -> list[int] | None:
    """An order that always takes a node of fewest neighbours. Each keeps those that it had then."""
    waiting = sorted((len(own), node) for node, own in enumerate(neighbours))
    order, is_gone = [], [False] * len(neighbours)
    while waiting:
        count, node = heapq.heappop(waiting)
        if is_gone[node] or count != len(neighbours[node]):
            continue
        most_shortcuts, most_work = most_shortcuts - count, most_work - count**2
        if most_shortcuts < 0 or most_work < 0 or halt[0]:
            return None
        order.append(node)
        is_gone[node] = True
        for other in neighbours[node]:
            neighbours[other] |= neighbours[node]
            neighbours[other] -= {node, other}
            heapq.heappush(waiting, (len(neighbours[other]), other))
    return order


@kernel
def weighted_sums(
    shortcuts: Shortcuts,
    lengths: Floats,
    ends: tuple[Ints, Ints],
    weights: Floats,
    from_clients: bool,
    halt: Ints,
) -> Floats:
    """Weight times distance summed over the scenarios, as [source, target] for `ends`."""
    (sources, targets), number, scenarios = ends, shortcuts.number, lengths.shape[1]
    spans, distance = _spans(shortcuts, lengths), np.empty((len(number), scenarios))
    sums, numbered = np.empty((len(sources), len(targets))), np.empty(len(targets), np.uint32)
    for t in range(len(targets)):
        numbered[t] = number[targets[t]]
    for k in range(len(sources)):
        if halt[0]:
            break
        _sweep(shortcuts, spans, number[sources[k]], distance)
        sum_up(distance, numbered, weights[k : k + 1] if from_clients else weights, sums[k])
    return sums


@kernel
def of_pairs(shortcuts: Shortcuts, lengths: Floats, source: Ints, end: Ints) -> Floats:
    """The distance of each pair of nodes, as [pair, scenario]. Pairs come grouped by source."""
    number, scenarios = shortcuts.number, lengths.shape[1]
    spans, distance = _spans(shortcuts, lengths), np.empty((len(number), scenarios))
    found = np.empty((len(source), scenarios))
    for k in range(len(source)):
        if k == 0 or source[k] != source[k - 1]:
            _sweep(shortcuts, spans, number[source[k]], distance)
        for s in range(scenarios):
            found[k, s] = distance[number[end[k]], s]
    return found


@inner
def _spans(shortcuts: Shortcuts, lengths: Floats) -> Floats:
    spans = np.full((2, len(shortcuts.later), lengths.shape[1]), np.inf)
    _measure(shortcuts, lengths, spans)
    return spans


@no_alloc
def _measure(shortcuts: Shortcuts, lengths: Floats, spans: Floats) -> None:
    """Fill `spans[way, shortcut, scenario]` with the shortest path through earlier nodes."""
    _, start, later, _, arc_link, arc_shortcut, arc_way = shortcuts
    for arc in range(len(arc_link)):
        span, length = spans[arc_way[arc], arc_shortcut[arc]], lengths[arc_link[arc]]
        for s in range(len(span)):
            span[s] = min(span[s], length[s])
    rising, falling = spans[_RISING], spans[_FALLING]
    for node in range(len(start) - 1):
        for one in range(start[node], start[node + 1]):
            across = start[later[one]] + 0
            for other in range(one + 1, start[node + 1]):
                while later[across] != later[other]:
                    across += 1
                _lower(rising[across], falling[one], rising[other])
                _lower(falling[across], falling[other], rising[one])


@no_alloc
def _sweep(shortcuts: Shortcuts, spans: Floats, node: int, distance: Floats) -> None:
    """Fill in the distance of each node that is swept, from one of them."""
    start, later, swept = shortcuts.start, shortcuts.later, shortcuts.swept
    rising, falling = spans[_RISING], spans[_FALLING]
    for end in swept:
        _fill(distance[end], np.inf)
    _fill(distance[node], 0.0)
    while start[node] < start[node + 1]:  # the first later neighbour has all the others as its own
        for shortcut in range(start[node], start[node + 1]):
            _lower(distance[later[shortcut]], distance[node], rising[shortcut])
        node = later[start[node]]
    for end in swept:
        for shortcut in range(start[end], start[end + 1]):
            _lower(distance[end], distance[later[shortcut]], falling[shortcut])


@no_alloc
def _lower(length: Floats, first: Floats, second: Floats) -> None:
    for s in range(len(length)):  # with `min`, LLVM stores under a mask, which takes twice as long
        length[s] = np.minimum(length[s], first[s] + second[s])


@no_alloc
def _fill(lengths: Floats, length: float) -> None:
    for s in range(len(lengths)):
        lengths[s] = length
