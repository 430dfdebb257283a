"""The quantities that a search for covers can make least, such as a distance or a number of sites.

A *level* is a value of the quantity that a search tries for. Each comes down to one question: can
so many sites cover every client within such a *reach*?
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from urpm.model.arrays import Floats
from urpm.model.rules import farthest_within
from urpm.solvers.covering.covers import Covers
from urpm.solvers.solution import Plan


class Question(NamedTuple):
    """The question whether `p` sites, the existing ones included, can cover every client."""

    p: int
    reach: float


class Attained(NamedTuple):
    """A plan, with its value of the quantity."""

    plan: Plan
    value: float  # infinite if the plan does not qualify at all


class Quantity(Protocol):
    """What is to be made least."""

    def question(self, level: float) -> Question:
        """Return the question whether a plan can attain this level."""

    def value_of(self, plan: Plan, distance: Floats) -> float:
        """Return a plan's value, given each client's distance under it."""

    def level_under(self, value: float) -> float:
        """Return the highest level that improves on a value."""

    def bound_above(self, level: float, covers: Covers) -> float:
        """Return the least value that a plan can have, if these covers rule out this level."""


@dataclass(frozen=True)
class WorstDistance:
    """The distance of the farthest client, in a plan of at most p sites."""

    p: int

    def question(self, level: float) -> Question:
        return Question(self.p, reach=level)

    def value_of(self, plan: Plan, distance: Floats) -> float:
        return float(distance.max()) if len(plan) <= self.p else math.inf

    def level_under(self, value: float) -> float:
        """Return a distance that is shorter by more than the rounding which limits allow for."""
        return math.nextafter(value / farthest_within(1.0), -math.inf)

    def bound_above(self, level: float, covers: Covers) -> float:
        return covers.next_distance


@dataclass(frozen=True)
class NumberOfSites:
    """The size of a plan that has every client within some reach."""

    reach: float

    def question(self, level: float) -> Question:
        return Question(int(level), self.reach)

    def value_of(self, plan: Plan, distance: Floats) -> float:
        return len(plan) if distance.max() <= self.reach else math.inf

    def level_under(self, value: float) -> float:
        return value - 1

    def bound_above(self, level: float, covers: Covers) -> float:
        return int(level) + 1


@dataclass(frozen=True)
class FailureToCover:
    """A quantity that is 0 for a plan that answers one question with yes, and otherwise 1."""

    only_question: Question

    def question(self, level: float) -> Question:
        return self.only_question

    def value_of(self, plan: Plan, distance: Floats) -> float:
        p, reach = self.only_question
        return float(len(plan) > p or distance.max() > reach)

    def level_under(self, value: float) -> float:
        return value - 1

    def bound_above(self, level: float, covers: Covers) -> float:
        return 1
