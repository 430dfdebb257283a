"""Tell apart whole numbers below a known size, where possible without sorting them."""

import numpy as np

from urpm.model.arrays import Ints

_SLOTS_PER_NUMBER = 8  # up to here, a slot for each possible number is quicker than a sort


def first_of_each(numbers: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct numbers in rising order, and where each first occurs. Negative ones drop out."""
    if size > _SLOTS_PER_NUMBER * len(numbers):
        distinct, first = np.unique(numbers, return_index=True)
        return distinct[distinct >= 0], first[distinct >= 0]
    slots = np.full(size + 1, len(numbers))  # the last is for the negative ones
    np.minimum.at(slots, np.maximum(numbers, -1), np.arange(len(numbers)))
    present = np.flatnonzero(slots[:-1] < len(numbers))
    return present, slots[present]


def in_order_seen(numbers: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct numbers in the order in which they occur, and each number's place among them."""
    is_first = np.zeros(len(numbers), bool)
    is_first[first_of_each(numbers, size)[1]] = True
    seen, places = numbers[is_first], np.empty(size, int)
    places[seen] = np.arange(len(seen))
    return seen, places[numbers]
