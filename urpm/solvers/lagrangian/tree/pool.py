"""The pool of the best plans found so far, and the *cutoff* that a further plan has to beat.

Plans are priced on each client's *row* of cheapest sites, which is cut short: a client with no open
site in its row pays its *row limit* instead. Such a plan may really cost more, so the pool marks
it, and the rows are widened.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.model.arrays import Floats, Ints
from urpm.solvers.costs import Costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.node import Node, plan_cost
from urpm.solvers.solution import TOLERANCE, Plan

NO_RANK = -1  # of a plan that the pool does not take


class Pool(NamedTuple):
    """The best distinct plans, cheapest first. It has a rank for each plan that is wanted."""

    values: Floats  # [rank] the plan's cost on the rows, or `big_m` while the rank is unfilled
    plans: Ints  # [rank, place] its sites, in rising order
    sizes: Ints  # [rank] how many sites it has
    pays_limit: Ints  # [rank] whether it pays a row limit, and so may cost more than its value
    ceiling: Floats  # [client] its dearest site's cost; a row limit that reaches it is a true cost
    big_m: float  # more than any plan that serves every client can cost
    gap: float  # the relative gain below which a better plan is not worth seeking
    is_integral: bool  # whether every cost is an integer


def empty_pools(problems: Sequence[Costs], goal: Goal, big_m: float, is_integral: bool) -> Pool:
    """Return the pools of several problems as one, with the problem as each array's first axis."""
    client_count, site_count = problems[0].shape
    shape = (len(problems), goal.top)
    ceiling = np.empty((len(problems), client_count))
    for k, costs in enumerate(problems):
        ceiling[k] = costs.ceiling
    return Pool(
        values=np.full(shape, big_m),
        plans=np.zeros((*shape, goal.p or site_count), np.uint32),
        sizes=np.zeros(shape, int),
        pays_limit=np.zeros(shape, np.uint8),
        ceiling=ceiling,
        big_m=big_m,
        gap=max(goal.gap, TOLERANCE),
        is_integral=is_integral,
    )


def pooled_plan(pool: Pool, *index: int) -> Plan:
    """Return the plan at a rank or, in the pools of several problems, at a problem and a rank."""
    return tuple(pool.plans[index][: pool.sizes[index]].tolist())


def copy_pool(pool: Pool) -> Pool:
    """Return a pool that can take in plans without changing this one."""
    return pool._replace(
        values=pool.values.copy(),
        plans=pool.plans.copy(),
        sizes=pool.sizes.copy(),
        pays_limit=pool.pays_limit.copy(),
    )


def merge_pools(pool: Pool, newcomers: Pool) -> None:
    """Keep in `pool` the best plans of both pools. A plan that both have keeps its value there."""
    has_same_values = np.array_equal(pool.values, newcomers.values)
    if has_same_values and np.array_equal(pool.plans, newcomers.plans):
        return
    records = {}
    for source in (newcomers, pool):
        for rank in range(np.count_nonzero(source.values < source.big_m)):
            record = (source.values[rank], source.plans[rank].copy(), source.pays_limit[rank])
            records[pooled_plan(source, rank)] = record
    cheapest_first = sorted((value, plan) for plan, (value, _, _) in records.items())
    for rank, (_, plan) in enumerate(cheapest_first[: len(pool.values)]):
        pool.values[rank], pool.plans[rank], pool.pays_limit[rank] = records[plan]
        pool.sizes[rank] = len(plan)


@kernel
def cutoff(pool: Pool) -> float:
    """Return the bound at which a node is closed, as it holds no plan that the pool would keep."""
    worst = pool.values[-1]
    if worst >= pool.big_m:
        return params.NO_PLAN_CUTOFF * pool.big_m
    within_gap = worst * (1.0 - pool.gap)
    next_integer = worst - 1.0 + params.INTEGRAL_MARGIN + params.INTEGRAL_RELATIVE_MARGIN * worst
    return min(within_gap, next_integer) if pool.is_integral else within_gap


@kernel
def offer(pool: Pool, root: Node, node: Node, chosen: Ints) -> int:
    """Put a plan into the pool if it is new and cheap enough. Return its rank, or else `NO_RANK`.

    Every plan enters here. It has the node's open sites, and those of its free sites that `chosen`
    flags. It is priced on `root`, since the node may have dropped pairs that it would use.
    """
    is_open = flag_plan(root, node, chosen)
    value = plan_cost(root, is_open)
    if value >= pool.values[-1]:
        return NO_RANK
    size = 0
    for flag in is_open:
        size += flag != 0
    if size == 0:
        return NO_RANK

    # Find its rank, unless the pool has it already.
    rank = 0
    while pool.values[rank] <= value:
        shared_sites = 0
        for place in range(pool.sizes[rank]):
            shared_sites += is_open[pool.plans[rank, place]] != 0
        if shared_sites == size and size == pool.sizes[rank]:
            return NO_RANK
        rank += 1

    # Move the dearer plans down, and write it there.
    for k in range(len(pool.values) - 1, rank, -1):
        pool.values[k] = pool.values[k - 1]
        pool.pays_limit[k] = pool.pays_limit[k - 1]
        pool.sizes[k] = pool.sizes[k - 1]
        for place in range(pool.sizes[k]):
            pool.plans[k, place] = pool.plans[k - 1, place]
    pool.values[rank] = value
    pool.sizes[rank] = size
    pool.pays_limit[rank] = _pays_limit(root, pool.ceiling, is_open)
    place = 0
    for j in range(len(is_open)):
        if is_open[j]:
            pool.plans[rank, place] = j
            place += 1
    return rank


@inner
def flag_plan(root: Node, node: Node, chosen: Ints) -> Ints:
    """Return a flag for each site of the root, set if the node has opened it or `chosen` has it."""
    is_open = np.zeros(len(root.free_sites), np.uint8)
    for j in node.open_sites:
        is_open[j] = 1
    for j in range(len(chosen)):
        is_open[node.free_sites[j]] |= chosen[j]
    return is_open


@no_alloc
def _pays_limit(root: Node, ceiling: Floats, is_open: Ints) -> bool:
    """Return whether some client with demand has no open site in a row that was cut short."""
    for i in range(len(root.clients)):
        k = root.start[i]
        end = root.start[i + 1]
        while k < end and not is_open[root.site[k]]:
            k = np.uint32(k + 1)
        if k == end and 0.0 < root.row_limit[i] < ceiling[i]:
            return True
    return False
