"""A node of the search: a p-median on truncated rows, with the state of its relaxation.

Opening a site lowers row limits, closing one removes its pairs, and a client with no pairs left
is a constant. Every restriction of a node is therefore a smaller node of the same form.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params

FREE, OPEN, CLOSED = 0, 1, 2
ANY = -(2**40)  # in place of p, where a plan may have any number of sites
BOUND, OFFSET, PRIMAL_WEIGHT, STEP_SIZE, SHIFT = range(5)


class Node(NamedTuple):
    start: Ints
    site: Ints
    cost: Floats
    row_limit: Floats
    p: int  # how many more sites to open, or ANY
    fixed_cost: Floats  # of opening each free site
    free_sites: Ints
    open_sites: Ints
    clients: Ints
    """Like the free sites and those fixed open, these are indices of the whole problem."""
    multiplier: Floats  # each client's Lagrange multiplier, λ
    opening: Floats  # how far each free site is open in the relaxation, y
    state: Floats
    """BOUND: the best lower bound. OFFSET: the cost of the removed clients and the opened sites.
    The rest steer a round."""


@kernel
def first_state() -> Floats:
    state = np.zeros(SHIFT + 1)
    state[PRIMAL_WEIGHT], state[STEP_SIZE] = params.FIRST_WEIGHT, params.FIRST_STEP_SIZE
    return state


@inner
def restrict(node: Node, fixing: Ints, max_cost: Floats, penalty: Floats) -> Node:
    """Open and close sites by `fixing`, and drop each pair with cost + penalty > max_cost."""
    clients, sites = len(node.clients), len(node.free_sites)
    index, free_sites = np.empty(sites, np.uint32), np.empty(sites, np.uint32)
    opening, open_sites = np.empty(sites), np.empty(len(node.open_sites) + sites, np.uint32)
    fixed_cost, state, extra = np.empty(sites), node.state.copy(), np.empty(sites)
    free, fixed = 0, len(node.open_sites)
    for k in range(fixed):
        open_sites[k] = node.open_sites[k]
    for j in range(sites):
        # One look then tells all: nothing is under NaN, and only an open site's is negative.
        extra[j] = penalty[j] if fixing[j] == FREE else np.nan if fixing[j] == CLOSED else -1.0
        if fixing[j] == FREE:
            index[j], free_sites[free], opening[free] = free, node.free_sites[j], node.opening[j]
            fixed_cost[free] = node.fixed_cost[j]
            free += 1
        elif fixing[j] == OPEN:
            open_sites[fixed] = node.free_sites[j]
            state[OFFSET] += node.fixed_cost[j]
            fixed += 1
    start, kept_clients = np.zeros(clients + 1, np.uint32), np.empty(clients, np.uint32)
    site, cost = np.empty(len(node.site), np.uint32), np.empty(len(node.site))
    row_limit, multiplier = np.empty(clients), np.empty(clients)
    kept, pairs, all_site, all_cost = 0, np.uint64(0), node.site, node.cost
    for i in range(clients):
        most, reach = node.row_limit[i], max_cost[i]
        for k in range(np.uint64(node.start[i]), np.uint64(node.start[i + 1])):
            j, c = all_site[k], all_cost[k]
            own = extra[j]
            if (c > reach) | (own < 0.0):  # too far, or open
                most = most if c > reach else min(most, c)
                break
            site[pairs], cost[pairs] = index[j], c
            pairs += np.uint64(c + own <= reach)
        while pairs > start[kept] and cost[pairs - np.uint64(1)] >= most:
            pairs -= np.uint64(1)
        if pairs == start[kept]:
            state[OFFSET] += most
        else:
            row_limit[kept], kept_clients[kept] = most, node.clients[i]
            multiplier[kept] = min(most, max(node.multiplier[i], cost[start[kept]]))
            kept += 1
            start[kept] = pairs
    return Node(
        start[: kept + 1],
        site[:pairs],
        cost[:pairs],
        row_limit[:kept],
        ANY if node.p == ANY else node.p - (fixed - len(node.open_sites)),
        fixed_cost[:free],
        free_sites[:free],
        open_sites[:fixed],
        kept_clients[:kept],
        multiplier[:kept],
        opening[:free],
        state,
    )


@inner
def fix_sites(node: Node, fixing: Ints) -> Node:
    """Open and close sites by `fixing`, keeping every other pair."""
    return restrict(node, fixing, node.row_limit, np.zeros(len(fixing)))


@no_alloc
def has_choice(node: Node) -> bool:
    """Whether it holds more than one plan."""
    sites = len(node.free_sites)
    return sites > 0 if node.p == ANY else 0 < node.p < sites


@no_alloc
def plan_cost(node: Node, is_open: Ints) -> float:
    """The cost of opening the flagged sites."""
    total = node.state[OFFSET]
    for j in range(len(is_open)):
        total += node.fixed_cost[j] * is_open[j]
    for i in range(len(node.clients)):
        k, end = node.start[i], node.start[i + 1]
        while k < end and not is_open[node.site[k]]:
            k = np.uint32(k + 1)
        total += node.cost[k] if k < end else node.row_limit[i]
    return float(total)
