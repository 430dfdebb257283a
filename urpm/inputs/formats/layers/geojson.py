"""GeoJSON: places or streets, as a table of their properties. Only polygons need the extra."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.table import RowShapes, table_from_records
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.declared_system import declared_system
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.layers import shapes
from urpm.inputs.formats.layers.pages import page_marks
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.text import fold_header
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, CoordinateSystem
from urpm.model.errors import InputError, quote

_DIMENSIONS = {"Point": 0, "LineString": 1, "Polygon": 2}
_POINT, _LINE, _POLYGON = _DIMENSIONS.values()
_RING_POINTS = 4  # the fewest that a ring has, with the first repeated at its end


def read(request: ReadRequest) -> FileContents:
    path = request.path
    text, encoding = read_text(path, request.log, request.keys.get("encoding"))

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            names = [name for name, _ in pairs]
            twice = next(name for name in found if names.count(name) > 1)
            raise InputError(f"{path}: the key {quote(twice)} is repeated in one object. Keep one.")
        return found

    try:  # numbers stay text, so that ids keep their digits
        root = json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=distinct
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
    root = root if isinstance(root, dict) else {}
    features = root.get("features", [root] if "geometry" in root else None)
    if not isinstance(features, list) or not features:
        raise InputError(f"{path}: it has no features. Give a GeoJSON FeatureCollection.")
    read_section = _streets if request.section == "edges" else _places
    contents = read_section(request, features, _crs_name(root.get("crs")), f"GeoJSON in {encoding}")
    if "features" not in root:  # a lone feature's properties are its own, and no server's marks
        return contents
    return contents._replace(table=replace(contents.table, page_marks=page_marks(root)))


def _places(request: ReadRequest, features: list[Any], crs: str, how: str) -> FileContents:
    system = declared_system(request, crs, WGS84)
    axes = shapes.axes_of(system)
    points, outlines = _points(request, features, system)
    if outlines:
        shapes.note_replaced(request, str(request.path), _record(features[0], ()), system)
    how += f", with {'centroids' if outlines else 'points'} as {' and '.join(axes)}"
    records = [
        _record(feature, axes) | dict(zip(axes, point, strict=True))
        for feature, point in zip(features, points, strict=True)
    ]
    if system and system.geographic and not {"x", "y"} & set(map(fold_header, records[0])):
        records = [own | {"x": own["lon"], "y": own["lat"]} for own in records]  # either will do
        axes = (*axes, "x", "y")
    table = table_from_records(str(request.path), records, "feature", how)
    return FileContents(replace(table, system=system, geometry=axes, shapes=outlines))


def _points(
    request: ReadRequest, features: list[Any], system: CoordinateSystem | None
) -> tuple[list[list[str]], RowShapes | None]:
    """Where each feature stands, and the outlines of any polygons."""
    points, polygons = [], {}
    for row, feature in enumerate(features):
        where = _where(request, row)
        dimension, parts = _main_parts(feature, where)
        if dimension == _LINE:
            raise shapes.not_a_place(where)
        if dimension == _POLYGON:
            polygons[row] = _polygon(import_gis_library("shapely", where), parts, where)
        elif len(parts) > 1:
            name = str(request.path)
            parts = [parts[shapes.central_point(_xy(parts, where), system, request, name)]]
        match parts if dimension == _POINT else []:
            case []:
                points.append(["", ""])
            case [[str(x), str(y), *_]]:
                points.append([x, y])
            case _:
                raise shapes.not_coordinates(where)
    if rows := list(polygons):
        shapely, areas = (
            import_gis_library("shapely", request.path),
            np.array(list(polygons.values())),
        )
        xy = shapes.polygon_points(shapely, areas, system, lambda k: _where(request, rows[k]))
        for row, point in zip(rows, xy.tolist(), strict=True):
            points[row] = ["" if np.isnan(own) else repr(own) for own in point]
        return points, shapes.outlines(shapely, areas, np.array(rows), system)
    return points, None


def _polygon(shapely: Any, parts: list[Any], where: str) -> Any:
    polygons = []
    for part in parts:
        rings = [_xy(ring, where) for ring in part]
        if len(rings[0]):
            shell, *holes = (
                own if len(own) >= _RING_POINTS else np.resize(own, (_RING_POINTS, 2))
                for own in rings
                if len(own)
            )
            polygons.append(shapely.Polygon(shell, holes))
    return shapely.MultiPolygon(polygons)


def _streets(request: ReadRequest, features: list[Any], crs: str, how: str) -> FileContents:
    lines, rows = [np.empty((0, 2))], []
    for row, feature in enumerate(features):
        where = _where(request, row)
        dimension, parts = _main_parts(feature, where)
        if parts and dimension != _LINE:
            raise shapes.not_a_street(where)
        lines += [_xy(part, where) for part in parts]
        rows += [row] * len(parts)
    records = [_record(feature, ()) for feature in features]
    table = table_from_records(str(request.path), records, "feature", f"{how}, with lines")
    xy, sizes = np.concatenate(lines), np.array([len(own) for own in lines[1:]], int)
    return shapes.streets(
        request, table, crs.strip(), WGS84, xy=xy, sizes=sizes, row=np.array(rows, int)
    )


def _where(request: ReadRequest, row: int) -> str:
    return f"{request.path}, feature {row + 1}"


def _main_parts(feature: Any, where: str) -> tuple[int, list[Any]]:
    """Its highest dimension, and the coordinates of each part that has it."""
    geometry = feature.get("geometry", {}) if isinstance(feature, dict) else {}
    parts = [(dimension, own) for dimension, own in _parts(geometry, where, 0) if own != []]
    if not all(isinstance(own, list) for _, own in parts):
        raise shapes.not_coordinates(where)
    highest = max((dimension for dimension, _ in parts), default=_POINT)
    return highest, [own for dimension, own in parts if dimension == highest]


def _parts(geometry: Any, where: str, depth: int) -> Iterator[tuple[int, Any]]:
    match geometry:
        case None:
            pass
        case {"type": str(kind), "coordinates": list(own)} if kind in _DIMENSIONS:
            yield _DIMENSIONS[kind], own
        case {"type": "MultiPoint" | "MultiLineString" | "MultiPolygon", "coordinates": list(own)}:
            yield from ((_DIMENSIONS[geometry["type"].removeprefix("Multi")], part) for part in own)
        case {"type": "GeometryCollection", "geometries": list(members)} if depth < limits.NESTING:
            for member in members:
                yield from _parts(member, where, depth + 1)
        case _:
            raise InputError(
                f"{where}: its geometry is not a point, a line or a polygon as GeoJSON writes "
                "them. Export the file again as GeoJSON."
            )


def _xy(positions: Any, where: str) -> Floats:
    with suppress(TypeError, ValueError):
        if isinstance(positions, list) and all(isinstance(own, list) for own in positions):
            xy = np.array([(float(x), float(y)) for x, y, *_ in positions]).reshape(-1, 2)
            if np.isfinite(xy).all():
                return xy
    raise shapes.not_coordinates(where)


def _crs_name(crs: Any) -> str:
    """The `crs` member of GeoJSON from before RFC 7946, which GDAL still writes."""
    match crs:
        case {"properties": {"name": str(name)}} | {"properties": {"href": str(name)}} | str(name):
            return name
        case {"type": str(authority), "properties": {"code": str(code)}}:
            return f"{authority}:{code}"
    return json.dumps(crs) if crs else ""


def _record(feature: Any, replaced: tuple[str, ...]) -> dict[str, str]:
    properties = feature.get("properties")
    given = properties if isinstance(properties, dict) else {}
    if "id" in feature and "id" not in map(fold_header, given):
        given["id"] = feature["id"]
    return {
        name: _text(value) for name, value in given.items() if fold_header(name) not in replaced
    }


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[...]"
    return "" if value is None else str(value)
