"""The driver of the compiled search under rules.

It is the plain `Search`, with another kernel. Besides the clients' rows of costs, two more kinds of
lists start short and may have to grow: the clients' orders of preference, and the rows of their
*shadows*, which stand for them in the bound on a standard of service.
"""

from dataclasses import dataclass, replace

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.constrained import parameters as params
from urpm.solvers.constrained.rule_arrays import Breadth, RuleArrays, rule_arrays
from urpm.solvers.constrained.steered_bound import solve_with_steering, suits_steering
from urpm.solvers.constrained.tree.admission import ServiceArrays
from urpm.solvers.constrained.tree.branch_and_bound import RuleBatch, search
from urpm.solvers.constrained.tree.node import RuledNode
from urpm.solvers.costs import Costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.search import Search
from urpm.solvers.lagrangian.tree.batch import NO_NODE, NO_PLANS, Batch, Outcome
from urpm.solvers.lagrangian.tree.branch_and_bound import AttemptLimits, Tree
from urpm.solvers.lagrangian.tree.pool import Pool, pooled_plan
from urpm.solvers.solution import Plan, RuleStart, WarmStart, proves


@dataclass(frozen=True)
class RuledKernel:
    """The compiled search for one goal's rules. An attempt changes its prices in place."""

    arrays: RuleArrays
    breadth: Breadth
    prices: Floats  # [problem, condition]
    shadow_multipliers: Floats  # [problem, shadow]

    @classmethod
    def starting_at(cls, goal: Goal, warm: WarmStart) -> "RuledKernel":
        """Return the kernel for the problems of a warm start, with any prices that it has."""
        breadth = Breadth(*warm.rules.breadth) if warm.rules else Breadth()
        arrays = rule_arrays(goal, len(warm.opening), len(warm.plan), breadth)
        conditions = arrays.conditions
        prices = np.zeros(len(conditions.low))
        shadow_multipliers = np.zeros(len(arrays.shadows.limit))
        if warm.rules and _is_for_same_rules(warm.rules, arrays):
            least = np.where(np.isfinite(conditions.low), -np.inf, 0.0)
            most = np.where(np.isfinite(conditions.high), np.inf, 0.0)
            prices = np.clip(warm.rules.relative_prices, least, most)
            shadow_multipliers = warm.rules.shadow_multipliers
        scale = _cost_scale(warm.multiplier)
        return cls(arrays, breadth, scale * prices, np.tile(shadow_multipliers, (len(scale), 1)))

    def rule_start(self, multiplier: Floats) -> RuleStart:
        """Return what the first problem can teach others, given its clients' multipliers."""
        relative_prices = self.prices[0] / _cost_scale(multiplier)[0]
        return RuleStart(relative_prices, self.shadow_multipliers[0].copy(), self.breadth)

    def attempt(
        self, batch: Batch, start_plans: Ints, limits: AttemptLimits, halt: Ints
    ) -> Outcome:
        """Search each problem of the batch, from plans that need not keep the rules."""
        no_node = RuledNode(NO_NODE, self.arrays.conditions, self.arrays.shadows)
        return Outcome(*search(batch, self._rule_batch, start_plans, no_node, limits, halt))

    def resume(self, batch: Batch, node: RuledNode, limits: AttemptLimits, halt: Ints) -> Outcome:
        """Dive from, or search under, a node that an attempt on one problem has left."""
        return Outcome(*search(batch, self._rule_batch, NO_PLANS, node, limits, halt))

    def copy(self) -> "RuledKernel":
        """Return a kernel whose attempts leave this one as it is."""
        return replace(
            self, prices=self.prices.copy(), shadow_multipliers=self.shadow_multipliers.copy()
        )

    @property
    def _rule_batch(self) -> RuleBatch:
        rules, conditions, shadows, _ = self.arrays
        return RuleBatch(rules, conditions, shadows, self.prices, self.shadow_multipliers)


def _is_for_same_rules(start: RuleStart, arrays: RuleArrays) -> bool:
    has_same_conditions = len(start.relative_prices) == len(arrays.conditions.low)
    return has_same_conditions and len(start.shadow_multipliers) == len(arrays.shadows.limit)


def _cost_scale(multiplier: Floats) -> Floats:
    """Return the size of each problem's costs as [problem, 1], from its clients' multipliers."""
    total = np.atleast_2d(multiplier).sum(axis=1, keepdims=True)
    return np.where(total > 0, total, 1.0)


class ConstrainedSearch(Search):
    """The search of one p-median under rules. A plan that breaks any has an infinite cost here."""

    def __init__(self, costs: Costs, goal: Goal, start: WarmStart | None = None) -> None:
        super().__init__(costs, goal.without_rules(), start)
        self._ruled_goal = goal
        self._kernel: RuledKernel = RuledKernel.starting_at(goal, self._warm)
        self._is_steered_bound_final = False  # whether more work could not raise it
        self._evaluate(self._warm.plan)
        if goal.known_plan:
            self._evaluate(np.array(goal.known_plan))

    def warm_start(self) -> WarmStart:
        """Return a start for similar problems, with the rules' prices."""
        return super().warm_start()._replace(rules=self._kernel.rule_start(self._warm.multiplier))

    def _allows(self, plan: Plan) -> bool:
        return self._ruled_goal.allows(plan)

    def _try_other_bound(
        self, tree: Tree, node: object, work: float, restarts: int, stop: Stop
    ) -> float:
        """Return a bound on all plans from letting clients be steered, or 0 if that gives none."""
        if self._is_steered_bound_final or not suits_steering(self._costs, self._service):
            return 0.0
        goal = self._ruled_goal
        steering_work = params.STEERING_SHARE * work
        steered = solve_with_steering(self._costs, goal, self.warm_start(), steering_work, stop)
        for plan in steered.plans:
            self._evaluate(np.array(plan))
        self._is_steered_bound_final = bool(
            steered.plans and proves(steered.bound, steered.values[0])
        )
        # A bound is rounded up if the rows' costs are whole, but this one rests on the others too.
        return float(np.floor(steered.bound)) if self._is_integral else steered.bound

    @property
    def _service(self) -> ServiceArrays:
        return self._kernel.arrays.rules.service

    def _prepare_restart(self, attempt_work: float, stop: Stop) -> None:
        """Seek better plans in neighbourhoods, and lengthen shadows' rows that limit the bound."""
        self._try_neighbourhoods(attempt_work, stop)
        arrays = self._kernel.arrays
        is_at_limit = self._kernel.shadow_multipliers[0] >= arrays.shadows.limit
        if (is_at_limit & arrays.is_shadow_cut).any():
            breadth = self._kernel.breadth
            self._set_breadth(breadth._replace(shadows=breadth.shadows + 1))

    def _record_plans(self, pool: Pool) -> None:
        """Record the pool's plans, and lengthen the orders of preference if any goes past one."""
        super()._record_plans(pool)
        doubtful = (pooled_plan(pool, int(rank)) for rank in np.flatnonzero(pool.pays_limit))
        if any(map(self._leaves_a_client_unplaced, doubtful)):
            breadth = self._kernel.breadth
            self._set_breadth(breadth._replace(preferences=breadth.preferences + 1))

    def _leaves_a_client_unplaced(self, plan: Plan) -> bool:
        """Return whether some client has no site of the plan in its order of preference so far."""
        service = self._service
        open_before = np.append(0, np.cumsum(np.isin(service.site, plan)))
        return bool(((np.diff(open_before[service.start]) == 0) & (service.is_cut > 0)).any())

    def _set_breadth(self, breadth: Breadth) -> None:
        rule_start = self._kernel.rule_start(self._warm.multiplier)._replace(breadth=breadth)
        warm = self._warm._replace(rules=rule_start)
        self._kernel = RuledKernel.starting_at(self._ruled_goal, warm)
