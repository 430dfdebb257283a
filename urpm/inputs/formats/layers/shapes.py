"""What the shapes of a GIS layer become, in any format: a point for a place, lines for streets.

`xy` is always an array [point, 2]. A `system` of None means plain x and y. The optional shapely
library is passed in by the caller, which imports it only for a file that needs it.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from urpm.inputs.cells.tables.table import RowShapes, Table, first_true
from urpm.inputs.formats.reader import (
    FileContents,
    ReadRequest,
    axis_headers,
    choose_coordinate_system,
)
from urpm.inputs.rows.links.lines import Lines
from urpm.inputs.text import fold_header
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import CoordinateSystem, system_named
from urpm.model.errors import InputError, count, list_some, quote

# These are the kinds of layers.
POINTS = "points"
LINES = "lines"
POLYGONS = "polygons"
TABLE = "table"  # a layer without shapes

POINT_DIMENSION = 0
LINE_DIMENSION = 1
POLYGON_DIMENSION = 2

_NO_COORDINATE = 1e38  # shapefiles write a missing number as one beyond this
_POLYGON_TYPE_ID = 3  # among shapely's types, all those with higher numbers have parts
_FINEST_BEND = 1 / 3000  # of a layer's width: on a page, a smaller one is less than a pixel


def not_a_place_error(where: str) -> InputError:
    return InputError(
        f"{where}: its geometry is not a point or a polygon. Give places as points or polygons; "
        "lines are streets, and go under `edges`."
    )


def not_a_street_error(where: str) -> InputError:
    return InputError(
        f"{where}: its geometry is not a line. Keep only lines in a layer of streets; points and "
        "polygons are places, and go under `vertices` or `sites`."
    )


def broken_coordinates_error(where: str) -> InputError:
    return InputError(
        f"{where}: its geometry has missing or broken coordinates. Repair or delete the feature."
    )


def has_coordinates(xy: Floats) -> Flags:
    """Return which points have two true numbers, and not NaN or a shapefile's mark for none."""
    return np.asarray((abs(xy) < _NO_COORDINATE).all(axis=1))


def split_into_parts(shapely: Any, shapes: Any) -> tuple[Any, Ints]:
    """Return the single points, lines and polygons that are not empty, and the shape of each."""
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) > _POLYGON_TYPE_ID).any():  # collections may be nested
        parts, parent = shapely.get_parts(parts, return_index=True)
        shape_of_part = shape_of_part[parent]
    is_filled = ~shapely.is_empty(parts)
    return parts[is_filled], shape_of_part[is_filled]


def choose_central_point(
    xy: Floats, system: CoordinateSystem | None, request: ReadRequest, table_name: str
) -> int:
    """Return which of one feature's points is nearest to their centroid, and so stands for it.

    The user gets a note, unless the points all coincide.
    """
    if (xy == xy[0]).all():
        return 0
    request.log.note(
        f"{table_name}: a feature with several points is one place, at the most central of them. "
        "To make each point a place, split the features into single parts."
    )
    offsets = xy - xy[0]
    if system and system.plain_degrees:
        degrees_east = (offsets[:, 0] + 180) % 360 - 180  # the short way round
        offsets[:, 0] = degrees_east * np.cos(np.radians(xy[0, 1]))  # to the scale of latitude
    from_centroid = offsets - offsets.mean(axis=0)
    return int(np.hypot(*from_centroid.T).argmin())


def polygon_centres(
    shapely: Any, polygons: Any, system: CoordinateSystem | None, where: Callable[[int], str]
) -> Floats:
    """Return each polygon's centroid, or a point inside it where the centroid falls outside.

    `where` names a polygon for a message, given its position.
    """
    xy, polygon_of_point = shapely.get_coordinates(polygons, return_index=True)
    _require_coordinates(xy, polygon_of_point, where)
    polygons = polygons.copy()
    crosses_antimeridian = np.zeros(len(polygons), bool)
    if system and system.plain_degrees:
        west, _, east, _ = shapely.bounds(polygons).T
        crosses_antimeridian = (east - west > 180) & (west < 0)
        polygons[crosses_antimeridian] = shapely.transform(
            polygons[crosses_antimeridian], _with_positive_longitudes
        )
    with np.errstate(all="ignore"):  # GEOS sets the flags for shapes with no area
        for invalid in np.flatnonzero(~shapely.is_valid(polygons)):
            polygons[invalid] = _repair_polygon(shapely, polygons[invalid])
        points = shapely.centroid(polygons)
        is_outside = ~shapely.intersects(polygons, points)
        points[is_outside] = shapely.point_on_surface(polygons[is_outside])
    centres = np.array(shapely.bounds(points)[:, :2])  # bounds give an empty point NaN
    centres[crosses_antimeridian & (centres[:, 0] > 180), 0] -= 360
    return centres


def note_replaced_coordinates(
    request: ReadRequest, table_name: str, headers: Iterable[str], system: CoordinateSystem | None
) -> None:
    """Tell the user if a polygon layer has columns of coordinates, which its centroids replace.

    Those may have been chosen with care, such as each area's centre of population.
    """
    axes = axis_headers(system)
    replaced = [quote(header) for header in dict.fromkeys(headers) if fold_header(header) in axes]
    if replaced:
        request.log.note(
            f"{table_name}: its polygons stand at their centroids, which replace its columns "
            f"{list_some(replaced)}. To use those, rename them, and name them with `{axes[0]}:` "
            f"and `{axes[1]}:` in the spec."
        )


def simplified_outlines(
    shapely: Any, polygons: Any, polygon_rows: Ints, system: CoordinateSystem | None
) -> RowShapes:
    """Return the polygons' rings, with no more points than a map can show.

    `polygon_rows` gives each polygon's row of the table. Holes run against the rings around them.
    """
    parts, polygon_of_part = split_into_parts(shapely, polygons)
    corners = shapely.bounds(parts).reshape(-1, 2)
    extent = np.ptp(corners, axis=0).max() if len(parts) else 0.0
    if system and system.plain_degrees and extent > 180:  # they may lie across the antimeridian
        extent = min(extent, np.ptp(_with_positive_longitudes(corners), axis=0).max())
    with np.errstate(all="ignore"):
        parts = shapely.orient_polygons(shapely.simplify(parts, _FINEST_BEND * extent))
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    point_counts = shapely.get_num_coordinates(rings)
    ring_rows = polygon_rows[polygon_of_part[part_of_ring]]
    return RowShapes.from_lines(shapely.get_coordinates(rings), point_counts, ring_rows, system)


def make_streets(
    request: ReadRequest,
    table: Table,
    declared_system: str,
    *,
    default_system: CoordinateSystem | None,
    xy: Floats,
    point_counts: Ints,
    line_rows: Ints,
) -> FileContents:
    """Return a table together with its rows' lines, once their coordinates are checked.

    `xy` has the points of all the lines in order. `point_counts` and `line_rows` give each line's
    number of points and its row. Lines cannot be measured without a coordinate system. The table
    then comes back alone if its columns name each row's two ends, and is refused otherwise.
    """
    has_length = point_counts > 1
    xy = xy[np.repeat(has_length, point_counts)]
    point_counts = point_counts[has_length]
    line_rows = line_rows[has_length]
    if not len(line_rows):
        return FileContents(table)
    point_rows = np.repeat(line_rows, point_counts)
    _require_coordinates(xy, point_rows, table.where_row)
    end_headers = request.hint.names  # the columns that the spec expects for `from` and `to`
    has_end_columns = all(table.find_column(header) is not None for header in end_headers)
    system = _system_of_streets(request, declared_system, default_system)
    if system is None:
        fault = f"{table.name}: {explain_missing_system(request, declared_system)}"
        if not has_end_columns:
            raise InputError(f"{fault}, so its lines cannot be measured. {advise_on_system(xy)}")
        request.log.note(f"{fault}, so only its columns were read. {advise_on_system(xy)}")
        return FileContents(table)
    _check_points_fit_system(request, table, xy, point_rows, system)
    rows_without_line = np.setdiff1d(np.arange(len(table)), line_rows)
    if len(rows_without_line) and not has_end_columns:
        request.log.note(
            f"{table.where_row(rows_without_line[0])} has no line, so it is not a street "
            f"({count(len(rows_without_line), 'such feature')} in all). Draw or delete it."
        )
    line_starts = np.append(0, np.cumsum(point_counts))
    return FileContents(table, lines=Lines(xy, line_starts, line_rows, system))


def _system_of_streets(
    request: ReadRequest, declared: str, default: CoordinateSystem | None
) -> CoordinateSystem | None:
    """Return the lines' system, or None. The caller writes the note on an unknown one."""
    if "crs" not in request.keys and declared and not system_named(declared):
        return None
    return choose_coordinate_system(request, declared, default)


def _check_points_fit_system(
    request: ReadRequest, table: Table, xy: Floats, point_rows: Ints, system: CoordinateSystem
) -> None:
    """Refuse degrees that are out of range, and note projected points that look like degrees."""
    if system.plain_degrees:
        point = first_true((abs(xy) > (360, 90)).any(axis=1))
        if point is not None:
            x, y = xy[point]
            raise InputError(
                f"{table.where_row(point_rows[point])}: {x:.10g}, {y:.10g} is not a longitude and "
                "a latitude. Name the layer's true system with `crs:` in the spec, or exchange the "
                "coordinates if they are swapped."
            )
    if not system.geographic and _look_like_degrees(xy):
        request.log.note(
            f"{table.name}: its coordinates look like degrees, but its system is a projection. If "
            "they are longitude and latitude, set `crs: EPSG:4326` for this table in the spec."
        )


def explain_missing_system(request: ReadRequest, declared: str) -> str:
    """Return a clause that says why a layer has no coordinate system, given what it declares."""
    if declared:
        return f"its coordinate system {quote(declared)} is unknown"
    if request.path.suffix.lower() in (".shp", ".zip"):
        return "no .prj file declares its coordinate system"
    return "it declares no coordinate system"


def advise_on_system(xy: Floats) -> str:
    """Return a sentence that asks for a `crs`, with an example that suits these points."""
    example = "`crs: EPSG:27700`"
    if _look_like_degrees(xy):
        example = "`crs: EPSG:4326` for longitude and latitude"
    return f"Name the system for this table in the spec, such as {example}."


def _look_like_degrees(xy: Floats) -> bool:
    """Return whether all the points are within the range of degrees, and not all whole numbers."""
    located = xy[~np.isnan(xy).any(axis=1)]
    return bool((abs(located) <= (180, 90)).all() and (located % 1).any())


def _require_coordinates(xy: Floats, shape_of_point: Ints, where: Callable[[int], str]) -> None:
    point = first_true(~has_coordinates(xy))
    if point is not None:
        raise broken_coordinates_error(where(int(shape_of_point[point])))


def _with_positive_longitudes(xy: Floats) -> Floats:
    """Return the points with longitudes from 0 to 360, which have no jump at the antimeridian."""
    longitudes, latitudes = xy.T
    return np.column_stack([np.where(longitudes < 0, longitudes + 360, longitudes), latitudes])


def _repair_polygon(shapely: Any, polygon: Any) -> Any:
    """Return a valid shape that covers an invalid polygon.

    Its parts are repaired one by one, since where two overlap, `make_valid` would cut a hole.
    """
    broken_parts, _ = split_into_parts(shapely, polygon)
    parts, _ = split_into_parts(shapely, shapely.make_valid(broken_parts))
    dimensions = shapely.get_dimensions(parts)
    return shapely.union_all(parts[dimensions == dimensions.max(initial=0)])
