"""Read the pandas DataFrame that a section gives as `data`, as if it had been saved to a file.

Columns of numbers stay numbers, and all others become text. Missing values are blank cells. pandas
itself is never imported here.
"""

from typing import Any

import numpy as np

from urpm.inputs.cells.table import Table
from urpm.inputs.cells.typed_columns import (
    EXACT_INTEGER_LIMIT,
    TEXT,
    CodedColumn,
    NumberColumn,
    TypedColumn,
    TypedGrid,
)
from urpm.inputs.spec.items import Frame, Item
from urpm.inputs.spec.table_keys import table_keys
from urpm.model.errors import InputError

_FORMAT_KEYS = ("decimal", "crs")  # the keys for reading a file that also suit a data frame
_FILE_ONLY_KEYS = ("file", "header", "separator", "encoding")
_NUMBER_KINDS = "iuf"  # NumPy's codes for signed, unsigned and floating-point numbers


def read_frame(
    section: str, frame: Frame, keys: dict[str, str], key_items: dict[str, Item]
) -> Table:
    """Return a data frame as a table, with its index first unless that only numbers the rows.

    Messages count its rows from 0, as `iloc` does. `keys` and `key_items` are the section's table
    keys, as text and as items.
    """
    _refuse_keys_for_files(section, keys, key_items)
    data = frame.data
    labelled = [(header, data.iloc[:, position]) for position, header in enumerate(data.columns)]
    if _index_holds_ids(data, keys):
        levels = [data.index.get_level_values(level) for level in range(data.index.nlevels)]
        # `set_index(..., drop=False)` leaves a level among the columns too.
        labelled[:0] = [(level.name, level) for level in levels if level.name not in data.columns]
    if not labelled:
        raise InputError(f"{frame.name}: it has no columns. Give a table.")
    return Table(
        frame.name,
        ["" if header is None else str(header).strip() for header, _ in labelled],
        TypedGrid([_typed_column(column) for _, column in labelled]),
        range(len(data)),
        how_read="a data frame",
        column_numbers=np.arange(1, len(labelled) + 1),
        format_keys=_FORMAT_KEYS,
    )


def _refuse_keys_for_files(section: str, keys: dict[str, str], key_items: dict[str, Item]) -> None:
    for name, key in table_keys(section).items():
        is_for_files = name in _FILE_ONLY_KEYS or (key.refusal and name not in _FORMAT_KEYS)
        if is_for_files and name in keys:
            raise key_items[name].error(
                f"`{name}` is for a file, but `data` gives a data frame. Remove `{name}`."
            )


def _index_holds_ids(data: Any, keys: dict[str, str]) -> bool:
    """Tell whether a frame's index is to be read like a column.

    An unnamed index of whole numbers is usually what is left of the row numbers. It counts only if
    a key asks for the column with no name, or in a matrix whose rows have no other labels.
    """
    index = data.index
    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
        return True
    if "" in (keys.get("id"), keys.get("from")):
        return True
    if keys.get("layout") != "matrix" or keys.keys() & {"id", "from"}:
        return False
    if not all(dtype.kind in _NUMBER_KINDS for dtype in data.dtypes):
        return False
    has_numbers_as_headers = data.columns.dtype.kind in "iu"
    counts_from_0 = np.array_equal(index, np.arange(len(index)))
    return has_numbers_as_headers or not counts_from_0


def _typed_column(column: Any) -> TypedColumn:
    """Return a Series or an index as numbers, if floats can hold it, and otherwise as text."""
    kind = column.dtype.kind
    if kind in _NUMBER_KINDS:
        numbers = np.array(column.to_numpy(dtype=float, na_value=np.nan))
        if kind == "f" and column.dtype.itemsize < numbers.itemsize:
            # A short float stands for its shortest decimal: 0.1, and not 0.10000000149.
            numbers = numbers.astype(f"f{column.dtype.itemsize}").astype(str).astype(float)
        if kind == "f" or not (abs(numbers) >= EXACT_INTEGER_LIMIT).any():
            return NumberColumn(numbers)
    try:
        codes, distinct = column.factorize()
    except TypeError:  # its cells are lists or the like, which cannot be hashed
        codes, distinct = column.map(str).factorize()
    texts = [str(cell).strip() for cell in distinct]
    crs = getattr(column.array, "crs", None)  # GeoPandas keeps the system beside the shapes
    srid = crs.to_epsg() if crs else None
    if srid:
        texts = [f"SRID={srid};{text}" for text in texts]
    blank_code = len(texts)
    return CodedColumn(np.array([*texts, ""], TEXT), np.where(codes < 0, blank_code, codes))
