"""The capacitated search, as a `Solver`. If the best plans without capacities fit, they stand."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.costs import Costs
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Solution, WarmStart
from urpm.solvers.solver import Guidance, Solver, less_common_cost

if TYPE_CHECKING:  # its kernels load only if the capacities bind
    from urpm.solvers.capacitated.search import CapacitatedSearch


@dataclass(frozen=True)
class Capacitated(Solver):
    plain: Solver  # for the same problem without capacities

    longest_list = 40  # each plan needs a proof of its own allocation

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        (costs, common), (start, move_on, watch) = less_common_cost(costs, goal), guidance
        free = Solution([], [], 0.0, 0.0, [])
        if start is None:
            free, start = self._first_without(costs, goal, stop)
        if not start.capacities_bind:
            own = Guidance(start, move_on, watch and (lambda search, _: watch(search, common)))
            free = self.plain.best_plans(costs, replace(goal, capacities=None), stop, own)
            if _all_fit(free := _with_flows(free, costs), goal):
                return free.plus(common)
        if free.bound == math.inf:
            return free
        search = _search(costs, goal, start, free)
        if watch:
            watch(search, common)
        work = math.inf if goal.restarts is None else params.BOUNDED_WORK * (goal.restarts + 1)
        if goal.top > 1:
            search.run(1, goal.gap, stop if move_on is None else move_on, work)
        return search.run(goal.top, goal.gap, stop, work).plus(common)

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        costs, common = less_common_cost(costs, goal)
        found, start = self._first_without(costs, goal, stop)
        if start.capacities_bind and found.bound < math.inf:
            search = _search(costs, goal, start, found)
            found = search.run(1, goal.gap, stop, params.FIRST_PLAN_WORK)
            if not found.plans and found.bound < math.inf:
                found = search.run(1, 1.0, stop)  # any will do
            start = search.warm_start(found) if found.plans else start
        return found.plus(common), start

    def solve_each(
        self, each: list[Costs], goal: Goal, stop: Stop, starts: WarmStart | None, seconds: float
    ) -> list[Solution]:
        """Each gets the same work, however much time there is, so that results repeat."""
        assert starts is not None
        free = [Solution([], [], 0.0, 0.0)] * len(each)
        if not starts.capacities_bind:
            plain = replace(goal, capacities=None)
            free = self.plain.solve_each(each, plain, stop, starts, seconds)
        work = params.SCENARIO_WORK + params.SCENARIO_WORK_PER_CLIENT * each[0].shape[0]
        solutions = []
        for k, whole in enumerate(each):
            found = _with_flows(free[k], whole)
            if not found.plans or not _all_fit(found, goal):
                costs, common = less_common_cost(whole, goal)
                search = _search(costs, goal, starts.for_problem(k), found.plus(-common))
                found = search.run(1, goal.gap, stop, work).plus(common)
            solutions.append(found)
        return solutions

    def _first_without(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart]:
        found, start = self.plain.first_plan(costs, replace(goal, top=1, capacities=None), stop)
        found = _with_flows(found, costs)
        if start is None:  # the plans were few enough to try them all
            plan = np.array(found.plans[0] if found.plans else [0])
            served = np.nan_to_num(costs.serve(plan), posinf=0.0)
            start = WarmStart(plan, np.zeros(costs.shape[1]), served, served, 2 * served)
        if found.flows and _all_fit(found, goal):
            return found, start._replace(plan=np.array(found.plans[0]), flows=found.flows[0])
        return found, start._replace(capacities_bind=True)


def _search(costs: Costs, goal: Goal, start: WarmStart, free: Solution) -> "CapacitatedSearch":
    """`free` is what is known without the capacities. Its bound holds with them too."""
    from urpm.solvers.capacitated.search import CapacitatedSearch

    search = CapacitatedSearch(costs, goal, start, max(0.0, free.bound))
    for plan, flows in zip(free.plans, free.flows or (), strict=True):
        if goal.capacities and flows.fit(goal.capacities):
            search.offer(plan, flows)
    return search


def _with_flows(found: Solution, costs: Costs) -> Solution:
    return replace(found, flows=[Flows.unsplit(costs.assign(np.array(own))) for own in found.plans])


def _all_fit(found: Solution, goal: Goal) -> bool:
    assert goal.capacities is not None
    return all(flows.fit(goal.capacities) for flows in found.flows or ())
