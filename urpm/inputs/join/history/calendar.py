"""Put the entries of a history's tables on the same days."""

from datetime import datetime
from itertools import product

import numpy as np

from urpm.inputs.cells.days import (
    Day,
    DayReading,
    first_misfit_label,
    format_day,
    period_of,
    possible_readings,
    reading_as_texts,
    sort_days,
)
from urpm.inputs.cells.meanings import SUMMARY
from urpm.inputs.cells.time_zones import (
    are_all_midnights,
    are_spans_of_hours,
    clocks_follow_instants,
    has_unknown_zone,
    may_be_span,
    zone_name,
)
from urpm.inputs.join.history.series import Series, series_of
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.history import HistoryTable
from urpm.model.errors import InputError, count, list_some, quote


def on_the_same_days(diaries: dict[str, HistoryTable], log: ReadLog) -> dict[str, Series]:
    if not diaries:
        return {}
    chosen = _agreeing(list(diaries.values()), log)
    days = sort_days({day for reading in chosen for day in reading.days})
    _require_days(list(diaries.values()), chosen, days, log)
    period = period_of(days, " ".join(diary.heading for diary in diaries.values()))
    log.facts.append(
        f"history: {count(len(days), period)}, from {format_day(days[0])} to {format_day(days[-1])}"
    )
    if "lengths" in diaries and diaries["lengths"].missing == "zero":
        log.note(
            f"{diaries['lengths'].name}: with `missing: zero`, a way costs nothing on a day that "
            "has no record of it. `missing: mean` gives it its usual length."
        )
    number = {day: k for k, day in enumerate(days)}
    series = {}
    for (kind, diary), reading in zip(diaries.items(), chosen, strict=True):
        day_of_label = np.array([number[day] for day in reading.days], np.int32)
        series[kind] = series_of(diary, day_of_label, days, period)
    return series


def _agreeing(diaries: list[HistoryTable], log: ReadLog) -> tuple[DayReading, ...]:
    """A reading of each one's days, such that the most of them agree."""
    options = [_readings(diary) for diary in diaries]
    _note_doubtful_zones(diaries, log)
    if any(map(_has_shifts, diaries, options)):
        options = [[reading_as_texts(diary.days.names)] for diary in diaries]
    as_dates = [choices[-1] for choices in options]  # Excel's day numbers are first read as text
    if not _are_instants(diaries, as_dates, log):
        options = [[reading.without_offsets() for reading in choices] for choices in options]
    if len(diaries) == 1:
        return (options[0][0],)
    first, second = diaries
    ways = list(product(options[0], options[1]))
    most = max(map(_shared, ways))
    if not most:
        raise InputError(
            f"{second.days.where_first(0)}: {second.name} has no day in common with {first.name}. "
            "Its "
            f"days are such as {quote(second.days.names[0])}, and the other's "
            f"{quote(first.days.names[0])}. "
            "Give both the same days, written as in 2026-03-04."
        )
    ways = [way for way in ways if _shared(way) == most]
    are_alike = (
        set(first.days.names) == set(second.days.names) and first.day_first == second.day_first
    )
    if are_alike:
        return next(way for way in ways if way[0].description == way[1].description)
    unsure = next(
        (own for own, found in zip(diaries, options, strict=True) if len(found) > 1), None
    )
    if unsure and len(set(map(_joins, ways))) > 1:
        raise InputError(
            f"{unsure.days.where_first(0)}: dates such as {quote(unsure.days.names[0])} may have "
            "the day "
            f"or the month first, and that decides which days of {first.name} and {second.name} "
            "go together. Say which, with `day_first: yes` or `day_first: no` for this table."
        )
    for diary, reading, found in zip(diaries, ways[0], options, strict=True):
        if (
            len(found) > 1
            and reading.description
            and any(own.days != reading.days for own in found)
        ):
            log.note(
                f"{diary.name}: its dates were read as {reading.description}, as they then match "
                "the other "
                "table's."
            )
    return ways[0]


def _readings(diary: HistoryTable) -> list[DayReading]:
    labels = diary.days.names
    if (k := next((k for k, own in enumerate(labels) if SUMMARY.fits(own)), None)) is not None:
        raise InputError(
            f"{diary.days.where_first(k)}: {quote(labels[k])} looks like a summary of the days. "
            "Delete "
            "it."
        )
    if found := possible_readings(labels, diary.day_first):
        return found
    k, other = first_misfit_label(labels, diary.day_first), ", or correct `day_first`"
    raise InputError(
        f"{diary.days.where_first(k)}: {quote(labels[k])} is not a date like the others. Write "
        "them all "
        f"alike, as in 2026-03-04{'' if diary.day_first is None else other}."
    )


def _note_doubtful_zones(diaries: list[HistoryTable], log: ReadLog) -> None:
    """Tell of a zone whose offset is not known for sure, if there are others to join it with."""
    labels = [label for diary in diaries for label in diary.days.names]
    names = set(map(zone_name, labels))
    unknown = next(filter(has_unknown_zone, labels), None)
    remedy = "Give the times their offsets, as in 2026-03-04T09:00+01:00."
    if unknown and len(names) > 1:
        log.note(
            f"{diaries[0].name}: the time zone of {quote(unknown)} is not known, so times were "
            f"joined only where they are written alike, and sorted as text. {remedy}"
        )
    elif "CST" in names and names - {"CST", "CDT"}:
        log.note(f"{diaries[0].name}: CST was read as Chicago's time, and not China's. {remedy}")


def _has_shifts(diary: HistoryTable, choices: list[DayReading]) -> bool:
    """Tell whether labels such as 08:00-12:00 are spans of hours, and not times with an offset.

    They are if, as instants, two of them would give one client or pair two values at once.
    """
    if not all(map(may_be_span, diary.days.names)):
        return False
    number = {day: k for k, day in enumerate(choices[0].days)}
    instant = np.array([number[day] for day in choices[0].days])[diary.days.codes]
    ends = [ids.codes for ids in diary.ends]
    by_instant = np.unique([instant, *ends], axis=1)
    by_label = np.unique([diary.days.codes, *ends], axis=1)
    return bool(by_instant.size < by_label.size)


def _are_instants(diaries: list[HistoryTable], as_dates: list[DayReading], log: ReadLog) -> bool:
    """Tell whether the times join as instants, rather than by what their local clocks show.

    That takes an offset on every time. Where only some have one, the clock decides, unless it
    would merge different instants or split a single one.
    """
    moments = [day for reading in as_dates for day in reading.days if isinstance(day, datetime)]
    zoned = [moment for moment in moments if moment.tzinfo]
    if not zoned or are_spans_of_hours(zoned):
        return False
    if are_all_midnights(moments):
        if not clocks_follow_instants(zoned):
            log.note(
                f"{diaries[0].name}: the history's times are all local midnights, in several time "
                "zones, so they were joined by date. To join them as instants, give them in UTC."
            )
        return False
    if len(zoned) == len(moments):
        return True
    place, plain_label = _first_time(diaries, as_dates, is_zoned=False)
    zoned_place, zoned_label = _first_time(diaries, as_dates, is_zoned=True)
    fault = (
        f"{place}: {quote(plain_label)} has no offset from UTC, unlike {quote(zoned_label)} at "
        f"{zoned_place}"
    )
    remedy = "Give every time its offset, as in 2026-03-04T09:00+01:00, or give none."
    if not clocks_follow_instants(zoned):
        raise InputError(f"{fault}, and the offsets decide which times go together. {remedy}")
    log.note(f"{fault}, so all were taken for local times and the offsets were ignored. {remedy}")
    return False


def _first_time(
    diaries: list[HistoryTable], as_dates: list[DayReading], *, is_zoned: bool
) -> tuple[str, str]:
    """Return the place and the label of the first time that has an offset, or that has none."""
    return next(
        (diary.days.where_first(code), diary.days.names[code])
        for diary, reading in zip(diaries, as_dates, strict=True)
        for code, day in enumerate(reading.days)
        if isinstance(day, datetime) and bool(day.tzinfo) == is_zoned
    )


def _shared(way: tuple[DayReading, DayReading]) -> int:
    return len(set(way[0].days) & set(way[1].days))


def _joins(way: tuple[DayReading, DayReading]) -> tuple[int, ...]:
    """For each label of the first, the label of the second that it goes with."""
    label = {day: k for k, day in enumerate(way[1].days)}
    return tuple(label.get(day, -1) for day in way[0].days)


def _require_days(
    diaries: list[HistoryTable], chosen: tuple[DayReading, ...], days: list[Day], log: ReadLog
) -> None:
    if len(days) < 2:
        raise InputError(
            f"{diaries[0].name}: it has a single day, {quote(format_day(days[0]))}, which shows "
            "nothing "
            "of how values vary. Give more days, or give these values without `history`."
        )
    for k, (diary, reading) in enumerate(zip(diaries, chosen, strict=True)):
        own, other, theirs = set(reading.days), diaries[k - 1], chosen[k - 1].days
        if not (lacking := [format_day(day) for day in days if day not in own]):
            continue
        fault = f"{diary.name} lacks {count(len(lacking), 'day')} that {other.name} has"
        fault += f": {list_some(lacking, 4)}."
        if diary.missing and 2 * len(lacking) < len(days):
            log.note(f"{fault} They were filled by `missing: {diary.missing}`.")
            continue
        place = other.days.where_first(
            next(code for code, day in enumerate(theirs) if day not in own)
        )
        raise InputError(f"{place}: {fault} Add those days there, or delete them here.")
