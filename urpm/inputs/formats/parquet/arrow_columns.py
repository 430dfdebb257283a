"""The conversion of Arrow's arrays to typed columns, which read as they would from a CSV file.

A `NumberColumn` holds floats, with NaN for a blank. A `CodedColumn` holds some texts, and for each
row the position of its text among them, much as Arrow's dictionary arrays do. pyarrow is optional,
so it is imported on use, and `path` names the file for the message if it is missing.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from urpm.inputs.cells.tables.table import CELL_BYTES
from urpm.inputs.cells.tables.typed_columns import (
    EXACT_INTEGER_LIMIT,
    TEXT,
    CodedColumn,
    NumberColumn,
    TypedColumn,
)
from urpm.inputs.cells.times.durations import clock_text
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.reader import OPAQUE_CELL
from urpm.model.arrays import Flags, Floats

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NUMPY_TYPE_NAMES = {"halffloat": "float16", "double": "float64"}  # where Arrow's names differ
_VALUE_BUFFER = 1  # after the bitmap of nulls. For texts it holds where each one starts


def to_typed_column(array: Any, path: Path) -> TypedColumn:
    """Return an Arrow array as a column of numbers, if floats can hold it, or else of texts."""
    arrow = import_gis_library("pyarrow", path)
    types = arrow.types
    if array.null_count == len(array):
        return NumberColumn(np.full(len(array), np.nan))
    if types.is_dictionary(array.type):
        return _look_up_rows(array, to_typed_column(array.dictionary, path))
    is_floating = types.is_floating(array.type)
    if is_floating or types.is_integer(array.type) or types.is_decimal(array.type):
        numbers = _to_floats(array, types)
        if is_floating or not (abs(numbers) >= EXACT_INTEGER_LIMIT).any():
            return NumberColumn(numbers)
    texts = np.strings.strip(np.array(_to_texts(array, arrow), TEXT))
    return CodedColumn(texts, np.arange(len(array)))


def measure_repeated_text(array: Any, path: Path) -> int:
    """Return how many bytes of long texts a dictionary-encoded column would have, written out.

    The first `CELL_BYTES` of each cell do not count. Ids are no longer, and stay encoded, so a
    long table of pairs costs nothing here.
    """
    types = import_gis_library("pyarrow", path).types
    if not types.is_dictionary(array.type) or not len(array.dictionary):
        return 0
    texts = array.dictionary
    if types.is_string(texts.type) or types.is_binary(texts.type):
        offset_type: np.dtype[Any] = np.dtype(np.int32)
    elif types.is_large_string(texts.type) or types.is_large_binary(texts.type):
        offset_type = np.dtype(np.int64)
    else:
        return 0
    offsets = _view_buffer(texts, offset_type, len(texts) + 1)
    excess_bytes = np.maximum(np.diff(offsets) - CELL_BYTES, 0)
    if not excess_bytes.any():
        return 0
    used_texts = _view_numbers(array.indices)[~_is_null(array)]
    return int(excess_bytes[used_texts].sum(dtype=np.int64))


def _look_up_rows(array: Any, dictionary: TypedColumn) -> TypedColumn:
    """Return a dictionary array as a column, given its `dictionary` of values as one."""
    codes = _view_numbers(array.indices).astype(int)
    codes[_is_null(array)] = len(dictionary)  # a blank is appended there
    if isinstance(dictionary, NumberColumn):
        return NumberColumn(np.append(dictionary.numbers, np.nan)[codes])
    return CodedColumn(np.append(dictionary.texts(), np.array([""], TEXT)), codes)


def _to_floats(array: Any, types: Any) -> Floats:
    """Return a numeric array as 64-bit floats, with NaN for its nulls.

    A shorter float goes through text, since it stands for its shortest decimal: 0.1, and not
    0.10000000149.
    """
    if types.is_float32(array.type) or types.is_decimal(array.type):
        array = array.cast("string").cast("float64")
    stored = _view_numbers(array)
    if stored.dtype == np.float16:
        stored = stored.astype(str)
    numbers = stored.astype(float)
    numbers[_is_null(array)] = np.nan
    return numbers


def _to_texts(array: Any, arrow: Any) -> list[str]:
    """Return each value's text: "" for a null, and a placeholder for values that have none."""
    if arrow.types.is_duration(array.type):
        per_second = _TICKS_PER_SECOND[array.type.unit]
        durations = array.cast("int64").to_pylist()
        return ["" if ticks is None else clock_text(ticks, per_second) for ticks in durations]
    if getattr(array.type, "extension_name", "") == "arrow.uuid":
        return [str(uuid or "") for uuid in array.to_pylist()]
    try:
        # The first cast imports Arrow's computing, which takes longer than reading most files.
        is_text = array.type in (arrow.string(), arrow.large_string())
        strings = array if is_text else array.cast("string")
        texts = [text or "" for text in strings.to_pylist()]
    except arrow.ArrowException:
        if arrow.types.is_timestamp(array.type):
            return _utc_texts(array, arrow)
        return _placeholders(array)
    is_binary = any("\0" in text for text in texts)
    return _placeholders(array) if is_binary else texts


def _placeholders(array: Any) -> list[str]:
    return ["" if is_null else OPAQUE_CELL for is_null in _is_null(array)]


def _utc_texts(timestamps: Any, arrow: Any) -> list[str]:
    """Return timestamps as text in UTC, for when Arrow has no database to look their zone up in."""
    without_zone = timestamps.cast(arrow.timestamp(timestamps.type.unit))  # they are stored in UTC
    return [f"{text}Z" if text else "" for text in without_zone.cast("string").to_pylist()]


def _view_numbers(array: Any) -> NDArray[Any]:
    """Return a NumPy view of a numeric array, in which a null may hold anything.

    Arrow's own `to_numpy` would import pandas, which takes long.
    """
    type_name = str(array.type)
    return _view_buffer(array, np.dtype(_NUMPY_TYPE_NAMES.get(type_name, type_name)), len(array))


def _view_buffer(array: Any, dtype: np.dtype[Any], size: int) -> NDArray[Any]:
    """Return `size` numbers of an array's buffer, from where the array starts in it."""
    skipped_bytes = array.offset * dtype.itemsize
    return np.frombuffer(array.buffers()[_VALUE_BUFFER], dtype, size, skipped_bytes)


def _is_null(array: Any) -> Flags:
    if not array.null_count:
        return np.zeros(len(array), bool)
    return _view_numbers(array.is_null().cast("uint8")).astype(bool)
