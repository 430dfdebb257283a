"""Find the best plans: those of least expected cost, and from them any other criterion's."""

import math

from urpm.model.memory import require_memory
from urpm.pipeline import time_budget
from urpm.pipeline.context import Context
from urpm.pipeline.first_plan import require_plan
from urpm.pipeline.problem import Problem
from urpm.pipeline.sample import Sample
from urpm.pipeline.search.risk import safest_plans
from urpm.pipeline.search.scored_plans import STEP, ScoredPlans
from urpm.results.records import Proof
from urpm.runs.stop import Stop
from urpm.solvers.solution import Plan, WarmStart

_PLAN_BYTES = 50
"""What a listed plan takes for each scenario and for each client, copies included."""


def search(
    problem: Problem,
    sample: Sample,
    context: Context,
    stop: Stop,
    start: WarmStart | None,
    *,
    ideal_follows: bool = False,
) -> tuple[list[Plan], Proof]:
    goal, criterion, limit = problem.goal, problem.criterion, problem.settings.time_limit
    costs, count = sample.expected_costs, problem.scenarios.count
    require_memory(
        goal.top * _PLAN_BYTES * (count + len(problem.network.clients)),
        f"{goal.top:,} plans on {count:,} scenarios",
        "Lower --top or --samples.",
    )
    budget = time_budget.SearchBudget(limit, sample.pass_seconds, ideal_follows)
    with (
        context.progress.step(STEP),
        budget.cheapest(stop, context.abort, as_seeds=not _is_one_p_median(problem)) as own,
        time_budget.BEST_PLAN.of(own) as move_on,
    ):
        fitting = start if count > 1 else None  # one scenario need not resemble the mean values
        found = problem.solver(goal).best_plans(
            costs, goal, own, start=fitting, move_on=move_on, watch=context.watch
        )
    require_plan(problem, context, costs, found)
    context.incumbent.update(found.plans[0])
    if not _is_one_p_median(problem):
        with budget.risk(stop) as own:
            found = safest_plans(ScoredPlans(problem, sample, context, own), found.plans, start)
    context.check_abort()
    return found.plans, Proof(
        criterion=str(criterion),
        bound=float(criterion.loss(found.bound)),
        rest=None if math.isinf(found.rest) else float(criterion.loss(found.rest)),
        top=goal.top,
        gap=goal.gap,
        solver=problem.settings.solver,
        time_limit=None if limit == math.inf else limit,
    )


def _is_one_p_median(problem: Problem) -> bool:
    """Whether the best plans are those of the expected costs."""
    if problem.scenarios.count == 1:
        return problem.criterion.is_cost
    return problem.criterion.is_expected_cost and not problem.is_adaptive
