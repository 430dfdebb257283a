"""Lengths that are written as durations, read as minutes."""

import re

import numpy as np

from urpm.inputs.cells.table import Cells, first_true, iter_texts
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import InputError

_DAY = 1440  # minutes
_CLOCK = re.compile(  # as spreadsheets, Python and pandas write it
    r"(?:(\d+) days?,? ?)?(?:(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?", re.ASCII
)
_ISO = re.compile(r"P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?", re.ASCII)
_SHOWN_AS_ZERO = 0.5  # nobody chooses a format that shows most of their lengths as 0
_LEAST_CONVERSION = 24  # a factor of this or more already turns days into a smaller unit

Column = tuple[Cells, Floats]


def in_minutes(columns: list[Column], kept: Flags, factor: float, log: ReadLog) -> list[Column]:
    """The columns of one length, which multiplies them by at most `factor`.

    Only the `kept` rows count, since a code for 'no route' is in no unit.
    """
    parsed = [_written_minutes(cells, np.isnan(numbers) & kept) for cells, numbers in columns]
    found = [(columns[k][0], own) for k, own in enumerate(parsed) if own is not None]
    if not found:
        return _from_days(columns, kept, factor, log)
    cells, minutes = found[0]
    row = int(np.isnan(minutes).argmin())
    converted = []
    for (own_cells, numbers), own in zip(columns, parsed, strict=True):
        if own is not None:
            if (k := first_true(kept & (numbers > 0) & np.isfinite(numbers))) is not None:
                raise InputError(
                    f"{own_cells.show(k)} is a plain number among durations, so its unit is "
                    "unknown. Write it as a duration too, like 00:44:00."
                )
            numbers = np.where(np.isnan(own), numbers, own)
        converted.append((own_cells, numbers))
    log.note(
        f"{cells.show(row)} was read as {minutes[row]:g} minutes, and the other durations "
        "likewise. For another unit, give plain numbers."
    )
    return converted


def clock_text(ticks: int, per_second: int) -> str:
    """A duration as hours, minutes and seconds. `per_second` is a power of ten."""
    seconds, rest = divmod(abs(ticks), per_second)
    clock = f"{'-' * (ticks < 0)}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{clock}.{str(per_second + rest)[1:]}" if rest else clock


def _written_minutes(cells: Cells, candidates: Flags) -> Floats | None:
    """Each duration's minutes, and NaN for the other cells; None if there are no durations."""
    rows = np.flatnonzero(candidates)
    if not len(rows):
        return None
    rows = rows[~np.strings.endswith(cells.text, ")")[rows]]  # calls, of which there may be many
    minutes, by_colons = np.full(len(cells), np.nan), dict[int, int]()
    for row, text in zip(rows.tolist(), iter_texts(cells.text[rows]), strict=True):
        if text and (match := _CLOCK.fullmatch(text) or _ISO.fullmatch(text)):
            days, hours, whole, seconds = (float(p.replace(",", ".")) for p in match.groups("0"))
            minutes[row] = days * _DAY + hours * 60 + whole + seconds / 60
            if minutes[row]:
                by_colons.setdefault(text.count(":"), row)
    if by_colons.keys() >= {1, 2}:
        raise InputError(
            f"{cells.show(by_colons[1])} may be hours and minutes, or minutes and seconds, since "
            "other cells give all three. Write it like 00:44:00."
        )
    return None if np.isnan(minutes).all() else minutes


def _from_days(columns: list[Column], kept: Flags, factor: float, log: ReadLog) -> list[Column]:
    """pandas saves a timedelta in a workbook as days, in the format that rounds to whole ones."""
    if not columns or not all(cells.is_shown_rounded for cells, _ in columns):
        return columns
    days = np.concatenate([numbers[kept & np.isfinite(numbers)] for _, numbers in columns])
    if not (days % 1).any() or factor >= _LEAST_CONVERSION:
        return columns
    cells, numbers = next(own for own in columns if (own[1][kept & np.isfinite(own[1])] % 1).any())
    row = int(np.argmax(kept & np.isfinite(numbers) & (numbers != np.round(numbers))))
    if np.median(days[days != 0]) >= _SHOWN_AS_ZERO:
        if not look_like_days(days):
            return columns
        log.note(
            f"{cells.show(row)} was read as it is stored, though its format rounds it. pandas "
            f"saves durations that way, in days. If it did, multiply `length` by {_DAY} for "
            "minutes; if not, give the cells the format General."
        )
        return columns
    log.note(
        f"{cells.show(row)} is a duration in days, as pandas saves it, and was read as "
        f"{numbers[row] * _DAY:g} minutes; the others likewise. To use the numbers as stored, "
        "give the cells the format General."
    )
    microseconds = 60e6  # in a minute; rounding to them undoes the error of the division by a day
    return [(cells, np.round(own * _DAY * microseconds) / microseconds) for cells, own in columns]


def look_like_days(numbers: Floats) -> bool:
    """Whether they come to whole seconds as days, but would not as hours or minutes."""

    def are_whole(scale: int) -> bool:
        return bool(np.allclose(numbers * scale, np.round(numbers * scale), rtol=0, atol=1e-4))

    return are_whole(_DAY * 60) and not are_whole(3600)
