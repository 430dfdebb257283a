"""The tables on the spec's rules: how the best plan keeps them, and how other plans break them.

A rule with `each` holds in several *groups*, and has a row for each. Its *tightest* groups are
those whose values lie nearest to a bound, or farthest beyond one.
"""

from urpm.model.errors import count
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.bounds import DISTANCE_FIGURES, choose_value_format, describe_bounds
from urpm.outputs.text.names import list_names
from urpm.outputs.text.quantities import ResultFormatter
from urpm.outputs.text.rule_costs import format_saving
from urpm.results.ranked_plan import RankedPlan
from urpm.results.result import Result
from urpm.results.rule_standing import LOAD, RuleStanding, breaches, group_by_rule, rule_standings

_MOST_SITE_NAMES = 6  # in a title that says which named plan a table is of


def build_rules_table(result: Result, most_groups: int | None = None) -> TextTable | None:
    """Return the table of the best plan's values against the bounds, or None without `rules`.

    A rule with more than `most_groups` groups shows only that many, the tightest first.
    """
    standings = rule_standings(result.best)
    if not standings:
        return None
    formatter = ResultFormatter(result)
    columns, hidden_count = _make_standing_columns(result, standings, most_groups)
    notes = _unit_notes(formatter, standings)
    if result.rule_costs:
        columns.append(("Saving", _make_saving_cells(formatter, standings, most_groups)))
        any_size = " and the number of sites is chosen anew" if result.setup.p is None else ""
        unit = f" ({formatter.money_unit})" if formatter.money_unit else ""
        notes.append(
            f"Saving: the fall in {formatter.cost_name}{unit} if only that rule is "
            f"dropped{any_size}."
        )
    if hidden_count:
        notes.append(
            f"These are the tightest groups; a report or an export has {hidden_count:,} more."
        )
    return _make_table("How the plan keeps the rules", columns, notes)


def build_breach_tables(
    result: Result, most_groups: int | None = None, most_plans: int | None = None
) -> list[TextTable]:
    """Return a table of the bounds that today's plan misses, and one for each such named plan."""
    plans = [result.current] if result.current else []
    plans += [plan for plan in result.plans if not _has_todays_sites(result, plan)]
    tables = []
    for plan in plans:
        missed = breaches(result.details_of(plan)) if plan.breaks else []
        if missed:
            tables.append(_build_breach_table(result, plan, missed, most_groups))
    shown = tables[:most_plans]
    if len(shown) < len(tables):
        others = count(len(tables) - len(shown), "more plan")
        caption = f"{shown[-1].caption} A report has such a table for {others}."
        shown[-1] = shown[-1]._replace(caption=caption.strip())
    return shown


def _build_breach_table(
    result: Result, plan: RankedPlan, missed: list[RuleStanding], most_groups: int | None
) -> TextTable:
    columns, hidden_count = _make_standing_columns(result, missed, most_groups)
    notes = _unit_notes(ResultFormatter(result), missed)
    if hidden_count:
        notes.append(f"These are the greatest misses; a report has {hidden_count:,} more.")
    subject = "today's plan"
    if plan is not result.current:
        sites = list_names(result.layout.labels_of_sites(plan.sites), _MOST_SITE_NAMES)
        subject = f"the named plan ({sites})"
    return _make_table(f"Where {subject} breaks the rules", columns, notes)


def _has_todays_sites(result: Result, plan: RankedPlan) -> bool:
    return result.current is not None and plan.sites == result.current.sites


def _make_standing_columns(
    result: Result, standings: list[RuleStanding], most_groups: int | None
) -> tuple[Columns, int]:
    """Return the columns of one plan's standings, and how many of those they leave out."""
    names = []
    groups = []
    values = []
    bounds = []
    for name, of_rule in group_by_rule(standings).items():
        shown = _tightest(of_rule, most_groups)
        format_value = choose_value_format(of_rule)
        names += _in_first_row(name, len(shown))
        groups += [_name_group(result, standing) for standing in shown]
        values += [format_value(standing.value) for standing in shown]
        bounds += [describe_bounds(standing.line) for standing in shown]
    columns = [("Rule", names), ("Where", groups), ("Value", values), ("Allowed", bounds)]
    return columns, len(standings) - len(names)


def _make_saving_cells(
    formatter: ResultFormatter, standings: list[RuleStanding], most_groups: int | None
) -> list[str]:
    """Return what dropping each rule would save, in the first of that rule's rows."""
    rule_costs = formatter.result.rule_costs
    assert rule_costs is not None
    cells = []
    for name, of_rule in group_by_rule(standings).items():
        saving = format_saving(formatter, rule_costs.saving_of(name))
        cells += _in_first_row(saving, len(of_rule[:most_groups]))
    return cells


def _tightest(standings: list[RuleStanding], most: int | None) -> list[RuleStanding]:
    """Return all of a rule's standings in their own order, or the `most` tightest if fewer."""
    if most is None or len(standings) <= most:
        return standings
    return sorted(standings, key=lambda standing: standing.margin)[:most]


def _in_first_row(text: str, row_count: int) -> list[str]:
    return [text] + [""] * (row_count - 1)


def _name_group(result: Result, standing: RuleStanding) -> str:
    group = standing.line.group or ""
    return result.layout.labels_of_sites([group])[0] if standing.line.figure == LOAD else group


def _unit_notes(formatter: ResultFormatter, standings: list[RuleStanding]) -> list[str]:
    has_distances = any(standing.line.figure in DISTANCE_FIGURES for standing in standings)
    if has_distances and formatter.distance_unit:
        return [f"Distances are in {formatter.distance_unit}."]
    return []


def _make_table(title: str, columns: Columns, notes: list[str]) -> TextTable:
    """Return a table of standings, without the column of groups if that is blank."""
    names, groups, *figures = columns
    _, group_cells = groups
    text_columns = [names, groups] if any(group_cells) else [names]
    return TextTable.from_columns(title, [*text_columns, *figures], notes, range(len(text_columns)))
