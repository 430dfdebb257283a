"""What a plan must do, beyond opening p sites."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from urpm.model.cost_functions import CostFunction, Coverage, PlainDistance
from urpm.model.errors import InputError

LEAST = "least"  # in place of p or of the limit: the smallest that can be met
AUTO = "auto"  # in place of p: the cheapest number of sites
OBJECTIVES = ("distance", "coverage")
FARTHEST = 1e100  # as good as infinite, and far from overflowing when weighted
_ROUNDING = 1e-12  # a sum of links may pass a limit by this share, and still meet it


@dataclass(frozen=True)
class Rules:
    max_distance: float | None = None  # on a pair's distance, with every length at its mean
    finds_limit: bool = False  # whether that is still to be found: `max_distance: least`
    finds_p: bool = False  # `p: least`
    frees_p: bool = False  # `p: auto`
    unserved_cost: float | None = None  # the distance to a site that is always open
    within: float | None = None  # the distance for which the share of demand is reported
    objective: str = "distance"  # under coverage, cost is the demand beyond `within`
    tariff: CostFunction | None = None  # the cost at a distance, if it is not the distance itself

    @property
    def covering_radius(self) -> float | None:
        return self.within if self.objective == "coverage" else None

    @property
    def cost_function(self) -> CostFunction:
        """Return the function that turns a distance into the cost of one unit of demand."""
        if self.covering_radius is not None:
            return Coverage(farthest_within(self.covering_radius))
        return self.tariff or PlainDistance()

    @property
    def costs_are_distances(self) -> bool:
        return isinstance(self.cost_function, PlainDistance)

    @property
    def unserved_unit_cost(self) -> float | None:
        """Return what a unit of unserved demand costs, or None if all demand must be served."""
        if self.unserved_cost is not None and self.covering_radius is not None:
            return self.cost_function.ceiling  # unserved demand is not covered
        return self.unserved_cost

    def for_journeys(self) -> "Rules":
        """Return these rules with plain distance as the cost, to measure how far clients travel.

        Under a tariff, `unserved_cost` becomes the farthest distance that costs no more than it.
        """
        unserved_distance = self.unserved_cost
        if self.unserved_cost is not None and self.cost_function is self.tariff:
            just_dearer = np.nextafter([self.unserved_cost], np.inf)
            too_far = min(self.cost_function.radius(just_dearer)[0], FARTHEST)
            unserved_distance = float(np.nextafter(too_far, 0.0))
        return replace(self, objective="distance", tariff=None, unserved_cost=unserved_distance)

    @property
    def cost_settings(self) -> dict[str, float | str]:
        """Return the rules that are set and that change costs, by name, for the fingerprint."""
        settings: dict[str, float | str | None] = {
            "max_distance": self.max_distance,
            "unserved_cost": self.unserved_cost,
            "coverage within": self.covering_radius,
            "cost": None if self.tariff is None else repr(self.tariff),
        }
        return {name: setting for name, setting in settings.items() if setting is not None}


def farthest_within(limit: float) -> float:
    """The greatest distance that meets a limit."""
    return limit * (1 + _ROUNDING)


def checked_distance(name: str, value: object, other: str = "") -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
    if not (is_number and isinstance(value, Real) and 0 <= float(value) < FARTHEST):
        raise InputError(f"{name} is {value!r}. Give a finite distance of 0 or more{other}.")
    return float(value)
