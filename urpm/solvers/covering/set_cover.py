"""Whether p sites can cover every client, decided on a growing subset of the clients.

Few clients are hard to cover, so a small program usually settles it either way (Contardo, Iori and
Kramer, 2019).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Ints
from urpm.runs.stop import Stop
from urpm.solvers.mip.availability import has_or_tools
from urpm.solvers.solution import Plan


class Verdict(NamedTuple):
    plan: Plan | None
    is_impossible: bool = False  # with no plan either, it is undecided


def greedy(covers: Any, plan: Plan) -> Plan:
    """Adds sites to the plan until all are covered. `covers` is a sparse [client, site] matrix."""
    chosen, by_site = list(plan), covers.T.tocsr()
    waiting = _left_out(covers, chosen) / np.diff(covers.indptr)  # hard clients count for most
    while waiting.any():
        chosen.append(site := int((by_site @ waiting).argmax()))
        waiting[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]] = 0.0
    return tuple(sorted(chosen))


def cover_with(covers: Any, p: int, existing: Plan, hard: set[int], stop: Stop) -> Verdict:
    """At most p sites. The clients that prove hard are added to `hard`, for the next question."""
    if not np.diff(covers.indptr).all():
        return Verdict(None, is_impossible=True)
    needy, plan = _left_out(covers, list(existing)), greedy(covers, existing)
    if len(plan) <= p:
        return Verdict(plan)
    if p == len(existing):
        return Verdict(None, is_impossible=True)
    waiting = needy
    while not stop:
        hard.update(_far_apart(covers, waiting))
        clients = np.array(sorted(hard))
        found = _exactly(covers[clients[needy[clients]]], p - len(existing), stop)
        if found.plan is None:
            return found
        waiting = _left_out(covers, [*existing, *found.plan])
        if len(plan := greedy(covers, (*existing, *found.plan))) <= p:
            return Verdict(plan)
    return Verdict(None)


def _left_out(covers: Any, plan: list[int]) -> Flags:
    return np.asarray(covers @ np.bincount(plan, minlength=covers.shape[1]) == 0)


def _far_apart(covers: Any, waiting: Flags) -> list[int]:
    """Waiting clients that share no site, those with the fewest sites first."""
    taken, found = np.zeros(covers.shape[1], bool), []
    clients = np.flatnonzero(waiting)
    for client in clients[np.argsort(np.diff(covers.indptr)[clients], kind="stable")].tolist():
        sites = covers.indices[covers.indptr[client] : covers.indptr[client + 1]]
        if not taken[sites].any():
            taken[sites] = True
            found.append(client)
    return found


def _exactly(covers: Any, p: int, stop: Stop) -> Verdict:
    sites = _undominated(covers)
    if len(sites) <= p:
        return Verdict(tuple(sites.tolist()))
    if not has_or_tools():
        return Verdict(None)
    from urpm.solvers.mip.program import Program

    program, entries = Program(len(sites), p, np.zeros(len(sites))), covers[:, sites].tocoo()
    program.require(entries.row, entries.col, 1.0, 1, math.inf)
    chosen, bound = program.solve(0.0, stop)
    if chosen is None:
        return Verdict(None, is_impossible=bound == math.inf)
    return Verdict(tuple(sites[chosen].tolist()))


def _undominated(covers: Any) -> Ints:
    """The sites whose clients no other site has all of; of equal ones, the first."""
    by_site = covers.T.tocsr()
    sizes = np.diff(by_site.indptr)
    rows = np.split(by_site.indices, by_site.indptr[1:-1])
    distinct = {rows[j].tobytes(): j for j in np.flatnonzero(sizes)[::-1].tolist()}
    sites = np.array(sorted(distinct.values()))
    shared = (by_site[sites] @ by_site[sites].T).tocoo()
    is_inside = (shared.data == sizes[sites[shared.row]]) & (shared.row != shared.col)
    return np.delete(sites, shared.row[is_inside])
