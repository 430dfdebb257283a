"""Links whose rows are lines. Every point of a line is a node, and each step a piece of its row."""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.table import TEXT, first_true
from urpm.inputs.rows.connections import Connections, read_links
from urpm.inputs.rows.lines import Lines, Steps, meeting_at_named_ends, meeting_at_points
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, count

_MEASURED = "metres, as measured"  # a header that no file will have
_SAME_LENGTH = 0.02  # tools that measure one line on different spheres differ by less than this


def read_streets(reader: ColumnReader, lines: Lines) -> Connections:
    reader.require_rows()
    table, first, row = reader.table, *lines.steps()
    if not len(row):
        raise InputError(f"{reader.file}: none of its rows has a line. Give a layer of streets.")
    metres = lines.step_metres()
    if (step := first_true(~np.isfinite(metres))) is not None:
        x, y = lines.xy[first[step]]
        raise InputError(
            f"{table.where_row(row[step])}: its line near {x:g}, {y:g} has no place in "
            f"{lines.system.name}. Correct it, or give the layer's true system with `crs:`."
        )
    ends, steps = _meeting(reader, lines, metres)
    if lines.node_ids is None:
        measured = np.bincount(row, metres, len(table)).astype(float)
        measured[np.bincount(row, minlength=len(table)) == 0] = np.nan if ends else 0.0
        reader = _with_metres(reader, measured, has_ends=ends is not None)
    if bare := len(table) - len(np.unique(steps.row)):
        reader.log.note(f"{reader.file}: {count(bare, 'row')} with no line, which joins nothing.")
    return replace(read_links(reader, ends or _own_ends(reader, steps)), steps=steps)


def _meeting(
    reader: ColumnReader, lines: Lines, metres: Floats
) -> tuple[tuple[Ids, Ids] | None, Steps]:
    is_named = "from" in reader.keys or "to" in reader.keys
    if is_named or (reader.has_column("from") and reader.has_column("to")):
        # Unasked, such columns may be house numbers or the names of cross streets.
        unrecorded = replace(reader.table, key_columns={}, used_columns=set())
        trial = replace(reader, table=unrecorded)
        try:
            ends = trial.ids("from"), trial.ids("to")
        except InputError:
            if is_named:
                raise
        else:
            steps, are_junctions = meeting_at_named_ends(lines, *ends)
            if is_named or are_junctions:
                return (reader.ids("from"), reader.ids("to")), steps
        reader.log.note(
            f"{reader.file}: its columns `from` and `to` do not name the lines' ends alike, so "
            "lines meet where they share a point. To go by them, add `from: from, to: to`."
        )
    return None, meeting_at_points(lines, metres)


def _own_ends(reader: ColumnReader, steps: Steps) -> tuple[Ids, Ids]:
    """Each row's first and last node, by number."""
    ends = np.zeros((2, len(reader.table)), int)
    ends[0, steps.row[::-1]], ends[1, steps.row] = steps.tail[::-1], steps.head
    nodes, codes = np.unique(ends, return_inverse=True)
    names = list(map(str, nodes.tolist()))
    tail, head = (Ids(names, own, reader.table.where_row) for own in codes.reshape(2, -1))
    return tail, head


def _with_metres(reader: ColumnReader, metres: Floats, *, has_ends: bool) -> ColumnReader:
    """Adds the measured lengths, also as `metres` and `length` where the file has no such."""
    table, defaults = reader.table, reader.table.default_keys
    if reader.has_column("length") and not has_ends and "length" not in reader.keys:
        defaults = defaults | {"length": _MEASURED}
        given = table.cells_of(table.find_column("length") or 0).text.tolist()
        if not all(map(_is_about, given, metres.tolist())):
            reader.log.note(
                f"{reader.file}: its lines were measured in metres, and its column `length`, which "
                "says otherwise, is not used. To use it, add `length: length` to this table."
            )
    added = [name for name in (_MEASURED, "metres", "length") if not reader.has_column(name)]
    text = np.where(np.isnan(metres), "", metres.astype(TEXT))
    table.used_columns.update(added)
    cells = np.column_stack([table.cells[:], *[text] * len(added)])
    table = replace(table, headers=table.headers + added, cells=cells, default_keys=defaults)
    return replace(reader, table=replace(table, column_numbers=()))


def _is_about(text: str, metres: float) -> bool:
    try:
        return abs(float(text) - metres) <= _SAME_LENGTH * metres + 1
    except ValueError:
        return False
