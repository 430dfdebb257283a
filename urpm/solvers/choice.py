"""Which solver takes a problem. OR-Tools and numba load only when chosen."""

from dataclasses import replace

from urpm.solvers.capacitated.solver import Capacitated
from urpm.solvers.enumeration import FEW_PLANS, Enumeration
from urpm.solvers.mip.availability import require_or_tools
from urpm.solvers.solution import Goal
from urpm.solvers.solver import Solver

SOLVERS = ("auto", "mip")  # the values of --solver


def choose_solver(name: str, shape: tuple[int, int], goal: Goal) -> Solver:
    clients, sites = shape
    if goal.capacities is not None and name != "mip":
        return Capacitated(choose_solver(name, shape, replace(goal, capacities=None)))
    if not clients or is_enumerated(name, sites, goal):
        return Enumeration()
    if name == "mip":
        require_or_tools()
        from urpm.solvers.mip.textbook import TextbookMip

        return TextbookMip()
    from urpm.solvers.lagrangian.solver import Lagrangian

    return Lagrangian()


def is_enumerated(name: str, sites: int, goal: Goal) -> bool:
    return name != "mip" and goal.plan_count(sites) <= max(FEW_PLANS, goal.top, sites)
