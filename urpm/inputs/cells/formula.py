"""Values from a table, such as weights and lengths: a column, a constant, or a call on columns."""

from array import array
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from urpm.inputs.cells import notation
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.notation import NUMBER, NotationError
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.table import Cells, first_true, iter_texts
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.families import CONSTANT, FAMILIES
from urpm.model.distributions.values import Group, Values
from urpm.model.errors import InputError, quote


class Formula:
    """What the spec's `key` says. In a matrix, `body` is the one column, called `value`."""

    def __init__(self, reader: ColumnReader, key: str, body: Cells | None = None) -> None:
        self._reader, self._key, self._body = reader, key, body
        default = reader.table.default_keys.get(key, key) if body is None else "value"
        text = reader.keys.get(key, default)
        self._text = reader.table.key_columns[key] = text
        self._family, parts = None, [text]  # a bare column has no family: its cells may hold calls
        if not self._has(text):
            try:
                self._family, parts = notation.call(text) or (FAMILIES[CONSTANT], parts)
            except NotationError as error:
                raise InputError(f"{reader.where}: {quote(text)} {error}") from None
        self._terms = [self._term(part.strip()) for part in parts]
        self.columns = [(own, reader.numbers(own)) for _, own in self._terms if own is not None]

    @property
    def greatest_factor(self) -> float:
        return max((factor for factor, own in self._terms if own is not None), default=1.0)

    @property
    def is_plain(self) -> bool:
        """Whether it is no call."""
        return self._family is None or self._family.kind == CONSTANT

    @property
    def takes_negatives(self) -> bool:
        """Whether its columns may be negative: as logarithms, or to be turned by a factor."""
        is_logarithmic = self._family is not None and self._family.name.endswith("lognormal")
        return is_logarithmic or any(factor < 0 for factor, _ in self._terms)

    def values(self, rows: Ints) -> Values:
        columns = [(cells.take(rows), numbers[rows]) for cells, numbers in self.columns]
        if self._family is None:
            return cell_values(*columns[0])
        for cells, numbers in columns:
            if (k := first_true(~np.isfinite(numbers))) is not None:
                fault = "is not a finite number" if cells.text[k] else "is empty"
                raise InputError(
                    f"{cells.show(k)} {fault}, and {self._text} needs one in every row. "
                    "Write a number like 1234.5."
                )
        size, found = len(rows), (numbers for _, numbers in columns)
        bases = [np.ones(size) if cells is None else next(found) for _, cells in self._terms]
        with np.errstate(over="ignore", invalid="ignore"):
            params = np.array([[factor] for factor, _ in self._terms]) * bases

        def show(k: int) -> str:
            place = columns[0][0].where(k) if columns else self._reader.where
            given = ", ".join(f"{number:g}" for number in params[:, k])
            return f"{place}: {quote(self._text)}, which is ({given}) here,"

        return Values.checked(size, [Group(self._family.name, np.arange(size), params)], show)

    def _term(self, text: str) -> tuple[float, Cells | None]:
        """A factor, and the column that it multiplies, if any."""
        if not self._has(text):
            if NUMBER.fullmatch(text):
                return float(text), None
            left, right = text.partition("*"), text.rpartition("*")
            for factor, name in ((left[0], left[2]), (right[2], right[0])):
                if NUMBER.fullmatch(factor.strip()) and name:
                    return float(factor), self._column(name.strip())
        return 1.0, self._column(text)

    def _has(self, name: str) -> bool:
        return self._reader.has_column(name) if self._body is None else name.lower() == "value"

    def _column(self, name: str) -> Cells:
        if self._body is None:
            return self._reader.table.column(name, self._key)
        if not self._has(name):
            raise InputError(
                f"{self._reader.where}: {quote(name)} means nothing in a matrix. Call each cell "
                '`value`, as in length: "U(0.9*value, 1.3*value)".'
            )
        return self._body


def read_values(reader: ColumnReader, key: str) -> Values:
    return Formula(reader, key).values(np.arange(len(reader.table)))


def cell_values(cells: Cells, numbers: Floats) -> Values:
    """A value for each cell: the numbers as read, and the rest parsed one by one."""
    plain = ~np.isnan(numbers)
    found: dict[tuple[str, int], tuple[array[int], array[float]]]
    found = defaultdict(lambda: (array("q"), array("d")))
    others = np.flatnonzero(~plain)
    for k, text in zip(map(int, others), iter_texts(cells.text_at(others)), strict=True):
        try:
            name, params = notation.value(text)
        except NotationError as error:
            raise InputError(f"{cells.show(k)} {error}") from None
        rows, flat = found[name, len(params)]
        rows.append(k)
        flat.extend(params)
    groups = [Group(CONSTANT, np.flatnonzero(plain), numbers[None, plain])]
    for (name, arity), (rows, flat) in found.items():
        groups.append(Group(name, np.array(rows), np.array(flat).reshape(-1, arity).T))
    return Values.checked(len(cells), groups, cells.show)


# A column of values in which some places may have none.


@dataclass(frozen=True)
class OptionalValues:
    values: Values  # 0 where none is given
    is_given: Flags

    @classmethod
    def blank(cls, size: int) -> "OptionalValues":
        return cls(Values.constant(np.zeros(size)), np.zeros(size, bool))

    @classmethod
    def from_given(cls, values: Values, given: Flags) -> "OptionalValues":
        """`values` holds only those that are given."""
        place = np.where(given, np.cumsum(given) - 1, values.size)
        return cls(values.followed_by(Values.constant(np.zeros(1))).take(place), given)

    def take(self, rows: Ints) -> "OptionalValues":
        return OptionalValues(self.values.take(rows), self.is_given[rows])

    def followed_by(self, other: "OptionalValues") -> "OptionalValues":
        values = self.values.followed_by(other.values)
        return OptionalValues(values, np.append(self.is_given, other.is_given))


def read_optional_values(reader: ColumnReader, key: str) -> OptionalValues:
    """A row has none if every column that the key uses is blank there."""
    formula, given = Formula(reader, key), np.ones(len(reader.table), bool)
    if formula.columns:
        given = ~np.all([is_blank(cells, numbers) for cells, numbers in formula.columns], axis=0)
    return OptionalValues.from_given(formula.values(np.flatnonzero(given)), given)


def read_capacities(reader: ColumnReader, key: str) -> OptionalValues:
    """Blank is no limit. A dash or `n/a` could as well mean no room, so it is refused."""
    for cells, numbers in Formula(reader, key).columns:
        if (row := first_true(np.isnan(numbers) & (cells.text != ""))) is not None:
            raise InputError(
                f"{cells.show(row)} is not a capacity. Give a number, or leave it empty for no "
                "limit."
            )
    return read_optional_values(reader, key)
