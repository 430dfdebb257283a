"""Run Algorithm 2 on the chosen plans, and record all that a result says of them."""

import numpy as np

from urpm.chance.allocation import allocate
from urpm.distances.choice import geometry_of
from urpm.model.arrays import Ints
from urpm.pipeline import time_budget
from urpm.pipeline.context import Context
from urpm.pipeline.evaluation import evaluate, expected_distances, objectives
from urpm.pipeline.problem import Problem
from urpm.pipeline.sample import Sample
from urpm.pipeline.search.best_plans import Found
from urpm.results.layout import layout_of
from urpm.results.records import Cdfs, MeanValue
from urpm.solvers.solution import Plan


def plan_distributions(
    problem: Problem, sample: Sample, context: Context, found: Found, named: list[Plan]
) -> Cdfs:
    network, scenarios, stop = problem.network, sample.scenarios, context.stop
    listed, naive = list(dict.fromkeys(found.plans + named)), found.at_means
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
        proof=found.proof,
        mean_value=MeanValue(plans[-1], naive.values[0], costs[-1]) if naive else None,
    )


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
