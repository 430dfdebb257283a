"""Read the geometry of a GeoDataFrame, just as that of the same layer in a GeoPackage is read.

Points and polygons give places their coordinates, and lines under `edges` are streets. geopandas is
never imported here.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from urpm.inputs.cells.tables.sheet import HeaderHint
from urpm.inputs.cells.tables.table import Table
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.layers.geometry import with_geometry
from urpm.inputs.formats.reader import LOCATED_SECTIONS, FileContents, ReadRequest
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.items import Frame
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, list_some, quote

_CERTAIN = 100  # pyproj's confidence, in percent, that a code names the very same system


def without_shapes(columns: list[tuple[str, Any]], keys: dict[str, str]) -> list[tuple[str, Any]]:
    """Return a frame's columns, each with its header, but for those of shapes.

    One that the key `point` names stays, as text with its coordinate system.
    """
    kept = []
    for header, column in columns:
        if not _is_geometry(column):
            kept.append((header, column))
        elif "point" in keys and fold_header(header) == fold_header(keys["point"]):
            srid = column.array.crs.to_epsg() if column.array.crs else None
            prefix = f"SRID={srid};" if srid else ""
            kept.append((header, prefix + column.astype(object).map(str, na_action="ignore")))
    return kept


def _is_geometry(column: Any) -> bool:
    """Tell whether a column of a data frame is one of geopandas' columns of shapes."""
    return getattr(getattr(column, "dtype", None), "name", "") == "geometry"


def with_frame_geometry(
    section: str, frame: Frame, table: Table, keys: dict[str, str], log: ReadLog
) -> FileContents:
    """Return a frame's `table` with its shapes, if it has any that the section can use."""
    geometry = _find_geometry(frame) if section in (*LOCATED_SECTIONS, "edges") else None
    if geometry is None:
        return FileContents(table)
    shapely = import_gis_library("shapely", frame.name)
    end_headers = (keys.get("from", "from"), keys.get("to", "to"))
    hint = HeaderHint(end_headers, None, None)
    request = ReadRequest(Path(frame.name), section, keys, hint, log)
    layer_table = replace(table, how_read="a GeoDataFrame")
    declared_system = _system_text(geometry.crs)
    try:
        with warnings.catch_warnings(action="ignore"):
            shapes = shapely.force_2d(np.asarray(geometry))
            return with_geometry(shapely, request, layer_table, shapes, declared_system)
    except shapely.errors.ShapelyError as error:
        raise InputError(
            f"{frame.name}: its geometry cannot be read ({quote(error)}). Repair it with "
            "`make_valid`, or drop the faulty rows."
        ) from None


def _find_geometry(frame: Frame) -> Any:
    """Return the array of the frame's active geometry, or None if it has no column of shapes.

    A merge often leaves a plain DataFrame that still has such a column, and that counts too.
    """
    data = frame.data
    columns = {header: column for header, column in data.items() if _is_geometry(column)}
    if len(columns) <= 1:
        return next((column.array for column in columns.values()), None)
    active_header = getattr(data, "active_geometry_name", None)
    if active_header not in columns:
        raise InputError(
            f"{frame.name}: its columns {list_some([quote(header) for header in columns])} all "
            "hold shapes. Choose one with `set_geometry`."
        )
    return columns[active_header].array


def _system_text(crs: Any) -> str:
    """Return a pyproj system as a file would declare it: by its code if it has one, or as WKT."""
    if crs is None:
        return ""
    code = crs.to_authority(min_confidence=_CERTAIN)
    return ":".join(code) if code else crs.to_wkt()
