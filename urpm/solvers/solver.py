"""What every solver offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, WithFixedCosts
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Plan, Solution, WarmStart


class Standing(NamedTuple):
    cost: float  # of the best plan so far; infinite if there is none
    bound: float


class RunningSearch(Protocol):
    """A search as another thread may see it."""

    @property
    def standing(self) -> Standing: ...

    @property
    def best(self) -> Plan: ...


class Guidance(NamedTuple):
    """What a solver may make use of, or ignore."""

    start: WarmStart | None = None
    move_on: Stop | None = None  # when to turn from the best plan to its runners-up
    watch: Callable[[RunningSearch, float], None] | None = None
    """Is shown the search as it starts, and the cost of every plan that it leaves out."""


class Solver(ABC):
    """A method for the p-median. Only `best_plans` has to be written."""

    longest_list: ClassVar[int] = (
        1500  # the most plans that it is worth asking for, to score them otherwise
    )

    @abstractmethod
    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        """The best plans, proven unless `goal.gap` or `stop` ends the search early."""

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        """A good plan soon, and a warm start for problems like this one."""
        return self.best_plans(costs, goal, stop, Guidance()), None

    def solve_each(
        self, each: list[Costs], goal: Goal, stop: Stop, starts: WarmStart | None, seconds: float
    ) -> list[Solution]:
        """The best plan of each of many like problems. A hard one may be left after `seconds`."""
        return [self.best_plans(costs, goal, stop, Guidance()) for costs in each]


# The part of the fixed costs that every plan pays, which is kept from a solver's tolerances.


class Discounted(NamedTuple):
    costs: Costs
    common: float  # what each plan's cost has lost


def less_common_cost(costs: Costs, goal: Goal) -> Discounted:
    """With p given, each new site costs at least as much as the cheapest."""
    if not isinstance(costs, WithFixedCosts) or goal.p in (None, len(goal.existing)):
        return Discounted(costs, 0.0)
    assert goal.p is not None
    free, fixed = goal.free_sites(costs.shape[1]), np.array(costs.fixed)
    least = float(fixed[free].min())
    fixed[free] -= least
    return Discounted(WithFixedCosts(costs.inner, fixed), least * (goal.p - len(goal.existing)))
