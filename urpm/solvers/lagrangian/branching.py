"""How a node is split in two."""

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.jit import inlined, inner, no_alloc
from urpm.solvers.lagrangian.bound import ascend, certify
from urpm.solvers.lagrangian.node import BOUND, CLOSED, OPEN, Node, restrict, settle
from urpm.solvers.lagrangian.pool import Pool, cutoff


@inlined
def split(
    node: Node, pool: Pool, lean: float, compare: bool, halt: Ints
) -> tuple[Node, Node, float]:
    """Two nodes that share out the plans of `node`, the more promising one last, and the new lean.

    Splitting by radius suits maps, and splitting by site suits tangled graphs. A positive `lean`
    picks the first; with `compare`, both are tried and the lean moves toward the winner.
    """
    client, last = _doubtful_radius(node) if compare or lean > 0.0 else (-1, 0)
    if client < 0:
        closed, opened = _by_site(node)
        return closed, opened, lean
    far, near = _by_radius(node, client, last, pool.ceiling)
    if not compare or halt[0]:
        return far, near, lean
    closed, opened = _by_site(node)
    level = cutoff(pool)
    by_radius = _gain(far, level, halt) * _gain(near, level, halt)
    by_site = _gain(closed, level, halt) * _gain(opened, level, halt)
    lean = 0.8 * lean + max(-1.0, min(1.0, np.log(by_radius / by_site)))
    return (far, near, lean) if by_radius > by_site else (closed, opened, lean)


@inlined
def _gain(node: Node, level: float, halt: Ints) -> float:
    """The share of the gap that one round closes, and never quite none."""
    before = node.state[BOUND]
    if not 0 < node.p < len(node.label) or halt[0]:
        return 1.0
    price, worth = ascend(node, level, halt)
    certify(node, price, worth)
    return 0.01 + min(1.0, (node.state[BOUND] - before) / (level - before))


@inlined
def _by_site(node: Node) -> tuple[Node, Node]:
    fate, site = np.zeros(len(node.label), np.uint8), _doubtful_site(node)
    fate[site] = CLOSED
    closed = settle(node, fate)
    fate[site] = OPEN
    return closed, settle(node, fate)


@inlined
def _by_radius(node: Node, client: int, last: int, ceiling: float) -> tuple[Node, Node]:
    """No site is open up to place `last` in the client's row, or else one is."""
    fate, reach = np.zeros(len(node.label), np.uint8), node.cap.copy()
    reach[client] = node.cost[last]
    near = restrict(node, fate, reach, np.zeros(len(fate)))
    near.cap[client] = ceiling  # no site closed, so the clients kept their places
    for k in range(node.start[client], last + 1):
        fate[node.site[k]] = CLOSED
    return settle(node, fate), near


@no_alloc
def _doubtful_radius(node: Node) -> tuple[int, int]:
    """The client, and the place in its row, up to which about half a site is open.

    Closing one site achieves little where a neighbour can stand in for it, so the question
    asked is whether any site is open within a radius.
    """
    best, client, last = 0.0, -1, 0
    for i in range(len(node.cap)):
        mass, stake = 0.0, 0.0
        for k in range(node.start[i], node.start[i + 1] - 1):
            mass += node.share[node.site[k]]
            if mass > 0.99:
                break
            doubt, rise = mass * (1.0 - mass), node.cost[k + 1] - node.cost[k]
            stake += doubt * rise
            if stake * doubt > best and rise > 0.0 and mass > 0.01:
                best, client, last = stake * doubt, i, k
    return client, last


@inner
def _doubtful_site(node: Node) -> int:
    """The site that is most in doubt, weighed by how many clients would use it."""
    users = np.ones(len(node.label))
    for i in range(len(node.cap)):
        for k in range(node.start[i], node.start[i + 1]):
            if node.cost[k] >= node.price[i]:
                break
            users[node.site[k]] += 1.0
    best, site = -1.0, 0
    for j in range(len(users)):
        share = node.share[j]
        score = share * (share * (1.0 - share) + 1e-6) * users[j]
        if score > best:
            best, site = score, j
    return site
