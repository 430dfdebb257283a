"""Run the paper's Algorithm 1: solve every scenario as a p-median of its own.

The least costs make up the *ideal* chance distribution. Scenarios are solved in *blocks*, and a
*pass* goes once over all the blocks that are waiting. Costs are kept as an *excess* over the
*floor*, which the clients would pay even with every site open.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import allocate
from urpm.chance.floor import Floor, floor_of
from urpm.chance.ideal import Optima, find_optima, find_optima_among
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.network import Links
from urpm.model.rules import AUTO
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.search.first_plan import rescale_start
from urpm.pipeline.stages.screened_ideal import screen_block
from urpm.results.plan_table import PlanTable
from urpm.results.records import Ideal
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import ROWS_TOGETHER
from urpm.solvers.enumeration import Enumeration, all_plans
from urpm.solvers.flows import TRACE_COST
from urpm.solvers.goal import Goal
from urpm.solvers.screening.solver import ScenarioScreening, Screening
from urpm.solvers.solution import Solution, WarmStart, pad_plan, proves
from urpm.solvers.solver import Solver

_TITLE = "Solving each scenario"
_PASSES = 3  # under a time limit, later ones return to the scenarios that were cut short
_SLACK = 1e-6  # a bound this far short of the gap has reached it; SCIP's are no more exact
_NO_PLAN = -1  # fills the row of sites of a scenario that has no plan yet

# Small problems go many to a block, to spread Python's overhead, and large ones go singly.
_WIDEST_BLOCK = 32  # scenarios
_BLOCK_NUMBERS = 500_000  # that the solves of one block may hold together
_WIDEST_SLOW_BLOCK = 8  # under capacities, where a solve may take a hundred times as long
_TOGETHER_NUMBERS = 4_000_000  # a solve's size, up to which scenarios may share their path searches
_ENUMERATED_PAIRS = 10**8  # with more, trying every plan on a block would outlast a time limit


class StandIn(NamedTuple):
    """The costs of known plans, which stand in for the ideal's in scenarios that go unsolved."""

    floor: Floor
    excess: Floats  # [scenario] infinite where no plan is known


class _Shared(NamedTuple):
    """What every block of a pass is given."""

    scenarios: Scenarios
    solver: Solver
    goal: Goal
    start: WarmStart | None
    waiting: Ints  # the scenarios of this pass, among which any time limit is shared
    threads: int


def ideal_distribution(
    problem: Problem, context: Context, start: WarmStart | None, stand_in: StandIn
) -> Ideal:
    """Solve each scenario that `stand_in` has a cost for, and return the ideal on those."""
    all_scenarios = np.arange(len(stand_in.excess))
    optima, unsolved_count = solve_scenarios(problem, context, start, stand_in, all_scenarios)
    return Ideal(
        setup=problem.setup,
        floor=stand_in.floor,
        excess=optima.excess,
        excess_bounds=optima.bounds,
        open_share=_open_shares(optima.plans, len(problem.network.sites)),
        gap=problem.settings.ideal_gap,
        cut_short=unsolved_count if problem.settings.time_limit else 0,
    )


def ideal_of_one_scenario(problem: Problem, table: PlanTable) -> Ideal:
    """Return the ideal of a problem in which nothing varies, which is the cost of its best plan.

    Its bound is left at 0, to be raised to the search's own when the plans are ranked.
    """
    is_open = np.isin(np.arange(len(problem.network.sites)), table.sites_of(0))
    return Ideal(
        setup=problem.setup,
        floor=table.floor,
        excess=table.excess[0],
        excess_bounds=np.zeros(1),
        open_share=is_open.astype(float),
        gap=problem.settings.ideal_gap,
        cut_short=0,
    )


def stand_in_from_first_plan(problem: Problem, context: Context, first_plan: Solution) -> StandIn:
    """Return one plan's costs, on as many scenarios as there is time to evaluate it on.

    That pass also finds each scenario's floor. It is skipped where there is no floor and no time
    limit, since every scenario will then be solved.
    """
    scenarios = problem.scenarios
    if not (problem.settings.time_limit or scenarios.has_floor):
        no_floor = floor_of(scenarios, np.zeros(scenarios.count))
        return StandIn(no_floor, np.full(scenarios.count, np.inf))
    plans = np.array(first_plan.plans[:1])
    flows = first_plan.flows[:1] if first_plan.flows else None
    allocation = allocate("adaptive", scenarios, plans, scenarios.costs_at_means, flows)
    with time_budget.STAND_IN.of(context.stop) as enough:
        floor, excess = evaluate(context, scenarios, allocation, enough)
    return StandIn(floor, excess[0])


def solve_scenarios(
    problem: Problem, context: Context, start: WarmStart | None, stand_in: StandIn, waiting: Ints
) -> tuple[Optima, int]:
    """Solve the `waiting` scenarios. Return the optima, and how many did not reach the gap.

    The optima cover all the scenarios of `stand_in`. Those that are not solved keep its excess,
    with a bound of 0 and no plan.
    """
    if not (start and start.capacities_bind):  # or else only the capacitated search is needed
        context.search_loader.load(problem, problem.scenarios.count)
    goal = replace(problem.goal, top=1, gap=problem.settings.ideal_gap)
    solver = problem.solver(goal, problem.scenarios.count)
    threads = context.executor.runner.jobs
    count = len(stand_in.excess)
    plan_width = goal.p or problem.scenarios.shape[1]
    no_plans = np.full((count, plan_width), _NO_PLAN, np.int32)
    best = Optima(stand_in.excess.copy(), np.zeros(count), no_plans)
    is_finished = np.zeros(count, bool)
    for _ in range(_PASSES):
        shared = _Shared(problem.scenarios, solver, goal, start, waiting, threads)
        work = _with_checkpoint_key(_solving_pass(shared), shared, stand_in.floor)
        work = work._replace(key=f"{work.key}{problem.rulebook.checkpoint_suffix}")
        answers = context.executor.collect(work, context.stop)  # fewer than the blocks if stopped
        for block, answer in zip(work.blocks, answers, strict=False):
            is_finished[block] |= _is_finished(answer, goal)
            _keep_better(best, block, _optima_in(answer), goal)
        needs_no_more = is_finished | _reaches_gap(best, goal)
        waiting = waiting[~needs_no_more[waiting]]
        if context.stop or not len(waiting) or not problem.settings.time_limit:
            break
    context.check_abort()
    bounds = np.where(proves(best.bounds, best.excess), best.excess, best.bounds)
    return Optima(best.excess, bounds, best.plans), len(waiting)


def _open_shares(plans: Ints, site_count: int) -> Floats:
    """Return for each real site the share of the scenarios with a plan whose plan opens it."""
    plans = plans[plans[:, 0] != _NO_PLAN]
    opened = plans[np.diff(plans, prepend=-1) > 0]  # a short plan repeats its last site
    return np.bincount(opened, minlength=site_count)[:site_count] / max(1, len(plans))


def _keep_better(best: Optima, block: Ints, new: Optima, goal: Goal) -> None:
    """Update `best`, in place, with what was found for the scenarios of one block.

    A scenario that reached the gap takes its solve's own cost, even if the stand-in's was less, so
    that the ideal does not depend on which plans happened to be known.
    """
    known_excess = best.excess[block]
    had_no_plan = best.plans[block, 0] == _NO_PLAN
    takes_plan = np.isfinite(new.excess) & ((new.excess <= known_excess) | had_no_plan)
    best.plans[block[takes_plan]] = new.plans[takes_plan]
    least_excess = np.minimum(new.excess, known_excess)
    best.excess[block] = np.where(_reaches_gap(new, goal), new.excess, least_excess)
    best.bounds[block] = np.maximum(best.bounds[block], new.bounds)


def _reaches_gap(optima: Optima, goal: Goal) -> Flags:
    return optima.bounds >= optima.excess * (1 - goal.gap) * (1 - _SLACK) - TRACE_COST


def _optima_in(answer: Arrays) -> Optima:
    excess, bounds, plans, *_ = answer
    return Optima(excess, bounds, plans)


def _is_finished(answer: Arrays, goal: Goal) -> Flags:
    """Flag the scenarios of a block's answer that would gain nothing from being solved again.

    Under capacities the gap may be out of reach, so the answer has a fourth array, which flags the
    scenarios whose solves no time limit cut short.
    """
    reaches_gap = _reaches_gap(_optima_in(answer), goal)
    if len(answer) == len(Optima._fields):
        return reaches_gap
    had_whole_effort: Flags = answer[-1]
    return reaches_gap | had_whole_effort


def _solving_pass(shared: _Shared) -> Pass:
    """Return the pass that solves the waiting scenarios, in blocks that suit the problem's size."""
    scenarios = shared.scenarios
    goal = shared.goal
    method = shared.solver.method
    clients, sites = scenarios.shape
    if 0 < clients * sites <= _ENUMERATED_PAIRS and isinstance(method, Enumeration):
        plans = np.array([pad_plan(plan, goal.p or sites) for plan in all_plans(sites, goal)])
        return Pass(_TITLE, _enumerate_block, (scenarios, plans), scenarios.blocks(shared.waiting))

    plan_size = goal.p or (len(shared.start.plan) if shared.start else 1)
    distance = scenarios.network.distance
    # About how many numbers one solve holds: a few for each client's nearby sites, and the lengths.
    numbers = 4 * clients * (sites // plan_size + 2) + distance.lengths.size
    width = max(1, min(_WIDEST_BLOCK, _BLOCK_NUMBERS // max(1, numbers)))
    if isinstance(method, Screening):
        return _screening_pass(shared, piece_size=width)
    stored_piece_size = None
    if goal.capacities:
        width = min(width, _WIDEST_SLOW_BLOCK)
    elif isinstance(distance, Links) and clients > sites and numbers <= _TOGETHER_NUMBERS:
        # The scenarios of a block share their searches of the graph, so blocks are made wider. A
        # checkpoint still keeps them in pieces of the usual width.
        stored_piece_size = width
        width = _width_that_fills_searches(stored_piece_size)
    return Pass(
        _TITLE,
        _solve_block,
        shared,
        scenarios.blocks(shared.waiting, width),
        is_final=lambda answer: _is_finished(answer, goal).all(),
        stored_piece_size=stored_piece_size,
    )


def _screening_pass(shared: _Shared, piece_size: int) -> Pass:
    """Return the pass that screens the waiting scenarios. A checkpoint keeps them in pieces.

    Where it can, a block is one of the sample's own, whose distances may be remembered.
    """
    scenarios = shared.scenarios
    assert shared.start is not None
    screening = ScenarioScreening.near(scenarios.costs_at_means, shared.goal, shared.start)
    clients, sites = scenarios.shape
    widest = min(len(scenarios.blocks()[0]), _BLOCK_NUMBERS // (clients * sites))
    return Pass(
        _TITLE,
        screen_block,
        (scenarios, screening),
        scenarios.blocks(shared.waiting, piece_size * max(1, widest // piece_size)),
        is_final=lambda answer: _is_finished(answer, shared.goal).all(),
        stored_piece_size=piece_size,
    )


def _width_that_fills_searches(piece_size: int) -> int:
    """Return a block width of whole pieces that leaves few places empty in shared searches.

    One search of a graph carries up to `ROWS_TOGETHER` scenarios.
    """
    if piece_size >= ROWS_TOGETHER:
        return piece_size
    if ROWS_TOGETHER % piece_size == 0:
        return ROWS_TOGETHER
    return 2 * ROWS_TOGETHER // piece_size * piece_size


def _with_checkpoint_key(work: Pass, shared: _Shared, floor: Floor) -> Pass:
    """Return the pass with the name under which a checkpoint keeps its blocks.

    The first release kept whole costs. Where there is a floor, those differ from the excess, so
    they have another name and are converted when they are read.
    """
    p = shared.goal.p
    if not shared.scenarios.has_floor:
        return work._replace(key=f"ideal-p{p or AUTO}")
    released_form = (f"ideal-p{p}", partial(_subtract_floor, floor))
    return work._replace(key=f"excess-p{p or AUTO}", released_form=released_form)


def _subtract_floor(floor: Floor, block: Ints, answer: Arrays) -> Arrays:
    """Turn a block's whole costs and bounds into their excess over the floor."""
    costs, bounds, plans = answer
    block_floor = floor.base + floor.drift[block]
    return np.maximum(costs - block_floor, 0.0), np.maximum(bounds - block_floor, 0.0), plans


def _enumerate_block(shared: tuple[Scenarios, Ints], block: Ints, stop: Stop) -> Arrays:
    """Return the optima of a block's scenarios, found by trying every plan."""
    scenarios, plans = shared
    return find_optima_among(scenarios, scenarios.draw(block), plans)


def _solve_block(shared: _Shared, block: Ints, stop: Stop) -> Arrays:
    """Return the optima of a block's scenarios.

    Under capacities a fourth array follows, which says whether the block ended before `stop` did.
    """
    scenarios, solver, goal, start, waiting, threads = shared
    plan_width = goal.p or scenarios.shape[1]
    if stop:
        return Optima.unsolved(len(block), plan_width)
    draw = scenarios.draw(block)
    starts = rescale_start(start, scenarios, draw) if start else None
    scenarios_left = len(waiting) - int(np.searchsorted(waiting, block[0]))
    seconds = time_budget.hard_scenario_seconds(stop, scenarios_left, threads)
    solve = partial(solver.solve_each, goal=goal, stop=stop, starts=starts, seconds=seconds)
    optima = find_optima(scenarios, draw, plan_width, solve)
    if not goal.capacities:
        return optima
    had_whole_effort = np.full(len(block), not stop)
    return (*optima, had_whole_effort)
