"""The one way into the compiled search: an attempt on one problem, or on many of one shape.

Many small problems go in one call, so that threads seldom meet at the interpreter's lock.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import inner, kernel
from urpm.solvers.costs import Rows
from urpm.solvers.lagrangian.branch_and_bound import FLOOR, Run, begin, explore
from urpm.solvers.lagrangian.node import BOUND, OPEN, Node
from urpm.solvers.lagrangian.pool import Pool, cutoff
from urpm.solvers.solution import TOLERANCE, Goal


class Batch(NamedTuple):
    """The arrays of `Rows`, `Pool` and `Run`, with the problem as the first axis."""

    start: Ints
    offset: Ints
    """Where each problem's pairs begin."""
    site: Ints
    cost: Floats
    cap: Floats
    price: Floats
    share: Floats
    values: Floats
    plans: Ints
    capped: Ints
    tally: Floats
    fate: Ints
    ceiling: float
    gap: float
    whole: bool


class Effort(NamedTuple):
    """How hard an attempt tries. See `begin` and `explore`."""

    patience: float
    first_dive: int
    dives: int
    work: float
    room: float


def new_batch(
    rows: Sequence[Rows], goal: Goal, price: Floats, share: Floats, ceiling: float, whole: bool
) -> Batch:
    """The search updates `price` and `share` in place."""
    start, site, cost, cap = (
        parts[0] if len(parts) == 1 else np.concatenate(parts) for parts in zip(*rows, strict=True)
    )
    count, fate = len(rows), np.zeros(share.shape[1], np.uint8)
    fate[list(goal.existing)] = OPEN
    return Batch(
        start.reshape(count, -1),
        np.cumsum([0, *(len(own.cost) for own in rows)]),
        site,
        cost,
        cap.reshape(count, -1),
        price,
        share,
        np.full((count, goal.top), ceiling),
        np.zeros((count, goal.top, goal.p), np.uint32),
        np.zeros((count, goal.top), np.uint8),
        np.zeros((count, 3)),
        fate,
        ceiling,
        max(goal.gap, TOLERANCE),
        whole,
    )


@kernel
def attempt(batch: Batch, seeds: Ints, effort: Effort, halt: Ints) -> tuple[Run, Node]:
    """Search each problem; return the last one's run and relaxed root.

    Afterwards, a problem's tally[FLOOR] bounds every plan outside its pool.
    """
    label, origin, k = _indices(len(batch.fate)), _indices(batch.cap.shape[1]), 0
    while True:
        pairs, tally = slice(batch.offset[k], batch.offset[k + 1]), batch.tally[k]
        state = np.array([tally[FLOOR], 0.0, 0.05, 1.0, 0.0])
        root = Node(
            batch.start[k], batch.site[pairs], batch.cost[pairs], batch.cap[k],
            batch.plans.shape[2], label, origin, label[:0], batch.price[k], batch.share[k], state,
        )  # fmt: skip
        pool = Pool(
            batch.values[k], batch.plans[k], batch.capped[k], batch.ceiling, batch.gap, batch.whole
        )
        run = Run(root, pool, halt, tally)
        dives = range(effort.first_dive, effort.first_dive + effort.dives)
        node = begin(run, batch.fate, seeds, effort.patience, dives)
        tally[FLOOR] = node.state[BOUND]
        explore(run, node, effort.work, effort.room)
        tally[FLOOR] = min(tally[FLOOR], cutoff(pool))
        k += 1
        if k == len(batch.cap):
            return run, node


@inner
def _indices(count: int) -> Ints:
    indices = np.empty(count, np.uint32)
    for k in range(count):
        indices[k] = k
    return indices
