"""A workbook: the summary, the sites, the clients and the ranking."""

import io
from datetime import datetime
from typing import Any

from urpm.model.errors import InputError
from urpm.outputs.exports.coordinates import coordinate_cells, for_export
from urpm.outputs.exports.rows import client_rows, site_rows, today_cells
from urpm.outputs.text.assumptions import list_assumptions
from urpm.outputs.text.findings import describe_uncertainty
from urpm.outputs.text.names import list_names
from urpm.outputs.text.quantities import ResultFormatter, choose_amount_format
from urpm.outputs.text.summary import summarise_result
from urpm.results.result import RankedPlan, Result

_MOST_ROWS, _MOST_LETTERS = 1_048_575, 32_000  # Excel's limits, under a header and in a cell
_WIDTHS = (11, 60)  # of a column, in letters
_LABEL_WIDTH, _SENTENCE_WIDTH = 22, 110
_SHARES = ("share", "share_within", "use", "overload_chance")
_UNDATED = datetime(2000, 1, 1)  # so that one result always gives the same bytes


def workbook(result: Result) -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": _UNDATED})
        _write_summary(book, _summary(result))
        for name, rows in _tables(result).items():
            if len(rows) > _MOST_ROWS:
                raise InputError(
                    f"There are {len(rows):,} {name}, and a sheet holds {_MOST_ROWS:,}. "
                    "Export to .csv or .gpkg."
                )
            _write_table(book, name, rows)
    return file.getvalue()


def _summary(result: Result) -> list[tuple[str, list[str]]]:
    brief = summarise_result(result)
    parts = [("Study", [brief.title] if brief.title else []), ("What to do", [brief.headline])]
    parts += [(verb, names) for verb, names in brief.groups]
    parts += [("What it means", brief.effects), ("How sure this is", brief.certainty)]
    parts.append(("Uncertainty", describe_uncertainty(ResultFormatter(result))))
    return parts + [(subject, list(lines)) for subject, lines in list_assumptions([result])]


def _tables(result: Result) -> dict[str, list[dict[str, Any]]]:
    layout = for_export(result.layout)
    sites = [own | coordinate_cells(layout, layout.site_xy, j) for _, j, own in site_rows(result)]
    clients = [
        own | today_cells(result, i, own) | coordinate_cells(layout, layout.client_xy, i)
        for i, _, own in client_rows(result)
    ]
    plans = [_plan_cells(result, own) for own in filter(None, [*result.plans, result.current])]
    used = [key for key in plans[0] if any(own[key] is not None for own in plans)]
    ranking = [{key: own[key] for key in used} for own in plans]
    return {"sites": sites, "clients": clients, "ranking": ranking}


def _plan_cells(result: Result, plan: RankedPlan) -> dict[str, Any]:
    varies = result.setup.varies
    figures = "mean_distance", "share_within", "worst_distance", "unserved_demand", "expected_cost"
    return {
        "rank": "today" if plan is result.current else plan.rank if plan.placed else "named",
        "sites": list_names(result.layout.labels_of_sites(plan.sites)),
        **{key: getattr(plan, key) for key in (*figures, "opening_cost")},
        "objective": None if result.criterion.is_expected_cost else plan.objective,
        "q05": plan.quantiles["0.05"] if varies else None,
        "q95": plan.quantiles["0.95"] if varies else None,
        "area": plan.area,
        "area_se": plan.area_se if varies else None,
    }


def _write_summary(book: Any, parts: list[tuple[str, list[str]]]) -> None:
    sheet, row = book.add_worksheet("summary"), 0
    sheet.set_column(0, 0, _LABEL_WIDTH, book.add_format({"bold": True, "valign": "top"}))
    sheet.set_column(1, 1, _SENTENCE_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
    for subject, lines in parts:
        for k, line in enumerate(lines):
            _write(sheet, row, 0, None if k else subject)
            _write(sheet, row, 1, line)
            row += 1


def _write_table(book: Any, name: str, rows: list[dict[str, Any]]) -> None:
    """Numbers keep every digit, and are only shown rounded."""
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    for column, key in enumerate(rows[0] if rows else ()):
        cells = [row[key] for row in rows]
        longest = max(len(own) for own in (key, *cells) if isinstance(own, str))
        looks = book.add_format({"num_format": _number_format(key, cells)})
        sheet.set_column(column, column, min(max(longest + 4, _WIDTHS[0]), _WIDTHS[1]), looks)
        sheet.write_string(0, column, key, bold)
        for row, cell in enumerate(cells, 1):
            _write(sheet, row, column, cell)
    if rows:
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows), len(rows[0]) - 1)


def _number_format(key: str, cells: list[Any]) -> str:
    numbers = [abs(own) for own in cells if isinstance(own, float)]
    if key in _SHARES:
        return "0.0%"
    shown = choose_amount_format(numbers)
    if not numbers or shown.scientific_digits or key in ("lon", "lat", "x", "y"):
        return "General"
    return f"#,##0.{'0' * shown.decimals}".removesuffix(".")


def _write(sheet: Any, row: int, column: int, cell: object) -> None:
    """Text is never taken for a formula, a number or a link."""
    if isinstance(cell, str):
        rest = " … (the sheet `sites` lists all)" if len(cell) > _MOST_LETTERS else ""
        text = cell[:_MOST_LETTERS] + rest
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
        else:
            sheet.write_string(row, column, text)
    elif cell is not None:
        sheet.write_number(row, column, cell)
