"""Which solver takes a problem. OR-Tools and numba load only when chosen."""

from dataclasses import replace

from urpm.solvers.capacitated.solver import Capacitated
from urpm.solvers.enumeration import FEW_PLANS, Enumeration
from urpm.solvers.goal import Goal
from urpm.solvers.mip.availability import require_or_tools
from urpm.solvers.solver import Solver

SOLVERS = ("auto", "mip")  # the values of --solver


def choose_solver(name: str, shape: tuple[int, int], goal: Goal) -> Solver:
    """Return the solver for a problem of `shape` (clients, sites). `name` is one of `SOLVERS`."""
    clients, sites = shape
    if goal.has_constraints:
        return _solver_for_constraints(name, sites, goal)
    if goal.capacities is not None and name != "mip":
        return Capacitated(choose_solver(name, shape, replace(goal, capacities=None)))
    if not clients or is_enumerated(name, sites, goal):
        return Enumeration()
    if name == "mip":
        return _textbook_mip()
    from urpm.solvers.lagrangian.solver import Lagrangian

    return Lagrangian()


def is_enumerated(name: str, sites: int, goal: Goal) -> bool:
    """Return whether there are so few plans that the solver `name` simply evaluates them all."""
    return name != "mip" and goal.plan_count(sites) <= max(FEW_PLANS, goal.top, sites)


def _solver_for_constraints(name: str, sites: int, goal: Goal) -> Solver:
    """Return enumeration or the textbook MIP, the two solvers that keep a goal's constraints."""
    if goal.capacities is None and is_enumerated(name, sites, goal):
        return Enumeration()
    return _textbook_mip()


def _textbook_mip() -> Solver:
    require_or_tools()
    from urpm.solvers.mip.textbook import TextbookMip

    return TextbookMip()
