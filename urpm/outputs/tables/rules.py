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
from urpm.results.plan_table import TODAY
from urpm.results.result import RankedPlan, Result
from urpm.results.rule_standing import LOAD, Standing, breaches, group_by_rule, rule_standings

_MOST_SITE_NAMES = 6  # that say which named plan a row is of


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
        notes.append(f"Saving: the fall in {formatter.cost_name} if only that rule were dropped.")
    if hidden_count:
        notes.append(
            f"These are the tightest groups; a report or an export has {hidden_count:,} more."
        )
    return _make_table("How the plan keeps the rules", columns, notes, name_count=2)


def build_breaches_table(result: Result, most_groups: int | None = None) -> TextTable | None:
    """Return the table of the bounds that today's plan and the named ones miss, if any do."""
    plans = [result.current, *result.plans] if result.current else result.plans
    columns: Columns = []
    all_missed = []
    hidden_count = 0
    for plan in plans:
        missed = breaches(result.details_of(plan)) if plan.breaks else []
        if not missed:
            continue
        plan_columns, hidden = _make_standing_columns(result, missed, most_groups)
        row_count = len(plan_columns[0][1])
        plan_columns.insert(0, ("Plan", _in_first_row(_name_plan(result, plan), row_count)))
        columns = _append_rows(columns, plan_columns)
        all_missed += missed
        hidden_count += hidden
    if not columns:
        return None
    notes = _unit_notes(ResultFormatter(result), all_missed)
    if hidden_count:
        notes.append(
            f"And {count(hidden_count, 'smaller miss', 'smaller misses')}; a report lists all."
        )
    return _make_table("Where other plans break the rules", columns, notes, name_count=3)


def _make_standing_columns(
    result: Result, standings: list[Standing], most_groups: int | None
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
    formatter: ResultFormatter, standings: list[Standing], most_groups: int | None
) -> list[str]:
    """Return what dropping each rule would save, in the first of that rule's rows."""
    rule_costs = formatter.result.rule_costs
    assert rule_costs is not None
    cells = []
    for name, of_rule in group_by_rule(standings).items():
        saving = format_saving(formatter, rule_costs.saving_of(name))
        cells += _in_first_row(saving, len(of_rule[:most_groups]))
    return cells


def _tightest(standings: list[Standing], most: int | None) -> list[Standing]:
    """Return all of a rule's standings in their own order, or the `most` tightest if fewer."""
    if most is None or len(standings) <= most:
        return standings
    return sorted(standings, key=lambda standing: standing.margin)[:most]


def _in_first_row(text: str, row_count: int) -> list[str]:
    return [text] + [""] * (row_count - 1)


def _name_group(result: Result, standing: Standing) -> str:
    group = standing.line.group or ""
    return result.layout.labels_of_sites([group])[0] if standing.line.figure == LOAD else group


def _name_plan(result: Result, plan: RankedPlan) -> str:
    if plan is result.current:
        return TODAY
    return list_names(result.layout.labels_of_sites(plan.sites), _MOST_SITE_NAMES)


def _append_rows(above: Columns, below: Columns) -> Columns:
    if not above:
        return below
    return [
        (header, upper_cells + lower_cells)
        for (header, upper_cells), (_, lower_cells) in zip(above, below, strict=True)
    ]


def _unit_notes(formatter: ResultFormatter, standings: list[Standing]) -> list[str]:
    has_distances = any(standing.line.figure in DISTANCE_FIGURES for standing in standings)
    if has_distances and formatter.distance_unit:
        return [f"Distances are in {formatter.distance_unit}."]
    return []


def _make_table(title: str, columns: Columns, notes: list[str], name_count: int) -> TextTable:
    """Return a table without any blank column. The first `name_count` columns hold names."""
    name_columns = [column for column in columns[:name_count] if any(column[1])]
    all_columns = [*name_columns, *columns[name_count:]]
    return TextTable.from_columns(title, all_columns, notes, range(len(name_columns)))
