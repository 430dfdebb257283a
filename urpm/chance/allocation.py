"""Which open site serves each client, for many plans at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, weigh
from urpm.model.arrays import Floats, Ints
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs
from urpm.solvers.flows import Flows

_BATCH = 2**18  # numbers to a temporary array, which keeps it in cache
_LARGEST_TABLE = 2**23  # past this many costs by site, each plan gets a search of its own


class Allocation(Protocol):
    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        """What each plan costs above the floor, as [plan, scenario]."""

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        """As [plan, client], summed over a block of `count` scenarios."""


@dataclass(frozen=True)
class FixedAllocation:
    """Each client keeps the site of least expected cost. Plans share most (client, site) pairs."""

    client: Ints
    site: Ints
    uses: Any  # a sparse [plan, pair] matrix: the share of the client that the plan sends there

    @classmethod
    def of(cls, plans: Ints, expected: Costs) -> "FixedAllocation":
        from scipy.sparse import csr_array

        assignment = np.array([expected.assign(plan) for plan in plans], np.int64)
        clients = assignment.shape[1]
        key, pair = np.unique(assignment * clients + np.arange(clients), return_inverse=True)
        rows = np.ones(pair.size), pair.ravel(), np.arange(len(plans) + 1) * clients
        return cls(key % clients, key // clients, csr_array(rows, shape=(len(plans), len(key))))

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        distance = geometry.between(draw.lengths, self.client, self.site)
        return self.uses @ weigh(draw.weights[self.client], distance - draw.least()[self.client])

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        distance = geometry.between(lengths, self.client, self.site)
        return distance.sum(axis=1)[self.uses.indices].reshape(self.uses.shape[0], -1)


@dataclass(frozen=True)
class PlannedAllocation(FixedAllocation):
    """Under capacities, each plan says itself which sites serve each client, and in what shares."""

    pair: Ints  # of each of a plan's flows, as [plan, flow]; 0 beyond its last

    @classmethod
    def of_flows(cls, flows: Sequence[Flows]) -> "PlannedAllocation":
        from scipy.sparse import csr_array

        client, site, share = map(np.concatenate, zip(*flows, strict=True))
        clients, sizes = client.max() + 1, np.array([len(own.site) for own in flows])
        key, pair = np.unique(site.astype(np.int64) * clients + client, return_inverse=True)
        uses = csr_array(
            (share, pair, np.append(0, np.cumsum(sizes))), (len(flows), len(key)), copy=True
        )
        by_plan = np.zeros((len(flows), sizes.max()), int)
        by_plan[np.arange(sizes.max()) < sizes[:, None]] = pair
        return cls(key % clients, key // clients, uses, by_plan)

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        """As [plan, flow]."""
        return geometry.between(lengths, self.client, self.site).mean(axis=1)[self.pair] * count


@dataclass(frozen=True)
class AdaptiveAllocation:
    """Each client uses the nearest open site of each scenario."""

    plans: Ints

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        weights, lengths, least = draw.weights, draw.lengths, draw.least()
        sites, place = np.unique(self.plans, return_inverse=True)
        if len(sites) > 2 * len(self.plans) or len(sites) * weights.size > _LARGEST_TABLE:
            nearest = (geometry.nearest(lengths, plan) - least for plan in self.plans)
            return np.array([weigh(weights, distance).sum(axis=0) for distance in nearest])
        site, client = np.indices((len(sites), len(weights))).reshape(2, -1)
        distance = geometry.between(lengths, client, sites[site])
        table = weigh(weights, distance.reshape(len(sites), len(weights), -1) - least)
        costs, size = np.empty((len(place), weights.shape[1])), max(1, _BATCH // weights.size)
        for first in range(0, len(place), size):
            batch = place[first : first + size]
            best = table[batch[:, 0]]
            for column in batch.T[1:]:
                np.minimum(best, table[column], out=best)
            costs[first : first + size] = best.sum(axis=1)
        return costs

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        return np.array([geometry.nearest(lengths, plan).sum(axis=1) for plan in self.plans])

    def loads(self, geometry: Geometry, weights: Floats, lengths: Lengths) -> Floats:
        """The demand that each site serves, and its cost, summed over a block: [plan, 2, site]."""
        clients, p = np.arange(len(weights)), self.plans.shape[1]

        @lru_cache(max(1, _LARGEST_TABLE // weights.size))
        def distance_to(site: int) -> Floats:
            return geometry.between(lengths, clients, np.full_like(clients, site))

        loads = np.empty((len(self.plans), 2, p))
        for k, plan in enumerate(self.plans.tolist()):
            nearest, serving = np.full(weights.shape, np.inf), np.zeros(weights.shape, int)
            for place, distance in enumerate(map(distance_to, plan)):
                serving[distance < nearest] = place
                np.minimum(nearest, distance, out=nearest)
            for row, amounts in enumerate((weights, weigh(weights, nearest))):
                loads[k, row] = np.bincount(serving.ravel(), amounts.ravel(), p)
        return loads


@dataclass(frozen=True)
class NearestAllocation:
    """Where lengths never vary, neither does the nearest site, and all allocations are this."""

    distance: Floats  # as [plan, client]

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        finite = np.where(np.isfinite(self.distance), self.distance - draw.least().T, 0.0)
        costs: Floats = np.einsum("ki,is->ks", finite, draw.weights)
        costs[np.isinf(self.distance).any(axis=1)] = np.inf
        return costs

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        return self.distance * count


@dataclass(frozen=True)
class WithOpeningCosts:
    """Adds what the plans' sites cost to open."""

    allocation: Allocation
    opens: Any  # a sparse [plan, site] matrix of ones

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        excess = self.allocation.excess(geometry, draw)
        return excess if draw.opening_costs is None else excess + self.opens @ draw.opening_costs

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        return self.allocation.distances(geometry, lengths, count)


def with_opening_costs(allocation: Allocation, scenarios: Scenarios, plans: Ints) -> Allocation:
    if scenarios.network.opening_costs is None:
        return allocation
    from scipy.sparse import csr_array

    plan, place = np.nonzero(np.diff(plans, prepend=-1))  # a short plan repeats its last site
    entries = np.ones(len(plan)), (plan, plans[plan, place])
    return WithOpeningCosts(allocation, csr_array(entries, shape=(len(plans), scenarios.shape[1])))


ALLOCATIONS: dict[str, Callable[[Ints, Costs], Allocation]] = {
    "fixed": FixedAllocation.of,
    "adaptive": lambda plans, expected: AdaptiveAllocation(plans),
}
"""The values of --allocation. Each is made from the plans and the expected costs."""


def allocate(
    name: str,
    scenarios: Scenarios,
    plans: Ints,
    expected: Costs,
    flows: Sequence[Flows] | None = None,
) -> Allocation:
    """Plans that have `flows` keep to those."""
    own = (
        PlannedAllocation.of_flows(flows)
        if flows
        else _of_clients(name, scenarios, plans, expected)
    )
    return with_opening_costs(own, scenarios, plans)


def _of_clients(name: str, scenarios: Scenarios, plans: Ints, expected: Costs) -> Allocation:
    if not scenarios.shape[0]:
        return NearestAllocation(np.empty((len(plans), 0)))
    if scenarios.network.distance.lengths.varies:
        return ALLOCATIONS[name](plans, expected)
    geometry, lengths = scenarios.geometry, scenarios.lengths_at_means
    return NearestAllocation(np.array([geometry.nearest(lengths, plan)[:, 0] for plan in plans]))
