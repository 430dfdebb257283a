"""The columns of a table of places, kept so that rules and groups can ask for any of them later.

Nothing is copied or parsed until a column is asked for. The table's cells are kept as they were
read, with the row of each place, which follows the places as they are sorted and picked. Only plain
data is kept, so a `Network` can still be pickled.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.tables.table import MOST_LISTED_HEADERS, Cells, Table, first_true
from urpm.inputs.cells.tables.typed_columns import (
    TEXT,
    CodedColumn,
    NumberColumn,
    TypedColumn,
    TypedGrid,
)
from urpm.inputs.log import ReadLog, warn_of_notes
from urpm.inputs.rows.repeats import first_rows
from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError, list_some, quote, suggest_nearest

_NO_ROW = -1
_NO_KEY = "column"  # stands in for a key of the spec, where a column is read by none
_SAMPLE_ROWS = 1000  # a column that differs among the rows of one id nearly always does so early


@dataclass(frozen=True, eq=False)
class _KeptTable:
    """One table that lists some or all of the places."""

    reader: ColumnReader
    rows: Ints
    """Each place's row in the table, or `_NO_ROW`."""
    refusals: dict[int, str]
    """Why a column cannot be used, by the column's position."""
    notes: dict[int, list[str]]
    """What the user should know once a column is used, by the column's position."""

    def cells(self, column: int, log: ReadLog | None) -> Cells:
        """Return a whole column in the table's own order, and pass on any notes on it."""
        if column in self.refusals:
            raise InputError(self.refusals[column])
        _pass_on(self.notes.get(column, ()), log)
        return self.reader.table.cells_of(column)


@dataclass(frozen=True, eq=False)
class KeptColumns:
    """All the columns of a list of places, in the list's order.

    A list may draw on several tables, as where existing sites join the candidates. A place's cell
    is then in the first table that has both the place and the column, and is blank if none has.

    Notes on a column go to the `log` of the method that reads it, or without one become warnings.
    """

    tables: tuple[_KeptTable, ...] = ()

    @classmethod
    def from_reader(cls, reader: ColumnReader) -> "KeptColumns":
        """Return the columns of a table that has a row for each place."""
        refusals, notes = _check_unused_columns(reader)
        table = replace(reader.table, on_use=None, shapes=None, system=None)
        plain_reader = replace(reader, table=table, log=ReadLog(), parameters=None)
        return cls((_KeptTable(plain_reader, np.arange(len(table)), refusals, notes),))

    @property
    def headers(self) -> tuple[str, ...]:
        """The names of the columns that can be asked for."""
        usable = (
            header
            for kept in self.tables
            for column, header in enumerate(kept.reader.table.headers)
            if header and column not in kept.refusals
        )
        return tuple(dict.fromkeys(usable))

    def has(self, name: str) -> bool:
        """Tell whether some table has a column of this name, even if it cannot be used."""
        tables = [kept.reader.table for kept in self.tables]
        return bool(name) and any(table.find_column(name) is not None for table in tables)

    def is_read_by(self, key: str, name: str) -> bool:
        """Tell whether the spec's `key`, such as `node`, reads the column `name` of some table."""
        for table in (kept.reader.table for kept in self.tables):
            column = table.find_column(name)
            if column is not None and key in table.key_columns:
                return column == table.find_column(table.key_columns[key])
        return False

    def where(self, name: str, place: int) -> str | None:
        """Return where a place's cell in the column `name` is, or None if no table has that."""
        for kept, cells, places in self._sources_of(name, ReadLog()):
            if place in places:
                return cells.where(kept.rows[place])
        return None

    def texts(self, name: str) -> tuple[str, ...]:
        """Return each place's cell in the column `name`, as text."""
        return tuple(self.located_cells(name).text.tolist())

    def located_cells(self, name: str, log: ReadLog | None = None) -> Cells:
        """Return each place's cell in the column `name`. Any that is not blank knows its place."""
        sources = list(self._sources_of(name, log))
        texts = np.full(len(self.tables[0].rows), "", TEXT)
        for kept, cells, places in sources:
            texts[places] = cells.text_at(kept.rows[places])

        def where(place: int) -> str:
            kept, cells, _ = next(source for source in sources if place in source[-1])
            return cells.where(kept.rows[place])

        return Cells(texts, where)

    def cells(self, name: str) -> tuple[Cells, ColumnReader]:
        """Return each place's cell in a column that one table gives, and that table's reader."""
        kept, cells, _ = next(self._sources_of(name))
        rows = kept.rows
        return Cells(cells.text_at(rows), lambda place: cells.where(rows[place])), kept.reader

    def numbers(self, name: str, log: ReadLog | None = None) -> Floats:
        """Return each place's number in the column `name`, or NaN where its cell is blank."""
        sources = list(self._sources_of(name, log))
        numbers = np.full(len(self.tables[0].rows), np.nan)
        for kept, cells, places in sources:
            numbers[places] = _parse_rows(kept.reader, cells, kept.rows[places], log)
        return numbers

    def take(self, places: Ints) -> "KeptColumns":
        """Return the columns of the places at these positions. Position -1 gives blanks."""
        is_blank_place = places < 0
        tables = [
            replace(kept, rows=np.where(is_blank_place, _NO_ROW, kept.rows[places]))
            for kept in self.tables
        ]
        return KeptColumns(tuple(tables))

    def or_else(self, fallback: "KeptColumns") -> "KeptColumns":
        """Return these columns, with whatever they lack taken from others of the same places."""
        return KeptColumns(self.tables + fallback.tables)

    def includes(self, columns: "KeptColumns") -> bool:
        """Tell whether these draw on every table that the other `columns` draw on."""
        readers = {id(kept.reader) for kept in self.tables}
        return all(id(kept.reader) in readers for kept in columns.tables)

    def without_varying(self, full_table: Table, ids: Ids) -> "KeptColumns":
        """Return these columns, refusing each that differs among the rows of one id.

        The places must have been read from the first rows of `full_table`, whose ids are `ids`.
        """
        (kept,) = self.tables
        first_row_of_id = first_rows(ids)[ids.codes]
        repeats = np.flatnonzero(first_row_of_id != np.arange(len(first_row_of_id)))
        refusals = dict(kept.refusals)
        for column, header in enumerate(full_table.headers):
            if header in full_table.used_columns:  # these were checked when they were read
                continue
            cells = full_table.cells_of(column)
            for rows in (repeats[:_SAMPLE_ROWS], repeats):
                if not _are_alike(cells, rows, first_row_of_id[rows]):
                    refusals[column] = (
                        f"{full_table.name}: the column {quote(header)} differs among the rows of "
                        "one place. Give the same on all of a place's rows."
                    )
                    break
        return KeptColumns((replace(kept, refusals=refusals),))

    def without_matrix(self, matrix: Table) -> "KeptColumns":
        """Return these columns without those that were read as the body of this `matrix`."""
        tables = [
            _drop_matrix(kept, matrix) if kept.reader.table.name == matrix.name else kept
            for kept in self.tables
        ]
        return KeptColumns(tuple(tables))

    def _sources_of(
        self, name: str, log: ReadLog | None = None
    ) -> Iterator[tuple[_KeptTable, Cells, Ints]]:
        """Yield each table that has this column, its cells there, and the places that it serves."""
        columns = [kept.reader.table.find_column(name) if name else None for kept in self.tables]
        if all(column is None for column in columns):
            raise self._unknown_column(name)
        is_served = np.zeros(len(self.tables[0].rows), bool)
        for kept, column in zip(self.tables, columns, strict=True):
            places = np.flatnonzero(~is_served & (kept.rows != _NO_ROW))
            if column is not None and len(places):
                is_served[places] = True
                yield kept, kept.cells(column, log), places

    def _unknown_column(self, name: str) -> InputError:
        files = " and ".join(dict.fromkeys(kept.reader.table.name for kept in self.tables))
        listed = f"The columns are {list_some(self.headers, MOST_LISTED_HEADERS)}."
        advice = f"{suggest_nearest(name, self.headers)} {listed}".strip()
        return InputError(f"{files}: there is no column {quote(name)}. {advice}")


def _check_unused_columns(reader: ColumnReader) -> tuple[dict[int, str], dict[int, list[str]]]:
    """Return the error and the notes that the file's format would give for each unused column.

    A workbook, for example, refuses a column of formulas that were never calculated. The format is
    asked now, since its check holds on to the whole file and cannot be pickled.
    """
    table = reader.table
    refusals: dict[int, str] = {}
    notes: dict[int, list[str]] = {}
    if table.on_use is None:
        return refusals, notes
    for column, header in enumerate(table.headers):
        if header in table.used_columns:
            continue
        with reader.log.diverting_notes() as column_notes:
            try:
                table.on_use(_NO_KEY, [column])
            except InputError as error:
                refusals[column] = str(error)
        notes[column] = column_notes
    return refusals, notes


def _pass_on(notes: Iterable[str], log: ReadLog | None) -> None:
    if log is None:
        warn_of_notes(notes)
        return
    for note in notes:
        log.note(note)


def _parse_rows(reader: ColumnReader, cells: Cells, rows: Ints, log: ReadLog | None) -> Floats:
    """Return the numbers in some rows of a column. All its rows decide the decimal mark."""
    parsing_log = ReadLog()
    numbers = replace(reader, log=parsing_log).numbers(cells)
    _pass_on(parsing_log.notes, log)
    is_faulty = ~np.isfinite(numbers) & ~is_blank(cells, numbers)
    faulty = first_true(is_faulty[rows])
    if faulty is not None:
        raise InputError(
            f"{cells.show(int(rows[faulty]))} is not a number. Write one like 1234.5, with no "
            "currency or unit."
        )
    return numbers[rows]


def _are_alike(cells: Cells, rows: Ints, other_rows: Ints) -> bool:
    if isinstance(cells.stored, NumberColumn):  # making text of numbers is slow
        numbers = cells.stored.numbers
        return np.array_equal(numbers[rows], numbers[other_rows], equal_nan=True)
    return bool((cells.text_at(rows) == cells.text_at(other_rows)).all())


def _drop_matrix(kept: _KeptTable, matrix: Table) -> _KeptTable:
    """Return the table with the matrix's columns blank and refused, so that they can be freed."""
    table = kept.reader.table
    dropped_headers = matrix.used_columns - table.used_columns
    blank = CodedColumn.filled("", len(table))
    columns: list[TypedColumn] = []
    refusals = dict(kept.refusals)
    for column, header in enumerate(table.headers):
        stored = table.cells_of(column).stored
        if header in dropped_headers:
            columns.append(blank)
            refusals[column] = f"{table.name}: the column {quote(header)} is part of a matrix."
        elif isinstance(stored, np.ndarray):  # a view, which would keep the whole grid alive
            columns.append(CodedColumn(stored.copy(), np.arange(len(table))))
        else:
            columns.append(stored)
    reader = replace(kept.reader, table=replace(table, cells=TypedGrid(columns)))
    return replace(kept, reader=reader, refusals=refusals)
