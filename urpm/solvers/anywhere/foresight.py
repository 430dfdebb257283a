"""Find good sites anywhere for each of many scenarios, starting from plans that suit their mean.

Each scenario takes the known plan that is cheapest in it, and lets it descend under its own values.
It is then shaken a few times, and keeps whatever is better. The scenarios are the rows of a batch.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.cost_functions import CostFunction
from urpm.runs.stop import Stop
from urpm.solvers.anywhere import shaking
from urpm.solvers.anywhere.descent import descend
from urpm.solvers.anywhere.territory import Territory

_NEIGHBOURS = 3  # that are redrawn together
_SETTLED = 1e-5  # the gain of a turn at which a descent ends, which is far below sampling error

# A limit on distance holds for a client even in a scenario that gives it no demand. So it keeps a
# trace of its mean weight, and the penalty for leaving it out rises to outweigh that.
_TRACE_SHARE = 1e-13
_PENALTY_FACTOR = 1e20


class KnownPlans(NamedTuple):
    """Some plans of one size, from which scenarios start."""

    batch: Floats  # [axis, plan, site]
    distance: Floats  # [plan, client] to the nearest of the plan's sites


def group_by_size(territory: Territory, plans: list[Floats]) -> list[KnownPlans]:
    groups = []
    for size in dict.fromkeys(plan.shape[1] for plan in plans):
        batch = np.stack([plan for plan in plans if plan.shape[1] == size], axis=1)
        groups.append(KnownPlans(batch, territory.allocate(batch).distance))
    return groups


def in_scenarios(territory: Territory, weights: Floats, function: CostFunction) -> Territory:
    """Return the territory whose rows have these weights and this cost function."""
    cost = territory.distance_cost
    cost = replace(cost, function=function, penalty=cost.penalty * _PENALTY_FACTOR)
    weights = np.maximum(weights, _TRACE_SHARE * territory.weights, order="C")
    return replace(territory, weights=weights, distance_cost=cost)


def least_costs(
    territory: Territory,
    known: list[KnownPlans],
    shakes: int,
    random: np.random.Generator,
    stop: Stop,
) -> Floats:
    """Return the least cost that is found for each row, which tries a known plan of each size."""
    costs_by_size = []
    for plans in known:
        costs = [territory.client_costs(distance[None]).sum(axis=1) for distance in plans.distance]
        batch = _improve(territory, plans.batch[:, np.argmin(costs, axis=0)], shakes, random, stop)
        costs_by_size.append(territory.without_tie_break().plan_costs(batch))
    return np.min(costs_by_size, axis=0)


def _improve(
    territory: Territory, batch: Floats, shakes: int, random: np.random.Generator, stop: Stop
) -> Floats:
    """Return the batch after a descent, and so many tries at a better one."""
    batch, costs = descend(territory, batch, stop, _SETTLED)
    size = batch.shape[2]
    for number in range(shakes if size else 0):
        if stop:
            break
        if number % 2:
            shaken = shaking.redraw_neighbours(territory, batch, min(size, _NEIGHBOURS), random)
        else:
            shaken = shaking.move_far(territory, batch, 1, random)
        shaken, new_costs = descend(territory, shaken, stop, _SETTLED)
        batch = np.where((new_costs < costs)[:, None], shaken, batch)
        costs = np.minimum(costs, new_costs)
    return batch
