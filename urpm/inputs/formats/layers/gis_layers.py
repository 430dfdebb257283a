"""The reader of GeoPackages, shapefiles and FlatGeobuf files, zipped or not.

It lists a file's layers, chooses one, and reads it as places or as streets. A *dataset* is a .gpkg,
.shp or .fgb file, of which a zip may hold several. A layer's *kind* is POINTS, LINES, POLYGONS, or
TABLE if it has no shapes. A *feature* is one of its rows. GDAL, which is called through pyogrio,
sees only private copies.
"""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.layers import geopackage, shapefile, shapes
from urpm.inputs.formats.layers.features import (
    Features,
    Layer,
    read_features,
    with_half_parsed_columns_refused,
)
from urpm.inputs.formats.layers.files import (
    LayerFiles,
    damaged_error,
    extension_of,
    misnamed_error,
    open_layer_files,
)
from urpm.inputs.formats.layers.geometry import with_geometry
from urpm.inputs.formats.layers.shapes import LINES, POINTS, POLYGONS, TABLE
from urpm.inputs.formats.reader import (
    LOCATED_SECTIONS,
    FileContents,
    ReadRequest,
)
from urpm.inputs.text import as_spec_text, fold_header
from urpm.model.errors import InputError, list_some, quote, suggest_nearest

_KIND_BY_DIMENSION = (POINTS, LINES, POLYGONS)
_KIND_BY_TYPE_WORD = {"Point": POINTS, "LineString": LINES, "Polygon": POLYGONS}
_SAMPLE_FEATURES = 1000  # enough to tell what a layer holds, where it does not say
_LISTED_LAYERS = 30  # in a message
_LISTED_NAME_LENGTH = 48
_COPY_PATH = re.compile(r"[^\s']*urpm-\w+[/\\]layer\d+")  # as a library's message may quote it
_FLATGEOBUF_START = re.compile(rb"fgb\x03fgb....\0", re.S)
"""The signature, and then the header's size, whose top byte must be zero.

That zero ends the text in which GDAL's other drivers seek their own signatures.
"""
_FLATGEOBUF_START_BYTES = 20


def read(request: ReadRequest) -> FileContents:
    """Return the layer that the spec names, or the only one that suits the spec's section."""
    with _open_reporting_failures(request.path) as files:
        layer = _choose_layer(files, _find_layers(files), request)
        table_name = str(request.path)
        is_whole_file = layer.geopackage_table is None and layer.dataset == request.path.name
        if not is_whole_file:
            table_name += f", layer {quote(layer.name)}"
        if layer.kind != TABLE and layer.kind not in _shape_kinds_for(request.section):
            if layer.kind == LINES:
                raise shapes.not_a_place_error(table_name)
            raise shapes.not_a_street_error(table_name)
        with_shapes = layer.kind != TABLE and request.section in (*LOCATED_SECTIONS, "edges")
        features = read_features(files, layer, request, table_name, with_shapes=with_shapes)
        if not len(features.table):
            raise InputError(
                f"{table_name}: it has no features. Export the layer again, with them all."
            )
        contents = _with_shapes(request, features) if with_shapes else FileContents(features.table)
        table = with_half_parsed_columns_refused(contents.table, features.half_parsed_cells)
        return contents._replace(table=table)


def list_layers(path: Path) -> list[tuple[str, str]]:
    """Return each layer's name, as the spec's `layer` takes it, and its kind, such as "points"."""
    with _open_reporting_failures(path) as files:
        return [(layer.name, layer.kind) for layer in _find_layers(files)]


@contextmanager
def _open_reporting_failures(path: Path) -> Iterator[LayerFiles]:
    """Yield a path's files, and turn any library's failure within the block into an InputError."""
    try:
        with warnings.catch_warnings(action="ignore"), open_layer_files(path) as files:
            yield files
    except (InputError, MemoryError):
        raise
    except UnicodeError:
        raise InputError(
            f"{path}: it holds text in another encoding than was expected. Give the true one for "
            "this table in the spec, such as `encoding: cp1252`."
        ) from None
    except Exception as error:  # zip, SQLite, GDAL and GEOS each fail in their own ways
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"{path}: cannot be read ({error.strerror}). Name a readable file, and leave "
                "room for a copy of it in the folder for temporary files."
            ) from None
        reason = _COPY_PATH.sub(path.stem.replace("\\", ""), str(error))
        raise damaged_error(str(path), quote(reason)) from None


def _find_layers(files: LayerFiles) -> list[Layer]:
    """Return the layers of all the datasets. Those that share a name get their dataset's too."""
    layers = [layer for dataset in files.datasets() for layer in _layers_in_dataset(files, dataset)]
    if not layers:
        raise InputError(
            f"{files.path}: it holds no layer of points, polygons, lines or rows. "
            "Export one as a GeoPackage or a shapefile."
        )
    name_counts = Counter(fold_header(layer.name) for layer in layers)
    return [
        _with_full_name(layer) if name_counts[fold_header(layer.name)] > 1 else layer
        for layer in layers
    ]


def _with_full_name(layer: Layer) -> Layer:
    if layer.geopackage_table:
        return replace(layer, name=f"{layer.dataset}/{layer.geopackage_table}")
    return replace(layer, name=layer.dataset)


def _layers_in_dataset(files: LayerFiles, dataset: str) -> list[Layer]:
    """Return the one layer of a shapefile or a FlatGeobuf file, or all those of a GeoPackage."""
    pyogrio = import_gis_library("pyogrio", files.path)
    stem = PurePosixPath(dataset).stem
    if extension_of(dataset) == ".shp":
        if len(files.datasets()) == 1:  # among several, it is checked only if it is chosen
            shapefile.require_shp_header(files, dataset)
        return [Layer(stem, shapefile.layer_kind(files, dataset), dataset)]
    if extension_of(dataset) == ".fgb":
        first_bytes = files.read_start(dataset, _FLATGEOBUF_START_BYTES)
        if not _FLATGEOBUF_START.match(first_bytes):
            raise misnamed_error(files.label(dataset), "FlatGeobuf file", first_bytes)
        copy = files.make_copy(dataset, dataset, ".fgb")
        _, geometry_type = pyogrio.list_layers(copy)[0]
        return [Layer(stem, _layer_kind(files, copy, None, geometry_type), dataset, copy=copy)]
    copy = geopackage.make_checked_copy(files, dataset)
    if geopackage.holds_only_rasters(copy):
        return []
    return [
        Layer(name, _layer_kind(files, copy, name, geometry_type), dataset, name, copy)
        for name, geometry_type in pyogrio.list_layers(copy)
        if not geopackage.is_housekeeping(name)
    ]


def _layer_kind(
    files: LayerFiles, copy: Path, geopackage_table: str | None, geometry_type: str | None
) -> str:
    """Return a layer's kind, by its declared geometry type or else by its commonest shape."""
    if geometry_type is None:
        return TABLE
    for word, kind in _KIND_BY_TYPE_WORD.items():
        if word in geometry_type:
            return kind
    pyogrio = import_gis_library("pyogrio", files.path)
    shapely = import_gis_library("shapely", files.path)
    for max_features in (_SAMPLE_FEATURES, None):  # all are read if the first have no shapes
        _, _, wkb, _ = pyogrio.raw.read(
            copy, layer=geopackage_table, columns=[], force_2d=True, max_features=max_features
        )
        sample = _parse_wkb(shapely, wkb)
        dimensions = shapely.get_dimensions(sample[~shapely.is_empty(sample)])
        dimensions = dimensions[dimensions >= 0]  # a missing shape has -1
        if len(dimensions):
            return _KIND_BY_DIMENSION[np.bincount(dimensions).argmax()]
    return TABLE


def _shape_kinds_for(section: str) -> tuple[str, ...]:
    """Return the kinds of layers with shapes that a section of the spec takes."""
    if section == "edges":
        return (LINES,)
    if section == "distances":  # tools that measure them draw each pair as points or as a line
        return (POINTS, LINES, POLYGONS)
    return (POINTS, POLYGONS)


def _choose_layer(files: LayerFiles, layers: list[Layer], request: ReadRequest) -> Layer:
    """Return the layer that the spec names, or else the only one that suits its section."""
    wanted_name = request.keys.get("layer")
    if wanted_name is not None:
        return _find_named_layer(files, layers, wanted_name)
    if len(layers) == 1:
        return layers[0]
    shape_kinds = _shape_kinds_for(request.section)
    usable = [layer for layer in layers if layer.kind in (TABLE, *shape_kinds)]
    fitting = [layer for layer in usable if _is_likely_choice(files, layer, request)] or usable
    if len(fitting) == 1:
        return fitting[0]
    listing = _describe_layers(layers)
    if not fitting:
        raise InputError(
            f"{files.path}: none of its layers suits `{request.section}`, which takes "
            f"{' or '.join(shape_kinds)}. Its layers are {listing}."
        )
    raise InputError(
        f"{files.path}: several of its layers could be the `{request.section}`. Its layers are "
        f"{listing}. Name one in the spec, such as `layer: {as_spec_text(fitting[0].name)}`."
    )


def _find_named_layer(files: LayerFiles, layers: list[Layer], wanted_name: str) -> Layer:
    """Return the layer of exactly this name, or else one whose name or ArcGIS name is like it."""
    exact_first = sorted(layers, key=lambda layer: layer.name != wanted_name)
    for layer in exact_first:
        arcgis_name = f"main.{layer.name}" if layer.geopackage_table else layer.dataset
        if fold_header(wanted_name) in (fold_header(layer.name), fold_header(arcgis_name)):
            return layer
    suggestion = suggest_nearest(wanted_name, [layer.name for layer in layers])
    advice = f"{suggestion} Its layers are {_describe_layers(layers)}.".strip()
    raise InputError(f"{files.path}: there is no layer {quote(wanted_name)}. {advice}")


def _describe_layers(layers: list[Layer]) -> str:
    descriptions = [f"{layer.name[:_LISTED_NAME_LENGTH]} ({layer.kind})" for layer in layers]
    return list_some(descriptions, _LISTED_LAYERS)


def _is_likely_choice(files: LayerFiles, layer: Layer, request: ReadRequest) -> bool:
    """Return whether a layer of a usable kind looks like the one that the section wants.

    Places and streets do so by having shapes, and other tables by having the columns of ids.
    """
    if layer.kind != TABLE and request.section != "distances":
        return True
    if request.hint.is_for_matrix or layer.copy is None:
        return layer.kind == TABLE
    pyogrio = import_gis_library("pyogrio", files.path)
    layer_info = pyogrio.read_info(layer.copy, layer=layer.geopackage_table)
    headers = {fold_header(header) for header in (*layer_info["fields"], layer_info["fid_column"])}
    return request.hint.required_names <= headers


def _parse_wkb(shapely: Any, wkb: Any) -> Any:
    """Return an array of shapes. An open ring is closed, and a line of one point becomes None."""
    with np.errstate(invalid="ignore"):
        return shapely.from_wkb(wkb, on_invalid="fix")


def _with_shapes(request: ReadRequest, features: Features) -> FileContents:
    shapely = import_gis_library("shapely", request.path)
    feature_shapes = _parse_wkb(shapely, features.wkb)
    return with_geometry(shapely, request, features.table, feature_shapes, features.declared_system)
