"""The costs of some problems as dense tables, which give a plan's cost or a cheap bound on it.

Give each client i any price λ_i, its *multiplier*. Site j then has the *reduced cost*

    ρ_j = its fixed cost − Σ_i max(0, λ_i − c_ij),

and no plan costs less than Σλ plus the reduced costs of its sites. That *cut* takes one addition
for each site of a plan, where the plan's cost takes one for each site and client. It is exact for a
plan if each multiplier lies in its client's *span*: between its two least costs under that plan.

The *problems*, such as the scenarios of a block, have the same clients and sites. A plan is given
by the sites that it adds to the existing ones, as in a `PlanList`.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.solvers.solution import Plan

NUMBERS_AT_ONCE = 2**16  # in a temporary array, which keeps it in the cache
_ROUNDING = 1e-14  # of each term of a cut; that is taken off, so that rounding cannot lift a bound
_UNSERVED = 5.0  # times the dearest cost: where a span ends that has no site to end at
_NEARBY_SHARES = 3  # a client's nearby sites are this many times an open site's share of them all,
_NEARBY_SPARE = 5  # and this many more


class Cut(NamedTuple):
    """A lower bound on each plan's cost: `base` plus the reduced costs of its new sites."""

    base: Floats  # [problem]
    reduced_costs: Floats  # [problem, site]


class Span(NamedTuple):
    """Each client's two least costs under one plan for each problem, as [problem, client]."""

    low: Floats
    high: Floats


class CostTables:
    """The `costs` of some problems as [problem, site, client], and `fixed` as [problem, site]."""

    def __init__(self, costs: Floats, fixed: Floats, existing: Plan) -> None:
        self.problem_count, self.site_count, self.client_count = costs.shape
        # One more site, which is free and serves nobody, fills the slots of short plans.
        self._costs = np.empty((self.problem_count, self.site_count + 1, self.client_count))
        self._costs[:, :-1] = costs
        self._costs[:, -1] = np.inf
        self._fixed = np.pad(fixed, [(0, 0), (0, 1)])
        self._existing_costs = self._costs[:, list(existing)].min(axis=1, initial=np.inf)
        self._existing_fixed = self._fixed[:, list(existing)].sum(axis=1)

    def plan_costs(self, problems: Ints, new_sites: Ints) -> Floats:
        """Return what the plan `new_sites[:, k]` costs in `problems[k]`, for each k."""
        totals = self._existing_fixed[problems]
        for sites in new_sites:
            totals += self._fixed[problems, sites]
        plans_at_once = max(1, NUMBERS_AT_ONCE // self.client_count)
        for first in range(0, len(problems), plans_at_once):
            chunk = slice(first, first + plans_at_once)
            client_costs = self._existing_costs[problems[chunk]]
            for sites in new_sites[:, chunk]:
                np.minimum(client_costs, self._costs[problems[chunk], sites], out=client_costs)
            totals[chunk] += client_costs.sum(axis=1)
        return totals

    def hardest_unserved(self, problem: int, new_sites: Ints) -> int:
        """Return, of the clients that a plan cannot serve, the one that the fewest sites could."""
        is_served = np.isfinite(self._existing_costs[problem])
        is_served |= np.isfinite(self._costs[problem, new_sites]).any(axis=0)
        return int(np.where(is_served, np.inf, self._serving_site_counts).argmin())

    def serves(self, client: int) -> Flags:
        """Return as [problem, site] whether the client is served once that site is added."""
        costs = np.minimum(self._costs[:, :, client], self._existing_costs[:, client, None])
        return np.isfinite(costs)

    def span(self, problems: Ints, new_sites: Ints) -> Span:
        """Return the clients' spans under the plan `new_sites[:, k]` in `problems[k]`, for each k.

        Both ends are finite, even for a client that the plan cannot serve.
        """
        low = self._existing_costs[problems]
        high = low.copy()
        for sites in new_sites:
            costs = self._costs[problems, sites]
            np.minimum(high, np.maximum(low, costs), out=high)
            np.minimum(low, costs, out=low)
        if np.isinf(high).any():
            unserved_cost = _UNSERVED * self._dearest_costs[problems, None]
            return Span(np.minimum(low, unserved_cost), np.minimum(high, unserved_cost))
        return Span(low, high)

    def cut(self, problems: Ints, multipliers: Floats) -> Cut:
        """Return the cut for these problems from their multipliers, which are [problem, client]."""
        multipliers = np.minimum(multipliers, self._existing_costs[problems])
        all_multipliers = multipliers.sum(axis=1)
        reduced_costs = self._fixed[problems]
        sites_at_once = max(1, NUMBERS_AT_ONCE // multipliers.size)
        for first in range(0, self.site_count, sites_at_once):
            chunk = slice(first, first + sites_at_once)
            capped_costs = self._costs[problems, chunk]
            np.minimum(capped_costs, multipliers[:, None], out=capped_costs)
            reduced_costs[:, chunk] += capped_costs.sum(axis=2)
        reduced_costs *= 1 - _ROUNDING
        reduced_costs -= all_multipliers[:, None] * (1 + _ROUNDING)
        reduced_costs[:, -1] = 0.0
        base = (all_multipliers + self._existing_fixed[problems]) * (1 - _ROUNDING)
        return Cut(base, reduced_costs)

    def openings_under(self, multipliers: Floats, openings: Floats) -> Floats:
        """Return for each client the sum of the openings of the sites under its multiplier.

        The tables must hold one problem.
        """
        (costs,) = self._costs
        sums: Floats = np.einsum("j,ji->i", openings, costs[:-1] < multipliers)
        return sums

    def nearby_costs(self, p: int) -> Floats:
        """Return as [problem, client] a cost that a good plan of p sites seldom makes it exceed."""
        nearby_count = min(self.site_count, _NEARBY_SHARES * self.site_count // p + _NEARBY_SPARE)
        cheapest = np.partition(self._costs, nearby_count - 1, axis=1)[:, :nearby_count]
        return cheapest.max(axis=1, where=cheapest < np.inf, initial=0.0)

    @cached_property
    def _serving_site_counts(self) -> Ints:
        """How many sites can serve each client in the first problem, which the others resemble."""
        counts: Ints = np.isfinite(self._costs[0]).sum(axis=0)
        return counts

    @cached_property
    def _dearest_costs(self) -> Floats:
        """The greatest finite cost of any client at any site, for each problem."""
        costs = self._costs.reshape(self.problem_count, -1)
        return np.where(costs < np.inf, costs, 0.0).max(axis=1)
