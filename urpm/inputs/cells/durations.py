"""Lengths that are written as durations, which are read as minutes.

A duration may be text, such as `1:30:00`, `2 days 01:00:00` or `PT90M`. It may also be hidden:
pandas saves a timedelta in a workbook as a number of days, in the format that shows whole numbers.
"""

import re

import numpy as np

from urpm.inputs.cells.formula import ParsedColumn
from urpm.inputs.cells.table import Cells, first_true, iter_texts
from urpm.inputs.log import ReadLog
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
    examples = []
    for (cells, numbers), minutes in zip(columns, written, strict=True):
        if minutes is not None:
            _require_no_plain_numbers(cells, numbers, is_used)
            numbers = np.where(np.isnan(minutes), numbers, minutes)
            first = int(np.isnan(minutes).argmin())
            examples.append(f"{cells.show(first)} was read as {minutes[first]:g} minutes")
        converted.append((cells, numbers))
    log.note(
        f"{examples[0]}, and the other durations likewise. For another unit, give plain numbers."
    )
    return converted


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

    The answer is None if there is no duration. `1:30` is hours and minutes, but is refused in a
    column where other cells give seconds too.
    """
    rows = np.flatnonzero(may_be_duration)
    if not len(rows):
        return None
    is_call = np.strings.endswith(cells.text, ")")  # such as L(2, 4), of which there may be many
    rows = rows[~is_call[rows]]
    totals = np.full(len(cells), np.nan)
    first_row_by_colons: dict[int, int] = {}  # by their number: 1 for 1:30, and 2 for 1:30:00
    for row, text in zip(rows.tolist(), iter_texts(cells.text[rows]), strict=True):
        if not text:
            continue
        match = _CLOCK_DURATION.fullmatch(text) or _ISO_DURATION.fullmatch(text)
        if match:
            parts = (float(part.replace(",", ".")) for part in match.groups("0"))
            days, hours, minutes, seconds = parts
            totals[row] = days * _MINUTES_PER_DAY + hours * 60 + minutes + seconds / 60
            if totals[row]:
                first_row_by_colons.setdefault(text.count(":"), row)
    if 1 in first_row_by_colons and 2 in first_row_by_colons:
        raise InputError(
            f"{cells.show(first_row_by_colons[1])} may be hours and minutes, or minutes and "
            "seconds, since other cells give all three. Write it like 00:44:00."
        )
    return None if np.isnan(totals).all() else totals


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
