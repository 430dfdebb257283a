"""Under capacities, send no client farther than the plan's score calls for.

A plan's allocation is a set of *flows*, each of which sends a share of one client to one site. Many
allocations can share one score. A quantile ignores most scenarios, coverage ignores most distances,
and a client with no demand costs nothing anywhere. A search may stop at any of them, so its
allocation is then shortened by every change that fits, breaks no rule on service, and leaves the
score no worse.

A *place* is a site's position within the plan. A client's *load* is what it takes of a capacity.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from urpm.chance.allocation import PlannedAllocation, allocate
from urpm.chance.criteria import Criterion
from urpm.chance.floor import Floor
from urpm.model.arrays import Flags, Floats, Ints
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.sampling.evaluation import evaluate
from urpm.pipeline.sampling.sample import Sample
from urpm.pipeline.sampling.true_distances import with_true_distances
from urpm.pipeline.search.cheapest_flows import solve_allocation_on_table
from urpm.solvers.costs import cost_table
from urpm.solvers.flows import LOAD_ROUNDING, TRACE_COST, Flows
from urpm.solvers.service import NO_CAP, ServiceRules
from urpm.solvers.solution import Plan

_TRAVEL_SHARE = 1e-5  # of the demand: what all travel counts for under coverage, to break ties
_TRAVEL_FACTOR = 1e-9  # the weight of travel otherwise: costs then tie by chance, or for no demand
_LEAST_SAVING = 1e-12  # of the costs that a change touches; less is only rounding
_LEAST_SHARE = 1e-9  # of a client: a smaller part is not worth moving
_CHANGES_AT_ONCE = 500  # that are tried in one pass over the scenarios, the longest detours first
_MOST_ROUNDS = 20  # a change can make room for another, but seldom more than a few times over

_MOST_PLAIN_PAIRS = 10**6
"""The most pairs of a client and an open site for which plain expected costs are worth shortening,
since those seldom tie."""


class _Change(NamedTuple):
    """Shares to add to an allocation, a row for each. Those that leave a site are negative."""

    client: Ints
    place: Ints
    share: Floats

    def undone(self) -> "_Change":
        return self._replace(share=-self.share)


def shorten_flows(
    problem: Problem, sample: Sample, context: Context, plan: Plan, flows: Flows
) -> Flows:
    """Return flows whose score and expected cost are no worse, with journeys no longer in all."""
    is_todays = plan == problem.todays_plan
    is_plain = problem.goes_by_expected_costs and problem.network.rules.objective != "coverage"
    pair_count = len(plan) * sample.scenarios.shape[0]
    if is_plain and not is_todays and pair_count > _MOST_PLAIN_PAIRS:
        return flows
    shortener = _Shortener(problem, sample, context, plan, flows)
    if shortener.is_risk_scored or is_todays:
        shortener.apply(shortener.change_to_cheapest(shortener.costs))
    if shortener.is_coverage:
        shortener.apply(shortener.change_to_cheapest(shortener.costs_and_travel))
    for _ in range(_MOST_ROUNDS):
        if context.stop or not shortener.apply(shortener.small_changes()):
            break
    return shortener.flows if shortener.has_changed else flows


class _Shortener:
    """The allocation of one plan, as it is being shortened. Its tables are [place, client]."""

    def __init__(
        self, problem: Problem, sample: Sample, context: Context, plan: Plan, flows: Flows
    ) -> None:
        capacities = problem.goal.capacities
        assert capacities is not None
        self._problem = problem
        self._sample = sample
        self._context = context
        self._plan = plan
        self._sites = np.array(plan)
        self._load = capacities.load  # [client]
        self._capacity = capacities.usable_capacity[self._sites]  # [place]
        self._is_split = capacities.is_split
        # Whether the score is other than the expected cost, so that a cheaper change may harm it
        self.is_risk_scored = problem.network.varies and not problem.criterion.is_expected_cost
        self.is_coverage = problem.network.rules.objective == "coverage"
        self.has_changed = False
        self.costs = cost_table(sample.mean.costs, plan)  # expected
        self.costs_and_travel = self.costs + self._travel_as_tie_breaker()
        self._shares = self._shares_of(flows)
        service = problem.goal.service
        can_serve = np.isfinite(self.costs)
        self._slack = _ServiceSlack(service, self._sites, can_serve, flows) if service else None

    @property
    def flows(self) -> Flows:
        """The allocation as it stands."""
        place, client = np.nonzero(self._shares)
        return Flows.from_parts(client, self._sites[place], self._shares[place, client])

    def change_to_cheapest(self, table: Floats) -> list[_Change]:
        """Return the one change that leads to the table's cheapest allocation, if it saves."""
        solution = solve_allocation_on_table(self._problem, table, self._plan, self._context.stop)
        if not solution.flows:
            return []
        difference = self._shares_of(solution.flows[0]) - self._shares
        place, client = np.nonzero(difference)
        change = _Change(client, place, difference[place, client])
        return [change] if _saves(change, table) else []

    def small_changes(self) -> list[_Change]:
        """Return moves of one client, and exchanges of two, that fit and shorten the journeys.

        Those of the clients who are farthest out of their way come first.
        """
        place, client = np.nonzero(self._shares)  # a pair for each flow
        cheapest = self.costs_and_travel[:, client].min(axis=0)
        detour = self.costs_and_travel[place, client] - cheapest
        flows_with_detours = np.argsort(-detour, kind="stable")[: np.count_nonzero(detour)]
        spare = self._spare_capacity()
        changes = (
            change
            for flow in flows_with_detours
            for change in self._changes_for(int(client[flow]), int(place[flow]), spare)
            if _saves(change, self.costs_and_travel) and self._keeps_rules(change)
        )
        return list(islice(changes, _CHANGES_AT_ONCE))

    def apply(self, changes: list[_Change]) -> bool:
        """Make in turn each change that fits and does no harm. Return whether any was made.

        A change does harm if it raises the expected cost, worsens the score or breaks a rule. No
        client is moved by more than one of them.
        """
        changes = [change for change in changes if not _saves(change.undone(), self.costs)]
        if not changes:
            return False
        score = self._track_score(changes) if self.is_risk_scored else None
        moved: set[int] = set()
        for number, change in enumerate(changes):
            if not moved.isdisjoint(change.client.tolist()) or not self._fits(change):
                continue
            if self._keeps_rules(change) and (score is None or score.accept(number)):
                self._shares[change.place, change.client] += change.share
                if self._slack:
                    self._slack.spend(change)
                moved.update(change.client.tolist())
        self.has_changed |= bool(moved)
        return bool(moved)

    def _changes_for(self, client: int, place: int, spare: Floats) -> Iterator[_Change]:
        """Yield ways to bring a client's share at `place` to a nearer site, the nearest first."""
        costs = self.costs_and_travel[:, client]
        share = self._shares[place, client]
        load = self._load[client]
        nearer_places = np.argsort(costs, kind="stable")[: (costs < costs[place]).sum()]
        for nearer in nearer_places:
            fitting_share = share if share * load <= spare[nearer] else 0.0
            if self._is_split and load and not fitting_share:
                fitting_share = spare[nearer] / load
            if fitting_share > _LEAST_SHARE:
                yield _move(client, place, nearer, fitting_share)
            elif self.is_risk_scored:  # the expected cost's own search leaves no such exchange
                yield from self._exchanges(client, place, nearer, spare)

    def _exchanges(self, client: int, place: int, nearer: int, spare: Floats) -> Iterator[_Change]:
        """Yield the best exchange that fits, if any, of a client with one at the nearer site."""
        share = self._shares[place, client]
        partners = np.flatnonzero(self._shares[nearer])
        partners = partners[partners != client]
        partner_shares = self._shares[nearer, partners]
        load_to_nearer = share * self._load[client] - partner_shares * self._load[partners]
        fits = (load_to_nearer <= spare[nearer]) & (-load_to_nearer <= spare[place])
        partner_detour = partner_shares * (
            self.costs_and_travel[place, partners] - self.costs_and_travel[nearer, partners]
        )
        partner_detour[~fits] = np.inf
        if np.isfinite(partner_detour).any():
            best = partner_detour.argmin()
            there = _move(client, place, nearer, share)
            back = _move(partners[best], nearer, place, partner_shares[best])
            yield _Change(*map(np.concatenate, zip(there, back, strict=True)))

    def _track_score(self, changes: list[_Change]) -> "_RunningScore":
        """Evaluate the allocation and each change on the scenarios that decide the score."""
        scenarios = self._problem.deciding_scenario or self._sample.scenarios
        plans = np.array([self._plan])
        allocation = allocate("fixed", scenarios, plans, self._sample.mean.costs, [self.flows])
        floor, excess = evaluate(self._context, scenarios, allocation)
        # Costs are linear in the shares, so a change can be evaluated as if it were a plan.
        signed_flows = [
            Flows(client, self._sites[place], share) for client, place, share in changes
        ]
        differences = evaluate(self._context, scenarios, PlannedAllocation.of_flows(signed_flows))
        return _RunningScore(self._problem.criterion, floor, excess[0], differences.excess)

    def _fits(self, change: _Change) -> bool:
        moved_load = change.share * self._load[change.client]
        added_load = np.bincount(change.place, moved_load, len(self._plan))
        rounding = LOAD_ROUNDING * self._capacity if self._is_split else 0.0
        return bool((added_load <= self._spare_capacity() + rounding).all())

    def _keeps_rules(self, change: _Change) -> bool:
        return self._slack is None or self._slack.allows(change)

    def _spare_capacity(self) -> Floats:
        return np.maximum(self._capacity - self._shares @ self._load, 0.0)

    def _travel_as_tie_breaker(self) -> Floats:
        """Return demand × distance, scaled so far down that it only breaks ties in cost."""
        journeys = with_true_distances(self._sample).scenarios.costs_at_means
        travel = cost_table(journeys, self._plan)
        if (
            self._problem.network.is_in_money
        ):  # going unserved is then no distance, so it ranks last
            is_journey = self._sites[:, None] < len(self._problem.network.sites)
            longest = travel.max(axis=0, where=is_journey & np.isfinite(travel), initial=0.0)
            travel = np.where(is_journey, travel, 2 * longest)
        if not self.is_coverage:
            return travel * _TRAVEL_FACTOR
        most_travel = travel.max(axis=0, where=np.isfinite(travel), initial=0.0).sum()
        demand = self._sample.scenarios.mean_weights.sum()
        return travel * (_TRAVEL_SHARE * demand / (most_travel or 1.0))

    def _shares_of(self, flows: Flows) -> Floats:
        shares = np.zeros(self.costs.shape)
        shares[np.searchsorted(self._sites, flows.site), flows.client] = flows.share
        return shares


class _ServiceSlack:
    """How far an allocation is from breaking each cap, and each place's least load.

    A rule that it breaks already has no slack, and so may get no worse.
    """

    def __init__(self, service: ServiceRules, sites: Ints, can_serve: Flags, flows: Flows) -> None:
        """`can_serve` is [place, client]."""
        self._service = service
        place, client = np.nonzero(can_serve)
        self._amount = np.zeros((len(service.cap_of_client), *can_serve.shape))
        self._amount[:, place, client] = service.preferences.amounts(client, sites[place])
        site_loads = flows.loads(service.load, len(service.min_load))
        # Only half of the rules' margin is spent, since the sums here have rounding of their own.
        cap = (service.cap + service.allowed_sum) / 2
        least_load = (service.min_load + service.allowed_loads[0]) / 2
        slack = np.append(cap - service.sums(flows), (site_loads - least_load)[sites])
        self._slack = np.maximum(slack, 0.0)  # of the caps, and then of the places
        self._has_least_load = service.min_load[sites] > 0

    def allows(self, change: _Change) -> bool:
        return bool((self._use(change) <= self._slack).all())

    def spend(self, change: _Change) -> None:
        self._slack -= self._use(change)

    def _use(self, change: _Change) -> Floats:
        """Return how much of each slack the change would take."""
        service = self._service
        cap = service.cap_of_client[:, change.client]
        amount = self._amount[:, change.place, change.client] * change.share
        added_sums = np.bincount(cap[cap != NO_CAP], amount[cap != NO_CAP], len(service.cap))
        moved_load = change.share * service.load[change.client]
        added_loads = np.bincount(change.place, moved_load, len(self._has_least_load))
        return np.append(added_sums, -added_loads * self._has_least_load)


@dataclass
class _RunningScore:
    """A plan's score under a risk criterion, kept up as changes are made to its allocation."""

    criterion: Criterion
    floor: Floor  # the part of each scenario's cost that no plan can change
    excess: Floats  # [scenario] what the plan costs above that
    differences: Floats  # [change, scenario] what each change would add to the excess

    def accept(self, change: int) -> bool:
        """Add the change of that number and return True, or return False if it harms the score."""
        changed_excess = self.excess + self.differences[change]
        scores = self.floor.scores(self.criterion, np.array([self.excess, changed_excess]))
        loss_before, loss_after = self.criterion.loss(scores.excess)
        if loss_after > loss_before * (1 + LOAD_ROUNDING) + TRACE_COST:
            return False
        self.excess = changed_excess
        return True


def _move(client: int, old_place: int, new_place: int, share: float) -> _Change:
    return _Change(np.full(2, client), np.array([old_place, new_place]), np.array([-share, share]))


def _saves(change: _Change, table: Floats) -> bool:
    """Return whether the change lowers the total of these costs by more than rounding."""
    terms = change.share * table[change.place, change.client]
    return bool(terms.sum() < -_LEAST_SAVING * abs(terms).sum())
