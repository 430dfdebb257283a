"""Cost functions, which say what one unit of demand costs at a given distance.

Tables, graphs and coordinates give only distances. A client's cost at a site is its weight times
the cost function of that distance, in each scenario and before any averaging. Journeys and
distance limits never pass through the function.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.distributions.families import CONSTANT, LARGEST_VALUE, MIXED, RANDOM, RECORDED
from urpm.model.distributions.values import Group, Values

_LEVEL_HALVINGS = 52  # find a level to the last bit of a float near 1

SEARCH_RADII = np.concatenate([[0.0], 2.0 ** np.arange(-30, 50, 1 / 48), [np.inf]])
"""The radii that a search may be given where the exact one is slow to find. Each is 1.5% above the
last, and they span more than any unit of distance needs."""


class CostFunction(Protocol):
    """The cost of one unit of demand, as a function of distance.

    The cost is never negative, and it never falls as the distance rises. The nearest site is then
    a cheapest one, a limit on cost is a search radius, and cost rises with every length, as chance
    theory requires.

    A subclass needs only `unit_cost`. Make it a frozen dataclass, since its `repr` goes into the
    network's fingerprint and it is pickled for workers.
    """

    beliefs: Values = Values(0, ())
    """The uncertain values on which the cost depends. Only a `Tariff` can have any."""

    @property
    def has_steps(self) -> bool:
        """Return whether the cost may jump as the distance rises."""
        return False

    @property
    def ceiling(self) -> float:
        """Return a cost that no distance exceeds, which is infinite if none is known."""
        return np.inf

    def unit_cost(self, distance: Floats) -> Floats:
        """Return the cost at each of these finite distances, in an array of the same shape."""

    def radius(self, unit_cost: Floats) -> Floats:
        """Return the least distance that costs at least `unit_cost`, or infinity if none does.

        Every cheaper site is nearer than that, so a search may stop there.
        """
        # Floats of 0 or more are in the order of their bit patterns, so a bisection of those
        # patterns is exact after at most 63 steps.
        low = np.zeros(unit_cost.shape, np.int64)
        high = np.full(unit_cost.shape, LARGEST_VALUE).view(np.int64)
        with np.errstate(over="ignore"):
            while (low < high).any():
                middle = low + (high - low) // 2
                is_far_enough = self.unit_cost(middle.view(float)) >= unit_cost
                low = np.where(is_far_enough, low, middle + 1)
                high = np.where(is_far_enough, middle, high)
        radius = high.view(float)
        return np.where(radius < LARGEST_VALUE, radius, np.inf)

    def search_radius(self, unit_cost: Floats) -> Floats:
        """Return `radius`, or a little more if that is quicker to find."""
        return self.radius(unit_cost)

    def cost_distributions(self, distances: Values) -> Values | None:
        """Return the distribution of the cost at each distance, or None if it has no closed form.

        With these a table's expected costs are exact, and need no numerical integration.
        """
        return None


@dataclass(frozen=True)
class PlainDistance(CostFunction):
    """The p-median's own cost, which is the distance itself."""

    def unit_cost(self, distance: Floats) -> Floats:
        return distance

    def radius(self, unit_cost: Floats) -> Floats:
        return unit_cost

    def cost_distributions(self, distances: Values) -> Values:
        return distances


@dataclass(frozen=True)
class Coverage(CostFunction):
    """The cost under `objective: coverage`: 0 for demand that is covered, and 1 for the rest."""

    farthest_covered: float  # a distance

    @property
    def has_steps(self) -> bool:
        return True

    @property
    def ceiling(self) -> float:
        return 1.0

    def unit_cost(self, distance: Floats) -> Floats:
        return (distance > self.farthest_covered).astype(float)

    def radius(self, unit_cost: Floats) -> Floats:
        just_uncovered = np.nextafter(self.farthest_covered, np.inf) + np.finfo(float).tiny
        return np.select([unit_cost > 1, unit_cost > 0], [np.inf, just_uncovered], 0.0)

    def cost_distributions(self, distances: Values) -> Values | None:
        if distances.count(MIXED):  # its chance of being covered changes with the belief level
            return None
        groups = [self._cost_group(group) for group in distances.groups]
        return Values.of(distances.size, groups)

    def _cost_group(self, distances: Group) -> Group:
        """Return the costs of one family's distances, as values that are either 0 or 1.

        An uncertain distance gives a step at some belief level α. A random one gives a coin toss.
        """
        if distances.name in (CONSTANT, RECORDED):
            return distances._replace(params=self.unit_cost(distances.params))
        level = _level_of(distances, self.farthest_covered)
        outcomes = [np.zeros_like(level), np.ones_like(level)]
        if distances.family.kind == RANDOM:
            return Group("discrete", distances.positions, np.array([*outcomes, level, 1 - level]))
        return Group("belief", distances.positions, np.array([*outcomes, level, level]))


def _level_of(group: Group, threshold: float) -> Floats:
    """Return the level up to which each value is at most `threshold`, or 1 if it always is."""
    low = np.zeros(len(group.positions))
    high = np.ones(len(group.positions))
    for _ in range(_LEVEL_HALVINGS):
        middle = (low + high) / 2
        is_over = group.at(middle[:, None])[:, 0] > threshold
        low = np.where(is_over, low, middle)
        high = np.where(is_over, middle, high)
    return np.where(high == 1, 1.0, low)
