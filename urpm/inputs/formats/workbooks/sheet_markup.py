"""The markup of a workbook, in one form for all formats.

The calamine library reads a workbook's values. *Markup* is what it leaves out: number formats,
formulas, error cells, merged ranges, and hidden rows and columns. Rows and columns count from 1
throughout this file.
"""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from urpm.inputs.cells.tables.cell_range import CellRange
from urpm.inputs.cells.tables.table import CELL_BYTES
from urpm.inputs.cells.times.durations import clock_text, look_like_days
from urpm.inputs.formats.workbooks.number_formats import LABELLED, TIME, WHOLE
from urpm.model.errors import quote
from urpm.model.memory import require_memory

_EXACT_DIGITS = 15  # calamine gives numbers as floats, which hold no more
_MILLISECONDS_PER_DAY = 86_400_000


class MergedRange(NamedTuple):
    """A rectangle of cells that are shown as one. It includes all four of its edges."""

    top: int
    left: int
    bottom: int
    right: int


class FormulaCell(NamedTuple):
    """A cell that holds a formula."""

    row: int
    formula: str
    stored_result: str | None  # None if the file has none, as when it was never calculated


def _rows_by_column() -> dict[int, "array[int]"]:
    return defaultdict(lambda: array("q"))


@dataclass
class SheetMarkup:
    """The markup of one sheet, which a format's scanner fills in cell by cell."""

    height: int = 0  # the last row that holds a cell
    width: int = 0  # the last column that holds a cell
    corrections: dict[int, dict[int, str | float]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """The right values of the cells that calamine would get wrong, by row and then by column."""
    formulas: dict[int, list[FormulaCell]] = field(default_factory=lambda: defaultdict(list))
    """The cells with formulas, by column."""
    rows_in_whole_format: dict[int, "array[int]"] = field(default_factory=_rows_by_column)
    """For each column, its rows with a number in the format `0`, which shows it rounded."""
    rows_in_other_format: dict[int, "array[int]"] = field(default_factory=_rows_by_column)
    """For each column, its rows with a number in any format but `0`."""
    unformatted_numbers: dict[int, dict[int, float]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """The numbers of an .ods file that pandas may have written, by column and then by row."""
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged_ranges: list[MergedRange] = field(default_factory=list)
    repeated_bytes: int = 0
    """How much shared text calamine will copy into the cells when it is asked for this sheet."""

    def add_cell(self, row: int, column: int) -> None:
        """Grow the sheet's height and width to include a cell."""
        if row > self.height:  # this runs for every cell, and is quicker than `max`
            self.height = row
        if column > self.width:
            self.width = column

    def add_formula(self, row: int, column: int, formula: str, stored_result: str | None) -> None:
        """Record a formula. If it has no stored result, the cell reads as the formula's text."""
        self.formulas[column].append(FormulaCell(row, formula, stored_result))
        if stored_result is None:
            self.corrections[row][column] = formula

    def add_number(self, row: int, column: int, number: str, format_meaning: str) -> None:
        """Record a number's format, and correct the cell if calamine would misread it.

        `number` is the text that the file stores. `format_meaning` is a constant of
        `number_formats`, or a run of zeros for a padded id such as 007.
        """
        if format_meaning == WHOLE:
            self.rows_in_whole_format[column].append(row)
        else:
            self.rows_in_other_format[column].append(row)
        if format_meaning == LABELLED:
            self.corrections[row][column] = _whole_number_text(number, 0) or float(number)
        elif format_meaning == TIME:
            self.corrections[row][column] = _time_text(number)
        elif len(format_meaning) > 1 or len(number) > _EXACT_DIGITS:  # a padded id, or a long one
            digits = _whole_number_text(number, len(format_meaning))
            if digits is not None:
                self.corrections[row][column] = digits

    def shows_rounded(self, column: int, header_row: int, cell_range: CellRange) -> bool:
        """Tell whether a column's numbers under a header, within a range, all show as whole.

        pandas writes a timedelta as a number of days. In .xlsx it gives those the format `0`, which
        tells of it. In .ods it gives none, so a column that looks like days counts as if it had.
        """
        number_by_row = self.unformatted_numbers.get(column, {})
        numbers = [
            number for row, number in number_by_row.items() if cell_range.contains(row, column)
        ]
        if look_like_days(np.array(numbers)):
            return True
        last_row = cell_range.bottom
        whole_rows = np.asarray(self.rows_in_whole_format.get(column, ()))
        other_rows = np.asarray(self.rows_in_other_format.get(column, ()))
        has_whole = ((whole_rows >= header_row) & (whole_rows <= last_row)).any()
        has_other = ((other_rows > header_row) & (other_rows <= last_row)).any()
        return bool(has_whole and not has_other)

    def require_memory_for_cells(self, path: Path, title: str) -> None:
        """Refuse the sheet if a full grid of its height and width would not fit in memory."""
        what = f"{path}, sheet {quote(title)}: {self.height:,} × {self.width:,} cells"
        remedy = "Delete stray cells far from the table, or save the table as CSV."
        require_memory(CELL_BYTES * self.height * self.width, what, remedy)


class BookMarkup(Protocol):
    """The markup of a whole workbook. Each format has a class that fits this protocol."""

    format_name: str  # such as "XLSX"
    titles: list[str]  # of the worksheets, in order
    awaits_calculation: bool  # whether the file asks for its formulas to be calculated on opening
    repeated_bytes: int
    """How much text calamine will copy into cells as soon as it opens the workbook.

    It reads every sheet of an .xls or .ods workbook then, and those of the others on demand.
    """

    def sheet(self, title: str) -> SheetMarkup:
        """Return the markup of the worksheet with this title."""
        ...


def refuse_doctype(*_: object) -> None:
    """Stop an expat parser at a DOCTYPE, whose entities could expand without limit."""
    raise ValueError("a sheet has a DOCTYPE")


def _time_text(days: str) -> str:
    """Return a number of days as a clock's text, to the millisecond. A negative one is kept."""
    if float(days) < 0:
        return days
    return clock_text(round(float(days) * _MILLISECONDS_PER_DAY), 1000)


def _whole_number_text(number: str, format_zeros: int) -> str | None:
    """Return a whole number's digits, padded to as many as its format has zeros, or else None.

    A number that is stored as 7.0 or 7E0 counts as whole only if its format is a run of zeros.
    """
    if number.isdecimal():
        return str(int(number)).zfill(format_zeros)
    if format_zeros and float(number) % 1 == 0:
        return str(int(float(number))).zfill(format_zeros)
    return None
