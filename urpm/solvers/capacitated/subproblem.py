"""What is left to decide at a node of the capacitated search.

A client's *row* lists its *pairs* (a site and its cost), cheapest first. If the row was cut short,
the client may pay its *row limit* and use no site at all.

Deciding anything leaves a smaller subproblem of the same form. Unlike in the search without
capacities, an open site stays in it, since clients still compete for its capacity.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.costs import Costs, fixed_costs
from urpm.solvers.flows import LOAD_ROUNDING
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.tree.node import CLOSED, OPEN
from urpm.solvers.lagrangian.tree.selection import flag_smallest

# These stand in place of a client's pair or site.
UNDECIDED = -2
AT_LIMIT = -1  # it pays its row limit

NO_PLAN = -1  # as `most_new`, which is then less than any `fewest_new`


class Subproblem(NamedTuple):
    """The clients that are not yet assigned and the sites that they may use, numbered from 0."""

    start: Ints  # [client + 1] row i has the pairs from start[i] up to start[i + 1]
    site: Ints  # [pair]
    cost: Floats  # [pair]
    row_limit: Floats  # [client] what it may pay to use no site; infinite if it must use one
    load: Floats  # [client]
    multiplier: Floats  # [client] its Lagrange multiplier
    step: Floats  # [client] the scale of that multiplier's moves
    clients: Ints  # [client] its number in the full problem
    sites: Ints  # [site] its number in the full problem
    capacity: Floats  # [site] what the clients who are already assigned have left of it
    fixed_cost: Floats  # [site] 0 for one that is open already
    is_open: Ints  # [site]
    full_is_open: Ints  # [site of the full problem]
    full_assignment: Ints  # [client of the full problem] its site there, AT_LIMIT or UNDECIDED
    fewest_new: int  # how many more sites must open
    most_new: int  # how many more may open; less than `fewest_new` if there is no plan
    offset: float  # the cost of all that is decided
    is_split: bool  # whether a client's load may be shared among sites


class Decisions(NamedTuple):
    """Choices that turn a subproblem into a smaller one, in that subproblem's numbering."""

    fixing: Ints  # [site] FREE, OPEN or CLOSED
    assigned_pair: Ints  # [client] the pair that it takes, or UNDECIDED
    is_allowed: Ints  # [pair] whether it may still be used
    row_limit: Floats  # [client] infinite to forbid paying it


def is_infeasible(node: Subproblem) -> bool:
    """Return whether the subproblem is already known to hold no plan."""
    return node.most_new < node.fewest_new


def full_problem(costs: Costs, goal: Goal, row_limit: Floats, multiplier: Floats) -> Subproblem:
    """Return the subproblem in which nothing is decided but that the existing sites are open."""
    assert goal.capacities is not None
    client_count, site_count = costs.shape
    rows = costs.rows(row_limit)
    sizes = goal.sizes(site_count)
    existing = list(goal.existing)
    is_open = np.zeros(site_count, np.uint8)
    is_open[existing] = 1
    fixed_cost = np.array(fixed_costs(costs))
    existing_cost = float(fixed_cost[existing].sum())
    fixed_cost[existing] = 0.0
    return Subproblem(
        start=rows.start,
        site=rows.site,
        cost=rows.cost,
        row_limit=row_limit,
        load=goal.capacities.load,
        multiplier=multiplier,
        step=step_scales(multiplier),
        clients=np.arange(client_count),
        sites=np.arange(site_count),
        capacity=goal.capacities.usable_capacity,
        fixed_cost=fixed_cost,
        is_open=is_open,
        full_is_open=is_open.copy(),
        full_assignment=np.full(client_count, UNDECIDED),
        fewest_new=sizes[0] - len(existing),
        most_new=sizes[-1] - len(existing),
        offset=existing_cost,
        is_split=goal.capacities.is_split,
    )


def step_scales(multiplier: Floats) -> Floats:
    """Return the scale of each multiplier's moves, which rises with it and has the same mean."""
    multiplier = np.maximum(multiplier, 0.0)  # a least load can make a client worth paying for
    mean = multiplier.mean() or 1.0
    scales: Floats = (multiplier / mean + params.STEP_FLOOR) ** params.STEP_POWER
    return scales * float(mean / scales.mean())


def no_decisions(node: Subproblem) -> Decisions:
    """Return decisions that leave everything open, for the caller to fill in."""
    return Decisions(
        fixing=np.zeros(len(node.sites), np.uint8),
        assigned_pair=np.full(len(node.clients), UNDECIDED),
        is_allowed=np.ones(len(node.site), np.uint8),
        row_limit=node.row_limit.copy(),
    )


@kernel
def apply_decisions(node: Subproblem, decisions: Decisions) -> Subproblem:
    """Return the subproblem that is left after the decisions, which may be infeasible.

    It also lacks the pairs whose load no longer fits, and the open sites that no client can use.
    """
    fixing, assigned_pair, is_allowed, row_limit = decisions
    client_count = len(node.clients)
    site_count = len(node.sites)
    offset = node.offset
    capacity = node.capacity.copy()
    full_assignment = node.full_assignment.copy()
    full_is_open = node.full_is_open.copy()

    # Charge the assigned clients to their sites. For unsplit loads, the capacity already includes a
    # margin for rounding. Split loads would use up such a margin, so theirs is kept apart, here.
    margin = 0.0
    for i in range(client_count if node.is_split else 0):
        margin += LOAD_ROUNDING * node.load[i]
    is_possible = True
    for i in range(client_count):
        if assigned_pair[i] >= 0:
            j = node.site[assigned_pair[i]]
            capacity[j] -= node.load[i]
            offset += node.cost[assigned_pair[i]]
            full_assignment[node.clients[i]] = node.sites[j]
            full_is_open[node.sites[j]] = 1
            is_possible &= fixing[j] != CLOSED and capacity[j] >= -margin
            capacity[j] = max(capacity[j], 0.0)

    # Copy the other clients' rows. A client with no pair left pays its row limit.
    start = np.zeros(client_count + 1, np.uint32)
    remaining_clients = np.empty(client_count, np.int64)
    site = np.empty(len(node.site), np.uint32)
    cost = np.empty(len(node.site))
    has_pairs = np.zeros(site_count, np.uint8)
    row_count = 0
    pair_count = 0
    for i in range(client_count):
        if assigned_pair[i] >= 0:
            continue
        for k in range(node.start[i], node.start[i + 1]):
            j = node.site[k]
            fits = node.load[i] <= capacity[j] or (node.is_split and capacity[j] > 0.0)
            if is_allowed[k] and fixing[j] != CLOSED and fits:
                cost[pair_count] = node.cost[k]
                site[pair_count] = j
                has_pairs[j] = 1
                pair_count += 1
        if pair_count == start[row_count]:
            offset += row_limit[i]
            full_assignment[node.clients[i]] = AT_LIMIT
        else:
            remaining_clients[row_count] = i
            start[row_count + 1] = pair_count
            row_count += 1

    # Pay for the sites that open, and renumber those that still matter.
    new_number = np.empty(site_count, np.uint32)
    remaining_sites = np.empty(site_count, np.int64)
    fixed_cost = node.fixed_cost.copy()
    is_open = node.is_open.copy()
    remaining_site_count = 0
    newly_open = 0
    for j in range(site_count):
        if not is_open[j] and (fixing[j] == OPEN or full_is_open[node.sites[j]]):
            offset += fixed_cost[j]
            fixed_cost[j] = 0.0
            is_open[j] = 1
            full_is_open[node.sites[j]] = 1
            newly_open += 1
        # An open site stays if some client can use it, and any other stays unless it is closed.
        if has_pairs[j] if is_open[j] else fixing[j] != CLOSED:
            new_number[j] = remaining_site_count
            remaining_sites[remaining_site_count] = j
            remaining_site_count += 1
    for k in range(pair_count):
        site[k] = new_number[site[k]]
    clients = remaining_clients[:row_count]
    sites = remaining_sites[:remaining_site_count]
    limit = _take(row_limit, clients)
    load = _take(node.load, clients)
    capacity = _take(capacity, sites)
    is_open = _take(is_open, sites)

    # Enough sites must open to hold the loads.
    fewest, most = _narrow_site_range(
        limit, load, capacity, is_open, node.fewest_new - newly_open, node.most_new - newly_open
    )
    if not node.is_split:
        unit_load, client_capacity = _count_in_clients(limit, load, capacity)
        fewest, most = _narrow_site_range(limit, unit_load, client_capacity, is_open, fewest, most)
    return Subproblem(
        start[: row_count + 1],
        site[:pair_count].copy(),
        cost[:pair_count].copy(),
        limit,
        load,
        _take(node.multiplier, clients),
        _take(node.step, clients),
        _take(node.clients, clients),
        _take(node.sites, sites),
        capacity,
        _take(fixed_cost, sites),
        is_open,
        full_is_open,
        full_assignment,
        fewest,
        most if is_possible and offset < np.inf else NO_PLAN,
        offset,
        node.is_split,
    )


@inner
def _take(values: Floats, indices: Ints) -> Floats:
    """Return `values[indices]`, by a loop, which compiles sooner."""
    taken = np.empty(len(indices), values.dtype)
    for k in range(len(indices)):
        taken[k] = values[indices[k]]
    return taken


@inner
def _count_in_clients(row_limit: Floats, load: Floats, capacity: Floats) -> tuple[Floats, Floats]:
    """Return a load of 1 for each client who needs capacity, and how many each site could take.

    Counting clients proves more than adding up their loads does, where those are nearly equal.
    """
    unit_load = np.zeros(len(load))
    client_capacity = np.empty(len(capacity))
    least_load = np.inf
    for i in range(len(load)):
        if row_limit[i] == np.inf and load[i] > 0.0:
            unit_load[i] = 1.0
            least_load = min(least_load, load[i])
    for j in range(len(capacity)):
        if capacity[j] < np.inf:
            client_capacity[j] = np.floor(capacity[j] / least_load * (1 + LOAD_ROUNDING))
        else:
            client_capacity[j] = np.inf
    return unit_load, client_capacity


@inner
def _narrow_site_range(
    row_limit: Floats, load: Floats, capacity: Floats, is_open: Ints, fewest: int, most: int
) -> tuple[int, int]:
    """Return the fewest and the most new sites, narrowed to what there is and what holds the load.

    Only the loads of clients who must use a site count. If they cannot fit, the most is NO_PLAN.
    """
    shortfall = 0.0  # the load that the open sites cannot hold
    for i in range(len(load)):
        shortfall += (1 - LOAD_ROUNDING) * load[i] if row_limit[i] == np.inf else 0.0
    free_count = 0
    largest = 0.0
    rank = np.empty(len(capacity))  # least for the largest site that is not open
    for j in range(len(capacity)):
        rank[j] = np.inf if is_open[j] else -capacity[j]
        if is_open[j]:
            shortfall -= capacity[j]
        else:
            free_count += 1
            largest = max(largest, capacity[j])
    fewest = max(fewest, 0)
    most = min(most, free_count)
    if shortfall <= 0.0 or most < 0:
        return fewest, most
    is_among_largest = flag_smallest(rank, most)
    most_new_capacity = 0.0
    for j in range(len(capacity)):
        most_new_capacity += capacity[j] if is_among_largest[j] else 0.0
    if most_new_capacity < shortfall:
        return fewest, NO_PLAN
    return max(fewest, 1, int(np.ceil(shortfall / largest))), most
