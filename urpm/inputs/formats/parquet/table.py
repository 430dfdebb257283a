"""The reader of a Parquet file, with the index that pandas keeps in it and GeoParquet's points.

Columns keep their types, and become text only on demand. The request's `HeaderHint` tells what the
table is for. Its `names` are the columns of ids that the spec expects. It has none for a matrix,
whose ids are in the column `label`, or else in the first column.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.tables.sheet import HeaderHint
from urpm.inputs.cells.tables.table import CELL_BYTES, Table
from urpm.inputs.cells.tables.typed_columns import (
    CodedColumn,
    NumberColumn,
    TypedColumn,
    TypedGrid,
    concatenate_columns,
)
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.compression import require_repeated_size, require_unpacked_size
from urpm.inputs.formats.decoding import read_bytes
from urpm.inputs.formats.parquet.arrow_columns import measure_repeated_text, to_typed_column
from urpm.inputs.formats.parquet.parts import is_parquet_folder
from urpm.inputs.formats.reader import (
    LOCATED_SECTIONS,
    FileContents,
    ReadRequest,
    axis_headers,
    choose_coordinate_system,
)
from urpm.inputs.text import as_spec_text, fold_header
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError, quote

_ENCRYPTED_SIGNATURE = b"PARE"
_BATCH_CELLS = 4_000_000  # unpacked between two checks of the limit
_WIDE_BATCH_ROWS = 256  # a batch where a cell may be as large as a page, which is about 1 MB
_LEAST_CELL_BYTES = 8  # what a cell takes once read, however small it was in the file
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_BLANK_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_MATRIX_VALUE = re.compile(r"|\w+ *\(\s*[-+.\d].*\)|\d+:\d\d.*")
"""Text that is a matrix's value and no id: a blank, a distribution, or a duration such as 1:30."""

_Columns = list[tuple[str, TypedColumn]]  # each column's header and its values


def read(request: ReadRequest) -> FileContents:
    """Return the table in one Parquet file."""
    path = request.path
    arrow = import_gis_library("pyarrow", path)
    parquet = import_gis_library("pyarrow.parquet", path)
    data = read_bytes(path)
    try:
        arrow_table = _read_arrow_table(arrow, parquet, path, data)
        return FileContents(_convert_table(request, arrow_table))
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        if data.startswith(_ENCRYPTED_SIGNATURE):
            raise InputError(f"{path}: it is encrypted. Save it without encryption.") from None
        raise InputError(
            f"{path}: this is not a readable Parquet file ({quote(error)}). Fetch or save it again."
        ) from None


def _read_arrow_table(arrow: Any, parquet: Any, path: Path, data: bytes) -> Any:
    """Return a file's bytes as an Arrow table, checking its size after each batch of rows.

    Arrow is given the bytes and not the path, since it would take some paths for URLs.
    """
    schema = parquet.ParquetFile(arrow.BufferReader(data)).schema
    text_columns = [column.path for column in schema if column.physical_type == "BYTE_ARRAY"]
    file = parquet.ParquetFile(
        arrow.BufferReader(data), read_dictionary=text_columns, page_checksum_verification=True
    )
    if not len(schema):
        raise InputError(f"{path}: it has no columns. Save the table again.")
    batches = []
    unpacked_bytes = 0
    repeated_bytes = 0
    for batch in file.iter_batches(_rows_per_batch(arrow, file), use_threads=False):
        unpacked_bytes += max(batch.nbytes, _LEAST_CELL_BYTES * batch.num_rows * batch.num_columns)
        require_unpacked_size(path, unpacked_bytes, limits.FILE_BYTES, limits.MEMORY_PER_BYTE)
        repeated_bytes += sum(measure_repeated_text(column, path) for column in batch.columns)
        require_repeated_size(path, repeated_bytes)
        batches.append(batch)
    if not sum(map(len, batches)):
        return file.schema_arrow.empty_table()
    return arrow.Table.from_batches(batches).replace_schema_metadata(file.schema_arrow.metadata)


def _rows_per_batch(arrow: Any, file: Any) -> int:
    """Return how many rows may be unpacked before their size is checked.

    Arrow keeps most repeated text in a dictionary. It copies a value into each cell if the column
    has a fixed width, or an extension's type such as JSON.
    """
    has_wide_column = any(column.length > CELL_BYTES for column in file.schema)
    has_extension_text = any(
        isinstance(column_type, arrow.BaseExtensionType)
        and not arrow.types.is_fixed_size_binary(column_type.storage_type)
        for column_type in file.schema_arrow.types
    )
    if has_wide_column or has_extension_text:
        return _WIDE_BATCH_ROWS
    return _BATCH_CELLS // len(file.schema) + 1


def _convert_table(request: ReadRequest, arrow_table: Any) -> Table:
    """Return an Arrow table as a `Table`: its index, its columns, its partitions and its points."""
    path = request.path
    hint = request.hint
    row_count = arrow_table.num_rows
    metadata = arrow_table.schema.metadata or {}
    geo_metadata = json.loads(metadata.get(b"geo", "{}"))
    columns = [
        (header, _convert_column(column, path))
        for header, column in zip(arrow_table.column_names, arrow_table.columns, strict=True)
        if header not in geo_metadata.get("columns", ())  # these hold geometry
    ]
    for header, column in _partition_columns(path, arrow_table.column_names, row_count):
        if not hint.is_for_matrix or header == hint.label:  # a matrix would take it for a site
            columns.append((header, column))
    index_levels = json.loads(metadata.get(b"pandas", "{}")).get("index_columns", [])
    columns = _with_index_first(hint, columns, index_levels, row_count)
    # The headers and cells are set last, since points may add columns.
    table = Table(str(path), [], np.empty(0), range(1, row_count + 1), how_read="Parquet")
    if geo_metadata and request.section in LOCATED_SECTIONS:
        table, columns = _with_points(request, table, columns, arrow_table, geo_metadata)
    columns = columns or [("", _blank_column(row_count))]

    def check_guessed_ids(key: str, used_columns: Sequence[int]) -> None:
        takes_first_column = key == "from" and _must_guess_ids(hint) and list(used_columns) == [0]
        if takes_first_column and any(map(_is_range_index, index_levels)):
            _note_row_numbers_as_ids(request, columns)

    return replace(
        table,
        headers=[header.strip() for header, _ in columns],
        cells=TypedGrid([column for _, column in columns]),
        column_numbers=np.arange(1, len(columns) + 1),
        on_use=check_guessed_ids,
    )


def _convert_column(arrow_column: Any, path: Path) -> TypedColumn:
    chunks = [to_typed_column(chunk, path) for chunk in arrow_column.chunks]
    return concatenate_columns(chunks or [_blank_column(0)])


def _blank_column(row_count: int) -> NumberColumn:
    return NumberColumn(np.full(row_count, np.nan))


def _must_guess_ids(hint: HeaderHint) -> bool:
    """Return whether the table is a matrix whose column of ids the spec does not name."""
    return hint.is_for_matrix and hint.label is None


def _partition_columns(path: Path, stored_headers: list[str], row_count: int) -> _Columns:
    """Return the columns that a file's folders give, as in site=East/0.parquet, outermost first.

    A column that the file also stores is left out.
    """
    columns: _Columns = []
    for folder in path.parents:
        header, equals_sign, value = map(unquote, folder.name.partition("="))
        if not equals_sign and not any(map(is_parquet_folder, folder.parents)):
            break  # this folder is no longer within the table's
        if equals_sign and fold_header(header) not in map(fold_header, stored_headers):
            text = value.replace(_BLANK_PARTITION, "")
            columns.append((header, CodedColumn.filled(text, row_count)))
    return columns[::-1]


def _is_range_index(level: Any) -> bool:
    """Return whether a level of pandas' index is a range, and not the header of a stored column."""
    return isinstance(level, dict)


def _with_index_first(
    hint: HeaderHint, columns: _Columns, index_levels: list[Any], row_count: int
) -> _Columns:
    """Return the columns as in pandas' CSV: the index first, with no header if it has no name.

    `index_levels` is pandas' description of the index. Every data frame has an index, so an unnamed
    one of numbers is kept only where it may be the ids.
    """
    index_columns = [
        ("" if _UNNAMED_INDEX.fullmatch(header) else header, column)
        for level in index_levels
        for header, column in columns
        if header == level
    ]
    data_columns = [(header, column) for header, column in columns if header not in index_levels]
    for level in filter(_is_range_index, index_levels):
        numbers = range(level["start"], level["stop"], level["step"])
        header = "" if level["name"] is None else str(level["name"])
        if len(numbers) == row_count and (not header or header not in dict(data_columns)):
            values = np.arange(numbers.start, numbers.stop, numbers.step).astype(float)
            index_columns.append((header, NumberColumn(values)))
    may_be_ids = _must_guess_ids(hint) and not _starts_with_ids(data_columns)
    spec_names_unnamed_column = "" in (*hint.names, hint.label)
    if not (may_be_ids or spec_names_unnamed_column):
        index_columns = [
            (header, column)
            for header, column in index_columns
            if header or isinstance(column, CodedColumn)
        ]
    return index_columns + data_columns


def _starts_with_ids(columns: _Columns) -> bool:
    """Return whether a matrix's first column holds ids, and not values that are stored as text."""
    if not columns:
        return False
    (_, first_column), *further_columns = columns
    if isinstance(first_column, NumberColumn):
        return False
    first_cell = "".join(first_column[:1].texts().tolist())  # "" if there are no rows
    if _MATRIX_VALUE.fullmatch(first_cell):
        return False
    is_only_text_column = all(isinstance(column, NumberColumn) for _, column in further_columns)
    return is_only_text_column or any(map(str.isalpha, first_cell))


def _note_row_numbers_as_ids(request: ReadRequest, columns: _Columns) -> None:
    """Tell the user if a matrix's ids are pandas' row numbers, while the next column could be."""
    if len(columns) < 2:
        return
    index_header, index_column = columns[0]
    if index_header or not isinstance(index_column, NumberColumn):
        return
    header, column = columns[1]
    cells = column.texts().tolist()
    if len(set(cells)) == len(cells) and all(map(str.isdecimal, cells)):
        request.log.note(
            f"{request.path}: pandas' row numbers were taken for the ids, and {quote(header)} "
            f"for distances. If it holds the ids, add `from: {as_spec_text(header)}` to this table "
            "in the spec."
        )


def _with_points(
    request: ReadRequest,
    table: Table,
    columns: _Columns,
    arrow_table: Any,
    geo_metadata: dict[str, Any],
) -> tuple[Table, _Columns]:
    """Return the table with its coordinate system, and the columns with GeoParquet's points added.

    The coordinates replace any columns of the same names. If the geometry is not all points, both
    come back unchanged, and the user gets a note.
    """
    geometry_header = geo_metadata["primary_column"]
    description = geo_metadata["columns"][geometry_header]
    geometries = arrow_table[geometry_header].to_pylist()
    xy = _decode_points(request.path, geometries, description["encoding"])
    if xy is None:
        request.log.note(
            f"{request.path}: its geometry was not read, since it is not all points. For "
            "coordinates, save centroids, or save the layer as a GeoPackage."
        )
        return table, columns
    crs = description.get("crs")
    declared = json.dumps(crs) if isinstance(crs, dict) else crs or ""
    default = None if "crs" in description else WGS84  # absent means degrees, but null is unknown
    system = choose_coordinate_system(request, declared, default)
    axes = axis_headers(system)
    how_read = f"GeoParquet, with points as {' and '.join(axes)}"
    if axes != ("x", "y") and not {"x", "y"} & {fold_header(header) for header, _ in columns}:
        axes = (*axes, "x", "y")  # the spec may then name either pair
    columns = [(header, column) for header, column in columns if fold_header(header) not in axes]
    columns += [(axis, NumberColumn(xy[:, position % 2])) for position, axis in enumerate(axes)]
    return replace(table, system=system, geometry=axes, how_read=how_read), columns


def _decode_points(path: Path, geometries: list[Any], encoding: str) -> Floats | None:
    """Return each row's point as [row, 2], with NaN for none, or None if some row has several."""
    if encoding == "point":
        pairs = [(point["x"], point["y"]) if point else (None, None) for point in geometries]
        return np.array(pairs, float).reshape(-1, 2)
    if encoding != "WKB":
        return None
    shapely = import_gis_library("shapely", path)
    try:
        shapes = shapely.from_wkb(np.array(geometries, object))
    except shapely.errors.ShapelyError as error:
        raise ValueError(error) from None
    coordinates, rows = shapely.get_coordinates(shapes, return_index=True)
    if len(np.unique(rows)) < len(rows):
        return None
    xy = np.full((len(geometries), 2), np.nan)
    xy[rows] = coordinates
    return xy
