"""What is left to decide at a node of the search. Every restriction of one is another."""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.costs import Costs, fixed_costs
from urpm.solvers.flows import LOAD_ROUNDING
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.tree.node import CLOSED, OPEN
from urpm.solvers.lagrangian.tree.selection import smallest

UNDECIDED, AT_LIMIT = -2, -1  # in place of a client's pair or site


class Subproblem(NamedTuple):
    start: Ints
    site: Ints
    cost: Floats
    row_limit: Floats  # what a client may pay to use no site at all; infinite if it must use one
    load: Floats
    multiplier: Floats
    step: Floats  # the scale of each multiplier's moves
    clients: Ints  # their numbers in the whole problem, as are the `sites`
    sites: Ints
    room: Floats
    fixed_cost: Floats  # 0 for a site that is open already
    is_open: Ints
    opened: Ints  # the same flags for all sites of the whole problem
    served_by: Ints  # the site of each client of the whole problem, where that is decided
    fewest: int
    most: int  # how many more sites may open. Less than `fewest` if there is no plan
    offset: float  # the cost of all that is decided
    is_split: bool


class Decisions(NamedTuple):
    fixing: Ints  # FREE, OPEN or CLOSED for each site
    pair: Ints  # that each client takes, or UNDECIDED
    is_kept: Ints  # for each pair
    row_limit: Floats


def whole_problem(costs: Costs, goal: Goal, limit: Floats, multiplier: Floats) -> Subproblem:
    """With nothing decided but the sites that must stay. Rows end at `limit`."""
    assert goal.capacities is not None
    (clients, sites), existing = costs.shape, list(goal.existing)
    (start, site, cost, _), (load, _, is_split) = costs.rows(limit), goal.capacities
    sizes, is_open, fixed = (
        goal.sizes(sites),
        np.zeros(sites, np.uint8),
        np.array(fixed_costs(costs)),
    )
    offset, fixed[existing], is_open[existing] = float(fixed[existing].sum()), 0.0, 1
    return Subproblem(
        start, site, cost, limit, load, multiplier, steps_for(multiplier), np.arange(clients),
        np.arange(sites), goal.capacities.usable_capacity, fixed, is_open, is_open.copy(),
        np.full(clients, UNDECIDED), sizes[0] - len(existing), sizes[-1] - len(existing), offset,
        is_split,
    )  # fmt: skip


def steps_for(multiplier: Floats) -> Floats:
    mean = multiplier.mean() or 1.0
    steps: Floats = (multiplier / mean + params.STEP_FLOOR) ** params.STEP_POWER
    return steps * float(mean / steps.mean())


def no_decisions(node: Subproblem) -> Decisions:
    fixing, is_kept = np.zeros(len(node.sites), np.uint8), np.ones(len(node.site), np.uint8)
    return Decisions(fixing, np.full(len(node.clients), UNDECIDED), is_kept, node.row_limit.copy())


@kernel
def restricted(node: Subproblem, decisions: Decisions) -> Subproblem:
    fixing, pair, is_kept, row_limit = decisions
    clients, sites, offset, is_possible = len(node.clients), len(node.sites), node.offset, True
    room, served_by, opened = node.room.copy(), node.served_by.copy(), node.opened.copy()
    margin = 0.0  # whole clients have theirs in the room; split ones would fill that too
    for i in range(clients if node.is_split else 0):
        margin += LOAD_ROUNDING * node.load[i]
    for i in range(clients):
        if pair[i] >= 0:
            j = node.site[pair[i]]
            room[j], offset = room[j] - node.load[i], offset + node.cost[pair[i]]
            served_by[node.clients[i]], opened[node.sites[j]] = node.sites[j], 1
            is_possible &= fixing[j] != CLOSED and room[j] >= -margin
            room[j] = max(room[j], 0.0)
    start, kept_clients = np.zeros(clients + 1, np.uint32), np.empty(clients, np.int64)
    site, cost = np.empty(len(node.site), np.uint32), np.empty(len(node.site))
    is_used, kept, pairs = np.zeros(sites, np.uint8), 0, 0
    for i in range(clients):
        if pair[i] >= 0:
            continue
        for k in range(node.start[i], node.start[i + 1]):
            j = node.site[k]
            fits = node.load[i] <= room[j] or (node.is_split and room[j] > 0.0)
            if is_kept[k] and fixing[j] != CLOSED and fits:
                site[pairs], cost[pairs], is_used[j] = j, node.cost[k], 1
                pairs += 1
        if pairs == start[kept]:
            offset, served_by[node.clients[i]] = offset + row_limit[i], AT_LIMIT
        else:
            kept_clients[kept], start[kept + 1] = i, pairs
            kept += 1
    index, kept_sites, count, new = np.empty(sites, np.uint32), np.empty(sites, np.int64), 0, 0
    fixed_cost, is_open = node.fixed_cost.copy(), node.is_open.copy()
    for j in range(sites):
        if not is_open[j] and (fixing[j] == OPEN or opened[node.sites[j]]):
            offset, new = offset + fixed_cost[j], new + 1
            fixed_cost[j], is_open[j], opened[node.sites[j]] = 0.0, 1, 1
        if is_used[j] if is_open[j] else fixing[j] != CLOSED:
            index[j], kept_sites[count] = count, j
            count += 1
    for k in range(pairs):
        site[k] = index[site[k]]
    rows, columns = kept_clients[:kept], kept_sites[:count]
    limit, load = _at(row_limit, rows), _at(node.load, rows)
    room, is_open = _at(room, columns), _at(is_open, columns)
    fewest, most = _site_counts(limit, load, room, is_open, node.fewest - new, node.most - new)
    if not node.is_split:
        ones, places = _places(limit, load, room)
        fewest, most = _site_counts(limit, ones, places, is_open, fewest, most)
    return Subproblem(
        start[: kept + 1], site[:pairs].copy(), cost[:pairs].copy(), limit, load,
        _at(node.multiplier, rows), _at(node.step, rows), _at(node.clients, rows),
        _at(node.sites, columns), room, _at(fixed_cost, columns), is_open, opened, served_by,
        fewest, most if is_possible and offset < np.inf else -1, offset, node.is_split,
    )  # fmt: skip


@inner
def _at(values: Floats, places: Ints) -> Floats:
    taken = np.empty(len(places), values.dtype)
    for k in range(len(places)):
        taken[k] = values[places[k]]
    return taken


@inner
def _places(row_limit: Floats, load: Floats, room: Floats) -> tuple[Floats, Floats]:
    """Loads and rooms counted in clients, which shows more where loads are nearly equal."""
    ones, places, least = np.zeros(len(load)), np.empty(len(room)), np.inf
    for i in range(len(load)):
        if row_limit[i] == np.inf and load[i] > 0.0:
            ones[i], least = 1.0, min(least, load[i])
    for j in range(len(room)):
        places[j] = np.floor(room[j] / least * (1 + LOAD_ROUNDING)) if room[j] < np.inf else np.inf
    return ones, places


@inner
def _site_counts(
    row_limit: Floats, load: Floats, room: Floats, is_open: Ints, fewest: int, most: int
) -> tuple[int, int]:
    """The range of new sites, narrowed to those that there are and that hold the load."""
    lacking, free, largest, order = 0.0, 0, 0.0, np.empty(len(room))
    for i in range(len(load)):
        lacking += (1 - LOAD_ROUNDING) * load[i] if row_limit[i] == np.inf else 0.0
    for j in range(len(room)):
        order[j] = np.inf if is_open[j] else -room[j]
        if is_open[j]:
            lacking -= room[j]
        else:
            free, largest = free + 1, max(largest, room[j])
    fewest, most = max(fewest, 0), min(most, free)
    if lacking <= 0.0 or most < 0:
        return fewest, most
    is_large, at_most = smallest(order, most), 0.0
    for j in range(len(room)):
        at_most += room[j] if is_large[j] else 0.0
    if at_most < lacking:
        return fewest, -1
    return max(fewest, 1, int(np.ceil(lacking / largest))), most
