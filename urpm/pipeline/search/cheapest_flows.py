"""Under capacities, find the cheapest way to allocate the clients to sites that are given.

An allocation is a set of *flows*, each of which sends a share of one client to one site. A client's
*load* is what it takes of a site's capacity. The flows keep any standards of service and `min_load`
that the problem's goal has.
"""

from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.errors import UrpmError, list_some, option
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
    """Return the cheapest allocation to a named plan, whose loads are known to fit."""
    time_limit = problem.settings.time_limit
    with time_budget.for_allocating(context.stop, context.abort, time_limit) as stop:
        solution = solve_allocation(problem, sample.mean.costs, plan, stop)
    context.check_abort()
    if not solution.flows:
        raise out_of_time_error(problem, plan)
    return solution.flows[0]


def out_of_time_error(problem: Problem, plan: Plan) -> UrpmError:
    """Return the error for a named plan whose loads were neither fitted nor proven not to fit."""
    sites = list_some(problem.site_ids(plan))
    rules = " and keep the rules" if problem.goal.service is not None else ""
    return UrpmError(
        f"No way was found in the time to fit the loads into {sites}{rules}. "
        f"Raise {option('time_limit')}, or name other sites."
    )
