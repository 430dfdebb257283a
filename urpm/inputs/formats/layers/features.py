"""Read one layer through GDAL: its attributes as text that says what the file holds, and shapes."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.cells.table import CELL_BYTES, TEXT, Table, Texts
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.layers import dbf_encoding, geopackage, shapefile
from urpm.inputs.formats.layers.files import LayerFiles, damaged, extension
from urpm.inputs.formats.reader import ReadRequest
from urpm.inputs.text import fold_header
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory

_DRIVERS = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".fgb": "FlatGeobuf"}
_FORMATS = {".gpkg": "GeoPackage", ".shp": "Shapefile", ".fgb": "FlatGeobuf"}
_EXACT_INTEGERS = 2**53  # a float holds every integer below this
_MEMORY_PER_SHAPE_BYTE = 5  # as WKB, as shapely's shapes and their parts, and as coordinates
_UNDEFINED = re.compile(r'\w+\["(GCS_)?Undefined[ _]', re.I)  # a GeoPackage's systems 0 and -1
_HALF_READ = re.compile(r"Value '(?P<text>.*)' of field \w*\.(?P<header>.*) parsed incompletely")
_AUTOMATIC_IDS = ("fid", "ogc_fid", "objectid")  # as QGIS, ogr2ogr and ArcGIS name them


@dataclass(frozen=True)
class Layer:
    name: str  # as `layer` gives it
    kind: str
    dataset: str  # its file, among the `LayerFiles`
    inner_name: str | None = None  # in a GeoPackage
    copy: Path | None = None  # a shapefile is copied only once it is chosen


class Features(NamedTuple):
    table: Table
    wkb: Any  # flat, with curves made into lines; None if the shapes were not read
    system: str  # as the file declares it; empty if it does not
    half_read: dict[str, str]  # by header, a cell of which GDAL took only the start for a number


def read_features(
    files: LayerFiles, layer: Layer, request: ReadRequest, name: str, *, with_shapes: bool
) -> Features:
    pyogrio, ending = import_gis_library("pyogrio", files.path), extension(layer.dataset)
    copy = layer.copy or shapefile.checked_copy(files, layer.dataset)
    if (encoding := request.keys.get("encoding")) is not None:
        dbf_encoding.require_encoding(name, encoding)
    options = {"layer": layer.inner_name, "encoding": encoding}
    if ending == ".shp":  # without ADJUST_TYPE, a wide column of integers comes as floats
        options = {"encoding": dbf_encoding.RAW, "ADJUST_TYPE": "YES"}
    info = pyogrio.read_info(copy, force_feature_count=True, **options)
    if info["driver"] != _DRIVERS[ending]:
        raise damaged(name, f"it is not laid out as a {_FORMATS[ending]}")
    size = CELL_BYTES * info["features"] * (len(info["fields"]) + 1)
    if with_shapes and layer.inner_name:
        shape_bytes = geopackage.shape_bytes(copy, layer.inner_name, info["geometry_name"])
        size += _MEMORY_PER_SHAPE_BYTE * shape_bytes
    elif with_shapes:
        size += _MEMORY_PER_SHAPE_BYTE * copy.stat().st_size
    require_memory(size, f"{name}: reading it", "Export only the area and columns that matter.")

    read = partial(pyogrio.raw.read, copy, datetime_as_string=True, **options)
    with warnings.catch_warnings(record=True, action="always") as warned:
        meta, fids, wkb, values = read(read_geometry=with_shapes, force_2d=True, return_fids=True)
    if len(fids) < info["features"] and ending != ".shp":  # which counts its deleted rows
        raise damaged(name, f"only {len(fids):,} of its {info['features']:,} features can be read")
    if wkb is not None:
        _require_all_shapes(copy, layer, name, info["geometry_name"], fids, wkb)
    cut = filter(None, (_HALF_READ.match(str(own.message)) for own in warned))
    half_read = {own["header"]: own["text"] for own in cut}

    headers, columns, fid = meta["fields"].tolist(), [], info["fid_column"]
    for header, declared, own in zip(headers, map(str, meta["dtypes"]), values, strict=True):
        text = _column_text(own, declared)
        if declared == "int64" and own.dtype.kind == "f" and (abs(own) >= _EXACT_INTEGERS).any():
            text[~np.isnan(own)] = _integers(read, header)
        if layer.inner_name and own.dtype.kind in "iufb":
            stored = geopackage.misread(copy, layer.inner_name, header, own.tolist())
            text[list(stored)] = [_value_text(value) for value in stored.values()]
        columns.append(text)

    system = meta["crs"] or ""
    if ending == ".shp":
        words = _decode(files, layer, copy, request, name, headers, columns)
        headers = [words.get(header, header) for header in headers]
        half_read = {words.get(header, header): text for header, text in half_read.items()}
        system = system or shapefile.side_text(files, layer.dataset, ".prj")
    table = _table(name, headers, columns, fid or "fid", fids, is_matrix=not request.hint.names)
    system = "" if _UNDEFINED.match(system) else system
    return Features(replace(table, how_read=_FORMATS[ending]), wkb, system, half_read)


def _integers(read: Callable[..., Any], header: str) -> Any:
    """A column without its nulls, which would turn it into floats."""
    quoted = header.replace('"', '""')
    *_, (values,) = read(read_geometry=False, columns=[header], where=f'"{quoted}" IS NOT NULL')
    return values


def _table(
    name: str, headers: list[str], columns: list[Texts], fid: str, fids: Ints, *, is_matrix: bool
) -> Table:
    """With the feature id as a column, which nobody is expected to use."""
    used, is_own = set(), fold_header(fid) not in _AUTOMATIC_IDS
    if fold_header(fid) not in map(fold_header, headers):
        at = len(headers) if is_matrix and not is_own else 0  # a matrix's ids are taken to be first
        headers, columns = headers.copy(), columns.copy()
        headers.insert(at, fid)
        columns.insert(at, fids.astype(TEXT))
        used = set() if is_own else {fid}
    cells = np.strings.strip(np.column_stack(columns))
    numbers = range(1, len(headers) + 1)
    return Table(name, headers, cells, fids, "feature", column_numbers=numbers, used_columns=used)


def guarded(table: Table, half_read: dict[str, str]) -> Table:
    """So that the columns of `half_read` are refused, but only once they are used."""
    faulty = {k: header for k, header in enumerate(table.headers) if header in half_read}

    def refuse(key: str, used: Sequence[int]) -> None:
        if header := next((faulty[k] for k in used if k in faulty), None):
            raise InputError(
                f"{table.name}: {quote(half_read[header])} does not fit the column "
                f"{quote(header)}, which is for numbers. Correct it, or make it a column of text."
            )

    return replace(table, on_use=refuse)


def _require_all_shapes(
    copy: Path, layer: Layer, name: str, column: str, fids: Ints, wkb: Any
) -> None:
    """GDAL gives a feature no shape where it cannot make sense of the one that is stored."""
    bare = fids[[own is None for own in wkb.tolist()]] if len(fids) else fids
    if not len(bare):
        return
    if layer.inner_name:
        lost = geopackage.stored_shapes(copy, layer.inner_name, column) - (len(fids) - len(bare))
        if lost > 0:
            raise damaged(name, f"{lost:,} of its shapes cannot be read")
    elif copy.suffix == ".shp" and (fid := shapefile.lost_shape(copy, bare)) is not None:
        raise damaged(name, f"the shape of feature {fid} cannot be read")


def _decode(
    files: LayerFiles,
    layer: Layer,
    copy: Path,
    request: ReadRequest,
    name: str,
    headers: list[str],
    columns: list[Texts],
) -> dict[str, str]:
    """Decodes a shapefile's `columns` in place, and gives what each raw text says."""
    cells = [column.tolist() for column in columns]
    words = dbf_encoding.decoded(
        (text for own in (*cells, headers) for text in own),
        given=request.keys.get("encoding"),
        cpg=shapefile.side_text(files, layer.dataset, ".cpg"),
        driver=shapefile.language_driver(copy),
        name=name,
        log=request.log,
    )
    if words:
        columns[:] = [np.array([words.get(text, text) for text in own], TEXT) for own in cells]
    return words


def _column_text(values: Any, declared: str) -> Texts:
    """`declared` is the field's type: integers and booleans come as floats if any is null."""
    if values.dtype.kind == "O":
        return np.array([_value_text(value) for value in values.tolist()], TEXT)
    if values.dtype.kind in "iub":
        return np.array(values, TEXT)
    text, filled = np.full(len(values), "", TEXT), ~np.isnan(values)
    if values.dtype.kind == "M" or declared == "bool":
        text[filled] = values[filled].astype(bool if declared == "bool" else str).astype(TEXT)
        return text
    whole = (abs(values) < _EXACT_INTEGERS) & (values == np.floor(values))
    text[whole] = values[whole].astype(np.int64).astype(TEXT)
    text[filled & ~whole] = values[filled & ~whole].astype(TEXT)
    return text


def _value_text(value: object) -> str:
    if isinstance(value, bytes | list | np.ndarray):
        return "[...]"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)
