"""Distances under `objective: coverage`: 1 for a pair beyond the radius, and 0 within it.

That rises with every length, so chance theory holds for it. It is applied before any averaging.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, Varying, weigh
from urpm.distances.table import TableDistances
from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import Costs
from urpm.solvers.rows import Rows

_PAIRS_AT_ONCE = 2**15  # of a graph, for a block of scenarios: few calls, and little memory


def uncovered(distance: Floats, reach: float) -> Floats:
    """A pair that cannot serve stays infinite."""
    return np.where(np.isinf(distance), np.inf, distance > reach)


@dataclass(frozen=True)
class CoverageDistances:
    inner: Geometry
    shape: tuple[int, int]
    reach: float
    is_complete: bool  # whether every site can serve every client, if only from afar

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        distances = self.inner.costs(np.ones(len(weights)), lengths)
        ceiling = weights if self.is_complete else np.inf
        return _CoverageCosts(distances, weights, self.reach, ceiling)

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        if isinstance(self.inner, TableDistances):  # where each length is a pair's distance
            return self.inner.summed(weights, lambda own: uncovered(lengths(own), self.reach), halt)
        clients, sites = self.shape
        sums, step = np.zeros((sites, clients)), max(1, _PAIRS_AT_ONCE // clients)
        for first in range(0, sites, step):
            if halt[0]:
                break
            site, client = np.indices(sums[first : first + step].shape).reshape(2, -1)
            far = self.between(lengths, client, first + site)
            sums[first + site, client] = weigh(weights[client], far).sum(axis=1)
        return sums

    def costs_from(self, table: Floats) -> Costs:
        return cast(Varying, self.inner).costs_from(table)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        return uncovered(self.inner.between(lengths, client, site), self.reach)

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return uncovered(self.inner.nearest(lengths, plan), self.reach)

    def least(self, lengths: Lengths) -> Floats:
        return uncovered(self.inner.least(lengths), self.reach)


@dataclass(frozen=True)
class _CoverageCosts:
    distances: Costs
    weights: Floats
    reach: float
    ceiling: Floats | float

    @property
    def shape(self) -> tuple[int, int]:
        return self.distances.shape

    @property
    def cost_upper_bound(self) -> float:
        return float(self.weights.sum())

    def rows(self, limit: Floats) -> Rows:
        # Nothing costs between 0 and the weight, so a lower limit would save no pair.
        limit = np.where((self.weights > 0) & (limit > 0), np.maximum(limit, self.weights), 0.0)
        just_beyond = np.nextafter(self.reach, np.inf) + np.finfo(float).tiny
        radius = np.where(limit > self.weights, np.inf, np.where(limit > 0, just_beyond, 0.0))
        start, site, distance, _ = self.distances.rows(radius)
        cost = np.repeat(self.weights, np.diff(start)) * (distance > self.reach)
        return Rows(start, site, cost, limit)

    def serve(self, plan: Ints) -> Floats:
        return weigh(self.weights, uncovered(self.distances.serve(plan), self.reach))

    def assign(self, plan: Ints) -> Ints:
        return self.distances.assign(plan)
