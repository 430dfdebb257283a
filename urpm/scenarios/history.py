"""A source of scenarios that are the days of a history, each as often as any other.

The recorded values of a scenario all come from one day that really happened, so whatever tied them
together on that day is kept. A *block* is an array of the numbers of some scenarios.
"""

from dataclasses import dataclass, replace

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.scenarios.source import DAYS, Source, reversed_bits


@dataclass(frozen=True, eq=False)
class History:
    """A `Source` that goes through the days in `order`, and does so `rounds` times."""

    order: Ints  # the numbers of the days
    others: Source | None  # gives the levels of the values that are not recorded, if any vary
    rounds: int = 1

    @classmethod
    def of(cls, days: Ints, others: Source | None = None, rounds: int = 1) -> "History":
        """Return a source of these days, in an order whose every beginning is spread over them."""
        spread_out = np.argsort(reversed_bits(np.arange(len(days))))
        return cls(days[spread_out], others, rounds)

    @property
    def kind(self) -> str:
        return self.others.kind if self.others else DAYS

    @property
    def count(self) -> int:
        return len(self.order) * self.rounds

    def days(self, block: Ints) -> Ints:
        """Return the number of the day that each scenario of the block takes its values from."""
        return self.order[block % len(self.order)]

    def alpha(self, block: Ints) -> Floats:
        if self.others is None:  # no value is uncertain, so any level will do
            return np.full(len(block), 0.5)
        return self.others.alpha(block)

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        assert self.others is not None
        return self.others.random(block, dimensions)

    def fresh(self) -> "History | None":
        """Return the same days with the other values drawn anew, or None if there are no others."""
        return replace(self, others=self.others.fresh()) if self.others else None
