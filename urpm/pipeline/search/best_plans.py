"""Find the best plans: those of least expected cost, and from them those of any other criterion.

A *risk search* is the search for a criterion or an allocation that is not one plain p-median. Under
capacities each plan comes with *flows*, which say what share of each client goes to each site.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from urpm.model.errors import option
from urpm.model.memory import require_memory
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.search.coverage_ties import break_coverage_ties
from urpm.pipeline.search.first_plan import or_known_plan, require_plan
from urpm.pipeline.search.risk import run_risk_search
from urpm.pipeline.search.scored_plans import SEARCH_TITLE, ScoredPlans
from urpm.results.records import Proof
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs
from urpm.solvers.flows import Flows, costs_as_served
from urpm.solvers.solution import Plan, Solution, WarmStart, proves
from urpm.solvers.solver import Guidance

_PLAN_BYTES = 50  # what a listed plan takes for each scenario and each client, copies included
_MEAN_VALUE_RESTARTS = 1  # the plan for mean values is only a comparison, so effort is capped


class ChosenPlans(NamedTuple):
    """The plans that a search ended with, the best first."""

    plans: list[Plan]
    proof: Proof | None = None
    at_means: Solution | None = None  # the best plan with every value at its mean, for comparison
    flows: list[Flows] | None = None  # each plan's allocation, where capacities can bind


def find_best_plans(
    problem: Problem,
    sample: Sample,
    context: Context,
    start: WarmStart | None,
    *,
    ideal_follows: bool,
    with_mean_value_plan: bool = True,
) -> ChosenPlans:
    """Return the best plans under the problem's criterion, with what is proven of them.

    If `ideal_follows`, part of any time limit is left for solving the scenarios one by one.
    """
    _require_memory_for_plans(problem)
    context.search_loader.load(problem)
    share = time_budget.SEARCH_BEFORE_IDEAL if ideal_follows else time_budget.SEARCH_ALONE
    if problem.goal.has_rules:
        share *= time_budget.SEARCH_UNDER_RULES
    budget = time_budget.SearchBudget(problem.settings.time_limit, sample.pass_seconds, share)
    solution = _find_cheapest_plans(problem, sample, context, start, budget)
    if problem.goes_by_expected_costs:
        solution = _with_bounds_as_served(solution, sample.mean.costs)
    else:
        with budget.for_risk_search(context.stop) as stop:
            scored = ScoredPlans(problem, sample, replace(context, stop=stop))
            solution = run_risk_search(scored, solution, start)
    context.check_abort()
    at_means = None
    if with_mean_value_plan and problem.network.varies:
        at_means = _find_mean_value_plan(problem, solution, start, context.stop)
    return ChosenPlans(solution.plans, _proof_of(problem, solution), at_means, solution.flows)


def _require_memory_for_plans(problem: Problem) -> None:
    top = problem.goal.top
    scenario_count = problem.scenarios.count
    require_memory(
        top * _PLAN_BYTES * (scenario_count + len(problem.network.clients)),
        f"{top:,} plans on {scenario_count:,} scenarios",
        f"Lower {option('top')} or {option('samples')}.",
    )


def _find_cheapest_plans(
    problem: Problem,
    sample: Sample,
    context: Context,
    start: WarmStart | None,
    budget: time_budget.SearchBudget,
) -> Solution:
    """Return the plans of least expected cost, or raise an error that says why there are none."""
    goal = problem.goal
    costs = sample.mean.costs
    if problem.scenarios.count <= 1:  # a single scenario need not resemble the mean values
        start = None
    watch = partial(context.watch, floor=float(sample.mean.least.sum()))
    as_seeds = not problem.goes_by_expected_costs
    with (
        context.executor.progress.step(SEARCH_TITLE),
        budget.for_cheapest_plans(context.stop, context.abort, as_seeds=as_seeds) as stop,
        time_budget.BEST_PLAN.of(stop) as move_on,
    ):
        guidance = Guidance(start, move_on, watch)
        solution = problem.solver(goal).best_plans(costs, goal, stop, guidance)
    solution = or_known_plan(solution, costs, goal)
    require_plan(problem, context, costs, solution)
    context.incumbent.update(solution.plans[0])
    with time_budget.EXTRA.of(context.stop) as stop:
        solution = break_coverage_ties(problem, sample, solution, stop)
    context.incumbent.update(solution.plans[0])
    return solution


def _with_bounds_as_served(solution: Solution, costs: Costs) -> Solution:
    """Return the solution with bounds that also prove the plans' costs as a result reports them.

    Those costs are added up anew. Along a huge link, a path that is summed from its other end
    differs by more than a proof's tolerance, so a bound that proved a plan is moved to its new
    cost.
    """
    first_and_last = [solution.plans[0], solution.plans[-1]]
    their_flows = [solution.flows[0], solution.flows[-1]] if solution.flows else None
    first_cost, last_cost = costs_as_served(costs, first_and_last, their_flows)
    bound = solution.bound
    if proves(bound, solution.values[0]):
        bound = first_cost
    unlisted_bound = solution.unlisted_bound
    if proves(unlisted_bound, solution.values[-1]):
        unlisted_bound = max(unlisted_bound, last_cost)
    return replace(solution, bound=bound, unlisted_bound=unlisted_bound)


def _proof_of(problem: Problem, solution: Solution) -> Proof:
    """Return the record of a search's bounds, turned from losses back into scores."""
    as_score = problem.criterion.loss  # which is its own inverse
    lists_all_plans = math.isinf(solution.unlisted_bound)
    time_limit = problem.settings.time_limit
    return Proof(
        criterion=str(problem.criterion),
        bound=float(as_score(solution.bound)),
        unlisted_bound=None if lists_all_plans else float(as_score(solution.unlisted_bound)),
        top=problem.goal.top,
        gap=problem.goal.gap,
        solver=problem.settings.solver,
        time_limit=None if time_limit == math.inf else time_limit,
    )


def _find_mean_value_plan(
    problem: Problem, best: Solution, start: WarmStart | None, stop: Stop
) -> Solution | None:
    """Return the plan that mean values would pick, or None if time runs out.

    If the `best` plan does as well at mean values, it is that one.
    """
    costs = problem.scenarios.costs_at_means
    goal = replace(problem.goal, top=1, restarts=_MEAN_VALUE_RESTARTS)
    with time_budget.EXTRA.of(stop) as time_is_up:
        at_means = problem.solver(goal).best_plans(costs, goal, time_is_up, Guidance(start))
        if not at_means.plans or time_is_up:
            return None
    best_plans = best.plans[:1]
    best_flows = best.flows[:1] if best.flows else None
    (best_plans_cost,) = costs_as_served(costs, best_plans, best_flows)
    if proves(at_means.values[0], best_plans_cost):
        return replace(at_means, plans=best_plans, flows=best_flows)
    return at_means
