"""The geometry of coordinates, whose distances are worked out on demand.

Places become points in three dimensions, held as [axis, point], and each metric is a rising
function of the straight line between two of them. Clients are grouped into *districts* of
neighbours, which threads take one at a time. A client's *row* lists the sites that cost it less
than some limit, cheapest first.

Coordinates never vary, so the `lengths` arguments are unused and answers have one scenario.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from urpm.distances.geometry import Lengths, limits_and_radii
from urpm.distances.points import point_kernels
from urpm.distances.points.point_index import District, districts_of
from urpm.distances.points.point_kernels import Sites
from urpm.distances.rules.charges import Charges
from urpm.model.arrays import Floats, Ints
from urpm.model.metrics import LINE_METRICS
from urpm.model.network import Metric, Network
from urpm.runs.stop import Stop
from urpm.runs.thread_team import map_in_team
from urpm.solvers.costs import Costs
from urpm.solvers.rows import Rows, join_rows, require_memory_for_pairs, rows_of_pairs

_RADIUS_MARGIN = 1 + 1e-9  # rounding must not lose a pair; those too far are dropped by cost
_PAIRS_PER_CLIENT = 256  # the first size of a district's list: more is wasted, less is redone
_PLANS_REMEMBERED = 6  # the top five, and the plan for mean values

PairPricer = Callable[[Ints, Ints, Floats], Floats]
"""A function from the clients, sites and distances of some pairs to their costs."""


class _NearestSites(NamedTuple):
    """Each client's nearest site in one plan."""

    plan: Ints
    distance: Floats
    index_in_plan: Ints


class PointDistances:
    """A `Geometry` of the given clients and all the sites, by a metric on their coordinates."""

    def __init__(self, network: Network, metric: Metric, clients: Ints) -> None:
        assert network.clients.xy is not None and network.sites.xy is not None
        self.metric = LINE_METRICS[metric.name]
        self.clients = self.metric.to_3d_points(network.clients.xy[clients])
        self.sites = _numbered_sites(self.metric.to_3d_points(network.sites.xy))
        self.districts = districts_of(self.clients)
        longest_line = np.ptp(np.hstack([self.clients, self.sites.points]), axis=1).sum()
        self.distance_upper_bound = float(self.metric.distance(longest_line))
        self._recent_plans: list[_NearestSites] = []

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return PointCosts(self, weights)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        offset = self.clients[:, client] - self.sites.points[:, site]
        line = np.linalg.norm(offset, ord=1 if self.metric.manhattan else 2, axis=0)
        return self.metric.distance(line)[:, None]

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        distance, _ = self.closest(plan)
        return distance[:, None]

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        return self.nearest(lengths, self.sites.number)

    def closest(self, plan: Ints) -> tuple[Floats, Ints]:
        """Return each client's distance to the nearest of the plan's sites, and that site.

        The latest few answers are remembered, since a result asks about its plans many times.
        """
        matches = (recent for recent in self._recent_plans if np.array_equal(recent.plan, plan))
        nearest = next(matches, None)
        if nearest is None:
            nearest = self._search_nearest(plan)
            self._recent_plans = [nearest, *self._recent_plans[: _PLANS_REMEMBERED - 1]]
        return nearest.distance.copy(), plan[nearest.index_in_plan]

    def _search_nearest(self, plan: Ints) -> _NearestSites:
        sites = self.only(plan).sites

        def search(district: District) -> tuple[Floats, Ints]:
            manhattan = self.metric.manhattan
            return point_kernels.closest(district.points, district.box_starts, sites, manhattan)

        measure = np.empty(self.clients.shape[1])
        index_in_plan = np.empty(self.clients.shape[1], np.uint32)
        answers = map_in_team(search, self.districts)
        for district, answer in zip(self.districts, answers, strict=True):
            measure[district.members], index_in_plan[district.members] = answer
        return _NearestSites(plan.copy(), self.metric.distance_of_measure(measure), index_in_plan)

    def only(self, sites: Ints) -> "PointDistances":
        """Return the geometry of the same clients and only these sites, numbered anew from 0."""
        narrowed = copy(self)
        narrowed.sites = _numbered_sites(self.sites.points.take(sites, axis=1))
        narrowed._recent_plans = []
        return narrowed


def _numbered_sites(points: Floats) -> Sites:
    return Sites(points, np.arange(points.shape[1], dtype=np.uint32))


@dataclass(frozen=True)
class PointCosts:
    """One scenario's weight × distance, as `Costs` that measure only the pairs asked about."""

    geometry: PointDistances
    weights: Floats
    ceiling = np.inf
    is_on_demand = True

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.geometry.sites.number)

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.weights.sum()) * self.geometry.distance_upper_bound

    def rows(self, limit: Floats) -> Rows:
        """Return the pairs that cost less than their client's limit, if memory can hold them."""
        row_limit, radius = self._limits_and_line_radii(limit)

        def district_rows(district: District) -> Rows:
            client, site, distance = self._pairs_near(district, self.geometry.sites, radius)
            cost = distance * self.weights[district.members][client]
            return rows_of_pairs(client, site, cost, row_limit[district.members])

        return self._join_districts(district_rows, row_limit)

    def priced_rows(
        self, searches: list[tuple[Ints, Floats]], price: PairPricer, row_limit: Floats
    ) -> Rows:
        """Return `rows` for pairs that cost what `price` says, from the pairs of some searches.

        A search is some sites, and the distance from each client within which they are sought.
        """
        geometry = self.geometry
        sites_and_radii = [
            (
                Sites(geometry.sites.points.take(sites, axis=1), sites),
                geometry.metric.longest_line(radius) * _RADIUS_MARGIN,
            )
            for sites, radius in searches
        ]

        def district_rows(district: District) -> Rows:
            parts = [self._pairs_near(district, *search) for search in sites_and_radii]
            client, site, distance = map(np.concatenate, zip(*parts, strict=True))
            cost = price(district.members.take(client), site, distance)
            return rows_of_pairs(client, site, cost, row_limit[district.members])

        return self._join_districts(district_rows, row_limit)

    def serve(self, plan: Ints) -> Floats:
        distance, _ = self.geometry.closest(plan)
        return self.weights * distance

    def assign(self, plan: Ints) -> Ints:
        _, site = self.geometry.closest(plan)
        return site

    def only(self, sites: Ints) -> "PointCosts":
        return PointCosts(self.geometry.only(sites), self.weights)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        """Return at least what each site would save clients who each pay their `multiplier`.

        That is Σ (multiplier − cost) over the clients to whom the site costs less than both their
        multiplier and their limit. No pair is stored.
        """
        _, radius = self._limits_and_line_radii(np.minimum(multiplier, limit))
        metric = self.geometry.metric

        def district_savings(district: District) -> tuple[Ints, Floats]:
            if stop:
                return np.empty(0, int), np.empty(0)
            members = district.members
            return point_kernels.savings(
                district.points, district.box_starts, self.geometry.sites, metric.manhattan,
                radius[members], metric.lower_bound, self.weights[members], multiplier[members],
            )  # fmt: skip

        return self._sum_by_site(district_savings)

    def priced_savings(
        self, charges: Charges, site_costs: Floats, radius: Floats, multiplier: Floats, stop: Stop
    ) -> Floats:
        """Return `savings` for clients who pay `charges`, and each site's cost for their demand.

        Only the sites within a client's `radius`, which is a distance, are counted.
        """
        metric = self.geometry.metric
        longest = min(radius.max(), self.geometry.distance_upper_bound)
        prices = point_kernels.Prices.up_to(longest, charges, site_costs)
        line_radius = metric.longest_line(radius) * _RADIUS_MARGIN
        is_counted = radius > 0

        def district_savings(district: District) -> tuple[Ints, Floats]:
            if stop:
                return np.empty(0, int), np.empty(0)
            members = district.members
            payers = point_kernels.Payers(
                np.ascontiguousarray(charges.weights[:, members].T),
                charges.demand[members],
                multiplier[members] * is_counted[members],
            )
            return point_kernels.priced_savings(
                district.points, district.box_starts, self.geometry.sites, metric.manhattan,
                line_radius[members], metric.lower_bound, prices, payers,
            )  # fmt: skip

        return self._sum_by_site(district_savings)

    def _sum_by_site(self, of_district: Callable[[District], tuple[Ints, Floats]]) -> Floats:
        """Return the sum at each site of what every district gives for the sites near it."""
        sums = np.zeros(self.shape[1])
        for sites, amounts in map_in_team(of_district, self.geometry.districts):
            sums[sites] += amounts
        return sums

    def _limits_and_line_radii(self, limit: Floats) -> tuple[Floats, Floats]:
        """Return each client's limit on cost, and a straight-line radius that covers it."""
        row_limit, radius = limits_and_radii(self.weights, limit)
        return row_limit, self.geometry.metric.longest_line(radius) * _RADIUS_MARGIN

    def _join_districts(self, rows_of: Callable[[District], Rows], row_limit: Floats) -> Rows:
        """Return all the rows, given a way to find a district's in the order of its members."""
        districts = self.geometry.districts
        district_rows = []
        pair_count = 0
        for rows in map_in_team(rows_of, districts):
            district_rows.append(rows)
            pair_count += len(rows.cost)
            require_memory_for_pairs(pair_count, self.shape)
        return join_rows([district.members for district in districts], district_rows, row_limit)

    def _pairs_near(
        self, district: District, sites: Sites, radius: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """Return the member, site and distance of a district's pairs within a straight `radius`."""
        metric, members = self.geometry.metric, district.members
        list_pairs = partial(
            point_kernels.pairs_near,
            district.points, district.box_starts, sites, metric.manhattan, radius[members],
        )  # fmt: skip
        capacity = len(members) * min(_PAIRS_PER_CLIENT, len(sites.number))
        client, site, measure, count = list_pairs(capacity)
        if count > capacity:
            require_memory_for_pairs(count, self.shape)
            client, site, measure, _ = list_pairs(count)
        return client[:count], site[:count], metric.distance_of_measure(measure[:count])
