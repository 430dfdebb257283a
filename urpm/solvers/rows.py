"""Each client's cheapest sites, and whether they fit in memory.

A *pair* is one client with one site. A client's *row* lists its pairs in order of cost, and is cut
at a *row limit*. Solvers work on rows, since a good plan serves nearly every client from nearby.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.memory import memory_limit, require_memory
from urpm.runs.thread_team import map_in_team

LEAST_LIMIT = np.finfo(float).tiny  # the least row limit, since 0 marks a client with no demand
_BYTES_PER_PAIR = 36  # 12 in each of three copies: the rows, a tree's node and a local search


class Rows(NamedTuple):
    """Each client's cheapest sites, in compressed rows sorted by cost.

    No site outside row i costs less than `row_limit[i]`. Letting the client pay that in place of
    using a site therefore relaxes the problem, and any bound on the rows is a true bound.
    """

    start: Ints  # [client + 1] row i has the pairs from start[i] up to start[i + 1]
    site: Ints  # [pair]
    cost: Floats  # [pair]
    row_limit: Floats  # [client]


def rows_of_pairs(client: Ints, site: Ints, cost: Floats, limit: Floats) -> Rows:
    """Return the rows of those listed pairs that cost less than their client's limit."""
    from urpm.solvers.row_kernels import listed_pairs, sorted_rows

    client, site, cost = listed_pairs(client, site, cost, limit)
    return Rows(*sorted_rows(client, site, cost, len(limit)), limit)


def join_rows(groups: Sequence[Ints], group_rows: Sequence[Rows], limit: Floats) -> Rows:
    """Return the rows of all the clients, given those of `groups` that hold each client once."""
    from urpm.solvers.row_kernels import copy_rows

    start = np.zeros(len(limit) + 1, np.uint32)
    for clients, rows in zip(groups, group_rows, strict=True):
        start[clients + 1] = np.diff(rows.start)
    np.cumsum(start, out=start)
    site = np.empty(start[-1], np.uint32)
    cost = np.empty(start[-1])

    def copy_group(k: int) -> None:
        rows = group_rows[k]
        copy_rows(rows.start, rows.site, rows.cost, start[groups[k]], site, cost)

    list(map_in_team(copy_group, range(len(group_rows))))
    return Rows(start, site, cost, limit)


def pair_matrix(rows: Rows, is_marked: Flags, shape: tuple[int, int]) -> Any:
    """Return a sparse [client, site] matrix with a 1 for each pair of the rows that is marked."""
    from scipy.sparse import csr_array

    start = np.append(0, np.cumsum(is_marked))[rows.start]
    site = rows.site[is_marked].astype(np.int64)
    return csr_array((np.ones(start[-1]), site, start), shape=shape)


def pairs_that_fit() -> float:
    """Return about how many pairs a search can hold within the memory limit."""
    return memory_limit() / _BYTES_PER_PAIR


def require_memory_for_pairs(pair_count: int, shape: tuple[int, int]) -> None:
    """Raise an error if a search could not hold this many pairs.

    `shape` is (clients, sites), for the message. With a larger p, rows are cut shorter.
    """
    require_memory(
        _BYTES_PER_PAIR * pair_count,
        f"The nearby sites of {shape[0]:,} clients among {shape[1]:,} sites",
        "List fewer candidates under `sites`, or raise p.",
    )
