"""Drive the compiled search: widen the rows that turn out to matter, and restart if it stalls."""

import math
from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, Rows
from urpm.solvers.lagrangian.batch import Batch, Effort, attempt, new_batch
from urpm.solvers.lagrangian.branch_and_bound import FLOOR, Run
from urpm.solvers.lagrangian.node import Node
from urpm.solvers.lagrangian.pool import Pool, cutoff
from urpm.solvers.solution import Goal, Plan, Solution, WarmStart, best_of

BRANCHING = 1e9
"""Pairs that the first attempt may read while branching. Each restart triples it."""
MIP_PRICE = 2e5
"""A MIP is tried once branching has read this many pairs for each pair of the core."""
_MIP_ROW = 25
"""With longer rows than this on average, branching beats a MIP."""
_ROOM = 2e7
"""Pairs that waiting nodes may hold, at 12 bytes each."""


def ceiling_of(costs: Costs) -> float:
    return float(math.ceil(2 * costs.cost_upper_bound)) or 1.0


def positive(limit: Floats, price: Floats, ceiling: float) -> Floats:
    """A cap of 0 marks a client with no demand, so no limit may be 0."""
    return np.maximum(limit, 1e-3 * float(price.mean()) or 1e-9 * ceiling)


class Search:
    """One p-median problem. Each `run` builds on the plans and prices of those before it.

    Budgets count pairs read and nodes, never seconds, so that results repeat.
    """

    def __init__(self, costs: Costs, goal: Goal, hint: WarmStart | None = None) -> None:
        self._costs, self._goal, self._ceiling = costs, goal, ceiling_of(costs)
        self._known: dict[Plan, float] = {}
        self._bound = 0.0
        self._batch: Batch | None = None
        self._rows: Rows | None = None
        self._widenings = 0
        hint = self._guess(goal) if hint is None else self._adapt(hint)
        self._whole = bool((hint.served == np.floor(hint.served)).all())
        self._price, self._share = hint.multiplier.copy(), hint.opening.copy()
        self._set_limit(hint.row_limit)

    @property
    def gap(self) -> float:
        """How far the best plan may be from the optimum, for display from another thread."""
        best, bound = min(list(self._known.values())), self._bound
        if (batch := self._batch) and batch.values.size == 1 and not batch.capped.any():
            best, bound = min(best, batch.values.item()), max(bound, batch.tally[0, FLOOR])
        return max(0.0, 1 - bound / best) if best > 0 else 0.0

    @property
    def best(self) -> Plan:
        """The best plan so far, for another thread to read."""
        value, plan = min((value, plan) for plan, value in list(self._known.items()))
        if (batch := self._batch) and batch.values[0, 0] < min(value, self._ceiling):
            return tuple(batch.plans[0, 0].tolist())
        return plan

    def run(self, top: int, gap: float, stop: Stop, *, branch: bool = True) -> Solution:
        """Search for the `top` best plans; without `branch`, only bound the root."""
        rest, restarts = 0.0, 0
        while not stop:
            work = BRANCHING * 3.0**restarts * branch
            effort = Effort(
                30.0 * 4**restarts, restarts**2, 2 * restarts + 1, work, _ROOM * 1.2**restarts
            )
            seeds = np.array(sorted(self._known, key=self._known.__getitem__)[:top], np.uint32)
            self._batch = self._new_batch(replace(self._goal, top=top, gap=gap))
            if stop:
                break
            run, node = attempt(self._batch, seeds, effort, stop.flag)
            floor = float(run.tally[FLOOR])
            if branch and floor < cutoff(run.pool) and not run.pool.capped.any() and not stop:
                floor = max(floor, _try_mip(run, node, work, 200 * 3**restarts, stop))
            rest = max(rest, self._harvest(run.pool, floor))
            if run.pool.capped.any():
                continue
            if floor >= cutoff(run.pool) or not branch or restarts == self._goal.restarts:
                break
            if restarts == 0 and top == 1 and not stop:  # this will take long: shed idle pairs
                self._set_limit(np.minimum(self._limit, self.hint().row_limit))
            restarts += 1
        return best_of(self._known, top, self._bound, rest)

    def hint(self) -> WarmStart:
        """A start for similar problems, with rows a little wider than this one needed."""
        plan = np.array(min(self._known, key=self._known.__getitem__))
        served, limit = self._costs.serve(plan), self._limit
        served = np.where(np.isfinite(served), served, 0.0)
        if (rows := self._rows) and len(rows.cost):
            need, start = np.maximum(self._price, served), rows.start.astype(np.int64)
            below = rows.cost <= np.repeat(need, np.diff(start))
            used = np.append(np.uint32(0), np.cumsum(below, dtype=np.uint32))[start].astype(int)
            end = start[:-1] + np.diff(used) * 5 // 2 + 5
            wide = rows.cost[np.minimum(end, len(rows.cost) - 1)]
            limit = np.maximum(np.where(end < start[1:], wide, limit), 1.2 * need)
        return WarmStart(plan, self._share, served, self._price, limit)

    def _guess(self, goal: Goal) -> WarmStart:
        """Size each client's price and row from what a few random plans would cost it."""
        free, random = goal.free_sites(self._costs.shape[1]), np.random.default_rng(0)
        existing, new = np.array(goal.existing, int), goal.p - len(goal.existing)
        draws = np.array(
            [
                self._costs.serve(np.append(existing, random.permutation(free)[: 1 + new * 2 // 3]))
                for _ in range(6)
            ]
        )
        reached = np.isfinite(draws)
        draws[~reached] = 0.0
        price = 0.6 * draws.sum(axis=0) / np.maximum(1, reached.sum(axis=0))
        limit = np.where(reached.any(axis=0), 1.15 * draws.max(axis=0), self._ceiling)
        plan = np.sort(np.append(existing, random.permutation(free)[:new]))
        share = np.full(self._costs.shape[1], new / len(free))
        return WarmStart(plan, share, self._price_plan(tuple(plan.tolist())), price, limit)

    def _adapt(self, hint: WarmStart) -> WarmStart:
        """Rescale a hint by how its plan fares here."""
        served = self._price_plan(tuple(hint.plan.tolist()))
        now, before = float(served.sum()), float(hint.served.sum())
        return hint.scaled(now / before if before > 0 and now < math.inf else 1.0)

    def _price_plan(self, plan: Plan) -> Floats:
        served = self._costs.serve(np.array(plan))
        self._known[plan] = float(served.sum())
        return served

    def _set_limit(self, limit: Floats) -> None:
        limit = positive(limit, self._price, self._ceiling)
        self._limit = np.minimum(np.ceil(limit) if self._whole else limit, self._ceiling)
        self._rows = self._batch = None

    def _new_batch(self, goal: Goal) -> Batch:
        if self._rows is None:
            rows = self._rows = self._costs.rows(self._limit)
            self._whole = self._whole and all((c == np.floor(c)).all() for c in rows[2:])
        start = self._price[None], self._share[None]
        batch = new_batch([self._rows], goal, *start, self._ceiling, self._whole)
        batch.tally[0, FLOOR] = self._bound
        return batch

    def _harvest(self, pool: Pool, floor: float) -> float:
        """Keep the pool's plans, widening rows for those that pay a cap; bound all other plans."""
        rest = min(floor, cutoff(pool))
        if pool.whole:
            rest = float(math.ceil(rest - 5e-7))
        self._bound = max(self._bound, min(rest, float(pool.values[0])))
        dearest = None
        for value, plan, capped in zip(pool.values, pool.plans, pool.capped, strict=True):
            if capped:
                served = self._price_plan(tuple(plan.tolist()))
                dearest = served if dearest is None else np.maximum(dearest, served)
            elif value < pool.ceiling:
                self._known[tuple(plan.tolist())] = float(value)
        if dearest is not None:
            self._widen(dearest)
        return math.inf if rest > 0.7 * self._ceiling else rest

    def _widen(self, served: Floats) -> None:
        self._widenings += 1
        most = self._limit * 2.0**self._widenings
        wanted = np.minimum(1.2 * np.maximum(served, self._price), most)
        self._set_limit(np.maximum(self._limit, wanted))


def _try_mip(run: Run, node: Node, work: float, nodes: int, stop: Stop) -> float:
    """A bound from OR-Tools, if branching has stalled for long enough on a core that suits it."""
    pairs = len(node.site)
    if not 0 < pairs <= _MIP_ROW * len(node.cap) or work < MIP_PRICE * (pairs + 5000):
        return 0.0
    from urpm.solvers.lagrangian.radius_mip import close_core

    return close_core(run, node, nodes, stop)
