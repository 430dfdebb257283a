"""A good plan for the mean values, whose solve gives all later ones a warm start."""

import math
from dataclasses import replace

import numpy as np

from urpm.distances.geometry import weigh
from urpm.model.errors import InfeasibleError, UrpmError, count, list_some
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.infeasible import no_way_to_fit, too_few_sites
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Solution, WarmStart

_SITES_TRIED = 2000  # for the example in a message; more would only make it slow


def first_plan(problem: Problem, context: Context) -> tuple[Solution, WarmStart | None]:
    costs, goal = problem.scenarios.costs_at_means, replace(problem.goal, top=1)
    step = context.executor.progress.step("Finding a first plan")
    with step, time_budget.FIRST_PLAN.of(context.stop) as brief:
        solution, start = problem.solver(goal).first_plan(costs, goal, brief)
    if not solution.plans and solution.bound < math.inf:  # nothing can follow without one
        with context.executor.progress.step("Finding a first plan"):
            solution, start = problem.solver(goal).first_plan(costs, goal, context.stop)
    require_plan(problem, context, costs, solution)
    context.incumbent.update(solution.plans[0])
    return solution, start


def rescaled(start: WarmStart, scenarios: Scenarios, draw: Draw) -> WarmStart:
    """A start for each scenario of a block, scaled by its weights and by how the plan fares."""
    factor = draw.weights / scenarios.mean_weights[:, None]
    distance = scenarios.geometry.nearest(draw.lengths, start.plan) - draw.least()
    now = weigh(draw.weights, distance).sum(axis=0)
    before = (start.client_costs[:, None] * factor).sum(axis=0)
    is_telling = (before > 0) & (now > 0) & (now < np.inf)
    factor *= np.divide(now, before, out=np.ones(len(now)), where=is_telling)
    return start.scaled(factor.T.copy())


def require_plan(problem: Problem, context: Context, costs: Costs, solution: Solution) -> None:
    """Say why a solve found no plan, if it found none."""
    if solution.plans:
        return
    context.check_abort()
    if solution.bound < math.inf:
        raise UrpmError(
            "Time ran out before any plan was found that serves every client, though there may be "
            "one. Raise --time-limit."
        )
    network, goal = problem.network, problem.goal
    seconds = max(context.stop.remaining, 1e-3)
    if goal.capacities:
        plain = replace(goal, top=1, capacities=None)
        if problem.solver(plain).first_plan(costs, plain, context.stop)[0].bound < math.inf:
            raise no_way_to_fit(network, problem.p or len(network.sites), seconds)
    assert goal.p is not None and problem.p is not None  # with every site open, all are served
    if (limit := network.rules.max_distance) is not None:
        raise too_few_sites(network, problem.p, limit, seconds)
    sites = [*goal.existing, *goal.free_sites(costs.shape[1])[:_SITES_TRIED]]
    reach = np.array([np.isfinite(costs.serve(np.array([j]))) for j in sites])
    served = reach[: len(goal.existing)].any(axis=0)
    for _ in range(goal.p - len(goal.existing)):
        served |= reach[(reach & ~served).sum(axis=1).argmax()]
    left = [network.clients.ids[i] for i in network.demanding[~served]]
    raise InfeasibleError(
        f"No plan of {count(goal.p, 'site')} can reach every client: taking the sites that "
        f"reach the most still leaves out {list_some(left)}. Raise p, or add links or distances."
    )
