"""The compiled search, as a `Solver`."""

from dataclasses import replace

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.costs import ROWS_TOGETHER, Costs, rows_of_scenarios
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.column_generation.search import ColumnSearch, suits_columns
from urpm.solvers.lagrangian.search import Search, attempt_limits
from urpm.solvers.lagrangian.starts import big_m_of, positive_limit
from urpm.solvers.lagrangian.tree.batch import attempt, new_batch
from urpm.solvers.lagrangian.tree.branch_and_bound import TREE_BOUND
from urpm.solvers.lagrangian.tree.pool import pooled_plan
from urpm.solvers.rows import Rows
from urpm.solvers.solution import Solution, WarmStart, proves
from urpm.solvers.solver import Guidance, Solver, less_common_cost

_NOTHING = Solution([], [], 0.0, 0.0)


def new_search(costs: Costs, goal: Goal, start: WarmStart | None = None) -> Search | ColumnSearch:
    if suits_columns(costs, goal, start):
        return ColumnSearch(costs, goal, start)
    return Search(costs, goal, start)


class Lagrangian(Solver):
    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        (start, move_on, watch), (costs, common) = guidance, less_common_cost(costs, goal)
        search = new_search(costs, goal, start)
        if watch:
            watch(search, common)
        if goal.top > 1:
            search.run(1, goal.gap, stop if move_on is None else move_on)
        return search.run(goal.top, goal.gap, stop).plus(common)

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart]:
        costs, common = less_common_cost(costs, goal)
        search = new_search(costs, goal)
        solution = search.run(1, params.FIRST_PLAN_GAP, stop, branch=False)
        if not solution.plans:
            solution = search.run(1, params.ANY_PLAN_GAP, stop)
        return solution.plus(common), search.warm_start()

    def solve_each(
        self, each: list[Costs], goal: Goal, stop: Stop, starts: WarmStart | None, seconds: float
    ) -> list[Solution]:
        if starts is None:
            return super().solve_each(each, goal, stop, starts, seconds)
        discounted = [less_common_cost(costs, goal) for costs in each]
        each = [own.costs for own in discounted]
        if suits_columns(each[0], goal, starts):
            solutions = [_NOTHING] * len(each)
        else:
            solutions = _brief_attempts(each, goal, starts, stop)
        for k, first in enumerate(solutions):
            if stop or (first.plans and proves(first.bound, first.values[0] * (1 - goal.gap))):
                continue
            plan = np.array(first.plans[0]) if first.plans else starts.plan
            limit = params.RETRY_MARGIN * starts.row_limit[k]
            start = starts.for_problem(k)._replace(plan=plan, row_limit=limit)
            with stop.after(seconds) as own:
                second = new_search(each[k], goal, start).run(1, goal.gap, own)
            solutions[k] = replace(second, bound=max(first.bound, second.bound))
        return [found.plus(own.common) for found, own in zip(solutions, discounted, strict=True)]


def _brief_attempts(each: list[Costs], goal: Goal, starts: WarmStart, stop: Stop) -> list[Solution]:
    """One attempt on each, with no widening: most end proven, and all with a valid bound."""
    big_m = max(map(big_m_of, each))
    limits = np.minimum(positive_limit(starts.row_limit, starts.multiplier, big_m), big_m)
    cut = [np.minimum(limit, costs.ceiling) for costs, limit in zip(each, limits, strict=True)]
    rows: list[Rows] = []
    while len(rows) < len(each) and not stop:
        group = slice(len(rows), len(rows) + ROWS_TOGETHER)
        rows += rows_of_scenarios(each[group], cut[group])
    if stop:
        return [_NOTHING] * len(each)
    opening = np.tile(starts.opening, (len(rows), 1))
    own = starts._replace(multiplier=starts.multiplier.copy(), opening=opening)
    batch, plans = (
        new_batch(each, rows, goal, own, big_m, False),
        starts.plan[None].astype(np.uint32),
    )
    attempt(batch, plans, attempt_limits(0, params.BRIEF_WORK), stop.flag)
    pools, solutions = batch.pools, []
    for k, rest in enumerate(batch.stats[:, TREE_BOUND].tolist()):
        plan, value = pooled_plan(pools, k, 0), float(pools.values[k, 0])
        if value < big_m and not pools.pays_limit[k, 0]:
            solutions.append(Solution([plan], [value], min(rest, value), rest))
        else:
            solutions.append(Solution([], [], min(rest, value), rest))
    return solutions
