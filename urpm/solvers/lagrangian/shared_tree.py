"""The rest of a long attempt, cut into tasks that a crew shares.

A task is a dive, or a set amount of work under one node. It starts from a copy of the pool, and
its answer is taken in only after those of the tasks before it. So every task sees the same plans,
and the search ends the same, however many threads there are.
"""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.runs.thread_team import start_in_team
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.batch import Batch, Outcome, resume
from urpm.solvers.lagrangian.tree.branch_and_bound import SCORE, TREE_BOUND, WORK, AttemptLimits
from urpm.solvers.lagrangian.tree.node import BOUND, Node
from urpm.solvers.lagrangian.tree.pool import copied, cutoff, merge
from urpm.solvers.rows import pairs_that_fit


class _Task(NamedTuple):
    outcome: Callable[[], Outcome]
    bound: float  # of the plans that it has to account for; a dive has none
    stats: Floats  # the tree's, as it started


class SharedTree:
    def __init__(self, batch: Batch, begun: Outcome, stop: Stop) -> None:
        self._batch, self._stop = batch, stop
        (_, self._pool, _, self._stats), self._relaxed, self._waiting = begun
        self._tasks: deque[_Task] = deque()

    def finish(self, limits: AttemptLimits) -> None:
        """Make the dives and explore, with the outcome in the batch's pool and stats."""
        seeds = deque(range(limits.first_dive, limits.first_dive + limits.dives))
        most_work = self._stats[WORK] + limits.work
        most_pairs = params.SHARED_WAITING * limits.waiting_pairs
        width = int(most_pairs / (params.TASK_DEPTH * len(self._relaxed.site) + 1))
        width = min(max(width, params.FEWEST_TASKS), params.MOST_TASKS)
        most_pairs = min(most_pairs, pairs_that_fit())
        while True:
            pairs = sum(len(node.site) for node in self._waiting)
            may_branch = self._stats[WORK] < most_work and pairs < most_pairs
            while len(self._tasks) < width and self._is_open():
                if seeds:
                    dive = AttemptLimits(0.0, seeds.popleft(), 1, 0.0, 0.0)
                    self._start(self._relaxed, math.inf, dive)
                elif self._waiting and may_branch:
                    is_short = len(self._waiting) + len(self._tasks) < width
                    work = 1.0 if is_short else params.TASK_WORK  # the least is one node's
                    node = self._waiting.pop()
                    self._start(node, node.state[BOUND], limits._replace(dives=0, work=work))
                else:
                    break
            if not self._tasks:
                return
            self._take_in(self._tasks.popleft())

    def _is_open(self) -> bool:
        is_closed = self._stats[TREE_BOUND] >= cutoff(self._pool)
        return not (is_closed or self._pool.pays_limit.any() or self._stop)

    def _start(self, node: Node, bound: float, limits: AttemptLimits) -> None:
        batch = self._batch
        own = batch._replace(pools=copied(batch.pools), stats=batch.stats.copy())
        work = partial(resume, own, node, limits, self._stop.flag)
        self._tasks.append(_Task(start_in_team(work), bound, self._stats.copy()))

    def _take_in(self, task: _Task) -> None:
        (_, pool, _, stats), _, left = task.outcome()
        merge(self._pool, pool)
        level = cutoff(self._pool)
        waiting = self._waiting + left if task.bound < math.inf else self._waiting
        self._waiting = [node for node in waiting if node.state[BOUND] < level]
        bounds = [node.state[BOUND] for node in self._waiting] + [own.bound for own in self._tasks]
        after = self._stats + stats - task.stats
        after[SCORE] = stats[SCORE] if stats[SCORE] != task.stats[SCORE] else self._stats[SCORE]
        after[TREE_BOUND] = min([level, *bounds])
        self._stats[:] = after
