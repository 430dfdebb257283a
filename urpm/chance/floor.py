"""The part of a cost that no plan can change, kept apart from the part that one can.

A client pays at least its cost at the nearest of all sites. Those costs add up to the *floor*,
and what a plan costs above it is its *excess*. Plans are solved, compared and proven by their
excess, so that a huge floor hides no difference between them, in a tolerance or in rounding.

For the same reason a scenario's floor is kept in two parts: the *base*, which is the floor with
every value at its mean, and the scenario's *drift* from that. A *draw* holds the values of some
scenarios.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from urpm.chance.criteria import Criterion
from urpm.model.arrays import Floats
from urpm.scenarios.scenarios import Draw, Scenarios


class FloorAndExcess(NamedTuple):
    """A figure for each of some plans, as a floor that they share and each one's excess."""

    floor: float
    excess: Floats

    @property
    def total(self) -> Floats:
        return self.floor + self.excess

    def above(self, floor: float) -> "FloorAndExcess":
        """Return the same totals, measured from another floor."""
        return FloorAndExcess(floor, self.excess + (self.floor - floor))


@dataclass(frozen=True, eq=False)
class Floor:
    """The floor of each scenario, which is `base + drift`.

    In the methods, `excess` is that of one plan or of several, with the scenario as its last axis.
    """

    base: float
    drift: Floats  # of each scenario; a client whose values are constant adds exactly nothing

    @property
    def is_zero(self) -> bool:
        return not self.base and not self.drift.any()

    def first(self, count: int) -> "Floor":
        """Return the floor of the first `count` scenarios."""
        return Floor(self.base, self.drift[:count])

    def costs(self, excess: Floats) -> Floats:
        """Return the full costs that have this excess over the floor."""
        return excess if self.is_zero else self.base + (self.drift + excess)

    def excess(self, former_floor: "Floor", excess: Floats) -> Floats:
        """Return the excess over this floor of costs that have `excess` over `former_floor`."""
        difference = (former_floor.base - self.base) + (former_floor.drift - self.drift)
        return np.maximum(excess + difference, 0.0)

    def means(self, excess: Floats) -> FloorAndExcess:
        """Return each plan's mean cost over the scenarios."""
        return FloorAndExcess(self.base + float(self.drift.mean()), excess.mean(axis=-1))

    def scores(self, criterion: Criterion, excess: Floats) -> FloorAndExcess:
        """Return each plan's score under a criterion.

        If the score is a cost, its floor is the score with every site open. A chance has none.
        """
        if criterion.is_expected_cost:
            return self.means(excess)
        scores = criterion.above(self.base).score(self.drift + excess)
        if not criterion.is_cost:
            return FloorAndExcess(0.0, scores)
        drift_score = float(criterion.score(self.drift))
        return FloorAndExcess(self.base + drift_score, np.maximum(scores - drift_score, 0.0))


def floor_drifts(scenarios: Scenarios, draw: Draw) -> Floats:
    """Return how far the floor of each scenario of a draw lies above the base."""
    return (draw.weights * draw.least() - scenarios.least_costs[:, None]).sum(axis=0)


def floor_of(scenarios: Scenarios, drift: Floats) -> Floor:
    """Return the floor of the scenarios that have these drifts."""
    return Floor(float(scenarios.least_costs.sum()), drift)
