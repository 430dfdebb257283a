"""The order of the steps in each command."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urpm.chance.allocation import allocate
from urpm.chance.criteria import useless_budget_error
from urpm.chance.floor import floor_of
from urpm.model.errors import InfeasibleError
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.named_plans import named_plans
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample, take_sample
from urpm.pipeline.search.best_plans import Found, search
from urpm.pipeline.search.first_plan import first_plan
from urpm.pipeline.stages.cdf_stage import plan_distributions
from urpm.pipeline.stages.holdout import holdout_of
from urpm.pipeline.stages.ideal_stage import Known, ideal_distribution
from urpm.pipeline.stages.pricing import require_current_serves, with_plans_aside
from urpm.results.merging import rank_plans
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result
from urpm.results.sweeps import with_left_out

Names = Sequence[Sequence[str]]


def solve(
    problem: Problem,
    context: Context,
    with_ideal: bool,
    compare: Names = (),
    sample: Sample | None = None,
) -> Result:
    compared = named_plans(problem, compare, "--compare", any_size=True)
    named = [plan for plan in compared if problem.goal.p in (None, len(plan))]
    require_current_serves(problem)
    start = None if problem.is_one_solve else first_plan(problem, context)[1]
    sample = sample or take_sample(problem, context, start)
    ideal_follows = with_ideal and not problem.is_one_solve
    found = search(problem, sample, context, start, ideal_follows)
    cdfs = plan_distributions(problem, sample, context, found, named)
    cdfs = replace(cdfs, holdout=holdout_of(problem, sample, context, start))
    others = [plan for plan in compared if plan not in named]
    cdfs = with_plans_aside(cdfs, problem, sample, context, others)
    early = rank_plans(None, [cdfs])
    if not with_ideal:
        return early
    if ideal_follows:
        context.executor.progress.show_first_result(early)
        known = Known(cdfs.floor, cdfs.excess.min(axis=0))
        least = ideal_distribution(problem, context, start, known)
    else:  # the search was Algorithm 1 too
        share = np.isin(np.arange(len(problem.network.sites)), cdfs.plans[0]).astype(float)
        gap = problem.settings.ideal_gap
        least = Ideal(cdfs.setup, cdfs.floor, cdfs.excess[0], np.zeros(1), share, gap, 0)
    return rank_plans(least, [cdfs])


def ideal(problem: Problem, context: Context) -> Ideal:
    scenarios, (first, start) = problem.scenarios, first_plan(problem, context)
    known = Known(floor_of(scenarios, np.zeros(scenarios.count)), np.full(scenarios.count, np.inf))
    if problem.settings.time_limit or scenarios.has_floor:
        plans, flows = np.array(first.plans[:1]), first.flows and first.flows[:1]
        allocation = allocate("adaptive", scenarios, plans, scenarios.costs_at_means, flows)
        with time_budget.STAND_IN.of(context.stop) as enough:
            floor, excess = evaluate(context, scenarios, allocation, enough)
        known = Known(floor, excess[0])
    return ideal_distribution(problem, context, start, known)


def cdf(problem: Problem, context: Context, sites: Names) -> Cdfs:
    named = named_plans(problem, sites, "--sites")
    require_current_serves(problem)
    start = None if named or problem.is_one_solve else first_plan(problem, context)[1]
    sample = take_sample(problem, context, start)
    found = Found([]) if named else search(problem, sample, context, start, ideal_follows=False)
    cdfs = plan_distributions(problem, sample, context, found, named)
    cdfs = replace(cdfs, holdout=None if named else holdout_of(problem, sample, context, start))
    return with_plans_aside(cdfs, problem, sample, context, [])


def sweep(problem: Problem, context: Context, ps: Sequence[int], with_ideal: bool) -> list[Result]:
    """One result for each p that can serve every client. All share one sample."""
    sample, results, left_out = take_sample(problem, context, fewest=ps[0]), [], []
    for k, p in enumerate(ps):
        try:
            with time_budget.one_of_sweep(context.stop, len(ps) - k) as own:
                each = replace(context, stop=own)
                results.append(solve(problem.swept_to(p), each, with_ideal, (), sample))
        except InfeasibleError as error:
            if p == ps[-1]:
                raise
            left_out.append(f"p = {p} is left out. {error}")
    scores = {plan.objective for result in results for plan in result.plans}
    if problem.criterion.budget is not None and scores in ({0.0}, {1.0}):
        fault = "no p meets this budget" if 0 in scores else "every p meets this budget for certain"
        costs = np.concatenate([result.cdfs.costs[0] for result in results])
        raise useless_budget_error(problem.criterion, costs, fault)
    return with_left_out(results, left_out)
