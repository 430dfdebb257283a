"""Bring the lists of places that declare a coordinate system into a single one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.table import first_true
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import (
    WGS84,
    CoordinateSystem,
    are_same_system,
    name_beside,
    projection_stretch,
    transform,
)
from urpm.model.errors import InputError, quote

METRES_PER_DEGREE = 111_195
SAME_PLACE_METRES = 25  # coordinates of one point differ by less, through rounding and datums
_SAME_DATUM_METRES = 3  # WGS 84 is itself defined only to about 2 m
_STRETCH = 0.05  # projections that are made for measuring stay well within this


def in_one_system(draft: RawNetwork) -> RawNetwork:
    """With links, the graph's nodes give the coordinates, and the other lists stay as they are."""
    metric = draft.options.get("metric")
    is_flat = metric not in (None, "haversine", "GEO")
    edges = draft.edges
    if edges and edges.steps:
        return draft
    if edges and edges.nodes:
        nodes = _choose_coordinates(draft, edges.nodes, is_flat)
        if nodes.geographic:
            vertices = _in_datum_of(nodes, draft.vertices)
            sites = _in_datum_of(nodes, draft.sites)
            draft = replace(draft, vertices=vertices, sites=sites)
            nodes = _moved(draft, nodes, WGS84)
        return replace(draft, edges=replace(edges, nodes=nodes))
    given = (draft.vertices, draft.sites)
    lists = [own and _choose_coordinates(draft, own, is_flat) for own in given]
    if target := _target(draft, [own for own in lists if own and own.system], is_flat):
        is_national = any(own and own.geographic and own.system != WGS84 for own in lists)
        if metric == "haversine" and is_national:  # which takes undeclared x and y for degrees
            lists = [own and replace(own, system=own.system or target) for own in lists]
        lists = [own and _moved(draft, own, target) for own in lists]
    return replace(draft, vertices=lists[0], sites=lists[1])


def for_one_map(
    draft: RawNetwork, clients: PlaceList, sites: PlaceList, nodes: PlaceList
) -> tuple[PlaceList, PlaceList, Callable[[Floats | None], Floats | None]]:
    """Both lists in the clients' system, or in degrees if either has those.

    Also gives what brings points of the graph into that system, or drops them if nothing can.
    """
    systems = [own.system for own in (clients, sites, nodes) if own.system and own.xy is not None]
    target = WGS84 if any(own.geographic for own in (clients, sites)) else next(iter(systems), None)

    def convert(xy: Floats | None) -> Floats | None:
        if xy is None or target is None:
            return xy
        if nodes.system is None:
            return None if target.geographic and (abs(xy) > 180).any() else xy
        return transform(xy, nodes.system, target)

    def moved(places: PlaceList) -> PlaceList:
        if target is None:
            return places
        if places.system is None and places.xy is not None:  # they are nodes, or in their system
            xy = convert(places.xy)
            return places if xy is None else replace(places, xy=xy, system=target)
        return _moved(draft, places, target)

    return moved(clients), moved(sites), convert


def metres_apart(first: Floats, second: Floats) -> Floats:
    """Between points in degrees that lie near each other."""
    east, north = (first - second).T
    east = ((east + 180) % 360 - 180) * np.cos(np.radians(first[:, 1]))
    return np.hypot(east, north) * METRES_PER_DEGREE


def _in_datum_of(nodes: PlaceList, places: PlaceList | None) -> PlaceList | None:
    """Give plain x and y the system of a graph's nodes, before those are converted to WGS 84."""
    if places is None or places.xy is None or places.system or nodes.system == WGS84:
        return places
    could_be_degrees = not (abs(places.xy) > 180).any()
    return replace(places, system=nodes.system) if could_be_degrees else places


def _choose_coordinates(draft: RawNetwork, places: PlaceList, is_flat: bool) -> PlaceList:
    """The geometry counts. Columns of degrees that agree with it save converting it."""
    xy, degrees, system = places.xy, places.lon_lat, places.system
    if xy is None or degrees is None or system is None or is_flat:
        return places
    converted = transform(xy, system, WGS84)
    with np.errstate(invalid="ignore"):
        apart = metres_apart(converted, degrees)
    if (row := first_true(apart > SAME_PLACE_METRES)) is not None:
        draft.log.note(
            f"{places.ids.where(row)}: the columns of longitude and latitude lie "
            f"{apart[row]:,.0f} m from the point in {system.name}, so they were ignored. "
            "If they are the right ones, name them with `lon:` and `lat:` under `vertices` or "
            "`sites`."
        )
    if row is not None or np.isnan(degrees).any():
        return _moved(draft, places, WGS84)
    return replace(places, xy=degrees, system=WGS84)


def _target(draft: RawNetwork, lists: list[PlaceList], is_flat: bool) -> CoordinateSystem | None:
    systems = [own.system for own in lists if own.system]
    projected = [(own.xy, own.system) for own in lists if not own.geographic]
    metric = draft.options.get("metric")
    if is_flat and projected:
        stretches = {
            own: projection_stretch(xy, own) for xy, own in projected if own and xy is not None
        }
        target = min(stretches, key=lambda own: abs(stretches[own] - 1) > _STRETCH)
        if abs(stretches[target] - 1) > _STRETCH:
            draft.log.note(
                f"{draft.name}: {target.name} makes distances here up to {stretches[target]:.2f} "
                f"times their true length. {draft.use_haversine} for kilometres."
            )
        return target
    if not systems:
        return None
    if metric is None and len(projected) == len(systems):
        return systems[0]
    is_one_system = all(are_same_system(systems[0], other) for other in systems[1:])
    is_ready = metric is not None and is_one_system and systems[0].plain_degrees
    return systems[0] if is_ready else WGS84


def _moved(draft: RawNetwork, places: PlaceList, target: CoordinateSystem) -> PlaceList:
    xy, source = places.xy, places.system
    if xy is None or source is None:
        return places
    if are_same_system(source, target):
        return replace(places, system=target)
    if source.plain_degrees and (abs(xy) > (180, 90)).any():
        return places  # points off the globe have a message of their own
    moved = transform(xy, source, target)
    conversion = f"from {source.name} to {name_beside(target, source)}"
    if (row := first_true(np.isinf(moved).any(axis=1))) is not None:
        raise InputError(
            f"{places.ids.where(row)}: {quote(places.ids.names[row])} at {xy[row, 0]:g}, "
            f"{xy[row, 1]:g} cannot be converted {conversion}. "
            "Correct the point, or give its table's true system with `crs:`."
        )
    are_degrees = source.plain_degrees and target.plain_degrees
    if are_degrees and not (metres_apart(moved, xy) > _SAME_DATUM_METRES).any():
        return replace(places, system=target)
    where = places.file or draft.name
    draft.log.facts.append(f"{where}: coordinates converted {conversion}")
    return replace(places, xy=moved, system=target)
