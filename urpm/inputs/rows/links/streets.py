"""Read links whose rows are lines on a map, as in a GIS layer of streets.

Every point of a line is a node. A *step* runs from one point to the next, and carries a share of
its row's length. That length is measured from the line, unless the spec names a column for it.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import TEXT, first_true
from urpm.inputs.rows.connections import Connections, read_links
from urpm.inputs.rows.links.lines import (
    Lines,
    Steps,
    steps_meeting_at_named_ends,
    steps_meeting_at_points,
)
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, count

_MEASURED_HEADER = "metres, as measured"  # a header that no file will have
_SAME_LENGTH = 0.02  # tools that measure one line on different spheres differ by less than this


def read_streets(reader: ColumnReader, lines: Lines) -> Connections:
    """Return a link for each row of a table whose geometry is `lines`, with its steps."""
    reader.require_rows()
    table = reader.table
    first_points, step_rows = lines.steps()
    if not len(step_rows):
        raise InputError(f"{reader.file}: none of its rows has a line. Give a layer of streets.")
    step_metres = lines.step_metres()
    bad_step = first_true(~np.isfinite(step_metres))
    if bad_step is not None:
        x, y = lines.xy[first_points[bad_step]]
        raise InputError(
            f"{table.where_row(step_rows[bad_step])}: its line near {x:g}, {y:g} has no place in "
            f"{lines.system.name}. Correct it, or give the layer's true system with `crs:`."
        )
    named_ends, steps = _cut_into_steps(reader, lines, step_metres)
    if lines.node_ids is None:  # a format that numbers its points gives the lengths too
        row_metres = np.bincount(step_rows, step_metres, len(table)).astype(float)
        has_no_line = np.bincount(step_rows, minlength=len(table)) == 0
        # Between named ends, such a row is still a link, and its length is unknown.
        row_metres[has_no_line] = np.nan if named_ends else 0.0
        reader = _with_measured_lengths(reader, row_metres, has_named_ends=named_ends is not None)
    unused_count = len(table) - len(np.unique(steps.row))
    if unused_count:
        reader.log.note(
            f"{reader.file}: {count(unused_count, 'row')} with no line, which joins nothing."
        )
    links = read_links(reader, named_ends or _numbered_ends(reader, steps))
    return replace(links, steps=steps)


def _cut_into_steps(
    reader: ColumnReader, lines: Lines, step_metres: Floats
) -> tuple[tuple[Ids, Ids] | None, Steps]:
    """Return the rows' named ends if the lines meet at those, or else None; and the steps.

    Columns `from` and `to` that the spec does not name may be house numbers or the names of cross
    streets. They count only if they behave as junctions. Otherwise lines meet at shared points.
    """
    spec_names_ends = "from" in reader.keys or "to" in reader.keys
    if spec_names_ends or (reader.has_column("from") and reader.has_column("to")):
        # Until the columns are accepted, they must not be recorded as used.
        scratch_table = replace(reader.table, key_columns={}, used_columns=set())
        scratch_reader = replace(reader, table=scratch_table)
        try:
            tail = scratch_reader.ids("from")
            head = scratch_reader.ids("to")
        except InputError:
            if spec_names_ends:
                raise
        else:
            steps, are_junctions = steps_meeting_at_named_ends(lines, tail, head)
            if spec_names_ends or are_junctions:
                return (reader.ids("from"), reader.ids("to")), steps
        reader.log.note(
            f"{reader.file}: its columns `from` and `to` do not name the lines' ends alike, so "
            "lines meet where they share a point. To go by them, add `from: from, to: to`."
        )
    return None, steps_meeting_at_points(lines, step_metres)


def _numbered_ends(reader: ColumnReader, steps: Steps) -> tuple[Ids, Ids]:
    """Return each row's first and last node, as ids that are the nodes' numbers."""
    end_nodes = np.zeros((2, len(reader.table)), int)
    # Of a row's several steps the last to be assigned wins, so the tails go in reverse.
    end_nodes[0, steps.row[::-1]] = steps.tail[::-1]
    end_nodes[1, steps.row] = steps.head
    nodes, codes = np.unique(end_nodes, return_inverse=True)
    names = list(map(str, nodes.tolist()))
    tail_codes, head_codes = codes.reshape(2, -1)
    where = reader.table.where_row
    return Ids(names, tail_codes, where), Ids(names, head_codes, where)


def _with_measured_lengths(
    reader: ColumnReader, row_metres: Floats, *, has_named_ends: bool
) -> ColumnReader:
    """Return a reader whose table also has the measured lengths, as `metres` and as `length`.

    A column of the file keeps either name. But its `length` is read only if the spec names it or
    the rows have named ends, and there is a note if it is passed over and disagrees.
    """
    table = reader.table
    default_keys = table.default_keys
    length_column = table.find_column("length")
    if length_column is not None and not has_named_ends and "length" not in reader.keys:
        default_keys = default_keys | {"length": _MEASURED_HEADER}
        stated_lengths = table.cells_of(length_column).text.tolist()
        if not all(map(_is_about, stated_lengths, row_metres.tolist())):
            reader.log.note(
                f"{reader.file}: its lines were measured in metres, and its column `length`, which "
                "says otherwise, is not used. To use it, add `length: length` to this table."
            )
    added = [name for name in (_MEASURED_HEADER, "metres", "length") if not reader.has_column(name)]
    measured = np.where(np.isnan(row_metres), "", row_metres.astype(TEXT))
    table.used_columns.update(added)  # so that they are not reported as unused
    widened = replace(
        table,
        headers=table.headers + added,
        cells=np.column_stack([table.cells[:], *[measured] * len(added)]),
        default_keys=default_keys,
        column_numbers=(),
    )
    return replace(reader, table=widened)


def _is_about(text: str, metres: float) -> bool:
    """Tell whether the text is a number close to `metres`, allowing 1 m more for rounding."""
    try:
        return abs(float(text) - metres) <= _SAME_LENGTH * metres + 1
    except ValueError:
        return False
