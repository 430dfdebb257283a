"""Local search by swapping one site for another; where p is free, also by adding or dropping one.

The bookkeeping is that of Resende and Werneck (2007). Opening site j and closing site r changes the
cost by loss(r) − extra(j, r) − gain(j). The *gain* is what opening j alone would save, the *loss*
is what closing r alone would add, and the *extra* is the part of that loss which j takes back.
Swaps are made as they are found, so that a pass costs one read of the pairs of client and site, and
needs no p × sites table.

A plan is an array `chosen`, with a flag for each of a node's free sites. The number just past the
last site stands for no site, so that adding or dropping a site is a swap with that one. A client
with no open site among its pairs pays its *row limit*. The *pool* keeps the best plans so far.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.node import ANY_P, OFFSET, Node
from urpm.solvers.lagrangian.tree.pool import Pool, offer


class PairsBySite(NamedTuple):
    """A node's pairs, grouped by site."""

    start: Ints  # site j has the pairs from start[j] up to start[j + 1]
    client: Ints  # [pair]
    cost: Floats  # [pair]


class Assignment(NamedTuple):
    """How the open sites serve the clients. A client that lacks one pays its row limit."""

    nearest: Ints  # [client] its cheapest open site, or the number for no site
    first_cost: Floats  # [client] what it pays there
    second_cost: Floats  # [client] what it would pay if that site closed
    loss: Floats  # [site + 1] what closing it would add to the cost, less its fixed cost
    extra: Floats  # [site + 1] scratch: how much of that loss the site being tried would take back


@inner
def improve_by_swaps(pool: Pool, root: Node, node: Node, chosen: Ints, halt: Ints) -> None:
    """Swap the sites of `chosen`, in place, until no swap helps, and offer the plan to the pool.

    A pool that holds several plans is also offered the best swap for each closed site.
    """
    if halt[0]:
        offer(pool, root, node, chosen)
        return
    site_count = len(node.free_sites)
    no_site = site_count
    by_site = pairs_by_site(node)
    assignment, cost = first_assignment(node, chosen)
    loss = assignment.loss
    open_count = 1  # one too many, so that it can be divided by
    for j in range(site_count):
        open_count += chosen[j]

    # After each swap, only a moving window of sites is searched for a cheaper one to close.
    window = min(site_count, params.LOSSES_COMPARED * site_count // open_count)
    window_start = 0 * site_count  # a literal 0 would compile `_cheapest_to_close` twice
    cheapest = _cheapest_to_close(node, loss, chosen, no_site, window_start, site_count)
    j = 0
    tries = 0  # since the last swap
    swaps = 0
    while tries < site_count and swaps < params.SWAPS_PER_SITE * site_count and not halt[0]:
        tries += 1
        change, entering, leaving = np.inf, j, cheapest
        if node.p == ANY_P and loss[cheapest] < -params.SWAP_TOLERANCE * cost:
            change = loss[cheapest]  # dropping that site pays by itself
            entering = no_site
        elif not chosen[j]:
            change, leaving = _best_swap(node, by_site, assignment, np.intp(j), cheapest)
        if change < -params.SWAP_TOLERANCE * cost:
            cost = make_swap(node, by_site, assignment, chosen, (entering, leaving), cost)
            cheapest = entering if leaving == cheapest else cheapest
            window_end = window_start + window
            cheapest = _cheapest_to_close(node, loss, chosen, cheapest, window_start, window_end)
            window_start = window_end if window_end < site_count else 0
            tries = 0
            swaps += 1
        j = j + 1 if j + 1 < site_count else 0
    offer(pool, root, node, chosen)

    if len(pool.values) == 1:
        return
    for j in range(site_count):
        if not chosen[j] and not halt[0]:
            change, leaving = _best_swap(node, by_site, assignment, np.intp(j), cheapest)
            if cost + change < pool.values[-1]:
                flip(chosen, np.intp(j), leaving)
                offer(pool, root, node, chosen)
                flip(chosen, np.intp(j), leaving)


@inner
def first_assignment(node: Node, chosen: Ints) -> tuple[Assignment, float]:
    """Return how a plan's sites serve the clients, and what the plan costs."""
    client_count = len(node.clients)
    no_site = len(chosen)
    nearest = np.full(client_count, no_site, np.uint32)
    loss = np.zeros(no_site + 1)
    assignment = Assignment(
        nearest, np.zeros(client_count), np.zeros(client_count), loss, loss.copy()
    )
    cost = node.state[OFFSET]
    for j in range(len(chosen)):
        loss[j] = -node.fixed_cost[j]
        cost += node.fixed_cost[j] * chosen[j]
    for i in range(client_count):
        cost += _reassign(node, assignment, chosen, np.uint32(i))
    return assignment, cost


@no_alloc
def make_swap(
    node: Node,
    by_site: PairsBySite,
    assignment: Assignment,
    chosen: Ints,
    swap: tuple[int, int],
    cost: float,
) -> float:
    """Open the swap's first site and close its second. Return what then becomes of `cost`."""
    flip(chosen, swap[0], swap[1])
    for site in swap:
        if site < len(chosen):
            cost += node.fixed_cost[site] if chosen[site] else -node.fixed_cost[site]
            for k in range(by_site.start[site], by_site.start[site + 1]):
                if by_site.cost[k] <= assignment.second_cost[by_site.client[k]]:
                    cost += _reassign(node, assignment, chosen, by_site.client[k])
    return cost


@no_alloc
def flip(chosen: Ints, entering: int | np.intp, leaving: int) -> None:
    """Open each of two sites if it is closed, and close it if it is open. Either may be no site."""
    if entering < len(chosen):
        chosen[entering] ^= 1
    if leaving < len(chosen):
        chosen[leaving] ^= 1


@inner
def pairs_by_site(node: Node) -> PairsBySite:
    """Return the node's pairs grouped by site, by a counting sort."""
    # Counts are stored two places on. Then start[j + 1] is site j's next free slot while the pairs
    # are placed, and ends up as the start of site j + 1.
    start = np.zeros(len(node.free_sites) + 2, np.uint32)
    for j in node.site:
        start[j + 2] += 1
    for j in range(len(node.free_sites)):
        start[j + 2] += start[j + 1]
    client = np.empty(len(node.site), np.uint32)
    cost = np.empty(len(node.site))
    for i in range(len(node.clients)):
        for k in range(node.start[i], node.start[i + 1]):
            slot = start[node.site[k] + 1]
            start[node.site[k] + 1] += 1
            client[slot] = i
            cost[slot] = node.cost[k]
    return PairsBySite(start, client, cost)


@no_alloc
def _reassign(node: Node, assignment: Assignment, chosen: Ints, i: int | np.uint32) -> float:
    """Find client i's two best open sites anew and update the losses. Return its rise in cost."""
    no_site = len(chosen)
    nearest = no_site
    first_cost = node.row_limit[i]
    second_cost = node.row_limit[i]
    for k in range(node.start[i], node.start[i + 1]):
        if chosen[node.site[k]]:
            if nearest != no_site:
                second_cost = node.cost[k]
                break
            nearest = node.site[k]
            first_cost = node.cost[k]
    change = first_cost - assignment.first_cost[i]
    assignment.loss[assignment.nearest[i]] -= assignment.second_cost[i] - assignment.first_cost[i]
    assignment.loss[nearest] += second_cost - first_cost
    assignment.nearest[i] = nearest
    assignment.first_cost[i] = first_cost
    assignment.second_cost[i] = second_cost
    return float(change)


@no_alloc
def _cheapest_to_close(
    node: Node, loss: Floats, chosen: Ints, incumbent: int, first: int, end: int
) -> int:
    """Return the open site of least loss, among `incumbent` and those from `first` up to `end`.

    Where p is free, it is no site unless some loss is negative. Only a range is searched, since
    looking at every site after every swap would take quadratic time.
    """
    no_site = len(chosen)
    cheapest, least_loss = (no_site, 0.0) if node.p == ANY_P else (0, np.inf)
    if incumbent < no_site and loss[incumbent] < least_loss:
        cheapest = incumbent
        least_loss = loss[incumbent]
    for j in range(first, min(end, len(chosen))):
        site_loss = loss[j] if chosen[j] else np.inf
        if site_loss < least_loss:
            cheapest, least_loss = j, site_loss
    return cheapest


@inlined
def try_opening(
    node: Node, by_site: PairsBySite, assignment: Assignment, j: int | np.intp
) -> float:
    """Return the gain of opening site j, and add to the extras, which the caller must clear."""
    nearest, first_cost, second_cost, _, extra = assignment
    gain: float = -node.fixed_cost[j]
    for k in range(by_site.start[j], by_site.start[j + 1]):
        i = by_site.client[k]
        cost = by_site.cost[k]
        gain += max(0.0, first_cost[i] - cost)
        extra[nearest[i]] += max(0.0, second_cost[i] - max(cost, first_cost[i]))
    return gain


@no_alloc
def _best_swap(
    node: Node, by_site: PairsBySite, assignment: Assignment, j: int | np.intp, cheapest: int
) -> tuple[float, int]:
    """Return the change in cost from the best swap that opens site j, and the site that it closes.

    That is `cheapest`, the site of least loss, unless one that shares clients with j does better.
    """
    nearest, _, _, loss, extra = assignment
    first = by_site.start[j]
    end = by_site.start[j + 1]
    site_count = len(loss) - 1
    gain = try_opening(node, by_site, assignment, j)

    # Read and clear the extras by way of j's clients or of all the sites, whichever are fewer.
    leaving = cheapest
    least_loss = loss[cheapest]
    if end - first < site_count:
        for k in range(first, end):
            site = nearest[by_site.client[k]]
            if extra[site] > 0.0:
                if loss[site] - extra[site] < least_loss:
                    leaving = site
                    least_loss = loss[site] - extra[site]
                extra[site] = 0.0
    else:
        for rival in range(site_count):
            if extra[rival] > 0.0 and loss[rival] - extra[rival] < least_loss:
                leaving = rival
                least_loss = loss[rival] - extra[rival]
            extra[rival] = 0.0
    return float(least_loss - gain), leaving
