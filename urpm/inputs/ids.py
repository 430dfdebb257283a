"""Ids: text, joined by name and never by position."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from urpm.inputs.journal import Journal
from urpm.inputs.table import Cells, each
from urpm.inputs.text import tidy
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count, quote, some, suggest

_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|totaal):?", re.IGNORECASE)


@dataclass(frozen=True)
class Ids:
    """A column of ids, as the distinct names and each row's place among them."""

    names: list[str]
    codes: Ints
    where: Callable[[int], str]
    typed: bool = True
    any_case: bool = False
    """Whether they are headers, whose case does not count."""

    @classmethod
    def read(cls, cells: Cells, typed: bool) -> "Ids":
        raw: dict[str, int] = {}
        codes = np.fromiter(
            (raw.setdefault(t, len(raw)) for t in each(cells.text)), int, len(cells)
        )
        names: dict[str, int] = {}
        codes = np.array([names.setdefault(_name(t), len(names)) for t in raw], int)[codes]
        ids = cls(list(names), codes, cells.where, typed)
        if "" in names:
            raise InputError(
                f"{ids.first(names[''])}: the id is empty. Fill it in, or delete the row."
            )
        return ids

    def first(self, code: int) -> str:
        return self.where(int(np.argmax(self.codes == code)))

    def take(self, rows: Ints) -> "Ids":
        return replace(self, codes=self.codes[rows], where=lambda k: self.where(int(rows[k])))

    def only(self, rows: Ints) -> "Ids":
        """Some rows of a column of distinct ids, without the other rows' names."""
        return Ids(
            [self.names[k] for k in rows], np.arange(len(rows)), self.take(rows).where, self.typed
        )

    def require_distinct(self) -> None:
        for row in np.flatnonzero(self.codes != np.arange(len(self.codes)))[:1]:
            code = self.codes[row]
            raise InputError(
                f"{self.where(row)}: the id {quote(self.names[code])} is repeated from "
                f"{self.first(code)}. Give each place once."
            )
        if not self.typed and len(self.names) > 1 and _TOTAL.fullmatch(self.names[-1]):
            raise InputError(
                f"{self.where(len(self.names) - 1)}: {quote(self.names[-1])} looks like a sum of "
                "the others. Delete it; if it is a place, move it from the end."
            )


@dataclass(frozen=True)
class Directory:
    """The ids that other rows may refer to."""

    ids: Sequence[str]
    what: str
    """Such as 'vertex in towns.csv'."""
    typed: bool
    journal: Journal

    def places(self, wanted: Ids) -> Ints:
        """The place of each of the distinct names, or -1."""
        return self._match(wanted)[0]

    def locate(self, wanted: Ids, remedy: str = "") -> Ints:
        """The place of each row's id. One that matches nothing is an error."""
        places = self.lenient(wanted)
        self.refuse(wanted, np.flatnonzero(places < 0), remedy)
        return places[wanted.codes]

    def lenient(self, wanted: Ids) -> Ints:
        """As `places`, saying aloud when ids were matched loosely."""
        places, respelled = self._match(wanted)
        for code in respelled[:1]:
            self.journal.note(
                f"{wanted.first(code)}: {quote(wanted.names[code])} was taken for "
                f"{quote(self.ids[places[code]])}, as if a spreadsheet had respelled it "
                f"({count(len(respelled), 'id')} like this)."
            )
        return places

    def refuse(self, wanted: Ids, codes: Ints, remedy: str = "") -> None:
        if len(codes):
            name, others = wanted.names[codes[0]], [wanted.names[code] for code in codes[1:]]
            advice = suggest(name, self.ids[:20_000]), remedy or "Correct it, or add it there."
            more = f" Also unknown: {some(others, 4)}." if others else ""
            raise InputError(
                f"{wanted.first(codes[0])}: {quote(name)} is not a {self.what}. "
                + " ".join(filter(None, advice))
                + more
            )

    def _match(self, wanted: Ids) -> tuple[Ints, list[int]]:
        index = {name: k for k, name in enumerate(self.ids)}
        places = np.array([index.get(name, -1) for name in wanted.names], int)
        respelled = []
        if (places < 0).any() and not (self.typed and wanted.typed):
            alike_ids, taken = defaultdict(list), set(places.tolist())
            for k, name in enumerate(self.ids):
                alike_ids[_loosely(name, wanted.any_case)].append(k)
            for code in np.flatnonzero(places < 0).tolist():
                alike = alike_ids[_loosely(wanted.names[code], wanted.any_case)]
                if len(alike) == 1 and alike[0] not in taken:
                    places[code] = alike[0]
                    taken.add(alike[0])
                    respelled.append(code)
        return places, respelled


def natural_order(names: Sequence[str]) -> Ints:
    """The order that puts v2 before v10."""
    keys = [(re.sub("[0-9]+", lambda digits: digits[0].zfill(20), n.casefold()), n) for n in names]
    return np.array(sorted(range(len(names)), key=keys.__getitem__), int)


def _name(cell: str) -> str:
    guarded = cell.startswith('="') and cell.endswith('"')  # how exports keep 007 from Excel
    return tidy(cell[2:-1] if guarded else cell)


def _loosely(name: str, any_case: bool) -> Decimal | str:
    """What a spreadsheet leaves of an id: of 007, the number 7."""
    if re.fullmatch(r"-?[0-9]{1,25}([.,][0-9]{1,25})?", name):
        return Decimal(name.replace(",", "."))
    return name.casefold() if any_case else name
