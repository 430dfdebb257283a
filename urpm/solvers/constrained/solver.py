"""The search under rules, as a `Solver`. Its steps are those of the plain Lagrangian solver."""

from dataclasses import replace
from typing import TypeGuard

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.constrained.columns import ConstrainedColumnSearch
from urpm.solvers.constrained.search import ConstrainedSearch, RuledKernel
from urpm.solvers.constrained.tree.branch_and_bound import search
from urpm.solvers.constraints import SiteConstraints
from urpm.solvers.costs import Costs, MatrixCosts, OnDemand, fixed_costs, with_fixed_costs
from urpm.solvers.goal import ANY_PLAN_GAP, Goal
from urpm.solvers.lagrangian.column_generation.search import ColumnSearch, suits_columns
from urpm.solvers.lagrangian.search import Search
from urpm.solvers.lagrangian.solver import Lagrangian
from urpm.solvers.lagrangian.tree.batch import Kernel, attempt_miniature, miniature_start
from urpm.solvers.solution import Solution, WarmStart
from urpm.solvers.solver import Guidance


class Constrained(Lagrangian):
    """The solver for goals that have rules, and no capacities."""

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        if not costs.shape[0]:
            costs = _with_idle_client(costs)
            guidance = guidance._replace(start=None)
        if not _can_start_columns(guidance.start, goal) and _is_large(costs, goal, None):
            goal = _with_known_plan(costs, goal, stop)
            guidance = guidance._replace(start=None)
        return super().best_plans(costs, goal, stop, guidance)

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        if not costs.shape[0]:
            return self.best_plans(costs, goal, stop, Guidance()), None
        if _is_large(costs, goal, None):
            goal = _with_known_plan(costs, goal, stop)
        return super().first_plan(costs, goal, stop)

    def _new_search(
        self, costs: Costs, goal: Goal, start: WarmStart | None
    ) -> Search | ColumnSearch:
        has_first_plan = _can_start_columns(start, goal) if start else bool(goal.known_plan)
        if has_first_plan and _is_large(costs, goal, start):
            return ConstrainedColumnSearch(costs, goal, start)
        return ConstrainedSearch(costs, goal, start)

    def _kernel_for(self, goal: Goal, starts: WarmStart) -> Kernel:
        return RuledKernel.starting_at(goal, starts)


def load_search() -> None:
    """Load or compile the search ahead of its use, by a tiny problem that needs no other kernel."""
    if not getattr(search, "signatures", True):  # it is a plain function if numba is switched off
        goal = Goal(1, constraints=SiteConstraints.from_matrix([[1.0]], 0, 1))
        attempt_miniature(RuledKernel.starting_at(goal, miniature_start()))


def _is_large(costs: Costs, goal: Goal, start: WarmStart | None) -> TypeGuard[OnDemand]:
    """Return whether the problem is one for column generation, which takes no rules on service."""
    return goal.service is None and suits_columns(costs, goal, start)


def _can_start_columns(start: WarmStart | None, goal: Goal) -> bool:
    """Return whether column generation may take the goal, from a start with an allowed plan."""
    return start is not None and goal.service is None and goal.allows(start.plan)


def _with_known_plan(costs: Costs, goal: Goal, stop: Stop) -> Goal:
    """Return the goal with a known plan that keeps its constraints, if a search finds any.

    That search has no clients. If it finds none, the full search ends as soon, and says why.
    """
    if goal.known_plan and goal.allows(goal.known_plan):
        return goal
    goal = replace(goal, known_plan=())
    search = ConstrainedSearch(_with_idle_client(costs), goal)
    plans = search.run(1, ANY_PLAN_GAP, stop).plans
    return replace(goal, known_plan=plans[0]) if plans else goal


def _with_idle_client(costs: Costs) -> Costs:
    """Return the fixed costs with just one client, who needs no site. A search needs some."""
    return with_fixed_costs(MatrixCosts(np.zeros((costs.shape[1], 1))), fixed_costs(costs))
