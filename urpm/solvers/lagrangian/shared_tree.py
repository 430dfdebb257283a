"""The rest of a long branch and bound, cut into tasks that a team of threads shares.

A task is a dive for a good plan, or a set amount of work under one node. It starts from a copy of
the *pool* of best plans, and its outcome is taken in only after those of the tasks before it. So
every task sees the same plans, and the search ends the same, however many threads there are.

*Work* counts the pairs of client and site read. A *dive* fixes the likeliest sites, a few at a time
and with no branching. A node is dropped once its bound reaches the pool's *cutoff*.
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
from urpm.solvers.lagrangian.tree.batch import Batch, Kernel, Outcome
from urpm.solvers.lagrangian.tree.branch_and_bound import (
    RADIUS_LEAD,
    TREE_BOUND,
    WORK,
    AttemptLimits,
)
from urpm.solvers.lagrangian.tree.node import BOUND, Node
from urpm.solvers.lagrangian.tree.pool import copy_pool, cutoff, merge_pools
from urpm.solvers.rows import pairs_that_fit

_ONE_NODE_WORK = 1.0  # a task with any work at all visits one node


class _Task(NamedTuple):
    """A task that has been started."""

    wait_for_outcome: Callable[[], Outcome]
    bound: float  # on the plans that it has to account for; infinite for a dive, which has none
    first_stats: Floats  # the tree's, as it started


class SharedTree:
    """A tree that one thread has begun, with the nodes that wait and the tasks under way."""

    def __init__(self, kernel: Kernel, batch: Batch, begun: Outcome, stop: Stop) -> None:
        self._kernel = kernel
        self._batch = batch
        self._stop = stop
        self._pool = begun.tree.pool
        self._stats = begun.tree.stats
        self._relaxed_root = begun.relaxed_root
        self._waiting = begun.waiting
        self._tasks: deque[_Task] = deque()

    def finish(self, limits: AttemptLimits) -> None:
        """Make the dives and explore the tree. The outcome is in the batch's pool and stats."""
        dive_seeds = deque(range(limits.first_dive, limits.first_dive + limits.dives))
        most_work = self._stats[WORK] + limits.work
        most_pairs = params.SHARED_WAITING * limits.waiting_pairs
        tasks_that_fit = int(most_pairs / (params.TASK_DEPTH * len(self._relaxed_root.site) + 1))
        most_tasks = min(max(tasks_that_fit, params.FEWEST_TASKS), params.MOST_TASKS)
        most_pairs = min(most_pairs, pairs_that_fit())  # memory must not change `most_tasks`
        while True:
            waiting_pairs = sum(len(node.site) for node in self._waiting)
            may_branch = self._stats[WORK] < most_work and waiting_pairs < most_pairs
            while len(self._tasks) < most_tasks and self._should_continue():
                if dive_seeds:
                    self._start_dive(dive_seeds.popleft())
                elif self._waiting and may_branch:
                    # While nodes are too few to go round, each task only splits its node.
                    are_nodes_few = len(self._waiting) + len(self._tasks) < most_tasks
                    work = _ONE_NODE_WORK if are_nodes_few else params.TASK_WORK
                    node = self._waiting.pop()
                    self._start_task(node, node.state[BOUND], limits._replace(dives=0, work=work))
                else:
                    break
            if not self._tasks:
                return
            self._take_in(self._tasks.popleft())

    def _should_continue(self) -> bool:
        """Return False once the pool is proven, a plan needs unlisted sites, or time is up."""
        is_proven = self._stats[TREE_BOUND] >= cutoff(self._pool)
        return not (is_proven or self._pool.pays_limit.any() or self._stop)

    def _start_dive(self, seed: int) -> None:
        limits = AttemptLimits(patience=0.0, first_dive=seed, dives=1, work=0.0, waiting_pairs=0.0)
        self._start_task(self._relaxed_root, math.inf, limits)

    def _start_task(self, node: Node, bound: float, limits: AttemptLimits) -> None:
        """Begin work on a node in another thread, with its own copy of the pool and the stats."""
        batch = self._batch
        task_batch = batch._replace(pools=copy_pool(batch.pools), stats=batch.stats.copy())
        work = partial(self._kernel.resume, task_batch, node, limits, self._stop.flag)
        wait_for_outcome = start_in_team(work)
        self._tasks.append(_Task(wait_for_outcome, bound, self._stats.copy()))

    def _take_in(self, task: _Task) -> None:
        """Wait for a task, and add its plans, its unexplored nodes and its stats to the tree's."""
        outcome = task.wait_for_outcome()
        merge_pools(self._pool, outcome.tree.pool)
        new_cutoff = cutoff(self._pool)
        is_dive = task.bound == math.inf
        waiting = self._waiting if is_dive else self._waiting + outcome.waiting
        self._waiting = [node for node in waiting if node.state[BOUND] < new_cutoff]
        bounds = [node.state[BOUND] for node in self._waiting]
        bounds += [running.bound for running in self._tasks]

        # Counts add up, but the lead of a branching rule is that of the last task to change it.
        task_stats = outcome.tree.stats
        stats = self._stats + task_stats - task.first_stats
        changed_lead = task_stats[RADIUS_LEAD] != task.first_stats[RADIUS_LEAD]
        stats[RADIUS_LEAD] = task_stats[RADIUS_LEAD] if changed_lead else self._stats[RADIUS_LEAD]
        stats[TREE_BOUND] = min([new_cutoff, *bounds])
        self._stats[:] = stats
