"""The driver of the compiled branch and bound, which widens rows and restarts it when it stalls.

The compiled code sees only each client's *row*: the sites that cost it less than its *row limit*,
which it may pay instead. That relaxes the problem, so every bound holds. If a plan in the *pool* of
best plans pays a limit, those rows are widened and the search begins again. The pool is proven once
the bound reaches its *cutoff*, the cost below which a further plan would be worth keeping.

Each *attempt* has a budget of *work*, counted in pairs of client and site read. One that runs out
may hand its root to a MIP, and then looks for better plans in neighbourhoods, and under coverage
by a search for covers. The search restarts with a larger budget, from a root that the better plans
shrink further.
"""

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
from urpm.solvers.lagrangian.starts import big_m_of, positive_limit, prepare_start
from urpm.solvers.lagrangian.tree.batch import Batch, Kernel, Outcome, PlainKernel, new_batch
from urpm.solvers.lagrangian.tree.branch_and_bound import TREE_BOUND, AttemptLimits, Tree
from urpm.solvers.lagrangian.tree.node import Node
from urpm.solvers.lagrangian.tree.pool import Pool, cutoff, pooled_plan
from urpm.solvers.mip.availability import has_or_tools
from urpm.solvers.rows import Rows, pair_matrix
from urpm.solvers.solution import Plan, Solution, WarmStart, plans_as_array, solution_from
from urpm.solvers.solver import Standing


def attempt_limits(restarts: int, first_work: float) -> AttemptLimits:
    """Return the limits of the attempt that follows this many restarts. Each gets more of all."""
    return AttemptLimits(
        patience=params.ROOT_PATIENCE * params.PATIENCE_GROWTH**restarts,
        first_dive=restarts**2,  # the sum of the dives before, so that no seed repeats
        dives=2 * restarts + 1,
        work=first_work * params.WORK_GROWTH**restarts,
        waiting_pairs=params.WAITING_PAIRS * params.WAITING_GROWTH**restarts,
    )


class Search:
    """The search of one p-median. Each `run` builds on the plans and multipliers of those before.

    A client's *multiplier* is its price in the Lagrangian bound, and about the most that it would
    pay for a site. Another thread may read `standing` and `best` while it runs.
    """

    def __init__(self, costs: Costs, goal: Goal, start: WarmStart | None = None) -> None:
        goal.require_no_constraints("The Lagrangian search")
        self._costs = costs
        self._goal = goal
        self._kernel: Kernel = PlainKernel()
        self._big_m = big_m_of(costs)  # no plan that serves every client costs as much
        self._warm, start_cost = prepare_start(costs, goal, start)
        # The true cost of every plan so far, whatever the rows say.
        self._plan_costs: dict[Plan, float] = {tuple(self._warm.plan.tolist()): start_cost}
        self._bound = 0.0
        self._widenings = 0  # how often the rows have been widened
        self._batch: Batch | None = None  # the arrays of the latest attempt
        self._rows: Rows | None = None  # None until they are needed at the present limits
        self._is_integral = _are_integers(self._warm.client_costs, fixed_costs(costs))
        self._set_row_limit(self._warm.row_limit)

    @property
    def standing(self) -> Standing:
        """The best cost and the bound so far. An attempt under way counts if it seeks one plan."""
        cost = min(list(self._plan_costs.values()))  # a copy, since the search may add to them
        bound = self._bound
        batch = self._batch
        if batch and batch.pools.values.size == 1 and not batch.pools.pays_limit.any():
            cost = min(cost, batch.pools.values.item())
            bound = max(bound, batch.stats[0, TREE_BOUND])
        return Standing(cost, bound)

    @property
    def best(self) -> Plan:
        """The best plan so far, which may be in the pool of an attempt that is under way."""
        cost, plan = min((cost, plan) for plan, cost in list(self._plan_costs.items()))
        batch = self._batch
        if batch and batch.pools.values[0, 0] < min(cost, self._big_m):
            return pooled_plan(batch.pools, 0, 0)
        return plan

    def run(self, top: int, gap: float, stop: Stop, *, branch: bool = True) -> Solution:
        """Return the `top` best plans, to a relative `gap`. Without `branch`, stay at the root."""
        unseen_bound = 0.0
        restarts = 0
        while not stop:
            limits = attempt_limits(restarts, params.BRANCHING_WORK if branch else 0.0)
            cheapest_first = sorted(self._plan_costs, key=self._plan_costs.__getitem__)
            start_plans = plans_as_array(cheapest_first[:top]).astype(np.uint32)
            self._batch = self._new_batch(replace(self._goal, top=top, gap=gap))
            if stop:
                break
            tree, relaxed_root, _ = self._attempt_and_share(self._batch, start_plans, limits, stop)
            pool = tree.pool
            bound = float(tree.stats[TREE_BOUND])
            if branch and bound < cutoff(pool) and not pool.pays_limit.any() and not stop:
                other_bound = self._try_other_bound(tree, relaxed_root, limits.work, restarts, stop)
                bound = max(bound, other_bound)
            unseen_bound = max(unseen_bound, self._record_bound(pool, bound))
            self._record_plans(pool)
            if pool.pays_limit.any():  # the rows have been widened
                continue
            if bound >= cutoff(pool) or not branch or restarts == self._goal.restarts:
                break
            self._prepare_restart(limits.work, stop)
            if restarts == 0 and top == 1 and not stop:  # this will take long: drop unused pairs
                self._set_row_limit(np.minimum(self._row_limit, self.warm_start().row_limit))
            restarts += 1
        return solution_from(self._plan_costs, top, bound=self._bound, unseen_bound=unseen_bound)

    def warm_start(self) -> WarmStart:
        """Return a start for similar problems, with rows a little wider than this one needed."""
        plan = np.array(min(self._plan_costs, key=self._plan_costs.__getitem__))
        client_costs = self._costs.serve(plan)
        client_costs = np.where(np.isfinite(client_costs), client_costs, 0.0)
        limit = self._row_limit
        rows = self._rows
        if rows and len(rows.cost):
            limit = _limit_with_margin(rows, limit, np.maximum(self._warm.multiplier, client_costs))
        return self._warm._replace(plan=plan, client_costs=client_costs, row_limit=limit)

    def _attempt_and_share(
        self, batch: Batch, start_plans: Ints, limits: AttemptLimits, stop: Stop
    ) -> Outcome:
        """Make one attempt, begun in this thread and then shared with others.

        Most attempts end before it would pay to share them. The outcome's pool and stats cover
        both parts, but its waiting nodes do not.
        """
        alone = limits._replace(dives=1, work=min(limits.work, params.WORK_ALONE))
        outcome = self._kernel.attempt(batch, start_plans, alone, stop.flag)
        shared = limits._replace(
            first_dive=limits.first_dive + 1, dives=limits.dives - 1, work=limits.work - alone.work
        )
        if outcome.waiting and (shared.work or shared.dives):
            SharedTree(self._kernel, batch, outcome, stop).finish(shared)
        return outcome

    def _try_other_bound(
        self, tree: Tree, node: Node, work: float, restarts: int, stop: Stop
    ) -> float:
        """Return OR-Tools' bound on the node's plans outside the pool, or 0 if not worth asking.

        It is asked once branching has failed with enough `work`, and only if rows are short.
        """
        pair_count = len(node.site)
        is_due = work >= params.MIP_WORK_PER_PAIR * (pair_count + params.MIP_START_PAIRS)
        has_short_rows = 0 < pair_count <= params.MIP_MAX_ROW * len(node.clients)
        if not (is_due and has_short_rows and has_or_tools()):
            return 0.0
        from urpm.solvers.lagrangian.radius_mip import solve_by_mip

        return solve_by_mip(tree, node, int(params.MIP_NODES * params.WORK_GROWTH**restarts), stop)

    def _prepare_restart(self, attempt_work: float, stop: Stop) -> None:
        """Seek better plans after an attempt that stalled, with a share of its work."""
        self._try_weighting(attempt_work, stop)
        self._try_neighbourhoods(attempt_work, stop)

    def _allows(self, plan: Plan) -> bool:
        """Return whether a plan keeps the rules, of which this search has none."""
        return True

    @cached_property
    def _neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self._costs, self._goal, self._big_m, self._allows)

    def _try_neighbourhoods(self, attempt_work: float, stop: Stop) -> None:
        """Seek a better plan near the best one, if that is large and still far from the bound."""
        plan = min(self._plan_costs, key=self._plan_costs.__getitem__)
        is_far = self._bound < self._plan_costs[plan] * (1 - params.NEIGHBOURHOOD_GAP) < math.inf
        if self._rows and is_far and self._neighbourhoods.suits(plan) and not stop:
            patience = attempt_work * params.NEIGHBOURHOOD_SHARE
            better = self._neighbourhoods.improve(
                self._kernel, plan, self._rows, self._warm, patience, stop
            )
            self._evaluate(np.array(better))

    def _try_weighting(self, attempt_work: float, stop: Stop) -> None:
        """Seek a better plan by the search for covers, if this is coverage and the bound is weak.

        Under coverage each pair in the rows costs nothing, and any other costs its client's demand.
        """
        plan = min(self._plan_costs, key=self._plan_costs.__getitem__)
        is_bound_weak = self._bound < params.WEIGHTING_BOUND * self._plan_costs[plan]
        rows = self._rows
        if not rows or rows.cost.any() or not is_bound_weak or stop:
            return
        from urpm.solvers.covering.most_demand import cover_most_demand

        matrix = pair_matrix(rows, rows.cost == 0, self._costs.shape)
        ceiling = self._costs.ceiling
        demand = np.where(np.isfinite(ceiling), ceiling, rows.row_limit)
        work = attempt_work * params.WEIGHTING_SHARE
        better = cover_most_demand(matrix, demand, plan, self._goal.existing, work, stop)
        self._evaluate(np.array(better))

    def _evaluate(self, plan: Ints) -> Floats:
        """Record a plan's true cost, and return each client's part of it."""
        client_costs = self._costs.serve(plan.astype(int))
        sites = tuple(plan.tolist())
        cost = total_cost(self._costs, plan, client_costs) if self._allows(sites) else math.inf
        self._plan_costs[sites] = cost
        return client_costs

    def _set_row_limit(self, limit: Floats) -> None:
        """Adopt these row limits, and drop the rows that were cut at the old ones.

        Each limit is kept positive, and no higher than the most that any site can cost its client.
        """
        limit = positive_limit(limit, self._warm.multiplier, self._big_m)
        if self._is_integral:
            limit = np.ceil(limit)
        self._row_limit = np.minimum(limit, np.minimum(self._costs.ceiling, self._big_m))
        self._rows = None
        self._batch = None

    def _new_batch(self, goal: Goal) -> Batch:
        """Return the arrays for a new attempt, after finding the rows if their limits changed."""
        if self._rows is None:
            self._rows = self._costs.rows(self._row_limit)
            if self._is_integral:
                self._is_integral = _are_integers(self._rows.cost, self._rows.row_limit)
        batch = new_batch(
            [self._costs],
            [self._rows],
            goal,
            self._warm,
            self._big_m,
            is_integral=self._is_integral,
        )
        batch.stats[0, TREE_BOUND] = self._bound
        return batch

    def _record_bound(self, pool: Pool, tree_bound: float) -> float:
        """Raise the bound on all plans after an attempt. Return one on those outside its pool."""
        outside_bound = min(tree_bound, cutoff(pool))
        if pool.is_integral:
            outside_bound = float(math.ceil(outside_bound - params.INTEGRAL_MARGIN / 2))
        self._bound = max(self._bound, min(outside_bound, float(pool.values[0])))
        return math.inf if outside_bound > params.NO_PLAN_BOUND * self._big_m else outside_bound

    def _record_plans(self, pool: Pool) -> None:
        """Record the true costs of the pool's plans, and widen the rows if any pays a limit."""
        needed_limit = self._warm.multiplier
        for rank, value in enumerate(pool.values.tolist()):
            if pool.pays_limit[rank]:
                client_costs = self._evaluate(np.array(pooled_plan(pool, rank)))
                needed_limit = np.maximum(needed_limit, client_costs)
            elif value < pool.big_m:
                self._plan_costs[pooled_plan(pool, rank)] = value
        if pool.pays_limit.any():
            self._widenings = min(self._widenings + 1, params.MOST_WIDENING_POWER)
            widest = self._row_limit * params.WIDENING_GROWTH**self._widenings
            wanted = np.minimum(params.ROW_MARGIN * needed_limit, widest)
            self._set_row_limit(np.maximum(self._row_limit, wanted))


def _limit_with_margin(rows: Rows, present_limit: Floats, needed_cost: Floats) -> Floats:
    """Return row limits that exceed each client's `needed_cost` both in cost and in pairs.

    A row that has too few pairs to spare keeps at least its `present_limit`.
    """
    start = rows.start.astype(np.int64)
    is_needed = rows.cost <= np.repeat(needed_cost, np.diff(start))
    needed_before = np.append(np.uint32(0), np.cumsum(is_needed, dtype=np.uint32))
    needed_counts = np.diff(needed_before[start])
    end = start[:-1] + (needed_counts * params.ROW_LENGTH).astype(int) + params.ROW_SPARE_PAIRS
    cost_at_end = rows.cost[np.minimum(end, len(rows.cost) - 1)]
    limit = np.where(end < start[1:], cost_at_end, present_limit)
    return np.maximum(limit, params.WARM_MARGIN * needed_cost)


def _are_integers(*arrays: Floats) -> bool:
    return all((costs == np.floor(costs)).all() for costs in arrays)
