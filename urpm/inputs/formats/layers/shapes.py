"""What the shapes of a layer become, in any format: a point for a place, lines for streets."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from urpm.inputs.cells.table import RowShapes, Table, first_true
from urpm.inputs.formats.declared_system import declared_system
from urpm.inputs.formats.reader import FileContents, ReadRequest
from urpm.inputs.rows.lines import Lines
from urpm.inputs.text import fold_header
from urpm.model.arrays import Floats, Ints
from urpm.model.coordinate_systems import CoordinateSystem, system_named
from urpm.model.errors import InputError, count, list_some, quote

POINTS, LINES, POLYGONS, TABLE = "points", "lines", "polygons", "table"
NO_COORDINATE = 1e38  # shapefiles write a missing number as one beyond this
_POLYGON_TYPE = 3  # shapely's numbers for its types; all the higher ones have parts
_FINEST_BEND = 1 / 3000  # of a layer's width: on a page, a smaller one is less than a pixel


def not_a_place(where: str) -> InputError:
    return InputError(
        f"{where}: its geometry is not a point or a polygon. Give places as points or polygons; "
        "lines are streets, and go under `edges`."
    )


def not_a_street(where: str) -> InputError:
    return InputError(
        f"{where}: its geometry is not a line. Keep only lines in a layer of streets; points and "
        "polygons are places, and go under `vertices` or `sites`."
    )


def not_coordinates(where: str) -> InputError:
    return InputError(
        f"{where}: its geometry has missing or broken coordinates. Repair or delete the feature."
    )


def axes_of(system: CoordinateSystem | None) -> tuple[str, ...]:
    return ("lon", "lat") if system and system.geographic else ("x", "y")


def note_replaced(
    request: ReadRequest, name: str, headers: Iterable[str], system: CoordinateSystem | None
) -> None:
    """A polygon's own coordinates may be chosen with care, such as its centre of population."""
    axes = axes_of(system)
    if replaced := [quote(own) for own in dict.fromkeys(headers) if fold_header(own) in axes]:
        request.log.note(
            f"{name}: its polygons stand at their centroids, which replace its columns "
            f"{list_some(replaced)}. To use those, rename them, and name them with `{axes[0]}:` "
            "and "
            f"`{axes[1]}:` in the spec."
        )


def central_point(
    xy: Floats, system: CoordinateSystem | None, request: ReadRequest, name: str
) -> int:
    """Which of the points of one feature stands for it: the nearest to their centroid."""
    if (xy == xy[0]).all():
        return 0
    request.log.note(
        f"{name}: a feature with several points is one place, at the most central of them. "
        "To make each point a place, split the features into single parts."
    )
    offsets = xy - xy[0]
    if system and system.plain_degrees:
        offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * np.cos(np.radians(xy[0, 1]))
    return int(np.hypot(*(offsets - offsets.mean(axis=0)).T).argmin())


def single_parts(shapely: Any, shapes: Any) -> tuple[Any, Ints]:
    """The points, lines and polygons that are not empty, and which shape each is part of."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) > _POLYGON_TYPE).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    filled = ~shapely.is_empty(parts)
    return parts[filled], owner[filled]


def polygon_points(
    shapely: Any, polygons: Any, system: CoordinateSystem | None, where: Callable[[int], str]
) -> Floats:
    """Each one's centroid, or a point inside it where the centroid falls outside."""
    xy, owner = shapely.get_coordinates(polygons, return_index=True)
    _require_coordinates(xy, owner, where)
    polygons, unwrapped = polygons.copy(), np.zeros(len(polygons), bool)
    if system and system.plain_degrees:
        west, _, east, _ = shapely.bounds(polygons).T
        unwrapped = (east - west > 180) & (west < 0)  # these cross the antimeridian
        polygons[unwrapped] = shapely.transform(polygons[unwrapped], _east_of_greenwich)
    with np.errstate(all="ignore"):  # GEOS sets the flags for shapes with no area
        for k in np.flatnonzero(~shapely.is_valid(polygons)):
            polygons[k] = _repaired(shapely, polygons[k])
        points = shapely.centroid(polygons)
        outside = ~shapely.intersects(polygons, points)
        points[outside] = shapely.point_on_surface(polygons[outside])
    found = np.array(shapely.bounds(points)[:, :2])
    found[unwrapped & (found[:, 0] > 180), 0] -= 360
    return found


def outlines(shapely: Any, polygons: Any, rows: Ints, system: CoordinateSystem | None) -> RowShapes:
    """With no more points than a map can show. Holes run against the rings around them."""
    parts, owner = single_parts(shapely, polygons)
    bounds = shapely.bounds(parts).reshape(-1, 2)
    extent = np.ptp(bounds, axis=0).max() if len(parts) else 0.0
    if system and system.plain_degrees and extent > 180:  # they may lie across the antimeridian
        extent = min(extent, np.ptp(_east_of_greenwich(bounds), axis=0).max())
    with np.errstate(all="ignore"):
        parts = shapely.orient_polygons(shapely.simplify(parts, _FINEST_BEND * extent))
    rings, part = shapely.get_rings(parts, return_index=True)
    sizes = shapely.get_num_coordinates(rings)
    return RowShapes.from_lines(shapely.get_coordinates(rings), sizes, rows[owner[part]], system)


def streets(
    request: ReadRequest,
    table: Table,
    declared: str,
    default: CoordinateSystem | None,
    *,
    xy: Floats,
    sizes: Ints,
    row: Ints,
) -> FileContents:
    """From the points of all the lines, and each line's number of points and row."""
    xy, sizes, row = xy[np.repeat(sizes > 1, sizes)], sizes[sizes > 1], row[sizes > 1]
    if not len(row):
        return FileContents(table)
    point_row = np.repeat(row, sizes)
    _require_coordinates(xy, point_row, table.where_row)
    has_ends = all(table.find_column(name) is not None for name in request.hint.names)
    is_known = "crs" in request.keys or (system_named(declared) if declared else default)
    system = declared_system(request, declared, default) if is_known else None
    if system is None:
        fault = f"{table.name}: {system_fault(request, declared)}"
        if not has_ends:
            raise InputError(f"{fault}, so its lines cannot be measured. {system_remedy(xy)}")
        request.log.note(f"{fault}, so only its columns were read. {system_remedy(xy)}")
        return FileContents(table)
    if system.plain_degrees and (k := first_true((abs(xy) > (360, 90)).any(axis=1))) is not None:
        raise InputError(
            f"{table.where_row(point_row[k])}: {xy[k, 0]:.10g}, {xy[k, 1]:.10g} is not a "
            "longitude and a "
            "latitude. Name the layer's true system with `crs:` in the spec, or exchange the "
            "coordinates if they are swapped."
        )
    if not system.geographic and _look_like_degrees(xy):
        request.log.note(
            f"{table.name}: its coordinates look like degrees, but its system is a projection. If "
            "they are longitude and latitude, set `crs: EPSG:4326` for this table in the spec."
        )
    bare = np.setdiff1d(np.arange(len(table)), row)
    if len(bare) and not has_ends:
        request.log.note(
            f"{table.where_row(bare[0])} has no line, so it is not a street "
            f"({count(len(bare), 'such feature')} in all). Draw or delete it."
        )
    return FileContents(table, lines=Lines(xy, np.append(0, np.cumsum(sizes)), row, system))


def system_fault(request: ReadRequest, declared: str) -> str:
    if declared:
        return f"its coordinate system {quote(declared)} is unknown"
    if request.path.suffix.lower() in (".shp", ".zip"):
        return "no .prj file declares its coordinate system"
    return "it declares no coordinate system"


def system_remedy(xy: Floats) -> str:
    example = "`crs: EPSG:27700`"
    if _look_like_degrees(xy):
        example = "`crs: EPSG:4326` for longitude and latitude"
    return f"Name the system for this table in the spec, such as {example}."


def _look_like_degrees(xy: Floats) -> bool:
    known = xy[~np.isnan(xy).any(axis=1)]
    return bool((abs(known) <= (180, 90)).all() and (known % 1).any())


def _require_coordinates(xy: Floats, owner: Ints, where: Callable[[int], str]) -> None:
    if (k := first_true(~(abs(xy) < NO_COORDINATE).all(axis=1))) is not None:
        raise not_coordinates(where(int(owner[k])))


def _east_of_greenwich(xy: Floats) -> Floats:
    return np.column_stack([np.where(xy[:, 0] < 0, xy[:, 0] + 360, xy[:, 0]), xy[:, 1]])


def _repaired(shapely: Any, polygon: Any) -> Any:
    """Parts are repaired one by one, since where two overlap, `make_valid` would cut a hole."""
    parts, _ = single_parts(shapely, shapely.make_valid(single_parts(shapely, polygon)[0]))
    dimensions = shapely.get_dimensions(parts)
    return shapely.union_all(parts[dimensions == dimensions.max(initial=0)])
