"""Local search by swapping one site for another; where p is free, also by adding or dropping one.

The gain, loss and extra bookkeeping is that of Resende and Werneck (2007). Swaps are made as
they are found, so that a pass costs one read of the pairs and needs no p × sites table.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.node import ANY, OFFSET, Node
from urpm.solvers.lagrangian.tree.pool import Pool, offer


class PairsBySite(NamedTuple):
    start: Ints
    client: Ints
    cost: Floats


class Assignment(NamedTuple):
    """How the open sites serve the clients. Index `sites` stands for no site."""

    nearest: Ints
    first: Floats
    second: Floats
    loss: Floats  # what closing each site would add
    extra: Floats  # scratch: how much of each loss the site being tried would take back


@inner
def improve(pool: Pool, root: Node, node: Node, chosen: Ints, halt: Ints) -> None:
    """Swap sites until no swap helps; offer the plan, and its best neighbours, to the pool."""
    if halt[0]:
        offer(pool, root, node, chosen)
        return
    clients, sites = len(node.clients), len(node.free_sites)
    columns = _by_site(node)
    nearest, loss = np.full(clients, sites, np.uint32), np.zeros(sites + 1)
    assignment = Assignment(nearest, np.zeros(clients), np.zeros(clients), loss, loss.copy())
    value, size = node.state[OFFSET], 1
    for j in range(sites):
        loss[j] = -node.fixed_cost[j]
        value += node.fixed_cost[j] * chosen[j]
        size += chosen[j]
    for i in range(clients):
        value += _reassign(node, assignment, chosen, np.uint32(i))
    window, looked = min(sites, params.LOSSES_COMPARED * sites // size), 0 * sites
    cheapest, j, tried, swaps = _least_loss(node, loss, chosen, sites, looked, sites), 0, 0, 0
    while tried < sites and swaps < params.SWAPS_PER_SITE * sites and not halt[0]:
        tried += 1
        change, new, out = np.inf, j, cheapest
        if node.p == ANY and loss[cheapest] < -params.SWAP_TOLERANCE * value:
            change, new = loss[cheapest], sites
        elif not chosen[j]:
            change, out = _best_swap(node, columns, assignment, np.intp(j), cheapest)
        if change < -params.SWAP_TOLERANCE * value:
            _flip(chosen, new, out)
            for moved in (new, out):
                if moved < sites:
                    value += node.fixed_cost[moved] if chosen[moved] else -node.fixed_cost[moved]
                    for k in range(columns.start[moved], columns.start[moved + 1]):
                        if columns.cost[k] <= assignment.second[columns.client[k]]:
                            value += _reassign(node, assignment, chosen, columns.client[k])
            cheapest = new if out == cheapest else cheapest
            cheapest = _least_loss(node, loss, chosen, cheapest, looked, looked + window)
            tried, swaps, looked = 0, swaps + 1, looked + window if looked + window < sites else 0
        j = j + 1 if j + 1 < sites else 0
    offer(pool, root, node, chosen)
    if len(pool.values) == 1:
        return
    for j in range(sites):
        if not chosen[j] and not halt[0]:
            change, out = _best_swap(node, columns, assignment, np.intp(j), cheapest)
            if value + change < pool.values[-1]:
                _flip(chosen, np.intp(j), out)
                offer(pool, root, node, chosen)
                _flip(chosen, np.intp(j), out)


@no_alloc
def _flip(chosen: Ints, one: int | np.intp, other: int) -> None:
    """Open each of two sites if it is closed, and close it if it is open."""
    if one < len(chosen):
        chosen[one] ^= 1
    if other < len(chosen):
        chosen[other] ^= 1


@inner
def _by_site(node: Node) -> PairsBySite:
    start = np.zeros(len(node.free_sites) + 2, np.uint32)
    for j in node.site:
        start[j + 2] += 1
    for j in range(len(node.free_sites)):
        start[j + 2] += start[j + 1]
    client, cost = np.empty(len(node.site), np.uint32), np.empty(len(node.site))
    for i in range(len(node.clients)):
        for k in range(node.start[i], node.start[i + 1]):
            at = start[node.site[k] + 1]
            start[node.site[k] + 1] += 1
            client[at], cost[at] = i, node.cost[k]
    return PairsBySite(start, client, cost)


@no_alloc
def _reassign(node: Node, assignment: Assignment, chosen: Ints, i: int | np.uint32) -> float:
    """Find client i's two best open sites anew; return the change in its cost."""
    none = len(chosen)
    nearest, first, second = none, node.row_limit[i], node.row_limit[i]
    for k in range(node.start[i], node.start[i + 1]):
        if chosen[node.site[k]]:
            if nearest != none:
                second = node.cost[k]
                break
            nearest, first = node.site[k], node.cost[k]
    change = first - assignment.first[i]
    assignment.loss[assignment.nearest[i]] -= assignment.second[i] - assignment.first[i]
    assignment.loss[nearest] += second - first
    assignment.nearest[i], assignment.first[i], assignment.second[i] = nearest, first, second
    return float(change)


@no_alloc
def _least_loss(node: Node, loss: Floats, chosen: Ints, known: int, first: int, end: int) -> int:
    """The site that is cheapest to close, of `known` and a range. Where p is free, it may be none.

    Looking at every site after every swap would take quadratic time.
    """
    cheapest, least = (len(chosen), 0.0) if node.p == ANY else (0, np.inf)
    if known < len(chosen) and loss[known] < least:
        cheapest, least = known, loss[known]
    for j in range(first, min(end, len(chosen))):
        own = loss[j] if chosen[j] else np.inf
        if own < least:
            cheapest, least = j, own
    return cheapest


@no_alloc
def _best_swap(
    node: Node, columns: PairsBySite, assignment: Assignment, j: int | np.intp, cheapest: int
) -> tuple[float, int]:
    """The change in cost from opening site j and closing the best site to close, and that site."""
    nearest, first, second, loss, extra = assignment
    begin, end, none = columns.start[j], columns.start[j + 1], len(loss) - 1
    gain = -node.fixed_cost[j]
    for k in range(begin, end):
        i, c = columns.client[k], columns.cost[k]
        gain += max(0.0, first[i] - c)
        extra[nearest[i]] += max(0.0, second[i] - max(c, first[i]))
    out, least = cheapest, loss[cheapest]
    if end - begin < none:
        for k in range(begin, end):
            site = nearest[columns.client[k]]
            if extra[site] > 0.0:
                if loss[site] - extra[site] < least:
                    out, least = site, loss[site] - extra[site]
                extra[site] = 0.0
    else:
        for other in range(none):
            if extra[other] > 0.0 and loss[other] - extra[other] < least:
                out, least = other, loss[other] - extra[other]
            extra[other] = 0.0
    return float(least - gain), out
