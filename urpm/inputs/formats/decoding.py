"""The opening of files: their bytes, within the limits on size, and their text, in any encoding."""

import codecs
import re
from pathlib import Path

from urpm.inputs import limits
from urpm.inputs.formats.compression import is_compressed, refuse_compressed_bytes, unpack
from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError, quote, suggest_nearest
from urpm.model.memory import require_memory

_UTF16_SAMPLE_BYTES = 2000  # enough to recognise UTF-16 by its zeros
_BYTE_ORDER_MARKS = (  # UTF-32 comes first, since its mark may start with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECODED_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path) -> bytes:
    """Return a file's bytes, unpacked if its name says that it is compressed."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            require_file_size(path, size, limits.FILE_BYTES)
            data = file.read() if size else file.read(limits.FILE_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise no_such_file_error(path) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Name a readable file.") from None
    require_file_size(path, len(data), limits.FILE_BYTES)
    if is_compressed(path):
        return unpack(path, data, limits.FILE_BYTES, limits.MEMORY_PER_BYTE)
    return data


def no_such_file_error(path: Path) -> InputError:
    """Return the error for a missing file, which suggests a file beside it with a similar name."""
    neighbours = (neighbour.name for neighbour in path.parent.glob("*"))
    advice = suggest_nearest(path.name, neighbours, "Check the path.")
    return InputError(f"{path}: there is no such file. {advice}")


def require_file_size(
    path: Path, size: int, max_bytes: int, memory_per_byte: int = limits.MEMORY_PER_BYTE
) -> None:
    """Refuse a file of `size` bytes if it is over the limit, or too large to read in memory."""
    remedy = "Keep only the rows and columns that matter, in a CSV file that the spec names."
    if size > max_bytes:
        raise InputError(
            f"{path}: it holds {size / 1e6:,.0f} MB, and the limit is {max_bytes / 1e6:,.0f} MB. "
            f"{remedy}"
        )
    require_memory(size * memory_per_byte, f"{path}: reading it", remedy)


def read_text(path: Path, log: ReadLog, encoding: str | None = None) -> tuple[str, str]:
    """Return a file's text, with its line ends made \\n, and the encoding that it was in.

    A byte order mark decides the encoding, and failing that the `encoding` that the user gave.
    With neither, the text is read as UTF-16 if it looks like it, or else as UTF-8, or else as
    Windows cp1252 with a note.
    """
    data = read_bytes(path)
    refuse_compressed_bytes(path, data)
    stated_encoding = encoding_from_byte_order_mark(data) or encoding
    encoding = stated_encoding or _guess_utf16(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(
            f"{path}: {quote(encoding)} is not an encoding. Try utf-8, cp1252 or cp1251."
        ) from None
    except UnicodeError as error:
        if stated_encoding or encoding != "utf-8":
            line = _line_number(data, getattr(error, "start", 0))
            raise InputError(
                f"{path}, line {line}: this is not {encoding} text. Save the file as UTF-8."
            ) from None
        text = _decode_as_cp1252(path, data, log)
        encoding = "cp1252"
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    if "\r" in text:
        text = re.sub("\r*\n|\r", "\n", text)
    return text.lstrip(_DECODED_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE), encoding


def encoding_from_byte_order_mark(data: bytes) -> str | None:
    """Return the encoding that the first bytes announce, or None if they are no such mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    return None


def _guess_utf16(data: bytes) -> str | None:
    """Return the kind of UTF-16 that bytes with no byte order mark seem to be in, if any.

    In Latin text, over a tenth of the bytes are then zero, and over four in five of those zeros
    lie at even offsets, or else at odd ones.
    """
    sample = data[:_UTF16_SAMPLE_BYTES]
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer_zeros, more_zeros = sorted((even_zeros, odd_zeros))
    if more_zeros * 10 > len(sample) and fewer_zeros * 4 < more_zeros:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _decode_as_cp1252(path: Path, data: bytes, log: ReadLog) -> str:
    """Return the text as Windows cp1252, with a note that shows a word by which to check that."""
    remedy = "save the file as UTF-8, or give a table's code page as `encoding: cp1250`."
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError as error:
        line = _line_number(data, error.start)
        raise InputError(f"{path}, line {line}: the encoding is unknown; {remedy}") from None
    non_ascii_word = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)
    log.note(
        f"{path} is not UTF-8, so it was read as Windows cp1252. "
        f"If {quote(non_ascii_word[0] if non_ascii_word else '')} looks wrong, {remedy}"
    )
    return text


def _line_number(data: bytes, offset: int) -> int:
    return data[:offset].count(b"\n") + 1
