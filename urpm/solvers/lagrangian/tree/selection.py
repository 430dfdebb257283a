"""Selection, since NumPy's partition and sort are slow for numba to compile."""

import numpy as np

from urpm.compiling.jit import inner
from urpm.model.arrays import Floats, Ints


@inner
def smallest(values: Floats, count: int) -> Ints:
    """Flags for the `count` smallest values, by Hoare's selection; earlier ones win ties."""
    flags = np.zeros(len(values), np.uint8)
    if count == 0:
        return flags
    order, low, high = values.copy(), 0, len(values) - 1
    while low < high:
        pivot, left, right = order[count - 1], low, high
        while left <= right:
            while order[left] < pivot:
                left += 1
            while order[right] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        if right < count - 1:
            low = left
        if left > count - 1:
            high = right
    last = order[count - 1]
    for j in range(len(values)):
        if values[j] < last:
            flags[j] = 1
            count -= 1
    for j in range(len(values)):
        if count > 0 and values[j] == last:
            flags[j] = 1
            count -= 1
    return flags
