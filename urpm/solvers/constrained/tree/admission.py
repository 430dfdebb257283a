"""The rules of the full problem as kernels take them, and the test of a plan against them all.

No plan enters the *pool* of best plans but through `admit`. So a heuristic can waste time on a plan
that breaks a rule, but never list it.

A client's *order of preference* lists the sites that can serve it, and it goes to the first that is
open. That list may be cut short. If a plan has no site in it, the client's site is not known, and
the plan is admitted on trust and marked as paying a limit. The search then lengthens the lists.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.constraints import SUM_ROUNDING, SiteConstraints
from urpm.solvers.lagrangian.tree.branch_and_bound import Tree
from urpm.solvers.lagrangian.tree.node import Node, has_choice
from urpm.solvers.lagrangian.tree.pool import NO_RANK, flag_plan, offer
from urpm.solvers.service import NO_CAP

# What the test of a plan's service can come to
_BREAKS = 0
_KEEPS = 1
_MAY_KEEP = 2  # some clients' sites are not known
_LIKELY_BREAKS = 3  # and some site is short unless they go there


class ServiceArrays(NamedTuple):
    """The `ServiceRules` and their `PreferenceRows`. Without any, there are no clients here."""

    start: Ints  # [client + 1] client i prefers the pairs from start[i] up to start[i + 1]
    site: Ints  # [pair]
    amount: Floats  # [standard, pair]
    is_cut: Ints  # [client] whether it might use a site that is not listed
    least_beyond: Floats  # [standard, client] no such site has a lower amount
    cap_of_client: Ints  # [standard, client] or NO_CAP
    cap: Floats  # [cap] with its margin for rounding
    load: Floats  # [client]
    min_load: Floats  # [site] with its margin for rounding
    max_load: Floats  # [site] likewise
    bounds_loads: bool  # whether any site has a least or a most load
    has_max_loads: bool  # whether any has a most load
    is_ordered: bool  # whether no amount ever falls along a client's order of preference


class FullRules(NamedTuple):
    """All the rules of a goal, with the sites numbered as in the full problem."""

    constraints: SiteConstraints
    first_term: Ints  # [site + 1] site j has the terms from first_term[j] up to first_term[j + 1]
    term_constraint: Ints  # [term, by site] the constraint that it belongs to
    term_coefficient: Floats  # [term, by site]
    service: ServiceArrays


@no_alloc
def outruns_relaxation(service: ServiceArrays) -> bool:
    """Return whether a plan can keep the relaxation's conditions, and still break a rule."""
    return service.bounds_loads or not service.is_ordered


@inner
def admit(tree: Tree, rules: FullRules, node: Node, chosen: Ints) -> None:
    """Offer the pool a plan if it keeps the rules: the node's open sites, and those flagged.

    Where clients' sites are not known, their loads might make up any shortfall. Only a node's last
    plan gets the benefit of that doubt, since the tree must account for it. A heuristic's need not.
    """
    is_open = flag_plan(tree.root, node, chosen)
    if not _keeps_constraints(rules.constraints, is_open):
        return
    verdict = _test_service(rules.service, is_open)
    if verdict == _BREAKS or (verdict == _LIKELY_BREAKS and has_choice(node)):
        return
    rank = offer(tree.pool, tree.root, node, chosen)
    if rank != NO_RANK and verdict != _KEEPS:
        tree.pool.pays_limit[rank] = 1


@no_alloc
def _keeps_constraints(constraints: SiteConstraints, is_open: Ints) -> bool:
    for r in range(len(constraints.low)):
        total, size = 0.0, 0.0
        for k in range(constraints.start[r], constraints.start[r + 1]):
            if is_open[constraints.site[k]]:
                total += constraints.coefficient[k]
                size += abs(constraints.coefficient[k])
        rounding = SUM_ROUNDING * size
        if total + rounding < constraints.low[r] or total - rounding > constraints.high[r]:
            return False
    return True


@inner
def _test_service(service: ServiceArrays, is_open: Ints) -> int:
    """Return whether a plan _BREAKS the rules on service or _KEEPS them, or what is likelier."""
    sums = np.zeros(len(service.cap))
    site_loads = np.zeros(len(is_open))
    stray_load = 0.0  # of the clients whose sites are not known
    verdict = _KEEPS
    for i in range(len(service.load)):
        k = preferred_pair(service, i, is_open)
        is_listed = k < service.start[i + 1]
        if is_listed:
            site_loads[service.site[k]] += service.load[i]
        elif service.is_cut[i]:
            stray_load += service.load[i]
            verdict = _MAY_KEEP
        else:
            return _BREAKS
        for s in range(len(service.amount)):
            if service.cap_of_client[s, i] != NO_CAP:
                amount = service.amount[s, k] if is_listed else service.least_beyond[s, i]
                sums[service.cap_of_client[s, i]] += amount
    for cap in range(len(sums)):
        if sums[cap] > service.cap[cap]:
            return _BREAKS
    for j in range(len(is_open)):
        is_short = site_loads[j] + stray_load < service.min_load[j]
        if is_open[j] and (is_short or site_loads[j] > service.max_load[j]):
            return _BREAKS
        if is_open[j] and site_loads[j] < service.min_load[j]:
            verdict = _LIKELY_BREAKS
    return verdict


@no_alloc
def preferred_pair(service: ServiceArrays, i: int, is_open: Ints) -> int:
    """Return client i's first pair whose site is open, or the end of its pairs if there is none."""
    k = service.start[i] + 0  # adding 0 gives a signed integer
    while k < service.start[i + 1] and not is_open[service.site[k]]:
        k += 1
    return int(k)
