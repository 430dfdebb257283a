"""Find the table in a grid of cells: under any title, and among empty rows and columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from urpm.inputs.cells.table import CELL_BYTES, TEXT, Table, Texts, first_true, text_grid
from urpm.inputs.text import fold_header
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory

_QUANTITY = re.compile(r"^[-+.,\d\s]+$|\(\d")
HEADER_ROWS = 100  # the header is looked for this far down, which is past any title
_BATCH = 500  # rows that exist as Python objects at once
_BLOCK_CELLS = 2**22  # the system takes back an array this large when it is freed, unlike a batch
_Rows = tuple[Texts, Ints, Ints]  # their cells, numbers and widths


@dataclass(frozen=True)
class HeaderHint:
    """How to know the header: by its row number, by columns that it has, or as a matrix's."""

    names: tuple[str, ...]
    row: int | None = None
    label: str | None = None  # a matrix's column of ids, if the spec names it


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything."""

    name: str
    cells: Texts
    row_numbers: Ints
    widths: Ints

    @classmethod
    def from_rows(cls, name: str, rows: Iterable[tuple[int, Sequence[str]]]) -> "Sheet":
        source, blocks, batches = iter(rows), list[_Rows](), list[_Rows]()
        height = width = 0
        while chunk := list(islice(source, _BATCH)):
            own = np.array([len(row) for _, row in chunk])
            height, width = height + len(chunk), max(width, int(own.max()))
            size = f"{name}: {height:,} rows × {width:,} columns"
            require_memory(CELL_BYTES * height * width, size, "Keep only the columns that matter.")
            cells = text_grid([row for _, row in chunk], own.max(), name)
            filled, numbers = (cells != "").any(axis=1), np.array([number for number, _ in chunk])
            batches.append((cells[filled], numbers[filled], own[filled]))
            if len(batches) * _BATCH * width >= _BLOCK_CELLS:
                blocks.append(_joined(batches, width))
        blocks.append(_joined(batches, width))
        return cls(name, *_joined(blocks, width))

    def find_header(self, hint: HeaderHint) -> int | None:
        """Which of the rows is the header, if one fits."""
        head = self.cells[:HEADER_ROWS]
        if hint.row is not None:
            fitting = self.row_numbers == hint.row
        elif hint.names:
            names = set(map(fold_header, hint.names))
            fitting = np.array([names <= set(map(fold_header, row)) for row in head.tolist()], bool)
        else:  # a matrix's header labels all columns but the first, or the first two
            filled_columns = (head != "").any(axis=0)
            filled = head[:, filled_columns] != ""
            fitting = filled[:, 2:].all(axis=1) & filled[:, 1:].any(axis=1)
            top = first_true(fitting)
            # A row of numbers under a row with a gap is not the header, but the first client.
            if top and filled[top - 1, 1:].any() and _QUANTITY.search(head[top][filled_columns][1]):
                return int(filled[:top].sum(axis=1).argmax())
        return first_true(fitting)

    def to_table(self, hint: HeaderHint, how: str, separator: str | None = None) -> Table:
        if not len(self.cells):
            raise InputError(f"{self.name}: it is empty. Give a header, and then the rows.")
        top = self.find_header(hint)
        if top is None and hint.row is not None:
            raise InputError(f"{self.name}: row {hint.row} is empty. Correct `header` in the spec.")
        if top is None:  # the fullest row will do, for the message that names what is missing
            top = int((self.cells[:HEADER_ROWS] != "").sum(axis=1).argmax())
        headers, body = self.cells[top].tolist(), self.cells[top + 1 :]
        if separator:
            self._require_no_overflow(top, separator)
        kept = np.flatnonzero((body != "").any(axis=0) | (np.array(headers, TEXT) != ""))
        body = body if len(kept) == len(headers) else body[:, kept]
        how += f", header in row {self.row_numbers[top]}"
        headers, rows = [headers[k] for k in kept], self.row_numbers[top + 1 :]
        return Table(
            self.name,
            headers,
            body,
            rows,
            separator=separator,
            how_read=how,
            column_numbers=kept + 1,
        )

    def _require_no_overflow(self, top: int, separator: str) -> None:
        beyond = self.cells[top + 1 :, self.widths[top] :] != ""
        if beyond.any():
            row = top + 1 + beyond.any(axis=1).argmax()
            shown = quote(separator.join(self.cells[row, : self.widths[row]].tolist()))
            raise InputError(
                f"{self.name}, row {self.row_numbers[row]}: {shown} has {self.widths[row]} cells, "
                f"but the header has {self.widths[top]}. Put a cell that holds {quote(separator)} "
                "in double quotes, or give the right `separator` in the spec."
            )


def _joined(parts: list[_Rows], width: int) -> _Rows:
    """Empties `parts` as it goes, so that the cells are never held twice."""
    if len(parts) == 1 and parts[0][0].shape[1] == width:
        return parts.pop()
    at = sum(len(cells) for cells, _, _ in parts)
    grid, numbers, widths = np.empty((at, width), TEXT), np.empty(at, int), np.empty(at, int)
    while parts:
        cells, own_numbers, own_widths = parts.pop()
        rows = slice(at - len(cells), at)
        grid[rows, : cells.shape[1]], numbers[rows], widths[rows] = cells, own_numbers, own_widths
        at -= len(cells)
    return grid, numbers, widths
