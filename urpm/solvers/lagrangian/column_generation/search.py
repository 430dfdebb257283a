"""The search for many clients and small plans, whose rows of nearby sites would not fit in memory.

The *core* is a changing few of the sites, whose costs are held. It yet bounds the plans that open
each site of the full problem. Meanwhile, small *subsearches* among its likeliest sites find good
plans. An ordinary `Search` then takes the *contenders*: the sites that no bound has ruled out.
"""

import logging
import math
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple, TypeGuard

import numpy as np

from urpm.model.arrays import Ints, sorted_union
from urpm.runs.stop import Stop
from urpm.runs.thread_team import start_in_team
from urpm.solvers.costs import Costs, OnDemand, is_on_demand
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters as params
from urpm.solvers.lagrangian.column_generation.core import Core
from urpm.solvers.lagrangian.search import Search
from urpm.solvers.lagrangian.starts import likely_size, prepare_start
from urpm.solvers.rows import pairs_that_fit
from urpm.solvers.solution import TOLERANCE, Plan, Solution, WarmStart, solution_from
from urpm.solvers.solver import Standing


def suits_columns(costs: Costs, goal: Goal, start: WarmStart | None) -> TypeGuard[OnDemand]:
    """Return whether the problem should go to a `ColumnSearch`.

    Its costs must be on demand, and its rows, of about clients × sites ÷ p pairs, must be large.
    """
    client_count, site_count = costs.shape
    largest_plan = client_count * site_count / params.COLUMNS_PAIRS
    if largest_plan < 1 or not is_on_demand(costs):
        return False
    plan_size = len(start.plan) if start else likely_size(costs, goal)
    return plan_size <= largest_plan


class _Subsearch(NamedTuple):
    """A search among some of the sites, which it numbers from 0."""

    sites: Ints  # their numbers in the full problem
    search: Search

    def to_full_plan(self, plan: Plan) -> Plan:
        """Return one of the search's plans in the numbers of the full problem."""
        return tuple(self.sites[list(plan)].tolist())


class ColumnSearch:
    """The search of one large p-median. Each `run` builds on those before it.

    Another thread may read `standing` and `best` while it runs.
    """

    def __init__(self, costs: OnDemand, goal: Goal, start: WarmStart | None = None) -> None:
        goal.require_no_constraints("Column generation")
        start, start_cost = prepare_start(costs, goal, start)
        self._costs = costs
        self._goal = goal
        self._core = self._new_core(start)
        self._plan_costs: dict[Plan, float] = {tuple(start.plan.tolist()): start_cost}
        self._bound_history: list[float] = []  # the core's bound after each step
        self._has_stalled = False  # whether further steps of the core would gain too little
        self._branching_bound = 0.0  # on all plans, from the subsearches that have branched
        self._branching: _Subsearch | None = None  # the latest of those
        self._outside_bound = 0.0  # on the plans that have a site which that one lacks

    @property
    def standing(self) -> Standing:
        """The best cost and the bound so far, with the progress of any branching under way."""
        cost = min(list(self._plan_costs.values()))  # a copy, since the search may add to them
        bound = max(self._branching_bound, self._core.bound)
        branching = self._branching
        if branching:
            inside = branching.search.standing
            cost = min(cost, inside.cost)
            bound = max(bound, min(inside.bound, self._outside_bound))
        return Standing(cost, bound)

    @property
    def best(self) -> Plan:
        """The best plan so far, which may be that of the branching under way."""
        cost, plan = min((cost, plan) for plan, cost in list(self._plan_costs.items()))
        branching = self._branching
        if branching and branching.search.standing.cost < cost:
            return branching.to_full_plan(branching.search.best)
        return plan

    def run(self, top: int, gap: float, stop: Stop, *, branch: bool = True) -> Solution:
        """Return the `top` best plans, to a relative `gap`. Without `branch`, stay at the root.

        Branching takes the core's sites first, and then ever more of those with the least bounds.
        """
        core = self._core
        self._generate_columns(gap, stop)
        unseen_bound = core.bound
        if branch and unseen_bound < self._cutoff(top, gap) and not stop:
            subsearch = self._new_subsearch(np.sort(core.sites), restarts=0)
            unseen_bound = max(unseen_bound, self._branch(subsearch, top, gap, stop))
        pair_budget = params.COLUMNS_FIRST_PAIRS
        while branch and unseen_bound < self._cutoff(top, gap) and not stop:
            site_budget = int(pair_budget / max(1.0, core.pairs_per_site))
            contenders = np.flatnonzero(core.site_bound < self._cutoff(top, gap))
            likeliest_first = np.argsort(core.site_bound[contenders], kind="stable")
            sites = contenders[likeliest_first[:site_budget]]
            with_most_open = sorted_union(sites, core.most_open(per_plan_site=1))
            subsearch = self._new_subsearch(with_most_open, self._goal.restarts)
            unseen_bound = max(unseen_bound, self._branch(subsearch, top, gap, stop))
            pair_budget *= params.COLUMNS_GROWTH
            if len(sites) == len(contenders) or self._goal.restarts is not None:
                break
            if pair_budget > pairs_that_fit() and unseen_bound < self._cutoff(top, gap):
                _say_once_that_memory_is_short()
                break
        bound = max(self._branching_bound, core.bound)
        return solution_from(self._plan_costs, top, bound=bound, unseen_bound=unseen_bound)

    def warm_start(self) -> WarmStart:
        """Return a start for similar problems. This renews the core around the best plan."""
        self._renew_core()
        return self._core.warm

    def _generate_columns(self, gap: float, stop: Stop) -> None:
        """Raise the core's bound until it is within the gap or stalls.

        During each step, another thread seeks a better plan among the core's most open sites.
        """
        core = self._core
        while not (stop or self._has_stalled or core.bound >= self._cutoff(1, gap)):
            if not self._bound_history:
                core.relax(stop)
            subsearch = self._new_subsearch(core.most_open(params.COLUMNS_LIKELY))
            best_cost = min(self._plan_costs.values())
            present_gap = 1 - core.bound / best_cost if best_cost else 0.0
            plan_gap = min(params.COLUMNS_PLAN_GAP * present_gap, params.COLUMNS_LOOSEST_GAP)
            seek_plan = partial(subsearch.search.run, 1, plan_gap, stop, branch=False)
            wait_for_solution = start_in_team(seek_plan)
            for _ in range(params.COLUMNS_STEPS):
                if not stop:
                    self._renew_core()
                    core.relax(stop)
            self._record_plans(subsearch, wait_for_solution())
            self._bound_history.append(core.bound)
            self._has_stalled = not stop and self._is_time_to_branch()

    def _is_time_to_branch(self) -> bool:
        """Return whether few sites are left, or the core's bound rises too slowly to go on."""
        core = self._core
        cutoff = self._cutoff(1, 0.0)
        contender_count = np.count_nonzero(core.site_bound < cutoff)
        if contender_count <= params.COLUMNS_LIKELY * len(core.warm.plan):
            return True
        if len(self._bound_history) <= params.COLUMNS_GAIN_WINDOW:
            return False
        earlier_bound = self._bound_history[-1 - params.COLUMNS_GAIN_WINDOW]
        gain_per_step = (core.bound - earlier_bound) / params.COLUMNS_GAIN_WINDOW
        target = min(cutoff, 2 * abs(core.core_bound))  # finite, even with no good plan yet
        return gain_per_step * params.COLUMNS_PATIENCE < target - core.bound

    def _renew_core(self) -> None:
        """Have the core choose its next sites, around the best plan so far."""
        plan = np.array(min(self._plan_costs, key=self._plan_costs.__getitem__))
        warm = self._core.warm
        is_same_plan = np.array_equal(plan, warm.plan)
        self._core.renew(plan, warm.client_costs if is_same_plan else self._costs.serve(plan))

    def _new_subsearch(self, sites: Ints, restarts: int | None = None) -> _Subsearch:
        """Return a search among these sites and the best plan's, which starts from that plan."""
        warm = self.warm_start()
        sites = sorted_union(sites, warm.plan)
        start = warm._replace(plan=np.searchsorted(sites, warm.plan), opening=warm.opening[sites])
        return _Subsearch(
            sites, self._search_among(self._costs.only(sites), sites, restarts, start)
        )

    def _new_core(self, start: WarmStart) -> Core:
        return Core(self._costs, self._goal, start)

    def _search_among(
        self, costs: Costs, sites: Ints, restarts: int | None, start: WarmStart
    ) -> Search:
        """Return the search of the problem that has only these sites, given its costs and start."""
        return Search(costs, replace(self._goal.restricted_to(sites), restarts=restarts), start)

    def _branch(self, subsearch: _Subsearch, top: int, gap: float, stop: Stop) -> float:
        """Run a subsearch and record its plans. Return a bound on all plans not yet recorded."""
        outside_bounds = np.delete(self._core.site_bound, subsearch.sites)
        outside_bound = float(outside_bounds.min(initial=math.inf))
        self._branching = None  # so that `standing` does not pair the old one with the new bound
        self._outside_bound = outside_bound
        self._branching = subsearch
        solution = subsearch.search.run(top, gap, stop)
        self._record_plans(subsearch, solution)
        self._branching_bound = max(self._branching_bound, min(solution.bound, outside_bound))
        return min(solution.unlisted_bound, outside_bound)

    def _record_plans(self, subsearch: _Subsearch, solution: Solution) -> None:
        for plan, cost in zip(solution.plans, solution.values, strict=True):
            self._plan_costs[subsearch.to_full_plan(plan)] = cost

    def _cutoff(self, top: int, gap: float) -> float:
        """Return the cost that a plan must beat to improve the `top` best by more than the gap."""
        costs = sorted(self._plan_costs.values())
        return costs[top - 1] * (1 - max(gap, TOLERANCE)) if len(costs) >= top else math.inf


@cache
def _say_once_that_memory_is_short() -> None:
    logging.getLogger("urpm").info("A search ends with a gap, as its proof needs more memory.")
