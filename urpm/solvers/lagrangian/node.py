"""A node of the search: a p-median on capped rows, with the state of its relaxation.

Opening a site lowers caps, closing one removes its pairs, and a client with no pairs left is a
constant. Every restriction of a node is therefore a smaller node of the same form.
"""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import inlined, inner, no_alloc

FREE, OPEN, CLOSED = 0, 1, 2
BOUND, BASE, BALANCE, STRIDE, SHIFT = range(5)


class Node(NamedTuple):
    start: Ints
    site: Ints
    cost: Floats
    cap: Floats
    p: int
    """How many more sites to open."""
    label: Ints
    """Each free site's index in the whole problem."""
    origin: Ints
    """Each client's index in the whole problem."""
    opened: Ints
    """The sites of the whole problem that are fixed open."""
    price: Floats
    """Each client's Lagrange multiplier, λ."""
    share: Floats
    """How far each free site is open in the relaxation, y."""
    state: Floats
    """BOUND: the best lower bound. BASE: the settled clients' cost. The rest steer `ascend`."""


@inner
def restrict(node: Node, fate: Ints, reach: Floats, penalty: Floats) -> Node:
    """Open and close sites by `fate`, and drop each pair with cost + penalty > reach."""
    clients, sites = len(node.cap), len(node.label)
    index, label, share = np.empty(sites, np.uint32), np.empty(sites, np.uint32), np.empty(sites)
    opened = np.empty(len(node.opened) + sites, np.uint32)
    free, fixed = 0, len(node.opened)
    for k in range(fixed):
        opened[k] = node.opened[k]
    for j in range(sites):
        if fate[j] == FREE:
            index[j], label[free], share[free] = free, node.label[j], node.share[j]
            free += 1
        elif fate[j] == OPEN:
            opened[fixed] = node.label[j]
            fixed += 1
    start, origin = np.zeros(clients + 1, np.uint32), np.empty(clients, np.uint32)
    site, cost = np.empty(len(node.site), np.uint32), np.empty(len(node.site))
    cap, price, state = np.empty(clients), np.empty(clients), node.state.copy()
    kept, pairs = 0, 0
    for i in range(clients):
        most = node.cap[i]
        for k in range(node.start[i], node.start[i + 1]):
            j, c = node.site[k], node.cost[k]
            if c > reach[i]:
                break
            if fate[j] == OPEN:
                most = min(most, c)
                break
            site[np.uint32(pairs)], cost[np.uint32(pairs)] = index[j], c
            pairs += (fate[j] == FREE) & (c + penalty[j] <= reach[i])
        while pairs > start[kept] and cost[pairs - 1] >= most:
            pairs -= 1
        if pairs == start[kept]:
            state[BASE] += most
        else:
            cap[kept], origin[kept] = most, node.origin[i]
            price[kept] = min(most, max(node.price[i], cost[start[kept]]))
            kept += 1
            start[kept] = pairs
    return Node(
        start[: kept + 1],
        site[:pairs],
        cost[:pairs],
        cap[:kept],
        node.p - (fixed - len(node.opened)),
        label[:free],
        origin[:kept],
        opened[:fixed],
        price[:kept],
        share[:free],
        state,
    )


@inlined
def settle(node: Node, fate: Ints) -> Node:
    """Open and close sites by `fate`, keeping every other pair."""
    return restrict(node, fate, node.cap, np.zeros(len(fate)))


@no_alloc
def plan_cost(node: Node, is_open: Ints) -> tuple[float, float]:
    """The cost of opening the flagged sites, and how much of it is paid in caps."""
    total, paid = node.state[BASE], 0.0
    for i in range(len(node.cap)):
        k, end = node.start[i], node.start[i + 1]
        while k < end and not is_open[node.site[k]]:
            k = np.uint32(k + 1)
        if k < end:
            total += node.cost[k]
        else:
            total += node.cap[i]
            paid += node.cap[i]
    return total, paid


@inner
def smallest(values: Floats, count: int) -> Ints:
    """Flags for the `count` smallest values, by Hoare's selection; earlier ones win ties."""
    flags = np.zeros(len(values), np.uint8)
    if count == 0:
        return flags
    work, low, high = values.copy(), 0, len(values) - 1
    while low < high:
        pivot, left, right = work[count - 1], low, high
        while left <= right:
            while work[left] < pivot:
                left += 1
            while work[right] > pivot:
                right -= 1
            if left <= right:
                work[left], work[right] = work[right], work[left]
                left, right = left + 1, right - 1
        if right < count - 1:
            low = left
        if left > count - 1:
            high = right
    last = work[count - 1]
    for j in range(len(values)):
        if values[j] < last:
            flags[j] = 1
            count -= 1
    for j in range(len(values)):
        if count > 0 and values[j] == last:
            flags[j] = 1
            count -= 1
    return flags
