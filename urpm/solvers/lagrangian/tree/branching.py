"""The two branching rules, and the choice between them."""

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


@inner
def branch(
    node: Node, pool: Pool, score: float, compare: bool, halt: Ints
) -> tuple[Node, Node, float]:
    """Two children, the more promising one last, and the new branching score.

    Branching on a radius suits maps, and on a site suits tangled graphs. A positive `score` picks
    the first; with `compare`, both are tried and the score moves toward the winner.
    """
    client, last = _fractional_radius(node) if compare or score > 0.0 else (-1, 0)
    if client < 0:
        closed, opened = _by_site(node)
        return closed, opened, score
    far, near = _by_radius(node, client, last, pool.big_m)
    if not compare or halt[0]:
        return far, near, score
    closed, opened = _by_site(node)
    level = cutoff(pool)
    by_radius = _gain(far, level, halt) * _gain(near, level, halt)
    by_site = _gain(closed, level, halt) * _gain(opened, level, halt)
    change = max(-params.SCORE_CHANGE, min(params.SCORE_CHANGE, np.log(by_radius / by_site)))
    score = params.SCORE_DECAY * score + change
    return (far, near, score) if by_radius > by_site else (closed, opened, score)


@inner
def _gain(node: Node, level: float, halt: Ints) -> float:
    """The fraction of the gap that one round closes, and never quite none."""
    before = node.state[BOUND]
    if not has_choice(node) or halt[0]:
        return 1.0
    multiplier, reduced_cost = primal_dual_round(node, level, halt)
    update_bound(node, multiplier, reduced_cost)
    return params.MIN_GAIN + min(1.0, (node.state[BOUND] - before) / (level - before))


@inner
def _by_site(node: Node) -> tuple[Node, Node]:
    fixing, site = np.zeros(len(node.free_sites), np.uint8), _fractional_site(node)
    fixing[site] = CLOSED
    closed = fix_sites(node, fixing)
    fixing[site] = OPEN
    return closed, fix_sites(node, fixing)


@inner
def _by_radius(node: Node, client: int, last: int, big_m: float) -> tuple[Node, Node]:
    """No site is open up to place `last` in the client's row, or else one is."""
    fixing, max_cost = np.zeros(len(node.free_sites), np.uint8), node.row_limit.copy()
    max_cost[client] = node.cost[last]
    near = restrict(node, fixing, max_cost, np.zeros(len(fixing)))
    near.row_limit[client] = big_m  # no site closed, so the clients kept their places
    for k in range(node.start[client], last + 1):
        fixing[node.site[k]] = CLOSED
    return fix_sites(node, fixing), near


@no_alloc
def _fractional_radius(node: Node) -> tuple[int, int]:
    """The client, and the place in its row, up to which about half a site is open.

    Closing one site achieves little where a neighbour can stand in for it, so the question
    asked is whether any site is open within a radius.
    """
    best, client, last = 0.0, -1, 0
    for i in range(len(node.clients)):
        opening, weighted = 0.0, 0.0
        for k in range(node.start[i], node.start[i + 1] - 1):
            opening += node.opening[node.site[k]]
            if opening > 1.0 - params.MIN_FRACTION:
                break
            fractionality, rise = opening * (1.0 - opening), node.cost[k + 1] - node.cost[k]
            weighted += fractionality * rise
            if weighted * fractionality > best and rise > 0.0 and opening > params.MIN_FRACTION:
                best, client, last = weighted * fractionality, i, k
    return client, last


@inner
def _fractional_site(node: Node) -> int:
    """The site that is most fractional, weighed by how many clients would use it."""
    users = np.ones(len(node.free_sites))
    for i in range(len(node.clients)):
        for k in range(node.start[i], node.start[i + 1]):
            if node.cost[k] >= node.multiplier[i]:
                break
            users[node.site[k]] += 1.0
    best, site = -1.0, 0
    for j in range(len(users)):
        opening = node.opening[j]
        merit = opening * (opening * (1.0 - opening) + params.SITE_TIE_BREAK) * users[j]
        if merit > best:
            best, site = merit, j
    return site
