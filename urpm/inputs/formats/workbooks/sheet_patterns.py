"""Make one table of the sheets that a pattern such as `sheet: "Depot *"` matches.

A workbook often has a sheet of notes beside its tables, and `*` matches that too. A sheet that is
nothing like the others is therefore left out, but never without a note.
"""

from dataclasses import replace
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.tables.reshaping import with_added_column
from urpm.inputs.cells.tables.sheet import SHEET_COLUMN, Sheet
from urpm.inputs.cells.tables.stacking import stack_tables
from urpm.inputs.cells.tables.table import Table
from urpm.inputs.cells.tables.typed_columns import TEXT, CodedColumn
from urpm.inputs.formats.reader import ReadRequest
from urpm.inputs.text import fold_header, tidy_name
from urpm.model.errors import count, list_some, quote

WILDCARDS = "*?["  # Excel allows none of these in the name of a sheet


class MatchedSheet(NamedTuple):
    """A sheet whose title matches the pattern."""

    title: str
    top_rows: Sheet  # as far down as a header may be
    is_hidden: bool


def matching_titles(titles: list[str], pattern: str) -> list[str]:
    """Return the titles that match a pattern, in any case."""
    folded_pattern = tidy_name(pattern).casefold()
    return [title for title in titles if fnmatchcase(tidy_name(title).casefold(), folded_pattern)]


def pick_table_sheets(sheets: list[MatchedSheet], request: ReadRequest) -> list[str]:
    """Return the titles of the sheets to stack, of which there is at least one.

    Empty sheets are passed over. A sheet with half of the others' headers is kept, since it may be
    a table with a misspelt header, which is then an error.
    """
    filled = [sheet for sheet in sheets if len(sheet.top_rows.cells)] or sheets[:1]
    header_rows = [sheet.top_rows.find_header(request.hint) for sheet in filled]
    found_headers = [
        set(map(fold_header, sheet.top_rows.cells[row].tolist())) - {""}
        for sheet, row in zip(filled, header_rows, strict=True)
        if row is not None
    ]
    picked = []
    for sheet, row in zip(filled, header_rows, strict=True):
        where = f"{request.path}, sheet {quote(sheet.title)}"
        if row is None and found_headers and not _has_half_of(sheet.top_rows, found_headers[0]):
            request.log.note(
                f"{where} was left out, since it lacks the header of the other sheets. If it is "
                "part of the table, give it that header; if not, narrow the pattern under `sheet`."
            )
            continue
        if sheet.is_hidden:
            request.log.note(
                f"{where} is hidden, but counted like the others. Delete it if it should not "
                "count, or else unhide it."
            )
        picked.append(sheet.title)
    return picked


def stack_sheets(table_by_title: dict[str, Table], request: ReadRequest) -> Table:
    """Return one table of these sheets' rows, with the column `sheet` unless they have their own.

    A matrix would take that column for a site, so it gains it only if its rows' ids are there.
    """
    hint = request.hint
    titles = list(table_by_title)
    tables = list(table_by_title.values())
    name = hint.name_table(f"{request.path}, sheets {quote(request.keys['sheet'])}")
    how_read = (
        f"{count(len(titles), 'sheet')} ({list_some(titles)}), the first {tables[0].how_read}"
    )
    stack = replace(stack_tables(name, tables), how_read=how_read)
    for table in tables:
        if len(stack) and not len(table):
            request.log.note(
                f"{table.name} has no rows under its header. Add them, or delete the sheet."
            )
    if hint.is_for_matrix and fold_header(hint.label or "") != SHEET_COLUMN:
        return stack
    if SHEET_COLUMN in map(fold_header, stack.headers):
        request.log.note(
            f"{name}: the table has its own column `sheet`, so that does not hold the sheets' "
            "names. Rename it if you need those."
        )
        return stack
    sheet_of_row = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    names = np.array([title.strip() for title in titles], TEXT)
    return with_added_column(stack, SHEET_COLUMN, CodedColumn(names, sheet_of_row))


def _has_half_of(top_rows: Sheet, headers: set[str]) -> bool:
    """Tell whether some row has at least half of these folded headers."""
    rows = top_rows.cells.tolist()
    return any(2 * len(headers.intersection(map(fold_header, row))) >= len(headers) for row in rows)
