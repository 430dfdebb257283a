"""Ways to score a chance distribution."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from urpm.chance.statistics import quantiles
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, quote, suggest

_KINDS = ("area", "quantile", "chance", "tail")


@dataclass(frozen=True)
class Criterion:
    kind: str = "area"
    level: float = 0.0
    """β, or for `chance` the budget."""

    @classmethod
    def parse(cls, text: str) -> "Criterion":
        kind, colon, rest = (part.strip() for part in str(text).lower().partition(":"))
        where = f"--criterion {quote(text)}"
        if kind not in _KINDS or (kind == "area" and colon):
            usage = "Use area, quantile:0.9, tail:0.9 or chance:BUDGET."
            raise InputError(
                f"{where} is not a criterion. {suggest(kind, _KINDS)} {usage}".replace("  ", " ")
            )
        if kind == "area":
            return cls()
        try:
            level = float(rest)
        except ValueError:
            level = math.nan
        if kind == "chance" and not math.isfinite(level):
            raise InputError(f"{where} needs a budget. Give a cost, as in chance:50000.")
        if kind != "chance" and not 0 < level < 1:
            raise InputError(f"{where}: β must be above 0 and below 1, as in {kind}:0.9.")
        return cls(kind, level)

    def __str__(self) -> str:
        return self.kind if self.kind == "area" else f"{self.kind}:{self.level:.15g}"

    def score(self, costs: Floats) -> Floats:
        """The objective of each row of per-scenario costs."""
        if self.kind == "area":
            return costs.mean(axis=-1)
        if self.kind == "quantile":
            return quantiles(costs, self.level)
        if self.kind == "chance":
            return (costs <= self.level * (1 + 1e-12)).mean(axis=-1)
        return (np.sort(costs, axis=-1) * self.tail_weights(costs.shape[-1])).sum(axis=-1)

    def loss(self, score: Any) -> Any:
        """A score as something to minimise. It is its own inverse."""
        return 1 - score if self.kind == "chance" else score

    def tail_weights(self, count: int) -> Floats:
        """The weight of each scenario in the tail's mean, from the cheapest to the dearest."""
        inside = np.clip(np.arange(1, count + 1) - self.level * count, 0, 1)
        return inside / inside.sum()


def useless_budget(budget: float, costs: Floats, fault: str) -> InputError:
    """`costs` are those of a good plan, whose range is where a budget tells plans apart."""
    low, middle, high = (
        f"{cost:.6g}" if cost < 1e5 else f"{cost:.0f}" for cost in np.quantile(costs, [0, 0.5, 1])
    )
    advice = f"Choose one from about {low} to {high}; at {middle} the chance is about a half."
    if low == high:
        advice = f"The best plan costs {low} for certain, so use --criterion area."
    return InputError(f"--criterion chance:{budget:.15g}: {fault}. {advice}")
