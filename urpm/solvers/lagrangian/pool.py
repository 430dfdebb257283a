"""The best plans found so far, and the cutoff that they set."""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import kernel
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.node import Node, plan_cost
from urpm.solvers.solution import TOLERANCE, Goal


class Pool(NamedTuple):
    """The best distinct plans in order. Unfilled places hold `big_m`."""

    values: Floats
    plans: Ints
    pays_limit: Ints  # whether a plan pays a row limit, and so may cost more than its value says
    big_m: float  # more than any plan that serves every client can cost
    gap: float
    is_integral: bool  # whether every cost is an integer


def empty_pools(count: int, goal: Goal, big_m: float, is_integral: bool) -> Pool:
    """The pools of `count` problems, with the problem as the first axis."""
    values, plans = np.full((count, goal.top), big_m), np.zeros((count, goal.top, goal.p), "uint32")
    gap = max(goal.gap, TOLERANCE)
    return Pool(values, plans, np.zeros(values.shape, np.uint8), big_m, gap, is_integral)


@kernel
def cutoff(pool: Pool) -> float:
    """A node whose bound reaches this holds no plan that the pool would keep."""
    worst = pool.values[-1]
    if worst >= pool.big_m:
        return params.NO_PLAN_CUTOFF * pool.big_m
    level = worst * (1.0 - pool.gap)
    next_integer = worst - 1.0 + params.INTEGRAL_MARGIN + params.INTEGRAL_RELATIVE_MARGIN * worst
    return min(level, next_integer) if pool.is_integral else level


@kernel
def offer(pool: Pool, root: Node, node: Node, chosen: Ints) -> None:
    """Evaluate on `root` the plan that opens the flagged sites of `node`, and keep it if good."""
    is_open = np.zeros(len(root.free_sites), np.uint8)
    for j in node.open_sites:
        is_open[j] = 1
    for j in range(len(chosen)):
        is_open[node.free_sites[j]] |= chosen[j]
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
        pool.values[k], pool.pays_limit[k] = pool.values[k - 1], pool.pays_limit[k - 1]
        for place in range(root.p):
            pool.plans[k, place] = pool.plans[k - 1, place]
    pool.values[at], pool.pays_limit[at] = value, paid > 0.0
    place = 0
    for j in range(len(is_open)):
        if is_open[j]:
            pool.plans[at, place] = j
            place += 1
