"""Lengths that are written as durations, which are read as minutes.

A duration may be text, such as `1:30:00`, `2 days 01:00:00`, `PT90M` or `1h 30 min`. It may also be
hidden: pandas saves a timedelta in a workbook as a number of days, in the format that shows whole
numbers.
"""

import re
from functools import cache

import numpy as np

from urpm.inputs.cells.tables.table import Cells, first_true, iter_texts
from urpm.inputs.cells.value_columns import ParsedColumn
from urpm.inputs.log import ReadLog
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import InputError

_MINUTES_PER_DAY = 1440
_SECONDS_PER_HOUR = 3600
_MICROSECONDS_PER_MINUTE = 60e6
_SECONDS_TOLERANCE = 1e-4  # allows for the rounding of a duration that was stored in days
# Each pattern has four groups: days, hours, minutes and seconds.
_CLOCK_DURATION = re.compile(  # as spreadsheets, Python and pandas write it
    r"(?:(\d+) days?,? ?)?(?:(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?", re.ASCII
)
_ISO_DURATION = re.compile(
    r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?", re.ASCII
)
_AMOUNT = r"([0-9]+(?:[.,][0-9]+)?)\s*"
_GAP = r"\.?(?:,?\s*(?:and\s+)?(?=[0-9])|$)"  # what follows a unit
_DURATION_WITH_UNITS = re.compile(  # a unit of one letter is in lower case, since 2D may be an id
    rf"(?:{_AMOUNT}(?:d|(?i:days?)){_GAP})?"
    rf"(?:{_AMOUNT}(?:h|(?i:hrs?|hours?)){_GAP})?"
    rf"(?:{_AMOUNT}(?:m|(?i:mins?|minutes?)){_GAP})?"
    rf"(?:{_AMOUNT}(?:s|(?i:secs?|seconds?)){_GAP})?"
)
_HOURS_AND_BARE_MINUTES = re.compile(r"()([0-9]+)\s*h\s*([0-5][0-9])()")  # 1h06
_DURATION_FORMS = (_CLOCK_DURATION, _ISO_DURATION, _DURATION_WITH_UNITS, _HOURS_AND_BARE_MINUTES)
_ONLY_M = re.compile(rf"{_AMOUNT}m\.?")  # minutes, metres or miles
_M_AMONG_UNITS = re.compile(r"[0-9]\s*m(?![a-zA-Z])")
_MAYBE_THOUSANDS = re.compile(r"(?<![0-9:])[1-9][0-9]{0,2}([.,])[0-9]{3}\s*[a-z]", re.IGNORECASE)
_FRACTION = re.compile(r"[0-9]([.,])[0-9]")
_MINUTES_AND_SECONDS_HEADER = re.compile(  # at the end of a cell's place in words
    r", column '(.*(?<![a-z:])(?:mm?|mins?|minutes):(?:ss?|secs?|seconds)(?![a-z]).*)'$", re.I
)
_SECONDS_DOUBT = "If they are minutes and seconds"
_SHOWN_AS_ZERO = 0.5
"""A rounding format shows less than this as 0. Nobody chooses that for most of their lengths."""
_LEAST_CONVERSION = 24  # a factor of this or more already turns days into a smaller unit


def convert_to_minutes(
    columns: list[ParsedColumn], is_used: Flags, factor: float, log: ReadLog
) -> list[ParsedColumn]:
    """Return the columns of one length's formula, with any durations turned into minutes.

    Only the rows that `is_used` marks count, since a code for 'no route' is in no unit. `factor`
    is the most by which the formula multiplies a column. A conversion gets a note.
    """
    written = [_parse_durations(cells, np.isnan(numbers) & is_used) for cells, numbers in columns]
    if all(minutes is None for minutes in written):
        return _convert_pandas_days(columns, is_used, factor, log)
    converted = []
    notes = []
    for (cells, numbers), minutes in zip(columns, written, strict=True):
        if minutes is not None:
            _require_no_plain_numbers(cells, numbers, is_used)
            numbers = np.where(np.isnan(minutes), numbers, minutes)
            notes.append(_describe_conversion(cells, minutes, factor))
        converted.append((cells, numbers))
    log.note(max(notes, key=lambda note: _SECONDS_DOUBT in note))
    return converted


def is_duration(text: str) -> bool:
    """Tell whether a cell is written as a duration."""
    return _minutes_in(text) is not None


def clock_text(ticks: int, per_second: int) -> str:
    """Return a duration as text like `01:30:00.25`. `per_second` ticks, a power of ten, are 1 s."""
    seconds, spare_ticks = divmod(abs(ticks), per_second)
    sign = "-" if ticks < 0 else ""
    clock = f"{sign}{seconds // _SECONDS_PER_HOUR:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if not spare_ticks:
        return clock
    decimals = len(str(per_second)) - 1
    return f"{clock}.{spare_ticks:0{decimals}}"


def look_like_days(numbers: Floats) -> bool:
    """Tell whether the numbers are whole seconds if read as days, but not if read as hours."""

    def are_whole_seconds(seconds_per_unit: int) -> bool:
        seconds = numbers * seconds_per_unit
        return bool(np.allclose(seconds, np.round(seconds), rtol=0, atol=_SECONDS_TOLERANCE))

    return are_whole_seconds(_MINUTES_PER_DAY * 60) and not are_whole_seconds(_SECONDS_PER_HOUR)


def _describe_conversion(cells: Cells, minutes: Floats, factor: float) -> str:
    """Return the note on a column's durations, with a remedy if `32:30` may have seconds.

    It may if the header says so, or if some would otherwise last a day or more.
    """
    first = int(np.isnan(minutes).argmin())
    reading = f"{cells.show(first)} was read as {minutes[first]:g}"
    likewise = "and the other durations likewise"
    named = _MINUTES_AND_SECONDS_HEADER.search(cells.where(first))
    is_short_clock = cells.text[first].count(":") == 1
    if not is_short_clock or not (named or np.nanmax(minutes) >= _MINUTES_PER_DAY):
        return f"{reading} minutes, {likewise}. For another unit, give plain numbers."
    if named and factor != 1:
        return f"{reading} seconds, {likewise}, before the formula was worked out."
    remedy = "divide `length` by 60"
    if named:
        remedy = f"write length: {as_spec_text(f'`{named[1]}` / 60')} for this table in the spec"
    return f"{reading} minutes, {likewise}. {_SECONDS_DOUBT}, {remedy}."


def _require_no_plain_numbers(cells: Cells, numbers: Floats, is_used: Flags) -> None:
    """Refuse a number above 0 in a column of durations, since its unit is unknown."""
    row = first_true(is_used & (numbers > 0) & np.isfinite(numbers))
    if row is not None:
        raise InputError(
            f"{cells.show(row)} is a plain number among durations, so its unit is "
            "unknown. Write it as a duration too, like 00:44:00."
        )


def _parse_durations(cells: Cells, may_be_duration: Flags) -> Floats | None:
    """Return the minutes of each cell that is written as a duration, and NaN for the other cells.

    The answer is None if there is no duration. One that can be read in two ways is refused.
    """
    rows = np.flatnonzero(may_be_duration)
    if not len(rows):
        return None
    is_call = np.strings.endswith(cells.text, ")")  # such as L(2, 4), of which there may be many
    rows = rows[~is_call[rows]]
    totals = np.full(len(cells), np.nan)
    minutes_in = cache(_minutes_in)  # a large table repeats few durations
    first_row_of: dict[str, int] = {}  # for each distinct duration but zero, which has any unit
    for row, text in zip(rows.tolist(), iter_texts(cells.text[rows]), strict=True):
        minutes = minutes_in(text)
        if minutes is not None:
            totals[row] = minutes
            if minutes:
                first_row_of.setdefault(text, row)
    _refuse_short_clocks(cells, first_row_of)
    _refuse_maybe_metres(cells, first_row_of)
    _refuse_maybe_thousands(cells, first_row_of)
    return None if np.isnan(totals).all() else totals


def _minutes_in(text: str) -> float | None:
    """Return the minutes of a duration in any of its forms, or None if the text is in none."""
    if not text:
        return None
    for form in _DURATION_FORMS:
        match = form.fullmatch(text)
        if match:
            parts = (float(part.replace(",", ".") or 0) for part in match.groups(""))
            days, hours, minutes, seconds = parts
            return days * _MINUTES_PER_DAY + hours * 60 + minutes + seconds / 60
    return None


def _refuse_short_clocks(cells: Cells, first_row_of: dict[str, int]) -> None:
    """Refuse `1:30`, which is otherwise hours and minutes, if other cells give seconds too."""
    short_rows = [row for text, row in first_row_of.items() if text.count(":") == 1]
    if short_rows and any(text.count(":") == 2 for text in first_row_of):
        raise InputError(
            f"{cells.show(short_rows[0])} may be hours and minutes, or minutes and "
            "seconds, since other cells give all three. Write it like 00:44:00."
        )


def _refuse_maybe_metres(cells: Cells, first_row_of: dict[str, int]) -> None:
    """Refuse `5 m`, unless a cell such as `1h 5m` shows that this column's m is minutes."""
    doubtful_rows = [row for text, row in first_row_of.items() if _ONLY_M.fullmatch(text)]
    cells_with_m = sum(bool(_M_AMONG_UNITS.search(text)) for text in first_row_of)
    if doubtful_rows and cells_with_m == len(doubtful_rows):
        raise InputError(
            f"{cells.show(doubtful_rows[0])} may be minutes or metres. Write minutes like 44 min, "
            "and a distance as a plain number."
        )


def _refuse_maybe_thousands(cells: Cells, first_row_of: dict[str, int]) -> None:
    """Refuse `1,200 s`, unless a cell such as `1,5 s` shows that its mark is a decimal one."""
    decimal_marks = set()
    doubtful_row_by_mark: dict[str, int] = {}
    for text, row in first_row_of.items():
        doubtful = None if text.startswith("P") else _MAYBE_THOUSANDS.search(text)
        if doubtful:
            doubtful_row_by_mark.setdefault(doubtful[1], row)
        else:
            decimal_marks.update(_FRACTION.findall(text))
    for mark, row in doubtful_row_by_mark.items():
        if mark not in decimal_marks:
            raise InputError(
                f"{cells.show(row)} may have decimals or a thousands mark. Write it like 1200 s "
                "or 1.2 s."
            )


def _convert_pandas_days(
    columns: list[ParsedColumn], is_used: Flags, factor: float, log: ReadLog
) -> list[ParsedColumn]:
    """Return the columns in minutes if they are pandas' days, or else unchanged.

    They are taken for days if a workbook's format shows them as whole, and so most of them as 0,
    and the formula's `factor` does not convert them already. If they only might be, that is noted.
    """
    if not columns or not all(cells.is_shown_rounded for cells, _ in columns):
        return columns
    stored = np.concatenate([numbers[is_used & np.isfinite(numbers)] for _, numbers in columns])
    if not (stored % 1).any() or factor >= _LEAST_CONVERSION:
        return columns
    example, example_days = _first_fraction(columns, is_used)
    if np.median(stored[stored != 0]) >= _SHOWN_AS_ZERO:
        if look_like_days(stored):
            log.note(
                f"{example} was read as it is stored, though its format rounds it. pandas saves "
                f"durations that way, in days. If it did, multiply `length` by {_MINUTES_PER_DAY} "
                "for minutes; if not, give the cells the format General."
            )
        return columns
    log.note(
        f"{example} is a duration in days, as pandas saves it, and was read as "
        f"{example_days * _MINUTES_PER_DAY:g} minutes; the others likewise. To use the numbers as "
        "stored, give the cells the format General."
    )
    return [(cells, _days_to_minutes(days)) for cells, days in columns]


def _first_fraction(columns: list[ParsedColumn], is_used: Flags) -> tuple[str, float]:
    """Return the first used cell that is not whole, as messages show it, and its number."""
    for cells, numbers in columns:
        row = first_true(is_used & np.isfinite(numbers) & (numbers != np.round(numbers)))
        if row is not None:
            return cells.show(row), numbers[row]
    raise ValueError("every number is whole")


def _days_to_minutes(days: Floats) -> Floats:
    # Rounding to microseconds undoes the error of pandas' division by a day.
    microseconds = np.round(days * _MINUTES_PER_DAY * _MICROSECONDS_PER_MINUTE)
    return microseconds / _MICROSECONDS_PER_MINUTE
