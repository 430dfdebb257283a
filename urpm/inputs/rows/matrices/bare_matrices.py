"""Matrices that lack labels: their rows have no ids, or their columns have no header.

`from: row` numbers the rows, and `header: no` the columns. The checks here keep distances from
passing for labels, and a place from having one number as a row and another as a column.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.numerals import parse_numbers
from urpm.inputs.cells.tables.cell_range import CellRange
from urpm.inputs.cells.tables.reshaping import ROW_HEADER, with_row_numbers
from urpm.inputs.cells.tables.sheet import NO_HEADER
from urpm.inputs.cells.tables.table import Table, Texts
from urpm.inputs.cells.tables.typed_columns import NumberColumn, TypedGrid
from urpm.inputs.cells.times.durations import is_duration
from urpm.inputs.rows.matrices.matrix_columns import KnownIds, ListedPlaces
from urpm.model.errors import InputError, list_some, quote


def check_bare_matrix(reader: ColumnReader, listed: ListedPlaces) -> None:
    """Refuse a matrix whose first row or column would be taken for ids, though it is distances."""
    table = reader.table
    if "header" not in table.format_keys or not len(table):
        return
    if "header" not in reader.keys and ROW_HEADER in table.added_columns:
        _check_header(reader, listed)
    if reader.keys.get("header") in NO_HEADER and "from" not in reader.keys:
        first_column = table.cells_of(0)
        if _is_length(first_column.text[0]):
            raise InputError(
                f"{first_column.show(0)} may be an id or a distance. Add `from: row` to this table "
                'in the spec if the rows have no ids, or else `from: ""`.'
            )


def numbered_if_bare_array(reader: ColumnReader, listed: ListedPlaces) -> ColumnReader:
    """Return the reader as if the spec said `from: row`, if the matrix plainly has no rows' ids.

    An array is saved with headers that count its columns, the first one too. Where that column
    holds fractions it is distances. Otherwise it is still read as the ids. Either way gets a note.
    """
    table = reader.table
    is_counted = _first_number(table.headers) is not None
    is_header_certain = "header" in reader.keys or "header" not in table.format_keys
    if "from" in reader.keys or not is_counted or not is_header_certain:
        return reader
    first_column = table.cells_of(0)
    numbers = np.fmax(*(parse_numbers(first_column, mark, inline=False) for mark in ".,"))
    holds_listed_ids = listed.clients and listed.clients.contains(first_column.text.tolist()).all()
    if holds_listed_ids or not np.isfinite(numbers).any():
        return reader
    corner = table.headers[0]
    if not (numbers[np.isfinite(numbers)] % 1).any():
        reader.log.note(
            f"{table.name}: its first column was read as the clients' ids, though its header "
            f"{corner} is numbered like the sites. If it holds distances, add `from: row` to this "
            f"table in the spec; if not, `from: {corner}`."
        )
        return reader
    reader.log.note(
        f"{table.name}: its first column was read as distances to the site {corner}, and its rows "
        "were numbered. Add `from: row` to this table in the spec to confirm it."
    )
    return replace(reader, table=with_row_numbers(table), keys=reader.keys | {"from": ROW_HEADER})


def with_rows_numbered_like_places(
    reader: ColumnReader, listed: ListedPlaces, *, transpose: bool
) -> ColumnReader:
    """Return the reader with any numbered rows counted from 0, if their listed places are.

    A square matrix that then counts its rows and its columns differently gets a note.
    """
    table = reader.table
    if table.headers[-1:] != [ROW_HEADER] or ROW_HEADER not in table.added_columns:
        return reader
    as_given = (listed.clients, listed.sites)
    row_places, column_places = as_given[::-1] if transpose else as_given
    headers = _own_headers(table)
    first_column = _first_number(headers)
    first_row = 1
    fits_from_zero = _lists(row_places, _counted_from(0, len(table)))
    if fits_from_zero and (first_column == 0 or not _lists(row_places, [str(len(table))])):
        first_row = 0
        reader = replace(reader, table=_with_rows_from_zero(table))
    is_square = len(headers) == len(table) > 1
    if is_square and first_column not in (None, first_row) and not _lists(column_places, headers):
        reader.log.note(
            f"{table.name}: its rows are numbered from {first_row} and its columns from "
            f"{first_column}, so client 1 and site 1 are different places. "
            f"{_renumbering_remedy(table, first_row)} If they are meant to differ, list the sites "
            "under `sites`."
        )
    return reader


def _with_rows_from_zero(table: Table) -> Table:
    """Return the table with 0, 1, 2 and so on in its last column."""
    numbers = NumberColumn(np.arange(float(len(table))))
    if isinstance(table.cells, TypedGrid):
        cells: Texts | TypedGrid = TypedGrid([*table.cells.columns[:-1], numbers])
    else:
        cells = np.column_stack([table.cells[:, :-1], numbers.texts()])
    return replace(table, cells=cells, how_read=f"{table.how_read}, rows numbered from 0")


def _renumbering_remedy(table: Table, first_row: int) -> str:
    """Return a sentence that says how to count a matrix's columns as its rows are counted."""
    if first_row == 0:
        return "Give the clients `id: row`, so that they count from 1 too."
    if "range" not in table.format_keys or table.separator == " " or table.rows_per_file:
        return "Number its headers from 1."
    rows = table.row_numbers
    columns = table.column_numbers[:-1]
    body = CellRange(int(rows[0]), int(columns[0]), int(rows[-1]), int(columns[-1]))
    return f'To number both from 1, give this table `header: no` and `range: "{body}"` in the spec.'


def _check_header(reader: ColumnReader, listed: ListedPlaces) -> None:
    """Refuse headers that are plainly distances, and note whole numbers that may be."""
    table = reader.table
    headers = _own_headers(table)
    filled = [header for header in headers if header]
    length_count = sum(map(_is_length, filled))
    is_counted = _first_number(headers) is not None
    if 2 * length_count <= len(filled) or is_counted or any(_lists(ids, filled) for ids in listed):
        return
    opening = f"{table.name}: its first row holds {list_some([*map(quote, filled)], 3)}, which"
    remedy = "If it has no header, add `header: no` to this table in the spec; if these are ids, "
    remedy += "give their row's number as `header`."
    if not all(map(str.isdecimal, filled)) or len(set(filled)) < len(headers):
        raise InputError(f"{opening} look like distances. {remedy}")
    reader.log.note(f"{opening} were read as ids, and not as distances. {remedy}")


def _is_length(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ""))) or (":" in cell and is_duration(cell))


def _own_headers(table: Table) -> list[str]:
    return [header for header in table.headers if header not in table.added_columns]


def _counted_from(first: int, size: int) -> list[str]:
    return [str(first + k) for k in range(size)]


def _first_number(headers: list[str]) -> int | None:
    """Return 0 or 1 if the headers count up from there, or else None."""
    return next((first for first in (0, 1) if headers == _counted_from(first, len(headers))), None)


def _lists(places: KnownIds | None, ids: list[str]) -> bool:
    return places is not None and bool(places.contains(ids).all())
