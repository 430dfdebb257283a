"""Links or distances: two ends and a length."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.table import Cells, RowShapes
from urpm.inputs.rows.directions import BACKWARD, CLOSED, FORWARD, read_directions
from urpm.inputs.rows.lengths import check_unreachable, read_lengths
from urpm.inputs.rows.lines import Steps
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Ints
from urpm.model.distributions.values import Values


@dataclass(frozen=True)
class Connections:
    tail: Ids
    head: Ids
    lengths: Values
    rows: Ints  # the rows that `lengths` belong to; the others are blank or closed
    where: Callable[[int], str]
    unreachable: Ints = field(default_factory=lambda: np.empty(0, int))
    file: str = ""
    is_matrix: bool = False
    oriented: bool = False  # whether the spec says which way round the matrix is
    nodes: PlaceList | None = None  # the nodes, where the file lists them itself
    directions: Ints | None = None
    """Which way each of `lengths` runs along its row, where the spec's keys say."""
    file_directions: Ints | None = None  # the same where the format says; `directed` overrides it
    zones: frozenset[str] | None = None
    """The nodes that no route may pass through, in a format that has such."""
    steps: Steps | None = None  # where the rows are lines
    bends: RowShapes | None = None  # of rows that are not straight, though they meet only at ends
    unsnappable: Flags | None = None
    """Which rows are tunnels, ferries or the like, to which no place snaps."""


def read_connections(reader: ColumnReader, *, allow_blank: bool = False) -> Connections:
    """From a table with a row for each. With `allow_blank`, a blank length is a missing pair."""
    return read_connections_between(reader, *_ends(reader), allow_blank=allow_blank)


def read_connections_between(
    reader: ColumnReader,
    tail: Ids,
    head: Ids,
    *,
    allow_blank: bool,
    body: Cells | None = None,
    wanted: Flags | None = None,
) -> Connections:
    """Read the lengths between these ends, from the table's `wanted` rows or a matrix's `body`."""
    lengths, rows, closed = read_lengths(reader, allow_blank=allow_blank, body=body, wanted=wanted)
    check_unreachable(reader, lengths, len(closed))
    where = reader.table.where_row if body is None else body.where
    return Connections(tail, head, lengths, rows, where, closed, reader.file)


def read_links(reader: ColumnReader, ends: tuple[Ids, Ids] | None = None) -> Connections:
    """As `read_connections`, with the keys that say which way each link runs."""
    directions = read_directions(reader, "oneway") if reader.spec_has_key("oneway") else None
    tail, head = ends or _ends(reader)
    if not reader.spec_has_key("reverse_length"):
        is_open = None if directions is None else directions != CLOSED
        links = read_connections_between(reader, tail, head, allow_blank=False, wanted=is_open)
        return replace(links, directions=None if directions is None else directions[links.rows])

    def open_rows(other_way: int) -> Flags | None:
        return None if directions is None else ~np.isin(directions, (other_way, CLOSED))

    forth = read_lengths(reader, wanted=open_rows(BACKWARD), negative_closes=True)
    back = read_lengths(reader, "reverse_length", wanted=open_rows(FORWARD), negative_closes=True)
    lengths, rows = forth.values.followed_by(back.values), np.append(forth.rows, back.rows)
    closed = np.append(forth.unreachable, back.unreachable)
    check_unreachable(reader, lengths, len(closed))
    ways = np.repeat([FORWARD, BACKWARD], [len(forth.rows), len(back.rows)])
    where = reader.table.where_row
    return Connections(tail, head, lengths, rows, where, closed, reader.file, directions=ways)


def _ends(reader: ColumnReader) -> tuple[Ids, Ids]:
    tail, head = reader.ids("from"), reader.ids("to")
    reader.require_rows()
    return tail, head
