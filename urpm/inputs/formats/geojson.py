"""GeoJSON points, as a table of their properties and coordinates."""

import json
from dataclasses import replace
from typing import Any

from urpm.inputs import limits
from urpm.inputs.formats.declared_system import declared_system
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.tables.systems import WGS84
from urpm.inputs.tables.table import records_table
from urpm.inputs.text import fold
from urpm.model.errors import InputError, quote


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
        raise InputError(f"{path}: it has no features. Give a GeoJSON FeatureCollection of points.")
    system = declared_system(request, _crs_name(root.get("crs")), WGS84)
    axes: tuple[str, ...] = ("lon", "lat") if system and system.geographic else ("x", "y")
    how = f"GeoJSON in {encoding}, with points as {' and '.join(axes)}"
    records = [_record(f"{path}, feature {k}", own, axes) for k, own in enumerate(features, 1)]
    if system and system.geographic and not {"x", "y"} & set(map(fold, records[0])):
        records = [own | {"x": own["lon"], "y": own["lat"]} for own in records]  # either will do
        axes = (*axes, "x", "y")
    table = records_table(str(path), records, "feature", how)
    return FileContents(replace(table, system=system, geometry=axes))


def _crs_name(crs: Any) -> str:
    """The `crs` member of GeoJSON from before RFC 7946, which GDAL still writes."""
    match crs:
        case {"properties": {"name": str(name)}} | {"properties": {"href": str(name)}} | str(name):
            return name
        case {"type": str(authority), "properties": {"code": str(code)}}:
            return f"{authority}:{code}"
    return json.dumps(crs) if crs else ""


def _record(where: str, feature: Any, axes: tuple[str, ...]) -> dict[str, str]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [str(x), str(y), *_]}}:
            pass
        case {"geometry": {"type": "MultiPoint", "coordinates": [[str(x), str(y), *_]]}}:
            pass
        case {"geometry": None}:
            x = y = ""
        case _:
            raise InputError(
                f"{where}: its geometry is not a point. Give points, such as centroids."
            )
    properties = feature.get("properties")
    given = properties if isinstance(properties, dict) else {}
    if "id" in feature and "id" not in map(fold, given):
        given["id"] = feature["id"]
    record = {name: _text(value) for name, value in given.items() if fold(name) not in axes}
    return record | dict(zip(axes, (x, y), strict=True))


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[...]"
    return "" if value is None else str(value)
