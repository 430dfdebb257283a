"""Price the plans that do not compete: today's, and named ones of another size."""

from dataclasses import replace

import numpy as np

from urpm.model.errors import InputError, some
from urpm.pipeline.cdf_stage import plan_distributions
from urpm.pipeline.context import Context
from urpm.pipeline.problem import Problem
from urpm.pipeline.sample import Sample, take_sample
from urpm.pipeline.search.best_plans import Found
from urpm.results.records import Cdfs
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.solution import Plan


def with_plans_aside(
    cdfs: Cdfs, problem: Problem, sample: Sample, context: Context, named: list[Plan]
) -> Cdfs:
    aside = [_priced(problem, sample, context, plan) for plan in dict.fromkeys(named)]
    current = problem.network.current
    if current is not None:
        plan = problem.with_fallback(current)
        if problem.left_out(plan):  # people travel today, however far
            problem = _without_limit(problem, sample)
            unsaved = replace(context.executor, checkpoint=None)  # which holds other costs
            sample = take_sample(problem, replace(context, executor=unsaved))
        aside.insert(0, _priced(problem, sample, context, plan))
    return replace(cdfs, aside=tuple(aside), has_current=current is not None)


def require_current_serves(problem: Problem) -> None:
    if (current := problem.network.current) is None:
        return
    plan = problem.with_fallback(current)
    if problem.left_out(plan) and (lost := _without_limit(problem, None).left_out(plan)):
        raise InputError(
            f"{problem.network.name}: none of the `current` sites can serve {some(lost)}, so "
            "today's plan has no cost. Add their distances, or give an `unserved_cost`."
        )


def _without_limit(problem: Problem, sample: Sample | None) -> Problem:
    network = replace(problem.network, rules=replace(problem.network.rules, max_distance=None))
    own = sample.scenarios if sample else problem.scenarios
    return replace(problem, network=network, scenarios=Scenarios(network, own.source, own.count))


def _priced(problem: Problem, sample: Sample, context: Context, plan: Plan) -> Cdfs:
    own = replace(problem, goal=replace(problem.goal, p=len(plan)))
    cdfs = plan_distributions(own, sample, context, Found([]), [plan])
    # The map and the places' coordinates are stored once, with the ranked plans.
    layout = replace(cdfs.layout, graph=None, client_xy=None, site_xy=None)
    return replace(cdfs, layout=layout, fresh=np.empty((1, 0)))
