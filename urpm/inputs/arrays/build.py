"""Build a network from arrays, lists and pandas objects in memory.

The arguments become the same lists of places and lengths that a spec's tables give, and the options
pass the same checks as a spec's keys. An `Axis` is the clients or the sites in their given order,
with which the other arguments are lined up.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from urpm.inputs.arrays.cells import (
    BLANK_WORDS,
    NUMBER_KINDS,
    array_values,
    as_array,
    read_edge_list,
    read_matrix_pairs,
)
from urpm.inputs.arrays.frame_columns import edge_rows, point_columns, point_headers
from urpm.inputs.arrays.history import read_histories
from urpm.inputs.arrays.labels import Axis, labels_of, refuse_transposed
from urpm.inputs.arrays.open_sites import read_open_sites
from urpm.inputs.cells.points import MAX_DEGREES
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.cells.value_columns import OptionalValues
from urpm.inputs.join.assemble import assemble_network
from urpm.inputs.join.raw_network import METRIC_KEYWORD, RawNetwork
from urpm.inputs.log import ReadLog, warn_of_notes
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.spec.doubtful_numbers import note_doubtful_bounds
from urpm.inputs.spec.items import Item, is_frame, item_from_python
from urpm.inputs.spec.read import parse_options, read_money
from urpm.inputs.spec.rule_items import parse_rules
from urpm.inputs.spec.sources.frame_checks import require_usable_tables
from urpm.model.arrays import Floats, Ints
from urpm.model.coordinate_systems import WGS84, CoordinateSystem
from urpm.model.errors import InputError
from urpm.model.network import Network
from urpm.model.rules import ANYWHERE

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
    rules: Sequence[Mapping[str, Any]] | None = None,
    min_load: ArrayLike | None = None,
    max_load: ArrayLike | None = None,
    cost: str | float | None = None,
    unit_cost: ArrayLike | None = None,
    closing_cost: ArrayLike | None = None,
    supply: Mapping[str, Any] | None = None,
) -> Network:
    """Build a network from a matrix of distances, from a graph's edges, or from points.

    Give exactly one of `distances`, `edges` and `points`. A weight, a length, a load or an opening
    cost is a number, or a distribution written as in a spec, such as "L(2, 4)" or "U(1, 3)". A
    length may also be a timedelta, which is read as minutes.

    Parameters
    ----------
    distances : array_like or DataFrame, optional
        A matrix with a row for each client and a column for each site, which is used as given. NaN,
        `pd.NA` or infinity is a pair that cannot serve. A DataFrame's index and columns are the
        ids, unless `clients` and `sites` give them.
    edges : iterable of (from, to, length) or DataFrame, optional
        The links of a graph, on which distance is the shortest path. A DataFrame has the columns
        `from`, `to` and `length`.
    points : array_like or DataFrame, optional
        The coordinates of each client, as (x, y), or as (lon, lat) for the haversine metric. A
        DataFrame has the columns `x` and `y`, or `lon` and `lat`.
    metric : {"euclidean", "manhattan", "haversine", "floor"}, default "euclidean"
        How distance is measured between `points`. "haversine" gives kilometres on the globe, and
        "floor" is the Euclidean distance rounded down.
    weights : array_like or Series, optional
        The demand of each client, in the order of the clients. By default it is 1.
    clients : iterable, optional
        The clients' ids, which are made text. With `edges`, list every vertex. By default they are
        the labels of a pandas object, the ends of the edges, or else "0", "1" and so on.
    sites : iterable or "anywhere", optional
        The candidate sites' ids. With `distances` they name its columns. With `edges` or `points`
        they pick among the clients, all of which are candidates by default. With `points`,
        "anywhere" lets new sites stand at any point.
    existing : iterable or Series, optional
        The sites that are already open and must stay open, as ids, or as a Series of yes and no.
        They count toward `p`.
    directed : bool, default False
        Whether each of the `edges` runs only from its first end to its second.
    p : int, "auto" or "least", optional
        The number of sites to open when `solve` is given none. "auto" is the number that costs
        least with opening costs, and "least" the fewest that can serve everyone within the rules.
    unserved_cost : float, optional
        What one unit of demand costs if no site serves it, given as a distance, or with `cost` as a
        cost. By default every client must be served.
    current : iterable or Series, optional
        The sites that are open today but may close, in either form that `existing` takes. Results
        then compare each plan with today's.
    opening_cost : scalar, array_like or Series, optional
        What it costs to open a site: one value for all, or one for each site in order.
    capacity : scalar, array_like or Series, optional
        The most load that a site can take: one number for all, or one for each site in order. NaN,
        None or infinity is no limit.
    load : array_like or Series, optional
        What each client takes of a site's capacity, or adds to a load that is bounded. By default
        it is the client's weight.
    split : bool, default False
        Whether a client's demand may be shared among sites that have capacities.
    capacity_level : float, optional
        The level, above 0 and below 1, at which loads that vary must fit the capacities. By default
        loads are planned at their means.
    correlation : float or dict, optional
        How closely random values move together, from 0 to 1. A dict has any of the keys "weights",
        "lengths" and "between", and one number stands for the first two.
    history : dict, optional
        Values that were recorded day by day, under "weights", "lengths" or both. Each is an array
        like `weights`, `distances` or the edges' lengths, with the days as one more axis, the last.
        Or it is a DataFrame: long, with the columns `when`, `id` and `weight`, or `when`, `from`,
        `to` and `length`; or wide, labelled by the days and by ids or (from, to). The dict may also
        have "missing", which is "zero" or "mean", and "day_first".
    title : str, optional
        The study's heading in reports.
    units : dict, optional
        The words that results put beside their figures, under "demand", "distance" and "cost".
    rules : list of dict, optional
        The rules that every plan must keep, each with the keys that it has in a spec, as in
        ``[{"among": "new", "at_most": 2}, {"within": 30, "share": 0.9}]``. Arrays have no columns,
        so a rule that names one, as `each` and `total` do, needs `from_spec` and a DataFrame.
    min_load : scalar, array_like or Series, optional
        The least expected load that a site must have if it is open, in any form that `capacity`
        takes. NaN or None is no bound.
    max_load : scalar, array_like or Series, optional
        The most expected load that a site may have, in any form that `capacity` takes. Unlike a
        capacity it sends no client elsewhere, and the two cannot both be given.
    cost : str or float, optional
        What one unit of demand costs at a `distance`, as a formula such as
        ``"12 + 0.9 * max(distance, 25)"``. It may hold beliefs, and must never fall as one of them
        or the distance rises. By default it is the distance itself.
    unit_cost : scalar, array_like or Series, optional
        What one unit of demand costs at a site, on top of `cost`: one number for all, or one for
        each site in order.
    closing_cost : scalar, array_like or Series, optional
        What a plan pays for each `current` site that it closes, in any form that `unit_cost` takes.
        Any other site may have NaN or None, or be left out of a Series.
    supply : dict, optional
        Where goods come from, as in ``{"from": ["Harbour"], "cost": "0.3 * distance"}``. Each unit
        also pays for the leg to its site from the cheapest source, by default at the same `cost`.
        A source is an id, or with `points` also a dict such as ``{"id": "a", "x": 0, "y": 5}``.

    Returns
    -------
    Network
        The network, with its places sorted by id.

    Raises
    ------
    InputError
        If an argument has the wrong shape, holds a bad value, or names an unknown id. The message
        says which argument, and how to mend it.

    Notes
    -----
    pandas objects are matched by their labels, in any order. Where either side has only row
    numbers, position counts, with a warning if that is in doubt. To go by position in any case,
    pass `.to_numpy()`.

    Notes on the input are logged as warnings of the logger `urpm`, as they are by `load`. Columns
    that are named as longitude and latitude get one, unless `metric` is "haversine". A bare array
    does not say what it holds, so it gets none.

    Examples
    --------
    Two clients and two sites, with one random distance and one uncertain weight:

    >>> network = urpm.from_arrays(
    ...     distances=[[1, "U(2, 6)"], [5, 2]],
    ...     weights=["L(1, 3)", 4],
    ...     sites=["North", "South"],
    ... )
    >>> urpm.solve(network, p=1).plans[0].sites
    ('South',)

    Three points on a line, each of which is both a client and a candidate:

    >>> network = urpm.from_arrays(points=[(0, 0), (1, 0), (5, 0)], clients=["a", "b", "c"])
    >>> urpm.solve(network, p=1).plans[0].sites
    ('b',)
    """
    if sum(argument is not None for argument in (distances, edges, points)) != 1:
        raise InputError("from_arrays: give exactly one of `distances`, `edges` and `points`.")
    options = _check_options(
        p=p,
        directed=directed,
        unserved_cost=unserved_cost,
        split=split,
        capacity_level=capacity_level,
        correlation=_with_flags_as_numbers(correlation),
        title=title,
        units=units,
    )
    log = ReadLog()
    client_axis = None if clients is None else Axis.from_ids("clients", clients, log)
    sites_anywhere = isinstance(sites, str) and sites.strip().lower() == ANYWHERE
    site_axis = None if sites is None or sites_anywhere else Axis.from_ids("sites", sites, log)

    links = pairs = xy = system = matrix_shape = None
    if edges is not None:
        rows = edge_rows(edges, log, is_directed=directed) if is_frame(edges) else list(edges)
        links = read_edge_list(rows, log)
        if client_axis is None and weights is not None:
            client_axis = _clients_from_labels("weights", weights, log)
        elif client_axis is None and load is not None:
            client_axis = _clients_from_labels("load", load, log)
    elif points is not None:
        options |= parse_options({"metric": item_from_python(metric, "metric")})
        xy, system = _read_coordinates(points, options["metric"], log)
        client_axis, xy = _align_points(points, xy, client_axis, log)
    else:
        client_axis, site_axis, pairs = _read_distances(distances, client_axis, site_axis, log)
        matrix_shape = (len(client_axis), len(site_axis))

    vertices = candidates = None
    if client_axis is not None:
        vertices = replace(_with_demand(client_axis, weights, load), xy=xy, system=system)
    site_columns = _site_columns(
        site_axis or client_axis,
        opening_cost=opening_cost,
        capacity=capacity,
        min_load=min_load,
        max_load=max_load,
        unit_cost=unit_cost,
        closing_cost=closing_cost,
    )
    if site_axis is not None:
        candidates = replace(site_axis.places, columns=site_columns)
    elif vertices is not None:
        vertices = replace(vertices, columns=vertices.columns | site_columns)

    existing_ids = read_open_sites("existing", existing, client_axis, site_axis, log)
    current_ids = None
    if current is not None:
        current_ids = read_open_sites("current", current, client_axis, site_axis, log)
    history_tables = {}
    if history is not None:
        client_ids = vertices.ids if vertices else None
        history_tables = read_histories(history, client_ids, links or pairs, matrix_shape)
    rules_item = item_from_python([] if rules is None else rules, "rules")
    note_doubtful_bounds({"rules": rules_item}, overrides={}, log=log)
    given_cost, given_supply = read_money(_money_items(cost=cost, supply=supply), log)
    raw = RawNetwork(
        "network",
        log,
        options,
        where={"metric": METRIC_KEYWORD},
        vertices=vertices,
        sites=candidates,
        existing=existing_ids,
        current=current_ids,
        sites_anywhere=sites_anywhere,
        edges=links,
        distances=pairs,
        history=history_tables,
        plan_rules=parse_rules(rules_item),
        cost=given_cost,
        supply=given_supply,
    )
    try:
        return assemble_network(raw)
    finally:  # a doubt about the order of some rows may also explain an error
        warn_of_notes(log.notes)


def _check_options(**arguments: object) -> dict[str, Any]:
    """Return the arguments that are not None, checked as the spec's keys of the same names are."""
    items = {}
    for keyword, argument in arguments.items():
        if argument is not None:
            item = item_from_python(argument, keyword)
            # An error starts with the source, and a parser's own words name the keyword already.
            items[keyword] = replace(item, source="from_arrays")
    return parse_options(items)


def _money_items(**arguments: object) -> dict[str, Item]:
    """Return the arguments that are not None, as the items that a spec would have for them."""
    given = {keyword: argument for keyword, argument in arguments.items() if argument is not None}
    require_usable_tables(given, "from_arrays")
    return {keyword: item_from_python(argument, keyword) for keyword, argument in given.items()}


def _with_flags_as_numbers(correlation: object) -> object:
    """Return a correlation, or a dict of them, with False as 0 and True as 1."""
    if isinstance(correlation, Mapping):
        return {key: _with_flags_as_numbers(value) for key, value in correlation.items()}
    return float(correlation) if isinstance(correlation, bool) else correlation


def _clients_from_labels(keyword: str, argument: Any, log: ReadLog) -> Axis:
    """Return the clients that the index of `weights` or `load` names, which must be a Series."""
    labels = labels_of(keyword, argument)
    if labels is None or labels.may_number_rows:
        noun = keyword.removesuffix("s")
        raise InputError(f"{keyword}: give `clients` too, to say whose each {noun} is.")
    return Axis.from_labels("clients", len(labels.names), labels, log)


def _read_coordinates(
    points: Any, metric: str, log: ReadLog
) -> tuple[Floats, CoordinateSystem | None]:
    """Return the points with the eastward coordinate first, and WGS 84 if they are degrees."""
    headers = point_headers(points)
    columns = None if headers is None else point_columns(headers, metric)
    if columns is None:
        xy = as_array("points", points)
    elif is_frame(points):
        xy = as_array("points", points.iloc[:, columns.positions])
    else:
        xy = as_array("points", points)[:, columns.positions]
    if xy.shape[1:] != (2,) or xy.dtype.kind not in NUMBER_KINDS or not np.isfinite(xy).all():
        raise InputError(_BAD_POINTS)
    xy = xy.astype(float)
    if metric != "haversine" and not (columns and columns.are_degrees):
        return xy, None
    row = first_true((abs(xy) > MAX_DEGREES).any(axis=1))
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


def _align_points(
    points: Any, xy: Floats, clients: Axis | None, log: ReadLog
) -> tuple[Axis, Floats]:
    """Return the clients, and the coordinates `xy` of the `points` in the clients' order."""
    labels = labels_of("points", points)
    if clients is None:
        # The index of a table of places is often what filtering left of its row numbers.
        by_position = labels is not None and labels.may_number_rows
        return Axis.from_labels("clients", len(xy), labels, log, by_position=by_position), xy
    clients, row_of_client = clients.adopt_labels(labels, len(xy))
    if len(row_of_client) != len(clients):
        raise InputError(_BAD_POINTS)
    return clients, xy[row_of_client]


def _read_distances(
    distances: Any, clients: Axis | None, sites: Axis | None, log: ReadLog
) -> tuple[Axis, Axis, Connections]:
    """Return the clients and the sites, as given or as the matrix labels them, and its pairs."""
    matrix = as_array("distances", distances)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(f"distances: the shape is {matrix.shape}. Give clients × sites.")
    row_count, column_count = matrix.shape
    row_labels = labels_of("distances", distances, "index")
    column_labels = labels_of("distances", distances, "columns")
    refuse_transposed(row_labels, column_labels, clients, sites)
    if clients is None:
        clients = Axis.from_labels("clients", row_count, row_labels, log)
        row_of_client = np.arange(row_count)
    else:
        clients, row_of_client = clients.adopt_labels(row_labels, row_count)
    if sites is None:
        sites = Axis.from_labels("sites", column_count, column_labels, log)
        column_of_site = np.arange(column_count)
    else:
        sites, column_of_site = sites.adopt_labels(column_labels, column_count)
    if matrix.shape != (len(clients), len(sites)):
        raise InputError(
            f"distances: the shape is {matrix.shape}, but there are {len(clients)} clients "
            f"and {len(sites)} sites. Give a row to each client and a column to each site."
        )
    row_ids = clients.places.ids.take(np.argsort(row_of_client))
    column_ids = sites.places.ids.take(np.argsort(column_of_site))
    return clients, sites, read_matrix_pairs(matrix, row_ids, column_ids, log)


def _with_demand(clients: Axis, weights: Any, load: Any) -> PlaceList:
    """Return the clients with the columns `weight` and `load`, as far as those are given."""
    columns = {}
    for key, keyword, argument in (("weight", "weights", weights), ("load", "load", load)):
        if argument is not None:
            array, position_of_client = _align(clients, keyword, argument)
            columns[key] = array_values(keyword, array, position_of_client)
    return replace(clients.places, columns=columns)


def _site_columns(sites: Axis | None, **arguments: Any) -> dict[str, OptionalValues]:
    """Return each argument that is not None as a column of the sites, which may have blanks."""
    columns = {}
    for keyword, argument in arguments.items():
        if argument is None:
            continue
        if sites is None:
            raise InputError(f"{keyword}: give `sites` too, to say whose each value is.")
        if np.isscalar(argument):
            argument = np.full(len(sites), argument)
        if keyword == "closing_cost":  # which only today's sites need
            argument = _spread_over(sites, argument)
        array, position_of_site = _align(sites, keyword, argument)
        blank_words = (*BLANK_WORDS, "inf") if keyword in ("capacity", "max_load") else BLANK_WORDS
        cells = array[position_of_site]
        is_given = np.array([str(cell).lower() not in blank_words for cell in cells])
        values = array_values(keyword, array, position_of_site[is_given])
        columns[keyword] = OptionalValues.from_given(values, is_given)
    return columns


def _spread_over(sites: Axis, argument: Any) -> Any:
    """Return a Series that has the ids of only some sites as a list, with None for the others."""
    labels = labels_of("", argument)
    if labels is None or labels.is_default or argument.ndim != 1:
        return argument
    cell_by_id = dict(zip(labels.names, argument.tolist(), strict=True))
    if len(cell_by_id) < len(argument) or not cell_by_id.keys() < set(sites.ids):
        return argument
    return [cell_by_id.get(site) for site in sites.ids]


def _align(axis: Axis, keyword: str, argument: Any) -> tuple[Any, Ints]:
    """Return the argument as an array, and the position in it of each of the axis's places."""
    array = as_array(keyword, argument)
    positions = axis.find_rows(labels_of(keyword, argument), len(array))
    if array.shape != (len(axis),):
        raise InputError(
            f"{keyword}: the shape is {array.shape}. Give one for each of {len(axis)} {axis.name}."
        )
    return array, positions
