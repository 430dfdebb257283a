"""Better plans for a search that has stalled: keep most of the best plan, and solve for the rest.

A *neighbourhood* is a few of the plan's sites that lie close together. They are set free while the
others stay open, as in POPMUSIC (Taillard and Voss, 2002). What is left is a small problem of the
same kind, which the same compiled search takes. That leaves its best plan in a *pool*, which is
proven once the bound reaches the pool's *cutoff*.

A client's *row* lists its cheapest sites, and its Lagrange *multiplier* is about the most that it
would pay for one. *Work* counts the pairs of client and site read.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.stop import Stop
from urpm.runs.thread_team import start_in_team
from urpm.solvers.costs import Costs, total_cost
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.tree.batch import Kernel, Outcome, new_batch
from urpm.solvers.lagrangian.tree.branch_and_bound import TREE_BOUND, WORK, AttemptLimits
from urpm.solvers.lagrangian.tree.node import OPEN
from urpm.solvers.lagrangian.tree.pool import cutoff, pooled_plan
from urpm.solvers.rows import Rows, pair_matrix
from urpm.solvers.solution import Plan, WarmStart

_LIMITS = AttemptLimits(
    patience=params.NODE_PATIENCE,
    first_dive=0,
    dives=1,
    work=params.NEIGHBOURHOOD_WORK,
    waiting_pairs=params.WAITING_PAIRS,
)


class Neighbourhoods:
    """A search of one problem's neighbourhoods, whose size adapts to what can be solved."""

    def __init__(
        self, costs: Costs, goal: Goal, big_m: float, allows: Callable[[Plan], bool]
    ) -> None:
        self._allows = allows  # whether a plan keeps the rules, if there are any
        self._costs = costs
        self._goal = replace(goal, top=1, gap=0.0)
        self._big_m = big_m
        self._random = np.random.default_rng(0)
        self._size = float(params.FIRST_NEIGHBOURHOOD)  # how many sites to set free

    def suits(self, plan: Plan) -> bool:
        """Return whether the plan has enough new sites for a neighbourhood to be a small part."""
        return len(plan) - len(self._goal.existing) >= 2 * params.FIRST_NEIGHBOURHOOD

    def improve(
        self, kernel: Kernel, plan: Plan, rows: Rows, warm: WarmStart, patience: float, stop: Stop
    ) -> Plan:
        """Return the best plan that neighbourhoods lead to from this one.

        It ends once the work `patience` has brought no better plan. Several neighbourhoods are
        solved at once, and their outcomes are taken in the order in which they started.
        """
        is_near = rows.cost <= np.repeat(warm.multiplier, np.diff(rows.start))
        near_pairs = pair_matrix(rows, is_near, self._costs.shape)  # the relaxation might use these
        closeness = _closeness(near_pairs, plan)
        best_cost = total_cost(self._costs, plan)
        idle_work = 0.0
        tasks: deque[tuple[Plan, Callable[[], Outcome]]] = deque()
        while True:
            while len(tasks) < params.NEIGHBOURHOODS_AHEAD and idle_work < patience and not stop:
                freed = self._pick_neighbourhood(closeness)
                tasks.append((plan, self._start_task(kernel, plan, freed, rows, warm, stop)))
            if not tasks:
                return plan
            start_plan, wait_for_outcome = tasks.popleft()
            tree = wait_for_outcome().tree
            pool = tree.pool
            idle_work += tree.stats[WORK] + params.NEIGHBOURHOOD_SET_UP * len(rows.cost)
            self._adapt_size(len(plan), was_solved=tree.stats[TREE_BOUND] >= cutoff(pool))
            if pool.pays_limit[0]:  # its plan needs sites beyond the rows
                continue
            changed = _apply_change(plan, start_plan, pooled_plan(pool, 0))
            if changed == plan:
                continue
            cost = total_cost(self._costs, changed)
            if cost < best_cost and self._allows(changed):
                plan, best_cost = changed, cost
                idle_work = 0.0
                closeness = _closeness(near_pairs, plan)

    def _adapt_size(self, plan_size: int, *, was_solved: bool) -> None:
        """Grow the neighbourhoods after one that was solved, or else shrink them twice as fast.

        They keep at least two sites, and at most half of the plan.
        """
        self._size *= params.NEIGHBOURHOOD_GROWTH ** (1 if was_solved else -2)
        self._size = min(max(self._size, 2), plan_size / 2)

    def _start_task(
        self, kernel: Kernel, plan: Plan, freed: Ints, rows: Rows, warm: WarmStart, stop: Stop
    ) -> Callable[[], Outcome]:
        """Begin to solve for the plan's sites at the places `freed`, with its others kept open.

        The function returned waits for the outcome.
        """
        warm = warm._replace(multiplier=warm.multiplier.copy(), opening=warm.opening.copy())
        batch = new_batch([self._costs], [rows], self._goal, warm, self._big_m)
        batch.fixing[np.delete(plan, freed)] = OPEN
        start_plans = np.array([plan], np.uint32)
        return start_in_team(partial(kernel.copy().attempt, batch, start_plans, _LIMITS, stop.flag))

    def _pick_neighbourhood(self, closeness: Any) -> Ints:
        """Return the places in the plan of the sites to set free.

        The first is picked at random. Each further one is the site that those before *pull* most,
        by their summed closeness to it, times some noise so that neighbourhoods differ.
        """
        pull = self._random.random(closeness.shape[0]) * np.finfo(float).eps
        noise = 1 + self._random.random(len(pull))
        picked = []
        for _ in range(round(self._size)):
            place = int((pull * noise).argmax())
            picked.append(place)
            neighbours = slice(closeness.indptr[place], closeness.indptr[place + 1])
            pull[closeness.indices[neighbours]] += closeness.data[neighbours]
            pull[place] = -np.inf
        return np.array(picked)


def _apply_change(plan: Plan, before: Plan, after: Plan) -> Plan:
    """Return the plan with the openings and closures that led from `before` to `after`.

    The plan may have moved on from `before` meanwhile. If it did so at any of the same sites, or if
    `after` is empty, it comes back unchanged.
    """
    flipped = set(before) ^ set(after)
    flipped_meanwhile = set(before) ^ set(plan)
    if not after or flipped & flipped_meanwhile:
        return plan
    return tuple(sorted(set(plan) ^ flipped))


def _closeness(near_pairs: Any, plan: Plan) -> Any:
    """Return a sparse matrix of how close each two of the plan's sites are, by place in the plan.

    Two sites are close where many a third could serve the clients of both. `near_pairs` is a sparse
    [client, site] matrix with a 1 where the site could serve the client.
    """
    shared_clients = near_pairs.T @ near_pairs[:, list(plan)]  # [site, place in the plan]
    return (shared_clients.T @ shared_clients).sqrt().tocsr()
