"""The best plans found so far, and the cutoff that they set."""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import kernel
from urpm.solvers.lagrangian.node import Node, plan_cost


class Pool(NamedTuple):
    """The best distinct plans in order. Unfilled places hold `ceiling`."""

    values: Floats
    plans: Ints
    capped: Ints
    """Whether a plan pays a cap, and so may cost more than its value says."""
    ceiling: float
    """More than any plan that serves every client can cost."""
    gap: float
    whole: bool
    """Whether every cost is a whole number."""


@kernel
def cutoff(pool: Pool) -> float:
    """A node whose bound reaches this holds no plan worth having."""
    worst = pool.values[-1]
    if worst >= pool.ceiling:
        return 0.75 * pool.ceiling
    level = worst * (1.0 - pool.gap)
    return min(level, worst - 1.0 + 1e-6 + 1e-12 * worst) if pool.whole else level


@kernel
def offer(pool: Pool, root: Node, node: Node, chosen: Ints) -> None:
    """Price on `root` the plan that opens the flagged sites of `node`, and keep it if good."""
    is_open = np.zeros(len(root.label), np.uint8)
    for j in node.opened:
        is_open[j] = 1
    for j in range(len(chosen)):
        is_open[node.label[j]] |= chosen[j]
    value, paid = plan_cost(root, is_open)
    if value >= pool.values[-1]:
        return
    at = 0
    while pool.values[at] <= value:
        shared = 0
        for j in pool.plans[at]:
            shared += is_open[j]
        if shared == root.p:
            return
        at += 1
    for k in range(len(pool.values) - 1, at, -1):
        pool.values[k], pool.capped[k] = pool.values[k - 1], pool.capped[k - 1]
        for place in range(root.p):
            pool.plans[k, place] = pool.plans[k - 1, place]
    pool.values[at], pool.capped[at] = value, paid > 0.0
    place = 0
    for j in range(len(is_open)):
        if is_open[j]:
            pool.plans[at, place] = j
            place += 1
