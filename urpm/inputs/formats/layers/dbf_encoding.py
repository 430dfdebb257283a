"""The encoding of a shapefile's text, which is often undeclared, and at times declared wrongly.

The text is in the .dbf file. Its encoding may be named by the spec, by a .cpg file beside it, or by
one byte of its header, the *language driver*. GDAL is asked for *raw* text, which has one character
for each byte, so that it can be decoded here.
"""

import codecs
import re
from collections.abc import Iterable

from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError, quote

RAW_ENCODING = "ISO-8859-1"  # this keeps every byte as it is
_HEADER_BYTES = 10  # a header is cut to this many bytes, even amid a character; so is a long cell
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
"""The bytes that name each encoding. The commonest, 0x57, means only "as Windows was set"."""
_ENCODING_BY_DRIVER = {
    driver: encoding for encoding, drivers in _LANGUAGE_DRIVERS.items() for driver in drivers
}


def require_known_encoding(table_name: str, encoding: str) -> None:
    """Refuse an `encoding` in the spec that Python does not know, or that changes ASCII."""
    if not _is_ascii_compatible(encoding):
        raise InputError(
            f"{table_name}: {quote(encoding)} is not an encoding. Try utf-8, cp1252 or cp1251."
        )


def decode_raw_texts(
    raw_texts: Iterable[str],
    *,
    spec_encoding: str | None,
    cpg_text: str,
    language_driver: int,
    table_name: str,
    log: ReadLog,
) -> dict[str, str]:
    """Return what each raw text says, by the raw text. Those in ASCII are left out.

    The encoding is the first of these that there is: the spec's, the .cpg file's, UTF-8 if every
    text is valid in it, the language driver's, and cp1252. A doubtful choice gets a note.
    """
    non_ascii = [text for text in dict.fromkeys(raw_texts) if not text.isascii()]
    as_utf8 = _decode_until_failure(non_ascii, "utf-8")
    # Text in a code page is hardly ever valid UTF-8, unless its only byte beyond ASCII is its last.
    is_utf8 = len(as_utf8) == len(non_ascii) and not all(map(str.isascii, as_utf8.values()))
    declared = spec_encoding or _encoding_in_cpg(cpg_text)
    if not declared and is_utf8:
        return as_utf8
    declared = declared or _ENCODING_BY_DRIVER.get(language_driver)
    encoding = declared or "cp1252"
    decoded = _decode_until_failure(non_ascii, encoding)
    if len(decoded) < len(non_ascii):
        failed_text = non_ascii[len(decoded)]
        raise InputError(
            f"{table_name}: {quote(failed_text)} is not {encoding} text. Give the true encoding "
            "for this table in the spec, such as `encoding: cp1250`."
        )
    if non_ascii and not declared:
        log.note(
            f"{table_name} has no .cpg file that names its encoding, so it was read as Windows "
            f"cp1252. If {quote(decoded[non_ascii[0]])} looks wrong, give its code page as "
            "`encoding: cp1250`."
        )
    elif is_utf8 and decoded != as_utf8 and not spec_encoding:
        example = non_ascii[0]
        log.note(
            f"{table_name} was read as {encoding}, as its .cpg file says. If "
            f"{quote(decoded[example])} should be {quote(as_utf8[example])}, add `encoding: utf-8` "
            "to this table in the spec."
        )
    return decoded


def _decode_until_failure(raw_texts: list[str], encoding: str) -> dict[str, str]:
    """Return what each raw text says in an encoding, up to the first that is not valid in it."""
    decoded = {}
    make_decoder = codecs.getincrementaldecoder(encoding)
    for text in raw_texts:
        is_surely_uncut = len(text) < _HEADER_BYTES  # else half a character at its end is dropped
        try:
            decoded[text] = make_decoder().decode(text.encode(RAW_ENCODING), final=is_surely_uncut)
        except UnicodeError:
            break
    return decoded


def _encoding_in_cpg(cpg_text: str) -> str | None:
    """Return Python's name for the encoding in a .cpg file, or None if it names no known one.

    ArcGIS writes such names as 1252, ANSI 1252, OEM 866, 88591 and 65001.
    """
    name = re.sub(r"^(ansi|oem)\s*(?=\d)", "", cpg_text.lower())
    iso_8859 = re.fullmatch(r"(?:iso)?[-_ ]?8859[-_ ]?(\d+)", name)
    if iso_8859:
        name = f"iso8859-{iso_8859[1]}"
    elif name.isdigit():
        name = f"cp{name}"
    depends_on_machine = name in ("ansi", "oem")
    return name if not depends_on_machine and _is_ascii_compatible(name) else None


def _is_ascii_compatible(encoding: str) -> bool:
    try:
        return b"id".decode(encoding) == "id"
    except (LookupError, ValueError):
        return False
