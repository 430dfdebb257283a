"""The allocation as GeoJSON."""

import json
from typing import Any

from urpm.model.errors import InputError
from urpm.outputs.exports.coordinates import in_wgs84
from urpm.outputs.exports.rows import client_rows, line_parts, today_cells, use_cells
from urpm.results.catchments import Catchment
from urpm.results.result import Result


def allocation_geojson(result: Result) -> bytes:
    """RFC 7946: a point for each site and client, and a line from each client to its site."""
    layout = in_wgs84(result.layout)
    if not layout.geographic or layout.client_xy is None:
        has = "x and y, which may be in any projection"
        raise InputError(
            f"GeoJSON needs longitude and latitude, but the clients of {result.setup.network} have "
            f"{'no coordinates' if layout.client_xy is None else has}. "
            "Export to .gpkg, .xlsx or .csv; or give `lon` and `lat`, or `crs`, in the spec and "
            "solve again."
        )
    clients = layout.client_xy.tolist()
    sites = [None] * len(layout.sites) if layout.site_xy is None else layout.site_xy.tolist()
    served, features = {catchment.site: catchment for catchment in result.best.catchments}, []
    use, today = result.best.site_use, set(result.today.sites.tolist() if result.today else ())
    for j, (name, xy) in enumerate(zip(layout.sites, sites, strict=True)):
        own = served.get(j, Catchment(j, 0, 0.0, 0.0, 0.0))
        status = "existing" if j in layout.existing else "open" if j in served else "unused"
        row = {"site": name, "status": status, "clients": own.clients, "demand": own.demand}
        row |= {"current": j in today} if result.today else {}
        row |= {"site_name": layout.site_names[j]} if layout.site_names else {}
        row |= use_cells(use.get(j)) if layout.capacity is not None else {}
        features.append(_feature(xy and {"type": "Point", "coordinates": xy}, role="site", **row))
    for i, j, row in client_rows(result, with_junctions=True):
        row |= today_cells(result, i, row)
        xy = clients[i]
        if (
            j == result.best.assignment[i]
        ):  # a client that is split has one point, and several lines
            features.append(_feature({"type": "Point", "coordinates": xy}, role="client", **row))
        if row["demand"] and j >= 0 and (end := sites[j]) not in (None, xy):
            features.append(_feature(_line(xy, end), role="allocation", **row))
    collection = {"type": "FeatureCollection", "features": features}
    return (json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _feature(geometry: Any, **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _line(start: list[float], end: Any) -> dict[str, Any]:
    if len(parts := line_parts(start, end)) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
