"""One table, graph or set of streets that the user gave: a file, a sheet, a layer or many files."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Literal

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.settings import Setting, on_role
from urpm.drafting.vocabulary import ID
from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.points import PointColumn, holds_points, read_points
from urpm.inputs.cells.tables.table import TEXT, Table
from urpm.inputs.formats.reader import FileContents
from urpm.inputs.log import ReadLog
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, list_some, quote

SourceKind = Literal["table", "graph", "lines", "extract", "reply"]
"""A plain table, a graph's file, a layer of lines, an OpenStreetMap extract or a router's reply."""
ID_COLUMN_LIMIT = 40  # ids are sought among this many columns, since a matrix may have thousands


@dataclass(eq=False)
class DataSource:
    """Data that has been read, but whose role in the spec is still to be guessed."""

    path: Path
    kind: SourceKind
    contents: FileContents | None = None  # None for an extract, which is not read
    keys: dict[str, str] = field(default_factory=dict)  # the spec's keys that it was read with
    unnamed_axes: tuple[Column, Column] | None = None  # x and y, if only their cells suggest it
    totals: dict[str, list[str]] = field(default_factory=dict)
    """The cells, by header, that mark the totals and notes which were taken out of `contents`."""
    are_totals_sure: bool = True

    @property
    def table(self) -> Table:
        assert self.contents is not None
        return self.contents.table

    @property
    def folded_headers(self) -> list[str]:
        """Return the headers without case or spaces, as they are compared."""
        return list(map(fold_header, self.table.headers))

    @property
    def title(self) -> str:
        """Return the name that may say what it holds: the sheet's, the layer's or the file's."""
        sheet = self.keys.get("sheet", "").strip("*")
        return sheet or self.keys.get("layer") or self.path.name.split(".")[0]

    @property
    def label(self) -> str:
        """Return what messages call it, such as `data.xlsx (sheet 'Sites')`."""
        parts = [f" ({key} {quote(value)})" for key, value in self.keys.items()]
        return self.path.name + "".join(parts)

    @cached_property
    def all_columns(self) -> list[Column]:
        table = self.table
        return [Column(header, table.cells_of(k).text) for k, header in enumerate(table.headers)]

    @cached_property
    def columns(self) -> list[Column]:
        """Return the columns other than those that hold a layer's geometry."""
        return [column for column in self.all_columns if column.header not in self.table.geometry]

    @cached_property
    def id_columns(self) -> list[Column]:
        """Return the columns that could name its rows."""
        return [column for column in self.columns[:ID_COLUMN_LIMIT] if column.may_be_ids]

    @cached_property
    def repeating_columns(self) -> list[Column]:
        """Return the columns that could name places with several rows each, as in orders.

        Ids that repeat only where a whole row was copied are a slip, which loading reports.
        """
        columns = self.columns[:ID_COLUMN_LIMIT]
        return [
            column
            for column in columns
            if column.is_full and not column.is_distinct and not column.is_measure
            if not column.is_numeric or ID.fits(column.header) or column is columns[0]
            if not (column.may_be_ids and all(cells.is_determined_by(column) for cells in columns))
        ]

    @cached_property
    def row_numbers(self) -> Column | None:
        """Return the rows' numbers as `id: row` reads them, or None if a column has that name."""
        numbers = np.arange(1, len(self.table) + 1).astype(TEXT)
        return None if self.column("row") else Column("row", numbers)

    @cached_property
    def point_column(self) -> tuple[Column, PointColumn] | None:
        """Return the first column that has both coordinates in each cell, and its points."""
        reader = ColumnReader(self.table, {}, self.label, ReadLog())
        for position, column in enumerate(self.all_columns[:ID_COLUMN_LIMIT]):
            cells = self.table.cells_of(position)
            if column.header and holds_points(cells) and not column.is_quantity:
                try:
                    return column, read_points(cells, column.header, reader)
                except InputError:  # loading the spec reports it, if the points are needed
                    return column, PointColumn(np.full((len(cells), 2), np.nan), None)
        return None

    @cached_property
    def nodes(self) -> "DataSource | None":
        """Return the table of nodes that a graph's file has beside its links, if any."""
        if self.contents is None or self.contents.nodes is None:
            return None
        return DataSource(self.path, "table", FileContents(self.contents.nodes), self.keys)

    def column(self, header: str) -> Column | None:
        """Return the first column with this header, in any case and spacing, or None."""
        headers = self.folded_headers
        wanted = fold_header(header)
        return self.all_columns[headers.index(wanted)] if wanted in headers else None

    def _without_setting(self, summaries: tuple[str, ...]) -> Setting:
        conditions = [[Setting(header, tuple(cells))] for header, cells in self.totals.items()]
        entries: tuple[str | list[Setting], ...] = (*summaries, *conditions)
        labels = list_some(list(map(quote, dict.fromkeys(chain(summaries, *self.totals.values())))))
        if summaries or not self.are_totals_sure:
            question = f"Should {labels} be left out of {self.label}? If not, delete this."
            return Setting("without", entries, question=on_role(question))
        return Setting("without", entries, f"{labels} sums up other rows of {self.label}.")

    def file_settings(self, spec_folder: Path, summaries: tuple[str, ...] = ()) -> list[Setting]:
        """Return the keys that read it from this folder, less totals and a matrix's `summaries`."""
        path = self.path.parent.resolve() / self.path.name
        try:
            name = Path(os.path.relpath(path, spec_folder.resolve())).as_posix()
        except ValueError:  # it is on another drive
            name = path.as_posix()
        settings = [Setting(key, value) for key, value in {"file": name, **self.keys}.items()]
        return settings + ([self._without_setting(summaries)] if self.totals or summaries else [])


def stack_sources(parts: list[DataSource], path: Path) -> DataSource:
    """Return one source at `path` with all the rows of these tables, which share their headers."""
    cells = np.concatenate([part.table.cells[:] for part in parts])
    table = replace(parts[0].table, cells=cells, row_numbers=range(1, len(cells) + 1))
    return DataSource(path, "table", FileContents(table))


def id_columns_of_tables(sources: list[DataSource]) -> list[Column]:
    """Return every column that could name the rows of a plain table among these sources."""
    tables = (source for source in sources if source.kind == "table")
    return [column for table in tables for column in table.id_columns]
