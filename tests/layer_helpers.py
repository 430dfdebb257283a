"""Write small layers, and read them as a section of a spec would."""

import warnings
import zipfile

import numpy as np
import pyogrio
import shapely

from urpm.inputs.cells.sheet import HeaderHint
from urpm.inputs.formats.layers import geojson, gis_layers
from urpm.inputs.formats.reader import ReadRequest
from urpm.inputs.log import ReadLog

FORMATS = ("gpkg", "shp", "fgb")
TWO_POINTS = ["POINT (8.5 47.25)", "POINT (8.75 47.5)"]
STREET = "LINESTRING (8.5 47.25, 8.75 47.5)"


def save(path, shapes, columns=None, crs="EPSG:4326", kind="Unknown", **options):
    """Shapes are WKT, WKB or None. A masked array is a column with nulls."""
    if columns is None:
        columns = {"id": [f"p{k}" for k in range(len(shapes))]}
    arrays = [np.ma.asarray(own) for own in columns.values()]
    wkb = shapes and [shapely.from_wkt(own).wkb if isinstance(own, str) else own for own in shapes]
    if path.suffix == ".fgb":
        options.setdefault("SPATIAL_INDEX", "NO")  # an index reorders the features
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            path,
            None if shapes is None else np.array(wkb, object),
            [own.data.astype(object) if own.dtype.kind == "U" else own.data for own in arrays],
            list(columns),
            field_mask=[np.ma.getmaskarray(own) for own in arrays],
            geometry_type=None if shapes is None else kind,
            crs=crs,
            **options,
        )
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def parts_of(shp, stem):
    return {stem + own.suffix: own.read_bytes() for own in shp.parent.glob(f"{shp.stem}.*")}


def read(path, section="vertices", log=None, **keys):
    names = ("from", "to") if section in ("edges", "distances") else ("id",)
    reader = geojson if path.suffix == ".geojson" else gis_layers
    return reader.read(ReadRequest(path, section, keys, HeaderHint(names), log or ReadLog()))


def column(contents, name):
    return contents.table.column(name, name).text.tolist()


def points(contents):
    axes = (column(contents, axis) for axis in contents.table.geometry[:2])
    return np.array([[float(cell or "nan") for cell in own] for own in axes]).T
