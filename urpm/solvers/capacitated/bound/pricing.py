"""The Lagrangian bound at given multipliers, under capacities.

With a multiplier λ_i on each client, site j has a knapsack. Its *items* are the clients with
c_ij < λ_i, each with the profit λ_i − c_ij and with its load as a weight. The site's reduced cost
ρ_j is its fixed cost less the most that its knapsack can make. No plan costs less than Σλ_i plus
the ρ_j of the best sites to open. *Work* counts the items read.

The multipliers move little from one call to the next, so each site keeps two things: its items in
their last order, which leaves little to sort, and the last price of its capacity, which shows at a
glance that most sites cannot be among the best.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.knapsack import (
    Items,
    Packing,
    empty_items,
    pack_fractional,
    pack_greedily,
    sort_items,
)
from urpm.solvers.capacitated.bound.unsplit_knapsack import (
    ChangeSets,
    apply_changes,
    empty_change_sets,
    search_unsplit,
)
from urpm.solvers.capacitated.subproblem import Subproblem
from urpm.solvers.lagrangian.parameters import BOUND_ROUNDING
from urpm.solvers.lagrangian.tree.selection import flag_smallest

_WORK_PER_SORTED_ITEM = 2


class Knapsacks(NamedTuple):
    """Every site's knapsack, as the last call of `price_sites` that solved it left it.

    A pair of client and site is *listed* at its site from the first time that it is an item.
    """

    items: Items
    change_sets: ChangeSets
    client: Ints  # [pair] if it is listed
    next_unlisted: Ints  # [client] its cheapest pair that is not listed
    listed: Ints  # the listed pairs, with each site's together
    first: Ints  # [site] where its listed pairs start, and also its items
    listed_end: Ints  # [site] where its listed pairs end
    end: Ints  # [site] where its items end
    taken: Ints  # [site] how many of its items, from the first, it takes in full
    fraction: Floats  # [site] how much it takes of the item after those
    capacity_price: Floats  # [site] what one more unit of capacity would bring, with split items
    reduced_cost: Floats  # [site] its ρ
    chosen: Ints  # [site] whether the bound opens it


@inner
def empty_knapsacks(node: Subproblem) -> Knapsacks:
    """Return knapsacks in which each site has space for an item from each of its pairs."""
    site_count = len(node.sites)
    pair_count = len(node.site)
    first = np.zeros(site_count + 1, np.int64)
    for j in node.site:
        first[j + 1] += 1
    for j in range(site_count):
        first[j + 1] += first[j]
    return Knapsacks(
        items=empty_items(pair_count),
        change_sets=empty_change_sets(),
        client=np.empty(pair_count, np.uint32),
        next_unlisted=node.start.copy(),
        listed=np.empty(pair_count, np.uint32),
        first=first,
        listed_end=first.copy(),
        end=np.zeros(site_count, np.int64),
        taken=np.zeros(site_count, np.int64),
        fraction=np.zeros(site_count),
        capacity_price=np.zeros(site_count),
        reduced_cost=np.zeros(site_count),
        chosen=np.zeros(site_count, np.uint8),
    )


@inner
def price_sites(
    node: Subproblem, multiplier: Floats, sacks: Knapsacks, is_lazy: np.bool_
) -> tuple[float, int]:
    """Solve the knapsacks at these multipliers, choose sites, and return the bound and the work.

    If `is_lazy`, a site's knapsack is left unsolved once it is shown to be no better than any of
    those that the last call chose.
    """
    site_count = len(node.sites)
    list_new_items(node, multiplier, sacks)
    work = params.PLACE_WORK * (site_count + len(multiplier))

    # Where the number of sites may vary, any negative ρ could be chosen.
    worst_chosen = -np.inf if node.fewest_new == node.most_new else 0.0
    contenders = np.empty(site_count, np.int64)  # the sites that may be the best to open
    contender_cost = np.empty(site_count)  # their ρ
    count = 0
    negative_count = 0
    for was_chosen in (1, 0):
        for j in range(site_count):
            if sacks.chosen[j] != was_chosen:
                continue
            to_beat = worst_chosen if is_lazy and not was_chosen else np.inf
            is_better, site_work = _price_site(node, multiplier, sacks, j, to_beat)
            work += site_work
            if is_better and not node.is_open[j]:
                contenders[count] = j
                contender_cost[count] = sacks.reduced_cost[j]
                count += 1
                negative_count += sacks.reduced_cost[j] < 0.0
                if was_chosen:
                    worst_chosen = max(worst_chosen, sacks.reduced_cost[j])
    new_count = min(node.most_new, max(node.fewest_new, negative_count))
    is_among_best = flag_smallest(contender_cost[:count], new_count)
    for j in range(site_count):
        sacks.chosen[j] = node.is_open[j]
    for place in range(count):
        sacks.chosen[contenders[place]] = is_among_best[place]

    bound = node.offset
    for i in range(len(multiplier)):
        bound += multiplier[i]
    size_of_terms = abs(bound)
    for j in range(site_count):
        if sacks.chosen[j]:
            bound += sacks.reduced_cost[j]
            size_of_terms += abs(sacks.reduced_cost[j]) + 2 * node.fixed_cost[j]
    return bound - BOUND_ROUNDING * size_of_terms, work


@inlined
def list_new_items(node: Subproblem, multiplier: Floats, sacks: Knapsacks) -> None:
    """List each pair that costs less than its client's multiplier, unless it is listed already."""
    for i in range(len(multiplier)):
        for k in range(sacks.next_unlisted[i], node.start[i + 1]):
            if node.cost[k] >= multiplier[i]:
                break
            j = node.site[k]
            sacks.listed[sacks.listed_end[j]] = k
            sacks.listed_end[j] += 1
            sacks.client[k] = i
            sacks.next_unlisted[i] += 1


@inlined
def _price_site(
    node: Subproblem, multiplier: Floats, sacks: Knapsacks, j: int, to_beat: float
) -> tuple[bool, int]:
    """Return whether site j's ρ is below `to_beat`, and the work. If so, store its packing."""
    needed_profit = node.fixed_cost[j] - to_beat
    listed_count = sacks.listed_end[j] - sacks.first[j]
    work = 0
    if to_beat < np.inf:
        work += listed_count
        if profit_ceiling(node, multiplier, sacks, j) <= needed_profit:
            return False, work
    packing = _pack_site(node, multiplier, sacks, j, needed_profit)
    sacks.reduced_cost[j] = node.fixed_cost[j] - packing.profit
    sacks.taken[j] = packing.taken
    sacks.fraction[j] = packing.fraction
    sacks.capacity_price[j] = packing.capacity_price
    return packing.profit > needed_profit, work + listed_count + packing.work


@inlined
def profit_ceiling(node: Subproblem, multiplier: Floats, sacks: Knapsacks, j: int) -> float:
    """Return what site j would make if it could buy and sell capacity at its last price.

    At any price, that is at least what its knapsack can make.
    """
    price = sacks.capacity_price[j]
    ceiling: float = price * node.capacity[j] if price > 0.0 else 0.0  # which may be infinite
    for place in range(np.uint32(sacks.first[j]), np.uint32(sacks.listed_end[j])):
        k = sacks.listed[place]
        i = sacks.client[k]
        gain = multiplier[i] - node.cost[k] - price * node.load[i]
        ceiling += gain if gain > 0.0 else 0.0
    return ceiling


@inlined
def _pack_site(
    node: Subproblem, multiplier: Floats, sacks: Knapsacks, j: int, needed_profit: float
) -> Packing:
    """Return site j's best packing. It means nothing unless it makes more than `needed_profit`.

    Items that may not be split are split all the same where they are too many, or too hard, to
    search. That still gives a bound.
    """
    items = sacks.items
    first = sacks.first[j]
    capacity = node.capacity[j]
    total_profit, total_weight = _gather_items(node, multiplier, sacks, j)
    end = sacks.end[j]
    if total_weight <= capacity:
        _relist_items(sacks, j)
        return Packing(total_profit, end - first, 0.0, 0.0, 0)
    if end - first > params.MOST_ITEMS:
        packing = pack_fractional(items, first, end, capacity)
        _relist_items(sacks, j)
        return packing

    sort_items(items, first, end)
    _relist_items(sacks, j)
    greedy = pack_greedily(items, first, end, capacity)
    critical = greedy.critical
    work = _WORK_PER_SORTED_ITEM * (end - first)
    if critical == end:  # only rounding had made them seem too heavy
        return Packing(greedy.profit, end - first, 0.0, 0.0, work)
    price = items.ratio[critical]
    if not node.is_split:
        best = search_unsplit(items, sacks.change_sets, greedy, needed_profit)
        work += best.work
        if best.profit < np.inf:
            taken_end = apply_changes(items, sacks.change_sets, critical, best)
            return Packing(best.profit, taken_end - first, 0.0, price, work)
    fraction = greedy.spare / items.weight[critical]
    split_profit = greedy.profit + fraction * items.profit[critical]
    return Packing(split_profit, critical - first, fraction, price, work)


@inlined
def _gather_items(
    node: Subproblem, multiplier: Floats, sacks: Knapsacks, j: int
) -> tuple[float, float]:
    """Make items of site j's listed pairs that have a profit. Return their profit and weight.

    The other pairs close up at the front of its list, and `_relist_items` must put the items back.
    """
    items = sacks.items
    end = np.uint32(sacks.first[j])
    idle_end = end
    total_profit = 0.0
    total_weight = 0.0
    for place in range(np.uint32(sacks.first[j]), np.uint32(sacks.listed_end[j])):
        k = sacks.listed[place]
        i = sacks.client[k]
        profit = multiplier[i] - node.cost[k]
        if profit > 0.0:
            items.profit[end] = profit
            items.weight[end] = node.load[i]
            items.pair[end] = k
            end = np.uint32(end + 1)
            total_profit += profit
            total_weight += node.load[i]
        else:
            sacks.listed[idle_end] = k
            idle_end = np.uint32(idle_end + 1)
    sacks.end[j] = end
    return total_profit, total_weight


@inlined
def _relist_items(sacks: Knapsacks, j: int) -> None:
    """Write the pairs of site j's items, in their present order, at the back of its list."""
    idle_count = sacks.listed_end[j] - sacks.end[j]
    for item in range(np.uint32(sacks.first[j]), np.uint32(sacks.end[j])):
        sacks.listed[np.uint32(item + idle_count)] = sacks.items.pair[item]
