"""The days of a history: which labels mean the same day, and which day comes first.

A history gives recorded values, each under a *label* such as `2026-03-04`, `4 March 2026` or
`week 7`. Whatever period a label stands for, it is called a *day* here. A day is a `datetime` if
the labels are dates, and otherwise a text. `period_of` finds the word that results use for it.
"""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from itertools import pairwise, product
from typing import NamedTuple

from urpm.inputs.cells.ids import natural_order
from urpm.inputs.cells.times.time_zones import clock_time, has_unknown_zone, split_zone
from urpm.model.units import ANY_PERIOD

Day = datetime | str

_YEAR_LAST = re.compile(r"(\d{1,2})[/.-] ?(\d{1,2})[/.-] ?(\d{4}|\d{2})(?: (.*))?")
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})(?:[ T](.*))?")
_ISO = re.compile(r"(19|20)\d{6}(T\d{4}[\d.]*)?|\d{4}-\d\d-\d\d(T\d\d|[ T]\d\d:.*[-+.,].*)")
_WEEKDAY_OR_ORDINAL = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(st|nd|rd|th)\b", re.I
)
_WORDED_FORMATS = tuple(
    order.format(month, year)
    for order, month, year in product(("%d {} {}", "{} %d {}"), ("%B", "%b"), ("%Y", "%y"))
)
_WORDED_FORMATS += ("%B %Y", "%b %Y")  # a month stands for its first day
_DATE_AND_CLOCK = re.compile(r"(.*?)(?:,? (\d{1,2}:\d\d.*))?", re.S)  # any text matches
_CLOCK_FORMATS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAY_NUMBERS = range(20_000, 80_000)  # 1954 to 2119
_SECONDS_PER_DAY = 86_400

_YEAR = r"(19|20)\d\d"
_PERIOD_LABELS = {  # the pattern of the labels of each period, in lower case
    "year": rf"{_YEAR}|(fy|y|year) ?\d+([-/–]\d+)?|{_YEAR}[-/–]({_YEAR}|1[3-9]|[2-9]\d)",
    "quarter": rf"({_YEAR}[- ]?)?(q|quarter) ?\d+([- ]{_YEAR})?",
    "month": rf"{_YEAR}[-/m](0?[1-9]|1[0-2])|(m|month) ?\d+"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*([- ]\d\d)?",
    "week": rf"({_YEAR}[- ]?)?(w|wk|week) ?\d+",
    "day": r"(d|day) ?\d+|(mon|tue|wed|thu|fri|sat|sun)[a-z]*",
    "hour": r"(h|hour) ?\d+",
}
_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}


class DayReading(NamedTuple):
    """One way to understand a list of labels."""

    days: list[Day]  # one for each label
    description: str = ""  # such as "day first", where there are several ways

    def without_offsets(self) -> "DayReading":
        """Return this reading with each time as its local clock shows it, with no UTC offset."""
        days = [clock_time(day) if isinstance(day, datetime) else day for day in self.days]
        return self._replace(days=days)


def possible_readings(labels: list[str], day_first: bool | None) -> list[DayReading]:
    """Return every way that makes sense of all the labels, the likeliest first.

    `day_first` says whether 04/03/2026 is in March, and is None if the spec does not say. There is
    no way if only some labels are dates, or if they mix the two orders.
    """
    if not any(map(is_date, labels)) or any(map(has_unknown_zone, labels)):
        readings = [reading_as_texts(labels)]
        excel_dates = _all_or_none([_date_from_excel(label) for label in labels])
        if excel_dates is not None:
            readings.append(DayReading(excel_dates, "Excel's day numbers"))
        return readings
    if day_first is None and any(map(_YEAR_LAST.fullmatch, labels)):
        orders = {True: "day first", False: "month first"}
    else:
        orders = {day_first is not False: ""}
    readings = []
    for is_day_first, description in orders.items():
        dates = [date_of(label, is_day_first) or _date_from_excel(label) for label in labels]
        days = _all_or_none(dates)
        if days is not None:
            readings.append(DayReading(days, description))
    # A record is mostly unbroken, so of two readings the one that spans less time is the likelier.
    return sorted(readings, key=_time_spanned)


def reading_as_texts(labels: list[str]) -> DayReading:
    """Return the reading in which labels are the same day only if they are written alike."""
    return DayReading(list(map(_comparable_text, labels)))


def is_date(label: str) -> bool:
    """Tell whether a label is a date, with either its day or its month first."""
    return bool(date_of(label, day_first=True) or date_of(label, day_first=False))


def first_misfit_label(labels: list[str], day_first: bool | None) -> int:
    """Return the position of the label to blame where `possible_readings` finds no reading.

    It is the first that is no date, or else the first that does not read in the expected order,
    which is day first unless the spec says otherwise.
    """
    for position, label in enumerate(labels):
        if not is_date(label) and not _date_from_excel(label):
            return position
    is_day_first = day_first is not False
    return next(k for k, label in enumerate(labels) if not possible_readings([label], is_day_first))


def date_of(label: str, day_first: bool) -> datetime | None:
    """Return the date and time that a label gives, with its offset from UTC if it has one."""
    local_label, zone = split_zone(label)
    moment = _local_date_of(local_label, day_first)
    if moment is None or zone is None:
        return moment
    offset = zone.utcoffset(moment)
    return moment if offset is None else moment.replace(tzinfo=timezone(offset))


def sort_days(days: set[Day]) -> list[Day]:
    """Return the dates in order of time, followed by the texts with `day 2` before `day 10`."""
    texts = sorted(day for day in days if isinstance(day, str))
    dates = sorted(day for day in days if isinstance(day, datetime))
    return [*dates, *(texts[k] for k in natural_order(texts))]


def format_day(day: Day) -> str:
    """Return a day as messages show it, without its time if that is midnight."""
    return str(day).removesuffix(" 00:00:00")


def period_of(days: list[Day], heading: str) -> str:
    """Return the word for what each of these days stands for, such as hour, week or year.

    The heading of their column decides, or else the steps between dates, or the form of the labels.
    """
    named = [word for word in re.findall("[a-z]+", heading.lower()) if word in _PERIOD_LABELS]
    if named:
        return named[0]  # as in "day of year"
    labels = [day for day in days if isinstance(day, str)]
    if labels and all(label[:5].isdigit() for label in labels):  # perhaps Excel's day numbers
        readings = possible_readings(labels, None)
        days = readings[-1].days if readings else []  # the reading as dates follows that as texts
    moments = sorted(clock_time(day) for day in days if isinstance(day, datetime))
    if moments:
        return _period_between(moments)
    for period, pattern in _PERIOD_LABELS.items():
        if all(re.fullmatch(pattern, label.replace("_", " ")) for label in labels):
            return period
    return ANY_PERIOD


def _all_or_none(dates: list[datetime | None]) -> list[Day] | None:
    """Return the dates if none is missing, or else None."""
    days: list[Day] = [date for date in dates if date is not None]
    return days if len(days) == len(dates) else None


def _local_date_of(label: str, day_first: bool) -> datetime | None:
    """Return the date and time of a label whose zone has been split off, or None if it has none."""
    with suppress(ValueError):
        moment = _numeric_date_of(label, day_first)
        if moment is not None:
            return moment
    return _worded_date_of(label)


def _numeric_date_of(label: str, day_first: bool) -> datetime | None:
    """Return a date that is written in digits, or None. One like 31/02/2026 raises ValueError."""
    match = _YEAR_LAST.fullmatch(label)
    if match:
        first, second, year_digits, clock = match.groups()
        day, month = (first, second) if day_first else (second, first)
        is_full_year = len(year_digits) == 4
        year = int(year_digits) if is_full_year else datetime.strptime(year_digits, "%y").year
        return _with_clock(datetime(year, int(month), int(day)), clock)
    if _ISO.fullmatch(label):
        return datetime.fromisoformat(label)
    match = _YEAR_FIRST.fullmatch(label)
    if match:
        year_digits, month, day, clock = match.groups()
        return _with_clock(datetime(int(year_digits), int(month), int(day)), clock)
    return None


def _worded_date_of(label: str) -> datetime | None:
    """Return a date that names its month, such as `Wed 4th March 2026, 09:00`, or None."""
    match = _DATE_AND_CLOCK.fullmatch(_WEEKDAY_OR_ORDINAL.sub("", label))
    assert match is not None
    date_text, clock = match.groups()
    words = " ".join(re.findall(r"\d+|[^\W\d]+", date_text)).replace("Sept ", "Sep ")
    for date_format in _WORDED_FORMATS:
        with suppress(ValueError):
            return _with_clock(datetime.strptime(words, date_format), clock)
    return None


def _with_clock(date: datetime, clock: str | None) -> datetime:
    """Return a date at the time that `clock` gives, if any. An unreadable one raises ValueError."""
    if not clock:
        return date
    for clock_format in _CLOCK_FORMATS:
        with suppress(ValueError):
            return datetime.combine(date, datetime.strptime(clock, clock_format).time())
    raise ValueError(clock)


def _comparable_text(label: str) -> str:
    """Return a label in lower case, or a whole number in one form, so that 07 and 7.0 are 7."""
    return str(int(float(label))) if re.fullmatch(r"\d{1,15}(\.0*)?", label) else label.casefold()


def _date_from_excel(label: str) -> datetime | None:
    """Return the date and time for one of Excel's day numbers, such as 46085.5, or else None."""
    if not re.fullmatch(r"\d{5}(\.\d*)?", label) or int(label[:5]) not in _EXCEL_DAY_NUMBERS:
        return None
    return _EXCEL_EPOCH + timedelta(seconds=round(float(label) * _SECONDS_PER_DAY))


def _time_spanned(reading: DayReading) -> timedelta:
    dates = [clock_time(day) for day in reading.days if isinstance(day, datetime)]
    return max(dates) - min(dates)


def _period_between(moments: list[datetime]) -> str:
    """Return the word for the step between these times, which are in order and may have gaps."""
    steps = [later - earlier for earlier, later in pairwise(moments)]
    some_share_a_date = len({moment.date() for moment in moments}) < len(moments)
    if some_share_a_date:
        is_hourly = timedelta(hours=1) in steps and all(moment.minute == 0 for moment in moments)
        return "hour" if is_hourly else ANY_PERIOD
    months = [12 * moment.year + moment.month for moment in moments]
    month_steps = [later - earlier for earlier, later in pairwise(months)]
    if _are_on_one_day_of_the_month(moments):
        for period, length in _MONTHS_IN.items():
            if min(month_steps) == length:
                return period
    is_weekly = min(steps) == timedelta(weeks=1) and len({day.weekday() for day in moments}) == 1
    return "week" if is_weekly else "day"


def _are_on_one_day_of_the_month(moments: list[datetime]) -> bool:
    """Tell whether all fall on the same day of their months, or all on the last."""
    are_last_days = all((moment + timedelta(days=1)).day == 1 for moment in moments)
    return are_last_days or len({moment.day for moment in moments}) == 1
