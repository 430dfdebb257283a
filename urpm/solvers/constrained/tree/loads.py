"""What the clients' orders of preference decide at a node: the sites' loads, and true standards.

Each client goes to the first open site in its order of preference, so opening a site can only take
load from the others. A client's *keeper* is the first site in that order which is fixed open. The
client goes there unless a free site before it opens, and so *takes* its load from the keeper.

A *status* gives FREE, OPEN or CLOSED for each site of the full problem.
"""

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.tree.admission import ServiceArrays, preferred_pair
from urpm.solvers.lagrangian.tree.diving import round_openings
from urpm.solvers.lagrangian.tree.node import ANY_P, CLOSED, FREE, OPEN, Node
from urpm.solvers.service import NO_CAP, SERVICE_ROUNDING

NO_SITE = -1
_NO_CLIENT = -1


@inner
def status_of(node: Node, fixing: Ints, site_count: int) -> Ints:
    """Return the status of all the sites, once the node's free ones are fixed as `fixing` says."""
    status = np.full(site_count, CLOSED, np.uint8)
    for j in node.open_sites:
        status[j] = OPEN
    for j in range(len(fixing)):
        status[node.free_sites[j]] = fixing[j]
    return status


@inner
def can_keep_caps(service: ServiceArrays, status: Ints) -> bool:
    """Return False if a cap is broken even with each client at its best site up to its keeper."""
    sums = np.zeros(len(service.cap))
    for s in range(len(service.amount)):
        for i in range(len(service.load)):
            if service.cap_of_client[s, i] == NO_CAP:
                continue
            least = np.inf
            has_keeper = False
            for k in range(service.start[i], service.start[i + 1]):
                if status[service.site[k]] != CLOSED:
                    least = min(least, service.amount[s, k])
                if status[service.site[k]] == OPEN:
                    has_keeper = True
                    break
            if service.is_cut[i] and not has_keeper:
                least = min(least, service.least_beyond[s, i])
            sums[service.cap_of_client[s, i]] += least
    is_possible = True
    for cap in range(len(sums)):
        is_possible &= sums[cap] <= service.cap[cap]
    return is_possible


@inner
def close_by_loads(service: ServiceArrays, status: Ints, new_count: int) -> bool:
    """Close, in `status`, the free sites whose opening would break a bound on some site's load.

    `new_count` more sites are to open, or any number if it is ANY_P. Return False if the open
    sites cannot keep their bounds whichever those are.
    """
    site_count = len(status)
    least_load = np.zeros(site_count)  # if it opens along with every free site
    most_load = np.zeros(site_count)  # if it opens along with none
    # Each keeper's clients form a chain, from its first to each one's next.
    first_client = np.full(site_count, _NO_CLIENT)
    next_client = np.empty(len(service.load), np.int64)
    stray_load = 0.0  # of the clients that may go to any site beyond their lists
    for i in range(len(service.load)):
        keeper = _add_possible_loads(service, i, status, least_load, most_load)
        if keeper != NO_SITE:
            next_client[i] = first_client[keeper]
            first_client[keeper] = i
        elif service.is_cut[i]:
            stray_load += service.load[i]

    is_closing = np.zeros(site_count, np.uint8)
    taken = np.empty(site_count)
    for j in range(site_count):
        rounding = SERVICE_ROUNDING * most_load[j]
        spare = most_load[j] + stray_load - service.min_load[j] + rounding
        if spare < 0.0 or least_load[j] > service.max_load[j]:
            if status[j] == OPEN:
                return False
            is_closing[j] = 1
        excess = most_load[j] - service.max_load[j] - rounding
        if status[j] != OPEN or not (service.min_load[j] > 0.0 or excess > 0.0):
            continue
        taken[:] = 0.0
        i = first_client[j]
        while i != _NO_CLIENT:
            _add_taken(service, i, status, taken)
            i = next_client[i]
        if not _flag_unfit_neighbours(taken, spare, excess, new_count, is_closing):
            return False
    for j in range(site_count):
        if is_closing[j] and status[j] == FREE:
            status[j] = CLOSED
    return True


@no_alloc
def _add_possible_loads(
    service: ServiceArrays, i: int, status: Ints, least_load: Floats, most_load: Floats
) -> int:
    """Add client i's load to the sites that it must and may use. Return its keeper, or NO_SITE."""
    is_first = True
    for k in range(service.start[i], service.start[i + 1]):
        j = service.site[k]
        if status[j] == CLOSED:
            continue
        most_load[j] += service.load[i]
        least_load[j] += service.load[i] if is_first else 0.0
        is_first = False
        if status[j] == OPEN:
            return int(j)
    return NO_SITE


@no_alloc
def _add_taken(service: ServiceArrays, i: int, status: Ints, taken: Floats) -> None:
    """Add client i's load to each free site that it prefers to its keeper."""
    for k in range(service.start[i], service.start[i + 1]):
        j = service.site[k]
        if status[j] == OPEN:
            break
        taken[j] += service.load[i] if status[j] == FREE else 0.0


@no_alloc
def _flag_unfit_neighbours(
    taken: Floats, spare: float, excess: float, new_count: int, is_closing: Ints
) -> bool:
    """Flag the sites that would take too much from an open one, or leave too few to take enough.

    That one can `spare` so much load, and must lose its `excess`. Return False if it cannot.
    """
    most_taken = 0.0
    for load in taken:
        most_taken = max(most_taken, load)
    taken_by_others = np.inf if new_count == ANY_P else (new_count - 1) * most_taken
    for j in range(len(taken)):
        if taken[j] > spare or (excess > 0.0 and taken[j] + taken_by_others < excess):
            is_closing[j] = 1
    return excess <= 0.0 or most_taken + taken_by_others >= excess


@inner
def site_at_fault(service: ServiceArrays, node: Node) -> int:
    """Return the free site that bears most on the worst load in the node's rounded plan.

    It is NO_SITE if that plan keeps the bounds on all its loads.
    """
    site_count = len(service.min_load)
    chosen = round_openings(node)
    status = status_of(node, np.zeros(len(chosen), np.uint8), site_count)
    is_open = np.zeros(site_count, np.uint8)
    for j in node.open_sites:
        is_open[j] = 1
    for j in range(len(chosen)):
        is_open[node.free_sites[j]] = chosen[j]
    worst, is_short = _worst_load(service, is_open)
    if worst == NO_SITE:
        return NO_SITE

    taken = np.zeros(site_count)
    if status[worst] == FREE:
        taken[worst] = 1.0
    else:
        is_fixed_open = np.zeros(site_count, np.uint8)
        for j in node.open_sites:
            is_fixed_open[j] = 1
        for i in range(len(service.load)):
            k = preferred_pair(service, i, is_fixed_open)
            if k < service.start[i + 1] and service.site[k] == worst:
                _add_taken(service, i, status, taken)
    best_merit = 0.0
    site = NO_SITE
    for j in range(len(chosen)):
        least_opening = 0.0 if is_short else params.HELPER_OPENING
        merit = taken[node.free_sites[j]] * (node.opening[j] + least_opening)
        if merit > best_merit:
            best_merit, site = merit, j
    return site


@inner
def _worst_load(service: ServiceArrays, is_open: Ints) -> tuple[int, bool]:
    """Return the open site that misses its bounds by most, or NO_SITE, and whether it is short."""
    site_loads = np.zeros(len(is_open))
    for i in range(len(service.load)):
        k = preferred_pair(service, i, is_open)
        if k < service.start[i + 1]:
            site_loads[service.site[k]] += service.load[i]
    worst = NO_SITE
    worst_miss = 0.0
    is_short = False
    for j in range(len(is_open)):
        shortfall = service.min_load[j] - site_loads[j]
        miss = max(shortfall, site_loads[j] - service.max_load[j])
        if is_open[j] and miss > worst_miss:
            worst, worst_miss = j, miss
            is_short = shortfall > 0.0
    return worst, is_short
