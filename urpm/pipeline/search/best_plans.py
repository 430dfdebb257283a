"""Find the best plans: those of least expected cost, and from them any other criterion's."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from urpm.model.memory import require_memory
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.search.coverage_ties import with_shortest_of_equals
from urpm.pipeline.search.first_plan import require_plan
from urpm.pipeline.search.risk import safest_plans
from urpm.pipeline.search.scored_plans import STEP, ScoredPlans
from urpm.results.records import Proof
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs
from urpm.solvers.flows import Flows, costs_as_served
from urpm.solvers.solution import Plan, Solution, WarmStart, proves
from urpm.solvers.solver import Guidance

_PLAN_BYTES = 50  # what a listed plan takes for each scenario and each client, copies included


class Found(NamedTuple):
    plans: list[Plan]
    proof: Proof | None = None
    at_means: Solution | None = None  # the best plan with every value at its mean
    flows: list[Flows] | None = None  # each plan's, where capacities can bind


def search(
    problem: Problem,
    sample: Sample,
    context: Context,
    start: WarmStart | None,
    ideal_follows: bool,
    compares_means: bool = True,
) -> Found:
    goal, criterion, limit = problem.goal, problem.criterion, problem.settings.time_limit
    costs, count = sample.mean.costs, problem.scenarios.count
    require_memory(
        goal.top * _PLAN_BYTES * (count + len(problem.network.clients)),
        f"{goal.top:,} plans on {count:,} scenarios",
        "Lower --top or --samples.",
    )
    share = time_budget.SEARCH_BEFORE_IDEAL if ideal_follows else time_budget.SEARCH_ALONE
    budget = time_budget.SearchBudget(limit, sample.pass_seconds, share)
    step, is_final = context.executor.progress.step(STEP), problem.goes_by_expected_costs
    slot = budget.cheapest(context.stop, context.abort, as_seeds=not is_final)
    with step, slot as own, time_budget.BEST_PLAN.of(own) as move_on:
        fitting = start if count > 1 else None  # one scenario need not resemble the mean values
        watch = partial(context.watch, floor=float(sample.mean.least.sum()))
        guidance = Guidance(fitting, move_on, watch)
        found = problem.solver(goal).best_plans(costs, goal, own, guidance)
    require_plan(problem, context, costs, found)
    context.incumbent.update(found.plans[0])
    with time_budget.EXTRA.of(context.stop) as brief:
        found = with_shortest_of_equals(problem, sample, found, brief)
    context.incumbent.update(found.plans[0])
    if is_final:
        found = _as_served(found, costs)
    else:
        with budget.risk(context.stop) as own:
            scored = ScoredPlans(problem, sample, replace(context, stop=own))
            found = safest_plans(scored, found, start)
    context.check_abort()
    bound, solver = float(criterion.loss(found.bound)), problem.settings.solver
    rest = None if math.isinf(found.unlisted_bound) else float(criterion.loss(found.unlisted_bound))
    limit = None if limit == math.inf else limit
    proof = Proof(str(criterion), bound, rest, goal.top, goal.gap, solver, limit)
    compares_means = compares_means and problem.network.varies
    at_means = _for_mean_values(problem, found, start, context.stop) if compares_means else None
    return Found(found.plans, proof, at_means, found.flows)


def _as_served(found: Solution, costs: Costs) -> Solution:
    """Bounds that prove the plans' values also prove those that `serve` reports. Along a huge
    link, a path summed from its other end differs by more than a proof's tolerance."""
    ends = found.plans[0], found.plans[-1]
    their_flows = found.flows and [found.flows[0], found.flows[-1]]
    served = costs_as_served(costs, ends, their_flows)
    bound = served[0] if proves(found.bound, found.values[0]) else found.bound
    rest = (
        max(found.unlisted_bound, served[1])
        if proves(found.unlisted_bound, found.values[-1])
        else found.unlisted_bound
    )
    return replace(found, bound=bound, unlisted_bound=rest)


def _for_mean_values(
    problem: Problem, best: Solution, start: WarmStart | None, stop: Stop
) -> Solution | None:
    """Return the plan that mean values would pick, which is the `best` one if that does as well.

    It is only a comparison, so effort is capped.
    """
    costs, goal = problem.scenarios.costs_at_means, replace(problem.goal, top=1, restarts=1)
    with time_budget.EXTRA.of(stop) as brief:
        found = problem.solver(goal).best_plans(costs, goal, brief, Guidance(start))
        if not found.plans or brief:
            return None
    plans = best.plans[:1]
    flows = best.flows and best.flows[:1]
    cost = costs_as_served(costs, plans, flows)[0]
    return replace(found, plans=plans, flows=flows) if proves(found.values[0], cost) else found
