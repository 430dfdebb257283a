"""Whether p sites can cover every client, decided on a growing subset of the clients.

Few clients are hard to cover, so a small integer program on those usually settles it either way
(Contardo, Iori and Kramer, 2019). Throughout, `covers` is a sparse [client, site] matrix in
compressed rows, with a 1 where the site covers the client.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Ints
from urpm.runs.stop import Stop
from urpm.solvers.mip.availability import has_or_tools
from urpm.solvers.solution import Plan


class Verdict(NamedTuple):
    """A cover, or a proof that there is none. With neither, the question is undecided."""

    plan: Plan | None
    is_impossible: bool = False


def greedy_cover(covers: Any, plan: Plan) -> Plan:
    """Return the plan with sites added, the most useful first, until every client is covered.

    A client counts for more the fewer sites can cover it.
    """
    sites = list(plan)
    by_site = covers.T.tocsr()
    urgency = _uncovered(covers, sites) / np.diff(covers.indptr)
    while urgency.any():
        site = int((by_site @ urgency).argmax())
        sites.append(site)
        urgency[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]] = 0.0
    return tuple(sorted(sites))


def find_cover(covers: Any, p: int, existing: Plan, hard_clients: set[int], stop: Stop) -> Verdict:
    """Decide whether at most p sites, `existing` included, can cover every client.

    Each round covers the `hard_clients` exactly, and completes that plan greedily. If it needs too
    many sites, more clients join the set, which the caller may keep for its next question.
    """
    if not np.diff(covers.indptr).all():
        return Verdict(None, is_impossible=True)
    needs_new_site = _uncovered(covers, list(existing))
    plan = greedy_cover(covers, existing)
    if len(plan) <= p:
        return Verdict(plan)
    if p == len(existing):
        return Verdict(None, is_impossible=True)
    is_uncovered = needs_new_site
    while not stop:
        hard_clients.update(_clients_sharing_no_site(covers, is_uncovered))
        clients = np.array(sorted(hard_clients))
        verdict = _cover_exactly(covers[clients[needs_new_site[clients]]], p - len(existing), stop)
        if verdict.plan is None:
            return verdict
        is_uncovered = _uncovered(covers, [*existing, *verdict.plan])
        plan = greedy_cover(covers, (*existing, *verdict.plan))
        if len(plan) <= p:
            return Verdict(plan)
    return Verdict(None)


def _uncovered(covers: Any, plan: list[int]) -> Flags:
    """Return a flag for each client, set if no site of the plan covers it."""
    return np.asarray(covers @ np.bincount(plan, minlength=covers.shape[1]) == 0)


def _clients_sharing_no_site(covers: Any, is_eligible: Flags) -> list[int]:
    """Pick eligible clients of whom no two share a site, those with the fewest sites first."""
    eligible = np.flatnonzero(is_eligible)
    site_counts = np.diff(covers.indptr)[eligible]
    is_taken = np.zeros(covers.shape[1], bool)
    picked = []
    for client in eligible[np.argsort(site_counts, kind="stable")].tolist():
        sites = covers.indices[covers.indptr[client] : covers.indptr[client + 1]]
        if not is_taken[sites].any():
            is_taken[sites] = True
            picked.append(client)
    return picked


def _cover_exactly(covers: Any, p: int, stop: Stop) -> Verdict:
    """Decide by an integer program whether at most p sites can cover these clients."""
    sites = _undominated_sites(covers)
    if len(sites) <= p:
        return Verdict(tuple(sites.tolist()))
    if not has_or_tools():
        return Verdict(None)
    from urpm.solvers.mip.program import Program

    program = Program(len(sites), p, np.zeros(len(sites)))
    entries = covers[:, sites].tocoo()
    program.require(entries.row, entries.col, 1.0, 1, math.inf)
    chosen, bound = program.solve(0.0, stop)
    if chosen is None:
        return Verdict(None, is_impossible=bound == math.inf)
    return Verdict(tuple(sites[chosen].tolist()))


def _undominated_sites(covers: Any) -> Ints:
    """Return the sites whose clients no other site covers all of. Of equals, the first stays."""
    by_site = covers.T.tocsr()
    client_counts = np.diff(by_site.indptr)
    clients_of_site = np.split(by_site.indices, by_site.indptr[1:-1])
    last_to_first = np.flatnonzero(client_counts)[::-1].tolist()
    first_with_clients = {clients_of_site[j].tobytes(): j for j in last_to_first}
    sites = np.array(sorted(first_with_clients.values()))
    overlap = (by_site[sites] @ by_site[sites].T).tocoo()  # how many clients two sites share
    is_subset = (overlap.data == client_counts[sites[overlap.row]]) & (overlap.row != overlap.col)
    return np.delete(sites, overlap.row[is_subset])
