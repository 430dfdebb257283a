"""The screening of a list of all plans, as a `Solver`, and the problems that it suits."""

import math
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.costs import (
    Costs,
    closing_costs,
    fixed_costs,
    full_cost_table,
    require_no_closing_costs,
)
from urpm.solvers.goal import Goal
from urpm.solvers.screening.allowed_plans import allowed_plans, work_of_testing
from urpm.solvers.screening.plan_list import PlanList
from urpm.solvers.screening.rounds import screen_plans
from urpm.solvers.screening.start import ScreeningStart, fit_multipliers, start_at
from urpm.solvers.screening.tables import CostTables
from urpm.solvers.solution import TOLERANCE, Solution, WarmStart, solution_from
from urpm.solvers.solver import Guidance, Solver

# A *slot* is one new site of one plan. Near any of these limits, screening takes about as long as
# loading the compiled search from a full cache and running it.
_MOST_SLOTS = 4_000_000
_MOST_SLOTS_IN_SAMPLE = 2_000_000_000  # slots × scenarios, since each scenario gets a first cut
_MOST_TERMS = 2 * 10**10  # slots × clients: the work if the cuts should rule nothing out
_MOST_RULE_TERMS = 3 * 10**8  # slots × the numbers that a test of the rules reads for each
_MOST_PAIRS = 2 * 10**7  # in the table, which is held twice
_MOST_TABLE_WORK = 5 * 10**8  # sites × pairs: making the table may read all pairs for each site

_MOST_CANDIDATES = 4_000_000  # plans × scenarios screened at once, which bounds the memory
_ROW_MARGIN = 1.4  # a warm start's row limit, over the dearest cost that the row is meant to hold


def suits_screening(shape: tuple[int, int], goal: Goal, scenario_count: int = 1) -> bool:
    """Return whether to screen the plans of so many problems of this `shape` (clients, sites)."""
    client_count, site_count = shape
    slot_count = goal.plan_count(site_count) * ((goal.p or site_count) - len(goal.existing))
    return (
        slot_count <= _MOST_SLOTS
        and slot_count * scenario_count <= _MOST_SLOTS_IN_SAMPLE
        and slot_count * client_count <= _MOST_TERMS
        and slot_count * work_of_testing(shape, goal) <= _MOST_RULE_TERMS
        and client_count * site_count <= _MOST_PAIRS
        and client_count * site_count**2 <= _MOST_TABLE_WORK
    )


class Screening(Solver):
    """The solver that lists every plan, and evaluates those that no bound rules out.

    It is exact whatever the goal's gap. It keeps rules, but knows nothing of capacities.
    """

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """Return the cheapest plans. A small problem is solved even after `stop`."""
        return _cheapest_plans(_tables_of(costs, goal), _plans_of(costs, goal), goal.top, stop)

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        """Return the best plan, with a warm start that also serves the Lagrangian search."""
        tables = _tables_of(costs, goal)
        plans = _plans_of(costs, goal)
        solution = _cheapest_plans(tables, plans, 1, stop)
        if not solution.plans:
            return solution, None
        plan = np.array(solution.plans[0])
        multipliers = fit_multipliers(tables, plans, goal, plans.number_of(plan))
        opening = np.isin(np.arange(tables.site_count), plan).astype(float)
        row_limit = _ROW_MARGIN * np.maximum(multipliers, tables.nearby_costs(len(plan))[0])
        return solution, WarmStart(plan, opening, costs.serve(plan), multipliers, row_limit)


class ScenarioScreening(NamedTuple):
    """What finds the best plan in each of many scenarios that resemble one solved problem."""

    goal: Goal
    plans: PlanList  # those that keep any rules, so that the goal needs none
    start: ScreeningStart
    phantom_costs: Floats | None = None  # [site, phantom] of the clients that are closing costs

    @classmethod
    def near(cls, costs: Costs, goal: Goal, warm: WarmStart) -> "ScenarioScreening":
        """Return the screening of scenarios like `costs`, whose solve gave the start `warm`."""
        phantom_costs = None
        if closing_costs(costs) is not None:
            from urpm.solvers.closing import with_phantoms

            costs, phantoms = with_phantoms(costs)
            warm = phantoms.added_to_start(warm)
            phantom_costs = phantoms.table()
        plans = _plans_of(costs, goal)
        number = plans.number_of(warm.plan)
        start = start_at(_tables_of(costs, goal), plans, number, warm.multiplier)
        return cls(goal.without_rules(), plans, start, phantom_costs)

    def solve_each(self, costs: Floats, fixed: Floats, stop: Stop) -> list[Solution]:
        """Return each scenario's best plan, proven to within `TOLERANCE` unless `stop` comes.

        `costs` is [scenario, site, client], and `fixed` is [scenario, site]. The closing costs are
        those of the solved problem.
        """
        if self.phantom_costs is not None:
            in_each = np.broadcast_to(self.phantom_costs, (len(costs), *self.phantom_costs.shape))
            costs = np.concatenate([costs, in_each], axis=2)
        plans = self.plans
        scenarios_at_once = max(1, _MOST_CANDIDATES // plans.plan_count)
        solutions = []
        for first in range(0, len(costs), scenarios_at_once):
            group = slice(first, first + scenarios_at_once)
            tables = CostTables(costs[group], fixed[group], self.goal.existing)
            solutions += screen_plans(tables, plans, self.start, stop, tolerance=TOLERANCE)
        return solutions


def _plans_of(costs: Costs, goal: Goal) -> PlanList:
    return allowed_plans(costs.shape[1], goal)


def _tables_of(costs: Costs, goal: Goal) -> CostTables:
    require_no_closing_costs(costs)
    return CostTables(full_cost_table(costs)[None], fixed_costs(costs)[None], goal.existing)


def _cheapest_plans(tables: CostTables, plans: PlanList, top: int, stop: Stop) -> Solution:
    """Return the `top` plans of one problem. One more is sought, to bound all the unlisted ones."""
    if not plans.plan_count:
        return Solution([], [], math.inf, math.inf)
    (longer,) = screen_plans(tables, plans, ScreeningStart(), stop, top=top + 1)
    plan_costs = dict(zip(longer.plans, longer.values, strict=True))
    return solution_from(plan_costs, top, unseen_bound=longer.unlisted_bound)
