"""The clients of a search for sites anywhere, and what a distance costs each of them.

A *plan* here is the points of its new sites, as [axis, site]. A *batch* is several plans of one
size, as [axis, row, site], which are worked on together. Sites that cannot move appear only as each
client's distance to the nearest of them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.tariffs import Tariff
from urpm.solvers.anywhere.distance_cost import DistanceCost
from urpm.solvers.anywhere.spaces import Space

_MOST_SITES_COMPARED = 100  # with more in a plan, a k-d tree finds the nearest sooner


class NearestNewSites(NamedTuple):
    """Who goes where in each plan of a batch. Both arrays are [row, client]."""

    site: Ints  # the nearest of the new sites
    distance: Floats  # to that site, which is infinite if the plans have none


@dataclass(frozen=True, eq=False)
class Territory:
    """The clients with demand, and all that decides what a plan costs.

    The rows of a batch may be scenarios, each with its own weights. A tariff's beliefs are then
    given as [belief, row, 1].
    """

    space: Space
    clients: Floats  # [axis, client]
    weights: Floats  # [row, client], with a single row if all plans share it
    distance_cost: DistanceCost
    fixed_distance: Floats  # [client] to the nearest site that cannot move; infinite without any
    opening_cost: float = 0.0  # of each new site, where their number is free

    @property
    def client_count(self) -> int:
        return self.clients.shape[1]

    def for_rows(self, rows: Ints) -> "Territory":
        """Return the territory of a batch that has only these rows."""
        if len(self.weights) == 1:
            return self
        cost = self.distance_cost
        if isinstance(cost.function, Tariff) and cost.function.believed is not None:
            cost = replace(cost, function=cost.function.given(cost.function.believed[:, rows]))
        return replace(self, weights=self.weights[rows], distance_cost=cost)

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
        return self.weights * self.distance_cost.at(np.minimum(distance, self.fixed_distance))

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

    def sum(self, terms: Floats) -> Floats:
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
