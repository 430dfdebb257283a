"""The one step that turns distances into costs, by applying a `CostFunction` to a geometry.

The function never falls as distance rises. So the geometry's own searches still find the cheapest
sites, and no matrix of clients × sites is needed that plain distance would not need.

A *geometry* says how far clients are from sites, given the *lengths* of its links or pairs. A
client's *row* lists the sites that cost it less than some limit, cheapest first.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, VaryingGeometry, weigh
from urpm.distances.table import TableDistances
from urpm.model.arrays import Floats, Ints
from urpm.model.cost_functions import CostFunction, PlainDistance
from urpm.model.feasibility import all_pairs_serve
from urpm.model.network import Network
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, OnDemand, is_on_demand
from urpm.solvers.rows import Rows

_PAIRS_SUMMED_AT_ONCE = 2**15  # each with a block of scenarios: few calls, and little memory
_PAIRS_LISTED_AT_ONCE = 2**22  # at most, while savings are added up; it bounds the memory


def priced(distances: Geometry, network: Network, shape: tuple[int, int]) -> Geometry:
    """Return a geometry that gives the network's unit costs wherever `distances` gives distances.

    `shape` is the number of clients and of sites. Plain distance needs no wrapper, so the
    geometry's kernels weigh the distances as they find them.
    """
    cost_function = network.rules.cost_function
    if isinstance(cost_function, PlainDistance):
        return distances
    has_ceiling = cost_function.ceiling < np.inf and all_pairs_serve(network)
    return PricedGeometry(distances, cost_function, shape, has_ceiling)


def _unit_costs(cost_function: CostFunction, distance: Floats) -> Floats:
    """Return the cost at each distance. A pair that cannot serve stays infinite."""
    cannot_serve = np.isinf(distance)
    if not cannot_serve.any():
        return cost_function.unit_cost(distance)
    finite_distance = np.where(cannot_serve, 0.0, distance)
    return np.where(cannot_serve, np.inf, cost_function.unit_cost(finite_distance))


@dataclass(frozen=True)
class PricedGeometry:
    """A `Geometry` that answers with the cost of one unit of demand in place of each distance."""

    distances: Geometry
    cost_function: CostFunction
    shape: tuple[int, int]  # the number of clients and of sites
    has_ceiling: bool  # whether every site serves every client at no more than a known cost

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        distances = self.distances.costs(np.ones(len(weights)), lengths)
        ceiling = weights * self.cost_function.ceiling if self.has_ceiling else np.inf
        return _PricedCosts(distances, self.cost_function, weights, ceiling)

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """Return each pair's cost summed over a block of scenarios, in the layout of `distances`.

        Each scenario is priced before the sum is taken, since the cost function may be curved.
        """
        if isinstance(self.distances, TableDistances):  # each length is a whole pair's distance
            return self.distances.sum_costs(weights, lambda ids: self._price(lengths(ids)), halt)
        client_count, site_count = self.shape
        sums = np.zeros((site_count, client_count))
        sites_at_once = max(1, _PAIRS_SUMMED_AT_ONCE // client_count)
        for first in range(0, site_count, sites_at_once):
            if halt[0]:
                break
            offset, client = np.indices(sums[first : first + sites_at_once].shape).reshape(2, -1)
            site = first + offset
            unit_costs = self.between(lengths, client, site)
            sums[site, client] = weigh(weights[client], unit_costs).sum(axis=1)
        return sums

    def costs_from_means(self, means: Floats) -> Costs:
        return cast(VaryingGeometry, self.distances).costs_from_means(means)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        return self._price(self.distances.between(lengths, client, site))

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self._price(self.distances.nearest(lengths, plan))

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        return self._price(self.distances.nearest_of_all(lengths))

    def _price(self, distance: Floats) -> Floats:
        return _unit_costs(self.cost_function, distance)


@dataclass(frozen=True)
class _PricedCosts:
    """One scenario's `Costs`: each client's weight times the cost function of its distance."""

    distances: Costs  # the geometry's costs when every weight is 1
    cost_function: CostFunction
    weights: Floats
    ceiling: Floats | float  # no site costs a client more

    @property
    def shape(self) -> tuple[int, int]:
        return self.distances.shape

    @property
    def is_on_demand(self) -> bool:
        """Return whether the solver may search from a few sites at a time, to keep rows short.

        A cost function with a ceiling cuts every row there, so its rows are short already.
        """
        return self.cost_function.ceiling == np.inf and is_on_demand(self.distances)

    @cached_property
    def cost_upper_bound(self) -> float:
        dearest = self.cost_function.ceiling
        if dearest == np.inf:
            farthest = np.array([self.distances.cost_upper_bound])
            dearest = float(self.cost_function.unit_cost(farthest)[0])
        return float(self.weights.sum()) * dearest

    def rows(self, limit: Floats) -> Rows:
        """Return the pairs that cost less than their client's limit, found within a radius."""
        radius = self._radius(limit)
        # No site outside the radius costs less than the radius does. Where the cost moves in
        # steps that is more than the limit, which can then be raised without listing more pairs.
        is_raised = (self.weights > 0) & (limit > 0) & (radius < np.inf)
        cost_at_radius = weigh(self.weights, _unit_costs(self.cost_function, radius))
        row_limit = np.where(is_raised, np.maximum(limit, cost_at_radius), limit)
        row_limit[self.weights == 0] = 0.0
        return self._rows_within(radius, row_limit)

    def serve(self, plan: Ints) -> Floats:
        return weigh(self.weights, _unit_costs(self.cost_function, self.distances.serve(plan)))

    def assign(self, plan: Ints) -> Ints:
        return self.distances.assign(plan)

    def only(self, sites: Ints) -> "_PricedCosts":
        return replace(self, distances=cast(OnDemand, self.distances).only(sites))

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        """Return what each site would save clients who each pay their `multiplier`.

        That is Σ (multiplier − cost) over the clients to whom the site costs less than both their
        multiplier and their limit. The pairs are listed for a few sites at a time.
        """
        client_count, site_count = self.shape
        radius = self._radius(np.minimum(multiplier, limit))
        savings = np.zeros(site_count)
        sites_at_once = max(1, _PAIRS_LISTED_AT_ONCE // client_count)
        for first in range(0, site_count, sites_at_once):
            if stop:
                break
            sites = np.arange(first, min(first + sites_at_once, site_count))
            rows = self.only(sites)._rows_within(radius, limit)
            saved = np.maximum(np.repeat(multiplier, np.diff(rows.start)) - rows.cost, 0.0)
            savings[sites] = np.bincount(rows.site, saved, len(sites))
        return savings

    def _radius(self, limit: Floats) -> Floats:
        """Return the distance from which a site costs each client at least its limit."""
        needs_sites = (self.weights > 0) & (limit > 0)
        with np.errstate(over="ignore"):
            unit_limit = limit / np.where(needs_sites, self.weights, 1.0)
        unit_limit = np.maximum(unit_limit, np.finfo(float).tiny)  # it must not underflow to 0
        return np.where(needs_sites, self.cost_function.radius(unit_limit), 0.0)

    def _rows_within(self, radius: Floats, row_limit: Floats) -> Rows:
        start, site, distance, _ = self.distances.rows(radius)
        cost = np.repeat(self.weights, np.diff(start)) * self.cost_function.unit_cost(distance)
        return Rows(start, site, cost, row_limit)
