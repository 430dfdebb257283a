"""Cuts that teach the relaxation about the sites' `max_load`.

A *cut* is a further condition that every allowed plan keeps, and that a node's fractional openings
y break. Each client goes to the first open site in its order of preference. Take any clients whose
loads together exceed site r's `max_load` by E. If r opens, other sites must take E of that. Site k
can take t_k, the load of those of the clients who prefer it to r. So

    E·y_r ≤ Σ_k min(t_k, E)·y_k.

Cuts of this kind for `min_load` are too easily kept by fractional openings to be of use.
"""

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.tree.admission import ServiceArrays
from urpm.solvers.constrained.tree.loads import status_of
from urpm.solvers.constrained.tree.node import CUT, Conditions, RuledNode
from urpm.solvers.lagrangian.tree.node import OPEN
from urpm.solvers.service import SERVICE_ROUNDING


@inner
def with_overload_cuts(ruled: RuledNode, service: ServiceArrays) -> tuple[RuledNode, int]:
    """Return the node with new cuts in place of its idle ones, and how many are new."""
    node, conditions, shadows = ruled
    site_count = len(service.min_load)
    status = status_of(node, np.zeros(len(node.free_sites), np.uint8), site_count)
    opening = np.zeros(site_count)
    for j in node.open_sites:
        opening[j] = 1.0
    for j in range(len(node.free_sites)):
        opening[node.free_sites[j]] = node.opening[j]
    likely_load = _likely_loads(service, opening)
    is_suspect = np.zeros(site_count, np.uint8)
    suspect_count = 0
    for r in range(site_count):
        is_over = likely_load[r] > service.max_load[r] * opening[r]
        is_suspect[r] = opening[r] > params.CUT_OPENING and is_over
        suspect_count += is_suspect[r]
    suspect_count = min(suspect_count, params.MOST_NEW_CUTS)
    if not suspect_count:
        return ruled, 0

    extended, old_count = _without_idle_cuts(conditions, suspect_count, len(node.free_sites))
    count = old_count
    coefficient = np.empty(site_count)
    for r in range(site_count):
        if not is_suspect[r] or count - old_count == suspect_count:
            continue
        _fill_cut(service, r, opening, coefficient)
        count += _append_if_broken(
            extended, np.intp(count), coefficient, opening, status, node.free_sites
        )
    term_count = extended.start[count]
    kept = Conditions(
        extended.start[: count + 1],
        extended.site[:term_count].copy(),
        extended.coefficient[:term_count].copy(),
        extended.first_shadow[: count + 1],
        extended.low[:count],
        extended.high[:count],
        extended.price[:count],
        extended.number[:count],
    )
    return RuledNode(node, kept, shadows), count - old_count


@inner
def _likely_loads(service: ServiceArrays, opening: Floats) -> Floats:
    """Return each site's load, if each client takes what it can of its sites in turn."""
    site_loads = np.zeros(len(opening))
    for i in range(len(service.load)):
        unplaced = 1.0
        for k in range(service.start[i], service.start[i + 1]):
            share = min(unplaced, opening[service.site[k]])
            site_loads[service.site[k]] += share * service.load[i]
            unplaced -= share
            if unplaced <= 0.0:
                break
    return site_loads


@no_alloc
def _fill_cut(service: ServiceArrays, r: int, opening: Floats, coefficient: Floats) -> None:
    """Fill in the cut Σ coefficient·y ≤ 0 for site r.

    It counts the clients for whom less is open before r than at r.
    """
    coefficient[:] = 0.0
    total = 0.0
    for i in range(len(service.load)):
        open_before = 0.0
        end = service.start[i] + 0  # adding 0 gives a signed integer
        while end < service.start[i + 1] and service.site[end] != r and open_before < opening[r]:
            open_before += opening[service.site[end]]
            end += 1
        if end < service.start[i + 1] and open_before < opening[r]:
            total += service.load[i]
            for k in range(service.start[i], end):
                coefficient[service.site[k]] += service.load[i]
    excess = max(0.0, total * (1.0 - SERVICE_ROUNDING) - service.max_load[r])
    for j in range(len(coefficient)):
        coefficient[j] = -min(coefficient[j], excess)
    coefficient[r] = excess


@no_alloc
def _append_if_broken(
    conditions: Conditions,
    place: int | np.intp,
    coefficient: Floats,
    opening: Floats,
    status: Ints,
    free_sites: Ints,
) -> bool:
    """Write a cut at that place if the openings break it clearly, and return whether they do."""
    total, size, largest = 0.0, 0.0, 0.0
    for j in range(len(coefficient)):
        total += coefficient[j] * opening[j]
        size += abs(coefficient[j])
        largest = max(largest, abs(coefficient[j]))
    if total <= params.CUT_BREACH * largest:
        return False
    high = SERVICE_ROUNDING * size
    for j in range(len(coefficient)):
        high -= coefficient[j] if status[j] == OPEN else 0.0
    end = conditions.start[place]
    for j in range(len(free_sites)):
        if coefficient[free_sites[j]] != 0.0:
            conditions.site[end] = j
            conditions.coefficient[end] = coefficient[free_sites[j]]
            end = np.uint32(end + 1)
    conditions.start[place + 1] = end
    conditions.first_shadow[place + 1] = conditions.first_shadow[place]
    conditions.low[place] = -np.inf
    conditions.high[place] = high
    conditions.price[place] = 0.0
    conditions.number[place] = CUT
    return True


@inner
def _without_idle_cuts(
    conditions: Conditions, new_count: int, site_count: int
) -> tuple[Conditions, int]:
    """Return the conditions less the cuts with no price, and how many are left.

    Their arrays have space for `new_count` more, each on `site_count` sites.
    """
    most = len(conditions.low) + new_count
    most_terms = len(conditions.site) + new_count * site_count
    kept = Conditions(
        np.zeros(most + 1, np.uint32),
        np.empty(most_terms, np.uint32),
        np.empty(most_terms),
        np.zeros(most + 1, np.uint32),
        np.empty(most),
        np.empty(most),
        np.empty(most),
        np.empty(most, np.uint32),
    )
    count, term_count = 0, 0
    for r in range(len(conditions.low)):
        if conditions.number[r] == CUT and conditions.price[r] == 0.0:
            continue
        for k in range(conditions.start[r], conditions.start[r + 1]):
            kept.site[term_count] = conditions.site[k]
            kept.coefficient[term_count] = conditions.coefficient[k]
            term_count += 1
        kept.low[count] = conditions.low[r]
        kept.high[count] = conditions.high[r]
        kept.price[count] = conditions.price[r]
        kept.number[count] = conditions.number[r]
        count += 1
        kept.start[count] = term_count
        kept.first_shadow[count] = conditions.first_shadow[r + 1]
    return kept, count
