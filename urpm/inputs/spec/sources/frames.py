"""Read the pandas DataFrame that a section gives as `data`, as if it had been saved to a file.

Columns of numbers stay numbers, and all others become text. Missing values are blank cells. Every
cell is copied, so that a later change to the frame changes nothing. pandas itself is never imported
here.
"""

import re
from typing import Any

import numpy as np

from urpm.inputs.cells.python_values import is_number, python_text
from urpm.inputs.cells.tables.table import MOST_LISTED_HEADERS, Table
from urpm.inputs.cells.tables.typed_columns import (
    EXACT_INTEGER_LIMIT,
    TEXT,
    CodedColumn,
    NumberColumn,
    TypedColumn,
    TypedGrid,
)
from urpm.inputs.formats.reader import LOCATED_SECTIONS, OPAQUE_CELL, FileContents
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.matrices.matrix_columns import is_id_header
from urpm.inputs.spec.items import Frame, Item
from urpm.inputs.spec.sources.geo_frames import with_frame_geometry, without_shapes
from urpm.inputs.spec.table_keys import table_keys
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, list_some, quote, suggest_nearest

_FORMAT_KEYS = ("decimal", "crs")  # the keys for reading a file that also suit a data frame
_FILE_ONLY_KEYS = ("file", "header", "separator", "encoding")
_NUMBER_KINDS = "iuf"  # NumPy's codes for signed, unsigned and floating-point numbers
_ID_KEYS = ("id", "from", "when")  # the keys that may ask for an index that has no name
_INDEX_HEADER = "index"  # what they may call it, as `reset_index` does
_SECTIONS_OF_IDS = (*LOCATED_SECTIONS, "current")  # those with a row for each place
_LENGTH_TEXT = re.compile(r"\w+\(\s*[-+.\d].*,.*\)|\d+:\d\d.*")  # as U(2, 6) or 01:30:00

_Columns = list[tuple[str, Any]]  # each column's header, and its Series or index


def read_frame(
    section: str, frame: Frame, keys: dict[str, str], key_items: dict[str, Item], log: ReadLog
) -> FileContents:
    """Return a data frame as a table, with its index first unless that only numbers the rows.

    Messages count its rows from 0, as `iloc` does. `keys` and `key_items` are the section's table
    keys, as text and as items.
    """
    _refuse_keys_for_files(section, keys, key_items)
    data = frame.data
    headers = _flat_headers(frame)
    all_columns = [(header, data.iloc[:, position]) for position, header in enumerate(headers)]
    data_columns = without_shapes(all_columns, keys)
    index_columns = _index_columns(data.index, data_columns, keys)
    if not index_columns and not all_columns:
        raise InputError(f"{frame.name}: it has no columns. Give a table.")
    # Streets may have nothing but their lines, yet a table needs a column.
    columns = [*index_columns, *data_columns] or [("", data.index)]
    table = Table(
        frame.name,
        [header for header, _ in columns],
        _typed_grid(frame, columns, has_decimal_comma=keys.get("decimal") == ","),
        range(len(data)),
        how_read="a data frame",
        column_numbers=np.arange(1, len(columns) + 1),
        format_keys=_FORMAT_KEYS,
    )
    if section in _SECTIONS_OF_IDS and "id" not in keys and table.find_column("id") is None:
        table.default_keys["id"] = _header_of_index_ids(table, index_columns)
    guessed_index = index_columns and not index_columns[0][0] and "from" not in keys
    if section == "distances" and guessed_index and data_columns and data.index.dtype.kind in "iu":
        _note_doubtful_index(table, data_columns[0][1], log)
    return with_frame_geometry(section, frame, table, keys, log)


def _refuse_keys_for_files(section: str, keys: dict[str, str], key_items: dict[str, Item]) -> None:
    for name, key in table_keys(section).items():
        is_for_files = name in _FILE_ONLY_KEYS or (key.refusal and name not in _FORMAT_KEYS)
        if is_for_files and name in keys:
            raise key_items[name].error(
                f"`{name}` is for a file, but `data` gives a data frame. Remove `{name}`."
            )


def _flat_headers(frame: Frame) -> list[str]:
    """Return a header for each column. Upper levels that say the same of all columns are dropped.

    A pivot leaves such a level, which names its values.
    """
    labels = frame.data.columns
    while labels.nlevels > 1 and labels.get_level_values(0).nunique() <= 1:
        labels = labels.droplevel(0)
    if labels.nlevels > 1:
        raise InputError(
            f"{frame.name}: its columns have {labels.nlevels} levels of headers, as in "
            f"{quote(labels[0])}. Give each column one name."
        )
    return [
        "" if is_missing else python_text(label).strip()
        for label, is_missing in zip(labels, labels.isna(), strict=True)
    ]


def _index_columns(index: Any, data_columns: _Columns, keys: dict[str, str]) -> _Columns:
    """Return the levels of a frame's index that are to be read like columns."""
    headers = [header for header, _ in data_columns]
    asked_headers = [keys.get(key) for key in _ID_KEYS]
    if index.nlevels == 1 and index.name is None:
        if _INDEX_HEADER in asked_headers and _INDEX_HEADER not in map(fold_header, headers):
            return [(_INDEX_HEADER, index)]
        is_read = "" in asked_headers or _holds_labels(index, data_columns, keys)
        return [("", index)] if is_read else []
    columns = []
    for level, name in enumerate(index.names):
        header = "" if name is None else python_text(name).strip()
        if header not in headers:  # `set_index(..., drop=False)` leaves it among the columns too
            columns.append((header, index.get_level_values(level)))
    return columns


def _holds_labels(unnamed_index: Any, data_columns: _Columns, keys: dict[str, str]) -> bool:
    """Tell whether an index that has no name is more than the numbers of the rows.

    One of whole numbers is usually what is left of those. It counts only in a matrix whose rows
    have no other labels.
    """
    if unnamed_index.dtype.kind not in "iu":
        return len(unnamed_index) > 0
    if keys.get("layout") != "matrix" or keys.keys() & {"id", "from"} or not data_columns:
        return False
    first_header, first_column = data_columns[0]
    if is_id_header(first_header):
        return False
    if all(header.isdecimal() for header, _ in data_columns) or _holds_lengths(first_column):
        return True
    if first_column.dtype.kind not in _NUMBER_KINDS:
        return False
    # Whole numbers could be ids or lengths. Read from a file, they would be the ids.
    return not np.array_equal(unnamed_index, np.arange(len(unnamed_index)))


def _holds_lengths(column: Any) -> bool:
    """Tell whether a column has fractions, durations or distributions, and so cannot be ids."""
    cells = column.dropna()
    if column.dtype.kind in _NUMBER_KINDS:
        numbers = cells.to_numpy(dtype=float)
        return bool((numbers != np.trunc(numbers)).any())
    return any(_LENGTH_TEXT.fullmatch(python_text(cell)) for cell in cells)


def _note_doubtful_index(table: Table, first_column: Any, log: ReadLog) -> None:
    """Tell the user if a matrix's ids are an unnamed index, while its first column could be them.

    A filter leaves such an index. If another table was read before, wrong ids will fail to match.
    """
    header = table.headers[1]
    could_be_ids = first_column.is_unique and not _holds_lengths(first_column)
    if could_be_ids and not header.isdecimal() and not log.used_columns:
        log.note(
            f"{table.name}: its index was read as the ids, and {quote(header)} as distances. Give "
            f"'from': '{_INDEX_HEADER}' to confirm it, or 'from': {quote(header)} if that holds "
            "the ids."
        )


def _header_of_index_ids(table: Table, index_columns: _Columns) -> str:
    """Return the header of the index, which gives the ids of places that have no column `id`.

    An index that may only number the rows is refused, since such ids could match others by chance.
    """
    if len(index_columns) == 1:
        return table.headers[0]
    headers = [header for header in table.headers if header]
    advice = suggest_nearest("id", headers)
    if headers:
        advice += f" The columns are {list_some(headers, MOST_LISTED_HEADERS)}."
    advice += " Name the column of ids under the key `id`"
    if not index_columns:
        advice += f", or give 'id': '{_INDEX_HEADER}' for the frame's index"
    raise InputError(f"{table.name}: there is no column 'id'. {advice.strip()}.")


def _typed_grid(frame: Frame, columns: _Columns, *, has_decimal_comma: bool) -> TypedGrid:
    typed_columns = []
    for header, column in columns:
        try:
            typed_columns.append(_typed_column(column, has_decimal_comma))
        except UnicodeError:
            raise InputError(
                f"{frame.name}: its column {quote(header)} holds a broken character. Read its "
                "source again in the right encoding."
            ) from None
    return TypedGrid(typed_columns)


def _typed_column(column: Any, has_decimal_comma: bool) -> TypedColumn:
    """Return a Series or an index as numbers, if floats can hold it, and otherwise as text.

    Where the spec says that texts have a decimal comma, numbers are written with one too. A matrix
    is read as one run of text, in which 1.234 would otherwise be over a thousand.
    """
    kind = column.dtype.kind
    if kind in _NUMBER_KINDS and not has_decimal_comma:
        numbers = _floats(column)
        if kind == "f" or not (abs(numbers) >= EXACT_INTEGER_LIMIT).any():
            return NumberColumn(numbers)
    codes, distinct = _distinct_cells(column)
    texts = [_cell_text(cell, has_decimal_comma) for cell in distinct]
    blank_code = len(texts)
    return CodedColumn(np.array([*texts, ""], TEXT), np.where(codes < 0, blank_code, codes))


def _floats(column: Any) -> Any:
    """Return a copy of a column of numbers as floats, with NaN where one is missing."""
    numbers = np.array(column.to_numpy(dtype=float, na_value=np.nan))
    size = getattr(column.dtype, "itemsize", numbers.itemsize)  # a sparse column has none
    if column.dtype.kind == "f" and size < numbers.itemsize:
        # A short float stands for its shortest decimal: 0.1, and not 0.10000000149.
        return numbers.astype(f"f{size}").astype(str).astype(float)
    return numbers


def _distinct_cells(column: Any) -> tuple[Any, list[Any]]:
    """Return each row's position among a column's distinct cells, or -1 if missing, and those."""
    if column.dtype.kind == "f":
        numbers = _floats(column)
        distinct, codes = np.unique(numbers, return_inverse=True)
        return np.where(np.isnan(numbers), -1, codes), distinct.tolist()
    try:
        codes, distinct = column.factorize()
    except (TypeError, NotImplementedError):  # its cells are lists or the like, which have no hash
        is_missing = np.asarray(column.isna())
        return np.where(is_missing, -1, np.arange(len(column))), column.tolist()
    return codes, distinct.tolist()


def _cell_text(cell: object, has_decimal_comma: bool) -> str:
    if isinstance(cell, bytes):
        return OPAQUE_CELL
    text = python_text(cell).strip()
    return text.replace(".", ",") if has_decimal_comma and is_number(cell) else text
