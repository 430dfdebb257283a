"""Each scenario's belief level α and its random levels.

All uncertain values share α, and each random value has a level of its own. Scenario k depends
only on the network, the seed, the count and k, and the first so many are a fair sample too.
"""

import math
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError
from urpm.model.families import RANDOM, UNCERTAIN
from urpm.model.memory import require_memory
from urpm.model.network import Network

REPLICATES = 16
"""Independent scrambles, whose spread gives the standard errors. Scenario k is in k mod 16."""
EXTREME = 2.0**-33
"""No level comes closer to 0 or 1 than this."""
MOST_SCENARIOS = 10_000_000
_SOBOL_DIMENSIONS = 32


class Levels(Protocol):
    @property
    def count(self) -> int: ...

    def alpha(self, block: Ints) -> Floats: ...

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        """The levels of the given random values, as [value, scenario]."""


@dataclass(frozen=True)
class Beliefs:
    """Chosen belief levels, for a network with no random values."""

    levels: Floats

    @classmethod
    def midpoints(cls, count: int) -> "Beliefs":
        rank = np.argsort(np.argsort(_reversed_bits(np.arange(count))))
        return cls((rank + 0.5) / count)

    @property
    def count(self) -> int:
        return len(self.levels)

    def alpha(self, block: Ints) -> Floats:
        return self.levels[block]

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        raise AssertionError("there are no random values")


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

    def __reduce__(self) -> tuple[Any, ...]:
        return Sobol, astuple(self)  # a worker rebuilds what is cached

    def alpha(self, block: Ints) -> Floats:
        return _fraction(self._points[0, block])

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        near = int(np.searchsorted(dimensions, len(self._points) - 1))  # dimensions are sorted
        bits = np.empty((len(dimensions), len(block)), np.uint32)
        bits[:near] = self._points[dimensions[:near, None] + 1, block]
        if near < len(dimensions):
            shift = self._shifts.take(dimensions[near:], axis=0).take(block % REPLICATES, axis=1)
            np.multiply(shift | 1, _reversed_bits(block // REPLICATES), out=bits[near:])
            bits[near:] += shift
        return _fraction(bits)

    @cached_property
    def _points(self) -> Ints:
        from scipy.stats import qmc

        dimensions = min(self.dimensions + 1, _SOBOL_DIMENSIONS)
        power = (math.ceil(self.count / REPLICATES) - 1).bit_length()
        points = np.empty((dimensions, self.count), np.uint32)
        for replicate in range(REPLICATES):
            drawn = qmc.Sobol(dimensions, bits=32, rng=self._random(replicate)).random_base2(power)
            own = points[:, replicate::REPLICATES]
            own[:] = drawn[: own.shape[1]].T * 2.0**32
        return points

    @cached_property
    def _shifts(self) -> Ints:
        return self._random(REPLICATES).integers(
            2**32, size=(self.dimensions, REPLICATES), dtype=np.uint32
        )

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.stream, purpose, self.seed])


@dataclass(frozen=True)
class Grid:
    """Every combination of α and of each random value's cells, as in Algorithm 1."""

    alphas: Floats
    cells: tuple[int, ...]
    place: tuple[float, ...]
    """Where in its cell each random value sits: 1 for the upper end, 0.5 for the middle."""

    @property
    def count(self) -> int:
        return len(self.alphas) * math.prod(self.cells)

    def alpha(self, block: Ints) -> Floats:
        return self.alphas[block % len(self.alphas)]

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        cell = np.array(np.unravel_index(block // len(self.alphas), self.cells))
        levels = (cell + np.array(self.place)[:, None]) / np.array(self.cells)[:, None]
        return np.minimum(levels[dimensions], 1 - EXTREME)


def choose_levels(network: Network, samples: int | None, seed: int, grid: float | None) -> Levels:
    randoms = network.count(RANDOM)
    if not randoms and not network.count(UNCERTAIN):
        return Beliefs.midpoints(1)
    if grid is not None:
        return _grid(network, grid)
    cheap = len(network.clients) * len(network.sites) <= 400
    count = samples or (4096 if cheap else 1024)
    need = 4 * (REPLICATES * randoms + min(randoms + 1, _SOBOL_DIMENSIONS) * count)
    require_memory(2 * need, f"{count:,} scenarios of {randoms:,} values", "Lower --samples.")
    return Sobol(count, randoms, seed) if randoms else Beliefs.midpoints(count)


def _grid(network: Network, step: float) -> Grid:
    """Uniform values get the paper's partition; other random values, cells of equal chance."""
    values = network.weights.followed_by(network.distance.lengths)
    low, high = values.at(np.array([EXTREME, 1 - EXTREME])).T
    cells, place = np.full(values.size, 1 / step), np.full(values.size, 0.5)
    for name, places, _ in values.groups:
        if name == "uniform":
            cells[places], place[places] = (high - low)[places] / step, 1.0
    random = values.of_kind(RANDOM)
    cells, place = np.maximum(1, np.round(cells[random])), place[random]
    levels = max(1, math.ceil(1 / step - 1e-9) - 1) if values.count(UNCERTAIN) else 1
    digits = math.log10(levels) + np.log10(cells).sum()
    if digits > math.log10(MOST_SCENARIOS):
        total = (
            f"{levels * math.prod(map(int, cells)):,}" if digits < 15 else f"about 10^{digits:.0f}"
        )
        raise InputError(
            f"--grid {step:g} would take {total} scenarios on {network.name}, and the limit is "
            f"{MOST_SCENARIOS:,}. Use a larger step, or drop --grid to sample."
        )
    return Grid(np.linspace(step, step * levels, levels), tuple(map(int, cells)), tuple(place))


def _fraction(bits: Ints) -> Floats:
    levels: Floats = bits * 2.0**-32
    levels += EXTREME
    return levels


def _reversed_bits(index: Ints) -> Ints:
    bits = np.unpackbits(index.astype("<u4").view(np.uint8).reshape(-1, 4), axis=1)
    return np.packbits(bits[:, ::-1], axis=1).view("<u4")[:, 0]
