"""The best plans found so far, and the cutoff that they set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import Costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.node import Node, plan_cost
from urpm.solvers.solution import TOLERANCE, Plan


class Pool(NamedTuple):
    """The best distinct plans in order. Unfilled places hold `big_m`."""

    values: Floats
    plans: Ints
    sizes: Ints  # how much of each row of `plans` is in use
    pays_limit: Ints  # whether a plan pays a row limit, and so may cost more than its value says
    ceiling: Floats  # each client's; a row limit that reaches it is a true cost
    big_m: float  # more than any plan that serves every client can cost
    gap: float
    is_integral: bool  # whether every cost is an integer


def empty_pools(each: Sequence[Costs], goal: Goal, big_m: float, is_integral: bool) -> Pool:
    """The pools of several problems, with the problem as the first axis."""
    (clients, sites), shape = each[0].shape, (len(each), goal.top)
    plans, ceiling = np.zeros((*shape, goal.p or sites), np.uint32), np.empty((len(each), clients))
    for k, costs in enumerate(each):
        ceiling[k] = costs.ceiling
    values, sizes, pays_limit = (
        np.full(shape, big_m),
        np.zeros(shape, int),
        np.zeros(shape, "uint8"),
    )
    return Pool(
        values, plans, sizes, pays_limit, ceiling, big_m, max(goal.gap, TOLERANCE), is_integral
    )


def pooled_plan(pool: Pool, *place: int) -> Plan:
    return tuple(pool.plans[place][: pool.sizes[place]].tolist())


def copied(pool: Pool) -> Pool:
    changing = ("values", "plans", "sizes", "pays_limit")
    return pool._replace(**{name: getattr(pool, name).copy() for name in changing})


def merge(pool: Pool, other: Pool) -> None:
    """Keep in `pool` the best plans of both."""
    if np.array_equal(pool.values, other.values) and np.array_equal(pool.plans, other.plans):
        return
    places = {pooled_plan(own, k): (own, k) for own in (other, pool) for k in _filled(own)}
    best = sorted(places, key=lambda plan: (places[plan][0].values[places[plan][1]], plan))
    rows = [[part[k].copy() for part in own[:4]] for own, k in map(places.__getitem__, best)]
    for k, row in enumerate(rows[: len(pool.values)]):
        pool.values[k], pool.plans[k], pool.sizes[k], pool.pays_limit[k] = row


def _filled(pool: Pool) -> range:
    return range(np.count_nonzero(pool.values < pool.big_m))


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
    value, size = plan_cost(root, is_open), 0
    if value >= pool.values[-1]:
        return
    for flag in is_open:
        size += flag != 0
    if size == 0:
        return
    at = 0
    while pool.values[at] <= value:
        shared = 0
        for place in range(pool.sizes[at]):
            shared += is_open[pool.plans[at, place]] != 0
        if shared == size and size == pool.sizes[at]:
            return
        at += 1
    for k in range(len(pool.values) - 1, at, -1):
        pool.values[k], pool.pays_limit[k] = pool.values[k - 1], pool.pays_limit[k - 1]
        pool.sizes[k] = pool.sizes[k - 1]
        for place in range(pool.sizes[k]):
            pool.plans[k, place] = pool.plans[k - 1, place]
    pool.values[at], pool.sizes[at] = value, size
    pool.pays_limit[at] = _pays_limit(root, pool.ceiling, is_open)
    place = 0
    for j in range(len(is_open)):
        if is_open[j]:
            pool.plans[at, place] = j
            place += 1


@no_alloc
def _pays_limit(root: Node, ceiling: Floats, is_open: Ints) -> bool:
    for i in range(len(root.clients)):
        k, end = root.start[i], root.start[i + 1]
        while k < end and not is_open[root.site[k]]:
            k = np.uint32(k + 1)
        if k == end and 0.0 < root.row_limit[i] < ceiling[i]:
            return True
    return False
