"""Read a section of the spec, inline or from a file, as places or as connections."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from urpm.inputs.formats.reader import FileContents
from urpm.inputs.log import ReadLog
from urpm.inputs.spec.files import read_file
from urpm.inputs.spec.inline import inline_table
from urpm.inputs.spec.keys import column_keys, table_keys
from urpm.inputs.spec.yaml_tree import Item
from urpm.inputs.tables.columns import ColumnReader
from urpm.inputs.tables.connections import Connections, read_connections
from urpm.inputs.tables.ids import Ids
from urpm.inputs.tables.matrix import read_matrix
from urpm.inputs.tables.places import PlaceList, read_places
from urpm.model.errors import count, some


class SpecSection:
    def __init__(self, name: str, item: Item, folder: Path, log: ReadLog) -> None:
        if isinstance(item.value, dict) and "file" in item.value:
            given = item.keys(table_keys(name), f"the table of `{name}`")
            keys, contents = read_file(name, given, folder, log)
        else:
            given, keys, contents = {}, {}, FileContents(inline_table(name, item))
        self._name, self._given, self._contents = name, given, contents
        self._is_matrix = keys.get("layout") == "matrix"
        self._reader = ColumnReader(contents.table, keys, item.where, log)

    def places(self) -> PlaceList:
        places = _places_with_columns(self._reader, self._name)
        if self._name == "vertices" and "weight" not in places.columns:
            _note_no_weights(self._reader)
        return places

    def existing(self) -> Ids:
        """All the rows, or those that an `existing` column marks."""
        ids = self._reader.ids("id")
        if not self._reader.gives("existing"):
            return ids
        ids.require_distinct()
        return ids.only(np.flatnonzero(self._reader.flags("existing")))

    def edges(self) -> Connections:
        links = read_connections(self._reader)
        if self._contents.nodes is None:
            return links
        reader = replace(self._reader, table=self._contents.nodes, keys={})
        nodes = _places_with_columns(reader, "sites")  # they are the sites, unless others are given
        return replace(links, nodes=nodes, directed=self._contents.directed)

    def distances(self) -> Connections:
        reader = self._reader
        if self._is_matrix:
            transpose = self._given.get("transpose")
            return read_matrix(reader, transpose.flag("transpose") if transpose else None)
        if not reader.gives("from") and not reader.gives("to"):
            raise self._given["file"].error(
                f"{reader.file} has no columns `from` and `to`. Name its columns with `from:`, "
                "`to:` and `length:`, or add `layout: matrix` if it has a column for each site."
            )
        return read_connections(reader, allow_blank=bool(reader.file))

    def record(self) -> None:
        """Log how its file was read, if it has one."""
        table, log = self._reader.table, self._reader.log
        if not table.inline:
            log.used_columns.setdefault(table.name, set()).update(table.used_columns)
            used = ", ".join(f"{key} = {text}" for key, text in table.key_columns.items() if text)
            rows = count(len(table), table.row_word) + (" of a matrix" if self._is_matrix else "")
            log.facts.append(f"{self._name}: {table.name}: {rows}; {table.how}; {used}")


def _places_with_columns(reader: ColumnReader, section: str) -> PlaceList:
    places, columns = read_places(reader), {}
    for name, key in column_keys(section).items():
        by_name = key.implicit or reader.table.inline
        if key.read and (name in reader.keys or (by_name and reader.has(name))):
            columns[name] = key.read(reader, name)
    return replace(places, columns=columns)


def _note_no_weights(reader: ColumnReader) -> None:
    table = reader.table
    used = {table.find(name) for name in table.key_columns.values()}
    if others := [name for k, name in enumerate(table.headers) if name and k not in used]:
        reader.log.note(
            f"{reader.file} has no column `weight`, so every client has weight 1. To use one of "
            f"{some(others)}, name it with `weight:`; `weight: 1` silences this note."
        )
