"""Branch and bound under rules, depth first, wholly inside compiled code.

The steps are those of `lagrangian/tree/branch_and_bound.py`, whose `Tree`, `Batch` and limits it
shares. An *attempt* relaxes the root, dives from it for good plans, and then explores the tree. The
*pool* holds the best plans that keep the rules, and a node is closed once its bound reaches the
pool's *cutoff*. A node that holds no such plan has an infinite bound.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.tree.admission import FullRules, admit, outruns_relaxation
from urpm.solvers.constrained.tree.bound import fix_by_charges, ruled_round, ruled_round_work
from urpm.solvers.constrained.tree.branching import branch, dive
from urpm.solvers.constrained.tree.local_search import improve_within_rules
from urpm.solvers.constrained.tree.node import CUT, Conditions, RuledNode, Shadows
from urpm.solvers.constrained.tree.overload_cuts import with_overload_cuts
from urpm.solvers.constrained.tree.propagation import follow, preference_work
from urpm.solvers.lagrangian import parameters as plain_params
from urpm.solvers.lagrangian.tree.batch import Batch, tree_of
from urpm.solvers.lagrangian.tree.branch_and_bound import (
    NODES,
    RADIUS_LEAD,
    TREE_BOUND,
    WORK,
    AttemptLimits,
    Tree,
    is_any_set,
)
from urpm.solvers.lagrangian.tree.diving import restrict_to_support, round_openings
from urpm.solvers.lagrangian.tree.node import ANY_P, BOUND, Node, fix_sites, has_choice, plan_cost
from urpm.solvers.lagrangian.tree.pool import cutoff
from urpm.solvers.lagrangian.tree.reduced_cost_fixing import fix_by_reduced_cost


class RuledTree(NamedTuple):
    """What every node of one search shares."""

    plain: Tree
    rules: FullRules
    prices: Floats  # [condition] the root's latest, kept as a warm start
    shadow_multipliers: Floats  # [shadow] likewise


class RuleBatch(NamedTuple):
    """The rules that the problems of a `Batch` share, with a start of its own for each problem."""

    rules: FullRules
    conditions: Conditions  # on all the sites
    shadows: Shadows
    prices: Floats  # [problem, condition]
    shadow_multipliers: Floats  # [problem, shadow]


@kernel
def search(
    batch: Batch,
    rule_batch: RuleBatch,
    start_plans: Ints,
    resumed: RuledNode,
    limits: AttemptLimits,
    halt: Ints,
) -> tuple[Tree, RuledNode, list[RuledNode]]:
    """Search each problem from its root or, if `resumed` is not empty, from that node.

    Return the last problem's tree, its relaxed root, and the nodes that still wait. Afterwards, a
    problem's stats[TREE_BOUND] bounds every plan that keeps the rules and is not in its pool.
    """
    k = 0
    while True:
        plain = tree_of(batch, np.intp(k), halt)  # a literal 0 would compile it twice
        tree = RuledTree(
            plain, rule_batch.rules, rule_batch.prices[k], rule_batch.shadow_multipliers[k]
        )
        ruled = resumed
        if not len(resumed.plain.state):
            full = RuledNode(plain.root, rule_batch.conditions, rule_batch.shadows)
            ruled = _relax_root(tree, full, batch.fixing, start_plans, limits)
        ruled = _make_dives(tree, ruled, limits)
        plain.stats[TREE_BOUND] = ruled.plain.state[BOUND]
        waiting = _explore(tree, ruled, limits)
        plain.stats[TREE_BOUND] = min(plain.stats[TREE_BOUND], cutoff(plain.pool))
        k += 1
        if k == len(batch.stats):
            return plain, ruled, waiting


@inner
def _relax_root(
    tree: RuledTree, full: RuledNode, fixing: Ints, start_plans: Ints, limits: AttemptLimits
) -> RuledNode:
    """Offer the start plans to the pool, and return the root, relaxed and shrunk.

    `fixing` says which sites must be open. `start_plans` has a row of sites for each plan.
    """
    root, pool, halt, _ = tree.plain
    ruled = follow(full, fix_sites(root, fixing), tree.rules.service)
    if ruled.plain.state[BOUND] == np.inf:
        return ruled
    _, conditions, shadows = ruled
    for r in range(len(conditions.price)):
        conditions.price[r] = tree.prices[conditions.number[r]]
    for i in range(len(shadows.limit)):
        least = shadows.amount[shadows.start[i]]
        multiplier = tree.shadow_multipliers[shadows.number[i]]
        shadows.multiplier[i] = min(shadows.limit[i], max(least, multiplier))

    for k in range(len(start_plans)):
        is_open = np.zeros(len(fixing), np.uint8)
        for j in start_plans[k]:
            is_open[j] = 1
        admit(tree.plain, tree.rules, root, is_open)
        if k < plain_params.SWAPPED_START_PLANS and len(pool.values) > 1 and not halt[0]:
            chosen = is_open[ruled.plain.free_sites]
            if _has_right_size(ruled, chosen):
                improve_within_rules(tree.plain, tree.rules, ruled, chosen, np.intp(0))
    return _relax(tree, ruled, limits.patience, np.bool_(True))  # a literal would compile it twice


@no_alloc
def _has_right_size(ruled: RuledNode, chosen: Ints) -> bool:
    count = 0
    for flag in chosen:
        count += flag
    return ruled.plain.p == ANY_P or ruled.plain.p == count


@inner
def _make_dives(tree: RuledTree, ruled: RuledNode, limits: AttemptLimits) -> RuledNode:
    """Dive from a relaxed root for better plans, and return that root.

    With any patience, each better plan lets the root be relaxed and shrunk further.
    """
    _, pool, halt, _ = tree.plain
    for seed in range(limits.first_dive, limits.first_dive + limits.dives):
        if ruled.plain.state[BOUND] >= cutoff(pool) or halt[0]:
            break
        old_cutoff = cutoff(pool)
        copy = _working_copy(tree, ruled, _is_large(ruled) or _trusts_relaxation(tree))
        chosen = dive(copy, ruled, tree.rules.service, seed, halt)
        swings = params.SWINGS * (seed + 1) if outruns_relaxation(tree.rules.service) else 0
        improve_within_rules(tree.plain, tree.rules, ruled, chosen, swings)
        if cutoff(pool) < old_cutoff and limits.patience > 0.0:
            ruled = _relax(tree, ruled, limits.patience, np.bool_(True))
    return ruled


@no_alloc
def _is_large(ruled: RuledNode) -> bool:
    return len(ruled.plain.site) > params.THOROUGH_PAIRS


@no_alloc
def _trusts_relaxation(tree: RuledTree) -> bool:
    """Return whether the relaxation is a good guide: it knows the rules, and has led to a plan."""
    pool = tree.plain.pool
    return pool.values[0] < pool.big_m and not outruns_relaxation(tree.rules.service)


@inner
def _working_copy(tree: RuledTree, ruled: RuledNode, is_narrowed: bool) -> RuledNode:
    """Return a copy of the node for a heuristic to work on.

    If it `is_narrowed`, it lacks the sites that the relaxation leaves closed, unless the rules
    cannot be kept without them.
    """
    service = tree.rules.service
    if is_narrowed:
        support = follow(ruled, restrict_to_support(ruled.plain), service)
        if support.plain.state[BOUND] < np.inf:
            return support
    unchanged = np.zeros(len(ruled.plain.free_sites), np.uint8)
    return follow(ruled, fix_sites(ruled.plain, unchanged), service)


@inner
def _improve_rounded_plan(tree: RuledTree, ruled: RuledNode, is_narrowed: bool) -> None:
    copy = _working_copy(tree, ruled, is_narrowed)
    if copy.plain.state[BOUND] < np.inf:
        improve_within_rules(tree.plain, tree.rules, copy, round_openings(copy.plain), np.intp(0))


@inner
def _explore(tree: RuledTree, ruled: RuledNode, limits: AttemptLimits) -> list[RuledNode]:
    """Search the tree under a node, and return the nodes that still wait, the most promising last.

    It ends early at a limit, at `halt`, or once a plan in the pool needs wider rows.
    """
    _, pool, halt, stats = tree.plain
    stack = [ruled]
    waiting_pairs = 0
    most_work = limits.work + stats[WORK]
    while len(stack) and stats[WORK] < most_work and waiting_pairs < limits.waiting_pairs:
        if halt[0] or is_any_set(pool.pays_limit):
            break
        ruled = stack.pop()
        if stats[NODES] > 0:  # the root is relaxed already
            ruled = _relax(tree, ruled, params.NODE_PATIENCE, np.bool_(False))
        stats[NODES] += 1
        visited = int(stats[NODES])
        since_first = visited - plain_params.HEURISTIC_FIRST_NODE
        is_heuristic_due = since_first % plain_params.HEURISTIC_PERIOD == 0
        if is_heuristic_due and ruled.plain.state[BOUND] < cutoff(pool) and not halt[0]:
            _improve_rounded_plan(tree, ruled, _trusts_relaxation(tree))
        if ruled.plain.state[BOUND] < cutoff(pool):
            if halt[0]:
                stack.append(ruled)
            else:
                later, sooner = _split(tree, ruled)
                stack.append(later)
                stack.append(sooner)
        least_bound = np.inf
        waiting_pairs = 0
        for waiting in stack:
            least_bound = min(least_bound, waiting.plain.state[BOUND])
            waiting_pairs += len(waiting.plain.site) + len(waiting.shadows.site)
            waiting_pairs += len(waiting.conditions.site)
        stats[TREE_BOUND] = least_bound
    return stack


@inner
def _split(tree: RuledTree, ruled: RuledNode) -> tuple[RuledNode, RuledNode]:
    """Return the node's two children, the more promising one last, and count the work."""
    _, pool, halt, stats = tree.plain
    service = tree.rules.service
    lead = stats[RADIUS_LEAD]
    is_due = (
        abs(lead) < plain_params.TRUSTED_LEAD or stats[NODES] % plain_params.COMPARE_PERIOD == 0
    )
    compare = is_due and stats[NODES] > params.NODES_ON_SITES
    later, sooner, stats[RADIUS_LEAD] = branch(ruled, service, pool, lead, compare, halt)
    stats[WORK] += ruled_round_work(ruled) * (4 if compare else 1)  # two rules, two children
    stats[WORK] += 2 * preference_work(service, ruled.plain)
    return later, sooner


@inner
def _relax(tree: RuledTree, ruled: RuledNode, patience: float, at_root: np.bool_) -> RuledNode:
    """Raise a node's bound and return it shrunk, once it is closed or branching would be quicker.

    Each round also offers a rounded plan to the pool. Rounds go on while `patience` more like the
    last would close the node. A closed node comes back with a bound at or above the cutoff.
    """
    _, pool, halt, stats = tree.plain
    decay = plain_params.ROOT_GAIN_DECAY if at_root else plain_params.NODE_GAIN_DECAY
    rounds = 0
    gain = 0.0  # how far a round has lately raised the bound
    is_stalled = False
    service = tree.rules.service
    cut_passes = params.ROOT_CUT_PASSES if at_root else params.NODE_CUT_PASSES
    cut_passes_left = cut_passes if service.has_max_loads else 0
    least_rounds = plain_params.ROOT_MIN_ROUNDS if at_root else params.NODE_MIN_ROUNDS
    while ruled.plain.state[BOUND] < cutoff(pool) and not halt[0]:
        node = ruled.plain
        if not has_choice(node):
            only_plan = np.full(len(node.free_sites), node.p > 0, np.uint8)
            admit(tree.plain, tree.rules, node, only_plan)
            node.state[BOUND] = np.inf
            break
        if is_stalled:
            if not cut_passes_left:
                break
            cut_passes_left -= 1
            ruled, new_cut_count = with_overload_cuts(ruled, service)
            stats[WORK] += preference_work(service, node)
            if not new_cut_count:
                break
            least_rounds = rounds + params.NODE_MIN_ROUNDS

        old_bound = node.state[BOUND]
        bound, multiplier, reduced_cost, chosen = ruled_round(ruled, cutoff(pool), halt)
        stats[WORK] += ruled_round_work(ruled)
        if at_root:
            _keep_warm_start(tree, ruled, multiplier)
        if bound >= cutoff(pool):
            break

        rounds += 1
        is_power_of_two = rounds & (rounds - 1) == 0
        is_too_soon = rounds < params.FIRST_LARGE_SEARCH and _is_large(ruled)
        if at_root and is_power_of_two and not is_too_soon and not halt[0]:
            _improve_rounded_plan(tree, ruled, bool(at_root))
        else:
            rounded = round_openings(node)
            if plan_cost(node, rounded) < pool.values[-1]:
                admit(tree.plain, tree.rules, node, rounded)
        if bound >= cutoff(pool) or halt[0]:
            break

        shrunk = fix_by_reduced_cost(node, multiplier, reduced_cost, chosen, cutoff(pool) - bound)
        ruled = _follow_if_smaller(tree, ruled, shrunk)
        lacks_plans = pool.values[-1] >= pool.big_m
        if lacks_plans and ruled.plain.state[BOUND] < np.inf and has_choice(ruled.plain):
            ruled = _follow_if_smaller(tree, ruled, fix_by_charges(ruled))
        remembered_gain = decay * gain if rounds > plain_params.UNTYPICAL_ROUNDS else 0.0
        gain = max(node.state[BOUND] - old_bound, remembered_gain)
        is_blind = at_root and lacks_plans and rounds < params.BLIND_ROUNDS * patience
        may_stall = rounds >= least_rounds and not is_blind
        is_stalled = may_stall and gain * patience < cutoff(pool) - node.state[BOUND]
    return ruled


@inner
def _follow_if_smaller(tree: RuledTree, ruled: RuledNode, shrunk: Node) -> RuledNode:
    """Return the node that takes the place of `ruled`, given its shrunk plain part."""
    if len(shrunk.free_sites) == len(ruled.plain.free_sites):
        return RuledNode(shrunk, ruled.conditions, ruled.shadows)
    tree.plain.stats[WORK] += preference_work(tree.rules.service, shrunk)
    return follow(ruled, shrunk, tree.rules.service)


@no_alloc
def _keep_warm_start(tree: RuledTree, ruled: RuledNode, multiplier: Floats) -> None:
    """Show the root's bound as progress, and keep its multipliers for the next attempt."""
    node, conditions, shadows = ruled
    root = tree.plain.root
    tree.plain.stats[TREE_BOUND] = node.state[BOUND]
    for i in range(len(multiplier)):
        root.multiplier[node.clients[i]] = multiplier[i]
    for j in range(len(node.free_sites)):
        root.opening[node.free_sites[j]] = node.opening[j]
    for r in range(len(conditions.price)):
        if conditions.number[r] != CUT:
            tree.prices[conditions.number[r]] = conditions.price[r]
    for i in range(len(shadows.limit)):
        tree.shadow_multipliers[shadows.number[i]] = shadows.multiplier[i]
