"""Find the best plans."""

import math
from dataclasses import replace

import numpy as np

from urpm.model.memory import require_memory
from urpm.pipeline.problem import Study
from urpm.pipeline.search.risk import safest_plans
from urpm.results.records import Proof
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.solution import Goal, Plan, Solution


def search(study: Study, goal: Goal, stop: Stop, share: float) -> tuple[list[Plan], Proof]:
    """The best plans under the study's criterion, given `share` of the time that is left."""
    settings, criterion = study.settings, study.criterion
    plans = goal.plan_count(len(study.network.sites))
    goal = replace(goal, top=min(plans, settings.top or (plans if plans <= 20 else 5)))
    require_memory(
        goal.top * 50 * (study.count + len(study.network.clients)),
        f"{goal.top:,} plans on {study.count:,} scenarios",
        "Lower --top or --samples.",
    )
    certain = study.count == 1 and criterion.kind != "chance"
    is_p3 = certain or (criterion.kind == "area" and not study.is_adaptive)
    found = _cheapest(study, goal, stop, share if is_p3 else share / 3)
    if not is_p3:
        with stop.after(_allowance(study, stop, (1 + share) / 2)) as own:
            found = safest_plans(study, goal, found.plans, own)
    study.check_abort()
    rest = None if math.isinf(found.rest) else float(criterion.loss(found.rest))
    limit = settings.time_limit if np.isfinite(settings.time_limit or np.inf) else None
    bound = float(criterion.loss(found.bound))
    return found.plans, Proof(
        str(criterion), bound, rest, goal.top, goal.gap, settings.solver, limit
    )


def _cheapest(study: Study, goal: Goal, stop: Stop, share: float) -> Solution:
    """Model P3: the p-median of the expected costs."""
    settings, hint = study.settings, None
    if study.count > 1 and settings.solver == "auto":
        with stop.after(stop.remaining / 5) as brief:
            hint = study.start(goal, brief).hint
    costs = study.expected_costs(stop)
    least = 0.03 * share * (settings.time_limit or 0)  # even if averaging overran
    stage = study.work.progress.stage("Searching for the best plans")
    with stage, study.abort.after(max(_allowance(study, stop, share), least)) as own:
        found = choose_solver(settings.solver, costs.shape, goal).best_plans(
            costs, goal, own, start=hint, watch=study.watch
        )
    study.require_plan(costs, found, goal)
    study.best, study.search = found.plans[0], None
    return found


def _allowance(study: Study, stop: Stop, share: float) -> float:
    """A share of the time left, less what pricing the plans will take."""
    seconds = share * stop.remaining
    return seconds - min(study.pass_seconds, seconds / 2)
