"""Find a good plan for the mean values, and say why there is none if there is not.

That first solve also gives a *warm start*: its plan, multipliers and other state, from which every
later solve of a similar problem begins.
"""

import math
from dataclasses import replace

import numpy as np

from urpm.distances.geometry import weigh
from urpm.model.errors import InfeasibleError, UrpmError, count, list_some, option
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.infeasible import (
    binding_limit,
    loads_do_not_fit_error,
    too_few_sites_error,
)
from urpm.pipeline.problem.least import plan_within
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs, total_cost
from urpm.solvers.covering.search import needs_local_search
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Solution, WarmStart, solution_from

_TITLE = "Finding a first plan"
_MANY_PAIRS = 10**7  # with fewer, the search under rules soon has a plan of its own
_SITES_TRIED = 2000  # for the example in a message; more would only make it slow
_LEAST_SECONDS = 1e-3  # for explaining a failure, since 0 would be taken for no limit


class RulesConflictError(InfeasibleError):
    """The proof that a problem with rules has no plan, which `explaining_no_plan` is to explain."""

    def __init__(self, problem: Problem) -> None:
        super().__init__("No plan keeps the rules.")
        self.problem = problem


def with_some_plan(problem: Problem, context: Context) -> Problem:
    """Return the problem with a known plan, if the main search might be slow to meet any."""
    return _with_plan_found_without_rules(_with_plan_within_limit(problem, context), context)


def _with_plan_found_without_rules(problem: Problem, context: Context) -> Problem:
    """Return a large problem with a good plan of the plain search, if that keeps the rules.

    The search under rules on service holds far more pairs, and so is slower to its first plan.
    """
    clients, sites = problem.scenarios.shape
    goal = problem.goal
    if goal.service is None or goal.capacities or goal.known_plan or clients * sites < _MANY_PAIRS:
        return problem
    free = replace(problem, goal=replace(goal.without_rules(), top=1))
    context.search_loader.load(free)
    costs = problem.scenarios.costs_at_means
    with context.executor.progress.step(_TITLE), time_budget.FIRST_PLAN.of(context.stop) as stop:
        solution, _ = free.solver(free.goal).first_plan(costs, free.goal, stop)
    return problem.with_known_plan(solution.plans[0]) if solution.plans else problem


def _with_plan_within_limit(problem: Problem, context: Context) -> Problem:
    """Return the problem with a known plan that meets its distance limit, or raise if none can.

    A tight limit leaves so few plans that a search for cheap ones might never meet any. A problem
    that is small, or that has no limit, is returned as it is.
    """
    network = problem.network
    p = problem.p
    limit = binding_limit(network)
    if limit is None or p is None or problem.goal.known_plan or problem.settings.solver == "mip":
        return problem
    if not needs_local_search(len(network.sites), p - len(network.existing)):
        return problem
    progress = context.executor.progress
    with progress.step(_TITLE), time_budget.MEETING_LIMIT.of(context.stop) as stop:
        meeting = plan_within(network, p, limit, stop)
    if meeting.is_impossible:
        raise too_few_sites_error(network, p, limit, max(context.stop.remaining, _LEAST_SECONDS))
    return problem.with_known_plan(meeting.plan or ())


def or_known_plan(solution: Solution, costs: Costs, goal: Goal) -> Solution:
    """Return the solution, or the goal's known plan if the search ran out of time with none."""
    if solution.plans or not goal.known_plan or goal.capacities or solution.bound == math.inf:
        return solution
    cost = total_cost(costs, goal.known_plan)
    return solution_from({goal.known_plan: cost}, goal.top, unseen_bound=solution.bound)


def find_first_plan(problem: Problem, context: Context) -> tuple[Solution, WarmStart | None]:
    """Return a good plan for the mean values, and a warm start if the solver gives one."""
    context.search_loader.load(problem)
    costs = problem.scenarios.costs_at_means
    goal = replace(problem.goal, top=1)
    progress = context.executor.progress
    with progress.step(_TITLE), time_budget.FIRST_PLAN.of(context.stop) as stop:
        solution, start = problem.solver(goal).first_plan(costs, goal, stop)
    solution = or_known_plan(solution, costs, goal)
    ran_out_of_time = not solution.plans and solution.bound < math.inf
    if ran_out_of_time:  # nothing can follow without a plan, so it may take all the time there is
        with progress.step(_TITLE):
            solution, start = problem.solver(goal).first_plan(costs, goal, context.stop)
    require_plan(problem, context, costs, solution)
    context.incumbent.update(solution.plans[0])
    return solution, start


def rescale_start(start: WarmStart, scenarios: Scenarios, draw: Draw) -> WarmStart:
    """Return a warm start for each scenario of a block, made from the start at mean values.

    A client's figures are scaled by its drawn weight over its mean weight. All are then scaled
    again, so that the start's plan costs what it really does in that scenario.
    """
    factor = draw.weights / scenarios.mean_weights[:, None]  # [client, scenario]
    excess_distance = scenarios.geometry_in(draw).nearest(draw.lengths, start.plan) - draw.least()
    true_cost = weigh(draw.weights, excess_distance).sum(axis=0)
    scaled_cost = (start.client_costs[:, None] * factor).sum(axis=0)
    has_ratio = (scaled_cost > 0) & (true_cost > 0) & (true_cost < np.inf)
    factor *= np.divide(true_cost, scaled_cost, out=np.ones(len(true_cost)), where=has_ratio)
    return start.scaled(factor.T.copy())


def require_plan(problem: Problem, context: Context, costs: Costs, solution: Solution) -> None:
    """Raise an error that says why a solve on these costs found no plan, if it found none."""
    if solution.plans:
        return
    context.check_abort()
    if solution.bound < math.inf:
        keeping = " and keeps the rules" if problem.goal.has_rules else ""
        raise UrpmError(
            f"Time ran out before any plan was found that serves every client{keeping}, though "
            f"there may be one. Raise {option('time_limit')}."
        )
    if problem.goal.has_rules:
        raise RulesConflictError(problem)
    raise no_plan_error(problem, context, costs)


def no_plan_error(problem: Problem, context: Context, costs: Costs) -> InfeasibleError:
    """Return the error for a problem without rules that is proven to have no plan."""
    network = problem.network
    goal = problem.goal
    seconds = max(context.stop.remaining, _LEAST_SECONDS)
    if goal.capacities and _may_have_plan_without_capacities(problem, context, costs):
        return loads_do_not_fit_error(network, problem.p or len(network.sites), seconds)
    assert goal.p is not None and problem.p is not None  # with every site open, all are served
    if network.rules.max_distance is not None:
        return too_few_sites_error(network, problem.p, network.rules.max_distance, seconds)
    left_out = _clients_that_greedy_cover_misses(problem, costs, goal.p)
    return InfeasibleError(
        f"No plan of {count(goal.p, 'site')} can reach every client: taking the sites that "
        f"reach the most still leaves out {list_some(left_out)}. Raise p, or add links or "
        "distances."
    )


def _may_have_plan_without_capacities(problem: Problem, context: Context, costs: Costs) -> bool:
    goal = replace(problem.goal, top=1, capacities=None)
    solution, _ = problem.solver(goal).first_plan(costs, goal, context.stop)
    return solution.bound < math.inf


def _clients_that_greedy_cover_misses(problem: Problem, costs: Costs, p: int) -> list[str]:
    """Return the ids of the clients that p sites miss, if each is picked to reach the most."""
    existing = problem.goal.existing
    sites = [*existing, *problem.goal.free_sites(costs.shape[1])[:_SITES_TRIED]]
    reaches = np.array([np.isfinite(costs.serve(np.array([site]))) for site in sites])
    is_reached = reaches[: len(existing)].any(axis=0)
    for _ in range(p - len(existing)):
        newly_reached = (reaches & ~is_reached).sum(axis=1)
        is_reached |= reaches[newly_reached.argmax()]
    network = problem.network
    return [network.clients.ids[client] for client in network.demanding[~is_reached]]
