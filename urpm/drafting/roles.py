"""Which tables are the clients, the sites and the existing sites, and which columns join."""

from dataclasses import dataclass, replace
from itertools import product
from math import log10
from typing import NamedTuple

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.coordinates import axes_of
from urpm.drafting.distance_sources import Routes
from urpm.drafting.source import DataSource
from urpm.drafting.vocabulary import CLIENTS, ID, NAME, NODE, OPEN_TODAY, SITES
from urpm.drafting.weights import named_weights
from urpm.inputs.cells.meanings import CAPACITY, EXISTING, OPENING_COST
from urpm.model.coordinate_systems import are_same_system

_JOIN = 10.0  # points for a perfect join: more than names and sizes can give
_MISCOUNTED = 0.2  # the fit of a list of the wrong length, which loading will then report
_SAME_PLACE = 0.02  # of the area's width: as far as rounding may move a place
_CLEAR = 2.5  # a lead of fewer points than this leaves a doubt


class PlaceTable(NamedTuple):
    """A table of places, and how it meets the routes."""

    source: DataSource
    id: Column
    node: Column | None = None
    fit: float = 1.0


@dataclass(frozen=True)
class Cast:
    clients: PlaceTable | None
    sites: PlaceTable | None
    is_turned: bool = False  # whether the routes' tails are the sites
    points: float = 0.0


def casts(routes: Routes | None, tables: list[DataSource]) -> tuple[Cast, Cast | None]:
    """The likeliest, and the one with clients and sites exchanged if that is nearly as likely."""
    tables = [own for own in tables if not _is_of_existing(own, routes, tables)]
    if routes and routes.tail and routes.head and not routes.is_graph:
        found = _beside_distances(routes, routes.tail, routes.head, tables)
    elif routes and routes.form == "reply":
        found = _beside_reply(routes.reply_shape, tables)
    else:
        found = _beside_map(routes, tables)
    best, *rest = sorted(found, key=lambda own: -own.points)
    exchanged = _sources(best)[::-1]
    rivals = [
        own
        for own in rest
        if _sources(own) == exchanged and (own.clients or own.is_turned != best.is_turned)
    ]
    return best, next((own for own in rivals if best.points - own.points < _CLEAR), None)


def existing_in(
    tables: list[DataSource], sites: Column, holder: DataSource | None
) -> PlaceTable | None:
    """A list of some of the sites. Unless its name says what it is, all its ids must be theirs."""
    found = []
    for source in tables:
        is_named = is_named_as_open(source)
        if not is_named and named_weights(source.columns):
            continue
        for column in source.id_columns:
            is_part = column.size < sites.size and not column.is_run and column.joins(sites)
            if column.joins(sites) if is_named else is_part and column.share_in(sites) == 1:
                fit = is_named + column.share_in(sites) + _id_points(column) / _JOIN
                found.append(PlaceTable(source, column, fit=fit))
    found = [own for own in found if not _lie_apart(own, sites, holder)]
    return max(found, key=lambda own: own.fit, default=None)


def is_named_as_open(source: DataSource) -> bool:
    return OPEN_TODAY.fits(source.title) and not CLIENTS.fits(source.title)


def _sources(cast: Cast) -> list[DataSource | None]:
    return [own and own.source for own in (cast.clients, cast.sites)]


def _is_of_existing(source: DataSource, routes: Routes | None, tables: list[DataSource]) -> bool:
    """Whether it is named as the existing sites, and they are some of the others' places."""
    if not is_named_as_open(source):
        return False
    if routes and routes.tail and routes.head and not routes.is_graph:
        sides = (routes.tail, routes.head)
        return not any(side.share_in(own) == 1 for side in sides for own in source.id_columns)
    if routes and (nodes := routes.nodes()) and not axes_of(source):
        return existing_in([source], nodes, None) is not None
    others = [own for own in tables if own is not source]
    return any(existing_in([source], ids, own) for own in others for ids in own.id_columns)


def _lie_apart(listed: PlaceTable, sites: Column, holder: DataSource | None) -> bool:
    """Two lists that are each numbered from 1 share ids, but not places."""
    own, theirs = axes_of(listed.source), axes_of(holder) if holder else None
    if not own or not theirs or not are_same_system(own.points.system, theirs.points.system):
        return False
    row = {name: k for k, name in enumerate(sites.text.tolist())}
    rows = np.array([row.get(name, -1) for name in listed.id.text.tolist()])
    gaps = np.hypot(own.x.numbers - theirs.x.numbers[rows], own.y.numbers - theirs.y.numbers[rows])
    span = np.ptp(theirs.xy, axis=0).max() if len(theirs.xy) else np.inf
    return bool((gaps[rows >= 0] > _SAME_PLACE * span).any())


def _beside_distances(
    routes: Routes, tail: Column, head: Column, tables: list[DataSource]
) -> list[Cast]:
    is_square = head.joins(tail) and tail.joins(head)
    found = []
    for is_turned, (near, far) in ((False, (tail, head)), (True, (head, tail)))[: 2 - is_square]:
        clients = [_joined(own, near, may_be_part=False) for own in tables]
        sites = [_joined(own, far, may_be_part=is_square) for own in tables]
        lean = _side_points(near, routes) - _side_points(far, routes) - is_turned
        found += [
            replace(own, is_turned=is_turned, points=own.points + lean)
            for own in _pairings(clients, sites)
        ]
    return found


def _side_points(side: Column, routes: Routes) -> float:
    """How much one side of a table of distances looks like the clients."""
    points = log10(side.size) + (CLIENTS.fits(side.header) - SITES.fits(side.header)) / 2
    if side.header or side is routes.tail:
        points += 1.5 * any(own.follows(side) for own in named_weights(routes.source.columns))
    return points


def _joined(source: DataSource, side: Column, *, may_be_part: bool) -> PlaceTable | None:
    found = [
        PlaceTable(source, own, fit=(side.share_in(own) + own.share_in(side)) / 2)
        for own in source.id_columns
        if side.joins(own) or (may_be_part and own.joins(side))
    ]
    return max(found, key=lambda own: (own.fit, _id_points(own.id)), default=None)


def _beside_reply(shape: tuple[int, int], tables: list[DataSource]) -> list[Cast]:
    """A reply has no ids, so only the numbers of rows tell which list is which of its sides."""

    def fitting(size: int) -> list[PlaceTable | None]:
        found = filter(None, map(by_own_id, tables))
        return [own._replace(fit=1 if own.id.size == size else _MISCOUNTED) for own in found]

    found = _pairings(*map(fitting, shape))
    if shape[0] != shape[1]:
        turned = _pairings(*map(fitting, shape[::-1]))
        found += [replace(own, is_turned=True, points=own.points - 1) for own in turned]
    return [own for own in found if own.clients] or [Cast(None, None)]


def by_own_id(source: DataSource) -> PlaceTable | None:
    """Where ids join nothing, any column will do that tells the rows apart."""
    best = max(source.id_columns, key=_id_points, default=None)
    best = best or next((own for own in source.all_columns if own.is_distinct), None)
    return PlaceTable(source, best) if best else None


def _beside_map(routes: Routes | None, tables: list[DataSource]) -> list[Cast]:
    nodes = routes.nodes() if routes and routes.is_graph else None
    listed = [_located(own, routes, nodes) for own in tables]
    found = []
    for cast in _pairings(
        listed,
        listed
        if routes
        else [own or _bare(source, listed) for source, own in zip(tables, listed, strict=True)],
    ):
        clients, sites = cast.clients, cast.sites
        if clients and sites:
            lean = 2 * log10(clients.id.size / sites.id.size)
        elif sites:  # a graph's nodes can be the clients, but only if the list is plainly of sites
            lean = -1 if routes and routes.form in ("links", "graph") else -2 * _JOIN
        else:
            lean = 0
        found.append(replace(cast, points=cast.points + lean))
    return found


def _located(source: DataSource, routes: Routes | None, nodes: Column | None) -> PlaceTable | None:
    """Places need coordinates, or the ids of junctions."""
    form = routes.form if routes else None
    can_snap = axes_of(source) is not None and (routes is None or routes.is_located)
    usable = [own for own in source.columns if own.is_full and not own.is_measure]
    if can_snap:  # row numbers would match numbered junctions by chance
        is_graph = form != "lines"
        usable = [
            own for own in usable if NODE.fits(own.header) or (is_graph and not own.is_numeric)
        ]
    usable = [own for own in usable if nodes and own.joins(nodes)]
    if not nodes or not usable:
        return by_own_id(source) if can_snap else None
    node = max(
        usable,
        key=lambda own: (
            NODE.fits(own.header),
            own.share_in(nodes),
            _id_points(own),
            own.is_distinct,
        ),
    )
    others = [own for own in source.id_columns if own is not node]
    if node.is_distinct:
        others = [own for own in others if NODE.fits(node.header) and _id_points(own) > 1]
    if others:
        return PlaceTable(source, max(others, key=_id_points), node)
    return PlaceTable(source, node) if node.is_distinct else None


def _bare(source: DataSource, listed: list[PlaceTable | None]) -> PlaceTable | None:
    """Sites without coordinates take those of the clients with their ids."""
    found = [_joined(source, own.id, may_be_part=True) for own in listed if own]
    return next((own for own in found if own and not named_weights(source.columns)), None)


def _pairings(clients: list[PlaceTable | None], sites: list[PlaceTable | None]) -> list[Cast]:
    found = []
    for near, far in product([*filter(None, clients), None], [*filter(None, sites), None]):
        if not (near and far and near.source is far.source):
            points = _JOIN * near.fit + _client_points(near.source) if near else 0
            points += _JOIN * far.fit - _client_points(far.source) if far else 0
            named_as_open = [own for own in (near, far) if own and is_named_as_open(own.source)]
            points -= _JOIN / 2 * len(named_as_open)
            found.append(Cast(near, far, points=points))
    return found


def _client_points(source: DataSource) -> float:
    """How much a table looks like clients rather than sites."""
    headers = source.table.headers
    points = 2.0 * (CLIENTS.fits(source.title) - SITES.fits(source.title))
    points += 2 * bool(named_weights(source.columns))
    points -= any(own.among(headers) for own in (EXISTING, CAPACITY, OPENING_COST))
    labels = [own.header for own in source.id_columns]
    return points + (bool(CLIENTS.among(labels)) - bool(SITES.among(labels))) / 2


def _id_points(column: Column) -> float:
    """Real ids come before names, and names before row numbers."""
    header = column.header
    if not column.is_distinct:
        return 0
    if column.is_row_number:
        return 0.5
    if ID.fits(header):
        return 1.5 if column.is_run else 4
    if not column.is_numeric:
        return 2 + any(own.fits(header) for own in (NAME, CLIENTS, SITES))
    is_named = any(own.fits(header) for own in (NAME, CLIENTS, SITES, NODE))
    return 2 if is_named else -column.has_fractions
