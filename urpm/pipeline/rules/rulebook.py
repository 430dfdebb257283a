"""A run's rules in one place: what they ask of a solver, and what they make of any plan.

A *rule on sites* depends only on which sites are open. A *rule on service* is a standard or a bound
on loads, and depends on who goes where. It can be tested only once the clients' *journeys* have
been measured, which `preparing.py` does before any search.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.network import Network
from urpm.model.plan_rules import APART, SHARE, PlanRule, SiteRule, Spacing, Standard
from urpm.pipeline.problem.goal import capacities_of
from urpm.pipeline.rules.journeys import MeasuredJourneys
from urpm.pipeline.rules.service_rules import (
    LoadBound,
    RulesOnService,
    TodaysJourneys,
    load_bounds_of,
)
from urpm.pipeline.rules.site_rules import SiteRules
from urpm.results.rule_records import RuleLine
from urpm.solvers.flows import Flows
from urpm.solvers.goal import Goal

Rule = PlanRule | LoadBound

_DIGEST_DIGITS = 16


@dataclass(frozen=True, eq=False)
class Rulebook:
    """Some rules for one network's plans, with all that has been built to test them."""

    rules: tuple[Rule, ...]  # in the spec's order, with the bounds on loads last
    on_sites: SiteRules
    on_service: RulesOnService

    @classmethod
    def of(cls, network: Network) -> "Rulebook":
        """Return all the network's rules, with no journeys measured yet."""
        no_rules = cls((), SiteRules(network, ()), RulesOnService(network, ()))
        return no_rules.with_rules([*network.plan_rules, *load_bounds_of(network)])

    def with_rules(self, rules: Iterable[Rule]) -> "Rulebook":
        """Return a rulebook of other rules, which are some of these or differ only in bounds."""
        rules = tuple(rules)
        on_sites = [rule for rule in rules if isinstance(rule, SiteRule | Spacing)]
        on_service = [rule for rule in rules if isinstance(rule, Standard | LoadBound)]
        return Rulebook(
            rules, self.on_sites.with_rules(on_sites), self.on_service.with_rules(on_service)
        )

    def without(self, dropped: Rule) -> "Rulebook":
        return self.with_rules(rule for rule in self.rules if rule is not dropped)

    def with_journeys(
        self, journeys: MeasuredJourneys | None, today: TodaysJourneys | None
    ) -> "Rulebook":
        """Return the same rules, to be tested on these journeys."""
        return replace(self, on_service=replace(self.on_service, journeys=journeys, today=today))

    @property
    def journeys(self) -> MeasuredJourneys | None:
        return self.on_service.journeys

    @property
    def needs_journeys(self) -> bool:
        """Whether there are rules on service whose journeys are still to be measured."""
        return bool(self.on_service.rules) and self.journeys is None

    def imposed_on(self, goal: Goal) -> Goal:
        """Return the goal with these rules in place of any that it has.

        Where sites have capacities, rules on service make the flows part of the plan even if every
        site could hold all the loads.
        """
        service = self.on_service.for_solver
        return replace(
            goal,
            capacities=capacities_of(self.on_sites.network, even_if_ample=service is not None),
            constraints=self.on_sites.constraints,
            service=service,
        )

    def broken_by(self, plan: Sequence[int] | Ints, flows: Flows | None = None) -> tuple[str, ...]:
        """Return the names of the rules that a plan breaks, with its flows if it has any."""
        sites = np.asarray(plan)
        broken = [*self.on_sites.broken_by(sites), *self.on_service.broken_by(sites, flows)]
        return tuple(rule.name for rule in self.rules if rule in broken)

    def values(self, rule: Rule, plan: Sequence[int] | Ints, flows: Flows | None) -> Floats:
        """Return a plan's figure in each group of a rule."""
        if isinstance(rule, SiteRule | Spacing):
            return self.on_sites.values(rule, np.asarray(plan))
        return self.on_service.values(rule, np.asarray(plan), flows)

    @property
    def checkpoint_suffix(self) -> str:
        """What tells apart the saved solves of runs whose rules allow different plans.

        A checkpoint knows the network, but a time limit can cut short the measuring of journeys.
        """
        service = self.on_service.for_solver
        if service is None or self.journeys is None:
            return ""
        measured = str(self.journeys.scenario_count).encode() + service.cap.tobytes()
        return f"-rules-{hashlib.sha256(measured).hexdigest()[:_DIGEST_DIGITS]}"


def has_rules(network: Network) -> bool:
    """Return whether the network has any `rules`, `min_load` or `max_load`."""
    return bool(network.plan_rules or load_bounds_of(network))


def rule_lines(network: Network) -> tuple[RuleLine, ...]:
    """Return a line for each of the network's `rules` in each of its groups."""
    return tuple(line for rule in network.plan_rules for line in _lines_of(rule, network))


def _lines_of(rule: PlanRule, network: Network) -> list[RuleLine]:
    if isinstance(rule, Spacing):
        return [RuleLine(rule.name, None, APART, rule.distance, None)]
    if isinstance(rule, SiteRule):
        groups = [site_sum.group for site_sum in rule.sums]
        bounds = rule.at_least, rule.at_most
        return [RuleLine(rule.name, group, rule.figure, *bounds) for group in groups]
    at_least = rule.bound if rule.figure == SHARE else None
    at_most = None if rule.figure == SHARE else rule.bound
    lines = [
        RuleLine(rule.name, group, rule.figure, at_least, at_most, rule.within)
        for group in rule.groups
    ]
    if rule.figure == SHARE or network.rules.unserved_cost is None:
        return lines
    return [
        replace(line, clients=tuple(np.flatnonzero(rule.group_of_client == group).tolist()))
        for group, line in enumerate(lines)
    ]
