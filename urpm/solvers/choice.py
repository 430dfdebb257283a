"""The choice of a solver for a problem.

A problem with few plans is enumerated. One whose plans can at least be listed is screened, and any
other goes to the Lagrangian search. Only that one needs kernels. With capacities, the capacitated
search is wrapped around any of the three. The user may ask for the textbook MIP instead.

The choice never depends on what is already compiled, so that a first run and a second agree to the
bit. OR-Tools and numba are slow to import, so they load only once they are chosen.
"""

from urpm.solvers.capacitated.solver import Capacitated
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
    if goal.has_constraints:
        return _solver_for_constraints(name, shape[1], goal)
    is_screened = _is_screened(name, shape, goal, scenario_count)
    solver = Screening() if is_screened else _enumeration_or_search(name, shape, goal)
    return Capacitated(solver) if goal.capacities is not None and name != "mip" else solver


def needs_only_numpy(
    name: str, shape: tuple[int, int], goal: Goal, scenario_count: int = 1
) -> bool:
    """Return whether so many problems are enumerated or screened, leaving any capacities aside."""
    client_count, site_count = shape
    return (
        not client_count
        or is_enumerated(name, site_count, goal)
        or _is_screened(name, shape, goal, scenario_count)
    )


def is_enumerated(name: str, site_count: int, goal: Goal) -> bool:
    """Return whether there are so few plans that the solver `name` simply evaluates them all."""
    return name != "mip" and goal.plan_count(site_count) <= max(FEW_PLANS, goal.top, site_count)


def _is_screened(name: str, shape: tuple[int, int], goal: Goal, scenario_count: int) -> bool:
    client_count, site_count = shape
    if name == "mip" or goal.has_constraints:
        return False
    if goal.capacities is not None and scenario_count > 1:  # they would be screened one by one
        return False
    if not client_count or is_enumerated(name, site_count, goal):
        return False
    return suits_screening(shape, goal, scenario_count)


def _enumeration_or_search(name: str, shape: tuple[int, int], goal: Goal) -> Solver:
    """Return the solver for a goal that is not screened, leaving any capacities aside."""
    client_count, site_count = shape
    if not client_count or is_enumerated(name, site_count, goal):
        return Enumeration()
    if name == "mip":
        return _textbook_mip()
    from urpm.solvers.lagrangian.solver import Lagrangian

    return Lagrangian()


def _solver_for_constraints(name: str, site_count: int, goal: Goal) -> Solver:
    """Return enumeration or the textbook MIP, the two solvers that keep a goal's constraints."""
    if goal.capacities is None and is_enumerated(name, site_count, goal):
        return Enumeration()
    return _textbook_mip()


def _textbook_mip() -> Solver:
    require_or_tools()
    from urpm.solvers.mip.textbook import TextbookMip

    return TextbookMip()
