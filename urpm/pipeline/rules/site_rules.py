"""The rules on sites, as a solver's linear constraints and as figures of a plan.

A solver may have one more site than the network, the *fallback* for unserved demand. No rule
counts it, so no constraint has a term for it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.network import Network
from urpm.model.plan_rules import SiteRule, Spacing
from urpm.solvers.constraints import NO_CONSTRAINTS, SUM_ROUNDING, SiteConstraints

RuleOnSites = SiteRule | Spacing


@dataclass(frozen=True, eq=False)
class SiteRules:
    """Some rules on a network's sites. Each rule's constraints are built once, when first used."""

    network: Network
    rules: tuple[RuleOnSites, ...]
    _built: dict[RuleOnSites, SiteConstraints] = field(default_factory=dict)

    def with_rules(self, rules: Iterable[RuleOnSites]) -> "SiteRules":
        """Return these rules in place of the present ones, reusing all that has been built."""
        rules = tuple(rules)
        if rules == self.rules:
            return self
        built = {rule: self._built[rule] for rule in rules if rule in self._built}
        return replace(self, rules=rules, _built=built)

    @cached_property
    def constraints(self) -> SiteConstraints:
        """The constraints of all the rules together."""
        return _joined([self.constraints_of(rule) for rule in self.rules])

    def constraints_of(self, rule: RuleOnSites) -> SiteConstraints:
        """Return the constraints of one rule. A count or a total has one for each group."""
        if rule not in self._built:
            if isinstance(rule, Spacing):
                self._built[rule] = _keep_apart(self.network, rule)
            else:
                self._built[rule] = _bound_sums(rule)
        return self._built[rule]

    def broken_by(self, plan: Ints) -> list[RuleOnSites]:
        """Return the rules that a plan breaks."""
        return [rule for rule in self.rules if self.constraints_of(rule).broken_by(plan).any()]

    def values(self, rule: RuleOnSites, plan: Ints) -> Floats:
        """Return a plan's figure in each group of a rule. A spacing with no pair is NaN."""
        if isinstance(rule, SiteRule):
            return np.array([site_sum.value_of(plan) for site_sum in rule.sums])
        from urpm.pipeline.rules.spacing import least_spacing

        real_sites = np.unique(plan[plan < len(self.network.sites)])
        return np.array([least_spacing(self.network, rule, real_sites)], float)


def _bound_sums(rule: SiteRule) -> SiteConstraints:
    """Return a constraint for each group of the rule, with the group's base moved to the bounds."""
    at_least = -math.inf if rule.at_least is None else rule.at_least
    at_most = math.inf if rule.at_most is None else rule.at_most
    constraints = []
    for _, sites, amounts, base in rule.sums:
        # The base is a sum too, whose rounding a constraint's own margin knows nothing of.
        is_whole = not (amounts % 1).any() and not base % 1
        margin = 0.0 if is_whole else SUM_ROUNDING * abs(base)
        counts = amounts != 0
        constraints.append(
            SiteConstraints(
                start=np.array([0, counts.sum()], np.int64),
                site=sites[counts].astype(np.int64),
                coefficient=amounts[counts].astype(float),
                low=np.array([at_least - base - margin]),
                high=np.array([at_most - base + margin]),
            )
        )
    return _joined(constraints)


def _keep_apart(network: Network, spacing: Spacing) -> SiteConstraints:
    from urpm.pipeline.rules.spacing import spacing_constraints

    matrix, high = spacing_constraints(network, spacing)
    return SiteConstraints.from_matrix(matrix, -math.inf, high)


def _joined(parts: list[SiteConstraints]) -> SiteConstraints:
    """Return the constraints of all the parts, in their order."""
    if len(parts) <= 1:
        return parts[0] if parts else NO_CONSTRAINTS
    _, site, coefficient, low, high = map(np.concatenate, zip(*parts, strict=True))
    term_counts = np.concatenate([np.diff(part.start) for part in parts])
    start = np.append(0, np.cumsum(term_counts)).astype(np.int64)
    return SiteConstraints(start, site, coefficient, low, high)
