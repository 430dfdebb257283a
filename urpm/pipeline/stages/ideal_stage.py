"""Run Algorithm 1 block by block, within the time that there is."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from urpm.chance.floor import Floor
from urpm.chance.ideal import Optima, find_optima, find_optima_among
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.network import Links
from urpm.model.rules import AUTO
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.search.first_plan import rescaled
from urpm.results.records import Ideal
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import ROWS_TOGETHER
from urpm.solvers.enumeration import Enumeration, all_plans
from urpm.solvers.flows import TRACE_COST
from urpm.solvers.goal import Goal
from urpm.solvers.solution import WarmStart, plans_as_array, proves
from urpm.solvers.solver import Solver

_TITLE = "Solving each scenario"
_PASSES = 3  # under a time limit, later ones return to the scenarios that were cut short
_SLACK = 1e-6  # a bound this far short of the gap has reached it; SCIP's are no more exact
_WIDEST_BLOCK, _BLOCK_NUMBERS = 32, 500_000
"""Small problems go many to a block, to spread Python's overhead; large ones go singly."""
_ENUMERATED_PAIRS = 10**8  # with more, trying every plan on a block would outlast a time limit
_TOGETHER_NUMBERS = 4_000_000  # up to this size, a block has room for scenarios that share searches
_SLOW_BLOCK = 8  # under capacities a solve may take a hundred times as long


class _Shared(NamedTuple):
    scenarios: Scenarios
    solver: Solver
    goal: Goal
    start: WarmStart | None
    waiting: Ints  # the scenarios of this pass, among which any time limit is shared
    threads: int


class Known(NamedTuple):
    """Some plan's excess in each scenario, which stands in for the ideal's where time is short."""

    floor: Floor
    excess: Floats


def ideal_distribution(
    problem: Problem, context: Context, start: WarmStart | None, known: Known
) -> Ideal:
    every = np.arange(len(known.excess))
    (excess, bounds, plans), unsolved = solve_scenarios(problem, context, start, known, every)
    plans = plans[plans[:, 0] >= 0]
    sites, opened = len(problem.network.sites), plans[np.diff(plans, prepend=-1) > 0]
    share = np.bincount(opened, minlength=sites)[:sites] / max(1, len(plans))
    gap, cut_short = problem.settings.ideal_gap, unsolved if problem.settings.time_limit else 0
    return Ideal(problem.setup, known.floor, excess, bounds, share, gap, cut_short)


def solve_scenarios(
    problem: Problem, context: Context, start: WarmStart | None, known: Known, waiting: Ints
) -> tuple[Optima, int]:
    """Solve the `waiting` scenarios, and count those that did not reach the gap.

    The others keep their `known` excess, a bound of 0, and -1 for each site of their plan.
    """
    goal = replace(problem.goal, top=1, gap=problem.settings.ideal_gap)
    solver, threads, stop = problem.solver(goal), context.executor.runner.jobs, context.stop
    costs, bounds = known.excess.copy(), np.zeros(len(known.excess))
    plans = np.full((len(costs), goal.p or problem.scenarios.shape[1]), -1, np.int32)
    is_done = np.zeros(len(costs), bool)
    for _ in range(_PASSES):
        work = _pass(_Shared(problem.scenarios, solver, goal, start, waiting, threads))
        if problem.scenarios.has_floor:
            former = f"ideal-p{goal.p}", partial(_less_floor, known.floor)
            work = work._replace(key=f"excess-p{goal.p or AUTO}", released_form=former)
        for ks, arrays in zip(work.blocks, context.executor.collect(work, stop), strict=False):
            new = Optima(*arrays[:3])
            is_done[ks] |= _is_done(arrays, goal)
            better = np.isfinite(new.excess) & ((new.excess <= costs[ks]) | (plans[ks, 0] < 0))
            plans[ks[better]] = new.plans[better]
            costs[ks] = np.where(
                _is_solved(new, goal), new.excess, np.minimum(new.excess, costs[ks])
            )
            bounds[ks] = np.maximum(bounds[ks], new.bounds)
        waiting = waiting[~(is_done | _is_solved((costs, bounds, plans), goal))[waiting]]
        if stop or not len(waiting) or not problem.settings.time_limit:
            break
    context.check_abort()
    return Optima(costs, np.where(proves(bounds, costs), costs, bounds), plans), len(waiting)


def _less_floor(floor: Floor, block: Ints, arrays: Arrays) -> Arrays:
    """A block of whole costs, as checkpoints held them before there were floors."""
    (costs, bounds, plans), below = arrays, floor.base + floor.drift[block]
    return np.maximum(costs - below, 0.0), np.maximum(bounds - below, 0.0), plans


def _is_solved(optima: Arrays, goal: Goal) -> Flags:
    costs, bounds, _ = optima
    return bounds >= costs * (1 - goal.gap) * (1 - _SLACK) - TRACE_COST


def _is_done(arrays: Arrays, goal: Goal) -> Flags:
    """Under capacities, a fourth array marks the scenarios that had their whole effort."""
    return _is_solved(arrays[:3], goal) | (arrays[3] if len(arrays) > 3 else False)


def _pass(shared: _Shared) -> Pass:
    scenarios, goal, key = shared.scenarios, shared.goal, f"ideal-p{shared.goal.p or AUTO}"
    clients, sites = scenarios.shape
    if 0 < clients * sites <= _ENUMERATED_PAIRS and isinstance(shared.solver, Enumeration):
        listed = scenarios, plans_as_array(all_plans(sites, goal))
        return Pass(_TITLE, _enumerate_block, listed, scenarios.blocks(shared.waiting), key)
    size = goal.p or (len(shared.start.plan) if shared.start else 1)
    numbers = 4 * clients * (sites // size + 2) + scenarios.network.distance.lengths.size
    width = max(1, min(_WIDEST_BLOCK, _BLOCK_NUMBERS // max(1, numbers)))
    width, piece = min(width, _SLOW_BLOCK) if goal.capacities else width, None
    is_searched_together = isinstance(scenarios.network.distance, Links) and clients > sites
    if is_searched_together and not goal.capacities and numbers <= _TOGETHER_NUMBERS:
        width, piece = _filling_width(width), width
    blocks = scenarios.blocks(shared.waiting, width)
    work = Pass(_TITLE, _solve_block, shared, blocks, key, lambda own: _is_done(own, goal).all())
    return work._replace(stored_piece_size=piece)


def _filling_width(piece: int) -> int:
    """Whole pieces that leave few places empty in the searches that scenarios share."""
    if piece >= ROWS_TOGETHER:
        return piece
    return ROWS_TOGETHER if ROWS_TOGETHER % piece == 0 else 2 * ROWS_TOGETHER // piece * piece


def _enumerate_block(shared: tuple[Scenarios, Ints], block: Ints, stop: Stop) -> Arrays:
    scenarios, plans = shared
    return find_optima_among(scenarios, scenarios.draw(block), plans)


def _solve_block(shared: _Shared, block: Ints, stop: Stop) -> Arrays:
    scenarios, solver, goal, start, waiting, threads = shared
    width = goal.p or scenarios.shape[1]
    if stop:
        return Optima.unsolved(len(block), width)
    draw = scenarios.draw(block)
    starts = start and rescaled(start, scenarios, draw)
    left = len(waiting) - int(np.searchsorted(waiting, block[0]))
    seconds = time_budget.hard_scenario_seconds(stop, left, threads)
    solve = partial(solver.solve_each, goal=goal, stop=stop, starts=starts, seconds=seconds)
    optima = find_optima(scenarios, draw, width, solve)
    return (*optima, np.full(len(block), not stop)) if goal.capacities else optima
