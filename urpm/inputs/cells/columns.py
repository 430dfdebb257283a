"""Read the column that a spec's key names: as ids, as numbers, or as yes and no."""

from dataclasses import dataclass

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.numerals import decimal_mark, parse_numbers
from urpm.inputs.cells.table import Cells, Table
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import InputError

YES, NO = ("y", "yes", "true", "t", "1", "1.0"), ("n", "no", "false", "f", "0", "0.0")


@dataclass(frozen=True)
class ColumnReader:
    table: Table
    keys: dict[str, str]
    """The spec's keys for this table. Reading one that is absent reads the column of its name."""
    where: str
    log: ReadLog
    gives_pairs: bool = False  # whether the spec reads this table as links or distances too

    @property
    def file(self) -> str:
        return "" if self.table.inline else self.table.name

    def has_column(self, name: str) -> bool:
        return self.table.find_column(name) is not None

    def has_key_or_column(self, key: str) -> bool:
        """Whether the spec has this key, or the table a column of its name."""
        return key in self.keys or self.has_column(key)

    def spec_has_key(self, key: str) -> bool:
        """Whether the spec itself has this key: beside `file`, or in its typed entries."""
        return key in self.keys or (self.table.inline and self.has_column(key))

    def require_rows(self) -> None:
        if self.file and not len(self.table):
            raise InputError(f"{self.file}: there are no rows under its header. Add them.")

    def cells(self, key: str, default: str | None = None) -> Cells:
        default = default or self.table.default_keys.get(key, key)
        name = self.table.key_columns[key] = self.keys.get(key, default)
        return self.table.column(name, key)

    def ids(self, key: str) -> Ids:
        return Ids.read(self.cells(key), self.table.inline)

    def numbers(self, cells: Cells) -> Floats:
        """Each cell's number, or NaN where it holds anything else."""
        if self.table.inline:
            return parse_numbers(cells, ".", inline=True)
        point = self.keys.get("decimal") or decimal_mark(cells, self.table, self.log)
        return parse_numbers(cells, point, inline=False)

    def flags(self, key: str) -> Flags:
        """A column of yes and no. The key may say yes or no itself, for every row."""
        if (answer := self.constant_flag(key)) is not None:
            return np.full(len(self.table), answer)
        cells = self.cells(key)
        words = np.strings.lower(cells.text).tolist()
        for row, word in enumerate(words):
            if word not in (*YES, *NO, ""):
                remedy = "Use Y/N, yes/no, true/false or 1/0."
                raise InputError(f"{cells.show(row)} says neither yes nor no. {remedy}")
        return np.array([word in YES for word in words], bool)

    def constant_flag(self, key: str) -> bool | None:
        """The yes or no that a key says itself, where it names no column."""
        name = self.keys.get(key, key)
        return (
            name.lower() in YES if not self.has_column(name) and name.lower() in YES + NO else None
        )

    def unambiguous_spelling(self, *spellings: str) -> str:
        """For a remedy: a spelling of a constant that would not be taken for a column's name."""
        return next((own for own in spellings if not self.has_column(own)), spellings[0])
