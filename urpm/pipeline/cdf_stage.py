"""Run Algorithm 2 on the chosen plans, and record all that a result says of them."""

from dataclasses import replace

import numpy as np

from urpm.chance.allocation import allocate
from urpm.distances.choice import geometry_of
from urpm.model.arrays import Ints
from urpm.pipeline import time_budget
from urpm.pipeline.context import Context
from urpm.pipeline.evaluation import evaluate, expected_distances, objectives
from urpm.pipeline.problem import Problem
from urpm.pipeline.sample import Sample
from urpm.results.layout import layout_of
from urpm.results.records import Cdfs, MeanValue, Proof
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.solution import Plan, Solution, WarmStart


def distributions(
    problem: Problem,
    sample: Sample,
    context: Context,
    stop: Stop,
    *,
    found: list[Plan],
    named: list[Plan],
    proof: Proof | None,
    start: WarmStart | None,
) -> Cdfs:
    network, scenarios = problem.network, sample.scenarios
    listed = list(dict.fromkeys(found + named))
    naive = _for_mean_values(problem, start, stop) if found and network.varies else None
    plans, size = np.array(listed + (naive.plans if naive else [])), len(listed)
    allocation = allocate(problem.settings.allocation, scenarios, plans, sample.expected_costs)
    costs, fresh = evaluate(context, scenarios, allocation), np.empty((size, 0))
    distance = np.full((len(plans), len(network.clients)), np.nan)
    with time_budget.EXTRA.of(stop) as enough:
        distance[:, network.demanding] = expected_distances(context, scenarios, allocation, enough)
    if (other := scenarios.source.fresh()) and not stop:
        with time_budget.EXTRA.of(stop) as enough:
            fresh = evaluate(context, scenarios.of(other, scenarios.count), allocation, enough)
    return Cdfs(
        setup=problem.setup,
        layout=layout_of(network),
        allocation=problem.settings.allocation,
        criterion=str(problem.criterion),
        plans=plans[:size],
        costs=costs[:size],
        objective=objectives(problem, allocation, costs)[:size],
        fresh=fresh[:size],
        assignment=_assignment(sample, plans[:size]),
        distance=distance[:size],
        named=np.array([plan in named for plan in listed]),
        proof=proof,
        mean_value=MeanValue(plans[-1], naive.values[0], costs[-1]) if naive else None,
    )


def _for_mean_values(problem: Problem, start: WarmStart | None, stop: Stop) -> Solution | None:
    """The best plan with every value at its mean. It is only a comparison, so effort is capped."""
    costs, goal = problem.scenarios.costs_at_means, replace(problem.goal, top=1, restarts=1)
    with time_budget.EXTRA.of(stop) as brief:
        found = choose_solver("auto", costs.shape, goal).best_plans(costs, goal, brief, start=start)
        return found if found.plans and not brief else None


def _assignment(sample: Sample, plans: Ints) -> Ints:
    """Clients with no demand cost nothing anywhere; they go to the nearest site on mean lengths."""
    network, lengths = sample.scenarios.network, sample.scenarios.mean_lengths
    sites = np.empty((len(plans), len(network.clients)), np.int32)
    if len(network.demanding):
        sites[:, network.demanding] = [sample.expected_costs.assign(plan) for plan in plans]
    idle = np.setdiff1d(np.arange(len(network.clients)), network.demanding)
    if len(idle):
        near = geometry_of(network, idle).costs(np.ones(len(idle)), lengths)
        sites[:, idle] = [np.where(np.isinf(near.serve(p)), -1, near.assign(p)) for p in plans]
    return sites
