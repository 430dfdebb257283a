"""Read the column that a spec's key names: as ids, as numbers, or as yes and no.

In `sites: {file: a.csv, id: code}`, the key `id` names the column `code`. A key that the spec
leaves out reads the column that the format gives for it, or else the one of its own name.
"""

from dataclasses import dataclass

import numpy as np

from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.numerals import decimal_mark, parse_numbers
from urpm.inputs.cells.tables.table import Cells, Table
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import InputError

YES = ("y", "yes", "true", "t", "1", "1.0")
NO = ("n", "no", "false", "f", "0", "0.0")
_PERCENT_SIGN_AND_SPACES = "% \u00a0\u202f"

LIST_SEPARATOR = "\0"
"""What stands between the values of a key that takes a list. No value may hold this character."""


def parse_flags(cells: Cells) -> Flags:
    """Return which cells say yes. A blank is no, and any other word is an error."""
    words = np.strings.lower(cells.text).tolist()
    for row, word in enumerate(words):
        if word not in (*YES, *NO, ""):
            remedy = "Use Y/N, yes/no, true/false or 1/0."
            raise InputError(f"{cells.show(row)} says neither yes nor no. {remedy}")
    return np.array([word in YES for word in words], bool)


@dataclass(frozen=True)
class ColumnReader:
    """A table, together with the spec's keys that say how to read it."""

    table: Table
    keys: dict[str, str]  # the text of each key that the spec gives for this table
    where: str  # the table's place in the spec, for messages
    log: ReadLog
    gives_pairs: bool = False  # whether the spec reads this table as links or distances too
    parameters: Parameters | None = None  # those of the spec, if the table is a spec's
    nodes_are_plots: bool = False  # whether `node` gives ids in a table of distances, not a graph
    closed_rows: Flags | None = None  # of links that no route may use, whose lengths do not count

    @property
    def file(self) -> str:
        """Return the name of the table's file; empty if the table was typed into the spec."""
        return "" if self.table.inline else self.table.name

    def has_column(self, name: str) -> bool:
        return self.table.find_column(name) is not None

    def has_key_or_column(self, key: str) -> bool:
        """Tell whether the spec has this key, or the table a column of its name."""
        return key in self.keys or self.has_column(key)

    def spec_has_key(self, key: str) -> bool:
        """Tell whether the spec itself has this key: beside `file`, or in its typed entries."""
        return key in self.keys or (self.table.inline and self.has_column(key))

    def listed_values(self, key: str) -> list[str]:
        """Return the values of a key that takes a list, or none if the spec lacks the key."""
        return self.keys[key].split(LIST_SEPARATOR) if key in self.keys else []

    def require_rows(self) -> None:
        """Refuse a file that has a header and nothing more."""
        if self.file and not len(self.table):
            raise InputError(f"{self.file}: there are no rows under its header. Add them.")

    def cells(self, key: str, default: str | None = None) -> Cells:
        """Return the column that a key reads, and record that on the table.

        `default` is the column's name if the spec does not have the key.
        """
        default = default or self.table.default_keys.get(key, key)
        name = self.keys.get(key, default)
        self.table.key_columns[key] = name
        return self.table.column(name, key)

    def ids(self, key: str) -> Ids:
        """Return the column that a key reads, as ids."""
        return Ids.read(self.cells(key), self.table.inline)

    def numbers(self, cells: Cells) -> Floats:
        """Return each cell's number, or NaN where it holds anything else.

        In a file, the decimal mark is the spec's `decimal`, or else is judged from the cells.
        """
        if self.table.inline:
            return parse_numbers(cells, ".", inline=True)
        return parse_numbers(cells, self._decimal_mark(cells), inline=False)

    def with_percentages(self, cells: Cells, numbers: Floats) -> Floats:
        """Return a column's `numbers`, with 0.25 for a cell such as 25%, as a workbook has it."""
        if not np.isnan(numbers).any():
            return numbers
        is_percentage = np.strings.endswith(cells.text, "%")
        if not is_percentage.any():
            return numbers
        digits = Cells(np.strings.rstrip(cells.text, _PERCENT_SIGN_AND_SPACES), cells.where)
        table = cells.origin.table if cells.origin else self.table
        mark = self._given_mark(cells) or decimal_mark(digits, table, self.log)
        return np.where(is_percentage, parse_numbers(digits, mark, inline=False) / 100, numbers)

    def flags(self, key: str) -> Flags:
        """Return a key's column of yes and no, in which a blank is no.

        The key may also say yes or no itself, for every row.
        """
        constant = self.constant_flag(key)
        if constant is not None:
            return np.full(len(self.table), constant)
        return parse_flags(self.cells(key))

    def constant_flag(self, key: str) -> bool | None:
        """Return the yes or no that a key says itself, as in `oneway: yes`, or else None.

        A column of that very name comes first.
        """
        text = self.keys.get(key, key)
        if self.has_column(text) or text.lower() not in YES + NO:
            return None
        return text.lower() in YES

    def unambiguous_spelling(self, *spellings: str) -> str:
        """Return, for a remedy, the first spelling of a constant that is no column's name.

        If all of them are, it is the first.
        """
        return next((word for word in spellings if not self.has_column(word)), spellings[0])

    def _given_mark(self, cells: Cells) -> str:
        """Return the decimal mark that the spec gives for the cells' own file, if it gives one."""
        return cells.origin.decimal if cells.origin else self.keys.get("decimal", "")

    def _decimal_mark(self, cells: Cells) -> str:
        """Return the mark that is given, or else judge it from the whole column in its own file."""
        table = cells.origin.table if cells.origin else self.table
        whole_column = table.cells_of(cells.origin.column) if cells.origin else cells
        return self._given_mark(cells) or decimal_mark(whole_column, table, self.log)
