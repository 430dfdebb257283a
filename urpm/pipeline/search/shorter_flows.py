"""Under capacities, send no client farther than the plan's score calls for.

Many allocations can share one score. A quantile ignores most scenarios, coverage ignores most
distances, and a client with no demand costs nothing anywhere. A search may stop at any of them,
so its allocation is then shortened by every change that fits and leaves the score no worse.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import PlannedAllocation, allocate
from urpm.chance.criteria import Criterion
from urpm.chance.floor import Floor
from urpm.model.arrays import Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.coverage_journeys import as_travelled
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.search.cheapest_flows import cheapest_allocation
from urpm.solvers.costs import cost_table
from urpm.solvers.flows import LOAD_ROUNDING, TRACE_COST, Flows
from urpm.solvers.solution import Plan

_TRAVEL_SHARE = 1e-5  # of the demand: what all travel counts for under coverage, to break ties
_TRAVEL_FACTOR = 1e-9  # where costs are journeys already, and tie only by chance or for no demand
_LEAST_SAVING = 1e-12  # of the costs that a change touches; less is only rounding
_CHANGES_AT_ONCE = 500  # that are tried in one pass over the scenarios, the greatest savings first
_MOST_ROUNDS = 20  # a change can make room for another, but seldom more than a few times over
_MOST_PLAIN_PAIRS = 10**6
"""Of a client and an open site. Plain expected costs seldom tie, so more are not repaid."""
_LEAST_SHARE = 1e-9  # of a client: a smaller part is not worth moving


class _Change(NamedTuple):
    """Shares to add to an allocation. Those that leave a site are negative."""

    client: Ints
    place: Ints  # of the site, within the plan
    share: Floats


def without_detours(
    problem: Problem, sample: Sample, context: Context, plan: Plan, flows: Flows
) -> Flows:
    """Return flows whose score and expected cost are no worse, with journeys no longer in all."""
    is_todays = plan == problem.todays_plan
    is_plain = problem.goes_by_expected_costs and problem.network.rules.objective != "coverage"
    if is_plain and not is_todays and len(plan) * sample.scenarios.shape[0] > _MOST_PLAIN_PAIRS:
        return flows
    allocation = _Shortening(problem, sample, context, plan, flows)
    if allocation.is_risk_scored or is_todays:
        allocation.apply(allocation.change_to_cheapest(allocation.costs))
    if allocation.is_coverage:
        allocation.apply(allocation.change_to_cheapest(allocation.costs_and_travel))
    for _ in range(_MOST_ROUNDS):
        if context.stop or not allocation.apply(allocation.small_changes()):
            break
    return allocation.flows if allocation.has_changed else flows


class _Shortening:
    """The allocation of one plan, as it is shortened. Its tables are [site of the plan, client]."""

    def __init__(
        self, problem: Problem, sample: Sample, context: Context, plan: Plan, flows: Flows
    ) -> None:
        assert problem.goal.capacities is not None
        self._problem = problem
        self._sample = sample
        self._context = context
        self._plan = plan
        self._sites = np.array(plan)
        self._load = problem.goal.capacities.load
        self._room = problem.goal.capacities.usable_capacity[self._sites]
        self._is_split = problem.goal.capacities.is_split
        self.is_risk_scored = problem.network.varies and not problem.criterion.is_expected_cost
        self.is_coverage = problem.network.rules.objective == "coverage"
        self.has_changed = False
        self.costs = cost_table(sample.mean.costs, plan)  # expected
        self.costs_and_travel = self.costs + self._travel()
        self._shares = self._as_table(flows)

    @property
    def flows(self) -> Flows:
        place, client = np.nonzero(self._shares)
        return Flows.from_parts(client, self._sites[place], self._shares[place, client])

    def change_to_cheapest(self, table: Floats) -> list[_Change]:
        """Return the one change that leads to the cheapest allocation, if that saves anything."""
        solution = cheapest_allocation(self._problem, table, self._plan, self._context.stop)
        if not solution.flows:
            return []
        difference = self._as_table(solution.flows[0]) - self._shares
        place, client = np.nonzero(difference)
        change = _Change(client, place, difference[place, client])
        return [change] if self._saves(change, table) else []

    def small_changes(self) -> list[_Change]:
        """Return moves of one client, and exchanges of two, that fit and shorten the journeys."""
        place, client = np.nonzero(self._shares)
        detour = self.costs_and_travel[place, client] - self.costs_and_travel[:, client].min(axis=0)
        displaced = np.argsort(-detour, kind="stable")[: np.count_nonzero(detour)]
        spare = self._spare_room()
        changes = (
            change
            for part in displaced
            for change in self._changes_for(int(client[part]), int(place[part]), spare)
            if self._saves(change, self.costs_and_travel)
        )
        return list(islice(changes, _CHANGES_AT_ONCE))

    def apply(self, changes: list[_Change]) -> bool:
        """Make those of the changes that do no harm, in turn. Return whether there were any."""
        changes = [change for change in changes if not self._saves(_undone(change), self.costs)]
        if not changes:
            return False
        score = self._score_under(changes) if self.is_risk_scored else None
        moved: set[int] = set()
        for number, change in enumerate(changes):
            if not moved.isdisjoint(change.client.tolist()) or not self._fits(change):
                continue
            if score is None or score.accept(number):
                self._shares[change.place, change.client] += change.share
                moved.update(change.client.tolist())
        self.has_changed |= bool(moved)
        return bool(moved)

    def _changes_for(self, client: int, place: int, spare: Floats) -> Iterator[_Change]:
        """Yield ways to bring a client's part at `place` to a nearer site, the nearest first."""
        costs = self.costs_and_travel[:, client]
        share = self._shares[place, client]
        load = self._load[client]
        for nearer in np.argsort(costs, kind="stable")[: (costs < costs[place]).sum()]:
            fitting = share if share * load <= spare[nearer] else 0.0
            if self._is_split and load and not fitting:
                fitting = spare[nearer] / load
            if fitting > _LEAST_SHARE:
                yield _move(client, place, nearer, fitting)
            elif self.is_risk_scored:  # the expected cost's own search leaves no such exchange
                yield from self._exchanges(client, place, nearer, spare)

    def _exchanges(self, client: int, place: int, nearer: int, spare: Floats) -> Iterator[_Change]:
        """Yield the best exchange that fits, of a client with one who is at the nearer site."""
        share = self._shares[place, client]
        others = np.flatnonzero(self._shares[nearer])
        others = others[others != client]
        other_shares = self._shares[nearer, others]
        gained = share * self._load[client] - other_shares * self._load[others]
        fits = (gained <= spare[nearer]) & (-gained <= spare[place])
        extra = other_shares * (
            self.costs_and_travel[place, others] - self.costs_and_travel[nearer, others]
        )
        extra[~fits] = np.inf
        if np.isfinite(extra).any():
            best = extra.argmin()
            there = _move(client, place, nearer, share)
            back = _move(others[best], nearer, place, other_shares[best])
            yield _Change(*map(np.concatenate, zip(there, back, strict=True)))

    def _score_under(self, changes: list[_Change]) -> "_Score":
        scenarios = self._problem.deciding_scenario or self._sample.scenarios
        plans = np.array([self._plan])
        allocation = allocate("fixed", scenarios, plans, self._sample.mean.costs, [self.flows])
        floor, excess = evaluate(self._context, scenarios, allocation)
        signed = [Flows(client, self._sites[place], share) for client, place, share in changes]
        differences = evaluate(self._context, scenarios, PlannedAllocation.of_flows(signed)).excess
        return _Score(self._problem.criterion, floor, excess[0], differences)

    def _saves(self, change: _Change, table: Floats) -> bool:
        terms = change.share * table[change.place, change.client]
        return bool(terms.sum() < -_LEAST_SAVING * abs(terms).sum())

    def _fits(self, change: _Change) -> bool:
        added = np.bincount(change.place, change.share * self._load[change.client], len(self._plan))
        rounding = LOAD_ROUNDING * self._room if self._is_split else 0.0
        return bool((added <= self._spare_room() + rounding).all())

    def _spare_room(self) -> Floats:
        return np.maximum(self._room - self._shares @ self._load, 0.0)

    def _travel(self) -> Floats:
        """Return the journeys, scaled so far down that they only break ties in cost."""
        travel = cost_table(as_travelled(self._sample).scenarios.costs_at_means, self._plan)
        if not self.is_coverage:
            return travel * _TRAVEL_FACTOR
        longest = travel.max(axis=0, where=np.isfinite(travel), initial=0.0).sum()
        demand = self._sample.scenarios.mean_weights.sum()
        return travel * (_TRAVEL_SHARE * demand / (longest or 1.0))

    def _as_table(self, flows: Flows) -> Floats:
        shares = np.zeros(self.costs.shape)
        shares[np.searchsorted(self._sites, flows.site), flows.client] = flows.share
        return shares


@dataclass
class _Score:
    """A plan's loss under a risk criterion, as changes are made to its allocation."""

    criterion: Criterion
    floor: Floor
    excess: Floats  # the plan's, in each scenario
    differences: Floats  # what each change adds to that, as [change, scenario]

    def accept(self, change: int) -> bool:
        """Take on a change unless it raises the loss. Return whether it was taken."""
        changed = self.excess + self.differences[change]
        scores = self.floor.scores(self.criterion, np.array([self.excess, changed]))
        before, after = self.criterion.loss(scores.excess)
        if after > before * (1 + LOAD_ROUNDING) + TRACE_COST:
            return False
        self.excess = changed
        return True


def _move(client: int, old_place: int, new_place: int, share: float) -> _Change:
    return _Change(np.full(2, client), np.array([old_place, new_place]), np.array([-share, share]))


def _undone(change: _Change) -> _Change:
    return change._replace(share=-change.share)
