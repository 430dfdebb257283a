"""Make a table from another: with fewer rows, or with more columns.

The new table's messages still name the file, the row and the column that each cell came from, and
the checks of that file's format still run when a column is read.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.tables.table import ColumnOrigin, Table, Texts
from urpm.inputs.cells.tables.typed_columns import CodedColumn, NumberColumn, TypedColumn, TypedGrid
from urpm.model.arrays import Ints

ROW_HEADER = "row"
"""What a spec calls the rows' numbers, as in `id: row`."""


def take_rows(table: Table, rows: Ints) -> Table:
    """Return a table of only these rows, which must be in rising order.

    The columns that are read from it are recorded as used on the whole table too.
    """
    cells = table.cells
    file_names = [name for name, _ in table.rows_per_file]
    file_ends = np.cumsum([row_count for _, row_count in table.rows_per_file])
    new_row_counts = np.diff(np.searchsorted(rows, file_ends), prepend=0).tolist()
    return replace(
        table,
        cells=cells.take(rows) if isinstance(cells, TypedGrid) else cells[rows],
        row_numbers=np.asarray(table.row_numbers)[rows],
        rows_per_file=tuple(zip(file_names, new_row_counts, strict=True)),
        shapes=table.shapes.take(rows) if table.shapes else None,
        origins={column: origin.take(rows) for column, origin in table.origins.items()},
    )


def origins_of_rows(table: Table, rows: Ints, decimal: str) -> dict[int, ColumnOrigin]:
    """Return the origin of each column, for a new table that has these rows of it.

    `decimal` is the decimal mark that the spec gives for the table, or is empty.
    """
    plain_table = replace(table, on_use=None, shapes=None, system=None)  # which can be pickled
    origins = {
        column: ColumnOrigin(plain_table, column, rows, decimal)
        for column in range(len(table.headers))
    }
    return origins | {column: origin.take(rows) for column, origin in table.origins.items()}


def append_columns(
    table: Table, headers: list[str], columns: Sequence[Texts | TypedColumn]
) -> Table:
    """Return the table with more columns after its own. Its format checks only its own."""
    width = len(table.headers)

    def check_own_columns(key: str, used_columns: Sequence[int]) -> None:
        own_columns = [column for column in used_columns if column < width]
        if table.on_use and own_columns:
            table.on_use(key, own_columns)

    own_numbers = table.column_numbers if len(table.column_numbers) else range(1, width + 1)
    new_numbers = max(own_numbers, default=0) + 1 + np.arange(len(headers))
    stored = [table.cells_of(column).stored for column in range(width)]
    return replace(
        table,
        headers=table.headers + headers,
        cells=_as_grid([*stored, *columns]),
        column_numbers=np.append(own_numbers, new_numbers).astype(int),
        on_use=check_own_columns if table.on_use else None,
    )


def with_added_column(table: Table, header: str, column: TypedColumn) -> Table:
    """Return the table with a last column that is not in its file, such as a sheet's name."""
    stored = column if isinstance(table.cells, TypedGrid) else column.texts()
    widened = append_columns(table, [header], [stored])
    return replace(widened, added_columns=(*table.added_columns, header))


def with_row_numbers(table: Table) -> Table:
    """Return the table with a last column `row`, which numbers its rows from 1."""
    return with_added_column(table, ROW_HEADER, NumberColumn(np.arange(1.0, len(table) + 1)))


def _as_grid(columns: Sequence[Texts | TypedColumn]) -> Texts | TypedGrid:
    """Return the columns side by side: as text if they all are, and otherwise as typed columns."""
    texts = [column for column in columns if isinstance(column, np.ndarray)]
    if len(texts) == len(columns):
        return np.column_stack(texts)
    each_row = np.arange(len(columns[0]))
    return TypedGrid(
        [
            CodedColumn(column, each_row) if isinstance(column, np.ndarray) else column
            for column in columns
        ]
    )
