"""One table, graph or set of streets: a file, one of its sheets or layers, or several files."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.settings import Setting
from urpm.inputs.cells.table import Table
from urpm.inputs.formats.reader import FileContents
from urpm.inputs.text import fold_header
from urpm.model.errors import quote

Kind = Literal["table", "graph", "lines", "extract", "reply"]
ID_COLUMNS = 40  # ids are sought among this many columns, since a matrix may have thousands


@dataclass(eq=False)
class DataSource:
    path: Path
    kind: Kind
    contents: FileContents | None = None  # an extract is not read
    keys: dict[str, str] = field(default_factory=dict)  # those that it was read with

    @property
    def table(self) -> Table:
        assert self.contents is not None
        return self.contents.table

    @property
    def headers(self) -> list[str]:
        """In the form in which they are compared."""
        return list(map(fold_header, self.table.headers))

    @property
    def title(self) -> str:
        """The part of its name that may say what it holds."""
        return self.keys.get("sheet") or self.keys.get("layer") or self.path.name.split(".")[0]

    @property
    def label(self) -> str:
        parts = [
            f" ({key} {quote(self.keys[key])})" for key in ("sheet", "layer") if key in self.keys
        ]
        return self.path.name + "".join(parts)

    @cached_property
    def all_columns(self) -> list[Column]:
        return [
            Column(own, self.table.cells_of(k).text) for k, own in enumerate(self.table.headers)
        ]

    @cached_property
    def columns(self) -> list[Column]:
        """Without those that hold a layer's geometry."""
        return [own for own in self.all_columns if own.header not in self.table.geometry]

    @cached_property
    def id_columns(self) -> list[Column]:
        """Those that could name its rows."""
        return [own for own in self.columns[:ID_COLUMNS] if own.may_be_ids]

    @cached_property
    def nodes(self) -> "DataSource | None":
        """Those that a graph's file lists."""
        if self.contents is None or self.contents.nodes is None:
            return None
        return DataSource(self.path, "table", FileContents(self.contents.nodes), self.keys)

    def column(self, header: str) -> Column | None:
        return next(
            (own for own in self.all_columns if fold_header(own.header) == fold_header(header)),
            None,
        )

    def settings(self, folder: Path) -> list[Setting]:
        """The keys that read it, from a spec in this folder."""
        path = self.path.parent.resolve() / self.path.name
        try:
            name = Path(os.path.relpath(path, folder.resolve())).as_posix()
        except ValueError:  # on another drive
            name = path.as_posix()
        return [Setting(key, value) for key, value in {"file": name, **self.keys}.items()]


def stacked(parts: list[DataSource], path: Path) -> DataSource:
    """The rows of tables that have the same headers."""
    cells = np.concatenate([own.table.cells[:] for own in parts])
    table = replace(parts[0].table, cells=cells, row_numbers=range(1, len(cells) + 1))
    return DataSource(path, "table", FileContents(table))
