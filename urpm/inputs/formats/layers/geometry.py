"""Join a layer's table to its shapely shapes, which make its rows places or streets.

The layer may come from a file that GDAL read, or from a GeoDataFrame. A *feature* is one of its
rows, and a *part* is a single point, line or polygon of a feature's shape.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.cells.tables.table import TEXT, Table, Texts, first_true
from urpm.inputs.cells.tables.typed_columns import NumberColumn, TypedGrid
from urpm.inputs.formats.layers import shapes
from urpm.inputs.formats.reader import (
    FileContents,
    ReadRequest,
    axis_headers,
    choose_coordinate_system,
)
from urpm.inputs.text import fold_header
from urpm.model.arrays import Floats, Ints
from urpm.model.coordinate_systems import CoordinateSystem


class _Parts(NamedTuple):
    """The single points, lines and polygons of a layer's features, in the order of the features."""

    shapes: Any  # an array of shapely's geometries
    row: Ints  # the feature of each
    dimension: Ints  # 0 for a point, 1 for a line and 2 for a polygon


def with_geometry(
    shapely: Any, request: ReadRequest, table: Table, feature_shapes: Any, declared_system: str
) -> FileContents:
    """Return the table's rows as streets under `edges`, and else as places with coordinates.

    `feature_shapes` has a flat shape, or None, for each row. `declared_system` is the text of the
    layer's coordinate system, and is empty if it declares none.
    """
    parts = _main_parts(shapely, feature_shapes)
    if not len(parts.shapes):
        return FileContents(table)
    if request.section == "edges":
        return _as_streets(shapely, request, table, parts, declared_system)
    return FileContents(_as_places(shapely, request, table, parts, declared_system))


def _main_parts(shapely: Any, feature_shapes: Any) -> _Parts:
    """Return the parts of each feature's highest dimension. Clipping leaves the rest as crumbs."""
    parts, row = shapes.split_into_parts(shapely, feature_shapes)
    dimension = shapely.get_dimensions(parts)
    highest_dimension = np.zeros(len(feature_shapes), int)
    np.maximum.at(highest_dimension, row, dimension)
    is_main = dimension == highest_dimension[row]
    return _Parts(parts[is_main], row[is_main], dimension[is_main])


def _as_streets(
    shapely: Any, request: ReadRequest, table: Table, parts: _Parts, declared_system: str
) -> FileContents:
    """Return the table with its lines, or refuse it if a feature is a point or a polygon."""
    non_line = first_true(parts.dimension != shapes.LINE_DIMENSION)
    if non_line is not None:
        raise shapes.not_a_street_error(table.where_row(parts.row[non_line]))
    return shapes.make_streets(
        request,
        replace(table, how_read=f"{table.how_read}, with lines"),
        declared_system,
        default_system=None,
        xy=shapely.get_coordinates(parts.shapes),
        point_counts=shapely.get_num_coordinates(parts.shapes).astype(int),
        line_rows=parts.row,
    )


def _as_places(
    shapely: Any, request: ReadRequest, table: Table, parts: _Parts, declared_system: str
) -> Table:
    """Return the table with one point for each feature, or refuse it if a feature is a line.

    A feature of several points stands at the most central one, and a polygon at its centroid.
    """
    line = first_true(parts.dimension == shapes.LINE_DIMENSION)
    if line is not None:
        raise shapes.not_a_place_error(table.where_row(parts.row[line]))
    system = choose_coordinate_system(request, declared_system, default=None)
    xy = np.full((len(table), 2), np.nan)

    is_point = parts.dimension == shapes.POINT_DIMENSION
    points = shapely.get_coordinates(parts.shapes[is_point])
    point_rows = parts.row[is_point]
    xy[point_rows] = points
    for row in np.flatnonzero(np.bincount(point_rows) > 1):
        first, end = np.searchsorted(point_rows, (row, row + 1))
        row_points = points[first:end]
        xy[row] = row_points[shapes.choose_central_point(row_points, system, request, table.name)]

    polygon_rows, polygon_of_part = np.unique(parts.row[~is_point], return_inverse=True)
    if len(polygon_rows):
        polygons = shapely.multipolygons(parts.shapes[~is_point], indices=polygon_of_part)
        xy[polygon_rows] = shapes.polygon_centres(
            shapely, polygons, system, lambda polygon: table.where_row(polygon_rows[polygon])
        )
        shapes.note_replaced_coordinates(request, table.name, table.headers, system)
        outlines = shapes.simplified_outlines(shapely, polygons, polygon_rows, system)
        table = replace(table, shapes=outlines)

    xy[~shapes.has_coordinates(xy)] = np.nan
    if system is None and not declared_system:
        request.log.note(
            f"{table.name}: {shapes.explain_missing_system(request, '')}, so its places were read "
            f"as plain x and y. {shapes.advise_on_system(xy)}"
        )
    return _with_coordinates(table, xy, system, "centroids" if len(polygon_rows) else "points")


def _with_coordinates(
    table: Table, xy: Floats, system: CoordinateSystem | None, points_name: str
) -> Table:
    """Return the table with columns for `xy`, which replace any stale ones of the same names."""
    axes = axis_headers(system)
    how_read = f"{table.how_read}, with {points_name} as {' and '.join(axes)}"
    attribute_columns = [
        column for column, header in enumerate(table.headers) if fold_header(header) not in axes
    ]
    headers = [table.headers[column] for column in attribute_columns]
    if system and system.geographic and not {"x", "y"} & set(map(fold_header, headers)):
        axes = (*axes, "x", "y")  # the spec may then name either pair
        xy = np.tile(xy, 2)
    return replace(
        table,
        headers=[*headers, *axes],
        cells=_with_number_columns(table.cells, attribute_columns, xy),
        column_numbers=(),
        how_read=how_read,
        system=system,
        geometry=axes,
    )


def _with_number_columns(
    cells: Texts | TypedGrid, kept_columns: list[int], numbers: Floats
) -> Texts | TypedGrid:
    """Return some columns of the cells, and then those of `numbers`, which is NaN where blank."""
    if isinstance(cells, TypedGrid):
        kept = [cells.columns[column] for column in kept_columns]
        return TypedGrid([*kept, *map(NumberColumn, numbers.T)])
    texts = numbers.astype(TEXT)
    texts[np.isnan(numbers)] = ""
    return np.concatenate([cells[:, kept_columns], texts], axis=1)
