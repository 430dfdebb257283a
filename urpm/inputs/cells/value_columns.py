"""Columns of values, whose cells are numbers or calls such as `L(2, 4)`, and may be optional."""

from array import array
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from urpm.inputs.cells.notation import NotationError, parse_value
from urpm.inputs.cells.tables.table import Cells, iter_texts
from urpm.inputs.cells.units import is_amount
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.families import CONSTANT
from urpm.model.distributions.values import Group, Values
from urpm.model.errors import InputError

_AMOUNT_REMEDY = (
    "Bring the column to one unit, and remove the signs and units from its cells, as Find and "
    "Replace does in a spreadsheet."
)

ParsedColumn = tuple[Cells, Floats]
"""A column's cells, and the number in each of them or NaN."""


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
            remedy = f" {_AMOUNT_REMEDY}" if is_amount(text) else ""
            raise InputError(f"{cells.show(row)} {error}{remedy}") from None
        group_rows, group_params = calls[family_name, len(params)]
        group_rows.append(row)
        group_params.extend(params)
    groups = [Group(CONSTANT, np.flatnonzero(is_number), numbers[None, is_number])]
    for (family_name, arity), (group_rows, group_params) in calls.items():
        by_parameter = np.array(group_params).reshape(-1, arity).T
        groups.append(Group(family_name, np.array(group_rows), by_parameter))
    return Values.checked(len(cells), groups, cells.show)
