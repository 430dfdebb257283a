"""Kernels that search a graph within a radius, for several scenarios at once.

Each scenario has a *lane*, which is a column of the lengths and of the distances, and all the lanes
share one heap. A node waits in the heap under its distance in the first lane, and returns to it if
another lane finds a shorter way later. Where that happens often, as when roads close, the search
turns *careful*: a node then waits under the least of its new distances, which is slower but brings
it back about once for each lane at most. Every lane ends with the very distances that a search of
its own would give.

An *arc* is one way to travel a link. A search starts at *source* nodes, and may look for *target*
nodes. To *scan* a node is to take it from the heap and follow its arcs.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.distances.graph.dijkstra import Adjacency, pop, push
from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import ROWS_TOGETHER

LANES = ROWS_TOGETHER  # a constant, so that the compiler unrolls the loops over them
_CAP_GROWTH = 1.5
"""The factor on how far a search may go, after it fell short of a target.

It is squared at each further try, since a closed road can put a target very far away.
"""
_HASTY_SCANS = 2  # with more scans than this for each node seen, the search turns careful
_FARTHEST_KEY = np.finfo(float).max  # the key of a node that the first lane has not reached
_MOST_APART = 0.5  # scenarios are alike if their lengths differ by at most this share on average
_LINKS_COMPARED = 256  # enough for a median, and quick beside a search


class Lanes(NamedTuple):
    """The lengths of `LANES` scenarios that are searched together."""

    lengths: Floats  # as [link, lane]
    stretch: Floats  # how long each lane's links typically are, beside the first lane's
    are_alike: bool  # whether they are searched more quickly together than one by one


def lanes_of(lengths: Floats) -> Lanes:
    """Return the lanes of these lengths, [link, lane], compared on a sample of the links."""
    sample = lengths[:: 1 + len(lengths) // _LINKS_COMPARED]
    sample = sample[(sample > 0).all(axis=1) & np.isfinite(sample).all(axis=1)]
    first_lane = sample[:, :1]
    stretch = np.median(sample / first_lane, axis=0) if len(sample) else np.ones(LANES)
    difference_per_lane = np.abs(sample / stretch - first_lane).sum() / LANES
    return Lanes(lengths, stretch, bool(difference_per_lane <= _MOST_APART * sample[:, 0].sum()))


def with_lengths_in_arc_order(graph: Adjacency, lanes: Lanes) -> tuple[Adjacency, Lanes]:
    """Return the same graph and lanes, with a copy of the lengths that has one row for each arc.

    The lengths of a node's arcs then lie side by side in memory, which pays over many searches.
    """
    arcs = np.arange(len(graph.link), dtype=graph.link.dtype)
    return graph._replace(link=arcs), lanes._replace(lengths=lanes.lengths.take(graph.link, axis=0))


class _Workspace(NamedTuple):
    """The working memory of a search. Its binary heap starts at 1, and may hold stale entries."""

    heap_keys: Floats
    heap_nodes: Ints
    waiting_key: Floats  # each node's true key: infinite if it does not wait, and NaN if never seen
    seen: Ints  # the nodes that some lane has reached, in the order of their first visits
    cap: Floats  # of each lane, which enters no node at this distance or beyond
    key_scale: Floats  # of each lane, which turns its distances into keys


@inner
def _new_workspace(graph: Adjacency, lanes: Lanes) -> _Workspace:
    node_count = len(graph.start) - 1
    key_scale = np.empty(LANES)
    for lane in range(LANES):
        key_scale[lane] = 1.0 / lanes.stretch[lane]
    heap_capacity = node_count + len(graph.head) + 4
    heap_keys = np.empty(heap_capacity)
    heap_nodes = np.empty(heap_capacity, np.uint32)
    waiting_key = np.full(node_count, np.nan)
    seen = np.empty(node_count + 1, np.uint32)
    cap = np.full(LANES, np.inf)
    return _Workspace(heap_keys, heap_nodes, waiting_key, seen, cap, key_scale)


@no_alloc
def _search(
    graph: Adjacency, lengths: Floats, distance: Floats, space: _Workspace, seen_count: int
) -> int:
    """Lower `distance[node, lane]` along all paths from the first `seen_count` nodes of `seen`.

    Every node whose distance falls in some lane is added to `space.seen`. Return its new count.
    """
    arc_start, arc_head, arc_link = graph
    heap_keys, heap_nodes, waiting_key, seen, cap, key_scale = space
    heap_size = 0 * seen_count  # a literal 0 would compile the heap's kernels twice
    # A node that already waits gets a second entry only while the heap is smaller than this, so
    # that a slot is left for every other node.
    spare_heap = len(heap_keys) - len(seen)
    scans = 0
    for node in seen[:seen_count]:
        heap_size += 1
        waiting_key[node] = distance[node, 0]
        push(heap_keys, heap_nodes, heap_size, waiting_key[node], node)
    while heap_size > 0:
        key = heap_keys[1]
        node = heap_nodes[1]
        pop(heap_keys, heap_nodes, heap_size)
        heap_size -= 1
        if key != waiting_key[node]:  # a stale entry
            continue
        waiting_key[node] = np.inf
        scans += 1
        is_careful = scans > _HASTY_SCANS * seen_count
        for arc in range(arc_start[node], arc_start[node + 1]):
            head = arc_head[arc]
            link = arc_link[arc]
            careful_key = np.inf
            if is_careful:
                for lane in range(LANES):
                    new = distance[node, lane] + lengths[link, lane]
                    lane_key = new * key_scale[lane] if new < distance[head, lane] else np.inf
                    careful_key = min(careful_key, lane_key)
            gains = 0
            for lane in range(LANES):
                new = distance[node, lane] + lengths[link, lane]
                old = distance[head, lane]
                is_gain = (new < old) & (new < cap[lane])
                gains += is_gain
                distance[head, lane] = new if is_gain else old
            if not gains:
                continue
            is_waiting = waiting_key[head] < np.inf
            if not is_waiting or (careful_key < waiting_key[head] and heap_size < spare_heap):
                # Writing the node first, and counting it only if it is new, needs no branch.
                seen[np.uint32(seen_count)] = head
                seen_count += np.isnan(waiting_key[head])
                head_key = careful_key if is_careful else distance[head, 0]
                waiting_key[head] = min(head_key, _FARTHEST_KEY)
                heap_size += 1
                push(heap_keys, heap_nodes, heap_size, waiting_key[head], head)
    return seen_count


@kernel
def remaining_radii(graph: Adjacency, lanes: Lanes, sources: Ints, radius: Floats) -> Floats:
    """Return the most of its radius that any source has left on arriving at a node: [node, lane].

    `radius` is [source, lane]. Each source starts at minus its radius, and nothing passes 0.
    """
    distance = np.zeros((len(graph.start) - 1, LANES))
    space = _new_workspace(graph, lanes)
    for k in range(len(sources)):
        space.seen[k] = sources[k]
        for lane in range(LANES):
            distance[sources[k], lane] = -radius[k, lane]
    _search(graph, lanes.lengths, distance, space, len(sources))
    return np.negative(distance)


@kernel
def pairs_within(
    graph: Adjacency, lanes: Lanes, sources: Ints, within: Floats, target_at: Ints, capacity: int
) -> tuple[Ints, Ints, Floats, int]:
    """Return the source, target and distances of each pair that some lane finds, and their count.

    A source is given by its index in `sources`, and `target_at` gives each node's number as a
    target, or -1. Distances are [lane, pair]. A lane enters a node only at a distance below
    `within[node, lane]`, and otherwise has an infinite one. Pairs beyond `capacity` are only
    counted, so the caller must ask again with that much.
    """
    distance = within.copy()  # a path must beat this to enter a node
    space = _new_workspace(graph, lanes)
    pair_source = np.empty(capacity, np.uint32)
    pair_target = np.empty(capacity, np.uint32)
    pair_distance = np.empty((LANES, capacity))
    count = 0
    for k in range(len(sources)):
        space.seen[0] = sources[k]
        for lane in range(LANES):
            distance[sources[k], lane] = 0.0
        source_count = 1 + 0 * k  # a literal 1 would compile the search twice
        seen_count = _search(graph, lanes.lengths, distance, space, source_count)
        for node in space.seen[:seen_count]:
            if target_at[node] >= 0 and count < capacity:
                pair_source[count] = k
                pair_target[count] = target_at[node]
                for lane in range(LANES):
                    was_entered = distance[node, lane] < within[node, lane]
                    pair_distance[lane, count] = distance[node, lane] if was_entered else np.inf
            count += target_at[node] >= 0
            space.waiting_key[node] = np.nan
            for lane in range(LANES):
                distance[node, lane] = within[node, lane]
    return pair_source, pair_target, pair_distance, count


class Listing(NamedTuple):
    """The sites within some radius of each client at mean lengths, as compressed rows."""

    start: Ints  # where each client's sites begin, and where the last client's end
    site: Ints
    radius: Floats  # of each client; 0 for one that is left out


@kernel
def add_listed_costs(
    graph: Adjacency,
    lanes: Lanes,
    first_cap_factor: float,
    weights: Floats,
    client_node: Ints,
    site_node: Ints,
    listing: Listing,
    sums: Floats,
    halt: Ints,
) -> None:
    """Add each listed pair's weight × distance, summed over the lanes, to its entry of `sums`.

    After the pairs, `sums` has an entry for each client. It gains a lower bound on the same sum
    for every site that the client does not list. `weights` is [client, lane].

    A search first goes as far as the client's radius times `first_cap_factor` in the first lane,
    and in proportion in the others. The sums are incomplete if the flag `halt[0]` is set meanwhile.
    """
    start, listed_site, radius = listing
    node_count = len(graph.start) - 1
    distance = np.full((node_count, LANES), np.inf)
    space = _new_workspace(graph, lanes)
    nearest_unlisted = np.empty(LANES)
    has_unlisted_site = np.zeros(node_count, np.uint8)
    for node in site_node:
        has_unlisted_site[node] = 1
    for client in range(len(radius)):
        if halt[0] or radius[client] == 0.0:
            continue
        targets = np.empty(start[client + 1] - start[client], np.uint32)
        for k in range(len(targets)):
            targets[k] = site_node[listed_site[start[client] + k]]
            has_unlisted_site[targets[k]] = 0
        for lane in range(LANES):
            space.cap[lane] = radius[client] * first_cap_factor * lanes.stretch[lane]
        source = client_node[client]
        seen_count = _search_to_targets(graph, lanes.lengths, distance, space, source, targets)
        for lane in range(LANES):
            nearest_unlisted[lane] = space.cap[lane]  # no site that was not reached is nearer
        for node in space.seen[:seen_count]:
            if has_unlisted_site[node]:
                for lane in range(LANES):
                    nearest_unlisted[lane] = min(nearest_unlisted[lane], distance[node, lane])
        sums[len(listed_site) + client] += _weighted_sum(weights[client], nearest_unlisted)
        for k in range(len(targets)):
            sums[start[client] + k] += _weighted_sum(weights[client], distance[targets[k]])
            has_unlisted_site[targets[k]] = 1
        _clear(distance, space, seen_count)


@no_alloc
def _search_to_targets(
    graph: Adjacency,
    lengths: Floats,
    distance: Floats,
    space: _Workspace,
    source: int,
    targets: Ints,
) -> int:
    """Search from one node, and again with higher caps until every lane gets to all the targets.

    Return the number of nodes that the last search saw.
    """
    growth = _CAP_GROWTH
    source_count = 1 + 0 * len(targets)  # a literal 1 would compile the search twice
    while True:
        space.seen[0] = source
        for lane in range(LANES):
            distance[source, lane] = 0.0
        seen_count = _search(graph, lengths, distance, space, source_count)
        fell_short = False
        for lane in range(LANES):
            farthest = 0.0
            for node in targets:
                farthest = max(farthest, distance[node, lane])
            if farthest == np.inf and space.cap[lane] < np.inf:
                fell_short = True
                higher_cap = space.cap[lane] * growth
                space.cap[lane] = higher_cap if higher_cap > 0.0 else np.inf
        if not fell_short:
            return seen_count
        _clear(distance, space, seen_count)
        growth *= growth


@no_alloc
def _clear(distance: Floats, space: _Workspace, seen_count: int) -> None:
    """Make the distances and the workspace ready for another search."""
    for node in space.seen[:seen_count]:
        space.waiting_key[node] = np.nan
        for lane in range(LANES):
            distance[node, lane] = np.inf


@no_alloc
def _weighted_sum(weights: Floats, distance: Floats) -> float:
    """Return Σ weight × distance over the lanes, where no weight costs nothing even if infinite."""
    total = 0.0
    for lane in range(LANES):
        total += weights[lane] * distance[lane] if weights[lane] > 0.0 else 0.0
    return total
