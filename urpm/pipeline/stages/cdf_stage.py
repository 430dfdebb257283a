"""Run the paper's Algorithm 2: find the cost of each chosen plan in every scenario.

The plans' other figures are measured here too. Under capacities a plan also needs *flows*, which
say what share of each client goes to each site. The *mean-value plan* is the one that would be
chosen with every value at its mean, and is evaluated only for comparison.
"""

from dataclasses import replace

import numpy as np

from urpm.chance.allocation import Allocation, allocate
from urpm.chance.floor import FloorAndExcess
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.measures.measure import EvaluatedPlans
from urpm.pipeline.measures.registry import measure_plans
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.sampling.scoring import expected_costs_of, scores_of
from urpm.pipeline.search.best_plans import ChosenPlans
from urpm.pipeline.search.cheapest_flows import require_fitting_flows
from urpm.pipeline.search.shorter_flows import shorten_flows
from urpm.results.layout import layout_of
from urpm.results.plan_table import NO_SITE, PlanTable
from urpm.results.records import Cdfs, MeanValue
from urpm.scenarios.source import DAYS
from urpm.solvers.flows import Flows
from urpm.solvers.solution import Plan, plans_as_array


def plan_distributions(
    problem: Problem, sample: Sample, context: Context, chosen: ChosenPlans, named: list[Plan]
) -> Cdfs:
    """Return the record of the plans that a search has chosen, and of those that the user named."""
    flows = find_flows(problem, sample, context, chosen, list(dict.fromkeys(chosen.plans + named)))
    table, mean_value = tabulate_plans(
        problem, sample, context, chosen, named, flows, with_fresh=True
    )
    return Cdfs(
        setup=problem.setup,
        layout=layout_of(problem.network),
        allocation=problem.settings.allocation,
        table=table,
        proof=chosen.proof,
        mean_value=mean_value,
    )


def tabulate_plans(
    problem: Problem,
    sample: Sample,
    context: Context,
    chosen: ChosenPlans,
    named: list[Plan],
    flows: list[Flows] | None,
    *,
    with_fresh: bool,
) -> tuple[PlanTable, MeanValue | None]:
    """Return the costs and figures of the chosen and named plans, and the mean-value plan's costs.

    Every plan of a result is evaluated here. Under capacities, `flows` has those of each distinct
    plan, the chosen ones first. `with_fresh` adds the plans' costs on an independent sample.
    """
    scenarios = sample.scenarios
    listed = list(dict.fromkeys(chosen.plans + named))

    # The mean-value plan shares the pass over the scenarios, as one more row after the listed.
    at_means = chosen.at_means
    all_plans = plans_as_array(listed + at_means.plans if at_means else listed)
    all_flows = flows + at_means.flows if flows and at_means and at_means.flows else flows
    rule = problem.settings.allocation
    allocation = allocate(rule, scenarios, all_plans, sample.assigner, all_flows)
    costs = evaluate(context, scenarios, allocation)
    means = expected_costs_of(problem, sample, all_plans, all_flows, costs)
    scores = scores_of(problem, allocation, costs, means)
    mean_value = None
    if at_means:
        mean_value = MeanValue(
            plan=_real_sites(problem, all_plans[-1:])[0],
            cost_at_means=costs.floor.base + at_means.values[0],
            costs=costs.floor.costs(costs.excess[-1]),
            expected_cost=float(means.total[-1]),
        )

    count = len(listed)
    plans = all_plans[:count]
    sites = _real_sites(problem, plans)
    evaluated = EvaluatedPlans(problem, sample, context, plans, sites, flows, means.total[:count])
    figures = measure_plans(evaluated)
    no_fresh_costs = np.empty((count, 0))
    fresh_costs = _evaluate_afresh(sample, context, allocation) if with_fresh else None
    table = PlanTable(
        sites=sites,
        floor=costs.floor,
        excess=costs.excess[:count],
        means=FloorAndExcess(means.floor, means.excess[:count]),
        is_exact=_are_means_exact(problem, sample),
        criterion=str(problem.criterion),
        scores=FloorAndExcess(scores.floor, scores.excess[:count]),
        fresh_costs=no_fresh_costs if fresh_costs is None else fresh_costs[:count],
        is_named=np.array([plan in named for plan in listed]),
        is_found=np.arange(count) < len(chosen.plans),
        figures=figures,
    )
    return table, mean_value


def find_flows(
    problem: Problem, sample: Sample, context: Context, chosen: ChosenPlans, plans: list[Plan]
) -> list[Flows] | None:
    """Return each plan's allocation, or None if no capacity can bind.

    `plans` starts with the chosen ones, which bring flows of their own. It is an error if the loads
    do not fit any other.
    """
    if problem.goal.capacities is None:
        return None
    flows = list(chosen.flows or ())
    flows += [require_fitting_flows(problem, sample, context, plan) for plan in plans[len(flows) :]]
    with time_budget.EXTRA.of(context.stop) as stop:
        timed_context = replace(context, stop=stop)
        return [
            shorten_flows(problem, sample, timed_context, plan, plan_flows)
            for plan, plan_flows in zip(plans, flows, strict=True)
        ]


def _real_sites(problem: Problem, plans: Ints) -> Ints:
    """Return a solver's plans as a result has them: only real sites, padded with `NO_SITE`.

    A solver pads a short plan by repeating its last site, and may end it with the fallback site
    that stands for unserved demand.
    """
    is_new = np.diff(plans, prepend=-1) > 0
    is_real = is_new & (plans < len(problem.network.sites))
    width = is_real.sum(axis=1).max()
    return np.where(is_real, plans, NO_SITE)[:, :width]


def _are_means_exact(problem: Problem, sample: Sample) -> bool:
    """Return whether the plans' expected costs owe nothing to which scenarios were drawn."""
    scenarios = sample.scenarios
    has_every_day = scenarios.source.kind == DAYS and scenarios.count == problem.scenarios.count
    return (sample.is_exact and not problem.is_adaptive) or has_every_day


def _evaluate_afresh(sample: Sample, context: Context, allocation: Allocation) -> Floats | None:
    """Return the plans' whole costs on an independent sample, as [plan, scenario].

    It is None if the scenarios are not sampled, or if time is up.
    """
    fresh_source = sample.scenarios.source.fresh()
    if fresh_source is None or context.stop:
        return None
    scenarios = sample.scenarios.with_source(fresh_source, sample.scenarios.count)
    with time_budget.EXTRA.of(context.stop) as enough:
        floor, excess = evaluate(context, scenarios, allocation, enough)
    return floor.costs(excess)
