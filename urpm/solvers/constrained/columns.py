"""Column generation under rules on sites, for many clients and small plans.

It is the plain `ColumnSearch`, which holds the costs of only a *core* of the sites. The rules'
prices move along with the clients' multipliers on that core. They then put a *charge* on every site
of the full problem, so that the bound holds for all the plans that keep the rules.

The core always has the best plan so far. So once any plan keeps the rules, the core can.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from urpm.compiling.jit import kernel
from urpm.model.arrays import Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.constrained.search import ConstrainedSearch, RuledKernel
from urpm.solvers.constrained.tree.bound import ruled_round
from urpm.solvers.constrained.tree.node import RuledNode
from urpm.solvers.costs import Costs, OnDemand
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.column_generation.core import Core
from urpm.solvers.lagrangian.column_generation.search import ColumnSearch
from urpm.solvers.lagrangian.starts import big_m_of
from urpm.solvers.lagrangian.tree.node import Node
from urpm.solvers.solution import WarmStart


class ConstrainedColumnSearch(ColumnSearch):
    """The search of one large p-median under constraints, and with no rules on service.

    The plan that it starts from must keep them: that of `start`, or else the goal's known one.
    """

    def __init__(self, costs: OnDemand, goal: Goal, start: WarmStart | None = None) -> None:
        self._ruled_goal = goal
        super().__init__(costs, goal.without_rules(), start)

    def _new_core(self, start: WarmStart) -> Core:
        return _ChargedCore(self._costs, self._ruled_goal, start)

    def _search_among(
        self, costs: Costs, sites: Ints, restarts: int | None, start: WarmStart
    ) -> ConstrainedSearch:
        goal = replace(self._ruled_goal.restricted_to(sites), restarts=restarts)
        return ConstrainedSearch(costs, goal, start)


class _ChargedCore(Core):
    """A core whose relaxation has a price on each of the goal's constraints."""

    def __init__(self, costs: OnDemand, goal: Goal, start: WarmStart) -> None:
        super().__init__(costs, goal, start)
        self._kernel = RuledKernel.starting_at(goal, start)
        conditions = self._kernel.arrays.conditions
        shape = len(conditions.low), costs.shape[1]
        terms = csr_array((conditions.coefficient, conditions.site, conditions.start), shape)
        is_existing = np.isin(np.arange(shape[1]), goal.existing)
        settled = terms @ is_existing.astype(float)
        self._terms = csr_array(terms.multiply(~is_existing)).tocsc()  # [condition, site]
        self._terms.eliminate_zeros()
        self._conditions = conditions._replace(
            low=conditions.low - settled,
            high=conditions.high - settled,
            price=self._kernel.prices[0],
        )

    def _move_multipliers(self, node: Node, stop: Stop) -> Floats:
        """Move the multipliers and the prices, and return the last multipliers, which suit them."""
        # Existing sites have no terms here, so they must not stand in for sites that have.
        fixed_cost = np.where(self._is_free, node.fixed_cost, big_m_of(self._costs))
        core_terms = self._terms[:, self.sites].tocsr()
        conditions = self._conditions._replace(
            start=core_terms.indptr.astype(np.uint32),
            site=core_terms.indices.astype(np.uint32),
            coefficient=core_terms.data,
        )
        ruled = RuledNode(
            node._replace(fixed_cost=fixed_cost), conditions, self._kernel.arrays.shadows
        )
        bounds = [_round(ruled, stop.flag) for _ in range(params.CORE_ROUNDS)]
        self.core_bound = self._existing_cost + max(bounds)
        self.warm = self.warm._replace(rules=self._kernel.rule_start(node.multiplier))
        return node.multiplier

    def _charges(self) -> tuple[Floats, float]:
        conditions = self._conditions
        is_priced = conditions.price != 0.0
        price = conditions.price[is_priced]
        bound = np.where(price > 0, conditions.high[is_priced], conditions.low[is_priced])
        term_sizes = abs(self._terms).sum(axis=1)[is_priced]
        rounding = 2 * params.BOUND_ROUNDING * (np.abs(price) * (np.abs(bound) + term_sizes)).sum()
        return self._terms.T @ conditions.price, float(-(price * bound).sum() - rounding)


@kernel
def _round(ruled: RuledNode, halt: Ints) -> float:
    """Make one round of the iteration on a core, and return its bound."""
    return ruled_round(ruled, np.inf, halt).bound
