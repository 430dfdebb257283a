"""The best plan's allocation, for a spreadsheet or a GIS."""

import json
import math
from typing import Any

import numpy as np

from urpm.inputs.tables.systems import WGS84, system_named, transform
from urpm.model.arrays import Floats
from urpm.model.errors import InputError
from urpm.outputs.csv_rows import to_csv
from urpm.results.catchments import Catchment, catchments
from urpm.results.layout import Layout
from urpm.results.result import Result
from urpm.results.served import all_parts
from urpm.results.site_use import SiteUse, site_use

_DEGREE_DECIMALS = 7  # about a centimetre


def allocation_csv(result: Result) -> str:
    layout, rows = result.cdfs.layout, _clients(result)
    axes = ("lon", "lat") if layout.geographic else ("x", "y")
    if layout.client_xy is not None:
        for i, _, row in rows:
            row |= dict(zip(axes, layout.client_xy[i].tolist(), strict=True))
    if layout.capacity is not None:
        use = site_use(result.cdfs)
        for _, j, row in rows:
            row |= {f"site_{key}": value for key, value in _use(use.get(j)).items()}
    return to_csv([row for _, _, row in rows])


def allocation_geojson(result: Result) -> str:
    """RFC 7946: a point for each site and client, and a line from each client to its site."""
    cdfs, layout = result.cdfs, result.cdfs.layout
    if not (layout.geographic or layout.system) or layout.client_xy is None:
        has = "x and y, which may be in any projection"
        raise InputError(
            f"GeoJSON needs longitude and latitude, but the clients of {cdfs.setup.network} have "
            f"{'no coordinates' if layout.client_xy is None else has}. "
            "Export to .csv, or give `lon` and `lat`, or `crs`, in the spec and solve again."
        )
    clients = _degrees(layout, layout.client_xy)
    sites = (
        [None] * len(layout.sites) if layout.site_xy is None else _degrees(layout, layout.site_xy)
    )
    served, features = {catchment.site: catchment for catchment in catchments(result.cdfs)}, []
    use = site_use(cdfs)
    for j, (name, xy) in enumerate(zip(layout.sites, sites, strict=True)):
        own = served.get(j, Catchment(j, 0, 0.0, 0.0, 0.0))
        status = "existing" if j in layout.existing else "open" if j in served else "unused"
        row = {"site": name, "status": status, "clients": own.clients, "demand": own.demand}
        row |= {"site_name": layout.site_names[j]} if layout.site_names else {}
        row |= _use(use.get(j)) if layout.capacity is not None else {}
        features.append(_feature(xy and {"type": "Point", "coordinates": xy}, role="site", **row))
    for i, j, row in _clients(result):
        xy = clients[i]
        if j == cdfs.assignment[0, i]:  # a client that is split has one point, and several lines
            features.append(_feature({"type": "Point", "coordinates": xy}, role="client", **row))
        if row["demand"] and j >= 0 and (end := sites[j]) not in (None, xy):
            features.append(_feature(_line(xy, end), role="allocation", **row))
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"


EXPORTS = {".csv": allocation_csv, ".geojson": allocation_geojson}
"""What `export` writes, by the file's extension."""


def _clients(result: Result) -> list[tuple[int, int, dict[str, Any]]]:
    """A row for each client; or for each of its parts, if it is split. With its client and site."""
    cdfs, layout, found = result.cdfs, result.cdfs.layout, []
    for i, j, share, far in zip(*(own.tolist() for own in all_parts(cdfs, 0)), strict=True):
        row = {"client": layout.clients[i], "site": layout.sites[j] if j >= 0 else None}
        figures = {
            "demand": float(layout.demand[i]) * share,
            "expected_distance": None if math.isnan(far) else far,
        }
        found.append((i, j, own := {**row, **figures}))
        if cdfs.setup.is_split:
            own["share"] = share
        if layout.client_names:
            own["client_name"] = layout.client_names[i]
        if layout.site_names:
            own["site_name"] = layout.site_names[j] if j >= 0 else None
    return found


def _use(use: SiteUse | None) -> dict[str, float | None]:
    keys = "load", "capacity", "overload_chance", "use"
    return dict.fromkeys(keys) if use is None else dict(zip(keys, (*use, use.share), strict=True))


def _degrees(layout: Layout, xy: Floats) -> list[Any]:
    if layout.geographic or not (system := system_named(layout.system or "")):
        return xy.tolist()
    degrees = transform(xy, system, WGS84)
    if not np.isfinite(degrees).all():
        raise InputError(
            f"Some places have no longitude and latitude in {system.name}. Export to .csv "
            "instead, or correct their coordinates or `crs` and solve again."
        )
    return np.round(degrees, _DEGREE_DECIMALS).tolist()


def _feature(geometry: Any, **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(start: list[float], end: Any) -> dict[str, Any]:
    """A line that crosses the antimeridian is cut there, as the RFC asks."""
    if abs(start[0] - end[0]) <= 180:
        return {"type": "LineString", "coordinates": [start, end]}
    before, after = 180 - abs(start[0]), 180 - abs(end[0])
    side = math.copysign(180, start[0])
    latitude = start[1] + (end[1] - start[1]) * before / (before + after or 1)
    parts = [[start, [side, latitude]], [[-side, latitude], end]]
    return {"type": "MultiLineString", "coordinates": parts}
