"""Find good sites anywhere for each of many scenarios, starting from plans that suit their mean.

Each scenario takes the known plan that is cheapest in it, and lets it descend under its own values.
It is then shaken a few times, and keeps whatever is better. The scenarios are the rows of a batch.
"""

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.anywhere import shaking
from urpm.solvers.anywhere.descent import descend
from urpm.solvers.anywhere.territory import Territory

_NEIGHBOURS = 3  # that are redrawn together


def least_costs(
    territory: Territory, plans: list[Floats], shakes: int, random: np.random.Generator, stop: Stop
) -> Floats:
    """Return the least cost that is found for each row of the territory's weights.

    The plans may have several sizes. A scenario then tries the cheapest of each size.
    """
    costs_by_size = []
    for size in dict.fromkeys(plan.shape[1] for plan in plans):
        known = np.stack([plan for plan in plans if plan.shape[1] == size], axis=1)
        known_costs = [
            territory.client_costs(distance[None]).sum(axis=1)
            for distance in territory.allocate(known).distance
        ]
        batch = known[:, np.argmin(known_costs, axis=0)]
        batch = _improve(territory, batch, shakes, random, stop)
        costs_by_size.append(territory.without_tie_break().plan_costs(batch))
    return np.min(costs_by_size, axis=0)


def _improve(
    territory: Territory, batch: Floats, shakes: int, random: np.random.Generator, stop: Stop
) -> Floats:
    """Return the batch after a descent, and so many tries at a better one."""
    batch, costs = descend(territory, batch, stop)
    size = batch.shape[2]
    for number in range(shakes if size else 0):
        if stop:
            break
        if number % 2:
            shaken = shaking.redraw_neighbours(territory, batch, min(size, _NEIGHBOURS), random)
        else:
            shaken = shaking.move_far(territory, batch, 1, random)
        shaken, new_costs = descend(territory, shaken, stop)
        batch = np.where((new_costs < costs)[:, None], shaken, batch)
        costs = np.minimum(costs, new_costs)
    return batch
