"""Read a file's bytes, and decode them however they were saved."""

import codecs
import re
from pathlib import Path

from urpm.inputs import limits
from urpm.inputs.formats.compression import is_compressed, refuse_unlabelled, unpack
from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError, quote, suggest_nearest
from urpm.model.memory import require_memory

_SAMPLE_BYTES = 2000  # enough to tell UTF-16 by
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """What the file holds, unpacked if its name says that it is compressed."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            require_file_size(path, size, limits.FILE_BYTES)
            data = file.read() if size else file.read(limits.FILE_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        near = suggest_nearest(
            path.name, (p.name for p in path.parent.glob("*")), "Check the path."
        )
        raise InputError(f"{path}: there is no such file. {near}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Name a readable file.") from None
    require_file_size(path, len(data), limits.FILE_BYTES)
    if is_compressed(path):
        return unpack(path, data, limits.FILE_BYTES, limits.MEMORY_PER_BYTE)
    return data


def require_file_size(
    path: Path, size: int, most: int, growth: int = limits.MEMORY_PER_BYTE
) -> None:
    remedy = "Keep only the rows and columns that matter, in a CSV file that the spec names."
    if size > most:
        held, limit = f"{size / 1e6:,.0f} MB", f"{most / 1e6:,.0f} MB"
        raise InputError(f"{path}: it holds {held}, and the limit is {limit}. {remedy}")
    require_memory(size * growth, f"{path}: reading it", remedy)


def read_text(path: Path, log: ReadLog, encoding: str | None = None) -> tuple[str, str]:
    """The text, with its line ends made \\n, and the encoding that it was in."""
    data = read_bytes(path)
    refuse_unlabelled(path, data)
    marked = marked_encoding(data)
    chosen = marked or encoding or _unmarked_utf16(data) or "utf-8"
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(
            f"{path}: {quote(chosen)} is not an encoding. Try utf-8, cp1252 or cp1251."
        ) from None
    except UnicodeError as error:
        if chosen != "utf-8" or marked or encoding:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(
                f"{path}, line {line}: this is not {chosen} text. Save the file as UTF-8."
            ) from None
        text, chosen = _code_page(path, data, log), "cp1252"
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    text = re.sub("\r*\n|\r", "\n", text) if "\r" in text else text
    return text.lstrip("\ufeff").rstrip("\x1a"), chosen


def marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """In Latin text over a tenth of the bytes are zero, four in five at even or at odd offsets."""
    start = data[:_SAMPLE_BYTES]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) * 10 > len(start) and min(even, odd) * 4 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(path: Path, data: bytes, log: ReadLog) -> str:
    remedy = "save the file as UTF-8, or give a table's code page as `encoding: cp1250`."
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: the encoding is unknown; {remedy}") from None
    odd = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)
    log.note(
        f"{path} is not UTF-8, so it was read as Windows cp1252. "
        f"If {quote(odd[0] if odd else '')} looks wrong, {remedy}"
    )
    return text
