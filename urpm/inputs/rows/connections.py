"""Read links or distances: rows that each have two ends and a length.

A row leads from its *tail* to its *head*. In `distances` those are a client and a site, and in
`edges` they are two nodes of a graph.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import Cells, RowShapes
from urpm.inputs.rows.lengths import check_unreachable, read_lengths
from urpm.inputs.rows.links.directions import BACKWARD, CLOSED, FORWARD, read_directions
from urpm.inputs.rows.links.lines import Steps
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Ints
from urpm.model.distributions.values import Values


@dataclass(frozen=True)
class Connections:
    """The links or distances of one table, before their ends are matched to any place.

    Each cell of a matrix counts as a row. A row usually has one entry in `lengths`. It has none
    if it is blank or closed, and two if it also gives a length for the way back.
    """

    tail: Ids  # of every row
    head: Ids
    lengths: Values
    rows: Ints  # the row to which each of `lengths` belongs
    where: Callable[[int], str]  # from a row to its place in its file, in words
    unreachable: Ints = field(default_factory=lambda: np.empty(0, int))
    """The rows that say that there is no route."""
    file: str = ""  # empty if the rows were typed into the spec
    is_matrix: bool = False
    oriented: bool = False  # whether the spec says which way round the matrix is
    nodes: PlaceList | None = None  # the nodes, where the file lists them itself
    directions: Ints | None = None
    """Which way each of `lengths` runs along its row, where the spec's keys say."""
    file_directions: Ints | None = None
    """Which way each row runs, where the format says. The spec's `directed` overrides it."""
    zones: frozenset[str] | None = None
    """The nodes that no route may pass through, in a format that has such."""
    steps: Steps | None = None  # the pieces of the rows, where those are lines
    bends: RowShapes | None = None
    """For maps, the shapes of a graph's links that are not straight. No route turns off there."""
    unsnappable: Flags | None = None
    """Which rows are tunnels, ferries or the like, to which no place snaps."""
    is_closed: Flags | None = None
    """Which rows `without` removes. Places snap to them all the same, but no route uses them."""
    zero_cells: tuple[Flags, ...] = ()
    """For each column that a formula of the lengths reads, which of `lengths` have a 0 there."""


PairChoice = Callable[[Ids, Ids], Flags]
"""A function from the tails and the heads of some rows to which of those rows count."""


def read_connections(
    reader: ColumnReader, *, allow_blank: bool = False, choose_pairs: PairChoice | None = None
) -> Connections:
    """Return the connections of a table with the columns `from`, `to` and `length`.

    With `allow_blank`, a blank length is a missing pair rather than an error. The lengths of rows
    that `choose_pairs` passes over are not read.
    """
    tail, head = _read_ends(reader)
    wanted = choose_pairs(tail, head) if choose_pairs else None
    return read_connections_between(reader, tail, head, allow_blank=allow_blank, wanted=wanted)


def read_connections_between(
    reader: ColumnReader,
    tail: Ids,
    head: Ids,
    *,
    allow_blank: bool,
    body: Cells | None = None,
    wanted: Flags | None = None,
) -> Connections:
    """Return the connections between ends that are already known, by reading their lengths.

    Those come from the table's `wanted` rows, by default all, or from the `body` of a matrix.
    """
    lengths, rows, unreachable, zero_cells = read_lengths(
        reader, allow_blank=allow_blank, body=body, wanted=wanted
    )
    check_unreachable(reader, lengths, len(unreachable))
    where = reader.table.where_row if body is None else body.where
    return Connections(
        tail, head, lengths, rows, where, unreachable, reader.file, zero_cells=zero_cells
    )


def read_links(reader: ColumnReader, ends: tuple[Ids, Ids] | None = None) -> Connections:
    """Return a graph's links, with the ways that they run by `oneway` and `reverse_length`.

    `ends` are each row's tail and head, where those do not come from `from` and `to`.
    """
    directions = read_directions(reader, "oneway") if reader.spec_has_key("oneway") else None
    tail, head = ends or _read_ends(reader)
    if reader.spec_has_key("reverse_length"):
        return _read_both_ways(reader, tail, head, directions)
    if directions is None:
        return read_connections_between(reader, tail, head, allow_blank=False)
    is_open = directions != CLOSED
    links = read_connections_between(reader, tail, head, allow_blank=False, wanted=is_open)
    return replace(links, directions=directions[links.rows])


def _read_both_ways(
    reader: ColumnReader, tail: Ids, head: Ids, directions: Ints | None
) -> Connections:
    """Return links whose `length` runs forward and whose `reverse_length` runs backward.

    A way is closed by a negative length, or by the row's entry of `directions`.
    """
    runs_forward = runs_backward = None
    if directions is not None:
        runs_forward = ~np.isin(directions, (BACKWARD, CLOSED))
        runs_backward = ~np.isin(directions, (FORWARD, CLOSED))
    forward = read_lengths(reader, wanted=runs_forward, negative_closes=True)
    backward = read_lengths(reader, "reverse_length", wanted=runs_backward, negative_closes=True)
    lengths = forward.values.followed_by(backward.values)
    rows = np.append(forward.rows, backward.rows)
    unreachable = np.append(forward.unreachable, backward.unreachable)
    check_unreachable(reader, lengths, len(unreachable))
    ways = np.repeat([FORWARD, BACKWARD], [len(forward.rows), len(backward.rows)])
    where = reader.table.where_row
    return Connections(tail, head, lengths, rows, where, unreachable, reader.file, directions=ways)


def _read_ends(reader: ColumnReader) -> tuple[Ids, Ids]:
    tail = reader.ids("from")
    head = reader.ids("to")
    reader.require_rows()
    return tail, head
