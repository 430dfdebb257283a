"""Preferences where no length varies, so that each client prefers its nearest site.

They are worked out on demand, since a large problem has no room for a matrix of clients × sites.
A client's *row* lists its sites in its order of preference, as far as some radius. The amounts of
a pair are its *measures*, which `journeys.py` defines. The *fallback* is the extra site for
unserved demand, which a client prefers to any site that is farther than the `unserved_cost`.
"""

import math
import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from urpm.distances.choice import geometry_of
from urpm.distances.geometry import Geometry
from urpm.model.arrays import Floats, Ints
from urpm.model.network import Network
from urpm.model.rules import Rules, farthest_within
from urpm.pipeline.rules.journeys import (
    measures_at,
    radii_of,
    rounded_for_ties,
    standards_of,
)
from urpm.solvers.costs import Costs, is_on_demand
from urpm.solvers.rows import LEAST_LIMIT, Rows, require_memory_for_pairs
from urpm.solvers.service import PreferenceRows

_RANDOM_PLANS = 3  # the farthest that these send a client is the radius of its row
_GROWTH = 4  # each further breadth makes those plans this many times smaller
_PAIRS_AT_ONCE = 2**18  # are put in order, so that the temporary arrays stay in the cache
_TIE_MARGIN = 1 + 1e-10  # a search goes this much beyond a distance, to find all that tie with it


@dataclass(frozen=True, eq=False)
class NearestSites:
    """`Preferences` by distance, with ties to the site of the lowest number.

    The `least_beyond` of its rows bounds the measures of the real sites, and not the fallback's.
    """

    network: Network
    plan_size: int  # about how many sites a plan has, which sets how far the rows reach
    _rows_by_size: dict[int, PreferenceRows] = field(default_factory=dict, init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only what defines the preferences, since a worker rebuilds what is cached."""
        return NearestSites, (self.network, self.plan_size)

    def rows(self, breadth: int) -> PreferenceRows:
        size = self.plan_size // (2 * _GROWTH**breadth)  # of the random plans; 0 for whole rows
        with self._lock:
            if size not in self._rows_by_size:
                self._rows_by_size[size] = self._rows_within(self._radii(size))
            return self._rows_by_size[size]

    def assign(self, plan: Ints) -> Ints:
        """Return each client's site. One that no site can serve gets the plan's last."""
        site = np.full(len(self._demand), plan[-1])
        real_sites = np.unique(plan[plan < self._fallback])
        if not len(real_sites):
            return site
        nearest = self._distances.serve(real_sites)
        is_served = nearest <= min(self._farthest_allowed, fallback_distance(self.network))
        limit = np.where(is_served, _just_beyond(nearest), 0.0)
        client, near_site, distance = self._pairs_among(real_sites, limit)
        rank = rounded_for_ties(distance)
        least_rank = np.full(len(site), np.inf)
        np.minimum.at(least_rank, client, rank)
        is_preferred = rank == least_rank[client]
        np.minimum.at(site, client[is_preferred], near_site[is_preferred])
        return site

    def amounts(self, client: Ints, site: Ints) -> Floats:
        distance = np.full(len(site), np.inf)  # at the fallback, as for no route
        is_real = site < self._fallback
        if is_real.any() and standards_of(self.network):
            real_pairs = client[is_real].astype(np.int64), site[is_real].astype(np.int64)
            distance[is_real] = self._geometry.between(self._draw_lengths, *real_pairs)[:, 0]
        return self._measures(client, distance)

    @property
    def _fallback(self) -> int:
        return len(self.network.sites)

    @property
    def _farthest_allowed(self) -> float:
        limit = self.network.rules.max_distance
        return math.inf if limit is None else farthest_within(limit)

    @property
    def _farthest_used(self) -> float:
        """The greatest distance that a client may go. Only flows ever pass over the fallback."""
        if self._has_flows:
            return self._farthest_allowed
        return min(self._farthest_allowed, fallback_distance(self.network))

    @property
    def _has_flows(self) -> bool:
        capacities = self.network.capacities
        return capacities is not None and capacities.has_capacity

    @property
    def _ranking(self) -> Costs:
        """The costs by which clients rank the sites."""
        return self._distances

    @cached_property
    def _demand(self) -> Floats:
        return self.network.weights.mean()[self.network.demanding]

    @cached_property
    def _lengths(self) -> Floats:
        return self.network.distance.lengths.mean()

    @cached_property
    def _geometry(self) -> Geometry:
        return geometry_of(self.network.in_distance(Rules()), self.network.demanding)

    @cached_property
    def _distances(self) -> Costs:
        return self._geometry.costs(np.ones(len(self._demand)), self._lengths)

    def _draw_lengths(self, wanted: Ints | None) -> Floats:
        lengths = self._lengths if wanted is None else self._lengths[wanted]
        return lengths[:, None].copy()

    def _measures(self, client: Ints, distance: Floats) -> Floats:
        if not standards_of(self.network):
            return np.empty((0, len(client)))
        return measures_at(distance, self._demand[client], radii_of(self.network))

    def _pairs_among(self, sites: Ints, limit: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the client, site and distance of these sites' pairs that are under the limits."""
        distances = self._distances
        if is_on_demand(distances):
            start, place, distance, _ = distances.only(sites).rows(limit)
            return _client_of_pair(start), sites[place], distance
        start, site, distance, _ = distances.rows(limit)
        is_among = np.isin(site, sites)
        return _client_of_pair(start)[is_among], site[is_among], distance[is_among]

    def _radii(self, size: int) -> Floats:
        """Return the farthest that a few random plans of this size send each client."""
        if not size:
            return np.full(len(self._demand), np.inf)
        random = np.random.default_rng(0)
        plans = [np.sort(random.permutation(self._fallback)[:size]) for _ in range(_RANDOM_PLANS)]
        return np.max([self._ranking.serve(plan) for plan in plans], axis=0)

    def _rows_within(self, radius: Floats) -> PreferenceRows:
        """Return rows that hold every site within each client's radius, and all that tie."""
        near = self._distances.rows(_just_beyond(np.minimum(radius, self._farthest_used)))
        require_memory_for_pairs(len(near.site), self._distances.shape)
        is_cut = (radius < self._farthest_used) & (np.diff(near.start) < self._fallback)
        reach = np.where(is_cut, radius, np.inf)
        run_count = 1 + len(near.site) // _PAIRS_AT_ONCE
        runs = np.array_split(np.arange(len(radius)), min(run_count, len(radius)))
        lengths, sites, amounts = zip(
            *(self._rows_of(run, near, reach) for run in runs), strict=True
        )
        return PreferenceRows(
            start=np.append(0, np.cumsum(np.concatenate(lengths))).astype(np.uint32),
            site=np.concatenate(sites),
            amount=np.hstack(amounts),
            is_cut=is_cut,
            least_beyond=self._measures(np.arange(len(radius)), np.where(is_cut, radius, 0.0)),
        )

    def _rows_of(self, clients: Ints, near: Rows, reach: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the row lengths, sites and measures of some consecutive clients.

        `near` lists every client's sites by distance, at least as far as its `reach`.
        """
        start = near.start[clients[0] : clients[-1] + 2]
        row = _client_of_pair(start)
        site = near.site[start[0] : start[-1]]
        distance = near.cost[start[0] : start[-1]]
        rank = rounded_for_ties(distance)
        is_in_reach = rank <= rounded_for_ties(reach[clients])[row]
        listed = np.flatnonzero(is_in_reach & (distance <= self._farthest_used))
        listed = listed[_in_order_of_preference(row[listed], site[listed], rank[listed])]
        row = row[listed]
        site = site[listed]
        distance = distance[listed]

        unserved_distance = fallback_distance(self.network)
        if unserved_distance < math.inf:
            listing = np.flatnonzero(reach[clients] >= unserved_distance)
            sites_before = np.bincount(row[distance <= unserved_distance], minlength=len(clients))
            place = np.searchsorted(row, listing) + sites_before[listing]
            row = np.insert(row, place, listing)
            site = np.insert(site, place, self._fallback)
            distance = np.insert(distance, place, np.inf)
        lengths = np.bincount(row, minlength=len(clients))
        return lengths, site.astype(np.uint32), self._measures(clients[row], distance)


def fallback_distance(network: Network) -> float:
    """Return the greatest distance that a client prefers to going unserved; infinite for any."""
    distance = network.rules.for_journeys().unserved_cost
    if distance is None:
        return math.inf
    return distance if network.rules.tariff else farthest_within(distance)


def _just_beyond(distance: Floats) -> Floats:
    return distance * _TIE_MARGIN + LEAST_LIMIT


def _client_of_pair(start: Ints) -> Ints:
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def _in_order_of_preference(client: Ints, site: Ints, rank: Floats) -> Ints:
    """Return the order that puts tied sites lowest first, in pairs sorted by client and rank."""
    starts_a_tie = (np.diff(client, prepend=-1) != 0) | (np.diff(rank, prepend=-1.0) != 0)
    key = np.cumsum(starts_a_tie) * (int(site.max(initial=0)) + 1) + site
    return np.argsort(key, kind="stable")
