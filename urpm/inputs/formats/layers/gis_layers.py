"""GeoPackages, shapefiles and FlatGeobuf, zipped or not: choose a layer, and read it."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from urpm.inputs.cells.table import TEXT, Table, first_true
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.declared_system import declared_system
from urpm.inputs.formats.layers import geopackage, shapefile, shapes
from urpm.inputs.formats.layers.features import Features, Layer, guarded, read_features
from urpm.inputs.formats.layers.files import LayerFiles, damaged, extension, layer_files, misnamed
from urpm.inputs.formats.layers.shapes import LINES, POINTS, POLYGONS, TABLE
from urpm.inputs.formats.reader import LOCATED_SECTIONS, FileContents, ReadRequest
from urpm.inputs.text import as_spec_text, fold_header
from urpm.model.arrays import Floats, Ints
from urpm.model.coordinate_systems import CoordinateSystem
from urpm.model.errors import InputError, list_some, quote, suggest_nearest

_KINDS = (POINTS, LINES, POLYGONS)  # by dimension
_SAMPLE_FEATURES = 1000  # enough to tell what a layer holds, where it does not say
_LISTED_LAYERS = 30
_FLATGEOBUF = re.compile(rb"fgb\x03fgb....\0", re.S)
"""With the size of its header, whose zero ends the text in which other drivers seek their marks."""


def read(request: ReadRequest) -> FileContents:
    with _opened(request.path) as files:
        layer = _chosen(files, _layers(files), request)
        is_whole_file = layer.inner_name is None and layer.dataset == request.path.name
        name = str(request.path) + ("" if is_whole_file else f", layer {quote(layer.name)}")
        if layer.kind != TABLE and layer.kind not in _kinds_for(request.section):
            raise (shapes.not_a_place if layer.kind == LINES else shapes.not_a_street)(name)
        with_shapes = layer.kind != TABLE and request.section in (*LOCATED_SECTIONS, "edges")
        features = read_features(files, layer, request, name, with_shapes=with_shapes)
        if not len(features.table):
            raise InputError(f"{name}: it has no features. Export the layer again, with them all.")
        contents = _located(request, features) if with_shapes else FileContents(features.table)
        return contents._replace(table=guarded(contents.table, features.half_read))


def list_layers(path: Path) -> list[tuple[str, str]]:
    """Each layer's name, as `layer` takes it, and "points", "polygons", "lines" or "table"."""
    with _opened(path) as files:
        return [(layer.name, layer.kind) for layer in _layers(files)]


@contextmanager
def _opened(path: Path) -> Iterator[LayerFiles]:
    try:
        with warnings.catch_warnings(action="ignore"), layer_files(path) as files:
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
        reason = re.sub(r"[^\s']*urpm-\w+[/\\]layer\d+", path.stem.replace("\\", ""), str(error))
        raise damaged(str(path), quote(reason)) from None


def _layers(files: LayerFiles) -> list[Layer]:
    layers = [layer for dataset in files.datasets() for layer in _layers_in(files, dataset)]
    if not layers:
        raise InputError(
            f"{files.path}: it holds no layer of points, polygons, lines or rows. "
            "Export one as a GeoPackage or a shapefile."
        )
    repeats = Counter(fold_header(layer.name) for layer in layers)
    return [
        replace(own, name="/".join(filter(None, (own.dataset, own.inner_name))))
        if repeats[fold_header(own.name)] > 1
        else own
        for own in layers
    ]


def _layers_in(files: LayerFiles, dataset: str) -> list[Layer]:
    pyogrio, stem = import_gis_library("pyogrio", files.path), PurePosixPath(dataset).stem
    if extension(dataset) == ".shp":
        if len(files.datasets()) == 1:
            shapefile.require_format(files, dataset)
        return [Layer(stem, shapefile.kind(files, dataset), dataset)]
    if extension(dataset) == ".fgb":
        if not _FLATGEOBUF.match(start := files.start(dataset, 20)):
            raise misnamed(files.label(dataset), "FlatGeobuf file", start)
        copy = files.copy(dataset, dataset, ".fgb")
        kind = _kind(files, copy, None, pyogrio.list_layers(copy)[0][1])
        return [Layer(stem, kind, dataset, copy=copy)]
    copy = geopackage.checked_copy(files, dataset)
    listed = pyogrio.list_layers(copy) if geopackage.has_vectors(copy) else []
    return [
        Layer(name, _kind(files, copy, name, declared), dataset, name, copy)
        for name, declared in listed
        if geopackage.is_data(name)
    ]


def _kind(files: LayerFiles, copy: Path, layer: str | None, declared: str | None) -> str:
    if declared is None:
        return TABLE
    for word, kind in (("Point", POINTS), ("LineString", LINES), ("Polygon", POLYGONS)):
        if word in declared:
            return kind
    pyogrio, shapely = (
        import_gis_library("pyogrio", files.path),
        import_gis_library("shapely", files.path),
    )
    for most in (_SAMPLE_FEATURES, None):
        wkb = pyogrio.raw.read(copy, layer=layer, columns=[], force_2d=True, max_features=most)[2]
        sample = _shapes(shapely, wkb)
        dimensions = shapely.get_dimensions(sample[~shapely.is_empty(sample)])
        if (dimensions >= 0).any():
            return _KINDS[np.bincount(dimensions[dimensions >= 0]).argmax()]
    return TABLE


def _kinds_for(section: str) -> tuple[str, ...]:
    """Tools that measure distances draw each pair as points or as a line, so any shape will do."""
    return {"edges": (LINES,), "distances": _KINDS}.get(section, (POINTS, POLYGONS))


def _chosen(files: LayerFiles, layers: list[Layer], request: ReadRequest) -> Layer:
    listed = list_some([f"{own.name[:48]} ({own.kind})" for own in layers], _LISTED_LAYERS)
    if (wanted := request.keys.get("layer")) is not None:
        for layer in sorted(layers, key=lambda own: own.name != wanted):
            other = f"main.{layer.name}" if layer.inner_name else layer.dataset  # as ArcGIS has it
            if fold_header(wanted) in (fold_header(layer.name), fold_header(other)):
                return layer
        advice = f"{suggest_nearest(wanted, [own.name for own in layers])} Its layers are {listed}."
        raise InputError(f"{files.path}: there is no layer {quote(wanted)}. {advice.strip()}")
    if len(layers) == 1:
        return layers[0]
    usable = [own for own in layers if own.kind in (TABLE, *_kinds_for(request.section))]
    fitting = [own for own in usable if _fits(files, own, request)] or usable
    if len(fitting) == 1:
        return fitting[0]
    if not fitting:
        raise InputError(
            f"{files.path}: none of its layers suits `{request.section}`, which takes "
            f"{' or '.join(_kinds_for(request.section))}. Its layers are {listed}."
        )
    raise InputError(
        f"{files.path}: several of its layers could be the `{request.section}`. Its layers are "
        f"{listed}. Name one in the spec, such as `layer: {as_spec_text(fitting[0].name)}`."
    )


def _fits(files: LayerFiles, layer: Layer, request: ReadRequest) -> bool:
    """Places and streets fit by their shapes, and tables by having the columns of ids."""
    if layer.kind != TABLE and request.section != "distances":
        return True
    if not request.hint.names or layer.copy is None:
        return layer.kind == TABLE
    info = import_gis_library("pyogrio", files.path).read_info(layer.copy, layer=layer.inner_name)
    headers = {fold_header(header) for header in (*info["fields"], info["fid_column"])}
    return set(map(fold_header, request.hint.names)) <= headers


def _shapes(shapely: Any, wkb: Any) -> Any:
    """Rings are closed if they were left open. A line of one point becomes no shape."""
    with np.errstate(invalid="ignore"):
        return shapely.from_wkb(wkb, on_invalid="fix")


def _located(request: ReadRequest, features: Features) -> FileContents:
    shapely = import_gis_library("shapely", request.path)
    parts, row = shapes.single_parts(shapely, _shapes(shapely, features.wkb))
    if not len(parts):
        return FileContents(features.table)
    if request.section == "edges":
        return _streets(request, features, parts, row)
    return FileContents(_places(request, features, parts, row))


def _main_parts(shapely: Any, parts: Any, row: Ints) -> tuple[Any, Ints, Ints]:
    """Those of each row's highest dimension, and that. Clipping leaves the others as crumbs."""
    dimensions, highest = shapely.get_dimensions(parts), np.zeros(row[-1] + 1, int)
    np.maximum.at(highest, row, dimensions)
    main = dimensions == highest[row]
    return parts[main], row[main], dimensions[main]


def _streets(request: ReadRequest, features: Features, parts: Any, row: Ints) -> FileContents:
    shapely, table = import_gis_library("shapely", request.path), features.table
    parts, row, dimensions = _main_parts(shapely, parts, row)
    if (k := first_true(dimensions != _KINDS.index(LINES))) is not None:
        raise shapes.not_a_street(table.where_row(row[k]))
    xy, sizes = shapely.get_coordinates(parts), shapely.get_num_coordinates(parts).astype(int)
    table = replace(table, how_read=f"{table.how_read}, with lines")
    return shapes.streets(request, table, features.system, None, xy=xy, sizes=sizes, row=row)


def _places(request: ReadRequest, features: Features, parts: Any, row: Ints) -> Table:
    shapely, table = import_gis_library("shapely", request.path), features.table
    parts, row, dimensions = _main_parts(shapely, parts, row)
    if (k := first_true(dimensions == _KINDS.index(LINES))) is not None:
        raise shapes.not_a_place(table.where_row(row[k]))
    system = declared_system(request, features.system, None)
    xy, is_point = np.full((len(table), 2), np.nan), dimensions == _KINDS.index(POINTS)
    points, point_row = shapely.get_coordinates(parts[is_point]), row[is_point]
    xy[point_row] = points
    for several in np.flatnonzero(np.bincount(point_row) > 1):
        own = points[slice(*np.searchsorted(point_row, (several, several + 1)))]
        xy[several] = own[shapes.central_point(own, system, request, table.name)]
    areas, owner = np.unique(row[~is_point], return_inverse=True)
    if len(areas):
        polygons = shapely.multipolygons(parts[~is_point], indices=owner)
        xy[areas] = shapes.polygon_points(
            shapely, polygons, system, lambda k: table.where_row(areas[k])
        )
        shapes.note_replaced(request, table.name, table.headers, system)
        table = replace(table, shapes=shapes.outlines(shapely, polygons, areas, system))
    xy[~(abs(xy) < shapes.NO_COORDINATE).all(axis=1)] = np.nan
    if system is None and not features.system:
        request.log.note(
            f"{table.name}: {shapes.system_fault(request, '')}, so its places were read as plain "
            f"x and y. {shapes.system_remedy(xy)}"
        )
    return _with_coordinates(table, xy, system, "centroids" if len(areas) else "points")


def _with_coordinates(
    table: Table, xy: Floats, system: CoordinateSystem | None, what: str
) -> Table:
    """They replace any attributes of the same names, which may be stale."""
    axes = shapes.axes_of(system)
    how = f"{table.how_read}, with {what} as {' and '.join(axes)}"
    kept = [k for k, header in enumerate(table.headers) if fold_header(header) not in axes]
    headers, text = [table.headers[k] for k in kept], xy.astype(TEXT)
    text[np.isnan(xy)] = ""
    columns = [table.cells[:, kept], text]
    if system and system.geographic and not {"x", "y"} & set(map(fold_header, headers)):
        axes, columns = (*axes, "x", "y"), [*columns, text]  # either pair will do
    cells = np.concatenate(columns, axis=1)
    table = replace(table, headers=[*headers, *axes], cells=cells, column_numbers=())
    return replace(table, how_read=how, system=system, geometry=axes)
