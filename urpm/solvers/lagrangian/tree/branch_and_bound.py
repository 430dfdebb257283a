"""Branch and bound, depth first, wholly inside compiled code.

An *attempt* relaxes the root, dives from it for good plans, and then explores the tree until it is
done or reaches a limit. To *relax* a node is to raise its Lagrangian bound, in rounds of a few
iterations. The *pool* holds the best plans so far, and a node is closed once its bound reaches the
pool's *cutoff*. *Work* counts the pairs of client and site that were read: a clock that repeats.

A *dive* fixes the most open sites, a few at a time, until it has a plan. A node is *shrunk* by
dropping the sites and pairs that its reduced costs rule out. The search sees only each client's
*row* of cheapest sites, so it ends if a pooled plan *pays a limit* for want of an open site there.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.bound import primal_dual_round, round_work, update_bound
from urpm.solvers.lagrangian.tree.branching import branch
from urpm.solvers.lagrangian.tree.diving import dive, restrict_to_support, round_openings
from urpm.solvers.lagrangian.tree.local_search import improve_by_swaps
from urpm.solvers.lagrangian.tree.node import ANY_P, BOUND, Node, fix_sites, has_choice, plan_cost
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff, offer
from urpm.solvers.lagrangian.tree.reduced_cost_fixing import fix_by_reduced_cost

# The places in `Tree.stats`, which is an array so that kernels can change it.
WORK = 0  # the work done so far
TREE_BOUND = 1  # the least bound of a node that still waits to be explored
RADIUS_LEAD = 2  # how much better branching on a radius has lately done than branching on a site
NODES = 3  # how many nodes were visited
STATS_SIZE = 4


class Tree(NamedTuple):
    """What every node of one search shares."""

    root: Node  # the full problem, on which plans are priced
    pool: Pool
    halt: Ints  # another thread sets halt[0] to end the search
    stats: Floats  # indexed by WORK, TREE_BOUND and so on


class AttemptLimits(NamedTuple):
    """How hard one attempt tries."""

    patience: float  # the root is relaxed while this many more rounds like the last would close it
    first_dive: int  # the seed of the first dive; the others count on from it
    dives: int  # how many dives to make
    work: float  # the most to spend on exploring
    waiting_pairs: float  # the most pairs that the waiting nodes may hold, which bounds memory


@inner
def relax_root(tree: Tree, fixing: Ints, start_plans: Ints, limits: AttemptLimits) -> Node:
    """Offer the start plans to the pool, and return the root, relaxed and shrunk.

    `fixing` says which sites must be open. `start_plans` has a row of sites for each plan.
    """
    root, pool, halt, _ = tree
    node = fix_sites(root, fixing)
    for k in range(len(start_plans)):
        is_open = np.zeros(len(fixing), np.uint8)
        for j in start_plans[k]:
            is_open[j] = 1
        offer(pool, root, root, is_open)
        if k < params.SWAPPED_START_PLANS and len(pool.values) > 1 and not halt[0]:
            improve_by_swaps(pool, root, node, is_open[node.free_sites], halt)
    return _relax(tree, node, limits.patience, np.bool_(True))  # a literal would compile it twice


@inner
def make_dives(tree: Tree, node: Node, limits: AttemptLimits) -> Node:
    """Dive from a relaxed root for better plans, and return that root.

    With any patience, each better plan lets the root be relaxed and shrunk further.
    """
    root, pool, halt, _ = tree
    for seed in range(limits.first_dive, limits.first_dive + limits.dives):
        if node.state[BOUND] >= cutoff(pool) or halt[0]:
            break
        old_cutoff = cutoff(pool)
        improve_by_swaps(pool, root, node, dive(node, seed, halt), halt)
        if cutoff(pool) < old_cutoff and limits.patience > 0.0:
            node = _relax(tree, node, limits.patience, np.bool_(True))
    return node


@inner
def explore(tree: Tree, node: Node, limits: AttemptLimits) -> list[Node]:
    """Search the tree under a node, and return the nodes that still wait, the most promising last.

    It ends early at a limit, at `halt`, or once a plan in the pool needs wider rows.
    """
    root, pool, halt, stats = tree
    stack = [node]
    waiting_pairs = 0
    most_work = limits.work + stats[WORK]
    while len(stack) and stats[WORK] < most_work and waiting_pairs < limits.waiting_pairs:
        if halt[0] or is_any_set(pool.pays_limit):
            break
        node = stack.pop()
        if stats[NODES] > 0:  # the root is relaxed already
            node = _relax(tree, node, params.NODE_PATIENCE, np.bool_(False))
        stats[NODES] += 1
        visited = int(stats[NODES])
        is_heuristic_due = (visited - params.HEURISTIC_FIRST_NODE) % params.HEURISTIC_PERIOD == 0
        if is_heuristic_due and node.state[BOUND] < cutoff(pool) and not halt[0]:
            support = restrict_to_support(node)
            improve_by_swaps(pool, root, support, round_openings(support), halt)
        if node.state[BOUND] < cutoff(pool):
            if halt[0]:
                stack.append(node)
            else:
                lead = stats[RADIUS_LEAD]
                compare = abs(lead) < params.TRUSTED_LEAD or visited % params.COMPARE_PERIOD == 0
                later, sooner, stats[RADIUS_LEAD] = branch(node, pool, lead, compare, halt)
                stats[WORK] += round_work(node) * (4 if compare else 1)  # two rules, two children
                stack.append(later)
                stack.append(sooner)
        least_bound = np.inf
        waiting_pairs = 0
        for waiting in stack:
            least_bound = min(least_bound, waiting.state[BOUND])
            waiting_pairs += len(waiting.site)
        stats[TREE_BOUND] = least_bound
    return stack


@no_alloc
def is_any_set(flags: Ints) -> bool:
    has_set_flag = False
    for flag in flags:
        has_set_flag |= flag != 0
    return has_set_flag


@inner
def _relax(tree: Tree, node: Node, patience: float, at_root: np.bool_) -> Node:
    """Raise a node's bound and return it shrunk, once it is closed or branching would be quicker.

    Each round also offers a rounded plan to the pool. Rounds go on while `patience` more like the
    last would close the node. A closed node comes back with a bound at or above the cutoff.
    """
    root, pool, halt, stats = tree
    decay = params.ROOT_GAIN_DECAY if at_root else params.NODE_GAIN_DECAY
    min_rounds = params.ROOT_MIN_ROUNDS if at_root else params.NODE_MIN_ROUNDS
    rounds = 0
    gain = 0.0  # how far a round has lately raised the bound
    is_stalled = False
    while node.state[BOUND] < cutoff(pool) and not halt[0]:
        site_count = len(node.free_sites)
        if not has_choice(node):
            if node.p == 0 or node.p == site_count or node.p == ANY_P:  # else it has no plan
                offer(pool, root, node, np.full(site_count, node.p > 0, np.uint8))
            node.state[BOUND] = np.inf
            break
        if is_stalled:
            break

        multiplier, reduced_cost = primal_dual_round(node, cutoff(pool), halt)
        stats[WORK] += round_work(node)
        old_bound = node.state[BOUND]
        bound, chosen = update_bound(node, multiplier, reduced_cost)
        if at_root:  # show the progress, and keep a warm start for the next attempt
            stats[TREE_BOUND] = node.state[BOUND]
            for i in range(len(multiplier)):
                root.multiplier[node.clients[i]] = multiplier[i]
            for j in range(site_count):
                root.opening[node.free_sites[j]] = node.opening[j]
        if bound >= cutoff(pool):
            break

        rounds += 1
        if at_root and rounds & (rounds - 1) == 0 and not halt[0]:  # rounds 1, 2, 4, 8, ...
            support = restrict_to_support(node)
            improve_by_swaps(pool, root, support, round_openings(support), halt)
        else:
            rounded = round_openings(node)
            if plan_cost(node, rounded) < pool.values[-1]:
                offer(pool, root, node, rounded)
        if bound >= cutoff(pool) or halt[0]:
            break

        node = fix_by_reduced_cost(node, multiplier, reduced_cost, chosen, cutoff(pool) - bound)
        remembered_gain = decay * gain if rounds > params.UNTYPICAL_ROUNDS else 0.0
        gain = max(node.state[BOUND] - old_bound, remembered_gain)
        is_stalled = rounds >= min_rounds and gain * patience < cutoff(pool) - node.state[BOUND]
    return node
