"""The order of the steps in each command: `solve`, `ideal`, `cdf` and `sweep`.

The *ideal* is the least cost of each scenario, had it been foreseen (the paper's Algorithm 1). A
plan's *cdf* is the distribution of its cost over the same scenarios (Algorithm 2). The *sample* is
the scenarios that there was time for, with their expected costs.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urpm.chance.criteria import Criterion, useless_budget_error
from urpm.model.errors import InfeasibleError, UrpmError, message_of, option
from urpm.pipeline.conflicts.catching import explaining_no_plan
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.named_plans import parse_named_plans
from urpm.pipeline.sampling.sample import Sample, averages_before_search, take_sample
from urpm.pipeline.search.best_plans import ChosenPlans, find_best_plans
from urpm.pipeline.search.first_plan import find_first_plan, with_some_plan
from urpm.pipeline.stages.cdf_stage import plan_distributions
from urpm.pipeline.stages.holdout import try_on_held_out_days
from urpm.pipeline.stages.ideal_stage import (
    StandIn,
    ideal_distribution,
    ideal_of_one_scenario,
    stand_in_from_first_plan,
)
from urpm.pipeline.stages.pricing import (
    PlanPricer,
    describe_prices,
    require_current_serves,
    with_priced_plans,
)
from urpm.results.merging import rank_plans
from urpm.results.records import Cdfs, Ideal
from urpm.results.result import Result
from urpm.results.sweeps import with_left_out
from urpm.solvers.solution import Plan, WarmStart

NamedPlans = Sequence[Sequence[str]]
"""Plans as a user gives them: each is a list of the ids or names of sites."""

log = logging.getLogger("urpm")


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
    if problem.network.sites_anywhere:
        from urpm.pipeline.anywhere import steps as anywhere

        return anywhere.solve(problem, context, with_ideal, compared)
    require_current_serves(problem)
    problem, sample = _with_rules_ready(problem, context, sample)

    ideal_follows = with_ideal and not problem.is_one_solve
    problem = with_some_plan(problem, context)
    problem, start, sample = _start_and_sample(problem, context, sample)
    cdfs = _best_and_compared(problem, sample, context, start, compared, ideal_follows)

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
    if problem.network.sites_anywhere:
        from urpm.pipeline.anywhere import steps as anywhere

        return anywhere.ideal(problem, context)
    problem, _ = _with_rules_ready(problem, context)
    problem = with_some_plan(problem, context)
    first_plan, start = find_first_plan(problem, context)
    stand_in = stand_in_from_first_plan(problem, context, first_plan)
    return ideal_distribution(problem, context, start, stand_in)


def cdf(problem: Problem, context: Context, sites: NamedPlans) -> Cdfs:
    """Return the chance distributions of the plans in `sites`, or of the best if there are none.

    A named plan that breaks a rule or a limit is priced but not ranked. If all of them do, the best
    plans are found as well, so that there is something to rank and to set them against.
    """
    named = parse_named_plans(problem, sites, "sites")
    if problem.network.sites_anywhere:
        from urpm.pipeline.anywhere import steps as anywhere

        return anywhere.cdf(problem, context, named)
    require_current_serves(problem)
    problem, sample = _with_rules_ready(problem, context)
    if not named:
        return _search_for_cdfs(problem, context, sample, [])
    sample = sample or take_sample(problem, context)
    competing, unranked = _sort_out_named(problem, sample, context, named)
    if competing:
        cdfs = plan_distributions(problem, sample, context, ChosenPlans([]), competing)
        return with_priced_plans(cdfs, problem, sample, context, unranked)
    log.warning(
        "Every named plan breaks a rule or a limit, so the best that do not are ranked instead."
    )
    try:
        with explaining_no_plan(problem.settings, context.stop, context.abort):
            return _search_for_cdfs(problem, context, sample, named)
    except UrpmError as error:
        prices = describe_prices(PlanPricer(problem, sample, context), named)
        raise type(error)(
            f"{message_of(error, lambda keyword, _: option(keyword))} {prices}"
        ) from None


def sweep(problem: Problem, context: Context, ps: Sequence[int], with_ideal: bool) -> list[Result]:
    """Return a result for each p that has a plan. `ps` is in rising order.

    All share one sample. If no p has a plan, that is an error. Without rules that is known from the
    largest, but with them one more site can be one too many.
    """
    if problem.network.sites_anywhere:
        from urpm.pipeline.anywhere import steps as anywhere

        return anywhere.sweep(problem, context, list(ps), with_ideal)
    if averages_before_search(problem, ps[0]):
        context.search_loader.begin(problem)
    problem, sample = _with_rules_ready(
        problem, context, take_sample(problem, context, least_p=ps[0])
    )
    results: list[Result] = []
    left_out = []
    for done, p in enumerate(ps):
        try:
            with (
                time_budget.one_of_sweep(context.stop, len(ps) - done) as stop,
                explaining_no_plan(problem.settings, stop, context.abort),
            ):
                run_context = replace(context, stop=stop)
                results.append(solve(problem.swept_to(p), run_context, with_ideal, sample=sample))
        except InfeasibleError as error:
            if p == ps[-1] and not results:
                raise
            left_out.append(f"p = {p} is left out. {error}")
    if problem.criterion.budget is not None:
        _require_useful_budget(results, problem.criterion)
    return with_left_out(results, left_out)


def _with_rules_ready(
    problem: Problem, context: Context, sample: Sample | None = None
) -> tuple[Problem, Sample | None]:
    """Return what `prepare_rules` does. A study without rules does not load the code for them."""
    if not problem.rulebook.rules:
        return problem, sample
    from urpm.pipeline.rules.preparing import prepare_rules

    return prepare_rules(problem, context, sample)


def _search_for_cdfs(
    problem: Problem, context: Context, sample: Sample | None, compared: list[Plan]
) -> Cdfs:
    """Return the record of the best plans and the compared ones, where no ideal is to follow."""
    problem = with_some_plan(problem, context)
    problem, start, sample = _start_and_sample(problem, context, sample)
    return _best_and_compared(problem, sample, context, start, compared, ideal_follows=False)


def _best_and_compared(
    problem: Problem,
    sample: Sample,
    context: Context,
    start: WarmStart | None,
    compared: list[Plan],
    ideal_follows: bool,
) -> Cdfs:
    """Find the best plans, and return their record along with the compared ones and today's."""
    chosen = find_best_plans(problem, sample, context, start, ideal_follows=ideal_follows)
    rule_costs = None
    if problem.rulebook.rules:
        from urpm.pipeline.rules.rule_costs import find_rule_costs

        chosen, rule_costs = find_rule_costs(problem, sample, context, chosen, start)
    competing, unranked = _sort_out_named(problem, sample, context, compared)
    cdfs = plan_distributions(problem, sample, context, chosen, competing)
    holdout = try_on_held_out_days(problem, sample, context, start)
    cdfs = replace(cdfs, holdout=holdout, rule_costs=rule_costs)
    return with_priced_plans(cdfs, problem, sample, context, unranked)


def _sort_out_named(
    problem: Problem, sample: Sample, context: Context, named: list[Plan]
) -> tuple[list[Plan], list[Plan]]:
    """Return the named plans that compete for a rank, and those that can only be priced."""
    pricer = PlanPricer(problem, sample, context)
    competing = [plan for plan in named if pricer.may_rank(plan)]
    return competing, [plan for plan in named if plan not in competing]


def _start_and_sample(
    problem: Problem, context: Context, sample: Sample | None = None
) -> tuple[Problem, WarmStart | None, Sample]:
    """Return the problem, a start for its searches unless there is only one, and its sample.

    The start comes first, since it shows soonest that a problem has no plan. But while another
    process compiles the search that it needs, the costs are averaged. Plans that keep rules can be
    hard to find, so under rules the first plan becomes the problem's known plan.
    """
    can_average_first = not sample and averages_before_search(problem, problem.p)
    if can_average_first and context.search_loader.begin(problem):
        sample = take_sample(problem, context)
    start = None
    if not problem.is_one_solve:
        first_plan, start = find_first_plan(problem, context)
        if problem.goal.has_rules and not problem.goal.capacities:
            problem = problem.with_known_plan(first_plan.plans[0])
    return problem, start, sample or take_sample(problem, context, start)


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
