"""Read values such as weights and lengths from a table, by the formula that a spec's key gives.

The simplest formula is a bare column, as in `weight: pop`, whose cells are numbers or calls such as
`L(2, 4)`. Where entries are typed into the spec, a cell may also be a formula of parameters.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.binding import MATRIX_CELL, Binding, with_advice_on_headers
from urpm.inputs.cells.formulas.evaluation import (
    Operand,
    as_operand,
    checked_values,
    evaluate,
)
from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.cells.formulas.structure import find_amounts, multiplies_columns, reads_any
from urpm.inputs.cells.formulas.syntax import (
    DistributionCall,
    Expression,
    FormulaError,
    Name,
    Number,
)
from urpm.inputs.cells.formulas.typed_cells import work_out_typed_cells
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.tables.table import Cells, first_true
from urpm.inputs.cells.value_columns import OptionalValues, ParsedColumn, cell_values
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import CONSTANT
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, list_some
from urpm.model.formula_records import FormulaRecord


class Formula:
    """The formula that the spec gives for `key`, with the columns that it reads.

    For a matrix, `body` holds all its cells. They are the only column, and are called `value`.
    `columns` has each column that it reads as numbers. A caller may replace them, to change the
    numbers' unit before it asks for the values.
    """

    def __init__(self, reader: ColumnReader, key: str, body: Cells | None = None) -> None:
        self._reader = reader
        self._key = key
        self._body = body
        default = reader.table.default_keys.get(key, key) if body is None else MATRIX_CELL
        self._text = reader.keys.get(key, default)
        reader.table.key_columns[key] = self._text
        parameters = reader.parameters or Parameters({})
        try:
            self._binding = Binding(reader, key, self._text, body, parameters)
        except FormulaError as error:
            headers = reader.table.headers if body is None else []
            fault = with_advice_on_headers(error, self._text, headers)
            raise InputError(fault.message(reader.where, self._text)) from None
        self.columns: list[ParsedColumn] = self._binding.columns
        self._typed_rows: Ints = np.empty(0, int)
        self._typed_values = Values(0, ())
        if reader.table.inline and reader.parameters is not None:
            cells, numbers = self.columns[0]
            self._typed_rows, self._typed_values = work_out_typed_cells(cells, numbers, parameters)
            is_number = self._typed_values.of_kind(CONSTANT)
            numbers[self._typed_rows[is_number]] = self._typed_values.mean()[is_number]

    @property
    def is_bare_column(self) -> bool:
        return self._binding.tree in self._binding.column_of

    @property
    def is_short_form(self) -> bool:
        """Tell whether it is at most a distribution of numbers times columns."""
        return self._binding.is_short_form

    @property
    def greatest_factor(self) -> float:
        """Return how much the formula rises if its cells rise by 1, or 1 if that is unclear.

        For a distribution it is the rise of the parameter that rises most.
        """
        tree = self._binding.tree
        parts = tree.operands if isinstance(tree, DistributionCall) else (tree,)
        rises = []
        for part in parts:
            with suppress(FormulaError):
                if reads_any(part, self._binding.column_of):
                    rises.append(
                        self._mean_with_cells_of(part, 2) - self._mean_with_cells_of(part, 1)
                    )
        return max(rises, default=1.0)

    @property
    def signed_columns(self) -> set[int]:
        """Return the positions in `columns` of those whose negative cells may be meant."""
        column_of = self._binding.column_of
        amounts = {column_of[name] for name in find_amounts(self._binding.tree, column_of)}
        return set(column_of.values()) - amounts

    @property
    def table_columns(self) -> set[int]:
        """Return the positions in its table of the columns that it reads as numbers."""
        return set(self._table_column_of.values())

    def multiplies(self, table_columns: Collection[int]) -> bool:
        """Tell whether it multiplies or divides any of these columns by another of them."""
        names = [name for name, column in self._table_column_of.items() if column in table_columns]
        return multiplies_columns(self._binding.tree, names)

    def values(self, rows: Ints) -> Values:
        """Return the checked value of each of these rows, which must be in rising order."""
        columns = [
            (cells.take(rows), numbers if len(rows) == len(numbers) else numbers[rows])
            for cells, numbers in self.columns
        ]
        if self.is_bare_column:
            return self._bare_values(*columns[0], rows)
        binding = self._binding
        operands = [self._column_operand(cells, numbers) for cells, numbers in columns]
        known: dict[Expression, Operand] = {
            node: operands[k] for node, k in binding.column_of.items()
        }
        known |= {node: flags[rows].astype(float) for node, flags in binding.flags_of.items()}
        try:
            result = evaluate(binding.tree, known | binding.parameter_of)
            values = checked_values(result, len(rows))
        except FormulaError as error:
            raise self._error_in_row(error, rows) from None
        if len(rows) and not isinstance(binding.tree, Number):
            self._record(values, int(rows[0]))
        return values

    @property
    def _table_column_of(self) -> dict[Expression, int]:
        names = [node for node in self._binding.column_of if isinstance(node, Name)]
        return {node: self._reader.table.require_column(node.name, self._key) for node in names}

    def _mean_with_cells_of(self, part: Expression, number: float) -> float:
        """Return the mean of a part of the formula, if every cell held this number."""
        binding = self._binding
        known: dict[Expression, Operand] = dict.fromkeys(
            binding.column_of, np.full(1, float(number))
        )
        known |= dict.fromkeys(binding.flags_of, np.ones(1))
        return float(checked_values(evaluate(part, known | binding.parameter_of), 1).mean()[0])

    def _column_operand(self, cells: Cells, numbers: Floats) -> Operand:
        """Return a column's numbers, or its values if some cells are calls. Refuse other cells."""
        odd_rows = np.flatnonzero(~np.isfinite(numbers))
        if not len(odd_rows):
            return numbers
        texts = cells.text_at(odd_rows)
        faulty = first_true(~np.strings.endswith(texts, ")"))
        if faulty is None:
            return as_operand(cell_values(cells, numbers))
        fault = "is not a finite number" if texts[faulty] else "is empty"
        remedy = "Write a number like 1234.5."
        if texts[faulty].isalpha():
            remedy += f" To test for this word, compare the column with it: == {texts[faulty]!r}."
        raise InputError(
            f"{cells.show(int(odd_rows[faulty]))} {fault}, and {self._text} needs one in every "
            f"row. {remedy}"
        )

    def _error_in_row(self, error: FormulaError, rows: Ints) -> InputError:
        """Return the error with its row's place, and with what the columns hold there."""
        reads_cells = self.columns or self._binding.flags_of
        if error.row is None or not reads_cells or not len(rows):
            return InputError(error.message(self._reader.where, self._text))
        row = int(rows[error.row])
        if len(self.columns) == 1:
            cells, _ = self.columns[0]
            where = cells.where(row)
        else:
            where = self._where_row(row)
        contents = {}
        for node, column in self._binding.column_of.items():
            cells, _ = self.columns[column]
            contents[column] = f"{node.source} is {cells.text_at(np.array([row]))[0]}"
        circumstance = f", where {list_some([*contents.values()])}" if contents else ""
        return InputError(error.message(where, self._text, circumstance))

    def _where_row(self, row: int) -> str:
        return self._reader.table.where_row(row) if self._body is None else self._body.where(row)

    def _record(self, values: Values, first_row: int) -> None:
        table_name = self._reader.table.name
        means = values.mean()
        self._reader.log.formulas[table_name, self._key, self._text] = FormulaRecord(
            table_name,
            self._key,
            self._text,
            values.size,
            float(means.min()),
            float(means.max()),
            self._where_row(first_row).removeprefix(f"{table_name}, "),
            values.notation(0),
        )

    def _bare_values(self, cells: Cells, numbers: Floats, rows: Ints) -> Values:
        """Return the values of some `rows` of a bare column, given their `cells` and `numbers`."""
        is_formula = np.isin(rows, self._typed_rows)
        if not is_formula.any():
            return cell_values(cells, numbers)
        plain_values = cell_values(cells, np.where(is_formula, 0.0, numbers))
        among_typed = np.searchsorted(self._typed_rows, rows[is_formula])
        return plain_values.replaced(np.flatnonzero(is_formula), self._typed_values, among_typed)


def preview_formulas(reader: ColumnReader, keys: Iterable[str]) -> list[Formula]:
    """Return the formulas of those keys that are given, without recording or noting anything."""
    scratch_table = replace(reader.table, key_columns={}, used_columns=set(), on_use=None)
    scratch_reader = replace(reader, table=scratch_table, log=ReadLog())
    given_keys = set(reader.keys)
    if reader.has_column("weight"):  # which alone is read unasked
        given_keys.add("weight")
    return [Formula(scratch_reader, key) for key in keys if key in given_keys]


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


def read_limits(reader: ColumnReader, key: str) -> OptionalValues:
    """Return each row's capacity or bound on its load, where an empty cell means no limit.

    A dash or `n/a` could as well mean a limit of 0, so it is refused.
    """
    for cells, numbers in Formula(reader, key).columns:
        row = first_true(np.isnan(numbers) & (cells.text != ""))
        if row is not None:
            raise InputError(
                f"{cells.show(row)} is not a {key}. Give a number, or leave it empty for no limit."
            )
    return read_optional_values(reader, key)
