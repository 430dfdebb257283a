"""A labelled matrix: a row for each client and a column for each site."""

from dataclasses import replace

import numpy as np

from urpm.inputs.draft import Connections
from urpm.inputs.ids import Ids
from urpm.inputs.notation import NUMBER
from urpm.inputs.section import Section
from urpm.inputs.table import TEXT, Cells, Table, fold
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote

_ID_HEADERS = ("id", "from", "client", "origin", "name")


def read_matrix(section: Section, transpose: bool | None) -> Connections:
    table = section.table
    label = _label_column(section)
    # One sheet may hold the clients' weights and coordinates beside their distances.
    taken = [label, *(table.find(name) for name in section.journal.columns.get(table.name, ()))]
    columns = np.array(
        [k for k in range(_has_index(table), len(table.headers)) if k not in taken], int
    )
    _require_labels(section, label, columns)
    if not len(columns) or not len(table):
        raise InputError(
            f"{table.name}: this is not a matrix. Give a header of site ids, and under it a row "
            "for each client, its id first. If the separator was misjudged, set `separator`."
        )
    width = len(columns)
    names = np.array(table.headers, TEXT)[columns]
    rows = Ids.read(Cells(table.cells[:, label], lambda k: table.where(k, label)), False)
    heads = Ids.read(
        Cells(names, lambda k: f"{table.name}, header, column {table.columns[columns[k]]}"), False
    )
    rows.require_distinct()
    heads.require_distinct()
    body = Cells(
        table.cells[:, columns].ravel(), lambda k: table.where(k // width, columns[k % width])
    )
    table.used["from"] = table.headers[label]
    values, filled, blocked = section.values("length", len(body), optional=True, body=body)
    row, column = np.indices((len(table), width)).reshape(2, -1)
    found = Connections(
        rows.take(row),
        replace(heads, any_case=True).take(column),
        values,
        filled,
        body.where,
        blocked,
        table.name,
        is_matrix=True,
        oriented=transpose is not None,
    )
    return replace(found, tail=found.head, head=found.tail) if transpose else found


def _require_labels(section: Section, label: int, columns: Ints) -> None:
    table, settled = section.table, section.keys.keys() & {"from", "header"}
    corner = table.headers[label]
    if NUMBER.fullmatch(corner.replace(",", ".")) and not settled:
        raise InputError(
            f"{table.name}: its first cell is the number {quote(corner)}, so it seems to have no "
            "labels. Add a header of site ids and a first column of client ids; if it has them, "
            "give the header's row as `header:` in the spec."
        )
    for k in columns:
        if not table.headers[k]:
            raise InputError(
                f"{table.name}, header, column {table.columns[k]}: the site's id is empty. Fill "
                "it in or delete the column; if a title was taken for the header, set `header:`."
            )
    is_numeric = all(map(NUMBER.fullmatch, table.cells[:, label].tolist()))
    if (
        is_numeric
        and corner
        and fold(corner) not in _ID_HEADERS
        and not settled
        and not section.journal.columns
    ):
        section.journal.note(
            f"{table.name}: the numbers under {quote(corner)} were read as the clients' ids, not "
            f"as distances. Add `from: {corner}` to this table in the spec to confirm it."
        )


def _label_column(section: Section) -> int:
    table = section.table
    if "from" in section.keys:
        table.column(section.keys["from"], "from")
        return table.find(section.keys["from"]) or 0
    return int(_has_index(table))


def _has_index(table: Table) -> bool:
    """Whether the first column only counts the rows, as pandas and R write it."""
    if len(table.headers) < 3 or not len(table) or table.headers[0] not in ("", "Unnamed: 0"):
        return False
    counts = [[str(k + first) for k in range(len(table))] for first in (0, 1)]
    second = table.cells[:, 1].tolist()
    is_text = all(any(map(str.isalpha, cell)) and "(" not in cell for cell in second)
    named = not table.headers[1] or fold(table.headers[1]) in _ID_HEADERS
    return table.cells[:, 0].tolist() in counts and (
        named or (is_text and len(set(second)) == len(second))
    )
