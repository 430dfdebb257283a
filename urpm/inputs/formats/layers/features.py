"""The reading of one GIS layer through GDAL: its attributes as a table of text, and its shapes.

GDAL, which is called through pyogrio, makes values fit their column's type and passes over what it
cannot parse. This module undoes or detects that, so that the table says what the file holds. A
*feature* is a row of a layer, and WKB is the binary form in which its shape comes.
"""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.cells.tables.table import CELL_BYTES, TEXT, Table, Texts
from urpm.inputs.cells.tables.typed_columns import EXACT_INTEGER_LIMIT
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.layers import dbf_encoding, geopackage, shapefile
from urpm.inputs.formats.layers.files import LayerFiles, damaged_error, extension_of
from urpm.inputs.formats.reader import OPAQUE_CELL, ReadRequest
from urpm.inputs.text import fold_header
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory

_GDAL_DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".fgb": "FlatGeobuf"}
_FORMAT_NAMES = {".gpkg": "GeoPackage", ".shp": "Shapefile", ".fgb": "FlatGeobuf"}
_MEMORY_PER_SHAPE_BYTE = 5  # as WKB, as shapely's shapes and their parts, and as coordinates
_UNDEFINED_SYSTEM = re.compile(r'\w+\["(GCS_)?Undefined[ _]', re.I)  # a GeoPackage's 0 and -1
_HALF_PARSED_WARNING = re.compile(
    r"Value '(?P<text>.*)' of field \w*\.(?P<header>.*) parsed incompletely"
)
_AUTOMATIC_ID_HEADERS = ("fid", "ogc_fid", "objectid")  # as QGIS, ogr2ogr and ArcGIS name them


@dataclass(frozen=True)
class Layer:
    """A layer that a file holds, before it is read."""

    name: str  # as the spec's `layer` key gives it
    kind: str  # "points", "lines", "polygons" or "table"
    dataset: str  # the name of its .gpkg, .shp or .fgb among the `LayerFiles`
    geopackage_table: str | None = None  # None in the other formats, which hold one layer each
    copy: Path | None = None  # the copy that GDAL reads. A shapefile gets one only once chosen


class Features(NamedTuple):
    """The contents of a layer."""

    table: Table
    wkb: Any  # each row's shape, without heights or curves; None if the shapes were not read
    declared_system: str  # the text of the coordinate system; empty if the file declares none
    half_parsed_cells: dict[str, str]
    """By header, a cell such as "12 kg" of which GDAL took only the start for a number."""


def read_features(
    files: LayerFiles, layer: Layer, request: ReadRequest, table_name: str, *, with_shapes: bool
) -> Features:
    """Return a layer's attributes and, if asked, its shapes. Refuse it if any were lost."""
    pyogrio = import_gis_library("pyogrio", files.path)
    extension = extension_of(layer.dataset)
    is_shapefile = extension == ".shp"
    copy = layer.copy or shapefile.make_checked_copy(files, layer.dataset)
    encoding = request.keys.get("encoding")
    if encoding is not None:
        dbf_encoding.require_known_encoding(table_name, encoding)
    options = {"layer": layer.geopackage_table, "encoding": encoding}
    if is_shapefile:  # without ADJUST_TYPE, a wide column of integers comes as floats
        options = {"encoding": dbf_encoding.RAW_ENCODING, "ADJUST_TYPE": "YES"}
    layer_info = pyogrio.read_info(copy, force_feature_count=True, **options)
    if layer_info["driver"] != _GDAL_DRIVERS[extension]:
        raise damaged_error(table_name, f"it is not laid out as a {_FORMAT_NAMES[extension]}")
    _require_memory_for_layer(copy, layer, layer_info, table_name, with_shapes=with_shapes)

    read_layer = partial(pyogrio.raw.read, copy, datetime_as_string=True, **options)
    with warnings.catch_warnings(record=True, action="always") as gdal_warnings:
        metadata, feature_ids, wkb, arrays = read_layer(
            read_geometry=with_shapes, force_2d=True, return_fids=True
        )
    stated_count = layer_info["features"]
    if len(feature_ids) < stated_count and not is_shapefile:  # a shapefile counts deleted rows too
        reason = f"only {len(feature_ids):,} of its {stated_count:,} features can be read"
        raise damaged_error(table_name, reason)
    if wkb is not None:
        _require_all_shapes(copy, layer, table_name, layer_info["geometry_name"], feature_ids, wkb)
    half_parsed = _find_half_parsed_cells(gdal_warnings)

    headers = metadata["fields"].tolist()
    columns = [
        _exact_texts(copy, layer, read_layer, header, str(field_type), values)
        for header, field_type, values in zip(headers, metadata["dtypes"], arrays, strict=True)
    ]
    declared_system = metadata["crs"] or ""
    if is_shapefile:
        decoded = _decode_shapefile_text(files, layer, copy, request, table_name, headers, columns)
        headers = [decoded.get(header, header) for header in headers]
        half_parsed = {decoded.get(header, header): text for header, text in half_parsed.items()}
        declared_system = declared_system or shapefile.read_side_text(files, layer.dataset, ".prj")
    if _UNDEFINED_SYSTEM.match(declared_system):
        declared_system = ""
    id_header = layer_info["fid_column"] or "fid"
    is_matrix = request.hint.is_for_matrix
    table = _make_table(table_name, headers, columns, id_header, feature_ids, is_matrix=is_matrix)
    table = replace(table, how_read=_FORMAT_NAMES[extension])
    return Features(table, wkb, declared_system, half_parsed)


def with_half_parsed_columns_refused(table: Table, half_parsed_cells: dict[str, str]) -> Table:
    """Return the table, set to raise an error once a column with a half-parsed cell is used."""
    faulty_headers = {
        column: header for column, header in enumerate(table.headers) if header in half_parsed_cells
    }

    def refuse_faulty(key: str, used_columns: Sequence[int]) -> None:
        for column in used_columns:
            header = faulty_headers.get(column)
            if header:
                raise InputError(
                    f"{table.name}: {quote(half_parsed_cells[header])} does not fit the column "
                    f"{quote(header)}, which is for numbers. Correct it, or make it a column of "
                    "text."
                )

    return replace(table, on_use=refuse_faulty)


def _require_memory_for_layer(
    copy: Path, layer: Layer, layer_info: dict[str, Any], table_name: str, *, with_shapes: bool
) -> None:
    """Refuse a layer whose cells, and whose shapes if they are to be read, would not fit."""
    column_count = len(layer_info["fields"]) + 1  # with the feature id
    needed_bytes = CELL_BYTES * layer_info["features"] * column_count
    if with_shapes:
        if layer.geopackage_table:
            column = layer_info["geometry_name"]
            shape_bytes = geopackage.count_shape_bytes(copy, layer.geopackage_table, column)
        else:
            shape_bytes = copy.stat().st_size
        needed_bytes += _MEMORY_PER_SHAPE_BYTE * shape_bytes
    remedy = "Export only the area and columns that matter."
    require_memory(needed_bytes, f"{table_name}: reading it", remedy)


def _require_all_shapes(
    copy: Path, layer: Layer, table_name: str, geometry_column: str, feature_ids: Ints, wkb: Any
) -> None:
    """Refuse a layer with a stored shape that GDAL could not parse, and so silently left out."""
    is_shapeless = np.array([shape is None for shape in wkb.tolist()], bool)
    shapeless_ids = feature_ids[is_shapeless]
    if not len(shapeless_ids):
        return
    if layer.geopackage_table:
        stored_count = geopackage.count_stored_shapes(copy, layer.geopackage_table, geometry_column)
        lost_count = stored_count - (len(feature_ids) - len(shapeless_ids))
        if lost_count > 0:
            raise damaged_error(table_name, f"{lost_count:,} of its shapes cannot be read")
    elif copy.suffix == ".shp":
        lost_id = shapefile.find_lost_shape(copy, shapeless_ids)
        if lost_id is not None:
            raise damaged_error(table_name, f"the shape of feature {lost_id} cannot be read")


def _find_half_parsed_cells(gdal_warnings: list[warnings.WarningMessage]) -> dict[str, str]:
    """Return, by header, a cell of which GDAL warned that only its start was a number."""
    matches = (_HALF_PARSED_WARNING.match(str(warning.message)) for warning in gdal_warnings)
    return {match["header"]: match["text"] for match in matches if match}


def _exact_texts(
    copy: Path,
    layer: Layer,
    read_layer: Callable[..., Any],
    header: str,
    field_type: str,
    values: Any,
) -> Texts:
    """Return a column as text, with the cells that GDAL changed put back as the file has them."""
    texts = _column_texts(values, field_type)
    came_as_floats = field_type == "int64" and values.dtype.kind == "f"  # as it has nulls
    if came_as_floats and (abs(values) >= EXACT_INTEGER_LIMIT).any():
        is_not_null = f"{geopackage.sql_name(header)} IS NOT NULL"
        *_, (integers,) = read_layer(read_geometry=False, columns=[header], where=is_not_null)
        texts[~np.isnan(values)] = integers
    if layer.geopackage_table and values.dtype.kind in "iufb":  # numbers or booleans
        stored_by_row = geopackage.find_misread_values(
            copy, layer.geopackage_table, header, values.tolist()
        )
        texts[list(stored_by_row)] = [_value_text(value) for value in stored_by_row.values()]
    return texts


def _column_texts(values: Any, field_type: str) -> Texts:
    """Return an array from GDAL as text, with "" for a null and no decimals on a whole number.

    `field_type` is the type that the file declares. Integers and booleans come as floats if any is
    null.
    """
    if values.dtype.kind == "O":  # Python objects
        return np.array([_value_text(value) for value in values.tolist()], TEXT)
    if values.dtype.kind in "iub":  # integers or booleans
        return np.array(values, TEXT)
    texts = np.full(len(values), "", TEXT)
    is_filled = ~np.isnan(values)
    if field_type == "bool":
        texts[is_filled] = values[is_filled].astype(bool).astype(TEXT)
    elif values.dtype.kind == "M":  # dates
        texts[is_filled] = values[is_filled].astype(str).astype(TEXT)
    else:
        is_whole = (abs(values) < EXACT_INTEGER_LIMIT) & (values == np.floor(values))
        has_decimals = is_filled & ~is_whole
        texts[is_whole] = values[is_whole].astype(np.int64).astype(TEXT)
        texts[has_decimals] = values[has_decimals].astype(TEXT)
    return texts


def _value_text(value: object) -> str:
    if isinstance(value, bytes | list | np.ndarray):
        return OPAQUE_CELL
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)


def _decode_shapefile_text(
    files: LayerFiles,
    layer: Layer,
    copy: Path,
    request: ReadRequest,
    table_name: str,
    headers: list[str],
    columns: list[Texts],
) -> dict[str, str]:
    """Decode a shapefile's `columns` in place, and return what each raw text beyond ASCII says.

    GDAL gave the text raw, with one character for each byte. What is returned covers `headers` too.
    """
    raw_columns = [column.tolist() for column in columns]
    decoded = dbf_encoding.decode_raw_texts(
        (text for texts in (*raw_columns, headers) for text in texts),
        spec_encoding=request.keys.get("encoding"),
        cpg_text=shapefile.read_side_text(files, layer.dataset, ".cpg"),
        language_driver=shapefile.read_language_driver(copy),
        table_name=table_name,
        log=request.log,
    )
    if decoded:
        for position, raw_texts in enumerate(raw_columns):
            columns[position] = np.array([decoded.get(text, text) for text in raw_texts], TEXT)
    return decoded


def _make_table(
    table_name: str,
    headers: list[str],
    columns: list[Texts],
    id_header: str,
    feature_ids: Ints,
    *,
    is_matrix: bool,
) -> Table:
    """Return the columns as a table, with one more for the feature ids unless they have one.

    Ids that a program made up count as used, so that nobody is told of them as an unused column.
    """
    used_columns = set()
    if fold_header(id_header) not in map(fold_header, headers):
        is_automatic = fold_header(id_header) in _AUTOMATIC_ID_HEADERS
        if is_automatic:
            used_columns.add(id_header)
        if is_automatic and is_matrix:  # a matrix's first column would be taken for its ids
            headers = [*headers, id_header]
            columns = [*columns, feature_ids.astype(TEXT)]
        else:
            headers = [id_header, *headers]
            columns = [feature_ids.astype(TEXT), *columns]
    return Table(
        table_name,
        headers,
        np.strings.strip(np.column_stack(columns)),
        feature_ids,
        "feature",
        column_numbers=range(1, len(headers) + 1),
        used_columns=used_columns,
    )
