"""A network from arrays in memory."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from urpm.inputs.arrays.cells import (
    BLANK,
    array_values,
    as_array,
    edge_list,
    is_frame,
    matrix_pairs,
)
from urpm.inputs.arrays.frame_columns import edge_rows, point_columns, point_headers
from urpm.inputs.arrays.history import checked_correlation, diaries
from urpm.inputs.arrays.labels import Axis, labels_of, refuse_transposed
from urpm.inputs.arrays.open_sites import site_ids
from urpm.inputs.cells.formula import OptionalValues
from urpm.inputs.cells.table import first_true
from urpm.inputs.join.assemble import assemble_network
from urpm.inputs.join.raw_network import METRIC_KEYWORD, RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Floats, Ints
from urpm.model.capacities import checked_level
from urpm.model.coordinate_systems import WGS84, CoordinateSystem
from urpm.model.errors import InputError, require_one_of
from urpm.model.network import METRICS, Network
from urpm.model.rules import checked_distance
from urpm.model.units import checked_label, checked_units

_BAD_POINTS = "points: give two finite numbers for each client."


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
    p: int | str | None = None,
    unserved_cost: float | None = None,
    current: Iterable[Any] | None = None,
    opening_cost: ArrayLike | None = None,
    capacity: ArrayLike | None = None,
    load: ArrayLike | None = None,
    split: bool = False,
    capacity_level: float | None = None,
    correlation: float | Mapping[str, float] | None = None,
    history: Mapping[str, Any] | None = None,
    title: str | None = None,
    units: Mapping[str, str] | None = None,
) -> Network:
    """Build a network from a clients × sites matrix of `distances`, from `edges`, or from `points`.

    A weight or a length is a number or a call such as "L(2, 4)". In a matrix, NaN, pd.NA or
    infinity is a pair that cannot serve. Timedeltas are read as minutes.

    An edge is (from, to, length). A point is (x, y), or (lon, lat) for the haversine `metric`.
    Ids are made text, and default to "0", "1", and so on. `weights` follow `clients`. With `edges`
    or `points`, `clients` lists every vertex and `sites` picks among them. `current` lists today's
    sites, as `existing` does those that must stay. `opening_cost` is one value for all sites, or
    follows them as `weights` follow `clients`. So does `capacity`, where NaN, None or infinity is
    no limit. `load` follows the clients, and is their weight by default. `title` and `units` are
    the spec's.

    `correlation` is a dict with the spec's keys. `history` is a dict of `weights`, `lengths` or
    both, and perhaps `missing` and `day_first`. Each is an array like `weights`, `distances` or the
    edges' lengths, with the days as one more axis, the last. Or it is a DataFrame: long, with the
    columns when, id and weight, or when, from, to and length; or wide, labelled by days and by ids
    or (from, to).

    pandas objects count by their labels, in any order. A DataFrame's index and columns are the
    ids, unless `clients` and `sites` give them. A Series of `weights`, or of yes and no for
    `existing`, is matched to those ids. `edges` has the columns from, to and length; `points` has
    x and y, or lon and lat. Where either side has only row numbers, position counts, with a warning
    if that is in doubt. To go by position in any case, pass `.to_numpy()`.

    As with `load`, notes are logged as warnings of the logger `urpm`. Columns named as longitude
    and latitude get one unless `metric` is "haversine". A bare array does not say what it holds,
    so it gets none.
    """
    if sum(way is not None for way in (distances, edges, points)) != 1:
        raise InputError("from_arrays: give exactly one of `distances`, `edges` and `points`.")
    options: dict[str, Any] = {"directed": directed, "split": split}
    for name, flag in options.items():
        if flag not in (True, False):
            raise InputError(f"{name} is {flag!r}. Give True or False.")
    options["p"] = p
    if capacity_level is not None:
        options["capacity_level"] = checked_level("capacity_level", capacity_level)
    if correlation is not None:
        options["correlation"] = checked_correlation(correlation)
    if unserved_cost is not None:
        options["unserved_cost"] = checked_distance("unserved_cost", unserved_cost)
    if title is not None:
        options["title"] = checked_label(title, "title", "title")
    if units is not None:
        options["units"] = checked_units(units)
    links, pairs, xy, log = None, None, None, ReadLog()
    system = None
    rows = None if clients is None else Axis.given("clients", clients, log)
    columns = None if sites is None else Axis.given("sites", sites, log)
    if edges is not None:
        listed = edge_rows(edges, log, is_directed=directed) if is_frame(edges) else list(edges)
        links = edge_list(listed, log)
        if rows is None and load is not None and weights is None:
            rows = _weighted_vertices("load", load, log)
        if rows is None and weights is not None:
            rows = _weighted_vertices("weights", weights, log)
    elif points is not None:
        require_one_of("metric", metric, METRICS)
        options["metric"] = metric
        xy, system = _coordinates(points, metric, log)
        rows, xy = _points(points, xy, rows, log)
    else:
        rows, columns, pairs = _distances(distances, rows, columns, log)
    vertices = (
        None if rows is None else replace(_weighted(rows, weights, load), xy=xy, system=system)
    )
    candidates = None if columns is None else columns.places
    own = _site_columns(columns or rows, opening_cost=opening_cost, capacity=capacity)
    if candidates:
        candidates = replace(candidates, columns=own)
    elif vertices:
        vertices = replace(vertices, columns=vertices.columns | own)
    marked = site_ids("existing", existing, rows, columns, log)
    today = None if current is None else site_ids("current", current, rows, columns, log)
    draft = RawNetwork("network", log, options, vertices=vertices, sites=candidates)
    draft = replace(draft, where={"metric": METRIC_KEYWORD})
    if history is not None:
        given = links or pairs
        ends = (given.tail, given.head) if given else None
        shape = (len(rows), len(columns)) if pairs and rows and columns else None
        draft = replace(
            draft, history=diaries(history, rows.places.ids if rows else None, ends, shape)
        )
    draft = replace(draft, existing=marked, current=today, edges=links, distances=pairs)
    try:
        return assemble_network(draft)
    finally:  # a doubt of order may also explain an error
        for note in log.notes:
            logging.getLogger("urpm").warning("%s", note)


def _weighted_vertices(name: str, values: Any, log: ReadLog) -> Axis:
    if (labels := labels_of(name, values)) is None or labels.may_number_rows:
        raise InputError(f"{name}: give `clients` too, to say whose each {name.rstrip('s')} is.")
    return Axis.implied("clients", len(labels.names), labels, log)


def _coordinates(points: Any, metric: str, log: ReadLog) -> tuple[Floats, CoordinateSystem | None]:
    """Return the points with the eastward coordinate first, and the system that headers imply."""
    headers = point_headers(points)
    columns = None if headers is None else point_columns(headers, metric)
    if columns is None:
        xy = as_array("points", points)
    elif is_frame(points):
        xy = as_array("points", points.iloc[:, columns.positions])
    else:
        xy = as_array("points", points)[:, columns.positions]
    if xy.shape[1:] != (2,) or xy.dtype.kind not in "iuf" or not np.isfinite(xy).all():
        raise InputError(_BAD_POINTS)
    xy = xy.astype(float)
    if metric != "haversine" and not (columns and columns.are_degrees):
        return xy, None
    row = first_true((abs(xy) > (180, 90)).any(axis=1))
    if row is None:
        return xy, WGS84
    fault = f"points[{row}]: longitude {xy[row, 0]:g}, latitude {xy[row, 1]:g} is not on the globe."
    if metric == "haversine":
        raise InputError(
            f"{fault} Longitude and latitude may be swapped: a point is (lon, lat). If these are "
            'projected, use `metric="euclidean"`.'
        )
    log.note(
        f"{fault} The points were treated as flat x and y. If they are projected, name their "
        'columns `x` and `y`; if they are swapped, exchange them and use `metric="haversine"`.'
    )
    return xy, None


def _points(points: Any, xy: Floats, rows: Axis | None, log: ReadLog) -> tuple[Axis, Floats]:
    """Return the clients, and the coordinates `xy` of the `points` in the clients' order."""
    labels = labels_of("points", points)
    if rows is None:
        # The index of a table of places is often what filtering left of its row numbers.
        keep_numbers = labels is not None and labels.may_number_rows
        return Axis.implied("clients", len(xy), labels, log, keep_numbers), xy
    rows, order = rows.joined(labels, len(xy))
    if len(order) != len(rows):
        raise InputError(_BAD_POINTS)
    return rows, xy[order]


def _distances(
    distances: Any, rows: Axis | None, columns: Axis | None, log: ReadLog
) -> tuple[Axis, Axis, Connections]:
    matrix = as_array("distances", distances)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(f"distances: the shape is {matrix.shape}. Give clients × sites.")
    labels = [labels_of("distances", distances, part) for part in ("index", "columns")]
    refuse_transposed(labels, [rows, columns])
    (rows, row), (columns, column) = (
        (Axis.implied(name, size, own, log), np.arange(size))
        if axis is None
        else axis.joined(own, size)
        for name, axis, own, size in zip(
            ("clients", "sites"), (rows, columns), labels, matrix.shape, strict=True
        )
    )
    if matrix.shape != (len(rows), len(columns)):
        raise InputError(
            f"distances: the shape is {matrix.shape}, but there are {len(rows)} clients "
            f"and {len(columns)} sites. Give a row to each client and a column to each site."
        )
    tails, heads = (
        rows.places.ids.take(np.argsort(row)),
        columns.places.ids.take(np.argsort(column)),
    )
    return rows, columns, matrix_pairs(matrix, tails, heads, log)


def _weighted(rows: Axis, weights: Any, load: Any) -> PlaceList:
    columns = {
        key: array_values(name, *_following(rows, name, argument))
        for key, name, argument in (("weight", "weights", weights), ("load", "load", load))
        if argument is not None
    }
    return replace(rows.places, columns=columns)


def _site_columns(sites: Axis | None, **arguments: Any) -> dict[str, OptionalValues]:
    columns = {}
    for name, argument in arguments.items():
        if argument is None:
            continue
        if sites is None:
            raise InputError(f"{name}: give `sites` too, to say whose each value is.")
        if np.isscalar(argument):
            argument = np.full(len(sites), argument)
        array, order = _following(sites, name, argument)
        blank = (*BLANK, "inf") if name == "capacity" else BLANK
        given = np.array([str(cell).lower() not in blank for cell in array[order]])
        columns[name] = OptionalValues.from_given(array_values(name, array, order[given]), given)
    return columns


def _following(axis: Axis, name: str, argument: Any) -> tuple[Any, Ints]:
    """The argument as an array, and where in it each of the axis's places is."""
    given = as_array(name, argument)
    order = axis.order(labels_of(name, argument), len(given))
    if given.shape != (len(axis),):
        raise InputError(
            f"{name}: the shape is {given.shape}. Give one for each of {len(axis)} {axis.name}."
        )
    return given, order
