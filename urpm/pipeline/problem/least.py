"""The fewest sites that meet a limit, and the least limit that p sites can meet.

Both heed any capacities. What suffices without them is where each search with them starts.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.distances.choice import unweighted_costs
from urpm.model.network import Network
from urpm.model.rules import Rules
from urpm.pipeline.problem.capacity_checks import capacities_of, fewest_that_hold
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.covering.limits import Cover, Radius, fewest_sites, least_limit
from urpm.solvers.flows import pair_costs
from urpm.solvers.goal import Goal
from urpm.solvers.solver import Guidance

_RESTARTS = 3  # the effort for each question; one that is left open makes the answer unproven
_LAST_SECONDS = 1.0  # enough for a first fit


class Least(NamedTuple):
    """A number of sites, or a limit, as far as a search has narrowed it down."""

    enough: float  # some plan does with this; infinite if none was found
    bound: float  # nothing less will do; infinite if it is proven that nothing will

    @property
    def is_found(self) -> bool:
        return self.enough < math.inf

    @property
    def is_impossible(self) -> bool:
        return self.bound == math.inf


IMPOSSIBLE = Least(math.inf, math.inf)


def cover_within(network: Network, limit: float | None, stop: Stop) -> Cover | None:
    """Return the fewest sites that meet the limit, whatever they can hold; None if none do."""
    limit = math.inf if limit is None else limit
    return fewest_sites(unweighted_costs(network, Rules()), limit, network.existing, stop)


def p_center(network: Network, p: int, stop: Stop) -> Radius | None:
    """Return the p sites of least worst distance, whatever they can hold; None if none serve."""
    return least_limit(unweighted_costs(network, Rules()), p, network.existing, stop)


def fewest_with_room(network: Network, cover: Cover | None, stop: Stop) -> Least:
    """Return the fewest sites that meet the network's limit and hold its loads."""
    if cover is None or (fewest_by_size := fewest_that_hold(network)) is None:
        return IMPOSSIBLE
    if not capacities_of(network):
        return Least(len(cover.plan), cover.bound)
    sites = len(network.sites)
    limit = network.rules.max_distance
    if worst_distance(network, sites, limit, stop) == math.inf:
        return IMPOSSIBLE
    first = bound = max(cover.bound, fewest_by_size)
    for p in range(first, sites + 1):
        worst = worst_distance(network, p, limit, stop)
        if worst == math.inf:
            bound = p + 1
        elif worst is not None:
            return Least(p, bound)
    return IMPOSSIBLE if bound > sites else Least(math.inf, bound)


def least_limit_with_room(network: Network, p: int, center: Radius | None, stop: Stop) -> Least:
    """Return the least limit under which p sites hold the loads."""
    if center is None or (fewest_that_hold(network) or math.inf) > p:
        return IMPOSSIBLE
    if not capacities_of(network):
        return Least(center.limit, center.bound)
    limit = worst_distance(network, p, None, stop)
    if limit is None and stop:  # any plan is better than none
        with Stop().after(_LAST_SECONDS) as brief:
            limit = worst_distance(network, p, None, brief)
    if limit is None:
        return Least(math.inf, center.bound)
    if limit == math.inf:
        return IMPOSSIBLE
    costs = unweighted_costs(network, Rules(limit))
    radii = np.unique(np.append(costs.rows(np.full(costs.shape[0], np.inf)).cost, limit))
    radii = radii[(radii >= min(center.bound, limit)) & (radii <= limit)]
    low = proven = 0  # no radius before `proven` will do, and none before `low` was shown to
    high = len(radii) - 1
    while low < high and not stop:
        middle = (low + high) // 2
        worst = worst_distance(network, p, radii[middle], stop)
        if worst is not None and worst < math.inf:
            high = min(middle, int(np.searchsorted(radii, worst)))
        else:
            low = middle + 1
            proven = proven if worst is None else low
    return Least(float(radii[high]), float(radii[proven]))


def worst_distance(network: Network, p: int, limit: float | None, stop: Stop) -> float | None:
    """Return the longest journey of some plan that fits the loads within the limit.

    It is infinite if there is no such plan, and None if that stays open.
    """
    costs = unweighted_costs(network, Rules(limit))
    goal = Goal(p, network.existing, gap=1.0, restarts=_RESTARTS, capacities=capacities_of(network))
    solution = choose_solver("auto", costs.shape, goal).best_plans(costs, goal, stop, Guidance())
    if not solution.flows:
        return math.inf if solution.bound == math.inf else None
    return float(pair_costs(costs, solution.flows[0].client, solution.flows[0].site).max())
