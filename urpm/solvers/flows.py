"""Capacities, and the allocation that belongs to a plan where there are any."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import Costs, fixed_costs, total_cost

LOAD_ROUNDING = 1e-12  # a sum of loads may pass a capacity by this share, and still fit
TRACE_WEIGHT = 1e-60  # stands for a weight of 0, where the client's load still needs a site
TRACE_COST = 1e-40  # what such a client costs, at any distance
_WHOLE_NUMBERS = 2**53  # up to which floats hold them all


class Capacities(NamedTuple):
    load: Floats  # of each client
    capacity: Floats  # of each site; infinite for no limit
    is_split: bool

    @property
    def usable_capacity(self) -> Floats:
        """What a solver may put in each site."""
        if self.is_split:
            return self.capacity.copy()
        room = self.capacity * (1 + LOAD_ROUNDING)
        if (self.load % 1).any() or not 0 < self.load.max() < _WHOLE_NUMBERS:
            return room
        unit = float(np.gcd.reduce(self.load.astype(np.int64)))
        return np.floor(room / unit) * unit


class Flows(NamedTuple):
    """The share of each client's demand that goes to each of its sites, sorted by client."""

    client: Ints
    site: Ints
    share: Floats

    @classmethod
    def unsplit(cls, site: Ints) -> "Flows":
        return cls(np.arange(len(site)), site, np.ones(len(site)))

    @classmethod
    def from_parts(cls, client: Ints, site: Ints, share: Floats) -> "Flows":
        """From parts in any order, less those that only rounding left."""
        kept = np.flatnonzero(share > LOAD_ROUNDING)
        kept = kept[np.lexsort((site[kept], client[kept]))]
        client, site, share = client[kept], site[kept], share[kept]
        return cls(client, site, share / np.bincount(client, share)[client])

    @property
    def main_sites(self) -> Ints:
        """Each client's site of the largest share."""
        order = np.lexsort((-self.share, self.client))
        return self.site[order[np.diff(self.client, prepend=-1) > 0]]

    def loads(self, load: Floats, sites: int) -> Floats:
        return np.bincount(self.site, self.share * load[self.client], sites).astype(float)

    def fit(self, capacities: Capacities) -> bool:
        return bool(
            (
                self.loads(capacities.load, len(capacities.capacity)) <= capacities.usable_capacity
            ).all()
        )


def pair_costs(costs: Costs, client: Ints, site: Ints) -> Floats:
    found, order = np.empty(len(site)), np.argsort(site, kind="stable")
    sites, first = np.unique(site[order], return_index=True)
    for j, pairs in zip(sites, np.split(order, first[1:]), strict=False):
        found[pairs] = costs.serve(np.array([j]))[client[pairs]]
    return found


def allocated_costs(costs: Costs, plans: Any, flows: Sequence[Flows]) -> list[float]:
    """What each plan costs with its own flows."""
    client, site, share = map(np.concatenate, zip(*flows, strict=True))
    ends, fixed = np.cumsum([len(own.site) for own in flows])[:-1], fixed_costs(costs)
    served = np.split(share * pair_costs(costs, client, site), ends)
    return [
        float(own.sum() + fixed[np.unique(plan)].sum())
        for plan, own in zip(plans, served, strict=True)
    ]


def allocated_cost(costs: Costs, plan: tuple[int, ...], flows: Flows) -> float:
    return allocated_costs(costs, [plan], [flows])[0]


def costs_as_served(costs: Costs, plans: Any, flows: Sequence[Flows] | None) -> list[float]:
    """Return what each plan costs with its flows or, if there are none, at its cheapest sites."""
    if flows:
        return allocated_costs(costs, plans, flows)
    return [total_cost(costs, plan) for plan in plans]
