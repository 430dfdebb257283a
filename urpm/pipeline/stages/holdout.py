"""Choose a plan without the latest days of a history, and see how it does on them.

That shows whether a plan chosen from recorded days can be expected to hold up on days to come.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from urpm.chance.allocation import allocate
from urpm.model.errors import UrpmError
from urpm.pipeline.context import Context, Incumbent
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample, weighted_costs
from urpm.pipeline.search.best_plans import ChosenPlans, find_best_plans
from urpm.results.records import Holdout
from urpm.scenarios.history import History
from urpm.solvers.solution import WarmStart

_HELD_SHARE = 0.25  # of the days: enough to judge by, and the rest still enough to choose by
_RESTARTS = 1  # it is only a comparison, so effort is capped


def try_on_held_out_days(
    problem: Problem, sample: Sample, context: Context, start: WarmStart | None
) -> Holdout | None:
    """Return the plan that the earlier days would give, with its costs on the latest days.

    It is None without a history, and if there was no time or no such plan.
    """
    history = sample.scenarios.source
    client_count = sample.scenarios.shape[0]
    if not isinstance(history, History) or sample.scenarios.count < history.count:
        return None
    if not client_count:
        return None
    with time_budget.HOLDOUT.of(context.stop) as stop, suppress(UrpmError):
        side_context = replace(context.without_checkpoint(), stop=stop, incumbent=Incumbent())
        return _choose_and_evaluate(problem, history, side_context, start)
    return None


def _choose_and_evaluate(
    problem: Problem, history: History, context: Context, start: WarmStart | None
) -> Holdout | None:
    """Return the holdout, or None if time runs out first."""
    day_count = len(history.order)
    held_days = max(1, round(_HELD_SHARE * day_count))
    first_held_day = day_count - held_days

    earlier_days = History.of(np.arange(first_held_day), history.others, history.rounds)
    scenarios = problem.scenarios.with_source(earlier_days, earlier_days.count)
    mean = weighted_costs(context, scenarios, np.ones(earlier_days.count))
    if context.stop:
        return None
    chosen = _choose_one_plan(problem, Sample(scenarios, mean, is_exact=False), context, start)

    plan = chosen.plans[0]
    rule = problem.settings.allocation
    allocation = allocate(rule, scenarios, np.array([plan]), mean.costs, chosen.flows)
    floor, excess = evaluate(context, problem.scenarios, allocation, context.stop)
    if excess.shape[1] < history.count:
        return None
    held_scenarios = np.flatnonzero(history.days(np.arange(history.count)) >= first_held_day)
    return Holdout(
        plan=np.array(problem.real_sites(plan), int),
        days=held_days,
        scenarios=held_scenarios,
        costs=floor.costs(excess[0])[held_scenarios],
    )


def _choose_one_plan(
    problem: Problem, sample: Sample, context: Context, start: WarmStart | None
) -> ChosenPlans:
    """Search briefly for the best plan on a sample of other scenarios than the problem's."""
    problem = replace(
        problem,
        scenarios=sample.scenarios,
        goal=replace(problem.goal, top=1, restarts=_RESTARTS),
        # With a time limit, the search would claim a least share of it and outlast `context.stop`.
        settings=replace(problem.settings, time_limit=None),
        is_one_of_many=True,
    )
    return find_best_plans(
        problem, sample, context, start, ideal_follows=False, with_mean_value_plan=False
    )
