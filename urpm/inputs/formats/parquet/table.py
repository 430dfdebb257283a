"""Parquet, with the index that pandas keeps in it, and the points of GeoParquet."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from urpm.inputs import limits
from urpm.inputs.cells.sheet import HeaderHint
from urpm.inputs.cells.table import CELL_BYTES, Table
from urpm.inputs.cells.typed_columns import (
    CodedColumn,
    NumberColumn,
    TypedColumn,
    TypedGrid,
    concatenate_columns,
)
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.compression import require_repeated_size, require_unpacked_size
from urpm.inputs.formats.declared_system import declared_system
from urpm.inputs.formats.decoding import read_bytes
from urpm.inputs.formats.parquet.arrow_columns import repeated_bytes, typed_column
from urpm.inputs.formats.parquet.parts import is_parquet_folder
from urpm.inputs.formats.reader import LOCATED_SECTIONS, FileContents, ReadRequest
from urpm.inputs.text import as_spec_text, fold_header
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84
from urpm.model.errors import InputError, quote

_BATCH_CELLS = 4_000_000  # unpacked between two checks of the limit
_WIDE_BATCH_ROWS = 256  # the same where a cell may be as large as a page, which is about 1 MB
_CELL_BYTES = 8  # what a cell takes once read, however small it was in the file
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"

_Named = list[tuple[str, TypedColumn]]


def read(request: ReadRequest) -> FileContents:
    path = request.path
    arrow, parquet = (
        import_gis_library("pyarrow", path),
        import_gis_library("pyarrow.parquet", path),
    )
    data = read_bytes(path)
    try:
        return FileContents(_table(request, _unpacked(arrow, parquet, path, data)))
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        if data.startswith(b"PARE"):
            raise InputError(f"{path}: it is encrypted. Save it without encryption.") from None
        raise InputError(
            f"{path}: this is not a readable Parquet file ({quote(error)}). Fetch or save it again."
        ) from None


def _unpacked(arrow: Any, parquet: Any, path: Path, data: bytes) -> Any:
    """Read from memory, since Arrow would take some paths for URLs."""
    schema = parquet.ParquetFile(arrow.BufferReader(data)).schema
    texts = [own.path for own in schema if own.physical_type == "BYTE_ARRAY"]
    file = parquet.ParquetFile(
        arrow.BufferReader(data), read_dictionary=texts, page_checksum_verification=True
    )
    if not len(schema):
        raise InputError(f"{path}: it has no columns. Save the table again.")
    batches, size = [], 0
    repeated = 0
    for batch in file.iter_batches(_batch_rows(arrow, file), use_threads=False):
        size += max(batch.nbytes, _CELL_BYTES * batch.num_rows * batch.num_columns)
        require_unpacked_size(path, size, limits.FILE_BYTES, limits.MEMORY_PER_BYTE)
        repeated += sum(repeated_bytes(column, path) for column in batch.columns)
        require_repeated_size(path, repeated)
        batches.append(batch)
    if not sum(map(len, batches)):
        return file.schema_arrow.empty_table()
    return arrow.Table.from_batches(batches).replace_schema_metadata(file.schema_arrow.metadata)


def _batch_rows(arrow: Any, file: Any) -> int:
    """Return how many rows may be unpacked before their size is checked.

    Arrow keeps most repeated text in a dictionary. It copies a value into each cell if the column
    has a fixed width, or an extension's type such as JSON.
    """
    has_wide_column = any(column.length > CELL_BYTES for column in file.schema)
    has_extension_text = any(
        isinstance(kind, arrow.BaseExtensionType)
        and not arrow.types.is_fixed_size_binary(kind.storage_type)
        for kind in file.schema_arrow.types
    )
    if has_wide_column or has_extension_text:
        return _WIDE_BATCH_ROWS
    return _BATCH_CELLS // len(file.schema) + 1


def _table(request: ReadRequest, stored: Any) -> Table:
    path, size, metadata = request.path, stored.num_rows, stored.schema.metadata or {}
    geo = json.loads(metadata.get(b"geo", "{}"))
    columns = [
        (
            name,
            concatenate_columns([typed_column(part, path) for part in own.chunks] or [_blank(0)]),
        )
        for name, own in zip(stored.column_names, stored.columns, strict=True)
        if name not in geo.get("columns", ())
    ]
    for name, own in _partitions(path, stored.column_names, size):
        if request.hint.names or name == request.hint.label:  # a matrix would take it for a site
            columns.append((name, own))
    index = json.loads(metadata.get(b"pandas", "{}")).get("index_columns", [])
    columns = _index_first(request.hint, columns, index, size)
    table = Table(str(path), [], np.empty(0), range(1, size + 1), how_read="Parquet")
    if geo and request.section in LOCATED_SECTIONS:
        table, columns = _with_points(request, table, columns, stored, geo)
    columns = columns or [("", _blank(size))]

    def on_use(key: str, used: Sequence[int]) -> None:
        is_guessed = key == "from" and not request.hint.names and request.hint.label is None
        if is_guessed and list(used) == [0] and any(isinstance(own, dict) for own in index):
            _note_row_numbers(request, columns)

    return replace(
        table,
        headers=[name.strip() for name, _ in columns],
        cells=TypedGrid([own for _, own in columns]),
        column_numbers=np.arange(1, len(columns) + 1),
        on_use=on_use,
    )


def _blank(size: int) -> NumberColumn:
    return NumberColumn(np.full(size, np.nan))


def _partitions(path: Path, names: list[str], size: int) -> _Named:
    """A partitioned table keeps some columns in its folders' names, as in site=East/0.parquet."""
    found: _Named = []
    for folder in path.parents:
        name, is_partition, value = map(unquote, folder.name.partition("="))
        if not is_partition and not any(map(is_parquet_folder, folder.parents)):
            break
        if is_partition and fold_header(name) not in map(fold_header, names):
            found.append((name, CodedColumn.filled(value.replace(_NO_PARTITION, ""), size)))
    return found[::-1]


def _index_first(hint: HeaderHint, columns: _Named, index: list[Any], size: int) -> _Named:
    """As in pandas' CSV, where an index with no name has an empty header."""
    front = [own for name in index for own in columns if own[0] == name]
    front = [("" if _UNNAMED_INDEX.fullmatch(name) else name, own) for name, own in front]
    rest = [own for own in columns if own[0] not in index]
    for level in (own for own in index if isinstance(own, dict)):  # a range is not stored
        numbers = range(level["start"], level["stop"], level["step"])
        name = "" if level["name"] is None else str(level["name"])
        if len(numbers) == size and (not name or name not in dict(rest)):
            column = np.arange(numbers.start, numbers.stop, numbers.step).astype(float)
            front.append((name, NumberColumn(column)))
    # Every frame has an index, so unnamed row numbers count only where they may be the ids.
    is_open = not hint.names and hint.label is None and not _starts_with_ids(rest)
    if is_open or "" in (*hint.names, hint.label):
        return front + rest
    return [(name, own) for name, own in front if name or isinstance(own, CodedColumn)] + rest


def _starts_with_ids(columns: _Named) -> bool:
    """Whether the first column is text, and not a matrix's calls, durations or numerals."""
    if not columns or isinstance(columns[0][1], NumberColumn):
        return False
    first = "".join(columns[0][1][:1].texts().tolist())
    is_alone = all(isinstance(own, NumberColumn) for _, own in columns[1:])
    is_value = re.fullmatch(r"|\w+ *\(\s*[-+.\d].*\)|\d+:\d\d.*", first)
    return not is_value and (is_alone or any(map(str.isalpha, first)))


def _note_row_numbers(request: ReadRequest, columns: _Named) -> None:
    """For a matrix whose ids were taken from its first column."""
    if len(columns) > 1 and not columns[0][0] and isinstance(columns[0][1], NumberColumn):
        name, first = columns[1]
        names = first.texts().tolist()
        if len(set(names)) == len(names) and all(map(str.isdecimal, names)):
            request.log.note(
                f"{request.path}: pandas' row numbers were taken for the ids, and {quote(name)} "
                f"for distances. If it holds the ids, add `from: {as_spec_text(name)}` to this "
                "table in "
                "the spec."
            )


def _with_points(
    request: ReadRequest, table: Table, columns: _Named, stored: Any, geo: dict[str, Any]
) -> tuple[Table, _Named]:
    about = geo["columns"][geo["primary_column"]]
    xy = _points(request.path, stored[geo["primary_column"]].to_pylist(), about["encoding"])
    if xy is None:
        request.log.note(
            f"{request.path}: its geometry was not read, since it is not all points. For "
            "coordinates, save centroids, or save the layer as a GeoPackage."
        )
        return table, columns
    crs = about.get("crs")  # absent is longitude and latitude, but null is unknown
    declared = json.dumps(crs) if isinstance(crs, dict) else crs or ""
    system = declared_system(request, declared, None if "crs" in about else WGS84)
    axes: tuple[str, ...] = ("lon", "lat") if system and system.geographic else ("x", "y")
    how = f"GeoParquet, with points as {' and '.join(axes)}"
    if axes != ("x", "y") and not {"x", "y"} & {fold_header(name) for name, _ in columns}:
        axes = (*axes, "x", "y")  # either will do
    columns = [own for own in columns if fold_header(own[0]) not in axes]
    columns += [(axis, NumberColumn(xy[:, k % 2])) for k, axis in enumerate(axes)]
    return replace(table, system=system, geometry=axes, how_read=how), columns


def _points(path: Path, shapes: list[Any], encoding: str) -> Floats | None:
    if encoding == "point":
        pairs = [(own["x"], own["y"]) if own else (None, None) for own in shapes]
        return np.array(pairs, float).reshape(-1, 2)
    if encoding != "WKB":
        return None
    shapely = import_gis_library("shapely", path)
    try:
        found = shapely.from_wkb(np.array(shapes, object))
    except shapely.errors.ShapelyError as error:
        raise ValueError(error) from None
    coordinates, rows = shapely.get_coordinates(found, return_index=True)
    if len(np.unique(rows)) < len(rows):
        return None
    xy = np.full((len(shapes), 2), np.nan)
    xy[rows] = coordinates
    return xy
