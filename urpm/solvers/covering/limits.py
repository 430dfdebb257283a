"""The fewest sites that meet a distance limit, and the least limit that p sites can meet.

These are the set covering and the p-center problems. This module makes a first plan and a first
bound for each, which `search.py` then brings together. It also asks just whether p sites can meet
a limit. The `Costs` here are plain distances.
"""

import math
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.rules import farthest_within
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs
from urpm.solvers.covering.covers import NearSites, rows_within
from urpm.solvers.covering.quantities import (
    Attained,
    FailureToCover,
    NumberOfSites,
    Quantity,
    Question,
    WorstDistance,
)
from urpm.solvers.covering.search import CoverSearch, SlotForTurn
from urpm.solvers.solution import Plan
from urpm.solvers.solver import RunningSearch

_NEARLY_FARTHEST = 0.8  # of the worst distance: less opens more sites at once, less well spread
_ANY_DISTANCE = sys.float_info.max  # a reach that only a pair which cannot serve is beyond

Watch = Callable[[RunningSearch], None]
"""A function that is given a search as it starts, so that its progress can be shown."""


class Oversight(NamedTuple):
    """How the caller of a search follows it, and divides its time."""

    watch: Watch | None = None
    slot_for_turn: SlotForTurn = nullcontext  # by which one turn of the proof may take it all


_UNSEEN = Oversight()


class Cover(NamedTuple):
    """The fewest sites found that cover every client."""

    plan: Plan
    bound: int  # no fewer sites will do


class Radius(NamedTuple):
    """The plan found whose farthest client is nearest."""

    plan: Plan
    limit: float  # the distance of that client
    bound: float  # no plan has less


class Meeting(NamedTuple):
    """What a search for a plan that meets a limit came to. It may have settled nothing."""

    plan: Plan | None
    is_impossible: bool  # whether it is proven that no plan does


def fewest_sites(
    distances: Costs, limit: float, existing: Plan, stop: Stop, oversight: Oversight = _UNSEEN
) -> Cover | None:
    """Return the smallest plan found that has the `existing` sites and covers every client.

    It is None if some client has no site within the limit.
    """
    reach = min(farthest_within(limit), _ANY_DISTANCE)
    if _least_worst_distance(distances) > reach:
        return None
    plan = _add_farthest_first(distances, existing, distances.shape[1], reach)
    floor = min(len(plan), len(existing) + 1)
    first = Attained(plan, len(plan))
    plan, bound = _search(distances, existing, NumberOfSites(reach), first, floor, stop, oversight)
    return Cover(plan, int(bound))


def least_limit(
    distances: Costs, p: int, existing: Plan, stop: Stop, oversight: Oversight = _UNSEEN
) -> Radius | None:
    """Return the p sites, `existing` included, that keep the farthest client nearest.

    It is None if no plan reaches every client. The limit is infinite if that was left undecided.
    """
    floor = _least_worst_distance(distances)
    if floor == math.inf:
        return None
    plan = _add_farthest_first(distances, existing, p, floor)
    first = Attained(plan, _worst_distance(distances, plan))
    bound = first.value if p == len(existing) else floor
    quantity = WorstDistance(p)
    plan, bound = _search(distances, existing, quantity, first, bound, stop, oversight)
    if bound == math.inf:
        return None
    plan = _with_spare_sites(_add_farthest_first(distances, plan, p, floor), p)
    limit = _worst_distance(distances, plan)
    is_proven = quantity.level_under(limit) < bound
    return Radius(plan, limit, limit if is_proven else bound)


def meet_limit(
    distances: Costs,
    p: int,
    limit: float,
    existing: Plan,
    stop: Stop,
    oversight: Oversight = _UNSEEN,
) -> Meeting:
    """Search for any p sites, `existing` included, that have every client within the limit."""
    reach = min(farthest_within(limit), _ANY_DISTANCE)
    plan = _add_farthest_first(distances, existing, p, reach)
    if _worst_distance(distances, plan) <= reach:
        return Meeting(_with_spare_sites(plan, p), is_impossible=False)
    if p == len(existing) or _least_worst_distance(distances) > reach:
        return Meeting(None, is_impossible=True)
    quantity = FailureToCover(Question(p, reach))
    plan, bound = _search(distances, existing, quantity, Attained(plan, 1), 0, stop, oversight)
    if _worst_distance(distances, plan) <= reach:
        return Meeting(_with_spare_sites(plan, p), is_impossible=False)
    return Meeting(None, is_impossible=bound > 0)


def _with_spare_sites(plan: Plan, p: int) -> Plan:
    """Return the plan with the lowest-numbered closed sites added, until it has p."""
    closed = np.setdiff1d(np.arange(p), plan)
    return tuple(sorted([*plan, *closed[: p - len(plan)].tolist()]))


def _search(
    distances: Costs,
    existing: Plan,
    quantity: Quantity,
    first: Attained,
    bound: float,
    stop: Stop,
    oversight: Oversight,
) -> tuple[Plan, float]:
    """Return the best plan and the bound that a search comes to, if the first ones need any."""
    if quantity.level_under(first.value) < bound or stop:
        return first.plan, bound
    p, reach = quantity.question(first.value)
    search = CoverSearch(NearSites(distances, existing, reach, p), quantity, first, bound)
    if oversight.watch:
        oversight.watch(search)
    search.run(stop, oversight.slot_for_turn)
    return search.best, search.standing.bound


def _worst_distance(distances: Costs, plan: Plan) -> float:
    return float(distances.serve(np.array(plan)).max())


def _least_worst_distance(distances: Costs) -> float:
    """Return the farthest client's distance with every site open."""
    return float(distances.serve(np.arange(distances.shape[1])).max())


def _add_farthest_first(distances: Costs, first_sites: Plan, p: int, reach: float) -> Plan:
    """Return `first_sites` with the sites nearest the farthest clients added, a round at a time.

    It ends at p sites, or once every client is within the reach, or none can be brought nearer.
    """
    plan = first_sites or _nearest_to_first_client(distances)
    distance = distances.serve(np.array(plan))
    while len(plan) < p and distance.max() > reach:
        new_sites = _sites_for_farthest(distances, plan, distance, reach)[: p - len(plan)]
        if not new_sites:
            break
        plan = tuple(sorted([*plan, *new_sites]))
        distance = np.minimum(distance, distances.serve(np.array(new_sites)))
    return plan


def _nearest_to_first_client(distances: Costs) -> Plan:
    return (int(distances.assign(np.arange(distances.shape[1]))[0]),)


def _sites_for_farthest(distances: Costs, plan: Plan, distance: Floats, reach: float) -> list[int]:
    """Return the closed site nearest each of the farthest clients, unless another has helped it."""
    is_far = (distance > reach) & (distance >= _NEARLY_FARTHEST * distance.max())
    clients = np.flatnonzero(is_far)
    clients = clients[np.argsort(-distance[clients], kind="stable")]
    _, farthest_of_site = np.unique(distances.assign(np.array(plan))[clients], return_index=True)
    clients = clients[np.sort(farthest_of_site)]
    rows = rows_within(distances, clients, distance[clients])
    is_open = np.zeros(distances.shape[1], bool)
    is_open[list(plan)] = True
    is_new = np.zeros(distances.shape[1], bool)
    new_sites = []
    for client in clients.tolist():
        row = rows.site[rows.start[client] : rows.start[client + 1]]
        if len(row) and not is_open[row[0]] and not is_new[row].any():
            is_new[row[0]] = True
            new_sites.append(int(row[0]))
    return new_sites
