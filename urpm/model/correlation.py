"""Random values that move together: a Gaussian copula on two factors."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Correlation:
    weights: float = 0.0  # of any two random weights' normal scores
    lengths: float = 0.0
    between: float = 0.0  # of the two factors

    def __bool__(self) -> bool:
        return bool(self.weights or self.lengths)

    @property
    def across(self) -> float:
        """Of a random weight's normal score with a random length's."""
        return self.between * math.sqrt(self.weights * self.lengths)
