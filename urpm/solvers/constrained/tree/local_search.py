"""Local search by swaps under rules, which also mends a plan that breaks them.

A plan pays a *penalty* for how far it is from keeping each rule, and swaps are made while they
lower its cost and penalties together. If it then still breaks a rule, the penalties are raised
and the swaps go on. Low first penalties let the search pass through plans that break a rule, on its
way to a better one that keeps them all.

A swap's change in cost is found as in `lagrangian/tree/local_search.py`. A plan is an array
`chosen`, with a flag for each of a node's free sites, and the number after the last stands for no
site. The *pool* keeps the best plans so far.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inlined, inner, no_alloc
from urpm.model.arrays import Ints
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.tree.admission import FullRules, admit, outruns_relaxation
from urpm.solvers.constrained.tree.node import RuledNode
from urpm.solvers.constrained.tree.tally import (
    BROKEN,
    PENALTY,
    Tally,
    new_tally,
    penalty_at,
    scale_penalties,
    toggle,
)
from urpm.solvers.lagrangian import parameters as plain_params
from urpm.solvers.lagrangian.tree.branch_and_bound import Tree
from urpm.solvers.lagrangian.tree.local_search import (
    Assignment,
    PairsBySite,
    first_assignment,
    flip,
    make_swap,
    pairs_by_site,
    try_opening,
)
from urpm.solvers.lagrangian.tree.node import ANY_P, Node
from urpm.solvers.lagrangian.tree.pool import flag_plan

_NO_SWAP = -1


class _Walk(NamedTuple):
    """A plan that is being changed."""

    node: Node
    by_site: PairsBySite
    assignment: Assignment
    chosen: Ints
    tally: Tally


@inner
def improve_within_rules(
    tree: Tree, rules: FullRules, ruled: RuledNode, chosen: Ints, swings: int | np.intp
) -> None:
    """Swap the sites of `chosen`, in place, and offer the pool the best plans that keep the rules.

    After the first such plan, penalties are eased `swings` times, to seek others beyond it. A pool
    that holds several plans is also offered the best swap for each closed site.
    """
    node = ruled.plain
    admit(tree, rules, node, chosen)
    if tree.halt[0]:
        return
    assignment, cost = first_assignment(node, chosen)
    tally = new_tally(
        rules, ruled, flag_plan(tree.root, node, chosen), min(cost, tree.pool.values[0])
    )
    walk = _Walk(node, pairs_by_site(node), assignment, chosen, tally)
    for swing in range(swings + 1):
        if swing:
            scale_penalties(tally, params.SWING_EASING, params.SWING_EASING)
        for _ in range(params.PENALTY_PHASES):
            cost = _descend(rules, walk, cost, tree.halt)
            if not tally.totals[BROKEN] or tree.halt[0]:
                break
            scale_penalties(tally, params.PENALTY_GROWTH, params.KEPT_PENALTY_GROWTH)
        if tally.totals[BROKEN] or tree.halt[0]:
            return
        admit(tree, rules, node, chosen)

    if len(tree.pool.values) == 1:
        return
    for entering in range(len(chosen) + 1):
        to_beat = tree.pool.values[-1] - cost
        leaving = _best_swap(rules, walk, entering, to_beat, np.bool_(True))
        if leaving != _NO_SWAP and not tree.halt[0]:
            flip(chosen, entering, leaving)
            admit(tree, rules, node, chosen)
            flip(chosen, entering, leaving)


@no_alloc
def _descend(rules: FullRules, walk: _Walk, cost: float, halt: Ints) -> float:
    """Make swaps while any lowers the cost and the penalties together. Return the new cost."""
    node, by_site, assignment, chosen, tally = walk
    no_site = len(chosen)
    entering = 0 * no_site  # a literal 0 would compile the steps twice
    tries = 0  # since the last swap
    swaps = 0
    while tries <= no_site and swaps < plain_params.SWAPS_PER_SITE * no_site and not halt[0]:
        to_beat = -plain_params.SWAP_TOLERANCE * (cost + tally.totals[PENALTY])
        leaving = _best_swap(rules, walk, entering, to_beat, np.bool_(False))
        tries += 1
        if leaving != _NO_SWAP:
            cost = make_swap(node, by_site, assignment, chosen, (entering, leaving), cost)
            _toggle(rules, walk, entering)
            _toggle(rules, walk, leaving)
            tries = 0
            swaps += 1
        entering = entering + 1 if entering < no_site else 0
    return cost


@no_alloc
def _best_swap(
    rules: FullRules, walk: _Walk, entering: int | np.intp, to_beat: float, must_keep: np.bool_
) -> int:
    """Return the site to close along with opening one, or _NO_SWAP if no swap is good enough.

    A swap must change the cost and the penalties by less than `to_beat`. With `must_keep`, it must
    also lead to a plan that keeps the rules.
    """
    node, by_site, assignment, chosen, tally = walk
    no_site = len(chosen)
    is_size_free = node.p == ANY_P
    if not (is_size_free if entering == no_site else not chosen[entering]):
        return _NO_SWAP
    gain = 0.0 if entering == no_site else try_opening(node, by_site, assignment, entering)
    old_penalty = tally.totals[PENALTY] if tally.totals[BROKEN] else 0.0
    best = _NO_SWAP
    has_entered = False  # in the tally, which is put off until some swap is worth counting
    for leaving in range(no_site + 1):
        if not (is_size_free and entering != no_site if leaving == no_site else chosen[leaving]):
            continue
        loss = 0.0 if leaving == no_site else assignment.loss[leaving] - assignment.extra[leaving]
        shares_clients = assignment.extra[leaving] > 0.0
        assignment.extra[leaving] = 0.0
        least_change = loss - gain - old_penalty
        if least_change >= to_beat:
            continue
        if not has_entered:
            _toggle(rules, walk, entering)
            has_entered = True
        if least_change + _least_penalty(rules, walk, leaving, shares_clients) >= to_beat:
            continue
        _toggle(rules, walk, leaving)
        is_broken = tally.totals[BROKEN] > 0.0
        change = least_change + (tally.totals[PENALTY] if is_broken else 0.0)
        _toggle(rules, walk, leaving)
        if change < to_beat and not (must_keep and is_broken):
            to_beat, best = change, leaving
    assignment.extra[no_site] = 0.0
    if has_entered:
        _toggle(rules, walk, entering)
    return best


@inlined
def _least_penalty(rules: FullRules, walk: _Walk, leaving: int, shares_clients: bool) -> float:
    """Return the least that the penalty is expected to be, once this site has closed too.

    Closing a site can mend its own figures. Under bounds on loads it can also mend its neighbours',
    but a large problem has time to find that out only if it `shares_clients` with the new site.
    """
    tally = walk.tally
    is_small = len(rules.service.site) <= params.THOROUGH_PAIRS
    may_mend_others = outruns_relaxation(rules.service) and (is_small or shares_clients)
    if may_mend_others or not tally.totals[BROKEN]:
        return 0.0
    if leaving == len(walk.chosen):
        return float(tally.totals[PENALTY])
    own_penalty = penalty_at(rules, tally, walk.node.free_sites[leaving] + 0)
    return float(max(0.0, tally.totals[PENALTY] - own_penalty))


@inlined
def _toggle(rules: FullRules, walk: _Walk, site: int | np.intp) -> None:
    """Open or close one of the node's free sites in the tally, unless it is no site."""
    if site < len(walk.chosen):
        toggle(rules, walk.tally, walk.node.free_sites[site] + 0)  # 0 gives a signed integer
