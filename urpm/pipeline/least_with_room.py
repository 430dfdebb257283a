"""Settle `least` where capacities bind. What suffices without them is where each search starts."""

import math
from typing import NamedTuple

import numpy as np

from urpm.distances.choice import unit_costs
from urpm.model.errors import UrpmError
from urpm.model.network import Network
from urpm.model.rules import Rules
from urpm.pipeline.room import capacities_of, fewest_that_hold, no_way_to_fit, require_room
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.flows import pair_costs
from urpm.solvers.solution import Goal
from urpm.solvers.solver import Guidance

_RESTARTS = 3  # the effort for each question; one that is left open makes the answer unproven
_LAST_SECONDS = 1.0  # enough for a first fit


class Least(NamedTuple):
    found: float
    bound: float  # nothing less will do


def fewest_with_room(network: Network, bound: int, stop: Stop) -> Least:
    sites, limit = len(network.sites), network.rules.max_distance
    require_room(network, sites)
    first = bound = max(bound, fewest_that_hold(network) or 1)
    for p in range(first, sites + 1):
        worst = _worst_distance(network, p, limit, stop)
        if worst is not None and worst < math.inf:
            return Least(p, bound)
        bound = bound if worst is None else p + 1
    raise no_way_to_fit(network, None) if bound > sites else _out_of_time()


def least_limit_with_room(network: Network, p: int, bound: float, stop: Stop) -> Least:
    require_room(network, p)
    limit = _worst_distance(network, p, None, stop)
    if limit is None and stop:  # any plan is better than none
        with Stop().after(_LAST_SECONDS) as brief:
            limit = _worst_distance(network, p, None, brief)
    if limit is None:
        raise _out_of_time()
    if limit == math.inf:
        raise no_way_to_fit(network, p)
    costs = unit_costs(network, Rules(limit))
    radii = np.unique(np.append(costs.rows(np.full(costs.shape[0], np.inf)).cost, limit))
    radii = radii[(radii >= min(bound, limit)) & (radii <= limit)]
    low, proven, high = 0, 0, len(radii) - 1
    while low < high and not stop:
        middle = (low + high) // 2
        worst = _worst_distance(network, p, radii[middle], stop)
        if worst is not None and worst < math.inf:
            high = min(middle, int(np.searchsorted(radii, worst)))
        else:
            low, proven = middle + 1, proven if worst is None else middle + 1
    return Least(float(radii[high]), float(radii[proven]))


def _worst_distance(network: Network, p: int, limit: float | None, stop: Stop) -> float | None:
    """Of some plan that fits; infinite if there is none, and None if that stays open."""
    costs = unit_costs(network, Rules(limit))
    goal = Goal(p, network.existing, gap=1.0, restarts=_RESTARTS, capacities=capacities_of(network))
    found = choose_solver("auto", costs.shape, goal).best_plans(costs, goal, stop, Guidance())
    if not found.flows:
        return math.inf if found.bound == math.inf else None
    return float(pair_costs(costs, found.flows[0].client, found.flows[0].site).max())


def _out_of_time() -> UrpmError:
    return UrpmError(
        "No plan that fits the loads was found in the time, though there may be one. Raise "
        "--time-limit, or give a number in place of least."
    )
