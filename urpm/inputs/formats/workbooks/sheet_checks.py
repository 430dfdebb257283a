"""Checks for where a sheet's stored values may not be what its user sees.

They look for formulas that were never calculated, hidden rows and columns, and merged weights. Only
the columns that the spec uses are judged, so the checks run when a column is read.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.inputs.cells.tables.table import Table
from urpm.inputs.formats.workbooks.sheet_markup import SheetMarkup
from urpm.inputs.log import ReadLog
from urpm.model.errors import InputError, count, list_some, quote

_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."


@dataclass(frozen=True)
class SheetChecks:
    """The checks of one table that was read from a sheet.

    A `column` is a position in the table, from 0. A `sheet_column` is its number in the sheet,
    from 1, which is how the markup knows it.
    """

    table: Table
    header_row: int  # its number in the sheet
    last_row: int  # the last that the table's range includes
    markup: SheetMarkup  # the sheet's formulas, hidden rows and columns, and merged ranges
    awaits_calculation: bool  # whether the file asks for its formulas to be calculated on opening
    log: ReadLog

    def check_columns(self, key: str, columns: Sequence[int]) -> None:
        """Check the columns that the spec's `key` reads. This serves as the table's `on_use`."""
        sheet_columns = {column: int(self.table.column_numbers[column]) for column in columns}
        for column, sheet_column in sheet_columns.items():
            self._check_formulas(column, sheet_column)
        self._note_hidden_rows()
        self._note_hidden_columns(columns, sheet_columns)
        if key == "weight":
            self._note_merged_weights(sheet_columns.values())

    def _check_formulas(self, column: int, sheet_column: int) -> None:
        """Refuse a column with a formula that was never calculated, and note one that may be so.

        A program that writes formulas stores nothing or 0, and asks for them to be calculated.
        """
        column_formulas = self.markup.formulas.get(sheet_column, ())
        formulas = [
            cell for cell in column_formulas if self.header_row <= cell.row <= self.last_row
        ]
        zeros = [cell for cell in formulas if cell.stored_result == "0"]
        uncalculated = [cell for cell in formulas if cell.stored_result is None]
        if self.awaits_calculation and len(zeros) == len(formulas):
            uncalculated = zeros
        suspects = uncalculated or zeros
        if not suspects:
            return
        cell = suspects[0]
        where = f"{self.table.name}, row {cell.row}, column {quote(self.table.headers[column])}"
        subject = f"{where}: the formula {quote(cell.formula)}"
        if uncalculated:
            raise InputError(f"{subject} was never calculated. {_RECALCULATE}")
        if self.awaits_calculation or (len(zeros) > 1 and self._all_formulas_are_zero):
            self.log.note(
                f"{subject} was read as 0, but may never have been calculated. {_RECALCULATE} "
                "If 0 is right, type it in."
            )

    @cached_property
    def _all_formulas_are_zero(self) -> bool:
        """Whether every formula of the sheet stores 0, as after saving without calculating."""
        columns = self.markup.formulas.values()
        return all(cell.stored_result == "0" for formulas in columns for cell in formulas)

    def _note_hidden_rows(self) -> None:
        rows = np.intersect1d(self.markup.hidden_rows, self.table.row_numbers).astype(int).tolist()
        if rows:
            self.log.note(
                f"{self.table.name}: {count(len(rows), 'hidden row')} ({list_some(rows)}) counted "
                "like the others. Delete those that should not count, and unhide the rest."
            )

    def _note_hidden_columns(self, columns: Sequence[int], sheet_columns: dict[int, int]) -> None:
        headers = [
            self.table.headers[column]
            for column in columns
            if any(sheet_columns[column] in span for span in self.markup.hidden_columns)
        ]
        if headers:
            self.log.note(
                f"{self.table.name}: {count(len(headers), 'hidden column')} ({list_some(headers)}) "
                "counted like the others. Delete those that should not count, and unhide the rest."
            )

    def _note_merged_weights(self, sheet_columns: Collection[int]) -> None:
        """Note the first weight that is merged over several rows, since each gets all of it."""
        for merged in self.markup.merged_ranges:
            bottom = min(merged.bottom, self.last_row)
            if self.header_row < merged.top < bottom and merged.left in sheet_columns:
                self.log.note(
                    f"{self.table.name}: rows {merged.top} to {bottom} share a merged "
                    "weight, and each was given all of it. Unmerge such cells, and give each row "
                    "its own."
                )
                return
