"""Algorithm 2: the chance distribution Ψ of a given plan.

1. Take the scenarios of Algorithm 1.
2. In each, add up weight × distance from every client to its site.
3. Ψ(z) is the share of the scenarios whose cost is at most z.

A distribution is kept as those costs, with the scenario as the last axis.
"""

import numpy as np

from urpm.chance.allocation import Allocation
from urpm.chance.floor import floor_drifts
from urpm.model.arrays import Floats, Ints
from urpm.scenarios.scenarios import Scenarios

_AXIS_POINTS = 1025
_ROUNDING = 1e-12  # of a cost: a narrower range has too few floats in it for even steps


def plan_costs(scenarios: Scenarios, allocation: Allocation, block: Ints) -> tuple[Floats, Floats]:
    """The excess of the allocation's plans, as [plan, scenario], and the drift of their floor."""
    draw = scenarios.draw(block)
    return allocation.excess(scenarios.geometry, draw), floor_drifts(scenarios, draw)


def chance_distribution(costs: Floats, z: Floats) -> Floats:
    """Φ or Ψ at the evenly spaced z, averaged over each step of z.

    Averaging makes the trapezoid rule exact, so the area between two curves is exactly the
    difference of their mean costs.
    """
    place = (costs - z[0]) / (z[-1] - z[0]) * (len(z) - 1) + 0.5
    cell = place.astype(int)
    above = place - cell
    mass = np.bincount(cell, 1 - above, len(z)) + np.bincount(cell + 1, above, len(z))
    return np.minimum(np.cumsum(mass) / len(costs), 1.0)


def cost_axis(*costs: Floats) -> Floats:
    """Evenly spaced costs z, from below the least to above the greatest."""
    low, high = min(c.min() for c in costs), max(c.max() for c in costs)
    is_one_cost = high - low <= _ROUNDING * high
    margin = 0.01 * (1e-3 * high if is_one_cost else high - low) or 1.0
    return np.linspace(low - margin, high + margin, _AXIS_POINTS)
