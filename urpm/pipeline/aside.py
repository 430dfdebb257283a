"""Price the plans that do not compete: today's, and named ones of another size."""

from dataclasses import replace

import numpy as np

from urpm.model.errors import InputError, some
from urpm.model.network import Network
from urpm.pipeline import time_budget
from urpm.pipeline.cdf_stage import plan_distributions
from urpm.pipeline.context import Context
from urpm.pipeline.given_sites import allocation_of
from urpm.pipeline.problem import Problem
from urpm.pipeline.sample import Sample, take_sample
from urpm.pipeline.search.best_plans import Found
from urpm.results.records import Cdfs
from urpm.results.setup import OVERFULL
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.solution import Plan


def with_plans_aside(
    cdfs: Cdfs, problem: Problem, sample: Sample, context: Context, named: list[Plan]
) -> Cdfs:
    aside = [_priced(problem, sample, context, plan) for plan in dict.fromkeys(named)]
    if (current := problem.network.current) is not None:
        aside.insert(0, _today(problem, sample, context, problem.with_fallback(current)))
    return replace(cdfs, aside=tuple(aside), has_current=current is not None)


def require_current_serves(problem: Problem) -> None:
    if (current := problem.network.current) is None:
        return
    plan = problem.with_fallback(current)
    if not problem.left_out(plan):
        return
    if lost := _on(_without_limit(problem.network), problem, problem.scenarios).left_out(plan):
        raise InputError(
            f"{problem.network.name}: none of the `current` sites can serve {some(lost)}, so "
            "today's plan has no cost. Add their distances, or give an `unserved_cost`."
        )


def _today(problem: Problem, sample: Sample, context: Context, plan: Plan) -> Cdfs:
    """People travel today however far, and are served however full the sites are."""
    if problem.left_out(plan):
        problem = _on(_without_limit(problem.network), problem, sample.scenarios)
        sample = take_sample(problem, context.without_checkpoint())
    if problem.goal.capacities:
        with time_budget.allocating(
            context.stop, context.abort, problem.settings.time_limit
        ) as own:
            fitting = allocation_of(problem, sample.mean.costs, plan, own)
        if fitting.flows:
            return _priced(problem, sample, context, plan, Found([plan], flows=fitting.flows))
        free = replace(problem, goal=replace(problem.goal, capacities=None))
        overfull = _priced(free, sample, context, plan)
        return replace(overfull, setup=replace(overfull.setup, fingerprint=OVERFULL))
    return _priced(problem, sample, context, plan)


def _without_limit(network: Network) -> Network:
    return replace(network, rules=replace(network.rules, max_distance=None))


def _on(network: Network, problem: Problem, scenarios: Scenarios) -> Problem:
    return replace(
        problem, network=network, scenarios=Scenarios(network, scenarios.source, scenarios.count)
    )


def _priced(
    problem: Problem, sample: Sample, context: Context, plan: Plan, found: Found | None = None
) -> Cdfs:
    own = replace(problem, goal=replace(problem.goal, p=len(plan)))
    cdfs = plan_distributions(own, sample, context, found or Found([]), [plan])
    # The map and the places' coordinates are stored once, with the ranked plans.
    layout = replace(cdfs.layout, graph=None, client_xy=None, site_xy=None)
    return replace(cdfs, layout=layout, fresh=np.empty((1, 0)))
