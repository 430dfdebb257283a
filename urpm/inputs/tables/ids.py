"""Ids: text, joined by name and never by position."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from urpm.inputs.tables.numbering import in_order_seen
from urpm.inputs.tables.table import Cells, each, first_true
from urpm.inputs.text import tidy_name
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote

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
            place = ids.first(names[""])
            raise InputError(f"{place}: the id is empty. Fill it in, or delete the row.")
        return ids

    def first(self, code: int) -> str:
        return self.where(int(np.argmax(self.codes == code)))

    def take(self, rows: Ints) -> "Ids":
        return replace(self, codes=self.codes[rows], where=lambda k: self.where(int(rows[k])))

    def only(self, rows: Ints) -> "Ids":
        """Some rows of a column of distinct ids, without the other rows' names."""
        names = [self.names[k] for k in rows]
        return Ids(names, np.arange(len(rows)), self.take(rows).where, self.inline)

    def require_distinct(self) -> None:
        if (row := first_true(self.codes != np.arange(len(self.codes)))) is not None:
            code = self.codes[row]
            raise InputError(
                f"{self.where(row)}: the id {quote(self.names[code])} is repeated from "
                f"{self.first(code)}. Give each place once."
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
    numbered = (raw.setdefault(text, len(raw)) for text in each(cells.text))
    codes = np.fromiter(numbered, int, len(cells))
    return list(raw), codes


def _name(cell: str) -> str:
    guarded = cell.startswith('="') and cell.endswith('"')  # how exports keep 007 from Excel
    return tidy_name(cell[2:-1] if guarded else cell)
