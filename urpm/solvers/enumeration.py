"""Evaluate every plan."""

import bisect
import itertools
import math
from collections.abc import Iterator

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, OnDemand, fixed_costs, is_on_demand, total_cost
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan, Solution, best_of
from urpm.solvers.solver import Guidance, Solver

FEW_PLANS = 300  # evaluating this many takes less time than loading the compiled solver
_SAMPLED = 100  # sites: more give a better plan if time runs out, and take that time
_ROUNDING = 1e-12  # of a bound's terms, taken off so that rounding cannot lift it


class Enumeration(Solver):
    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        clients, sites = costs.shape
        if not clients:
            plans = list(itertools.islice(all_plans(sites, goal), goal.top))
            bound = 0.0 if plans else math.inf
            return Solution(plans, [0.0] * len(plans), bound, bound)
        if goal.p == len(goal.existing) + 1 and sites > FEW_PLANS and is_on_demand(costs):
            return _one_more_site(costs, goal, stop)
        known: dict[Plan, float] = {}
        for plan in all_plans(sites, goal):
            if stop and len(known) >= FEW_PLANS:
                return best_of(known, goal.top, 0.0, 0.0)
            known[plan] = total_cost(costs, plan)
        return best_of(known, goal.top, 0.0, math.inf)


def _one_more_site(costs: OnDemand, goal: Goal, stop: Stop) -> Solution:
    """One pass bounds every plan, and only those that the bounds leave are evaluated.

    With any λ, opening site j costs at least Σλ less what j saves. The bound is close where each
    λ is the most that some sampled sites cost the client.
    """
    free, known = goal.free_sites(costs.shape[1]), dict[Plan, float]()
    values: list[float] = []  # the least of those known, in order

    def evaluate(site: int) -> Floats:
        plan, count = tuple(sorted({*goal.existing, site})), len(known)
        served = costs.serve(np.array(plan))
        if goal.keeps_constraints(plan):
            known[plan] = total_cost(costs, plan, served)
        if len(known) > count:
            bisect.insort(values, known[plan])
            del values[goal.top :]
        return served

    multiplier = np.zeros(costs.shape[0])
    for site in np.random.default_rng(0).permutation(free)[:_SAMPLED].tolist():
        np.maximum(multiplier, np.nan_to_num(evaluate(site), posinf=0.0), out=multiplier)
    fixed, saved = fixed_costs(costs), costs.savings(multiplier, multiplier * 2, stop)
    total = multiplier.sum() + fixed[list(goal.existing)].sum()
    bounds = ((total + fixed) * (1 - _ROUNDING) - saved)[free]
    if stop:
        return best_of(known, goal.top, 0.0, 0.0)
    for k in np.argsort(bounds, kind="stable").tolist():
        if stop or (len(values) == goal.top and bounds[k] >= values[-1]):
            return best_of(known, goal.top, 0.0, max(0.0, float(bounds[k])))
        evaluate(int(free[k]))
    return best_of(known, goal.top, 0.0, math.inf)


def all_plans(sites: int, goal: Goal) -> Iterator[Plan]:
    free = goal.free_sites(sites).tolist()
    for size in goal.sizes(sites):
        for chosen in itertools.combinations(free, size - len(goal.existing)):
            plan = tuple(sorted(goal.existing + chosen))
            if goal.keeps_constraints(plan):
                yield plan
