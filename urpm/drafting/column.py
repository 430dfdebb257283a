"""What a column of an unknown table holds, judged mostly by its cells, and which columns join.

Any column can be looked at as ids, which are its distinct filled cells, and as numbers. One column
*joins* another if most of its ids occur there.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from urpm.drafting import vocabulary
from urpm.inputs.cells.columns import NO, YES
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.meanings import GDAL_UNNAMED_HEADER, ROW_NUMBER
from urpm.inputs.cells.numerals import is_blank, parse_numbers
from urpm.inputs.cells.tables.table import TEXT, Cells, Texts
from urpm.inputs.cells.times.durations import is_duration
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints

_JOIN_SHARE = 0.6
"""Columns join if this share of ids match. Not all, so that a stray id is reported as such."""
_EMPTY_ID_CHARACTERS = '\u200b\ufeff=" '  # invisible ones, and those of Excel's wrapper ="007"
_UNNAMED_HEADERS = ("", GDAL_UNNAMED_HEADER)
_SAMPLE_CELLS = 2000  # the first cells show what kind of column it is
_DISTRIBUTION = re.compile(r"\w+\(.*\d.*\)")
_LEAST_DISTINCT_SHARE = 0.85  # of the rows; a column with fewer distinct cells was not meant as ids
_MOST_WORDS = 2  # the words for 'no route' that a column of quantities may hold


class Column:
    """One column of a user's table: its header, and its cells as text.

    With `any_case`, its ids match in either case, as the headers of a matrix do.
    """

    def __init__(self, header: str, text: Texts, *, any_case: bool = False) -> None:
        self.header = header
        self.text = text
        self._any_case = any_case
        self._share_cache: dict[Column, float] = {}

    @classmethod
    def from_names(cls, names: Sequence[str], *, any_case: bool = False) -> "Column":
        """Return a column with no header that holds these names."""
        return cls("", np.array(names, TEXT), any_case=any_case)

    @cached_property
    def ids(self) -> Ids:
        """Return the filled cells as ids. The empty ones are skipped."""
        filled = self.text[np.strings.strip(self.text, _EMPTY_ID_CHARACTERS) != ""]
        return replace(Ids.read(Cells.from_texts(filled), inline=False), any_case=self._any_case)

    @property
    def id_count(self) -> int:
        """Return the number of distinct ids."""
        return len(self.ids.names)

    @property
    def is_full(self) -> bool:
        """Tell whether no cell is empty."""
        return len(self.ids.codes) == len(self.text)

    @property
    def is_distinct(self) -> bool:
        """Tell whether every row has an id that no other row has."""
        return self.id_count == len(self.text)

    @cached_property
    def numbers(self) -> Floats:
        """Return each cell's number, or NaN, with whichever decimal mark reads more cells."""
        sample = Cells.from_texts(self._sample.text)

        def unread_count(decimal_mark: str) -> int:
            return int(np.isnan(parse_numbers(sample, decimal_mark, inline=False)).sum())

        best_mark = min(".,", key=unread_count)
        return parse_numbers(Cells.from_texts(self.text), best_mark, inline=False)

    @cached_property
    def words(self) -> list[str]:
        """Return the distinct cells that are not numbers, distributions, durations or blank."""
        cells = dict.fromkeys(self.text[np.isnan(self.numbers) & ~self._is_blank].tolist())
        return [cell for cell in cells if not (_DISTRIBUTION.fullmatch(cell) or is_duration(cell))]

    @cached_property
    def _sample(self) -> "Column":
        """Return the first cells, which settle most questions about a column of a million."""
        return Column(self.header, self.text[:_SAMPLE_CELLS])

    @cached_property
    def _is_blank(self) -> Flags:
        return is_blank(Cells.from_texts(self.text), self.numbers)

    @cached_property
    def is_quantity(self) -> bool:
        """Tell whether it holds numbers, distributions or durations, and at most two words."""
        if len(self.text) > _SAMPLE_CELLS and self._sample.id_count:
            if self._sample.is_numeric:
                return True
            if len(self._sample.words) > _MOST_WORDS:
                return False
        if len(self.words) > _MOST_WORDS:
            return False
        is_word = np.isin(self.text, np.array(self.words, TEXT))
        return bool((~self._is_blank & ~is_word).any())

    @property
    def is_numeric(self) -> bool:
        """Tell whether it holds quantities, and no word at all."""
        return self.is_quantity and not self.words

    @property
    def has_fractions(self) -> bool:
        """Tell whether it is numeric, with some number among its first cells that is not whole."""
        if len(self.text) > _SAMPLE_CELLS:
            return self._sample.has_fractions
        return self.is_numeric and bool((self.numbers[np.isfinite(self.numbers)] % 1).any())

    @cached_property
    def counts_rows(self) -> bool:
        """Tell whether its cells run 0, 1, 2 and so on, or 1, 2, 3."""
        if self.text[0] not in ("0", "1"):
            return False
        return np.array_equal(self.numbers, int(self.text[0]) + np.arange(len(self.text)))

    @property
    def rises(self) -> bool:
        return not self.has_fractions and bool((np.diff(self.numbers) > 0).all())

    @property
    def is_row_number(self) -> bool:
        """Tell whether a program added it to number the rows, by its header and its cells."""
        is_unnamed = self.header in _UNNAMED_HEADERS
        return ROW_NUMBER.fits(self.header) or (is_unnamed and self.counts_rows)

    @cached_property
    def is_yes_or_no(self) -> bool:
        """Tell whether every filled cell is a spelling of yes or of no."""
        return all(name.lower() in YES + NO for name in self.ids.names)

    @property
    def is_measure(self) -> bool:
        """Tell whether it is named and filled as a weight, a length or a coordinate, not as ids."""
        header = self.header
        if vocabulary.ID.fits(header):
            return False
        is_weight = vocabulary.weight_rank(header) is not None
        is_named = is_weight or vocabulary.LENGTH.fits(header) or vocabulary.AXIS.fits(header)
        return is_named and self.is_quantity

    @property
    def may_be_ids(self) -> bool:
        """Tell whether it could name the rows of its table.

        A few cells may be blank or repeated, so that loading the spec reports those rows.
        """
        if self.is_measure or self.id_count < _LEAST_DISTINCT_SHARE * len(self.text):
            return False
        return self.is_distinct or vocabulary.ID.fits(self.header) or not self.is_quantity

    def positions_in(self, target: "Column") -> Ints:
        """Return each distinct id's position among `target`'s, or -1, as a spec would match it."""
        ids = replace(self.ids, any_case=self._any_case or target._any_case)
        return IdIndex(PlaceList(target.ids), "", ReadLog()).find(ids)  # its notes are dropped

    def share_in(self, target: "Column") -> float:
        """Return the share of its distinct ids that `target` has."""
        if target not in self._share_cache:
            is_there = self.positions_in(target) >= 0
            self._share_cache[target] = float(is_there.mean()) if self.id_count else 0.0
        return self._share_cache[target]

    def joins(self, target: "Column") -> bool:
        """Tell whether most of its ids occur in `target`."""
        has_enough_ids = target.id_count >= _JOIN_SHARE * self.id_count
        return has_enough_ids and self.share_in(target) >= _JOIN_SHARE

    def matches(self, target: "Column") -> bool:
        """Tell whether it joins `target` beyond chance. Small numbers fit any numbered list."""
        return self.joins(target) and (not self.is_numeric or target.joins(self))

    def is_determined_by(self, key: "Column") -> bool:
        """Tell whether both are full, and rows that agree in `key` agree in this column too."""
        if len(self.text) > _SAMPLE_CELLS and not self._sample.is_determined_by(key._sample):
            return False
        return self.is_full and key.is_full and count_pairs(self, key) == key.id_count


def count_pairs(first: Column, second: Column) -> int:
    """Return the number of distinct pairs of ids in two full columns of one table."""
    return len(np.unique(first.ids.codes * second.id_count + second.ids.codes))


def find_totals(columns: list[Column]) -> list[Column]:
    """Return the columns that are headed as a total, or that are the sum of two or more others."""
    parts = [column for column in columns if len(column.text) == len(columns[-1].text)]  # one table
    half = sum(column.numbers / 2 for column in parts)
    sums = [column for column in parts if len(parts) > 2 and np.allclose(column.numbers, half)]
    return sums or [column for column in columns if vocabulary.TOTAL.fits(column.header)]


def named_weights(columns: list[Column]) -> list[Column]:
    """Return the columns of quantities whose headers name a weight, the likeliest first.

    The plainest names come first, and of those the largest sum, since a total exceeds its parts.
    """
    ranks = {column: vocabulary.weight_rank(column.header) for column in columns}
    weights = [column for column in columns if ranks[column] is not None and column.is_quantity]
    return sorted(weights, key=lambda column: (ranks[column], -column.numbers.clip(0).sum()))
