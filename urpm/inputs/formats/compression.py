"""Compressed files: what one holds, and its bytes. No size that a file declares is trusted."""

import copy
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from urpm.inputs import limits
from urpm.inputs.extras import import_gis_library
from urpm.inputs.formats.parquet.parts import starts_as_parquet
from urpm.model.errors import InputError, list_some, quote
from urpm.model.memory import require_memory


class _Packing(NamedTuple):
    name: str
    start: re.Pattern[bytes]  # how such a file begins


_PACKINGS = {
    ".gz": _Packing("gzip", re.compile(rb"\x1f\x8b\x08")),
    ".bz2": _Packing("bz2", re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)")),
    ".xz": _Packing("xz", re.compile(rb"\xfd7zXZ\x00")),
    ".zst": _Packing("zstd", re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")),
    ".zip": _Packing("zip", re.compile(rb"PK(\x03\x04|\x05\x06|\x07\x08)")),
}
_MODULES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_LAYERS = (".shp", ".gpkg", ".fgb")
_NO_TABLE = re.compile(
    r"(.*/)?(__MACOSX/.*|(\.|~\$)[^/]*|thumbs\.db|desktop\.ini"
    r"|(read[ _-]?me|licen[cs]e|copying)([ _-][^/.]*)?(\.(txt|rst))?)"
    r"|.*(/|\.(md|pdf|html?|docx?|rtf|png|jpe?g|csvt|prj|cpg|qmd|qml))",
    re.IGNORECASE,
)
_ENCRYPTED = 1  # among a zip entry's flags
_CHUNK_BYTES = 1 << 22  # unpacked between two checks of the limit
_SMALLER = "Keep only the rows and columns that matter."


def is_compressed(path: Path) -> bool:
    """Go by the name, except that Parquet is often named for the compression within it."""
    return path.suffix.lower() in _PACKINGS and not starts_as_parquet(path)


def inner_name(path: Path) -> PurePosixPath:
    """The name that tells a file's format: its own, or that of what it holds."""
    if path.suffix.lower() != ".zip":
        return PurePosixPath(path.stem if is_compressed(path) else path.name)
    try:
        file = path.open("rb")
    except (OSError, ValueError):  # reading it will say why
        return PurePosixPath(path.stem)
    with file, _unpacking(path):
        _require_packing(path, file.read(16))
        return PurePosixPath(_entry(path, zipfile.ZipFile(file)).filename)


def unpack(path: Path, data: bytes, most: int, growth: int) -> bytes:
    """What the file holds: at most `most` bytes, each of which will need `growth` of memory."""
    _require_packing(path, data)
    with _unpacking(path), _stream(path, data) as stream:
        return b"".join(_chunks(path, stream, 0, most, growth))


def require_unzipped_size(path: Path, archive: zipfile.ZipFile, most: int, growth: int) -> None:
    """Measure a zip that another library is about to read."""
    size = 0
    for entry in archive.infolist():
        with _open_entry(path, archive, entry) as stream:
            size += sum(map(len, _chunks(path, stream, size, most, growth)))


def refuse_unlabelled(path: Path, data: bytes) -> None:
    """For data that should be text by now."""
    if not (extension := _extension_of(data)):
        return
    if is_compressed(path):
        raise InputError(f"{path}: what it holds is compressed again. Unpack it first.")
    workbook = ", or to .xlsx or .ods if it is a workbook" if extension == ".zip" else ""
    raise InputError(
        f"{path}: this is not a text file, but {_PACKINGS[extension].name} data. "
        f"Rename it to {path.name}{extension}{workbook}."
    )


def _extension_of(data: bytes) -> str | None:
    return next((own for own, packing in _PACKINGS.items() if packing.start.match(data)), None)


def _require_packing(path: Path, data: bytes) -> None:
    named, found = path.suffix.lower(), _extension_of(data)
    if not data:
        raise InputError(f"{path}: it is empty. Fetch or save it again.")
    if found != named:
        fault = f"{path}: this is not {_PACKINGS[named].name} data"
        if found:
            fault += f", but {_PACKINGS[found].name}"
            raise InputError(f"{fault}. Rename it to {path.stem}{found}.")
        raise InputError(f"{fault}. If it is unpacked already, take {path.suffix} off its name.")


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library fails in ways of its own
        raise InputError(
            f"{path}: it is cut short or damaged ({quote(error)}). Fetch or save it again."
        ) from None


def _stream(path: Path, data: bytes) -> Any:
    extension = path.suffix.lower()
    if extension == ".zip":
        archive = zipfile.ZipFile(io.BytesIO(data))
        return _open_entry(path, archive, _entry(path, archive))
    if extension == ".zst":
        arrow = import_gis_library("pyarrow", path)
        return arrow.CompressedInputStream(arrow.BufferReader(data), "zstd")
    return import_module(_MODULES[extension]).open(io.BytesIO(data))


def _entry(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """The one table in a zip; or its first layer, since a layer may be several files."""
    entries = [own for own in archive.infolist() if not _NO_TABLE.fullmatch(_name(own))]
    layers = [own for own in entries if own.filename.lower().endswith(_LAYERS)]
    if not entries:
        raise InputError(f"{path}: it holds no table. Name a zip that holds one.")
    if len(entries) > 1 and not layers:
        raise InputError(
            f"{path}: it holds several files: {list_some([own.filename for own in entries], 12)}. "
            "Unpack it, and name the one to read."
        )
    entry = (layers or entries)[0]
    if entry.flag_bits & _ENCRYPTED:
        raise InputError(f"{path}: it is encrypted. Unpack it with its password first.")
    return entry


def _name(entry: zipfile.ZipInfo) -> str:
    return entry.filename.replace("\\", "/")  # as PowerShell writes it


def _open_entry(path: Path, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Any:
    # Python unpacks the other methods with no bound on memory, or not at all.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path}: it is zipped by a method other than deflate. Unpack it first.")
    unbounded = copy.copy(entry)
    unbounded.file_size = 1 << 62  # or reading would stop at the declared size
    return archive.open(unbounded)


def _chunks(path: Path, stream: Any, size: int, most: int, growth: int) -> Iterator[bytes]:
    """`size` bytes have been unpacked before these."""
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        require_unpacked_size(path, size, most, growth)
        yield chunk


def require_unpacked_size(path: Path, so_far: int, most: int, growth: int) -> None:
    if so_far > most:
        raise InputError(
            f"{path}: it unpacks to more than {most / 1e6:,.0f} MB, which is the limit. {_SMALLER}"
        )
    what = f"{path}: reading the first {so_far / 1e6:,.0f} MB that it unpacks to"
    require_memory(so_far * growth, what, _SMALLER)


def require_repeated_size(where: object, size: int) -> None:
    """Refuse a file whose repeated text, of `size` bytes so far, would be too large written out.

    Several formats store a text once for many cells, so a tiny file can fill any memory.
    """
    remedy = "Delete or shorten the text that repeats."
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{where}: with its repeated text written out, it holds more than "
            f"{limits.FILE_BYTES / 1e6:,.0f} MB, which is the limit. {remedy}"
        )
    what = f"{where}: writing out {size / 1e6:,.0f} MB of repeated text"
    require_memory(size * limits.MEMORY_PER_REPEATED_BYTE, what, remedy)
