"""Distances under `unserved_cost`: one more site, the last, at that distance from everyone.

Every plan opens it, so no row needs a site that costs more.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, Varying
from urpm.model.arrays import Flags, Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, CostsWrapper
from urpm.solvers.rows import Rows


@dataclass(frozen=True)
class WithFallback:
    inner: Geometry
    shape: tuple[int, int]  # without the fallback, whose number is thus shape[1]
    distance: float

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        inner = self.inner.costs(weights, lengths)
        return _FallbackCosts(inner, weights * self.distance, weights > 0)

    def add_to_expected_costs(self, inner: Costs, mean_weights: Floats) -> Costs:
        """Adds the fallback to the expected costs of the other sites."""
        return _FallbackCosts(inner, mean_weights * self.distance, np.ones(self.shape[0], bool))

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        sums = cast(Varying, self.inner).summed(weights, lengths, halt)
        own = weights.sum(axis=1)
        return np.concatenate([sums, own[None] if sums.ndim == 2 else own])

    def costs_from(self, table: Floats) -> Costs:
        last = -1 if table.ndim == 2 else -self.shape[0]
        return self.add_to_expected_costs(
            cast(Varying, self.inner).costs_from(table[:last]), table[last:].ravel()
        )

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        is_real = site < self.shape[1]
        real = self.inner.between(lengths, client[is_real], site[is_real])
        distance = np.full((len(site), real.shape[1]), self.distance, float)
        distance[is_real] = real
        return distance

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        if not len(real := plan[plan < self.shape[1]]):
            return np.full_like(self.inner.nearest(lengths, np.arange(1)), self.distance)
        return np.minimum(self.inner.nearest(lengths, real), self.distance)

    def least(self, lengths: Lengths) -> Floats:
        return np.minimum(self.inner.least(lengths), self.distance)


@dataclass(frozen=True)
class _FallbackCosts(CostsWrapper):
    inner: Costs
    cost: Floats  # each client's, unserved
    has_demand: Flags
    ceiling = np.inf

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape[0], self.inner.shape[1] + 1

    @property
    def cost_upper_bound(self) -> float:
        return float(self.cost.sum())

    def rows(self, limit: Floats) -> Rows:
        limit = np.where(self.has_demand, limit, 0.0)
        wanted = np.minimum(limit, self.cost)
        start, site, cost, reached = self.inner.rows(wanted)
        limit = np.where(reached < wanted, reached, limit)
        listed = self.cost < limit
        ends = start[1:][listed].astype(np.int64)
        start = (start + np.append(0, np.cumsum(listed))).astype(start.dtype)
        site = np.insert(site, ends, self.inner.shape[1])
        return Rows(start, site, np.insert(cost, ends, self.cost[listed]), limit)

    def serve(self, plan: Ints) -> Floats:
        if len(real := plan[plan < self.inner.shape[1]]) == len(plan):
            return self.inner.serve(real)
        return np.minimum(self.inner.serve(real), self.cost) if len(real) else self.cost

    def assign(self, plan: Ints) -> Ints:
        """A real site that is as good is preferred."""
        fallback = self.inner.shape[1]
        if not len(real := plan[plan < fallback]):
            return np.full(len(self.cost), fallback)
        return np.where(self.inner.serve(real) <= self.cost, self.inner.assign(real), fallback)

    def only(self, sites: Ints) -> "_FallbackCosts":
        return _FallbackCosts(self._source.only(sites[:-1]), self.cost, self.has_demand)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        real = self._source.savings(multiplier, np.minimum(limit, self.cost), stop)
        return np.append(real, np.maximum(multiplier - self.cost, 0.0).sum())


# In place of a distance, 1 where it is beyond a radius or the client is unserved, and else 0.


@dataclass(frozen=True)
class OutOfReach:
    """Enough of a geometry for an allocation to weigh the demand that it leaves out."""

    inner: Geometry
    reach: float

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        is_beyond = self.inner.between(lengths, client, site) > self.reach
        if isinstance(self.inner, WithFallback):
            is_beyond[site == self.inner.shape[1]] = True
        return is_beyond.astype(float)

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        inner = self.inner
        if isinstance(inner, WithFallback):
            if plan.min() == inner.shape[1]:  # it opens no real site
                return np.ones_like(inner.nearest(lengths, plan))
            plan, inner = plan[plan < inner.shape[1]], inner.inner
        return np.asarray(inner.nearest(lengths, plan) > self.reach, float)
