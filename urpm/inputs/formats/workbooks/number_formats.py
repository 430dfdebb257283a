"""What an Excel number format says of its cells: that they are times, padded ids or plain numbers.

A format has up to four sections, between semicolons. Each mixes codes, such as 0 for a digit and h
for hours, with text that is printed as it is. Excel quotes or escapes that text, but other programs
also leave it bare, so that the h of `0.0 h` is a unit and no code.

Every format is reduced to its *meaning*: one of the constants below, or a run of zeros such as
`000` for a whole number that is padded to so many digits.
"""

import re
from collections.abc import Iterable

ORDINARY = ""  # a number or a date that calamine, the library that reads values, gets right
WHOLE = "0"  # a number that is shown rounded to a whole one
TIME = "time"  # a time of day or a duration, which is stored in days
LABELLED = "labelled"  # a plain number beside bare letters, which calamine may take for a date

_BUILT_IN_FORMATS = {1: "0", **dict.fromkeys((18, 19, 20, 21, 45, 46, 47), "h:mm:ss")}
"""The formats that a workbook may use without defining them and that are not ordinary, by id."""
_QUOTED_OR_ESCAPED = re.compile(r'"[^"]*"|[\\_].')
_BRACKETED = re.compile(r"\[(?![hms]+\])[^]]*\]")  # a colour, a condition or a locale
_FILL_OR_HALF_DAY = re.compile(r"\*.|am/pm")
_CONDITION = re.compile(r"[^;]*\[[<>=]")
_DIGITS = re.compile(r"general|(?<![0-9])[0#?]+(?![0-9])")
_CLOCK_OR_DATE = re.compile(r"(?<![a-z])[hms]+\]?[.,:][0hms]|0:[hms]+(?![a-z])|yy|dd|mmm")
"""Shows that a section's zeros belong to a time or a date, as in `ss.00` or `h:mm:00`."""
_TIME_CODE = re.compile(r"[hs]|\[m")
_DATE_CODE = re.compile(r"[dy]")
_BARE_LETTER = re.compile(r"[admhsy]")  # the letters that calamine takes for codes


def meanings_by_style(format_ids: Iterable[int], custom_formats: dict[int, str]) -> dict[int, str]:
    """Return the meaning of each cell style's number format, leaving out the ordinary ones.

    `format_ids` holds the id of each style's format, in the order of the styles. An id is one of
    Excel's built-in ones, or a key of the workbook's `custom_formats`.
    """
    formats = _BUILT_IN_FORMATS | custom_formats
    meanings = {format_id: _classify(text) for format_id, text in formats.items()}
    return {
        style: meanings[format_id]
        for style, format_id in enumerate(format_ids)
        if meanings.get(format_id, ORDINARY) != ORDINARY
    }


def _classify(number_format: str) -> str:
    """Return the meaning of a format such as `000`, `[h]:mm` or `0.0 km`."""
    if re.fullmatch("0+", number_format):
        return number_format
    unquoted = _QUOTED_OR_ESCAPED.sub("", number_format.lower())
    bare = _BRACKETED.sub("", unquoted)
    sections = _FILL_OR_HALF_DAY.sub("", bare).split(";")
    if not _CONDITION.match(unquoted):
        sections = sections[:1]  # the others are for negative numbers, zero and text
    non_number_codes = "".join(section for section in sections if not _shows_plain_number(section))
    if _DATE_CODE.search(non_number_codes):
        return ORDINARY
    if _TIME_CODE.search(non_number_codes):
        return TIME
    has_bare_letter = _BARE_LETTER.search(bare.replace("general", ""))
    if has_bare_letter and any(map(_shows_plain_number, sections)):
        return LABELLED
    return ORDINARY


def _shows_plain_number(section: str) -> bool:
    return bool(_DIGITS.search(section)) and not _CLOCK_OR_DATE.search(section)
