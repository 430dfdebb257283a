"""A labelled matrix: a row for each client and a column for each site."""

from dataclasses import replace

import numpy as np

from urpm.inputs.tables.columns import ColumnReader
from urpm.inputs.tables.connections import Connections, connect
from urpm.inputs.tables.ids import Ids
from urpm.inputs.tables.notation import NUMBER
from urpm.inputs.tables.table import TEXT, Cells, Table, first_true
from urpm.inputs.text import fold
from urpm.model.errors import InputError, quote

_ID_HEADERS = ("id", "from", "client", "origin", "name")


def read_matrix(reader: ColumnReader, transpose: bool | None) -> Connections:
    table = reader.table
    label = first = 1 if _has_row_numbers(table) else 0
    if "from" in reader.keys:
        table.column(reader.keys["from"], "from")
        label = table.find(reader.keys["from"]) or 0
    # One sheet may hold the clients' weights and coordinates beside their distances.
    taken = [label, *(table.find(name) for name in reader.log.used_columns.get(table.name, ()))]
    columns = np.array([k for k in range(first, len(table.headers)) if k not in taken], int)
    numbers, names = np.array(table.column_numbers)[columns], np.array(table.headers, TEXT)[columns]
    headers = Cells(names, lambda k: f"{table.name}, header, column {numbers[k]}")
    _require_labels(reader, label, headers)
    if not len(columns) or not len(table):
        raise InputError(
            f"{table.name}: this is not a matrix. Give a header of site ids, and under it a row "
            "for each client, its id first. If the separator was misjudged, set `separator`."
        )
    rows = Ids.read(Cells(table.cells[:, label], lambda k: table.where(k, label)), inline=False)
    heads = Ids.read(headers, inline=False)
    rows.require_distinct()
    heads.require_distinct()
    width, cells = len(columns), table.cells[:, columns].ravel()
    body = Cells(cells, lambda k: table.where(k // width, columns[k % width]))
    table.key_columns["from"] = table.headers[label]
    row, column = np.indices((len(table), width)).reshape(2, -1)
    tail, head = rows.take(row), replace(heads, any_case=True).take(column)
    if transpose:
        tail, head = head, tail
    found = connect(reader, tail, head, allow_blank=True, body=body)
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
            "title was taken for the header, set `header:`."
        )
    is_numeric = all(map(NUMBER.fullmatch, table.cells[:, label].tolist()))
    may_be_site = corner and fold(corner) not in _ID_HEADERS
    if is_numeric and may_be_site and not settled and not reader.log.used_columns:
        reader.log.note(
            f"{table.name}: the numbers under {quote(corner)} were read as the clients' ids, not "
            f"as distances. Add `from: {corner}` to this table in the spec to confirm it."
        )


def _has_row_numbers(table: Table) -> bool:
    """Whether the first column only counts the rows, as pandas and R write it."""
    if len(table.headers) < 3 or not len(table) or table.headers[0] not in ("", "Unnamed: 0"):
        return False
    counts = [[str(k + first) for k in range(len(table))] for first in (0, 1)]
    second = table.cells[:, 1].tolist()
    is_text = all(any(map(str.isalpha, cell)) and "(" not in cell for cell in second)
    named = not table.headers[1] or fold(table.headers[1]) in _ID_HEADERS
    holds_ids = named or (is_text and len(set(second)) == len(second))
    return holds_ids and table.cells[:, 0].tolist() in counts
