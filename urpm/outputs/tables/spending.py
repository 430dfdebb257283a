"""The tables that itemise the cost of an itemised study: by its parts, and by the open sites.

The *parts* are travel, handling, supply, opening, closing and unserved demand. A table has only
those that the spec gives rise to.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.errors import count
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.bounds import join_with_and
from urpm.outputs.text.numbers import NumberFormat, format_percent
from urpm.outputs.text.quantities import (
    ResultFormatter,
    choose_amount_format,
    choose_rate_format,
)
from urpm.results.result import Result

PARTS_TITLE = "What the cost is made of"
_PARTS_OF_SERVING = ("travel", "handling", "supply")


def build_parts_table(result: Result) -> TextTable | None:
    """Return the table of the parts of the best plan's cost, beside today's if there are any.

    There is none unless the study is itemised, or if it would only repeat the total.
    """
    formatter = ResultFormatter(result)
    names = result.itemised_parts
    best = result.plans[0]
    today = result.current
    if best.cost_parts is None or len(names) < (1 if today else 2):
        return None
    costs = [*(best.cost_parts[name] for name in names), best.expected_cost]
    columns: Columns = [
        ("Part", [*map(formatter.part_heading, names), "Total"]),
        ("The plan", [formatter.format_part(cost) for cost in costs]),
    ]
    summed_columns = [costs]
    if today and today.cost_parts:
        todays_costs = [*(today.cost_parts[name] for name in names), today.expected_cost]
        changes = list(map(_subtract, costs, todays_costs))
        columns.append(("Today", [formatter.format_part(cost) for cost in todays_costs]))
        columns.append(("Change", [_format_change(formatter, change) for change in changes]))
        summed_columns += [todays_costs, changes]
    else:
        shares = [format_percent(cost / best.expected_cost if cost else 0) for cost in costs]
        columns.append(("Share", shares))
    notes = [formatter.cost_unit_note] if formatter.money_unit else []
    if formatter.varies:
        notes.append("Each part is an expected cost.")
    if not _adds_up_as_shown(formatter, summed_columns):
        notes.append("Each figure is rounded on its own.")
    return TextTable.from_columns(PARTS_TITLE, columns, notes, text_columns=[0])


def _subtract(cost: float, todays_cost: float) -> float:
    """Return the change from today, which is 0 if the two costs differ only by rounding."""
    return 0.0 if math.isclose(cost, todays_cost) else cost - todays_cost


def _format_change(formatter: ResultFormatter, change: float) -> str:
    if not change:
        return "0"
    return ("+" if change > 0 else "−") + formatter.format_part(abs(change))


def _adds_up_as_shown(formatter: ResultFormatter, columns: list[list[float]]) -> bool:
    """Return whether the rounded figures still give each column's total, and any row's change."""
    rounded = np.round(columns, formatter.cost_format.decimals)  # [column, row]
    half_a_place = 10.0**-formatter.cost_format.decimals / 2
    misses = list(rounded[:, :-1].sum(axis=1) - rounded[:, -1])
    if len(columns) > 1:
        costs, todays_costs, changes = rounded
        misses += list(costs - todays_costs - changes)
    return bool(np.abs(misses).max() < half_a_place)


def build_site_costs_table(result: Result, most: int | None = None) -> TextTable | None:
    """Return the table of what the `most` busiest open sites cost, and where their goods come from.

    There is none unless the study has a tariff, or costs of handling or supply.
    """
    cost_by_site = result.best.serving_costs
    if not cost_by_site:
        return None
    formatter = ResultFormatter(result)
    layout = result.layout
    supply = layout.site_costs.supply
    sites = [catchment.site for catchment in result.best.catchments[:most]]
    columns: Columns = [("Site", [layout.site_labels[site] for site in sites])]
    notes = [formatter.cost_unit_note] if formatter.money_unit else []
    if supply:
        columns.append(("Supplied from", [supply.sources[supply.source[site]] for site in sites]))
        if formatter.distance_unit:
            notes.append(f"Legs are in {formatter.distance_unit}.")
        columns.append(("Leg", _format_column(supply.distance[sites], choose_amount_format)))
        columns.append(("Supply per unit", _format_column(supply.cost[sites], choose_rate_format)))
    handling = layout.site_costs.handling
    if handling is not None:
        columns.append(("Handling per unit", _format_column(handling[sites], choose_rate_format)))
    columns.append(("Serving", [formatter.format_part(cost_by_site[site]) for site in sites]))
    if layout.opening_costs is not None:
        columns.append(("Opening", list(map(formatter.format_part, layout.opening_costs[sites]))))

    if layout.site_costs.per_unit is not None:
        served_parts = [name for name in result.itemised_parts if name in _PARTS_OF_SERVING]
        notes.append(f"Serving is the {join_with_and(served_parts)} of all that a site serves.")
    else:
        notes.append("Serving is the cost of the journeys of all that a site serves.")
    hidden_count = len(cost_by_site) - len(sites)
    if hidden_count:
        notes.append(f"And {count(hidden_count, 'smaller site')}; a report or an export lists all.")
    text_columns = [0, 1] if supply else [0]
    return TextTable.from_columns("What each site costs", columns, notes, text_columns)


def _format_column(
    figures: Floats, choose_format: Callable[[Iterable[float]], NumberFormat]
) -> list[str]:
    return list(map(choose_format(figures), figures))
