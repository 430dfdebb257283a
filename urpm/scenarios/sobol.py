"""A quasi-random sample of scenarios."""

import math
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.correlation import Correlation
from urpm.model.distributions.families import EXTREME_LEVEL
from urpm.scenarios.source import SAMPLE, reversed_bits

REPLICATES = 16
"""Independent scrambles, whose spread gives the standard errors. Scenario k is in k mod 16."""
SOBOL_DIMENSIONS = 32
"""Further dimensions would each need a stored row, and be no better spread than a lattice."""


@dataclass(frozen=True)
class Sobol:
    """Scrambled Sobol points for α and the first random values; shifted lattices for the rest.

    A lattice level is (a·r + s) mod 2³², where r is the point's index with its bits reversed, s is
    random and a is s made odd. It is stratified like a Latin hypercube and needs no table.
    """

    count: int
    dimensions: int
    seed: int
    stream: int = 0
    kind = SAMPLE

    def __reduce__(self) -> tuple[Any, ...]:
        return Sobol, astuple(self)  # a worker rebuilds what is cached

    def alpha(self, block: Ints) -> Floats:
        return _fraction(self._points[0, block])

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        near = int(np.searchsorted(dimensions, len(self._points) - 1))
        bits = np.empty((len(dimensions), len(block)), np.uint32)
        bits[:near] = self._points[dimensions[:near, None] + 1, block]
        if near < len(dimensions):
            shift = self._shifts.take(dimensions[near:], axis=0).take(block % REPLICATES, axis=1)
            np.multiply(shift | 1, reversed_bits(block // REPLICATES), out=bits[near:])
            bits[near:] += shift
        return _fraction(bits)

    def fresh(self) -> "Sobol":
        return replace(self, stream=self.stream + 1)

    @cached_property
    def _points(self) -> Ints:
        from scipy.stats import qmc

        dimensions = min(self.dimensions + 1, SOBOL_DIMENSIONS)
        power = (math.ceil(self.count / REPLICATES) - 1).bit_length()
        points = np.empty((dimensions, self.count), np.uint32)
        for replicate in range(REPLICATES):
            drawn = qmc.Sobol(dimensions, bits=32, rng=self._random(replicate)).random_base2(power)
            own = points[:, replicate::REPLICATES]
            own[:] = drawn[: own.shape[1]].T * 2.0**32
        return points

    @cached_property
    def _shifts(self) -> Ints:
        shape = self.dimensions, REPLICATES
        return self._random(REPLICATES).integers(2**32, size=shape, dtype=np.uint32)

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.stream, purpose, self.seed])


def _fraction(bits: Ints) -> Floats:
    levels: Floats = bits * 2.0**-32
    levels += EXTREME_LEVEL
    return levels


# Random values that move together. Each keeps its own distribution, since only levels change.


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
                np.clip(ndtr(score), EXTREME_LEVEL, 1 - EXTREME_LEVEL, out=part)
        return levels

    def fresh(self) -> "Correlated":
        return replace(self, inner=self.inner.fresh())
