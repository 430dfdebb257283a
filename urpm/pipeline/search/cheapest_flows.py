"""Under capacities, the allocation of a plan whose sites are given."""

import math
from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.errors import InputError, UrpmError, list_some
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.sample import Sample
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Costs, MatrixCosts, cost_table
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan, Solution
from urpm.solvers.solver import Guidance

_RESTARTS = 10  # many times what the allocations of hundreds of clients take to prove


def allocation_of(problem: Problem, costs: Costs, plan: Plan, stop: Stop) -> Solution:
    """Its `flows` are the cheapest that were found to fit, if any were."""
    return cheapest_allocation(problem, cost_table(costs, plan), plan, stop)


def named_flows(problem: Problem, sample: Sample, context: Context, plan: Plan) -> Flows:
    with time_budget.allocating(context.stop, context.abort, problem.settings.time_limit) as own:
        found = allocation_of(problem, sample.mean.costs, plan, own)
    context.check_abort()
    if found.flows:
        return found.flows[0]
    assert problem.goal.capacities is not None
    load, capacity, is_split = problem.goal.capacities
    names = list_some(problem.names(plan))
    if found.bound < math.inf:
        raise UrpmError(
            f"No way was found in the time to fit the loads into {names}. Raise --time-limit, or "
            "name other sites."
        )
    room, reason = capacity[list(plan)].sum(), "."
    if load.sum() <= room:
        whole = "" if is_split else ", and without `split: true` each must go whole to one site"
        reason = f", but each client must go to a site that may serve it{whole}."
    raise InputError(
        f"The loads do not fit the named plan {names}. They come to {load.sum():,.10g} against its "
        f"room for {room:,.10g}{reason} Name other sites."
    )


def cheapest_allocation(problem: Problem, table: Floats, plan: Plan, stop: Stop) -> Solution:
    """Solve for the flows of least cost, where `table` has a row of costs for each open site."""
    capacities = problem.goal.capacities
    assert capacities is not None
    sites, places = np.array(plan), tuple(range(len(plan)))
    own = capacities._replace(capacity=capacities.capacity[sites])
    costs, goal = MatrixCosts(table), Goal(len(plan), places, restarts=_RESTARTS, capacities=own)
    solver = choose_solver(problem.settings.solver, costs.shape, goal)
    found = solver.best_plans(costs, goal, stop, Guidance())
    flows = [own._replace(site=sites[own.site]) for own in found.flows or ()]
    return replace(found, plans=[plan] * len(flows), flows=flows)
