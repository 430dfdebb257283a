"""Searches within a radius, for several scenarios at once: each has a lane, and all share a heap.

A node waits in the heap under its distance in the first lane, and returns to it if another lane
finds a shorter way later. Where that happens often, as when roads close, it waits under the least
of its new distances, which is slower but brings it back about once for each lane at most. Every
lane ends with the very distances that a search of its own would give.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.distances.graph.dijkstra import Adjacency, pop, push
from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import ROWS_TOGETHER

LANES = ROWS_TOGETHER  # a constant, so that the compiler unrolls the loops over them
_CAP_GROWTH = 1.5  # where a search fell short; it is squared each time, for a closed road
_HASTY_SCANS = 2  # for each node seen, after which the first lane is no guide to the others
_FAR = np.finfo(float).max  # the key of a node that the first lane has not reached
_MOST_APART = 0.5  # of a link's length, on average, for scenarios to be alike
_LINKS_COMPARED = 256  # enough for a median, and quick beside a search


class Lanes(NamedTuple):
    lengths: Floats  # as [link, lane]
    stretch: Floats  # how long each lane's links typically are, beside the first lane's
    are_alike: bool  # whether they are searched more quickly together than one by one


def lanes_of(lengths: Floats) -> Lanes:
    some = lengths[:: 1 + len(lengths) // _LINKS_COMPARED]
    some = some[(some > 0).all(axis=1) & np.isfinite(some).all(axis=1)]
    stretch = np.median(some / some[:, :1], axis=0) if len(some) else np.ones(LANES)
    apart = np.abs(some / stretch - some[:, :1]).sum() / LANES
    return Lanes(lengths, stretch, bool(apart <= _MOST_APART * some[:, 0].sum()))


def in_arc_order(graph: Adjacency, lanes: Lanes) -> tuple[Adjacency, Lanes]:
    """The same, with the lengths of each node's arcs side by side, for many searches."""
    arcs = np.arange(len(graph.link), dtype=graph.link.dtype)
    return graph._replace(link=arcs), lanes._replace(lengths=lanes.lengths.take(graph.link, axis=0))


class _Workspace(NamedTuple):
    keys: Floats
    nodes: Ints  # with `keys`, a binary heap, which may hold stale entries
    waiting: Floats  # each node's true key: infinite if it does not wait, and NaN if never seen
    seen: Ints
    cap: Floats  # no lane enters a node at this distance or beyond
    scale: Floats  # from each lane's distances to keys


@inner
def _new_workspace(graph: Adjacency, lanes: Lanes) -> _Workspace:
    size, scale = len(graph.start) - 1, np.empty(LANES)
    for lane in range(LANES):
        scale[lane] = 1.0 / lanes.stretch[lane]
    heap, seen = size + len(graph.head) + 4, np.empty(size + 1, np.uint32)
    waiting, cap = np.full(size, np.nan), np.full(LANES, np.inf)
    return _Workspace(np.empty(heap), np.empty(heap, np.uint32), waiting, seen, cap, scale)


@no_alloc
def _spread(
    graph: Adjacency, lengths: Floats, distance: Floats, space: _Workspace, count: int
) -> int:
    """Lower `distance[node, lane]` from the first `count` nodes in `seen`, and list there every
    node that gains. Returns how many are listed."""
    (start, heads, links), (keys, nodes, waiting, seen, cap, scale) = graph, space
    size, scans, room = 0 * count, 0, len(keys) - len(seen)  # a literal 0 would compile twice
    for node in seen[:count]:
        size, waiting[node] = size + 1, distance[node, 0]
        push(keys, nodes, size, waiting[node], node)
    while size > 0:
        key, node = keys[1], nodes[1]
        pop(keys, nodes, size)
        size -= 1
        if key != waiting[node]:
            continue
        waiting[node], scans = np.inf, scans + 1
        is_careful = scans > _HASTY_SCANS * count
        for arc in range(start[node], start[node + 1]):
            head, link, gains, key = heads[arc], links[arc], 0, np.inf
            if is_careful:
                for lane in range(LANES):
                    new = distance[node, lane] + lengths[link, lane]
                    key = min(key, new * scale[lane] if new < distance[head, lane] else np.inf)
            for lane in range(LANES):
                new, old = distance[node, lane] + lengths[link, lane], distance[head, lane]
                is_gain = (new < old) & (new < cap[lane])
                gains += is_gain
                distance[head, lane] = new if is_gain else old
            if gains and (not waiting[head] < np.inf or (key < waiting[head] and size < room)):
                seen[np.uint32(count)] = head
                count += np.isnan(waiting[head])
                size, waiting[head] = size + 1, min(key if is_careful else distance[head, 0], _FAR)
                push(keys, nodes, size, waiting[head], head)
    return count


@kernel
def remaining_radii(graph: Adjacency, lanes: Lanes, sources: Ints, radius: Floats) -> Floats:
    """As [node, lane], the most radius that any source has left on arriving there."""
    size = len(graph.start) - 1
    distance, space = np.zeros((size, LANES)), _new_workspace(graph, lanes)
    for k in range(len(sources)):
        space.seen[k] = sources[k]
        for lane in range(LANES):
            distance[sources[k], lane] = -radius[k, lane]
    _spread(graph, lanes.lengths, distance, space, len(sources))
    return np.negative(distance)


@kernel
def pairs_within(
    graph: Adjacency, lanes: Lanes, sources: Ints, within: Floats, target: Ints, room: int
) -> tuple[Ints, Ints, Floats, int]:
    """Each (source, target, distance by lane) that some lane finds, and how many there are.

    A lane enters a node only nearer than `within[node, lane]`; otherwise its distance is infinite.
    `target` gives each node's index as a target, or -1. Pairs beyond `room` are only counted.
    """
    distance, space, count = within.copy(), _new_workspace(graph, lanes), 0
    origin, end = np.empty(room, np.uint32), np.empty(room, np.uint32)
    length = np.empty((LANES, room))
    for k in range(len(sources)):
        space.seen[0] = sources[k]
        for lane in range(LANES):
            distance[sources[k], lane] = 0.0
        for node in space.seen[: _spread(graph, lanes.lengths, distance, space, 1 + 0 * k)]:
            if target[node] >= 0 and count < room:
                origin[count], end[count] = k, target[node]
                for lane in range(LANES):
                    found = distance[node, lane]
                    length[lane, count] = found if found < within[node, lane] else np.inf
            count += target[node] >= 0
            space.waiting[node] = np.nan
            for lane in range(LANES):
                distance[node, lane] = within[node, lane]
    return origin, end, length, count


class Listing(NamedTuple):
    """For each client, the sites within some radius of it at mean lengths, as compressed rows."""

    start: Ints
    site: Ints
    radius: Floats  # 0 for a client that is left out


@kernel
def add_listed(
    graph: Adjacency,
    lanes: Lanes,
    first_cap: float,
    weights: Floats,
    client_node: Ints,
    site_node: Ints,
    listing: Listing,
    sums: Floats,
    halt: Ints,
) -> None:
    """Add to `sums` weight times distance over the lanes: for each listed pair, and after those,
    for each client, at most that to its nearest site that is not listed.

    A search first goes as far as the client's radius times `first_cap`, in the first lane.
    """
    size, (start, site, radius) = len(graph.start) - 1, listing
    distance, space = np.full((size, LANES), np.inf), _new_workspace(graph, lanes)
    is_unlisted, nearest = np.zeros(size, np.uint8), np.empty(LANES)
    for node in site_node:
        is_unlisted[node] = 1
    for i in range(len(radius)):
        if halt[0] or radius[i] == 0.0:
            continue
        ends = np.empty(start[i + 1] - start[i], np.uint32)
        for k in range(len(ends)):
            ends[k] = site_node[site[start[i] + k]]
            is_unlisted[ends[k]] = 0
        for lane in range(LANES):
            space.cap[lane] = radius[i] * first_cap * lanes.stretch[lane]
        reached = _reach(graph, lanes.lengths, distance, space, client_node[i], ends)
        for lane in range(LANES):
            nearest[lane] = space.cap[lane]
        for node in space.seen[:reached]:
            if is_unlisted[node]:
                for lane in range(LANES):
                    nearest[lane] = min(nearest[lane], distance[node, lane])
        sums[len(site) + i] += _weighed(weights[i], nearest)
        for k in range(len(ends)):
            sums[start[i] + k] += _weighed(weights[i], distance[ends[k]])
            is_unlisted[ends[k]] = 1
        _clear(distance, space, reached)


@no_alloc
def _reach(
    graph: Adjacency, lengths: Floats, distance: Floats, space: _Workspace, source: int, ends: Ints
) -> int:
    """Search, with caps raised until every lane gets to all the ends. Returns the nodes seen."""
    growth = _CAP_GROWTH
    while True:
        space.seen[0], is_short = source, False
        for lane in range(LANES):
            distance[source, lane] = 0.0
        reached = _spread(graph, lengths, distance, space, 1 + 0 * len(ends))
        for lane in range(LANES):
            farthest = 0.0
            for node in ends:
                farthest = max(farthest, distance[node, lane])
            if farthest == np.inf and space.cap[lane] < np.inf:
                is_short, cap = True, space.cap[lane] * growth
                space.cap[lane] = cap if cap > 0.0 else np.inf
        if not is_short:
            return reached
        _clear(distance, space, reached)
        growth *= growth


@no_alloc
def _clear(distance: Floats, space: _Workspace, reached: int) -> None:
    for node in space.seen[:reached]:
        space.waiting[node] = np.nan
        for lane in range(LANES):
            distance[node, lane] = np.inf


@no_alloc
def _weighed(weights: Floats, distance: Floats) -> float:
    total = 0.0
    for lane in range(LANES):
        total += weights[lane] * distance[lane] if weights[lane] > 0.0 else 0.0
    return total
