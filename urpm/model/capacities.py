"""What sites can hold, and what clients take of that."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError


@dataclass(frozen=True, eq=False)
class SiteLimits:
    capacity: Floats  # of each site; infinite for no limit
    loads: Values  # of each client
    is_split: bool = False  # whether a client's demand may be shared among sites
    level: float | None = None  # of their distributions, at which loads are planned

    @cached_property
    def planned_loads(self) -> Floats:
        """The loads that must fit. They are numbers, so every scenario allows the same plans."""
        if self.level is None:
            return self.loads.mean()
        return self.loads.at(np.array([self.level]))[:, 0].copy()

    @property
    def can_bind(self) -> bool:
        return bool(self.capacity.min() < self.planned_loads.sum())


def checked_level(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise InputError(f"{name} is {value!r}. Give a level above 0 and below 1, such as 0.9.")
    return float(value)
