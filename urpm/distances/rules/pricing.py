"""The one step that turns distances into costs, by wrapping a geometry.

A unit of demand pays the `CostFunction` of its distance, plus any *unit cost* of the site, for
handling and supply. A *geometry* says how far clients are from sites, given the *lengths* of its
links or pairs. A *block* is some scenarios that are measured together.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, VaryingGeometry
from urpm.distances.rules.charges import Charges, unit_costs
from urpm.distances.rules.priced_costs import PricedCosts
from urpm.distances.rules.unserved import WithFallback
from urpm.distances.table import TableDistances
from urpm.model.arrays import Floats, Ints
from urpm.model.cost_functions import CostFunction
from urpm.model.feasibility import all_pairs_serve
from urpm.model.network import Network
from urpm.model.tariffs import Tariff
from urpm.solvers.costs import Costs, ListedCosts, MatrixCosts, is_on_demand

_PAIRS_AT_ONCE = 2**13  # each with a block of scenarios, which together stay in the cache


def priced(distances: Geometry, network: Network, shape: tuple[int, int]) -> Geometry:
    """Return a geometry that gives the network's unit costs wherever `distances` gives distances.

    `shape` is the number of clients and of sites. Plain distance needs no wrapper, so the
    geometry's kernels weigh the distances as they find them.
    """
    if network.costs_are_distances:
        return distances
    site_costs = network.site_costs.per_unit
    cost_function = network.rules.cost_function
    return PricedGeometry(
        distances,
        cost_function,
        site_costs,
        shape,
        all_pairs_serve(network),
        network.unit_costs_vary,
    )


def given_beliefs(geometry: Geometry, believed: Floats) -> Geometry:
    """Return the geometry with these numbers for its tariff's beliefs, in place of their means.

    They are [belief] for one scenario, or [belief, scenario] for a block.
    """
    if isinstance(geometry, WithFallback):
        return replace(geometry, inner=given_beliefs(geometry.inner, believed))
    assert isinstance(geometry, PricedGeometry) and isinstance(geometry.cost_function, Tariff)
    return replace(geometry, cost_function=geometry.cost_function.given(believed))


@dataclass(frozen=True, eq=False)
class PricedGeometry:
    """A `Geometry` that answers with the cost of one unit of demand in place of each distance."""

    distances: Geometry
    cost_function: CostFunction
    site_costs: Floats | None  # [site] its unit cost
    shape: tuple[int, int]  # the number of clients and of sites
    all_pairs_serve: bool
    varies: bool  # whether unit costs differ between scenarios

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return self.charged(Charges.of(self.cost_function, weights), lengths)

    def charged(self, charges: Charges, lengths: Floats) -> Costs:
        """Return a solver's costs for clients who pay these charges for their journeys."""
        distances = self.distances.costs(np.ones(self.shape[0]), lengths)
        demand = charges.demand
        if self.cost_function.ceiling < np.inf:
            dearest = demand * self.cost_function.ceiling
            ceiling = dearest if self.all_pairs_serve else np.inf
            upper_bound = float(demand.sum()) * self.cost_function.ceiling
            return PricedCosts(distances, charges, None, ceiling, upper_bound, has_short_rows=True)
        if isinstance(distances, MatrixCosts):
            return self.with_site_costs(MatrixCosts(charges.of_clients(distances.costs)), demand)
        if isinstance(distances, ListedCosts):
            cost = charges.of_pairs(distances.client, distances.cost)
            return self.with_site_costs(
                replace(distances, cost=cost, no_demand=demand == 0), demand
            )
        farthest = distances.cost_upper_bound
        if is_on_demand(distances):  # whose bound is one distance for every client
            farthest /= max(1, len(demand))
        dearest = charges.of_clients(np.full(len(demand), farthest))
        if self.site_costs is not None:
            dearest += demand * self.site_costs.max()
        ceiling = dearest if self.all_pairs_serve else np.inf
        return PricedCosts(distances, charges, self.site_costs, ceiling, float(dearest.sum()))

    def with_site_costs(self, costs: MatrixCosts | ListedCosts, demand: Floats) -> Costs:
        """Return the costs of journeys, which are held in memory, with the sites' unit costs."""
        if self.site_costs is None:
            return costs
        if isinstance(costs, MatrixCosts):
            return MatrixCosts(costs.costs + self.site_costs[:, None] * demand)
        return replace(costs, cost=costs.cost + demand[costs.client] * self.site_costs[costs.site])

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """Return each pair's cost summed over a block of scenarios, in the layout of `distances`.

        Each scenario is priced before the sum is taken, since the cost function may be curved.
        """
        if isinstance(self.distances, TableDistances):  # each length is a whole pair's distance
            sums = self.distances.sum_costs(weights, lambda ids: self._price(lengths(ids)), halt)
            journeys = self.distances.costs_from_means(sums)
            return cast(ListedCosts, self.with_site_costs(journeys, weights.sum(axis=1))).cost
        client_count, site_count = self.shape
        sums = np.zeros((site_count, client_count))
        for sites, distance in self.distance_tables(lengths, np.arange(site_count)):
            if halt[0]:
                break
            has_no_route = np.isinf(distance[..., 0])
            distance[has_no_route] = 0.0
            journey_sums = np.einsum("jis,is->ji", self.cost_function.unit_cost(distance), weights)
            sums[sites] = np.where(has_no_route, np.inf, journey_sums)
        if self.site_costs is not None:
            sums += self.site_costs[:, None] * weights.sum(axis=1)
        return sums

    def costs_from_means(self, means: Floats) -> Costs:
        return cast(VaryingGeometry, self.distances).costs_from_means(means)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        return self.unit_costs_at(site, self.distances.between(lengths, client, site))

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        """Return each client's least unit cost among the plan's sites, as [client, scenario]."""
        if self.site_costs is None:
            return self._price(self.distances.nearest(lengths, plan))
        if not self.varies:  # so one search will do, in place of a table of all the plan's pairs
            return self.costs(np.ones(self.shape[0]), lengths(None)[:, 0]).serve(plan)[:, None]
        least = np.full((self.shape[0], 1), np.inf)
        for sites, distance in self.distance_tables(lengths, np.unique(plan)):
            least = np.minimum(least, self.unit_costs_at(sites, distance).min(axis=0))
        return least

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        """Return the cost of the shortest journey, plus the least unit cost of any site.

        That is enough for its one use, as a floor that lies below the cost of every plan.
        """
        least = self._price(self.distances.nearest_of_all(lengths))
        return least if self.site_costs is None else least + self.site_costs.min()

    def distance_tables(self, lengths: Lengths, sites: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Yield a few of these sites at a time, with distances as [site, client, scenario]."""
        client_count = self.shape[0]
        sites_at_once = max(1, _PAIRS_AT_ONCE // client_count)
        for first in range(0, len(sites), sites_at_once):
            some_sites = sites[first : first + sites_at_once]
            place, client = np.indices((len(some_sites), client_count)).reshape(2, -1)
            distance = self.distances.between(lengths, client, some_sites[place])
            yield some_sites, distance.reshape(len(some_sites), client_count, -1)

    def unit_costs_at(self, site: Ints, distance: Floats) -> Floats:
        """Return what a unit of demand pays, for distances whose first axis runs along `site`."""
        cost = self._price(distance)
        if self.site_costs is None:
            return cost
        return cost + self.site_costs[site].reshape(-1, *[1] * (distance.ndim - 1))

    def _price(self, distance: Floats) -> Floats:
        return unit_costs(self.cost_function, distance)
