"""How the searches of several similar problems, such as scenarios, share a fixed work.

What counts is the sum of their *doubts*, each of which is a search's best cost less its bound. So
each gets a short first run, and the rest goes in small helpings wherever the doubt is still wide.
*Work* counts the pairs of client and site read.
"""

import math
from typing import TYPE_CHECKING

from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Solution

if TYPE_CHECKING:  # its kernels load only if there is something to search
    from urpm.solvers.capacitated.search import CapacitatedSearch


def scenario_work(goal: Goal, plan_size: int) -> float:
    """Return the work that each of many problems gets, on average, if plans have so many sites."""
    assert goal.capacities is not None
    relative_size = len(goal.capacities.load) * plan_size / params.SCENARIO_SIZE
    work: float = params.SCENARIO_WORK * max(1.0, relative_size) ** params.SCENARIO_SIZE_POWER
    if goal.service is not None:
        work *= params.SERVICE_WORK_FACTOR
    return params.SPLIT_WORK_FACTOR * work if goal.capacities.is_split else work


def share_work(
    searches: list["CapacitatedSearch"], gap: float, stop: Stop, mean_work: float
) -> list[Solution]:
    """Return each search's best plan to a relative `gap`, or the best found for `mean_work` each.

    A search that finishes with less passes some of the rest on to the others.
    """
    first_work = params.FIRST_RUN_SHARE * mean_work
    solutions = [search.run(1, gap, stop, first_work) for search in searches]
    work_left = sum(mean_work - search.work for search in searches)
    unfinished = list(range(len(searches)))
    while not stop:
        for k in [k for k in unfinished if searches[k].is_finished]:
            unfinished.remove(k)
            work_left -= (1 - params.PASSED_ON_SHARE) * max(0.0, mean_work - searches[k].work)
        if not unfinished or work_left <= 0:
            break
        k = max(unfinished, key=lambda k: _promise(solutions[k], searches[k].work))
        earlier_work = searches[k].work
        helping = params.HELPING_SHARE * max(earlier_work, first_work)
        solutions[k] = searches[k].resume(1, gap, stop, min(helping, work_left))
        work_left -= searches[k].work - earlier_work
    return solutions


def _promise(solution: Solution, work: float) -> float:
    """Return a figure for how much one more unit of work would narrow a search's doubt.

    Each doubling of a tree raises its bound by about as much as the last did, and by more where
    the doubt is wider.
    """
    doubt = solution.values[0] - solution.bound if solution.plans else math.inf
    return math.sqrt(doubt) / max(work, 1.0)
