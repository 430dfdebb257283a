"""Add to the candidate sites those existing ones that are listed only under `existing`.

An existing site is already open and must stay so. It may be given in a table of its own, and then
joins the candidates if it is *located*: it has coordinates, a node of the graph, or distances.
"""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import TEXT, Cells, first_true
from urpm.inputs.cells.value_columns import OptionalValues
from urpm.inputs.join.common_system import SAME_PLACE_METRES, metres_apart
from urpm.inputs.join.coordinates import borrow_coordinates
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.plots import plot_ids, plots_of
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.kept_columns import KeptColumns
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, transform
from urpm.model.errors import InputError, count, list_some, quote

# A point looks swapped if it is this many degrees off, and a swap brings it so many times nearer.
_SWAP_DEGREES = 0.5
_SWAP_RATIO = 5
# Where coordinates have no known unit, two points are one within this share of the sites' extent.
_SAME_PLACE_SHARE = 1e-3
_CLIENT_COLUMNS = ("weight", "load")  # which the sites have too, where they are the vertices


def with_existing_sites(raw: RawNetwork) -> RawNetwork:
    """Return the network with its located existing sites among its `sites`.

    Any other unknown id under `existing` is left to be refused later. With sites anywhere, the
    `current` ones may be located too.
    """
    return _with_located_sites(_with_located_sites(raw, raw.existing_places), raw.current_places)


def _with_located_sites(raw: RawNetwork, existing: PlaceList | None) -> RawNetwork:
    has_metric = "metric" in raw.options
    sites = raw.sites or (raw.vertices if has_metric else None)
    if existing is None or sites is None:
        return raw
    site_of_row = IdIndex(sites, "", raw.log).find(existing.ids)
    new_rows = np.flatnonzero((site_of_row == NOT_FOUND) & _are_located(raw, existing))
    if raw.vertices and has_metric:
        sites = borrow_coordinates(raw, raw.vertices, sites)
    xy = convert_to_system_of_sites(raw, sites, existing)
    if xy is not None:
        comparable = replace(existing, xy=xy)
        _check_shared_ids(raw, sites, comparable, site_of_row, has_new_sites=bool(len(new_rows)))
    if not len(new_rows):
        return raw

    added = PlaceList(
        existing.ids.subset(new_rows),
        existing.file,
        None if xy is None else xy[new_rows],
        columns={key: column.take(new_rows) for key, column in existing.columns.items()},
        kept_columns=existing.kept_columns.take(new_rows),
    )
    if raw.edges:
        sites = _place_alike_on_graph(sites, added, had_coordinates=existing.xy is not None)
    if has_metric and sites.xy is not None and xy is None:
        _refuse_mixed_coordinates(added)
    check_added_coordinates(raw, sites, existing, new_rows, added)
    if not raw.sites_anywhere:  # which have no candidates to join
        raw.log.note(
            f"{raw.source_of(existing)}: {count(len(new_rows), 'existing site')} joined the "
            f"candidates of {raw.source_of(sites)}: {list_some([*map(quote, added.ids.names)])}. "
            "If one is there already under another id, spell them alike."
        )
    return replace(raw, sites=_concatenate_places(sites, added))


def _are_located(raw: RawNetwork, existing: PlaceList) -> Flags:
    """Return, for each existing site, whether the spec says how to measure distance to it."""
    distances = raw.distances
    if distances:
        plots = plots_of(existing)
        index = IdIndex(plots, "", raw.log)
        has_distances = np.zeros(len(plots), bool)
        may_be_turned = not distances.file or (distances.is_matrix and not distances.oriented)
        for ids in (distances.head, distances.tail) if may_be_turned else (distances.head,):
            rows = index.find(ids)
            has_distances[rows[rows != NOT_FOUND]] = True
        return np.isin(plot_ids(existing), plots.ids.subset(np.flatnonzero(has_distances)).names)
    if raw.edges and "node" in existing.columns:
        return np.ones(len(existing), bool)
    if existing.xy is None:
        return np.zeros(len(existing), bool)
    return np.asarray(np.isfinite(existing.xy).all(axis=1))


def convert_to_system_of_sites(
    raw: RawNetwork, sites: PlaceList, existing: PlaceList
) -> Floats | None:
    """Return a further list's coordinates in the candidates' system, if that can be done."""
    if existing.xy is None or existing.system == sites.system:
        return existing.xy
    assumed = _system_of_plain_coordinates(raw, sites, existing)
    source = existing.system or assumed
    target = sites.system or assumed
    if source is None or target is None:
        return None
    return transform(existing.xy, source, target)


def _system_of_plain_coordinates(
    raw: RawNetwork, sites: PlaceList, existing: PlaceList
) -> CoordinateSystem | None:
    """Return the system that x and y are taken to be in, where their list declares none.

    It is that of any projected list. Under `haversine` it is the degrees of the sites or the
    clients, unless the sites are projected.
    """
    are_sites_projected = sites.system is not None and not sites.geographic
    if raw.options.get("metric") == "haversine" and not are_sites_projected:
        for places in (sites, raw.vertices):
            if places and places.geographic:
                return places.system
        return WGS84
    nodes = raw.edges.nodes if raw.edges else None
    for places in (sites, raw.vertices, nodes, existing):
        if places and places.system and not places.geographic:
            return places.system
    return None


def _check_shared_ids(
    raw: RawNetwork,
    sites: PlaceList,
    existing: PlaceList,
    site_of_row: Ints,
    *,
    has_new_sites: bool,
) -> None:
    """Object to an existing site that has a candidate's id, but lies somewhere else.

    Two files may each number their places from 1. That is an error with sites anywhere, or if other
    existing sites are new to the candidates, and otherwise a note. Both lists' coordinates must be
    in the sites' system.
    """
    if sites.xy is None or existing.xy is None:
        return
    are_both_located = np.isfinite(existing.xy + sites.xy[site_of_row]).all(axis=1)
    rows = np.flatnonzero((site_of_row != NOT_FOUND) & are_both_located)
    if not len(rows):
        return
    existing_xy = existing.xy[rows]
    candidate_xy = sites.xy[site_of_row[rows]]
    if sites.system:
        existing_degrees = transform(existing_xy, sites.system, WGS84)
        candidate_degrees = transform(candidate_xy, sites.system, WGS84)
        is_elsewhere = metres_apart(existing_degrees, candidate_degrees) > SAME_PLACE_METRES
    else:
        extent = np.hypot(*(np.nanmax(sites.xy, axis=0) - np.nanmin(sites.xy, axis=0)))
        is_elsewhere = np.hypot(*(existing_xy - candidate_xy).T) > _SAME_PLACE_SHARE * extent
    misplaced_rows = rows[is_elsewhere]
    if not len(misplaced_rows):
        return
    row = misplaced_rows[0]
    if raw.sites_anywhere:
        shared_id = existing.ids.names[existing.ids.codes[row]]
        is_client = raw.vertices is not None and site_of_row[row] < len(raw.vertices)
        raise InputError(
            f"{existing.describe(row)} has the id of the {'client' if is_client else 'site'} at "
            f"{sites.ids.where(site_of_row[row])}, but stands elsewhere "
            f"({count(len(misplaced_rows), 'site')} like this). An id means one point, so give it "
            f"an id of its own, such as {quote(f'{shared_id} depot')}. If "
            "it does stand at that place, give both the same coordinates."
        )
    message = (
        f"{existing.describe(row)} has the id of the site at {sites.ids.where(site_of_row[row])}, "
        f"but other coordinates ({count(len(misplaced_rows), 'site')} like this). If it is another "
        "place, give it an id of its own; if not, give both the same coordinates."
    )
    if has_new_sites:
        raise InputError(message)
    raw.log.note(f"{message} Until then, it is taken for that site.")


def check_added_coordinates(
    raw: RawNetwork, sites: PlaceList, existing: PlaceList, new_rows: Ints, added: PlaceList
) -> None:
    """Refuse an added site that could not be converted, and note one that looks swapped.

    Once they are among many sites, a few with bad coordinates would no longer stand out. `added` is
    the `new_rows` of `existing`, converted to the sites' system.
    """
    if added.xy is None or existing.xy is None or sites.xy is None:
        return
    row = first_true(np.isinf(added.xy).any(axis=1))
    if row is not None:
        raise InputError(
            f"{added.describe(row)} has no place in the sites' system. Correct the point, or give "
            "its table's true system with `crs:`."
        )
    site_system = sites.system
    if site_system is None and raw.options.get("metric") == "haversine":
        site_system = WGS84
    site_xy = sites.xy[np.isfinite(sites.xy).all(axis=1)]
    may_be_degrees = existing.geographic or not existing.system
    if not (site_system and len(site_xy) and may_be_degrees):
        return
    degrees = existing.xy[new_rows]
    middle = transform(np.median(site_xy, axis=0)[None], site_system, WGS84)
    gap = np.hypot(*(degrees - middle).T)
    gap_if_swapped = np.hypot(*(degrees[:, ::-1] - middle).T)
    row = first_true(gap > np.maximum(_SWAP_DEGREES, _SWAP_RATIO * gap_if_swapped))
    if row is not None:
        raw.log.note(
            f"{added.describe(row)} lies far from the other sites, but not if longitude and "
            "latitude change places. They look swapped: exchange them."
        )


def _place_alike_on_graph(
    sites: PlaceList, added: PlaceList, *, had_coordinates: bool
) -> PlaceList:
    """Return the sites, ready to go onto a graph in the same way as the `added` ones.

    One list is placed in one way, by its nodes or by its coordinates, so a mix is an error. Sites
    that are nodes by their ids gain a column `node` if the added ones have one.
    """
    sites_are_nodes = sites.xy is None or sites.snap is False
    sites_name_nodes = "node" in sites.columns
    added_name_nodes = "node" in added.columns
    if added_name_nodes and sites_are_nodes and not sites_name_nodes:
        return replace(sites, columns=sites.columns | {"node": sites.ids})
    sites_go_by_nodes = sites_are_nodes or sites_name_nodes
    if added_name_nodes != sites_go_by_nodes:
        raise InputError(
            f"{added.describe(0)} is placed by "
            f"{'coordinates' if sites_go_by_nodes else 'its node'}, but the sites by "
            f"{'their nodes' if sites_go_by_nodes else 'coordinates'}. Place both lists alike: "
            "name a column of nodes with `node:` in both, or give both coordinates and no `node`."
        )
    if not added_name_nodes and had_coordinates and added.xy is None:
        _refuse_mixed_coordinates(added)
    return sites


def _refuse_mixed_coordinates(added: PlaceList) -> NoReturn:
    raise InputError(
        f"{added.ids.where(0)}: one of `existing` and the sites has lon and lat, and the other has "
        "x and y. Use one kind for both, or give the system of x and y with `crs:` beside `file`."
    )


def _concatenate_places(sites: PlaceList, added: PlaceList) -> PlaceList:
    xy = None
    if sites.xy is not None:
        added_xy = np.full((len(added), 2), np.nan) if added.xy is None else added.xy
        xy = np.vstack([sites.xy, added_xy])
    keys = [key for key in sites.columns | added.columns if key not in _CLIENT_COLUMNS]
    return replace(
        sites,
        columns={key: _concatenate_column(key, sites, added) for key in keys},
        ids=_concatenate_ids(sites.ids, added.ids),
        xy=xy,
        lon_lat=None,
        kept_columns=_concatenate_kept_columns(sites, added),
    )


def _concatenate_column(key: str, sites: PlaceList, added: PlaceList) -> Any:
    """Return the column `key` of both lists, of which at least one has it."""
    example = sites.columns[key] if key in sites.columns else added.columns[key]
    first, second = (
        places.columns[key] if key in places.columns else _filler_column(places, example)
        for places in (sites, added)
    )
    if isinstance(example, Ids):
        return _concatenate_ids(first, second)
    if isinstance(example, OptionalValues):
        return first.followed_by(second)
    return np.concatenate([first, second])


def _filler_column(places: PlaceList, example: Any) -> Any:
    """Return a column like `example` for places that lack it: their ids, blanks or zeros."""
    if isinstance(example, Ids):
        return places.ids
    if isinstance(example, OptionalValues):
        return OptionalValues.blank(len(places))
    if example.dtype == object:  # names
        return np.array(places.ids.names, object)
    return np.zeros(len(places), example.dtype)


def _concatenate_ids(first: Ids, second: Ids) -> Ids:
    first_size = len(first.codes)

    def where(row: int) -> str:
        return first.where(row) if row < first_size else second.where(row - first_size)

    names = np.concatenate([np.array(ids.names, TEXT)[ids.codes] for ids in (first, second)])
    return Ids.read(Cells(names, where), first.inline and second.inline)


def _concatenate_kept_columns(sites: PlaceList, added: PlaceList) -> KeptColumns:
    row_among_sites = np.append(np.arange(len(sites)), np.full(len(added), NOT_FOUND))
    row_among_added = np.append(np.full(len(sites), NOT_FOUND), np.arange(len(added)))
    site_columns = sites.kept_columns.take(row_among_sites)
    return site_columns.or_else(added.kept_columns.take(row_among_added))
