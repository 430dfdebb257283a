"""Drive the compiled search: start narrow, and widen the rows that turn out to matter."""

import math

import numpy as np

from urpm.median.branch import FLOOR, Run, begin, explore
from urpm.median.costs import Costs, Rows
from urpm.median.node import BOUND, OPEN, Node
from urpm.median.pool import Pool, cutoff
from urpm.median.solution import TOLERANCE, Goal, Hint, Plan, Solution, best_of
from urpm.model.arrays import Floats
from urpm.runs.stop import Stop


class Search:
    """One p-median problem. Each `run` builds on the plans and prices of those before it."""

    def __init__(self, costs: Costs, goal: Goal, hint: Hint | None = None) -> None:
        self._costs, self._p = costs, goal.p
        self._ceiling = float(math.ceil(2 * costs.dearest)) or 1.0
        self._fate = np.zeros(costs.shape[1], np.uint8)
        self._fate[list(goal.existing)] = OPEN
        self._known: dict[Plan, float] = {}
        self._bound = 0.0
        self._run: Run | None = None
        self._rows: Rows | None = None
        self._widenings = 0
        hint = self._guess(goal) if hint is None else self._adapt(hint)
        self._whole = bool((hint.served == np.floor(hint.served)).all())
        self._price, self._share = hint.price.copy(), hint.share.copy()
        self._set_limit(np.maximum(hint.limit, 1e-3 * hint.price.mean() or 1e-9 * self._ceiling))

    @property
    def gap(self) -> float:
        """How far the best plan may be from the optimum, for display from another thread."""
        best, bound = min(self._known.values()), self._bound
        if (run := self._run) and len(run.pool.values) == 1 and not run.pool.capped[0]:
            best, bound = min(best, run.pool.values[0]), max(bound, run.tally[FLOOR])
        return max(0.0, 1 - bound / best) if best > 0 else 0.0

    def run(self, top: int, gap: float, stop: Stop, *, branch: bool = True) -> Solution:
        """Search for the `top` best plans; without `branch`, only bound the root."""
        rest = 0.0
        while not stop:
            run = self._run = self._new_run(top, gap, stop)
            seeds = np.array(sorted(self._known, key=self._known.__getitem__)[:top], np.uint32)
            node = begin(run, self._fate, seeds, 30.0)
            floor = node.state[BOUND]
            if branch and floor < cutoff(run.pool):
                floor = explore(run, node, math.inf)
            rest = max(rest, self._harvest(run.pool, floor))
            if not run.pool.capped.any():
                break
        return best_of(self._known, top, self._bound, rest)

    def hint(self) -> Hint:
        """A start for similar problems, with rows a little wider than this one needed."""
        plan = np.array(min(self._known, key=self._known.__getitem__))
        served, limit = self._costs.serve(plan), self._limit
        served = np.where(np.isfinite(served), served, 0.0)
        if (rows := self._rows) and len(rows.cost):
            need, start = np.maximum(self._price, served), rows.start.astype(np.int64)
            used = np.append(0, np.cumsum(rows.cost <= np.repeat(need, np.diff(start))))[start]
            end = start[:-1] + 2 * np.diff(used) + 4
            wide = rows.cost[np.minimum(end, len(rows.cost) - 1)]
            limit = np.maximum(np.where(end < start[1:], wide, limit), 1.2 * need)
        return Hint(plan, self._share, served, self._price, limit)

    def _guess(self, goal: Goal) -> Hint:
        """Size each client's price and row from what a few random plans would cost it."""
        free, random = goal.free_sites(len(self._fate)), np.random.default_rng(0)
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
        share = np.full(len(self._fate), new / len(free))
        return Hint(plan, share, self._price_plan(tuple(plan.tolist())), price, limit)

    def _adapt(self, hint: Hint) -> Hint:
        """Rescale a hint by how its plan fares here."""
        served = self._price_plan(tuple(hint.plan.tolist()))
        now, before = float(served.sum()), float(hint.served.sum())
        return hint.scaled(now / before if before > 0 and now < math.inf else 1.0)

    def _price_plan(self, plan: Plan) -> Floats:
        served = self._costs.serve(np.array(plan))
        self._known[plan] = float(served.sum())
        return served

    def _set_limit(self, limit: Floats) -> None:
        self._limit = np.minimum(np.ceil(limit) if self._whole else limit, self._ceiling)
        self._rows = None

    def _new_run(self, top: int, gap: float, stop: Stop) -> Run:
        if self._rows is None:
            rows = self._rows = self._costs.rows(self._limit)
            self._whole = self._whole and all((c == np.floor(c)).all() for c in rows[2:])
        clients, sites = self._costs.shape
        root = Node(
            *self._rows,
            self._p,
            np.arange(sites, dtype=np.uint32),
            np.arange(clients, dtype=np.uint32),
            np.empty(0, np.uint32),
            self._price,
            self._share,
            np.array([self._bound, 0.0, 0.05, 1.0, 0.0]),
        )
        pool = Pool(
            np.full(top, self._ceiling),
            np.zeros((top, self._p), np.uint32),
            np.zeros(top, np.uint8),
            self._ceiling,
            max(gap, TOLERANCE),
            self._whole,
        )
        return Run(root, pool, stop.flag, np.array([0.0, self._bound]))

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
