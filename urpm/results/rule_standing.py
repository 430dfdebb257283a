"""How a plan stands under the spec's rules: its values, how near their bounds, and what it breaks.

A *line* is one rule in one of its groups. A plan's *standing* is its value under one line. A
bound on loads has no stored lines, so it gets one here for each open site, and the outputs can
treat the two kinds alike.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD
from urpm.results.plan_details import PlanDetails
from urpm.results.records import Cdfs
from urpm.results.rule_records import RULE_VALUES, RuleLine

LOAD = "load"  # the figure of a line that bounds one site's expected load, with its id as the group

# A value this near to a bound is put on it, so that rounding never shows as a breach.
_NOISE = 1e-12
_SEARCH_TOLERANCE = 1e-9  # for a rule that the plan is known to keep; no search allows more


class RuleStanding(NamedTuple):
    """One plan's value under one line."""

    line: RuleLine
    value: float | None  # None if there is nothing to measure, which keeps any bound

    @property
    def margin(self) -> float:
        """How far the value is inside its nearer bound. It is negative for a value outside."""
        if self.value is None:
            return math.inf
        margins = []
        if self.line.at_least is not None:
            margins.append(self.value - self.line.at_least)
        if self.line.at_most is not None:
            margins.append(self.line.at_most - self.value)
        return min(margins, default=math.inf)

    @property
    def is_kept(self) -> bool:
        return self.margin >= 0

    def to_dict(self) -> dict[str, Any]:
        """Return the line and its value as plain data for JSON."""
        line = self.line
        return {
            "name": line.name,
            "group": line.group,
            "figure": line.figure,
            "within": line.within,
            "value": self.value,
            "at_least": line.at_least,
            "at_most": line.at_most,
        }


def rule_standings(plan: PlanDetails) -> list[RuleStanding]:
    """Return the plan's value under each line of the spec's `rules`, in their order."""
    lines = plan.setup.rules
    if not lines:
        return []
    values = plan.table.figures[RULE_VALUES][plan.row].tolist()
    return [_stand(plan, line, value) for line, value in zip(lines, values, strict=True)]


def load_standing(plan: PlanDetails, site: int) -> RuleStanding:
    """Return an open site's expected load, between its `min_load` and whatever bounds it above."""
    use = plan.site_use[site]
    line = RuleLine("", plan.layout.sites[site], LOAD, use.min_load, use.most_load)
    return _stand(plan, line, use.expected)


def breaches(plan: PlanDetails) -> list[RuleStanding]:
    """Return the standings in which the plan misses a bound of a rule that it is known to break.

    Those of the spec's `rules` come first, and then those of `min_load` and of `max_load`.
    """
    if not plan.broken_rules:
        return []
    standings = rule_standings(plan)
    uses = {plan.layout.sites[site]: use for site, use in plan.site_use.items()}
    for site_id, use in uses.items():
        line = RuleLine(MIN_LOAD, site_id, LOAD, at_least=use.min_load, at_most=None)
        standings.append(_stand(plan, line, use.expected))
    for site_id, use in uses.items():
        line = RuleLine(MAX_LOAD, site_id, LOAD, at_least=None, at_most=use.max_load)
        standings.append(_stand(plan, line, use.expected))
    return [
        standing
        for standing in standings
        if standing.line.name in plan.broken_rules and not standing.is_kept
    ]


def group_by_rule(standings: Iterable[RuleStanding]) -> dict[str, list[RuleStanding]]:
    """Return the standings of each rule, by the rule's name and in their order."""
    by_rule: dict[str, list[RuleStanding]] = {}
    for standing in standings:
        by_rule.setdefault(standing.line.name, []).append(standing)
    return by_rule


def rules_as_json(cdfs: Cdfs) -> list[dict[str, Any]]:
    """Return the JSON's `rules`: the first plan's standings, each with what its rule costs."""
    entries = []
    for standing in rule_standings(cdfs.details(0)):
        saving = cdfs.rule_costs.saving_of(standing.line.name) if cdfs.rule_costs else None
        costs = {
            "binds": saving.binds if saving else None,
            "saving": saving.saving if saving else None,
        }
        entries.append(standing.to_dict() | costs)
    return entries


def plan_without_rules_as_json(cdfs: Cdfs, *, is_best_proven: bool) -> dict[str, Any] | None:
    """Return the JSON's `without_rules`: the best plan if there were none, and each rule's cost."""
    costs = cdfs.rule_costs
    if costs is None:
        return None
    return {
        "sites": [cdfs.layout.sites[site] for site in costs.plan],
        "expected_cost": costs.expected_cost,
        "proven": costs.is_proven,
        "breaks": list(costs.broken_rules),
        "savings": [
            {
                "name": saving.name,
                "binds": saving.binds,
                "saving": saving.saving,
                "proven": saving.is_proven and (is_best_proven or not saving.seems_to_bind),
            }
            for saving in costs.savings
        ],
    }


def _stand(plan: PlanDetails, line: RuleLine, value: float) -> RuleStanding:
    """Return the plan's standing, with the value on its bound if only rounding parts the two."""
    if not math.isfinite(value):
        return RuleStanding(line, None)
    standing = RuleStanding(line, value)
    only_seems_broken = not standing.is_kept and line.name not in plan.broken_rules
    tolerance = _SEARCH_TOLERANCE if only_seems_broken else _NOISE
    for bound in (line.at_least, line.at_most):
        if bound is not None and math.isclose(value, bound, rel_tol=tolerance, abs_tol=tolerance):
            return RuleStanding(line, bound)
    return standing
