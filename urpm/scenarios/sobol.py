"""A quasi-random sample of scenarios."""

import math
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.families import EXTREME
from urpm.scenarios.source import SAMPLE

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
    levels += EXTREME
    return levels


def reversed_bits(index: Ints) -> Ints:
    bits = np.unpackbits(index.astype("<u4").view(np.uint8).reshape(-1, 4), axis=1)
    return np.packbits(bits[:, ::-1], axis=1).view("<u4")[:, 0]
