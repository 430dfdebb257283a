"""Where a sheet's stored values may not be what its user sees. Only columns in use are judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from urpm.inputs.formats.workbooks.sheet_markup import SheetMarkup
from urpm.inputs.log import ReadLog
from urpm.inputs.tables.table import Table
from urpm.model.errors import InputError, count, list_some, quote

_CALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."


@dataclass(frozen=True)
class SheetDoubts:
    table: Table
    header_row: int
    markup: SheetMarkup
    awaits_calculation: bool
    log: ReadLog

    def check(self, key: str, columns: Sequence[int]) -> None:
        """As a table's `on_use`."""
        table = self.table
        numbers = {k: int(table.column_numbers[k]) for k in columns}
        for k, number in numbers.items():
            self._check_formulas(k, number)
        rows = np.intersect1d(self.markup.hidden_rows, table.row_numbers).astype(int).tolist()
        if rows:
            self.log.note(
                f"{table.name}: {count(len(rows), 'hidden row')} ({list_some(rows)}) counted like "
                "the "
                "others. Delete those that should not count, and unhide the rest."
            )
        spans = self.markup.hidden_columns
        if names := [table.headers[k] for k in columns if any(numbers[k] in own for own in spans)]:
            self.log.note(
                f"{table.name}: {count(len(names), 'hidden column')} ({list_some(names)}) counted "
                "like "
                "the others. Delete those that should not count, and unhide the rest."
            )
        for area in self.markup.merged if key == "weight" else ():
            if self.header_row < area.top < area.bottom and area.left in numbers.values():
                self.log.note(
                    f"{table.name}: rows {area.top} to {area.bottom} share a merged weight, and "
                    "each was given all of it. Unmerge such cells, and give each row its own."
                )
                break

    def _check_formulas(self, k: int, number: int) -> None:
        cells = [own for own in self.markup.formulas.get(number, ()) if own.row >= self.header_row]
        zeros = [own for own in cells if own.result == "0"]
        # A program that writes formulas stores nothing or 0, and asks for them to be calculated.
        lost = [own for own in cells if own.result is None]
        if self.awaits_calculation and len(zeros) == len(cells):
            lost = zeros
        if cell := next(iter(lost or zeros), None):
            place = f"{self.table.name}, row {cell.row}, column {quote(self.table.headers[k])}"
            formula = f"{place}: the formula {quote(cell.text)}"
            if lost:
                raise InputError(f"{formula} was never calculated. {_CALCULATE}")
            if self.awaits_calculation or (len(zeros) > 1 and self._all_formulas_are_zero):
                self.log.note(
                    f"{formula} was read as 0, but may never have been calculated. {_CALCULATE} "
                    "If 0 is right, type it in."
                )

    @cached_property
    def _all_formulas_are_zero(self) -> bool:
        """As after a program has saved the workbook again without calculating it."""
        return all(own.result == "0" for cells in self.markup.formulas.values() for own in cells)
