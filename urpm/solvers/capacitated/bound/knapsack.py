"""One site's knapsack: the clients that it would take, at a profit of λ_i − c_ij each."""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params


class Items(NamedTuple):
    """Each site's items lie together. Packing moves those that it takes to the front."""

    profit: Floats
    weight: Floats
    pair: Ints
    path: Ints  # scratch: the items that the search is trying,
    best: Ints  # and the best that it has found


class Packing(NamedTuple):
    profit: float  # no packing makes more
    taken: int
    part: float  # of the item after those
    price: float  # of a unit of room
    work: int


@inner
def room_for_items(count: int) -> Items:
    path, best = np.empty(params.MOST_ITEMS, np.int64), np.empty(params.MOST_ITEMS, np.int64)
    return Items(np.empty(count), np.empty(count), np.empty(count, np.int64), path, best)


@no_alloc
def pack_parts(items: Items, first: int, end: int, room: float) -> Packing:
    """Where items may be split. Selection finds the critical one (Balas and Zemel, 1980)."""
    profit, weight, low, high, total = items.profit, items.weight, first, end, 0.0
    while low < high:
        _swap(items, (low + high) // 2, high - 1)
        pivot_profit, pivot_weight = profit[high - 1], weight[high - 1]
        middle, gained, used = low, 0.0, 0.0
        for k in range(low, high - 1):
            better, worse = profit[k] * pivot_weight, pivot_profit * weight[k]
            if better > worse or (better == worse and k & 1):  # equals go to both sides
                gained, used = gained + profit[k], used + weight[k]
                _swap(items, k, middle)
                middle += 1
        _swap(items, middle, high - 1)
        if used > room:
            high = middle
        elif used + pivot_weight > room:
            part, price = (room - used) / pivot_weight, pivot_profit / pivot_weight
            total += gained + part * pivot_profit
            return Packing(total, middle - first, part, price, 4 * (end - first))
        else:
            total, room, low = total + gained + pivot_profit, room - used - pivot_weight, middle + 1
    return Packing(total, low - first, 0.0, 0.0, 4 * (end - first))


@no_alloc
def sort_items(items: Items, first: int, end: int) -> None:
    """By profit for each unit of weight, the best first."""
    profit, weight, pair = items.profit, items.weight, items.pair
    for k in range(first + 1, end):
        own_profit, own_weight, own_pair, at = profit[k], weight[k], pair[k], k
        while at > first and profit[at - 1] * own_weight < own_profit * weight[at - 1]:
            profit[at], weight[at], pair[at] = profit[at - 1], weight[at - 1], pair[at - 1]
            at -= 1
        profit[at], weight[at], pair[at] = own_profit, own_weight, own_pair


@no_alloc
def search_whole(items: Items, first: int, end: int, room: float) -> tuple[float, int, int]:
    """The best whole items among sorted ones, depth first (Horowitz and Sahni, 1974).

    Returns their profit, which is infinite if the search gave up; how many of `items.best` they
    fill; and the work.
    """
    profit, weight, path = items.profit, items.weight, items.path
    most, size, work, depth, total, k = 0.0, 0, 0, 0, 0.0, first
    while work < params.KNAPSACK_WORK:
        last, gained, left = k, total, room
        while last < end and weight[last] <= left:
            gained, left, last = gained + profit[last], left - weight[last], last + 1
        work += 3 + last - k
        if gained + (left * profit[last] / weight[last] if last < end else 0.0) > most:
            for taken in range(k, last):
                path[depth] = taken
                depth += 1
            total, room, k = gained, left, last + 1
            while k < end and weight[k] > room:
                k += 1
            if k < end:
                continue
            if total > most:
                most, size = total, depth
                for place in range(depth):
                    items.best[place] = path[place]
        if depth == 0:
            return most, size, work
        depth -= 1
        total, room, k = total - profit[path[depth]], room + weight[path[depth]], path[depth] + 1
    return np.inf, 0, work


@no_alloc
def pack_whole(items: Items, first: int, end: int, room: float) -> Packing:
    """Where items may not be split; but if that takes too long, as if they might."""
    sort_items(items, first, end)
    profit, size, work = search_whole(items, first, end, room)
    if profit == np.inf:
        parts = pack_parts(items, first, end, room)
        return Packing(parts.profit, parts.taken, parts.part, parts.price, work)
    for place in range(size):
        _swap(items, first + place, items.best[place])
    return Packing(profit, size, 0.0, 0.0, work + 4 * (end - first))


@no_alloc
def _swap(items: Items, one: int, other: int) -> None:
    profit, weight, pair = items.profit, items.weight, items.pair
    profit[one], profit[other] = profit[other], profit[one]
    weight[one], weight[other] = weight[other], weight[one]
    pair[one], pair[other] = pair[other], pair[one]
