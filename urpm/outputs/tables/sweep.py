"""The tables of a sweep, with a row for the best plan of each number of sites or of each limit.

If the spec lists the sites that are open today, their plan has the last row of most tables.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from operator import attrgetter

from urpm.model.rules import format_limit
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.tables.spending import PARTS_TITLE
from urpm.outputs.text.names import list_names, names_missing_from
from urpm.outputs.text.numbers import format_fine_percent, format_percent
from urpm.outputs.text.quantities import ResultFormatter, choose_amount_format, choose_mean_format
from urpm.outputs.text.rule_costs import format_added_cost, list_binding_rules
from urpm.outputs.text.sweep_summary import name_choice
from urpm.results.plan_details import SiteUse
from urpm.results.ranked_plan import RankedPlan
from urpm.results.result import Result
from urpm.results.sweeps import featured_result, is_sweep_of_limits, savings_per_site


def title_for_costs(results: Sequence[Result]) -> str:
    """Return the title that the table of a sweep's costs shares with their chart."""
    return f"Cost against the {'limit' if is_sweep_of_limits(results) else 'number of sites'}"


def build_journeys_table(results: Sequence[Result]) -> TextTable:
    """Return the table of each plan's journeys, with any unserved demand and any overload."""
    first = results[0]
    plans = _plan_of_each_row(results)
    mean_format = choose_mean_format(plan.mean_distance for plan in plans)
    longest_format = choose_amount_format(plan.worst_distance or 0 for plan in plans)
    notes = ResultFormatter(first).distance_unit_notes()
    columns = _make_leading_columns(results)
    columns.append(("Mean journey", [mean_format.or_dash(plan.mean_distance) for plan in plans]))
    if first.setup.within is not None:
        shares = [format_fine_percent(plan.share_within or 0) for plan in plans]
        columns.append((f"Within {format_limit(first.setup.within)}", shares))
    columns.append(("Longest", [longest_format.or_dash(plan.worst_distance) for plan in plans]))
    if any(plan.unserved_demand for plan in plans):
        total_demand = first.layout.demand.sum()
        shares = [format_percent((plan.unserved_demand or 0) / total_demand) for plan in plans]
        columns.append(("Unserved", shares))
    layout = first.layout
    if layout.min_load is not None:
        columns.append(("Shortfall", _format_greatest(results, attrgetter("shortfall_chance"))))
        notes.append("Shortfall: the greatest chance of a load below `min_load` at any one site.")
    if layout.capacity is not None or layout.max_load is not None:
        columns.append(("Overload", _format_greatest(results, attrgetter("overload_chance"))))
        remedy = "lower `max_load`" if layout.capacity is None else "higher `capacity_level`"
        notes.append(f"Overload: the greatest chance at any one site, which a {remedy} lowers.")
    return TextTable.from_columns("What each plan means for journeys", columns, notes)


def _format_greatest(results: Sequence[Result], chance_of: Callable[[SiteUse], float]) -> list[str]:
    """Return a cell for each row's plan, with the greatest of some chance at any of its sites."""
    plans = [result.best for result in results]
    today = results[-1].today
    if today is not None:
        plans.append(today)
    return [
        format_percent(max(map(chance_of, plan.site_use.values()), default=0)) for plan in plans
    ]


def build_costs_table(results: Sequence[Result]) -> TextTable:
    """Return the table of each plan's cost, what each added site saves, and what is proven."""
    formatter = ResultFormatter(results[0])
    criterion = results[0].criterion
    plans = _plan_of_each_row(results)
    blank_for_today = [""] if results[-1].current else []  # in columns that do not apply to it
    costs = [plan.expected_cost for plan in plans]
    format_cost = formatter.cost_format_for(costs)
    notes = [formatter.cost_unit_note]
    columns = _make_leading_columns(results)
    columns.append((formatter.cost_name.capitalize(), [format_cost(cost) for cost in costs]))
    if not criterion.is_expected_cost:
        columns.append(("Score", [formatter.format_score(plan.objective) for plan in plans]))
        notes.append(f"Score: the {criterion.measure}.")
    elif formatter.varies:
        columns.append(("90% range", [formatter.format_range(plan) for plan in plans]))
    if not is_sweep_of_limits(results):
        savings = savings_per_site(results)
        cells = ["" if saving is None else format_cost(saving) for saving in savings]
        columns.append(("Saving", cells + blank_for_today))
        notes.append(
            f"Saving: the fall in {formatter.cost_name} for each site added to the row above."
        )
    if results[0].ideal and formatter.varies:
        cells = [_format_area(result) for result in results]
        columns.append(("Lost without foresight", cells + blank_for_today))
    columns.append(("Proven", [_format_proof(result) for result in results] + blank_for_today))
    return TextTable.from_columns(title_for_costs(results), columns, notes)


def _format_area(result: Result) -> str:
    """Write what the best plan loses without foresight.

    A plan that was best on every day of a history lost nothing, whatever other days may do.
    """
    best = result.plans[0]
    if result.setup.days and not best.area:
        return "0"
    return ResultFormatter(result).format_estimate(best.area or 0, best.area_se)


def _format_proof(result: Result) -> str:
    if result.status == "optimal":
        return "yes"
    return f"gap {format_percent(result.gap)}" if result.gap else "no"


def build_parts_of_plans_table(results: Sequence[Result]) -> TextTable | None:
    """Return the table of the parts of each plan's cost, if an itemised study has several."""
    names = results[0].itemised_parts
    if len(names) < 2:
        return None
    formatter = ResultFormatter(featured_result(results))
    parts_of_plans = [plan.cost_parts or {} for plan in _plan_of_each_row(results)]
    # The parts take most of the width, so a single column tells the rows apart.
    choices = [name_choice(results, result).removeprefix("a ") for result in results]
    columns: Columns = [("Plan", [*choices, "today"] if results[-1].current else choices)]
    for name in names:
        cells = [formatter.format_part(parts[name]) for parts in parts_of_plans]
        columns.append((formatter.part_heading(name), cells))
    notes = [formatter.cost_unit_note] if formatter.money_unit else []
    return TextTable.from_columns(PARTS_TITLE, columns, notes, text_columns=[0])


def build_rule_costs_table(results: Sequence[Result]) -> TextTable | None:
    """Return the table of what the rules add to each plan's cost, or None if that is not known."""
    if not any(result.rule_costs for result in results):
        return None
    formatter = ResultFormatter(results[0])
    costs = [plan.expected_cost for plan in _plan_of_each_row(results)]
    format_cost = formatter.cost_format_for(costs)
    columns = [(header, cells[: len(results)]) for header, cells in _make_leading_columns(results)]
    columns += [
        ("Cost without", [format_cost.or_dash(result.cost_without_rules) for result in results]),
        ("They add", [format_added_cost(result) for result in results]),
        ("Rules that bind", [list_binding_rules(result) for result in results]),
    ]
    notes = ["A rule binds if dropping it alone would allow a better plan."]
    if formatter.money_unit:
        notes.insert(0, formatter.cost_unit_note)
    return TextTable.from_columns(
        "What the rules add to each plan", columns, notes, [len(columns) - 1]
    )


def build_open_sites_table(results: Sequence[Result], most: int | None = None) -> TextTable:
    """Return the table of the sites that each plan opens.

    A plan of more than `most` sites is told by how it differs from the one above.
    """
    sites_of_plans = [result.layout.labels_of_sites(result.plans[0].sites) for result in results]
    cells = [list_names(sites_of_plans[0], most) or "no site"]
    for sites_above, sites in pairwise(sites_of_plans):
        cells.append(_describe_sites(sites, sites_above, most))
    today = results[-1].current
    if today:
        cells.append(list_names(results[-1].layout.labels_of_sites(today.sites), most))
    columns = [*_make_leading_columns(results), ("Open", cells)]
    return TextTable.from_columns("The best sites", columns, [], text_columns=[len(columns) - 1])


def build_overview_table(results: Sequence[Result], most_sites: int) -> TextTable:
    """Return one short table for the whole sweep: each plan's cost, mean journey and sites."""
    costs = build_costs_table(results)
    journeys = build_journeys_table(results)
    sites = build_open_sites_table(results, most_sites)
    columns = _make_leading_columns(results)
    after_leading = len(columns)  # where each of those tables has its main column
    for table in (sites, journeys, costs):
        columns.append(table.column(after_leading))
    notes = ResultFormatter(results[0]).unit_notes()
    criterion = results[0].criterion
    if not criterion.is_expected_cost:
        columns.append(costs.column(costs.headers.index("Score")))
        notes.append(f"Score: the {criterion.measure}.")
    columns.append(costs.column(costs.headers.index("Proven")))
    return TextTable.from_columns("The best plans", columns, notes, text_columns=[after_leading])


def _describe_sites(sites: Sequence[str], sites_above: Sequence[str], most: int | None) -> str:
    """List a plan's sites, or if there are more than `most`, its changes to the row above."""
    if sites == sites_above:
        return "the same as above"
    if not most or len(sites) <= most:
        return list_names(sites) or "no site"
    added = list_names(names_missing_from(sites_above, sites), most)
    dropped = list_names(names_missing_from(sites, sites_above), most)
    changes = []
    if added:
        changes.append(f"with {added}")
    if dropped:
        changes.append(f"without {dropped}")
    return f"as above, {'; '.join(changes)}"


def _plan_of_each_row(results: Sequence[Result]) -> list[RankedPlan]:
    plans = [result.plans[0] for result in results]
    today = results[-1].current
    return [*plans, today] if today else plans


def _make_leading_columns(results: Sequence[Result]) -> Columns:
    """Return the columns that tell the rows apart: any limit, and the number of sites."""
    limits = [result.setup.max_distance for result in results]
    sizes = [f"{len(plan.sites):,}" for plan in _plan_of_each_row(results)]
    has_today = results[-1].current is not None
    if None not in limits:
        cells = [format_limit(limit or 0) for limit in limits]
        return [("Limit", [*cells, "today"] if has_today else cells), ("Sites", sizes)]
    if has_today:
        sizes[-1] = f"today: {sizes[-1]}"
    return [("Sites", sizes)]
