"""A history and a correlation, as arrays, data frames and dicts."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from urpm.inputs.arrays.cells import as_array, id_text, is_frame, read_ids
from urpm.inputs.network.correlation import KEYS
from urpm.inputs.tables.diary import Diary, require_amounts
from urpm.inputs.tables.ids import Ids
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, one_of, some

_LONG = {"weights": ("when", "id", "weight"), "lengths": ("when", "from", "to", "length")}


def checked_correlation(given: Any) -> float | dict[str, float]:
    def share(name: str, value: Any) -> float:
        if not (isinstance(value, Real) and 0 <= float(value) <= 1):
            raise InputError(f"{name} is {value!r}. Give a number from 0 to 1, such as 0.6.")
        return float(value)

    if not isinstance(given, Mapping):
        return share("correlation", given)
    for key in given:
        one_of("A key of correlation", key, KEYS)
    return {key: share(f"correlation[{key!r}]", value) for key, value in given.items()}


def diaries(given: Any, clients: Ids | None, pairs: tuple[Ids, Ids] | None) -> dict[str, Diary]:
    """An array's rows follow the `clients`, or the `pairs`: the edges, or a matrix's cells."""
    if not isinstance(given, Mapping):
        raise InputError("history must be a dict, with `weights`, `lengths` or both.")
    for key in given:
        one_of("A key of history", key, (*_LONG, "missing"))
    if (missing := given.get("missing")) is not None:
        one_of("history['missing']", missing, ("zero", "mean"))
    rows: dict[str, tuple[Ids, ...] | None] = {"weights": (clients,) if clients else None}
    rows["lengths"] = pairs
    known = {name for ids in (clients, *(pairs or ())) if ids for name in ids.names}
    return {
        kind: _diary(kind, given[kind], rows[kind], known, missing)
        for kind in _LONG
        if given.get(kind) is not None
    }


def _diary(
    kind: str, given: Any, rows: tuple[Ids, ...] | None, known: set[str], missing: str | None
) -> Diary:
    name, headers = f"history[{kind!r}]", _LONG[kind]
    if is_frame(given) and set(headers) <= set(given.columns):
        days, *ids = (_ids(f"{name}.{key}", given[key]) for key in headers[:-1])
        numbers = _numbers(name, given[headers[-1]])
        return Diary(name, tuple(ids), days, numbers, lambda k: f"{name}, row {k}", missing)
    if is_frame(given):
        given, rows, days = _by_labels(name, given, known, headers)
    table = _numbers(name, given)
    if rows is None:
        raise InputError(f"{name}: give `clients` too, to say whose each row is.")
    size = len(rows[0].codes)
    if table.ndim < 2 or table.size != size * table.shape[-1]:
        raise InputError(
            f"{name}: the shape is {table.shape}. Give a row to each of {size:,} "
            f"{'clients' if kind == 'weights' else 'edges or cells'}, with the days as the last "
            "axis."
        )
    width = table.shape[-1]
    days = days if is_frame(given) else read_ids(name, range(width))
    row, column = np.indices((size, width), np.int32).reshape(2, -1)
    ends = tuple(own.take(row) for own in rows)
    return Diary(
        name,
        ends,
        days.take(column),
        table.ravel(),
        lambda k: f"{name}[{k // width}, {k % width}]",
        missing,
    )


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
            f"{name}: give it the columns {some(headers)}; or label its rows with "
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
    require_amounts(
        np.nan_to_num(numbers, posinf=np.inf).ravel(), lambda k: f"{name}: {numbers.flat[k]}"
    )
    return numbers
