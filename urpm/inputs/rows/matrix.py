"""A labelled matrix: a row for each client and a column for each site."""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.table import TEXT, Cells, first_true
from urpm.inputs.rows.connections import Connections, read_connections_between
from urpm.inputs.rows.matrix_columns import ID_HEADERS, ListedPlaces, distance_columns, id_column
from urpm.inputs.text import as_spec_text, fold_header
from urpm.model.errors import InputError, quote


def read_matrix(reader: ColumnReader, transpose: bool | None, lists: ListedPlaces) -> Connections:
    table = reader.table
    label = id_column(reader, lists)
    columns = np.array(distance_columns(reader, label, lists), int)
    table.mark_used("from", [label])
    table.mark_used("length", columns.tolist())
    numbers, names = np.array(table.column_numbers)[columns], np.array(table.headers, TEXT)[columns]
    headers = Cells(names, lambda k: f"{table.name}, header, column {numbers[k]}")
    _require_labels(reader, label, headers)
    if not len(columns) or not len(table):
        may_split = table.separator and "separator" not in reader.keys
        raise InputError(
            f"{table.name}: this is not a matrix. Give a header of site ids, and under it a row "
            "for each client, its id first."
            + (" If the separator was misjudged, set `separator`." if may_split else "")
        )
    rows = Ids.read(Cells(table.cells[:, label], lambda k: table.where(k, label)), inline=False)
    heads = Ids.read(headers, inline=False)
    rows.require_distinct()
    heads.require_distinct()
    width, cells = len(columns), table.cells[:, columns].ravel()
    filled = (k for k in columns.tolist() if (table.cells[:, k] != "").any())
    shown_whole = bool(table.rounded_columns) and table.rounded_columns.issuperset(filled)
    body = Cells(cells, lambda k: table.where(k // width, columns[k % width]), shown_whole)
    table.key_columns["from"] = table.headers[label]
    row, column = np.indices((len(table), width)).reshape(2, -1)
    tail, head = rows.take(row), replace(heads, any_case=True).take(column)
    if transpose:
        tail, head = head, tail
    found = read_connections_between(reader, tail, head, allow_blank=True, body=body)
    return replace(found, is_matrix=True, oriented=transpose is not None)


def _require_labels(reader: ColumnReader, label: int, headers: Cells) -> None:
    table, settled = reader.table, reader.keys.keys() & {"from", "header"}
    corner = table.headers[label]
    if NUMBER.fullmatch(corner.replace(",", ".")) and not settled:
        raise InputError(
            f"{table.name}: its first cell is the number {quote(corner)}, so it seems to have no "
            "labels. Add a header of site ids and a first column of client ids; if it has them, "
            "give the header's row as `header:` in the spec."
        )
    if (k := first_true(headers.text == "")) is not None:
        raise InputError(
            f"{headers.where(k)}: the site's id is empty. Fill it in or delete the column; if a "
            f"title was taken for the header, {'correct' if 'header' in settled else 'set'} "
            "`header:`."
        )
    is_numeric = all(map(NUMBER.fullmatch, table.cells[:, label].tolist()))
    may_be_site = corner and fold_header(corner) not in ID_HEADERS
    if is_numeric and may_be_site and not settled and not reader.log.used_columns:
        reader.log.note(
            f"{table.name}: the numbers under {quote(corner)} were read as the clients' ids, not "
            f"as distances. Add `from: {as_spec_text(corner)}` to this table in the spec to "
            "confirm it."
        )
