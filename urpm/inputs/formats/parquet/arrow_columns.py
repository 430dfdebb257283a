"""Arrow's arrays as typed columns, which read as the same table would from CSV."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from urpm.inputs.cells.durations import clock_text
from urpm.inputs.cells.table import CELL_BYTES
from urpm.inputs.cells.typed_columns import (
    EXACT_INTEGER_LIMIT,
    TEXT,
    CodedColumn,
    NumberColumn,
    TypedColumn,
)
from urpm.inputs.extras import import_gis_library
from urpm.model.arrays import Flags

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_OPAQUE = "[...]"  # stands for a list, a record or bytes


def typed_column(array: Any, path: Path) -> TypedColumn:
    arrow = import_gis_library("pyarrow", path)
    kind, types = array.type, arrow.types
    if array.null_count == len(array):
        return NumberColumn(np.full(len(array), np.nan))
    if types.is_dictionary(kind):
        return _decoded(array, typed_column(array.dictionary, path))
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        numbers = _floats(array, types)
        if types.is_floating(kind) or not (abs(numbers) >= EXACT_INTEGER_LIMIT).any():
            return NumberColumn(numbers)
    names = np.strings.strip(np.array(_texts(array, arrow), TEXT))
    return CodedColumn(names, np.arange(len(array)))


def repeated_bytes(array: Any, path: Path) -> int:
    """Return how many bytes of long texts a dictionary-encoded column would have, written out.

    The first `CELL_BYTES` of each cell do not count. Ids are no longer, and stay encoded, so a
    long table of pairs costs nothing here.
    """
    types = import_gis_library("pyarrow", path).types
    if not types.is_dictionary(array.type) or not len(array.dictionary):
        return 0
    entries = array.dictionary
    if types.is_string(entries.type) or types.is_binary(entries.type):
        offset_type: np.dtype[Any] = np.dtype(np.int32)
    elif types.is_large_string(entries.type) or types.is_large_binary(entries.type):
        offset_type = np.dtype(np.int64)
    else:
        return 0
    skipped_bytes = entries.offset * offset_type.itemsize
    offsets = np.frombuffer(entries.buffers()[1], offset_type, len(entries) + 1, skipped_bytes)
    excess = np.maximum(np.diff(offsets) - CELL_BYTES, 0)
    if not excess.any():
        return 0
    return int(excess[_stored(array.indices)[~_nulls(array)]].sum(dtype=np.int64))


def _decoded(array: Any, entries: TypedColumn) -> TypedColumn:
    codes = _stored(array.indices).astype(int)
    codes[_nulls(array)] = len(entries)
    if isinstance(entries, NumberColumn):
        return NumberColumn(np.append(entries.numbers, np.nan)[codes])
    return CodedColumn(np.append(entries.texts(), np.array([""], TEXT)), codes)


def _floats(array: Any, types: Any) -> NDArray[np.float64]:
    # A short float stands for its shortest decimal: 0.1, and not 0.10000000149.
    if types.is_float32(array.type) or types.is_decimal(array.type):
        array = array.cast("string").cast("float64")
    stored = _stored(array)
    numbers = (stored.astype(str) if stored.dtype == np.float16 else stored).astype(float)
    numbers[_nulls(array)] = np.nan
    return numbers


def _texts(array: Any, arrow: Any) -> list[str]:
    if arrow.types.is_duration(array.type):
        ticks, scale = array.cast("int64").to_pylist(), _PER_SECOND[array.type.unit]
        return ["" if own is None else clock_text(own, scale) for own in ticks]
    if getattr(array.type, "extension_name", "") == "arrow.uuid":
        return [str(own or "") for own in array.to_pylist()]
    try:  # the first cast imports Arrow's computing, which takes longer than reading most files
        is_text = array.type in (arrow.string(), arrow.large_string())
        texts = [own or "" for own in (array if is_text else array.cast("string")).to_pylist()]
    except arrow.ArrowException:
        if arrow.types.is_timestamp(array.type):
            return _in_utc(array, arrow)
        texts = None
    if texts is None or any("\0" in own for own in texts):
        return ["" if is_null else _OPAQUE for is_null in _nulls(array)]
    return texts


def _in_utc(timestamps: Any, arrow: Any) -> list[str]:
    """Write timestamps whose zone Arrow cannot look up, as where it has no database of zones."""
    stored = timestamps.cast(arrow.timestamp(timestamps.type.unit))  # they are stored in UTC
    return [f"{text}Z" if text else "" for text in stored.cast("string").to_pylist()]


def _stored(array: Any) -> NDArray[Any]:
    """The numbers in place, nulls aside. `to_numpy` would import pandas, which takes long."""
    name = str(array.type)
    kind = np.dtype({"halffloat": "float16", "double": "float64"}.get(name, name))
    return np.frombuffer(array.buffers()[1], kind, len(array), array.offset * kind.itemsize)


def _nulls(array: Any) -> Flags:
    if not array.null_count:
        return np.zeros(len(array), bool)
    return _stored(array.is_null().cast("uint8")).astype(bool)
