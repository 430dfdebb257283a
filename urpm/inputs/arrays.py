"""A network from arrays in memory."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from urpm.inputs.log import ReadLog
from urpm.inputs.network.assemble import assemble
from urpm.inputs.network.draft import Draft
from urpm.inputs.tables.connections import Connections
from urpm.inputs.tables.durations import in_minutes
from urpm.inputs.tables.formula import cell_values
from urpm.inputs.tables.ids import Ids
from urpm.inputs.tables.numerals import parse_numbers
from urpm.inputs.tables.places import PlaceList
from urpm.inputs.tables.table import TEXT, Cells, first_true
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, one_of
from urpm.model.network import METRICS, Network
from urpm.model.values import Group, Values

_MISSING = ("nan", "inf", "none", "nat", "<na>")


def from_arrays(
    *,
    distances: ArrayLike | None = None,
    edges: Iterable[Sequence[Any]] | None = None,
    points: ArrayLike | None = None,
    metric: str = "euclidean",
    weights: ArrayLike | None = None,
    clients: Iterable[Any] | None = None,
    sites: Iterable[Any] | None = None,
    existing: Iterable[Any] = (),
    directed: bool = False,
    p: int | None = None,
) -> Network:
    """Build a network from a clients × sites matrix of `distances`, from `edges`, or from `points`.

    A weight or a length is a number or a call such as "L(2, 4)". In a matrix, NaN or infinity is
    a pair that cannot serve. Timedeltas are read as minutes.

    An edge is (from, to, length). A point is (x, y), or (lon, lat) for the haversine `metric`.
    Ids are made text, and default to "0", "1", and so on. `weights` follow `clients`. With `edges`
    or `points`, `clients` lists every vertex and `sites` picks among them.
    """
    if sum(way is not None for way in (distances, edges, points)) != 1:
        raise InputError("from_arrays: give exactly one of `distances`, `edges` and `points`.")
    if directed not in (True, False):
        raise InputError(f"directed is {directed!r}. Give True or False.")
    options: dict[str, Any] = {"p": p, "directed": directed}
    existing_ids, links, pairs, log = _ids("existing", existing), None, None, ReadLog()
    if edges is not None:
        links = _links(list(edges), log)
        if clients is None and weights is not None:
            raise InputError("weights: give `clients` too, to say whose each weight is.")
    elif points is not None:
        one_of("metric", metric, METRICS)
        xy, options["metric"] = _array("points", points), metric
        clients = _items("clients", range(len(xy)) if clients is None else clients)
        if xy.shape != (len(clients), 2) or xy.dtype.kind not in "iuf" or not np.isfinite(xy).all():
            raise InputError("points: give two finite numbers for each client.")
    else:
        matrix = _array("distances", distances)
        if matrix.ndim != 2 or not matrix.size:
            raise InputError(f"distances: the shape is {matrix.shape}. Give clients × sites.")
        clients = _items("clients", range(matrix.shape[0]) if clients is None else clients)
        sites = _items("sites", range(matrix.shape[1]) if sites is None else sites)
        if matrix.shape != (len(clients), len(sites)):
            raise InputError(
                f"distances: the shape is {matrix.shape}, but there are {len(clients)} clients "
                f"and {len(sites)} sites. Give a row to each client and a column to each site."
            )
        pairs = _matrix(matrix, _ids("clients", clients), _ids("sites", sites), log)
    vertices, candidates = _places("clients", clients), _places("sites", sites)
    if vertices and points is not None:
        vertices = replace(vertices, xy=np.array(points, float))
    if vertices and weights is not None:
        given, size = _array("weights", weights), len(vertices)
        if given.shape != (size,):
            raise InputError(
                f"weights: the shape is {given.shape}. Give one for each of {size} clients."
            )
        vertices = replace(vertices, columns={"weight": _values("weights", given, np.arange(size))})
    for note in log.notes:  # a change of unit is not to be missed
        logging.getLogger("urpm").warning("%s", note)
    draft = Draft("network", log, options, vertices=vertices, sites=candidates)
    return assemble(replace(draft, existing=existing_ids, edges=links, distances=pairs))


def _array(name: str, given: Any) -> Any:
    try:
        if isinstance(given, np.ma.MaskedArray) and given.dtype.kind == "m":
            given = np.where(np.ma.getmaskarray(given), np.array("NaT", given.dtype), given.data)
        elif isinstance(given, np.ma.MaskedArray):
            given = np.ma.filled(np.ma.asarray(given, float), np.nan)
        return np.atleast_1d(given)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length. Give a rectangular array.") from None


def _items(name: str, items: Iterable[Any]) -> list[Any]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"{name} is {items!r}. Give a list of ids.")
    return list(items)


def _ids(name: str, items: Iterable[Any]) -> Ids:
    """A whole float, as in a NumPy array of edges, is the id of that whole number."""
    given = _items(name, items)
    names = [str(int(i) if isinstance(i, float | np.floating) and i % 1 == 0 else i) for i in given]
    return Ids.read(Cells(np.array(names, TEXT), lambda k: f"{name}[{k}]"), inline=True)


def _places(name: str, items: Iterable[Any] | None) -> PlaceList | None:
    if items is None:
        return None
    ids = _ids(name, items)
    if not ids.names:
        raise InputError(f"{name}: the list is empty. Give at least one id.")
    ids.require_distinct()
    return PlaceList(ids, file=name)


def _links(edges: list[Sequence[Any]], log: ReadLog) -> Connections:
    if any(len(edge) != 3 for edge in edges):
        raise InputError("edges: each edge must be (from, to, length).")
    tail, head = (_ids("edges", [edge[side] for edge in edges]) for side in (0, 1))
    rows = np.arange(len(edges))
    lengths = _lengths("edges", np.fromiter((edge[2] for edge in edges), object), rows, log)
    return Connections(tail, head, lengths, rows, tail.where)


def _matrix(matrix: Any, clients: Ids, sites: Ids, log: ReadLog) -> Connections:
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


def _values(name: str, array: Any, rows: Ints) -> Values:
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
