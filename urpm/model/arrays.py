"""Array types, named for what they hold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]
"""Any integer width. Kernels index with uint32, which spares numba its negative-index checks."""
Flags = NDArray[np.bool_]


def offsets(sorted_keys: Ints, count: int) -> Ints:
    """Where each of the keys 0..count-1 starts in a sorted array, and where the last one ends."""
    return np.searchsorted(sorted_keys, np.arange(count + 1)).astype(np.uint32)


def sorted_union(*indices: Ints) -> Ints:
    """Each index once, in rising order. Flags are far quicker than `np.unique`, which hashes."""
    return np.flatnonzero(np.bincount(np.concatenate(indices).astype(np.intp)))


def row_ranks(rows: Ints) -> Ints:
    """Each row's place among the distinct ones, in dictionary order. No entry is under -1.

    NumPy's own ways take seconds on long rows, and cannot compare empty ones.
    """
    digits = np.zeros((len(rows), rows.shape[1] + 1), ">u4")
    digits[:, 1:] = rows + 1
    return np.unique(digits.view(f"V{4 * digits.shape[1]}").ravel(), return_inverse=True)[1]


def places_in_runs(sizes: Ints) -> tuple[Ints, Ints]:
    """Return each member's run and its place in it, for runs of these sizes laid end to end.

    Sizes of 2, 0 and 3 give the runs 0 0 2 2 2 and the places 0 1 0 1 2.
    """
    run = np.repeat(np.arange(len(sizes)), sizes)
    starts = np.cumsum(sizes) - sizes
    return run, np.arange(len(run)) - starts[run]
