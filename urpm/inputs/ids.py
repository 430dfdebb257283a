"""Ids: text, joined by name and never by position."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from urpm.inputs.journal import Journal
from urpm.inputs.table import Cells
from urpm.inputs.text import tidy
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count, quote, some, suggest


@dataclass(frozen=True)
class Ids:
    """A column of ids, as the distinct names and each row's place among them."""

    names: list[str]
    codes: Ints
    where: Callable[[int], str]
    typed: bool = True

    @classmethod
    def read(cls, cells: Cells, typed: bool) -> "Ids":
        raw: dict[str, int] = {}
        codes = np.fromiter((raw.setdefault(t, len(raw)) for t in cells.text), int, len(cells))
        names: dict[str, int] = {}
        codes = np.array([names.setdefault(tidy(t), len(names)) for t in raw], int)[codes]
        ids = cls(list(names), codes, cells.where, typed)
        if "" in names:
            raise InputError(
                f"{ids.first(names[''])}: the id is empty. Fill it in, or delete the row."
            )
        return ids

    def first(self, code: int) -> str:
        return self.where(int(np.argmax(self.codes == code)))

    def take(self, rows: Ints) -> "Ids":
        return Ids(self.names, self.codes[rows], lambda k: self.where(int(rows[k])), self.typed)

    def require_distinct(self) -> None:
        for row in np.flatnonzero(self.codes != np.arange(len(self.codes)))[:1]:
            code = self.codes[row]
            raise InputError(
                f"{self.where(row)}: the id {quote(self.names[code])} is repeated from "
                f"{self.first(code)}. Give each place one row."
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
        """As `places`, saying aloud when ids were matched as numbers."""
        places, respelled = self._match(wanted)
        for code in respelled[:1]:
            self.journal.note(
                f"{wanted.first(code)}: {quote(wanted.names[code])} was taken for "
                f"{quote(self.ids[places[code]])}, as if a spreadsheet had stored it as a number "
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
            by_number, taken = defaultdict(list), set(places.tolist())
            for k, name in enumerate(self.ids):
                by_number[_as_number(name)].append(k)
            by_number[None] = []
            for code in np.flatnonzero(places < 0).tolist():
                alike = by_number[_as_number(wanted.names[code])]
                if len(alike) == 1 and alike[0] not in taken:
                    places[code] = alike[0]
                    taken.add(alike[0])
                    respelled.append(code)
        return places, respelled


def natural_order(names: Sequence[str]) -> Ints:
    """The order that puts v2 before v10."""
    keys = [(re.sub("[0-9]+", lambda digits: digits[0].zfill(20), n.casefold()), n) for n in names]
    return np.array(sorted(range(len(names)), key=keys.__getitem__), int)


def _as_number(name: str) -> Decimal | None:
    is_number = re.fullmatch(r"-?[0-9]{1,25}([.,][0-9]{1,25})?", name)
    return Decimal(name.replace(",", ".")) if is_number else None
