"""Complete the coordinates of the clients and sites, and keep only those that can be trusted.

Under a `metric`, distance depends on the coordinates, so a fault in them is an error. Otherwise
they serve only for maps, and a fault is a note.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.points import LONGITUDE_FIRST_KEY, MAX_DEGREES
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError

GLOBE_METRICS = ("haversine", "GEO")  # those that measure on longitude and latitude

# Two lists look swapped if their middles are this many degrees apart, and swapping one list's
# longitude and latitude would bring them this many times nearer.
_SWAP_DEGREES = 2.0
_SWAP_RATIO = 5


def borrow_coordinates(raw: RawNetwork, clients: PlaceList, sites: PlaceList) -> PlaceList:
    """Return the sites, with the coordinates of the vertices of their ids if they have none.

    If some site is no vertex, they stay without; under a `metric`, that is an error.
    """
    if sites.xy is not None or clients.xy is None:
        return sites
    vertex_index = IdIndex(clients, "vertex", raw.log)
    if "metric" in raw.options:
        vertex = vertex_index.locate(sites.ids, "Or give the sites coordinates of their own.")
    else:
        vertex = vertex_index.find(sites.ids)
        if (vertex == NOT_FOUND).any():
            return sites
    return replace(sites, xy=clients.xy[vertex], system=clients.system)


def check_coordinates(
    raw: RawNetwork, clients: PlaceList, sites: PlaceList
) -> tuple[PlaceList, PlaceList, bool]:
    """Return both lists with the coordinates that can be trusted, and whether those are degrees."""
    metric = raw.options.get("metric")
    clients = _with_all_coordinates_or_none(raw, clients)
    sites = _with_all_coordinates_or_none(raw, sites)
    if clients.xy is not None and sites.xy is not None and clients.geographic != sites.geographic:
        _refuse_or_note(
            raw,
            f"{raw.name}: one of `vertices` and `sites` has lon and lat, and the other has x and "
            "y. Use one kind for both, or give the system of x and y with `crs:` beside `file`.",
            "Until then, maps leave out the sites' coordinates.",
        )
        sites = replace(sites, xy=None)
    located = [(places, places.xy) for places in (clients, sites) if places.xy is not None]
    claim_degrees = metric == "haversine" or any(places.geographic for places, _ in located)
    if not located or not claim_degrees:
        return clients, sites, False
    for places, xy in located:
        row = first_true((abs(xy) > MAX_DEGREES).any(axis=1))
        if row is not None:
            _refuse_or_note(
                raw,
                f"{places.ids.where(row)}: longitude {xy[row, 0]:g}, latitude {xy[row, 1]:g} is "
                "not on the globe. Longitude and latitude may be swapped; if these are projected, "
                "give their system with `crs:` beside `file`.",
                "They are treated as plain x and y.",
            )
            return clients, sites, False
    if clients.xy is not None and sites.xy is not None and _look_swapped(clients.xy, sites.xy):
        raw.log.note(
            f"{raw.name}: the sites lie far from the clients, but not if longitude and "
            "latitude change places. They look swapped: exchange them in one of the two lists."
            f"{_remedy_for_pairs(clients, sites)}"
        )
    if metric is not None and metric not in GLOBE_METRICS:
        raw.log.note(
            f"{raw.name}: the metric {metric} treats degrees as flat. "
            f"{raw.haversine_remedy} for kilometres."
        )
    return clients, sites, True


def system_definition(clients: PlaceList, sites: PlaceList, *, geographic: bool) -> str | None:
    """Return the definition of the coordinate system that both lists have been brought into.

    It is None for WGS 84, and for plain x and y. A list that declares no system is in the other's.
    """
    for places in (clients, sites):
        if places.xy is not None and places.system and places.geographic == geographic:
            return None if places.system == WGS84 else places.system.definition
    return None


def _remedy_for_pairs(*lists: PlaceList) -> str:
    """Return a sentence on how to read the lists' pairs longitude first, if a file has pairs."""
    files = dict.fromkeys(
        places.file for places in lists if places.file and places.is_order_assumed
    )
    if not files:
        return ""
    return (
        f" If the pairs in {' or '.join(files)} have the longitude first, add "
        f"{LONGITUDE_FIRST_KEY} to that table in the spec."
    )


def _look_swapped(client_degrees: Floats, site_degrees: Floats) -> bool:
    client_middle = np.median(client_degrees, axis=0)
    site_middle = np.median(site_degrees, axis=0)
    gap = np.hypot(*(client_middle - site_middle))
    gap_if_swapped = np.hypot(*(client_middle - site_middle[::-1]))
    return bool(gap > max(_SWAP_DEGREES, _SWAP_RATIO * gap_if_swapped))


def _with_all_coordinates_or_none(raw: RawNetwork, places: PlaceList) -> PlaceList:
    if places.xy is None and "metric" not in raw.options:
        return places
    unlocated_row = 0 if places.xy is None else first_true(np.isnan(places.xy).any(axis=1))
    if unlocated_row is None:
        return places
    remedy = "Give x and y, or lon and lat."
    if places.file and places.xy is None:
        remedy += " If one column has both, name it with `point:`."
    elif places.file:
        place_id = as_spec_text(places.ids.names[unlocated_row])
        remedy += f" If it is no place, leave it out with `without: [{place_id}]`."
    _refuse_or_note(
        raw,
        f"{places.describe(unlocated_row)} has no coordinates. {remedy}",
        "Until then, maps leave out all the coordinates of this list.",
    )
    return replace(places, xy=None)


def _refuse_or_note(raw: RawNetwork, fault: str, outcome: str) -> None:
    """Raise the `fault` if distance depends on coordinates, or else note it with its `outcome`."""
    if "metric" in raw.options:
        raise InputError(fault)
    raw.log.note(f"{fault} {outcome}")
