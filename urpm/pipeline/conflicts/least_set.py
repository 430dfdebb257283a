"""Find a least set of rules that no plan can keep together.

One rule at a time is dropped, and it stays dropped if the rest still allow no plan. What remains
conflicts, and would not without any one of its members. The distance limit and the capacities are
dropped first, so they are named only where they matter.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from urpm.model.plan_rules import NO_GROUP, SiteRule, Standard
from urpm.pipeline.context import Context
from urpm.pipeline.problem import time_budget
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.rules.attempts import Attempt, attempt_plan
from urpm.pipeline.rules.measuring import with_measured_journeys
from urpm.pipeline.rules.rulebook import Rule
from urpm.pipeline.rules.service_rules import LoadBound
from urpm.pipeline.sampling.sample import take_sample


@dataclass(frozen=True)
class Conflict:
    """Some rules that allow no plan, perhaps with the problem's distance limit and capacities."""

    problem: Problem  # which has no distance limit, if that takes no part
    rules: tuple[Rule, ...]
    has_capacities: bool  # whether they take part
    context: Context  # whose `stop` ends all the searches
    may_compile: bool
    is_least: bool = True  # False if some member could not be shown to be needed

    @property
    def limit(self) -> float | None:
        """The distance limit, if it takes part."""
        return self.problem.network.rules.max_distance

    @property
    def member_count(self) -> int:
        """How many rules and limits take part."""
        return len(self.rules) + (self.limit is not None) + self.has_capacities

    def attempt(self, rules: tuple[Rule, ...]) -> Attempt:
        """Search for a plan under these rules, in place of the conflict's own."""
        problem = self.problem.with_rulebook(self.problem.rulebook.with_rules(rules))
        capacities = problem.goal.capacities
        if capacities and not self.has_capacities:
            # Rules on service must still be able to steer the flows, or this would be stricter.
            ample = capacities._replace(capacity=np.full_like(capacities.capacity, np.inf))
            goal = replace(problem.goal, capacities=ample if problem.goal.service else None)
            problem = replace(problem, goal=goal)
        with time_budget.FURTHER_ATTEMPT.of(self.context.stop) as stop:
            attempt = attempt_plan(problem, stop, may_compile=self.may_compile)
        self.context.check_abort()
        return attempt

    def replacing(self, old: Rule, new: Rule | None) -> tuple[Rule, ...]:
        """Return the rules with one of them changed, or dropped if `new` is None."""
        return tuple(filter(None, (new if rule is old else rule for rule in self.rules)))


def name_of(rule: Rule) -> str:
    """Return what a message calls a rule."""
    return f"each site's `{rule.name}`" if isinstance(rule, LoadBound) else f'"{rule.name}"'


def find_least_set(conflict: Conflict) -> Conflict:
    """Return a least part of a conflict."""
    if conflict.limit is not None:
        conflict = _smaller_if_it_conflicts(conflict, without_limit(conflict))
    if conflict.has_capacities:
        conflict = _smaller_if_it_conflicts(conflict, replace(conflict, has_capacities=False))
    for rule in reversed(conflict.rules):  # so that, of several sets, the spec's first is named
        smaller = replace(conflict, rules=conflict.replacing(rule, None))
        conflict = _smaller_if_it_conflicts(conflict, smaller)
    return conflict


def find_groups_at_fault(conflict: Conflict) -> dict[str, list[str]]:
    """Return, by the name of each rule with `each`, some of its groups that conflict already.

    A rule is left out if it was not narrowed down at all, unless all its groups are needed.
    """
    groups_by_name = {}
    for rule in conflict.rules:
        names = _group_names(rule)
        if names == [None]:
            continue

        def still_conflicts(groups: list[int], rule: Rule = rule, now: Conflict = conflict) -> bool:
            if now.context.stop:
                return False
            return now.attempt(now.replacing(rule, _in_groups(rule, groups))).is_impossible

        groups = _least_subset(list(range(len(names))), still_conflicts)
        conflict = replace(conflict, rules=conflict.replacing(rule, _in_groups(rule, groups)))
        if len(groups) < len(names) or not conflict.context.stop:
            groups_by_name[rule.name] = [str(names[group]) for group in groups]
    return groups_by_name


def _smaller_if_it_conflicts(conflict: Conflict, smaller: Conflict) -> Conflict:
    attempt = smaller.attempt(smaller.rules)
    if attempt.is_impossible:
        return smaller
    return conflict if attempt.plan else replace(conflict, is_least=False)


def without_limit(conflict: Conflict) -> Conflict:
    """Return the same rules, for clients who may travel any distance."""
    problem = conflict.problem.without_distance_limit(conflict.problem.scenarios.count)
    if problem.rulebook.needs_journeys:
        problem, _ = with_measured_journeys(problem, take_sample(problem, conflict.context))
    return replace(conflict, problem=problem)


def _least_subset(groups: list[int], still_conflicts: Callable[[list[int]], bool]) -> list[int]:
    """Drop ever shorter runs of the groups, for as long as those that are left conflict."""
    run_length = len(groups)
    while run_length > 1:
        run_length = (run_length + 1) // 2
        for first in reversed(range(0, len(groups), run_length)):
            rest = groups[:first] + groups[first + run_length :]
            if rest and still_conflicts(rest):
                groups = rest
    return groups


def _group_names(rule: Rule) -> list[str | None]:
    if isinstance(rule, SiteRule):
        return [site_sum.group for site_sum in rule.sums]
    return list(rule.groups) if isinstance(rule, Standard) else [None]


def _in_groups(rule: Rule, groups: list[int]) -> Rule:
    """Return a rule that has `each`, as it holds in only some of its groups."""
    if isinstance(rule, SiteRule):
        return replace(rule, sums=tuple(rule.sums[group] for group in groups))
    assert isinstance(rule, Standard)
    counts = np.isin(rule.group_of_client, groups)
    return replace(rule, group_of_client=np.where(counts, rule.group_of_client, NO_GROUP))
