"""Under capacities, the allocation of a plan whose sites are given."""

import math
from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.errors import InputError, UrpmError, some
from urpm.pipeline import time_budget
from urpm.pipeline.context import Context
from urpm.pipeline.problem import Problem
from urpm.pipeline.sample import Sample
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Costs, Matrix
from urpm.solvers.flows import Capacities, Flows, allocated_cost
from urpm.solvers.solution import Goal, Plan, Solution
from urpm.solvers.solver import Guidance

_RESTARTS = 10  # many times what the allocations of hundreds of clients take to prove
_TRAVEL_SHARE = 1e-5  # of the demand: what all travel counts for, when it only breaks ties


def allocation_of(problem: Problem, costs: Costs, plan: Plan, stop: Stop) -> Solution:
    """Its `flows` are the cheapest that were found to fit, if any were."""
    assert problem.goal.capacities is not None
    table = np.array([costs.serve(np.array([j])) for j in plan])
    return _solved(problem, table, problem.goal.capacities, plan, stop)


def named_flows(problem: Problem, sample: Sample, context: Context, plan: Plan) -> Flows:
    with time_budget.allocating(context.stop, context.abort, problem.settings.time_limit) as own:
        found = allocation_of(problem, sample.mean.costs, plan, own)
    context.check_abort()
    if found.flows:
        return found.flows[0]
    assert problem.goal.capacities is not None
    load, capacity, _ = problem.goal.capacities
    names = some(problem.names(plan))
    if found.bound < math.inf:
        raise UrpmError(
            f"No way was found in the time to fit the loads into {names}. Raise --time-limit, or "
            "name other sites."
        )
    raise InputError(
        f"The named plan {names} cannot hold the loads, which come to {load.sum():,g} against its "
        f"room for {capacity[list(plan)].sum():,g}. Name other sites."
    )


def nearer_of_equals(
    problem: Problem, sample: Sample, travel: Costs, plan: Plan, flows: Flows, stop: Stop
) -> Flows:
    """Under coverage many allocations cost the same. This looks for one with shorter journeys."""
    assert problem.goal.capacities is not None
    costs, sites = sample.mean.costs, [np.array([j]) for j in plan]
    uncovered, far = (np.array(list(map(own.serve, sites))) for own in (costs, travel))
    longest = far.max(axis=0, where=np.isfinite(far), initial=0.0).sum()
    weight = _TRAVEL_SHARE * sample.scenarios.mean_weights.sum() / (longest or 1.0)
    found = _solved(problem, uncovered + weight * far, problem.goal.capacities, plan, stop).flows
    if found and allocated_cost(costs, plan, found[0]) <= allocated_cost(costs, plan, flows) * (
        1 + 1e-12
    ):
        return found[0]
    return flows


def _solved(
    problem: Problem, table: Floats, capacities: Capacities, plan: Plan, stop: Stop
) -> Solution:
    """`table` has a row of costs for each of the plan's sites."""
    sites, places = np.array(plan), tuple(range(len(plan)))
    if sites[-1] == len(problem.network.sites):  # no site's cost is given as above the fallback's
        table[:-1][table[:-1] >= table[-1]] = np.inf
    own = capacities._replace(capacity=capacities.capacity[sites])
    costs, goal = Matrix(table), Goal(len(plan), places, restarts=_RESTARTS, capacities=own)
    solver = choose_solver(problem.settings.solver, costs.shape, goal)
    found = solver.best_plans(costs, goal, stop, Guidance())
    flows = [own._replace(site=sites[own.site]) for own in found.flows or ()]
    return replace(found, plans=[plan] * len(flows), flows=flows)
