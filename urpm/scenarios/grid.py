"""The paper's own scenarios: every combination of partitions of α and of the random values."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import EXTREME_LEVEL, RANDOM, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError
from urpm.model.network import Network
from urpm.scenarios.source import GRID, MIDPOINTS, MOST_SCENARIOS, reversed_bits


@dataclass(frozen=True)
class Grid:
    kind = GRID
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
        return np.minimum(levels[dimensions], 1 - EXTREME_LEVEL)

    def fresh(self) -> None:
        return None


def partitions(network: Network, step: float) -> Grid:
    """Uniform values get the paper's partition; other random values, cells of equal chance."""
    values = reduce(Values.followed_by, network.values.values())
    low, high = values.at(np.array([EXTREME_LEVEL, 1 - EXTREME_LEVEL])).T
    cells, place = np.full(values.size, 1 / step), np.full(values.size, 0.5)
    for name, places, _ in values.groups:
        if name == "uniform":
            cells[places], place[places] = (high - low)[places] / step, 1.0
    random = values.of_kind(RANDOM)
    cells, place = np.maximum(1, np.round(cells[random])), place[random]
    levels = max(1, math.ceil(1 / step - 1e-9) - 1) if values.count(UNCERTAIN) else 1
    digits = math.log10(levels) + np.log10(cells).sum()
    if digits > math.log10(MOST_SCENARIOS):
        total = f"about 10^{digits:.0f}"
        if digits < 15:
            total = f"{levels * math.prod(map(int, cells)):,}"
        raise InputError(
            f"--grid {step:g} would take {total} scenarios on {network.name}, and the limit is "
            f"{MOST_SCENARIOS:,}. Use a larger step, or drop --grid to sample."
        )
    return Grid(np.linspace(step, step * levels, levels), tuple(map(int, cells)), tuple(place))


# Scenarios for a network with no random values: belief levels alone.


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
