"""A column of values in which some places may have none."""

from dataclasses import dataclass

import numpy as np

from urpm.inputs.tables.columns import ColumnReader
from urpm.inputs.tables.formula import Formula
from urpm.inputs.tables.numerals import is_blank
from urpm.inputs.tables.table import first_true
from urpm.model.arrays import Flags, Ints
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError


@dataclass(frozen=True)
class OptionalValues:
    values: Values  # 0 where none is given
    given: Flags

    @classmethod
    def blank(cls, size: int) -> "OptionalValues":
        return cls(Values.constant(np.zeros(size)), np.zeros(size, bool))

    @classmethod
    def of(cls, values: Values, given: Flags) -> "OptionalValues":
        """`values` holds only those that are given."""
        place = np.where(given, np.cumsum(given) - 1, values.size)
        return cls(values.followed_by(Values.constant(np.zeros(1))).take(place), given)

    def take(self, rows: Ints) -> "OptionalValues":
        return OptionalValues(self.values.take(rows), self.given[rows])

    def followed_by(self, other: "OptionalValues") -> "OptionalValues":
        values = self.values.followed_by(other.values)
        return OptionalValues(values, np.append(self.given, other.given))


def read_optional_values(reader: ColumnReader, key: str) -> OptionalValues:
    """A row has none if every column that the key uses is blank there."""
    formula, given = Formula(reader, key), np.ones(len(reader.table), bool)
    if formula.columns:
        given = ~np.all([is_blank(cells, numbers) for cells, numbers in formula.columns], axis=0)
    return OptionalValues.of(formula.values(np.flatnonzero(given)), given)


def read_capacities(reader: ColumnReader, key: str) -> OptionalValues:
    """Blank is no limit. A dash or `n/a` could as well mean no room, so it is refused."""
    for cells, numbers in Formula(reader, key).columns:
        if (row := first_true(np.isnan(numbers) & (cells.text != ""))) is not None:
            raise InputError(
                f"{cells.show(row)} is not a capacity. Give a number, or leave it empty for no "
                "limit."
            )
    return read_optional_values(reader, key)
