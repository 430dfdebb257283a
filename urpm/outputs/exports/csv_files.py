"""CSV: the text of any rows, and the export of the best plan with a row for each client."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from urpm.outputs.exports.data_tables import make_clients_table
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
    """Return a CSV file that gives each client's site and journey in the best plan."""
    return format_csv(make_clients_table(result)).encode()
