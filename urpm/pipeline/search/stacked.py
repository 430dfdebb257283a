"""Write adaptive allocation as one p-median, whose clients are the (client, scenario) pairs.

Under adaptive allocation a client goes to the nearest open site of each scenario. So it can be
treated as a separate client in each, and all the scenarios' costs are *stacked* into one problem.
A client's *row* is its list of the sites that cost less than some limit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.pipeline.search.first_plan import rescale_start
from urpm.runs.stop import Stop
from urpm.scenarios.scenarios import Scenarios
from urpm.solvers.costs import Costs, fixed_costs, with_fixed_costs
from urpm.solvers.rows import Rows
from urpm.solvers.solution import WarmStart

_MOST_PAIRS = 3e7  # that a stacked problem may hold; the search takes about 80 bytes for each
_ROW_MARGIN = 1.15  # rows start wider than a scenario's, since widening so many is slow


@dataclass(frozen=True)
class StackedCosts:
    """The `Costs` of several scenarios as one, with the first scenario's clients first."""

    scenario_costs: list[Costs]
    stop: Stop

    @property
    def shape(self) -> tuple[int, int]:
        clients, sites = self.scenario_costs[0].shape
        return len(self.scenario_costs) * clients, sites

    @cached_property
    def cost_upper_bound(self) -> float:
        return sum(costs.cost_upper_bound for costs in self.scenario_costs)

    @cached_property
    def ceiling(self) -> Floats:
        ceilings = [np.broadcast_to(costs.ceiling, costs.shape[0]) for costs in self.scenario_costs]
        return np.concatenate(ceilings)

    def rows(self, limit: Floats) -> Rows:
        """Return each stacked client's sites that cost less than its `limit`."""
        limits_by_scenario = limit.reshape(len(self.scenario_costs), -1)
        parts = []
        for costs, scenario_limit in zip(self.scenario_costs, limits_by_scenario, strict=True):
            # Once stopped, empty rows are valid and quick.
            parts.append(costs.rows(np.zeros(len(scenario_limit)) if self.stop else scenario_limit))
        _, site, cost, limit = map(np.concatenate, zip(*parts, strict=True))
        row_lengths = [np.diff(part.start) for part in parts]
        start = np.cumsum(np.concatenate([[0], *row_lengths]))
        return Rows(start.astype(np.uint32), site, cost, limit)

    def serve(self, plan: Ints) -> Floats:
        return np.concatenate([costs.serve(plan) for costs in self.scenario_costs])

    def assign(self, plan: Ints) -> Ints:
        return np.concatenate([costs.assign(plan) for costs in self.scenario_costs])


def can_stack(scenarios: Scenarios, count: int, p: int) -> bool:
    """Return whether `count` of the scenarios fit in memory as one problem for p sites."""
    clients, sites = scenarios.shape
    row_length = min(sites, 3 * sites // p + 5)  # about that of a warm start's rows
    numbers_per_scenario = clients * row_length + scenarios.network.distance.lengths.size
    return count * numbers_per_scenario <= _MOST_PAIRS


def stack_scenarios(
    scenarios: Scenarios, emphasis: Floats, start: WarmStart | None, stop: Stop
) -> tuple[Costs, WarmStart | None]:
    """Return the scenarios' costs as one problem, and the warm start stretched to fit it.

    Each scenario's costs are multiplied by its `emphasis`, and it is left out if that is 0.
    """
    scenario_costs = []
    block_starts = []
    for block in scenarios.blocks(np.flatnonzero(emphasis)):
        draw = scenarios.draw(block).emphasised(emphasis[block])
        scenario_costs += scenarios.costs(draw)
        if start:
            block_starts.append(rescale_start(start, scenarios, draw))
    opening_costs = None
    if scenarios.network.opening_costs:
        opening_costs = np.sum([fixed_costs(costs) for costs in scenario_costs], axis=0)
    closing_costs = None
    if scenarios.closing_costs is not None:
        closing_costs = emphasis.sum() * scenarios.closing_costs
    stacked = with_fixed_costs(StackedCosts(scenario_costs, stop), opening_costs, closing_costs)
    return stacked, _stack_starts(start, block_starts) if start else None


def _stack_starts(start: WarmStart, block_starts: list[WarmStart]) -> WarmStart:
    """Return `start` with the clients of all the blocks, whose arrays are [scenario, client]."""
    client_costs = np.concatenate([block.client_costs for block in block_starts])
    multiplier = np.concatenate([block.multiplier for block in block_starts])
    row_limit = np.concatenate([block.row_limit for block in block_starts])
    return start._replace(
        client_costs=client_costs.ravel(),
        multiplier=multiplier.ravel(),
        row_limit=_ROW_MARGIN * row_limit.ravel(),
    )
