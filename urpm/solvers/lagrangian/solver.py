"""The compiled search, as a `Solver`."""

from collections.abc import Sequence

from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs
from urpm.solvers.lagrangian.search import Search
from urpm.solvers.lagrangian.similar import solve_similar
from urpm.solvers.solution import Goal, Solution, WarmStart
from urpm.solvers.solver import Solver, Watcher


class Lagrangian(Solver):
    takes_warm_starts = True

    def best_plans(
        self,
        costs: Costs,
        goal: Goal,
        stop: Stop,
        *,
        start: WarmStart | None = None,
        move_on: Stop | None = None,
        watch: Watcher | None = None,
    ) -> Solution:
        search = Search(costs, goal, start)
        if watch:
            watch(search)
        if goal.top > 1:
            search.run(1, goal.gap, stop if move_on is None else move_on)
        return search.run(goal.top, goal.gap, stop)

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart]:
        search = Search(costs, goal)
        solution = search.run(1, 1e-4, stop, branch=False)
        if not solution.plans:
            solution = search.run(1, 0.5, stop)
        return solution, search.hint()

    def solve_each(
        self,
        problems: Sequence[Costs],
        goal: Goal,
        stop: Stop,
        starts: WarmStart | None,
        seconds: float,
    ) -> list[Solution]:
        if starts is None:
            return super().solve_each(problems, goal, stop, starts, seconds)
        return solve_similar(problems, goal, starts, stop, seconds)
