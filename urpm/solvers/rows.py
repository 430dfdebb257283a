"""Each client's cheapest sites, and whether memory has room for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.memory import memory_limit, require_memory
from urpm.runs.thread_team import map_in_team

LEAST_LIMIT = np.finfo(float).tiny  # of a row, since 0 marks a client with no demand
_BYTES_PER_PAIR = 36  # in the rows, in a node that is cut from them, and by site in a local search


class Rows(NamedTuple):
    """Each client's cheapest sites, in compressed rows sorted by cost.

    No site outside row i costs less than `row_limit[i]`. Letting the client pay that in place of
    using a site therefore relaxes the problem, and any bound on the rows is a true bound.
    """

    start: Ints
    site: Ints
    cost: Floats
    row_limit: Floats


def rows_of_pairs(client: Ints, site: Ints, cost: Floats, limit: Floats) -> Rows:
    """The rows of those pairs that cost less than their client's limit."""
    from urpm.solvers.row_kernels import listed_pairs, sorted_rows

    return Rows(*sorted_rows(*listed_pairs(client, site, cost, limit), len(limit)), limit)


def join_rows(members: Sequence[Ints], parts: Sequence[Rows], limit: Floats) -> Rows:
    """The rows of all the clients, from those of groups that hold each client once."""
    from urpm.solvers.row_kernels import place_rows

    start = np.zeros(len(limit) + 1, np.uint32)
    for clients, part in zip(members, parts, strict=True):
        start[clients + 1] = np.diff(part.start)
    np.cumsum(start, out=start)
    site, cost = np.empty(start[-1], np.uint32), np.empty(start[-1])

    def place(k: int) -> None:
        place_rows(*parts[k][:3], start[members[k]], site, cost)

    list(map_in_team(place, range(len(parts))))
    return Rows(start, site, cost, limit)


def pairs_that_fit() -> float:
    return memory_limit() / _BYTES_PER_PAIR


def require_memory_for_pairs(pairs: int, shape: tuple[int, int]) -> None:
    require_memory(
        _BYTES_PER_PAIR * pairs,
        f"The nearby sites of {shape[0]:,} clients among {shape[1]:,} sites",
        "List fewer candidates under `sites`, or raise p.",
    )
