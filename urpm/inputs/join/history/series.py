"""A history's entries as a series of days for each client or pair, and what fills its gaps."""

from dataclasses import dataclass

import numpy as np

from urpm.inputs.cells.days import Day, format_day
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.table import first_true
from urpm.inputs.rows.history import HistoryTable
from urpm.model.arrays import Flags, Ints
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, quote


@dataclass(frozen=True)
class Series:
    """The record of each client or pair of a table, day by day."""

    diary: HistoryTable
    ends: tuple[Ids, ...]  # each client's id, or each pair's two
    days: list[Day]
    period: str  # what results call one of them: day, week, year and so on
    entry: Ints  # as [day, client or pair]: its position in the diary, or -1 if it has none

    def __len__(self) -> int:
        return self.entry.shape[1]

    def label(self, k: int) -> str:
        return _label(self.ends, k)

    def filled_values(self) -> Values:
        """Return the recorded values, with gaps filled as `missing` says, or else refused.

        Check the ids first: a misspelt id leaves gaps too, and filling them is no remedy.
        """
        table = np.where(self.entry >= 0, self.diary.numbers[self.entry], np.nan)
        gaps = np.isnan(table)
        if gaps.any():
            self._require_filling(gaps)
            filling = np.nanmean(table, axis=0) if self.diary.missing == "mean" else 0.0
            np.copyto(table, filling, where=gaps)
        return Values.recorded(table)

    def _require_filling(self, gaps: Flags) -> None:
        if self.diary.missing is None:
            day, k = np.argwhere(gaps)[0]
            entry = int(self.entry[day, k])
            place = self.diary.where(entry) if entry >= 0 else self.diary.name
            raise InputError(
                f"{place}: {self.label(k)} has no value on {format_day(self.days[day])} "
                f"({count(int(gaps.sum()), 'value')} missing). Add it, or say what a gap means "
                "with `missing: zero` or `missing: mean`."
            )
        empty = first_true(gaps.all(axis=0))
        if self.diary.missing == "mean" and empty is not None:
            raise InputError(
                f"{self.ends[0].where(empty)}: {self.label(empty)} has no value on any day, and so "
                "no mean. Give some, or delete it."
            )


def series_of(diary: HistoryTable, day_of_label: Ints, days: list[Day], period: str) -> Series:
    """Arrange a diary's entries by day. `day_of_label` is each label's position among `days`."""
    key = np.ravel_multi_index(
        [ids.codes for ids in diary.ends], [len(ids.names) for ids in diary.ends]
    )
    distinct = np.unique(key)
    cell = day_of_label[diary.days.codes] * np.int64(len(distinct)) + np.searchsorted(distinct, key)
    entry = np.full((len(days), len(distinct)), -1, np.int32)
    entry.flat[cell[::-1]] = np.arange(len(cell), dtype=np.int32)[::-1]  # the first of any repeats
    if (entry >= 0).sum() < len(cell):
        k = int((entry.flat[cell] != np.arange(len(cell))).argmax())
        raise InputError(
            f"{diary.where(k)}: {_label(diary.ends, k)} on "
            f"{format_day(days[cell[k] // len(distinct)])} "
            "is "
            f"repeated from {diary.where(int(entry.flat[cell[k]]))}. Give one value for each day, "
            "adding up its parts if need be."
        )
    first = np.where(entry >= 0, entry, len(cell)).min(axis=0)
    ends = tuple(ids.take(first) for ids in diary.ends)
    return Series(diary, ends, days, period, entry)


def _label(ends: tuple[Ids, ...], k: int) -> str:
    return " to ".join(quote(ids.names[ids.codes[k]]) for ids in ends)
