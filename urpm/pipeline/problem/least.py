"""Find the fewest sites that meet a distance limit, and the least limit that p sites can meet.

Without capacities these are the set covering and p-center problems. Their answers are where each
search with capacities starts. Distances are taken with every length at its mean.
"""

import math
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.distances.choice import unweighted_costs
from urpm.model.arrays import Floats
from urpm.model.network import Network
from urpm.model.rules import Rules
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.capacity_checks import fewest_sites_for_total_load
from urpm.pipeline.problem.goal import capacities_of, goal_for
from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Costs
from urpm.solvers.covering.limits import (
    Cover,
    Meeting,
    Oversight,
    Radius,
    Watch,
    fewest_sites,
    least_limit,
    meet_limit,
)
from urpm.solvers.flows import pair_costs
from urpm.solvers.goal import ANY_PLAN_GAP
from urpm.solvers.solution import Plan
from urpm.solvers.solver import Guidance

_RESTARTS = 3  # the effort for each question; one that is left open makes the answer unproven
_LAST_SECONDS = 1.0  # granted after time is up; enough for a first plan that fits


class Least(NamedTuple):
    """A least number of sites, or a least limit, as far as a search has narrowed it down."""

    enough: float  # some plan does with this; infinite if none was found
    bound: float  # nothing less will do; infinite if it is proven that nothing will
    plan: Plan = ()  # the sites that do with `enough`, where there are no capacities

    @property
    def is_found(self) -> bool:
        return self.enough < math.inf

    @property
    def is_impossible(self) -> bool:
        return self.bound == math.inf


IMPOSSIBLE = Least(math.inf, math.inf)


class Fit(NamedTuple):
    """What a search for any plan that fits the loads came to. It may have settled nothing."""

    worst_distance: float | None  # the longest journey of the plan that it found, if it found one
    is_impossible: bool  # whether it proved that there is no such plan


def cover_within(
    network: Network, limit: float | None, stop: Stop, watch: Watch | None = None
) -> Cover | None:
    """Return the fewest sites that meet the limit, whatever they can hold; None if none do."""
    limit = math.inf if limit is None else limit
    with _time_without_capacities(network, stop) as time_is_up:
        return fewest_sites(
            _distances(network), limit, network.existing, time_is_up, _oversight(watch)
        )


def p_center(network: Network, p: int, stop: Stop, watch: Watch | None = None) -> Radius | None:
    """Return the p sites of least worst distance, whatever they can hold; None if none serve."""
    with _time_without_capacities(network, stop) as time_is_up:
        return least_limit(_distances(network), p, network.existing, time_is_up, _oversight(watch))


def plan_within(network: Network, p: int, limit: float, stop: Stop) -> Meeting:
    """Search for any p sites that meet the limit, whatever they can hold."""
    return meet_limit(_distances(network), p, limit, network.existing, stop, _oversight())


def fewest_sites_that_fit(network: Network, cover: Cover | None, stop: Stop) -> Least:
    """Return the fewest sites that meet the network's limit and hold its loads.

    `cover` is the answer without capacities, from `cover_within`.
    """
    fewest_by_load = fewest_sites_for_total_load(network)
    if cover is None or fewest_by_load is None:
        return IMPOSSIBLE
    if not capacities_of(network):
        return Least(len(cover.plan), cover.bound, cover.plan)
    site_count = len(network.sites)
    limit = network.rules.max_distance
    if try_to_fit(network, site_count, limit, stop).is_impossible:
        return IMPOSSIBLE
    first_p = max(cover.bound, fewest_by_load)
    bound = first_p
    for p in range(first_p, site_count + 1):
        fit = try_to_fit(network, p, limit, stop)
        if fit.is_impossible:
            bound = p + 1
        elif fit.worst_distance is not None:
            return Least(p, bound)
    return IMPOSSIBLE if bound > site_count else Least(math.inf, bound)


def least_limit_that_fits(network: Network, p: int, center: Radius | None, stop: Stop) -> Least:
    """Return the least limit under which p sites hold the loads.

    `center` is the answer without capacities, from `p_center`.
    """
    fewest_by_load = fewest_sites_for_total_load(network)
    if center is None or fewest_by_load is None or fewest_by_load > p:
        return IMPOSSIBLE
    if not capacities_of(network):
        return Least(center.limit, center.bound, center.plan)
    fit = try_to_fit(network, p, None, stop)
    if stop and fit.worst_distance is None and not fit.is_impossible:  # any plan beats none
        with Stop().after(_LAST_SECONDS) as last_chance:
            fit = try_to_fit(network, p, None, last_chance)
    if fit.is_impossible:
        return IMPOSSIBLE
    if fit.worst_distance is None:
        return Least(math.inf, center.bound)
    limits = distances_between(network, center.bound, fit.worst_distance)
    return _bisect_limits(network, p, limits, stop)


def try_to_fit(network: Network, p: int, limit: float | None, stop: Stop) -> Fit:
    """Search, with bounded effort, for any plan of p sites that fits the loads within the limit."""
    distances = unweighted_costs(network, Rules(max_distance=limit))
    goal = replace(goal_for(network, p), gap=ANY_PLAN_GAP, restarts=_RESTARTS)
    solver = choose_solver("auto", distances.shape, goal)
    solution = solver.best_plans(distances, goal, stop, Guidance())
    if not solution.flows:
        return Fit(worst_distance=None, is_impossible=solution.bound == math.inf)
    flows = solution.flows[0]
    worst_distance = float(pair_costs(distances, flows.client, flows.site).max())
    return Fit(worst_distance, is_impossible=False)


def _distances(network: Network) -> Costs:
    return unweighted_costs(network, Rules())


def _time_without_capacities(network: Network, stop: Stop) -> time_budget.TimeSlot:
    """Return the slot for a search that ignores any capacities, which leaves time to fit them."""
    return time_budget.BEFORE_FITTING.of(stop) if capacities_of(network) else nullcontext(stop)


def _oversight(watch: Watch | None = None) -> Oversight:
    return Oversight(watch, slot_for_turn=time_budget.PROOF_TURN.of)


def distances_between(network: Network, low: float, high: float) -> Floats:
    """Return the distinct client-site distances from `low` to `high`, in rising order.

    `high` is always the last of them.
    """
    costs = unweighted_costs(network, Rules(max_distance=high))
    all_pairs = costs.rows(np.full(costs.shape[0], np.inf))
    distances = np.unique(np.append(all_pairs.cost, high))
    return distances[(distances >= min(low, high)) & (distances <= high)]


def _bisect_limits(network: Network, p: int, limits: Floats, stop: Stop) -> Least:
    """Return the least of these rising limits under which the loads fit, as they do at the last."""
    low = 0  # no limit before this one was shown to do
    proven = 0  # no limit before this one can do
    high = len(limits) - 1
    while low < high and not stop:
        middle = (low + high) // 2
        fit = try_to_fit(network, p, limits[middle], stop)
        if fit.worst_distance is not None:
            high = min(middle, int(np.searchsorted(limits, fit.worst_distance)))
        else:
            low = middle + 1
            if fit.is_impossible:
                proven = low
    return Least(float(limits[high]), float(limits[proven]))
