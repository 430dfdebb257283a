"""Shortest-path kernels for one scenario."""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.model.arrays import Flags, Floats, Ints


class Room(NamedTuple):
    """For a list of pairs that grows."""

    first: int
    most: float


class Adjacency(NamedTuple):
    """Arcs by their tail. `link` indexes the lengths."""

    start: Ints
    head: Ints
    link: Ints


class Workspace(NamedTuple):
    """The working memory of a search, reused from one source to the next."""

    distance: Floats  # infinite between searches
    order: Ints  # the nodes reached, nearest first
    keys: Floats
    nodes: Ints
    """With `keys`, a binary heap. It may hold stale entries."""


@inner
def new_workspace(graph: Adjacency) -> Workspace:
    size, heap = len(graph.start) - 1, len(graph.start) + len(graph.head) + 1
    distance, order = np.full(size, np.inf), np.empty(size, np.uint32)
    return Workspace(distance, order, np.empty(heap), np.empty(heap, np.uint32))


@no_alloc
def search(
    graph: Adjacency, lengths: Floats, sources: Ints, within: Floats, space: Workspace
) -> int:
    """Dijkstra's search from sources whose distances are set, entering node v only nearer than
    `within[v]` (or than the one entry, if there is one). Returns the number of nodes reached."""
    distance, order, keys, nodes = space
    size = 0 * len(sources)  # a literal 0 would compile the heap's kernels twice
    reached, per_node = 0, np.uint32(len(within) > 1)
    for source in sources:
        size += 1
        push(keys, nodes, size, distance[source], source)
    while size > 0:
        here, node = keys[1], nodes[1]
        pop(keys, nodes, size)
        size -= 1
        if here > distance[node]:
            continue
        order[np.uint32(reached)] = node
        reached += 1
        for arc in range(graph.start[node], graph.start[node + 1]):
            head, there = graph.head[arc], here + lengths[graph.link[arc]]
            if there < min(distance[head], within[head * per_node]):
                distance[head] = there
                size += 1
                push(keys, nodes, size, there, head)
    return reached


@no_alloc
def push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    at = np.uint32(size)
    while at > 1 and keys[at >> 1] > key:
        keys[at], nodes[at] = keys[at >> 1], nodes[at >> 1]
        at = np.uint32(at >> 1)
    keys[at], nodes[at] = key, node


@no_alloc
def pop(keys: Floats, nodes: Ints, size: int) -> None:
    key, node, at = keys[size], nodes[size], np.uint32(1)
    while 2 * at < size:
        child = np.uint32(2 * at)
        child = np.uint32(child + (keys[child + 1] < keys[child]))
        if keys[child] >= key:
            break
        keys[at], nodes[at] = keys[child], nodes[child]
        at = child
    keys[at], nodes[at] = key, node


@inner
def search_all(graph: Adjacency, lengths: Floats, sources: Ints, space: Workspace) -> int:
    """Search without limit from distinct sources."""
    for source in sources:
        space.distance[source] = 0.0
    return search(graph, lengths, sources, np.full(1, np.inf), space)


@no_alloc
def clear(space: Workspace, reached: int) -> None:
    for node in space.order[:reached]:
        space.distance[node] = np.inf


@kernel
def closest(graph: Adjacency, lengths: Floats, sources: Ints) -> tuple[Floats, Ints]:
    """Each node's distance from the nearest source, and that source's place in `sources`."""
    space = new_workspace(graph)
    reached, distance = search_all(graph, lengths, sources, space), space.distance
    nearest = np.full(len(distance), len(sources), np.uint32)
    for k in range(len(sources)):
        nearest[sources[k]] = k
    for node in space.order[:reached]:
        for arc in range(graph.start[node], graph.start[node + 1]):
            head = graph.head[arc]
            tight = distance[node] + lengths[graph.link[arc]] <= distance[head]
            if tight and (distance[head] > 0.0 or nearest[head] == len(sources)):
                nearest[head] = min(nearest[head], nearest[node])
    return distance, nearest


@kernel
def pairs_near(
    graph: Adjacency, lengths: Floats, sources: Ints, radius: Floats, target: Ints, room: Room
) -> tuple[Ints, Ints, Floats]:
    """Every (source, target, distance) within the radius, nearest first for each source.

    `target` gives each node's index as a target, or -1. `radius` is [source, 1] or [1, node].
    It gives up once it has more than the most that there is room for.
    """
    space, count, size = new_workspace(graph), 0, room.first
    origin, end, length = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)
    for k in range(len(sources)):
        within = radius[k if len(radius) > 1 else 0]
        if within[sources[k] if len(within) > 1 else 0] <= 0.0 or count > room.most:
            continue
        space.distance[sources[k]] = 0.0
        reached = search(graph, lengths, sources[k : k + 1], within, space)
        while count + reached > len(length):
            origin, end = np.concatenate((origin, origin)), np.concatenate((end, end))
            length = np.concatenate((length, length))
        for node in space.order[:reached]:
            at = np.uint32(count)
            origin[at], end[at], length[at] = k, target[node], space.distance[node]
            count += target[node] >= 0
        clear(space, reached)
    return origin[:count], end[:count], length[:count]


@kernel
def rows_near(
    graph: Adjacency,
    lengths: Floats,
    clients: Ints,
    weights: Floats,
    limit: Floats,
    site_at: Ints,
    room: Room,
) -> tuple[Ints, Ints, Floats, Floats]:
    """The fields of `Rows`, from a search around each client."""
    row_limit, radius = np.zeros(len(clients)), np.zeros((len(clients), 1))
    for i in range(len(clients)):
        if weights[i] > 0.0:
            row_limit[i], radius[i, 0] = limit[i], limit[i] / weights[i]
    client, site, cost = pairs_near(graph, lengths, clients, radius, site_at, room)
    start = np.zeros(len(clients) + 1, np.uint32)
    for k in range(len(cost)):
        start[client[k] + 1] += 1
        cost[k] *= weights[client[k]]
    for i in range(len(clients)):
        start[i + 1] += start[i]
    return start, site, cost, row_limit


@kernel
def remaining_radius(graph: Adjacency, lengths: Floats, sources: Ints, radius: Floats) -> Floats:
    """For each node, the most radius that any source has left on arriving there."""
    space = new_workspace(graph)
    for k in range(len(sources)):
        space.distance[sources[k]] = -radius[k]
    search(graph, lengths, sources, np.zeros(1), space)
    return np.negative(space.distance)


@kernel
def useful_arcs(graph: Adjacency, shortest: Floats, longest: Floats) -> Flags:
    """Whether an arc at its shortest is no longer than every way round at its longest."""
    space, useful = new_workspace(graph), np.ones(len(graph.head), np.bool_)
    source, within = np.empty(1, np.uint32), np.empty(1)
    for node in range(len(graph.start) - 1):
        source[0], within[0], space.distance[node] = node, 0.0, 0.0
        for arc in range(graph.start[node], graph.start[node + 1]):
            within[0] = max(within[0], shortest[graph.link[arc]])
        reached = search(graph, longest, source, within, space)
        for arc in range(graph.start[node], graph.start[node + 1]):
            useful[arc] = shortest[graph.link[arc]] <= space.distance[graph.head[arc]]
        clear(space, reached)
    return useful


@kernel
def depth_first_numbers(graph: Adjacency) -> Ints:
    """Each node's place in a depth-first walk. SciPy's walks take quadratic time at a hub."""
    size, count = len(graph.start) - 1, 0
    number, stack = np.full(size, size, np.uint32), np.empty(len(graph.head) + 1, np.uint32)
    for root in range(size):
        stack[0], height = root, 1
        while height > 0:
            height -= 1
            node = stack[height]
            if number[node] == size:
                number[node], count = count, count + 1
                for arc in range(graph.start[node], graph.start[node + 1]):
                    stack[height], height = graph.head[arc], height + 1
    return number
