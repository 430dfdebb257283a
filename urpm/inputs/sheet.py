"""Find the table in a grid of cells: under any title, and among empty rows and columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from urpm.inputs.table import TEXT, Table, Texts, fold, texts
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, quote
from urpm.model.memory import require_memory

_QUANTITY = re.compile(r"^[-+.,\d\s]+$|\(\d")
HEAD = 100
"""The header is looked for in this many rows."""


@dataclass(frozen=True)
class Wanted:
    """How to know the header: by its row number, by columns that it has, or as a matrix's."""

    names: tuple[str, ...]
    row: int | None = None


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything."""

    name: str
    cells: Texts
    numbers: Ints
    widths: Ints

    @classmethod
    def of(cls, name: str, rows: Iterable[tuple[int, Sequence[str]]]) -> "Sheet":
        """From numbered rows, a few at a time, so that they never all exist as objects."""
        source, parts, numbers, widths = iter(rows), [], [np.empty(0, int)], [np.empty(0, int)]
        height = width = 0
        while chunk := list(islice(source, 500)):
            own = np.array([len(row) for _, row in chunk])
            height, width = height + len(chunk), max(width, int(own.max()))
            size = f"{name}: {height:,} rows × {width:,} columns"
            require_memory(64 * height * width, size, "Keep only the columns that matter.")
            cells = texts([row for _, row in chunk], own.max(), name)
            filled = (cells != "").any(axis=1)
            parts.append(cells[filled])
            numbers.append(np.array([number for number, _ in chunk])[filled])
            widths.append(own[filled])
        whole, at = np.empty((sum(map(len, parts)), width), TEXT), 0
        for part in parts:
            whole[at : at + len(part), : part.shape[1]] = part
            at += len(part)
        return cls(name, whole, np.concatenate(numbers), np.concatenate(widths))

    def header(self, wanted: Wanted) -> int | None:
        """Which of the rows is the header, if one fits."""
        head = self.cells[:HEAD]
        if wanted.row is not None:
            fitting = (self.numbers == wanted.row).tolist()
        elif wanted.names:
            names = set(map(fold, wanted.names))
            fitting = [names <= set(map(fold, row)) for row in head.tolist()]
        else:  # a matrix's header labels all columns but the first, or the first two
            filled_columns = (head != "").any(axis=0)
            filled = head[:, filled_columns] != ""
            fitting = (filled[:, 2:].all(axis=1) & filled[:, 1:].any(axis=1)).tolist()
            top = fitting.index(True) if True in fitting else 0
            # A row of numbers under a row with a gap is not the header, but the first client.
            if top and filled[top - 1, 1:].any() and _QUANTITY.search(head[top][filled_columns][1]):
                return int(filled[:top].sum(axis=1).argmax())
        return fitting.index(True) if True in fitting else None

    def table(self, wanted: Wanted, how: str, separator: str | None = None) -> Table:
        if not len(self.cells):
            raise InputError(f"{self.name}: it is empty. Give a header, and then the rows.")
        top = self.header(wanted)
        if top is None and wanted.row is not None:
            raise InputError(
                f"{self.name}: row {wanted.row} is empty. Correct `header` in the spec."
            )
        if top is None:  # the fullest row will do, for the message that names what is missing
            top = int((self.cells[:HEAD] != "").sum(axis=1).argmax())
        headers, body = self.cells[top].tolist(), self.cells[top + 1 :]
        if separator:
            self._require_no_overflow(top, separator)
        kept = np.flatnonzero((body != "").any(axis=0) | (np.array(headers, TEXT) != ""))
        body = body if len(kept) == len(headers) else body[:, kept]
        how += f", header in row {self.numbers[top]}"
        headers, numbers = [headers[k] for k in kept], self.numbers[top + 1 :]
        return Table(
            self.name, headers, body, numbers, separator=separator, how=how, columns=kept + 1
        )

    def _require_no_overflow(self, top: int, separator: str) -> None:
        beyond = self.cells[top + 1 :, self.widths[top] :] != ""
        for row in top + 1 + np.flatnonzero(beyond.any(axis=1))[:1]:
            shown = quote(separator.join(self.cells[row, : self.widths[row]].tolist()))
            raise InputError(
                f"{self.name}, row {self.numbers[row]}: {shown} has {self.widths[row]} cells, but "
                f"the header has {self.widths[top]}. Put a cell that holds {quote(separator)} in "
                "double quotes, or give the right `separator` in the spec."
            )
