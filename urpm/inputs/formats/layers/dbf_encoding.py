"""The encoding of a shapefile's text, which is often undeclared, and at times declared wrongly."""

import codecs
import re
from collections.abc import Iterable

from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError, quote

RAW = "ISO-8859-1"  # GDAL is asked for this, which keeps every byte as it is
_CUT_BYTES = 10  # a header is cut to this many bytes, even amid a character; so is a long cell
_LANGUAGE_DRIVERS = {
    "cp437": (0x01, 0x09, 0x0B, 0x0D, 0x0F, 0x11, 0x15, 0x18, 0x19, 0x1B),
    "cp850": (0x02, 0x0A, 0x0E, 0x10, 0x12, 0x14, 0x16, 0x1A, 0x1D, 0x25, 0x37),
    "cp852": (0x1F, 0x22, 0x23, 0x40, 0x64, 0x87),
    "cp857": (0x6B, 0x88),
    "cp860": (0x24,),
    "cp861": (0x67,),
    "cp863": (0x1C, 0x6C),
    "cp865": (0x08, 0x17, 0x66),
    "cp866": (0x26, 0x65),
    "cp737": (0x6A, 0x86),
    "cp874": (0x50, 0x7C),
    "cp932": (0x13, 0x7B),
    "cp936": (0x4D, 0x7A),
    "cp949": (0x4E, 0x79),
    "cp950": (0x4F, 0x78),
    "cp1250": (0xC8,),
    "cp1251": (0xC9,),
    "cp1252": (0x03, 0x58, 0x59),
    "cp1253": (0xCB,),
    "cp1254": (0xCA,),
    "cp1257": (0xCC,),
}
"""By the byte in a .dbf file's header. The commonest, 0x57, means only "as Windows was set"."""


def require_encoding(name: str, encoding: str) -> None:
    if not _is_encoding(encoding):
        raise InputError(
            f"{name}: {quote(encoding)} is not an encoding. Try utf-8, cp1252 or cp1251."
        )


def decoded(
    raw: Iterable[str], *, given: str | None, cpg: str, driver: int, name: str, log: ReadLog
) -> dict[str, str]:
    """What each text that was read as `RAW` says. Those in ASCII are left out."""
    odd = [text for text in dict.fromkeys(raw) if not text.isascii()]
    as_utf8 = _decode_all(odd, "utf-8")
    # Text in a code page is hardly ever valid UTF-8, unless its only odd byte is its last.
    is_utf8 = len(as_utf8) == len(odd) and not all(map(str.isascii, as_utf8.values()))
    declared = given or _code_page(cpg)
    if not declared and is_utf8:
        return as_utf8
    declared = declared or next((e for e, own in _LANGUAGE_DRIVERS.items() if driver in own), None)
    encoding = declared or "cp1252"
    found = _decode_all(odd, encoding)
    if len(found) < len(odd):
        raise InputError(
            f"{name}: {quote(odd[len(found)])} is not {encoding} text. Give the true encoding for "
            "this table in the spec, such as `encoding: cp1250`."
        )
    if odd and not declared:
        log.note(
            f"{name} has no .cpg file that names its encoding, so it was read as Windows cp1252. "
            f"If {quote(found[odd[0]])} looks wrong, give its code page as `encoding: cp1250`."
        )
    elif is_utf8 and found != as_utf8 and not given:
        log.note(
            f"{name} was read as {encoding}, as its .cpg file says. If {quote(found[odd[0]])} "
            f"should be {quote(as_utf8[odd[0]])}, add `encoding: utf-8` to this table in the spec."
        )
    return found


def _decode_all(raw: list[str], encoding: str) -> dict[str, str]:
    """Up to the first that is not in this encoding."""
    found = {}
    decoder = codecs.getincrementaldecoder(encoding)
    for text in raw:
        try:
            found[text] = decoder().decode(text.encode(RAW), final=len(text) < _CUT_BYTES)
        except UnicodeError:
            break
    return found


def _code_page(cpg: str) -> str | None:
    """ArcGIS writes such names as 1252, ANSI 1252, OEM 866, 88591 and 65001."""
    name = re.sub(r"^(ansi|oem)\s*(?=\d)", "", cpg.lower())
    if part := re.fullmatch(r"(?:iso)?[-_ ]?8859[-_ ]?(\d+)", name):
        name = f"iso8859-{part[1]}"
    name = f"cp{name}" if name.isdigit() else name
    return name if name not in ("ansi", "oem") and _is_encoding(name) else None


def _is_encoding(name: str) -> bool:
    try:
        return b"id".decode(name) == "id"
    except (LookupError, ValueError):
        return False
