"""The array types that urpm's signatures use, and small helpers for arrays of indices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]
"""Integers of any width. Kernels index with uint32, to spare numba its negative-index checks."""
Flags = NDArray[np.bool_]


def offsets(sorted_keys: Ints, count: int) -> Ints:
    """Return where each of the keys 0..count-1 starts in a sorted array, and where the last ends.

    These are the row starts of a compressed sparse matrix: key k fills `start[k]:start[k + 1]`.
    """
    return np.searchsorted(sorted_keys, np.arange(count + 1)).astype(np.uint32)


def sorted_union(*indices: Ints) -> Ints:
    """Return each index that is in any of the arrays once, in rising order.

    Counting them is far quicker than `np.unique`, which hashes.
    """
    counts = np.bincount(np.concatenate(indices).astype(np.intp))
    return np.flatnonzero(counts)


def row_ranks(rows: Ints) -> Ints:
    """Return each row's rank among the distinct rows, in dictionary order.

    No entry may be under -1. Each row is compared as one string of big-endian bytes, because
    NumPy's own ways take seconds on long rows and cannot compare empty ones.
    """
    digits = np.zeros((len(rows), rows.shape[1] + 1), ">u4")  # a leading 0, so that none is empty
    digits[:, 1:] = rows + 1
    row_bytes = digits.view(f"V{digits.itemsize * digits.shape[1]}").ravel()
    _, ranks = np.unique(row_bytes, return_inverse=True)
    return ranks


def places_in_runs(sizes: Ints) -> tuple[Ints, Ints]:
    """Return each member's run and its place in it, for runs of these sizes laid end to end.

    Sizes of 2, 0 and 3 give the runs 0 0 2 2 2 and the places 0 1 0 1 2.
    """
    run = np.repeat(np.arange(len(sizes)), sizes)
    starts = np.cumsum(sizes) - sizes
    return run, np.arange(len(run)) - starts[run]
