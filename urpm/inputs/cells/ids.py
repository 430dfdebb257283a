"""Ids: text, joined by name and never by position."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from urpm.inputs.cells.table import Cells, first_true, iter_texts
from urpm.inputs.text import tidy_name
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote

# Tell apart whole numbers below a known size, where possible without sorting them.

_SLOTS_PER_NUMBER = 8  # up to here, a slot for each possible number is quicker than a sort


def first_of_each(numbers: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct numbers in rising order, and where each first occurs. Negative ones drop out."""
    if size > _SLOTS_PER_NUMBER * len(numbers):
        distinct, first = np.unique(numbers, return_index=True)
        return distinct[distinct >= 0], first[distinct >= 0]
    slots = np.full(size + 1, len(numbers))  # the last is for the negative ones
    np.minimum.at(slots, np.maximum(numbers, -1), np.arange(len(numbers)))
    present = np.flatnonzero(slots[:-1] < len(numbers))
    return present, slots[present]


def in_order_seen(numbers: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct numbers in the order in which they occur, and each number's place among them."""
    is_first = np.zeros(len(numbers), bool)
    is_first[first_of_each(numbers, size)[1]] = True
    seen, places = numbers[is_first], np.empty(size, int)
    places[seen] = np.arange(len(seen))
    return seen, places[numbers]


_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|totaal):?", re.IGNORECASE)


@dataclass(frozen=True)
class Ids:
    """A column of ids, as the distinct names and each row's position among them."""

    names: list[str]
    codes: Ints
    where: Callable[[int], str]
    inline: bool = True
    any_case: bool = False  # whether they are headers, whose case does not count

    @classmethod
    def read(cls, cells: Cells, inline: bool) -> "Ids":
        raw, codes = _distinct(cells)
        names: dict[str, int] = {}
        codes = np.array([names.setdefault(_name(t), len(names)) for t in raw], int)[codes]
        ids = cls(list(names), codes, cells.where, inline)
        if "" in names:
            place = ids.where_first(names[""])
            raise InputError(f"{place}: the id is empty. Fill it in, or delete the row.")
        return ids

    def where_first(self, code: int) -> str:
        return self.where(int(np.argmax(self.codes == code)))

    def take(self, rows: Ints) -> "Ids":
        return replace(self, codes=self.codes[rows], where=lambda k: self.where(int(rows[k])))

    def subset(self, rows: Ints) -> "Ids":
        """Some rows of a column of distinct ids, without the other rows' names."""
        names = [self.names[k] for k in rows]
        return Ids(names, np.arange(len(rows)), self.take(rows).where, self.inline)

    def require_distinct(self) -> None:
        if (row := first_true(self.codes != np.arange(len(self.codes)))) is not None:
            code = self.codes[row]
            raise InputError(
                f"{self.where(row)}: the id {quote(self.names[code])} is repeated from "
                f"{self.where_first(code)}. Give each place once."
            )
        if not self.inline and len(self.names) > 1 and _TOTAL.fullmatch(self.names[-1]):
            raise InputError(
                f"{self.where(len(self.names) - 1)}: {quote(self.names[-1])} looks like a sum of "
                "the others. Delete it; if it is a place, move it from the end."
            )


def natural_order(names: Sequence[str]) -> Ints:
    """The order that puts v2 before v10, by padding numbers to the 20 digits of a 64-bit id."""
    keys = [(_padded(name), name) for name in names]
    return np.array(sorted(range(len(names)), key=keys.__getitem__), int)


def _padded(name: str) -> str:
    if name.isascii() and name.isdigit():  # as most are, where there are very many
        return name.zfill(20)
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())


def _distinct(cells: Cells) -> tuple[list[str], Ints]:
    """The texts in the order in which they first occur, and each row's position among them."""
    if not isinstance(cells.stored, np.ndarray):
        column = cells.stored.coded()
        seen, codes = in_order_seen(column.codes, len(column.names))
        return column.names[seen].tolist(), codes
    raw: dict[str, int] = {}
    numbered = (raw.setdefault(text, len(raw)) for text in iter_texts(cells.text))
    codes = np.fromiter(numbered, int, len(cells))
    return list(raw), codes


def _name(cell: str) -> str:
    guarded = cell.startswith('="') and cell.endswith('"')  # how exports keep 007 from Excel
    return tidy_name(cell[2:-1] if guarded else cell)
