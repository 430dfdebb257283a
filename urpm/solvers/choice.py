"""The choice of a solver for a problem.

A problem with few plans is enumerated. One whose plans can at least be listed is screened, and any
other goes to the Lagrangian search, or to its twin for rules. Only those need kernels. With
capacities, the capacitated search is wrapped around any of these. The user may ask for the textbook
MIP instead.

The choice never depends on what is already compiled, so that a first run and a second agree to the
bit. OR-Tools and numba are slow to import, so they load only once they are chosen.
"""

from urpm.solvers.capacitated.solver import Capacitated, without_capacities
from urpm.solvers.enumeration import FEW_PLANS, Enumeration
from urpm.solvers.goal import Goal
from urpm.solvers.mip.availability import require_or_tools
from urpm.solvers.screening.solver import Screening, suits_screening
from urpm.solvers.solver import Solver

SOLVERS = ("auto", "mip")  # the names that a user may give as the solver


def choose_solver(name: str, shape: tuple[int, int], goal: Goal, scenario_count: int = 1) -> Solver:
    """Return the solver for so many problems of `shape` (clients, sites).

    `name` is one of `SOLVERS`.
    """
    solver = _numpy_solver(name, shape, goal, scenario_count)
    if goal.capacities is None or name == "mip":
        return solver or _compiled_solver(name, goal)
    return Capacitated(solver or _compiled_solver(name, without_capacities(goal)))


def needs_only_numpy(
    name: str, shape: tuple[int, int], goal: Goal, scenario_count: int = 1
) -> bool:
    """Return whether so many problems are enumerated or screened. Capacities may need more."""
    return _numpy_solver(name, shape, goal, scenario_count) is not None


def is_enumerated(name: str, site_count: int, goal: Goal) -> bool:
    """Return whether there are so few plans that the solver `name` simply evaluates them all."""
    return name != "mip" and goal.plan_count(site_count) <= max(FEW_PLANS, goal.top, site_count)


def _numpy_solver(
    name: str, shape: tuple[int, int], goal: Goal, scenario_count: int
) -> Solver | None:
    """Return enumeration or screening, or None if neither suits."""
    client_count, site_count = shape
    is_any_plan_best = not client_count and not goal.has_rules
    if is_any_plan_best or is_enumerated(name, site_count, goal):
        return Enumeration()
    if name == "mip" or not client_count:
        return None
    if goal.capacities is not None:
        if scenario_count > 1:  # they would be screened one by one
            return None
        goal = without_capacities(goal)
    return Screening() if suits_screening(shape, goal, scenario_count) else None


def _compiled_solver(name: str, goal: Goal) -> Solver:
    if name == "mip":
        return _textbook_mip()
    if goal.has_rules:
        from urpm.solvers.constrained.solver import Constrained

        return Constrained()
    from urpm.solvers.lagrangian.solver import Lagrangian

    return Lagrangian()


def _textbook_mip() -> Solver:
    require_or_tools()
    from urpm.solvers.mip.textbook import TextbookMip

    return TextbookMip()
