"""Geometries under `max_distance`, where a pair that is too far at mean lengths never serves.

Such a pair's distance is infinite. A table simply drops those pairs, so the wrappers here are for
graphs and coordinates, which do not list theirs. A client's *row* lists the sites that cost it less
than some limit, cheapest first.
"""

from dataclasses import dataclass

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, VaryingGeometry
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.memory import require_memory
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, CostsWrapper, cost_table
from urpm.solvers.rows import Rows

_BYTES_PER_PAIR = 2  # a flag in the list of sites, and one in the array that is made from it


@dataclass(frozen=True)
class CappedDistances:
    """A `Geometry` with a limit, for lengths that never vary. A search need only stop there."""

    inner: Geometry
    farthest: float  # the greatest distance at which a site may serve

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return _CappedCosts(self.inner.costs(weights, lengths), weights, self.farthest)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        return self._infinite_if_too_far(self.inner.between(lengths, client, site))

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self._infinite_if_too_far(self.inner.nearest(lengths, plan))

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        return self._infinite_if_too_far(self.inner.nearest_of_all(lengths))

    def _infinite_if_too_far(self, distance: Floats) -> Floats:
        return np.where(distance <= self.farthest, distance, np.inf)


@dataclass(frozen=True)
class _CappedCosts(CostsWrapper):
    """One scenario's `Costs`, which are infinite for sites beyond the distance `farthest`."""

    inner: Costs
    weights: Floats
    farthest: float
    ceiling = np.inf

    @property
    def cost_upper_bound(self) -> float:
        return min(self.inner.cost_upper_bound, float(self.weights.sum()) * self.farthest)

    def rows(self, limit: Floats) -> Rows:
        """Return the rows of the sites within reach. They are complete up to the full `limit`."""
        rows = self.inner.rows(self._lowered_to_reach(limit))
        return rows._replace(row_limit=np.where(self.weights > 0, limit, 0.0))

    def serve(self, plan: Ints) -> Floats:
        cost = self.inner.serve(plan)
        return np.where(cost <= self.weights * self.farthest, cost, np.inf)

    def assign(self, plan: Ints) -> Ints:
        return self.inner.assign(plan)

    def only(self, sites: Ints) -> "_CappedCosts":
        return _CappedCosts(self._source.only(sites), self.weights, self.farthest)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        return self._source.savings(multiplier, self._lowered_to_reach(limit), stop)

    def _lowered_to_reach(self, limit: Floats) -> Floats:
        """Return each client's limit on cost, lowered so that no site beyond reach is under it."""
        just_too_far = np.nextafter(self.weights * self.farthest, np.inf) + np.finfo(float).tiny
        return np.minimum(limit, just_too_far)


def split_off_cap(costs: Costs) -> tuple[Costs, float]:
    """Return the costs without any limit on distance, and that limit, which may be infinite."""
    if isinstance(costs, _CappedCosts):
        return costs.inner, costs.farthest
    return costs, np.inf


@dataclass(frozen=True)
class MaskedDistances:
    """A `VaryingGeometry` with a limit, for links whose lengths vary.

    The allowed pairs are fixed at mean lengths, and one may be beyond the limit in some scenarios.
    """

    inner: VaryingGeometry
    is_allowed: Flags  # as [site, client]

    @classmethod
    def of(
        cls, inner: VaryingGeometry, shape: tuple[int, int], mean_lengths: Floats, farthest: float
    ) -> "MaskedDistances":
        """Return `inner` with only the pairs that are at most `farthest` apart at mean lengths."""
        client_count, site_count = shape
        require_memory(
            _BYTES_PER_PAIR * client_count * site_count,
            f"Applying `max_distance` to {client_count:,} clients × {site_count:,} sites",
            "List fewer candidates under `sites`.",
        )
        distances = inner.costs(np.ones(client_count), mean_lengths)
        is_allowed = [distances.serve(np.array([site])) <= farthest for site in range(site_count)]
        return cls(inner, np.array(is_allowed))

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return _MaskedCosts(self.inner.costs(weights, lengths), self.is_allowed, weights > 0)

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        return np.where(self.is_allowed, self.inner.sum_costs(weights, lengths, halt), np.inf)

    def costs_from_means(self, means: Floats) -> Costs:
        return self.inner.costs_from_means(means)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        distance = self.inner.between(lengths, client, site)
        return np.where(self.is_allowed[site, client, None], distance, np.inf)

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        """Return each client's distance to its nearest allowed open site: [client, scenario]."""
        index_in_plan, client = np.nonzero(self.is_allowed[plan])
        distance = self.inner.between(lengths, client, plan[index_in_plan])
        nearest = np.full((self.is_allowed.shape[1], distance.shape[1]), np.inf)
        np.minimum.at(nearest, client, distance)
        return nearest

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        """Return the distance to the nearest site, allowed or not.

        That is enough for its one use, as a floor that lies below the cost of every plan.
        """
        return self.inner.nearest_of_all(lengths)


@dataclass(frozen=True)
class _MaskedCosts:
    """One scenario's `Costs`, which are infinite for the pairs that are not allowed."""

    inner: Costs
    is_allowed: Flags  # as [site, client]
    has_demand: Flags  # of each client; one without it costs nothing anywhere
    ceiling = np.inf

    @property
    def shape(self) -> tuple[int, int]:
        return self.inner.shape

    @property
    def cost_upper_bound(self) -> float:
        return self.inner.cost_upper_bound

    def rows(self, limit: Floats) -> Rows:
        """Return the inner rows, without the pairs that are not allowed."""
        start, site, cost, row_limit = self.inner.rows(limit)
        client = np.repeat(np.arange(len(row_limit)), np.diff(start))
        is_allowed = self.is_allowed[site, client]
        allowed_before = np.append(0, np.cumsum(is_allowed))
        new_start = allowed_before[start].astype(start.dtype)
        return Rows(new_start, site[is_allowed], cost[is_allowed], row_limit)

    def serve(self, plan: Ints) -> Floats:
        return self._cost_table(plan).min(axis=0)

    def assign(self, plan: Ints) -> Ints:
        return plan[self._cost_table(plan).argmin(axis=0)]

    def _cost_table(self, plan: Ints) -> Floats:
        """Return each client's cost at each of the plan's sites, as [site of the plan, client]."""
        may_serve = self.is_allowed[plan] | ~self.has_demand
        return np.where(may_serve, cost_table(self.inner, plan), np.inf)
