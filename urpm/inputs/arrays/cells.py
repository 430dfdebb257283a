"""The cells of arrays, as ids, values and connections."""

from collections.abc import Callable, Iterable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from urpm.inputs.cells.durations import in_minutes
from urpm.inputs.cells.formula import cell_values
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.numerals import parse_numbers
from urpm.inputs.cells.table import TEXT, Cells, first_true
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.text import tidy_name
from urpm.model.arrays import Ints
from urpm.model.distributions.values import Group, Values
from urpm.model.errors import InputError

BLANK = ("nan", "none", "nat", "<na>")
_MISSING = (*BLANK, "inf")


def as_array(name: str, given: Any) -> Any:
    if is_pandas(given):
        return _from_pandas(given)
    if isinstance(given, dict):
        raise InputError(f"{name} is a dict. Give a list, an array or a pandas Series.")
    try:
        if isinstance(given, np.ma.MaskedArray) and given.dtype.kind == "m":
            given = np.where(np.ma.getmaskarray(given), np.array("NaT", given.dtype), given.data)
        elif isinstance(given, np.ma.MaskedArray):
            given = np.ma.filled(np.ma.asarray(given, float), np.nan)
        return np.atleast_1d(given)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length. Give a rectangular array.") from None


def is_pandas(given: Any) -> bool:
    """Whether it is a Series or a DataFrame, told without importing pandas."""
    return hasattr(given, "iloc") and hasattr(given, "index")


def is_frame(given: Any) -> bool:
    return is_pandas(given) and given.ndim == 2


def _from_pandas(given: Any) -> Any:
    """Nullable numbers would otherwise become objects."""
    types = list(given.dtypes) if is_frame(given) else [given.dtype]
    if all(own.kind in "iuf" for own in types) and not all(isinstance(t, np.dtype) for t in types):
        return given.to_numpy(dtype=float, na_value=np.nan)
    return np.asarray(given)


def as_list(name: str, items: Iterable[Any]) -> list[Any]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"{name} is {items!r}. Give a list of ids.")
    return list(items)


def id_text(given: Any) -> str:
    """A whole float, as in a NumPy array of edges, is the id of that whole number."""
    is_whole = isinstance(given, float | np.floating) and given % 1 == 0
    return tidy_name(str(int(given) if is_whole else given))


def read_ids(name: str, items: Iterable[Any]) -> Ids:
    names = [id_text(own) for own in as_list(name, items)]
    return Ids.read(Cells(np.array(names, TEXT), lambda k: f"{name}[{k}]"), inline=True)


def list_places(name: str, items: Iterable[Any]) -> PlaceList:
    ids = read_ids(name, items)
    if not ids.names:
        raise InputError(f"{name}: the list is empty. Give at least one id.")
    ids.require_distinct()
    return PlaceList(ids, file=name)


def edge_list(edges: list[Sequence[Any]], log: ReadLog) -> Connections:
    if any(len(edge) != 3 for edge in edges):
        raise InputError("edges: each edge must be (from, to, length).")
    tail, head = (read_ids("edges", [edge[side] for edge in edges]) for side in (0, 1))
    rows = np.arange(len(edges))
    lengths = _lengths("edges", np.fromiter((edge[2] for edge in edges), object), rows, log)
    return Connections(tail, head, lengths, rows, tail.where)


def matrix_pairs(matrix: Any, clients: Ids, sites: Ids, log: ReadLog) -> Connections:
    if matrix.dtype.kind in "iuf":
        missing = np.isnan(matrix) | np.isposinf(matrix)
    elif matrix.dtype.kind == "m":
        missing = np.isnat(matrix)
    else:
        missing = np.array([str(cell).lower() in _MISSING for cell in matrix.flat])
    rows = np.flatnonzero(~missing)
    row, column = np.indices(matrix.shape).reshape(2, -1)
    tail, head = clients.take(row), sites.take(column)
    lengths = _lengths("distances", matrix, rows, log)
    return Connections(tail, head, lengths, rows, tail.where, file="distances", oriented=True)


def _lengths(name: str, array: Any, rows: Ints, log: ReadLog) -> Values:
    given, where = array.ravel()[rows], _locator(name, array, rows)
    if array.dtype.kind == "m":
        log.note(f"{name}: timedeltas were read as minutes. For another unit, give plain numbers.")
        given = _minutes(name, given)
    if given.dtype.kind in "iuf":
        cells, numbers = None, given.astype(float)
    else:
        cells = Cells(np.array([_text(name, cell) for cell in given], TEXT), where)
        read = [(cells, parse_numbers(cells, ".", inline=True))]
        ((_, numbers),) = in_minutes(read, np.ones(len(cells), bool), 1.0, log)
    if (k := first_true(numbers < 0)) is not None:
        remedy = "leave the edge out" if name == "edges" else "give NaN"
        raise InputError(f"{where(k)}: {given[k]} is negative. If there is no route, {remedy}.")
    return _constants(given, where) if cells is None else cell_values(cells, numbers)


def _minutes(name: str, timedeltas: Any) -> Any:
    if np.datetime_data(timedeltas.dtype)[0] in ("generic", "Y", "M"):
        raise InputError(f"{name}: these timedeltas have no fixed length. Give them in seconds.")
    return timedeltas / np.timedelta64(1, "m")


def _text(name: str, cell: object) -> str:
    """Python's and pandas' timedeltas print as durations that can be read, but NumPy's do not."""
    if isinstance(cell, np.timedelta64) and not np.isnat(cell):
        cell = timedelta(minutes=_minutes(name, cell))
    return str(cell).strip()


def array_values(name: str, array: Any, rows: Ints) -> Values:
    given, where = array.ravel()[rows], _locator(name, array, rows)
    if array.dtype.kind in "iuf":
        return _constants(given, where)
    cells = Cells(np.array([str(cell).strip() for cell in given], TEXT), where)
    return cell_values(cells, parse_numbers(cells, ".", inline=True))


def _constants(given: Any, where: Callable[[int], str]) -> Values:
    group = Group("constant", np.arange(len(given)), given.astype(float)[None])
    return Values.checked(len(given), [group], lambda k: f"{where(k)}: {given[k]}")


def _locator(name: str, array: Any, rows: Ints) -> Callable[[int], str]:
    return lambda k: f"{name}[{', '.join(map(str, np.unravel_index(rows[k], array.shape)))}]"
