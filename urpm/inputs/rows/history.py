"""Read a table of what happened: a recorded value for each client or pair, on each day.

A *long* table has a row for each value, with its ids and its day. A *wide* one, which the spec
calls a matrix, has a column for each day, or else a row for each day and a column for each client.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.reading import Formula
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.meanings import SUMMARY
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.tables.reshaping import take_rows
from urpm.inputs.cells.tables.table import TEXT, Cells, first_true
from urpm.inputs.cells.times.days import is_date
from urpm.inputs.cells.times.durations import convert_to_minutes
from urpm.inputs.rows.filters import RowFilter, passing_part_of_matrix
from urpm.model.arrays import Floats
from urpm.model.distributions.families import LARGEST_VALUE
from urpm.model.errors import InputError, count, list_some, quote


@dataclass(frozen=True)
class HistoryTable:
    """Recorded values as they were given, one to an entry, not yet joined to days or places."""

    name: str
    ends: tuple[Ids, ...]  # each entry's client, or the two ends of its pair
    days: Ids  # each entry's label of its day
    numbers: Floats  # NaN where blank
    where: Callable[[int], str]  # from an entry to its cell, in words
    missing: str | None = None  # what fills a gap, if the spec says: "zero" or "mean"
    day_first: bool | None = None  # whether 04/03 is in March, if the spec says
    heading: str = ""  # of the column of days, if the spec names one
    adds_repeats: bool = False  # whether the entries of one client on one day add up


def read_history_table(
    reader: ColumnReader,
    ends: tuple[str, ...],
    key: str,
    day_first: bool | None,
    filters: Sequence[RowFilter] = (),
) -> HistoryTable:
    """Return the recorded values of a long or a wide table, with durations in minutes.

    `ends` are the spec's keys for its ids, such as ("from", "to"), and `key` is that for its
    values, such as "length". That key may be a formula, but not of any distribution.
    `filters` pick the rows and columns of a wide table.
    """
    reader.require_rows()
    if reader.keys.get("layout") == "matrix":
        ids, days, body = _unpivot(reader, ends, filters)
    else:
        if not reader.has_key_or_column("when"):
            raise InputError(
                f"{reader.where}: {reader.file} has no column `when`. Name its column of days with "
                "`when:`, or add `layout: matrix` if it has a column for each day."
            )
        ids = tuple(map(reader.ids, ends))
        days = reader.ids("when")
        body = None
    formula = Formula(reader, key, body)
    numbers = _recorded_numbers(reader, formula, key)
    cells, _ = formula.columns[0]
    missing = reader.keys.get("missing")
    heading = reader.keys.get("when", "")
    adds_repeats = "repeats" in reader.keys
    return HistoryTable(
        reader.file, ids, days, numbers, cells.where, missing, day_first, heading, adds_repeats
    )


def _recorded_numbers(reader: ColumnReader, formula: Formula, key: str) -> Floats:
    """Return what the formula of `key` comes to in each row, or NaN where its columns are blank."""
    refusal = InputError(
        f"{reader.where}: a history holds what happened, so its `{key}` must name one column, or "
        "be a formula of columns and numbers."
    )
    if not formula.columns:
        raise refusal
    is_given = ~np.all([is_blank(cells, numbers) for cells, numbers in formula.columns], axis=0)
    if key == "length":
        formula.columns = convert_to_minutes(formula.columns, is_given, 1.0, reader.log)
    cells, numbers = formula.columns[0]
    if formula.is_short_form and len(formula.columns) == 1:
        require_amounts(np.where(is_given, numbers, 0.0), cells.show)
    if formula.is_bare_column:
        return numbers
    values = formula.values(np.flatnonzero(is_given))
    if values.varies:
        raise refusal
    results = np.full(len(is_given), np.nan)
    results[is_given] = values.mean()
    return results


def require_amounts(numbers: Floats, show: Callable[[int], str]) -> None:
    """Refuse the first number that is negative, NaN or too large. `show` says where each is."""
    position = first_true(~((numbers >= 0) & (numbers <= LARGEST_VALUE)))
    if position is not None:
        raise InputError(
            f"{show(position)} is not a number of 0 or more. Correct it, or leave it blank."
        )


def _unpivot(
    reader: ColumnReader, ends: tuple[str, ...], filters: Sequence[RowFilter]
) -> tuple[tuple[Ids, ...], Ids, Cells]:
    """Return the values of a wide table, row after row: their ids, their days and their cells.

    The headers are the days, unless the rows' ids are dates and the headers are not.
    """
    table = reader.table
    if "when" in reader.keys:
        raise InputError(f"{reader.where}: in a matrix the headers are the days. Remove `when`.")
    if len(table.headers) <= len(ends):
        raise InputError(f"{reader.file}: this is not a matrix. Give it a column for each day.")
    id_columns = _find_id_columns(reader, ends)
    taken = {*id_columns, *(column for picker in filters for column in picker.columns(table))}
    columns = [column for column in range(len(table.headers)) if column not in taken]
    if filters:
        rows, columns = passing_part_of_matrix(filters, table, id_columns, columns)
        table = take_rows(table, rows)
    row_ids = [Ids.read(table.cells_of(column), inline=False) for column in id_columns]
    columns = _value_columns(reader, columns)
    table.mark_used("value", columns)
    width = len(columns)
    headers = np.array(table.headers, TEXT)[columns]
    header_cells = Cells(headers, lambda k: f"{table.name}, header {quote(headers[k])}")
    header_ids = Ids.read(header_cells, inline=False)
    body = Cells(
        table.cells[:, columns].ravel(), lambda k: table.where(k // width, columns[k % width])
    )
    row_of_cell, column_of_cell = np.indices((len(table), width), np.int32).reshape(2, -1)
    by_row = tuple(ids.take(row_of_cell) for ids in row_ids)
    by_column = header_ids.take(column_of_cell)
    rows_are_dates = len(ends) == 1 and all(map(is_date, row_ids[0].names))
    if rows_are_dates and not any(map(is_date, header_ids.names)):
        return (by_column,), by_row[0], body
    return by_row, by_column, body


def _find_id_columns(reader: ColumnReader, ends: tuple[str, ...]) -> list[int]:
    """Return the position of a wide table's column of ids for each of these keys.

    They are the columns that the spec or the headers name, or else the first ones.
    """
    table = reader.table
    columns = []
    for position, key in enumerate(ends):
        column = position
        if reader.has_key_or_column(key):
            table.key_columns[key] = reader.keys.get(key, key)
            column = table.require_column(table.key_columns[key], key)
        table.mark_used(key, [column])
        columns.append(column)
    return columns


def _value_columns(reader: ColumnReader, columns: list[int]) -> list[int]:
    """Return those of a wide table's columns that hold recorded values, and note the rest.

    If some headers are dates, only those do. Otherwise all do, but for summaries such as a total,
    and columns that the spec reads for something else.
    """
    headers = reader.table.headers
    used_elsewhere = reader.log.used_columns.get(reader.table.name, set())
    unused = [column for column in columns if headers[column] not in used_elsewhere]
    value_columns = [column for column in columns if is_date(headers[column])]
    if not value_columns:
        value_columns = [column for column in unused if not SUMMARY.fits(headers[column])]
    if not value_columns:
        raise InputError(f"{reader.file}: it has no columns of days. Give one for each day.")
    left_out = [quote(headers[column]) for column in sorted(set(unused) - set(value_columns))]
    if left_out:
        reader.log.note(
            f"{reader.file}: {count(len(left_out), 'column')} left out as not days: "
            f"{list_some(left_out)}."
        )
    return value_columns
