"""The clients of a search for sites anywhere, and what a distance costs each of them.

A *plan* here is the points of its new sites, as [axis, site]. A *batch* is several plans of one
size, as [axis, row, site], which are worked on together. Sites that cannot move appear only as each
client's distance to the nearest of them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.cost_functions import CostFunction, PlainDistance
from urpm.model.rules import FARTHEST
from urpm.model.tariffs import Tariff
from urpm.solvers.anywhere.spaces import Space

_MOST_SITES_COMPARED = 100  # with more in a plan, a k-d tree finds the nearest sooner
_SLOPE_STEP = 1e-7  # of a distance: the slope is measured over this much, just short of it
_PROBES = 1024  # distances at even steps, and as many at even ratios, that show a cost's shape
_SHORTEST_PROBE = 1e-6  # of the longest
_JUMP_HALVINGS = 60  # which narrow the gap between two probes to the last bit
_LEAST_JUMP = 1e-9  # of the cost there; a smaller rise over no distance is only rounding
_MOST_JUMPS = 8  # only the highest are heeded, since each pair of them gives more points to try
_TIE_BREAK = 1e-9  # of the cost's mean slope: too little to outweigh any real difference


@dataclass(frozen=True)
class DistanceCost:
    """What a unit of demand costs at a distance, with any limit and any way to go unserved."""

    function: CostFunction
    longest: float  # about the greatest distance between a client and a site, above 0
    limit: float = FARTHEST  # no farther site may serve
    unserved_cost: float = np.inf
    penalty: float = 0.0  # the least cost beyond the limit, where all demand must be served
    tie_break: float = 0.0  # a slope that is added, so that of equal costs the nearer is preferred

    @property
    def is_plain(self) -> bool:
        """Whether the cost is simply the distance."""
        is_unlimited = self.limit == FARTHEST and self.unserved_cost == np.inf
        return isinstance(self.function, PlainDistance) and is_unlimited

    def at(self, distance: Floats) -> Floats:
        """Return the cost at each distance. An infinite one stands for no site at all."""
        if self.is_plain:
            return distance
        finite = np.minimum(distance, 2 * self.longest)
        cost = np.minimum(self.function.unit_cost(finite), self.unserved_cost)
        if self.unserved_cost < np.inf:
            cost = np.where(distance <= self.limit, cost, self.unserved_cost)
        elif self.limit < FARTHEST:  # the penalty rises, so that it draws sites toward the client
            cost = np.where(
                distance <= self.limit, cost, self.penalty * (1 + finite / self.longest)
            )
        return cost + self.tie_break * finite if self.tie_break else cost

    def slope(self, distance: Floats) -> Floats | float:
        """Return how fast the cost rises at each distance. At 0 that is just beyond it."""
        if self.is_plain:
            return 1.0
        far = np.maximum(distance, _SLOPE_STEP * self.longest)
        exact = replace(self, tie_break=0.0)  # whose own rise would be lost in rounding
        rise = exact.at(far) - exact.at(far * (1 - _SLOPE_STEP))
        return np.maximum(rise, 0.0) / (far * _SLOPE_STEP) + self.tie_break

    def with_ties_broken(self) -> "DistanceCost":
        """Return this cost with a slight slope added, if it is flat anywhere."""
        costs = self.at(self._probes())
        if (np.diff(costs) > 0).all():
            return self
        rise = np.ptp(self.function.unit_cost(self._probes()))
        return replace(self, tie_break=_TIE_BREAK * (rise or 1.0) / self.longest)

    @cached_property
    def jumps(self) -> Floats:
        """The distances, in rising order, just beyond which the cost jumps."""
        if self.is_plain:
            return np.empty(0)
        probes = self._probes()
        low, high = probes[:-1], probes[1:]
        for _ in range(_JUMP_HALVINGS):
            middle = (low + high) / 2
            is_in_near_half = 2 * self.at(middle) >= self.at(low) + self.at(high)
            low = np.where(is_in_near_half, low, middle)
            high = np.where(is_in_near_half, middle, high)
        rise = self.at(high) - self.at(low)
        highest = np.argsort(-rise, kind="stable")[:_MOST_JUMPS]
        is_jump = (rise > _LEAST_JUMP * self.at(high)) & (low > 0)
        return np.sort(low[highest[is_jump[highest]]])

    def _probes(self) -> Floats:
        even_steps = np.linspace(0, 1, _PROBES)
        even_ratios = np.geomspace(_SHORTEST_PROBE, 1, _PROBES)
        return self.longest * np.union1d(even_steps, even_ratios)


class NearestNewSites(NamedTuple):
    """Who goes where in each plan of a batch. Both arrays are [row, client]."""

    site: Ints  # the nearest of the new sites
    distance: Floats  # to that site, which is infinite if the plans have none


@dataclass(frozen=True, eq=False)
class Territory:
    """The clients with demand, and all that decides what a plan costs.

    The rows of a batch may be scenarios, each with its own weights and beliefs.
    """

    space: Space
    clients: Floats  # [axis, client]
    weights: Floats  # [row, client], with a single row if all plans share it
    distance_cost: DistanceCost
    fixed_distance: Floats  # [client] to the nearest site that cannot move; infinite without any
    opening_cost: float = 0.0  # of each new site, where their number is free
    believed: Floats | None = None  # [belief, row] the numbers in a tariff; None for their means

    @property
    def client_count(self) -> int:
        return self.clients.shape[1]

    @cached_property
    def row_cost(self) -> DistanceCost:
        """The cost of distances that are [row, client], under each row's beliefs."""
        tariff = self.distance_cost.function
        if self.believed is None or not isinstance(tariff, Tariff):
            return self.distance_cost
        return replace(self.distance_cost, function=tariff.given(self.believed[..., None]))

    def for_rows(self, rows: Ints) -> "Territory":
        """Return the territory of a batch that has only these rows."""
        if len(self.weights) == 1:
            return self
        believed = None if self.believed is None else self.believed[:, rows]
        return replace(self, weights=self.weights[rows], believed=believed)

    def without_tie_break(self) -> "Territory":
        """Return the territory in which plans cost just what the study says."""
        return replace(self, distance_cost=replace(self.distance_cost, tie_break=0.0))

    def allocate(self, batch: Floats) -> NearestNewSites:
        """Return each client's nearest new site in each plan, with no table of all the pairs."""
        _, row_count, site_count = batch.shape
        shape = row_count, self.client_count
        nearest = np.zeros(shape, np.intp)
        if not site_count:
            return NearestNewSites(nearest, np.full(shape, np.inf))
        clients = self.clients[:, None]
        if site_count > _MOST_SITES_COMPARED:
            by_row = [self.space.nearest(self.clients, batch[:, row]) for row in range(row_count)]
            return NearestNewSites(*map(np.array, zip(*by_row, strict=True)))
        least = np.full(shape, np.inf)
        for site in range(site_count):
            separation = self.space.separation(batch[:, :, site, None], clients)
            np.putmask(nearest, separation < least, site)
            np.minimum(least, separation, out=least)
        return NearestNewSites(nearest, self.space.distance_of(least))

    def client_costs(self, distance: Floats) -> Floats:
        """Return what each client pays, given its distance to a new site, as [row, client]."""
        return self.weights * self.row_cost.at(np.minimum(distance, self.fixed_distance))

    def plan_costs(self, batch: Floats) -> Floats:
        """Return the whole cost of each plan of a batch."""
        travel = self.client_costs(self.allocate(batch).distance).sum(axis=1)
        return travel + self.opening_cost * batch.shape[2]


class Catchments:
    """The clients that each new site of a batch serves, held as one flat list of sites."""

    def __init__(self, territory: Territory, allocation: NearestNewSites, site_count: int) -> None:
        row_count = len(allocation.site)
        self.size = row_count * site_count
        self.site = allocation.site + site_count * np.arange(row_count)[:, None]  # [row, client]
        self.is_served = allocation.distance < territory.fixed_distance  # by a new site
        self.weights = territory.weights * self.is_served

    def sum(self, terms: Floats | Flags) -> Floats:
        """Add up [row, client] by site."""
        return np.asarray(np.bincount(self.site.ravel(), terms.ravel(), self.size), float)

    def sum_vectors(self, vectors: Floats) -> Floats:
        """Add up [axis, row, client] by site."""
        return np.array([self.sum(component) for component in vectors])

    def spread(self, points: Floats) -> Floats:
        """Give each client the point of its site: from [axis, site] to [axis, row, client]."""
        return points.take(self.site, axis=1)

    def least(self, values: Floats) -> Floats:
        """Return each site's least of [row, client] among those it serves; infinite for none."""
        least = np.full(self.size, np.inf)
        np.minimum.at(least, self.site.ravel(), np.where(self.is_served, values, np.inf).ravel())
        return least

    def nearest_clients(self, distance: Floats) -> Ints:
        """Return the nearest client that each site serves, or client 0 if it serves none."""
        row, client = np.nonzero(distance == self.least(distance)[self.site])
        nearest = np.zeros(self.size, np.intp)
        np.maximum.at(nearest, self.site[row, client], client)
        return nearest
