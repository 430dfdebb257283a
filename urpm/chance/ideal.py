"""The paper's Algorithm 1, which finds the ideal chance distribution Φ.

Φ is the distribution of the cost of a planner who foresees every value.

1. Give the belief level α and each random value a level between 0 and 1. That is a *scenario*.
2. Solve each scenario's deterministic p-median, the paper's model P2.
3. Φ(z) is the share of the scenarios whose least cost is at most z.

Costs here are an *excess*: the part above what the clients would pay with every site open. A
*draw* holds the values of some scenarios.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import AdaptiveAllocation, with_site_costs
from urpm.model.arrays import Floats, Ints
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Solution, pad_plan


class Optima(NamedTuple):
    """The best plan that was found for each of some scenarios."""

    excess: Floats  # of that plan; infinite where none was found
    bounds: Floats  # an excess that no plan beats
    plans: Ints  # as [scenario, site of the plan]; a short plan repeats its last site

    @classmethod
    def unsolved(cls, count: int, width: int) -> "Optima":
        """Return the optima of `count` scenarios that have no plan yet, with `width` sites each."""
        return cls(np.full(count, np.inf), np.zeros(count), np.zeros((count, width), np.int32))

    @classmethod
    def of(cls, solutions: list[Solution], width: int) -> "Optima":
        """Return the optima of scenarios that have these solutions, with `width` sites each."""
        optima = cls.unsolved(len(solutions), width)
        for scenario, solution in enumerate(solutions):
            if solution.bound < np.inf:
                optima.bounds[scenario] = solution.bound
            if solution.plans:
                optima.excess[scenario] = solution.values[0]
                optima.plans[scenario] = pad_plan(solution.plans[0], width)
        return optima


def find_optima(
    scenarios: Scenarios, draw: Draw, width: int, solve: Callable[[list[Costs]], list[Solution]]
) -> Optima:
    """Return the best plan that `solve` finds for each scenario of a draw.

    `width` is the most sites that a plan can have.
    """
    return Optima.of(solve(scenarios.costs(draw)), width)


def find_optima_among(scenarios: Scenarios, draw: Draw, plans: Ints) -> Optima:
    """Return the best of `plans` for each scenario of a draw, by evaluating them all at once.

    `plans` must list every allowed plan, since the best one's excess is also taken as the bound.
    """
    allocation = with_site_costs(AdaptiveAllocation(plans), scenarios, plans)
    excess = allocation.excess(scenarios.geometry_in(draw), draw)
    least_excess = excess.min(axis=0)
    return Optima(least_excess, least_excess, plans[excess.argmin(axis=0)])
