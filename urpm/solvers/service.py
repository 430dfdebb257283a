"""Rules on how a plan serves its clients: standards of service, and bounds on the sites' loads.

Each client has an order of *preference* among the sites, and goes to the first that is open. That
order comes from the expected costs, whatever costs a solver is then asked to minimise. So every
scenario allows the same plans. Under capacities a plan's flows say who goes where instead.

A *standard* gives each pair of client and site an *amount*, such as the demand that it leaves
uncovered. Its clients are divided into groups, and each group has a *cap* on the sum of the amounts
of the pairs that the plan uses. The caps of all standards are numbered together.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.solvers.flows import Flows

NO_CAP = -1  # for a client that a standard does not count
SERVICE_ROUNDING = 1e-10
"""A sum may miss its bound by this share of that bound. Sums have up to millions of terms, and each
search adds them in an order of its own."""


class PreferenceRows(NamedTuple):
    """Each client's sites in its order of preference, in compressed rows that may be cut short.

    A row lacks the sites that cannot serve its client.
    """

    start: Ints  # [client + 1] row i has the pairs from start[i] up to start[i + 1]; uint32
    site: Ints  # [pair] uint32
    amount: Floats  # [standard, pair] never negative
    is_cut: Flags  # [client] whether it might also use a site that is not in its row
    least_beyond: Floats  # [standard, client] no such site has a lower amount; only if it is cut


class Preferences(Protocol):
    """The clients' orders of preference, and the amounts of the pairs under each standard."""

    def rows(self, breadth: int) -> PreferenceRows:
        """Return the rows, which are longer for a greater `breadth`, and in the end are whole.

        At a breadth of 0 they hold the sites that good plans use. They depend on nothing else.
        """

    def assign(self, plan: Ints) -> Ints:
        """Return the site that each client prefers in a plan, whose sites are in rising order."""

    def amounts(self, client: Ints, site: Ints) -> Floats:
        """Return the amounts of `client[k]` at `site[k]` for each k, as [standard, pair]."""


@dataclass(frozen=True, eq=False)
class TabulatedPreferences:
    """`Preferences` that are held for every pair."""

    rank: Floats
    """[site, client] a client prefers a lower rank, and then the site of the lower number. It is
    infinite where the site cannot serve the client."""

    amount: Floats  # [standard, site, client]

    def rows(self, breadth: int) -> PreferenceRows:
        return self._whole_rows

    def assign(self, plan: Ints) -> Ints:
        return plan[self.rank[plan].argmin(axis=0)]

    def amounts(self, client: Ints, site: Ints) -> Floats:
        return self.amount[:, site, client]

    @cached_property
    def _whole_rows(self) -> PreferenceRows:
        client_count = self.rank.shape[1]
        in_order = np.argsort(self.rank.T, axis=1, kind="stable")
        can_serve = np.isfinite(np.take_along_axis(self.rank.T, in_order, axis=1))
        lengths = can_serve.sum(axis=1)
        site = in_order[can_serve]
        client = np.repeat(np.arange(client_count), lengths)
        return PreferenceRows(
            start=np.append(0, np.cumsum(lengths)).astype(np.uint32),
            site=site.astype(np.uint32),
            amount=np.ascontiguousarray(self.amounts(client, site)),
            is_cut=np.zeros(client_count, bool),
            least_beyond=np.zeros((len(self.amount), client_count)),
        )


class Breaches(NamedTuple):
    """Which of the rules on service a plan breaks."""

    is_over_cap: Flags  # [cap]
    is_short: Flags  # [site] whether it is open, with less than its `min_load`
    is_overloaded: Flags  # [site] whether it is open, with more than its `max_load`

    def any(self) -> bool:
        return any(flags.any() for flags in self)


@dataclass(frozen=True, eq=False)
class ServiceRules:
    """The caps of some standards, and the least and the most load of each open site."""

    preferences: Preferences
    cap_of_client: Ints  # [standard, client] the number of the cap that counts it, or NO_CAP
    cap: Floats  # [cap] the most that its clients' amounts may add up to
    load: Floats  # [client] its expected load
    min_load: Floats  # [site] 0 for none
    max_load: Floats  # [site] infinite for none

    @property
    def bounds_loads(self) -> bool:
        return bool(self.min_load.any() or np.isfinite(self.max_load).any())

    @property
    def allowed_sum(self) -> Floats:
        """Each cap, with the margin for rounding."""
        return self.cap + SERVICE_ROUNDING * np.abs(self.cap)

    @property
    def allowed_loads(self) -> tuple[Floats, Floats]:
        """Each site's least and most load, with the margin for rounding."""
        return self.min_load * (1 - SERVICE_ROUNDING), self.max_load * (1 + SERVICE_ROUNDING)

    def whole_rows(self) -> PreferenceRows:
        """Return the clients' orders of preference, at the first breadth that cuts none short."""
        ever_longer_rows = map(self.preferences.rows, itertools.count())
        return next(rows for rows in ever_longer_rows if not rows.is_cut.any())

    def preferred_flows(self, plan: Sequence[int] | Ints) -> Flows:
        """Return the flows that send each client to the site that it prefers in a plan."""
        return Flows.unsplit(self.preferences.assign(np.unique(plan)))

    def sums(self, flows: Flows) -> Floats:
        """Return, for each cap, the sum of its clients' amounts under these flows."""
        cap = self.cap_of_client[:, flows.client]
        amounts = self.preferences.amounts(flows.client, flows.site) * flows.share
        is_counted = cap != NO_CAP
        return np.bincount(cap[is_counted], amounts[is_counted], len(self.cap)).astype(float)

    def breaches(self, plan: Sequence[int] | Ints, flows: Flows | None = None) -> Breaches:
        """Return what a plan breaks, with these flows or else with each client's preference."""
        if flows is None:
            flows = self.preferred_flows(plan)
        site_count = len(self.min_load)
        is_open = np.zeros(site_count, bool)
        is_open[np.asarray(plan)] = True
        site_loads = flows.loads(self.load, site_count)
        least_load, most_load = self.allowed_loads
        return Breaches(
            is_over_cap=self.sums(flows) > self.allowed_sum,
            is_short=is_open & (site_loads < least_load),
            is_overloaded=is_open & (site_loads > most_load),
        )

    def restricted_to(self, sites: Ints) -> "ServiceRules":
        """Return the rules that remain when all but these sites are closed.

        `sites` are in rising order, and each is renumbered by its place among them.
        """
        return replace(
            self,
            preferences=_PreferencesAmong(self.preferences, sites, len(self.min_load)),
            min_load=self.min_load[sites],
            max_load=self.max_load[sites],
        )


@dataclass(frozen=True, eq=False)
class _PreferencesAmong:
    """The `inner` preferences among only some sites, which are renumbered from 0."""

    inner: Preferences
    sites: Ints  # in rising order
    inner_site_count: int

    def rows(self, breadth: int) -> PreferenceRows:
        rows = self.inner.rows(breadth)
        new_number = np.full(self.inner_site_count, -1)
        new_number[self.sites] = np.arange(len(self.sites))
        remains = new_number[rows.site] >= 0
        return rows._replace(
            start=np.append(0, np.cumsum(remains))[rows.start].astype(np.uint32),
            site=new_number[rows.site[remains]].astype(np.uint32),
            amount=np.ascontiguousarray(rows.amount[:, remains]),
        )

    def assign(self, plan: Ints) -> Ints:
        return np.searchsorted(self.sites, self.inner.assign(self.sites[plan]))

    def amounts(self, client: Ints, site: Ints) -> Floats:
        return self.inner.amounts(client, self.sites[site])
