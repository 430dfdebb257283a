"""What a plan must do, beyond opening p sites."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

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

    @property
    def covering_radius(self) -> float | None:
        return self.within if self.objective == "coverage" else None

    @property
    def on_costs(self) -> dict[str, float]:
        """Those that are given and decide costs."""
        given = {"max_distance": self.max_distance, "unserved_cost": self.unserved_cost}
        given["coverage within"] = self.covering_radius
        return {name: value for name, value in given.items() if value is not None}


def reach(limit: float) -> float:
    """The greatest distance that meets a limit."""
    return limit * (1 + _ROUNDING)


def checked_distance(name: str, value: object, other: str = "") -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
    if not (is_number and isinstance(value, Real) and 0 <= float(value) < FARTHEST):
        raise InputError(f"{name} is {value!r}. Give a finite distance of 0 or more{other}.")
    return float(value)
