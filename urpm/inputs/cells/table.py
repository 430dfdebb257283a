"""Rows of text under named columns: the one form that every source of rows is brought to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.typed_columns import TEXT as TEXT
from urpm.inputs.cells.typed_columns import Texts as Texts
from urpm.inputs.cells.typed_columns import TypedColumn, TypedGrid
from urpm.inputs.text import fold_header, tidy_name
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import CoordinateSystem, transform
from urpm.model.errors import InputError, list_some, quote, suggest_nearest
from urpm.model.memory import require_memory

# The shapes of a table's rows, which only a map uses: places' outlines, or the bends of links.


class RowShapes(NamedTuple):
    xy: Floats  # with a row of NaN after each ring or line
    row: Ints  # of each of those points
    system: CoordinateSystem | None

    @classmethod
    def from_lines(
        cls, xy: Floats, sizes: Ints, row: Ints, system: CoordinateSystem | None
    ) -> "RowShapes":
        """From the points of all the lines, and each line's number of points and row."""
        return cls(np.insert(xy, np.cumsum(sizes), np.nan, 0), np.repeat(row, sizes + 1), system)

    def take(self, rows: Ints) -> "RowShapes":
        """The shapes of these rows, numbered as they come."""
        place = np.full(max(self.row.max(initial=0), rows.max(initial=0)) + 1, -1)
        place[rows] = np.arange(len(rows))
        kept = place[self.row] >= 0
        return RowShapes(self.xy[kept], place[self.row[kept]], self.system)

    def points_in(self, target: CoordinateSystem | None) -> Floats:
        """Where either system is unknown, the two are taken to be one."""
        return transform(self.xy, self.system, target) if self.system and target else self.xy


def stacked(parts: Sequence[RowShapes | None], heights: Sequence[int]) -> RowShapes | None:
    """Of tables that have these numbers of rows, and one system."""
    starts = np.cumsum([0, *heights[:-1]])
    given = [(own, start) for own, start in zip(parts, starts, strict=True) if own]
    if not given:
        return None
    row = np.concatenate([own.row + start for own, start in given])
    return RowShapes(np.concatenate([own.xy for own, _ in given]), row, given[0][0].system)


CELL_BYTES = 64  # about what a cell takes while a table is built, copies included
_BATCH = 4096  # cells made into Python strings at once: few calls, and little memory


def iter_texts(cells: Texts) -> Iterator[str]:
    """The cells one by one, several times faster than iterating over the array."""
    return chain.from_iterable(cells[k : k + _BATCH].tolist() for k in range(0, len(cells), _BATCH))


def first_true(flags: Flags | np.bool_) -> int | None:
    return int(flags.argmax()) if flags.any() else None


@dataclass(frozen=True)
class Cells:
    """One column, or the whole body of a matrix."""

    stored: Texts | TypedColumn
    where: Callable[[int], str]
    is_shown_rounded: bool = (
        False  # whether a workbook's format rounds all its numbers to whole ones
    )

    def __len__(self) -> int:
        return len(self.stored)

    @cached_property
    def text(self) -> Texts:
        return self.stored if isinstance(self.stored, np.ndarray) else self.stored.texts()

    def text_at(self, rows: Ints) -> Texts:
        """As `text[rows]`, without making text of the rest of a typed column."""
        return Cells(self.stored[rows], self.where).text

    def show(self, k: int) -> str:
        return f"{self.where(k)}: {quote(self.text_at(np.array([k]))[0])}"

    def take(self, rows: Ints) -> "Cells":
        if len(rows) == len(self):  # rows are in order, so these are all of them
            return self
        return Cells(self.stored[rows], lambda k: self.where(int(rows[k])), self.is_shown_rounded)


@dataclass(frozen=True)
class PageMarks:
    """What a file says of the rest of its table, if a server sent that in pages."""

    total: int | None = None  # rows in all the pages
    has_next: bool = False
    has_previous: bool = False


@dataclass(frozen=True)
class Table:
    name: str
    headers: list[str]
    cells: Texts | TypedGrid  # as [row, column], without spaces around them
    row_numbers: Sequence[int] | Ints  # what each row is called in its file
    row_word: str = "row"
    inline: bool = False
    """Whether it was typed into the spec, where numbers have one form and ids match exactly."""
    separator: str | None = None
    how_read: str = ""  # how it was read, in words
    column_numbers: Sequence[int] | Ints = ()
    """Each column's number in its file; empty if that is its place here."""
    key_columns: dict[str, str] = field(default_factory=dict)
    """The column or formula that each of the spec's keys has been read from."""
    used_columns: set[str] = field(default_factory=set)  # the headers of the columns that were read
    rounded_columns: frozenset[int] = frozenset()  # the columns that are so, as in `Cells`
    on_use: Callable[[str, Sequence[int]], None] | None = None
    """Is told which columns a key reads, so that a format warns only of those that matter."""
    system: CoordinateSystem | None = None  # the coordinate system that the file declares
    geometry: tuple[str, ...] = ()  # the headers of the columns that are in that system
    shapes: RowShapes | None = None
    default_keys: dict[str, str] = field(default_factory=dict)
    """The columns that the format itself gives for some keys."""
    format_keys: tuple[str, ...] = ()  # the reading keys that its format takes, for remedies
    rows_per_file: tuple[tuple[str, int], ...] = ()
    """Where its rows come from several files, the name of each and its number of rows."""
    page_marks: PageMarks = field(default_factory=PageMarks)

    def __len__(self) -> int:
        return len(self.cells)

    def find_column(self, name: str) -> int | None:
        """The column of that name; failing that, in any case and spacing."""
        for same in (tidy_name, fold_header):
            found = [k for k, header in enumerate(self.headers) if same(header) == same(name)]
            if len(found) > 1 and name:
                raise InputError(
                    f"{self.name}: columns {list_some([k + 1 for k in found])} are all named "
                    f"{quote(name)}. Rename all but one."
                )
            if found:
                return found[0]
        return None

    def column(self, name: str, key: str) -> Cells:
        """The named column, which the spec's `key` asked for."""
        k = self.find_column(name)
        if k is None:
            named = [header for header in self.headers if header]
            advice = (
                f"{suggest_nearest(name, named)} The columns are {list_some(named, 15)}".strip()
            )
            raise InputError(
                f"{self.name}: there is no column {quote(name)}. {advice}; "
                f"name the right one with `{key}:` in the spec."
            )
        self.mark_used(key, [k])
        return self.cells_of(k)

    def cells_of(self, k: int) -> Cells:
        cells = self.cells
        stored = cells.columns[k] if isinstance(cells, TypedGrid) else cells[:, k]
        return Cells(stored, lambda row: self.where(row, k), k in self.rounded_columns)

    def mark_used(self, key: str, columns: Sequence[int]) -> None:
        self.used_columns.update(self.headers[k] for k in columns)
        if self.on_use:
            self.on_use(key, columns)

    def where_row(self, row: int) -> str:
        ends = accumulate(size for _, size in self.rows_per_file)
        files = (name for (name, _), end in zip(self.rows_per_file, ends, strict=True) if row < end)
        return f"{next(files, self.name)}, {self.row_word} {self.row_numbers[row]}"

    def where(self, row: int, column: int) -> str:
        if self.inline:
            return self.where_row(row)
        number = self.column_numbers[column] if len(self.column_numbers) else column + 1
        header = self.headers[column]
        return f"{self.where_row(row)}, column {quote(header) if header else number}"


def table_from_lines(name: str, headers: list[str], rows: Sequence[tuple[int, list[str]]]) -> Table:
    """An inline table, from each row's line number and cells."""
    cells = text_grid([row for _, row in rows], len(headers), name)
    return Table(name, headers, cells, [line for line, _ in rows], "line", inline=True)


def table_from_records(name: str, records: list[dict[str, str]], row_word: str, how: str) -> Table:
    headers = list(dict.fromkeys(key for record in records for key in record))
    size = CELL_BYTES * len(records) * len(headers)
    require_memory(size, f"{name}: its table", "Keep fewer attributes.")
    rows = [[record.get(key, "") for key in headers] for record in records]
    cells = text_grid(rows, len(headers), name)
    return Table(name, headers, cells, range(1, len(records) + 1), row_word, how_read=how)


def text_grid(rows: Sequence[Sequence[str]], width: int, name: str) -> Texts:
    """Rows as an array, padded to `width` and stripped of spaces."""
    padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows]
    try:
        return np.strings.strip(np.array(padded, TEXT).reshape(len(rows), width))
    except UnicodeError:
        raise InputError(f"{name}: it holds a broken character. Save it as UTF-8.") from None
