"""Read the cells of arrays and lists as ids, values, links and pairs.

A value is a number, or a distribution written as text, such as "U(1, 3)". Throughout, `name` is the
argument of `from_arrays` that is being read, which messages show with the index of the cell.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.numerals import parse_numbers
from urpm.inputs.cells.tables.table import TEXT, Cells, first_true
from urpm.inputs.cells.times.durations import convert_to_minutes
from urpm.inputs.cells.value_columns import cell_values
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.spec.items import is_frame, is_pandas
from urpm.inputs.text import tidy_name
from urpm.model.arrays import Ints
from urpm.model.distributions.values import Group, Values
from urpm.model.errors import InputError

NUMBER_KINDS = "iuf"  # NumPy's codes for signed, unsigned and floating-point numbers
TIMEDELTA_KIND = "m"
BLANK_WORDS = ("nan", "none", "nat", "<na>")  # how missing values print, in lower case
_NO_ROUTE_WORDS = (*BLANK_WORDS, "inf")


def as_array(name: str, argument: Any) -> Any:
    """Return an argument as a NumPy array of at least one dimension, with masked cells missing."""
    if is_pandas(argument):
        return _pandas_to_array(argument)
    if isinstance(argument, dict):
        raise InputError(f"{name} is a dict. Give a list, an array or a pandas Series.")
    try:
        if isinstance(argument, np.ma.MaskedArray):
            argument = _fill_masked(argument)
        return np.atleast_1d(argument)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length. Give a rectangular array.") from None


def as_list(name: str, argument: Iterable[Any]) -> list[Any]:
    """Return an argument that lists ids. A single text is refused, and not split into letters."""
    if isinstance(argument, str) or not isinstance(argument, Iterable):
        raise InputError(f"{name} is {argument!r}. Give a list of ids.")
    return list(argument)


def id_text(label: Any) -> str:
    """Return an id as text. 3.0 gives "3", since ids become floats in an array of floats."""
    is_whole = isinstance(label, float | np.floating) and label % 1 == 0
    return tidy_name(str(int(label) if is_whole else label))


def read_ids(name: str, labels: Iterable[Any]) -> Ids:
    texts = [id_text(label) for label in as_list(name, labels)]
    return Ids.read(Cells(np.array(texts, TEXT), lambda row: f"{name}[{row}]"), inline=True)


def read_place_ids(name: str, labels: Iterable[Any]) -> PlaceList:
    """Return a place for each id. There must be some, and none may be repeated."""
    ids = read_ids(name, labels)
    if not ids.names:
        raise InputError(f"{name}: the list is empty. Give at least one id.")
    ids.require_distinct()
    return PlaceList(ids, file=name)


def read_edge_list(edges: list[Sequence[Any]], log: ReadLog) -> Connections:
    """Return the links of a list of (from, to, length)."""
    if any(len(edge) != 3 for edge in edges):
        raise InputError("edges: each edge must be (from, to, length).")
    tail = read_ids("edges", [edge[0] for edge in edges])
    head = read_ids("edges", [edge[1] for edge in edges])
    rows = np.arange(len(edges))
    lengths = _read_lengths("edges", np.fromiter((edge[2] for edge in edges), object), rows, log)
    return Connections(tail, head, lengths, rows, tail.where)


def read_matrix_pairs(matrix: Any, row_ids: Ids, column_ids: Ids, log: ReadLog) -> Connections:
    """Return a pair for each cell of a matrix. A missing or infinite cell gives it no length."""
    if matrix.dtype.kind in NUMBER_KINDS:
        has_no_route = np.isnan(matrix) | np.isposinf(matrix)
    elif matrix.dtype.kind == TIMEDELTA_KIND:
        has_no_route = np.isnat(matrix)
    else:
        has_no_route = np.array([str(cell).lower() in _NO_ROUTE_WORDS for cell in matrix.flat])
    filled = np.flatnonzero(~has_no_route)
    row, column = np.indices(matrix.shape).reshape(2, -1)
    tail = row_ids.take(row)
    head = column_ids.take(column)
    lengths = _read_lengths("distances", matrix, filled, log)
    return Connections(tail, head, lengths, filled, tail.where, file="distances", oriented=True)


def array_values(name: str, array: Any, positions: Ints) -> Values:
    """Return the values in the cells at these `positions` of the flattened array."""
    picked = array.ravel()[positions]
    where = _cell_locator(name, array, positions)
    if array.dtype.kind in NUMBER_KINDS:
        return _constant_values(picked, where)
    cells = Cells(np.array([str(cell).strip() for cell in picked], TEXT), where)
    return cell_values(cells, parse_numbers(cells, ".", inline=True))


def _pandas_to_array(table: Any) -> Any:
    """Return a Series or a DataFrame as an array. Nullable numbers become floats, not objects."""
    dtypes = list(table.dtypes) if is_frame(table) else [table.dtype]
    are_numbers = all(dtype.kind in NUMBER_KINDS for dtype in dtypes)
    has_nullable = not all(isinstance(dtype, np.dtype) for dtype in dtypes)
    if are_numbers and has_nullable:
        return table.to_numpy(dtype=float, na_value=np.nan)
    return np.asarray(table)


def _fill_masked(masked: Any) -> Any:
    if masked.dtype.kind == TIMEDELTA_KIND:
        return np.where(np.ma.getmaskarray(masked), np.array("NaT", masked.dtype), masked.data)
    return np.ma.filled(np.ma.asarray(masked, float), np.nan)


def _read_lengths(name: str, array: Any, positions: Ints, log: ReadLog) -> Values:
    """Return the lengths at these `positions` of the flattened array, with durations in minutes."""
    picked = array.ravel()[positions]
    where = _cell_locator(name, array, positions)
    if array.dtype.kind == TIMEDELTA_KIND:
        log.note(f"{name}: timedeltas were read as minutes. For another unit, give plain numbers.")
        picked = _to_minutes(name, picked)
    cells = None
    if picked.dtype.kind in NUMBER_KINDS:
        numbers = picked.astype(float)
    else:
        cells = Cells(np.array([_length_text(name, cell) for cell in picked], TEXT), where)
        numbers = parse_numbers(cells, ".", inline=True)
        is_used = np.ones(len(cells), bool)
        _, numbers = convert_to_minutes([(cells, numbers)], is_used, 1.0, log)[0]
    negative = first_true(numbers < 0)
    if negative is not None:
        remedy = "leave the edge out" if name == "edges" else "give NaN"
        raise InputError(
            f"{where(negative)}: {picked[negative]} is negative. If there is no route, {remedy}."
        )
    return _constant_values(picked, where) if cells is None else cell_values(cells, numbers)


def _to_minutes(name: str, timedeltas: Any) -> Any:
    unit, _ = np.datetime_data(timedeltas.dtype)
    if unit in ("generic", "Y", "M"):
        raise InputError(f"{name}: these timedeltas have no fixed length. Give them in seconds.")
    return timedeltas / np.timedelta64(1, "m")


def _length_text(name: str, cell: object) -> str:
    """Return a cell as text. A NumPy timedelta becomes Python's, which prints as a duration."""
    if isinstance(cell, np.timedelta64) and not np.isnat(cell):
        cell = timedelta(minutes=_to_minutes(name, cell))
    return str(cell).strip()


def _constant_values(numbers: Any, where: Callable[[int], str]) -> Values:
    group = Group("constant", np.arange(len(numbers)), numbers.astype(float)[None])
    return Values.checked(len(numbers), [group], lambda row: f"{where(row)}: {numbers[row]}")


def _cell_locator(name: str, array: Any, positions: Ints) -> Callable[[int], str]:
    """Return a function that names the cell at one of `positions`, such as `distances[0, 1]`."""

    def where(picked: int) -> str:
        index = np.unravel_index(positions[picked], array.shape)
        return f"{name}[{', '.join(map(str, index))}]"

    return where
