"""Which sites cover which clients, listed for only the clients that a search asks about.

A site *covers* a client that is no farther from it than some *reach*. A client's *row* lists its
nearest sites in order, and a large problem never lists all its rows at once. A `matrix` of covers
is sparse [client, site] in compressed rows, with a 1 where the site covers the client.
"""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.solvers.costs import Costs
from urpm.solvers.rows import LEAST_LIMIT, Rows
from urpm.solvers.solution import Plan

_PAIRS_LISTED_AT_ONCE = 5e6  # up to about this many, it is quicker to list every client's row
_LOOK_AHEAD = 1.12  # a row is listed this far past a reach, so that it serves the next ones too
_OVERLAP = 4  # about how many times a first plan's sites cover each client, at its own reach


class Covers(NamedTuple):
    """The sites that cover some clients, of whom no existing site covers any."""

    clients: Ints
    matrix: Any  # with a row for each of them
    next_distance: float  # no reach that is shorter would add a pair to the matrix

    @property
    def leaves_a_client_out(self) -> bool:
        """Whether some client has no site at all."""
        return not np.diff(self.matrix.indptr).all()


class NearSites:
    """The rows of the clients that a search has asked about. Each thread needs its own `copy`.

    `existing` sites are open in every plan. No reach will be longer than `farthest`, which is one
    that about p sites can meet.
    """

    def __init__(self, distances: Costs, existing: Plan, farthest: float, p: int) -> None:
        client_count, site_count = distances.shape
        self.distances = distances
        self.existing = existing
        self._farthest = farthest
        self._listed_to = np.full(client_count, -np.inf)  # the reach to which each row is complete
        self._first = np.zeros(client_count, np.int64)  # where it begins in `_site` and `_distance`
        self._end = np.zeros(client_count, np.int64)
        self._site = np.empty(0, np.int32)
        self._distance = np.empty(0)
        listed_share = min(1, _OVERLAP / p) if farthest < math.inf else 1
        if client_count * site_count * listed_share <= _PAIRS_LISTED_AT_ONCE:
            self._list_rows(np.arange(client_count), farthest)

    def copy(self) -> "NearSites":
        """Return a copy that shares the rows so far, and keeps any further ones to itself."""
        return copy.copy(self)  # enough, since `_list_rows` replaces each array that it changes

    def covers(self, clients: Ints, reach: float) -> Covers:
        """Return the covers of those of these clients that need a new site within the reach."""
        from scipy.sparse import csr_array

        unlisted = clients[self._listed_to[clients] < reach]
        if len(unlisted):
            self._list_rows(unlisted, min(self._farthest, _LOOK_AHEAD * reach))
        first = self._first[clients]
        row_end = self._end[clients]
        end = _end_of_reach(self._distance, first, row_end, reach)
        next_distance = _just_beyond(self._listed_to[clients])
        has_more = end < row_end
        next_distance[has_more] = self._distance[end[has_more]]

        start = np.append(0, np.cumsum(end - first))
        sites = self._site[np.arange(start[-1]) + np.repeat(first - start[:-1], end - first)]
        shape = len(clients), self.distances.shape[1]
        matrix = csr_array((np.ones(len(sites)), sites, start), shape=shape)
        if self.existing:
            needs_site = is_uncovered(matrix, self.existing)
            clients = clients[needs_site]
            matrix = matrix[needs_site]
            next_distance = next_distance[needs_site]
        return Covers(clients, matrix, float(next_distance.min(initial=math.inf)))

    def _list_rows(self, clients: Ints, reach: float) -> None:
        rows = rows_within(self.distances, clients, reach)
        is_new = np.zeros(len(self._first), bool)
        is_new[clients] = True
        start = len(self._site) + rows.start.astype(np.int64)
        self._listed_to = np.where(is_new, reach, self._listed_to)
        self._first = np.where(is_new, start[:-1], self._first)
        self._end = np.where(is_new, start[1:], self._end)
        self._site = np.append(self._site, rows.site.astype(np.int32))
        self._distance = np.append(self._distance, rows.cost)


def rows_within(distances: Costs, clients: Ints, reach: Floats | float) -> Rows:
    """Return these clients' sites up to and at the reach. All other clients get empty rows."""
    limit = np.zeros(distances.shape[0])
    limit[clients] = _just_beyond(reach)
    return distances.rows(limit)


def is_uncovered(matrix: Any, sites: Plan) -> Flags:
    """Return a flag for each row of a matrix of covers, set if none of these sites covers it."""
    is_open = np.bincount(np.array(sites, int), minlength=matrix.shape[1])
    return np.asarray(matrix @ is_open == 0)


def greedy_cover(matrix: Any) -> Ints:
    """Return sites that cover every row that has any, picking the most useful first.

    A client counts for more the fewer sites can cover it.
    """
    sites = []
    by_site = matrix.T.tocsr()
    site_counts = np.diff(matrix.indptr)
    urgency = (site_counts > 0) / np.maximum(site_counts, 1)
    while urgency.any():
        site = int((by_site @ urgency).argmax())
        sites.append(site)
        urgency[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]] = 0.0
    return np.array(sites, int)


def rows_sharing_no_site(matrix: Any) -> list[int]:
    """Pick rows of which no two share a site, those with the fewest sites first.

    Each of them needs a site of its own.
    """
    is_taken = np.zeros(matrix.shape[1], bool)
    picked = []
    for row in np.argsort(np.diff(matrix.indptr), kind="stable").tolist():
        sites = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if not is_taken[sites].any():
            is_taken[sites] = True
            picked.append(row)
    return picked


def _just_beyond(distance: Floats | float) -> Any:
    """Return the least row limit under which a distance is listed."""
    with np.errstate(over="ignore"):
        return np.nextafter(distance, np.inf) + LEAST_LIMIT


def _end_of_reach(cost: Floats, first: Ints, row_end: Ints, reach: float) -> Ints:
    """Return where each sorted row of `cost` passes the reach, by bisecting all rows at once."""
    low = first.copy()
    high = row_end.copy()
    undecided = np.flatnonzero(low < high)
    while len(undecided):
        middle = (low[undecided] + high[undecided]) // 2
        is_within = cost[middle] <= reach
        low[undecided[is_within]] = middle[is_within] + 1
        high[undecided[~is_within]] = middle[~is_within]
        undecided = undecided[low[undecided] < high[undecided]]
    return low
