"""Ids: the texts by which the rows of different tables are joined. Their order never counts.

A column of ids is held as its distinct *names*, and for each row a *code*, which is the position
of that row's name among them.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from urpm.inputs.cells.tables.table import Cells, first_true, iter_texts
from urpm.inputs.text import as_spec_text, tidy_name
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote

_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|totaal):?", re.IGNORECASE)
_MOST_DIGITS = 20  # of a 64-bit id
_SLOTS_PER_NUMBER = 8  # up to here, a slot for each possible number is quicker than a sort


@dataclass(frozen=True)
class Ids:
    """A column of ids, as the distinct names and each row's position among them."""

    names: list[str]
    codes: Ints
    where: Callable[[int], str]  # from a row to its file, row and column, in words
    inline: bool = True  # whether they were typed into the spec, and so must match exactly
    any_case: bool = False  # whether they are headers, whose case does not count

    @classmethod
    def read(cls, cells: Cells, inline: bool, *, allow_blank: bool = False) -> "Ids":
        """Return the cells as ids, with tidied names in the order seen."""
        raw_texts, raw_codes = _distinct_texts(cells)
        code_of_name: dict[str, int] = {}  # texts that differ may be one name, once tidied
        tidied_codes = [
            code_of_name.setdefault(_tidy_id(text), len(code_of_name)) for text in raw_texts
        ]
        ids = cls(list(code_of_name), np.array(tidied_codes, int)[raw_codes], cells.where, inline)
        if "" in code_of_name and not allow_blank:
            where = ids.where_first(code_of_name[""])
            remedy = "" if inline else " In a spec, `without` or `range` can leave it out."
            raise InputError(f"{where}: the id is empty. Fill it in, or delete the row.{remedy}")
        return ids

    def where_first(self, code: int) -> str:
        """Return where the first row with this code is, in words."""
        return self.where(int(np.argmax(self.codes == code)))

    def take(self, rows: Ints) -> "Ids":
        """Return the ids of these rows, which may repeat. Names and codes keep their meaning."""
        return replace(self, codes=self.codes[rows], where=lambda k: self.where(int(rows[k])))

    def subset(self, rows: Ints) -> "Ids":
        """Return some rows of a column of distinct ids, without the other rows' names."""
        names = [self.names[row] for row in rows]
        return Ids(names, np.arange(len(rows)), self.take(rows).where, self.inline)

    def require_distinct(self, remedy: str = "Give each place once.") -> None:
        """Refuse a repeated id, and a file's last row if it is named like a total of the others."""
        # Codes are given in the order seen, so without repeats each equals its row.
        row = first_true(self.codes != np.arange(len(self.codes)))
        if row is not None:
            code = self.codes[row]
            raise InputError(
                f"{self.where(row)}: the id {quote(self.names[code])} is repeated from "
                f"{self.where_first(code)}. {remedy}"
            )
        if not self.inline and len(self.names) > 1 and _TOTAL.fullmatch(self.names[-1]):
            raise InputError(
                f"{self.where(len(self.names) - 1)}: {quote(self.names[-1])} looks like a sum of "
                f"the others. Add `without: [{as_spec_text(self.names[-1])}]` to this table in the "
                "spec; if it is a place, give it another id."
            )


def natural_order(names: Sequence[str]) -> Ints:
    """Return the positions that sort the names in any case, with v2 before v10."""
    keys = [(_with_padded_numbers(name), name) for name in names]
    return np.array(sorted(range(len(names)), key=keys.__getitem__), int)


def first_of_each(numbers: Ints, size: int) -> tuple[Ints, Ints]:
    """Return the distinct numbers in rising order, and the position at which each first occurs.

    All are below `size`, so that they can often be told apart without a sort. Negative ones are
    left out.
    """
    if size > _SLOTS_PER_NUMBER * len(numbers):
        distinct, first = np.unique(numbers, return_index=True)
        return distinct[distinct >= 0], first[distinct >= 0]
    never = len(numbers)
    first_seen = np.full(size + 1, never)  # the last slot takes the negative numbers
    np.minimum.at(first_seen, np.maximum(numbers, -1), np.arange(len(numbers)))
    distinct = np.flatnonzero(first_seen[:-1] < never)
    return distinct, first_seen[distinct]


def renumber_in_order_seen(numbers: Ints, size: int) -> tuple[Ints, Ints]:
    """Return the distinct numbers in the order seen, and each number's position among them.

    All are below `size`.
    """
    _, first_positions = first_of_each(numbers, size)
    is_first = np.zeros(len(numbers), bool)
    is_first[first_positions] = True
    distinct = numbers[is_first]
    position_of = np.empty(size, int)
    position_of[distinct] = np.arange(len(distinct))
    return distinct, position_of[numbers]


def _with_padded_numbers(name: str) -> str:
    """Return a name in lower case, with its numbers padded by zeros so that they sort as text."""
    if name.isascii() and name.isdigit():  # a shortcut: where ids are very many, most are numbers
        return name.zfill(_MOST_DIGITS)
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(_MOST_DIGITS), name.casefold())


def _distinct_texts(cells: Cells) -> tuple[list[str], Ints]:
    """Return the texts in the order in which they first occur, and each row's position in that."""
    if not isinstance(cells.stored, np.ndarray):
        column = cells.stored.coded()
        used_codes, codes = renumber_in_order_seen(column.codes, len(column.names))
        return column.names[used_codes].tolist(), codes
    code_of: dict[str, int] = defaultdict(count().__next__)  # a new text gets the next code
    row_codes = map(code_of.__getitem__, iter_texts(cells.text))
    codes = np.fromiter(row_codes, int, len(cells))
    return list(code_of), codes


def _tidy_id(cell: str) -> str:
    """Return a cell as an id, unwrapping `="007"`, by which exports keep its zeros from Excel."""
    is_wrapped = cell.startswith('="') and cell.endswith('"')
    return tidy_name(cell[2:-1] if is_wrapped else cell)
