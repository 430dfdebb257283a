"""Allocations, which say which open site serves each client, for many plans at once.

An allocation works out what its plans cost in a block of scenarios. That cost is an *excess*: the
part above what the clients would pay with every site open. Plans come as [plan, site of the plan],
where a short plan repeats its last site. A *pair* is a client with a site. A *block* is some
scenarios that are taken together, and a *draw* holds their values.

Distances are whatever the `geometry` gives. Under a cost function they are unit costs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from urpm.distances.geometry import Geometry, Lengths, weigh
from urpm.model.arrays import Floats, Ints
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.flows import Flows

_NUMBERS_AT_ONCE = 2**18  # in a temporary array, which keeps it in the cache
_LARGEST_TABLE = 2**23  # past this many costs by site, each plan gets a search of its own
_MOST_SITES_PER_PLAN = 2  # with more distinct sites per plan, a search for each plan is quicker


class Assigner(Protocol):
    """What gives each client its site of least expected cost, such as those costs themselves."""

    def assign(self, plan: Ints) -> Ints:
        """Return each client's site in the plan."""


class Allocation(Protocol):
    """The sites that serve each client in each of some plans."""

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        """Return each plan's excess in each scenario of the draw, as [plan, scenario]."""

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        """Return each client's distance to its site as [plan, client], summed over a block.

        `count` is the number of scenarios in the block.
        """


@dataclass(frozen=True)
class FixedAllocation:
    """The allocation in which each client keeps its open site of least expected cost.

    Plans share most of their pairs, so each distinct pair is measured once.
    """

    client: Ints  # of each distinct pair
    site: Ints
    shares: Any  # a sparse [plan, pair] matrix: the share of the client that the plan sends there

    @classmethod
    def of(cls, plans: Ints, assigner: Assigner) -> "FixedAllocation":
        """Return the allocation that sends each client to the cheapest site of each plan."""
        from scipy.sparse import csr_array

        assignment = np.array([assigner.assign(plan) for plan in plans], np.int64)
        client_count = assignment.shape[1]
        keys, pair = np.unique(
            assignment * client_count + np.arange(client_count), return_inverse=True
        )
        site, client = np.divmod(keys, client_count)
        plan_starts = np.arange(len(plans) + 1) * client_count
        shares = csr_array(
            (np.ones(pair.size), pair.ravel(), plan_starts), shape=(len(plans), len(keys))
        )
        return cls(client, site, shares)

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        distance = geometry.between(draw.lengths, self.client, self.site)
        pair_excess = weigh(draw.weights[self.client], distance - draw.least()[self.client])
        return self.shares @ pair_excess

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        pair_sums = geometry.between(lengths, self.client, self.site).sum(axis=1)
        plan_count = self.shares.shape[0]
        return pair_sums[self.shares.indices].reshape(plan_count, -1)  # rows are in client order


@dataclass(frozen=True)
class PlannedAllocation(FixedAllocation):
    """The allocation under capacities, where each plan comes with flows of its own.

    A *flow* is the share of one client that goes to one site.
    """

    flow_pair: Ints  # the pair of each flow, as [plan, flow]; 0 beyond a plan's last flow

    @classmethod
    def of_flows(cls, flows: Sequence[Flows]) -> "PlannedAllocation":
        """Return the allocation of plans that each keep to their own `Flows`."""
        from scipy.sparse import csr_array

        client, site, share = map(np.concatenate, zip(*flows, strict=True))
        client_count = client.max() + 1
        keys, pair = np.unique(site.astype(np.int64) * client_count + client, return_inverse=True)
        pair_site, pair_client = np.divmod(keys, client_count)
        flow_counts = np.array([len(plan_flows.site) for plan_flows in flows])
        plan_starts = np.append(0, np.cumsum(flow_counts))
        shares = csr_array((share, pair, plan_starts), (len(flows), len(keys)), copy=True)
        is_a_flow = np.arange(flow_counts.max()) < flow_counts[:, None]
        flow_pair = np.zeros(is_a_flow.shape, int)
        flow_pair[is_a_flow] = pair
        return cls(pair_client, pair_site, shares, flow_pair)

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        """Return each flow's distance as [plan, flow], summed over a block of `count` scenarios."""
        pair_means = geometry.between(lengths, self.client, self.site).mean(axis=1)
        return pair_means[self.flow_pair] * count


@dataclass(frozen=True)
class AdaptiveAllocation:
    """The allocation in which each client uses whichever open site is nearest in each scenario."""

    plans: Ints

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        """Return each plan's excess as [plan, scenario], from one table if they share sites."""
        sites, site_rows = np.unique(self.plans, return_inverse=True)
        plans_overlap_little = len(sites) > _MOST_SITES_PER_PLAN * len(self.plans)
        if plans_overlap_little or len(sites) * draw.weights.size > _LARGEST_TABLE:
            return np.array([_excess_by_search(geometry, draw, plan) for plan in self.plans])
        return _sum_of_cheapest(excess_by_site(geometry, draw, sites), site_rows)

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        return np.array([geometry.nearest(lengths, plan).sum(axis=1) for plan in self.plans])

    def loads(self, geometry: Geometry, weights: Floats, lengths: Lengths) -> Floats:
        """Return the demand that each open site serves, and its cost, summed over a block.

        The result is [plan, 2, site of the plan], with the demand before the cost.
        """
        clients = np.arange(len(weights))
        p = self.plans.shape[1]

        @lru_cache(max(1, _LARGEST_TABLE // weights.size))
        def distance_to(site: int) -> Floats:
            return geometry.between(lengths, clients, np.full_like(clients, site))

        loads = []
        for plan in self.plans.tolist():
            nearest = np.full(weights.shape, np.inf)
            serving = np.zeros(weights.shape, int)  # the nearest site's index in the plan
            for index, site in enumerate(plan):
                distance = distance_to(site)
                serving[distance < nearest] = index
                np.minimum(nearest, distance, out=nearest)
            demand = np.bincount(serving.ravel(), weights.ravel(), p)
            cost = np.bincount(serving.ravel(), weigh(weights, nearest).ravel(), p)
            loads.append([demand, cost])
        return np.array(loads).reshape(len(self.plans), 2, p)


def _excess_by_search(geometry: Geometry, draw: Draw, plan: Ints) -> Floats:
    """Return one plan's excess in each scenario, with every client at its nearest open site."""
    distance_above_least = geometry.nearest(draw.lengths, plan) - draw.least()
    return weigh(draw.weights, distance_above_least).sum(axis=0)


def excess_by_site(geometry: Geometry, draw: Draw, sites: Ints) -> Floats:
    """Return each client's excess at each of these sites, as [site, client, scenario]."""
    shape = len(sites), len(draw.weights)
    site_row, client = np.indices(shape).reshape(2, -1)
    distance = geometry.between(draw.lengths, client, sites[site_row])
    return weigh(draw.weights, distance.reshape(*shape, -1) - draw.least())


def _sum_of_cheapest(table: Floats, site_rows: Ints) -> Floats:
    """Return the sum of each client's least cost among a plan's sites, as [plan, scenario].

    `table` is [site, client, scenario], and `site_rows` lists each plan's sites as rows of it.
    """
    sums = np.empty((len(site_rows), table.shape[2]))
    plans_at_once = max(1, _NUMBERS_AT_ONCE // table[0].size)
    for first in range(0, len(site_rows), plans_at_once):
        batch = slice(first, first + plans_at_once)
        first_sites, *later_sites = site_rows[batch].T
        cheapest = table[first_sites]
        for sites in later_sites:
            np.minimum(cheapest, table[sites], out=cheapest)
        sums[batch] = cheapest.sum(axis=1)
    return sums


@dataclass(frozen=True)
class NearestAllocation:
    """The allocation where unit costs never vary, so that no client's cheapest site does.

    Fixed and adaptive allocation then agree, and this stands for both.
    """

    distance: Floats  # to the nearest open site, as [plan, client]

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        """Return each plan's excess as [plan, scenario]; infinite if it leaves a client out."""
        is_served = np.isfinite(self.distance)
        distance_above_least = np.where(is_served, self.distance - draw.least().T, 0.0)
        excess: Floats = np.einsum("ki,is->ks", distance_above_least, draw.weights)
        excess[~is_served.all(axis=1)] = np.inf
        return excess

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        return self.distance * count


@dataclass(frozen=True)
class WithSiteCosts:
    """An allocation whose excess also holds what each plan pays to open and to close sites."""

    allocation: Allocation
    opens: Any  # a sparse [plan, site] matrix, with 1 where the plan opens the site
    closing: Floats | None  # [plan] what it pays for the sites that it lacks

    def excess(self, geometry: Geometry, draw: Draw) -> Floats:
        excess = self.allocation.excess(geometry, draw)
        if draw.opening_costs is not None:
            excess = excess + self.opens @ draw.opening_costs
        return excess if self.closing is None else excess + self.closing[:, None]

    def distances(self, geometry: Geometry, lengths: Lengths, count: int) -> Floats:
        return self.allocation.distances(geometry, lengths, count)


def with_site_costs(allocation: Allocation, scenarios: Scenarios, plans: Ints) -> Allocation:
    """Return the allocation of `plans` with any opening and closing costs added."""
    closing_by_site = scenarios.closing_costs
    if scenarios.network.opening_costs is None and closing_by_site is None:
        return allocation
    from scipy.sparse import csr_array

    is_new_site = np.diff(plans, prepend=-1) != 0  # a short plan's repeats must not pay again
    plan, column = np.nonzero(is_new_site)
    shape = len(plans), scenarios.shape[1]
    opens = csr_array((np.ones(len(plan)), (plan, plans[plan, column])), shape=shape)
    closing = None
    if closing_by_site is not None:
        charged = np.flatnonzero(closing_by_site)
        closing = ((1 - opens[:, charged].toarray()) * closing_by_site[charged]).sum(axis=1)
    return WithSiteCosts(allocation, opens, closing)


def without_site_costs(allocation: Allocation) -> Allocation:
    """Return the allocation whose excess is that of the clients alone."""
    return allocation.allocation if isinstance(allocation, WithSiteCosts) else allocation


ALLOCATIONS: dict[str, Callable[[Ints, Assigner], Allocation]] = {
    "fixed": FixedAllocation.of,
    "adaptive": lambda plans, assigner: AdaptiveAllocation(plans),
}
"""The allocations that a user may ask for. Each is made from the plans and an `Assigner`."""


def allocate(
    name: str,
    scenarios: Scenarios,
    plans: Ints,
    assigner: Assigner,
    flows: Sequence[Flows] | None = None,
) -> Allocation:
    """Return the allocation of `plans` that `name` asks for, with any costs of sites.

    Under capacities each plan has its own `flows`, and keeps to those whatever the name.
    """
    allocation: Allocation
    if flows:
        allocation = PlannedAllocation.of_flows(flows)
    elif not scenarios.shape[0]:  # no client has demand
        allocation = NearestAllocation(np.empty((len(plans), 0)))
    elif scenarios.network.unit_costs_vary:
        allocation = ALLOCATIONS[name](plans, assigner)
    else:
        geometry, lengths = scenarios.geometry, scenarios.lengths_at_means
        distances = [geometry.nearest(lengths, plan)[:, 0] for plan in plans]
        allocation = NearestAllocation(np.array(distances))
    return with_site_costs(allocation, scenarios, plans)
