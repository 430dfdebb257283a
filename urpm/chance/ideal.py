"""Algorithm 1: the ideal chance distribution, from one p-median solve for each scenario."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.chance.pricing import Adaptive, price, pricer
from urpm.chance.records import Ideal
from urpm.chance.study import Study
from urpm.median.solution import Goal, Hint, proves
from urpm.median.solve import all_plans, best_plans, can_list
from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.runs.work import Stage
from urpm.scenarios.scenarios import Scenarios

_TITLE = "Solving each scenario"


class _Job(NamedTuple):
    scenarios: Scenarios
    goal: Goal
    solver: str
    hint: Hint | None
    waiting: Ints
    """The scenarios of this pass, among which any time limit is shared."""
    jobs: int


def ideal_distribution(study: Study, goal: Goal, stop: Stop, known: Floats | None = None) -> Ideal:
    """`known` holds some plan's costs, which stand in for scenarios that time leaves unsolved."""
    goal = replace(goal, top=1, gap=study.settings.ideal_gap)
    with stop.after(stop.remaining / 4) as brief:
        start = study.start(goal, brief)
    if known is None and study.settings.time_limit and study.count > 1:
        with stop.after(stop.remaining / 3) as enough:
            known = price(study, pricer(study.scenarios, np.array([start.plan]), None), enough)[0]
        study.count = len(known)
    costs, bounds = (
        np.full(study.count, np.inf) if known is None else known.copy(),
        np.zeros(study.count),
    )
    plans = np.full((study.count, goal.p), -1, np.int32)
    waiting = np.arange(study.count)
    for _ in range(3):  # a later pass spends any time left on the scenarios that were cut short
        stage = _stage(study, goal, start.hint, waiting)
        for block, (cost, bound, plan) in zip(
            stage.blocks, study.work.collect(stage, stop), strict=False
        ):
            ks = np.asarray(block)
            better = np.isfinite(cost) & ((cost <= costs[ks]) | (plans[ks, 0] < 0))
            plans[ks[better]] = plan[better]
            costs[ks] = np.where(bound >= _enough(cost, goal), cost, np.minimum(cost, costs[ks]))
            bounds[ks] = np.maximum(bounds[ks], bound)
        waiting = np.flatnonzero(bounds < _enough(costs, goal))
        if stop or not len(waiting) or not study.settings.time_limit:
            break
    study.check_abort()
    if np.isinf(costs).any():
        costs = np.minimum(
            costs, price(study, pricer(study.scenarios, np.array([start.plan]), None))[0]
        )
    solved = plans[plans[:, 0] >= 0]
    share = np.bincount(solved.ravel(), minlength=len(study.network.sites)) / max(1, len(solved))
    bounds = np.where(proves(bounds, costs), costs, bounds)
    return Ideal(study.setup(goal), costs, bounds, share, goal.gap, len(waiting))


def _enough(costs: Floats, goal: Goal) -> Floats:
    return costs * (1 - goal.gap) * (1 - 1e-6)


def _stage(study: Study, goal: Goal, hint: Hint | None, waiting: Ints) -> Stage:
    scenarios, solver, jobs = study.scenarios, study.settings.solver, study.work.runner.jobs
    listing = solver == "auto" and can_list(scenarios.shape, goal) and scenarios.shape[0]
    width = scenarios.width if listing else min(scenarios.width, 8)
    blocks = [waiting[part.start : part.stop] for part in scenarios.blocks(len(waiting), width)]
    if listing:
        plans = np.array(list(all_plans(scenarios.shape[1], goal)))
        return Stage(_TITLE, _list_block, (scenarios, plans), blocks)
    return Stage(_TITLE, _solve_block, _Job(scenarios, goal, solver, hint, waiting, jobs), blocks)


def _list_block(shared: tuple[Scenarios, Ints], block: Ints, stop: Stop) -> Arrays:
    scenarios, plans = shared
    costs = Adaptive(plans).price(scenarios, block)
    least = costs.min(axis=0)
    return least, least, plans[costs.argmin(axis=0)]


def _solve_block(job: _Job, block: Ints, stop: Stop) -> Arrays:
    scenarios, goal = job.scenarios, job.goal
    costs, bounds = np.full(len(block), np.inf), np.zeros(len(block))
    plans = np.zeros((len(block), goal.p), np.int32)
    left = len(job.waiting) - int(np.searchsorted(job.waiting, block[0]))
    for k, (weights, lengths) in enumerate([] if stop else scenarios.each(block)):
        if stop:
            break
        hint = job.hint and job.hint.scaled(weights / scenarios.mean_weights)
        # Most scenarios need far less than an even share of the time, so each may take twice that.
        with stop.after(stop.remaining * 2 * job.jobs / (left - k)) as own:
            scenario = scenarios.geometry.costs(weights, lengths)
            solution = best_plans(scenario, goal, own, solver=job.solver, hint=hint)
        if solution.plans:
            costs[k], bounds[k], plans[k] = solution.values[0], solution.bound, solution.plans[0]
    return costs, bounds, plans
