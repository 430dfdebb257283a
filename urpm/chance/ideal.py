"""Algorithm 1: the ideal chance distribution Φ, that of a planner who foresees every value.

1. Give α and the random values their levels: a scenario.
2. Solve each scenario's deterministic p-median, the paper's model P2.
3. Φ(z) is the share of the scenarios whose least cost is at most z.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import AdaptiveAllocation, with_opening_costs
from urpm.model.arrays import Floats, Ints
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Solution, pad_plan


class Optima(NamedTuple):
    """For each scenario: the least excess found, one that no plan beats, and the plan found."""

    excess: Floats  # infinite where no plan was found
    bounds: Floats
    plans: Ints  # as `as_array` gives them

    @classmethod
    def unsolved(cls, count: int, width: int) -> "Optima":
        return cls(np.full(count, np.inf), np.zeros(count), np.zeros((count, width), np.int32))


def find_optima(
    scenarios: Scenarios, draw: Draw, width: int, solve: Callable[[list[Costs]], list[Solution]]
) -> Optima:
    solutions = solve(scenarios.costs(draw))
    optima = Optima.unsolved(len(solutions), width)
    for k, solution in enumerate(solutions):
        if solution.bound < np.inf:
            optima.bounds[k] = solution.bound
        if solution.plans:
            optima.excess[k], optima.plans[k] = (
                solution.values[0],
                pad_plan(solution.plans[0], width),
            )
    return optima


def find_optima_among(scenarios: Scenarios, draw: Draw, plans: Ints) -> Optima:
    """The same where `plans` are all that there are, for a whole block at once."""
    allocation = with_opening_costs(AdaptiveAllocation(plans), scenarios, plans)
    costs = allocation.excess(scenarios.geometry, draw)
    least = costs.min(axis=0)
    return Optima(least, least, plans[costs.argmin(axis=0)])
