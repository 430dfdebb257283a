"""The best plan's allocation, for a spreadsheet or a GIS."""

import json
import math
from typing import Any

from urpm.model.errors import InputError
from urpm.outputs.csv_rows import to_csv
from urpm.results.catchments import Catchment, catchments
from urpm.results.result import Result


def allocation_csv(result: Result) -> str:
    layout, rows = result.cdfs.layout, _clients(result)
    axes = ("lon", "lat") if layout.geographic else ("x", "y")
    if layout.client_xy is not None:
        for row, xy in zip(rows, layout.client_xy.tolist(), strict=True):
            row |= dict(zip(axes, xy, strict=True))
    return to_csv(rows)


def allocation_geojson(result: Result) -> str:
    """RFC 7946: a point for each site and client, and a line from each client to its site."""
    cdfs, layout = result.cdfs, result.cdfs.layout
    if not layout.geographic or layout.client_xy is None:
        has = "x and y, which may be in any projection"
        raise InputError(
            f"GeoJSON needs longitude and latitude, but the clients of {cdfs.setup.network} have "
            f"{'no coordinates' if layout.client_xy is None else has}. "
            "Export to .csv instead, or give `lon` and `lat` in the spec and solve again."
        )
    clients = layout.client_xy.tolist()
    sites = [None] * len(layout.sites) if layout.site_xy is None else layout.site_xy.tolist()
    served, features = {catchment.site: catchment for catchment in catchments(result.cdfs)}, []
    for j, (name, xy) in enumerate(zip(layout.sites, sites, strict=True)):
        own = served.get(j, Catchment(j, 0, 0.0, 0.0, 0.0))
        status = "existing" if j in layout.existing else "open" if j in served else "unused"
        row = {"site": name, "status": status, "clients": own.clients, "demand": own.demand}
        features.append(_feature(xy and {"type": "Point", "coordinates": xy}, role="site", **row))
    for row, xy, j in zip(_clients(result), clients, cdfs.assignment[0], strict=True):
        features.append(_feature({"type": "Point", "coordinates": xy}, role="client", **row))
        if row["demand"] and (end := sites[j]) not in (None, xy):
            features.append(_feature(_line(xy, end), role="allocation", **row))
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"


EXPORTS = {".csv": allocation_csv, ".geojson": allocation_geojson}
"""What `export` writes, by the file's extension."""


def _clients(result: Result) -> list[dict[str, Any]]:
    distances = [None if math.isnan(far) else far for far in result.cdfs.distance[0].tolist()]
    demands = result.cdfs.layout.demand.tolist()
    rows = zip(result.assignment.items(), demands, distances, strict=True)
    return [
        {"client": client, "site": site, "demand": demand, "expected_distance": far}
        for (client, site), demand, far in rows
    ]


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
