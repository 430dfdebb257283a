"""Capacities of sites, and the flows of demand that keep within them.

Without capacities, each client simply uses its cheapest open site. With them, a plan (a set of open
sites) also needs `Flows`, which say who goes where. A client's *load* is what it takes of a site's
capacity.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import Costs, cost_of_sites, total_cost

LOAD_ROUNDING = 1e-12  # a sum of unsplit loads may pass a capacity by this share, and still fit
TRACE_WEIGHT = 1e-60  # stands for a weight of 0, where the client's load still needs a site
TRACE_COST = 1e-40  # such a client costs less than this at any distance, so it counts as no cost
EXACT_INTEGERS = 2**53  # floats hold every whole number up to this


class Capacities(NamedTuple):
    """What each client needs, and what each site can take."""

    load: Floats  # [client]
    capacity: Floats  # [site] infinite for no limit
    is_split: bool  # whether a client's load may be shared among several sites

    @property
    def usable_capacity(self) -> Floats:
        """The load that a solver may put in each site.

        Unsplit loads get a margin for rounding. If they are all integers, the capacity is then
        rounded down to a multiple of their greatest common divisor, since no more can be used.
        """
        if self.is_split:
            return self.capacity.copy()
        usable = self.capacity * (1 + LOAD_ROUNDING)
        if (self.load % 1).any() or not 0 < self.load.max(initial=0.0) < EXACT_INTEGERS:
            return usable
        unit = float(np.gcd.reduce(self.load.astype(np.int64)))
        return np.floor(usable / unit) * unit


class Flows(NamedTuple):
    """The share of each client's demand that goes to each of its sites, sorted by client."""

    client: Ints  # [flow]
    site: Ints  # [flow]
    share: Floats  # [flow] a client's shares sum to 1

    @classmethod
    def unsplit(cls, site: Ints) -> "Flows":
        """Return the flows that send all of client i to `site[i]`."""
        return cls(np.arange(len(site)), site, np.ones(len(site)))

    @classmethod
    def from_parts(cls, client: Ints, site: Ints, share: Floats) -> "Flows":
        """Return flows from parts in any order, dropping the shares that only rounding left."""
        parts = np.flatnonzero(share > LOAD_ROUNDING)
        parts = parts[np.lexsort((site[parts], client[parts]))]
        client = client[parts]
        share = share[parts]
        return cls(client, site[parts], share / np.bincount(client, share)[client])

    @property
    def main_sites(self) -> Ints:
        """The site that takes the largest share of each client."""
        largest_first = np.lexsort((-self.share, self.client))
        starts_a_client = np.diff(self.client, prepend=-1) > 0
        return self.site[largest_first[starts_a_client]]

    def loads(self, load: Floats, site_count: int) -> Floats:
        """Return the load that each site receives, given each client's."""
        return np.bincount(self.site, self.share * load[self.client], site_count).astype(float)

    def stay_within(self, capacities: Capacities) -> bool:
        """Return whether these flows keep every site within its capacity."""
        site_loads = self.loads(capacities.load, len(capacities.capacity))
        return bool((site_loads <= capacities.usable_capacity).all())


def pair_costs(costs: Costs, client: Ints, site: Ints) -> Floats:
    """Return the cost of serving `client[k]` from `site[k]`, for each k. No site is asked twice."""
    cost = np.empty(len(site))
    by_site = np.argsort(site, kind="stable")
    distinct_sites, starts = np.unique(site[by_site], return_index=True)
    for j, pairs in zip(distinct_sites, np.split(by_site, starts[1:]), strict=False):
        cost[pairs] = costs.serve(np.array([j]))[client[pairs]]
    return cost


def allocated_costs(costs: Costs, plans: Any, flows: Sequence[Flows]) -> list[float]:
    """Return what each plan costs with its own flows, fixed costs included.

    `plans` is a sequence of plans, or an array with a row for each.
    """
    client, site, share = map(np.concatenate, zip(*flows, strict=True))
    flow_costs = share * pair_costs(costs, client, site)
    plan_ends = np.cumsum([len(plan_flows.site) for plan_flows in flows])
    return [
        float(plan_flow_costs.sum()) + cost_of_sites(costs, plan)
        for plan, plan_flow_costs in zip(plans, np.split(flow_costs, plan_ends[:-1]), strict=True)
    ]


def allocated_cost(costs: Costs, plan: tuple[int, ...], flows: Flows) -> float:
    """Return what one plan costs with these flows, fixed costs included."""
    return allocated_costs(costs, [plan], [flows])[0]


def costs_as_served(costs: Costs, plans: Any, flows: Sequence[Flows] | None) -> list[float]:
    """Return what each plan costs with its flows or, if there are none, at its cheapest sites."""
    if flows:
        return allocated_costs(costs, plans, flows)
    return [total_cost(costs, plan) for plan in plans]
