"""Read values such as weights and lengths from a table, by the *formula* that a spec's key gives.

A formula is one of these:

- a bare column, as in `weight: pop`, whose cells are numbers or calls such as `L(2, 4)`;
- one *term*, which is a number or a factor times a column, as in `length: 60 * hours`;
- a call on terms, which names a distribution, as in `weight: U(0.9 * pop, 1.2 * pop)`.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.notation import NUMBER, NotationError, parse_call, parse_value
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.table import Cells, first_true, iter_texts
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.families import CONSTANT, FAMILIES, Family
from urpm.model.distributions.values import Group, Values
from urpm.model.errors import InputError, quote

ParsedColumn = tuple[Cells, Floats]
"""A column's cells, and the number in each of them or NaN."""


class _Term(NamedTuple):
    """One parameter of a formula: a factor times a column, or the factor alone."""

    factor: float
    cells: Cells | None = None


class Formula:
    """The formula that the spec gives for `key`, with the columns that it reads.

    For a matrix, `body` holds all its cells. They are the only column, and are called `value`.
    `columns` has a `ParsedColumn` for each term that reads one. A caller may replace it, to change
    the numbers' unit before it asks for the values.
    """

    def __init__(self, reader: ColumnReader, key: str, body: Cells | None = None) -> None:
        self._reader = reader
        self._key = key
        self._body = body
        default = reader.table.default_keys.get(key, key) if body is None else "value"
        self._text = reader.keys.get(key, default)
        reader.table.key_columns[key] = self._text
        self._family, term_texts = self._parse_text()
        self._terms = [self._parse_term(text.strip()) for text in term_texts]
        self.columns: list[ParsedColumn] = [
            (cells, reader.numbers(cells)) for _, cells in self._terms if cells is not None
        ]

    @property
    def greatest_factor(self) -> float:
        """Return the largest factor by which it multiplies a column, or 1 if it reads none."""
        return max((factor for factor, cells in self._terms if cells is not None), default=1.0)

    @property
    def is_plain(self) -> bool:
        """Tell whether it is a bare column or a single term, rather than a call."""
        return self._family is None or self._family.kind == CONSTANT

    @property
    def takes_negatives(self) -> bool:
        """Tell whether its columns may be negative: as logarithms, or under a negative factor."""
        is_logarithmic = self._family is not None and self._family.name.endswith("lognormal")
        return is_logarithmic or any(term.factor < 0 for term in self._terms)

    def values(self, rows: Ints) -> Values:
        """Return the checked value of each of these rows, which must be in rising order."""
        columns = [(cells.take(rows), numbers[rows]) for cells, numbers in self.columns]
        if self._family is None:
            cells, numbers = columns[0]
            return cell_values(cells, numbers)
        for cells, numbers in columns:
            self._require_finite(cells, numbers)
        size = len(rows)
        column_numbers = (numbers for _, numbers in columns)
        multiplied = [
            np.ones(size) if term.cells is None else next(column_numbers) for term in self._terms
        ]
        with np.errstate(over="ignore", invalid="ignore"):
            params = np.array([[term.factor] for term in self._terms]) * multiplied  # [term, row]

        def show(row: int) -> str:
            where = columns[0][0].where(row) if columns else self._reader.where
            row_params = ", ".join(f"{number:g}" for number in params[:, row])
            return f"{where}: {quote(self._text)}, which is ({row_params}) here,"

        return Values.checked(size, [Group(self._family.name, np.arange(size), params)], show)

    def _require_finite(self, cells: Cells, numbers: Floats) -> None:
        row = first_true(~np.isfinite(numbers))
        if row is not None:
            fault = "is not a finite number" if cells.text[row] else "is empty"
            raise InputError(
                f"{cells.show(row)} {fault}, and {self._text} needs one in every row. "
                "Write a number like 1234.5."
            )

    def _parse_text(self) -> tuple[Family | None, list[str]]:
        """Return the formula's family of distributions, and the text of each term.

        A bare column has no family, since each of its cells may name its own.
        """
        if self._has_column(self._text):
            return None, [self._text]
        try:
            call = parse_call(self._text)
        except NotationError as error:
            raise InputError(f"{self._reader.where}: {quote(self._text)} {error}") from None
        return call or (FAMILIES[CONSTANT], [self._text])

    def _parse_term(self, text: str) -> _Term:
        """Return a term that is written `column`, `2`, `2 * column` or `column * 2`."""
        if not self._has_column(text):
            if NUMBER.fullmatch(text):
                return _Term(float(text))
            leading_factor, _, name_after = text.partition("*")
            name_before, _, trailing_factor = text.rpartition("*")
            for factor, name in ((leading_factor, name_after), (trailing_factor, name_before)):
                if NUMBER.fullmatch(factor.strip()) and name:
                    return _Term(float(factor), self._column(name.strip()))
        return _Term(1.0, self._column(text))

    def _has_column(self, name: str) -> bool:
        return self._reader.has_column(name) if self._body is None else name.lower() == "value"

    def _column(self, name: str) -> Cells:
        """Return the table's column of this name, or a matrix's body. Other names are refused."""
        if self._body is None:
            return self._reader.table.column(name, self._key)
        if not self._has_column(name):
            raise InputError(
                f"{self._reader.where}: {quote(name)} means nothing in a matrix. Call each cell "
                '`value`, as in length: "U(0.9*value, 1.3*value)".'
            )
        return self._body


@dataclass(frozen=True)
class OptionalValues:
    """A column of values in which some rows may have none, such as sites without a capacity."""

    values: Values  # for every row; 0 where none is given
    is_given: Flags

    @classmethod
    def blank(cls, size: int) -> "OptionalValues":
        """Return a column of `size` rows, none of which has a value."""
        return cls(Values.constant(np.zeros(size)), np.zeros(size, bool))

    @classmethod
    def from_given(cls, values: Values, is_given: Flags) -> "OptionalValues":
        """Return a column from `values`, which has only those of the rows that `is_given` marks."""
        with_final_zero = values.followed_by(Values.constant(np.zeros(1)))
        positions = np.where(is_given, np.cumsum(is_given) - 1, values.size)
        return cls(with_final_zero.take(positions), is_given)

    def take(self, rows: Ints) -> "OptionalValues":
        return OptionalValues(self.values.take(rows), self.is_given[rows])

    def followed_by(self, later: "OptionalValues") -> "OptionalValues":
        """Return a column with these rows, and then those of `later`."""
        values = self.values.followed_by(later.values)
        return OptionalValues(values, np.append(self.is_given, later.is_given))


def headers_read_by(reader: ColumnReader, keys: Iterable[str]) -> frozenset[str]:
    """Return the headers of the columns that the formulas of these keys read, recording nothing."""
    scratch = replace(reader.table, key_columns={}, used_columns=set(), on_use=None)
    for key in keys:
        if key in reader.keys or (key == "weight" and reader.has_column(key)):
            Formula(replace(reader, table=scratch, log=ReadLog()), key)
    return frozenset(scratch.used_columns)


def read_values(reader: ColumnReader, key: str) -> Values:
    """Return the value of every row, by the formula that the spec gives for `key`."""
    return Formula(reader, key).values(np.arange(len(reader.table)))


def read_optional_values(reader: ColumnReader, key: str) -> OptionalValues:
    """Return the values of a key's formula, with none for a row where all its columns are blank."""
    formula = Formula(reader, key)
    is_given = np.ones(len(reader.table), bool)
    if formula.columns:
        is_given = ~np.all([is_blank(cells, numbers) for cells, numbers in formula.columns], axis=0)
    return OptionalValues.from_given(formula.values(np.flatnonzero(is_given)), is_given)


def read_capacities(reader: ColumnReader, key: str) -> OptionalValues:
    """Return each row's capacity, where an empty cell means that there is no limit.

    A dash or `n/a` could as well mean no capacity at all, so it is refused.
    """
    for cells, numbers in Formula(reader, key).columns:
        row = first_true(np.isnan(numbers) & (cells.text != ""))
        if row is not None:
            raise InputError(
                f"{cells.show(row)} is not a capacity. Give a number, or leave it empty for no "
                "limit."
            )
    return read_optional_values(reader, key)


def cell_values(cells: Cells, numbers: Floats) -> Values:
    """Return a checked value for each cell: its entry of `numbers`, or where that is NaN its call.

    Calls are parsed one by one, and grouped by their family and their number of parameters.
    """
    is_number = ~np.isnan(numbers)
    call_rows = np.flatnonzero(~is_number)
    # Each group has its rows, and their parameters end to end. Lists would take far more memory.
    calls: dict[tuple[str, int], tuple[array[int], array[float]]]
    calls = defaultdict(lambda: (array("q"), array("d")))
    for row, text in zip(map(int, call_rows), iter_texts(cells.text_at(call_rows)), strict=True):
        try:
            family_name, params = parse_value(text)
        except NotationError as error:
            raise InputError(f"{cells.show(row)} {error}") from None
        group_rows, group_params = calls[family_name, len(params)]
        group_rows.append(row)
        group_params.extend(params)
    groups = [Group(CONSTANT, np.flatnonzero(is_number), numbers[None, is_number])]
    for (family_name, arity), (group_rows, group_params) in calls.items():
        by_parameter = np.array(group_params).reshape(-1, arity).T
        groups.append(Group(family_name, np.array(group_rows), by_parameter))
    return Values.checked(len(cells), groups, cells.show)
