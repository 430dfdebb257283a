"""The two rules for splitting a node of the tree in two, and the choice between them.

Branching *on a site* asks whether that site opens, and suits tangled graphs. Branching *on a
radius* asks whether any site opens within some cost of one client, and suits maps: there, closing
one site achieves little, since a neighbour can stand in for it.

Both rules read the sites' fractional *openings* in the node's relaxation. A client's *row* lists
its pairs (a site and its cost), cheapest first, and its Lagrange *multiplier* is about the most
that it would pay. A *round* is a few iterations that raise a node's bound. The node is closed once
that reaches the *cutoff*, which the *pool* of best plans sets.
"""

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.bound import primal_dual_round, update_bound
from urpm.solvers.lagrangian.tree.node import (
    BOUND,
    CLOSED,
    OPEN,
    Node,
    fix_sites,
    has_choice,
    restrict,
)
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff

NO_CLIENT = -1


@inner
def branch(
    node: Node, pool: Pool, radius_lead: float, compare: bool, halt: Ints
) -> tuple[Node, Node, float]:
    """Return the node's two children, the more promising one last, and the new `radius_lead`.

    The lead says how much better branching on a radius has lately done, and that rule is used if it
    is positive. With `compare`, both are tried, the winner is used, and the lead moves toward it.
    """
    may_use_radius = compare or radius_lead > 0.0
    client, last_pair = most_fractional_radius(node) if may_use_radius else (NO_CLIENT, 0)
    if client == NO_CLIENT:
        closed, opened = branch_on_site(node, most_fractional_site(node))
        return closed, opened, radius_lead
    far, near = branch_on_radius(node, client, last_pair, pool.big_m)
    if not compare or halt[0]:
        return far, near, radius_lead
    closed, opened = branch_on_site(node, most_fractional_site(node))
    target = cutoff(pool)
    radius_gain = _trial_gain(far, target, halt) * _trial_gain(near, target, halt)
    site_gain = _trial_gain(closed, target, halt) * _trial_gain(opened, target, halt)
    radius_lead = next_lead(radius_lead, radius_gain, site_gain)
    return (far, near, radius_lead) if radius_gain > site_gain else (closed, opened, radius_lead)


@no_alloc
def next_lead(radius_lead: float, radius_gain: float, site_gain: float) -> float:
    """Return the lead of branching on a radius, after a comparison with these gains."""
    change = max(-params.LEAD_CHANGE, min(params.LEAD_CHANGE, np.log(radius_gain / site_gain)))
    return float(params.LEAD_DECAY * radius_lead + change)


@inner
def _trial_gain(node: Node, target: float, halt: Ints) -> float:
    """Relax the node for one round, and return the share of its gap to `target` that this closed.

    A little is added, so that the gain is never quite 0.
    """
    old_bound = node.state[BOUND]
    if not has_choice(node) or halt[0]:
        return 1.0
    multiplier, reduced_cost = primal_dual_round(node, target, halt)
    update_bound(node, multiplier, reduced_cost)
    return params.MIN_GAIN + min(1.0, (node.state[BOUND] - old_bound) / (target - old_bound))


@inner
def branch_on_site(node: Node, site: int) -> tuple[Node, Node]:
    """Return the child that closes one of the node's free sites, and the child that opens it."""
    fixing = np.zeros(len(node.free_sites), np.uint8)
    fixing[site] = CLOSED
    closed = fix_sites(node, fixing)
    fixing[site] = OPEN
    return closed, fix_sites(node, fixing)


@inner
def branch_on_radius(node: Node, client: int, last_pair: int, big_m: float) -> tuple[Node, Node]:
    """Return the child with no open site up to `last_pair` in the client's row, and that with one.

    In the second, the row ends there, and the client pays the prohibitive `big_m` to go further.
    """
    fixing = np.zeros(len(node.free_sites), np.uint8)
    max_cost = node.row_limit.copy()
    max_cost[client] = node.cost[last_pair]
    near = restrict(node, fixing, max_cost, np.zeros(len(fixing)))
    near.row_limit[client] = big_m  # no site closed, so the clients kept their numbers
    for k in range(node.start[client], last_pair + 1):
        fixing[node.site[k]] = CLOSED
    return fix_sites(node, fixing), near


@no_alloc
def most_fractional_radius(node: Node) -> tuple[int, int]:
    """Return a client, and the pair in its row up to which about half a site is open in all.

    A radius counts for more the more cost hangs on it. The client is NO_CLIENT if none will do.
    """
    best_merit = 0.0
    client = NO_CLIENT
    last_pair = 0
    for i in range(len(node.clients)):
        opening = 0.0  # of all the sites so far in the row
        cost_at_stake = 0.0
        for k in range(node.start[i], node.start[i + 1] - 1):
            opening += node.opening[node.site[k]]
            if opening > 1.0 - params.MIN_FRACTION:
                break
            fractionality = opening * (1.0 - opening)
            rise = node.cost[k + 1] - node.cost[k]
            cost_at_stake += fractionality * rise
            merit = cost_at_stake * fractionality
            if merit > best_merit and rise > 0.0 and opening > params.MIN_FRACTION:
                best_merit, client, last_pair = merit, i, k
    return client, last_pair


@inner
def most_fractional_site(node: Node) -> int:
    """Return the site whose opening is most in doubt, weighed by how many clients would use it."""
    users = np.ones(len(node.free_sites))
    for i in range(len(node.clients)):
        for k in range(node.start[i], node.start[i + 1]):
            if node.cost[k] >= node.multiplier[i]:
                break
            users[node.site[k]] += 1.0
    best_merit = -1.0
    site = 0
    for j in range(len(users)):
        opening = node.opening[j]
        merit = opening * (opening * (1.0 - opening) + params.SITE_TIE_BREAK) * users[j]
        if merit > best_merit:
            best_merit, site = merit, j
    return site
