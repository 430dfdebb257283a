"""The paper's Algorithm 2, which finds the chance distribution Ψ of the cost of a given plan.

1. Take the scenarios of Algorithm 1.
2. In each, add up weight × distance from every client to its site.
3. Ψ(z) is the share of the scenarios whose cost is at most z.

A distribution is kept as those costs, with the scenario as the last axis. Each is split into the
*floor*, which is what the clients would pay with every site open, and the plan's *excess* over it.
A *block* is an array of the numbers of some scenarios.
"""

import numpy as np

from urpm.chance.allocation import Allocation
from urpm.chance.floor import floor_drifts
from urpm.model.arrays import Floats, Ints
from urpm.scenarios.scenarios import Scenarios

_AXIS_POINTS = 1025
_AXIS_MARGIN = 0.01  # of the range of the costs, on either side
_SPREAD_OF_ONE_COST = 1e-3  # of the cost: the range that is assumed if all the costs are equal
_ROUNDING = 1e-12  # of a cost: a narrower range has too few floats in it for even steps


def plan_costs(scenarios: Scenarios, allocation: Allocation, block: Ints) -> tuple[Floats, Floats]:
    """Return the costs of the allocation's plans in a block of scenarios, in two parts.

    The first is each plan's excess, as [plan, scenario]. The second is how far each scenario's
    floor lies above the floor at mean values.
    """
    draw = scenarios.draw(block)
    return allocation.excess(scenarios.geometry_in(draw), draw), floor_drifts(scenarios, draw)


def chance_distribution(costs: Floats, z: Floats) -> Floats:
    """Return the share of the `costs` that are at most z, averaged over the step around each z.

    `z` is evenly spaced, and spans the costs. Averaging makes the trapezoid rule exact, so the area
    between two curves is exactly the difference of their mean costs.
    """
    steps_from_start = (costs - z[0]) / (z[-1] - z[0]) * (len(z) - 1) + 0.5
    step = steps_from_start.astype(int)
    share_in_next = steps_from_start - step  # each cost is shared between its step and the next
    mass = np.bincount(step, 1 - share_in_next, len(z))
    mass += np.bincount(step + 1, share_in_next, len(z))
    return np.minimum(np.cumsum(mass) / len(costs), 1.0)


def cost_axis(*distributions: Floats) -> Floats:
    """Return evenly spaced costs, from below the least of all those given to above the greatest."""
    low = min(costs.min() for costs in distributions)
    high = max(costs.max() for costs in distributions)
    is_one_cost = high - low <= _ROUNDING * high
    spread = _SPREAD_OF_ONE_COST * high if is_one_cost else high - low
    margin = _AXIS_MARGIN * spread
    if margin == 0:  # every cost is 0
        margin = 1.0
    return np.linspace(low - margin, high + margin, _AXIS_POINTS)
