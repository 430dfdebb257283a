"""Selection of the smallest values in an array.

It is written out, since NumPy's partition and sort are slow for numba to compile.
"""

import numpy as np

from urpm.compiling.jit import inner
from urpm.model.arrays import Floats, Ints


@inner
def flag_smallest(values: Floats, count: int) -> Ints:
    """Return a flag for each value, set for the `count` smallest. Earlier values win ties."""
    flags = np.zeros(len(values), np.uint8)
    if count == 0:
        return flags

    # Hoare's selection moves the largest wanted value to its sorted place, count − 1.
    partitioned = values.copy()
    low = 0
    high = len(values) - 1
    while low < high:
        pivot = partitioned[count - 1]
        left, right = low, high
        while left <= right:
            while partitioned[left] < pivot:
                left += 1
            while partitioned[right] > pivot:
                right -= 1
            if left <= right:
                partitioned[left], partitioned[right] = partitioned[right], partitioned[left]
                left += 1
                right -= 1
        if right < count - 1:
            low = left
        if left > count - 1:
            high = right
    threshold = partitioned[count - 1]

    # Flag all the values below it, and then as many that equal it as are still wanted.
    for j in range(len(values)):
        if values[j] < threshold:
            flags[j] = 1
            count -= 1
    for j in range(len(values)):
        if count > 0 and values[j] == threshold:
            flags[j] = 1
            count -= 1
    return flags
