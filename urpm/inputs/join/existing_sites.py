"""Existing sites that are listed apart from the candidates, and join them."""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from urpm.inputs.cells.formula import OptionalValues
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.table import TEXT, Cells, first_true
from urpm.inputs.join.common_system import SAME_PLACE_METRES, metres_apart
from urpm.inputs.join.coordinates import borrow_coordinates
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84, transform
from urpm.model.errors import InputError, count, list_some, quote

# A point looks swapped if it is this many degrees off, and a swap brings it so many times nearer.
_SWAP_DEGREES, _SWAP_RATIO = 0.5, 5
_SAME_PLACE_SHARE = 1e-3  # of the sites' extent, where coordinates have no known unit


def with_existing_sites(draft: RawNetwork) -> RawNetwork:
    """Adds to `sites` those that say where they are. Any other unknown id stays an error."""
    listed = draft.existing_places
    sites = draft.sites or (draft.vertices if "metric" in draft.options else None)
    if listed is None or sites is None:
        return draft
    site = IdIndex(sites, "", draft.log).find(listed.ids)
    new = np.flatnonzero((site < 0) & _is_located(draft, listed))
    if draft.vertices and "metric" in draft.options:
        sites = borrow_coordinates(draft, draft.vertices, sites)
    xy = _in_system_of(draft, sites, listed)
    if sites.xy is not None and xy is not None:
        _check_namesakes(draft, sites, sites.xy, listed, xy, site, are_apart=bool(len(new)))
    if not len(new):
        return draft
    added = PlaceList(
        listed.ids.subset(new),
        listed.file,
        None if xy is None else xy[new],
        columns={key: column.take(new) for key, column in listed.columns.items()},
    )
    if draft.edges:
        sites, added = _placed_alike(sites, added, has_xy=listed.xy is not None)
    if "metric" in draft.options and sites.xy is not None and xy is None:
        _refuse_systems(added)
    _check_whereabouts(draft, sites, listed, new, added)
    draft.log.note(
        f"{listed.file or draft.name}: {count(len(new), 'existing site')} joined the candidates of "
        f"{sites.file or draft.name}: {list_some([*map(quote, added.ids.names)])}. If one is there "
        "already under another id, spell them alike."
    )
    return replace(draft, sites=_together(sites, added))


def _is_located(draft: RawNetwork, listed: PlaceList) -> Flags:
    if rows := draft.distances:
        index, found = IdIndex(listed, "", draft.log), np.zeros(len(listed), bool)
        may_turn = not rows.file or (rows.is_matrix and not rows.oriented)
        for ids in (rows.head, rows.tail) if may_turn else (rows.head,):
            found[(own := index.find(ids))[own >= 0]] = True
        return found
    if draft.edges and "node" in listed.columns:
        return np.ones(len(listed), bool)
    if listed.xy is None:
        return np.zeros(len(listed), bool)
    return np.asarray(np.isfinite(listed.xy).all(axis=1))


def _in_system_of(draft: RawNetwork, sites: PlaceList, listed: PlaceList) -> Floats | None:
    """The listed places' coordinates, unless they cannot be set beside those of the sites.

    Plain x and y are in the system of a projected list, or for `haversine` in the degrees of
    the sites or the clients.
    """
    if listed.xy is None or listed.system == sites.system:
        return listed.xy
    lists = (sites, draft.vertices, draft.edges and draft.edges.nodes, listed)
    projected = (own.system for own in lists if own and own.system and not own.geographic)
    plain = next(projected, None)
    if draft.options.get("metric") == "haversine" and not (sites.system and not sites.geographic):
        in_degrees = (places for places in (sites, draft.vertices) if places and places.geographic)
        plain = next((places.system for places in in_degrees), WGS84)
    source, target = listed.system or plain, sites.system or plain
    if source is None or target is None:
        return None
    return transform(listed.xy, source, target)


def _check_namesakes(
    draft: RawNetwork,
    sites: PlaceList,
    theirs: Floats,
    listed: PlaceList,
    own: Floats,
    site: Ints,
    *,
    are_apart: bool,
) -> None:
    """Two files may each number their places from 1."""
    rows = np.flatnonzero((site >= 0) & np.isfinite(own + theirs[site]).all(axis=1))
    if not len(rows):
        return
    here, there = own[rows], theirs[site[rows]]
    if system := sites.system:
        apart = metres_apart(transform(here, system, WGS84), transform(there, system, WGS84))
        is_elsewhere = apart > SAME_PLACE_METRES
    else:
        extent = np.hypot(*(np.nanmax(theirs, axis=0) - np.nanmin(theirs, axis=0)))
        is_elsewhere = np.hypot(*(here - there).T) > _SAME_PLACE_SHARE * extent
    if (k := first_true(is_elsewhere)) is None:
        return
    message = (
        f"{listed.ids.where(rows[k])}: {quote(listed.ids.names[rows[k]])} has the id of the site "
        f"at {sites.ids.where(site[rows[k]])}, but other coordinates "
        f"({count(int(is_elsewhere.sum()), 'site')} like this). If it is another place, give it "
        "an id of its own; if not, give both the same coordinates."
    )
    if are_apart:
        raise InputError(message)
    draft.log.note(f"{message} Until then, it is taken for that site.")


def _check_whereabouts(
    draft: RawNetwork, sites: PlaceList, listed: PlaceList, new: Ints, added: PlaceList
) -> None:
    """Once they are among many sites, a few with bad coordinates would no longer stand out."""
    if added.xy is None or listed.xy is None or sites.xy is None:
        return
    if (k := first_true(np.isinf(added.xy).any(axis=1))) is not None:
        raise InputError(
            f"{added.ids.where(k)}: {quote(added.ids.names[k])} has no place in the sites' system. "
            "Correct the point, or give its table's true system with `crs:`."
        )
    plain = WGS84 if draft.options.get("metric") == "haversine" else None
    system, located = sites.system or plain, sites.xy[np.isfinite(sites.xy).all(axis=1)]
    if system and len(located) and (listed.geographic or not listed.system):
        own = listed.xy[new]
        middle = transform(np.median(located, axis=0)[None], system, WGS84)
        apart, if_swapped = (np.hypot(*(xy - middle).T) for xy in (own, own[:, ::-1]))
        is_swapped = apart > np.maximum(_SWAP_DEGREES, _SWAP_RATIO * if_swapped)
        if (k := first_true(is_swapped)) is not None:
            draft.log.note(
                f"{added.ids.where(k)}: {quote(added.ids.names[k])} lies far from the other sites, "
                "but not if longitude and latitude change places. They look swapped: exchange them."
            )


def _placed_alike(
    sites: PlaceList, added: PlaceList, *, has_xy: bool
) -> tuple[PlaceList, PlaceList]:
    """One list goes onto a graph in one way: by its nodes, or by its coordinates."""
    by_id = sites.xy is None or sites.snap is False
    if "node" in added.columns and "node" not in sites.columns and by_id:
        return replace(sites, columns=sites.columns | {"node": sites.ids}), added
    if ("node" in added.columns) != ("node" in sites.columns) or (
        by_id and "node" not in added.columns
    ):
        by_nodes = by_id or "node" in sites.columns
        raise InputError(
            f"{added.ids.where(0)}: {quote(added.ids.names[0])} is placed by "
            f"{'coordinates' if by_nodes else 'its node'}, but the sites by "
            f"{'their nodes' if by_nodes else 'coordinates'}. Place both lists alike: name a "
            "column of nodes with `node:` in both, or give both coordinates and no `node`."
        )
    if "node" not in added.columns and has_xy and added.xy is None:
        _refuse_systems(added)
    return sites, added


def _refuse_systems(added: PlaceList) -> NoReturn:
    raise InputError(
        f"{added.ids.where(0)}: one of `existing` and the sites has lon and lat, and the other has "
        "x and y. Use one kind for both, or give the system of x and y with `crs:` beside `file`."
    )


def _together(sites: PlaceList, added: PlaceList) -> PlaceList:
    xy = None
    if sites.xy is not None:
        xy = np.vstack(
            [sites.xy, np.full((len(added), 2), np.nan) if added.xy is None else added.xy]
        )
    keys = [key for key in sites.columns | added.columns if key not in ("weight", "load")]
    columns = {key: _joined_column(key, sites, added) for key in keys}
    ids = _joined_ids(sites.ids, added.ids)
    return replace(sites, ids=ids, xy=xy, lon_lat=None, columns=columns)


def _joined_column(key: str, *lists: PlaceList) -> Any:
    """A list that lacks the column gets its ids for text, and otherwise zeros."""
    model = next(own.columns[key] for own in lists if key in own.columns)
    if isinstance(model, Ids):
        return _joined_ids(*(own.columns.get(key, own.ids) for own in lists))
    if isinstance(model, OptionalValues):
        first, second = (own.columns.get(key) or OptionalValues.blank(len(own)) for own in lists)
        return first.followed_by(second)

    def filler(places: PlaceList) -> Any:
        if model.dtype == object:
            return np.array(places.ids.names, object)
        return np.zeros(len(places), model.dtype)

    return np.concatenate(
        [own.columns[key] if key in own.columns else filler(own) for own in lists]
    )


def _joined_ids(first: Ids, second: Ids) -> Ids:
    size = len(first.codes)
    names = np.concatenate([np.array(own.names, TEXT)[own.codes] for own in (first, second)])
    cells = Cells(names, lambda k: first.where(k) if k < size else second.where(k - size))
    return Ids.read(cells, first.inline and second.inline)
