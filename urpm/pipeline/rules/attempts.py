"""Brief searches for any plan that keeps a problem's rules, and for the one of fewest sites.

They answer the questions behind `least` and behind a conflict, where a plan's cost does not matter.
Each has bounded effort, so it may settle nothing.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.model.plan_rules import SiteRule, Standard
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.least import IMPOSSIBLE, Least
from urpm.pipeline.rules.rulebook import Rule
from urpm.runs.stop import Stop
from urpm.solvers.choice import needs_only_numpy
from urpm.solvers.constraints import SUM_ROUNDING
from urpm.solvers.flows import Flows
from urpm.solvers.goal import ANY_PLAN_GAP, Goal
from urpm.solvers.solution import Plan
from urpm.solvers.solver import Guidance

_RESTARTS = 3  # the effort for each question, unless a clock bounds it
_SIZES_BEFORE_ANY = 8  # numbers of sites that fail, before one search asks if any number will do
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
    rules = problem.rulebook.rules
    if problem.p is None and all(_outlasts_more_sites(rule, problem) for rule in rules):
        problem = problem.with_size(len(problem.network.sites))  # if any plan will do, that does
    restarts = _RESTARTS if stop.remaining == math.inf else None
    goal = replace(problem.goal, top=1, gap=ANY_PLAN_GAP, restarts=restarts, known_plan=())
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

    Bisection suits only the rules that no further site can break. It rules out the numbers that are
    too few for those, and under any other rules the numbers above them are tried in turn.
    """
    rulebook = problem.rulebook
    first_p = max(at_least, len(problem.network.existing))
    lasting_rules = [rule for rule in rulebook.rules if _outlasts_more_sites(rule, problem)]
    if len(lasting_rules) == len(rulebook.rules):
        return _bisect_sizes(problem, first_p, stop)
    if lasting_rules:
        relaxed = problem.with_rulebook(rulebook.with_rules(lasting_rules))
        with time_budget.LASTING_RULES.of(stop) as relaxed_stop:
            fewest = _bisect_sizes(relaxed, first_p, relaxed_stop)
        if fewest.is_impossible:
            return IMPOSSIBLE
        first_p = int(fewest.bound)
    return _try_sizes_in_turn(problem, first_p, stop)


def _outlasts_more_sites(rule: Rule, problem: Problem) -> bool:
    """Return whether a plan that keeps the rule is sure to keep it with any further site."""
    if isinstance(rule, Standard):
        if problem.goal.capacities:  # the flows may stay as they are
            return True
        network = problem.network
        return network.nearest_is_cheapest and network.rules.unserved_cost is None
    if not isinstance(rule, SiteRule):
        return False
    amounts = np.concatenate([np.zeros(0), *(site_sum.amounts for site_sum in rule.sums)])
    may_rise_too_far = rule.at_most is not None and (amounts > 0).any()
    may_fall_too_far = rule.at_least is not None and (amounts < 0).any()
    return not (may_rise_too_far or may_fall_too_far)


def _bisect_sizes(problem: Problem, first_p: int, stop: Stop) -> Least:
    """Return the fewest sites under rules that no further site can break.

    The steps from `first_p` double until there is a plan, since the answer is seldom far above it.
    """
    site_count = len(problem.network.sites)
    fewest = Least(math.inf, first_p)
    low = first_p  # no smaller number was found to do
    step = 1
    while low < min(fewest.enough, site_count + 1) and not (stop and fewest.is_found):
        p = (low + int(fewest.enough)) // 2 if fewest.is_found else min(low + step - 1, site_count)
        attempt = _attempt_size(problem, p, stop)
        if attempt.plan:
            fewest = Least(p, fewest.bound, attempt.plan)
            continue
        if attempt.is_impossible:
            fewest = fewest._replace(bound=p + 1)
        low = p + 1
        step *= 2
    return IMPOSSIBLE if fewest.bound > site_count else fewest


def _try_sizes_in_turn(problem: Problem, first_p: int, stop: Stop) -> Least:
    """Return the fewest sites under any rules. Each number that goes unsettled doubles the step."""
    site_count = len(problem.network.sites)
    fewest = Least(math.inf, first_p)
    p = first_p
    step = 1
    for tried_count in itertools.count():
        if tried_count == _SIZES_BEFORE_ANY:
            any_size = _attempt_size(problem, None, stop)
            if any_size.is_impossible:
                return IMPOSSIBLE
            if any_size.plan:
                fewest = Least(len(problem.real_sites(any_size.plan)), fewest.bound, any_size.plan)
        if p >= min(fewest.enough, site_count + 1):
            break
        attempt = _attempt_size(problem, p, stop)
        if attempt.plan:
            return Least(p, fewest.bound, attempt.plan)
        if attempt.is_impossible and fewest.bound == p:
            fewest = fewest._replace(bound=p + 1)
        p += step
        step = step if attempt.is_impossible else 2 * step
    return IMPOSSIBLE if fewest.bound > site_count else fewest


def _attempt_size(problem: Problem, p: int | None, stop: Stop) -> Attempt:
    with time_budget.FURTHER_ATTEMPT.of(stop) as attempt_stop:
        return attempt_plan(problem.with_size(p), attempt_stop)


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
        attempt = _attempt_size(problem, size, stop)
        if attempt.plan:
            return Least(size, sizes[0], attempt.plan)
        is_impossible &= attempt.is_impossible
    return IMPOSSIBLE if is_impossible else Least(math.inf, sizes[0])


def _is_small(problem: Problem) -> bool:
    """Return whether the problem's plans are enumerated or screened, which compiles nothing."""
    goal = replace(problem.goal, top=1)
    return not goal.capacities and needs_only_numpy("auto", problem.scenarios.shape, goal)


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
