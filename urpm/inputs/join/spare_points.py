"""Use a column of `POINT` texts that the spec does not name, wherever that is safe.

Such points are *spare*: their table has no other coordinates, and no key asks for them. A spec may
work without them, as where its places are nodes by their ids. It must then keep its meaning, so the
network is joined both ways, and the points count only if they are needed or change no cost.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

from urpm.inputs.cells.points import MAX_DEGREES, read_points
from urpm.inputs.join.assemble import assemble_network
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList, only_point_header
from urpm.inputs.text import as_spec_text
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError, quote
from urpm.model.network import Network


def assemble_with_spare_points(raw: RawNetwork) -> Network:
    """Return the joined network, with its spare points unless they would change a working spec."""
    spare_lists = [places for places in _lists_of(raw) if _spare_headers(places)]
    if not spare_lists:
        return assemble_network(_with_shared_degrees(raw))
    try:
        plain = assemble_network(_with_shared_degrees(_with_own_log(raw)))
    except InputError:
        if raw.distances:  # these need no coordinates, so the fault lies elsewhere
            raise
        plain = None
    if plain is None:
        return assemble_network(_with_spare_points(raw))

    try:
        located = assemble_network(_with_spare_points(raw))
    except InputError as error:
        note = f"{error} Until then, columns of points that the spec does not name are not used."
        return replace(plain, notes=(*plain.notes, note))
    if located.fingerprint == plain.fingerprint:
        return located
    notes = dict.fromkeys(map(_unused_points_note, spare_lists))
    return replace(plain, notes=(*plain.notes, *notes))


def _lists_of(raw: RawNetwork) -> list[PlaceList]:
    sources = raw.supply.sources if raw.supply else None
    return [places for places in (raw.vertices, raw.sites, raw.existing_places, sources) if places]


def _with_each_list(raw: RawNetwork, change: Callable[[PlaceList], PlaceList]) -> RawNetwork:
    """Return the network with a change made to each of its lists of places."""
    return replace(
        raw,
        vertices=raw.vertices and change(raw.vertices),
        sites=raw.sites and change(raw.sites),
        existing_places=raw.existing_places and change(raw.existing_places),
        supply=raw.supply and raw.supply._replace(sources=change(raw.supply.sources)),
    )


def _spare_headers(places: PlaceList) -> list[str]:
    """Return the headers of a list's spare points, less any that vary among one place's rows."""
    return [header for header in places.spare_points if header in places.kept_columns.headers]


def _with_own_log(raw: RawNetwork) -> RawNetwork:
    return replace(raw, log=deepcopy(raw.log))


def _with_spare_points(raw: RawNetwork) -> RawNetwork:
    """Return a copy of the network in which each list's spare points are its coordinates."""
    raw = replace(_with_own_log(raw), unused_columns=dict(raw.unused_columns))

    def locate(places: PlaceList) -> PlaceList:
        if not _spare_headers(places):
            return places
        header = only_point_header(places.file, _spare_headers(places))
        cells, reader = places.kept_columns.cells(header)
        points = read_points(cells, header, replace(reader, log=raw.log))
        raw.log.facts.append(f"{places.file}: its coordinates are the points in {quote(header)}")
        unused = [name for name in raw.unused_columns.pop(places.file, ()) if name != header]
        if unused:
            raw.unused_columns[places.file] = unused
        return replace(places, xy=points.xy, system=points.system, may_be_degrees=True)

    return _with_shared_degrees(_with_each_list(raw, locate))


def _with_shared_degrees(raw: RawNetwork) -> RawNetwork:
    """Return the network with points of no known system as degrees, if another list has those.

    `POINT (11.26 44.58)` does not say whether it is longitude and latitude, or plain x and y.
    """
    if not any(places.geographic for places in _lists_of(raw)):
        return raw

    def as_degrees(places: PlaceList) -> PlaceList:
        if places.xy is None or places.system or not places.may_be_degrees:
            return places
        is_off_globe = (abs(places.xy) > MAX_DEGREES).any()
        return places if is_off_globe else replace(places, system=WGS84)

    return _with_each_list(raw, as_degrees)


def _unused_points_note(places: PlaceList) -> str:
    header = _spare_headers(places)[0]
    return (
        f"{places.file}: the points in {quote(header)} are not used, since the places could be "
        "found by their ids. To go by the points, which gives other distances, add "
        f"`point: {as_spec_text(header)}` to this table in the spec."
    )
