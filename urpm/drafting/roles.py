"""Which tables are the clients, the sites and the existing sites, and which columns join them.

Every way to give two tables the roles of clients and sites gets a *score*. Most of it comes from
how well their ids *join* the distances, that is, occur there. The rest comes from names, sizes and
columns. Where only the files' names decide, the user is asked.
"""

from dataclasses import dataclass, replace
from itertools import product
from math import log10
from typing import NamedTuple

import numpy as np

from urpm.drafting.column import Column, find_totals, named_weights
from urpm.drafting.coordinates import Axes, find_axes
from urpm.drafting.distance_sources import DistanceSource
from urpm.drafting.source import DataSource
from urpm.drafting.vocabulary import CLIENTS, ID, NAME, NODE, OPEN_TODAY, SITES, site_value_key
from urpm.inputs.cells.meanings import EXISTING
from urpm.model.coordinate_systems import are_same_system

_JOIN_SCORE = 10.0  # for a perfect join: more than names and sizes can give
_TITLE_SCORE = 2.0  # for a table whose title names its role
_WEIGHTS_SCORE = 2  # for clients whose own table has a column of weights
_PAIR_WEIGHTS_SCORE = 1.5  # for clients whose weights are in the table of distances
_TENFOLD_SCORE = 2  # on a map, for ten times as many clients as sites
_TRANSPOSED_PENALTY = 1  # distances lead from the clients to the sites more often than not
_NODES_AS_CLIENTS_PENALTY = 1  # a lone list beside a graph is likelier of clients than of sites
_NO_CLIENTS_PENALTY = 2 * _JOIN_SCORE  # more than any list of sites can make up for
_CLEAR_LEAD = 2.5  # if the best score leads by less than this, the user is asked
_LEAST_LEAD = 1  # so too if it leads by less than this without the titles' scores
_REPEATED_FIT = 0.9  # a list with a row for each client is preferred to one with several

_WRONG_LENGTH_FIT = 0.2
"""The `fit` of a list that is too long or too short for a router's reply.

Failing a better one it is still used, so that loading the spec reports the fault.
"""
_SAME_PLACE = 0.02  # of the area's width: as far as rounding may move a place


class PlaceTable(NamedTuple):
    """A table of places, and the columns by which it joins the distances."""

    source: DataSource
    id: Column
    node: Column | None = None  # the junction of each place, if that is not its id
    fit: float = 1.0  # how well it suits its role; 1 for a perfect join
    joined: tuple["PlaceTable", ...] = ()  # further tables of the same places

    @property
    def parts(self) -> tuple["PlaceTable", ...]:
        return (self, *self.joined)

    @property
    def axes(self) -> Axes | None:
        """Return the places' coordinates, from their own table or else from a joined one."""
        return next(filter(None, (find_axes(table.source) for table in self.parts)), None)


@dataclass(frozen=True)
class Roles:
    """One way to choose the clients' table and the sites'. Either may be missing."""

    clients: PlaceTable | None
    sites: PlaceTable | None
    is_transposed: bool = False  # whether the distances lead from the sites to the clients
    score: float = 0.0

    @property
    def sources(self) -> tuple[DataSource | None, DataSource | None]:
        """Return the clients' source and the sites'."""
        clients, sites = self.clients, self.sites
        return clients.source if clients else None, sites.source if sites else None


def assign_roles(distances: DistanceSource | None, tables: list[DataSource]) -> list[Roles]:
    """Return the likeliest roles, then those with clients and sites swapped if nearly as likely."""
    tables = [table for table in tables if not _lists_existing_sites(table, distances, tables)]
    if distances and distances.tail and distances.head and not distances.is_graph:
        candidates = _roles_by_ids(distances, distances.tail, distances.head, tables)
    elif distances and distances.form == "reply":
        candidates = _roles_by_row_count(distances.reply_shape, tables)
    else:
        candidates = _roles_on_map(distances, tables)
    best, *runners_up = sorted(candidates, key=lambda roles: -roles.score)
    for rival in runners_up:
        is_swapped = rival.sources == best.sources[::-1]
        is_worth_offering = rival.clients or rival.is_transposed != best.is_transposed
        lead = best.score - rival.score
        clients, sites = (_score_title(source) if source else 0 for source in best.sources)
        leads_by_name = lead - 2 * (clients - sites) < _LEAST_LEAD
        if is_swapped and is_worth_offering and (lead < _CLEAR_LEAD or leads_by_name):
            return [best, rival]
    return [best]


def find_existing_sites(
    tables: list[DataSource], site_ids: Column, site_source: DataSource | None
) -> PlaceTable | None:
    """Return the table that best lists some of these sites, which are then taken to exist.

    Unless its name says that it does, it must be shorter, have no values, and hold only their
    ids. `site_source` is the table of `site_ids`, if they have one, for comparing coordinates.
    """
    candidates = []
    for source in tables:
        is_named = is_named_as_existing(source)
        if not is_named and value_columns(source):
            continue
        for ids in source.id_columns:
            is_shorter = ids.id_count < site_ids.id_count and not ids.counts_rows
            is_subset = is_shorter and ids.share_in(site_ids) == 1
            is_listing = ids.joins(site_ids) and (is_named or is_subset)
            if is_listing and site_ids.share_in(ids) < 1:  # all of them would leave no choice
                fit = is_named + ids.share_in(site_ids) + _score_as_ids(ids) / _JOIN_SCORE
                candidates.append(PlaceTable(source, ids, fit=fit))
    candidates = [table for table in candidates if not _lie_apart(table, site_ids, site_source)]
    return max(candidates, key=lambda table: table.fit, default=None)


def is_named_as_existing(source: DataSource) -> bool:
    """Tell whether a source's title speaks of what is open today, and not of clients or costs."""
    title = source.title
    return OPEN_TODAY.fits(title) and not CLIENTS.fits(title) and not site_value_key(title)


def value_columns(source: DataSource) -> list[Column]:
    """Return a table's columns of quantities, other than its ids and its coordinates."""
    axes = find_axes(source)
    ids = _likeliest_ids(source)
    return [
        column
        for column in source.columns
        if column.is_quantity and column is not ids and column not in (axes.columns if axes else ())
        if not (column.is_row_number or column.is_yes_or_no or ID.fits(column.header))
    ]


def with_likeliest_ids(source: DataSource) -> PlaceTable | None:
    """Return a source as places whose ids need join nothing, or None if nothing names its rows.

    Failing a column of ids the rows are numbered, and failing that any distinct column will do.
    """
    distinct = (column for column in source.all_columns if column.is_distinct)
    ids = _likeliest_ids(source) or source.row_numbers or next(distinct, None)
    return PlaceTable(source, ids) if ids else None


def _likeliest_ids(source: DataSource) -> Column | None:
    """Return the column that best names a table's rows, if any. Unnamed numbers must rise."""
    axes = find_axes(source)
    taken = [*source.repeating_columns, *(axes.columns if axes else ())]
    usable = [
        column
        for column in source.id_columns
        if column.is_full and column not in taken
        if _score_as_ids(column) > 0 or (column is source.columns[0] and column.rises)
    ]
    return max(usable, key=_score_as_ids, default=None)


def _lists_existing_sites(
    source: DataSource, distances: DistanceSource | None, tables: list[DataSource]
) -> bool:
    """Tell whether a source is named as the existing sites, and holds only some of the places."""
    if not is_named_as_existing(source):
        return False
    if distances and distances.tail and distances.head and not distances.is_graph:
        ends = distances.end_columns
        return not any(end.share_in(ids) == 1 for end in ends for ids in source.id_columns)
    junctions = distances.junction_ids() if distances else None
    if junctions and not find_axes(source):
        return find_existing_sites([source], junctions, None) is not None
    id_lists = [(ids, table) for table in tables if table is not source for ids in table.id_columns]
    return any(find_existing_sites([source], ids, table) for ids, table in id_lists)


def _lie_apart(listed: PlaceTable, site_ids: Column, site_source: DataSource | None) -> bool:
    """Tell whether some listed place is far from the site of the same id, by their coordinates.

    Two lists that are each numbered from 1 share ids, but not places.
    """
    axes = find_axes(listed.source)
    site_axes = find_axes(site_source) if site_source else None
    if not axes or not site_axes:
        return False
    if not are_same_system(axes.points.system, site_axes.points.system):
        return False
    row_of_site = {name: row for row, name in enumerate(site_ids.text.tolist())}
    site_rows = np.array([row_of_site.get(name, -1) for name in listed.id.text.tolist()])
    gaps = np.hypot(
        axes.x.numbers - site_axes.x.numbers[site_rows],
        axes.y.numbers - site_axes.y.numbers[site_rows],
    )
    width = np.ptp(site_axes.xy, axis=0).max() if len(site_axes.xy) else np.inf
    return bool((gaps[site_rows >= 0] > _SAME_PLACE * width).any())


def _roles_by_ids(
    distances: DistanceSource, tail: Column, head: Column, tables: list[DataSource]
) -> list[Roles]:
    """Return the possible roles of tables whose ids join the two ends of a table of distances.

    If both ends have the same ids, the sites may be only some of them. If not, the distances may
    also lead from sites to clients, at a small penalty.
    """

    def as_places(table: DataSource, end: Column, **options: bool) -> PlaceTable | None:
        numbers = table.row_numbers if end is distances.source.row_numbers else None
        if numbers and len(numbers.text) == len(end.text):
            return PlaceTable(table, numbers)  # by position, since its own ids may start from 0
        return joined_to(table, end, **options)

    is_square = head.joins(tail) and tail.joins(head)
    candidates = []
    for is_transposed in (False,) if is_square else (False, True):
        client_end, site_end = (head, tail) if is_transposed else (tail, head)
        clients = [as_places(table, client_end, may_repeat=True) for table in tables]
        sites = [as_places(table, site_end, may_be_subset=is_square) for table in tables]
        bonus = (
            _score_end_as_clients(client_end, distances)
            - _score_end_as_clients(site_end, distances)
            - (_TRANSPOSED_PENALTY if is_transposed else 0)
        )
        candidates += [
            replace(roles, is_transposed=is_transposed, score=roles.score + bonus)
            for roles in _scored_pairings(clients, sites)
        ]
    return candidates


def _score_end_as_clients(end: Column, distances: DistanceSource) -> float:
    """Return how much one end of a table of distances looks like the clients.

    Clients are many, are named as such, and may have a weight beside each of their ids.
    """
    score = log10(end.id_count) + (CLIENTS.fits(end.header) - SITES.fits(end.header)) / 2
    is_column_of_table = end.header or end is distances.tail  # unlike the headers of a matrix
    if is_column_of_table:
        weights = named_weights(distances.source.columns)
        if any(weight.is_determined_by(end) for weight in weights):
            score += _PAIR_WEIGHTS_SCORE
    return score


def joined_to(
    source: DataSource, wanted: Column, *, may_be_subset: bool = False, may_repeat: bool = False
) -> PlaceTable | None:
    """Return a source as places, by its column that best matches the `wanted` ids, if any does."""
    candidates = [
        PlaceTable(source, ids, fit=(wanted.share_in(ids) + ids.share_in(wanted)) / 2)
        for ids in source.id_columns
        if wanted.joins(ids) or (may_be_subset and ids.joins(wanted))
    ]
    for ids in source.repeating_columns if may_repeat else ():
        if ids.joins(wanted) and wanted.joins(ids):
            candidates.append(PlaceTable(source, ids, fit=_REPEATED_FIT * ids.share_in(wanted)))
    return max(candidates, key=lambda table: (table.fit, _score_as_ids(table.id)), default=None)


def _roles_by_row_count(reply_shape: tuple[int, int], tables: list[DataSource]) -> list[Roles]:
    """Return the possible roles beside a router's reply, of (sources, destinations).

    A reply has no ids, so only the numbers of rows tell which list is which of its sides.
    """
    lists = [places for places in map(with_likeliest_ids, tables) if places]

    def fitted_to(size: int) -> list[PlaceTable | None]:
        return [
            places._replace(fit=1 if places.id.id_count == size else _WRONG_LENGTH_FIT)
            for places in lists
        ]

    source_count, destination_count = reply_shape
    as_sources = fitted_to(source_count)
    as_destinations = fitted_to(destination_count)
    candidates = _scored_pairings(as_sources, as_destinations)
    if source_count != destination_count:
        candidates += [
            replace(roles, is_transposed=True, score=roles.score - _TRANSPOSED_PENALTY)
            for roles in _scored_pairings(as_destinations, as_sources)
        ]
    return [roles for roles in candidates if roles.clients] or [Roles(None, None)]


def _roles_on_map(distances: DistanceSource | None, tables: list[DataSource]) -> list[Roles]:
    """Return the possible roles where distance is along a graph or, with none, a straight line.

    The longer of two lists is likelier to be the clients.
    """
    junctions = distances.junction_ids() if distances and distances.is_graph else None
    located = [_as_located_places(table, distances, junctions) for table in tables]
    possible_sites = located
    if not distances:
        possible_sites = [
            places or _as_sites_among_clients(table, located)
            for table, places in zip(tables, located, strict=True)
        ]
    nodes_can_be_clients = distances and distances.form in ("links", "graph")
    candidates = []
    for roles in _scored_pairings(located, possible_sites):
        if roles.clients and roles.sites:
            bonus = _TENFOLD_SCORE * log10(roles.clients.id.id_count / roles.sites.id.id_count)
        elif roles.sites:  # the nodes become the clients only if the list is plainly of sites
            bonus = -(_NODES_AS_CLIENTS_PENALTY if nodes_can_be_clients else _NO_CLIENTS_PENALTY)
        else:
            bonus = 0
        candidates.append(replace(roles, score=roles.score + bonus))
    return candidates


def _as_located_places(
    source: DataSource, distances: DistanceSource | None, junctions: Column | None
) -> PlaceTable | None:
    """Return a source as places on the map, by junctions' ids or else by coordinates, or None."""
    can_snap = find_axes(source) is not None and (distances is None or distances.is_located)
    usable = [column for column in source.columns if column.is_full and not column.is_measure]
    if can_snap:  # row numbers would match numbered junctions by chance
        is_lines = distances is not None and distances.form == "lines"
        texts = [] if is_lines else [column for column in usable if not column.is_numeric]
        usable = [column for column in usable if NODE.fits(column.header) or column in texts]
    node = _likeliest_node_column(usable, junctions) if junctions else None
    if node is None:
        return with_likeliest_ids(source) if can_snap else None
    id_columns = [ids for ids in source.id_columns if ids is not node]
    if node.is_distinct:  # it serves as the ids too, unless it is named as nodes beside real ids
        is_named = NODE.fits(node.header)
        id_columns = [ids for ids in id_columns if is_named and _score_as_ids(ids) > 1]
    if id_columns:
        return PlaceTable(source, max(id_columns, key=_score_as_ids), node)
    can_be_ids = node.is_distinct or node in source.repeating_columns
    return PlaceTable(source, node) if can_be_ids else None


def _likeliest_node_column(columns: list[Column], junctions: Column) -> Column | None:
    """Return the column that best gives each place's junction, or None if none joins them."""

    def rank(column: Column) -> tuple[bool, float, float, bool]:
        is_named = NODE.fits(column.header)
        return is_named, column.share_in(junctions), _score_as_ids(column), column.is_distinct

    return max((column for column in columns if column.joins(junctions)), key=rank, default=None)


def _as_sites_among_clients(
    source: DataSource, located: list[PlaceTable | None]
) -> PlaceTable | None:
    """Return a table with no coordinates or weights as sites, if its ids are a located table's.

    Such sites take the coordinates of the clients with their ids. A table with numbers is joined to
    those clients instead, unless it is named as sites or as their costs.
    """
    if named_weights(source.columns) or (value_columns(source) and _score_as_clients(source) >= 0):
        return None
    joins = [joined_to(source, places.id, may_be_subset=True) for places in located if places]
    return next(filter(None, joins), None)


def _scored_pairings(
    client_options: list[PlaceTable | None], site_options: list[PlaceTable | None]
) -> list[Roles]:
    """Return every pairing of clients with sites from another source, or with none, and its score.

    A table that is named as the existing sites loses half a join in either role.
    """
    client_tables = [rows for rows in client_options if rows and not is_of_site_values(rows.source)]
    pairings = []
    for clients, sites in product([*client_tables, None], [*filter(None, site_options), None]):
        if clients and sites and clients.source is sites.source:
            continue
        score = 0.0
        if clients:
            score += _JOIN_SCORE * clients.fit + _score_as_clients(clients.source)
        if sites:
            score += _JOIN_SCORE * sites.fit - _score_as_clients(sites.source)
        sources = [table.source for table in (clients, sites) if table]
        score -= _JOIN_SCORE / 2 * sum(map(is_named_as_existing, sources))
        pairings.append(Roles(clients, sites, score=score))
    return pairings


def is_of_site_values(source: DataSource) -> bool:
    """Tell whether a table is named for sites' costs or capacities, and has nothing of clients."""
    is_named = any(map(site_value_key, [source.title, *source.table.headers[:2]]))
    return is_named and not (named_weights(source.columns) or find_axes(source))


def _score_title(source: DataSource) -> float:
    """Return how much a table's title speaks of clients, or if negative of sites."""
    return _TITLE_SCORE * (CLIENTS.fits(source.title) - SITES.fits(source.title))


def _score_as_clients(source: DataSource) -> float:
    """Return how much a table looks like clients, or if negative like sites, by its words.

    Its title and a column of weights count most. Columns that only sites have count less, and the
    headers of its ids least.
    """
    score = _score_title(source)
    if named_weights(source.columns) or find_totals(value_columns(source)):
        score += _WEIGHTS_SCORE
    headers = source.table.headers
    if EXISTING.among(headers) or any(map(site_value_key, [source.title, *headers])):
        score -= 1
    id_headers = [column.header for column in source.id_columns]
    return score + (bool(CLIENTS.among(id_headers)) - bool(SITES.among(id_headers))) / 2


def _score_as_ids(column: Column) -> float:
    """Return how well a column suits as ids: real ids best, then names, then row numbers.

    A score above 1 is for a column that seems meant to name the places.
    """
    header = column.header
    if not column.is_distinct:
        return 0 if column.is_numeric else 0.25
    if column.is_row_number:
        return 0.5
    if ID.fits(header):
        return 1.5 if column.counts_rows else 4
    is_named_as_places = any(meaning.fits(header) for meaning in (NAME, CLIENTS, SITES))
    if not column.is_numeric:
        return 3 if is_named_as_places else 2
    if is_named_as_places or NODE.fits(header):
        return 2
    return -1 if column.has_fractions else 0
