"""Branch and bound, depth first, wholly inside compiled code."""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.bound import primal_dual_round, round_work, update_bound
from urpm.solvers.lagrangian.tree.branching import branch
from urpm.solvers.lagrangian.tree.diving import dive, rounded, support
from urpm.solvers.lagrangian.tree.local_search import improve
from urpm.solvers.lagrangian.tree.node import ANY, BOUND, Node, fix_sites, has_choice, plan_cost
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff, offer
from urpm.solvers.lagrangian.tree.reduced_cost_fixing import fix_by_reduced_cost

WORK, TREE_BOUND, SCORE, NODES = STATS = range(4)


class Tree(NamedTuple):
    """What every node of one search shares."""

    root: Node
    pool: Pool
    halt: Ints
    stats: Floats
    """WORK: about how many pairs were read, a clock that repeats. TREE_BOUND: the least bound of
    a waiting node. SCORE: the lead of one branching rule. NODES: how many were visited."""


class AttemptLimits(NamedTuple):
    patience: float
    first_dive: int
    dives: int
    work: float
    waiting_pairs: float


@inner
def relaxed_root(tree: Tree, fixing: Ints, start_plans: Ints, limits: AttemptLimits) -> Node:
    """Evaluate the start plans, apply `fixing`, and relax."""
    root, pool, halt, _ = tree
    node = fix_sites(root, fixing)
    for k in range(len(start_plans)):
        is_open = np.zeros(len(fixing), np.uint8)
        for j in start_plans[k]:
            is_open[j] = 1
        offer(pool, root, root, is_open)
        if k < params.SWAPPED_START_PLANS and len(pool.values) > 1 and not halt[0]:
            improve(pool, root, node, is_open[node.free_sites], halt)
    return _relax(tree, node, limits.patience, np.bool_(True))  # a literal would compile it twice


@inner
def after_dives(tree: Tree, node: Node, limits: AttemptLimits) -> Node:
    """Seek better plans in a relaxed root. With any patience, each lets it be relaxed further."""
    root, pool, halt, _ = tree
    for seed in range(limits.first_dive, limits.first_dive + limits.dives):
        if node.state[BOUND] >= cutoff(pool) or halt[0]:
            break
        before = cutoff(pool)
        improve(pool, root, node, dive(node, seed, halt), halt)
        if cutoff(pool) < before and limits.patience > 0.0:
            node = _relax(tree, node, limits.patience, np.bool_(True))
    return node


@inner
def explore(tree: Tree, node: Node, limits: AttemptLimits) -> list[Node]:
    """Search under a node, until a limit, `halt`, or a plan that needs wider rows.

    Returns the nodes that still wait, the most promising last.
    """
    root, pool, halt, stats = tree
    stack, pairs, most_work = [node], 0, limits.work + stats[WORK]
    while len(stack) and stats[WORK] < most_work and pairs < limits.waiting_pairs:
        if halt[0] or _any(pool.pays_limit):
            break
        node = stack.pop()
        if stats[NODES] > 0:  # the root is relaxed already
            node = _relax(tree, node, params.NODE_PATIENCE, np.bool_(False))
        stats[NODES] += 1
        visited = int(stats[NODES])
        is_due = (visited - params.HEURISTIC_FIRST_NODE) % params.HEURISTIC_PERIOD == 0
        if is_due and node.state[BOUND] < cutoff(pool) and not halt[0]:
            likely = support(node)
            improve(pool, root, likely, rounded(likely), halt)
        if node.state[BOUND] < cutoff(pool):
            if halt[0]:
                stack.append(node)
            else:
                score = stats[SCORE]
                compare = abs(score) < params.TRUSTED_SCORE or visited % params.COMPARE_PERIOD == 0
                later, sooner, stats[SCORE] = branch(node, pool, score, compare, halt)
                stats[WORK] += round_work(node) * (4 if compare else 1)  # two rules, two children
                stack.append(later)
                stack.append(sooner)
        bound, pairs = np.inf, 0
        for waiting in stack:
            bound, pairs = min(bound, waiting.state[BOUND]), pairs + len(waiting.site)
        stats[TREE_BOUND] = bound
    return stack


@no_alloc
def _any(flags: Ints) -> bool:
    found = False
    for flag in flags:
        found |= flag != 0
    return found


@inner
def _relax(tree: Tree, node: Node, patience: float, at_root: np.bool_) -> Node:
    """Raise a node's bound and shrink it, until it is closed or branching would be quicker.

    It goes on while `patience` more rounds like the last would close the node. A closed node
    comes back with a bound at or above the cutoff.
    """
    root, pool, halt, stats = tree
    decay = params.ROOT_GAIN_DECAY if at_root else params.NODE_GAIN_DECAY
    min_rounds = params.ROOT_MIN_ROUNDS if at_root else params.NODE_MIN_ROUNDS
    rounds, gain, stalled = 0, 0.0, False
    while node.state[BOUND] < cutoff(pool) and not halt[0]:
        sites = len(node.free_sites)
        if not has_choice(node):
            if node.p == 0 or node.p == sites or node.p == ANY:
                offer(pool, root, node, np.full(sites, node.p > 0, np.uint8))
            node.state[BOUND] = np.inf
            break
        if stalled:
            break
        multiplier, reduced_cost = primal_dual_round(node, cutoff(pool), halt)
        stats[WORK] += round_work(node)
        before = node.state[BOUND]
        bound, chosen = update_bound(node, multiplier, reduced_cost)
        if at_root:
            stats[TREE_BOUND] = node.state[BOUND]
            for i in range(len(multiplier)):
                root.multiplier[node.clients[i]] = multiplier[i]
            for j in range(sites):
                root.opening[node.free_sites[j]] = node.opening[j]
        if bound >= cutoff(pool):
            break
        rounds += 1
        if at_root and rounds & (rounds - 1) == 0 and not halt[0]:  # rounds 1, 2, 4, 8, ...
            likely = support(node)
            improve(pool, root, likely, rounded(likely), halt)
        else:
            guess = rounded(node)
            if plan_cost(node, guess) < pool.values[-1]:
                offer(pool, root, node, guess)
        if bound >= cutoff(pool) or halt[0]:
            break
        node = fix_by_reduced_cost(node, multiplier, reduced_cost, chosen, cutoff(pool) - bound)
        remembered = decay * gain if rounds > params.UNTYPICAL_ROUNDS else 0.0
        gain = max(node.state[BOUND] - before, remembered)
        stalled = rounds >= min_rounds and gain * patience < cutoff(pool) - node.state[BOUND]
    return node
