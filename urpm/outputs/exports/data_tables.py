"""The data tables of an answer, which `to_frames` gives and `export --table` writes.

A *data table* is a list of rows that all have the same headers, with ids as text and figures as
numbers. There is at least one row. An answer's view lists its tables by name, each as a function,
so that only those that are asked for are made.
"""

from collections.abc import Callable, Iterable

import numpy as np

from urpm.model.arrays import Floats
from urpm.outputs.exports.coordinates import convert_degrees_to_wgs84, coordinate_cells
from urpm.outputs.exports.rows import (
    Cells,
    list_client_rows,
    list_site_rows,
    load_cells,
    today_cells,
)
from urpm.results.result import Result
from urpm.results.rule_standing import rule_standings

DataTables = dict[str, Callable[[], list[Cells]]]

TEXT_HEADERS = frozenset(
    {
        "breaks", "client", "client_name", "current_site", "curve", "group", "site", "site_name",
        "sites", "status",
    }
)  # fmt: skip
"""The columns that hold text, which cannot be told from their cells if all of those are blank."""

FLAG_HEADERS = frozenset({"binds"})
"""The columns of flags that may be blank throughout."""

_MOST_CURVE_POINTS = 1024  # finer than any chart shows, and it keeps the table small


def make_sites_table(result: Result) -> list[Cells]:
    """Return a row for each site, with what the best plan does with it and its coordinates."""
    layout = convert_degrees_to_wgs84(result.layout)
    return [
        row.cells | coordinate_cells(layout, layout.site_xy, row.site)
        for row in list_site_rows(result)
    ]


def make_clients_table(result: Result) -> list[Cells]:
    """Return a row for each client, with its site and its journey in the best plan.

    Programs rely on a row for every listed vertex of a graph, so even a junction without demand
    has one. A client that is split among sites has a row for each of them.
    """
    layout = convert_degrees_to_wgs84(result.layout)
    use_by_site = result.best.site_use
    rows = []
    for row in list_client_rows(result, with_junctions=True):
        cells = row.cells | coordinate_cells(layout, layout.client_xy, row.client)
        if layout.measures_loads:
            site_cells = load_cells(layout, use_by_site.get(row.site))
            cells |= {f"site_{header}": cell for header, cell in site_cells.items()}
        rows.append(cells | today_cells(result, row.client, cells))
    return rows


def make_curves_table(result: Result, most_plans: int | None = None) -> list[Cells]:
    """Return points on the chance distributions of any ideal, of the plans and of today's sites."""
    rows = _curve_rows("ideal", None, result.ideal.costs) if result.ideal else []
    for plan, costs in zip(result.plans[:most_plans], result.cdfs.all_costs, strict=False):
        rows += _curve_rows(f"plan {plan.rank}", None if plan.breaks else plan.rank, costs)
    if result.today:
        rows += _curve_rows("today", None, result.today.table.costs[result.today.row])
    return rows


def make_rules_table(result: Result) -> list[Cells]:
    """Return a row for each rule and group, as the JSON has it, with today's value if any."""
    if result.today is None:
        return result.rules
    return [
        row | {"current_value": standing.value}
        for row, standing in zip(result.rules, rule_standings(result.today), strict=True)
    ]


def make_costs_table(result: Result) -> list[Cells]:
    """Return a row for each part of the best plan's cost, with today's and the change if any."""
    parts = result.plans[0].cost_parts or {}
    todays_parts = result.current.cost_parts if result.current else None
    rows = []
    for name in result.itemised_parts:
        row: Cells = {"part": name, "cost": parts[name]}
        if todays_parts:
            row["current_cost"] = todays_parts[name]
            row["cost_change"] = parts[name] - todays_parts[name]
        rows.append(row)
    return rows


def stack_data_tables(labelled_tables: Iterable[tuple[Cells, list[Cells]]]) -> list[Cells]:
    """Return several tables as one. Each comes with the cells that are to lead all its rows."""
    rows = [label | row for label, table in labelled_tables for row in table]
    blank_row = dict.fromkeys(header for row in rows for header in row)
    return [blank_row | row for row in rows]


def _curve_rows(name: str, rank: int | None, scenario_costs: Floats) -> list[Cells]:
    """Return the distinct costs in rising order, each with the share of scenarios up to it.

    Of very many scenarios, some are picked at even steps of chance, the dearest among them. Each
    point still lies exactly on the curve.
    """
    ordered = np.sort(scenario_costs)
    point_count = min(len(ordered), _MOST_CURVE_POINTS)
    picked = np.arange(1, point_count + 1) * len(ordered) // point_count - 1
    costs = np.unique(ordered[picked])
    chances = np.searchsorted(ordered, costs, side="right") / len(ordered)
    return [
        {"curve": name, "rank": rank, "cost": cost, "chance": chance}
        for cost, chance in zip(costs.tolist(), chances.tolist(), strict=True)
    ]
