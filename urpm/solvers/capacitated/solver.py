"""The capacitated search, as a `Solver`.

The problem is first solved without its capacities and its rules on service. If those plans fit and
keep the rules, they stand, and the capacitated search is never loaded. Otherwise the capacities
*bind*, and those plans give that search a bound and a start. *Work* counts the pairs of client and
site read.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.work_sharing import scenario_work, share_work
from urpm.solvers.costs import Costs
from urpm.solvers.flows import Flows
from urpm.solvers.goal import ANY_PLAN_GAP, Goal
from urpm.solvers.solution import Solution, WarmStart
from urpm.solvers.solver import Guidance, RunningSearch, Solver, subtract_common_cost

if TYPE_CHECKING:  # its kernels load only if the capacities bind
    from urpm.solvers.capacitated.search import CapacitatedSearch

_ROW_MARGIN = 2  # a guess at the most that a client may need to pay, over its uncapacitated cost


@dataclass(frozen=True)
class Capacitated(Solver):
    """The solver for goals that have capacities."""

    uncapacitated: Solver  # for the same problem without them

    longest_list = 40  # each plan needs a proof of its own allocation

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """Return the best plans with their flows. A limit on restarts becomes a limit on work."""
        costs, common_cost = subtract_common_cost(costs, goal)
        start, move_on, watch = guidance

        def show(search: RunningSearch, _: float = 0.0) -> None:
            """Pass a search on to `watch`, with the common cost that was taken off here."""
            if watch:
                watch(search, common_cost)

        relaxed = Solution([], [], 0.0, 0.0, [])  # what is known without the capacities
        if start is None:
            relaxed, start = self._first_plan_without_capacities(costs, goal, stop)
        if not start.capacities_bind:
            relaxed = self.uncapacitated.best_plans(
                costs, without_capacities(goal), stop, Guidance(start, move_on, show)
            )
            relaxed = _with_nearest_flows(relaxed, costs)
            if _all_fit(relaxed, goal):
                return relaxed.plus(common_cost)
        if relaxed.bound == math.inf:
            return relaxed

        search = _new_search(costs, goal, start, relaxed)
        show(search)
        work = math.inf if goal.restarts is None else params.BOUNDED_WORK * (goal.restarts + 1)
        if goal.top > 1:
            search.run(1, goal.gap, stop if move_on is None else move_on, work)
        return search.run(goal.top, goal.gap, stop, work).plus(common_cost)

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        """Return a plan that fits and a warm start, from a short search if the capacities bind."""
        costs, common_cost = subtract_common_cost(costs, goal)
        solution, start = self._first_plan_without_capacities(costs, goal, stop)
        if start.capacities_bind and solution.bound < math.inf:
            search = _new_search(costs, goal, start, solution)
            solution = search.run(1, goal.gap, stop, params.FIRST_PLAN_WORK)
            if not solution.plans and solution.bound < math.inf:
                solution = search.run(1, ANY_PLAN_GAP, stop)
            if solution.plans:
                start = search.warm_start(solution)
        return solution.plus(common_cost), start

    def solve_each(
        self,
        problems: list[Costs],
        goal: Goal,
        stop: Stop,
        starts: WarmStart | None,
        seconds: float,
    ) -> list[Solution]:
        """Return the best plan found for each problem.

        Those whose capacities bind share a fixed work, however much time there is, so that results
        repeat.
        """
        assert starts is not None
        relaxed = [Solution([], [], 0.0, 0.0)] * len(problems)  # without the capacities
        if not starts.capacities_bind:
            relaxed_goal = without_capacities(goal)
            relaxed = self.uncapacitated.solve_each(problems, relaxed_goal, stop, starts, seconds)
        solutions = list(map(_with_nearest_flows, relaxed, problems))
        searches = {}
        common_costs = {}
        for k, solution in enumerate(solutions):
            if not solution.plans or not _all_fit(solution, goal):
                costs, common_costs[k] = subtract_common_cost(problems[k], goal)
                known = solution.plus(-common_costs[k])
                searches[k] = _new_search(costs, goal, starts.for_problem(k), known, is_brief=True)
        mean_work = scenario_work(goal, plan_size=len(starts.for_problem(0).plan))
        searched = share_work(list(searches.values()), goal.gap, stop, mean_work)
        for k, solution in zip(searches, searched, strict=True):
            solutions[k] = solution.plus(common_costs[k])
        return solutions

    def _first_plan_without_capacities(
        self, costs: Costs, goal: Goal, stop: Stop
    ) -> tuple[Solution, WarmStart]:
        """Return a good plan that ignores capacities, and a start that says whether they bind."""
        relaxed_goal = replace(without_capacities(goal), top=1)
        relaxed, start = self.uncapacitated.first_plan(costs, relaxed_goal, stop)
        relaxed = _with_nearest_flows(relaxed, costs)
        if start is None:  # the plans were few enough to try them all, which gives no multipliers
            plan = np.array(relaxed.plans[0] if relaxed.plans else [0])
            client_costs = np.nan_to_num(costs.serve(plan), posinf=0.0)
            opening = np.zeros(costs.shape[1])
            limit = _ROW_MARGIN * client_costs
            start = WarmStart(plan, opening, client_costs, multiplier=client_costs, row_limit=limit)
        if relaxed.flows and _all_fit(relaxed, goal):
            return relaxed, start._replace(plan=np.array(relaxed.plans[0]), flows=relaxed.flows[0])
        return relaxed, start._replace(capacities_bind=True)


def _new_search(
    costs: Costs, goal: Goal, start: WarmStart, relaxed: Solution, is_brief: bool = False
) -> "CapacitatedSearch":
    """Return a new search, given the solution without capacities.

    That solution's bound holds with them too, and any of its plans that fit are offered.
    """
    from urpm.solvers.capacitated.search import CapacitatedSearch

    search = CapacitatedSearch(costs, goal, start, max(0.0, relaxed.bound), is_brief)
    for plan, flows in zip(relaxed.plans, relaxed.flows or (), strict=True):
        if goal.capacities and flows.stay_within(goal.capacities):
            search.offer(plan, flows)
    return search


def without_capacities(goal: Goal) -> Goal:
    """Return the goal's relaxation, in which each client goes to its cheapest site.

    It loses the rules on service too, since other flows may keep those where these break them.
    """
    assert goal.capacities is not None
    has_clients_to_steer = len(goal.capacities.load) > 0
    return replace(goal, capacities=None, service=None if has_clients_to_steer else goal.service)


def _with_nearest_flows(solution: Solution, costs: Costs) -> Solution:
    """Return the solution with flows that send each client to its cheapest site in each plan."""
    flows = [Flows.unsplit(costs.assign(np.array(plan))) for plan in solution.plans]
    return replace(solution, flows=flows)


def _all_fit(solution: Solution, goal: Goal) -> bool:
    """Return whether the flows of every plan of the solution keep the capacities and the rules."""
    assert goal.capacities is not None
    return all(
        flows.stay_within(goal.capacities) and goal.keeps_rules(plan, flows)
        for plan, flows in zip(solution.plans, solution.flows or (), strict=True)
    )
