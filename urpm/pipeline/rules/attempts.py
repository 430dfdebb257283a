"""Brief searches for any plan that keeps a problem's rules, and for the one of fewest sites.

They answer the questions behind `least` and behind a conflict, where a plan's cost does not matter.
Each has bounded effort, so it may settle nothing.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.least import IMPOSSIBLE, Least
from urpm.runs.stop import Stop
from urpm.solvers.choice import needs_only_numpy
from urpm.solvers.constraints import SUM_ROUNDING
from urpm.solvers.costs import with_fixed_costs
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan
from urpm.solvers.solver import Guidance

_ANY_PLAN_WILL_DO = 1.0  # as a gap
_RESTARTS = 3  # the effort for each question, unless a clock bounds it
_TINY_COST = 1e-9  # what all clients together may cost, where only the number of sites is to count
_COUNT_ROUNDING = 1e-4  # a bound this little above a whole number of sites proves no more than that
_MOST_UNSETTLED = 8  # numbers of sites that are tried in vain, before the search gives up
_MOST_NEARBY_SIZES = 40  # that are tried for a remedy; one farther from p would hardly be one
_MOST_SUMS_TESTED = 1000  # on their own; only a spacing has more, and those seldom fail alone


class Attempt(NamedTuple):
    """What a search for any plan came to."""

    plan: Plan = ()  # empty if none was found
    flows: Flows | None = None  # the plan's allocation, where there are capacities
    is_impossible: bool = False  # whether it is proven that there is no plan


def attempt_plan(problem: Problem, stop: Stop, *, may_compile: bool = True) -> Attempt:
    """Search for any plan that keeps the problem's rules.

    Unless `may_compile`, a problem that needs a compiled search gets only a test of its sums.
    """
    restarts = _RESTARTS if stop.remaining == math.inf else None
    goal = replace(problem.goal, top=1, gap=_ANY_PLAN_WILL_DO, restarts=restarts, known_plan=())
    if _has_sum_out_of_reach(goal, problem.scenarios.shape[1]):
        return Attempt(is_impossible=True)
    if not may_compile and not _is_small(problem):
        return Attempt()
    costs = problem.scenarios.costs_at_means
    solution = problem.solver(goal).best_plans(costs, goal, stop, Guidance())
    if not solution.plans:
        return Attempt(is_impossible=solution.bound == math.inf)
    return Attempt(solution.plans[0], solution.flows[0] if solution.flows else None)


def fewest_sites_under_rules(problem: Problem, at_least: int, stop: Stop) -> Least:
    """Return the fewest real sites that keep the rules, given that it takes `at_least` so many.

    One more site can break a rule, so no number says anything of the next, and they are tried in
    turn. Once that takes a compiled search, the count is minimised directly, which skips most.
    """
    site_count = len(problem.network.sites)
    first_p = max(at_least, len(problem.network.existing))
    fewest = Least(math.inf, first_p)
    is_minimised = False
    unsettled_count = 0
    for p in range(first_p, site_count + 1):
        sized = problem.with_size(p)
        if p > first_p and not is_minimised and not _is_small(sized):
            with time_budget.FEWEST_SITES.of(stop) as direct_stop:
                minimised = _minimise_count(problem, direct_stop)
            fewest = minimised._replace(bound=max(minimised.bound, fewest.bound))
            is_minimised = True
        if p >= fewest.enough or fewest.is_impossible or unsettled_count == _MOST_UNSETTLED:
            break
        if p < fewest.bound:
            continue
        with time_budget.FURTHER_ATTEMPT.of(stop) as attempt_stop:
            attempt = attempt_plan(sized, attempt_stop)
        if attempt.plan:
            return Least(p, fewest.bound, attempt.plan)
        unsettled_count += not attempt.is_impossible
        if attempt.is_impossible and fewest.bound == p:
            fewest = fewest._replace(bound=p + 1)
    return IMPOSSIBLE if fewest.bound > site_count else fewest


def nearest_size_under_rules(problem: Problem, stop: Stop) -> Least:
    """Return a number of real sites that keeps the rules, as near as is soon found to p."""
    p = problem.p
    assert p is not None
    sizes = range(max(1, len(problem.network.existing)), len(problem.network.sites) + 1)
    others = sorted(set(sizes) - {p}, key=lambda size: (abs(size - p), -size))
    is_impossible = len(others) <= _MOST_NEARBY_SIZES
    for size in others[:_MOST_NEARBY_SIZES]:
        if stop:
            return Least(math.inf, sizes[0])
        with time_budget.FURTHER_ATTEMPT.of(stop) as attempt_stop:
            attempt = attempt_plan(problem.with_size(size), attempt_stop)
        if attempt.plan:
            return Least(size, sizes[0], attempt.plan)
        is_impossible &= attempt.is_impossible
    return IMPOSSIBLE if is_impossible else Least(math.inf, sizes[0])


def _is_small(problem: Problem) -> bool:
    """Return whether the problem's plans are enumerated or screened, which compiles nothing."""
    goal = replace(problem.goal, top=1)
    return not goal.capacities and needs_only_numpy("auto", problem.scenarios.shape, goal)


def _minimise_count(problem: Problem, stop: Stop) -> Least:
    """Search for the plan of fewest sites, as the cheapest where each site costs 1 to open."""
    scenarios = problem.scenarios
    client_count, site_count = scenarios.shape
    unit_costs = scenarios.geometry.costs(np.ones(client_count), scenarios.mean_lengths)
    weight = _TINY_COST / max(unit_costs.cost_upper_bound, 1.0) if client_count else 0.0
    client_costs = scenarios.geometry.costs(np.full(client_count, weight), scenarios.mean_lengths)
    is_real = np.arange(site_count) < len(problem.network.sites)
    costs = with_fixed_costs(client_costs, is_real.astype(float))
    goal = replace(
        problem.goal, p=None, top=1, gap=1 / (site_count + 1), restarts=_RESTARTS, known_plan=()
    )
    if _has_sum_out_of_reach(goal, site_count):
        return IMPOSSIBLE
    solution = problem.solver(goal).best_plans(costs, goal, stop, Guidance())
    if solution.bound == math.inf:
        return IMPOSSIBLE
    bound = math.ceil(solution.bound - _COUNT_ROUNDING)
    plan = solution.plans[0] if solution.plans else ()
    size = len(problem.real_sites(plan))
    return Least(size, bound, plan) if size else Least(math.inf, bound)


def _has_sum_out_of_reach(goal: Goal, site_count: int) -> bool:
    """Return whether some one constraint is broken by every plan of the goal's size."""
    constraints = goal.constraints
    is_existing = np.isin(np.arange(site_count), goal.existing)
    for row in range(min(len(constraints.low), _MOST_SUMS_TESTED)):
        terms = slice(constraints.start[row], constraints.start[row + 1])
        coefficient = np.zeros(site_count)
        coefficient[constraints.site[terms]] = constraints.coefficient[terms]
        free = np.sort(coefficient[~is_existing])
        if goal.p is None:
            lowest = free[free < 0].sum()
            highest = free[free > 0].sum()
        else:
            new_count = goal.p - len(goal.existing)
            lowest = free[:new_count].sum()
            highest = free[::-1][:new_count].sum()
        base = coefficient[is_existing].sum()
        rounding = SUM_ROUNDING * np.abs(coefficient).sum()
        is_too_low = base + highest + rounding < constraints.low[row]
        if is_too_low or base + lowest - rounding > constraints.high[row]:
            return True
    return False
