"""Lay a result's coordinates flat on a page, whose x runs right and whose y runs down."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, geodesic_metres, system_named, transform
from urpm.outputs.maps.graph_layout import lay_out
from urpm.results.layout import Layout
from urpm.results.result import Result

WIDTH = 1000  # of a page, in the map's own units
_HEIGHTS = (260, 860)  # the taller about fills a laptop's screen
_MARGIN = 42  # room for a site's mark at the edge, even on a phone
_LEAST_SQUEEZE = 0.05  # of degrees of longitude, near a pole
_STREET_REACH = 0.25  # of the places' extent: streets farther out would only shrink the map
_METRES_PER_MILE = 1609.344


class Scale(NamedTuple):
    length: float  # of one unit of the map
    unit: str


class Plane(NamedTuple):
    """Each array is None where there are no such coordinates. Lines have NaN between them."""

    clients: Floats | None
    sites: Floats | None
    streets: Floats | None
    outlines: Floats | None
    width: float  # of the middle part of the page that the places fill
    height: float
    scale: Scale | None
    is_schematic: bool


def plane_of(result: Result) -> Plane | None:
    """None where nothing has a position."""
    layout = result.layout
    clients, sites, streets, is_schematic = _positions(layout)
    places = [own for own in (clients, sites) if own is not None]
    if not places:
        return None
    outlines = None if is_schematic or layout.outlines is None else layout.outlines.xy
    flat = _flattening(np.concatenate(places), layout.geographic and not is_schematic)
    low, high = _extent([flat(own) for own in (*places, outlines) if own is not None])
    if streets is not None and np.isfinite(streets).all(axis=1).any():
        reach = _STREET_REACH * (high - low).max() or math.inf
        least, most = _extent([flat(streets)])
        low, high = np.clip(least, low - reach, low), np.clip(most, high, high + reach)
    room = np.array([WIDTH, _HEIGHTS[1]]) - 2 * _MARGIN
    step = float(((high - low) / room).max()) or 1.0
    width, height = (high - low) / step + 2 * _MARGIN
    height = max(height, _HEIGHTS[0])

    def on_page(xy: Floats | None) -> Floats | None:
        if xy is None:
            return None
        return (flat(xy) - (low + high) / 2) / step * (1, -1) + (WIDTH / 2, height / 2)

    scale = None if is_schematic or (high == low).all() else _scale(result, (low + high) / 2, step)
    drawn = on_page(clients), on_page(sites), on_page(streets), on_page(outlines)
    return Plane(*drawn, width, height, scale, is_schematic)


def broken_line(starts: Floats, ends: Floats) -> Floats:
    """Segments as one line with gaps."""
    return np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1).reshape(-1, 2)


def _positions(layout: Layout) -> tuple[Floats | None, Floats | None, Floats | None, bool]:
    """Of the clients, the sites and the streets; and whether they are made up."""
    clients, sites, graph = layout.client_xy, layout.site_xy, layout.graph
    is_located = clients is not None and sites is not None
    has_nodes = graph is not None and graph.xy is not None and np.isfinite(graph.xy).all()
    if graph is None or (is_located and not has_nodes):
        return clients, sites, None, False
    xy = graph.xy if has_nodes and graph.xy is not None else lay_out(graph)
    streets = graph.shapes if has_nodes else None
    if streets is None:
        streets = broken_line(xy[graph.ends[:, 0]], xy[graph.ends[:, 1]])
    if not is_located:
        clients, sites = xy[graph.client_node], xy[graph.site_node]
    return clients, sites, streets, not has_nodes


def _flattening(places: Floats, are_degrees: bool) -> Callable[[Floats], Floats]:
    """A degree of longitude shrinks with the cosine of the latitude."""
    if not are_degrees:
        return lambda xy: xy
    squeeze = max(
        math.cos(math.radians((places[:, 1].min() + places[:, 1].max()) / 2)), _LEAST_SQUEEZE
    )
    wraps = np.ptp(places[:, 0] % 360) < np.ptp(places[:, 0]) - 180  # across the antimeridian
    return lambda xy: np.column_stack([squeeze * (xy[:, 0] % 360 if wraps else xy[:, 0]), xy[:, 1]])


def _extent(parts: list[Floats]) -> tuple[Floats, Floats]:
    xy = np.concatenate(parts)
    xy = xy[np.isfinite(xy).all(axis=1)]
    return xy.min(axis=0), xy.max(axis=0)


def _scale(result: Result, middle: Floats, step: float) -> Scale:
    """On the ground at the middle of the map, whatever a projection's unit and stretch."""
    layout, unit = result.layout, result.layout.terms.distance
    ends = middle + np.array([[0, -step / 2], [0, step / 2]])
    if layout.geographic:
        ends[:, 0] = 0
    elif system := system_named(layout.system or "") if layout.system else None:
        ends = transform(ends, system, WGS84)
    metres = math.nan
    if (layout.geographic or layout.system) and (abs(ends) <= (360, 90)).all():
        metres = float(geodesic_metres(ends[:1], ends[1:])[0])
    if not metres > 0:
        return Scale(step, unit if unit and result.setup.metric else "units of x and y")
    if (unit or "").lower() in ("mi", "mile", "miles"):
        return Scale(metres / _METRES_PER_MILE, "mi")
    return Scale(metres, "m")
