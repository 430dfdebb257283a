"""The relaxation of a problem with too many pairs to hold, by generating sites as columns.

With a multiplier λ on each client, a site's reduced cost ρ is its fixed cost less what it would
save clients who pay λ. No plan costs less than Σλ plus the p smallest ρ.

The multipliers are moved on the rows of a *core*, which has a few sites for each that opens. One
pass that keeps no pairs then gives ρ for every site, and so a bound on the full problem. Some of
the sites that would have lowered it join the core, and idle ones leave.

A *pair* is a client with a site, and a client's *row* lists the pairs that cost it less than its
*row limit*. A site's *opening* says how far the relaxation opens it; it is *idle* if that is 0.
"""

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints, sorted_union
from urpm.runs.stop import Stop
from urpm.solvers.costs import OnDemand, fixed_costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.column_generation.shared_round import shared_round
from urpm.solvers.lagrangian.starts import big_m_of, positive_limit
from urpm.solvers.lagrangian.tree.node import ANY_P, Node, first_state
from urpm.solvers.solution import WarmStart


class Core:
    """A changing subset of the sites, and the bounds on all plans that it has given.

    Call `relax` and `renew` in turn.
    """

    def __init__(self, costs: OnDemand, goal: Goal, start: WarmStart) -> None:
        client_count, site_count = costs.shape
        self._costs = costs
        self._random = np.random.default_rng(0)
        self._existing = np.array(goal.existing, int)
        self._free_sites = goal.free_sites(site_count)
        self._new_count = ANY_P if goal.p is None else goal.p - len(goal.existing)

        # Existing sites are paid for once, and cap the row limits. They then save nothing, so with
        # the highest fixed cost none of them opens again.
        self._fixed = fixed_costs(costs).copy()
        self._existing_cost = float(self._fixed[self._existing].sum())
        self._fixed[self._existing] = self._fixed.max()
        self._highest_limit = np.minimum(np.full(client_count, big_m_of(costs)), costs.ceiling)
        if goal.existing:
            np.minimum(self._highest_limit, costs.serve(self._existing), out=self._highest_limit)
        self._lowest_limit = positive_limit(start.multiplier, start.multiplier, big_m_of(costs))
        self._state = first_state()  # the step sizes, which carry over from core to core
        self._reduced_cost = np.zeros(site_count)  # from the last pass over all sites
        self._constant = 0.0  # what any rules added to the bound in that pass

        self.warm = start  # the best plan, and the latest multipliers, openings and row limits
        self.sites = self._first_sites(start)  # those in the core, in rising order
        self.pairs_per_site = 0.0  # in the core's rows
        self.bound = 0.0  # on all plans
        self.core_bound = 0.0  # on the plans among the sites of the last core that was relaxed
        self.site_bound = np.zeros(site_count)  # on the plans that open each site

    def relax(self, stop: Stop) -> None:
        """Move the multipliers on the core's rows, and raise the bounds on all plans by them."""
        node = self._build_node()
        best_multiplier = self._move_multipliers(node, stop)
        opening = np.zeros(self._costs.shape[1])
        opening[self.sites] = node.opening
        self.warm = self.warm._replace(multiplier=node.multiplier, opening=opening)

        savings = self._costs.savings(best_multiplier, node.row_limit, stop)
        if stop:  # the savings are incomplete
            return
        charges, self._constant = self._charges()
        self._reduced_cost = self._fixed + charges - savings
        bound, threshold = self._bound_at(best_multiplier, self._reduced_cost[self._free_sites])
        self.bound = max(self.bound, bound)
        opening_penalty = np.maximum(self._reduced_cost - threshold, 0.0)
        np.maximum(self.site_bound, bound + opening_penalty, out=self.site_bound)

    def renew(self, plan: Ints, client_costs: Floats) -> None:
        """Choose the next core and its row limits, given the best plan and its clients' costs."""
        self.sites = self._next_sites(plan)
        multiplier = self.warm.multiplier
        client_costs = np.nan_to_num(client_costs, posinf=0.0)
        is_at_limit = multiplier >= self.warm.row_limit
        limit = params.ROW_MARGIN * np.maximum(multiplier, client_costs)
        limit = np.maximum(limit, np.where(is_at_limit, params.WIDENING_GROWTH * multiplier, 0.0))
        limit = np.maximum(limit, self._lowest_limit)
        self.warm = self.warm._replace(plan=plan, client_costs=client_costs, row_limit=limit)

    def most_open(self, per_plan_site: float) -> Ints:
        """Return the best plan's sites, together with those that the relaxation opens most.

        The latter number at most `per_plan_site` times the size of a plan.
        """
        plan, opening = self.warm.plan, self.warm.opening
        support = self.sites[opening[self.sites] > params.SUPPORT_OPENING]
        count = int(per_plan_site * self._plan_size(plan))
        return sorted_union(plan, _sites_of_least_key(support, -opening[support], count))

    def _move_multipliers(self, node: Node, stop: Stop) -> Floats:
        """Make a few rounds on the core's node, set `core_bound`, and return the best λ."""
        best_multiplier = self.warm.multiplier
        self.core_bound = -np.inf
        for _ in range(params.CORE_ROUNDS):
            multiplier, reduced_cost = shared_round(node, stop)
            bound, _ = self._bound_at(multiplier, reduced_cost[self._is_free])
            if bound > self.core_bound:
                self.core_bound = bound
                best_multiplier = multiplier
        return best_multiplier

    def _charges(self) -> tuple[Floats | float, float]:
        """Return what rules add to each site's fixed cost, and to the bound. Here are none."""
        return 0.0, 0.0

    @property
    def _is_free(self) -> Flags:
        """A flag for each site of the core, set unless it is an existing one."""
        return ~np.isin(self.sites, self._existing)

    def _plan_size(self, plan: Ints) -> int:
        """Return how many sites the plan opens, or the relaxation if that opens more."""
        return max(len(plan), round(float(self.warm.opening.sum())))

    def _first_sites(self, start: WarmStart) -> Ints:
        """Return the start's plan and the sites that it opens most, with ties broken at random."""
        shuffled = self._random.permutation(self._free_sites)
        count = params.CORE_IDLE * self._plan_size(start.plan)
        most_open = _sites_of_least_key(shuffled, -start.opening[shuffled], count)
        return sorted_union(start.plan, most_open)

    def _next_sites(self, plan: Ints) -> Ints:
        """Return the plan's sites, the partly open ones, some of low ρ, and the best idle ones."""
        opening, reduced_cost = self.warm.opening, self._reduced_cost
        plan_size = self._plan_size(plan)
        used = np.flatnonzero(opening)
        _, threshold = self._bound_at(self.warm.multiplier, reduced_cost[self.sites[self._is_free]])
        if self._new_count != ANY_P:
            threshold = max(threshold, np.average(reduced_cost[used], weights=opening[used]))
        wanted = np.flatnonzero(reduced_cost < threshold)
        wanted = wanted[~np.isin(wanted, self.sites)]
        # The most wanted sites stand side by side, so a weighted draw spreads the new ones better.
        draw = self._random.exponential(size=len(wanted)) / (threshold - reduced_cost[wanted])
        joining = _sites_of_least_key(wanted, draw, params.CORE_JOINING * plan_size)
        idle = self.sites[opening[self.sites] == 0.0]
        staying = _sites_of_least_key(idle, reduced_cost[idle], params.CORE_IDLE * plan_size)
        return sorted_union(plan, used, joining, staying)

    def _build_node(self) -> Node:
        """Return the problem among the core's sites, at the latest multipliers and openings."""
        limit = np.minimum(self.warm.row_limit, self._highest_limit)
        rows = self._costs.only(self.sites).rows(limit)
        self.pairs_per_site = len(rows.cost) / len(self.sites)
        opening = self.warm.opening[self.sites]
        if self._new_count != ANY_P and 0 < opening.sum() < self._new_count:
            opening = np.minimum(1.0, opening * self._new_count / opening.sum())
        return Node(
            *rows,
            p=self._new_count,
            fixed_cost=self._fixed[self.sites],
            free_sites=np.arange(len(self.sites), dtype=np.uint32),
            open_sites=np.zeros(0, np.uint32),
            clients=np.arange(len(limit), dtype=np.uint32),
            multiplier=np.minimum(self.warm.multiplier, rows.row_limit),
            opening=opening,
            state=self._state,
        )

    def _bound_at(self, multiplier: Floats, reduced_cost: Floats) -> tuple[float, float]:
        """Return the bound on plans among sites with these ρ, and the ρ up to which one opens."""
        if self._new_count == ANY_P:
            chosen = reduced_cost[reduced_cost < 0.0]
            threshold = 0.0
        else:
            chosen = np.partition(reduced_cost, self._new_count - 1)[: self._new_count]
            threshold = float(chosen[-1])
        base_cost = self._existing_cost + multiplier.sum()
        most_fixed_cost = len(chosen) * self._fixed.max()
        rounding = params.BOUND_ROUNDING * (base_cost + 2 * most_fixed_cost - chosen.sum())
        return float(base_cost + chosen.sum() - rounding + self._constant), threshold


def _sites_of_least_key(sites: Ints, keys: Floats, count: int) -> Ints:
    return sites[np.argsort(keys, kind="stable")[:count]]
