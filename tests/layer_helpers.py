"""Helpers that write small GIS layers, and read them as a section of a spec would."""

import warnings
import zipfile

import numpy as np
import pyogrio
import shapely

from urpm.inputs.cells.tables.sheet import HeaderHint
from urpm.inputs.formats.layers import geojson, gis_layers
from urpm.inputs.formats.reader import ReadRequest
from urpm.inputs.log import ReadLog

FORMATS = ("gpkg", "shp", "fgb")
TWO_POINTS = ["POINT (8.5 47.25)", "POINT (8.75 47.5)"]
STREET = "LINESTRING (8.5 47.25, 8.75 47.5)"


def save(path, shapes, columns=None, crs="EPSG:4326", kind="Unknown", **options):
    """Write a layer, and return its path.

    Each shape is WKT, WKB or None, and `shapes=None` makes a plain table. A masked array is a
    column with nulls.
    """
    if columns is None:
        columns = {"id": [f"p{k}" for k in range(len(shapes))]}
    arrays = [np.ma.asarray(values) for values in columns.values()]
    wkb = None if shapes is None else np.array([_as_wkb(shape) for shape in shapes], object)
    if path.suffix == ".fgb":
        options.setdefault("SPATIAL_INDEX", "NO")  # an index reorders the features
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            path,
            wkb,
            [
                array.data.astype(object if array.dtype.kind == "U" else array.dtype)
                for array in arrays
            ],
            list(columns),
            field_mask=[np.ma.getmaskarray(array) for array in arrays],
            geometry_type=None if shapes is None else kind,
            crs=crs,
            **options,
        )
    return path


def _as_wkb(shape):
    return shapely.from_wkt(shape).wkb if isinstance(shape, str) else shape


def zipped(path, members):
    """Write a zip of these contents by name, and return its path."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def parts_of(shp, stem):
    """Return the bytes of a shapefile's files, by the names that they would have with `stem`."""
    return {stem + part.suffix: part.read_bytes() for part in shp.parent.glob(f"{shp.stem}.*")}


def read(path, section="vertices", log=None, **keys):
    """Return what the layer's reader gives for a section with these reading keys."""
    names = ("from", "to") if section in ("edges", "distances") else ("id",)
    reader = geojson if path.suffix == ".geojson" else gis_layers
    return reader.read(ReadRequest(path, section, keys, HeaderHint(names), log or ReadLog()))


def column(contents, name):
    """Return the text of each cell in one column of what `read` gave."""
    return contents.table.column(name, name).text.tolist()


def points(contents):
    """Return the places' coordinates as [place, 2], with NaN for a blank."""
    axes = (column(contents, axis) for axis in contents.table.geometry[:2])
    return np.array([[float(cell or "nan") for cell in cells] for cells in axes]).T
