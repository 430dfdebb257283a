"""Price the plans that do not compete: today's, and named ones of another size."""

from dataclasses import replace

import numpy as np

from urpm.model.errors import InputError, list_some
from urpm.model.network import Network
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.sample import Sample, take_sample
from urpm.pipeline.search.best_plans import Found
from urpm.pipeline.search.cheapest_flows import allocation_of
from urpm.pipeline.stages.cdf_stage import plan_distributions
from urpm.results.nearest_today import nearest_today
from urpm.results.records import Cdfs, NearestToday
from urpm.results.served import all_parts
from urpm.results.setup import OVERFULL
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.flows import Flows, allocated_costs
from urpm.solvers.solution import Plan, proves


def with_plans_aside(
    cdfs: Cdfs, problem: Problem, sample: Sample, context: Context, named: list[Plan]
) -> Cdfs:
    aside = [_priced(problem, sample, context, plan) for plan in dict.fromkeys(named)]
    if problem.network.current is None:
        return replace(cdfs, aside=tuple(aside), has_current=False)
    today, nearest = _today(cdfs, problem, sample, context)
    return replace(cdfs, aside=(today, *aside), has_current=True, nearest_today=nearest)


def require_current_serves(problem: Problem) -> None:
    if problem.network.current is None:
        return
    plan = problem.todays_plan
    if not problem.left_out(plan):
        return
    if lost := _on(_without_limit(problem.network), problem, problem.scenarios).left_out(plan):
        raise InputError(
            f"{problem.network.name}: none of the `current` sites can serve {list_some(lost)}, so "
            "today's plan has no cost. Add their distances, or give an `unserved_cost`."
        )


def _today(
    ranked: Cdfs, problem: Problem, sample: Sample, context: Context
) -> tuple[Cdfs, NearestToday | None]:
    """Price today's sites. If capacities steer who goes where, also price the nearest sites.

    Today's sites exist whether or not they keep the rules, so a distance limit or a capacity that
    they break is lifted for them.
    """
    plan = problem.todays_plan
    flows = None
    is_in_reach = not problem.left_out(plan)
    if is_in_reach:
        flows = _todays_flows(ranked, problem, sample, context, plan)
    may_fit_farther = problem.goal.capacities and problem.network.rules.max_distance is not None
    if not is_in_reach or (flows is None and may_fit_farther):
        unlimited = _on(_without_limit(problem.network), problem, sample.scenarios)
        unlimited_sample = take_sample(unlimited, context.without_checkpoint())
        flows = _todays_flows(ranked, unlimited, unlimited_sample, context, plan)
        if flows is not None or not is_in_reach:
            problem, sample = unlimited, unlimited_sample
    uncapacitated = replace(problem, goal=replace(problem.goal, capacities=None))
    at_nearest = _priced(uncapacitated, sample, context, plan)
    if not problem.goal.capacities:
        return at_nearest, None
    if flows is None:
        return replace(at_nearest, setup=replace(at_nearest.setup, fingerprint=OVERFULL)), None
    allocated = _priced(problem, sample, context, plan, Found([plan], flows=[flows]))
    return allocated, nearest_today(allocated, at_nearest)


def _todays_flows(
    ranked: Cdfs, problem: Problem, sample: Sample, context: Context, plan: Plan
) -> Flows | None:
    """Return the cheapest allocation that fits today's sites, if there are capacities and any does.

    Of several, it is the one that a ranked plan has for the same sites, so that no client seems to
    move for nothing.
    """
    if not problem.goal.capacities:
        return None
    costs = sample.mean.costs
    with time_budget.allocating(context.stop, context.abort, problem.settings.time_limit) as stop:
        candidates = allocation_of(problem, costs, plan, stop).flows or []
    for row in range(len(ranked.plans)):
        if problem.with_fallback(tuple(ranked.sites(row).tolist())) == plan:
            candidates.insert(0, _flows_of(ranked, row, problem.network))
    if not candidates:
        return None
    totals = allocated_costs(costs, [plan] * len(candidates), candidates)
    return candidates[0] if proves(totals[-1], totals[0]) else candidates[-1]


def _flows_of(cdfs: Cdfs, row: int, network: Network) -> Flows:
    """Return a stored plan's allocation as a solver numbers it."""
    client, site, share, _ = all_parts(cdfs, row)
    is_needy = np.isin(client, network.demanding)
    site = np.where(site < 0, len(network.sites), site)  # the fallback serves the unserved
    number = np.searchsorted(network.demanding, client[is_needy])
    return Flows.from_parts(number, site[is_needy], share[is_needy])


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
