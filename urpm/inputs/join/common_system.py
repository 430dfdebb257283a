"""Bring the lists of places that declare a coordinate system into a single one.

Which one depends on the metric. A *flat* metric, such as the Euclidean, needs a projection, and
`haversine` needs longitude and latitude. A list that declares no system is taken to be in that of
the others.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.points import MAX_DEGREES
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.coordinates import GLOBE_METRICS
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
from urpm.model.errors import InputError

METRES_PER_DEGREE = 111_195
SAME_PLACE_METRES = 25  # coordinates of one point differ by less, through rounding and datums
_SAME_DATUM_METRES = 3  # WGS 84 is itself defined only to about 2 m
_MOST_STRETCH = 0.05  # projections that are made for measuring distort lengths by well under this


def unify_systems(raw: RawNetwork) -> RawNetwork:
    """Return the network with its clients and sites in one coordinate system.

    Where a file of links has its own nodes or lines, those give the coordinates. The lists are then
    left in their own systems until they are put on the graph.
    """
    metric = raw.options.get("metric")
    is_flat = metric is not None and metric not in GLOBE_METRICS
    if raw.edges and raw.edges.steps:
        return raw
    if raw.edges and raw.edges.nodes:
        edges = raw.edges
        nodes = _choose_coordinates(raw, raw.edges.nodes, is_flat)
        if nodes.geographic:
            vertices = _adopt_datum_of(nodes, raw.vertices)
            sites = _adopt_datum_of(nodes, raw.sites)
            raw = replace(raw, vertices=vertices, sites=sites)
            nodes = _convert_places(raw, nodes, WGS84)
        return replace(raw, edges=replace(edges, nodes=nodes))

    lists = {
        key: _choose_coordinates(raw, places, is_flat)
        for key, places in (("vertices", raw.vertices), ("sites", raw.sites))
        if places
    }
    declared = [places for places in lists.values() if places.system]
    target = _choose_system(raw, declared, is_flat)
    if target:
        has_other_datum = any(places.geographic and places.system != WGS84 for places in declared)
        for key, places in lists.items():
            if metric == "haversine" and has_other_datum:  # it takes plain x and y for degrees
                places = replace(places, system=places.system or target)
            lists[key] = _convert_places(raw, places, target)
    return replace(raw, vertices=lists.get("vertices"), sites=lists.get("sites"))


def adopt_map_system(
    raw: RawNetwork, clients: PlaceList, sites: PlaceList, nodes: PlaceList
) -> tuple[PlaceList, PlaceList, Callable[[Floats | None], Floats | None]]:
    """Return the clients and sites of a graph in one system, so that a map can show them together.

    That is degrees if either list has those, and otherwise the first system that the clients, the
    sites or the `nodes` declare. The third thing returned is a function that brings points of the
    graph into that system, or returns None if nothing can.
    """
    target: CoordinateSystem | None = WGS84
    if not (clients.geographic or sites.geographic):
        located = [places for places in (clients, sites, nodes) if places.xy is not None]
        target = next((places.system for places in located if places.system), None)

    def convert_graph_points(xy: Floats | None) -> Floats | None:
        if xy is None or target is None:
            return xy
        if nodes.system is None:
            return None if target.geographic and (abs(xy) > 180).any() else xy
        return transform(xy, nodes.system, target)

    def convert_list(places: PlaceList) -> PlaceList:
        if target is None:
            return places
        if places.system is None and places.xy is not None:  # they are nodes, or in their system
            xy = convert_graph_points(places.xy)
            return places if xy is None else replace(places, xy=xy, system=target)
        return _convert_places(raw, places, target)

    return convert_list(clients), convert_list(sites), convert_graph_points


def metres_apart(first: Floats, second: Floats) -> Floats:
    """Return the metres between matching rows of longitude and latitude that lie close together."""
    east, north = (first - second).T
    east = ((east + 180) % 360 - 180) * np.cos(np.radians(first[:, 1]))
    return np.hypot(east, north) * METRES_PER_DEGREE


def _adopt_datum_of(nodes: PlaceList, places: PlaceList | None) -> PlaceList | None:
    """Give plain x and y the system of a graph's nodes, before those are converted to WGS 84."""
    if places is None or places.xy is None or places.system or nodes.system == WGS84:
        return places
    could_be_degrees = not (abs(places.xy) > 180).any()
    return replace(places, system=nodes.system) if could_be_degrees else places


def _choose_coordinates(raw: RawNetwork, places: PlaceList, is_flat: bool) -> PlaceList:
    """Return the places in degrees, if they have both a projected geometry and columns of degrees.

    The geometry is what counts. Columns that agree with it are used only since that saves
    converting it. Under a flat metric the places stay projected.
    """
    degrees = places.lon_lat
    if places.xy is None or degrees is None or places.system is None or is_flat:
        return places
    converted = transform(places.xy, places.system, WGS84)
    with np.errstate(invalid="ignore"):
        metres_off = metres_apart(converted, degrees)
    row = first_true(metres_off > SAME_PLACE_METRES)
    if row is not None:
        raw.log.note(
            f"{places.ids.where(row)}: the columns of longitude and latitude lie "
            f"{metres_off[row]:,.0f} m from the point in {places.system.name}, so they were "
            "ignored. If they are the right ones, name them with `lon:` and `lat:` under "
            "`vertices` or `sites`."
        )
    if row is not None or np.isnan(degrees).any():
        return _convert_places(raw, places, WGS84)
    return replace(places, xy=degrees, system=WGS84)


def _choose_system(
    raw: RawNetwork, lists: list[PlaceList], is_flat: bool
) -> CoordinateSystem | None:
    """Return the system to bring these lists into, each of which declares one; None if no lists."""
    systems = [places.system for places in lists if places.system]
    projected = [places for places in lists if not places.geographic]
    if is_flat and projected:
        return _choose_projection(raw, projected)
    if not systems:
        return None
    if raw.options.get("metric") is None:
        return systems[0] if len(projected) == len(systems) else WGS84
    is_one_system = all(are_same_system(systems[0], system) for system in systems[1:])
    return systems[0] if is_one_system and systems[0].plain_degrees else WGS84


def _choose_projection(raw: RawNetwork, lists: list[PlaceList]) -> CoordinateSystem:
    """Return the first of the lists' projections that keeps lengths true, or else the first."""
    stretches = {
        places.system: projection_stretch(places.xy, places.system)
        for places in lists
        if places.system and places.xy is not None
    }
    for system, stretch in stretches.items():
        is_distorting = abs(stretch - 1) > _MOST_STRETCH
        if not is_distorting:
            return system
    system, stretch = next(iter(stretches.items()))
    raw.log.note(
        f"{raw.name}: {system.name} makes distances here up to {stretch:.2f} times their true "
        f"length. {raw.haversine_remedy} for kilometres."
    )
    return system


def _convert_places(raw: RawNetwork, places: PlaceList, target: CoordinateSystem) -> PlaceList:
    """Return the places in the `target` system, if they have coordinates in a declared one."""
    xy = places.xy
    source = places.system
    if xy is None or source is None:
        return places
    if are_same_system(source, target):
        return replace(places, system=target)
    if source.plain_degrees and (abs(xy) > MAX_DEGREES).any():
        return places  # points off the globe have a message of their own
    converted = transform(xy, source, target)
    conversion = f"from {source.name} to {name_beside(target, source)}"
    row = first_true(np.isinf(converted).any(axis=1))
    if row is not None:
        raise InputError(
            f"{places.describe(row)} at {xy[row, 0]:g}, {xy[row, 1]:g} cannot be converted "
            f"{conversion}. Correct the point, or give its table's true system with `crs:`."
        )
    are_degrees = source.plain_degrees and target.plain_degrees
    if are_degrees and not (metres_apart(converted, xy) > _SAME_DATUM_METRES).any():
        return replace(places, system=target)
    raw.log.facts.append(f"{raw.source_of(places)}: coordinates converted {conversion}")
    return replace(places, xy=converted, system=target)
