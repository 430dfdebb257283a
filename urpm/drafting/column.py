"""What a column holds, judged by its cells, and how far its ids are those of another."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from urpm.drafting import vocabulary
from urpm.inputs.cells.columns import NO, YES
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.meanings import ROW_NUMBER
from urpm.inputs.cells.numerals import is_blank, parse_numbers
from urpm.inputs.cells.table import TEXT, Cells, Texts
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats

JOINED = 0.6
"""Columns join if this share of ids match. Not all, so that a stray id is reported as such."""
_SAMPLE = 2000  # cells that show what kind of column it is
_WRITTEN_VALUE = re.compile(r"\w+\(.*\d.*\)|(\d+ days?,? )?\d+:\d\d(:[\d.]+)?|P(\d+D)?T\d.*[HMS]")
_NEARLY_ALL = 0.85  # of the rows; a column with fewer distinct cells was not meant as ids
_MOST_WORDS = 2  # the words for 'no route' that a column of quantities may hold


class Column:
    def __init__(self, header: str, text: Texts, *, any_case: bool = False) -> None:
        self.header, self.text, self._any_case = header, text, any_case
        self._shares: dict[Column, float] = {}

    @classmethod
    def of(cls, names: Sequence[str], *, any_case: bool = False) -> "Column":
        return cls("", np.array(names, TEXT), any_case=any_case)

    @cached_property
    def ids(self) -> Ids:
        """Of the cells that are filled."""
        filled = self.text[np.strings.strip(self.text, '\u200b\ufeff=" ') != ""]
        return replace(Ids.read(Cells(filled, str), inline=False), any_case=self._any_case)

    @property
    def size(self) -> int:
        """The number of distinct ids."""
        return len(self.ids.names)

    @property
    def is_full(self) -> bool:
        return len(self.ids.codes) == len(self.text)

    @property
    def is_distinct(self) -> bool:
        return self.size == len(self.text)

    @cached_property
    def numbers(self) -> Floats:
        """With whichever decimal mark reads more of the cells; NaN for the others."""
        sample = Cells(self._top.text, str)
        point = min(".,", key=lambda own: np.isnan(parse_numbers(sample, own, inline=False)).sum())
        return parse_numbers(Cells(self.text, str), point, inline=False)

    @cached_property
    def words(self) -> list[str]:
        """Its distinct cells that are not numbers, distributions, durations or blank."""
        others = self.text[np.isnan(self.numbers) & ~self._blank].tolist()
        return [own for own in dict.fromkeys(others) if not _WRITTEN_VALUE.fullmatch(own)]

    @cached_property
    def _top(self) -> "Column":
        """Its first cells, which settle most questions about a million."""
        return Column(self.header, self.text[:_SAMPLE])

    @cached_property
    def _blank(self) -> Flags:
        return is_blank(Cells(self.text, str), self.numbers)

    @cached_property
    def is_quantity(self) -> bool:
        if len(self.text) > _SAMPLE and self._top.size:
            is_plain = self._top.is_quantity and not self._top.words
            if is_plain or len(self._top.words) > _MOST_WORDS:
                return is_plain
        if len(self.words) > _MOST_WORDS:
            return False
        return bool((~self._blank & ~np.isin(self.text, np.array(self.words, TEXT))).any())

    @property
    def is_numeric(self) -> bool:
        return self.is_quantity and not self.words

    @property
    def has_fractions(self) -> bool:
        if len(self.text) > _SAMPLE:
            return self._top.has_fractions
        return self.is_numeric and bool((self.numbers[np.isfinite(self.numbers)] % 1).any())

    @cached_property
    def is_run(self) -> bool:
        """Whether it counts the rows, from 0 or 1."""
        if self.text[0] not in ("0", "1"):
            return False
        return np.array_equal(self.numbers, int(self.text[0]) + np.arange(len(self.text)))

    @property
    def is_row_number(self) -> bool:
        """Whether a program added it, by its header as well as its cells."""
        return ROW_NUMBER.fits(self.header) or (self.header in ("", "field_1") and self.is_run)

    @cached_property
    def is_flags(self) -> bool:
        return all(name.lower() in YES + NO for name in self.ids.names)

    @property
    def is_measure(self) -> bool:
        """Whether it is named and filled as a weight, a length or a coordinate, and so is no id."""
        header = self.header
        if vocabulary.ID.fits(header):
            return False
        is_weight = vocabulary.weight_rank(header) is not None
        is_named = is_weight or vocabulary.LENGTH.fits(header) or vocabulary.is_coordinate(header)
        return is_named and self.is_quantity

    @property
    def may_be_ids(self) -> bool:
        """A few may be blank or repeated, so that loading reports those rows."""
        if self.is_measure or self.size < _NEARLY_ALL * len(self.text):
            return False
        return self.is_distinct or vocabulary.ID.fits(self.header) or not self.is_quantity

    def share_in(self, other: "Column") -> float:
        """The share of its distinct ids that the other has, as a spec would match them."""
        if other not in self._shares:
            ids = replace(self.ids, any_case=self._any_case or other._any_case)
            found = IdIndex(PlaceList(other.ids), "", ReadLog()).find(ids)
            self._shares[other] = float((found >= 0).mean()) if self.size else 0.0
        return self._shares[other]

    def joins(self, other: "Column") -> bool:
        return other.size >= JOINED * self.size and self.share_in(other) >= JOINED

    def follows(self, other: "Column") -> bool:
        """Whether rows that agree in the other agree in this one."""
        if len(self.text) > _SAMPLE and not self._top.follows(other._top):
            return False
        return self.is_full and other.is_full and pair_count(self, other) == other.size


def pair_count(first: Column, second: Column) -> int:
    """The distinct pairs in two full columns of one table."""
    return len(np.unique(first.ids.codes * second.size + second.ids.codes))
