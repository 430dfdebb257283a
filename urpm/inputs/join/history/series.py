"""A history's table, arranged as a series of days for each client or pair.

The table is a list of *entries*, each of which has a day, a number, and its *ends*: a client's id,
or a pair's two ids. A *record* is all the entries that have the same ends, and a *gap* is a day on
which a record has no number.
"""

from dataclasses import dataclass, replace

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.cells.times.days import Day, format_day
from urpm.inputs.rows.history import HistoryTable
from urpm.model.arrays import Flags, Ints
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, quote

_NO_ENTRY = -1


@dataclass(frozen=True)
class Series:
    """The record of each client or pair of a table, day by day. `len` counts the records."""

    table: HistoryTable
    ends: tuple[Ids, ...]
    """The ends of each record."""
    days: list[Day]
    period: str
    """What results call one of the days: a day, a week, a year and so on."""
    entry: Ints
    """The position of each value among the table's entries, or -1, as (days, records)."""

    def __len__(self) -> int:
        return self.entry.shape[1]

    def where(self, record: int) -> str:
        """Return the place of a record's first entry."""
        return self.ends[0].where(record)

    def label(self, record: int) -> str:
        """Return a record's client or pair, as a message names it."""
        return _label(self.ends, record)

    def take(self, records: Ints) -> "Series":
        """Return the series of only these records."""
        ends = tuple(ids.take(records) for ids in self.ends)
        return replace(self, ends=ends, entry=self.entry[:, records])

    def filled_values(self) -> Values:
        """Return the recorded values, with gaps filled as the key `missing` says, or else refused.

        Check the ids first: a misspelt id leaves gaps too, and filling them is no remedy.
        """
        numbers = np.where(self.entry != _NO_ENTRY, self.table.numbers[self.entry], np.nan)
        is_gap = np.isnan(numbers)
        if is_gap.any():
            self._require_fillable(is_gap)
            filling = np.nanmean(numbers, axis=0) if self.table.missing == "mean" else 0.0
            np.copyto(numbers, filling, where=is_gap)
        return Values.recorded(numbers)

    def _require_fillable(self, is_gap: Flags) -> None:
        if self.table.missing is None:
            day, record = np.argwhere(is_gap)[0]
            entry = int(self.entry[day, record])
            place = self.table.name if entry == _NO_ENTRY else self.table.where(entry)
            raise InputError(
                f"{place}: {self.label(record)} has no value on {format_day(self.days[day])} "
                f"({count(int(is_gap.sum()), 'value')} missing). Add it, or say what a gap means "
                "with `missing: zero` or `missing: mean`."
            )
        empty_record = first_true(is_gap.all(axis=0))
        if self.table.missing == "mean" and empty_record is not None:
            raise InputError(
                f"{self.where(empty_record)}: {self.label(empty_record)} has no value on any day, "
                "and so no mean. Give some, or delete it."
            )


def arrange_by_day(table: HistoryTable, day_of_label: Ints, days: list[Day], period: str) -> Series:
    """Return a table's entries as series.

    Two entries for one record and one day are an error, unless the spec says to add them up.
    `day_of_label` is the position among `days` of each of the table's distinct labels for days.
    """
    ends_number = np.ravel_multi_index(
        [ids.codes for ids in table.ends], [len(ids.names) for ids in table.ends]
    )
    distinct_ends = np.unique(ends_number)
    record_count = len(distinct_ends)
    # Each entry's slot is its position in the flattened (days, records) array.
    slot = day_of_label[table.days.codes] * np.int64(record_count)
    slot += np.searchsorted(distinct_ends, ends_number)
    entry_count = len(slot)
    entry = np.full((len(days), record_count), _NO_ENTRY, np.int32)
    entry.flat[slot[::-1]] = np.arange(entry_count, dtype=np.int32)[::-1]  # the first is set last
    if table.adds_repeats:
        table = _with_sums_in_first_entries(table, entry.flat[slot])
    elif (entry != _NO_ENTRY).sum() < entry_count:
        repeat = int((entry.flat[slot] != np.arange(entry_count)).argmax())
        original = int(entry.flat[slot[repeat]])
        day = days[slot[repeat] // record_count]
        remedy = ", adding up its parts if need be"
        if len(table.ends) == 1:
            remedy += ". In a spec, `repeats: sum` does that"
        raise InputError(
            f"{table.where(repeat)}: {_label(table.ends, repeat)} on {format_day(day)} is repeated "
            f"from {table.where(original)}. Give one value for each day{remedy}."
        )
    first_entry = np.where(entry != _NO_ENTRY, entry, entry_count).min(axis=0)
    ends = tuple(ids.take(first_entry) for ids in table.ends)
    return Series(table, ends, days, period, entry)


def _with_sums_in_first_entries(table: HistoryTable, first_entry: Ints) -> HistoryTable:
    """Return the table with each entry's number added to its `first_entry`. Blanks add nothing."""
    is_given = ~np.isnan(table.numbers)
    entry_count = len(first_entry)
    sums = np.bincount(first_entry[is_given], table.numbers[is_given], entry_count)
    has_number = np.bincount(first_entry[is_given], minlength=entry_count) > 0
    return replace(table, numbers=np.where(has_number, sums, np.nan))


def _label(ends: tuple[Ids, ...], row: int) -> str:
    return " to ".join(quote(ids.names[ids.codes[row]]) for ids in ends)
