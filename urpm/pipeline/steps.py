"""The order of the steps in each command: `solve`, `ideal`, `cdf` and `sweep`.

The *ideal* is the least cost of each scenario, had it been foreseen (the paper's Algorithm 1). A
plan's *cdf* is the distribution of its cost over the same scenarios (Algorithm 2). The *sample* is
the scenarios that there was time for, with their expected costs.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urpm.chance.criteria import Criterion, useless_budget_error
from urpm.model.errors import InfeasibleError
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.named_plans import parse_named_plans
from urpm.pipeline.rules.preparing import prepare_rules
from urpm.pipeline.sampling.sample import Sample, averages_before_search, take_sample
from urpm.pipeline.search.best_plans import ChosenPlans, find_best_plans
from urpm.pipeline.search.first_plan import find_first_plan, with_plan_within_limit
from urpm.pipeline.stages.cdf_stage import plan_distributions
from urpm.pipeline.stages.holdout import try_on_held_out_days
from urpm.pipeline.stages.ideal_stage import (
    StandIn,
    ideal_distribution,
    ideal_of_one_scenario,
    stand_in_from_first_plan,
)
from urpm.pipeline.stages.pricing import PlanPricer, require_current_serves, with_priced_plans
from urpm.results.merging import rank_plans
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result
from urpm.results.sweeps import with_left_out
from urpm.solvers.solution import Plan, WarmStart

NamedPlans = Sequence[Sequence[str]]
"""Plans as a user gives them: each is a list of the ids or names of sites."""


def solve(
    problem: Problem,
    context: Context,
    with_ideal: bool,
    compare: NamedPlans = (),
    sample: Sample | None = None,
) -> Result:
    """Find the best plans, and return them ranked along with those in `compare`.

    A sweep passes the `sample` that all its problems share.
    """
    compared = parse_named_plans(problem, compare, "compare", any_size=True)
    require_current_serves(problem)
    problem, sample = prepare_rules(problem, context, sample)

    problem = with_plan_within_limit(problem, context)
    ideal_follows = with_ideal and not problem.is_one_solve
    start, sample = _start_and_sample(problem, context, sample)
    chosen = find_best_plans(problem, sample, context, start, ideal_follows=ideal_follows)
    competing, unranked = _sort_out_named(problem, sample, context, compared)
    cdfs = plan_distributions(problem, sample, context, chosen, competing)
    cdfs = replace(cdfs, holdout=try_on_held_out_days(problem, sample, context, start))
    cdfs = with_priced_plans(cdfs, problem, sample, context, unranked)

    without_ideal = rank_plans(None, [cdfs])
    if not with_ideal:
        return without_ideal
    if not ideal_follows:  # the search was Algorithm 1 too
        return rank_plans(ideal_of_one_scenario(problem, cdfs.table), [cdfs])
    context.executor.progress.show_first_result(without_ideal)
    stand_in = StandIn(cdfs.table.floor, cdfs.table.excess.min(axis=0))
    return rank_plans(ideal_distribution(problem, context, start, stand_in), [cdfs])


def ideal(problem: Problem, context: Context) -> Ideal:
    """Solve every scenario on its own, and return the ideal chance distribution."""
    problem, _ = prepare_rules(problem, context)
    problem = with_plan_within_limit(problem, context)
    first_plan, start = find_first_plan(problem, context)
    stand_in = stand_in_from_first_plan(problem, context, first_plan)
    return ideal_distribution(problem, context, start, stand_in)


def cdf(problem: Problem, context: Context, sites: NamedPlans) -> Cdfs:
    """Return the chance distributions of the plans in `sites`, or of the best if there are none."""
    named = parse_named_plans(problem, sites, "sites")
    require_current_serves(problem)
    problem, sample = prepare_rules(problem, context)
    competing: list[Plan] = []
    unranked: list[Plan] = []
    if named:
        sample = sample or take_sample(problem, context)
        competing, unranked = _sort_out_named(problem, sample, context, named)
    if sample and competing:
        cdfs = plan_distributions(problem, sample, context, ChosenPlans([]), competing)
    else:
        problem = with_plan_within_limit(problem, context)
        start, sample = _start_and_sample(problem, context, sample)
        chosen = find_best_plans(problem, sample, context, start, ideal_follows=False)
        cdfs = plan_distributions(problem, sample, context, chosen, [])
        cdfs = replace(cdfs, holdout=try_on_held_out_days(problem, sample, context, start))
    return with_priced_plans(cdfs, problem, sample, context, unranked)


def sweep(problem: Problem, context: Context, ps: Sequence[int], with_ideal: bool) -> list[Result]:
    """Return a result for each p that has a plan. `ps` is in rising order.

    All share one sample. If even the largest p has no plan, that is an error.
    """
    if averages_before_search(problem, ps[0]):
        context.search_loader.begin(problem)
    problem, sample = prepare_rules(problem, context, take_sample(problem, context, least_p=ps[0]))
    results = []
    left_out = []
    for done, p in enumerate(ps):
        try:
            with time_budget.one_of_sweep(context.stop, len(ps) - done) as stop:
                run_context = replace(context, stop=stop)
                results.append(solve(problem.swept_to(p), run_context, with_ideal, sample=sample))
        except InfeasibleError as error:
            if p == ps[-1]:
                raise
            left_out.append(f"p = {p} is left out. {error}")
    if problem.criterion.budget is not None:
        _require_useful_budget(results, problem.criterion)
    return with_left_out(results, left_out)


def _sort_out_named(
    problem: Problem, sample: Sample, context: Context, named: list[Plan]
) -> tuple[list[Plan], list[Plan]]:
    """Return the named plans that compete for a rank, and those that can only be priced."""
    pricer = PlanPricer(problem, sample, context)
    competing = [plan for plan in named if pricer.may_rank(plan)]
    return competing, [plan for plan in named if plan not in competing]


def _start_and_sample(
    problem: Problem, context: Context, sample: Sample | None = None
) -> tuple[WarmStart | None, Sample]:
    """Return a start for the searches, unless there is only one, and the sample if none is given.

    The start comes first, since it shows soonest that a problem has no plan. But while another
    process compiles the search that it needs, the costs are averaged.
    """
    can_average_first = not sample and averages_before_search(problem, problem.p)
    if can_average_first and context.search_loader.begin(problem):
        sample = take_sample(problem, context)
    start = None
    if not problem.is_one_solve:
        _, start = find_first_plan(problem, context)
    return start, sample or take_sample(problem, context, start)


def _require_useful_budget(results: list[Result], criterion: Criterion) -> None:
    """Refuse a budget that tells nothing, since every plan of the sweep meets it or none does."""
    chances = {plan.objective for result in results for plan in result.plans}
    if chances == {0.0}:
        fault = "no p meets this budget"
    elif chances == {1.0}:
        fault = "every p meets this budget for certain"
    else:
        return
    best_plans_costs = np.concatenate([result.plan_costs[0] for result in results])
    raise useless_budget_error(criterion, best_plans_costs, fault)
