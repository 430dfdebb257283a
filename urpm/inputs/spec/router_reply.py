"""Give a router's reply its ids, from the order in which the spec's places are written."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.router_points import EchoCheck
from urpm.inputs.rows.connections import Connections, read_connections_between
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.rows.router_reply import ReplyTable, zero_slight_negatives
from urpm.model.arrays import Flags
from urpm.model.errors import InputError, count

_NOUNS = ("source", "destination")


class _Side(NamedTuple):
    places: PlaceList
    counted: str
    is_borrowed: bool = False  # whether its coordinates are those of vertices with the same ids


def read_reply(
    reader: ColumnReader,
    table: ReplyTable,
    clients: PlaceList | None,
    sites: PlaceList | None,
    from_site: bool,
) -> Connections:
    """With the sources as `tail`: the clients, or the sites if travel is `from_site`."""
    _check_keys(reader)
    if clients is None:
        raise InputError(
            f"{reader.where}: {table.name} is a router's reply, which has no ids. List the clients "
            "under `vertices`, and the sites under `sites`, in the order of the request."
        )
    sides = [_Side(clients, count(len(clients), "vertex", "vertices"))]
    sides.append(_site_side(reader, clients, sites) if sites else sides[0])
    sides = sides[::-1] if from_site else sides
    turn = (
        "Its sources are the clients, so remove `travel: from_site`"
        if from_site
        else "If travel starts at the sites, add `travel: from_site` to the spec"
    ) + "; or ask the router again with sources and destinations exchanged."
    _check_counts(table, sides, turn, has_sites=sites is not None)
    _check_echoes(reader, table, sides, turn)
    no_route_codes = reader.keys.get("unreachable", "").split("\0")
    reader = replace(reader, table=zero_slight_negatives(table, no_route_codes, reader.log))
    row, column = np.indices(table.shape).reshape(2, -1)
    tail, head = sides[0].places.ids.take(row), sides[1].places.ids.take(column)
    found = read_connections_between(reader, tail, head, allow_blank=True)
    if sites is None:
        _note_diagonal(reader, found, row == column)
    # With every pair stated, none is filled in from its reverse or taken as zero.
    no_route = np.ones(len(table), bool)
    no_route[found.rows] = False
    return replace(found, unreachable=np.flatnonzero(no_route), oriented=True)


def _check_keys(reader: ColumnReader) -> None:
    headers = reader.table.headers
    if given := [f"`{key}`" for key in ("from", "to", "layout", "transpose") if key in reader.keys]:
        raise InputError(
            f"{reader.where}: {reader.file} is a router's reply, whose rows and columns follow "
            f"the order of `vertices` and `sites`. Remove {' and '.join(given)}."
        )
    if "length" not in reader.keys and len(headers) > 1:
        raise InputError(
            f"{reader.where}: {reader.file} is {reader.table.how_read}. Choose one: add "
            f"{' or '.join(f'`length: {own}`' for own in headers)} to this table in the spec."
        )


def _site_side(reader: ColumnReader, clients: PlaceList, sites: PlaceList) -> _Side:
    side = _Side(sites, count(len(sites), "site"))
    if sites.xy is not None or clients.xy is None or sites.file not in ("", clients.file):
        return side
    vertex = IdIndex(clients, "", reader.log).find(sites.ids)
    xy = np.where(vertex[:, None] >= 0, clients.xy[vertex], np.nan)
    return side._replace(places=replace(sites, xy=xy, system=clients.system), is_borrowed=True)


def _check_counts(table: ReplyTable, sides: list[_Side], turn: str, *, has_sites: bool) -> None:
    wanted = tuple(len(own.places) for own in sides)
    if wanted == table.shape:
        return
    has = " and ".join(map(count, table.shape, _NOUNS))
    listed = " and ".join(dict.fromkeys(own.counted for own in sides))
    fault = f"{table.name}: the reply has {has}, but the spec has {listed}"
    if wanted[::-1] == table.shape:
        raise InputError(f"{fault}, so it fits only the other way round. {turn}")
    if not has_sites:
        raise InputError(
            f"{fault} and no `sites`. List the clients under `vertices` and the sites under "
            "`sites`, each in the order of the request."
        )
    raise InputError(
        f"{fault}. List exactly the places of the request, in its order, or ask the router again "
        f"with the {sides[0].counted} as sources and the {sides[1].counted} as destinations."
    )


def _check_echoes(reader: ColumnReader, table: ReplyTable, sides: list[_Side], turn: str) -> None:
    def checks(order: list[_Side]) -> list[EchoCheck]:
        return list(map(EchoCheck, [own.places for own in order], table.reported_points, _NOUNS))

    def is_turned() -> bool:
        turned = checks(sides[::-1]) if table.shape[0] == table.shape[1] else []
        compared = [own for own in turned if own.compared]
        return bool(compared) and not any(own.fault() or own.is_doubtful for own in compared)

    for side, check, noun in zip(sides, checks(sides), _NOUNS, strict=True):
        fault = check.fault()
        if (fault or check.is_doubtful) and not side.is_borrowed and is_turned():
            raise InputError(
                f"{table.name}: the coordinates in the reply fit only the other way round. {turn}"
            )
        if fault and not side.is_borrowed:
            raise InputError(f"{table.name}: {fault}")
        if fault:
            reader.log.note(f"{table.name}: if the sites are the vertices of those ids, {fault}")
        else:
            check.note_doubts(table.name, reader.log)
        if not check.compared and side.places.file.lower().endswith(".fgb"):
            reader.log.note(
                f"{side.places.file}: FlatGeobuf usually sorts its features by place, and "
                f"{table.name} is joined to them by order alone. Unless the request was made from "
                "this very file, list the places in a CSV file, in the request's order."
            )
        evidence = "checked against" if check.compared else "with no check of"
        reader.log.facts.append(
            f"{table.name}: its {noun}s are the {side.counted} in the order written, "
            f"{evidence} their coordinates"
        )


def _note_diagonal(reader: ColumnReader, found: Connections, is_own: Flags) -> None:
    lengths, own = found.lengths.mean(), is_own[found.rows]
    if own.any() and np.median(lengths[own]) > 0:
        reader.log.note(
            f"{reader.file}: with no `sites`, its sources and destinations were both taken to be "
            "the vertices, yet it puts most of them at some distance from themselves. If the "
            "request had other places, list them under `sites`."
        )
