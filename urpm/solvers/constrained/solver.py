"""The search under rules, as a `Solver`. Its steps are those of the plain Lagrangian solver."""

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.constrained.search import ConstrainedSearch, RuledKernel
from urpm.solvers.constrained.tree.branch_and_bound import search
from urpm.solvers.constraints import SiteConstraints
from urpm.solvers.costs import Costs, MatrixCosts, fixed_costs, with_fixed_costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.solver import Lagrangian
from urpm.solvers.lagrangian.tree.batch import Kernel, attempt_miniature, miniature_start
from urpm.solvers.solution import Solution, WarmStart
from urpm.solvers.solver import Guidance


class Constrained(Lagrangian):
    """The solver for goals that have rules, and no capacities."""

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        if not costs.shape[0]:
            return super().best_plans(
                _with_idle_client(costs), goal, stop, guidance._replace(start=None)
            )
        return super().best_plans(costs, goal, stop, guidance)

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        if not costs.shape[0]:
            return self.best_plans(costs, goal, stop, Guidance()), None
        return super().first_plan(costs, goal, stop)

    def _new_search(self, costs: Costs, goal: Goal, start: WarmStart | None) -> ConstrainedSearch:
        return ConstrainedSearch(costs, goal, start)

    def _kernel_for(self, goal: Goal, starts: WarmStart) -> Kernel:
        return RuledKernel.starting_at(goal, starts)


def load_search() -> None:
    """Load or compile the search ahead of its use, by a tiny problem that needs no other kernel."""
    if not getattr(search, "signatures", True):  # it is a plain function if numba is switched off
        goal = Goal(1, constraints=SiteConstraints.from_matrix([[1.0]], 0, 1))
        attempt_miniature(RuledKernel.starting_at(goal, miniature_start()))


def _with_idle_client(costs: Costs) -> Costs:
    """Return costs that have no clients with one who needs no site, since the search needs some."""
    return with_fixed_costs(MatrixCosts(np.zeros((costs.shape[1], 1))), fixed_costs(costs))
