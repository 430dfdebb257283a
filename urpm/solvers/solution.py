"""What a solver returns: the best plans with their bounds, and a start for similar problems."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.flows import TRACE_COST, Flows

Plan = tuple[int, ...]  # the open sites, in rising order

TOLERANCE = 1e-9  # a bound this close to a cost, relatively, proves it optimal


class RuleStart(NamedTuple):
    """What a solve under rules has learnt of them. `solvers/constrained/` explains the terms."""

    relative_prices: Floats  # [condition] its price, over the sum of the clients' multipliers
    shadow_multipliers: Floats  # [shadow]
    breadth: tuple[int, int]  # how far its lists had to grow


class WarmStart(NamedTuple):
    """What one solve can teach the solve of a similar problem.

    The *relaxation* is the Lagrangian one, in which a price on each client, its *multiplier*, takes
    the place of the rule that it is served exactly once. The three arrays by client may instead be
    [problem, client], to start many problems at once.
    """

    plan: Ints  # the best plan's sites
    opening: Floats  # [site] how far it was open in the relaxation, from 0 to 1
    client_costs: Floats  # [client] what it cost under `plan`
    multiplier: Floats  # [client] its Lagrange multiplier
    row_limit: Floats  # [client] a cost above which it is unlikely to need any site
    flows: Flows | None = None  # the plan's allocation, where there are capacities
    capacities_bind: bool = False  # whether they ruled out the plan that was best without them
    capacitated_prices: Floats | None = None  # [rule] of that search, over a mean multiplier
    rules: RuleStart | None = None

    def for_problem(self, problem: int) -> "WarmStart":
        """Return one problem's start, from a start that `scaled` made for many."""
        return self._replace(
            client_costs=self.client_costs[problem],
            multiplier=self.multiplier[problem],
            row_limit=self.row_limit[problem],
        )

    def scaled(self, factor: Floats | float) -> "WarmStart":
        """Return the start for costs that are `factor` times as large.

        `factor` is one number, one for each client, or an array of [problem, client].
        """
        return self._replace(
            client_costs=factor * self.client_costs,
            multiplier=factor * self.multiplier,
            row_limit=factor * self.row_limit,
        )


@dataclass(frozen=True)
class Solution:
    """Plans that serve every client, best first, with what is proven about all the others."""

    plans: list[Plan]
    values: list[float]  # what each plan costs
    bound: float  # no plan costs less; infinite once it is proven that no plan serves every client
    unlisted_bound: float  # no plan outside `plans` costs less
    flows: list[Flows] | None = None  # each plan's allocation, where there are capacities

    def plus(self, cost: float) -> "Solution":
        """Return the solution of the problem in which every plan costs this much more."""
        return replace(
            self,
            values=[value + cost for value in self.values],
            bound=self.bound + cost,
            unlisted_bound=self.unlisted_bound + cost,
        )


def plans_as_array(plans: Iterable[Plan]) -> Ints:
    """Return an array with a row for each plan, padded to the length of the longest."""
    plan_list = list(plans)
    width = max(map(len, plan_list))
    return np.array([pad_plan(plan, width) for plan in plan_list])


def pad_plan(plan: Plan, width: int) -> Plan:
    """Return the plan lengthened to `width` by repeating its last site, which changes no cost."""
    return plan + plan[-1:] * (width - len(plan))


def proves(bound: Any, value: Any) -> Any:
    """Return whether a lower bound shows a cost to be optimal. It takes numbers or arrays.

    A search ends within `TOLERANCE`, so twice that is allowed here, for rounding since then.
    """
    return bound >= value - 2 * TOLERANCE * abs(value) - TRACE_COST


def solution_from(
    plan_costs: dict[Plan, float], top: int, *, unseen_bound: float, bound: float = 0.0
) -> Solution:
    """Return a solution that lists the `top` cheapest of the plans that a search has evaluated.

    `unseen_bound` is a lower bound on the plans that are not in `plan_costs`, and `bound` is one on
    all plans. A plan of infinite cost leaves some client unserved, and is dropped.
    """
    ranked = sorted((cost, plan) for plan, cost in plan_costs.items() if cost < math.inf)
    costs = [cost for cost, _ in ranked]
    unlisted_bound = min(unseen_bound, costs[top]) if len(costs) > top else unseen_bound
    bound = max(bound, unlisted_bound)
    if not ranked:
        return Solution([], [], bound, bound)
    bound = min(bound, costs[0])
    plans = [plan for _, plan in ranked[:top]]
    return Solution(plans, costs[:top], bound, max(unlisted_bound, bound))
