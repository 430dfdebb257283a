"""Adaptive allocation as one p-median, whose clients are the (client, scenario) pairs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.pipeline.sample import rescaled
from urpm.runs.stop import Stop
from urpm.scenarios.scenarios import Scenarios, one_by_one
from urpm.solvers.costs import Costs, Rows
from urpm.solvers.solution import WarmStart

_MOST_PAIRS = 3e7
"""The search takes about 80 bytes for each."""


@dataclass(frozen=True)
class Stacked:
    parts: list[Costs]
    stop: Stop

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.parts) * self.parts[0].shape[0], self.parts[0].shape[1]

    @cached_property
    def cost_upper_bound(self) -> float:
        return sum(part.cost_upper_bound for part in self.parts)

    def rows(self, limit: Floats) -> Rows:
        limits = limit.reshape(len(self.parts), -1)  # once stopped, empty rows are valid and quick
        rows = [
            part.rows(own * (not self.stop)) for part, own in zip(self.parts, limits, strict=True)
        ]
        _, site, cost, cap = map(np.concatenate, zip(*rows, strict=True))
        lengths = np.concatenate([[0], *(np.diff(own.start) for own in rows)])
        return Rows(np.cumsum(lengths).astype(np.uint32), site, cost, cap)

    def serve(self, plan: Ints) -> Floats:
        return np.concatenate([part.serve(plan) for part in self.parts])

    def assign(self, plan: Ints) -> Ints:
        return np.concatenate([part.assign(plan) for part in self.parts])


def can_stack(scenarios: Scenarios, count: int, p: int) -> bool:
    clients, sites = scenarios.shape
    held = clients * min(sites, 3 * sites // p + 5) + scenarios.network.distance.lengths.size
    return count * held <= _MOST_PAIRS


def stack(
    scenarios: Scenarios, emphasis: Floats, hint: WarmStart | None, stop: Stop
) -> tuple[Stacked, WarmStart | None]:
    """The scenarios' costs times `emphasis`, and the hint stretched to fit them."""
    parts, hints = [], []
    for block in scenarios.split(np.flatnonzero(emphasis)):
        weights, lengths = scenarios.weights(block) * emphasis[block], scenarios.lengths(block)
        parts += [scenarios.geometry.costs(*values) for values in one_by_one(weights, lengths)]
        hints += [rescaled(hint, scenarios, weights, lengths)[2:]] if hint else []
    if hint:
        served, price, limit = (np.concatenate(own).ravel() for own in zip(*hints, strict=True))
        hint = WarmStart(hint.plan, hint.opening, served, price, 1.15 * limit)
    return Stacked(parts, stop), hint
