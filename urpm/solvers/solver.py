"""The interface of every solver, and the preparation of costs that solvers share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, WithFixedCosts, require_no_closing_costs
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan, Solution, WarmStart


class Standing(NamedTuple):
    """How far a search has come."""

    cost: float  # of the best plan so far; infinite if there is none
    bound: float  # no plan costs less


class RunningSearch(Protocol):
    """A search as another thread may see it, to report its progress."""

    @property
    def standing(self) -> Standing:
        """The best cost and the bound so far."""

    @property
    def best(self) -> Plan:
        """The best plan so far."""


class Guidance(NamedTuple):
    """Hints and hooks that a solver may make use of, or ignore."""

    start: WarmStart | None = None
    move_on: Stop | None = None  # when to turn from proving the best plan to finding its runners-up
    watch: Callable[[RunningSearch, float], None] | None = None
    """A function that is called as a search starts, with the search and a common cost.

    All plans have that cost, so the search leaves it out. Add it to the search's costs and bounds.
    """


class Solver(ABC):
    """A method for the p-median. A subclass has to write only `best_plans`.

    It must keep everything that the goal asks for, or else raise an error.
    """

    longest_list: ClassVar[int] = 1500
    """The most plans that it is worth asking for, when they are to be scored in another way."""

    @property
    def method(self) -> "Solver":
        """The solver that does the search: this one, unless it only prepares another's costs."""
        return self

    @abstractmethod
    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """Return the best plans, proven unless `goal.gap` or `stop` ends the search early."""

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        """Return a good plan soon, with a warm start for similar problems if the solver has one."""
        return self.best_plans(costs, goal, stop, Guidance()), None

    def solve_each(
        self,
        problems: list[Costs],
        goal: Goal,
        stop: Stop,
        starts: WarmStart | None,
        seconds: float,
    ) -> list[Solution]:
        """Return the best plan of each of many similar problems, such as scenarios.

        `starts` has a row for each problem. A hard problem may be left unproven after `seconds`.
        """
        return [self.best_plans(costs, goal, stop, Guidance()) for costs in problems]


class DiscountedCosts(NamedTuple):
    """Costs from which the part that every plan pays has been taken."""

    costs: Costs
    common_cost: float  # what each plan's cost has lost


def subtract_common_cost(costs: Costs, goal: Goal) -> DiscountedCosts:
    """Return the costs without the part of the fixed costs that every plan pays.

    With p given, each new site costs at least as much as the cheapest. Left in, a huge common cost
    would hide the differences between plans within a solver's relative tolerance.
    """
    require_no_closing_costs(costs)
    if not isinstance(costs, WithFixedCosts) or goal.p is None or goal.p == len(goal.existing):
        return DiscountedCosts(costs, 0.0)
    free_sites = goal.free_sites(costs.shape[1])
    fixed = np.array(costs.fixed)
    cheapest = float(fixed[free_sites].min())
    fixed[free_sites] -= cheapest
    new_count = goal.p - len(goal.existing)
    return DiscountedCosts(WithFixedCosts(costs.inner, fixed), cheapest * new_count)
