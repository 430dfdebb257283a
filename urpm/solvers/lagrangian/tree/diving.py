"""Good plans from a node's relaxation, by rounding and by diving.

The relaxation gives each site an *opening* between 0 and 1, and leaves most of them at 0. Rounding
takes the most open sites at once. A dive fixes only the surest ones, and relaxes again. A *fixing*
gives FREE, OPEN or CLOSED for each of a node's free sites. A client's Lagrange *multiplier* is
about the most that it would pay for a site.
"""

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.bound import primal_dual_round
from urpm.solvers.lagrangian.tree.node import ANY_P, CLOSED, FREE, OPEN, Node, fix_sites, has_choice
from urpm.solvers.lagrangian.tree.selection import flag_smallest

_GOLDEN_RATIO = 0.6180339887
"""A number whose multiples spread evenly modulo 1, which gives noise with no generator to carry."""
_SURE_RANK = -np.inf  # the rank of a site so far open that it is fixed whatever its rivals
_NO_SITE = -1


@no_alloc
def count_to_open(node: Node) -> int:
    """Return the node's p or, where that is free, the rounded sum of its openings."""
    if node.p != ANY_P:
        return node.p
    total = 0.5
    for opening in node.opening:
        total += opening
    return int(total)


@inner
def round_openings(node: Node) -> Ints:
    """Return flags for the node's most open sites, as many as it has to open."""
    return flag_smallest(np.negative(node.opening), count_to_open(node))


@inner
def restrict_to_support(node: Node) -> Node:
    """Return the node without the sites that its relaxation leaves closed.

    Those that rounding would open always stay, so that enough are left for a plan.
    """
    fixing = round_openings(node)  # each flag is replaced by that site's fixing
    for j in range(len(fixing)):
        fixing[j] = FREE if fixing[j] or node.opening[j] > params.SUPPORT_OPENING else CLOSED
    return fix_sites(node, fixing)


@no_alloc
def _open_unrivalled(node: Node, rank: Floats, flags: Ints) -> None:
    """Turn `flags`, in place, into a fixing that opens the flagged sites but for their rivals.

    Sites are rivals if they cost one client no more than its multiplier, and each may then be
    standing in for the others. So only the one of least `rank` opens, along with any sure site.
    """
    for j in range(len(flags)):
        flags[j] = OPEN if flags[j] else FREE
    for i in range(len(node.clients)):
        leader = _NO_SITE
        for k in range(node.start[i], node.start[i + 1]):
            if node.cost[k] > node.multiplier[i]:
                break
            rival = node.site[k] + 0  # adding 0 gives a signed integer, like `leader`
            if flags[rival] != OPEN:
                continue
            if leader == _NO_SITE:
                leader = rival
                continue
            if not rank[leader] <= rank[rival]:
                leader, rival = rival, leader
            flags[rival] = FREE if rank[rival] > _SURE_RANK else OPEN


@inner
def dive(node: Node, seed: int, halt: Ints) -> Ints:
    """Return a plan, as flags for the node's free sites, by opening the surest few at a time.

    What remains is relaxed again after each step. `seed` varies the choice.
    """
    remaining = restrict_to_support(node)
    while has_choice(remaining) and not halt[0]:
        for _ in range(params.DIVE_ROUNDS):
            primal_dual_round(remaining, np.inf, halt)
        wanted = count_to_open(remaining)
        if wanted == 0:
            break
        remaining = fix_sites(remaining, open_surest(remaining, wanted, seed))
    return plan_under(node, remaining)


@inner
def open_surest(node: Node, wanted: int, seed: int) -> Ints:
    """Return a fixing that opens a few of the `wanted` sites: the surest, but for some noise."""
    rank = np.empty(len(node.free_sites))  # the least is opened first
    sure_count = 0
    for j in range(len(rank)):
        noise = (node.free_sites[j] + 1) * (seed + 1) * _GOLDEN_RATIO % 1.0
        rank[j] = -node.opening[j] * (1.0 + params.DIVE_NOISE * noise)
        if node.opening[j] > params.DIVE_SURE_OPENING:
            rank[j] = _SURE_RANK
            sure_count += 1
    count = min(wanted, sure_count + 1 + (wanted - sure_count) // params.DIVE_DIVISOR)
    fixing = flag_smallest(rank, count)
    _open_unrivalled(node, rank, fixing)
    return fixing


@inner
def plan_under(node: Node, remaining: Node) -> Ints:
    """Return the rounded plan of a restriction of the node, as flags for the node's free sites."""
    is_open = np.zeros(node.free_sites[-1] + 1, np.uint8)  # by the full problem's numbers
    last_chosen = round_openings(remaining)
    for j in remaining.open_sites[len(node.open_sites) :]:
        is_open[j] = 1
    for j in range(len(last_chosen)):
        is_open[remaining.free_sites[j]] = last_chosen[j]
    chosen = np.empty(len(node.free_sites), np.uint8)
    for j in range(len(chosen)):
        chosen[j] = is_open[node.free_sites[j]]
    return chosen
