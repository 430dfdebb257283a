"""GeoJSON points, as a table of their properties and coordinates."""

import json
import re
from typing import Any

from urpm.inputs import limits
from urpm.inputs.formats.decoding import read_text
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.tables.table import records_table
from urpm.inputs.text import fold
from urpm.model.errors import InputError, quote

_IN_DEGREES = re.compile(r"CRS84|\b(4326|4258|4269|4283|4979)\b")  # WGS 84, ETRS89, NAD83, GDA94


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
    crs = json.dumps(root.get("crs") or "CRS84")
    axes = ("lon", "lat") if _IN_DEGREES.search(crs) else ("x", "y")
    records = [_record(f"{path}, feature {k}", own, axes) for k, own in enumerate(features, 1)]
    how = f"GeoJSON in {encoding}, with points as {' and '.join(axes)}"
    return FileContents(records_table(str(path), records, "feature", how))


def _record(where: str, feature: Any, axes: tuple[str, str]) -> dict[str, str]:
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
