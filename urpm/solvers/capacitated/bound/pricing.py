"""The Lagrangian bound at given multipliers, under capacities.

With a multiplier λ_i on each client, site j has a knapsack. Its *items* are the clients with
c_ij < λ_i, each with the profit λ_i − c_ij and with its load as a weight. The site's reduced cost
ρ_j is its fixed cost less the most that its knapsack can make. No plan costs less than Σλ_i plus
the ρ_j of the best sites to open. *Work* counts the items read.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.knapsack import (
    Items,
    empty_items,
    pack_fractional,
    pack_unsplit,
)
from urpm.solvers.capacitated.subproblem import Subproblem
from urpm.solvers.lagrangian.parameters import BOUND_ROUNDING
from urpm.solvers.lagrangian.tree.selection import flag_smallest


class Knapsacks(NamedTuple):
    """Every site's knapsack, as the last call of `price_sites` left it."""

    items: Items
    first: Ints  # [site] where its items start
    end: Ints  # [site] where they end
    total_profit: Floats  # [site] of all its items
    total_weight: Floats  # [site] of all its items
    taken: Ints  # [site] how many of its items, from the first, it takes in full
    fraction: Floats  # [site] how much it takes of the item after those
    reduced_cost: Floats  # [site] its ρ
    chosen: Ints  # [site] whether the bound opens it


@inner
def empty_knapsacks(node: Subproblem) -> Knapsacks:
    """Return knapsacks in which each site has space for an item from each of its pairs."""
    site_count = len(node.sites)
    first = np.zeros(site_count + 1, np.int64)
    for j in node.site:
        first[j + 1] += 1
    for j in range(site_count):
        first[j + 1] += first[j]
    return Knapsacks(
        items=empty_items(len(node.site)),
        first=first,
        end=np.zeros(site_count, np.int64),
        total_profit=np.zeros(site_count),
        total_weight=np.zeros(site_count),
        taken=np.zeros(site_count, np.int64),
        fraction=np.zeros(site_count),
        reduced_cost=np.zeros(site_count),
        chosen=np.zeros(site_count, np.uint8),
    )


@inner
def price_sites(
    node: Subproblem, multiplier: Floats, sacks: Knapsacks, is_lazy: np.bool_
) -> tuple[float, int]:
    """Solve the knapsacks at these multipliers, choose sites, and return the bound and the work.

    If `is_lazy`, a site that is shown to be worse than all those that the last call chose gets only
    a lower bound on its ρ, which spares solving its knapsack exactly.
    """
    site_count = len(node.sites)
    work = _gather_items(node, multiplier, sacks)
    # Where the number of sites may vary, any negative ρ could be chosen.
    to_beat = -np.inf if node.fewest_new == node.most_new else 0.0
    for j in range(site_count):
        if sacks.chosen[j]:
            work += _pack_site(node, sacks, j, np.inf)
            if not node.is_open[j]:
                to_beat = max(to_beat, sacks.reduced_cost[j])
    rank = np.empty(site_count)  # the least are chosen, and the open sites before all
    open_count = 0
    negative_count = 0
    for j in range(site_count):
        if not sacks.chosen[j]:
            work += _pack_site(node, sacks, j, to_beat if is_lazy else np.inf)
        rank[j] = -np.inf if node.is_open[j] else sacks.reduced_cost[j]
        open_count += node.is_open[j] != 0
        negative_count += -np.inf < rank[j] < 0.0
    new_count = min(node.most_new, max(node.fewest_new, negative_count))
    chosen = flag_smallest(rank, open_count + new_count)

    bound = node.offset
    for i in range(len(multiplier)):
        bound += multiplier[i]
    size_of_terms = abs(bound)
    for j in range(site_count):
        sacks.chosen[j] = chosen[j]
        if chosen[j]:
            bound += sacks.reduced_cost[j]
            size_of_terms += abs(sacks.reduced_cost[j]) + 2 * node.fixed_cost[j]
    work += params.PLACE_WORK * (site_count + len(multiplier))
    return bound - BOUND_ROUNDING * size_of_terms, work


@no_alloc
def _gather_items(node: Subproblem, multiplier: Floats, sacks: Knapsacks) -> int:
    """Give each site an item for each client whose multiplier is above its cost. Count them."""
    items, end = sacks.items, sacks.end
    for j in range(len(end)):
        end[j] = sacks.first[j]
        sacks.total_profit[j] = 0.0
        sacks.total_weight[j] = 0.0
    count = 0
    for i in range(len(multiplier)):
        load = node.load[i]
        for k in range(node.start[i], node.start[i + 1]):
            profit = multiplier[i] - node.cost[k]
            j = node.site[k]
            if profit <= 0.0:
                break
            slot = np.uint32(end[j])
            items.profit[slot] = profit
            items.weight[slot] = load
            items.pair[slot] = k
            end[j] += 1
            sacks.total_profit[j] += profit
            sacks.total_weight[j] += load
            count += 1
    return count


@no_alloc
def _pack_site(node: Subproblem, sacks: Knapsacks, j: int, to_beat: float) -> int:
    """Store site j's ρ and packing, and return the work.

    It takes all the items, then the best fractional packing, and then the best unsplit one. Each is
    a closer lower bound on ρ, and it stops at one that is exact or above `to_beat`.
    """
    first = sacks.first[j]
    end = sacks.end[j]
    capacity = node.capacity[j]
    fixed_cost = node.fixed_cost[j]
    profit = sacks.total_profit[j]
    taken = end - first
    fraction = 0.0
    work = 0
    if sacks.total_weight[j] > capacity and fixed_cost - profit <= to_beat:
        profit, taken, fraction, _, work = pack_fractional(sacks.items, first, end, capacity)
        is_small = end - first <= params.MOST_ITEMS
        if not node.is_split and fraction > 0.0 and is_small and fixed_cost - profit <= to_beat:
            profit, taken, fraction, _, search_work = pack_unsplit(
                sacks.items, first, end, capacity
            )
            work += search_work
    sacks.reduced_cost[j] = fixed_cost - profit
    sacks.taken[j] = taken
    sacks.fraction[j] = fraction
    return work
