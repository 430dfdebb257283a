"""Under capacities, find the cheapest way to allocate the clients to sites that are given.

An allocation is a set of *flows*, each of which sends a share of one client to one site. A client's
*load* is what it takes of a site's capacity. The flows keep any standards of service and `min_load`
that the problem's goal has.
"""

import math
from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.errors import InputError, UrpmError, list_some, option
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.sample import Sample
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Costs, MatrixCosts, cost_table
from urpm.solvers.flows import Flows
from urpm.solvers.solution import Plan, Solution
from urpm.solvers.solver import Guidance

_RESTARTS = 10  # many times what the allocations of hundreds of clients take to prove


def solve_allocation(problem: Problem, costs: Costs, plan: Plan, stop: Stop) -> Solution:
    """Return a solution whose `flows` hold the cheapest allocation that was found, if any was."""
    return solve_allocation_on_table(problem, cost_table(costs, plan), plan, stop)


def solve_allocation_on_table(problem: Problem, table: Floats, plan: Plan, stop: Stop) -> Solution:
    """Return what `solve_allocation` does, for a table of costs as [site of the plan, client]."""
    costs = MatrixCosts(table)
    goal = replace(problem.goal.for_allocation(plan), restarts=_RESTARTS)
    solver = choose_solver(problem.settings.solver, costs.shape, goal)
    solution = solver.best_plans(costs, goal, stop, Guidance())
    sites = np.array(plan)  # the solver has numbered them by their places in the plan
    renumbered = [flows._replace(site=sites[flows.site]) for flows in solution.flows or ()]
    return replace(solution, plans=[plan] * len(renumbered), flows=renumbered)


def require_fitting_flows(problem: Problem, sample: Sample, context: Context, plan: Plan) -> Flows:
    """Return the cheapest allocation to a plan that the user named, or raise why there is none."""
    time_limit = problem.settings.time_limit
    with time_budget.for_allocating(context.stop, context.abort, time_limit) as stop:
        solution = solve_allocation(problem, sample.mean.costs, plan, stop)
    context.check_abort()
    if solution.flows:
        return solution.flows[0]
    sites = list_some(problem.site_ids(plan))
    has_service = problem.goal.service is not None
    if solution.bound < math.inf:
        rules = " and keep the rules" if has_service else ""
        raise UrpmError(
            f"No way was found in the time to fit the loads into {sites}{rules}. "
            f"Raise {option('time_limit')}, or name other sites."
        )
    if has_service:
        unruled = replace(problem, goal=replace(problem.goal, service=None))
        require_fitting_flows(unruled, sample, context, plan)  # or else the rules are not to blame
        raise InputError(
            f"The loads fit the named plan {sites}, but in no way that keeps the rules. "
            "Name other sites."
        )
    raise _loads_do_not_fit_error(problem, plan)


def _loads_do_not_fit_error(problem: Problem, plan: Plan) -> InputError:
    capacities = problem.goal.capacities
    assert capacities is not None
    total_load = capacities.load.sum()
    total_capacity = capacities.capacity[list(plan)].sum()
    reason = ""
    if total_load <= total_capacity:
        reason = ", but each client must go to a site that may serve it"
        if not capacities.is_split:
            reason += ", and without `split: true` each must go whole to one site"
    return InputError(
        f"The loads do not fit the named plan {list_some(problem.site_ids(plan))}. They come to "
        f"{total_load:,.10g} against its room for {total_capacity:,.10g}{reason}. Name other sites."
    )
