"""Links or distances: two ends and a length, which may be blank or mean 'no route'."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from urpm.inputs.tables.columns import ColumnReader
from urpm.inputs.tables.formula import Formula
from urpm.inputs.tables.ids import Ids
from urpm.inputs.tables.notation import NUMBER
from urpm.inputs.tables.numerals import is_blank
from urpm.inputs.tables.places import PlaceList
from urpm.inputs.tables.table import Cells, first_true
from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError, count
from urpm.model.values import Values

# A largest length looks like a code for 'no route' if it is all nines and somewhat above the next
# largest, or if it is large and far above it.
_NINES_RATIO, _OUTLIER_LENGTH, _OUTLIER_RATIO = 1.2, 1000, 100


@dataclass(frozen=True)
class Connections:
    tail: Ids
    head: Ids
    lengths: Values
    rows: Ints  # the rows that `lengths` belong to; the others are blank or unreachable
    where: Callable[[int], str]
    unreachable: Ints = field(default_factory=lambda: np.empty(0, int))
    file: str = ""
    is_matrix: bool = False
    oriented: bool = False  # whether the spec says which way round the matrix is
    nodes: PlaceList | None = None  # the nodes, where the file lists them itself
    directed: bool = False


def read_connections(reader: ColumnReader, *, allow_blank: bool = False) -> Connections:
    """From a table with a row for each. With `allow_blank`, a blank length is a missing pair."""
    tail, head = reader.ids("from"), reader.ids("to")
    reader.require_rows()
    return connect(reader, tail, head, allow_blank=allow_blank)


def connect(
    reader: ColumnReader, tail: Ids, head: Ids, *, allow_blank: bool, body: Cells | None = None
) -> Connections:
    """Read the lengths between these ends, from the table's rows or from a matrix's `body`."""
    formula, no_route = Formula(reader, "length", body), reader.keys.get("unreachable")
    blank = np.full(len(tail.codes), allow_blank and bool(formula.columns))
    unreachable = np.zeros_like(blank)
    for cells, numbers in formula.columns:
        blank &= is_blank(cells, numbers)
        if no_route is not None:
            unreachable |= numbers == float(no_route) if NUMBER.fullmatch(no_route) else False
            unreachable |= np.strings.lower(cells.text) == no_route.lower()
    kept = ~blank & ~unreachable
    for cells, numbers in formula.columns:
        if allow_blank and (k := first_true(kept & (numbers == np.inf))) is not None:
            raise InputError(
                f"{cells.show(k)} is not a finite number. If it means 'no route', add "
                f"`unreachable: {cells.text[k]}` to this table in the spec."
            )
    if formula.columns and reader.file:
        _note_no_route_code(reader, formula.columns[-1][1][kept])
    rows, closed = np.flatnonzero(kept), np.flatnonzero(unreachable)
    where = reader.table.row if body is None else body.where
    return Connections(tail, head, formula.values(rows), rows, where, closed, reader.file)


def _note_no_route_code(reader: ColumnReader, lengths: Floats) -> None:
    file, finite = reader.file, lengths[np.isfinite(lengths)]
    top = finite.max(initial=0.0)
    below = finite[finite < top].max(initial=0.0)
    nines = re.fullmatch(r"9{3,}(\.9+)?", f"{top:.15g}") and top > _NINES_RATIO * below
    if nines or (top >= _OUTLIER_LENGTH and top > _OUTLIER_RATIO * below > 0):
        reader.log.note(
            f"{file}: the length {top:.15g} appears {count(int((finite == top).sum()), 'time')}, "
            f"and the next largest is {below:g}. It was used as a real length. If it means "
            f"'no route', add `unreachable: {top:.15g}` to this table in the spec."
        )
