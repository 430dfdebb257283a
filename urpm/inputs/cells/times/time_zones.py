"""Time zones in the labels of a history's days, such as `2026-03-04 09:00+01:00`.

Two times can be joined in two ways: as *instants*, where 09:00+01:00 is 08:00 UTC, or by their
*clock times*, which ignore the offset. The tests here help to decide between them.
"""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

# The hours by which each zone is ahead of UTC. Other abbreviations are too often shared.
_NAMED_OFFSETS = {
    "Z": 0, "UTC": 0, "GMT": 0,
    "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
# A time followed by an offset, or by one of the names above.
_ZONED_TIME = re.compile(
    rf"""
    (?P<local> .*\d:\d\d (?:[.,]\d+)? (?:\ ?[AP]M)? | \d{{8}}T[\d.]+ | [\d-]{{10}}T\d\d )
    \ ?
    (?: (?:UTC|GMT)? \ ? (?P<sign>[-+]) (?P<hours>[01]?\d|2[0-3]) (?: :? (?P<minutes>[0-5]\d) )?
        (?:\ [A-Z]{{3,4}})?             # Go repeats the offset as a name
      | (?P<name>{"|".join(_NAMED_OFFSETS)})
    )
    (?: \ ?\[.*\] | \ \(.*\) )?         # Java and JavaScript add the zone's full name
    """,
    re.VERBOSE | re.IGNORECASE,
)
# A time followed by any name of a zone, whether or not its offset is known.
_NAMED_ZONE = re.compile(
    r"(?P<local>.*\d:\d\d(?:[.,]\d+)?(?: ?[AaPp][Mm])?) "
    r"(?P<name>(?![AP]M$)[A-Z]{2,5}|[A-Z]\w+/[\w/+-]+)"
)
_SPAN_OF_HOURS = re.compile(r".* \d{1,2}:\d\d ?- ?\d{1,2}:\d\d")
_LEAST_OFFSET = timedelta(hours=-12)  # no place on Earth is further behind UTC


def split_zone(label: str) -> tuple[str, tzinfo | None]:
    """Return a label without the zone that follows its time of day, and that zone, if any."""
    parts = _ZONED_TIME.fullmatch(label)
    if parts is None:
        named = _NAMED_ZONE.fullmatch(label)
        if named and "/" in named["name"]:
            with suppress(LookupError, ValueError, OSError):  # Windows may have no list of zones
                return named["local"], ZoneInfo(named["name"])
        return label, None
    if parts["name"]:
        return parts["local"], timezone(timedelta(hours=_NAMED_OFFSETS[parts["name"].upper()]))
    offset = timedelta(hours=int(parts["hours"]), minutes=int(parts["minutes"] or 0))
    return parts["local"], timezone(-offset if parts["sign"] == "-" else offset)


def zone_name(label: str) -> str | None:
    """Return the name of the zone with which a label ends, such as CET or Asia/Tokyo."""
    named = _NAMED_ZONE.fullmatch(label)
    return named["name"] if named else None


def has_unknown_zone(label: str) -> bool:
    """Tell whether a label ends with the name of a zone whose offset is not known."""
    if zone_name(label) is None:
        return False
    _, zone = split_zone(label)
    return zone is None


def may_be_span(label: str) -> bool:
    """Tell whether a label's offset may be the end of a shift, as in 2026-03-01 08:00-12:00."""
    return bool(_SPAN_OF_HOURS.fullmatch(label))


def clock_time(moment: datetime) -> datetime:
    """Return the date and time as the local clock shows them, without the zone."""
    return moment.replace(tzinfo=None)


def are_all_midnights(moments: list[datetime]) -> bool:
    """Tell whether all are local midnights, which is how many programs write a plain date."""
    return all(moment.time() == time.min for moment in moments)


def are_spans_of_hours(moments: list[datetime]) -> bool:
    """Tell whether what was read as offsets are the ends of spans, as in 14:00-15:00.

    They are if any would put its zone further behind UTC than a place can be.
    """
    return any((moment.utcoffset() or timedelta()) < _LEAST_OFFSET for moment in moments)


def clocks_follow_instants(zoned: list[datetime]) -> bool:
    """Tell whether these times show the same on the clock just when they are the same instant."""
    clock_times = {clock_time(moment) for moment in zoned}
    pairs = {(moment, clock_time(moment)) for moment in zoned}
    return len(set(zoned)) == len(clock_times) == len(pairs)
