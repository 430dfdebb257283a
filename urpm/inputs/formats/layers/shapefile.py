"""What GDAL lets pass in a shapefile: parts that are missing, cut short or of another layer."""

import struct
from pathlib import Path

import numpy as np

from urpm.inputs.formats.decoding import marked_encoding
from urpm.inputs.formats.layers.files import LayerFiles, damaged, misnamed
from urpm.inputs.formats.layers.shapes import LINES, POINTS, POLYGONS, TABLE
from urpm.model.arrays import Ints
from urpm.model.coordinate_systems import system_named
from urpm.model.errors import InputError

_MAGIC = struct.pack(">i", 9994)
_HEADER_BYTES = 100  # of .shp and .shx
_RECORD_HEADER_BYTES = 8
_DBF_HEADER_BYTES = 32
_SIDE_FILE_BYTES = 100_000  # far more than any .prj or .cpg holds
_KINDS = {0: TABLE, 1: POINTS, 3: LINES, 5: POLYGONS, 8: POINTS}  # Z adds 10, and M adds 20
_MULTIPATCH = 31
_EMPTY_SHAPE_BYTES = 76  # a type, a box, counts and the ranges of Z and M, but no points
_PARTS = {".shx": "the index of its shapes", ".dbf": "its columns"}


def kind(files: LayerFiles, dataset: str) -> str:
    code = _shape_type(files.start(dataset, _HEADER_BYTES))
    return POLYGONS if code == _MULTIPATCH else _KINDS.get(code % 10, TABLE)


def require_format(files: LayerFiles, dataset: str) -> None:
    if not (start := files.start(dataset, _HEADER_BYTES)).startswith(_MAGIC):
        raise misnamed(files.label(dataset), "shapefile", start)
    if (code := _shape_type(start)) > _MULTIPATCH or code % 10 not in _KINDS:
        raise damaged(files.label(dataset), "its header is broken")


def checked_copy(files: LayerFiles, dataset: str) -> Path:
    """Without the .cpg file, since the text is decoded after GDAL has read it."""
    require_format(files, dataset)
    names = {".shp": dataset}
    for ending, holds in _PARTS.items():
        if (name := files.beside(dataset, ending)) is None:
            raise InputError(
                f"{files.label(dataset)}: {Path(dataset).stem}{ending} is missing, which holds "
                f"{holds}. Keep a shapefile's .shp, .shx, .dbf and .prj files together."
            )
        names[ending] = name
    copies = {ending: files.copy(dataset, name, ending) for ending, name in names.items()}
    for ending in (".shp", ".shx"):
        _require_whole(copies[ending], files.label(names[ending]))
    shapes, rows = len(_index(copies[".shp"])), _rows(copies[".dbf"], files.label(names[".dbf"]))
    if shapes != rows:
        raise InputError(
            f"{files.label(dataset)}: it has {shapes:,} shapes, but its .dbf file has {rows:,} "
            "rows, so they do not belong together. Export the layer again."
        )
    _require_index_fits(copies[".shp"], files.label(names[".shx"]))
    system = side_text(files, dataset, ".prj")
    if "[" in system and system_named(system):  # GDAL finds its code, but stops at a broken one
        copies[".shp"].with_suffix(".prj").write_text(system, "utf-8")
    return copies[".shp"]


def side_text(files: LayerFiles, dataset: str, ending: str) -> str:
    name = files.beside(dataset, ending)
    data = files.start(name, _SIDE_FILE_BYTES) if name else b""
    return data.decode(marked_encoding(data) or "utf-8", "replace").strip("\ufeff\0 \t\r\n")


def language_driver(copy: Path) -> int:
    """The byte by which a .dbf file may name its code page."""
    return _start(copy.with_suffix(".dbf"), _DBF_HEADER_BYTES)[29]


def lost_shape(copy: Path, bare: Ints) -> int | None:
    """The first of these features without a geometry for which the file does hold one."""
    with copy.open("rb") as file:
        for fid, (offset, size) in zip(bare.tolist(), _index(copy)[bare].tolist(), strict=True):
            file.seek(offset + _RECORD_HEADER_BYTES)
            if size > _EMPTY_SHAPE_BYTES and any(file.read(4)):
                return int(fid)
    return None


def _shape_type(header: bytes) -> int:
    return int.from_bytes(header[32:36], "little")


def _start(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _index(copy: Path) -> Ints:
    """Each shape's offset and size, in bytes."""
    data = copy.with_suffix(".shx").read_bytes()
    shapes = (2 * int.from_bytes(data[24:28], "big") - _HEADER_BYTES) // 8
    words = np.frombuffer(data, ">u4", 2 * max(shapes, 0), _HEADER_BYTES)
    return 2 * words.astype(int).reshape(-1, 2)


def _require_whole(copy: Path, label: str) -> None:
    header, size = _start(copy, _HEADER_BYTES), copy.stat().st_size
    if len(header) < _HEADER_BYTES or not header.startswith(_MAGIC):
        raise damaged(label, "its header is broken")
    if size < (stated := 2 * int.from_bytes(header[24:28], "big")):
        raise damaged(label, f"it has {size:,} of its {stated:,} bytes")


def _require_index_fits(copy: Path, label: str) -> None:
    if (_index(copy).sum(axis=1) + _RECORD_HEADER_BYTES > copy.stat().st_size).any():
        raise damaged(label, "it lists shapes that the .shp file does not have")


def _rows(copy: Path, label: str) -> int:
    header, size = _start(copy, _DBF_HEADER_BYTES), copy.stat().st_size
    if len(header) < _DBF_HEADER_BYTES:
        raise damaged(label, "its header is broken")
    rows, header_bytes, row_bytes = struct.unpack_from("<IHH", header, 4)
    if size < (stated := header_bytes + rows * row_bytes):
        raise damaged(label, f"it has {size:,} of its {stated:,} bytes")
    return int(rows)
