"""Shortest-path kernels for one scenario."""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.runs.jit import inlined, inner, kernel, no_alloc


class Adjacency(NamedTuple):
    """Arcs by their tail. `link` indexes the lengths."""

    start: Ints
    head: Ints
    link: Ints


class Trail(NamedTuple):
    """The working memory of a search, reused from one source to the next."""

    distance: Floats
    """Infinite between searches."""
    order: Ints
    """The nodes reached, nearest first."""
    keys: Floats
    nodes: Ints
    """With `keys`, a binary heap. It may hold stale entries."""


@inner
def new_trail(graph: Adjacency) -> Trail:
    size, room = len(graph.start) - 1, len(graph.start) + len(graph.head) + 1
    return Trail(
        np.full(size, np.inf), np.empty(size, np.uint32), np.empty(room), np.empty(room, np.uint32)
    )


@no_alloc
def search(graph: Adjacency, lengths: Floats, sources: Ints, within: Floats, trail: Trail) -> int:
    """Dijkstra's search from sources whose distances are set, entering node v only nearer than
    `within[v]` (or than the one entry, if there is one). Returns the number of nodes reached."""
    distance, order, keys, nodes = trail
    size, reached, each = 0 * len(sources), 0, np.uint32(len(within) > 1)
    for source in sources:
        size += 1
        _push(keys, nodes, size, distance[source], source)
    while size > 0:
        here, node = keys[1], nodes[1]
        _pop(keys, nodes, size)
        size -= 1
        if here > distance[node]:
            continue
        order[np.uint32(reached)] = node
        reached += 1
        for arc in range(graph.start[node], graph.start[node + 1]):
            head, there = graph.head[arc], here + lengths[graph.link[arc]]
            if there < min(distance[head], within[head * each]):
                distance[head] = there
                size += 1
                _push(keys, nodes, size, there, head)
    return reached


@no_alloc
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    at = np.uint32(size)
    while at > 1 and keys[at >> 1] > key:
        keys[at], nodes[at] = keys[at >> 1], nodes[at >> 1]
        at = np.uint32(at >> 1)
    keys[at], nodes[at] = key, node


@no_alloc
def _pop(keys: Floats, nodes: Ints, size: int) -> None:
    key, node, at = keys[size], nodes[size], np.uint32(1)
    while 2 * at < size:
        child = np.uint32(2 * at)
        child = np.uint32(child + (keys[child + 1] < keys[child]))
        if keys[child] >= key:
            break
        keys[at], nodes[at] = keys[child], nodes[child]
        at = child
    keys[at], nodes[at] = key, node


@inlined
def spread(graph: Adjacency, lengths: Floats, sources: Ints, trail: Trail) -> int:
    """Search without limit from distinct sources."""
    for source in sources:
        trail.distance[source] = 0.0
    return search(graph, lengths, sources, np.full(1, np.inf), trail)


@no_alloc
def clear(trail: Trail, reached: int) -> None:
    for node in trail.order[:reached]:
        trail.distance[node] = np.inf


@kernel
def closest(graph: Adjacency, lengths: Floats, sources: Ints) -> tuple[Floats, Ints]:
    """Each node's distance from the nearest source, and that source's place in `sources`."""
    trail = new_trail(graph)
    reached, distance = spread(graph, lengths, sources, trail), trail.distance
    owner = np.full(len(distance), len(sources), np.uint32)
    for k in range(len(sources)):
        owner[sources[k]] = k
    for node in trail.order[:reached]:
        for arc in range(graph.start[node], graph.start[node + 1]):
            head = graph.head[arc]
            tight = distance[node] + lengths[graph.link[arc]] <= distance[head]
            if tight and (distance[head] > 0.0 or owner[head] == len(sources)):
                owner[head] = min(owner[head], owner[node])
    return distance, owner


@kernel
def pairs_near(
    graph: Adjacency, lengths: Floats, sources: Ints, radius: Floats, target: Ints, room: int
) -> tuple[Ints, Ints, Floats]:
    """Every (source, target, distance) within the radius, nearest first for each source.

    `target` gives each node's index as a target, or -1. `radius` is [source, 1] or [1, node].
    """
    trail, count = new_trail(graph), 0
    origin, end, length = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    for k in range(len(sources)):
        within = radius[k if len(radius) > 1 else 0]
        if within[sources[k] if len(within) > 1 else 0] <= 0.0:
            continue
        trail.distance[sources[k]] = 0.0
        reached = search(graph, lengths, sources[k : k + 1], within, trail)
        while count + reached > len(length):
            origin, end = np.concatenate((origin, origin)), np.concatenate((end, end))
            length = np.concatenate((length, length))
        for node in trail.order[:reached]:
            at = np.uint32(count)
            origin[at], end[at], length[at] = k, target[node], trail.distance[node]
            count += target[node] >= 0
        clear(trail, reached)
    return origin[:count], end[:count], length[:count]


@kernel
def rows_near(
    graph: Adjacency, lengths: Floats, clients: Ints, weights: Floats, limit: Floats, site_at: Ints
) -> tuple[Ints, Ints, Floats, Floats]:
    """The fields of `Rows`, from a search around each client."""
    cap, radius = np.zeros(len(clients)), np.zeros((len(clients), 1))
    for i in range(len(clients)):
        if weights[i] > 0.0:
            cap[i], radius[i, 0] = limit[i], limit[i] / weights[i]
    client, site, cost = pairs_near(graph, lengths, clients, radius, site_at, 64 * len(clients))
    start = np.zeros(len(clients) + 1, np.uint32)
    for k in range(len(cost)):
        start[client[k] + 1] += 1
        cost[k] *= weights[client[k]]
    for i in range(len(clients)):
        start[i + 1] += start[i]
    return start, site, cost, cap


@kernel
def leeway(graph: Adjacency, lengths: Floats, sources: Ints, radius: Floats) -> Floats:
    """For each node, the most radius that any source has left on arriving there."""
    trail = new_trail(graph)
    for k in range(len(sources)):
        trail.distance[sources[k]] = -radius[k]
    search(graph, lengths, sources, np.zeros(1), trail)
    return np.negative(trail.distance)


@kernel
def useful_arcs(graph: Adjacency, shortest: Floats, longest: Floats) -> Flags:
    """Whether an arc at its shortest is no longer than every way round at its longest."""
    trail, useful = new_trail(graph), np.ones(len(graph.head), np.bool_)
    source, within = np.empty(1, np.uint32), np.empty(1)
    for node in range(len(graph.start) - 1):
        source[0], within[0], trail.distance[node] = node, 0.0, 0.0
        for arc in range(graph.start[node], graph.start[node + 1]):
            within[0] = max(within[0], shortest[graph.link[arc]])
        reached = search(graph, longest, source, within, trail)
        for arc in range(graph.start[node], graph.start[node + 1]):
            useful[arc] = shortest[graph.link[arc]] <= trail.distance[graph.head[arc]]
        clear(trail, reached)
    return useful
