"""Algorithm 1: the ideal chance distribution, from one p-median solve for each scenario."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.chance.pricing import Adaptive, price, pricer
from urpm.chance.records import Ideal
from urpm.chance.study import Study
from urpm.median.costs import Costs
from urpm.median.solution import Goal, Hint, Solution, proves
from urpm.median.solve import all_plans, best_plans, can_list
from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.runs.work import Stage
from urpm.scenarios.geometry import Lengths, weigh
from urpm.scenarios.scenarios import Scenarios, one_by_one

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
    width = scenarios.width if listing else _width(scenarios, goal)
    blocks = [waiting[part.start : part.stop] for part in scenarios.blocks(len(waiting), width)]
    if listing:
        plans = np.array(list(all_plans(scenarios.shape[1], goal)))
        return Stage(_TITLE, _list_block, (scenarios, plans), blocks)
    return Stage(_TITLE, _solve_block, _Job(scenarios, goal, solver, hint, waiting, jobs), blocks)


def _width(scenarios: Scenarios, goal: Goal) -> int:
    """Small problems go many to a block, to spread Python's overhead; large ones go singly."""
    clients, sites = scenarios.shape
    held = 4 * clients * (sites // goal.p + 2) + scenarios.network.distance.lengths.size
    return max(1, min(32, 500_000 // max(1, held)))


def _list_block(shared: tuple[Scenarios, Ints], block: Ints, stop: Stop) -> Arrays:
    scenarios, plans = shared
    costs = Adaptive(plans).price(scenarios, block)
    least = costs.min(axis=0)
    return least, least, plans[costs.argmin(axis=0)]


def _solve_block(job: _Job, block: Ints, stop: Stop) -> Arrays:
    scenarios, goal = job.scenarios, job.goal
    costs, bounds = np.full(len(block), np.inf), np.zeros(len(block))
    plans = np.zeros((len(block), goal.p), np.int32)
    if stop:
        return costs, bounds, plans
    weights, lengths = scenarios.weights(block), scenarios.lengths(block)
    problems = [scenarios.geometry.costs(*values) for values in one_by_one(weights, lengths)]
    # Most blocks need far less than an even share of the time, so each may take twice that.
    left = len(job.waiting) - int(np.searchsorted(job.waiting, block[0]))
    with stop.after(stop.remaining * 2 * job.jobs * len(block) / left) as own:
        solutions = _solve_all(job, problems, _hints(job, weights, lengths), own)
    for k, solution in enumerate(solutions):
        bounds[k] = solution.bound if solution.bound < np.inf else 0.0
        if solution.plans:
            costs[k], plans[k] = solution.values[0], solution.plans[0]
    return costs, bounds, plans


def _hints(job: _Job, weights: Floats, lengths: Lengths) -> Hint | None:
    """The hint, rescaled to each scenario by its weights and by how the hint's plan fares."""
    if job.hint is None:
        return None
    factor = weights / job.scenarios.mean_weights[:, None]
    now = weigh(weights, job.scenarios.geometry.nearest(lengths, job.hint.plan)).sum(axis=0)
    before = (job.hint.served[:, None] * factor).sum(axis=0)
    factor *= np.divide(now, before, out=np.ones(len(now)), where=(before > 0) & (now < np.inf))
    return job.hint.scaled(factor.T.copy())


def _solve_all(job: _Job, problems: list[Costs], hints: Hint | None, stop: Stop) -> list[Solution]:
    if hints is None:
        return [best_plans(costs, job.goal, stop, solver=job.solver) for costs in problems]
    from urpm.median.similar import solve_similar

    return solve_similar(problems, job.goal, hints, stop)
