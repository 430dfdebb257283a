"""Sources of scenarios that are quasi-random samples, with or without correlation.

A source gives *levels* between 0 and 1: the belief level α, and one level for each random value.
A random value's *dimension* is its number among those of the network. A *block* is an array of the
numbers of some scenarios.
"""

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
"""The number of independent scrambles in a sample, whose spread gives the standard errors.

Scenario k belongs to replicate k mod 16.
"""
SOBOL_DIMENSIONS = 32
"""How many dimensions get Sobol points, α included.

Further ones would each need a stored row, and be no better spread than a lattice.
"""
_LATTICE_STREAM = REPLICATES  # the streams of random numbers before it scramble the replicates


@dataclass(frozen=True)
class Sobol:
    """A `Source` of scrambled Sobol points for α and the first values, and lattices for the rest.

    A lattice level is (a·r + s) mod 2³², where r is the point's index with its bits reversed, s is
    a random shift and a is s made odd. It is stratified like a Latin hypercube and needs no table.
    """

    count: int  # of scenarios
    dimensions: int  # the number of random values
    seed: int
    sample_number: int = 0  # samples that differ only in this are independent
    kind = SAMPLE

    def __reduce__(self) -> tuple[Any, ...]:
        return Sobol, astuple(self)  # a worker rebuilds what is cached

    def alpha(self, block: Ints) -> Floats:
        return _bits_to_levels(self._points[0, block])

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        """Return the levels of some random values, given in rising order, as [value, scenario]."""
        value_points = self._points[1:]
        sobol_count = int(np.searchsorted(dimensions, len(value_points)))
        bits = np.empty((len(dimensions), len(block)), np.uint32)
        bits[:sobol_count] = value_points[dimensions[:sobol_count, None], block]
        if sobol_count < len(dimensions):
            lattice_bits = bits[sobol_count:]
            shifts = self._lattice_shifts.take(dimensions[sobol_count:], axis=0)
            shift = shifts.take(block % REPLICATES, axis=1)
            np.multiply(shift | 1, reversed_bits(block // REPLICATES), out=lattice_bits)
            lattice_bits += shift
        return _bits_to_levels(bits)

    def fresh(self) -> "Sobol":
        """Return an independent sample of the same size."""
        return replace(self, sample_number=self.sample_number + 1)

    @cached_property
    def _points(self) -> Ints:
        """Return the Sobol points as 32-bit fractions, [dimension, scenario], with α first."""
        from scipy.stats import qmc

        dimensions = min(self.dimensions + 1, SOBOL_DIMENSIONS)
        log2_per_replicate = (math.ceil(self.count / REPLICATES) - 1).bit_length()
        points = np.empty((dimensions, self.count), np.uint32)
        for replicate in range(REPLICATES):
            engine = qmc.Sobol(dimensions, bits=32, rng=self._generator(replicate))
            drawn = engine.random_base2(log2_per_replicate)
            replicate_points = points[:, replicate::REPLICATES]
            replicate_points[:] = drawn[: replicate_points.shape[1]].T * 2.0**32
        return points

    @cached_property
    def _lattice_shifts(self) -> Ints:
        """Return the random shift of each lattice, as [dimension, replicate]."""
        shape = self.dimensions, REPLICATES
        return self._generator(_LATTICE_STREAM).integers(2**32, size=shape, dtype=np.uint32)

    def _generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.sample_number, stream, self.seed])


def _bits_to_levels(bits: Ints) -> Floats:
    """Return the middle of the step that each 32-bit fraction begins, which is never 0 or 1."""
    levels: Floats = bits * 2.0**-32
    levels += EXTREME_LEVEL
    return levels


def factor_count(correlation: Correlation) -> int:
    """Return how many common factors a correlation needs: one each for weights and for lengths."""
    return (correlation.weights > 0) + (correlation.lengths > 0)


@dataclass(frozen=True)
class Correlated:
    """A `Source` whose random weights share one common factor, and whose lengths share another.

    Each value's normal score mixes its factor with a score of its own. Only levels change, so every
    value keeps its distribution. The factors carry most of the spread, so they take the first
    dimensions of the independent sample, which are the most evenly spread.
    """

    independent: Sobol  # of the factors, and then of the random values
    correlation: Correlation
    random_weights: int  # how many there are; they are numbered first
    random_lengths: int  # numbered next; any values after them stay independent
    kind = SAMPLE

    @property
    def count(self) -> int:
        return self.independent.count

    def alpha(self, block: Ints) -> Floats:
        return self.independent.alpha(block)

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        """Return the levels of some random values, given in rising order, as [value, scenario]."""
        levels = self.independent.random(block, dimensions + factor_count(self.correlation))
        weight_factor, length_factor = self._factors(block)
        first_length = np.searchsorted(dimensions, self.random_weights)
        end_of_lengths = np.searchsorted(dimensions, self.random_weights + self.random_lengths)
        _mix_in_factor(levels[:first_length], weight_factor, self.correlation.weights)
        _mix_in_factor(levels[first_length:end_of_lengths], length_factor, self.correlation.lengths)
        return levels

    def fresh(self) -> "Correlated":
        """Return an independent sample of the same size."""
        return replace(self, independent=self.independent.fresh())

    def _factors(self, block: Ints) -> tuple[Floats, Floats]:
        """Return the weights' factor and the lengths' in each scenario, as normal scores."""
        from scipy.special import ndtri

        dimensions = np.array([0, factor_count(self.correlation) - 1])  # the same, if there is one
        weight_factor, length_noise = ndtri(self.independent.random(block, dimensions))
        between = self.correlation.between
        return weight_factor, between * weight_factor + math.sqrt(1 - between**2) * length_noise


def _mix_in_factor(levels: Floats, factor: Floats, correlation: float) -> None:
    """Change independent levels in place, so that their normal scores have this correlation."""
    from scipy.special import ndtr, ndtri

    if correlation:
        score = math.sqrt(correlation) * factor + math.sqrt(1 - correlation) * ndtri(levels)
        np.clip(ndtr(score), EXTREME_LEVEL, 1 - EXTREME_LEVEL, out=levels)
