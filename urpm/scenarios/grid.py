"""Sources of evenly spaced scenarios, which involve no chance.

`Beliefs` serves a network with no random values, whose scenarios differ only in the belief level α.
`Grid` is the paper's own method: every combination of a level of α with a cell of each random
value's range. A *block* is an array of the numbers of some scenarios.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import EXTREME_LEVEL, RANDOM, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, option
from urpm.model.network import Network
from urpm.scenarios.source import GRID, MIDPOINTS, MOST_SCENARIOS, reversed_bits

_CELL_MIDDLE = 0.5
_CELL_END = 1.0
_ROUNDING = 1e-9  # 1 / step may come out a hair above a whole number
_MOST_DIGITS_SHOWN = 15  # a message gives a larger number of scenarios as a power of ten


@dataclass(frozen=True)
class Beliefs:
    """A `Source` with one scenario for each of some belief levels."""

    levels: Floats
    kind: str = MIDPOINTS

    @classmethod
    def midpoints(cls, count: int) -> "Beliefs":
        """Return the midpoints of `count` equal steps from 0 to 1.

        They come in an order whose every beginning is evenly spread too.
        """
        step_number = np.argsort(np.argsort(reversed_bits(np.arange(count))))
        return cls((step_number + 0.5) / count)

    @property
    def count(self) -> int:
        return len(self.levels)

    def alpha(self, block: Ints) -> Floats:
        return self.levels[block]

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        raise AssertionError("there are no random values")

    def fresh(self) -> None:
        return None


@dataclass(frozen=True)
class Grid:
    """A `Source` with every combination of a belief level and a cell of each random value.

    The belief level changes fastest from one scenario to the next.
    """

    kind = GRID
    alphas: Floats
    cell_counts: tuple[int, ...]  # of each random value; its cells have equal chances
    place_in_cell: tuple[float, ...]  # of each random value: 1 at the upper end, 0.5 in the middle

    @property
    def count(self) -> int:
        return len(self.alphas) * math.prod(self.cell_counts)

    def alpha(self, block: Ints) -> Floats:
        return self.alphas[block % len(self.alphas)]

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        """Return the levels of the random values numbered `dimensions`, as [value, scenario]."""
        cell = np.array(np.unravel_index(block // len(self.alphas), self.cell_counts))
        place_in_cell = np.array(self.place_in_cell)[:, None]
        levels = (cell + place_in_cell) / np.array(self.cell_counts)[:, None]
        return np.minimum(levels[dimensions], 1 - EXTREME_LEVEL)

    def fresh(self) -> None:
        return None


def build_grid(network: Network, step: float) -> Grid:
    """Return the paper's grid for a step, or refuse it if it has too many scenarios.

    α takes the multiples of `step` below 1. As in the paper, a uniform value is cut into cells
    that are `step` wide, and sits at their upper ends. Any other random value is cut into cells
    with a chance of `step` each, and sits at their middles.
    """
    values = reduce(Values.followed_by, network.values.values())
    low, high = values.at(np.array([EXTREME_LEVEL, 1 - EXTREME_LEVEL])).T
    cell_counts = np.full(values.size, 1 / step)
    place_in_cell = np.full(values.size, _CELL_MIDDLE)
    for group in values.groups:
        if group.name == "uniform":
            cell_counts[group.positions] = (high - low)[group.positions] / step
            place_in_cell[group.positions] = _CELL_END
    is_random = values.of_kind(RANDOM)
    cell_counts = np.maximum(1, np.round(cell_counts[is_random]))
    alpha_count = max(1, math.ceil(1 / step - _ROUNDING) - 1) if values.count(UNCERTAIN) else 1
    _require_few_enough(network, step, alpha_count, cell_counts)
    alphas = np.linspace(step, step * alpha_count, alpha_count)
    return Grid(alphas, tuple(map(int, cell_counts)), tuple(place_in_cell[is_random]))


def _require_few_enough(
    network: Network, step: float, alpha_count: int, cell_counts: Floats
) -> None:
    digits = math.log10(alpha_count) + np.log10(cell_counts).sum()
    if digits <= math.log10(MOST_SCENARIOS):
        return
    if digits < _MOST_DIGITS_SHOWN:
        total = f"{alpha_count * math.prod(map(int, cell_counts)):,}"
    else:
        total = f"about 10^{digits:.0f}"
    raise InputError(
        f"{option('grid', float(step))} would take {total} scenarios on {network.name}, and "
        f"the limit is {MOST_SCENARIOS:,}. Use a larger step, or drop {option('grid')} to sample."
    )
