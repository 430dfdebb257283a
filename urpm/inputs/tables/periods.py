"""What each entry of a history stands for: an hour, a day, a year. Results use that word."""

import re
from datetime import datetime, timedelta
from itertools import pairwise

from urpm.inputs.tables.days import Day, readings
from urpm.inputs.tables.time_zones import clock_time
from urpm.model.units import ANY_PERIOD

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
        days = [day for reading in readings(labels, None)[-1:] for day in reading.days]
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
