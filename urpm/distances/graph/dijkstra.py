"""Kernels that find shortest paths in one scenario, by Dijkstra's search.

An *arc* is one way to travel a link, from its tail to its head, and `lengths` has one entry for
each link. A search starts at some nodes, its *sources*, and may look for others, its *targets*.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.model.arrays import Flags, Floats, Ints, offsets


class Adjacency(NamedTuple):
    """A graph's arcs, sorted by tail. Those that leave node v are `start[v]:start[v + 1]`."""

    start: Ints
    head: Ints  # of each arc
    link: Ints  # of each arc, as an index of the lengths


def adjacency_of(node_count: int, tail: Ints, head: Ints, link: Ints) -> Adjacency:
    """Return the adjacency of arcs that are given in any order."""
    by_tail = np.argsort(tail, kind="stable")
    start = offsets(tail[by_tail], node_count)
    return Adjacency(start, head[by_tail].astype(np.uint32), link[by_tail].astype(np.uint32))


class PairListSize(NamedTuple):
    """The sizes of a list of pairs that grows as they are found."""

    first: int  # the entries that it starts with
    most: float  # the search gives up beyond this many, since memory would not hold them


class Workspace(NamedTuple):
    """The working memory of a search, reused from one source to the next.

    Its binary heap starts at index 1, and may hold stale entries for a node.
    """

    distance: Floats  # of each node; infinite between searches
    order: Ints  # the nodes reached, nearest first
    heap_keys: Floats
    heap_nodes: Ints


@inner
def new_workspace(graph: Adjacency) -> Workspace:
    node_count = len(graph.start) - 1
    heap_capacity = len(graph.start) + len(graph.head) + 1  # for every source and every arc
    distance = np.full(node_count, np.inf)
    order = np.empty(node_count, np.uint32)
    return Workspace(distance, order, np.empty(heap_capacity), np.empty(heap_capacity, np.uint32))


@no_alloc
def search(
    graph: Adjacency, lengths: Floats, sources: Ints, within: Floats, space: Workspace
) -> int:
    """Search from sources whose distances are set in `space`, and return how many nodes it reached.

    It fills `space.distance` and `space.order`. It enters node v only at a distance below
    `within[v]`, or below `within[0]` if that is the only entry.
    """
    distance, order, heap_keys, heap_nodes = space
    heap_size = 0 * len(sources)  # a literal 0 would compile the heap's kernels twice
    reached = 0
    within_stride = np.uint32(len(within) > 1)
    for source in sources:
        heap_size += 1
        push(heap_keys, heap_nodes, heap_size, distance[source], source)
    while heap_size > 0:
        node_distance = heap_keys[1]
        node = heap_nodes[1]
        pop(heap_keys, heap_nodes, heap_size)
        heap_size -= 1
        if node_distance > distance[node]:  # a stale entry
            continue
        order[np.uint32(reached)] = node
        reached += 1
        for arc in range(graph.start[node], graph.start[node + 1]):
            head = graph.head[arc]
            head_distance = node_distance + lengths[graph.link[arc]]
            if head_distance < min(distance[head], within[head * within_stride]):
                distance[head] = head_distance
                heap_size += 1
                push(heap_keys, heap_nodes, heap_size, head_distance, head)
    return reached


@no_alloc
def push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    """Add a node to a binary heap whose least key is at index 1. `size` counts the new entry."""
    slot = np.uint32(size)
    while slot > 1 and keys[slot >> 1] > key:
        parent = np.uint32(slot >> 1)
        keys[slot] = keys[parent]
        nodes[slot] = nodes[parent]
        slot = parent
    keys[slot] = key
    nodes[slot] = node


@no_alloc
def pop(keys: Floats, nodes: Ints, size: int) -> None:
    """Remove the entry of least key, at index 1, from a binary heap. `size` still counts it."""
    last_key = keys[size]
    last_node = nodes[size]
    slot = np.uint32(1)
    while 2 * slot < size:
        child = np.uint32(2 * slot)
        child = np.uint32(child + (keys[child + 1] < keys[child]))
        if keys[child] >= last_key:
            break
        keys[slot] = keys[child]
        nodes[slot] = nodes[child]
        slot = child
    keys[slot] = last_key
    nodes[slot] = last_node


@inner
def search_all(graph: Adjacency, lengths: Floats, sources: Ints, space: Workspace) -> int:
    """Search without limit from distinct sources, and return how many nodes it reached."""
    for source in sources:
        space.distance[source] = 0.0
    return search(graph, lengths, sources, np.full(1, np.inf), space)


@no_alloc
def clear(space: Workspace, reached: int) -> None:
    """Make the workspace ready for another search, after one that reached this many nodes."""
    for node in space.order[:reached]:
        space.distance[node] = np.inf


@kernel
def closest(graph: Adjacency, lengths: Floats, sources: Ints) -> tuple[Floats, Ints]:
    """Return each node's distance from the nearest source, and that source's index in `sources`.

    A tie goes to the earlier source. The index is `len(sources)` at a node that none reaches.
    """
    space = new_workspace(graph)
    reached = search_all(graph, lengths, sources, space)
    distance = space.distance
    no_source = len(sources)
    nearest = np.full(len(distance), no_source, np.uint32)
    for k in range(len(sources)):
        nearest[sources[k]] = k
    for node in space.order[:reached]:
        for arc in range(graph.start[node], graph.start[node + 1]):
            head = graph.head[arc]
            is_on_shortest_path = distance[node] + lengths[graph.link[arc]] <= distance[head]
            # A source keeps its own node, even if another lies no distance away.
            if is_on_shortest_path and (distance[head] > 0.0 or nearest[head] == no_source):
                nearest[head] = min(nearest[head], nearest[node])
    return distance, nearest


@kernel
def pairs_near(
    graph: Adjacency,
    lengths: Floats,
    sources: Ints,
    radius: Floats,
    target_at: Ints,
    list_size: PairListSize,
) -> tuple[Ints, Ints, Floats]:
    """Return the source, target and distance of every pair within the radius.

    Pairs come source by source, nearest first. A source is given by its index in `sources`, and
    `target_at` gives each node's number as a target, or -1. `radius` is either [source, 1], or
    [1, node] to bound the distance at which any search enters a node.

    The list is incomplete if it is longer than `list_size.most`.
    """
    space = new_workspace(graph)
    pair_source = np.empty(list_size.first, np.uint32)
    pair_target = np.empty(list_size.first, np.uint32)
    pair_distance = np.empty(list_size.first)
    count = 0
    for k in range(len(sources)):
        within = radius[k if len(radius) > 1 else 0]
        radius_at_source = within[sources[k] if len(within) > 1 else 0]
        if radius_at_source <= 0.0 or count > list_size.most:
            continue
        space.distance[sources[k]] = 0.0
        reached = search(graph, lengths, sources[k : k + 1], within, space)
        while count + reached > len(pair_distance):  # double the list
            pair_source = np.concatenate((pair_source, pair_source))
            pair_target = np.concatenate((pair_target, pair_target))
            pair_distance = np.concatenate((pair_distance, pair_distance))
        for node in space.order[:reached]:  # writing first and counting after needs no branch
            slot = np.uint32(count)
            target = target_at[node]
            pair_source[slot] = k
            pair_target[slot] = target
            pair_distance[slot] = space.distance[node]
            count += target >= 0
        clear(space, reached)
    return pair_source[:count], pair_target[:count], pair_distance[:count]


@kernel
def rows_near(
    graph: Adjacency,
    lengths: Floats,
    client_node: Ints,
    weights: Floats,
    limit: Floats,
    site_at: Ints,
    list_size: PairListSize,
) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the sites whose weight × distance is under each client's limit, cheapest first.

    The answer is in compressed rows: where each client's pairs start, each pair's site and cost,
    and each client's limit, which is 0 if it has no weight. `site_at` gives the site on each node,
    or -1.
    """
    client_count = len(client_node)
    row_limit = np.zeros(client_count)
    radius = np.zeros((client_count, 1))
    for client in range(client_count):
        if weights[client] > 0.0:
            row_limit[client] = limit[client]
            radius[client, 0] = limit[client] / weights[client]
    pair_client, site, cost = pairs_near(graph, lengths, client_node, radius, site_at, list_size)
    start = np.zeros(client_count + 1, np.uint32)
    for pair in range(len(cost)):
        start[pair_client[pair] + 1] += 1
        cost[pair] *= weights[pair_client[pair]]  # from a distance to a cost
    for client in range(client_count):
        start[client + 1] += start[client]
    return start, site, cost, row_limit


@kernel
def remaining_radius(graph: Adjacency, lengths: Floats, sources: Ints, radius: Floats) -> Floats:
    """Return for each node the most of its `radius` that any source has left on arriving there.

    One search finds it, in which each source starts at minus its radius and nothing passes 0.
    It is -inf at a node that no source gets to.
    """
    space = new_workspace(graph)
    for k in range(len(sources)):
        space.distance[sources[k]] = -radius[k]
    search(graph, lengths, sources, np.zeros(1), space)
    return np.negative(space.distance)


@kernel
def useful_arcs(graph: Adjacency, shortest: Floats, longest: Floats) -> Flags:
    """Return whether each arc may lie on a shortest path, given each link's extreme lengths.

    An arc is useless if, even at its shortest, it is longer than some way round at its longest.
    """
    space = new_workspace(graph)
    is_useful = np.ones(len(graph.head), np.bool_)
    source = np.empty(1, np.uint32)
    within = np.empty(1)
    for node in range(len(graph.start) - 1):
        source[0] = node
        space.distance[node] = 0.0
        within[0] = 0.0
        for arc in range(graph.start[node], graph.start[node + 1]):
            within[0] = max(within[0], shortest[graph.link[arc]])
        reached = search(graph, longest, source, within, space)
        for arc in range(graph.start[node], graph.start[node + 1]):
            is_useful[arc] = shortest[graph.link[arc]] <= space.distance[graph.head[arc]]
        clear(space, reached)
    return is_useful


@kernel
def depth_first_numbers(graph: Adjacency) -> Ints:
    """Return each node's rank in a depth-first walk, so that neighbours get nearby numbers.

    SciPy's own walks take quadratic time at a hub.
    """
    node_count = len(graph.start) - 1
    unnumbered = node_count
    number = np.full(node_count, unnumbered, np.uint32)
    stack = np.empty(len(graph.head) + 1, np.uint32)
    next_number = 0
    for root in range(node_count):
        stack[0] = root
        height = 1
        while height > 0:
            height -= 1
            node = stack[height]
            if number[node] == unnumbered:
                number[node] = next_number
                next_number += 1
                for arc in range(graph.start[node], graph.start[node + 1]):
                    stack[height] = graph.head[arc]
                    height += 1
    return number
