"""The part of a cost that no plan can change, kept apart from the part that one can.

A client pays at least its cost at the nearest of all sites. Those costs add up to the *floor*,
and what a plan costs above it is its *excess*. Plans are solved, compared and proven by their
excess, so that a huge floor hides no difference between them, in a tolerance or in rounding.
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
        return FloorAndExcess(floor, self.excess + (self.floor - floor))


@dataclass(frozen=True, eq=False)
class Floor:
    """The floor of each scenario."""

    base: float  # with every value at its mean
    drift: Floats  # each scenario's, less that. A constant client adds exactly nothing

    @property
    def is_zero(self) -> bool:
        return not self.base and not self.drift.any()

    def first(self, count: int) -> "Floor":
        return Floor(self.base, self.drift[:count])

    def costs(self, excess: Floats) -> Floats:
        return excess if self.is_zero else self.base + (self.drift + excess)

    def excess(self, other: "Floor", excess: Floats) -> Floats:
        """The excess over this floor of costs that have that `excess` over the `other`."""
        return np.maximum(excess + ((other.base - self.base) + (other.drift - self.drift)), 0.0)

    def means(self, excess: Floats) -> FloorAndExcess:
        return FloorAndExcess(self.base + float(self.drift.mean()), excess.mean(axis=-1))

    def scores(self, criterion: Criterion, excess: Floats) -> FloorAndExcess:
        if criterion.is_expected_cost:
            return self.means(excess)
        scores = criterion.above(self.base).score(self.drift + excess)
        if not criterion.is_cost:
            return FloorAndExcess(0.0, scores)
        least = float(criterion.score(self.drift))
        return FloorAndExcess(self.base + least, np.maximum(scores - least, 0.0))


def floor_drifts(scenarios: Scenarios, draw: Draw) -> Floats:
    return (draw.weights * draw.least() - scenarios.least_costs[:, None]).sum(axis=0)


def floor_of(scenarios: Scenarios, drift: Floats) -> Floor:
    return Floor(float(scenarios.least_costs.sum()), drift)
