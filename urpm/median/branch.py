"""Branch and bound, depth first, wholly inside compiled code."""

from typing import NamedTuple

import numpy as np

from urpm.median.bound import ascend, certify, reduce
from urpm.median.node import BOUND, Node, plan_cost, settle, smallest
from urpm.median.pool import Pool, cutoff, offer
from urpm.median.split import split
from urpm.median.swaps import improve
from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import kernel

WORK, FLOOR = range(2)
_STEPS = 15


class Run(NamedTuple):
    """What every node of one search shares."""

    root: Node
    pool: Pool
    halt: Ints
    tally: Floats
    """WORK: about how many pairs were read, a clock that repeats. FLOOR: the least open bound."""


@kernel
def begin(run: Run, fate: Ints, seeds: Ints, patience: float) -> Node:
    """Price the seed plans, apply `fate` to the root, and relax it."""
    for plan in seeds:
        chosen = np.zeros(len(fate), np.uint8)
        for j in plan:
            chosen[j] = 1
        offer(run.pool, run.root, run.root, chosen)
    return _relax(run, settle(run.root, fate), patience, 3, np.bool_(True))


@kernel
def explore(run: Run, node: Node, work: float) -> float:
    """Search under a relaxed node; return the least bound left open, infinite if none is.

    It gives up on `halt`, past `work`, or on finding a plan that needs wider rows.
    """
    pool, stack, visited = run.pool, [node], 0
    work += run.tally[WORK]
    while len(stack) > 0 and run.tally[WORK] < work and not (run.halt[0] or _any(pool.capped)):
        node = stack.pop()
        if visited > 0:
            node = _relax(run, node, 4.0, 0 if visited % 16 != 1 else 1, np.bool_(False))
        visited += 1
        if node.state[BOUND] < cutoff(pool):
            if run.halt[0]:
                stack.append(node)
            else:
                later, sooner = split(node, pool.ceiling)
                stack.append(later)
                stack.append(sooner)
        floor = np.inf
        for waiting in stack:
            floor = min(floor, waiting.state[BOUND])
        run.tally[FLOOR] = floor
    return float(run.tally[FLOOR]) if visited > 0 else float(node.state[BOUND])


@kernel
def _any(flags: Ints) -> bool:
    found = False
    for flag in flags:
        found |= flag != 0
    return found


@kernel
def _relax(run: Run, node: Node, patience: float, searches: int, at_root: np.bool_) -> Node:
    """Raise a node's bound and shrink it, until it is closed or branching would be quicker.

    It goes on while `patience` more rounds like the last would close the node. A closed node
    comes back with a bound at or above the cutoff.
    """
    root, pool, halt, tally = run
    rounds, gain, rounded_best, slow = 0, 0.0, np.inf, False
    while node.state[BOUND] < cutoff(pool) and not halt[0]:
        sites = len(node.label)
        if not 0 < node.p < sites:
            if node.p == 0 or node.p == sites:
                offer(pool, root, node, np.full(sites, node.p > 0, np.uint8))
            node.state[BOUND] = np.inf
            break
        if slow:
            break
        price, worth = ascend(node, _STEPS, cutoff(pool), halt)
        tally[WORK] += _STEPS * (len(node.site) + 8 * len(node.cap) + 500)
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
        rounded = smallest(np.negative(node.share), node.p)
        value = plan_cost(node, rounded)[0]
        if rounds < searches or (at_root and (value < rounded_best or rounds % 4 == 0)):
            improve(pool, root, node, rounded, halt)
        elif value < pool.values[-1]:
            offer(pool, root, node, rounded)
        if bound >= cutoff(pool):
            break
        node = reduce(node, price, worth, chosen, cutoff(pool) - bound)
        rounds, rounded_best = rounds + 1, min(rounded_best, value)
        gain = max(node.state[BOUND] - before, 0.5 * gain if rounds > 2 else 0.0)
        slow = (
            rounds >= (4 if at_root else 2) and gain * patience < cutoff(pool) - node.state[BOUND]
        )
    return node
