"""Lay a result's coordinates flat on a page, whose x runs right and whose y runs down.

Positions on the page are in *map units*, of which the page is `PAGE_WIDTH` wide. One is about a
pixel on a desktop. Arrays of points have the shape [point, 2]. An array that holds several lines
has a row of NaN between one line and the next.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats
from urpm.model.coordinate_systems import WGS84, geodesic_metres, system_named, transform
from urpm.outputs.maps.flattening import choose_flattening
from urpm.outputs.maps.graph_layout import lay_out_graph
from urpm.results.layout import Layout
from urpm.results.plan_table import NO_SITE
from urpm.results.result import Result

PAGE_WIDTH = 1000
_LEAST_HEIGHT = 260
_GREATEST_HEIGHT = 860  # which about fills a laptop's screen
_MARGIN = 42  # room for a site's mark at the edge, even on a phone

_STREET_REACH = 0.25  # of the places' extent: streets farther out would only shrink the map
_SOURCE_REACH = 0.5  # likewise for a source of goods, which is left off the map if it is farther
_METRES_PER_MILE = 1609.344


class Scale(NamedTuple):
    """The length on the ground that one map unit stands for."""

    length: float
    unit: str  # of that length


class Plane(NamedTuple):
    """A result's geometry in map units. An array is None where there are no such coordinates."""

    clients: Floats | None
    sites: Floats | None
    sources: Floats | None  # of goods; NaN for one that is too far away to show
    streets: Floats | None  # as lines
    outlines: Floats | None  # of the clients that are polygons, as lines
    width: float  # of the middle part of the page that the places fill
    height: float
    scale: Scale | None  # None if the map is not to scale, or shows a single spot
    is_schematic: bool  # whether the positions are made up, for a graph without coordinates


class _Positions(NamedTuple):
    """The places and streets, in the network's own coordinates or in made-up ones."""

    clients: Floats | None
    sites: Floats | None
    streets: Floats | None
    is_schematic: bool


def project_onto_page(result: Result) -> Plane | None:
    """Return a result's places and streets, centred on a page and scaled to fill it.

    There is no plane if neither the clients nor the sites have positions.
    """
    layout = result.layout
    clients, sites, streets, is_schematic = _find_positions(layout)
    places = [xy for xy in (clients, sites) if xy is not None]
    if not places:
        return None
    outlines = None if is_schematic or layout.outlines is None else layout.outlines.xy
    flatten: Callable[[Floats], Floats] = np.asarray  # plain x and y stay as they are
    if layout.geographic and not is_schematic:
        journeys = _journey_longitudes(result, clients, sites)
        flatten = choose_flattening(np.concatenate(places), journeys)

    low, high = _bounding_box([flatten(xy) for xy in (*places, outlines) if xy is not None])
    supply = layout.site_costs.supply
    sources = None if is_schematic or supply is None else supply.source_xy
    if sources is not None:
        is_near = _is_near_box(flatten(sources), low, high)
        sources = np.where(is_near[:, None], sources, np.nan)
        low, high = _bounding_box([np.array([low, high]), flatten(sources)])
    if streets is not None and np.isfinite(streets).all(axis=1).any():
        low, high = _widen_towards_streets(low, high, flatten(streets))
    middle = (low + high) / 2
    usable_size = np.array([PAGE_WIDTH, _GREATEST_HEIGHT]) - 2 * _MARGIN
    unit_length = float(((high - low) / usable_size).max()) or 1.0  # of a map unit, when flattened
    width, height = (high - low) / unit_length + 2 * _MARGIN
    height = max(height, _LEAST_HEIGHT)

    def to_page(xy: Floats | None) -> Floats | None:
        if xy is None:
            return None
        return (flatten(xy) - middle) / unit_length * (1, -1) + (PAGE_WIDTH / 2, height / 2)

    is_one_spot = (high == low).all()
    return Plane(
        clients=to_page(clients),
        sites=to_page(sites),
        sources=to_page(sources),
        streets=to_page(streets),
        outlines=to_page(outlines),
        width=width,
        height=height,
        scale=None if is_schematic or is_one_spot else _measure_scale(result, middle, unit_length),
        is_schematic=is_schematic,
    )


def join_segments(starts: Floats, ends: Floats) -> Floats:
    """Return the segments from each start to its end as one array, with a row of NaN after each."""
    return np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(-1, 2)


def _find_positions(layout: Layout) -> _Positions:
    """Return the places' own coordinates, or else those of their nodes in the graph.

    A graph whose nodes have no coordinates is laid out as a diagram. If the places have their own,
    those are used instead, and the graph is not drawn.
    """
    clients = layout.client_xy
    sites = layout.site_xy
    graph = layout.graph
    if graph is None:
        return _Positions(clients, sites, streets=None, is_schematic=False)
    places_are_located = clients is not None and sites is not None
    if graph.xy is not None and np.isfinite(graph.xy).all():
        nodes, streets, is_schematic = graph.xy, graph.shapes, False
    elif places_are_located:
        return _Positions(clients, sites, streets=None, is_schematic=False)
    else:
        nodes = lay_out_graph(graph)
        streets, is_schematic = None, True
    if streets is None:
        streets = join_segments(nodes[graph.ends[:, 0]], nodes[graph.ends[:, 1]])
    if not places_are_located:
        clients = nodes[graph.client_node]
        sites = nodes[graph.site_node]
    return _Positions(clients, sites, streets, is_schematic)


def _journey_longitudes(result: Result, clients: Floats | None, sites: Floats | None) -> Floats:
    """Return the longitudes of each served client and its site, as [journey, 2]."""
    if clients is None or sites is None:
        return np.empty((0, 2))
    assignment = result.best.assignment
    served = np.flatnonzero(assignment != NO_SITE)
    return np.column_stack([clients[served, 0], sites[assignment[served], 0]])


def _bounding_box(point_arrays: list[Floats]) -> tuple[Floats, Floats]:
    """Return the least and the greatest (x, y) of all these points, leaving out the rows of NaN."""
    xy = np.concatenate(point_arrays)
    xy = xy[np.isfinite(xy).all(axis=1)]
    return xy.min(axis=0), xy.max(axis=0)


def _is_near_box(xy: Floats, low: Floats, high: Floats) -> Flags:
    """Return, for each source, whether it is near enough to the places' box to share their map."""
    reach = _SOURCE_REACH * (high - low).max() or math.inf  # around one spot, all of them
    return np.all((low - reach <= xy) & (xy <= high + reach), axis=1)


def _widen_towards_streets(low: Floats, high: Floats, streets: Floats) -> tuple[Floats, Floats]:
    """Return the corners of the places' box, moved out to take in the streets that are near it."""
    reach = _STREET_REACH * (high - low).max() or math.inf  # around one spot, all of them
    streets_low, streets_high = _bounding_box([streets])
    return np.clip(streets_low, low - reach, low), np.clip(streets_high, high, high + reach)


def _measure_scale(result: Result, middle: Floats, unit_length: float) -> Scale:
    """Return the length of a map unit on the ground, at the middle of the map.

    It is measured on the globe, so it holds whatever a projection's unit and stretch. Coordinates
    of no known system keep their own unit.
    """
    layout = result.layout
    distance_unit = layout.title_and_units.distance
    ends = middle + np.array([[0, -unit_length / 2], [0, unit_length / 2]])  # south and north
    if layout.geographic:
        ends[:, 0] = 0  # the longitudes were flattened, and any meridian will do
    elif layout.system:
        system = system_named(layout.system)
        if system:
            ends = transform(ends, system, WGS84)
    metres = math.nan
    if (layout.geographic or layout.system) and (abs(ends) <= (360, 90)).all():
        metres = float(geodesic_metres(ends[:1], ends[1:])[0])
    if not metres > 0:
        if distance_unit and result.setup.metric:  # so distances are in the coordinates' own unit
            return Scale(unit_length, distance_unit)
        return Scale(unit_length, "units of x and y")
    if distance_unit and distance_unit.lower() in ("mi", "mile", "miles"):
        return Scale(metres / _METRES_PER_MILE, "mi")
    return Scale(metres, "m")
