"""The one way into the compiled search: an attempt on one problem, or on many of one shape.

Many small problems go in one call, so that threads seldom meet at the interpreter's lock.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel
from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, MatrixCosts, fixed_costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.tree.branch_and_bound import (
    STATS,
    TREE_BOUND,
    AttemptLimits,
    Tree,
    after_dives,
    explore,
    relaxed_root,
)
from urpm.solvers.lagrangian.tree.node import ANY, BOUND, OPEN, Node, first_state
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff, empty_pools
from urpm.solvers.rows import Rows
from urpm.solvers.solution import WarmStart

_NO_PLANS, _INTS, _FLOATS = np.zeros((0, 0), np.uint32), np.zeros(0, np.uint32), np.zeros(0)
_NO_NODE = Node(_INTS, _INTS, _FLOATS, _FLOATS, 0, _FLOATS, _INTS, _INTS, _INTS, *[_FLOATS] * 3)


class Batch(NamedTuple):
    """The arrays of `Node`, `Pool` and `Tree`, with the problem as the first axis."""

    start: Ints
    first_pair: Ints
    site: Ints
    cost: Floats
    row_limit: Floats
    p: int
    fixed_cost: Floats
    multiplier: Floats
    opening: Floats
    pools: Pool
    stats: Floats
    fixing: Ints


def new_batch(
    each: Sequence[Costs],
    rows: Sequence[Rows],
    goal: Goal,
    warm: WarmStart,
    big_m: float,
    is_integral: bool,
) -> Batch:
    """The search updates the warm start's multipliers and openings in place."""
    goal.require_no_constraints("The Lagrangian search")
    multiplier, opening = np.atleast_2d(warm.multiplier, warm.opening)
    start, site, cost, limit = (
        parts[0] if len(parts) == 1 else np.concatenate(parts) for parts in zip(*rows, strict=True)
    )
    count, fixing = len(rows), np.zeros(opening.shape[1], np.uint8)
    fixing[list(goal.existing)] = OPEN
    start, limit = start.reshape(count, -1), limit.reshape(count, -1)
    first_pair = np.cumsum([0, *(len(own.cost) for own in rows)])
    pools, stats = empty_pools(each, goal, big_m, is_integral), np.zeros((count, len(STATS)))
    p, fixed = goal.p or ANY, np.array([fixed_costs(costs) for costs in each])
    return Batch(
        start, first_pair, site, cost, limit, p, fixed, multiplier, opening, pools, stats, fixing
    )


class Outcome(NamedTuple):
    """Of an attempt on one problem, or on the last of many."""

    tree: Tree
    relaxed: Node  # the root, as it was before any branching
    waiting: list[Node]


def attempt(batch: Batch, known: Ints, limits: AttemptLimits, halt: Ints) -> Outcome:
    """Search each problem from the plans `known`.

    Afterwards, a problem's stats[TREE_BOUND] bounds every plan outside its pool.
    """
    return Outcome(*_search(batch, known, _NO_NODE, limits, halt))


def resume(batch: Batch, node: Node, limits: AttemptLimits, halt: Ints) -> Outcome:
    """Dive from, or search under, a node that an attempt on one problem has left."""
    return Outcome(*_search(batch, _NO_PLANS, node, limits, halt))


def load_search() -> None:
    """Load or compile the search, by a problem that needs no other kernel."""
    if not getattr(_search, "signatures", True):
        rows = Rows(np.zeros(2, np.uint32), _INTS, _FLOATS, np.ones(1))
        warm = WarmStart(_INTS, *np.ones((4, 1)))
        batch = new_batch([MatrixCosts(np.ones((1, 1)))], [rows], Goal(1), warm, 2.0, False)
        attempt(batch, _NO_PLANS, AttemptLimits(0.0, 0, 0, 0.0, 0.0), Stop().flag)


@kernel
def _search(
    batch: Batch, known: Ints, resumed: Node, limits: AttemptLimits, halt: Ints
) -> tuple[Tree, Node, list[Node]]:
    """One kernel does both, since a second would take half as long again to compile."""
    values, plans, sizes, pays_limit, ceiling, big_m, gap, is_integral = batch.pools
    sites, clients, k = _indices(len(batch.fixing)), _indices(batch.row_limit.shape[1]), 0
    while True:
        pairs, stats = slice(batch.first_pair[k], batch.first_pair[k + 1]), batch.stats[k]
        state = first_state()
        state[BOUND] = stats[TREE_BOUND]
        root = Node(
            batch.start[k], batch.site[pairs], batch.cost[pairs], batch.row_limit[k],
            batch.p, batch.fixed_cost[k], sites, sites[:0], clients, batch.multiplier[k],
            batch.opening[k], state,
        )  # fmt: skip
        pool = Pool(
            values[k], plans[k], sizes[k], pays_limit[k], ceiling[k], big_m, gap, is_integral
        )
        tree = Tree(root, pool, halt, stats)
        node = resumed if len(resumed.state) else relaxed_root(tree, batch.fixing, known, limits)
        node = after_dives(tree, node, limits)
        stats[TREE_BOUND] = node.state[BOUND]
        waiting = explore(tree, node, limits)
        stats[TREE_BOUND] = min(stats[TREE_BOUND], cutoff(pool))
        k += 1
        if k == len(values):
            return tree, node, waiting


@inner
def _indices(count: int) -> Ints:
    indices = np.empty(count, np.uint32)
    for k in range(count):
        indices[k] = k
    return indices
