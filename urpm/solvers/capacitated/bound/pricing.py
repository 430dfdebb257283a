"""The Lagrangian bound at given multipliers.

With a multiplier λ_i on each client, site j's reduced cost ρ_j is its fixed cost less the most
that its knapsack can make. No plan costs less than Σλ_i plus the ρ_j of the best sites to open.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.knapsack import Items, pack_parts, pack_whole, room_for_items
from urpm.solvers.capacitated.subproblem import Subproblem
from urpm.solvers.lagrangian.parameters import BOUND_ROUNDING
from urpm.solvers.lagrangian.tree.selection import smallest


class Knapsacks(NamedTuple):
    """What the last pricing found for each site."""

    items: Items
    first: Ints
    end: Ints
    profit: Floats
    weight: Floats  # of all its items
    taken: Ints
    part: Floats
    reduced_cost: Floats
    chosen: Ints


@inner
def empty_knapsacks(node: Subproblem) -> Knapsacks:
    sites = len(node.sites)
    first = np.zeros(sites + 1, np.int64)
    for j in node.site:
        first[j + 1] += 1
    for j in range(sites):
        first[j + 1] += first[j]
    end, taken, chosen = (
        np.zeros(sites, np.int64),
        np.zeros(sites, np.int64),
        np.zeros(sites, np.uint8),
    )
    profit, weight, part, cost = np.zeros(sites), np.zeros(sites), np.zeros(sites), np.zeros(sites)
    return Knapsacks(
        room_for_items(len(node.site)), first, end, profit, weight, taken, part, cost, chosen
    )


@inner
def price(
    node: Subproblem, multiplier: Floats, sacks: Knapsacks, is_lazy: np.bool_
) -> tuple[float, int]:
    """The bound and the work. If lazy, a site that cannot beat the last choice is only bounded."""
    sites, work = len(node.sites), _gather(node, multiplier, sacks)
    last_chosen = -np.inf if node.fewest == node.most else 0.0
    for j in range(sites):
        if sacks.chosen[j]:
            work += _pack(node, sacks, j, np.inf)
            if not node.is_open[j]:
                last_chosen = max(last_chosen, sacks.reduced_cost[j])
    rank, is_open, negative = np.empty(sites), 0, 0
    for j in range(sites):
        if not sacks.chosen[j]:
            work += _pack(node, sacks, j, last_chosen if is_lazy else np.inf)
        rank[j] = -np.inf if node.is_open[j] else sacks.reduced_cost[j]
        is_open += node.is_open[j] != 0
        negative += -np.inf < rank[j] < 0.0
    chosen = smallest(rank, is_open + min(node.most, max(node.fewest, negative)))
    bound = node.offset
    for i in range(len(multiplier)):
        bound += multiplier[i]
    size = abs(bound)
    for j in range(sites):
        sacks.chosen[j] = chosen[j]
        if chosen[j]:
            bound += sacks.reduced_cost[j]
            size += abs(sacks.reduced_cost[j]) + 2 * node.fixed_cost[j]
    return bound - BOUND_ROUNDING * size, work + params.PLACE_WORK * (sites + len(multiplier))


@no_alloc
def _gather(node: Subproblem, multiplier: Floats, sacks: Knapsacks) -> int:
    """Hand each site the clients that would pay more than it costs them."""
    items, end, count = sacks.items, sacks.end, 0
    for j in range(len(end)):
        end[j], sacks.profit[j], sacks.weight[j] = sacks.first[j], 0.0, 0.0
    for i in range(len(multiplier)):
        load = node.load[i]
        for k in range(node.start[i], node.start[i + 1]):
            profit, j = multiplier[i] - node.cost[k], node.site[k]
            if profit <= 0.0:
                break
            at = np.uint32(end[j])
            items.profit[at], items.weight[at], items.pair[at] = profit, load, k
            end[j] += 1
            sacks.profit[j] += profit
            sacks.weight[j] += load
            count += 1
    return count


@no_alloc
def _pack(node: Subproblem, sacks: Knapsacks, j: int, beaten_above: float) -> int:
    """Find ρ_j by ever closer bounds, until it is exact or shown to be above `beaten_above`."""
    first, end, room, fixed = sacks.first[j], sacks.end[j], node.room[j], node.fixed_cost[j]
    profit, taken, part, work = sacks.profit[j], end - first, 0.0, 0
    if sacks.weight[j] > room and fixed - profit <= beaten_above:
        profit, taken, part, _, work = pack_parts(sacks.items, first, end, room)
        is_small = end - first <= params.MOST_ITEMS
        if not node.is_split and part > 0.0 and is_small and fixed - profit <= beaten_above:
            profit, taken, part, _, more = pack_whole(sacks.items, first, end, room)
            work += more
    sacks.reduced_cost[j], sacks.taken[j], sacks.part[j] = fixed - profit, taken, part
    return work
