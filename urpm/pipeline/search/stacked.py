"""Adaptive allocation as one p-median, whose clients are the (client, scenario) pairs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.pipeline.search.first_plan import rescaled
from urpm.runs.stop import Stop
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import Costs, fixed_costs, with_fixed_costs
from urpm.solvers.rows import Rows
from urpm.solvers.solution import WarmStart

_MOST_PAIRS = 3e7  # the search takes about 80 bytes for each
_ROW_MARGIN = 1.15  # rows start wider than a scenario's, since widening so many is slow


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

    @cached_property
    def ceiling(self) -> Floats:
        return np.concatenate([np.broadcast_to(own.ceiling, own.shape[0]) for own in self.parts])

    def rows(self, limit: Floats) -> Rows:
        rows = []
        for part, own in zip(self.parts, limit.reshape(len(self.parts), -1), strict=True):
            # Once stopped, empty rows are valid and quick.
            rows.append(part.rows(np.zeros(len(own)) if self.stop else own))
        _, site, cost, limit = map(np.concatenate, zip(*rows, strict=True))
        lengths = np.concatenate([[0], *(np.diff(own.start) for own in rows)])
        return Rows(np.cumsum(lengths).astype(np.uint32), site, cost, limit)

    def serve(self, plan: Ints) -> Floats:
        return np.concatenate([part.serve(plan) for part in self.parts])

    def assign(self, plan: Ints) -> Ints:
        return np.concatenate([part.assign(plan) for part in self.parts])


def can_stack(scenarios: Scenarios, count: int, p: int) -> bool:
    clients, sites = scenarios.shape
    row = min(sites, 3 * sites // p + 5)  # about the length of a warm start's rows
    held = clients * row + scenarios.network.distance.lengths.size
    return count * held <= _MOST_PAIRS


def stack(
    scenarios: Scenarios, emphasis: Floats, start: WarmStart | None, stop: Stop
) -> tuple[Costs, WarmStart | None]:
    """The scenarios' costs times `emphasis`, and the warm start stretched to fit them."""
    parts, starts = [], []
    for block in scenarios.blocks(np.flatnonzero(emphasis)):
        draw = scenarios.draw(block).emphasised(emphasis[block])
        parts += scenarios.costs(draw)
        if start:
            starts.append(rescaled(start, scenarios, draw))
    if start:
        start = start._replace(
            client_costs=np.concatenate([own.client_costs for own in starts]).ravel(),
            multiplier=np.concatenate([own.multiplier for own in starts]).ravel(),
            row_limit=_ROW_MARGIN * np.concatenate([own.row_limit for own in starts]).ravel(),
        )
    fixed = (
        np.sum(list(map(fixed_costs, parts)), axis=0) if scenarios.network.opening_costs else None
    )
    return with_fixed_costs(Stacked(parts, stop), fixed), start
