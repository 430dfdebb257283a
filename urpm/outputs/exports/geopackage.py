"""A GeoPackage, with layers of sites, of clients, and of lines between them."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from urpm.inputs.extras import import_gis_library
from urpm.model.coordinate_systems import WGS84, system_named, well_known_text
from urpm.outputs.exports.coordinates import for_export
from urpm.outputs.exports.rows import Row, client_rows, line_parts, site_rows, today_cells
from urpm.results.layout import Layout
from urpm.results.result import Result

_TEXT_COLUMNS = ("client", "site", "client_name", "site_name", "status", "current_site")
_VERSION = "1.2"  # older releases of GDAL, and so of QGIS, warn of any later one


def geopackage(result: Result) -> bytes:
    """Places with no coordinates make a plain table."""
    shapely, result = import_gis_library("shapely", "A GeoPackage", "writing"), result
    layout = for_export(result.layout)
    starts, ends = layout.client_xy, layout.site_xy
    sites = site_rows(result)
    parts = [
        own._replace(cells=own.cells | today_cells(result, own.client, own.cells))
        for own in client_rows(result)
    ]
    clients = [
        _whole(result, own) for own in parts if own.site == result.best.assignment[own.client]
    ]
    layers = {
        "sites": (
            sites,
            None if ends is None else shapely.points(ends[[own.site for own in sites]]),
        ),
        "clients": (
            clients,
            None if starts is None else shapely.points(starts[[own.client for own in clients]]),
        ),
    }
    served = [own for own in parts if own.site >= 0 and own.cells["demand"]]
    lines = None
    if starts is not None and ends is not None:
        pairs = ((starts[own.client].tolist(), ends[own.site].tolist()) for own in served)
        cut = line_parts if layout.geographic else lambda *ends: [list(ends)]
        lines = [shapely.MultiLineString(cut(*pair)) for pair in pairs]
    if lines is not None or result.setup.is_split:
        layers["allocation"] = served, lines
    system = _declared_system(layout)
    with tempfile.TemporaryDirectory(prefix="urpm-") as folder:
        path = Path(folder) / "plan.gpkg"
        for name, (rows, shapes) in layers.items():
            if rows:
                _write_layer(
                    path, name, rows, None if shapes is None else shapely.to_wkb(shapes), system
                )
        return path.read_bytes()


def _declared_system(layout: Layout) -> str | None:
    if layout.geographic:
        return WGS84.definition
    projection = system_named(layout.system) if layout.system else None
    return well_known_text(projection) if projection else None


def _whole(result: Result, largest: Row) -> Row:
    """A client that is split has one point, with all its demand and its mean distance."""
    if largest.cells.get("share", 1) == 1:
        return largest
    i = largest.client
    whole = {"demand": result.layout.demand[i], "expected_distance": result.best.distance[i]}
    return largest._replace(cells=largest.cells | whole | today_cells(result, i, whole))


def _write_layer(path: Path, name: str, rows: list[Row], wkb: Any, system: str | None) -> None:
    keys = list(rows[0].cells)
    kinds = [object if key in _TEXT_COLUMNS else int if key == "clients" else float for key in keys]
    columns = [
        np.array([own.cells[key] for own in rows], kind)
        for key, kind in zip(keys, kinds, strict=True)
    ]
    shape = "MultiLineString" if name == "allocation" else "Point"
    with warnings.catch_warnings(action="ignore"):  # of plain x and y, which have no system
        import_gis_library("pyogrio.raw", "A GeoPackage", "writing").write(
            str(path),
            wkb,
            columns,
            keys,
            layer=name,
            driver="GPKG",
            geometry_type=None if wkb is None else shape,
            crs=None if wkb is None else system,
            dataset_options={"VERSION": _VERSION},
        )
