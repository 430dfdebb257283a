"""What a source of scenarios provides: each one's belief level α and its random levels.

All uncertain values share α, and each random value has a level of its own. Scenario k depends
only on the network, the seed, the count and k, and the first so many are a fair sample too.
"""

from typing import Protocol

import numpy as np

from urpm.model.arrays import Floats, Ints

MOST_SCENARIOS = 10_000_000
CERTAIN, MIDPOINTS, SAMPLE, GRID, DAYS = "certain", "midpoints", "sample", "grid", "days"


class Source(Protocol):
    @property
    def kind(self) -> str:
        """How `results/certainty/standard_errors.py` is to judge a mean over these scenarios."""

    @property
    def count(self) -> int: ...

    def alpha(self, block: Ints) -> Floats: ...

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        """The levels of the given random values, in rising order, as [value, scenario]."""

    def fresh(self) -> "Source | None":
        """An independent sample of the same size; None if this source is no random sample."""


def reversed_bits(index: Ints) -> Ints:
    bits = np.unpackbits(index.astype("<u4").view(np.uint8).reshape(-1, 4), axis=1)
    return np.packbits(bits[:, ::-1], axis=1).view("<u4")[:, 0]
