"""The search for many clients and few sites, whose rows would not fit in memory.

A `Core` bounds the plans that open each site, while small searches among its likeliest sites find
good plans. An ordinary search then takes the sites that those bounds have not ruled out.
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
from urpm.solvers.lagrangian.starts import likely_size, own_start
from urpm.solvers.rows import pairs_that_fit
from urpm.solvers.solution import TOLERANCE, Plan, Solution, WarmStart, best_of
from urpm.solvers.solver import Standing


def suits_columns(costs: Costs, goal: Goal, start: WarmStart | None) -> TypeGuard[OnDemand]:
    """Whether its rows would be long, and many."""
    clients, sites = costs.shape
    most = clients * sites / params.COLUMNS_PAIRS
    if most < 1 or not is_on_demand(costs):
        return False
    return (len(start.plan) if start else likely_size(costs, goal)) <= most


class _Among(NamedTuple):
    """A search among some of the sites."""

    sites: Ints
    search: Search

    def whole(self, plan: Plan) -> Plan:
        return tuple(self.sites[list(plan)].tolist())


class ColumnSearch:
    """Like a `Search`, each `run` builds on those before it."""

    def __init__(self, costs: OnDemand, goal: Goal, start: WarmStart | None = None) -> None:
        goal.require_no_constraints("Column generation")
        start, value = own_start(costs, goal, start)
        self._costs, self._goal, self._core = costs, goal, Core(costs, goal, start)
        self._known: dict[Plan, float] = {tuple(start.plan.tolist()): value}
        self._bounds: list[float] = []  # the core's, after each of its steps
        self._bound, self._has_settled = 0.0, False
        self._last: _Among | None = None
        self._outside = 0.0  # a bound on the plans that the last search leaves out

    @property
    def standing(self) -> Standing:
        cost, bound = min(list(self._known.values())), max(self._bound, self._core.bound)
        if last := self._last:
            own = last.search.standing
            cost, bound = min(cost, own.cost), max(bound, min(own.bound, self._outside))
        return Standing(cost, bound)

    @property
    def best(self) -> Plan:
        value, plan = min((value, plan) for plan, value in list(self._known.items()))
        last = self._last
        return last.whole(last.search.best) if last and last.search.standing.cost < value else plan

    def run(self, top: int, gap: float, stop: Stop, *, branch: bool = True) -> Solution:
        """Search for the `top` best plans; without `branch`, only bound the root."""
        self._generate(gap, stop)
        rest, pairs = self._core.bound, params.COLUMNS_FIRST_PAIRS
        if branch and rest < self._cutoff(top, gap) and not stop:
            likely = self._among(np.sort(self._core.sites), restarts=0)
            rest = max(rest, self._finish(likely, top, gap, stop))
        while branch and rest < self._cutoff(top, gap) and not stop:
            bounds, room = self._core.site_bound, pairs / max(1.0, self._core.pairs_per_site)
            alive = np.flatnonzero(bounds < self._cutoff(top, gap))
            sites = alive[np.argsort(bounds[alive], kind="stable")[: int(room)]]
            last = self._among(sorted_union(sites, self._core.most_open(1)), self._goal.restarts)
            rest = max(rest, self._finish(last, top, gap, stop))
            pairs *= params.COLUMNS_GROWTH
            if len(sites) == len(alive) or self._goal.restarts is not None:
                break
            if pairs > pairs_that_fit() and rest < self._cutoff(top, gap):
                _say_memory_is_short()
                break
        return best_of(self._known, top, max(self._bound, self._core.bound), rest)

    def warm_start(self) -> WarmStart:
        self._renew()
        return self._core.warm

    def _generate(self, gap: float, stop: Stop) -> None:
        """Raise the core's bound until it reaches the gap or stalls, with a plan on the side."""
        core = self._core
        while not (stop or self._has_settled or core.bound >= self._cutoff(1, gap)):
            if not self._bounds:
                core.relax(stop)
            likely = self._among(core.most_open(params.COLUMNS_LIKELY))
            cost = min(self._known.values())
            wanted = params.COLUMNS_PLAN_GAP * (1 - core.bound / cost if cost else 0.0)
            wanted = min(wanted, params.COLUMNS_LOOSEST_GAP)
            found = start_in_team(partial(likely.search.run, 1, wanted, stop, branch=False))
            for _ in range(params.COLUMNS_STEPS):
                if not stop:
                    self._renew()
                    core.relax(stop)
            self._keep(likely, found())
            self._bounds.append(core.bound)
            self._has_settled = not stop and self._is_stalled()

    def _is_stalled(self) -> bool:
        """Whether branching would now close the gap sooner, or there are few sites left."""
        core, cutoff = self._core, self._cutoff(1, 0.0)
        alive = np.count_nonzero(core.site_bound < cutoff)
        if alive <= params.COLUMNS_LIKELY * len(core.warm.plan):
            return True
        if len(self._bounds) <= params.COLUMNS_MEMORY:
            return False
        gain = (core.bound - self._bounds[-1 - params.COLUMNS_MEMORY]) / params.COLUMNS_MEMORY
        return gain * params.COLUMNS_PATIENCE < min(cutoff, 2 * abs(core.own_bound)) - core.bound

    def _renew(self) -> None:
        plan, warm = np.array(min(self._known, key=self._known.__getitem__)), self._core.warm
        is_same = np.array_equal(plan, warm.plan)
        self._core.renew(plan, warm.client_costs if is_same else self._costs.serve(plan))

    def _among(self, sites: Ints, restarts: int | None = None) -> _Among:
        """A search that starts from the best plan, and has its sites too."""
        warm = self.warm_start()
        sites = sorted_union(sites, warm.plan)
        goal = replace(self._goal.restricted_to(sites), restarts=restarts)
        start = warm._replace(plan=np.searchsorted(sites, warm.plan), opening=warm.opening[sites])
        return _Among(sites, Search(self._costs.only(sites), goal, start))

    def _finish(self, among: _Among, top: int, gap: float, stop: Stop) -> float:
        """Branch among some sites. Returns a bound on all the plans that are not known."""
        outside = float(np.delete(self._core.site_bound, among.sites).min(initial=math.inf))
        self._last, self._outside = None, outside
        self._last = among
        found = among.search.run(top, gap, stop)
        self._keep(among, found)
        self._bound = max(self._bound, min(found.bound, outside))
        return min(found.unlisted_bound, outside)

    def _keep(self, among: _Among, found: Solution) -> None:
        self._known.update(zip(map(among.whole, found.plans), found.values, strict=True))

    def _cutoff(self, top: int, gap: float) -> float:
        values = sorted(self._known.values())
        return values[top - 1] * (1 - max(gap, TOLERANCE)) if len(values) >= top else math.inf


@cache
def _say_memory_is_short() -> None:
    logging.getLogger("urpm").info("A search ends with a gap, as its proof needs more memory.")
