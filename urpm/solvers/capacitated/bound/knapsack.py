"""One site's knapsack problem: which clients it would take, within its capacity.

An *item* is a client whose multiplier λ_i is above its cost c_ij at the site. Its profit is
λ_i − c_ij, and its weight is the client's load. Each function works on the items from `first` up to
`end`, and counts its *work* in items read.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params

_WORK_PER_ITEM = 4  # of selecting among the items, or of sorting them
_WORK_PER_STEP = 3  # of the depth-first search, beside the items that the step reads


class Items(NamedTuple):
    """The items of all the sites. Each site's lie together, and packing reorders them."""

    profit: Floats  # [item]
    weight: Floats  # [item]
    pair: Ints  # [item] the number of its pair of client and site
    path: Ints  # scratch: the items that the depth-first search is trying
    best_path: Ints  # scratch: the best such set that it has found


class Packing(NamedTuple):
    """A solution of one knapsack, whose items have been moved to the front of their range."""

    profit: float  # no packing makes more
    taken: int  # how many items are taken in full
    fraction: float  # how much is taken of the item after those
    capacity_price: float  # the profit that one more unit of capacity would bring
    work: int


@inner
def empty_items(count: int) -> Items:
    path = np.empty(params.MOST_ITEMS, np.int64)
    best_path = np.empty(params.MOST_ITEMS, np.int64)
    return Items(np.empty(count), np.empty(count), np.empty(count, np.int64), path, best_path)


@no_alloc
def pack_fractional(items: Items, first: int, end: int, capacity: float) -> Packing:
    """Return the best packing where items may be split.

    It takes those of most profit for their weight. Selection finds the critical one, which is
    split, without sorting (Balas and Zemel, 1980).
    """
    profit, weight = items.profit, items.weight
    work = _WORK_PER_ITEM * (end - first)
    low, high = first, end  # the items before `low` are taken, and those from `high` on are not
    total = 0.0
    while low < high:
        _swap(items, (low + high) // 2, high - 1)
        pivot_profit = profit[high - 1]
        pivot_weight = weight[high - 1]
        middle = low  # the items that are better than the pivot gather before this
        better_profit, better_weight = 0.0, 0.0
        for k in range(low, high - 1):
            item_side = profit[k] * pivot_weight  # the two ratios, cross-multiplied
            pivot_side = pivot_profit * weight[k]
            if item_side > pivot_side or (item_side == pivot_side and k & 1):  # equals go both ways
                better_profit += profit[k]
                better_weight += weight[k]
                _swap(items, k, middle)
                middle += 1
        _swap(items, middle, high - 1)
        if better_weight > capacity:
            high = middle
        elif better_weight + pivot_weight > capacity:
            fraction = (capacity - better_weight) / pivot_weight
            total += better_profit + fraction * pivot_profit
            return Packing(total, middle - first, fraction, pivot_profit / pivot_weight, work)
        else:
            total = total + better_profit + pivot_profit
            capacity = capacity - better_weight - pivot_weight
            low = middle + 1
    return Packing(total, low - first, 0.0, 0.0, work)


@no_alloc
def sort_items(items: Items, first: int, end: int) -> None:
    """Sort the items by profit for each unit of weight, the best first."""
    profit, weight, pair = items.profit, items.weight, items.pair
    for k in range(first + 1, end):
        moving_profit = profit[k]
        moving_weight = weight[k]
        moving_pair = pair[k]
        slot = k
        while slot > first and profit[slot - 1] * moving_weight < moving_profit * weight[slot - 1]:
            profit[slot] = profit[slot - 1]
            weight[slot] = weight[slot - 1]
            pair[slot] = pair[slot - 1]
            slot -= 1
        profit[slot] = moving_profit
        weight[slot] = moving_weight
        pair[slot] = moving_pair


@no_alloc
def search_unsplit(items: Items, first: int, end: int, capacity: float) -> tuple[float, int, int]:
    """Find the best set of unsplit items among sorted ones, depth first (Horowitz and Sahni, 1974).

    Return its profit, which is infinite if the search gave up; how many of `items.best_path` it
    fills; and the work. No item is moved.
    """
    profit, weight, path = items.profit, items.weight, items.path
    best_profit = 0.0
    best_size = 0
    work = 0
    depth = 0  # how many items are on the path
    path_profit = 0.0
    spare = capacity  # what the path leaves of it
    k = first  # the next item to try
    while work < params.KNAPSACK_WORK:
        # Extend the path greedily. A fraction of the first item that does not fit gives a bound.
        critical, greedy_profit, greedy_spare = k, path_profit, spare
        while critical < end and weight[critical] <= greedy_spare:
            greedy_profit += profit[critical]
            greedy_spare -= weight[critical]
            critical += 1
        work += _WORK_PER_STEP + critical - k
        fraction_profit = 0.0
        if critical < end:
            fraction_profit = greedy_spare * profit[critical] / weight[critical]
        if greedy_profit + fraction_profit > best_profit:
            for taken in range(k, critical):
                path[depth] = taken
                depth += 1
            path_profit, spare = greedy_profit, greedy_spare
            k = critical + 1
            while k < end and weight[k] > spare:
                k += 1
            if k < end:
                continue
            if path_profit > best_profit:
                best_profit, best_size = path_profit, depth
                for place in range(depth):
                    items.best_path[place] = path[place]
        if depth == 0:
            return best_profit, best_size, work
        # Put back the last item, and go on without it.
        depth -= 1
        path_profit -= profit[path[depth]]
        spare += weight[path[depth]]
        k = path[depth] + 1
    return np.inf, 0, work


@no_alloc
def pack_unsplit(items: Items, first: int, end: int, capacity: float) -> Packing:
    """Return the best packing of unsplit items or, if that takes too long, the fractional one."""
    sort_items(items, first, end)
    profit, size, work = search_unsplit(items, first, end, capacity)
    if profit == np.inf:
        split = pack_fractional(items, first, end, capacity)
        return Packing(split.profit, split.taken, split.fraction, split.capacity_price, work)
    for place in range(size):
        _swap(items, first + place, items.best_path[place])
    return Packing(profit, size, 0.0, 0.0, work + _WORK_PER_ITEM * (end - first))


@no_alloc
def _swap(items: Items, left: int, right: int) -> None:
    profit, weight, pair = items.profit, items.weight, items.pair
    profit[left], profit[right] = profit[right], profit[left]
    weight[left], weight[right] = weight[right], weight[left]
    pair[left], pair[right] = pair[right], pair[left]
