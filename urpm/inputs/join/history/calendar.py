"""Put the entries of a history's tables on the same days.

A history has a table of weights, a table of lengths, or both. Each has *labels* for its days, which
may be dates, times or any other text. A *reading* is one way to turn a table's labels into days:
04/03/2026, for example, has two. With two tables, the readings that share most days are chosen.
"""

from datetime import datetime
from itertools import product

import numpy as np

from urpm.inputs.cells.meanings import SUMMARY
from urpm.inputs.cells.times.days import (
    Day,
    DayReading,
    first_misfit_label,
    format_day,
    period_of,
    possible_readings,
    reading_as_texts,
    sort_days,
)
from urpm.inputs.cells.times.time_zones import (
    are_all_midnights,
    are_spans_of_hours,
    clocks_follow_instants,
    has_unknown_zone,
    may_be_span,
    zone_name,
)
from urpm.inputs.join.history.series import Series, arrange_by_day
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.history import HistoryTable
from urpm.model.errors import InputError, count, list_some, quote

_ReadingPair = tuple[DayReading, DayReading]  # one for each of two tables


def align_days(tables: dict[str, HistoryTable], log: ReadLog) -> dict[str, Series]:
    """Return each table, under its key `weights` or `lengths`, as series on one list of days."""
    if not tables:
        return {}
    table_list = list(tables.values())
    readings = _choose_readings(table_list, log)
    days = sort_days({day for reading in readings for day in reading.days})
    _check_days(table_list, readings, days, log)
    period = period_of(days, " ".join(table.heading for table in table_list))
    log.facts.append(
        f"history: {count(len(days), period)}, from {format_day(days[0])} to {format_day(days[-1])}"
    )
    if "lengths" in tables and tables["lengths"].missing == "zero":
        log.note(
            f"{tables['lengths'].name}: with `missing: zero`, a way costs nothing on a day that "
            "has no record of it. `missing: mean` gives it its usual length."
        )
    position_of_day = {day: position for position, day in enumerate(days)}
    series = {}
    for (key, table), reading in zip(tables.items(), readings, strict=True):
        day_of_label = np.array([position_of_day[day] for day in reading.days], np.int32)
        series[key] = arrange_by_day(table, day_of_label, days, period)
    return series


def _choose_readings(tables: list[HistoryTable], log: ReadLog) -> tuple[DayReading, ...]:
    """Return a reading of each table's labels, such that the tables share the most days."""
    candidates = [_candidate_readings(table) for table in tables]
    _note_doubtful_zones(tables, log)
    if any(map(_has_work_shifts, tables, candidates)):
        candidates = [[reading_as_texts(table.days.names)] for table in tables]
    # Excel's day numbers are first read as text, so the last reading is the one that has dates.
    date_readings = [readings[-1] for readings in candidates]
    if not _join_as_instants(tables, date_readings, log):
        candidates = [
            [reading.without_offsets() for reading in readings] for readings in candidates
        ]
    if len(tables) == 1:
        return (candidates[0][0],)
    return _best_reading_pair(tables, candidates, log)


def _best_reading_pair(
    tables: list[HistoryTable], candidates: list[list[DayReading]], log: ReadLog
) -> _ReadingPair:
    """Return the readings of two tables that share most days. A tie that matters is an error."""
    first, second = tables
    pairs = list(product(candidates[0], candidates[1]))
    most_shared = max(map(_count_shared_days, pairs))
    if not most_shared:
        raise InputError(
            f"{second.days.where_first(0)}: {second.name} has no day in common with {first.name}. "
            f"Its days are such as {quote(second.days.names[0])}, and the other's "
            f"{quote(first.days.names[0])}. Give both the same days, written as in 2026-03-04."
        )
    best_pairs = [pair for pair in pairs if _count_shared_days(pair) == most_shared]
    have_same_labels = set(first.days.names) == set(second.days.names)
    if have_same_labels and first.day_first == second.day_first:
        return next(pair for pair in best_pairs if pair[0].description == pair[1].description)
    ambiguous = [
        table for table, readings in zip(tables, candidates, strict=True) if len(readings) > 1
    ]
    if ambiguous and len(set(map(_matching_labels, best_pairs))) > 1:
        labels = ambiguous[0].days
        raise InputError(
            f"{labels.where_first(0)}: dates such as {quote(labels.names[0])} may have the day "
            f"or the month first, and that decides which days of {first.name} and {second.name} "
            "go together. Say which, with `day_first: yes` or `day_first: no` for this table."
        )
    for table, chosen, readings in zip(tables, best_pairs[0], candidates, strict=True):
        if chosen.description and any(reading.days != chosen.days for reading in readings):
            log.note(
                f"{table.name}: its dates were read as {chosen.description}, as they then match "
                "the other table's."
            )
    return best_pairs[0]


def _candidate_readings(table: HistoryTable) -> list[DayReading]:
    """Return every way to read all of a table's labels. Having none is an error."""
    labels = table.days.names
    for code, label in enumerate(labels):
        if SUMMARY.fits(label):
            raise InputError(
                f"{table.days.where_first(code)}: {quote(label)} looks like a summary of the days. "
                "Delete it."
            )
    readings = possible_readings(labels, table.day_first)
    if readings:
        return readings
    code = first_misfit_label(labels, table.day_first)
    alternative = "" if table.day_first is None else ", or correct `day_first`"
    raise InputError(
        f"{table.days.where_first(code)}: {quote(labels[code])} is not a date like the others. "
        f"Write them all alike, as in 2026-03-04{alternative}."
    )


def _note_doubtful_zones(tables: list[HistoryTable], log: ReadLog) -> None:
    """Note a time zone whose offset is not known for sure, if there are others to join it with."""
    labels = [label for table in tables for label in table.days.names]
    zones = set(map(zone_name, labels))
    unknown_label = next((label for label in labels if has_unknown_zone(label)), None)
    remedy = "Give the times their offsets, as in 2026-03-04T09:00+01:00."
    if unknown_label and len(zones) > 1:
        log.note(
            f"{tables[0].name}: the time zone of {quote(unknown_label)} is not known, so times "
            f"were joined only where they are written alike, and sorted as text. {remedy}"
        )
    elif "CST" in zones and zones - {"CST", "CDT"}:
        log.note(f"{tables[0].name}: CST was read as Chicago's time, and not China's. {remedy}")


def _has_work_shifts(table: HistoryTable, readings: list[DayReading]) -> bool:
    """Tell whether labels such as 08:00-12:00 are spans of hours, and not times with an offset.

    They are if, as instants, two of them would give one client or pair two values at once.
    """
    if not all(map(may_be_span, table.days.names)):
        return False
    instants = readings[0].days
    number_of_instant = {instant: number for number, instant in enumerate(instants)}
    entry_instant = np.array([number_of_instant[instant] for instant in instants])[table.days.codes]
    end_codes = [ids.codes for ids in table.ends]
    distinct_by_instant = np.unique([entry_instant, *end_codes], axis=1)
    distinct_by_label = np.unique([table.days.codes, *end_codes], axis=1)
    return bool(distinct_by_instant.size < distinct_by_label.size)


def _join_as_instants(tables: list[HistoryTable], readings: list[DayReading], log: ReadLog) -> bool:
    """Tell whether the times join as instants, rather than by what their local clocks show.

    That takes an offset from UTC on every time. Where only some have one, the clock decides, unless
    it would merge different instants or split a single one.
    """
    times = [day for reading in readings for day in reading.days if isinstance(day, datetime)]
    zoned_times = [time for time in times if time.tzinfo]
    if not zoned_times or are_spans_of_hours(zoned_times):
        return False
    if are_all_midnights(times):
        if not clocks_follow_instants(zoned_times):
            log.note(
                f"{tables[0].name}: the history's times are all local midnights, in several time "
                "zones, so they were joined by date. To join them as instants, give them in UTC."
            )
        return False
    if len(zoned_times) == len(times):
        return True
    plain_place, plain_label = _find_first_time(tables, readings, is_zoned=False)
    zoned_place, zoned_label = _find_first_time(tables, readings, is_zoned=True)
    fault = (
        f"{plain_place}: {quote(plain_label)} has no offset from UTC, unlike {quote(zoned_label)} "
        f"at {zoned_place}"
    )
    remedy = "Give every time its offset, as in 2026-03-04T09:00+01:00, or give none."
    if not clocks_follow_instants(zoned_times):
        raise InputError(f"{fault}, and the offsets decide which times go together. {remedy}")
    log.note(f"{fault}, so all were taken for local times and the offsets were ignored. {remedy}")
    return False


def _find_first_time(
    tables: list[HistoryTable], readings: list[DayReading], *, is_zoned: bool
) -> tuple[str, str]:
    """Return the place and the label of the first time that has an offset, or that has none."""
    return next(
        (table.days.where_first(code), table.days.names[code])
        for table, reading in zip(tables, readings, strict=True)
        for code, day in enumerate(reading.days)
        if isinstance(day, datetime) and bool(day.tzinfo) == is_zoned
    )


def _count_shared_days(pair: _ReadingPair) -> int:
    first, second = pair
    return len(set(first.days) & set(second.days))


def _matching_labels(pair: _ReadingPair) -> tuple[int | None, ...]:
    """Return, for each label of the first table, the second table's label for the same day."""
    first, second = pair
    label_of_day = {day: label for label, day in enumerate(second.days)}
    return tuple(label_of_day.get(day) for day in first.days)


def _check_days(
    tables: list[HistoryTable], readings: tuple[DayReading, ...], days: list[Day], log: ReadLog
) -> None:
    """Refuse a history of one day, and a table that lacks days which the other table has.

    A table with the key `missing` may lack fewer than half of the days, and gets a note.
    """
    if len(days) < 2:
        raise InputError(
            f"{tables[0].name}: it has a single day, {quote(format_day(days[0]))}, which shows "
            "nothing of how values vary. Give more days, or give these values without `history`."
        )
    read_tables = list(zip(tables, readings, strict=True))
    for (table, reading), (other_table, other_reading) in zip(
        read_tables, reversed(read_tables), strict=True
    ):
        table_days = set(reading.days)
        lacking = [format_day(day) for day in days if day not in table_days]
        if not lacking:
            continue
        fault = (
            f"{table.name} lacks {count(len(lacking), 'day')} that {other_table.name} has: "
            f"{list_some(lacking, 4)}."
        )
        if table.missing and 2 * len(lacking) < len(days):
            log.note(f"{fault} They were filled by `missing: {table.missing}`.")
            continue
        code = next(code for code, day in enumerate(other_reading.days) if day not in table_days)
        raise InputError(
            f"{other_table.days.where_first(code)}: {fault} Add those days there, or delete them "
            "here."
        )
