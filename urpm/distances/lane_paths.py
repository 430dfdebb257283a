"""Searches within a radius, for several scenarios at once, each in a lane of the vector units.

A node waits in the heap under its distance in the first lane, and returns to it if another lane
finds a shorter way later. Scenarios differ so little that few do. Every lane ends with the very
distances that a search of its own would give.
"""

import numpy as np

from urpm.distances.dijkstra import Adjacency, pop, push
from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import kernel, no_alloc
from urpm.solvers.costs import ROWS_TOGETHER

LANES = ROWS_TOGETHER  # a constant, so that the compiler unrolls the loops over them
_UNSEEN, _SEEN, _WAITING = range(3)


@no_alloc
def _spread(
    graph: Adjacency, lengths: Floats, distance: Floats, heap: tuple[Floats, Ints], state: Ints,
    seen: Ints, count: int,
) -> int:  # fmt: skip
    """Lower `distance[node, lane]` from the first `count` nodes in `seen`, and list there every
    node that gains. Returns how many are listed."""
    (start, heads, links), (keys, nodes), size = graph, heap, 0 * count
    for node in seen[:count]:
        size, state[node] = size + 1, _WAITING
        push(keys, nodes, size, distance[node, 0], node)
    while size > 0:
        node = nodes[1]
        pop(keys, nodes, size)
        size, state[node] = size - 1, _SEEN
        for arc in range(start[node], start[node + 1]):
            head, link, gains = heads[arc], links[arc], 0
            for lane in range(LANES):
                new, old = distance[node, lane] + lengths[link, lane], distance[head, lane]
                gains += new < old
                distance[head, lane] = new if new < old else old
            if gains and state[head] != _WAITING:
                seen[np.uint32(count)] = head
                count += state[head] == _UNSEEN
                size, state[head] = size + 1, _WAITING
                push(keys, nodes, size, distance[head, 0], head)
    return count


@kernel
def remaining_radii(graph: Adjacency, lengths: Floats, sources: Ints, radius: Floats) -> Floats:
    """As [node, lane], the most radius that any source has left on arriving there."""
    size = len(graph.start) - 1
    distance, seen = np.zeros((size, LANES)), np.empty(size + 1, np.uint32)
    for k in range(len(sources)):
        seen[k] = sources[k]
        for lane in range(LANES):
            distance[sources[k], lane] = -radius[k, lane]
    heap = np.empty(size + 2), np.empty(size + 2, np.uint32)
    _spread(graph, lengths, distance, heap, np.zeros(size, np.uint8), seen, len(sources))
    return np.negative(distance)


@kernel
def pairs_within(
    graph: Adjacency, lengths: Floats, sources: Ints, within: Floats, target: Ints, room: int
) -> tuple[Ints, Ints, Floats, int]:
    """Each (source, target, distance by lane) that some lane finds, and how many there are.

    A lane enters a node only nearer than `within[node, lane]`; otherwise its distance is infinite.
    `target` gives each node's index as a target, or -1. Pairs beyond `room` are only counted.
    """
    size, count = len(within), 0
    distance, state, seen = within.copy(), np.zeros(size, np.uint8), np.empty(size + 1, np.uint32)
    heap = np.empty(size + 2), np.empty(size + 2, np.uint32)
    origin, end = np.empty(room, np.uint32), np.empty(room, np.uint32)
    length = np.empty((LANES, room))
    for k in range(len(sources)):
        seen[0] = sources[k]
        for lane in range(LANES):
            distance[sources[k], lane] = 0.0
        for node in seen[: _spread(graph, lengths, distance, heap, state, seen, 1 + 0 * k)]:
            if target[node] >= 0 and count < room:
                origin[count], end[count] = k, target[node]
                for lane in range(LANES):
                    found = distance[node, lane]
                    length[lane, count] = found if found < within[node, lane] else np.inf
            count += target[node] >= 0
            state[node] = _UNSEEN
            for lane in range(LANES):
                distance[node, lane] = within[node, lane]
    return origin, end, length, count
