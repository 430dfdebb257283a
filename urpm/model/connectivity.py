"""The connected parts of a graph whose arcs are given by their numbered ends.

SciPy is imported only when it is needed, since it is slow to load.
"""

from typing import Any

import numpy as np

from urpm.model.arrays import Floats, Ints


def adjacency(tail: Ints, head: Ints, size: int) -> Any:
    """Return the arcs among `size` nodes as a sparse matrix, for SciPy's graph routines."""
    from scipy.sparse import csr_array

    ends = tail.astype(np.int32), head.astype(np.int32)
    return csr_array((np.ones(len(tail)), ends), shape=(size, size))


def weighted_adjacency(tail: Ints, head: Ints, lengths: Floats, size: int) -> Any:
    """Return arcs with their lengths as a sparse matrix, for SciPy's shortest paths.

    Parallel arcs stay apart, where SciPy's own constructors would add their lengths up.
    """
    from scipy.sparse import csr_array

    by_tail = np.argsort(tail, kind="stable")
    first_arc = np.searchsorted(tail[by_tail], np.arange(size + 1)).astype(np.int32)
    arcs = (lengths[by_tail], head[by_tail].astype(np.int32), first_arc)
    return csr_array(arcs, shape=(size, size))


def part_numbers(tail: Ints, head: Ints, size: int, *, directed: bool = False) -> Ints:
    """Return the number of each node's part, which is a set of nodes that can all reach each other.

    Unless `directed`, every arc can also be followed backwards.
    """
    from scipy.sparse.csgraph import connected_components

    arcs = adjacency(tail, head, size)
    return np.asarray(connected_components(arcs, directed=directed, connection="strong")[1])
