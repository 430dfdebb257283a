"""Random values that move together. Each keeps its own distribution, since only levels change."""

import math
from dataclasses import dataclass, replace

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.correlation import Correlation
from urpm.model.families import EXTREME
from urpm.scenarios.sobol import Sobol
from urpm.scenarios.source import SAMPLE


def factor_count(correlation: Correlation) -> int:
    return (correlation.weights > 0) + (correlation.lengths > 0)


@dataclass(frozen=True)
class Correlated:
    """The factors carry most of the spread, so they take the first and best of the dimensions."""

    inner: Sobol
    correlation: Correlation
    weights: int  # how many are random; the lengths' numbers follow theirs
    lengths: int
    kind = SAMPLE

    @property
    def count(self) -> int:
        return self.inner.count

    def alpha(self, block: Ints) -> Floats:
        return self.inner.alpha(block)

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        from scipy.special import ndtr, ndtri

        own, factors = self.correlation, factor_count(self.correlation)
        levels = self.inner.random(block, dimensions + factors)
        first, last = ndtri(self.inner.random(block, np.array([0, factors - 1])))
        last = own.between * first + math.sqrt(1 - own.between**2) * last
        middle, end = np.searchsorted(dimensions, [self.weights, self.weights + self.lengths])
        for part, share, factor in (
            (levels[:middle], own.weights, first),
            (levels[middle:end], own.lengths, last),
        ):
            if share:
                score = math.sqrt(share) * factor + math.sqrt(1 - share) * ndtri(part)
                np.clip(ndtr(score), EXTREME, 1 - EXTREME, out=part)
        return levels

    def fresh(self) -> "Correlated":
        return replace(self, inner=self.inner.fresh())
