"""Geometries for demand that goes unserved.

Under `unserved_cost` there is one more site, the *fallback*. It is numbered last, every plan opens
it, and it costs every client that much for each unit of demand. A client that uses it is unserved.

A client's *row* lists the sites that cost it less than some limit, cheapest first. No row needs a
site that costs more than the fallback.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, VaryingGeometry
from urpm.model.arrays import Flags, Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, CostsWrapper
from urpm.solvers.rows import Rows


@dataclass(frozen=True)
class WithFallback:
    """A `Geometry` with the fallback added after the real sites of `inner`."""

    inner: Geometry
    shape: tuple[int, int]  # the number of clients and of real sites
    unserved_cost: float  # of one unit of demand, which serves as the fallback's distance

    @property
    def fallback(self) -> int:
        """Return the fallback's number among the sites."""
        return self.shape[1]

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        real_costs = self.inner.costs(weights, lengths)
        return _FallbackCosts(real_costs, weights * self.unserved_cost, weights > 0)

    def add_to_expected_costs(self, real_costs: Costs, mean_weights: Floats) -> Costs:
        """Return the expected costs of the real sites, with those of the fallback added."""
        has_demand = np.ones(self.shape[0], bool)
        return _FallbackCosts(real_costs, mean_weights * self.unserved_cost, has_demand)

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """Return the real sites' costs summed over a block, and then each client's weight sum."""
        real_sums = cast(VaryingGeometry, self.inner).sum_costs(weights, lengths, halt)
        weight_sums = weights.sum(axis=1)
        is_by_site = real_sums.ndim == 2  # otherwise they are a table's list of pairs
        return np.concatenate([real_sums, weight_sums[None] if is_by_site else weight_sums])

    def costs_from_means(self, means: Floats) -> Costs:
        """Return a solver's costs, from means that are laid out as `sum_costs` gives them."""
        is_by_site = means.ndim == 2
        weights_start = -1 if is_by_site else -self.shape[0]
        real_costs = cast(VaryingGeometry, self.inner).costs_from_means(means[:weights_start])
        return self.add_to_expected_costs(real_costs, means[weights_start:].ravel())

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        is_real = site < self.fallback
        real_distance = self.inner.between(lengths, client[is_real], site[is_real])
        distance = np.full((len(site), real_distance.shape[1]), self.unserved_cost, float)
        distance[is_real] = real_distance
        return distance

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        real_sites = plan[plan < self.fallback]
        if not len(real_sites):  # any site will tell the shape of the answer
            return np.full_like(self.inner.nearest(lengths, np.arange(1)), self.unserved_cost)
        return np.minimum(self.inner.nearest(lengths, real_sites), self.unserved_cost)

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        return np.minimum(self.inner.nearest_of_all(lengths), self.unserved_cost)


@dataclass(frozen=True)
class _FallbackCosts(CostsWrapper):
    """The `Costs` of the real sites, which are `inner`, and of the fallback after them."""

    inner: Costs
    fallback_cost: Floats  # what each client pays if it goes unserved
    has_demand: Flags  # of each client
    ceiling = np.inf

    @property
    def shape(self) -> tuple[int, int]:
        client_count, real_site_count = self.inner.shape
        return client_count, real_site_count + 1

    @property
    def _fallback(self) -> int:
        return self.inner.shape[1]

    @property
    def cost_upper_bound(self) -> float:
        return float(self.fallback_cost.sum())

    def rows(self, limit: Floats) -> Rows:
        """Return the real sites cheaper than the fallback, and then it, if under the limit."""
        limit = np.where(self.has_demand, limit, 0.0)
        real_limit = np.minimum(limit, self.fallback_cost)
        real_rows = self.inner.rows(real_limit)
        was_cut_short = real_rows.row_limit < real_limit
        row_limit = np.where(was_cut_short, real_rows.row_limit, limit)
        lists_fallback = self.fallback_cost < row_limit
        row_ends = real_rows.start[1:][lists_fallback].astype(np.int64)
        fallbacks_before = np.append(0, np.cumsum(lists_fallback))
        return Rows(
            start=(real_rows.start + fallbacks_before).astype(real_rows.start.dtype),
            site=np.insert(real_rows.site, row_ends, self._fallback),
            cost=np.insert(real_rows.cost, row_ends, self.fallback_cost[lists_fallback]),
            row_limit=row_limit,
        )

    def serve(self, plan: Ints) -> Floats:
        real_sites = plan[plan < self._fallback]
        if len(real_sites) == len(plan):
            return self.inner.serve(real_sites)
        if not len(real_sites):
            return self.fallback_cost
        return np.minimum(self.inner.serve(real_sites), self.fallback_cost)

    def assign(self, plan: Ints) -> Ints:
        """Return each client's site, which is the fallback only if every real one costs more."""
        real_sites = plan[plan < self._fallback]
        if not len(real_sites):
            return np.full(len(self.fallback_cost), self._fallback)
        is_served = self.inner.serve(real_sites) <= self.fallback_cost
        return np.where(is_served, self.inner.assign(real_sites), self._fallback)

    def only(self, sites: Ints) -> "_FallbackCosts":
        """Return the costs of these sites alone, of which the last must be the fallback."""
        return _FallbackCosts(self._source.only(sites[:-1]), self.fallback_cost, self.has_demand)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        """Return what each site would save clients who each pay their `multiplier`."""
        real_savings = self._source.savings(multiplier, np.minimum(limit, self.fallback_cost), stop)
        fallback_savings = np.maximum(multiplier - self.fallback_cost, 0.0).sum()
        return np.append(real_savings, fallback_savings)


def split_off_fallback(costs: Costs) -> tuple[Costs, Floats | None]:
    """Return the costs of the real sites, and each client's at the fallback if there is one."""
    if isinstance(costs, _FallbackCosts):
        return costs.inner, costs.fallback_cost
    return costs, None


@dataclass(frozen=True)
class OutOfReach:
    """A stand-in for a geometry, which gives 1 for a client too far away or unserved, else 0.

    It has just the methods that an allocation needs, to weigh the demand that it leaves out.
    """

    inner: Geometry
    farthest: float  # the greatest distance that is within reach

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        is_out_of_reach = self.inner.between(lengths, client, site) > self.farthest
        if isinstance(self.inner, WithFallback):
            is_out_of_reach[site == self.inner.fallback] = True
        return is_out_of_reach.astype(float)

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        """Return 1 where no real site of the plan is within reach, as [client, scenario]."""
        distances = self.inner
        if isinstance(distances, WithFallback):
            real_sites = plan[plan < distances.fallback]
            if not len(real_sites):
                return np.ones_like(distances.nearest(lengths, plan))
            plan, distances = real_sites, distances.inner
        return np.asarray(distances.nearest(lengths, plan) > self.farthest, float)
