"""Whether p sites can cover some clients, decided by an integer program.

A `matrix` is sparse [client, site] in compressed rows, with a 1 where the site covers the client.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.stop import Stop
from urpm.solvers.covering.covers import rows_sharing_no_site
from urpm.solvers.mip.availability import has_or_tools

_COSTLY_HEURISTICS = (
    "alns", "clique", "conflictdiving", "farkasdiving", "feaspump",
    "locks", "rens", "rins", "shiftandpropagate", "vbounds",
)  # fmt: skip
_PROVING_SETTINGS = (
    *(f"heuristics/{name}/freq = -1" for name in _COSTLY_HEURISTICS),
    "separating/maxroundsroot = 5",
    "separating/maxrounds = 0",
    "separating/aggregation/freq = -1",
    "separating/gomory/freq = -1",
    "branching/pscost/priority = 100000",
)
"""SCIP is asked only once a search for a cover has failed, so there is seldom one to find. Without
its own searches, its dense cuts and its strong branching, it proves that several times sooner."""
_ANY_COVER_GAP = 1e9  # the first cover that is small enough will do
_ROOT_NODES = 100  # about what a program's root costs, so that it is not begun with work for fewer
_ENDLESS_NODES = 2**31 - 1
_SITES_COMPARED_AT_ONCE = 256  # with all the others; it bounds the memory


class Verdict(NamedTuple):
    """A cover, or a proof that there is none. With neither, the question is undecided."""

    sites: Ints | None
    is_impossible: bool = False


def cover_exactly(matrix: Any, p: int, work: float, stop: Stop) -> Verdict:
    """Decide whether at most p sites can cover every row.

    `work` is the most that the integer program may take, as its nodes times its pairs.
    """
    if not np.diff(matrix.indptr).all() or len(rows_sharing_no_site(matrix)) > p:
        return Verdict(None, is_impossible=True)
    sites = _undominated_sites(matrix, stop)
    if len(sites) <= p:
        return Verdict(sites)
    entries = matrix[:, sites].tocoo()
    node_limit = int(min(work / entries.nnz, _ENDLESS_NODES))
    if node_limit < _ROOT_NODES or stop or not has_or_tools():
        return Verdict(None)
    from urpm.solvers.mip.program import Program

    program = Program(len(sites), None, np.ones(len(sites)), settings=_PROVING_SETTINGS)
    program.require_sum(np.arange(len(sites)), 0, p)
    program.require(entries.row, entries.col, 1.0, 1, math.inf)
    chosen, bound = program.solve(_ANY_COVER_GAP, stop, node_limit)
    if chosen is None:
        return Verdict(None, is_impossible=bound == math.inf)
    return Verdict(sites[chosen])


def _undominated_sites(matrix: Any, stop: Stop) -> Ints:
    """Return the sites whose clients no other site covers all of. Of equals, the first stays.

    After `stop`, some dominated sites stay too.
    """
    by_site = matrix.T.tocsr()
    client_counts = np.diff(by_site.indptr)
    clients_of_site = np.split(by_site.indices, by_site.indptr[1:-1])
    last_to_first = np.flatnonzero(client_counts)[::-1].tolist()
    first_with_clients = {clients_of_site[j].tobytes(): j for j in last_to_first}
    sites = np.array(sorted(first_with_clients.values()))
    distinct = by_site[sites]
    by_client = distinct.T.tocsr()
    is_dominated = np.zeros(len(sites), bool)
    for first in range(0, len(sites), _SITES_COMPARED_AT_ONCE):
        if stop:
            break
        overlap = (distinct[first : first + _SITES_COMPARED_AT_ONCE] @ by_client).tocoo()
        site = first + overlap.row  # a place in `sites`, as `overlap.col` is
        is_subset = (overlap.data == client_counts[sites[site]]) & (site != overlap.col)
        is_dominated[site[is_subset]] = True
    return sites[~is_dominated]
