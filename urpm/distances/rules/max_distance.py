"""Distances under `max_distance`. A pair that is too far at mean lengths never serves.

A table simply drops such pairs. These wrap the geometries that do not list theirs.
"""

from dataclasses import dataclass

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, Varying
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.memory import require_memory
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, CostsWrapper, cost_table
from urpm.solvers.rows import Rows


@dataclass(frozen=True)
class CappedDistances:
    """Where lengths never vary, a search need only stop at the limit."""

    inner: Geometry
    reach: float

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return _CappedCosts(self.inner.costs(weights, lengths), weights, self.reach)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        return self._capped(self.inner.between(lengths, client, site))

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self._capped(self.inner.nearest(lengths, plan))

    def least(self, lengths: Lengths) -> Floats:
        return self._capped(self.inner.least(lengths))

    def _capped(self, distance: Floats) -> Floats:
        return np.where(distance <= self.reach, distance, np.inf)


@dataclass(frozen=True)
class _CappedCosts(CostsWrapper):
    inner: Costs
    weights: Floats
    reach: float
    ceiling = np.inf

    @property
    def cost_upper_bound(self) -> float:
        return min(self.inner.cost_upper_bound, float(self.weights.sum()) * self.reach)

    def rows(self, limit: Floats) -> Rows:
        rows = self.inner.rows(self._within_reach(limit))
        return rows._replace(row_limit=np.where(self.weights > 0, limit, 0.0))

    def serve(self, plan: Ints) -> Floats:
        cost = self.inner.serve(plan)
        return np.where(cost <= self.weights * self.reach, cost, np.inf)

    def assign(self, plan: Ints) -> Ints:
        return self.inner.assign(plan)

    def only(self, sites: Ints) -> "_CappedCosts":
        return _CappedCosts(self._source.only(sites), self.weights, self.reach)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        return self._source.savings(multiplier, self._within_reach(limit), stop)

    def _within_reach(self, limit: Floats) -> Floats:
        just_beyond = np.nextafter(self.weights * self.reach, np.inf) + np.finfo(float).tiny
        return np.minimum(limit, just_beyond)


@dataclass(frozen=True)
class MaskedDistances:
    """Over links that vary, an allowed pair may be beyond the limit in some scenarios."""

    inner: Varying
    allowed: Flags  # as [site, client]

    @classmethod
    def of(
        cls, inner: Varying, shape: tuple[int, int], means: Floats, reach: float
    ) -> "MaskedDistances":
        require_memory(
            2 * shape[0] * shape[1],
            f"Applying `max_distance` to {shape[0]:,} clients × {shape[1]:,} sites",
            "List fewer candidates under `sites`.",
        )
        costs = inner.costs(np.ones(shape[0]), means)
        return cls(inner, np.array([costs.serve(np.array([j])) <= reach for j in range(shape[1])]))

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return _MaskedCosts(self.inner.costs(weights, lengths), self.allowed, weights > 0)

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        return np.where(self.allowed, self.inner.summed(weights, lengths, halt), np.inf)

    def costs_from(self, table: Floats) -> Costs:
        return self.inner.costs_from(table)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        distance = self.inner.between(lengths, client, site)
        return np.where(self.allowed[site, client, None], distance, np.inf)

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        place, client = np.nonzero(self.allowed[plan])
        distance = self.inner.between(lengths, client, plan[place])
        nearest = np.full((self.allowed.shape[1], distance.shape[1]), np.inf)
        np.minimum.at(nearest, client, distance)
        return nearest

    def least(self, lengths: Lengths) -> Floats:
        """Any site's, allowed or not: a floor need only lie below every plan."""
        return self.inner.least(lengths)


@dataclass(frozen=True)
class _MaskedCosts:
    inner: Costs
    allowed: Flags
    has_demand: Flags
    ceiling = np.inf

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    @property
    def cost_upper_bound(self) -> float:
        return self.inner.cost_upper_bound

    def rows(self, limit: Floats) -> Rows:
        start, site, cost, limit = self.inner.rows(limit)
        kept = self.allowed[site, np.repeat(np.arange(len(limit)), np.diff(start))]
        start = np.append(0, np.cumsum(kept))[start].astype(start.dtype)
        return Rows(start, site[kept], cost[kept], limit)

    def serve(self, plan: Ints) -> Floats:
        return self._by_site(plan).min(axis=0)

    def assign(self, plan: Ints) -> Ints:
        return plan[self._by_site(plan).argmin(axis=0)]

    def _by_site(self, plan: Ints) -> Floats:
        return np.where(self.allowed[plan] | ~self.has_demand, cost_table(self.inner, plan), np.inf)
