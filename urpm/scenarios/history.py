"""Scenarios that are days which really happened, each as often as any other."""

from dataclasses import dataclass, replace

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.scenarios.source import DAYS, Source, reversed_bits


@dataclass(frozen=True, eq=False)
class History:
    """Scenario k has the day at place k of `order`, which repeats."""

    order: Ints
    others: Source | None  # of the values that are not recorded, if any of those vary
    rounds: int = 1

    @classmethod
    def of(cls, days: Ints, others: Source | None = None, rounds: int = 1) -> "History":
        """In an order whose every beginning is spread over the whole record."""
        return cls(days[np.argsort(reversed_bits(np.arange(len(days))))], others, rounds)

    @property
    def kind(self) -> str:
        return self.others.kind if self.others else DAYS

    @property
    def count(self) -> int:
        return len(self.order) * self.rounds

    def days(self, block: Ints) -> Ints:
        return self.order[block % len(self.order)]

    def alpha(self, block: Ints) -> Floats:
        return self.others.alpha(block) if self.others else np.full(len(block), 0.5)

    def random(self, block: Ints, dimensions: Ints) -> Floats:
        assert self.others is not None
        return self.others.random(block, dimensions)

    def fresh(self) -> "History | None":
        return replace(self, others=self.others.fresh()) if self.others else None
