"""How a node is split in two."""

import numpy as np

from urpm.median.node import CLOSED, OPEN, Node, restrict, settle
from urpm.runs.jit import kernel


@kernel
def split(node: Node, ceiling: float) -> tuple[Node, Node]:
    """Two nodes that share out the plans of `node`, the more promising one last."""
    fate = np.zeros(len(node.label), np.uint8)
    client, last = _doubtful_radius(node)
    if client < 0:
        site = _doubtful_site(node)
        fate[site] = CLOSED
        closed = settle(node, fate)
        fate[site] = OPEN
        return closed, settle(node, fate)
    reach = node.cap.copy()
    reach[client] = node.cost[last]
    near = restrict(node, fate, reach, np.zeros(len(fate)))
    near.cap[client] = ceiling  # no site closed, so the clients kept their places
    for k in range(node.start[client], last + 1):
        fate[node.site[k]] = CLOSED
    return settle(node, fate), near


@kernel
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


@kernel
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
