"""Solve a p-median by whichever route suits it."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs
from urpm.solvers.solution import Goal, Plan, Solution, WarmStart, best_of


class Running(Protocol):
    """A search as another thread may see it."""

    @property
    def gap(self) -> float: ...

    @property
    def best(self) -> Plan: ...


def best_plans(
    costs: Costs,
    goal: Goal,
    stop: Stop,
    *,
    solver: str = "auto",
    hint: WarmStart | None = None,
    watch: Callable[[Running], None] | None = None,
) -> Solution:
    """The best plans, proven unless `goal.gap` or `stop` ends the search early."""
    if not costs.shape[0]:
        plans = list(itertools.islice(all_plans(costs.shape[1], goal), goal.top))
        return Solution(plans, [0.0] * len(plans), 0.0, 0.0)
    if solver == "mip":
        from urpm.solvers.mip.program import solve_p2

        return solve_p2(costs, goal, stop)
    if can_list(costs.shape, goal):
        return _price_all(costs, goal, stop)
    from urpm.solvers.lagrangian.search import Search

    search = Search(costs, goal, hint)
    if watch:
        watch(search)
    if goal.top == 1:
        return search.run(1, goal.gap, stop)
    with stop.after(0.9 * stop.remaining) as first:  # the best plan matters more than the rest
        search.run(1, goal.gap, first)
    return search.run(goal.top, goal.gap, stop)


def first_look(
    costs: Costs, goal: Goal, stop: Stop, solver: str
) -> tuple[Solution, WarmStart | None]:
    """A good plan, and a warm start for problems like this one, from the root node if it can."""
    if solver == "mip" or can_list(costs.shape, goal):
        return best_plans(costs, goal, stop, solver=solver), None
    from urpm.solvers.lagrangian.search import Search

    search = Search(costs, goal)
    solution = search.run(1, 1e-4, stop, branch=False)
    if not solution.plans:
        solution = search.run(1, 0.5, stop)
    return solution, search.hint()


def can_list(shape: tuple[int, int], goal: Goal) -> bool:
    """Whether pricing every plan is quicker than a search, which also has to be compiled."""
    return not shape[0] or goal.plan_count(shape[1]) <= max(300, goal.top, shape[1])


def all_plans(sites: int, goal: Goal) -> Iterator[Plan]:
    new = goal.p - len(goal.existing)
    for chosen in itertools.combinations(goal.free_sites(sites).tolist(), new):
        yield tuple(sorted(goal.existing + chosen))


def _price_all(costs: Costs, goal: Goal, stop: Stop) -> Solution:
    known: dict[Plan, float] = {}
    for plan in all_plans(costs.shape[1], goal):
        if stop and len(known) >= 300:
            return best_of(known, goal.top, 0.0, 0.0)
        known[plan] = float(costs.serve(np.array(plan)).sum())
    return best_of(known, goal.top, 0.0, math.inf)
