"""Choose a plan without the latest days of a history, and see how it does on them."""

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
from urpm.pipeline.search.best_plans import search
from urpm.results.records import Holdout
from urpm.scenarios.history import History
from urpm.solvers.solution import WarmStart

_HELD_SHARE = 0.25  # of the days: enough to judge by, and the rest still enough to choose by
_RESTARTS = 1  # it is only a comparison, so effort is capped


def holdout_of(
    problem: Problem, sample: Sample, context: Context, start: WarmStart | None
) -> Holdout | None:
    """None without a history, or if there was no time."""
    source = sample.scenarios.source
    if (
        not isinstance(source, History)
        or sample.scenarios.count < source.count
        or not sample.scenarios.shape[0]
    ):
        return None
    with time_budget.HOLDOUT.of(context.stop) as stop, suppress(UrpmError):
        own = replace(context.without_checkpoint(), stop=stop, incumbent=Incumbent())
        return _tried(problem, source, own, start)
    return None


def _tried(
    problem: Problem, source: History, context: Context, start: WarmStart | None
) -> Holdout | None:
    days = len(source.order)
    first_held = days - max(1, round(_HELD_SHARE * days))
    earlier = History.of(np.arange(first_held), source.others, source.rounds)
    scenarios = problem.scenarios.with_source(earlier, earlier.count)
    mean = weighted_costs(context, scenarios, np.ones(earlier.count))
    if context.stop:
        return None
    goal = replace(problem.goal, top=1, restarts=_RESTARTS)
    settings = replace(problem.settings, time_limit=None)  # or the search would claim a least share
    partial = replace(
        problem, scenarios=scenarios, goal=goal, settings=settings, is_one_of_many=True
    )
    found = search(
        partial,
        Sample(scenarios, mean, False),
        context,
        start,
        ideal_follows=False,
        compares_means=False,
    )
    plans = np.array(found.plans[:1])
    allocation = allocate(settings.allocation, scenarios, plans, mean.costs, found.flows)
    floor, excess = evaluate(context, problem.scenarios, allocation, context.stop)
    if excess.shape[1] < source.count:
        return None
    held = np.flatnonzero(source.days(np.arange(source.count)) >= first_held)
    sites = plans[0][plans[0] < len(problem.network.sites)]
    return Holdout(sites, days - first_held, held, floor.costs(excess[0])[held])
