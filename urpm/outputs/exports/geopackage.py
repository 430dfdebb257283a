"""The best plan as a GeoPackage, with layers of sites, of clients, and of the lines between them.

It needs the libraries shapely and pyogrio, which come with urpm's `gis` extra.
"""

import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.extras import import_gis_library
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, system_named, well_known_text
from urpm.outputs.exports.coordinates import convert_degrees_to_wgs84
from urpm.outputs.exports.rows import (
    Cells,
    ClientRow,
    cut_at_date_line,
    list_client_rows,
    list_site_rows,
    today_cells,
)
from urpm.results.layout import Layout
from urpm.results.plan_table import NO_SITE
from urpm.results.result import Result

_TEXT_COLUMNS = ("client", "site", "client_name", "site_name", "status", "current_site", "source")
_GEOPACKAGE_VERSION = "1.2"  # older releases of GDAL, and so of QGIS, warn of any later one


class _Layer(NamedTuple):
    name: str
    rows: list[Cells]
    geometry_type: str
    shapes: Any  # shapely's geometry of each row; or None, which makes the layer a plain table


def export_geopackage(result: Result) -> bytes:
    """Return the bytes of a GeoPackage. Places with no coordinates make a plain table."""
    _import_library("shapely")  # so that its absence is the first thing to be reported
    layout = convert_degrees_to_wgs84(result.layout)
    layers = _make_layers(result, layout)
    system = _define_system(layout)
    with tempfile.TemporaryDirectory(prefix="urpm-") as folder:
        path = Path(folder) / "plan.gpkg"
        for layer in layers:
            if layer.rows:
                _write_layer(path, layer, system)
        return path.read_bytes()


def _import_library(name: str) -> Any:
    return import_gis_library(name, "A GeoPackage", "writing")


def _make_layers(result: Result, layout: Layout) -> list[_Layer]:
    """Return the layers of sites and clients, and that of the allocation if it adds anything.

    It does if it has lines to draw, or if clients may be split among sites.
    """
    site_rows = list_site_rows(result)
    site_points = _make_points(layout.site_xy, [row.site for row in site_rows])
    layers = [_Layer("sites", [row.cells for row in site_rows], "Point", site_points)]

    parts = [
        row._replace(cells=row.cells | today_cells(result, row.client, row.cells))
        for row in list_client_rows(result)
    ]
    largest_parts = [part for part in parts if part.site == result.best.assignment[part.client]]
    client_cells = [_whole_client_cells(result, part) for part in largest_parts]
    client_points = _make_points(layout.client_xy, [part.client for part in largest_parts])
    layers.append(_Layer("clients", client_cells, "Point", client_points))

    served_parts = [part for part in parts if part.site != NO_SITE and part.cells["demand"]]
    lines = _make_lines(layout, served_parts)
    if lines is not None or result.setup.is_split:
        part_cells = [part.cells for part in served_parts]
        layers.append(_Layer("allocation", part_cells, "MultiLineString", lines))
    return layers


def _whole_client_cells(result: Result, largest_part: ClientRow) -> Cells:
    """Return the cells of a client's point: if it is split, its whole demand and mean distance."""
    if largest_part.cells.get("share", 1) == 1:
        return largest_part.cells
    client = largest_part.client
    totals = {
        "demand": result.layout.demand[client],
        "expected_distance": result.best.distance[client],
    }
    return largest_part.cells | totals | today_cells(result, client, largest_part.cells | totals)


def _make_points(xy: Floats | None, places: list[int]) -> Any:
    """Return shapely's points for these rows of `xy`, or None if there are no coordinates."""
    return None if xy is None else _import_library("shapely").points(xy[places])


def _make_lines(layout: Layout, parts: list[ClientRow]) -> list[Any] | None:
    """Return shapely's line from each part's client to its site, or None without coordinates."""
    if layout.client_xy is None or layout.site_xy is None:
        return None
    shapely = _import_library("shapely")
    lines = []
    for part in parts:
        start = layout.client_xy[part.client].tolist()
        end = layout.site_xy[part.site].tolist()
        pieces = cut_at_date_line(start, end) if layout.geographic else [[start, end]]
        lines.append(shapely.MultiLineString(pieces))
    return lines


def _define_system(layout: Layout) -> str | None:
    """Return the coordinates' system as GDAL takes it, or None if it is unknown."""
    if layout.geographic:
        return WGS84.definition
    projection = system_named(layout.system) if layout.system else None
    return well_known_text(projection) if projection else None


def _write_layer(path: Path, layer: _Layer, system: str | None) -> None:
    """Add a layer to the GeoPackage at `path`, which is made if it does not exist yet."""
    headers = list(layer.rows[0])
    columns: list[Any] = [
        np.array([cells[header] for cells in layer.rows], _column_type(header))
        for header in headers
    ]
    has_shapes = layer.shapes is not None
    geometry = _import_library("shapely").to_wkb(layer.shapes) if has_shapes else None
    with warnings.catch_warnings(action="ignore"):  # of plain x and y, which have no system
        _import_library("pyogrio.raw").write(
            str(path),
            geometry,
            columns,
            headers,
            layer=layer.name,
            driver="GPKG",
            geometry_type=layer.geometry_type if has_shapes else None,
            crs=system if has_shapes else None,
            dataset_options={"VERSION": _GEOPACKAGE_VERSION},
        )


def _column_type(header: str) -> type:
    if header in _TEXT_COLUMNS:
        return object
    return int if header == "clients" else float
