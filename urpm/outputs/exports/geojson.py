"""The best plan as GeoJSON (RFC 7946), which is always in longitude and latitude.

Each feature's property `role` says what it is: a site, a client, or the allocation that is the line
from a client to its site.
"""

import json
from typing import Any

from urpm.model.errors import InputError
from urpm.outputs.exports.coordinates import convert_to_wgs84
from urpm.outputs.exports.rows import (
    Cells,
    Point,
    cut_at_date_line,
    list_client_rows,
    load_cells,
    site_cost_cells,
    today_cells,
)
from urpm.results.changes import UNUSED
from urpm.results.plan_table import NO_SITE
from urpm.results.result import Result

_Json = dict[str, Any]


def export_geojson(result: Result) -> bytes:
    """Return a GeoJSON file of the sites, the clients, and the lines from clients to their sites.

    The clients must have longitude and latitude, or x and y in a known system. Sites that have no
    coordinates are still listed, with no geometry.
    """
    layout = convert_to_wgs84(result.layout)
    if not layout.geographic or layout.client_xy is None:
        what_they_have = "x and y, which may be in any projection"
        if layout.client_xy is None:
            what_they_have = "no coordinates"
        raise InputError(
            f"GeoJSON needs longitude and latitude, but the clients of {result.setup.network} have "
            f"{what_they_have}. Export to .gpkg, .xlsx or .csv; or give `lon` and `lat`, or `crs`, "
            "in the spec and solve again."
        )
    site_points: list[Point | None] = [None] * len(layout.sites)
    if layout.site_xy is not None:
        site_points = layout.site_xy.tolist()
    features = [
        *_make_site_features(result, site_points),
        *_make_client_features(result, layout.client_xy.tolist(), site_points),
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return (json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _make_site_features(result: Result, site_points: list[Point | None]) -> list[_Json]:
    """Return a feature for every candidate site, whose status is existing, open or unused."""
    layout = result.layout
    catchment_by_site = {catchment.site: catchment for catchment in result.best.catchments}
    use_by_site = result.best.site_use
    todays_sites = None if result.today is None else set(result.today.sites.tolist())
    features = []
    for site, point in enumerate(site_points):
        if result.setup.sites_anywhere and result.site_statuses[site] == UNUSED:
            continue  # it is no candidate, but a point of another plan
        catchment = catchment_by_site.get(site)
        status = "open" if catchment else "unused"
        cells: Cells = {
            "site": layout.sites[site],
            "status": "existing" if site in layout.existing else status,
            "clients": catchment.clients if catchment else 0,
            "demand": catchment.demand if catchment else 0.0,
        }
        if todays_sites is not None:
            cells["current"] = site in todays_sites
        if layout.site_names:
            cells["site_name"] = layout.site_names[site]
        cells |= load_cells(layout, use_by_site.get(site)) | site_cost_cells(result, site)
        features.append(_make_feature("site", _point_geometry(point), cells))
    return features


def _make_client_features(
    result: Result, client_points: list[Point], site_points: list[Point | None]
) -> list[_Json]:
    """Return a point for each client, and a line to its site unless they are on the same spot.

    A client that is split among sites has one point, with its largest part, and several lines.
    """
    assignment = result.best.assignment
    features = []
    for row in list_client_rows(result, with_junctions=True):
        cells = row.cells | today_cells(result, row.client, row.cells)
        start = client_points[row.client]
        if row.site == assignment[row.client]:
            features.append(_make_feature("client", _point_geometry(start), cells))
        end = None if row.site == NO_SITE else site_points[row.site]
        if cells["demand"] and end is not None and end != start:
            features.append(_make_feature("allocation", _line_geometry(start, end), cells))
    return features


def _make_feature(role: str, geometry: _Json | None, cells: Cells) -> _Json:
    return {"type": "Feature", "geometry": geometry, "properties": {"role": role, **cells}}


def _point_geometry(point: Point | None) -> _Json | None:
    return None if point is None else {"type": "Point", "coordinates": point}


def _line_geometry(start: Point, end: Point) -> _Json:
    pieces = cut_at_date_line(start, end)
    if len(pieces) == 1:
        return {"type": "LineString", "coordinates": pieces[0]}
    return {"type": "MultiLineString", "coordinates": pieces}
