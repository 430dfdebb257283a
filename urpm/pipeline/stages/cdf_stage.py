"""Run Algorithm 2 on the chosen plans, and record all that a result says of them."""

from dataclasses import replace

import numpy as np

from urpm.chance.allocation import Allocation, allocate
from urpm.chance.floor import FloorAndExcess
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.measures.journeys import service_of
from urpm.pipeline.measures.loads import usage_of
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.coverage_journeys import as_travelled
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.sampling.scoring import means_and_scores
from urpm.pipeline.search.best_plans import Found
from urpm.pipeline.search.cheapest_flows import named_flows
from urpm.pipeline.search.shorter_flows import without_detours
from urpm.results.layout import layout_of
from urpm.results.records import Cdfs, MeanValue
from urpm.scenarios.source import DAYS
from urpm.solvers.flows import Flows
from urpm.solvers.solution import Plan, plans_as_array


def plan_distributions(
    problem: Problem, sample: Sample, context: Context, found: Found, named: list[Plan]
) -> Cdfs:
    scenarios, naive, travel = sample.scenarios, found.at_means, as_travelled(sample)
    listed = list(dict.fromkeys(found.plans + named))
    plans, size = plans_as_array(listed + (naive.plans if naive else [])), len(listed)
    flows = _flows(problem, sample, context, found, listed)
    every = flows and flows + ((naive and naive.flows) or [])
    allocation = allocate(problem.settings.allocation, scenarios, plans, sample.mean.costs, every)
    floor, excess = evaluated = evaluate(context, scenarios, allocation)
    means, scores = means_and_scores(problem, sample, plans, allocation, evaluated, every)
    mean_value = None
    if naive:
        at_means, mean = floor.base + naive.values[0], float(means.total[-1])
        mean_value = MeanValue(
            _stored(problem, plans[-1:])[0], at_means, floor.costs(excess[-1]), mean
        )
    stored, opening_cost = _stored(problem, plans[:size]), np.full(size, np.nan)
    if (each := scenarios.mean_opening_costs) is not None:
        opening_cost = np.where(stored >= 0, each[stored], 0.0).sum(axis=1)
    covered = _share_covered(problem, means.total[:size] - np.nan_to_num(opening_cost))
    service = service_of(problem, travel, context, plans[:size], flows, covered)
    is_every_day = scenarios.source.kind == DAYS and scenarios.count == problem.scenarios.count
    return Cdfs(
        setup=problem.setup,
        layout=layout_of(problem.network),
        allocation=problem.settings.allocation,
        criterion=str(problem.criterion),
        plans=stored,
        floor=floor,
        excess=excess[:size],
        means=FloorAndExcess(means.floor, means.excess[:size]),
        is_exact=(sample.is_exact and not problem.is_adaptive) or is_every_day,
        scores=FloorAndExcess(scores.floor, scores.excess[:size]),
        assignment=service.assignment,
        distance=service.distance,
        parts=service.parts,
        share_within=service.share_within,
        opening_cost=opening_cost,
        loads=service.loads[..., : stored.shape[1]] * (stored >= 0)[:, None],
        usage=usage_of(problem, context, stored, service),
        fresh=_fresh_costs(sample, context, allocation, size),
        named=np.array([plan in named for plan in listed]),
        found=np.arange(size) < len(found.plans),
        proof=found.proof,
        mean_value=mean_value,
    )


def _flows(
    problem: Problem,
    sample: Sample,
    context: Context,
    found: Found,
    plans: list[Plan],
) -> list[Flows] | None:
    """Each plan's allocation, where capacities can bind. Those that were found come first."""
    if problem.goal.capacities is None:
        return None
    flows = list(found.flows or ())
    flows += [named_flows(problem, sample, context, plan) for plan in plans[len(flows) :]]
    with time_budget.EXTRA.of(context.stop) as stop:
        brief = replace(context, stop=stop)
        return [
            without_detours(problem, sample, brief, plan, plan_flows)
            for plan, plan_flows in zip(plans, flows, strict=True)
        ]


def _stored(problem: Problem, plans: Ints) -> Ints:
    """Without any fallback, which comes last, and with -1 in the places that a plan leaves."""
    is_real = (np.diff(plans, prepend=-1) > 0) & (plans < len(problem.network.sites))
    return np.where(is_real, plans, -1)[:, : is_real.sum(axis=1).max()]


def _share_covered(problem: Problem, uncovered: Floats) -> Floats | None:
    """Under coverage the expected costs give it, unless they hold sampled opening costs."""
    network, demand = problem.network, problem.network.weights.mean().sum()
    if (
        network.rules.objective != "coverage"
        or not demand
        or (problem.is_adaptive and network.opening_costs)
    ):
        return None
    return np.clip(1 - uncovered / demand, 0, 1)


def _fresh_costs(sample: Sample, context: Context, allocation: Allocation, size: int) -> Floats:
    scenarios, other = sample.scenarios, sample.scenarios.source.fresh()
    if other is None or context.stop:
        return np.empty((size, 0))
    with time_budget.EXTRA.of(context.stop) as enough:
        floor, excess = evaluate(
            context, scenarios.with_source(other, scenarios.count), allocation, enough
        )
    return floor.costs(excess[:size])
