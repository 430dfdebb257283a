"""One site's knapsack problem: which clients it would take, within its capacity.

An *item* is a client whose multiplier λ_i is above its cost c_ij at the site. Its profit is
λ_i − c_ij, its weight is the client's load, and its *ratio* is its profit over its weight. Each
function works on the items from `first` up to `end`, and counts its *work* in items read.

This file has the packings that need no search. `unsplit_knapsack.py` has the one that does.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner, no_alloc
from urpm.model.arrays import Floats, Ints

_WORK_PER_ITEM = 4  # of selecting among the items


class Items(NamedTuple):
    """The items of all the sites. Each site's lie together, and packing reorders them."""

    profit: Floats  # [item]
    weight: Floats  # [item]
    ratio: Floats  # [item] only as `sort_items` left it
    pair: Ints  # [item] the number of its pair of client and site


class Packing(NamedTuple):
    """A solution of one knapsack, whose items have been moved to the front of their range."""

    profit: float  # no packing makes more
    taken: int  # how many items are taken in full
    fraction: float  # how much is taken of the item after those
    capacity_price: float  # the profit that one more unit of capacity would bring
    work: int


class GreedyPacking(NamedTuple):
    """The packing that takes sorted items in turn, until one does not fit."""

    first: int  # the first item
    critical: int  # the item that does not fit, or `end` if all do
    end: int
    profit: float
    spare: float  # the capacity that is left


@inner
def empty_items(count: int) -> Items:
    return Items(np.empty(count), np.empty(count), np.empty(count), np.empty(count, np.uint32))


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
        swap_items(items, (low + high) // 2, high - 1)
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
                swap_items(items, k, middle)
                middle += 1
        swap_items(items, middle, high - 1)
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


@inlined
def sort_items(items: Items, first: int, end: int) -> None:
    """Sort the items by ratio, the best first. It is quick if they are nearly in order."""
    profit, weight, ratio, pair = items
    for item in range(np.uint32(first), np.uint32(end)):
        moving_profit = profit[item]
        moving_weight = weight[item]
        moving_ratio = moving_profit / moving_weight
        moving_pair = pair[item]
        slot = np.uint32(item)
        while slot > first and ratio[np.uint32(slot - 1)] < moving_ratio:
            before = np.uint32(slot - 1)
            profit[slot] = profit[before]
            weight[slot] = weight[before]
            ratio[slot] = ratio[before]
            pair[slot] = pair[before]
            slot = before
        profit[slot] = moving_profit
        weight[slot] = moving_weight
        ratio[slot] = moving_ratio
        pair[slot] = moving_pair


@inlined
def pack_greedily(items: Items, first: int, end: int, capacity: float) -> GreedyPacking:
    """Return the greedy packing of items that are sorted."""
    critical = first
    profit = 0.0
    for item in range(np.uint32(first), np.uint32(end)):
        if items.weight[item] > capacity:
            break
        critical += 1
        profit += items.profit[item]
        capacity -= items.weight[item]
    return GreedyPacking(first, critical, end, profit, capacity)


@inlined
def swap_items(items: Items, left: int, right: int) -> None:
    profit, weight, _, pair = items
    profit[left], profit[right] = profit[right], profit[left]
    weight[left], weight[right] = weight[right], weight[left]
    pair[left], pair[right] = pair[right], pair[left]
