"""Evaluate every plan."""

import itertools
import math
from collections.abc import Iterator

from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, total_cost
from urpm.solvers.solution import Goal, Plan, Solution, best_of
from urpm.solvers.solver import Guidance, Solver

FEW_PLANS = 300  # evaluating this many takes less time than loading the compiled solver


class Enumeration(Solver):
    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        clients, sites = costs.shape
        if not clients:
            plans = list(itertools.islice(all_plans(sites, goal), goal.top))
            return Solution(plans, [0.0] * len(plans), 0.0, 0.0)
        known: dict[Plan, float] = {}
        for plan in all_plans(sites, goal):
            if stop and len(known) >= FEW_PLANS:
                return best_of(known, goal.top, 0.0, 0.0)
            known[plan] = total_cost(costs, plan)
        return best_of(known, goal.top, 0.0, math.inf)


def all_plans(sites: int, goal: Goal) -> Iterator[Plan]:
    free = goal.free_sites(sites).tolist()
    for size in goal.sizes(sites):
        for chosen in itertools.combinations(free, size - len(goal.existing)):
            yield tuple(sorted(goal.existing + chosen))
