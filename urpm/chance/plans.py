"""Choose plans, and give each its chance distribution."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from urpm.chance.pricing import expected_distances, price, pricer
from urpm.chance.records import Cdfs, Layout, Proof
from urpm.chance.study import Study
from urpm.median.costs import Costs
from urpm.median.solution import Goal, Plan, Solution
from urpm.median.solve import best_plans
from urpm.model.arrays import Ints
from urpm.model.errors import InfeasibleError, InputError, count, quote, some, suggest
from urpm.model.memory import require_memory
from urpm.model.network import Network
from urpm.runs.stop import Stop
from urpm.scenarios.scenarios import geometry_of


def named_plans(study: Study, goal: Goal, plans: Iterable[Sequence[str]], flag: str) -> list[Plan]:
    network = study.network
    index = {name: j for j, name in enumerate(network.sites.ids)}
    found = []
    for names in plans:
        where = f"{flag} {quote(','.join(names))}"
        for name in names:
            if name not in index:
                advice = suggest(name, index, f"The sites are {some(network.sites.ids)}.")
                raise InputError(
                    f"{where}: {quote(name)} is not a site in {network.name}. {advice}"
                )
        plan = tuple(sorted({index[name] for name in names}))
        if len(plan) < len(names):
            raise InputError(f"{where}: a site is repeated. Name each one once.")
        if len(plan) != goal.p:
            raise InputError(
                f"{where}: this is {count(len(plan), 'site')}, but p = {goal.p}. "
                f"Name {goal.p}, or give -p {len(plan)}."
            )
        if absent := study.names(j for j in goal.existing if j not in plan):
            raise InputError(f"{where}: existing sites stay open. Add {some(absent)}.")
        lost = network.demanding[np.isinf(study.scenarios.plugged_in.serve(np.array(plan)))]
        if len(lost):
            left = some([network.clients.ids[i] for i in lost])
            raise InfeasibleError(f"{where}: none of these sites can serve {left}. Choose others.")
        found.append(plan)
    return found


def cheapest_plans(study: Study, goal: Goal, stop: Stop, share: float) -> Solution:
    """Model P3: the p-median of the expected costs, given `share` of the time that is left."""
    settings, progress = study.settings, study.work.progress
    plans = goal.plan_count(len(study.network.sites))
    goal = replace(goal, top=min(plans, settings.top or (plans if plans <= 20 else 5)))
    require_memory(
        goal.top * 40 * (study.count + len(study.network.clients)),
        f"{goal.top:,} plans on {study.count:,} scenarios",
        "Lower --top or --samples.",
    )
    hint = None
    if study.count > 1 and settings.solver == "auto":
        with stop.after(stop.remaining / 5) as brief:
            hint = study.start(replace(goal, top=1), brief).hint
    costs = study.expected_costs(stop)
    seconds = share * stop.remaining - min(study.pass_seconds, share * stop.remaining / 2)
    seconds = max(seconds, 0.03 * (settings.time_limit or 0))  # even if averaging overran
    with progress.stage("Searching for the best plans"), study.abort.after(seconds) as own:
        solution = best_plans(
            costs, goal, own, solver=settings.solver, hint=hint, watch=study.watch
        )
    study.require_plan(costs, solution, goal)
    study.best, study.search = solution.plans[0], None
    study.check_abort()
    return solution


def proof_of(study: Study, bound: float, rest: float) -> Proof:
    settings = study.settings
    limit = settings.time_limit if settings.time_limit != math.inf else None
    listed = None if math.isinf(rest) else rest
    return Proof(settings.criterion, bound, listed, settings.gap, settings.solver, limit)


def distributions(
    study: Study, goal: Goal, found: list[Plan], named: list[Plan], proof: Proof | None, stop: Stop
) -> Cdfs:
    """Algorithm 2 for the plans that were found and those that were named."""
    network, settings = study.network, study.settings
    listed = list(dict.fromkeys(found + named))
    plans, expected = np.array(listed), study.expected_costs(stop)
    how = pricer(study.scenarios, plans, expected)
    costs = price(study, how)
    distance = np.full((len(plans), len(network.clients)), np.nan)
    with stop.after(stop.remaining / 4) as enough:
        distance[:, network.demanding] = expected_distances(study, how, enough)
    return Cdfs(
        study.setup(goal),
        _layout(network),
        settings.allocation,
        settings.criterion,
        plans,
        costs,
        _assignment(study, plans, expected),
        distance,
        np.array([plan in named for plan in listed]),
        proof,
    )


def _assignment(study: Study, plans: Ints, expected: Costs) -> Ints:
    """Clients with no demand cost nothing anywhere; they go to the nearest site on mean lengths."""
    network = study.network
    sites = np.empty((len(plans), len(network.clients)), np.int32)
    if len(network.demanding):
        sites[:, network.demanding] = [expected.assign(plan) for plan in plans]
    idle = np.setdiff1d(np.arange(len(network.clients)), network.demanding)
    if len(idle):
        near = geometry_of(network, idle).costs(np.ones(len(idle)), study.scenarios.mean_lengths)
        sites[:, idle] = [np.where(np.isinf(near.serve(p)), -1, near.assign(p)) for p in plans]
    return sites


def _layout(network: Network) -> Layout:
    existing = np.array(network.existing, int)
    return Layout(network.clients.ids, network.sites.ids, network.weights.mean(), existing)
