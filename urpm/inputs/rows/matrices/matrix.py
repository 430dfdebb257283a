"""Read a labelled matrix of distances: a row for each client and a column for each site.

One column holds the clients' ids, and the headers of the others are the sites' ids. Which column
is which is decided in `matrix_columns.py`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.tables.reshaping import take_rows
from urpm.inputs.cells.tables.table import TEXT, Cells, Table, first_true
from urpm.inputs.rows.connections import Connections, PairChoice, read_connections_between
from urpm.inputs.rows.filters import RowFilter, passing_part_of_matrix
from urpm.inputs.rows.matrices.bare_matrices import (
    check_bare_matrix,
    numbered_if_bare_array,
    with_rows_numbered_like_places,
)
from urpm.inputs.rows.matrices.matrix_columns import (
    ID_HEADERS,
    ListedPlaces,
    find_distance_columns,
    find_id_column,
)
from urpm.inputs.text import as_spec_text, fold_header
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote


def read_matrix(
    reader: ColumnReader,
    transpose: bool | None,
    listed: ListedPlaces,
    filters: Sequence[RowFilter] = (),
    choose_pairs: PairChoice | None = None,
) -> Connections:
    """Return a connection for each cell of a matrix, from its row's id to its column's header.

    With `transpose` they lead from the header to the row's id. It is None if the spec does not say
    which way round the matrix is. `listed` has the spec's places, by which columns are recognised.
    `filters` pick its rows and columns, and `choose_pairs` the cells whose lengths are read.
    """
    check_bare_matrix(reader, listed)
    reader = numbered_if_bare_array(reader, listed)
    reader = with_rows_numbered_like_places(reader, listed, transpose=bool(transpose))
    id_column = find_id_column(reader, listed)
    distance_columns = find_distance_columns(reader, id_column, listed, filters)
    if filters:
        rows, distance_columns = passing_part_of_matrix(
            filters, reader.table, [id_column], distance_columns
        )
        reader = replace(reader, table=take_rows(reader.table, rows))
    table = reader.table
    columns = np.array(distance_columns, int)
    table.mark_used("from", [id_column])
    table.mark_used("length", columns.tolist())
    column_numbers = np.array(table.column_numbers)[columns]
    headers = Cells(
        np.array(table.headers, TEXT)[columns],
        lambda k: f"{table.name}, header, column {column_numbers[k]}",
    )
    _check_labels(reader, id_column, headers)
    if not len(columns) or not len(table):
        raise _not_a_matrix_error(reader)

    id_cells = Cells(table.cells[:, id_column], lambda row: table.where(row, id_column))
    row_ids = Ids.read(id_cells, inline=False)
    header_ids = Ids.read(headers, inline=False)
    row_ids.require_distinct()
    header_ids.require_distinct()
    body = _body_cells(table, columns)
    table.key_columns["from"] = table.headers[id_column]
    row_of_cell, column_of_cell = np.indices((len(table), len(columns))).reshape(2, -1)
    tail = row_ids.take(row_of_cell)
    head = replace(header_ids, any_case=True).take(column_of_cell)
    if transpose:
        tail, head = head, tail
    wanted = choose_pairs(tail, head) if choose_pairs else None
    distances = read_connections_between(
        reader, tail, head, allow_blank=True, body=body, wanted=wanted
    )
    return replace(distances, is_matrix=True, oriented=transpose is not None)


def _body_cells(table: Table, columns: Ints) -> Cells:
    """Return the cells of these columns as one sequence, row after row."""
    width = len(columns)
    filled_columns = (column for column in columns.tolist() if (table.cells[:, column] != "").any())
    is_rounded = bool(table.rounded_columns) and table.rounded_columns.issuperset(filled_columns)
    cells = table.cells[:, columns].ravel()
    return Cells(cells, lambda k: table.where(k // width, columns[k % width]), is_rounded)


def _not_a_matrix_error(reader: ColumnReader) -> InputError:
    message = (
        f"{reader.table.name}: this is not a matrix. Give a header of site ids, and under it a row "
        "for each client, its id first."
    )
    if reader.table.separator and "separator" not in reader.keys:
        message += " If the separator was misjudged, set `separator`."
    return InputError(message)


def _check_labels(reader: ColumnReader, id_column: int, headers: Cells) -> None:
    """Refuse a matrix that seems to have no labels, or lacks a site's id among its `headers`.

    If the rows' ids are numbers that could as well be distances to one more site, there is a note.
    """
    table = reader.table
    spec_locates_labels = "from" in reader.keys or "header" in reader.keys
    corner = table.headers[id_column]
    if NUMBER.fullmatch(corner.replace(",", ".")) and not spec_locates_labels:
        raise InputError(
            f"{table.name}: its first cell is the number {quote(corner)}, so it seems to have no "
            "labels. Add a header of site ids and a first column of client ids. If it has both, "
            f"add `from: {as_spec_text(corner)}` to this table in the spec; if it has only the "
            "header, `from: row`; if neither, `from: row` and `header: no`."
        )
    empty_header = first_true(headers.text == "")
    if empty_header is not None:
        verb = "correct" if "header" in reader.keys else "set"
        raise InputError(
            f"{headers.where(empty_header)}: the site's id is empty. Fill it in or delete the "
            f"column; if a title was taken for the header, {verb} `header:`."
        )
    ids_are_numbers = all(map(NUMBER.fullmatch, table.cells[:, id_column].tolist()))
    corner_may_be_site = corner and fold_header(corner) not in ID_HEADERS
    # If another table was read before this one, wrong ids would fail to match it and be reported.
    follows_another_table = bool(reader.log.used_columns)
    are_ids_unchecked = not spec_locates_labels and not follows_another_table
    if ids_are_numbers and corner_may_be_site and are_ids_unchecked:
        reader.log.note(
            f"{table.name}: the numbers under {quote(corner)} were read as the clients' ids, not "
            f"as distances. Add `from: {as_spec_text(corner)}` to this table in the spec to "
            "confirm it."
        )
