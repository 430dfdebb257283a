"""Branch and bound, depth first, wholly inside compiled code."""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import inlined, inner, no_alloc
from urpm.solvers.lagrangian.bound import ascend, certify, effort, reduce
from urpm.solvers.lagrangian.branching import split
from urpm.solvers.lagrangian.diving import dive, rounded, support
from urpm.solvers.lagrangian.local_search import improve
from urpm.solvers.lagrangian.node import BOUND, Node, plan_cost, settle
from urpm.solvers.lagrangian.pool import Pool, cutoff, offer

WORK, FLOOR, LEAN = range(3)


class Run(NamedTuple):
    """What every node of one search shares."""

    root: Node
    pool: Pool
    halt: Ints
    tally: Floats
    """WORK: about how many pairs were read, a clock that repeats. FLOOR: the least open bound.
    LEAN: how much better splitting by radius has done than splitting by site."""


@inlined
def begin(run: Run, fate: Ints, seeds: Ints, patience: float, dives: range) -> Node:
    """Price the seed plans, apply `fate` to the root, and relax it. Where the bound stalls,
    dive once with each of the salts in `dives`."""
    root, pool, halt, _ = run
    node = settle(root, fate)
    for k in range(len(seeds)):
        is_open = np.zeros(len(fate), np.uint8)
        for j in seeds[k]:
            is_open[j] = 1
        offer(pool, root, root, is_open)
        if k < 8 and len(pool.values) > 1 and not halt[0]:  # runners-up lie one swap away
            improve(pool, root, node, is_open[node.label], halt)
    node = _relax(run, node, patience, np.bool_(True))
    for salt in dives:
        if node.state[BOUND] >= cutoff(pool) or halt[0]:
            break
        before = cutoff(pool)
        improve(pool, root, node, dive(node, salt, halt), halt)
        if cutoff(pool) < before:
            node = _relax(run, node, patience, np.bool_(True))
    return node


@inlined
def explore(run: Run, node: Node, work: float, room: float) -> None:
    """Search under a relaxed node; leave in tally[FLOOR] the least bound that is still open.

    It gives up on `halt`, past `work`, with over `room` pairs in waiting nodes, or on finding a
    plan that needs wider rows.
    """
    root, pool, halt, tally = run
    stack, visited, held = [node], 0, 0
    work += tally[WORK]
    while len(stack) and tally[WORK] < work and held < room and not (halt[0] or _any(pool.capped)):
        node = stack.pop()
        if visited > 0:
            node = _relax(run, node, 4.0, np.bool_(False))
        visited += 1
        if visited % 16 == 4 and node.state[BOUND] < cutoff(pool) and not halt[0]:
            core = support(node)
            improve(pool, root, core, rounded(core), halt)
        if node.state[BOUND] < cutoff(pool):
            if halt[0]:
                stack.append(node)
            else:
                compare = abs(tally[LEAN]) < 2.0 or visited % 32 == 0
                later, sooner, tally[LEAN] = split(node, pool, tally[LEAN], compare, halt)
                tally[WORK] += effort(node) * (4 if compare else 1)
                stack.append(later)
                stack.append(sooner)
        floor, held = np.inf, 0
        for waiting in stack:
            floor, held = min(floor, waiting.state[BOUND]), held + len(waiting.site)
        tally[FLOOR] = floor


@no_alloc
def _any(flags: Ints) -> bool:
    found = False
    for flag in flags:
        found |= flag != 0
    return found


@inner
def _relax(run: Run, node: Node, patience: float, at_root: np.bool_) -> Node:
    """Raise a node's bound and shrink it, until it is closed or branching would be quicker.

    It goes on while `patience` more rounds like the last would close the node. A closed node
    comes back with a bound at or above the cutoff.
    """
    root, pool, halt, tally = run
    rounds, gain, slow = 0, 0.0, False
    while node.state[BOUND] < cutoff(pool) and not halt[0]:
        sites = len(node.label)
        if not 0 < node.p < sites:
            if node.p == 0 or node.p == sites:
                offer(pool, root, node, np.full(sites, node.p > 0, np.uint8))
            node.state[BOUND] = np.inf
            break
        if slow:
            break
        price, worth = ascend(node, cutoff(pool), halt)
        tally[WORK] += effort(node)
        before = node.state[BOUND]
        bound, chosen = certify(node, price, worth)
        if at_root:
            tally[FLOOR] = node.state[BOUND]
            for i in range(len(price)):
                root.price[node.origin[i]] = price[i]
            for j in range(sites):
                root.share[node.label[j]] = node.share[j]
        if bound >= cutoff(pool):
            break
        rounds += 1
        if at_root and rounds & (rounds - 1) == 0 and not halt[0]:
            core = support(node)
            improve(pool, root, core, rounded(core), halt)
        else:
            guess = rounded(node)
            if plan_cost(node, guess)[0] < pool.values[-1]:
                offer(pool, root, node, guess)
        if bound >= cutoff(pool) or halt[0]:
            break
        node = reduce(node, price, worth, chosen, cutoff(pool) - bound)
        gain = max(node.state[BOUND] - before, (0.8 if at_root else 0.5) * gain * (rounds > 2))
        slow = (
            rounds >= (4 if at_root else 2) and gain * patience < cutoff(pool) - node.state[BOUND]
        )
    return node
