"""Make one table of the rows of several files or sheets, with their columns matched by header.

The table of each is a *part*, and the table of all their rows is the *stack*.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.numerals import parse_numbers
from urpm.inputs.cells.tables.table import (
    MOST_LISTED_HEADERS,
    TEXT,
    RowShapes,
    Table,
    Texts,
    require_grid_memory,
)
from urpm.inputs.cells.tables.typed_columns import (
    NumberColumn,
    TypedColumn,
    TypedGrid,
    concatenate_columns,
)
from urpm.inputs.text import fold_header, tidy_name
from urpm.model.errors import InputError, list_some, quote


class _Part(NamedTuple):
    """One file's table, and where the stack's columns are in it."""

    table: Table
    positions: dict[int, int]  # for each column of the stack that it has, the position here


def stack_tables(name: str, tables: Sequence[Table]) -> Table:
    """Return one table with the rows of all these in turn, and every column that any has.

    A column that some file lacks is an error, but only once a key of the spec reads it.
    """
    headers, parts = _match_columns(tables)
    parts_with_rows = [part for part in parts if len(part.table)]
    rounded_columns = frozenset(
        column
        for column in range(len(headers))
        if all(part.positions.get(column) in part.table.rounded_columns for part in parts_with_rows)
    )

    def on_use(key: str, columns: Sequence[int]) -> None:
        """Check in every file the columns that a key reads, and refuse any that one lacks."""
        for part in parts_with_rows:
            for column in columns:
                if column not in part.positions:
                    owner = next(owner for owner in parts if column in owner.positions)
                    raise _missing_column_error(part.table, headers[column], owner.table)
            part.table.mark_used(key, [part.positions[column] for column in columns])
            if key.endswith("length"):  # `length` or `reverse_length`
                unrounded = [column for column in columns if column not in rounded_columns]
                _require_one_unit(part.table, [part.positions[column] for column in unrounded])

    return replace(
        tables[0],
        name=name,
        headers=headers,
        cells=_stack_cells(name, parts, len(headers)),
        row_numbers=np.concatenate([np.asarray(table.row_numbers, int) for table in tables]),
        column_numbers=np.arange(1, len(headers) + 1),
        key_columns={},
        used_columns=set(),
        rounded_columns=rounded_columns,
        on_use=on_use,
        shapes=_stack_shapes(tables),
        rows_per_file=tuple(chain.from_iterable(map(_rows_per_file, tables))),
    )


def _rows_per_file(table: Table) -> tuple[tuple[str, int], ...]:
    """Return where a part's rows come from, which is several sheets if it is itself a stack."""
    return table.rows_per_file or ((table.name, len(table)),)


def _match_columns(tables: Sequence[Table]) -> tuple[list[str], list[_Part]]:
    """Return the stack's headers, and each table with the positions of those that it has.

    Headers match in any case and spacing, unless those tell two columns of one file apart. Where a
    file repeats a header, its second such column matches the second in another file.
    """
    case_sensitive_headers = set()
    for table in tables:
        uses = Counter(map(fold_header, table.headers))
        case_sensitive_headers |= {folded for folded, use_count in uses.items() if use_count > 1}
    stack_column_of: dict[tuple[str, int], int] = {}  # by the header as compared, and its repeat
    headers: list[str] = []
    parts = []
    for table in tables:
        times_seen = Counter[str]()
        positions = {}
        for position, header in enumerate(table.headers):
            folded = fold_header(header)
            compared = tidy_name(header) if folded in case_sensitive_headers else folded
            times_seen[compared] += 1
            identity = compared, times_seen[compared]
            if identity not in stack_column_of:
                stack_column_of[identity] = len(headers)
                headers.append(header)
            positions[stack_column_of[identity]] = position
        parts.append(_Part(table, positions))
    return headers, parts


def _stack_cells(name: str, parts: list[_Part], width: int) -> Texts | TypedGrid:
    """Return all the parts' cells, blank where one lacks a column, and typed if they all are."""
    height = sum(len(part.table) for part in parts)
    require_grid_memory(name, height, width)
    if all(isinstance(part.table.cells, TypedGrid) for part in parts):
        columns_by_part = [_typed_columns(part, width) for part in parts]
        pieces_by_column = zip(*columns_by_part, strict=True)
        return TypedGrid([concatenate_columns(pieces) for pieces in pieces_by_column])
    cells = np.empty((height, width), TEXT)
    start = 0
    for table, positions in parts:
        for column, position in positions.items():
            cells[start : start + len(table), column] = table.cells[:, position]
        start += len(table)
    return cells


def _typed_columns(part: _Part, width: int) -> list[TypedColumn]:
    """Return a typed part's columns in the stack's order, with blanks for those that it lacks."""
    grid = part.table.cells
    assert isinstance(grid, TypedGrid)
    blank = NumberColumn(np.full(len(grid), np.nan))
    return [
        grid.columns[part.positions[column]] if column in part.positions else blank
        for column in range(width)
    ]


def _stack_shapes(tables: Sequence[Table]) -> RowShapes | None:
    """Return the shapes of all the tables' rows, which share one system; None if there are none."""
    shifted = []
    first_row = 0
    for table in tables:
        if table.shapes:
            shifted.append(table.shapes._replace(row=table.shapes.row + np.int64(first_row)))
        first_row += len(table)
    if not shifted:
        return None
    xy = np.concatenate([shapes.xy for shapes in shifted])
    return RowShapes(xy, np.concatenate([shapes.row for shapes in shifted]), shifted[0].system)


def _missing_column_error(lacking: Table, header: str, owner: Table) -> InputError:
    present = list_some([name for name in lacking.headers if name], MOST_LISTED_HEADERS)
    return InputError(
        f"{lacking.name}: there is no column {quote(header)}, which {owner.name} has. "
        f"Its columns are {present}. Give them all the same columns, or narrow the pattern."
    )


def _require_one_unit(table: Table, columns: list[int]) -> None:
    """Refuse lengths that may be pandas' days in this part, while other parts' are not.

    `columns` are those that some other part does not show rounded. If this part does, and yet holds
    fractions there, it may be in days.
    """
    for column in table.rounded_columns.intersection(columns):
        numbers = parse_numbers(table.cells_of(column), ".", inline=False)
        if (numbers[np.isfinite(numbers)] % 1).any():
            raise InputError(
                f"{table.name}: the column {quote(table.headers[column])} has the format 0, in "
                "which pandas saves durations as days, but not every file's has. Give all the "
                "files one unit and one format."
            )
