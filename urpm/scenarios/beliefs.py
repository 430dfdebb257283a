"""Scenarios for a network with no random values: belief levels alone."""

from dataclasses import dataclass

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.scenarios.sobol import reversed_bits
from urpm.scenarios.source import MIDPOINTS


@dataclass(frozen=True)
class Beliefs:
    levels: Floats
    kind: str = MIDPOINTS

    @classmethod
    def midpoints(cls, count: int) -> "Beliefs":
        """Of equal steps, in an order whose every beginning is evenly spread too."""
        rank = np.argsort(np.argsort(reversed_bits(np.arange(count))))
        return cls((rank + 0.5) / count)

    @property
    def count(self) -> int:
        return len(self.levels)

    def alpha(self, block: Ints) -> Floats:
        return self.levels[block]

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        raise AssertionError("there are no random values")

    def fresh(self) -> None:
        return None
