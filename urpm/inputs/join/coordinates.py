"""Complete the places' coordinates, and keep those that can be trusted."""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.table import first_true
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError, quote

# Two lists look swapped if their middles are this many degrees apart, and swapping one list's
# longitude and latitude would bring them this many times nearer.
_SWAP_DEGREES, _SWAP_RATIO = 2.0, 5


def borrow_coordinates(draft: RawNetwork, clients: PlaceList, sites: PlaceList) -> PlaceList:
    """Sites with no coordinates of their own take those of the vertices that they are."""
    if sites.xy is not None or clients.xy is None:
        return sites
    index = IdIndex(clients, "vertex", draft.log)
    if "metric" in draft.options:
        vertex = index.locate(sites.ids, "Or give the sites coordinates of their own.")
    elif ((vertex := index.find(sites.ids)) < 0).any():
        return sites
    return replace(sites, xy=clients.xy[vertex], system=clients.system)


def check_coordinates(
    draft: RawNetwork, clients: PlaceList, sites: PlaceList
) -> tuple[PlaceList, PlaceList, bool]:
    """The places with whatever coordinates can be trusted, and whether those are in degrees."""
    metric = draft.options.get("metric")
    clients, sites = _without_gaps(draft, clients), _without_gaps(draft, sites)
    if clients.xy is not None and sites.xy is not None and clients.geographic != sites.geographic:
        _fault(
            draft,
            f"{draft.name}: one of `vertices` and `sites` has lon and lat, and the other has x and "
            "y. Use one kind for both, or give the system of x and y with `crs:` beside `file`.",
            "Until then, maps leave out the sites' coordinates.",
        )
        sites = replace(sites, xy=None)
    located = [(own, own.xy) for own in (clients, sites) if own.xy is not None]
    if not located or not (metric == "haversine" or any(own.geographic for own, _ in located)):
        return clients, sites, False
    for places, xy in located:
        if (row := first_true((abs(xy) > (180, 90)).any(axis=1))) is not None:
            _fault(
                draft,
                f"{places.ids.where(row)}: longitude {xy[row, 0]:g}, latitude {xy[row, 1]:g} is "
                "not on the globe. Longitude and latitude may be swapped; if these are projected, "
                "give their system with `crs:` beside `file`.",
                "They are treated as plain x and y.",
            )
            return clients, sites, False
    if len(located) == 2:
        here, there = (np.median(xy, axis=0) for _, xy in located)
        apart, if_swapped = np.hypot(*(here - there)), np.hypot(*(here - there[::-1]))
        if apart > max(_SWAP_DEGREES, _SWAP_RATIO * if_swapped):
            draft.log.note(
                f"{draft.name}: the sites lie far from the clients, but not if longitude and "
                "latitude change places. They look swapped: exchange them in one of the two lists."
            )
    if metric not in (None, "haversine", "GEO"):
        draft.log.note(
            f"{draft.name}: the metric {metric} treats degrees as flat. "
            f"{draft.use_haversine} for kilometres."
        )
    return clients, sites, True


def system_definition(clients: PlaceList, sites: PlaceList, *, geographic: bool) -> str | None:
    """Return the definition of the system that both lists are in by now.

    It is None for WGS 84, and for plain x and y. A list that declares no system is in the other's.
    """
    for places in (clients, sites):
        if places.xy is not None and places.system and places.geographic == geographic:
            return None if places.system == WGS84 else places.system.definition
    return None


def _without_gaps(draft: RawNetwork, places: PlaceList) -> PlaceList:
    """The places with all their coordinates, or with none."""
    if places.xy is None and "metric" not in draft.options:
        return places
    row = 0 if places.xy is None else first_true(np.isnan(places.xy).any(axis=1))
    if row is None:
        return places
    place = f"{places.ids.where(row)}: {quote(places.ids.names[row])}"
    message = f"{place} has no coordinates. Give x and y, or lon and lat."
    _fault(draft, message, "Until then, maps leave out all the coordinates of this list.")
    return replace(places, xy=None)


def _fault(draft: RawNetwork, message: str, outcome: str) -> None:
    """An error where distance depends on coordinates, and otherwise a note."""
    if "metric" in draft.options:
        raise InputError(message)
    draft.log.note(f"{message} {outcome}")
