"""The reader of GeoJSON, which gives places or streets as a table of their properties.

A *feature* is one row. A *part* is a single point, line or polygon of its geometry, as nested lists
of coordinates. JSON numbers are kept as text, so that ids keep their digits. `where` names a
feature for messages. Only polygons need shapely, from the `gis` extra.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.tables.reshaping import with_added_column
from urpm.inputs.cells.tables.table import RowShapes, Table, table_from_records
from urpm.inputs.cells.tables.typed_columns import NumberColumn
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.layers import shapes
from urpm.inputs.formats.layers.pages import read_page_marks
from urpm.inputs.formats.layers.shapes import LINE_DIMENSION, POINT_DIMENSION, POLYGON_DIMENSION
from urpm.inputs.formats.reader import (
    OPAQUE_CELL,
    FileContents,
    ReadRequest,
    axis_headers,
    choose_coordinate_system,
)
from urpm.inputs.text import fold_header
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, CoordinateSystem
from urpm.model.errors import InputError, quote

_DIMENSIONS = {"Point": POINT_DIMENSION, "LineString": LINE_DIMENSION, "Polygon": POLYGON_DIMENSION}
_MULTIPART_DIMENSIONS = {f"Multi{kind}": dimension for kind, dimension in _DIMENSIONS.items()}
_FEATURE_NUMBER_HEADER = "fid"
_LEAST_RING_POINTS = 4  # with the first repeated at its end


def read(request: ReadRequest) -> FileContents:
    """Return the features as streets under `edges`, and else as places with coordinates."""
    path = request.path
    text, encoding = read_text(path, request.log, request.keys.get("encoding"))
    root = _parse_json(path, text)
    if not isinstance(root, dict):
        root = {}
    is_lone_feature = "features" not in root and "geometry" in root
    features = [root] if is_lone_feature else root.get("features")
    if not isinstance(features, list) or not features:
        raise InputError(f"{path}: it has no features. Give a GeoJSON FeatureCollection.")
    convert = _as_streets if request.section == "edges" else _as_places
    contents = convert(request, features, _crs_name(root.get("crs")), f"GeoJSON in {encoding}")
    contents = contents._replace(table=_with_feature_numbers(contents.table))
    if is_lone_feature:  # its properties are its own, and no server's marks of paging
        return contents
    return contents._replace(table=replace(contents.table, page_marks=read_page_marks(root)))


def _with_feature_numbers(table: Table) -> Table:
    """Return the table with the column `fid`, counting from 0 as GDAL does, unless it has one."""
    if _FEATURE_NUMBER_HEADER in map(fold_header, table.headers):
        return table
    numbers = NumberColumn(np.arange(len(table), dtype=float))
    return with_added_column(table, _FEATURE_NUMBER_HEADER, numbers)


def _parse_json(path: Path, text: str) -> Any:
    """Return the parsed JSON, with its numbers as text. A repeated key is an error."""

    def make_object(members: list[tuple[str, Any]]) -> dict[str, Any]:
        json_object = dict(members)
        if len(json_object) < len(members):
            keys = [key for key, _ in members]
            repeated = next(key for key in json_object if keys.count(key) > 1)
            raise InputError(
                f"{path}: the key {quote(repeated)} is repeated in one object. Keep one."
            )
        return json_object

    try:
        return json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=make_object
        )
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg}). Export the file again as GeoJSON."
        ) from None
    except RecursionError:
        raise InputError(
            f"{path}: it is nested far more than {limits.NESTING} deep. Flatten it."
        ) from None


def _as_places(request: ReadRequest, features: list[Any], crs: str, how_read: str) -> FileContents:
    """Return a table of the features' properties, with columns for where each one stands."""
    system = choose_coordinate_system(request, crs, default=WGS84)
    axes = axis_headers(system)
    points, outlines = _locate_features(request, features, system)
    if outlines:
        headers = _read_properties(features[0])
        shapes.note_replaced_coordinates(request, str(request.path), headers, system)
    how_read += f", with {'centroids' if outlines else 'points'} as {' and '.join(axes)}"
    records = [
        _read_properties(feature, left_out=axes) | dict(zip(axes, point, strict=True))
        for feature, point in zip(features, points, strict=True)
    ]
    if system and system.geographic and not {"x", "y"} & set(map(fold_header, records[0])):
        axes = (*axes, "x", "y")  # the spec may then name either pair
        for record in records:
            record["x"] = record["lon"]
            record["y"] = record["lat"]
    table = table_from_records(str(request.path), records, "feature", how_read)
    return FileContents(replace(table, system=system, geometry=axes, shapes=outlines))


def _locate_features(
    request: ReadRequest, features: list[Any], system: CoordinateSystem | None
) -> tuple[list[list[str]], RowShapes | None]:
    """Return each feature's x and y as text, blank if it has none, and any polygons' outlines.

    A feature of several points stands at the most central one, and a polygon at its centroid.
    """
    points = []
    polygons_by_row = {}
    for row, feature in enumerate(features):
        where = _where_feature(request, row)
        dimension, parts = _main_parts(feature, where)
        if dimension == LINE_DIMENSION:
            raise shapes.not_a_place_error(where)
        if dimension == POLYGON_DIMENSION:
            shapely = import_gis_library("shapely", where)
            polygons_by_row[row] = _make_multipolygon(shapely, parts, where)
            points.append(["", ""])  # filled in below
        else:
            points.append(_choose_point(request, parts, system, where))
    if not polygons_by_row:
        return points, None
    rows = list(polygons_by_row)
    polygons = np.array(list(polygons_by_row.values()))
    centres = shapes.polygon_centres(
        shapely, polygons, system, lambda polygon: _where_feature(request, rows[polygon])
    )
    for row, centre in zip(rows, centres.tolist(), strict=True):
        points[row] = ["" if np.isnan(coordinate) else repr(coordinate) for coordinate in centre]
    return points, shapes.simplified_outlines(shapely, polygons, np.array(rows), system)


def _choose_point(
    request: ReadRequest, positions: list[Any], system: CoordinateSystem | None, where: str
) -> list[str]:
    """Return the x and y of a feature's only or most central point, or blanks if it has none."""
    if not positions:
        return ["", ""]
    chosen = 0
    if len(positions) > 1:
        xy = _parse_positions(positions, where)
        chosen = shapes.choose_central_point(xy, system, request, str(request.path))
    match positions[chosen]:
        case [str(x), str(y), *_]:
            return [x, y]
    raise shapes.broken_coordinates_error(where)


def _make_multipolygon(shapely: Any, parts: list[Any], where: str) -> Any:
    """Return one shape from polygons that are each a list of rings: an outer one, and its holes.

    A polygon whose outer ring is empty is left out.
    """
    polygons = []
    for part in parts:
        rings = [_parse_positions(ring, where) for ring in part]
        if len(rings[0]):
            shell, *holes = (_padded_ring(ring) for ring in rings if len(ring))
            polygons.append(shapely.Polygon(shell, holes))
    return shapely.MultiPolygon(polygons)


def _padded_ring(ring: Floats) -> Floats:
    """Return a ring with its points repeated, if it has too few for shapely."""
    return ring if len(ring) >= _LEAST_RING_POINTS else np.resize(ring, (_LEAST_RING_POINTS, 2))


def _as_streets(request: ReadRequest, features: list[Any], crs: str, how_read: str) -> FileContents:
    """Return a table of the features' properties, with their lines. Other shapes are refused."""
    lines = []
    line_rows = []
    for row, feature in enumerate(features):
        where = _where_feature(request, row)
        dimension, parts = _main_parts(feature, where)
        if parts and dimension != LINE_DIMENSION:
            raise shapes.not_a_street_error(where)
        lines += [_parse_positions(part, where) for part in parts]
        line_rows += [row] * len(parts)
    records = [_read_properties(feature) for feature in features]
    return shapes.make_streets(
        request,
        table_from_records(str(request.path), records, "feature", f"{how_read}, with lines"),
        crs.strip(),
        default_system=WGS84,
        xy=np.concatenate(lines) if lines else np.empty((0, 2)),
        point_counts=np.array([len(line) for line in lines], int),
        line_rows=np.array(line_rows, int),
    )


def _where_feature(request: ReadRequest, row: int) -> str:
    return f"{request.path}, feature {row + 1}"


def _main_parts(feature: Any, where: str) -> tuple[int, list[Any]]:
    """Return a feature's highest dimension, and the coordinates of each part that has it."""
    geometry = feature.get("geometry", {}) if isinstance(feature, dict) else {}
    parts = [(dimension, part) for dimension, part in _all_parts(geometry, where, 0) if part != []]
    if not all(isinstance(part, list) for _, part in parts):
        raise shapes.broken_coordinates_error(where)
    highest = max((dimension for dimension, _ in parts), default=POINT_DIMENSION)
    return highest, [part for dimension, part in parts if dimension == highest]


def _all_parts(geometry: Any, where: str, depth: int) -> Iterator[tuple[int, Any]]:
    """Yield the dimension and coordinates of each part of a geometry, `depth` collections deep."""
    match geometry:
        case None:
            pass
        case {"type": str(kind), "coordinates": list(part)} if kind in _DIMENSIONS:
            yield _DIMENSIONS[kind], part
        case {"type": str(kind), "coordinates": list(parts)} if kind in _MULTIPART_DIMENSIONS:
            for part in parts:
                yield _MULTIPART_DIMENSIONS[kind], part
        case {"type": "GeometryCollection", "geometries": list(members)} if depth < limits.NESTING:
            for member in members:
                yield from _all_parts(member, where, depth + 1)
        case _:
            raise InputError(
                f"{where}: its geometry is not a point, a line or a polygon as GeoJSON writes "
                "them. Export the file again as GeoJSON."
            )


def _parse_positions(positions: Any, where: str) -> Floats:
    """Return a list of positions as [point, 2], without heights. Each must be finite numbers."""
    with suppress(TypeError, ValueError):
        if isinstance(positions, list) and all(isinstance(point, list) for point in positions):
            xy = np.array([(float(x), float(y)) for x, y, *_ in positions]).reshape(-1, 2)
            if np.isfinite(xy).all():
                return xy
    raise shapes.broken_coordinates_error(where)


def _crs_name(crs: Any) -> str:
    """Return the system that a `crs` member names, or "" for none.

    That member dates from before RFC 7946, but GDAL still writes it.
    """
    match crs:
        case {"properties": {"name": str(name)}} | {"properties": {"href": str(name)}} | str(name):
            return name
        case {"type": str(authority), "properties": {"code": str(code)}}:
            return f"{authority}:{code}"
    return json.dumps(crs) if crs else ""


def _read_properties(feature: Any, left_out: tuple[str, ...] = ()) -> dict[str, str]:
    """Return a feature's properties as text, with its own `id` unless a property has that name."""
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        properties = {}
    if "id" in feature and "id" not in map(fold_header, properties):
        properties["id"] = feature["id"]
    return {
        name: _value_text(value)
        for name, value in properties.items()
        if fold_header(name) not in left_out
    }


def _value_text(value: Any) -> str:
    if isinstance(value, list | dict):
        return OPAQUE_CELL
    return "" if value is None else str(value)
