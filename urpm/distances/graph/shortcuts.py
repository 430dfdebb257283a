"""Distances between many places on a road network, by a customisable contraction hierarchy.

The nodes are *contracted*, or taken out, one at a time. When a node goes, *shortcuts* join its
remaining neighbours, which are its *later* neighbours. Between any two nodes, some shortest path
then *rises* to nodes that go later and *falls* again, so two sweeps with no heap find it. Which
shortcuts there are depends on no length, so they serve every scenario (Dibbelt, Strasser and
Wagner, 2016).

`lengths` is [link, scenario], and an *arc* is one way to travel a link. A search starts at a
*source* node, and ends at *target* nodes.
"""

import heapq
from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.distances.graph.batched_paths import sum_at_targets
from urpm.distances.graph.dijkstra import Adjacency
from urpm.model.arrays import Floats, Ints, offsets

_MOST_SHORTCUTS_PER_ARC = 3  # for memory's sake; roads have about half as many
_FEWEST_NODES = 1000  # a smaller graph is searched about as quickly
_FEWEST_SOURCES = 32  # from fewer, plain searches are done in the time that making shortcuts takes
_RISING = 0  # the way along a shortcut from its earlier node to its later one
_FALLING = 1


class Shortcuts(NamedTuple):
    """A graph's shortcuts, among which every pair of nodes that an arc joins also counts.

    Nodes are known here by their *rank*, which is their place in the order of contraction. The
    shortcuts from a node to its later neighbours are numbered `start[rank]:start[rank + 1]`.
    """

    rank: Ints  # of each node of the graph
    start: Ints
    later: Ints  # the later node of each shortcut, in rising order for each earlier node
    swept: Ints  # the nodes by which paths between the places rise and fall, latest first
    arc_link: Ints  # each arc's link
    arc_shortcut: Ints  # the shortcut that each arc lies along
    arc_way: Ints  # whether each arc is _RISING or _FALLING


def suits_shortcuts(node_count: int, source_count: int) -> bool:
    """Return whether a graph is large enough, and searched often enough, to repay shortcuts."""
    return node_count >= _FEWEST_NODES and source_count >= _FEWEST_SOURCES


def make_shortcuts(graph: Adjacency, sources: Ints, targets: Ints, halt: Ints) -> Shortcuts | None:
    """Return the shortcuts for searches from any of the sources to any of the targets.

    Return None if the graph is so tangled that a plain search from each source is quicker, or if
    the flag `halt[0]` is set meanwhile.
    """
    node_count = len(graph.start) - 1
    tail, head, link = _arcs_without_loops(graph)
    neighbours: list[set[int]] = [set() for _ in range(node_count)]
    for tail_node, head_node in zip(tail.tolist(), head.tolist(), strict=True):
        neighbours[tail_node].add(head_node)
        neighbours[head_node].add(tail_node)
    most_shortcuts = _MOST_SHORTCUTS_PER_ARC * len(link)
    work_of_plain_searches = len(sources) * len(link)
    order = _contract(neighbours, most_shortcuts, work_of_plain_searches, halt)
    if order is None:
        return None
    later_neighbours = neighbours  # contraction leaves each node with only those

    swept = {*sources.tolist(), *targets.tolist()}
    for node in order:
        if node in swept:
            swept |= later_neighbours[node]

    # Each shortcut gets a key that sorts it by its earlier node, and then by its later one.
    rank = np.argsort(order)
    earlier = np.repeat(rank, [len(nodes) for nodes in later_neighbours])
    later = rank[[node for nodes in later_neighbours for node in nodes]]
    keys = np.sort(earlier * node_count + later)
    tail_rank = rank[tail]
    head_rank = rank[head]
    arc_keys = np.minimum(tail_rank, head_rank) * node_count + np.maximum(tail_rank, head_rank)
    shortcuts = Shortcuts(
        rank=rank,
        start=offsets(keys // node_count, node_count),
        later=keys % node_count,
        swept=np.sort(rank[list(swept)])[::-1],
        arc_link=link,
        arc_shortcut=np.searchsorted(keys, arc_keys),
        arc_way=np.where(tail_rank < head_rank, _RISING, _FALLING),
    )
    return Shortcuts(*(array.astype(np.uint32) for array in shortcuts))


def _arcs_without_loops(graph: Adjacency) -> tuple[Ints, Ints, Ints]:
    """Return the tail, head and link of each arc that joins two different nodes."""
    tail = np.repeat(np.arange(len(graph.start) - 1), np.diff(graph.start))
    is_not_loop = tail != graph.head
    return tail[is_not_loop], graph.head[is_not_loop], graph.link[is_not_loop]


def _contract(
    neighbours: list[set[int]], most_shortcuts: int, most_work: int, halt: Ints
) -> list[int] | None:
    """Contract all nodes, always one of fewest neighbours next, and return the order.

    `neighbours` is changed, so that each node ends with those that it had when it went. Return None
    if halted, or if there would be too many shortcuts or too much work in measuring them.
    """
    heap = sorted((len(nodes), node) for node, nodes in enumerate(neighbours))
    is_gone = [False] * len(neighbours)
    order = []
    shortcut_count = 0
    work = 0
    while heap:
        degree, node = heapq.heappop(heap)
        if is_gone[node] or degree != len(neighbours[node]):  # a stale entry
            continue
        shortcut_count += degree
        work += degree**2
        if shortcut_count > most_shortcuts or work > most_work or halt[0]:
            return None
        order.append(node)
        is_gone[node] = True
        for neighbour in neighbours[node]:
            neighbours[neighbour] |= neighbours[node]
            neighbours[neighbour] -= {node, neighbour}
            heapq.heappush(heap, (len(neighbours[neighbour]), neighbour))
    return order


@kernel
def weighted_sums(
    shortcuts: Shortcuts,
    lengths: Floats,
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
    rank = shortcuts.rank
    shortcut_lengths = _shortcut_lengths(shortcuts, lengths)
    distance = np.empty((len(rank), lengths.shape[1]))
    sums = np.empty((len(sources), len(targets)))
    target_ranks = np.empty(len(targets), np.uint32)
    for k in range(len(targets)):
        target_ranks[k] = rank[targets[k]]
    for k in range(len(sources)):
        if halt[0]:
            break
        _sweep(shortcuts, shortcut_lengths, rank[sources[k]], distance)
        client_weights = weights[k : k + 1] if from_clients else weights
        sum_at_targets(distance, target_ranks, client_weights, sums[k])
    return sums


@kernel
def pair_distances(shortcuts: Shortcuts, lengths: Floats, source: Ints, target: Ints) -> Floats:
    """Return the distance from `source[k]` to `target[k]` for each k, as [pair, scenario].

    Pairs should come grouped by source, since each change of source takes a sweep.
    """
    rank = shortcuts.rank
    scenario_count = lengths.shape[1]
    shortcut_lengths = _shortcut_lengths(shortcuts, lengths)
    node_distance = np.empty((len(rank), scenario_count))
    pair_distance = np.empty((len(source), scenario_count))
    for k in range(len(source)):
        if k == 0 or source[k] != source[k - 1]:
            _sweep(shortcuts, shortcut_lengths, rank[source[k]], node_distance)
        for scenario in range(scenario_count):
            pair_distance[k, scenario] = node_distance[rank[target[k]], scenario]
    return pair_distance


@inner
def _shortcut_lengths(shortcuts: Shortcuts, lengths: Floats) -> Floats:
    """Return the length of each way along each shortcut, as [way, shortcut, scenario]."""
    shortcut_lengths = np.full((2, len(shortcuts.later), lengths.shape[1]), np.inf)
    _measure_shortcuts(shortcuts, lengths, shortcut_lengths)
    return shortcut_lengths


@no_alloc
def _measure_shortcuts(shortcuts: Shortcuts, lengths: Floats, shortcut_lengths: Floats) -> None:
    """Lower `shortcut_lengths[way, shortcut, scenario]` to the shortest path by earlier nodes.

    Each shortcut starts as its shortest arc. Then every node, in order, offers the path through
    itself to the shortcut between each two of its later neighbours.
    """
    _, start, later, _, arc_link, arc_shortcut, arc_way = shortcuts
    for arc in range(len(arc_link)):
        shortcut_length = shortcut_lengths[arc_way[arc], arc_shortcut[arc]]
        arc_length = lengths[arc_link[arc]]
        for scenario in range(len(shortcut_length)):
            shortcut_length[scenario] = min(shortcut_length[scenario], arc_length[scenario])
    rising = shortcut_lengths[_RISING]
    falling = shortcut_lengths[_FALLING]
    for node in range(len(start) - 1):
        for to_lower in range(start[node], start[node + 1]):
            # `across` finds the shortcut from the lower of two neighbours to the higher.
            across = start[later[to_lower]] + 0  # adding 0 gives a signed integer, as `+= 1` does
            for to_higher in range(to_lower + 1, start[node + 1]):
                while later[across] != later[to_higher]:
                    across += 1
                _lower_to_sum(rising[across], falling[to_lower], rising[to_higher])
                _lower_to_sum(falling[across], falling[to_higher], rising[to_lower])


@no_alloc
def _sweep(shortcuts: Shortcuts, shortcut_lengths: Floats, source: int, distance: Floats) -> None:
    """Fill `distance[rank, scenario]` for each swept node, from the one whose rank is `source`."""
    start, later, swept = shortcuts.start, shortcuts.later, shortcuts.swept
    rising = shortcut_lengths[_RISING]
    falling = shortcut_lengths[_FALLING]
    for swept_node in swept:
        _fill(distance[swept_node], np.inf)
    _fill(distance[source], 0.0)
    # A node's first later neighbour has all its others as neighbours too, so following first
    # neighbours meets every node that a rising path can.
    node = source
    while start[node] < start[node + 1]:
        for shortcut in range(start[node], start[node + 1]):
            _lower_to_sum(distance[later[shortcut]], distance[node], rising[shortcut])
        node = later[start[node]]
    for swept_node in swept:
        for shortcut in range(start[swept_node], start[swept_node + 1]):
            _lower_to_sum(distance[swept_node], distance[later[shortcut]], falling[shortcut])


@no_alloc
def _lower_to_sum(length: Floats, first: Floats, second: Floats) -> None:
    """Lower `length` to `first + second` in each scenario where that is less."""
    for scenario in range(len(length)):
        # With the built-in `min`, LLVM stores under a mask, which takes twice as long.
        length[scenario] = np.minimum(length[scenario], first[scenario] + second[scenario])


@no_alloc
def _fill(lengths: Floats, length: float) -> None:
    for scenario in range(len(lengths)):
        lengths[scenario] = length
