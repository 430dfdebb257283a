"""Standards of service and bounds on loads, as a solver's `ServiceRules` and as figures of a plan.

Each group of a standard becomes a *cap* on a sum over its clients:

- A share caps the demand beyond its radius at (1 − share) × the group's demand.
- A mean caps the travel at the bound × the group's demand. Unserved demand is charged a journey of
  just that bound, so it drops out, and what is bounded is the mean journey of the served demand.
- A rise is a mean whose bound is today's mean in the group, plus the rise. If that is below 0, so
  is the cap, and no plan keeps it, not even one that serves nobody there.

`journeys.py` defines those *measures*. Under capacities a plan's *flows* say who goes where.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.network import Network
from urpm.model.plan_rules import MAX_LOAD, MEAN_RISE, MIN_LOAD, NO_GROUP, SHARE, Standard
from urpm.pipeline.problem.goal import fallback_of
from urpm.pipeline.rules.journeys import TRAVEL, MeasuredJourneys
from urpm.solvers.flows import Flows
from urpm.solvers.service import (
    NO_CAP,
    SERVICE_ROUNDING,
    PreferenceRows,
    Preferences,
    ServiceRules,
)

_SHARE_ROUNDING = 1e-15  # 1 − share is off by up to this much, however small it is


@dataclass(frozen=True, eq=False)
class LoadBound:
    """The sites' `min_load` or their `max_load`, as a rule like any other."""

    name: str  # MIN_LOAD or MAX_LOAD
    bounds: Floats  # [real site] 0 or infinite for none


RuleOnService = Standard | LoadBound


class TodaysJourneys(NamedTuple):
    """How today's sites serve the clients, which is what a rise is measured from."""

    travel: Floats  # [client]
    served_demand: Floats  # [client]
    flows: Flows


@dataclass(frozen=True, eq=False)
class RulesOnService:
    """Some standards and bounds on loads, with the journeys on which they are tested."""

    network: Network
    rules: tuple[RuleOnService, ...]
    journeys: MeasuredJourneys | None = None  # None until they have been measured
    today: TodaysJourneys | None = None  # only where a standard bounds a rise

    def with_rules(self, rules: Iterable[RuleOnService]) -> "RulesOnService":
        """Return these rules in place of the present ones, on the same journeys."""
        rules = tuple(rules)
        return self if rules == self.rules else replace(self, rules=rules)

    @property
    def needs_today(self) -> bool:
        """Whether a standard bounds a rise, and today's journeys are still to be traced."""
        return self.today is None and any(rule.figure == MEAN_RISE for rule in self._standards)

    @cached_property
    def for_solver(self) -> ServiceRules | None:
        """The rules in a solver's terms, or None if there are none.

        Until the journeys are measured it serves only to choose a solver, and fails if searched.
        """
        if not self.rules:
            return None
        is_ready = self.journeys is not None and not self.needs_today
        standards = self._standards if is_ready else []
        caps = [self._caps(standard) for standard in standards]
        cap_of_client = np.full((len(standards), len(self.network.demanding)), NO_CAP)
        first_cap = 0
        for row, (standard, cap) in enumerate(zip(standards, caps, strict=True)):
            group = self._group_of_client(standard)
            is_capped = (group != NO_GROUP) & np.append(np.isfinite(cap), False)[group]
            cap_of_client[row, is_capped] = first_cap + group[is_capped]
            first_cap += len(cap)
        all_caps = np.concatenate([np.zeros(0), *caps])
        return ServiceRules(
            preferences=self._preferences() if is_ready else _Unmeasured(),
            cap_of_client=cap_of_client,
            cap=np.where(np.isfinite(all_caps), all_caps, 0.0),
            load=self._client_loads,
            min_load=self._site_bounds(MIN_LOAD, 0.0),
            max_load=self._site_bounds(MAX_LOAD, np.inf),
        )

    def broken_by(self, plan: Ints, flows: Flows | None) -> list[RuleOnService]:
        """Return the rules that a plan breaks, with its flows or else by clients' preferences."""
        if self.for_solver is None:
            return []
        breaches = self.for_solver.breaches(plan, flows)
        is_broken = {MIN_LOAD: breaches.is_short.any(), MAX_LOAD: breaches.is_overloaded.any()}
        broken: list[RuleOnService] = []
        first_cap = 0
        for rule in self.rules:
            if isinstance(rule, Standard):
                group_count = len(rule.groups)
                if breaches.is_over_cap[first_cap : first_cap + group_count].any():
                    broken.append(rule)
                first_cap += group_count
            elif is_broken[rule.name]:
                broken.append(rule)
        return broken

    def values(self, rule: RuleOnService, plan: Ints, flows: Flows | None) -> Floats:
        """Return a plan's figure in each group of a standard, which is NaN if it has no demand.

        For a bound on loads it is the load of each real site of the plan.
        """
        journeys = self._measured
        if flows is None:
            flows = Flows.unsplit(journeys.preferences.assign(np.unique(plan)))
        if isinstance(rule, LoadBound):
            site_count = len(self.network.sites)
            return flows.loads(self._client_loads, site_count)[np.unique(plan[plan < site_count])]
        measure = journeys.measure_of(rule.within)
        amounts = journeys.by_client(flows)[measure]
        if rule.figure == SHARE:
            return np.clip(1 - self._ratios(rule, amounts, journeys.demand[measure]), 0, 1)
        means = self._ratios(rule, amounts, journeys.served_demand(flows))
        return means - self._todays_means(rule) if rule.figure == MEAN_RISE else means

    @property
    def _measured(self) -> MeasuredJourneys:
        assert self.journeys is not None
        return self.journeys

    @property
    def _standards(self) -> list[Standard]:
        return [rule for rule in self.rules if isinstance(rule, Standard)]

    @property
    def _client_loads(self) -> Floats:
        network = self.network
        loads = network.capacities.loads if network.capacities else network.weights
        return loads.mean()[network.demanding]

    def _site_bounds(self, name: str, unbounded: float) -> Floats:
        """Return one bound on the load of each site, with any fallback."""
        site_count = len(self.network.sites)
        bounds = np.full(site_count + len(fallback_of(self.network)), unbounded)
        for rule in self.rules:
            if isinstance(rule, LoadBound) and rule.name == name:
                bounds[:site_count] = rule.bounds
        return bounds

    def _group_of_client(self, standard: Standard) -> Ints:
        return standard.group_of_client[self.network.demanding]

    def _sums(self, standard: Standard, by_client: Floats) -> Floats:
        """Return the sum of some number over the clients of each group."""
        group = self._group_of_client(standard)
        counts = group != NO_GROUP
        return np.bincount(group[counts], by_client[counts], len(standard.groups)).astype(float)

    def _ratios(self, standard: Standard, amounts: Floats, demand: Floats) -> Floats:
        """Return each group's amount for a unit of its demand, or NaN if it has no demand."""
        group_demand = self._sums(standard, demand)
        ratios = np.full(len(group_demand), np.nan)
        return np.divide(
            self._sums(standard, amounts), group_demand, ratios, where=group_demand > 0
        )

    def _todays_means(self, standard: Standard) -> Floats:
        assert self.today is not None
        return self._ratios(standard, self.today.travel, self.today.served_demand)

    def _most_per_unit(self, standard: Standard) -> Floats:
        """Return the most that each group's measure may be for a unit of demand; NaN for any."""
        if standard.figure == MEAN_RISE:
            todays_means = self._todays_means(standard)
            most_means = todays_means + standard.bound
            is_only_rounding = np.abs(most_means) <= SERVICE_ROUNDING * todays_means
            return np.where(is_only_rounding, 0.0, most_means)
        most = standard.bound
        if standard.figure == SHARE:
            margin = _SHARE_ROUNDING if standard.bound < 1 else 0.0
            most = 1 - standard.bound + margin if standard.bound > 0 else np.nan
        return np.full(len(standard.groups), most, float)

    def _caps(self, standard: Standard) -> Floats:
        """Return the cap of each group of a standard, or NaN if every plan keeps it there."""
        journeys = self._measured
        demand = journeys.demand[journeys.measure_of(standard.within)]
        return self._most_per_unit(standard) * self._sums(standard, demand)

    def _preferences(self) -> Preferences:
        journeys = self._measured
        standards = self._standards
        unserved_travel = np.zeros((len(standards), len(self.network.demanding)))
        for row, standard in enumerate(standards):
            if standard.figure != SHARE:
                bound = np.append(self._most_per_unit(standard), 0.0)  # the last is for no group
                journey = np.fmax(bound[self._group_of_client(standard)], 0.0)
                unserved_travel[row] = journeys.demand[TRAVEL] * journey
        measures = np.array([journeys.measure_of(standard.within) for standard in standards], int)
        return _StandardAmounts(journeys.preferences, measures, journeys.fallback, unserved_travel)


@dataclass(frozen=True, eq=False)
class _StandardAmounts:
    """`Preferences` whose amounts are those of some standards, made from the pairs' measures."""

    measured: Preferences
    measure: Ints  # [standard] the one that it caps
    fallback: int | None
    unserved_travel: Floats  # [standard, client] what is added to that at the fallback
    _known_rows: dict[int | None, PreferenceRows] = field(default_factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only what defines the amounts, since a worker rebuilds the rows."""
        return _StandardAmounts, (self.measured, self.measure, self.fallback, self.unserved_travel)

    def rows(self, breadth: int) -> PreferenceRows:
        """Return the rows. Threads that race here only make the same ones twice."""
        measured = self.measured.rows(breadth)
        key = breadth if measured.is_cut.any() else None  # whole rows are the same at any breadth
        if key not in self._known_rows:
            self._known_rows[key] = self._converted(measured)
        return self._known_rows[key]

    def assign(self, plan: Ints) -> Ints:
        return self.measured.assign(plan)

    def amounts(self, client: Ints, site: Ints) -> Floats:
        if not len(self.measure):
            return np.empty((0, len(site)))
        amounts = self.measured.amounts(client, site)[self.measure]
        is_unserved = site == self.fallback
        amounts[:, is_unserved] += self.unserved_travel[:, client[is_unserved]]
        return amounts

    def _converted(self, rows: PreferenceRows) -> PreferenceRows:
        amount = rows.amount.take(self.measure, axis=0)
        least_beyond = rows.least_beyond.take(self.measure, axis=0)
        if self.fallback is not None:  # it has amounts of its own, and may be beyond a row's cut
            unserved = np.flatnonzero(rows.site == self.fallback)
            client = np.searchsorted(rows.start, unserved, side="right") - 1
            amount[:, unserved] += self.unserved_travel[:, client]
            clients = np.arange(len(rows.is_cut))
            at_fallback = self.amounts(clients, np.full_like(clients, self.fallback))
            np.minimum(least_beyond, at_fallback, out=least_beyond)
        return rows._replace(amount=amount, least_beyond=least_beyond)


class _Unmeasured:
    """What stands for the `Preferences` until they are measured, so that none can be ignored."""

    def rows(self, breadth: int) -> PreferenceRows:
        self._refuse()

    def assign(self, plan: Ints) -> Ints:
        self._refuse()

    def amounts(self, client: Ints, site: Ints) -> Floats:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise RuntimeError("Rules on service were tested before their journeys were measured.")


def load_bounds_of(network: Network) -> list[LoadBound]:
    """Return the network's bounds on loads. One that is blank at every site is left out."""
    limits = network.capacities
    bounds = []
    if limits and limits.min_load is not None and limits.min_load.any():
        bounds.append(LoadBound(MIN_LOAD, limits.min_load))
    if limits and limits.max_load is not None and np.isfinite(limits.max_load).any():
        bounds.append(LoadBound(MAX_LOAD, limits.max_load))
    return bounds
