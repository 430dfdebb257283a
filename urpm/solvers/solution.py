"""What the solver is asked, and what it answers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.solvers.flows import TRACE_COST, Flows

Plan = tuple[int, ...]  # the open sites, in rising order

TOLERANCE = 1e-9  # a bound this close to a cost, relatively, proves it optimal


class WarmStart(NamedTuple):
    """What one solve can teach the solve of a similar problem."""

    plan: Ints
    opening: Floats  # how far each site was open in the relaxation
    client_costs: Floats  # what each client cost under `plan`
    multiplier: Floats
    row_limit: Floats
    flows: Flows | None = None  # the plan's, where there are capacities
    capacities_bind: bool = False  # whether they ruled out the plan that was best without them

    def for_problem(self, problem: int) -> "WarmStart":
        """One of the starts that `scaled` gave for several problems."""
        return self._replace(
            client_costs=self.client_costs[problem],
            multiplier=self.multiplier[problem],
            row_limit=self.row_limit[problem],
        )

    def scaled(self, factor: Floats | float) -> "WarmStart":
        """The start for costs `factor` times as large, by client or by [problem, client]."""
        return self._replace(
            client_costs=factor * self.client_costs,
            multiplier=factor * self.multiplier,
            row_limit=factor * self.row_limit,
        )


@dataclass(frozen=True)
class Solution:
    """Plans that serve every client, best first."""

    plans: list[Plan]
    values: list[float]
    bound: float
    """No plan costs less. Infinite when it is proven that no plan serves every client."""
    unlisted_bound: float  # no plan outside `plans` costs less
    flows: list[Flows] | None = None  # each plan's, where there are capacities

    def plus(self, cost: float) -> "Solution":
        """Where every plan costs this much more."""
        values = [value + cost for value in self.values]
        return replace(
            self, values=values, bound=self.bound + cost, unlisted_bound=self.unlisted_bound + cost
        )


def plans_as_array(plans: Iterable[Plan]) -> Ints:
    """A row for each plan. A short one repeats its last site, which changes no cost."""
    listed = list(plans)
    width = max(map(len, listed))
    return np.array([pad_plan(plan, width) for plan in listed])


def pad_plan(plan: Plan, width: int) -> Plan:
    return plan + plan[-1:] * (width - len(plan))


def proves(bound: Any, value: Any) -> Any:
    """Whether the bound shows the value to be optimal; for numbers or for arrays."""
    return bound >= value - 2 * TOLERANCE * abs(value) - TRACE_COST


def best_of(known: dict[Plan, float], top: int, bound: float, rest: float) -> Solution:
    """The best of the evaluated plans; `rest` bounds all others."""
    order = sorted((value, plan) for plan, value in known.items() if value < math.inf)
    if len(order) > top:
        rest = min(rest, order[top][0])
    bound = max(bound, rest)
    return Solution(
        [plan for _, plan in order[:top]],
        [value for value, _ in order[:top]],
        min(bound, order[0][0]) if order else bound,
        max(rest, min(bound, order[0][0])) if order else bound,
    )
