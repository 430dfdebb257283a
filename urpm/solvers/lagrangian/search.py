"""Drive the compiled search: widen the rows that turn out to matter, and restart if it stalls."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.costs import Costs, fixed_costs, total_cost
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.neighbourhoods import Neighbourhoods
from urpm.solvers.lagrangian.shared_tree import SharedTree
from urpm.solvers.lagrangian.starts import big_m_of, own_start, positive_limit
from urpm.solvers.lagrangian.tree.batch import Batch, Outcome, attempt, new_batch
from urpm.solvers.lagrangian.tree.branch_and_bound import TREE_BOUND, AttemptLimits, Tree
from urpm.solvers.lagrangian.tree.node import Node
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff, pooled_plan
from urpm.solvers.mip.availability import has_or_tools
from urpm.solvers.rows import Rows
from urpm.solvers.solution import Plan, Solution, WarmStart, best_of, plans_as_array
from urpm.solvers.solver import Standing


def attempt_limits(restarts: int, first_work: float) -> AttemptLimits:
    return AttemptLimits(
        patience=params.ROOT_PATIENCE * params.PATIENCE_GROWTH**restarts,
        first_dive=restarts**2,  # the sum of the dives before, so that no seed repeats
        dives=2 * restarts + 1,
        work=first_work * params.WORK_GROWTH**restarts,
        waiting_pairs=params.WAITING_PAIRS * params.WAITING_GROWTH**restarts,
    )


class Search:
    """One p-median problem. Each `run` builds on the plans and multipliers of those before it."""

    def __init__(self, costs: Costs, goal: Goal, start: WarmStart | None = None) -> None:
        goal.require_no_constraints("The Lagrangian search")
        self._costs, self._goal, self._big_m = costs, goal, big_m_of(costs)
        self._warm, value = own_start(costs, goal, start)
        self._known: dict[Plan, float] = {tuple(self._warm.plan.tolist()): value}
        self._bound, self._widenings = 0.0, 0
        self._batch: Batch | None = None
        self._rows: Rows | None = None
        self._is_integral = _is_integral(self._warm.client_costs, fixed_costs(costs))
        self._set_limit(self._warm.row_limit)

    @property
    def standing(self) -> Standing:
        best, bound = min(list(self._known.values())), self._bound
        batch = self._batch
        if batch and batch.pools.values.size == 1 and not batch.pools.pays_limit.any():
            best = min(best, batch.pools.values.item())
            bound = max(bound, batch.stats[0, TREE_BOUND])
        return Standing(best, bound)

    @property
    def best(self) -> Plan:
        value, plan = min((value, plan) for plan, value in list(self._known.items()))
        if (batch := self._batch) and batch.pools.values[0, 0] < min(value, self._big_m):
            return pooled_plan(batch.pools, 0, 0)
        return plan

    def run(self, top: int, gap: float, stop: Stop, *, branch: bool = True) -> Solution:
        """Search for the `top` best plans; without `branch`, only bound the root."""
        rest, restarts = 0.0, 0
        while not stop:
            limits = attempt_limits(restarts, params.BRANCHING_WORK if branch else 0.0)
            plans = plans_as_array(sorted(self._known, key=self._known.__getitem__)[:top]).astype(
                np.uint32
            )
            self._batch = self._new_batch(replace(self._goal, top=top, gap=gap))
            if stop:
                break
            tree, node, _ = _whole_attempt(self._batch, plans, limits, stop)
            pool, bound = tree.pool, float(tree.stats[TREE_BOUND])
            if branch and bound < cutoff(pool) and not pool.pays_limit.any() and not stop:
                bound = max(bound, _try_mip(tree, node, limits.work, restarts, stop))
            rest = max(rest, self._collect(pool, bound))
            if pool.pays_limit.any():
                continue
            if bound >= cutoff(pool) or not branch or restarts == self._goal.restarts:
                break
            self._try_neighbourhoods(limits.work, stop)
            if restarts == 0 and top == 1 and not stop:  # this will take long: drop unused pairs
                self._set_limit(np.minimum(self._limit, self.warm_start().row_limit))
            restarts += 1
        return best_of(self._known, top, self._bound, rest)

    def warm_start(self) -> WarmStart:
        """A start for similar problems, with rows a little wider than this one needed."""
        plan = np.array(min(self._known, key=self._known.__getitem__))
        served, limit = self._costs.serve(plan), self._limit
        served = np.where(np.isfinite(served), served, 0.0)
        if (rows := self._rows) and len(rows.cost):
            need, start = np.maximum(self._warm.multiplier, served), rows.start.astype(np.int64)
            below = rows.cost <= np.repeat(need, np.diff(start))
            used = np.diff(np.append(np.uint32(0), np.cumsum(below, dtype=np.uint32))[start])
            end = start[:-1] + (used * params.ROW_LENGTH).astype(int) + params.ROW_SPARE_PAIRS
            wide = rows.cost[np.minimum(end, len(rows.cost) - 1)]
            limit = np.maximum(np.where(end < start[1:], wide, limit), params.WARM_MARGIN * need)
        return self._warm._replace(plan=plan, client_costs=served, row_limit=limit)

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self._costs, self._goal, self._big_m)

    def _try_neighbourhoods(self, work: float, stop: Stop) -> None:
        plan, value = min(self._known.items(), key=lambda entry: entry[1])
        is_far = self._bound < value * (1 - params.NEIGHBOURHOOD_GAP) < math.inf
        if self._rows and is_far and self._neighbourhoods.suits(plan) and not stop:
            work *= params.NEIGHBOURHOOD_SHARE
            better = self._neighbourhoods.improve(plan, self._rows, self._warm, work, stop)
            self._evaluate(np.array(better))

    def _evaluate(self, plan: Ints) -> Floats:
        served = self._costs.serve(plan.astype(int))
        self._known[tuple(plan.tolist())] = total_cost(self._costs, plan, served)
        return served

    def _set_limit(self, limit: Floats) -> None:
        limit = positive_limit(limit, self._warm.multiplier, self._big_m)
        most = np.minimum(self._costs.ceiling, self._big_m)
        self._limit = np.minimum(np.ceil(limit) if self._is_integral else limit, most)
        self._rows = self._batch = None

    def _new_batch(self, goal: Goal) -> Batch:
        if self._rows is None:
            rows = self._rows = self._costs.rows(self._limit)
            self._is_integral = self._is_integral and _is_integral(rows.cost, rows.row_limit)
        batch = new_batch(
            [self._costs], [self._rows], goal, self._warm, self._big_m, self._is_integral
        )
        batch.stats[0, TREE_BOUND] = self._bound
        return batch

    def _collect(self, pool: Pool, tree_bound: float) -> float:
        """Keep the pool's plans, widening rows for any that pay a limit; bound all other plans."""
        rest = min(tree_bound, cutoff(pool))
        if pool.is_integral:
            rest = float(math.ceil(rest - params.INTEGRAL_MARGIN / 2))
        self._bound = max(self._bound, min(rest, float(pool.values[0])))
        need = self._warm.multiplier
        for k, value in enumerate(pool.values.tolist()):
            if pool.pays_limit[k]:
                need = np.maximum(need, self._evaluate(np.array(pooled_plan(pool, k))))
            elif value < pool.big_m:
                self._known[pooled_plan(pool, k)] = value
        if pool.pays_limit.any():
            self._widenings = min(self._widenings + 1, params.MOST_WIDENING_POWER)
            most = self._limit * params.WIDENING_GROWTH**self._widenings
            self._set_limit(np.maximum(self._limit, np.minimum(params.ROW_MARGIN * need, most)))
        return math.inf if rest > params.NO_PLAN_BOUND * self._big_m else rest


def _whole_attempt(batch: Batch, plans: Ints, limits: AttemptLimits, stop: Stop) -> Outcome:
    """Most end before it would pay to share them."""
    alone = limits._replace(dives=1, work=min(limits.work, params.WORK_ALONE))
    begun = attempt(batch, plans, alone, stop.flag)
    rest = limits._replace(
        first_dive=limits.first_dive + 1, dives=limits.dives - 1, work=limits.work - alone.work
    )
    if begun.waiting and (rest.work or rest.dives):
        SharedTree(batch, begun, stop).finish(rest)
    return begun


def _is_integral(*arrays: Floats) -> bool:
    return all((costs == np.floor(costs)).all() for costs in arrays)


def _try_mip(tree: Tree, node: Node, work: float, restarts: int, stop: Stop) -> float:
    """A bound from OR-Tools, if branching has stalled for long enough on a node that suits it."""
    pairs = len(node.site)
    is_due = work >= params.MIP_WORK_PER_PAIR * (pairs + params.MIP_START_PAIRS)
    if not is_due or not 0 < pairs <= params.MIP_MAX_ROW * len(node.clients) or not has_or_tools():
        return 0.0
    from urpm.solvers.lagrangian.radius_mip import solve_by_mip

    return solve_by_mip(tree, node, int(params.MIP_NODES * params.WORK_GROWTH**restarts), stop)
