"""Find the table in a grid of cells: under any title, and among empty rows and columns.

A `Sheet` is all that a text file or a workbook's sheet holds. It becomes a `Table` once one of its
rows has been recognised as the header.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.tables.cell_range import WHOLE_SHEET, CellRange
from urpm.inputs.cells.tables.reshaping import ROW_HEADER
from urpm.inputs.cells.tables.table import (
    TEXT,
    Table,
    Texts,
    first_true,
    require_grid_memory,
    text_grid,
)
from urpm.inputs.cells.times.durations import is_duration
from urpm.inputs.text import fold_header
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote

HEADER_ROWS = 100  # the header is looked for this far down, which is past any title
NO_HEADER = ("no", "false", "0")  # what `header` says of a matrix that has none
SHEET_COLUMN = "sheet"  # a table of several sheets gains this column, with their names
_NUMBER_OR_CALL = re.compile(r"^[-+.,\d\s]+$|\(\d")
_BATCH_ROWS = 500  # so many rows exist as Python objects at once
_BLOCK_CELLS = 2**22
"""Once freed, an array this large goes back to the operating system, which a batch does not."""


@dataclass(frozen=True)
class HeaderHint:
    """How to know the header: by its row number, or by columns that it has, or as a matrix's."""

    names: tuple[str, ...]  # of columns that the table must have; empty for a matrix
    row: int | None = None  # the header's number in the file, if the spec gives it
    label: str | None = None  # a matrix's column of ids, if the spec names it
    clues: tuple[tuple[str, ...], ...] = ()
    """Other columns that the table is likely to have, in groups that count only together.

    They are for a table whose `names` may not be in the file, since it gains them later.
    """
    cell_range: CellRange = WHOLE_SHEET  # the cells that hold the header and the rows under it
    is_absent: bool = False  # whether the spec says that the matrix has no header

    @property
    def is_for_matrix(self) -> bool:
        """Tell whether the table is a matrix, whose headers are ids that cannot be foreseen."""
        return not self.names

    @cached_property
    def required_names(self) -> frozenset[str]:
        """The folded `names` that the file itself must have."""
        return frozenset(map(fold_header, self.names)) - {ROW_HEADER, SHEET_COLUMN}

    @cached_property
    def _folded_clues(self) -> set[frozenset[str]]:
        return {frozenset(map(fold_header, group)) for group in self.clues}

    def name_table(self, source: str) -> str:
        """Return what messages call the table in this file or sheet, which may hold others too."""
        return source if self.cell_range == WHOLE_SHEET else f"{source}, range {self.cell_range}"

    def fit(self, cells: Iterable[str]) -> int:
        """Return how well a row would do as the header: 0 if not at all, and the more the better.

        A row with all the `names` is as good as any. Otherwise it needs the `required_names`, and
        gains from each clue.
        """
        headers = set(map(fold_header, cells))
        if set(map(fold_header, self.names)) <= headers:
            return len(self.names) + len(self.clues) + 1
        if not self.required_names <= headers:
            return 0
        return len(self.required_names) + sum(clue <= headers for clue in self._folded_clues)


class _Rows(NamedTuple):
    """Some rows of a sheet that is being read, with the fields of a `Sheet`."""

    cells: Texts
    row_numbers: Ints
    widths: Ints


@dataclass(frozen=True)
class Sheet:
    """The rows of a file or a sheet that hold anything, before its header is known."""

    name: str
    cells: Texts  # [row, column], with short rows padded
    row_numbers: Ints  # each row's number in the file
    widths: Ints  # how many cells each row had before it was padded

    @classmethod
    def from_rows(cls, name: str, rows: Iterable[tuple[int, Sequence[str]]]) -> "Sheet":
        """Return a sheet from each row's number and cells, leaving out the empty rows.

        Rows are read in small batches, which are merged into large blocks, and those into one grid.
        So little more memory is needed than the grid itself takes.
        """
        unread = iter(rows)
        blocks: list[_Rows] = []
        batches: list[_Rows] = []
        height = width = 0
        while batch := list(islice(unread, _BATCH_ROWS)):
            widths = np.array([len(row) for _, row in batch])
            height += len(batch)
            width = max(width, int(widths.max()))
            require_grid_memory(name, height, width)
            cells = text_grid([row for _, row in batch], widths.max(), name)
            row_numbers = np.array([number for number, _ in batch])
            is_filled = (cells != "").any(axis=1)
            batches.append(_Rows(cells[is_filled], row_numbers[is_filled], widths[is_filled]))
            if len(batches) * _BATCH_ROWS * width >= _BLOCK_CELLS:
                blocks.append(_drain_into_one(batches, width))
        blocks.append(_drain_into_one(batches, width))
        return cls(name, *_drain_into_one(blocks, width))

    @classmethod
    def sample(
        cls, name: str, rows: Iterable[tuple[int, Sequence[str]]], cell_range: CellRange, size: int
    ) -> "Sheet":
        """Return a sheet of the first `size` rows, counted from where a range's cells begin."""
        if cell_range != WHOLE_SHEET:
            columns = slice(cell_range.left - 1, cell_range.right)
            rows = dropwhile(lambda row: row[0] < cell_range.top or not any(row[1][columns]), rows)
        return cls.from_rows(name, islice(rows, size)).within(cell_range)

    def within(self, cell_range: CellRange) -> "Sheet":
        """Return the part of the sheet that is in a range, without the rows that are empty there.

        The columns on its left stay, as blanks, so that each column keeps its number.
        """
        if cell_range == WHOLE_SHEET:
            return self
        top, left, bottom, right = cell_range
        is_kept = (self.row_numbers >= top) & (self.row_numbers <= bottom)
        is_kept &= (self.cells[:, left - 1 : right] != "").any(axis=1)
        cells = self.cells[:, :right][is_kept]
        cells[:, : left - 1] = ""
        return Sheet(self.name, cells, self.row_numbers[is_kept], self.widths[is_kept])

    def find_header(self, hint: HeaderHint) -> int | None:
        """Return the position in `cells` of the first row that best fits the hint, or None.

        A header that is absent has the position of the first row.
        """
        if hint.is_absent:
            return 0 if len(self.cells) else None
        if hint.row is not None:
            return first_true(self.row_numbers == hint.row)
        top_rows = self.cells[:HEADER_ROWS]
        if hint.is_for_matrix:
            return _find_matrix_header(top_rows)
        fits = np.array([hint.fit(row) for row in top_rows.tolist()], int)
        return int(fits.argmax()) if fits.any() else None

    def header_fit(self, hint: HeaderHint) -> int:
        """Return how well the sheet's header fits the hint, which is 0 if none is found."""
        header = self.find_header(hint)
        if header is None:
            return 0
        may_lack_names = len(hint.required_names) < len(hint.names)
        return 1 + hint.fit(self.cells[header].tolist()) if may_lack_names else 1

    def to_table(self, hint: HeaderHint, how: str, separator: str | None = None) -> Table:
        """Return the rows under the header as a table, without the columns that are wholly empty.

        `how` says in words how the file was read, and `separator` is that of a text file. Only the
        cells in the hint's range count.
        """
        part = self.within(hint.cell_range)
        header_row = part._choose_header(hint)
        if hint.is_absent:
            return part._to_numbered_table(hint, how, separator)
        if separator:
            self._require_no_overflow(part.row_numbers[header_row:], separator)
        headers = part.cells[header_row].tolist()
        body = part.cells[header_row + 1 :]
        columns = np.flatnonzero((body != "").any(axis=0) | (np.array(headers, TEXT) != ""))
        if len(columns) < len(headers):
            body = body[:, columns]
        return Table(
            self.name,
            [headers[column] for column in columns],
            body,
            part.row_numbers[header_row + 1 :],
            separator=separator,
            how_read=f"{how}, header in row {part.row_numbers[header_row]}",
            column_numbers=columns + 1,
        )

    def _to_numbered_table(self, hint: HeaderHint, how: str, separator: str | None) -> Table:
        """Return all the rows as a matrix whose columns of distances are numbered from 1.

        Its first column holds the rows' ids and has an empty header, unless rows are numbered too.
        """
        columns = np.flatnonzero((self.cells != "").any(axis=0))
        has_ids = fold_header(hint.label or "") != ROW_HEADER
        numbers = columns - columns[0] + (0 if has_ids else 1)
        return Table(
            self.name,
            [str(number) if number else "" for number in numbers],
            self.cells[:, columns],
            self.row_numbers,
            separator=separator,
            how_read=f"{how}, no header",
            column_numbers=columns + 1,
        )

    def _choose_header(self, hint: HeaderHint) -> int:
        """Return the position of the row that fits the hint, or else of the likeliest header."""
        if not len(self.cells):
            remedy = "Give a header, and then the rows."
            if hint.cell_range != WHOLE_SHEET:
                remedy = "Correct `range` in the spec."
            raise InputError(f"{self.name}: it is empty. {remedy}")
        header_row = self.find_header(hint)
        if header_row is not None:
            return header_row
        if hint.row is not None:
            raise InputError(f"{self.name}: row {hint.row} is empty. Correct `header` in the spec.")
        top_rows = self.cells[:HEADER_ROWS]
        if hint.names and not hint.required_names:
            return _first_full_row(top_rows)
        # The fullest row will do, for a message that names what is missing.
        return int((top_rows != "").sum(axis=1).argmax())

    def _require_no_overflow(self, row_numbers: Ints, separator: str) -> None:
        """Refuse a row with filled cells beyond the header's, as an unquoted separator causes.

        `row_numbers` are those of the header and of the table's rows. Each is judged as a whole,
        since such a separator shifts the cells in a range even from outside it.
        """
        header_row, last_row = np.searchsorted(self.row_numbers, row_numbers[[0, -1]])
        header_width = self.widths[header_row]
        is_beyond_header = self.cells[header_row + 1 : last_row + 1, header_width:] != ""
        if is_beyond_header.any():
            row = header_row + 1 + is_beyond_header.any(axis=1).argmax()
            line = quote(separator.join(self.cells[row, : self.widths[row]].tolist()))
            raise InputError(
                f"{self.name}, row {self.row_numbers[row]}: {line} has {self.widths[row]} cells, "
                f"but the header has {header_width}. Put a cell that holds {quote(separator)} "
                "in double quotes, or give the right `separator` in the spec."
            )


def _first_full_row(top_rows: Texts) -> int:
    """Return the position of the first row that is as full as most, which a title is not.

    The first column does not count, since a title fills it and a header may not.
    """
    is_filled = top_rows != ""
    counts = is_filled[:, is_filled.any(axis=0)][:, 1:].sum(axis=1)
    if not counts.any():
        return 0
    usual_count = np.quantile(counts[counts > 0], 0.5, method="higher")
    return int((counts >= usual_count).argmax())


def _find_matrix_header(top_rows: Texts) -> int | None:
    """Return the position of a matrix's header among the first rows of a sheet, or None.

    It is the first row that labels all columns but the first, or the first two.
    """
    cells = top_rows[:, (top_rows != "").any(axis=0)]
    is_filled = cells != ""
    row = first_true(is_filled[:, 2:].all(axis=1) & is_filled[:, 1:].any(axis=1))
    if row is None or row == 0:
        return row
    # A row of numbers under a row with a gap is not the header, but the first client.
    is_length = _NUMBER_OR_CALL.search(cells[row, 1]) or all(map(is_duration, cells[row, 1:]))
    if is_filled[row - 1, 1:].any() and is_length:
        return int(is_filled[:row].sum(axis=1).argmax())
    return row


def _drain_into_one(parts: list[_Rows], width: int) -> _Rows:
    """Return all the parts' rows in order, padded to `width`, and leave the list `parts` empty.

    Each part is dropped as soon as it is copied, so that the cells are never held twice.
    """
    if len(parts) == 1 and parts[0].cells.shape[1] == width:
        return parts.pop()
    end = sum(len(part.cells) for part in parts)
    merged = _Rows(np.empty((end, width), TEXT), np.empty(end, int), np.empty(end, int))
    while parts:
        part = parts.pop()
        start = end - len(part.cells)
        merged.cells[start:end, : part.cells.shape[1]] = part.cells
        merged.row_numbers[start:end] = part.row_numbers
        merged.widths[start:end] = part.widths
        end = start
    return merged
