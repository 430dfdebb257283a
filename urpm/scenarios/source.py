"""The protocol of a source of scenarios, which gives each one's belief level and random levels.

A *level* lies between 0 and 1, and a value's inverse distribution turns it into a number. All
uncertain values share the belief level α, and each random value has a level of its own. A *block*
is an array of the numbers of some scenarios.

Scenario k depends only on the network, the seed, the count and k. The first so many scenarios are a
fair sample too, so a run that is short of time may stop early.
"""

from typing import Protocol

import numpy as np

from urpm.model.arrays import Floats, Ints

MOST_SCENARIOS = 10_000_000  # that a run may ask for, as a sample or as a grid

# The kinds of source
CERTAIN = "certain"  # the one scenario of a network in which nothing varies
MIDPOINTS = "midpoints"  # evenly spaced belief levels, where no value is random
SAMPLE = "sample"  # a quasi-random sample
GRID = "grid"  # every combination of evenly spaced levels, as in the method's paper
DAYS = "days"  # each day of a history once, where nothing else varies


class Source(Protocol):
    """The levels of `count` equally likely scenarios."""

    @property
    def kind(self) -> str:
        """Return one of the kinds above, which decides how the error of a mean is estimated."""

    @property
    def count(self) -> int:
        """Return the number of scenarios."""

    def alpha(self, block: Ints) -> Floats:
        """Return the belief level of each scenario of the block."""

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        """Return the levels of some random values, as [value, scenario].

        `dimensions` holds their numbers among all of the network's random values, in rising order.
        """

    def fresh(self) -> "Source | None":
        """Return an independent sample of the same size, or None if this is no random sample."""


def reversed_bits(index: Ints) -> Ints:
    """Return each number with its 32 bits in reverse order.

    This turns 0, 1, 2, ... into van der Corput's sequence, whose every beginning is evenly spread.
    """
    index_bytes = index.astype("<u4").view(np.uint8).reshape(-1, 4)
    bits = np.unpackbits(index_bytes, axis=1)
    return np.packbits(bits[:, ::-1], axis=1).view("<u4")[:, 0]
