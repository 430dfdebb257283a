"""Read places or connections from a table, by the columns that the spec names."""

from dataclasses import dataclass

import numpy as np

from urpm.inputs.draft import Connections, Listing
from urpm.inputs.formula import Formula, Reading, is_blank
from urpm.inputs.ids import Ids
from urpm.inputs.journal import Journal
from urpm.inputs.numerals import Numerals
from urpm.inputs.table import Cells, Table
from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError, count, quote, some
from urpm.model.values import Values

YES, NO = ("y", "yes", "true", "t", "1", "1.0"), ("n", "no", "false", "f", "0", "0.0")
_SPELLINGS = {"lon": ("lon", "longitude", "long", "lng"), "lat": ("lat", "latitude")}


@dataclass(frozen=True)
class Section:
    table: Table
    keys: dict[str, str]
    """The spec's keys for this table. One that is absent names the column of its own name."""
    where: str
    journal: Journal

    @property
    def file(self) -> str:
        return "" if self.table.typed else self.table.name

    def listing(self, *, weighted: bool = False) -> Listing:
        ids = self.ids("id")
        self._require_rows()
        if not ids.names:
            raise InputError(f"{self.where}: there are no places in this list. Add at least one.")
        ids.require_distinct()
        (xy, geographic), existing = self._coordinates(), self.marked()
        if len(existing) and self.file and "existing" not in self.keys:
            self.journal.note(
                f"{self.file}: its `existing` column keeps {count(len(existing), 'site')} open. "
                "Add `existing: no` to this table in the spec to choose freely."
            )
        return Listing(
            ids, self.file, self._weights() if weighted else None, xy, geographic, existing
        )

    def connections(self, *, optional: bool) -> Connections:
        """Rows of from, to and length. With `optional`, a blank length is a missing pair."""
        tail, head = self.ids("from"), self.ids("to")
        self._require_rows()
        values, rows, blocked = self.values("length", len(self.table), optional=optional)
        return Connections(tail, head, values, rows, self.table.row, blocked, self.file)

    def ids(self, key: str) -> Ids:
        return Ids.read(self._column(key), self.table.typed)

    def marked(self) -> Ints:
        """The rows that the `existing` column marks."""
        name = self.keys.get("existing", "existing")
        if not self.has(name) and ("existing" not in self.keys or name.lower() in (*YES, *NO)):
            return np.arange(len(self.table) * (name.lower() in YES))
        cells = self._column("existing")
        words = np.strings.lower(cells.text).tolist()
        for row, word in enumerate(words):
            if word not in (*YES, *NO, ""):
                raise InputError(
                    f"{cells.show(row)} says neither yes nor no. Use Y/N, yes/no, true/false or "
                    "1/0."
                )
        return np.flatnonzero([word in YES for word in words])

    def values(self, key: str, size: int, *, optional: bool, body: Cells | None = None) -> Reading:
        """The weights or lengths under `key`. In a matrix, `body` is the one column, `value`."""
        text = self.table.used[key] = self.keys.get(key, key if body is None else "value")

        def has(name: str) -> bool:
            return self.has(name) if body is None else name.lower() == "value"

        def column(name: str) -> Cells:
            if body is not None and not has(name):
                raise InputError(
                    f"{self.where}: {quote(name)} means nothing in a matrix. Call each cell "
                    '`value`, as in length: "U(0.9*value, 1.3*value)".'
                )
            return self.table.column(name, key) if body is None else body

        formula = Formula.parse(text, self.where, has, column)
        no_route = self.keys.get("unreachable")
        return formula.read(
            size, self._numerals, is_length=key == "length", optional=optional, no_route=no_route
        )

    def has(self, name: str) -> bool:
        return self.table.find(name) is not None

    @property
    def _numerals(self) -> Numerals:
        return Numerals(self.table, self.journal, self.keys.get("decimal"))

    def _require_rows(self) -> None:
        if self.file and not len(self.table):
            raise InputError(f"{self.file}: there are no rows under its header. Add them.")

    def _column(self, key: str, default: str | None = None) -> Cells:
        name = self.table.used[key] = self.keys.get(key, default or key)
        return self.table.column(name, key)

    def _weights(self) -> Values | None:
        if "weight" in self.keys or self.has("weight"):
            return self.values("weight", len(self.table), optional=False).values
        used = {self.table.find(name) for name in self.table.used.values()}
        others = [name for k, name in enumerate(self.table.headers) if name and k not in used]
        if others:
            self.journal.note(
                f"{self.file} has no column `weight`, so every client has weight 1. To use one of "
                f"{some(others)}, name it with `weight:`; `weight: 1` silences this note."
            )
        return None

    def _coordinates(self) -> tuple[Floats | None, bool]:
        pairs = [("lon", "lat"), ("x", "y")]
        named = [pair for pair in pairs if self.keys.keys() & set(pair)]
        if len(named) > 1:
            raise InputError(f"{self.where}: both x, y and lon, lat are given. Keep one pair.")
        for pair in named or pairs:
            found = [next(filter(self.has, _SPELLINGS.get(key, (key,))), None) for key in pair]
            if self.table.typed and any(found) and not all(found):
                raise InputError(
                    f"{self.where}: give both `{pair[0]}` and `{pair[1]}`, or neither."
                )
            if named or all(found):
                columns = [self._axis(key, name) for key, name in zip(pair, found, strict=True)]
                return np.column_stack(columns), pair[0] == "lon"
        return None, False

    def _axis(self, key: str, default: str | None) -> Floats:
        cells = self._column(key, default)
        numbers = self._numerals.read(cells)
        for row in np.flatnonzero(~(abs(numbers) < 1e50) & ~is_blank(cells, numbers))[:1]:
            raise InputError(f"{cells.show(row)} is not a coordinate. Write a number like 8.53.")
        other = {"lon": "lat", "lat": "lon"}.get(key, "")
        if self.table.used[key].lower() in _SPELLINGS.get(other, ()):
            self.journal.note(
                f"{self.where}: `{key}` names the column {quote(self.table.used[key])}. "
                "Longitude and latitude look swapped."
            )
        return numbers
