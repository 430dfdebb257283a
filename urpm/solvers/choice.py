"""The choice of a solver for a problem.

A problem with few plans is enumerated, and any other goes to the Lagrangian search. With
capacities, the capacitated search is wrapped around that choice. The user may ask for the textbook
MIP instead. OR-Tools and numba are slow to import, so they load only once they are chosen.
"""

from dataclasses import replace

from urpm.solvers.capacitated.solver import Capacitated
from urpm.solvers.enumeration import FEW_PLANS, Enumeration
from urpm.solvers.goal import Goal
from urpm.solvers.mip.availability import require_or_tools
from urpm.solvers.solver import Solver

SOLVERS = ("auto", "mip")  # the names that a user may give as the solver


def choose_solver(name: str, shape: tuple[int, int], goal: Goal) -> Solver:
    """Return the solver for a problem of `shape` (clients, sites). `name` is one of `SOLVERS`."""
    client_count, site_count = shape
    if goal.has_constraints:
        return _solver_for_constraints(name, site_count, goal)
    if goal.capacities is not None and name != "mip":
        return Capacitated(choose_solver(name, shape, replace(goal, capacities=None)))
    if not client_count or is_enumerated(name, site_count, goal):
        return Enumeration()
    if name == "mip":
        return _textbook_mip()
    from urpm.solvers.lagrangian.solver import Lagrangian

    return Lagrangian()


def is_enumerated(name: str, site_count: int, goal: Goal) -> bool:
    """Return whether there are so few plans that the solver `name` simply evaluates them all."""
    return name != "mip" and goal.plan_count(site_count) <= max(FEW_PLANS, goal.top, site_count)


def _solver_for_constraints(name: str, site_count: int, goal: Goal) -> Solver:
    """Return enumeration or the textbook MIP, the two solvers that keep a goal's constraints."""
    if goal.capacities is None and is_enumerated(name, site_count, goal):
        return Enumeration()
    return _textbook_mip()


def _textbook_mip() -> Solver:
    require_or_tools()
    from urpm.solvers.mip.textbook import TextbookMip

    return TextbookMip()
