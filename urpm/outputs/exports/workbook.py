"""The best plan as an Excel workbook: its summary, any costs, sites, clients, ranking and rules.

`book` and `sheet` are objects of the library XlsxWriter.
"""

import io
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from urpm.model.errors import InputError
from urpm.outputs.exports.coordinates import convert_degrees_to_wgs84, coordinate_cells
from urpm.outputs.exports.data_tables import make_costs_table, make_rules_table, make_sites_table
from urpm.outputs.exports.rows import (
    Cells,
    breaks_cell,
    cost_part_cells,
    list_client_rows,
    today_cells,
)
from urpm.outputs.text.assumptions import list_assumptions
from urpm.outputs.text.currency import Currency
from urpm.outputs.text.findings import describe_uncertainty
from urpm.outputs.text.names import list_names
from urpm.outputs.text.quantities import ResultFormatter, choose_amount_format, choose_rate_format
from urpm.outputs.text.summary import summarise_result
from urpm.results.ranked_plan import RankedPlan
from urpm.results.result import Result

# Excel's limits: the rows under a header, and a little under the letters in a cell.
_MOST_ROWS = 1_048_575
_MOST_LETTERS = 32_000

# The widths of columns, in letters.
_LEAST_WIDTH = 11
_GREATEST_WIDTH = 60
_COLUMN_PADDING = 4  # which leaves room for the button of the header's filter
_SUBJECT_WIDTH = 22
_SENTENCE_WIDTH = 110

_SHARE_COLUMNS = ("share", "share_within", "use", "overload_chance", "shortfall_chance")
# Coordinates need all their digits, and a rule's figures are of another kind in each row.
_UNROUNDED_COLUMNS = ("lon", "lat", "x", "y", "value", "current_value", "at_least", "at_most")
_MONEY_COLUMN = re.compile(r"(\w+_)?cost|cost_\w+|q05|q95|area|area_se|saving")
_CREATION_DATE = datetime(2000, 1, 1)  # so that one result always gives the same bytes

_Topic = tuple[str, Sequence[str]]  # a subject of the summary, and its lines


def export_workbook(result: Result) -> bytes:
    """Return the bytes of an .xlsx file, or raise an `InputError` if a sheet would be too long."""
    import xlsxwriter

    formatter = ResultFormatter(result)
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATION_DATE})
        _write_summary(book, _list_topics(result))
        for sheet_name, rows in _make_tables(result).items():
            if len(rows) > _MOST_ROWS:
                raise InputError(
                    f"There are {len(rows):,} {sheet_name}, and a sheet holds {_MOST_ROWS:,}. "
                    "Export to .csv or .gpkg."
                )
            _write_table(book, sheet_name, rows, formatter)
    return file.getvalue()


def _list_topics(result: Result) -> list[_Topic]:
    """Return the subjects of the summary sheet, each with the same lines as in the report."""
    summary = summarise_result(result)
    return [
        ("Study", [summary.title] if summary.title else []),
        ("What to do", [summary.headline]),
        *summary.groups,
        ("What it means", summary.effects),
        ("What the rules cost", summary.rules),
        ("How sure this is", summary.certainty),
        ("Uncertainty", describe_uncertainty(ResultFormatter(result))),
        *list_assumptions([result]),
    ]


def _make_tables(result: Result) -> dict[str, list[Cells]]:
    """Return the rows of each sheet but the summary, by the sheet's name."""
    layout = convert_degrees_to_wgs84(result.layout)
    clients = [
        row.cells
        | today_cells(result, row.client, row.cells)
        | coordinate_cells(layout, layout.client_xy, row.client)
        for row in list_client_rows(result)
    ]
    tables = {"costs": _make_costs(result)} if result.itemised_parts else {}
    tables |= {
        "sites": make_sites_table(result),
        "clients": clients,
        "ranking": _make_ranking(result),
    }
    if result.setup.rules:
        tables["rules"] = make_rules_table(result)
    return tables


def _make_costs(result: Result) -> list[Cells]:
    """Return a row for each part of the cost, and then one of the totals."""
    rows = make_costs_table(result)
    totals = {header: sum(row[header] for row in rows) for header in rows[0] if header != "part"}
    return [*rows, {"part": "total", **totals}]


def _make_ranking(result: Result) -> list[Cells]:
    """Return a row for each plan and then for today's, without the columns that are all blank."""
    plans = [*result.plans, result.current] if result.current else result.plans
    rows = [_plan_cells(result, plan) for plan in plans]
    headers = [header for header in rows[0] if any(row[header] is not None for row in rows)]
    return [{header: row[header] for header in headers} for row in rows]


def _plan_cells(result: Result, plan: RankedPlan) -> Cells:
    varies = result.setup.varies
    rank = plan.rank if plan.placed else "named"
    return {
        "rank": "today" if plan is result.current else rank,
        "sites": list_names(result.layout.labels_of_sites(plan.sites)),
        "mean_distance": plan.mean_distance,
        "share_within": plan.share_within,
        "worst_distance": plan.worst_distance,
        "unserved_demand": plan.unserved_demand,
        "expected_cost": plan.expected_cost,
        "opening_cost": plan.opening_cost,
        "objective": None if result.criterion.is_expected_cost else plan.objective,
        "q05": plan.quantiles["0.05"] if varies else None,
        "q95": plan.quantiles["0.95"] if varies else None,
        "area": plan.area,
        "area_se": plan.area_se if varies else None,
        "breaks": breaks_cell(plan),
        **cost_part_cells(result, plan),
    }


def _write_summary(book: Any, topics: list[_Topic]) -> None:
    """Add the summary sheet, with a row for each line and each subject beside its first line."""
    sheet = book.add_worksheet("summary")
    sheet.set_column(0, 0, _SUBJECT_WIDTH, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, _SENTENCE_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
    row = 0
    for subject, lines in topics:
        if lines:
            _write_cell(sheet, row, 0, subject)
        for line in lines:
            _write_cell(sheet, row, 1, line)
            row += 1


def _write_table(book: Any, sheet_name: str, rows: list[Cells], formatter: ResultFormatter) -> None:
    """Add a sheet with a frozen header and a filter. Numbers keep every digit, but show rounded."""
    sheet = book.add_worksheet(sheet_name)
    bold = book.add_format({"bold": True})
    if not rows:
        return
    for column, header in enumerate(rows[0]):
        cells = [row[header] for row in rows]
        longest_text = max(len(cell) for cell in (header, *cells) if isinstance(cell, str))
        width = min(max(longest_text + _COLUMN_PADDING, _LEAST_WIDTH), _GREATEST_WIDTH)
        is_money = formatter.money_unit and _MONEY_COLUMN.fullmatch(header)
        money = formatter.money if is_money else None
        cell_format = book.add_format({"num_format": _choose_number_format(header, cells, money)})
        sheet.set_column(column, column, width, cell_format)
        sheet.write_string(0, column, header, bold)
        for row_number, cell in enumerate(cells, start=1):
            _write_cell(sheet, row_number, column, cell)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows), len(rows[0]) - 1)


def _choose_number_format(header: str, cells: list[Any], money: Currency | None) -> str:
    """Return Excel's code for how to show a column's numbers, such as '#,##0.00'.

    A column of `money` shows its sign, which is only ever capitals and a currency symbol.
    """
    if header in _SHARE_COLUMNS:
        return "0.0%"
    numbers = [abs(cell) for cell in cells if isinstance(cell, float)]
    number_format = choose_amount_format(numbers)
    if not numbers or number_format.scientific_digits or header in _UNROUNDED_COLUMNS:
        return "General"
    if money is not None:
        number_format = choose_rate_format(numbers)
    sign = f'"{money.sign}"' if money and money.sign else ""
    return f"{sign}#,##0.{'0' * number_format.decimals}".removesuffix(".")


def _write_cell(sheet: Any, row: int, column: int, cell: object) -> None:
    """Write a flag, a number, or a text that is never taken for a formula, a number or a link."""
    if cell is None:
        return
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
        return
    if not isinstance(cell, str):
        sheet.write_number(row, column, cell)
        return
    text = cell
    if len(text) > _MOST_LETTERS:  # only a plan's list of sites can be this long
        text = f"{text[:_MOST_LETTERS]} … (the sheet `sites` lists all)"
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)
