"""Algorithm 1: the ideal chance distribution, from one p-median solve for each scenario."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.chance.distributions import Adaptive, price, pricer
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.problem import Study
from urpm.pipeline.sample import rescaled
from urpm.results.records import Ideal
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.runs.work import Stage
from urpm.scenarios.scenarios import Scenarios, one_by_one
from urpm.solvers.choice import choose_solver
from urpm.solvers.enumeration import Enumeration, all_plans
from urpm.solvers.solution import Goal, WarmStart, proves

_TITLE = "Solving each scenario"


class _Job(NamedTuple):
    scenarios: Scenarios
    goal: Goal
    solver: str
    hint: WarmStart | None
    waiting: Ints
    """The scenarios of this pass, among which any time limit is shared."""
    jobs: int


class Solved(NamedTuple):
    costs: Floats
    bounds: Floats
    plans: Ints
    """-1 throughout for a scenario with no plan."""
    cut_short: int


def ideal_distribution(study: Study, goal: Goal, stop: Stop, known: Floats | None = None) -> Ideal:
    """`known` holds some plan's costs, which stand in for scenarios that time leaves unsolved."""
    with stop.after(stop.remaining / 4) as brief:
        fallback = pricer(study.scenarios, np.array([study.start(goal, brief).plan]), None)
    if known is None and study.settings.time_limit:
        with stop.after(stop.remaining / 3) as enough:
            known = price(study, fallback, enough)[0]
        study.count = len(known)
    known = np.full(study.count, np.inf) if known is None else known
    costs, bounds, plans, cut_short = solve_scenarios(
        study, goal, np.arange(study.count), stop, known
    )
    plans = plans[plans[:, 0] >= 0]
    share = np.bincount(plans.ravel(), minlength=len(study.network.sites)) / max(1, len(plans))
    return Ideal(study.setup(goal), costs, bounds, share, study.settings.ideal_gap, cut_short)


def solve_scenarios(study: Study, goal: Goal, waiting: Ints, stop: Stop, known: Floats) -> Solved:
    """Solve the `waiting` scenarios. The others keep their `known` costs, and a bound of 0."""
    goal = replace(goal, top=1, gap=study.settings.ideal_gap)
    costs, bounds = known.copy(), np.zeros(study.count)
    plans, hint = np.full((study.count, goal.p), -1, np.int32), study.start(goal, stop).hint
    for _ in range(3):  # a later pass spends any time left on the scenarios that were cut short
        stage = _stage(study, goal, hint, waiting)
        for ks, (cost, bound, plan) in zip(
            stage.blocks, study.work.collect(stage, stop), strict=False
        ):
            better = np.isfinite(cost) & ((cost <= costs[ks]) | (plans[ks, 0] < 0))
            plans[ks[better]] = plan[better]
            costs[ks] = np.where(bound >= _enough(cost, goal), cost, np.minimum(cost, costs[ks]))
            bounds[ks] = np.maximum(bounds[ks], bound)
        waiting = waiting[bounds[waiting] < _enough(costs[waiting], goal)]
        if stop or not len(waiting) or not study.settings.time_limit:
            break
    study.check_abort()
    return Solved(costs, np.where(proves(bounds, costs), costs, bounds), plans, len(waiting))


def _enough(costs: Floats, goal: Goal) -> Floats:
    return costs * (1 - goal.gap) * (1 - 1e-6)


def _stage(study: Study, goal: Goal, hint: WarmStart | None, waiting: Ints) -> Stage:
    scenarios, solver, jobs = study.scenarios, study.settings.solver, study.work.runner.jobs
    listing = (
        solver == "auto"
        and isinstance(choose_solver("auto", scenarios.shape, goal), Enumeration)
        and scenarios.shape[0]
    )
    width = scenarios.width if listing else _width(scenarios, goal)
    blocks, key = scenarios.split(waiting, width), f"ideal-p{goal.p}"
    if listing:
        plans = np.array(list(all_plans(scenarios.shape[1], goal)))
        return Stage(_TITLE, _list_block, (scenarios, plans), blocks, key)
    job = _Job(scenarios, goal, solver, hint, waiting, jobs)
    return Stage(
        _TITLE,
        _solve_block,
        job,
        blocks,
        key,
        lambda done: (done[1] >= _enough(done[0], goal)).all(),
    )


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
    if job.hint is None:
        solutions = [
            choose_solver(job.solver, own.shape, goal).best_plans(own, goal, stop)
            for own in problems
        ]
    else:
        from urpm.solvers.lagrangian.similar import solve_similar

        # Few scenarios are hard, so one that is may take several times its share of the time.
        left = len(job.waiting) - int(np.searchsorted(job.waiting, block[0]))
        hints = rescaled(job.hint, scenarios, weights, lengths)
        solutions = solve_similar(problems, goal, hints, stop, stop.remaining * 4 * job.jobs / left)
    for k, solution in enumerate(solutions):
        bounds[k] = solution.bound if solution.bound < np.inf else 0.0
        if solution.plans:
            costs[k], plans[k] = solution.values[0], solution.plans[0]
    return costs, bounds, plans
