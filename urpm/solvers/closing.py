"""Closing costs, which a plan pays for each of some sites that it lacks.

No search knows of them. `ClosingSolver` gives a search one *phantom* client for each such site,
which costs nothing at that site, and the site's closing cost at any other. A phantom has no load,
and no standard of service counts it. Every plan then has its true cost, and no cost is negative, so
each bound and each gap holds as it stands. Taking the closing cost off the site's fixed cost would
instead leave a negative cost and a constant, whose sum is lost in rounding if both are huge.

The phantoms are numbered after the real clients, and never leave this module's solver.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.runs.stop import Stop
from urpm.solvers.costs import (
    Costs,
    CostsWrapper,
    WithFixedCosts,
    closing_costs,
    full_cost_table,
    rows_of_scenarios,
)
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal
from urpm.solvers.rows import Rows
from urpm.solvers.service import NO_CAP, PreferenceRows, Preferences, ServiceRules
from urpm.solvers.solution import Solution, WarmStart
from urpm.solvers.solver import Guidance, Solver

_NO_SITE = -1  # for a phantom whose site is not among the candidates
_SERVICES_REMEMBERED = 2  # searches cache their work by the identity of the rules on service
_ROW_MARGIN = 2  # a phantom's row limit over its cost, since a search may scale a start down


@dataclass(frozen=True, eq=False)
class Phantoms:
    """The clients that stand for the closing costs of some of `site_count` sites."""

    site: Ints  # [phantom] the site at which it costs nothing
    cost: Floats  # [phantom] what it costs at any other
    site_count: int

    @classmethod
    def of(cls, closing: Floats) -> "Phantoms":
        """Return a phantom for each site whose closing cost is above 0."""
        site = np.flatnonzero(closing)
        return cls(site, closing[site], len(closing))

    def __len__(self) -> int:
        return len(self.site)

    def table(self) -> Floats:
        """Return what each phantom costs at every site, as [site, phantom]."""
        return self.cost * (np.arange(self.site_count)[:, None] != self.site)

    def serve(self, plan: Ints) -> Floats:
        """Return what each phantom costs under a plan."""
        return np.where(np.isin(self.site, plan), 0.0, self.cost)

    def assign(self, plan: Ints) -> Ints:
        """Return each phantom's own site if the plan has it, and otherwise the plan's first."""
        return np.where(np.isin(self.site, plan), self.site, plan[0])

    def only(self, sites: Ints) -> "Phantoms":
        """Return the same phantoms among only these sites, which are in rising order."""
        renumbered = np.searchsorted(sites, self.site)
        site = np.where(np.isin(self.site, sites), renumbered, _NO_SITE)
        return Phantoms(site, self.cost, len(sites))

    def pairs(self, has_own: Flags, has_others: Flags) -> tuple[Ints, Ints]:
        """Return the phantom and the site of some pairs, by phantom and with its own site first.

        The flags say which phantoms get a pair with their own site, and which with all the others.
        """
        with_own = np.flatnonzero(has_own & (self.site != _NO_SITE))
        with_others = np.flatnonzero(has_others)
        row, other_site = np.nonzero(self.site[with_others, None] != np.arange(self.site_count))
        phantom = np.append(with_own, with_others[row])
        site = np.append(self.site[with_own], other_site)
        by_phantom = np.argsort(phantom, kind="stable")
        return phantom[by_phantom], site[by_phantom].astype(np.uint32)

    def added_to_start(self, start: WarmStart) -> WarmStart:
        """Return a start for one problem, or for many, with the phantoms after its clients.

        The best multiplier of a phantom is always its cost.
        """

        def extended(figures: Floats, of_phantoms: Floats) -> Floats:
            for_each_problem = np.broadcast_to(of_phantoms, (*figures.shape[:-1], len(self)))
            return np.concatenate([figures, for_each_problem], axis=-1)

        flows = start.flows
        if flows is not None:
            client, site, share = Flows.unsplit(self.assign(start.plan))
            of_phantoms = (client + start.multiplier.shape[-1], site, share)
            flows = Flows(*map(np.append, flows, of_phantoms))
        return start._replace(
            client_costs=extended(start.client_costs, self.serve(start.plan)),
            multiplier=extended(start.multiplier, self.cost),
            row_limit=extended(start.row_limit, _ROW_MARGIN * self.cost),
            flows=flows,
        )

    def added_to_goal(self, goal: Goal) -> Goal:
        """Return the goal with the phantoms among the clients of its capacities and its service."""
        capacities = goal.capacities
        if capacities is not None:
            capacities = capacities._replace(load=np.pad(capacities.load, (0, len(self))))
        service = goal.service
        if service is not None:
            service = _service_with_phantoms(service, tuple(self.site.tolist()))
        return replace(goal, capacities=capacities, service=service)


@dataclass(frozen=True)
class CostsWithPhantoms(CostsWrapper):
    """The `inner` costs, with the phantoms as further clients."""

    inner: Costs
    phantoms: Phantoms

    @property
    def shape(self) -> tuple[int, int]:
        client_count, site_count = self.inner.shape
        return client_count + len(self.phantoms), site_count

    @property
    def cost_upper_bound(self) -> float:
        return self.inner.cost_upper_bound + float(self.phantoms.cost.sum())

    @property
    def ceiling(self) -> Floats:
        return np.append(np.broadcast_to(self.inner.ceiling, self._real_count), self.phantoms.cost)

    def rows(self, limit: Floats) -> Rows:
        return self._with_phantoms_rows(self.inner.rows(limit[: self._real_count]), limit)

    @staticmethod
    def rows_together(
        scenario_costs: Sequence["CostsWithPhantoms"], limits: Sequence[Floats]
    ) -> list[Rows]:
        real_limits = [limit[: scenario_costs[0]._real_count] for limit in limits]
        real_rows = rows_of_scenarios([costs.inner for costs in scenario_costs], real_limits)
        return list(map(CostsWithPhantoms._with_phantoms_rows, scenario_costs, real_rows, limits))

    def serve(self, plan: Ints) -> Floats:
        return np.append(self.inner.serve(plan), self.phantoms.serve(plan))

    def assign(self, plan: Ints) -> Ints:
        return np.append(self.inner.assign(plan), self.phantoms.assign(plan))

    def full_table(self) -> Floats:
        return np.hstack([full_cost_table(self.inner), self.phantoms.table()])

    def only(self, sites: Ints) -> "CostsWithPhantoms":
        return CostsWithPhantoms(self._source.only(sites), self.phantoms.only(sites))

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        count = self._real_count
        phantoms = self.phantoms
        payment = np.maximum(multiplier[count:], 0.0)
        saved_anywhere = np.maximum(payment - phantoms.cost, 0.0)
        has_site = phantoms.site != _NO_SITE
        savings = np.full(phantoms.site_count, saved_anywhere.sum())
        savings[phantoms.site[has_site]] += np.minimum(payment, phantoms.cost)[has_site]
        return savings + self._source.savings(multiplier[:count], limit[:count], stop)

    @property
    def _real_count(self) -> int:
        return self.inner.shape[0]

    def _with_phantoms_rows(self, real_rows: Rows, limit: Floats) -> Rows:
        """Return the real clients' rows, followed by the phantoms' under the last of the limits."""
        phantoms = self.phantoms
        limit = limit[self._real_count :]
        phantom, site = phantoms.pairs(limit > 0, limit > phantoms.cost)
        cost = np.where(site == phantoms.site[phantom], 0.0, phantoms.cost[phantom])
        return Rows(
            start=_with_further_rows(real_rows.start, phantom, len(phantoms)),
            site=np.append(real_rows.site, site),
            cost=np.append(real_rows.cost, cost),
            row_limit=np.append(real_rows.row_limit, limit),
        )


@dataclass(frozen=True, eq=False)
class _PreferencesWithPhantoms:
    """The `inner` preferences, with phantoms that prefer their own sites and have no amounts."""

    inner: Preferences
    real_count: int
    phantoms: Phantoms

    def rows(self, breadth: int) -> PreferenceRows:
        rows = self.inner.rows(breadth)
        count = len(self.phantoms)
        everyone = np.ones(count, bool)
        phantom, site = self.phantoms.pairs(everyone, everyone)
        return PreferenceRows(
            start=_with_further_rows(rows.start, phantom, count),
            site=np.append(rows.site, site),
            amount=np.pad(rows.amount, [(0, 0), (0, len(site))]),
            is_cut=np.pad(rows.is_cut, (0, count)),
            least_beyond=np.pad(rows.least_beyond, [(0, 0), (0, count)]),
        )

    def assign(self, plan: Ints) -> Ints:
        return np.append(self.inner.assign(plan), self.phantoms.assign(plan))

    def amounts(self, client: Ints, site: Ints) -> Floats:
        is_real = client < self.real_count
        real_amounts = self.inner.amounts(client[is_real], site[is_real])
        amounts = np.zeros((len(real_amounts), len(client)))
        amounts[:, is_real] = real_amounts
        return amounts


@lru_cache(_SERVICES_REMEMBERED)
def _service_with_phantoms(service: ServiceRules, sites: tuple[int, ...]) -> ServiceRules:
    """Return the same rules on service, with a phantom for each of these sites."""
    count = len(sites)
    phantoms = Phantoms(np.array(sites, int), np.ones(count), len(service.min_load))
    return replace(
        service,
        preferences=_PreferencesWithPhantoms(service.preferences, len(service.load), phantoms),
        cap_of_client=np.pad(service.cap_of_client, [(0, 0), (0, count)], constant_values=NO_CAP),
        load=np.pad(service.load, (0, count)),
    )


def _with_further_rows(start: Ints, row_of_pair: Ints, row_count: int) -> Ints:
    """Return where compressed rows start, once so many more follow with these pairs."""
    lengths = np.bincount(row_of_pair, minlength=row_count)
    return np.append(start, int(start[-1]) + np.cumsum(lengths)).astype(np.uint32)


def with_phantoms(costs: Costs) -> tuple[Costs, Phantoms]:
    """Return the same problem with phantoms in place of its closing costs, and those phantoms."""
    closing = closing_costs(costs)
    phantoms = Phantoms.of(np.zeros(costs.shape[1]) if closing is None else closing)
    if closing is None or not isinstance(costs, WithFixedCosts):
        return costs, phantoms
    return WithFixedCosts(CostsWithPhantoms(costs.inner, phantoms), costs.fixed), phantoms


@dataclass(frozen=True)
class ClosingSolver(Solver):
    """The solver for costs that have closing costs. The `inner` one does the search."""

    inner: Solver

    @property
    def longest_list(self) -> int:  # type: ignore[override]
        return self.inner.longest_list

    @property
    def method(self) -> Solver:
        return self.inner

    def best_plans(self, costs: Costs, goal: Goal, stop: Stop, guidance: Guidance) -> Solution:
        all_costs, phantoms = with_phantoms(costs)
        if guidance.start:
            guidance = guidance._replace(start=phantoms.added_to_start(guidance.start))
        solution = self.inner.best_plans(all_costs, phantoms.added_to_goal(goal), stop, guidance)
        return _without_phantoms(solution, phantoms, costs.shape[0])

    def first_plan(self, costs: Costs, goal: Goal, stop: Stop) -> tuple[Solution, WarmStart | None]:
        all_costs, phantoms = with_phantoms(costs)
        solution, start = self.inner.first_plan(all_costs, phantoms.added_to_goal(goal), stop)
        count = costs.shape[0]
        if start:
            start = start._replace(
                client_costs=start.client_costs[:count],
                multiplier=start.multiplier[:count],
                row_limit=start.row_limit[:count],
                flows=None if start.flows is None else _real_flows(start.flows, count),
            )
        return _without_phantoms(solution, phantoms, count), start

    def solve_each(
        self,
        problems: list[Costs],
        goal: Goal,
        stop: Stop,
        starts: WarmStart | None,
        seconds: float,
    ) -> list[Solution]:
        """Return the best plan of each problem. They must all have the same closing costs."""
        _, phantoms = with_phantoms(problems[0])
        solutions = self.inner.solve_each(
            [with_phantoms(costs)[0] for costs in problems],
            phantoms.added_to_goal(goal),
            stop,
            phantoms.added_to_start(starts) if starts else None,
            seconds,
        )
        count = problems[0].shape[0]
        return [_without_phantoms(solution, phantoms, count) for solution in solutions]


def _real_flows(flows: Flows, real_count: int) -> Flows:
    return Flows(*(field[flows.client < real_count] for field in flows))


def _without_phantoms(solution: Solution, phantoms: Phantoms, real_count: int) -> Solution:
    """Return a solution with only the real clients' flows.

    Flows that are not proven may send a phantom past its own open site. The plan does not pay for
    that, so its cost falls, and it may move up the list.
    """
    if not solution.flows:
        return solution
    values = []
    for plan, value, flows in zip(solution.plans, solution.values, solution.flows, strict=True):
        is_phantom = flows.client >= real_count
        phantom = flows.client[is_phantom] - real_count
        own_site = phantoms.site[phantom]
        is_astray = np.isin(own_site, plan) & (flows.site[is_phantom] != own_site)
        overcharge = (flows.share[is_phantom] * phantoms.cost[phantom])[is_astray].sum()
        values.append(value - float(overcharge))
    order = np.argsort(values, kind="stable").tolist()
    return replace(
        solution,
        plans=[solution.plans[rank] for rank in order],
        values=[values[rank] for rank in order],
        bound=min(solution.bound, *values),
        flows=[_real_flows(solution.flows[rank], real_count) for rank in order],
    )
