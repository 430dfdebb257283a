"""What plans cost in each scenario: Algorithm 2, for many plans at once."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from urpm.distances.geometry import weigh
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.problem import Study
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.runs.work import Stage
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import Costs

_BATCH = 2**18
"""Numbers to a temporary array, which keeps it in cache."""
_TABLE = 2**23


class Pricer(Protocol):
    def price(self, scenarios: Scenarios, block: Ints) -> Floats:
        """As [plan, scenario]."""

    def distances(self, scenarios: Scenarios, block: Ints) -> Floats:
        """As [plan, client], summed over the block."""


@dataclass(frozen=True)
class Known:
    """Lengths never vary, so each client's distance is known and allocation makes no difference."""

    distance: Floats

    def price(self, scenarios: Scenarios, block: Ints) -> Floats:
        finite = np.where(np.isfinite(self.distance), self.distance, 0.0)
        costs: Floats = np.einsum("ki,is->ks", finite, scenarios.weights(block))
        costs[np.isinf(self.distance).any(axis=1)] = np.inf
        return costs

    def distances(self, scenarios: Scenarios, block: Ints) -> Floats:
        return self.distance * len(block)


@dataclass(frozen=True)
class Fixed:
    """Each client keeps one site. Plans share most of their (client, site) pairs."""

    client: Ints
    site: Ints
    uses: Any
    """A sparse [plan, pair] matrix of ones."""

    @classmethod
    def of(cls, assignment: Ints) -> "Fixed":
        from scipy.sparse import csr_array

        plans, clients = assignment.shape
        key, pair = np.unique(assignment * clients + np.arange(clients), return_inverse=True)
        rows = np.ones(pair.size), pair.ravel(), np.arange(plans + 1) * clients
        return cls(key % clients, key // clients, csr_array(rows, shape=(plans, len(key))))

    def price(self, scenarios: Scenarios, block: Ints) -> Floats:
        distance = scenarios.geometry.between(scenarios.lengths(block), self.client, self.site)
        costs: Floats = self.uses @ weigh(scenarios.weights(block)[self.client], distance)
        return costs

    def distances(self, scenarios: Scenarios, block: Ints) -> Floats:
        distance = scenarios.geometry.between(scenarios.lengths(block), self.client, self.site)
        return distance.sum(axis=1)[self.uses.indices].reshape(self.uses.shape[0], -1)


@dataclass(frozen=True)
class Adaptive:
    """Each client uses the nearest open site of each scenario."""

    plans: Ints

    def price(self, scenarios: Scenarios, block: Ints) -> Floats:
        geometry, lengths = scenarios.geometry, scenarios.lengths(block)
        weights = scenarios.weights(block)
        sites, place = np.unique(self.plans, return_inverse=True)
        if len(sites) > 2 * len(self.plans) or len(sites) * weights.size > _TABLE:
            nearest = (geometry.nearest(lengths, plan) for plan in self.plans)
            return np.array([weigh(weights, distance).sum(axis=0) for distance in nearest])
        site, client = np.indices((len(sites), len(weights))).reshape(2, -1)
        distance = geometry.between(lengths, client, sites[site])
        table = weigh(weights, distance.reshape(len(sites), len(weights), -1))
        costs, size = np.empty((len(place), len(block))), max(1, _BATCH // weights.size)
        for first in range(0, len(place), size):
            batch = place[first : first + size]
            least = table[batch[:, 0]]
            for column in batch.T[1:]:
                np.minimum(least, table[column], out=least)
            costs[first : first + size] = least.sum(axis=1)
        return costs

    def distances(self, scenarios: Scenarios, block: Ints) -> Floats:
        lengths = scenarios.lengths(block)
        return np.array(
            [scenarios.geometry.nearest(lengths, plan).sum(axis=1) for plan in self.plans]
        )


def pricer(scenarios: Scenarios, plans: Ints, expected: Costs | None) -> Pricer:
    """Allocation is fixed by the `expected` costs, or adaptive without them."""
    if not scenarios.shape[0]:
        return Known(np.empty((len(plans), 0)))
    if not scenarios.network.distance.lengths.varies:
        lengths = scenarios.lengths(range(1))
        return Known(np.array([scenarios.geometry.nearest(lengths, plan)[:, 0] for plan in plans]))
    if expected is None:
        return Adaptive(plans)
    return Fixed.of(np.array([expected.assign(plan) for plan in plans], np.int64))


def price(
    study: Study, how: Pricer, enough: Stop | None = None, scenarios: Scenarios | None = None
) -> Floats:
    """As [plan, scenario]. Once `enough` is true, it ends with the scenarios that it has."""
    scenarios = scenarios or study.scenarios
    stage = Stage(
        "Pricing plans", _price, (scenarios, how), scenarios.split(np.arange(study.count))
    )
    parts = study.work.collect(stage, study.abort, enough)
    study.check_abort()
    return np.hstack([part[0] for part in parts])


def objectives(study: Study, how: Pricer, costs: Floats) -> Floats:
    """Each plan's score under the study's criterion, if it serves every client."""
    if (exact := study.at_level) is not None:
        return how.price(exact, np.arange(1))[:, 0]
    return study.criterion.score(np.where(np.isfinite(costs), costs, 0.0))


def expected_distances(study: Study, how: Pricer, enough: Stop) -> Floats:
    """As [plan, client]."""
    scenarios, blocks = study.scenarios, study.scenarios.split(np.arange(study.count))
    stage = Stage("Measuring distances", _distances, (scenarios, how), blocks)
    total, count = study.work.total(stage, study.abort, enough)
    study.check_abort()
    return total / count


def _price(shared: tuple[Scenarios, Pricer], block: Ints, stop: Stop) -> Arrays:
    return (shared[1].price(shared[0], block),)


def _distances(shared: tuple[Scenarios, Pricer], block: Ints, stop: Stop) -> Arrays:
    return (shared[1].distances(shared[0], block),)
