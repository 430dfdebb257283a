"""A node of the branch-and-bound tree: a p-median on cut rows, with the state of its relaxation.

A client's *row* lists its *pairs* (a site and its cost), cheapest first. The client may pay its
*row limit* in place of using any of them. A *fixing* gives FREE, OPEN or CLOSED for each site that
a node has not yet decided.

Opening a site lowers row limits, closing one removes its pairs, and a client with no pairs left
is a constant. Every restriction of a node is therefore a smaller node of the same form.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params

FREE, OPEN, CLOSED = 0, 1, 2
ANY_P = -(2**40)  # in place of p, where a plan may have any number of sites

# The places in `Node.state`, which is an array so that kernels can change it.
BOUND = 0  # the best lower bound on the node's plans
OFFSET = 1  # the cost of the removed clients and of the opened sites
PRIMAL_WEIGHT = 2  # how much longer the multipliers' steps are made, and the openings' shorter
STEP_SIZE = 3  # a factor on the openings' steps, which adapts in each iteration
SHIFT = 4  # the multiplier of the constraint that p sites open
_STATE_SIZE = 5


class Node(NamedTuple):
    """What is left to decide. It numbers its remaining clients and its free sites from 0."""

    start: Ints  # [client + 1] row i has the pairs from start[i] up to start[i + 1]
    site: Ints  # [pair]
    cost: Floats  # [pair]
    row_limit: Floats  # [client]
    p: int  # how many more sites to open, or ANY_P
    fixed_cost: Floats  # [site] the cost of opening it
    free_sites: Ints  # [site] its number in the full problem
    open_sites: Ints  # the sites that are fixed open, by their numbers in the full problem
    clients: Ints  # [client] its number in the full problem
    multiplier: Floats  # [client] its Lagrange multiplier, λ
    opening: Floats  # [site] how far it is open in the relaxation, y
    state: Floats  # indexed by BOUND, OFFSET and so on


@kernel
def first_state() -> Floats:
    """Return the `state` of a root that has not been relaxed yet."""
    state = np.zeros(_STATE_SIZE)
    state[PRIMAL_WEIGHT] = params.FIRST_WEIGHT
    state[STEP_SIZE] = params.FIRST_STEP_SIZE
    return state


@inner
def restrict(node: Node, fixing: Ints, max_cost: Floats, penalty: Floats) -> Node:
    """Return the smaller node in which sites are opened and closed as `fixing` says.

    It also lacks each pair whose cost + `penalty[site]` is above `max_cost[client]`.
    """
    client_count = len(node.clients)
    site_count = len(node.free_sites)
    state = node.state.copy()

    # Renumber the sites that stay free, and pay for those that open.
    new_number = np.empty(site_count, np.uint32)
    free_sites = np.empty(site_count, np.uint32)
    opening = np.empty(site_count)
    fixed_cost = np.empty(site_count)
    open_sites = np.empty(len(node.open_sites) + site_count, np.uint32)
    # So that the loop over pairs reads one number for each site, a surcharge holds its fixing too.
    # It is NaN for a closed site, which fails every comparison, and negative for an open one.
    surcharge = np.empty(site_count)
    free_count = 0
    open_count = len(node.open_sites)
    for k in range(open_count):
        open_sites[k] = node.open_sites[k]
    for j in range(site_count):
        if fixing[j] == FREE:
            surcharge[j] = penalty[j]
            new_number[j] = free_count
            free_sites[free_count] = node.free_sites[j]
            opening[free_count] = node.opening[j]
            fixed_cost[free_count] = node.fixed_cost[j]
            free_count += 1
        elif fixing[j] == OPEN:
            surcharge[j] = -1.0
            open_sites[open_count] = node.free_sites[j]
            state[OFFSET] += node.fixed_cost[j]
            open_count += 1
        else:
            surcharge[j] = np.nan

    # Copy each row as far as its first open site, whose cost becomes the row's limit.
    start = np.zeros(client_count + 1, np.uint32)
    clients = np.empty(client_count, np.uint32)
    site = np.empty(len(node.site), np.uint32)
    cost = np.empty(len(node.site))
    row_limit = np.empty(client_count)
    multiplier = np.empty(client_count)
    old_site, old_cost = node.site, node.cost
    row_count = 0
    pair_count = np.uint64(0)
    for i in range(client_count):
        limit = node.row_limit[i]
        dearest = max_cost[i]
        for k in range(np.uint64(node.start[i]), np.uint64(node.start[i + 1])):
            j = old_site[k]
            pair_cost = old_cost[k]
            site_surcharge = surcharge[j]
            if (pair_cost > dearest) | (site_surcharge < 0.0):  # too dear, or open
                limit = limit if pair_cost > dearest else min(limit, pair_cost)
                break
            # To avoid a branch, every pair is written, and only those that stay are counted.
            site[pair_count] = new_number[j]
            cost[pair_count] = pair_cost
            pair_count += np.uint64(pair_cost + site_surcharge <= dearest)
        while pair_count > start[row_count] and cost[pair_count - np.uint64(1)] >= limit:
            pair_count -= np.uint64(1)
        if pair_count == start[row_count]:  # the client has no choice left
            state[OFFSET] += limit
        else:
            row_limit[row_count] = limit
            clients[row_count] = node.clients[i]
            multiplier[row_count] = min(limit, max(node.multiplier[i], cost[start[row_count]]))
            row_count += 1
            start[row_count] = pair_count

    newly_open = open_count - len(node.open_sites)
    return Node(
        start[: row_count + 1],
        site[:pair_count],
        cost[:pair_count],
        row_limit[:row_count],
        ANY_P if node.p == ANY_P else node.p - newly_open,
        fixed_cost[:free_count],
        free_sites[:free_count],
        open_sites[:open_count],
        clients[:row_count],
        multiplier[:row_count],
        opening[:free_count],
        state,
    )


@inner
def fix_sites(node: Node, fixing: Ints) -> Node:
    """Return the node with sites opened and closed as `fixing` says, and all other pairs kept."""
    return restrict(node, fixing, node.row_limit, np.zeros(len(fixing)))


@no_alloc
def has_choice(node: Node) -> bool:
    """Return whether the node holds more than one plan."""
    site_count = len(node.free_sites)
    return site_count > 0 if node.p == ANY_P else 0 < node.p < site_count


@no_alloc
def plan_cost(node: Node, is_open: Ints) -> float:
    """Return the cost of the plan that opens the flagged free sites, the node's offset included."""
    total = node.state[OFFSET]
    for j in range(len(is_open)):
        total += node.fixed_cost[j] * is_open[j]
    for i in range(len(node.clients)):
        k = node.start[i]
        end = node.start[i + 1]
        while k < end and not is_open[node.site[k]]:
            k = np.uint32(k + 1)
        total += node.cost[k] if k < end else node.row_limit[i]
    return float(total)
