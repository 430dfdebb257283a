"""How a node of the capacitated tree is shrunk, split in two, and its children bounded.

The node's *relaxation* gives each site an *opening*, and each *pair* of client and site a *share*,
between 0 and 1. The node is split on a site while any is in doubt, and after that on a pair.

All of it is one kernel, since a small node takes less time than several calls from Python would.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.capacitated import parameters as params
from urpm.solvers.capacitated.bound.ascent import Relaxation, ascend
from urpm.solvers.capacitated.bound.reduced_cost_fixing import fix_by_reduced_cost
from urpm.solvers.capacitated.parameters import Effort
from urpm.solvers.capacitated.rounding import Rounding, round_relaxation
from urpm.solvers.capacitated.subproblem import UNDECIDED, Decisions, Subproblem, apply_decisions
from urpm.solvers.lagrangian.tree.node import CLOSED, FREE, OPEN

# When a node is split on a site.
NEVER = 0  # only one choice of sites is left
WHILE_IN_DOUBT = 1
ALWAYS = 2  # it is then never split on a pair

NONE = -1  # in place of a site, a client or a pair


class Child(NamedTuple):
    """A node that its bound has not closed."""

    node: Subproblem
    relaxed: Relaxation
    rounding: Rounding


class Branches(NamedTuple):
    """What is left of a node once it has been split."""

    children: list[Child]  # the one that opens a site, or uses a pair, comes last
    is_on_site: bool  # whether it was split on a site
    knapsacks: Rounding  # the node's own relaxed solution, at its best multipliers
    work: int  # about how many pairs were read


class _Question(NamedTuple):
    """What the two children of a node disagree on: a site, a client's pair, or neither."""

    site: int
    client: int
    pair: int


@kernel
def branch(
    node: Subproblem,
    relaxed: Relaxation,
    bound: float,
    cutoff: float,
    on_sites: int,
    effort: Effort,
    halt: Ints,
) -> Branches:
    """Split a node, and return the children that may hold a plan which costs less than `cutoff`.

    `on_sites` is NEVER, WHILE_IN_DOUBT or ALWAYS. If the reduced costs decide all that could be
    asked, there is only one child.
    """
    decided, chosen, first_choice, work = fix_by_reduced_cost(node, cutoff)
    question = choose_question(node, relaxed, decided, on_sites, np.zeros(len(node.sites)))
    child_count = 1 if question.site == NONE and question.pair == NONE else 2
    children = []
    for number in range(child_count):
        child = apply_decisions(node, with_answer(decided, question, number == 1))
        if child.most_new < child.fewest_new:  # it is infeasible
            continue
        child_relaxed = ascend(child, bound, cutoff, effort, halt)
        work += params.NODE_WORK + child_relaxed.work
        if child_relaxed.bound < cutoff:
            children.append(Child(child, child_relaxed, round_relaxation(child, child_relaxed)))
    return Branches(children, question.site != NONE, Rounding(chosen, first_choice), work)


@inner
def choose_question(
    node: Subproblem, relaxed: Relaxation, decided: Decisions, on_sites: int, stake: Floats
) -> _Question:
    """Return what to split the node on, of all that is not `decided`.

    `stake` is what is at stake on each site besides its clients' savings, which are added to it.
    """
    site, client, pair = NONE, NONE, NONE
    if on_sites != NEVER:
        _add_stakes(node, relaxed.share, stake)
        needs_doubt = on_sites == WHILE_IN_DOUBT
        site = _choose_site(node, decided.fixing, relaxed.opening, stake, needs_doubt)
    if site == NONE and on_sites != ALWAYS:
        client, pair = _choose_pair(node, decided, relaxed.share)
    return _Question(site, client, pair)


@inner
def with_answer(decided: Decisions, question: _Question, is_yes: bool) -> Decisions:
    """Return the decisions with one more: to open the site or not, or to use the pair or not."""
    fixing, assigned_pair, is_allowed, row_limit = decided
    if question.site != NONE:
        fixing = fixing.copy()
        fixing[question.site] = OPEN if is_yes else CLOSED
    elif question.pair != NONE and is_yes:
        assigned_pair = assigned_pair.copy()
        assigned_pair[question.client] = question.pair
    elif question.pair != NONE:
        is_allowed = is_allowed.copy()
        is_allowed[question.pair] = 0
    return Decisions(fixing, assigned_pair, is_allowed, row_limit)


@inner
def _choose_site(
    node: Subproblem, fixing: Ints, opening: Floats, stake: Floats, needs_doubt: bool
) -> int:
    """Return, of the free sites that are in doubt, the one with the most at stake.

    If none is, it returns NONE where it `needs_doubt`, and otherwise the most open free site.
    """
    most_open = NONE
    most_at_stake = NONE
    for j in range(len(opening)):
        if fixing[j] != FREE or node.is_open[j]:
            continue
        if most_open == NONE or opening[j] > opening[most_open]:
            most_open = j
        is_in_doubt = opening[j] * (1 - opening[j]) > params.LEAST_DOUBT
        if is_in_doubt and (most_at_stake == NONE or stake[j] > stake[most_at_stake]):
            most_at_stake = j
    return most_open if most_at_stake == NONE and not needs_doubt else most_at_stake


@no_alloc
def _add_stakes(node: Subproblem, share: Floats, stake: Floats) -> None:
    """Add to each site's `stake` what its shares of clients save on their mean costs.

    That is large only if the site is half open and its clients have no other that is as good.
    """
    for i in range(len(node.clients)):
        total_cost = 0.0
        total_share = 0.0
        for k in range(node.start[i], node.start[i + 1]):
            total_cost += share[k] * node.cost[k]
            total_share += share[k]
        for k in range(node.start[i], node.start[i + 1]):
            if node.cost[k] * total_share >= total_cost:
                break
            stake[node.site[k]] += share[k] * (total_cost / total_share - node.cost[k])


@no_alloc
def _choose_pair(node: Subproblem, decided: Decisions, share: Floats) -> tuple[int, int]:
    """Return the client and the number of an undecided pair that is heavy and half used.

    Both are NONE if every pair is decided.
    """
    client_count = len(node.clients)
    least_weight = 0.0  # so that a client with no load can be chosen too
    for load in node.load:
        least_weight += params.LOAD_FLOOR * load / client_count
    best_merit = -np.inf
    best_client, best_pair = NONE, NONE
    for i in range(client_count):
        if decided.assigned_pair[i] != UNDECIDED:
            continue
        weight = node.load[i] + least_weight if least_weight > 0.0 else 1.0
        for k in range(np.int64(node.start[i]), np.int64(node.start[i + 1])):
            merit = weight * share[k] * (params.SHARE_LEAN - share[k])
            if decided.is_allowed[k] and merit > best_merit:
                best_merit, best_client, best_pair = merit, i, k
    return best_client, best_pair
