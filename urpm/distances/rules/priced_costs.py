"""A solver's costs where cost is not distance, worked out on demand from a geometry's searches.

A client pays the `Charges` of its journey, and any *unit cost* of the site for each unit of its
demand. The charges never fall as distance rises, so a limit on cost is a radius for a search, and
no matrix of clients × sites is needed that plain distance would not need.

A *pair* is a client with a site, and a client's *row* lists the sites that cost it less than some
limit, cheapest first. A dear site is worth only a short journey. So a large problem's sites are
searched in *bands* of like unit costs, each within a radius of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from urpm.distances.rules.charges import Charges
from urpm.distances.rules.max_distance import split_off_cap
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.cost_functions import SEARCH_RADII
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, OnDemand, is_on_demand, rows_of_scenarios
from urpm.solvers.rows import LEAST_LIMIT, Rows, require_memory_for_pairs, rows_of_pairs

_PAIRS_LISTED_AT_ONCE = 2**22  # at most, while savings are added up; it bounds the memory
_PAIRS_IN_FIRST_BAND = (
    2**21
)  # clients × sites; below this, a further search costs more than it saves
_BAND_GROWTH = 3  # each band is this many times larger, which bounds the pairs listed in vain
_MOST_SITES_ONE_BY_ONE = 3  # a search from each of so few is quicker than listing their pairs
_PLANS_REMEMBERED = 6  # the top five, and the plan for mean values
TIE_MARGIN = 1 + 2e-11  # costs within this factor differ only by rounding, and so tie


class PricedPairs(NamedTuple):
    """Some pairs, each with its distance and its whole cost."""

    client: Ints
    site: Ints
    distance: Floats
    cost: Floats

    def take(self, chosen: Flags | Ints) -> "PricedPairs":
        return PricedPairs(*(column[chosen] for column in self))


class _Cheapest(NamedTuple):
    """Each client's cheapest site in one plan."""

    sites: Ints  # of the plan
    site: Ints
    cost: Floats
    is_tied: Flags  # whether another site costs the client the same


@dataclass(frozen=True, eq=False)
class PricedCosts:
    """`Costs` that are each client's charges at its distance, plus any unit cost of the site."""

    distances: Costs  # the geometry's costs when every weight is 1
    charges: Charges
    site_costs: Floats | None  # [site] its unit cost
    ceiling: Floats | float  # no site costs a client more
    cost_upper_bound: float
    has_short_rows: bool = False  # whether the ceiling cuts every row short, as under coverage
    _recent: list[_Cheapest] = field(default_factory=list, init=False)

    @property
    def shape(self) -> tuple[int, int]:
        return self.distances.shape

    @property
    def is_on_demand(self) -> bool:
        """Return whether the solver may search from a few sites at a time, to keep rows short."""
        return not self.has_short_rows and is_on_demand(self.distances)

    def rows(self, limit: Floats) -> Rows:
        """Return the pairs that cost less than their client's limit, found within a radius."""
        uncapped, farthest = split_off_cap(self.distances)
        if hasattr(uncapped, "priced_rows") and not self.has_short_rows:
            searches = [
                (sites, np.minimum(band.radius(limit), np.nextafter(farthest, np.inf)))
                for sites, band in self._bands
            ]

            def price(client: Ints, site: Ints, distance: Floats) -> Floats:
                return np.where(distance <= farthest, self._price(client, site, distance), np.inf)

            return cast(Rows, uncapped.priced_rows(searches, price, self._row_limit(limit)))
        if len(self._bands) > 1:
            client, site, _, cost = self.pairs(limit)
            return rows_of_pairs(client, site, cost, self._row_limit(limit))
        return self._priced_rows(self.distances.rows(self.radius(limit)), limit)

    @staticmethod
    def rows_together(
        scenario_costs: Sequence["PricedCosts"], limits: Sequence[Floats]
    ) -> list[Rows]:
        first = scenario_costs[0]
        if len(first._bands) > 1 or not hasattr(first.distances, "rows_together"):
            return list(map(PricedCosts.rows, scenario_costs, limits))
        radii = list(map(PricedCosts.radius, scenario_costs, limits))
        near = rows_of_scenarios([costs.distances for costs in scenario_costs], radii)
        return list(map(PricedCosts._priced_rows, scenario_costs, near, limits))

    def pairs(self, limit: Floats) -> PricedPairs:
        """Return the pairs that cost less than their client's limit, in no special order."""
        parts = []
        for sites, band in self._bands:
            pairs = band._pairs_in_one_search(limit)
            parts.append(pairs._replace(site=sites.take(pairs.site)))
            require_memory_for_pairs(sum(len(part.cost) for part in parts), self.shape)
        return PricedPairs(*map(np.concatenate, zip(*parts, strict=True)))

    def radius(self, limit: Floats) -> Floats:
        """Return a distance from which every site costs each client at least its limit."""
        if self.site_costs is not None:
            # The margin keeps a pair whose sum of the two parts is rounded down to below the limit.
            limit = limit * TIE_MARGIN - self.charges.demand * self.site_costs.min()
        return self.charges.radius(limit)

    def sure_radius(self, limit: Floats) -> Floats:
        """Return a distance below which every site costs each client less than its limit."""
        if self.site_costs is not None:
            limit = limit - self.charges.demand * self.site_costs.max()
        # A search radius is the first of these to reach the limit, so the one before falls short.
        too_far = np.searchsorted(SEARCH_RADII, self.charges.radius(limit / TIE_MARGIN))
        return SEARCH_RADII[np.maximum(too_far - 1, 0)]

    def serve(self, plan: Ints) -> Floats:
        if self.site_costs is None:
            return self.charges.of_clients(self.distances.serve(plan))
        if len(plan) <= _MOST_SITES_ONE_BY_ONE or not is_on_demand(self.distances):
            least = np.full(self.shape[0], np.inf)
            for _, _, cost in self._costs_by_site(plan):
                np.minimum(least, cost, out=least)
            return least
        return self._cheapest(np.unique(plan)).cost.copy()

    def assign(self, plan: Ints) -> Ints:
        """Return each client's cheapest site in the plan. The nearest wins a tie."""
        if self.site_costs is None:
            return self.distances.assign(plan)
        sites = np.unique(plan)
        if not is_on_demand(self.distances):
            return self._assign_site_by_site(sites)
        cheapest = self._cheapest(sites)
        best_site = cheapest.site.copy()
        if cheapest.is_tied.any():
            tied = self.only(sites).pairs(np.where(cheapest.is_tied, tie_limit(cheapest.cost), 0.0))
            in_order = np.lexsort((tied.site, tied.distance, tied.client))
            clients, first = np.unique(tied.client[in_order], return_index=True)
            best_site[clients] = sites[tied.site[in_order[first]]]
        return best_site

    def only(self, sites: Ints) -> "PricedCosts":
        site_costs = None if self.site_costs is None else self.site_costs[sites]
        distances = cast(OnDemand, self.distances).only(sites)
        return replace(self, distances=distances, site_costs=site_costs)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        """Return at least what each site would save clients who each pay their `multiplier`.

        That is Σ (multiplier − cost) over the clients to whom the site costs less than both their
        multiplier and their limit.
        """
        savings = np.zeros(self.shape[1])
        for sites, band in self._bands:
            savings[sites] = band._savings_in_band(multiplier, np.minimum(multiplier, limit), stop)
        return savings

    def _savings_in_band(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        """Return `savings`: by a kernel on coordinates, and otherwise a few sites at a time."""
        client_count, site_count = self.shape
        uncapped, farthest = split_off_cap(self.distances)
        if hasattr(uncapped, "priced_savings"):
            radius = np.minimum(self.radius(limit), farthest)
            site_costs = np.zeros(site_count) if self.site_costs is None else self.site_costs
            return uncapped.priced_savings(self.charges, site_costs, radius, multiplier, stop)
        savings = np.zeros(site_count)
        sites_at_once = max(1, _PAIRS_LISTED_AT_ONCE // client_count)
        for first in range(0, site_count, sites_at_once):
            if stop:
                break
            sites = np.arange(first, min(first + sites_at_once, site_count))
            client, place, _, cost = self.only(sites)._pairs_in_one_search(limit)
            savings[sites] = np.bincount(place, multiplier.take(client) - cost, len(sites))
        return savings

    @cached_property
    def _bands(self) -> list[tuple[Ints, "PricedCosts"]]:
        """The sites and the costs of each band, from the cheapest sites to the dearest."""
        client_count, site_count = self.shape
        size = 1 + _PAIRS_IN_FIRST_BAND // client_count
        if self.site_costs is None or site_count <= 2 * size or not is_on_demand(self.distances):
            return [(np.arange(site_count, dtype=np.uint32), replace(self))]
        cheapest_first = np.argsort(self.site_costs, kind="stable").astype(np.uint32)
        ends = []
        while 2 * size < site_count:
            ends.append(size)
            size *= _BAND_GROWTH
        bands = map(np.sort, np.split(cheapest_first, ends))
        return [(sites, self.only(sites)) for sites in bands]

    def _pairs_in_one_search(self, limit: Floats) -> PricedPairs:
        pairs = self._priced_pairs(self.distances.rows(self.radius(limit)))
        return pairs.take(np.flatnonzero(pairs.cost < limit.take(pairs.client)))

    def _priced_pairs(self, near: Rows) -> PricedPairs:
        """Return the pairs of some rows of distances, with their costs."""
        client = np.repeat(np.arange(self.shape[0], dtype=np.uint32), np.diff(near.start))
        return PricedPairs(client, near.site, near.cost, self._price(client, near.site, near.cost))

    def _price(self, client: Ints, site: Ints, distance: Floats) -> Floats:
        cost = self.charges.of_pairs(client, distance)
        if self.site_costs is not None:
            cost += self.charges.demand.take(client) * self.site_costs.take(site)
        return cost

    def _priced_rows(self, near: Rows, limit: Floats) -> Rows:
        """Return the rows of costs, given rows of distances that reach at least as far."""
        client, site, _, cost = self._priced_pairs(near)
        row_limit = self._row_limit(limit)
        if self.site_costs is not None:
            return rows_of_pairs(client, site, cost, row_limit)
        is_cheap = cost < row_limit.take(client)  # the order of distance is that of cost
        if is_cheap.all():
            return Rows(near.start, site, cost, row_limit)
        start = np.append(0, np.cumsum(is_cheap))[near.start].astype(near.start.dtype)
        return Rows(start, site[is_cheap], cost[is_cheap], row_limit)

    def _row_limit(self, limit: Floats) -> Floats:
        """Return where each row is cut, which is 0 for a client that needs no site.

        Under coverage every site outside the radius costs the client's whole demand. So a lower
        limit can be raised to that without listing more pairs.
        """
        demand = self.charges.demand
        if self.has_short_rows:
            radius = self.radius(limit)
            is_raised = (limit > 0) & (radius < np.inf)
            limit = np.where(is_raised, np.maximum(limit, self.charges.of_clients(radius)), limit)
        return np.where(demand > 0, limit, 0.0)

    def _costs_by_site(self, sites: Ints) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield each of these sites, with every client's distance and cost there."""
        assert self.site_costs is not None
        for site in sites.tolist():
            distance = self.distances.serve(np.array([site]))
            unit_costs = self.charges.demand * self.site_costs[site]
            yield site, distance, self.charges.of_clients(distance) + unit_costs

    def _assign_site_by_site(self, sites: Ints) -> Ints:
        limit = tie_limit(self.serve(sites))
        best_site = np.full(self.shape[0], sites[0])
        best_distance = np.full(self.shape[0], np.inf)
        for site, distance, cost in self._costs_by_site(sites):
            is_better = (cost < limit) & (distance < best_distance)
            best_site[is_better] = site
            best_distance[is_better] = distance[is_better]
        return best_site

    def _cheapest(self, sites: Ints) -> _Cheapest:
        """Return each client's cheapest of these sites, which are in rising order.

        The latest few answers are remembered, since a result asks about its plans many times.
        """
        for recent in self._recent:
            if np.array_equal(recent.sites, sites):
                return recent
        cheapest = self._search_cheapest(sites)
        self._recent[:] = [cheapest, *self._recent[: _PLANS_REMEMBERED - 1]]
        return cheapest

    def _search_cheapest(self, sites: Ints) -> _Cheapest:
        """Search among the sites that cost each client no more than its nearest one does."""
        assert self.site_costs is not None
        site = self.distances.assign(sites)
        unit_costs = self.charges.demand * self.site_costs[site]
        cost = self.charges.of_clients(self.distances.serve(sites)) + unit_costs
        rows = self.only(sites).rows(tie_limit(cost))
        first = rows.start[:-1]
        row_lengths = np.diff(rows.start)
        has_site = row_lengths > 0
        site[has_site] = sites[rows.site[first[has_site]]]
        cost[has_site] = rows.cost[first[has_site]]
        is_tied = row_lengths > 1
        is_tied[is_tied] = rows.cost[first[is_tied] + 1] < tie_limit(cost[is_tied])
        return _Cheapest(sites, site, cost, is_tied)


def tie_limit(cost: Floats) -> Floats:
    """Return a limit that lets in whatever ties with each cost, or nothing if that is infinite."""
    return np.nan_to_num(cost, posinf=0.0) * TIE_MARGIN + LEAST_LIMIT
