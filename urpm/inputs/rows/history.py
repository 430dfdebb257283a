"""A table of what happened: a value for each client or pair, and each day. It is long or wide."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.days import is_date
from urpm.inputs.cells.durations import in_minutes
from urpm.inputs.cells.formula import Formula
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.meanings import SUMMARY
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.table import TEXT, Cells, first_true
from urpm.model.arrays import Floats
from urpm.model.distributions.families import LARGEST_VALUE
from urpm.model.errors import InputError, count, list_some, quote


@dataclass(frozen=True)
class HistoryTable:
    """The entries as they were given, before any is joined to a day or a place."""

    name: str
    ends: tuple[Ids, ...]  # a client's id, or a pair's two
    days: Ids
    numbers: Floats  # NaN where blank
    where: Callable[[int], str]
    missing: str | None = None  # zero or mean
    day_first: bool | None = None
    heading: str = ""  # of the column of days, if the spec names one


def read_history_table(
    reader: ColumnReader, ends: tuple[str, ...], key: str, day_first: bool | None
) -> HistoryTable:
    """`ends` are the keys of its ids, and `key` that of its values."""
    reader.require_rows()
    if reader.keys.get("layout") == "matrix":
        ids, days, body = _wide(reader, ends)
        formula = Formula(reader, key, body)
    else:
        if not reader.has_key_or_column("when"):
            raise InputError(
                f"{reader.where}: {reader.file} has no column `when`. Name its column of days with "
                "`when:`, or add `layout: matrix` if it has a column for each day."
            )
        ids, days, formula = tuple(map(reader.ids, ends)), reader.ids("when"), Formula(reader, key)
    if len(formula.columns) != 1 or not formula.is_plain:
        raise InputError(
            f"{reader.where}: a history holds what happened, so its `{key}` must name one column."
        )
    is_given = ~is_blank(*formula.columns[0])
    ((cells, numbers),) = (
        in_minutes(formula.columns, is_given, 1.0, reader.log)
        if key == "length"
        else formula.columns
    )
    require_amounts(np.where(is_given, numbers, 0.0), cells.show)
    numbers *= formula.greatest_factor
    missing = reader.keys.get("missing")
    heading = reader.keys.get("when", "")
    return HistoryTable(reader.file, ids, days, numbers, cells.where, missing, day_first, heading)


def require_amounts(numbers: Floats, show: Callable[[int], str]) -> None:
    if (k := first_true(~((numbers >= 0) & (numbers <= LARGEST_VALUE)))) is not None:
        raise InputError(f"{show(k)} is not a number of 0 or more. Correct it, or leave it blank.")


def _wide(reader: ColumnReader, ends: tuple[str, ...]) -> tuple[tuple[Ids, ...], Ids, Cells]:
    """The ids are the columns that the spec names, or else the first. All others are days."""
    table = reader.table
    if "when" in reader.keys:
        raise InputError(f"{reader.where}: in a matrix the headers are the days. Remove `when`.")
    if len(table.headers) <= len(ends):
        raise InputError(f"{reader.file}: this is not a matrix. Give it a column for each day.")
    ids, taken = [], []
    for place, key in enumerate(ends):
        if reader.has_key_or_column(key):
            ids.append(reader.ids(key))
            taken.append(table.find_column(table.key_columns[key]))
        else:
            table.mark_used(key, [place])
            ids.append(Ids.read(table.cells_of(place), inline=False))
            taken.append(place)
    columns = [k for k in range(len(table.headers)) if k not in taken]
    is_turned = len(ends) == 1 and all(map(is_date, ids[0].names))  # it has a row for each day
    columns = _value_columns(reader, columns)
    table.mark_used("value", columns)
    width, names = len(columns), np.array(table.headers, TEXT)[columns]
    heads = Ids.read(
        Cells(names, lambda k: f"{table.name}, header {quote(names[k])}"), inline=False
    )
    body = Cells(
        table.cells[:, columns].ravel(), lambda k: table.where(k // width, columns[k % width])
    )
    row, column = np.indices((len(table), width), np.int32).reshape(2, -1)
    if is_turned and not any(map(is_date, heads.names)):
        return (heads.take(column),), ids[0].take(row), body
    return tuple(own.take(row) for own in ids), heads.take(column), body


def _value_columns(reader: ColumnReader, columns: list[int]) -> list[int]:
    """Beside dates, nothing else is a day. Nor is a total, or what the spec reads otherwise."""
    headers, used = reader.table.headers, reader.log.used_columns.get(reader.table.name, set())
    kept = [k for k in columns if is_date(headers[k])]
    kept = kept or [k for k in columns if not SUMMARY.fits(headers[k]) and headers[k] not in used]
    if not kept:
        raise InputError(f"{reader.file}: it has no columns of days. Give one for each day.")
    if others := [
        quote(headers[k]) for k in sorted({*columns} - {*kept}) if headers[k] not in used
    ]:
        reader.log.note(
            f"{reader.file}: {count(len(others), 'column')} left out as not days: "
            f"{list_some(others)}."
        )
    return kept
