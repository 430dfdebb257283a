"""The rules of a study: what a plan must do beyond opening p sites, and what its cost is."""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from numbers import Real

import numpy as np

from urpm.model.cost_functions import CostFunction, Coverage, PlainDistance
from urpm.model.errors import InputError

LEAST = "least"  # in place of p or of the limit: the smallest that can be met
AUTO = "auto"  # in place of p: the cheapest number of sites
ANYWHERE = "anywhere"  # in place of the candidate sites: any point
OBJECTIVES = ("distance", "coverage")
FARTHEST = 1e100  # a distance that is as good as infinite, yet does not overflow when weighted
_ROUNDING = 1e-12  # a sum of links may pass a limit by this share, and still meet it
_LIMIT_DIGITS = 6


@dataclass(frozen=True)
class Rules:
    """The options of a study that decide which plans are allowed, and how they are costed."""

    max_distance: float | None = None  # no farther site may serve, with every length at its mean
    finds_limit: bool = False  # `max_distance: least`, while that limit is still to be found
    finds_p: bool = False  # `p: least`: open the fewest sites that meet the limit
    frees_p: bool = False  # `p: auto`: open whichever number of sites costs least
    unserved_cost: float | None = None  # what a unit of demand may pay in place of being served
    within: float | None = None  # the share of demand within this distance is reported
    objective: str = "distance"  # or "coverage", where the cost is the demand beyond `within`
    tariff: CostFunction | None = None  # the cost at a distance, if it is not the distance itself

    @property
    def covering_radius(self) -> float | None:
        """Return the distance that counts as covered, or None unless coverage is the objective."""
        return self.within if self.objective == "coverage" else None

    @property
    def cost_function(self) -> CostFunction:
        """Return the function that turns a distance into the cost of one unit of demand."""
        if self.covering_radius is not None:
            return Coverage(farthest_within(self.covering_radius))
        return self.tariff or PlainDistance()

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
    """Return the greatest distance that meets a limit, which is a hair above it for rounding."""
    return limit * (1 + _ROUNDING)


def format_limit(limit: float, rounding: str = ROUND_CEILING) -> str:
    """Return a limit rounded up to six digits, so that what meets it meets the text too.

    A bound on limits needs the `rounding` that `decimal` calls `ROUND_FLOOR`.
    """
    without_noise = f"{limit:.13g}"  # or 0.1 + 0.2 would round up to 0.300001
    rounded = Context(_LIMIT_DIGITS, rounding).create_decimal(without_noise)
    return f"{float(rounded):,g}"


def checked_distance(name: str, distance: object, alternatives: str = "") -> float:
    """Return a distance as a float, or refuse it unless it is a finite number of 0 or more.

    `name` opens the message. `alternatives` ends it, with whatever else may be given there.
    """
    is_flag_or_duration = isinstance(distance, bool | np.timedelta64)  # both count as `Real`
    if is_flag_or_duration or not (isinstance(distance, Real) and 0 <= float(distance) < FARTHEST):
        raise InputError(
            f"{name} is {distance!r}. Give a finite distance of 0 or more{alternatives}."
        )
    return float(distance)
