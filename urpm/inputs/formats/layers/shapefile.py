"""Checks for what GDAL lets pass in a shapefile: parts that are missing, cut short or mismatched.

A shapefile is several files. The .shp holds the shapes, the .shx their offsets, and the .dbf their
attributes. A .prj may give the coordinate system, and a .cpg the encoding. Here `dataset` is the
name of the user's .shp, and `shp_copy` the path of a private copy, with the other copies beside it.
"""

import struct
from pathlib import Path

import numpy as np

from urpm.inputs.formats.decoding import encoding_from_byte_order_mark
from urpm.inputs.formats.layers.files import LayerFiles, damaged_error, misnamed_error
from urpm.inputs.formats.layers.shapes import LINES, POINTS, POLYGONS, TABLE
from urpm.model.arrays import Ints
from urpm.model.coordinate_systems import system_named
from urpm.model.errors import InputError

# The .shp and the .shx have the same header. They give lengths and offsets in 16-bit words.
_SIGNATURE = struct.pack(">i", 9994)
_HEADER_BYTES = 100
_FILE_LENGTH_FIELD = slice(24, 28)
_SHAPE_TYPE_FIELD = slice(32, 36)
_WORD_BYTES = 2
_INDEX_ENTRY_BYTES = 8  # in the .shx: a shape's offset and its size
_RECORD_HEADER_BYTES = 8  # in the .shp, before each shape
_SHAPE_TYPE_BYTES = 4  # a shape starts with its type, which is 0 for none
_EMPTY_SHAPE_BYTES = 76  # a type, a box, counts and the ranges of Z and M, but no points
_KIND_BY_SHAPE_TYPE = {0: TABLE, 1: POINTS, 3: LINES, 5: POLYGONS, 8: POINTS}
"""The kind of layer, by its shape type's last digit. Heights (Z) add 10, and measures (M) 20."""
_MULTIPATCH = 31  # the highest shape type, for the surfaces of solids

_DBF_HEADER_BYTES = 32
_DBF_SIZES_OFFSET = 4  # of the number of rows, the header's size and a row's size
_DBF_LANGUAGE_DRIVER_OFFSET = 29

_SIDE_TEXT_BYTES = 100_000  # far more than any .prj or .cpg holds
_REQUIRED_SIDE_FILES = {".shx": "the index of its shapes", ".dbf": "its columns"}


def layer_kind(files: LayerFiles, dataset: str) -> str:
    """Return POINTS, LINES, POLYGONS or TABLE, by the shape type in the .shp file's header."""
    shape_type = _shape_type(files.read_start(dataset, _HEADER_BYTES))
    if shape_type == _MULTIPATCH:
        return POLYGONS
    return _KIND_BY_SHAPE_TYPE.get(shape_type % 10, TABLE)


def require_shp_header(files: LayerFiles, dataset: str) -> None:
    """Refuse a file that does not start as a .shp does, or whose shape type is unknown."""
    header = files.read_start(dataset, _HEADER_BYTES)
    if not header.startswith(_SIGNATURE):
        raise misnamed_error(files.label(dataset), "shapefile", header)
    shape_type = _shape_type(header)
    if shape_type > _MULTIPATCH or shape_type % 10 not in _KIND_BY_SHAPE_TYPE:
        raise damaged_error(files.label(dataset), "its header is broken")


def make_checked_copy(files: LayerFiles, dataset: str) -> Path:
    """Copy a shapefile's parts, check that they are whole and agree, and return the .shp's path.

    The .cpg file is not copied, since the text is decoded after GDAL has read it.
    """
    require_shp_header(files, dataset)
    names = _find_required_files(files, dataset)
    copies = {ending: files.make_copy(dataset, name, ending) for ending, name in names.items()}
    shp_copy = copies[".shp"]
    for ending in (".shp", ".shx"):
        _require_stated_length(copies[ending], files.label(names[ending]))
    shape_count = len(_read_index(shp_copy))
    row_count = _checked_row_count(copies[".dbf"], files.label(names[".dbf"]))
    if shape_count != row_count:
        raise InputError(
            f"{files.label(dataset)}: it has {shape_count:,} shapes, but its .dbf file has "
            f"{row_count:,} rows, so they do not belong together. Export the layer again."
        )
    _require_index_fits(shp_copy, files.label(names[".shx"]))
    # GDAL finds the code of a system that is written out as WKT, but stops at a broken one.
    projection = read_side_text(files, dataset, ".prj")
    if "[" in projection and system_named(projection):
        shp_copy.with_suffix(".prj").write_text(projection, "utf-8")
    return shp_copy


def read_side_text(files: LayerFiles, dataset: str, ending: str) -> str:
    """Return the stripped text of a shapefile's .prj or .cpg, or "" if it has no such file."""
    name = files.find_side_file(dataset, ending)
    data = files.read_start(name, _SIDE_TEXT_BYTES) if name else b""
    encoding = encoding_from_byte_order_mark(data) or "utf-8"
    return data.decode(encoding, "replace").strip("\ufeff\0 \t\r\n")


def read_language_driver(shp_copy: Path) -> int:
    """Return the byte of the .dbf file's header by which it may name its code page."""
    header = _read_start(shp_copy.with_suffix(".dbf"), _DBF_HEADER_BYTES)
    return header[_DBF_LANGUAGE_DRIVER_OFFSET]


def find_lost_shape(shp_copy: Path, shapeless_ids: Ints) -> int | None:
    """Return the first of the features that GDAL gave no shape, though the file holds one."""
    extents = _read_index(shp_copy)[shapeless_ids].tolist()
    with shp_copy.open("rb") as file:
        for feature_id, (offset, size) in zip(shapeless_ids.tolist(), extents, strict=True):
            file.seek(offset + _RECORD_HEADER_BYTES)
            if size > _EMPTY_SHAPE_BYTES and any(file.read(_SHAPE_TYPE_BYTES)):
                return int(feature_id)
    return None


def _find_required_files(files: LayerFiles, dataset: str) -> dict[str, str]:
    """Return the names of the .shp, .shx and .dbf files by ending, or say which is missing."""
    names = {".shp": dataset}
    for ending, contents in _REQUIRED_SIDE_FILES.items():
        name = files.find_side_file(dataset, ending)
        if name is None:
            raise InputError(
                f"{files.label(dataset)}: {Path(dataset).stem}{ending} is missing, which holds "
                f"{contents}. Keep a shapefile's .shp, .shx, .dbf and .prj files together."
            )
        names[ending] = name
    return names


def _shape_type(header: bytes) -> int:
    return int.from_bytes(header[_SHAPE_TYPE_FIELD], "little")


def _stated_file_bytes(header: bytes) -> int:
    return _WORD_BYTES * int.from_bytes(header[_FILE_LENGTH_FIELD], "big")


def _read_start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _read_index(shp_copy: Path) -> Ints:
    """Return each shape's offset and size in the .shp, in bytes, as [shape, 2], from the .shx."""
    data = shp_copy.with_suffix(".shx").read_bytes()
    shape_count = max((_stated_file_bytes(data) - _HEADER_BYTES) // _INDEX_ENTRY_BYTES, 0)
    in_words = np.frombuffer(data, ">u4", 2 * shape_count, _HEADER_BYTES)
    return _WORD_BYTES * in_words.astype(int).reshape(-1, 2)


def _require_stated_length(copy: Path, label: str) -> None:
    """Refuse a .shp or .shx file that is shorter than its header says."""
    header = _read_start(copy, _HEADER_BYTES)
    if len(header) < _HEADER_BYTES or not header.startswith(_SIGNATURE):
        raise damaged_error(label, "its header is broken")
    _require_at_least(copy, _stated_file_bytes(header), label)


def _require_index_fits(shp_copy: Path, label: str) -> None:
    shape_ends = _read_index(shp_copy).sum(axis=1) + _RECORD_HEADER_BYTES
    if (shape_ends > shp_copy.stat().st_size).any():
        raise damaged_error(label, "it lists shapes that the .shp file does not have")


def _checked_row_count(dbf_copy: Path, label: str) -> int:
    """Return how many rows a .dbf file's header states, unless the file is too short for them."""
    header = _read_start(dbf_copy, _DBF_HEADER_BYTES)
    if len(header) < _DBF_HEADER_BYTES:
        raise damaged_error(label, "its header is broken")
    row_count, header_bytes, row_bytes = struct.unpack_from("<IHH", header, _DBF_SIZES_OFFSET)
    _require_at_least(dbf_copy, header_bytes + row_count * row_bytes, label)
    return int(row_count)


def _require_at_least(copy: Path, stated_bytes: int, label: str) -> None:
    size = copy.stat().st_size
    if size < stated_bytes:
        raise damaged_error(label, f"it has {size:,} of its {stated_bytes:,} bytes")
