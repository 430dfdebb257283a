"""The Lagrangian branch and bound, as a `Solver`.

One problem goes to a `Search`, or to a `ColumnSearch` if it is very large. Many similar problems,
such as scenarios, first get one brief attempt each in a single compiled call, which proves most.

An *attempt* is a branch and bound with a limit on its effort. It sees only each client's *row*: the
sites that cost it less than its *row limit*. A full search widens any rows that prove too short.
"""

from dataclasses import replace

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.costs import ROWS_TOGETHER, Costs, rows_of_scenarios
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.column_generation.search import ColumnSearch, suits_columns
from urpm.solvers.lagrangian.search import Search, attempt_limits
from urpm.solvers.lagrangian.starts import big_m_of, positive_limit
from urpm.solvers.lagrangian.tree.batch import Kernel, PlainKernel, new_batch
from urpm.solvers.lagrangian.tree.branch_and_bound import TREE_BOUND
from urpm.solvers.lagrangian.tree.pool import pooled_plan
from urpm.solvers.rows import Rows
from urpm.solvers.solution import Solution, WarmStart, proves
from urpm.solvers.solver import Guidance, Solver, subtract_common_cost

_UNSOLVED = Solution([], [], 0.0, 0.0)


def new_search(costs: Costs, goal: Goal, start: WarmStart | None = None) -> Search | ColumnSearch:
    """Return the kind of search that suits the problem's size."""
    if suits_columns(costs, goal, start):
        return ColumnSearch(costs, goal, start)
    return Search(costs, goal, start)


class Lagrangian(Solver):
    """The solver for goals that have neither capacities nor rules."""

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """Return the best plans. If several are wanted, the best one is sought alone first."""
        costs, common_cost = subtract_common_cost(costs, goal)
        search = self._new_search(costs, goal, guidance.start)
        if guidance.watch:
            guidance.watch(search, common_cost)
        if goal.top > 1:
            search.run(1, goal.gap, stop if guidance.move_on is None else guidance.move_on)
        return search.run(goal.top, goal.gap, stop).plus(common_cost)

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        """Return a plan and a warm start from the root, branching only if that finds no plan."""
        costs, common_cost = subtract_common_cost(costs, goal)
        search = self._new_search(costs, goal, None)
        solution = search.run(1, params.FIRST_PLAN_GAP, stop, branch=False)
        if not solution.plans:
            solution = search.run(1, params.ANY_PLAN_GAP, stop)
        return solution.plus(common_cost), search.warm_start()

    def solve_each(
        self,
        problems: list[Costs],
        goal: Goal,
        stop: Stop,
        starts: WarmStart | None,
        seconds: float,
    ) -> list[Solution]:
        """Return each problem's best plan, from a brief attempt and, if need be, a search."""
        if starts is None:
            return super().solve_each(problems, goal, stop, starts, seconds)
        discounted = [subtract_common_cost(costs, goal) for costs in problems]
        problems = [problem.costs for problem in discounted]
        if suits_columns(problems[0], goal, starts):
            solutions = [_UNSOLVED] * len(problems)
        else:
            solutions = _brief_attempts(
                self._kernel_for(goal, starts), problems, goal, starts, stop
            )
        for k, brief in enumerate(solutions):
            if stop or (brief.plans and proves(brief.bound, brief.values[0] * (1 - goal.gap))):
                continue
            plan = np.array(brief.plans[0]) if brief.plans else starts.plan
            wider_limit = params.RETRY_MARGIN * starts.row_limit[k]
            start = starts.for_problem(k)._replace(plan=plan, row_limit=wider_limit)
            with stop.after(seconds) as problem_stop:
                searched = self._new_search(problems[k], goal, start).run(1, goal.gap, problem_stop)
            solutions[k] = replace(searched, bound=max(brief.bound, searched.bound))
        return [
            solution.plus(problem.common_cost)
            for solution, problem in zip(solutions, discounted, strict=True)
        ]

    def _new_search(
        self, costs: Costs, goal: Goal, start: WarmStart | None
    ) -> Search | ColumnSearch:
        return new_search(costs, goal, start)

    def _kernel_for(self, goal: Goal, starts: WarmStart) -> Kernel:
        """Return the compiled search for the problems of these starts."""
        goal.require_no_constraints("The Lagrangian search")
        return PlainKernel()


def _brief_attempts(
    kernel: Kernel, problems: list[Costs], goal: Goal, starts: WarmStart, stop: Stop
) -> list[Solution]:
    """Return a solution of each problem from one short attempt, on the rows that `starts` suggests.

    Most end proven, and all have a valid bound. Rows are never widened, so a solution has no plan
    if its best one needed a site beyond them.
    """
    big_m = max(map(big_m_of, problems))
    suggested = np.minimum(positive_limit(starts.row_limit, starts.multiplier, big_m), big_m)
    row_limits = [
        np.minimum(limit, costs.ceiling) for costs, limit in zip(problems, suggested, strict=True)
    ]
    rows: list[Rows] = []
    while len(rows) < len(problems) and not stop:
        group = slice(len(rows), len(rows) + ROWS_TOGETHER)
        rows += rows_of_scenarios(problems[group], row_limits[group])
    if stop:
        return [_UNSOLVED] * len(problems)

    opening = np.tile(starts.opening, (len(rows), 1))
    warm = starts._replace(multiplier=starts.multiplier.copy(), opening=opening)
    batch = new_batch(problems, rows, goal, warm, big_m)
    start_plans = starts.plan[None].astype(np.uint32)
    kernel.attempt(batch, start_plans, attempt_limits(0, params.BRIEF_WORK), stop.flag)

    pools = batch.pools
    solutions = []
    for k, tree_bound in enumerate(batch.stats[:, TREE_BOUND].tolist()):
        cost = float(pools.values[k, 0])
        bound = min(tree_bound, cost)
        if cost < big_m and not pools.pays_limit[k, 0]:
            solutions.append(Solution([pooled_plan(pools, k, 0)], [cost], bound, tree_bound))
        else:
            solutions.append(Solution([], [], bound, tree_bound))
    return solutions
