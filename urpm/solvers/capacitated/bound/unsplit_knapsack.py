"""The best packing of one site's knapsack where no item may be split.

Any packing is the greedy one with some *removals* and some *additions*. Put a price on capacity:
the ratio of profit to weight of the *critical* item, which is the first that did not fit. A change
to an item then has a *loss*, |profit − price × weight|. A packing makes as much as the best one of
split items, less the losses of its changes and the price of the capacity that it leaves spare.

So only sets of changes with a small loss matter. Those of removals and of additions are listed
apart, and each of one list is tried with each of the other (Horowitz and Sahni, 1974). Unlike a
depth-first search, that takes few branches which the processor cannot foresee.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.knapsack import GreedyPacking, Items, swap_items

# Where the two lists start. The first set of each is the empty one.
_NO_REMOVALS = 0
_NO_ADDITIONS = params.MOST_CHANGE_SETS

_TRIALS_PER_WORK = 2  # trying two sets together is quicker than reading a pair


class ChangeSets(NamedTuple):
    """Scratch space for the list of sets of removals, and after it that of sets of additions."""

    loss: Floats  # [set]
    weight: Floats  # [set] what it adds to the knapsack, which is negative for removals
    item: Ints  # [set] its item that is farthest from the critical one
    rest: Ints  # [set] the set of its other items
    chain: Ints  # the items of one set, while they are moved


class BestChanges(NamedTuple):
    """The outcome of a search: the sets that turn the greedy packing into the best one."""

    profit: float  # infinite if the search gave up
    removals: int
    additions: int
    work: int


@inner
def empty_change_sets() -> ChangeSets:
    count = 2 * params.MOST_CHANGE_SETS
    sets = ChangeSets(
        loss=np.empty(count),
        weight=np.empty(count),
        item=np.empty(count, np.uint32),
        rest=np.empty(count, np.uint32),
        chain=np.empty(params.MOST_ITEMS, np.uint32),
    )
    for empty_set in (_NO_REMOVALS, _NO_ADDITIONS):
        sets.loss[empty_set] = 0.0
        sets.weight[empty_set] = 0.0
    return sets


@inlined
def search_unsplit(
    items: Items, sets: ChangeSets, greedy: GreedyPacking, to_beat: float
) -> BestChanges:
    """Find the best packing of sorted items, of which the greedy one leaves some out.

    If none makes more than `to_beat`, that is returned as the profit. No item is moved.
    """
    first, critical, end, greedy_profit, spare = greedy
    best_profit = max(greedy_profit, to_beat)
    removals, additions = _NO_REMOVALS, _NO_ADDITIONS
    price = items.ratio[critical]
    split_profit = greedy_profit + price * spare
    least_loss = split_profit - best_profit
    work = end - first

    # The two lists take turns to grow by an item, outwards from the critical one.
    growing_start = _NO_ADDITIONS
    growing_end = growing_start + 1
    item = critical
    other_start = _NO_REMOVALS
    other_end = other_start + 1
    other_item = critical - 1
    sign = 1  # of the change in weight, and of the step to the list's next item
    for _ in range(2 * max(end - critical, critical - first)):
        if least_loss <= 0.0:
            break
        if first <= item < end:
            weight = sign * items.weight[np.uint32(item)]
            loss = price * weight - sign * items.profit[np.uint32(item)]
            if loss < least_loss:
                old_end = growing_end
                old_count = old_end - growing_start
                if 2 * old_count > params.MOST_CHANGE_SETS or work > params.KNAPSACK_WORK:
                    return BestChanges(np.inf, _NO_REMOVALS, _NO_ADDITIONS, work)
                growing_end = _extend_sets(
                    sets, growing_start, old_end, item, weight, loss, least_loss
                )
                trials = (growing_end - old_end) * (other_end - other_start)
                work += old_count + trials // _TRIALS_PER_WORK
                for new_set in range(old_end, growing_end):
                    new_loss = sets.loss[np.uint32(new_set)]
                    new_spare = spare - sets.weight[np.uint32(new_set)]
                    for other_set in range(other_start, other_end):
                        left_spare = new_spare - sets.weight[np.uint32(other_set)]
                        total_loss = new_loss + sets.loss[np.uint32(other_set)] + price * left_spare
                        # One test for "it fits, and is no worse", since that is seldom true.
                        if max(-left_spare, total_loss - least_loss) <= 0.0:
                            least_loss = total_loss
                            best_profit = split_profit - total_loss
                            removals = min(new_set, other_set)
                            additions = max(new_set, other_set)
        growing_start, other_start = other_start, growing_start
        growing_end, other_end = other_end, growing_end
        item, other_item = other_item, item + sign
        sign = -sign
    return BestChanges(best_profit, removals, additions, work)


@inlined
def _extend_sets(
    sets: ChangeSets, start: int, end: int, item: int, weight: float, loss: float, too_much: float
) -> int:
    """Append each set of a list with one more item, unless it loses `too_much`. Return the end."""
    for old in range(np.uint32(start), np.uint32(end)):
        new = np.uint32(end)  # it is written in any case, which is quicker than a branch
        new_loss = sets.loss[old] + loss
        sets.loss[new] = new_loss
        sets.weight[new] = sets.weight[old] + weight
        sets.item[new] = item
        sets.rest[new] = old
        end += new_loss < too_much
    return end


@inlined
def apply_changes(items: Items, sets: ChangeSets, critical: int, best: BestChanges) -> int:
    """Move the items of the best packing to the front of their range, and return where they end."""
    taken_end = critical
    for changes in (best.removals, best.additions):
        count = 0
        link = changes
        while link != _NO_REMOVALS and link != _NO_ADDITIONS:
            sets.chain[count] = sets.item[link]
            link = sets.rest[link]
            count += 1
        # The nearest to the critical item goes first, so that no swap disturbs one that is to come.
        for place in range(count - 1, -1, -1):
            item = sets.chain[place]
            if item < critical:
                taken_end -= 1
                swap_items(items, item, taken_end)
            else:
                swap_items(items, item, taken_end)
                taken_end += 1
    return taken_end
