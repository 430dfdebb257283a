"""Better plans for a search that has stalled: keep most of the best plan, and solve for the rest.

A few neighbouring sites are set free at a time, as in POPMUSIC (Taillard and Voss, 2002). What is
left is a small problem of the same kind, which the same compiled search takes.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.runs.thread_team import start_in_team
from urpm.solvers.costs import Costs, total_cost
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.batch import Outcome, attempt, new_batch
from urpm.solvers.lagrangian.tree.branch_and_bound import TREE_BOUND, WORK, AttemptLimits
from urpm.solvers.lagrangian.tree.node import OPEN
from urpm.solvers.lagrangian.tree.pool import cutoff, pooled_plan
from urpm.solvers.rows import Rows
from urpm.solvers.solution import Plan, WarmStart

_LIMITS = AttemptLimits(params.NODE_PATIENCE, 0, 1, params.NEIGHBOURHOOD_WORK, params.WAITING_PAIRS)


class Neighbourhoods:
    def __init__(self, costs: Costs, goal: Goal, big_m: float) -> None:
        self._costs, self._goal, self._big_m = costs, replace(goal, top=1, gap=0.0), big_m
        self._random, self._size = np.random.default_rng(0), float(params.FIRST_NEIGHBOURHOOD)

    def suits(self, plan: Plan) -> bool:
        return len(plan) - len(self._goal.existing) >= 2 * params.FIRST_NEIGHBOURHOOD

    def improve(self, plan: Plan, rows: Rows, warm: WarmStart, work: float, stop: Stop) -> Plan:
        """Goes on until that much work has brought no better plan."""
        near, spent = _near_pairs(rows, warm.multiplier, self._costs.shape), 0.0
        closeness, best = _closeness(near, plan), total_cost(self._costs, plan)
        tasks: deque[tuple[Plan, Callable[[], Outcome]]] = deque()
        while True:
            while len(tasks) < params.NEIGHBOURHOODS_AHEAD and spent < work and not stop:
                own = warm._replace(multiplier=warm.multiplier.copy(), opening=warm.opening.copy())
                batch = new_batch([self._costs], [rows], self._goal, own, self._big_m, False)
                batch.fixing[np.delete(plan, self._grown(closeness))] = OPEN
                known = np.array([plan], np.uint32)
                tasks.append(
                    (plan, start_in_team(partial(attempt, batch, known, _LIMITS, stop.flag)))
                )
            if not tasks:
                return plan
            before, outcome = tasks.popleft()
            _, pool, _, stats = outcome().tree
            spent += stats[WORK] + params.NEIGHBOURHOOD_SET_UP * len(rows.cost)
            is_solved = stats[TREE_BOUND] >= cutoff(pool)
            self._size *= params.NEIGHBOURHOOD_GROWTH ** (1 if is_solved else -2)
            self._size = min(max(self._size, 2), len(plan) / 2)
            changed = plan if pool.pays_limit[0] else _changed(plan, before, pooled_plan(pool, 0))
            if changed != plan and (cost := total_cost(self._costs, changed)) < best:
                plan, best, spent = changed, cost, 0.0
                closeness = _closeness(near, plan)

    def _grown(self, closeness: Any) -> Ints:
        """Places in the plan: one at random, and then each time one that is close to them."""
        pull = self._random.random(closeness.shape[0]) * np.finfo(float).eps
        noise, freed = 1 + self._random.random(len(pull)), []
        for _ in range(round(self._size)):
            freed.append(place := int((pull * noise).argmax()))
            row = slice(closeness.indptr[place], closeness.indptr[place + 1])
            pull[closeness.indices[row]] += closeness.data[row]
            pull[place] = -np.inf
        return np.array(freed)


def _changed(plan: Plan, before: Plan, after: Plan) -> Plan:
    """The plan with the change from `before` to `after`, unless it has changed there itself."""
    change = set(before) ^ set(after)
    if not after or change & (set(before) ^ set(plan)):
        return plan
    return tuple(sorted(set(plan) ^ change))


def _near_pairs(rows: Rows, multiplier: Floats, shape: tuple[int, int]) -> Any:
    """As a sparse [client, site] matrix: those that the relaxation might use."""
    from scipy.sparse import csr_array

    kept = rows.cost <= np.repeat(multiplier, np.diff(rows.start))
    start = np.append(0, np.cumsum(kept))[rows.start]
    return csr_array((np.ones(start[-1]), rows.site[kept].astype(np.int64), start), shape=shape)


def _closeness(near: Any, plan: Plan) -> Any:
    """Two open sites are close where many a third could serve the clients of both."""
    rivals = near.T @ near[:, list(plan)]
    return (rivals.T @ rivals).sqrt().tocsr()
