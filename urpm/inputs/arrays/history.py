"""A history and a correlation, as arrays, data frames and dicts."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from urpm.inputs.arrays.cells import as_array, id_text, is_frame, read_ids
from urpm.inputs.cells.ids import Ids
from urpm.inputs.join.value_checks import KEYS
from urpm.inputs.rows.history import HistoryTable, require_amounts
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, list_some, require_one_of

_LONG = {"weights": ("when", "id", "weight"), "lengths": ("when", "from", "to", "length")}


def checked_correlation(given: Any) -> float | dict[str, float]:
    def share(name: str, value: Any) -> float:
        if not (isinstance(value, Real) and 0 <= float(value) <= 1):
            raise InputError(f"{name} is {value!r}. Give a number from 0 to 1, such as 0.6.")
        return float(value)

    if not isinstance(given, Mapping):
        return share("correlation", given)
    for key in given:
        require_one_of("A key of correlation", key, KEYS)
    return {key: share(f"correlation[{key!r}]", value) for key, value in given.items()}


def diaries(
    given: Any, clients: Ids | None, pairs: tuple[Ids, Ids] | None, shape: tuple[int, ...] | None
) -> dict[str, HistoryTable]:
    """An array's rows follow the `clients`, or the `pairs`: the edges, or the cells of
    a matrix of that `shape`.
    """
    if not isinstance(given, Mapping):
        raise InputError("history must be a dict, with `weights`, `lengths` or both.")
    for key in given:
        require_one_of("A key of history", key, (*_LONG, "missing", "day_first"))
    if (missing := given.get("missing")) is not None:
        require_one_of("history['missing']", missing, ("zero", "mean"))
    rows: dict[str, tuple[Ids, ...] | None] = {"weights": (clients,) if clients else None}
    rows["lengths"] = pairs
    known = {name for ids in (clients, *(pairs or ())) if ids for name in ids.names}
    return {
        kind: replace(
            _diary(kind, given[kind], rows[kind], known, shape),
            missing=missing,
            day_first=given.get("day_first"),
        )
        for kind in _LONG
        if given.get(kind) is not None
    }


def _diary(
    kind: str,
    given: Any,
    rows: tuple[Ids, ...] | None,
    known: set[str],
    shape: tuple[int, ...] | None,
) -> HistoryTable:
    name, headers = f"history[{kind!r}]", _LONG[kind]
    if not (given if is_frame(given) else as_array(name, given)).size:
        raise InputError(f"{name} is empty. Give at least two days.")
    if is_frame(given) and set(headers) <= set(given.columns):
        days, *ids = (_ids(f"{name}.{key}", given[key]) for key in headers[:-1])
        numbers = _numbers(name, given[headers[-1]])
        return _checked(HistoryTable(name, tuple(ids), days, numbers, lambda k: f"{name}, row {k}"))
    if is_frame(given):
        frame, rows, days = _by_labels(name, given, known, headers)
        return _of_table(name, _numbers(name, frame), rows, days)
    if rows is None:
        raise InputError(f"{name}: give `clients` too, to say whose each row is.")
    table, wanted = (
        _numbers(name, given),
        shape if kind == "lengths" and shape else (len(rows[0].codes),),
    )
    if table.shape[:-1] != wanted:
        raise InputError(
            f"{name}: the shape is {table.shape}. Give ({', '.join(map(str, wanted))}, days), like "
            f"the {kind} themselves with the days as one more axis."
        )
    return _of_table(
        name, table.reshape(-1, table.shape[-1]), rows, read_ids(name, range(table.shape[-1]))
    )


def _of_table(name: str, table: Floats, rows: tuple[Ids, ...], days: Ids) -> HistoryTable:
    """A pair with no finite length on any day is one that cannot serve, and has no record."""
    kept = np.flatnonzero(np.isfinite(table).any(axis=1) | (len(rows) == 1))
    row, column = np.indices((len(kept), table.shape[1]), np.int32).reshape(2, -1)
    ends = tuple(own.take(kept[row]) for own in rows)

    def where(k: int) -> str:
        return f"{name}, row {kept[row[k]]}, day {column[k]}"

    if not len(kept):
        raise InputError(f"{name} has no finite value. Give some.")
    return _checked(HistoryTable(name, ends, days.take(column), table[kept].ravel(), where))


def _checked(diary: HistoryTable) -> HistoryTable:
    numbers = np.nan_to_num(diary.numbers, posinf=np.inf)
    require_amounts(numbers, lambda k: f"{diary.where(k)}: {numbers[k]}")
    return diary


def _by_labels(
    name: str, frame: Any, known: set[str], headers: tuple[str, ...]
) -> tuple[Any, tuple[Ids, ...], Ids]:
    """The frame with the days as its columns, whichever way it lay, and its labels."""
    levels = len(headers) - 2

    def fit(index: Any) -> float:
        if index.nlevels != levels or not len(index):
            return -1.0
        names = {id_text(own) for own in index.get_level_values(0).unique()}
        return len(names & known) / len(names | known)

    frame = frame.T if fit(frame.columns) > fit(frame.index) else frame
    if fit(frame.index) < 0 or (known and not fit(frame.index)):
        raise InputError(
            f"{name}: give it the columns {list_some(headers)}; or label its rows with "
            f"{'the clients' if levels == 1 else '(from, to)'} and its columns with the days."
        )
    ends = tuple(_ids(f"{name}.index", frame.index.get_level_values(k)) for k in range(levels))
    return frame, ends, _ids(f"{name}.columns", frame.columns)


def _ids(name: str, column: Any) -> Ids:
    """A long column has few distinct values, so only those are made text."""
    codes, distinct = column.factorize()
    if (codes < 0).any():
        raise InputError(
            f"{name}: row {int(codes.argmin())} is missing. Fill it in, or drop the row."
        )
    ids = read_ids(name, distinct)
    return Ids(ids.names, ids.codes[codes], lambda k: f"{name}, row {k}")


def _numbers(name: str, given: Any) -> Floats:
    array = as_array(name, given)
    try:
        numbers = array / np.timedelta64(1, "m") if array.dtype.kind == "m" else array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: a history holds what happened, so give only numbers.") from None
    return numbers
