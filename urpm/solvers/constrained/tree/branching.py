"""How a node under rules is split in two, and how a dive follows one path down from it.

The ways to split are those of `lagrangian/tree/branching.py`: *on a site*, and *on a radius* around
a client. The relaxation knows nothing of the bounds on loads, so where its rounded plan breaks one,
the node is split on the site that is most to blame.

A *dive* fixes the most open sites, a few at a time, and relaxes again after each step.
"""

import numpy as np

from urpm.compiling.jit import inner
from urpm.model.arrays import Ints
from urpm.solvers.constrained.tree.admission import ServiceArrays
from urpm.solvers.constrained.tree.bound import ruled_round
from urpm.solvers.constrained.tree.loads import NO_SITE, site_at_fault
from urpm.solvers.constrained.tree.node import RuledNode
from urpm.solvers.constrained.tree.propagation import follow
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.branching import (
    NO_CLIENT,
    branch_on_radius,
    branch_on_site,
    most_fractional_radius,
    most_fractional_site,
    next_lead,
)
from urpm.solvers.lagrangian.tree.diving import count_to_open, open_surest, plan_under
from urpm.solvers.lagrangian.tree.node import BOUND, fix_sites, has_choice
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff


@inner
def branch(
    ruled: RuledNode,
    service: ServiceArrays,
    pool: Pool,
    radius_lead: float,
    compare: bool,
    halt: Ints,
) -> tuple[RuledNode, RuledNode, float]:
    """Return the node's two children, the more promising one last, and the new `radius_lead`.

    The lead says how much better branching on a radius has lately done, and that rule is used if it
    is positive. With `compare`, both are tried, the winner is used, and the lead moves toward it.
    """
    node = ruled.plain
    site = site_at_fault(service, node) if service.bounds_loads else NO_SITE
    may_use_radius = site == NO_SITE and (compare or radius_lead > 0.0)
    client, last_pair = most_fractional_radius(node) if may_use_radius else (NO_CLIENT, 0)
    if client == NO_CLIENT:
        site = most_fractional_site(node) if site == NO_SITE else site
        closed, opened = _branch_on_site(ruled, service, site)
        return closed, opened, radius_lead
    plain_far, plain_near = branch_on_radius(node, client, last_pair, pool.big_m)
    far = follow(ruled, plain_far, service)
    near = follow(ruled, plain_near, service)
    if not compare or halt[0]:
        return far, near, radius_lead
    closed, opened = _branch_on_site(ruled, service, most_fractional_site(node))
    target = cutoff(pool)
    radius_gain = _trial_gain(far, target, halt) * _trial_gain(near, target, halt)
    site_gain = _trial_gain(closed, target, halt) * _trial_gain(opened, target, halt)
    radius_lead = next_lead(radius_lead, radius_gain, site_gain)
    return (far, near, radius_lead) if radius_gain > site_gain else (closed, opened, radius_lead)


@inner
def _branch_on_site(
    ruled: RuledNode, service: ServiceArrays, site: int
) -> tuple[RuledNode, RuledNode]:
    closed, opened = branch_on_site(ruled.plain, site)
    return follow(ruled, closed, service), follow(ruled, opened, service)


@inner
def _trial_gain(ruled: RuledNode, target: float, halt: Ints) -> float:
    """Relax the node for one round, and return the share of its gap to `target` that this closed.

    A little is added, so that the gain is never quite 0.
    """
    node = ruled.plain
    old_bound = node.state[BOUND]
    if old_bound >= target or not has_choice(node) or halt[0]:
        return 1.0
    ruled_round(ruled, target, halt)
    return params.MIN_GAIN + min(1.0, (node.state[BOUND] - old_bound) / (target - old_bound))


@inner
def dive(
    remaining: RuledNode, ruled: RuledNode, service: ServiceArrays, seed: int, halt: Ints
) -> Ints:
    """Return a plan, as flags for the free sites of `ruled`. It may break rules. `seed` varies it.

    The dive starts from `remaining`, which is a restriction of that node, and changes it. Where the
    rules forbid the next few sites together, only one opens, or else that one closes.
    """
    while remaining.plain.state[BOUND] < np.inf and has_choice(remaining.plain) and not halt[0]:
        node = remaining.plain
        for _ in range(params.DIVE_ROUNDS):
            ruled_round(remaining, np.inf, halt)
        wanted = count_to_open(node)
        if wanted == 0:
            break
        child = follow(remaining, fix_sites(node, open_surest(node, wanted, seed)), service)
        if child.plain.state[BOUND] == np.inf:
            closed, opened = _branch_on_site(remaining, service, _most_open_site(remaining))
            child = opened if opened.plain.state[BOUND] < np.inf else closed
        if child.plain.state[BOUND] == np.inf:
            break
        remaining = child
    return plan_under(ruled.plain, remaining.plain)


@inner
def _most_open_site(ruled: RuledNode) -> int:
    opening = ruled.plain.opening
    site = 0
    for j in range(len(opening)):
        site = j if opening[j] > opening[site] else site
    return site
