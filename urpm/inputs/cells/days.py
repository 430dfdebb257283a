"""The days of a history: which labels mean the same day, and which day comes first."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from itertools import chain, pairwise, product
from typing import NamedTuple

from urpm.inputs.cells.ids import natural_order
from urpm.inputs.cells.time_zones import clock_time, has_unknown_zone, split_zone
from urpm.model.units import ANY_PERIOD

Day = datetime | str

_NUMERIC = re.compile(r"(\d{1,2})[/.-] ?(\d{1,2})[/.-] ?(\d{4}|\d{2})(?: (.*))?")
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})(?:[ T](.*))?")
_ISO = re.compile(r"(19|20)\d{6}(T\d{4}[\d.]*)?|\d{4}-\d\d-\d\d(T\d\d|[ T]\d\d:.*[-+.,].*)")
_WEEKDAY_OR_ORDINAL = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(st|nd|rd|th)\b", re.I
)
_WORDED = tuple(
    form.format(month, year)
    for form, month, year in product(("%d {} {}", "{} %d {}"), ("%B", "%b"), ("%Y", "%y"))
)
_WORDED += ("%B %Y", "%b %Y")  # a month stands for its first day
_CLOCK_AT_END = re.compile(r"(.*?)(?:,? (\d{1,2}:\d\d.*))?", re.S)
_CLOCKS = ("%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p")
_EXCEL_EPOCH, _EXCEL_DAYS = datetime(1899, 12, 30), range(20_000, 80_000)  # 1954 to 2119


class DayReading(NamedTuple):
    """One way to understand a list of labels."""

    days: list[Day]
    description: str = ""  # where there are several

    def without_offsets(self) -> "DayReading":
        """Return this reading without its offsets from UTC."""
        days = [clock_time(day) if isinstance(day, datetime) else day for day in self.days]
        return self._replace(days=days)


def possible_readings(labels: list[str], day_first: bool | None) -> list[DayReading]:
    """Every way that makes sense of them, the likeliest first."""
    if not any(map(is_date, labels)) or any(map(has_unknown_zone, labels)):
        serials = list(map(_from_excel, labels))
        if all(serials):
            return [
                reading_as_texts(labels),
                DayReading([*filter(None, serials)], "Excel's day numbers"),
            ]
        return [reading_as_texts(labels)]
    is_open = day_first is None and any(map(_NUMERIC.fullmatch, labels))
    found = []
    for is_first in (True, False) if is_open else (day_first is not False,):
        dates = [date_of(label, is_first) or _from_excel(label) for label in labels]
        if all(dates):
            how = "day first" if is_first else "month first"
            found.append(DayReading([*filter(None, dates)], how if is_open else ""))
    # A record is mostly unbroken, so of two readings the one that spans less time is the likelier.
    return sorted(found, key=_span)


def reading_as_texts(labels: list[str]) -> DayReading:
    """Return the reading in which labels are the same day only if they are written alike."""
    return DayReading(list(map(_as_text, labels)))


def is_date(label: str) -> bool:
    return bool(date_of(label, True) or date_of(label, False))


def first_misfit_label(labels: list[str], day_first: bool | None) -> int:
    """Where `readings` has none: a label that is no date, or else one with its month first."""
    no_date = (k for k, own in enumerate(labels) if not is_date(own) and not _from_excel(own))
    other_way = (
        k for k, own in enumerate(labels) if not possible_readings([own], day_first is not False)
    )
    return next(chain(no_date, other_way))


def date_of(label: str, day_first: bool) -> datetime | None:
    """Return the date and time that a label gives, with its offset from UTC if it has one."""
    local_label, zone = split_zone(label)
    moment = _local_date_of(local_label, day_first)
    offset = zone.utcoffset(moment) if moment and zone else None
    return moment if moment is None or offset is None else moment.replace(tzinfo=timezone(offset))


def _local_date_of(label: str, day_first: bool) -> datetime | None:
    with suppress(ValueError):
        if parts := _NUMERIC.fullmatch(label):
            day, month = (parts[1], parts[2]) if day_first else (parts[2], parts[1])
            year = parts[3] if len(parts[3]) == 4 else datetime.strptime(parts[3], "%y").year
            return _at_time(datetime(int(year), int(month), int(day)), parts[4])
        if _ISO.fullmatch(label):
            return datetime.fromisoformat(label)
        if parts := _YEAR_FIRST.fullmatch(label):
            return _at_time(datetime(*map(int, parts.groups()[:3])), parts[4])  # type: ignore[arg-type]
    text, clock = _CLOCK_AT_END.fullmatch(_WEEKDAY_OR_ORDINAL.sub("", label)).groups()  # type: ignore[union-attr]
    words = " ".join(re.findall(r"\d+|[^\W\d]+", text)).replace("Sept ", "Sep ")
    for form in _WORDED:
        with suppress(ValueError):
            return _at_time(datetime.strptime(words, form), clock)
    return None


def sort_days(days: set[Day]) -> list[Day]:
    texts = sorted(own for own in days if isinstance(own, str))
    dates = sorted(own for own in days if isinstance(own, datetime))
    return [*dates, *(texts[k] for k in natural_order(texts))]


def format_day(day: Day) -> str:
    return str(day).removesuffix(" 00:00:00")


def _at_time(day: datetime, clock: str | None) -> datetime:
    for form in _CLOCKS if clock else ():
        with suppress(ValueError):
            return datetime.combine(day, datetime.strptime(clock or "", form).time())
    if clock:
        raise ValueError(clock)
    return day


def _as_text(label: str) -> str:
    return str(int(float(label))) if re.fullmatch(r"\d{1,15}(\.0*)?", label) else label.casefold()


def _from_excel(label: str) -> datetime | None:
    if not re.fullmatch(r"\d{5}(\.\d*)?", label) or int(label[:5]) not in _EXCEL_DAYS:
        return None
    return _EXCEL_EPOCH + timedelta(seconds=round(float(label) * 86_400))


def _span(reading: DayReading) -> timedelta:
    dates = [clock_time(day) for day in reading.days if isinstance(day, datetime)]
    return max(dates) - min(dates)


# What each entry of a history stands for: an hour, a day, a year. Results use that word.

_YEAR = r"(19|20)\d\d"
_LABELS = {
    "year": rf"{_YEAR}|(fy|y|year) ?\d+([-/–]\d+)?|{_YEAR}[-/–]({_YEAR}|1[3-9]|[2-9]\d)",
    "quarter": rf"({_YEAR}[- ]?)?(q|quarter) ?\d+([- ]{_YEAR})?",
    "month": rf"{_YEAR}[-/m](0?[1-9]|1[0-2])|(m|month) ?\d+"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*([- ]\d\d)?",
    "week": rf"({_YEAR}[- ]?)?(w|wk|week) ?\d+",
    "day": r"(d|day) ?\d+|(mon|tue|wed|thu|fri|sat|sun)[a-z]*",
    "hour": r"(h|hour) ?\d+",
}
_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}


def period_of(days: list[Day], heading: str) -> str:
    """Return the word for one of these days, from the heading of their column or else from them."""
    named = [word for word in re.findall("[a-z]+", heading.lower()) if word in _LABELS]
    if named:
        return named[0]  # as in "day of year"
    labels = [day for day in days if isinstance(day, str)]
    if labels and all(label[:5].isdigit() for label in labels):  # perhaps Excel's day numbers
        days = [day for reading in possible_readings(labels, None)[-1:] for day in reading.days]
    moments = sorted(clock_time(day) for day in days if isinstance(day, datetime))
    if moments:
        return _period_between(moments)
    for period, pattern in _LABELS.items():
        if all(re.fullmatch(pattern, label.replace("_", " ")) for label in labels):
            return period
    return ANY_PERIOD


def _period_between(moments: list[datetime]) -> str:
    steps = [later - earlier for earlier, later in pairwise(moments)]
    if len({moment.date() for moment in moments}) < len(moments):
        is_hourly = timedelta(hours=1) in steps and all(moment.minute == 0 for moment in moments)
        return "hour" if is_hourly else ANY_PERIOD
    months = [12 * moment.year + moment.month for moment in moments]
    month_steps = [later - earlier for earlier, later in pairwise(months)]
    if _keep_their_place_in_the_month(moments):
        for period, length in _MONTHS_IN.items():
            if min(month_steps) == length:
                return period
    is_weekly = min(steps) == timedelta(weeks=1) and len({day.weekday() for day in moments}) == 1
    return "week" if is_weekly else "day"


def _keep_their_place_in_the_month(moments: list[datetime]) -> bool:
    are_last_days = all((moment + timedelta(days=1)).day == 1 for moment in moments)
    return are_last_days or len({moment.day for moment in moments}) == 1
