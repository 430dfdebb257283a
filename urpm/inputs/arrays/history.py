"""Read the `history` of `from_arrays`: weights or lengths that were recorded day by day.

Each is an array with the days as its last axis, or a DataFrame. A *long* frame has a row for each
value. A *wide* one is labelled by the days one way, and by the clients or pairs the other. The
*ends* of a value are its client's id, or its pair's two ids.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from urpm.inputs.arrays.cells import TIMEDELTA_KIND, as_array, id_text, read_ids
from urpm.inputs.cells.ids import Ids
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.history import HistoryTable, require_amounts
from urpm.inputs.spec.items import is_frame, item_from_python
from urpm.inputs.spec.table_keys import table_keys
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, list_some, require_one_of

_LONG_HEADERS = {"weights": ("when", "id", "weight"), "lengths": ("when", "from", "to", "length")}
_END_COUNTS = {"weights": 1, "lengths": 2}
_NO_FIT = -1.0  # below any share of ids in common


def read_histories(
    history: Any,
    clients: Ids | None,
    connections: Connections | None,
    matrix_shape: tuple[int, ...] | None,
) -> dict[str, HistoryTable]:
    """Return the tables of the argument `history`, under `weights`, `lengths` or both.

    An array of weights follows the `clients`. One of lengths follows the `connections`, which are
    the edges, or the cells of a matrix that has the `matrix_shape`.
    """
    if not isinstance(history, Mapping):
        raise InputError("history must be a dict, with `weights`, `lengths` or both.")
    for key in history:
        require_one_of("A key of history", key, (*_LONG_HEADERS, "missing", "day_first"))
    missing = day_first = None
    if history.get("missing") is not None:
        missing_item = item_from_python(history["missing"], "history")
        missing = table_keys("weights")["missing"].parse(missing_item)
    if history.get("day_first") is not None:
        day_first_item = item_from_python(history["day_first"], "history")
        # Taken as unquoted, "yes" and "no" count too. The errors about dates ask for those words.
        day_first = replace(day_first_item, plain=True).flag("day_first")

    ends_of_rows = {
        "weights": (clients,) if clients else (),
        "lengths": (connections.tail, connections.head) if connections else (),
    }
    known_ids = {name for ends in ends_of_rows.values() for ids in ends for name in ids.names}
    tables = {}
    for kind, ends in ends_of_rows.items():
        recorded = history.get(kind)
        if recorded is None:
            continue
        name = f"history[{kind!r}]"
        if not (recorded if is_frame(recorded) else as_array(name, recorded)).size:
            raise InputError(f"{name} is empty. Give at least two days.")
        if not is_frame(recorded):
            table = _read_array(name, kind, recorded, ends, matrix_shape)
        elif set(_LONG_HEADERS[kind]) <= set(recorded.columns):
            table = _read_long_frame(name, kind, recorded)
        else:
            table = _read_wide_frame(name, kind, recorded, known_ids)
        _require_amounts(table)
        tables[kind] = replace(table, missing=missing, day_first=day_first)
    return tables


def _read_array(
    name: str, kind: str, recorded: Any, ends: tuple[Ids, ...], matrix_shape: tuple[int, ...] | None
) -> HistoryTable:
    if not ends:
        raise InputError(f"{name}: give `clients` too, to say whose each row is.")
    numbers = _read_numbers(name, recorded)
    one_day_shape = matrix_shape if kind == "lengths" and matrix_shape else (len(ends[0].codes),)
    if numbers.shape[:-1] != one_day_shape:
        raise InputError(
            f"{name}: the shape is {numbers.shape}. Give ({', '.join(map(str, one_day_shape))}, "
            f"days), like the {kind} themselves with the days as one more axis."
        )
    day_count = numbers.shape[-1]
    days = read_ids(name, range(day_count))
    return _from_grid(name, numbers.reshape(-1, day_count), ends, days)


def _read_long_frame(name: str, kind: str, frame: Any) -> HistoryTable:
    day_header, *end_headers, value_header = _LONG_HEADERS[kind]
    days = _read_labels(f"{name}.{day_header}", frame[day_header])
    ends = tuple(_read_labels(f"{name}.{header}", frame[header]) for header in end_headers)
    numbers = _read_numbers(name, frame[value_header])
    return HistoryTable(name, ends, days, numbers, lambda row: f"{name}, row {row}")


def _read_wide_frame(name: str, kind: str, frame: Any, known_ids: set[str]) -> HistoryTable:
    """Return the table of a frame that has the ends as its index or as its columns.

    They are on whichever side has more in common with the `known_ids` of the network.
    """
    end_count = _END_COUNTS[kind]

    def share_of_known_ids(labels: Any) -> float:
        if labels.nlevels != end_count or not len(labels):
            return _NO_FIT
        ids = {id_text(label) for label in labels.get_level_values(0).unique()}
        return len(ids & known_ids) / len(ids | known_ids)

    if share_of_known_ids(frame.columns) > share_of_known_ids(frame.index):
        frame = frame.T
    share = share_of_known_ids(frame.index)
    if share == _NO_FIT or (known_ids and share == 0):
        raise InputError(
            f"{name}: give it the columns {list_some(_LONG_HEADERS[kind])}; or label its rows with "
            f"{'the clients' if kind == 'weights' else '(from, to)'} and its columns with the days."
        )
    ends = tuple(
        _read_labels(f"{name}.index", frame.index.get_level_values(level))
        for level in range(end_count)
    )
    days = _read_labels(f"{name}.columns", frame.columns)
    return _from_grid(name, _read_numbers(name, frame), ends, days)


def _from_grid(name: str, numbers: Floats, ends: tuple[Ids, ...], days: Ids) -> HistoryTable:
    """Return the table of `numbers`, which has a row for each of `ends` and a column for each day.

    A pair with no finite length on any day is one that cannot serve, and has no record.
    """
    are_weights = len(ends) == 1
    recorded_rows = np.flatnonzero(np.isfinite(numbers).any(axis=1) | are_weights)
    if not len(recorded_rows):
        raise InputError(f"{name} has no finite value. Give some.")
    row, day = np.indices((len(recorded_rows), numbers.shape[1]), np.int32).reshape(2, -1)
    entry_ends = tuple(ids.take(recorded_rows[row]) for ids in ends)

    def where(entry: int) -> str:
        return f"{name}, row {recorded_rows[row[entry]]}, day {day[entry]}"

    return HistoryTable(name, entry_ends, days.take(day), numbers[recorded_rows].ravel(), where)


def _require_amounts(table: HistoryTable) -> None:
    """Refuse a negative or infinite value. NaN is a gap, which is dealt with later."""
    numbers = np.nan_to_num(table.numbers, posinf=np.inf)
    require_amounts(numbers, lambda entry: f"{table.where(entry)}: {numbers[entry]}")


def _read_labels(name: str, column: Any) -> Ids:
    """Return a column or an index as ids. Few are distinct, so only those are made text."""
    codes, distinct = column.factorize()
    if (codes < 0).any():
        raise InputError(
            f"{name}: row {int(codes.argmin())} is missing. Fill it in, or drop the row."
        )
    ids = read_ids(name, distinct)
    return Ids(ids.names, ids.codes[codes], lambda row: f"{name}, row {row}")


def _read_numbers(name: str, recorded: Any) -> Floats:
    """Return recorded values as floats, with timedeltas in minutes."""
    array = as_array(name, recorded)
    try:
        if array.dtype.kind == TIMEDELTA_KIND:
            return array / np.timedelta64(1, "m")
        return array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: a history holds what happened, so give only numbers.") from None
