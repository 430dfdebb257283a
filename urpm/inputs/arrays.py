"""A network from arrays in memory."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from urpm.inputs.log import ReadLog
from urpm.inputs.network.assemble import assemble
from urpm.inputs.network.draft import Draft
from urpm.inputs.tables.connections import Connections
from urpm.inputs.tables.formula import cell_values
from urpm.inputs.tables.ids import Ids
from urpm.inputs.tables.numerals import parse_numbers
from urpm.inputs.tables.places import PlaceList
from urpm.inputs.tables.table import TEXT, Cells
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, one_of
from urpm.model.network import METRICS, Network
from urpm.model.values import Group, Values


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
    a pair that cannot serve. An edge is (from, to, length). A point is (x, y), or (lon, lat) for
    the haversine `metric`. Ids are made text, and default to "0", "1", and so on. `weights` follow
    `clients`. With `edges` or `points`, `clients` lists every vertex and `sites` picks among them.
    """
    if sum(way is not None for way in (distances, edges, points)) != 1:
        raise InputError("from_arrays: give exactly one of `distances`, `edges` and `points`.")
    if directed not in (True, False):
        raise InputError(f"directed is {directed!r}. Give True or False.")
    options: dict[str, Any] = {"p": p, "directed": directed}
    existing_ids, links, pairs = _ids("existing", existing), None, None
    if edges is not None:
        links = _links(list(edges))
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
        pairs = _matrix(matrix, _ids("clients", clients), _ids("sites", sites))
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
    draft = Draft("network", ReadLog(), options, vertices=vertices, sites=candidates)
    return assemble(replace(draft, existing=existing_ids, edges=links, distances=pairs))


def _array(name: str, given: Any) -> Any:
    try:
        masked = isinstance(given, np.ma.MaskedArray)
        return np.atleast_1d(np.ma.filled(np.ma.asarray(given, float), np.nan) if masked else given)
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


def _links(edges: list[Sequence[Any]]) -> Connections:
    if any(len(edge) != 3 for edge in edges):
        raise InputError("edges: each edge must be (from, to, length).")
    tail, head = (_ids("edges", [edge[side] for edge in edges]) for side in (0, 1))
    rows = np.arange(len(edges))
    lengths = _values("edges", np.array([edge[2] for edge in edges], object), rows)
    return Connections(tail, head, lengths, rows, tail.where)


def _matrix(matrix: Any, clients: Ids, sites: Ids) -> Connections:
    if matrix.dtype.kind in "iuf":
        missing = np.isnan(matrix) | np.isposinf(matrix)
    else:
        missing = np.array([str(cell).lower() in ("nan", "inf", "none") for cell in matrix.flat])
    rows = np.flatnonzero(~missing)
    row, column = np.indices(matrix.shape).reshape(2, -1)
    tail, head, lengths = clients.take(row), sites.take(column), _values("distances", matrix, rows)
    return Connections(tail, head, lengths, rows, tail.where, file="distances", oriented=True)


def _values(name: str, array: Any, rows: Ints) -> Values:
    def where(k: int) -> str:
        return f"{name}[{', '.join(map(str, np.unravel_index(rows[k], array.shape)))}]"

    given = array.ravel()[rows]
    if array.dtype.kind in "iuf":
        group = Group("constant", np.arange(len(rows)), given.astype(float)[None])
        return Values.checked(len(rows), [group], lambda k: f"{where(k)}: {given[k]}")
    cells = Cells(np.array([str(cell).strip() for cell in given], TEXT), where)
    return cell_values(cells, parse_numbers(cells, ".", inline=True))
