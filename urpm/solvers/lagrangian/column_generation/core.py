"""The relaxation of a problem with too many pairs to hold, by generating sites as columns.

Multipliers are moved on the rows of a *core* of a few sites for each that opens. One pass that
keeps no pairs then gives ρ for every site, and so a bound on the whole problem. Some of the sites
that would have lowered it join the core, and idle ones leave.
"""

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints, sorted_union
from urpm.runs.stop import Stop
from urpm.solvers.costs import OnDemand, fixed_costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.column_generation.shared_round import shared_round
from urpm.solvers.lagrangian.starts import big_m_of, positive_limit
from urpm.solvers.lagrangian.tree.node import ANY, Node, first_state
from urpm.solvers.solution import WarmStart


class Core:
    def __init__(self, costs: OnDemand, goal: Goal, start: WarmStart) -> None:
        self._costs, self._random, sites = costs, np.random.default_rng(0), costs.shape[1]
        self._existing, self._free = np.array(goal.existing, int), goal.free_sites(sites)
        self._p = ANY if goal.p is None else goal.p - len(goal.existing)
        self._fixed = fixed_costs(costs).copy()
        self._paid = float(self._fixed[self._existing].sum())
        self._fixed[self._existing] = self._fixed.max()  # they save nothing, so none opens again
        self._most = np.full(costs.shape[0], big_m_of(costs))
        if goal.existing:
            np.minimum(self._most, costs.serve(self._existing), out=self._most)
        self._least_limit = positive_limit(start.multiplier, start.multiplier, big_m_of(costs))
        self._state, self.warm = first_state(), start
        self.sites = self._first_sites(start)
        self.pairs_per_site = 0.0
        self.bound, self.own_bound = 0.0, 0.0  # on all plans, and lately on those of the core
        self.site_bound = np.zeros(sites)  # on the plans that open each site
        self._reduced_cost = np.zeros(sites)

    def relax(self, stop: Stop) -> None:
        """Move the multipliers on the core's rows, and bound all plans by them."""
        node, best = self._node(), self.warm.multiplier
        self.own_bound = -np.inf
        for _ in range(params.CORE_ROUNDS):
            multiplier, reduced_cost = shared_round(node, stop)
            own = reduced_cost[self._is_free]
            if (bound := self._bound_at(multiplier, own)[0]) > self.own_bound:
                self.own_bound, best = bound, multiplier
        opening = np.zeros(self._costs.shape[1])
        opening[self.sites] = node.opening
        self.warm = self.warm._replace(multiplier=node.multiplier, opening=opening)
        savings = self._costs.savings(best, node.row_limit, stop)
        if not stop:
            self._reduced_cost = self._fixed - savings
            bound, level = self._bound_at(best, self._reduced_cost[self._free])
            self.bound = max(self.bound, bound)
            penalty = np.maximum(self._reduced_cost - level, 0.0)
            np.maximum(self.site_bound, bound + penalty, out=self.site_bound)

    def renew(self, plan: Ints, served: Floats) -> None:
        """Choose the next core, which holds this plan, and rows to suit it."""
        multiplier, opening, size = self.warm.multiplier, self.warm.opening, self._size(plan)
        reduced_cost, used = self._reduced_cost, np.flatnonzero(opening)
        _, level = self._bound_at(multiplier, reduced_cost[self.sites[self._is_free]])
        if self._p != ANY:
            level = max(level, np.average(reduced_cost[used], weights=opening[used]))
        wanted = np.flatnonzero(reduced_cost < level)
        wanted = wanted[~np.isin(wanted, self.sites)]
        # The most wanted sites stand side by side, so a weighted draw spreads the new ones better.
        draw = self._random.exponential(size=len(wanted)) / (level - reduced_cost[wanted])
        idle = self.sites[opening[self.sites] == 0.0]
        joining = _least(wanted, draw, params.CORE_JOINING * size)
        staying = _least(idle, reduced_cost[idle], params.CORE_IDLE * size)
        self.sites = sorted_union(plan, used, joining, staying)
        served, is_stuck = np.nan_to_num(served, posinf=0.0), multiplier >= self.warm.row_limit
        limit = params.ROW_MARGIN * np.maximum(multiplier, served)
        limit = np.maximum(limit, np.where(is_stuck, params.WIDENING_GROWTH * multiplier, 0.0))
        limit = np.maximum(limit, self._least_limit)
        self.warm = self.warm._replace(plan=plan, client_costs=served, row_limit=limit)

    def most_open(self, per_site: float) -> Ints:
        """The plan's sites, and that many for each of them that the relaxation opens most."""
        plan, opening = self.warm.plan, self.warm.opening[self.sites]
        likely = self.sites[opening > params.SUPPORT_OPENING]
        size = int(per_site * self._size(plan))
        return sorted_union(plan, _least(likely, -self.warm.opening[likely], size))

    @property
    def _is_free(self) -> Flags:
        return ~np.isin(self.sites, self._existing)

    def _size(self, plan: Ints) -> int:
        return max(len(plan), round(float(self.warm.opening.sum())))

    def _first_sites(self, start: WarmStart) -> Ints:
        """Those that the start opens most, or with no preference some at random."""
        shuffled = self._random.permutation(self._free)
        size = params.CORE_IDLE * self._size(start.plan)
        return sorted_union(start.plan, _least(shuffled, -start.opening[shuffled], size))

    def _node(self) -> Node:
        sites, limit = self.sites, np.minimum(self.warm.row_limit, self._most)
        rows, opening = self._costs.only(sites).rows(limit), self.warm.opening[sites]
        self.pairs_per_site = len(rows.cost) / len(sites)
        if self._p != ANY and 0 < opening.sum() < self._p:
            opening = np.minimum(1.0, opening * self._p / opening.sum())
        free, clients = (np.arange(count, dtype=np.uint32) for count in (len(sites), len(limit)))
        multiplier = np.minimum(self.warm.multiplier, rows.row_limit)
        return Node(
            *rows, self._p, self._fixed[sites], free, free[:0], clients, multiplier, opening,
            self._state,
        )  # fmt: skip

    def _bound_at(self, multiplier: Floats, reduced_cost: Floats) -> tuple[float, float]:
        """The bound on plans among sites with these ρ, and the ρ of the last that it opens."""
        if self._p == ANY:
            chosen, level = reduced_cost[reduced_cost < 0.0], 0.0
        else:
            chosen = np.partition(reduced_cost, self._p - 1)[: self._p]
            level = float(chosen[-1])
        total, fixed = self._paid + multiplier.sum(), len(chosen) * self._fixed.max()
        rounding = params.BOUND_ROUNDING * (total + 2 * fixed - chosen.sum())
        return float(total + chosen.sum() - rounding), level


def _least(sites: Ints, keys: Floats, count: int) -> Ints:
    return sites[np.argsort(keys, kind="stable")[:count]]
