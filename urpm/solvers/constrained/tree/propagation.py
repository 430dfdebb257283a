"""Restrictions of a node under rules, in which each site that the rules then decide is fixed too.

A *condition* keeps a sum over the open sites between two bounds. A site must stay closed if opening
it would put the sum out of reach of them, and must open if closing it would. A *fixing* gives FREE,
OPEN or CLOSED for each of a node's free sites.
"""

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Ints
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.tree.admission import ServiceArrays, outruns_relaxation
from urpm.solvers.constrained.tree.loads import can_keep_caps, close_by_loads, status_of
from urpm.solvers.constrained.tree.node import (
    Conditions,
    RuledNode,
    Shadows,
    range_of,
    restrict_rules,
)
from urpm.solvers.lagrangian.tree.node import ANY_P, BOUND, CLOSED, FREE, OPEN, Node, fix_sites


@inner
def follow(parent: RuledNode, plain: Node, service: ServiceArrays) -> RuledNode:
    """Return the node under rules for `plain`, which is a restriction of the parent's plain node.

    If it holds no plan that keeps the rules, its bound is infinite, and the rest means nothing.
    """
    asked = _fixing_between(parent.plain, plain)
    fixing = asked.copy()
    if not _propagate(parent, service, fixing):
        plain.state[BOUND] = np.inf
        return RuledNode(plain, parent.conditions, parent.shadows)
    implied = np.empty(len(plain.free_sites), np.uint8)
    count = 0
    has_implied = False
    for j in range(len(asked)):
        if asked[j] == FREE:
            implied[count] = fixing[j]
            has_implied |= fixing[j] != FREE
            count += 1
    return restrict_rules(parent, fixing, fix_sites(plain, implied) if has_implied else plain)


@no_alloc
def preference_work(service: ServiceArrays, node: Node) -> float:
    """Return about how many pairs `follow` reads in the clients' orders of preference."""
    if not outruns_relaxation(service):
        return 0.0
    return params.PREFERENCE_READS * len(service.site) / (len(node.open_sites) + 1)


@inner
def _fixing_between(parent: Node, child: Node) -> Ints:
    """Return the fixing that led from one node to another, by one restriction."""
    fixing = np.full(len(parent.free_sites), CLOSED, np.uint8)
    free = 0
    opened = len(parent.open_sites)
    for j in range(len(fixing)):  # all three lists of sites are in rising order
        site = parent.free_sites[j]
        if free < len(child.free_sites) and child.free_sites[free] == site:
            fixing[j] = FREE
            free += 1
        elif opened < len(child.open_sites) and child.open_sites[opened] == site:
            fixing[j] = OPEN
            opened += 1
    return fixing


@inner
def _propagate(ruled: RuledNode, service: ServiceArrays, fixing: Ints) -> bool:
    """Add to `fixing` all that the rules decide. Return False if they cannot be kept."""
    node = ruled.plain
    while _fix_by_conditions(ruled.conditions, ruled.shadows, fixing):
        new_count = node.p
        free_count = 0
        for decision in fixing:
            new_count -= decision == OPEN and node.p != ANY_P
            free_count += decision == FREE
        if node.p != ANY_P and not 0 <= new_count <= free_count:
            return False
        if not outruns_relaxation(service):
            return True
        status = status_of(node, fixing, len(service.min_load))
        if not service.is_ordered and not can_keep_caps(service, status):
            return False
        if service.bounds_loads and not close_by_loads(service, status, new_count):
            return False
        has_changed = False
        for j in range(len(fixing)):
            has_changed |= fixing[j] != status[node.free_sites[j]]
            fixing[j] = status[node.free_sites[j]]
        if not has_changed:
            return True
    return False


@no_alloc
def _fix_by_conditions(conditions: Conditions, shadows: Shadows, fixing: Ints) -> bool:
    """Fix sites until no condition decides another. Return False if one cannot be kept."""
    has_changed = True
    while has_changed:
        has_changed = False
        for r in range(len(conditions.low)):
            _, lowest, highest = range_of(conditions, shadows, r, fixing)
            may_rise = conditions.high[r] - lowest
            may_fall = highest - conditions.low[r]
            if may_rise < 0.0 or may_fall < 0.0:
                return False
            for k in range(conditions.start[r], conditions.start[r + 1]):
                j = conditions.site[k]
                size = abs(conditions.coefficient[k])
                if fixing[j] == FREE and size > min(may_rise, may_fall):
                    raises_sum_by_opening = conditions.coefficient[k] > 0.0
                    must_keep_sum_down = size > may_rise
                    fixing[j] = CLOSED if raises_sum_by_opening == must_keep_sum_down else OPEN
                    has_changed = True
    return True
