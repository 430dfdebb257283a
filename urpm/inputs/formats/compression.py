"""Compressed files: the name of what one holds, its bytes, and the limits on how far they expand.

No size that a file declares is trusted. Bytes are counted as they are unpacked, against a limit,
`max_bytes`, and against the free memory, of which each byte is taken to need `memory_per_byte`.
"""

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


class _Compression(NamedTuple):
    """A kind of compressed file."""

    name: str  # for messages
    signature: re.Pattern[bytes]  # how such a file begins


_COMPRESSIONS = {
    ".gz": _Compression("gzip", re.compile(rb"\x1f\x8b\x08")),
    ".bz2": _Compression("bz2", re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)")),
    ".xz": _Compression("xz", re.compile(rb"\xfd7zXZ\x00")),
    ".zst": _Compression("zstd", re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")),
    ".zip": _Compression("zip", re.compile(rb"PK(\x03\x04|\x05\x06|\x07\x08)")),
}
_SIGNATURE_BYTES = 16  # enough to hold any of those signatures
_STANDARD_MODULES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_LAYER_EXTENSIONS = (".shp", ".gpkg", ".fgb")
_NOT_A_TABLE = re.compile(
    r"(.*/)?(__MACOSX/.*|(\.|~\$)[^/]*|thumbs\.db|desktop\.ini"
    r"|(read[ _-]?me|licen[cs]e|copying)([ _-][^/.]*)?(\.(txt|rst))?)"
    r"|.*(/|\.(md|pdf|html?|docx?|rtf|png|jpe?g|csvt|prj|cpg|qmd|qml))",
    re.IGNORECASE,
)
"""The entries of a zip that are passed over: folders, hidden files, documents and side files."""
_ENCRYPTED_FLAG = 1  # among a zip entry's flags
_LISTED_ENTRIES = 12  # in a message
_ENDLESS_BYTES = 1 << 62  # given as an entry's size, or reading would stop at the declared one
_CHUNK_BYTES = 1 << 22  # unpacked between two checks of the limit
_SHRINK_REMEDY = "Keep only the rows and columns that matter."


def is_compressed(path: Path) -> bool:
    """Return whether a file's extension says that it is compressed.

    A Parquet file never is, though it is often named for the compression within it.
    """
    return path.suffix.lower() in _COMPRESSIONS and not starts_as_parquet(path)


def inner_name(path: Path) -> PurePosixPath:
    """Return the name that tells a file's format: that of what it holds, if it is compressed.

    It is towns.csv for towns.csv, for towns.csv.gz, and for a zip that holds towns.csv.
    """
    if path.suffix.lower() != ".zip":
        return PurePosixPath(path.stem if is_compressed(path) else path.name)
    try:
        file = path.open("rb")
    except (OSError, ValueError):  # reading it will say why
        return PurePosixPath(path.stem)
    with file, _reporting_damage(path):
        _require_signature(path, file.read(_SIGNATURE_BYTES))
        return PurePosixPath(_choose_entry(path, zipfile.ZipFile(file)).filename)


def unpack(path: Path, data: bytes, max_bytes: int, memory_per_byte: int) -> bytes:
    """Return what the compressed bytes of a file hold, or refuse them if that is too large."""
    _require_signature(path, data)
    with _reporting_damage(path), _open_unpacked(path, data) as stream:
        return b"".join(_checked_chunks(path, stream, 0, max_bytes, memory_per_byte))


def refuse_compressed_bytes(path: Path, data: bytes) -> None:
    """Refuse bytes that should be text, if they are compressed. The file is then misnamed."""
    extension = _extension_by_signature(data)
    if extension is None:
        return
    if is_compressed(path):
        raise InputError(f"{path}: what it holds is compressed again. Unpack it first.")
    workbook_advice = ", or to .xlsx or .ods if it is a workbook" if extension == ".zip" else ""
    raise InputError(
        f"{path}: this is not a text file, but {_COMPRESSIONS[extension].name} data. "
        f"Rename it to {path.name}{extension}{workbook_advice}."
    )


def require_unzipped_size(
    path: Path, archive: zipfile.ZipFile, max_bytes: int, memory_per_byte: int
) -> None:
    """Refuse a zip whose entries together unpack to too much, before another library reads it."""
    size = 0
    for entry in archive.infolist():
        with _open_entry(path, archive, entry) as stream:
            size += sum(map(len, _checked_chunks(path, stream, size, max_bytes, memory_per_byte)))


def require_unpacked_size(path: Path, size: int, max_bytes: int, memory_per_byte: int) -> None:
    """Refuse a file of which `size` bytes have been unpacked so far, if that is too many."""
    if size > max_bytes:
        raise InputError(
            f"{path}: it unpacks to more than {max_bytes / 1e6:,.0f} MB, which is the limit. "
            f"{_SHRINK_REMEDY}"
        )
    what = f"{path}: reading the first {size / 1e6:,.0f} MB that it unpacks to"
    require_memory(size * memory_per_byte, what, _SHRINK_REMEDY)


def require_repeated_size(where: Path | str, size: int) -> None:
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


def _extension_by_signature(data: bytes) -> str | None:
    """Return the extension of the compression that these bytes begin like, if any."""
    for extension, compression in _COMPRESSIONS.items():
        if compression.signature.match(data):
            return extension
    return None


def _require_signature(path: Path, data: bytes) -> None:
    """Refuse a file whose bytes do not begin as its extension promises."""
    if not data:
        raise InputError(f"{path}: it is empty. Fetch or save it again.")
    named_extension = path.suffix.lower()
    true_extension = _extension_by_signature(data)
    if true_extension == named_extension:
        return
    fault = f"{path}: this is not {_COMPRESSIONS[named_extension].name} data"
    if true_extension:
        fault += f", but {_COMPRESSIONS[true_extension].name}"
        raise InputError(f"{fault}. Rename it to {path.stem}{true_extension}.")
    raise InputError(f"{fault}. If it is unpacked already, take {path.suffix} off its name.")


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turn a library's failure within the block into a message that the file is damaged."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library fails in ways of its own
        raise InputError(
            f"{path}: it is cut short or damaged ({quote(error)}). Fetch or save it again."
        ) from None


def _open_unpacked(path: Path, data: bytes) -> Any:
    """Return a stream of what the compressed bytes hold."""
    extension = path.suffix.lower()
    if extension == ".zip":
        archive = zipfile.ZipFile(io.BytesIO(data))
        return _open_entry(path, archive, _choose_entry(path, archive))
    if extension == ".zst":
        arrow = import_gis_library("pyarrow", path)
        return arrow.CompressedInputStream(arrow.BufferReader(data), "zstd")
    return import_module(_STANDARD_MODULES[extension]).open(io.BytesIO(data))


def _choose_entry(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """Return the one table in a zip, or else its first GIS layer, which may be several files."""
    entries = [entry for entry in archive.infolist() if _may_be_table(entry)]
    layers = [entry for entry in entries if entry.filename.lower().endswith(_LAYER_EXTENSIONS)]
    if not entries:
        raise InputError(f"{path}: it holds no table. Name a zip that holds one.")
    if len(entries) > 1 and not layers:
        names = [entry.filename for entry in entries]
        raise InputError(
            f"{path}: it holds several files: {list_some(names, _LISTED_ENTRIES)}. "
            "Unpack it, and name the one to read."
        )
    chosen = (layers or entries)[0]
    if chosen.flag_bits & _ENCRYPTED_FLAG:
        raise InputError(f"{path}: it is encrypted. Unpack it with its password first.")
    return chosen


def _may_be_table(entry: zipfile.ZipInfo) -> bool:
    name = entry.filename.replace("\\", "/")  # PowerShell writes backslashes
    return not _NOT_A_TABLE.fullmatch(name)


def _open_entry(path: Path, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Any:
    """Return a stream of all of a zip entry's bytes, even beyond the size that it declares."""
    # Python unpacks the other methods with no bound on memory, or not at all.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path}: it is zipped by a method other than deflate. Unpack it first.")
    unbounded_entry = copy.copy(entry)
    unbounded_entry.file_size = _ENDLESS_BYTES
    return archive.open(unbounded_entry)


def _checked_chunks(
    path: Path, stream: Any, earlier_bytes: int, max_bytes: int, memory_per_byte: int
) -> Iterator[bytes]:
    """Yield a stream's bytes in chunks, and raise once they and `earlier_bytes` are too many."""
    size = earlier_bytes
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        require_unpacked_size(path, size, max_bytes, memory_per_byte)
        yield chunk
