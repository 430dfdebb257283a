"""Rows of text under named columns: the one form that every source of rows is brought to.

A `Table` also knows where each cell came from, so that every message can point at it. It is
*inline* if it was typed into the spec, rather than read from a file. A *key* is one of the spec's
keys for the table, such as `id` or `weight`, which names the column to read.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.tables.cell_range import CellRange
from urpm.inputs.cells.tables.typed_columns import TEXT as TEXT
from urpm.inputs.cells.tables.typed_columns import Texts as Texts
from urpm.inputs.cells.tables.typed_columns import TypedColumn, TypedGrid
from urpm.inputs.text import as_spec_text, fold_header, tidy_name
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import CoordinateSystem, transform
from urpm.model.errors import InputError, list_some, quote, suggest_nearest
from urpm.model.memory import require_memory

CELL_BYTES = 64  # about what a cell takes while a table is built, copies included
MOST_LISTED_HEADERS = 15  # in a message; more would bury its remedy
_MOST_OFFERED_RANGES = 3
_BATCH_CELLS = 4096  # made into Python strings at once: few calls, and little memory


def iter_texts(cells: Texts) -> Iterator[str]:
    """Return an iterator over the cells that is several times faster than the array's own."""
    starts = range(0, len(cells), _BATCH_CELLS)
    return chain.from_iterable(cells[start : start + _BATCH_CELLS].tolist() for start in starts)


def first_true(flags: Flags | np.bool_) -> int | None:
    """Return the position of the first flag that is set, or None if none is."""
    return int(flags.argmax()) if flags.any() else None


class ColumnOrigin(NamedTuple):
    """The column of a file's own table from which a joined or filtered table has its cells.

    Messages name the cells' places there, and their decimal mark is judged there.
    """

    table: "Table"
    column: int
    rows: Ints  # the row of `table` that each cell is from
    decimal: str  # the decimal mark that the spec gives for `table`, or else empty
    is_joined: bool = False

    def take(self, rows: Ints) -> "ColumnOrigin":
        return self._replace(rows=self.rows[rows])


@dataclass(frozen=True)
class Cells:
    """One column of a table, or the whole body of a matrix, row after row."""

    stored: Texts | TypedColumn
    where: Callable[[int], str]  # from a cell's position to its file, row and column, in words
    is_shown_rounded: bool = False  # whether a workbook's format shows all its numbers as whole
    origin: ColumnOrigin | None = None

    @classmethod
    def from_texts(cls, texts: Texts) -> "Cells":
        """Return cells that belong to no table. A message can give only their positions."""
        return cls(texts, where=str)

    def __len__(self) -> int:
        return len(self.stored)

    @cached_property
    def text(self) -> Texts:
        """Return every cell as text. For a typed column, this converts them all."""
        return self.stored if isinstance(self.stored, np.ndarray) else self.stored.texts()

    def text_at(self, rows: Ints) -> Texts:
        """Return `text[rows]`, without making text of the rest of a typed column."""
        return Cells(self.stored[rows], self.where).text

    def show(self, position: int) -> str:
        """Return where a cell is and what it holds, with which to begin a message."""
        return f"{self.where(position)}: {quote(self.text_at(np.array([position]))[0])}"

    def take(self, rows: Ints) -> "Cells":
        """Return the cells at these positions, which must be in rising order."""
        if len(rows) == len(self):  # then these are all of them
            return self
        return Cells(self.stored[rows], lambda k: self.where(int(rows[k])), self.is_shown_rounded)


class RowShapes(NamedTuple):
    """The shapes of a table's rows, which only a map uses: places' outlines, or links' bends."""

    xy: Floats  # [point, 2], with a point of NaN after each ring or line
    row: Ints  # the table's row to which each of those points belongs
    system: CoordinateSystem | None

    @classmethod
    def from_lines(
        cls, xy: Floats, sizes: Ints, row: Ints, system: CoordinateSystem | None
    ) -> "RowShapes":
        """Return the shapes for the points `xy` of all the lines, and each line's size and row."""
        with_gaps = np.insert(xy, np.cumsum(sizes), np.nan, 0)
        return cls(with_gaps, np.repeat(row, sizes + 1), system)

    def take(self, rows: Ints) -> "RowShapes":
        """Return the shapes of these rows, each numbered by its position in `rows`."""
        new_row = np.full(max(self.row.max(initial=0), rows.max(initial=0)) + 1, -1)
        new_row[rows] = np.arange(len(rows))
        is_taken = new_row[self.row] >= 0
        return RowShapes(self.xy[is_taken], new_row[self.row[is_taken]], self.system)

    def points_in(self, target: CoordinateSystem | None) -> Floats:
        """Return the points in the `target` system; unchanged if either system is unknown."""
        return transform(self.xy, self.system, target) if self.system and target else self.xy


@dataclass(frozen=True)
class PageMarks:
    """What a file says of the rest of its table, if a server sent that in pages."""

    total: int | None = None  # rows in all the pages
    has_next: bool = False
    has_previous: bool = False


@dataclass(frozen=True)
class Table:
    """Rows of cells under headers, with where they came from and which columns have been read.

    `key_columns` and `used_columns` are filled in as the table is read. The rest never changes.
    """

    name: str  # what messages call it: usually the path of its file
    headers: list[str]
    cells: Texts | TypedGrid  # [row, column], without spaces around them
    row_numbers: Sequence[int] | Ints  # each row's number in its file
    row_word: str = "row"  # what its format calls a row, such as line or feature
    inline: bool = False
    """Whether it was typed into the spec, where numbers have one form and ids match exactly."""
    separator: str | None = None  # between the cells of a text file
    how_read: str = ""  # in words, such as "UTF-8, separated by commas"
    column_numbers: Sequence[int] | Ints = ()
    """Each column's number in its file; empty if that is its position here, counted from 1."""
    key_columns: dict[str, str] = field(default_factory=dict)
    """The column or formula that each of the spec's keys has been read from."""
    used_columns: set[str] = field(default_factory=set)  # the headers of the columns that were read
    rounded_columns: frozenset[int] = frozenset()
    """The columns whose numbers a workbook's format shows as whole, though they may not be."""
    on_use: Callable[[str, Sequence[int]], None] | None = None
    """Called with a key and the columns that it reads, so that a format checks only those."""
    system: CoordinateSystem | None = None  # the coordinate system that the file declares
    geometry: tuple[str, ...] = ()  # the headers of the columns that are in that system
    shapes: RowShapes | None = None
    default_keys: dict[str, str] = field(default_factory=dict)
    """The columns that the format itself gives for some keys."""
    format_keys: tuple[str, ...] = ()  # the keys that its format takes, which remedies may offer
    rows_per_file: tuple[tuple[str, int], ...] = ()
    """Where its rows come from several files, the name of each and its number of rows."""
    page_marks: PageMarks = field(default_factory=PageMarks)
    added_columns: tuple[str, ...] = ()
    """The headers of the columns that the reader offers unasked, which are never called unused."""
    origins: dict[int, ColumnOrigin] = field(default_factory=dict)
    """Where each column is from that a join has added or a filter has shortened, by position."""

    def __len__(self) -> int:
        return len(self.cells)

    def find_column(self, name: str) -> int | None:
        """Return the position of the column with this header, or None. Two such are refused.

        If no header is exactly the name, one in any case and spacing will do.
        """
        for normalise in (tidy_name, fold_header):
            wanted = normalise(name)
            matches = [k for k, header in enumerate(self.headers) if normalise(header) == wanted]
            if len(matches) > 1 and name:
                raise self._repeated_header_error(name, matches)
            if matches:
                return matches[0]
        return None

    def column(self, name: str, key: str) -> Cells:
        """Return the named column, and record that the spec's `key` reads it. It must exist."""
        column = self.require_column(name, key)
        self.mark_used(key, [column])
        return self.cells_of(column)

    def require_column(self, name: str, key: str) -> int:
        """Return the position of the column that the spec's `key` names. It must exist."""
        column = self.find_column(name)
        if column is None:
            headers = [header for header in self.headers if header]
            listed = list_some(headers, MOST_LISTED_HEADERS)
            advice = f"{suggest_nearest(name, headers)} The columns are {listed}".strip()
            raise InputError(
                f"{self.name}: there is no column {quote(name)}. {advice}; "
                f"name the right one with `{key}:` in the spec."
            )
        return column

    def cells_of(self, column: int) -> Cells:
        """Return the column at this position, without recording it as used."""
        cells = self.cells
        stored = cells.columns[column] if isinstance(cells, TypedGrid) else cells[:, column]
        is_rounded = column in self.rounded_columns
        origin = self.origins.get(column)
        return Cells(stored, lambda row: self.where(row, column), is_rounded, origin)

    def is_joined(self, column: int) -> bool:
        return column in self.origins and self.origins[column].is_joined

    def source_of(self, column: int) -> "Table":
        """Return the table that a column was read from, which is another one if it was joined."""
        return self.origins[column].table if column in self.origins else self

    def mark_used(self, key: str, columns: Sequence[int]) -> None:
        """Record that the spec's `key` reads these columns, and let the format check them."""
        self.used_columns.update(self.headers[column] for column in columns)
        if self.on_use:
            self.on_use(key, columns)

    def where_row(self, row: int) -> str:
        """Return the file and the number of a row, as in `towns.csv, row 7`."""
        return f"{self._file_of(row)}, {self.row_word} {self.row_numbers[row]}"

    def where(self, row: int, column: int) -> str:
        """Return where a cell is, as in `towns.csv, row 7, column 'pop'`."""
        if self.inline:
            return self.where_row(row)
        if column in self.origins:
            origin = self.origins[column]
            return origin.table.where(int(origin.rows[row]), origin.column)
        number = self.column_numbers[column] if len(self.column_numbers) else column + 1
        header = self.headers[column]
        return f"{self.where_row(row)}, column {quote(header) if header else number}"

    def _repeated_header_error(self, name: str, columns: list[int]) -> InputError:
        """Return the error for columns of one name, from a join or from tables side by side."""
        files = list(dict.fromkeys(self.source_of(column).name for column in columns))
        if any(map(self.is_joined, columns)):
            return InputError(
                f"{' and '.join(files)}: once joined, they have {len(columns)} columns "
                f"{quote(name)}, and the spec uses that name. Give one another name within its "
                f"`join`, as in `rename: {{{as_spec_text(name)}: other}}`."
            )
        numbers = np.asarray(self.column_numbers, int)
        if not len(numbers):
            numbers = np.arange(1, len(self.headers) + 1)
        repeats = numbers[columns]
        message = (
            f"{self.name}: columns {list_some(repeats.tolist())} are all named {quote(name)}. "
            "Rename all but one."
        )
        if "range" not in self.format_keys:
            return InputError(message)
        blocks = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        ranges = [
            f'`range: "{CellRange.of_columns(block[0], block[-1])}"`'
            for block in blocks
            if np.isin(block, repeats).sum() == 1
        ]
        choices = " or ".join(ranges[:_MOST_OFFERED_RANGES]) or "`range:`"
        return InputError(f"{message} If tables lie side by side, pick one with {choices}.")

    def _file_of(self, row: int) -> str:
        end = 0
        for file_name, row_count in self.rows_per_file:
            end += row_count
            if row < end:
                return file_name
        return self.name


def table_from_lines(name: str, headers: list[str], rows: Sequence[tuple[int, list[str]]]) -> Table:
    """Return an inline table, from each row's line number and cells."""
    cells = text_grid([row_cells for _, row_cells in rows], len(headers), name)
    line_numbers = [line_number for line_number, _ in rows]
    return Table(name, headers, cells, line_numbers, "line", inline=True)


def table_from_records(name: str, records: list[dict[str, str]], row_word: str, how: str) -> Table:
    """Return a table with a row for each record, and a column for each key that any record has.

    `row_word` is what messages call a record, and `how` says how the file was read.
    """
    headers = list(dict.fromkeys(header for record in records for header in record))
    size = CELL_BYTES * len(records) * len(headers)
    require_memory(size, f"{name}: its table", "Keep fewer attributes.")
    rows = [[record.get(header, "") for header in headers] for record in records]
    cells = text_grid(rows, len(headers), name)
    return Table(name, headers, cells, range(1, len(records) + 1), row_word, how_read=how)


def text_grid(rows: Sequence[Sequence[str]], width: int, name: str) -> Texts:
    """Return rows as a [row, column] array, padded to `width` and stripped of spaces.

    `name` is that of their file, for the error that a broken character raises.
    """
    padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows]
    try:
        return np.strings.strip(np.array(padded, TEXT).reshape(len(rows), width))
    except UnicodeError:
        raise InputError(f"{name}: it holds a broken character. Save it as UTF-8.") from None


def require_grid_memory(name: str, height: int, width: int) -> None:
    """Refuse to build the named table if this many rows and columns would not fit in memory."""
    what = f"{name}: {height:,} rows × {width:,} columns"
    require_memory(CELL_BYTES * height * width, what, "Keep only the columns that matter.")
