"""How a plan stands under the spec's rules: its values, how near their bounds, and what it breaks.

A *line* is one rule in one of its groups. A bound on loads has no stored lines, so it gets one here
for each open site, and the outputs can treat the two kinds alike.
"""

import math
from typing import Any, NamedTuple

from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD
from urpm.results.plan_details import PlanDetails
from urpm.results.records import Cdfs
from urpm.results.rule_records import RULE_VALUES, RuleLine

LOAD = "load"  # the figure of a line that bounds one site's expected load, with its id as the group

_ROUNDING = 1e-9  # of a bound: more than the searches allow, so no kept rule counts as missed


class Standing(NamedTuple):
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
            margins.append(_difference(self.value, self.line.at_least))
        if self.line.at_most is not None:
            margins.append(_difference(self.line.at_most, self.value))
        return min(margins, default=math.inf)

    @property
    def missed_bound(self) -> float | None:
        """The bound that the value lies beyond, or None if it keeps both."""
        if self.value is None or self.margin >= 0:
            return None
        at_least = self.line.at_least
        return at_least if at_least is not None and self.value < at_least else self.line.at_most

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


def rule_standings(plan: PlanDetails) -> list[Standing]:
    """Return the plan's value under each line of the spec's `rules`, in their order."""
    lines = plan.setup.rules
    if not lines:
        return []
    values = plan.table.figures[RULE_VALUES][plan.row].tolist()
    return [
        Standing(line, value if math.isfinite(value) else None)
        for line, value in zip(lines, values, strict=True)
    ]


def load_standings(plan: PlanDetails) -> list[Standing]:
    """Return each open site's expected load under its `min_load`, and then under its `max_load`."""
    under_least = []
    under_most = []
    for site, use in plan.site_use.items():
        site_id = plan.layout.sites[site]
        if use.min_load is not None:
            line = RuleLine(MIN_LOAD, site_id, LOAD, at_least=use.min_load, at_most=None)
            under_least.append(Standing(line, use.expected))
        if use.max_load is not None:
            line = RuleLine(MAX_LOAD, site_id, LOAD, at_least=None, at_most=use.max_load)
            under_most.append(Standing(line, use.expected))
    return under_least + under_most


def standings_by_rule(plan: PlanDetails) -> dict[str, list[Standing]]:
    """Return the plan's standings under each rule and bound on loads, by the rule's name."""
    by_rule: dict[str, list[Standing]] = {}
    for standing in (*rule_standings(plan), *load_standings(plan)):
        by_rule.setdefault(standing.line.name, []).append(standing)
    return by_rule


def breaches(plan: PlanDetails) -> list[Standing]:
    """Return the standings in which the plan misses a bound of a rule that it is known to break."""
    if not plan.broken_rules:
        return []
    return [
        standing
        for standing in (*rule_standings(plan), *load_standings(plan))
        if standing.line.name in plan.broken_rules and standing.margin < 0
    ]


def rules_as_json(cdfs: Cdfs) -> list[dict[str, Any]]:
    """Return the JSON's `rules`: the first plan's standings, each with what its rule costs."""
    savings = cdfs.rule_costs.savings if cdfs.rule_costs else ()
    saving_by_name = {saving.name: saving for saving in savings}
    entries = []
    for standing in rule_standings(cdfs.details(0)):
        saving = saving_by_name.get(standing.line.name)
        costs = {
            "binds": saving.binds if saving else None,
            "saving": saving.saving if saving else None,
        }
        entries.append(standing.to_dict() | costs)
    return entries


def plan_without_rules_as_json(cdfs: Cdfs) -> dict[str, Any] | None:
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
                "proven": saving.is_proven,
            }
            for saving in costs.savings
        ],
    }


def _difference(larger: float, smaller: float) -> float:
    """Return `larger` less `smaller`, which is 0 if the two differ only by rounding."""
    return 0.0 if math.isclose(larger, smaller, rel_tol=_ROUNDING) else larger - smaller
