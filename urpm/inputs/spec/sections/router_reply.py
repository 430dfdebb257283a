"""Give a router's reply its ids, from the order in which the spec's places are written.

A router such as OSRM or Valhalla replies with a matrix of *sources* × *destinations* that has no
ids. So its rows and columns are joined to the places by position, and that is checked against the
sizes of the lists and against any coordinates that the reply reports.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.router_points import RouterPointCheck
from urpm.inputs.rows.connections import Connections, read_connections_between
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.rows.router_reply import ReplyTable, zero_slight_negatives
from urpm.model.arrays import Flags
from urpm.model.errors import InputError, count

_SIDE_NOUNS = ("source", "destination")


class _Side(NamedTuple):
    """The places that stand for a reply's sources, or for its destinations."""

    places: PlaceList
    description: str  # such as "12 sites"
    is_borrowed: bool = False  # whether its coordinates are those of vertices with the same ids


def read_reply(
    reader: ColumnReader,
    table: ReplyTable,
    clients: PlaceList | None,
    sites: PlaceList | None,
    from_site: bool,
) -> Connections:
    """Return a reply's distances, with its sources as `tail` and its destinations as `head`.

    The sources are the clients, or the sites if travel is `from_site`. Without `sites`, the clients
    are on both sides.
    """
    _check_keys(reader)
    if clients is None:
        raise InputError(
            f"{reader.where}: {table.name} is a router's reply, which has no ids. List the clients "
            "under `vertices`, and the sites under `sites`, in the order of the request."
        )
    client_side = _Side(clients, count(len(clients), "vertex", "vertices"))
    site_side = _site_side(reader, clients, sites) if sites else client_side
    sides = (site_side, client_side) if from_site else (client_side, site_side)
    sides = (_as_requested(sides[0], table.shape[0]), _as_requested(sides[1], table.shape[1]))
    turning_remedy = _turning_remedy(from_site)
    _check_counts(table, sides, turning_remedy, has_sites=sites is not None)
    _check_coordinates(reader, table, sides, turning_remedy)

    no_route_codes = reader.listed_values("unreachable")
    reader = replace(reader, table=zero_slight_negatives(table, no_route_codes, reader.log))
    sources, destinations = sides
    row, column = np.indices(table.shape).reshape(2, -1)
    tail = sources.places.ids.take(row)
    head = destinations.places.ids.take(column)
    distances = read_connections_between(reader, tail, head, allow_blank=True)
    if sites is None:
        _note_nonzero_diagonal(reader, distances, row == column)
    # With every pair stated, none is filled in from its reverse or taken as zero.
    has_no_route = np.ones(len(table), bool)
    has_no_route[distances.rows] = False
    return replace(distances, unreachable=np.flatnonzero(has_no_route), oriented=True)


def _check_keys(reader: ColumnReader) -> None:
    """Refuse keys that mean nothing for a reply, and require `length` if it has several kinds."""
    headers = reader.table.headers
    misplaced = [f"`{key}`" for key in ("from", "to", "layout", "transpose") if key in reader.keys]
    if misplaced:
        raise InputError(
            f"{reader.where}: {reader.file} is a router's reply, whose rows and columns follow "
            f"the order of `vertices` and `sites`. Remove {' and '.join(misplaced)}."
        )
    if "length" not in reader.keys and len(headers) > 1:
        choices = " or ".join(f"`length: {header}`" for header in headers)
        raise InputError(
            f"{reader.where}: {reader.file} is {reader.table.how_read}. Choose one: add "
            f"{choices} to this table in the spec."
        )


def _site_side(reader: ColumnReader, clients: PlaceList, sites: PlaceList) -> _Side:
    """Return the sites' side. Sites that are bare ids borrow the coordinates of those vertices."""
    description = count(len(sites), "site")
    if sites.xy is not None or clients.xy is None or sites.file not in ("", clients.file):
        return _Side(sites, description)
    vertex = IdIndex(clients, "", reader.log).find(sites.ids)
    xy = np.where(vertex[:, None] != NOT_FOUND, clients.xy[vertex], np.nan)
    return _Side(replace(sites, xy=xy, system=clients.system), description, is_borrowed=True)


def _as_requested(side: _Side, size_in_reply: int) -> _Side:
    """Return a side with any places that a filter left out, if the reply has them too."""
    unfiltered = side.places.unfiltered
    if unfiltered is None or len(unfiltered) != size_in_reply:
        return side
    return _Side(unfiltered, f"{len(unfiltered):,} places before any filter")


def _turning_remedy(from_site: bool) -> str:
    """Return the advice for a reply that fits only with its sides exchanged."""
    if from_site:
        in_spec = "Its sources are the clients, so remove `travel: from_site`"
    else:
        in_spec = "If travel starts at the sites, add `travel: from_site` to the spec"
    return f"{in_spec}; or ask the router again with sources and destinations exchanged."


def _check_counts(
    table: ReplyTable, sides: tuple[_Side, _Side], turning_remedy: str, *, has_sites: bool
) -> None:
    """Refuse a reply whose numbers of sources and destinations are not those of the spec."""
    sources, destinations = sides
    expected_shape = (len(sources.places), len(destinations.places))
    if expected_shape == table.shape:
        return
    in_reply = " and ".join(map(count, table.shape, _SIDE_NOUNS))
    in_spec = " and ".join(dict.fromkeys(side.description for side in sides))
    fault = f"{table.name}: the reply has {in_reply}, but the spec has {in_spec}"
    if expected_shape[::-1] == table.shape:
        raise InputError(f"{fault}, so it fits only the other way round. {turning_remedy}")
    if not has_sites:
        raise InputError(
            f"{fault} and no `sites`. List the clients under `vertices` and the sites under "
            "`sites`, each in the order of the request."
        )
    raise InputError(
        f"{fault}. List exactly the places of the request, in its order, or ask the router again "
        f"with the {sources.description} as sources and the {destinations.description} as "
        "destinations."
    )


def _check_coordinates(
    reader: ColumnReader, table: ReplyTable, sides: tuple[_Side, _Side], turning_remedy: str
) -> None:
    """Refuse a reply whose points show it to be of other places or in another order.

    Borrowed coordinates may not be the sites' own, so a fault in those is only noted.
    """
    log = reader.log
    for side, check, noun in zip(sides, _point_checks(table, sides), _SIDE_NOUNS, strict=True):
        fault = check.describe_fault()
        is_suspect = bool(fault) or check.is_doubtful
        if is_suspect and not side.is_borrowed and _fits_when_turned(table, sides):
            raise InputError(
                f"{table.name}: the coordinates in the reply fit only the other way round. "
                f"{turning_remedy}"
            )
        if fault and not side.is_borrowed:
            raise InputError(f"{table.name}: {fault}")
        if fault:
            log.note(f"{table.name}: if the sites are the vertices of those ids, {fault}")
        else:
            check.note_doubts(table.name, log)
        if not check.has_compared and side.places.file.lower().endswith(".fgb"):
            log.note(
                f"{side.places.file}: FlatGeobuf usually sorts its features by place, and "
                f"{table.name} is joined to them by order alone. Unless the request was made from "
                "this very file, list the places in a CSV file, in the request's order."
            )
        evidence = "checked against" if check.has_compared else "with no check of"
        log.facts.append(
            f"{table.name}: its {noun}s are the {side.description} in the order written, "
            f"{evidence} their coordinates"
        )


def _point_checks(table: ReplyTable, sides: tuple[_Side, _Side]) -> list[RouterPointCheck]:
    return [
        RouterPointCheck(side.places, points, noun)
        for side, points, noun in zip(sides, table.reported_points, _SIDE_NOUNS, strict=True)
    ]


def _fits_when_turned(table: ReplyTable, sides: tuple[_Side, _Side]) -> bool:
    """Tell whether the reply's points match the places once the two sides are exchanged."""
    source_count, destination_count = table.shape
    if source_count != destination_count:
        return False
    sources, destinations = sides
    turned = _point_checks(table, (destinations, sources))
    compared = [check for check in turned if check.has_compared]
    has_misfit = any(check.describe_fault() or check.is_doubtful for check in compared)
    return bool(compared) and not has_misfit


def _note_nonzero_diagonal(
    reader: ColumnReader, distances: Connections, is_diagonal: Flags
) -> None:
    """Note a reply that puts most vertices at some distance from themselves."""
    to_themselves = distances.lengths.mean()[is_diagonal[distances.rows]]
    if len(to_themselves) and np.median(to_themselves) > 0:
        reader.log.note(
            f"{reader.file}: with no `sites`, its sources and destinations were both taken to be "
            "the vertices, yet it puts most of them at some distance from themselves. If the "
            "request had other places, list them under `sites`."
        )
