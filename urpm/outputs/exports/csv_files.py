"""CSV: the text of any rows, and the export of the best plan with a row for each client."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from urpm.outputs.exports.coordinates import convert_degrees_to_wgs84, coordinate_cells
from urpm.outputs.exports.rows import capacity_cells, list_client_rows, today_cells
from urpm.results.result import Result

_FORMULA_START = re.compile(r"[=+\-@\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def format_csv(rows: Sequence[dict[str, Any]]) -> str:
    """Return the CSV text of rows that share their keys, which become the header."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows([_escape_formula(cell) for cell in row.values()] for row in rows)
    return text.getvalue()


def _escape_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    looks_like_formula = isinstance(cell, str) and _FORMULA_START.match(cell)
    if looks_like_formula and not _NEGATIVE_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def export_csv(result: Result) -> bytes:
    """Return a CSV file that gives each client's site and journey in the best plan.

    Programs rely on a row for every listed vertex of a graph, so even a junction without demand
    has one. A client that is split among sites has a row for each of them.
    """
    layout = convert_degrees_to_wgs84(result.layout)
    use_by_site = result.best.site_use
    csv_rows = []
    for row in list_client_rows(result, with_junctions=True):
        cells = row.cells | coordinate_cells(layout, layout.client_xy, row.client)
        if layout.capacity is not None:
            site_cells = capacity_cells(use_by_site.get(row.site))
            cells |= {f"site_{header}": cell for header, cell in site_cells.items()}
        csv_rows.append(cells | today_cells(result, row.client, cells))
    return format_csv(csv_rows).encode()
