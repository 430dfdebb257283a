"""Run Algorithm 2 on the chosen plans, and record all that a result says of them."""

import numpy as np

from urpm.chance.allocation import Allocation, allocate
from urpm.chance.floor import Split
from urpm.distances.choice import geometry_of
from urpm.model.arrays import Floats, Ints
from urpm.model.rules import reach
from urpm.pipeline import time_budget
from urpm.pipeline.context import Context
from urpm.pipeline.evaluation import (
    adaptive_loads,
    evaluate,
    expected_distances,
    served_distances,
    share_beyond,
)
from urpm.pipeline.problem import Problem
from urpm.pipeline.sample import Sample
from urpm.pipeline.scoring import means_and_scores
from urpm.pipeline.search.best_plans import Found
from urpm.pipeline.travelling import as_travelled
from urpm.results.layout import layout_of
from urpm.results.records import Cdfs, MeanValue
from urpm.solvers.solution import Plan, as_array


def plan_distributions(
    problem: Problem, sample: Sample, context: Context, found: Found, named: list[Plan]
) -> Cdfs:
    scenarios, naive = sample.scenarios, found.at_means
    listed = list(dict.fromkeys(found.plans + named))
    plans, size = as_array(listed + (naive.plans if naive else [])), len(listed)
    allocation = allocate(problem.settings.allocation, scenarios, plans, sample.mean.costs)
    floor, excess = evaluated = evaluate(context, scenarios, allocation)
    means, scores = means_and_scores(problem, sample, plans, allocation, evaluated)
    mean_value = None
    if naive:
        at_means, mean = floor.base + naive.values[0], float(means.total[-1])
        mean_value = MeanValue(
            _stored(problem, plans[-1:])[0], at_means, floor.costs(excess[-1]), mean
        )
    travel, journeys = as_travelled(sample), allocation
    if travel is not sample:
        journeys = allocate(problem.settings.allocation, travel.scenarios, plans, travel.mean.costs)
    assignment = _assignment(travel, plans[:size])
    distance = _distances(problem, travel, context, journeys)[:size]
    is_unserved = assignment == len(problem.network.sites)
    assignment[is_unserved | (np.isnan(distance) & (problem.network.weights.mean() > 0))] = -1
    if not problem.is_adaptive:  # or such a client is still served in some scenarios
        distance[is_unserved] = np.nan
    rules, demand = problem.network.rules, scenarios.mean_weights.sum()
    stored, opening_cost = _stored(problem, plans[:size]), np.full(size, np.nan)
    if (each := scenarios.mean_opening_costs) is not None:
        opening_cost = np.where(stored >= 0, each[stored], 0.0).sum(axis=1)
    is_cost_a_share = rules.objective == "coverage" and rules.unserved_cost is None and demand
    if is_cost_a_share and not (problem.is_adaptive and each is not None):
        share_within = np.clip(
            1 - (means.total[:size] - np.nan_to_num(opening_cost)) / demand, 0, 1
        )
    else:
        share_within = _share_within(problem, travel, context, journeys, distance)
    return Cdfs(
        setup=problem.setup,
        layout=layout_of(problem.network),
        allocation=problem.settings.allocation,
        criterion=str(problem.criterion),
        plans=stored,
        floor=floor,
        excess=excess[:size],
        means=Split(means.floor, means.excess[:size]),
        is_exact=sample.is_exact and not problem.is_adaptive,
        scores=Split(scores.floor, scores.excess[:size]),
        assignment=assignment,
        distance=distance,
        share_within=share_within,
        opening_cost=opening_cost,
        loads=_loads(problem, travel, context, plans[:size])[..., : stored.shape[1]]
        * (stored >= 0)[:, None],
        fresh=_fresh_costs(sample, context, allocation, size),
        named=np.array([plan in named for plan in listed]),
        found=np.arange(size) < len(found.plans),
        proof=found.proof,
        mean_value=mean_value,
    )


def _stored(problem: Problem, plans: Ints) -> Ints:
    """Without any fallback, which comes last, and with -1 in the places that a plan leaves."""
    is_real = (np.diff(plans, prepend=-1) > 0) & (plans < len(problem.network.sites))
    return np.where(is_real, plans, -1)[:, : is_real.sum(axis=1).max()]


def _distances(
    problem: Problem, sample: Sample, context: Context, allocation: Allocation
) -> Floats:
    network, scenarios = problem.network, sample.scenarios
    if sample.is_exact and not problem.is_adaptive:
        served = allocation.distances(scenarios.geometry, scenarios.lengths_at_means, 1)
    else:
        may_lapse = problem.is_adaptive and network.rules.unserved_cost is not None
        with time_budget.EXTRA.of(context.stop) as enough:
            served = (served_distances if may_lapse else expected_distances)(
                context, scenarios, allocation, enough
            )
    distance = np.full((len(served), len(network.clients)), np.nan)
    distance[:, network.demanding] = served
    return distance


def _share_within(
    problem: Problem, sample: Sample, context: Context, allocation: Allocation, distance: Floats
) -> Floats:
    network, within = problem.network, problem.network.rules.within
    if within is None or not len(network.demanding):
        return np.full(len(distance), np.nan)
    if not network.distance.lengths.varies:
        demand = network.weights.mean()
        return np.minimum((distance <= reach(within)) @ demand / demand.sum(), 1.0)
    if problem.is_adaptive and network.rules.unserved_cost is not None:
        within = min(within, network.rules.unserved_cost)  # farther than that, nobody is served
    with time_budget.EXTRA.of(context.stop) as enough:
        beyond = share_beyond(context, sample.scenarios, allocation, reach(within), enough)
    return 1 - beyond[: len(distance)]


def _loads(problem: Problem, sample: Sample, context: Context, plans: Ints) -> Floats:
    if not problem.is_adaptive or not sample.scenarios.shape[0]:
        return np.empty((len(plans), 0, plans.shape[1]))
    with time_budget.EXTRA.of(context.stop) as enough:
        return adaptive_loads(context, sample.scenarios, plans, enough)


def _fresh_costs(sample: Sample, context: Context, allocation: Allocation, size: int) -> Floats:
    scenarios, other = sample.scenarios, sample.scenarios.source.fresh()
    if other is None or context.stop:
        return np.empty((size, 0))
    with time_budget.EXTRA.of(context.stop) as enough:
        floor, excess = evaluate(context, scenarios.of(other, scenarios.count), allocation, enough)
    return floor.costs(excess[:size])


def _assignment(sample: Sample, plans: Ints) -> Ints:
    """Clients with no demand cost nothing anywhere; they go to the nearest site on mean lengths."""
    network, lengths = sample.scenarios.network, sample.scenarios.mean_lengths
    sites = np.empty((len(plans), len(network.clients)), np.int32)
    if len(network.demanding):
        sites[:, network.demanding] = [sample.mean.costs.assign(plan) for plan in plans]
    idle = np.setdiff1d(np.arange(len(network.clients)), network.demanding)
    if len(idle):
        near = geometry_of(network, idle).costs(np.ones(len(idle)), lengths)
        sites[:, idle] = [np.where(np.isinf(near.serve(p)), -1, near.assign(p)) for p in plans]
    return sites
