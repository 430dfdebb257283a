"""Good plans from the relaxation, whose fractional openings point at few sites."""

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.bound import primal_dual_round
from urpm.solvers.lagrangian.tree.node import ANY, CLOSED, FREE, OPEN, Node, fix_sites, has_choice
from urpm.solvers.lagrangian.tree.selection import smallest

_GOLDEN_RATIO = 0.6180339887
"""Its multiples spread evenly modulo 1, which gives noise with no generator to carry."""


@no_alloc
def _sites_to_open(node: Node) -> int:
    """p; or where that is free, as many as the relaxation opens in all."""
    if node.p != ANY:
        return node.p
    total = 0.5
    for opening in node.opening:
        total += opening
    return int(total)


@inner
def rounded(node: Node) -> Ints:
    """Flags for the p sites that are most open."""
    return smallest(np.negative(node.opening), _sites_to_open(node))


@inner
def support(node: Node) -> Node:
    """The node without the sites that its relaxation leaves closed."""
    fixing = rounded(node)
    for j in range(len(fixing)):
        fixing[j] = FREE if fixing[j] or node.opening[j] > params.SUPPORT_OPENING else CLOSED
    return fix_sites(node, fixing)


@no_alloc
def _open_unrivalled(node: Node, rank: Floats, flags: Ints) -> None:
    """Turn flags into a fixing. Of unsure sites that share a client only the first-ranked opens,
    since each may be standing in for the others."""
    for j in range(len(flags)):
        flags[j] = OPEN if flags[j] else FREE
    for i in range(len(node.clients)):
        leader = -1
        for k in range(node.start[i], node.start[i + 1]):
            if node.cost[k] > node.multiplier[i]:
                break
            j = node.site[k] + 0
            if flags[j] == OPEN:
                if leader >= 0:
                    leader, j = (leader, j) if rank[leader] <= rank[j] else (j, leader)
                    flags[j] = FREE if rank[j] > -np.inf else OPEN
                else:
                    leader = j


@inner
def dive(node: Node, seed: int, halt: Ints) -> Ints:
    """Open the surest sites and relax again, until p are open. `seed` varies the choice.

    Returns flags for the sites of `node`.
    """
    rest = support(node)
    while has_choice(rest) and not halt[0]:
        for _ in range(params.DIVE_ROUNDS):
            primal_dual_round(rest, np.inf, halt)
        wanted = _sites_to_open(rest)
        if wanted == 0:
            break
        rank, sure = np.empty(len(rest.free_sites)), 0
        for j in range(len(rank)):
            noise = (rest.free_sites[j] + 1) * (seed + 1) * _GOLDEN_RATIO % 1.0
            rank[j] = -rest.opening[j] * (1.0 + params.DIVE_NOISE * noise)
            if rest.opening[j] > params.DIVE_SURE_OPENING:
                rank[j], sure = -np.inf, sure + 1
        fixing = smallest(rank, min(wanted, sure + 1 + (wanted - sure) // params.DIVE_DIVISOR))
        _open_unrivalled(rest, rank, fixing)
        rest = fix_sites(rest, fixing)
    is_open, last = np.zeros(node.free_sites[-1] + 1, np.uint8), rounded(rest)
    for j in rest.open_sites[len(node.open_sites) :]:
        is_open[j] = 1
    for j in range(len(last)):
        is_open[rest.free_sites[j]] = last[j]
    chosen = np.empty(len(node.free_sites), np.uint8)
    for j in range(len(chosen)):
        chosen[j] = is_open[node.free_sites[j]]
    return chosen
