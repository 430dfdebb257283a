"""Read one section of the spec as places, ids, links, distances or a history.

A section is a key that holds rows, such as `vertices` or `edges`. Whether those are typed into the
spec or come from a file or a data frame, they are first brought to the form of one `Table`.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections, read_connections, read_links
from urpm.inputs.rows.existing import read_existing_flags
from urpm.inputs.rows.history import HistoryTable, read_history_table
from urpm.inputs.rows.kept_columns import KeptColumns
from urpm.inputs.rows.matrix import read_matrix
from urpm.inputs.rows.matrix_columns import KnownIds, ListedPlaces
from urpm.inputs.rows.places import PlaceList, read_places
from urpm.inputs.rows.repeats import (
    first_rows,
    is_table_of_pairs,
    note_repeats,
    reader_of_rows,
    require_repeats_agree,
)
from urpm.inputs.rows.router_reply import ReplyTable
from urpm.inputs.rows.streets import read_streets
from urpm.inputs.rows.unsnappable import unsnappable_rows
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.router_reply import read_reply
from urpm.inputs.spec.sources.choice import are_same_table, read_section_table
from urpm.inputs.spec.table_keys import column_keys
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count


class ExistingSites(NamedTuple):
    """The sites that the section `existing` lists."""

    ids: Ids
    places: PlaceList | None
    """Each of them once, with its coordinates and columns. None if only the ids are known."""


class SpecSection:
    """One section with its table, and a method for each kind of rows that a section can hold."""

    def __init__(
        self, name: str, item: Item, folder: Path, log: ReadLog, connections: Item | None = None
    ) -> None:
        """Read the table of the section `name`, whose value in the spec is `item`.

        `connections` is the spec's `edges` or `distances`, which may name the same table.
        """
        self._name = name
        self._contents, keys, self._key_items = read_section_table(name, item, folder, log)
        self.is_matrix = keys.get("layout") == "matrix"
        gives_pairs = connections is not None and are_same_table(item, connections)
        self.reader = ColumnReader(self._contents.table, keys, item.where, log, gives_pairs)
        self.readers = {name: self.reader}
        """The reader of each of its tables. A graph's file has a second table, `nodes`."""
        if self._contents.nodes is not None:
            self.readers["nodes"] = replace(
                self.reader,
                table=self._contents.nodes,
                keys={"file": keys["file"]},
                gives_pairs=False,
            )

    def read_places(self) -> PlaceList:
        """Return the rows as places, with the columns that the section's keys name."""
        snap = self._flag("snap")
        keys = self.reader.keys
        snap_limit = float(keys["snap_limit"]) if "snap_limit" in keys else None
        places = _read_distinct_places(self.reader, self._name)
        return replace(places, snap=snap, snap_limit=snap_limit)

    def read_marked_ids(self) -> Ids:
        """Return the ids of all the rows, or of those that a column of the section's name marks."""
        ids = self.reader.ids("id")
        if not self.reader.has_key_or_column(self._name):
            return ids
        ids.require_distinct()
        return ids.subset(np.flatnonzero(read_existing_flags(self.reader, self._name)))

    def read_existing(self, sites: PlaceList | None) -> ExistingSites:
        """Return the existing sites, with whatever their table says of where they are.

        A fault in the other columns is ignored if all the ids are among the candidate `sites`,
        since the ids are then all that is needed.
        """
        reader = self.reader
        all_ids = reader.ids("id")
        marked_ids = self.read_marked_ids()
        rows = first_rows(all_ids)[np.isin(all_ids.names, marked_ids.names)]
        is_list_of_bare_ids = not reader.file and len(reader.table.headers) <= 1
        if not len(rows) or is_list_of_bare_ids:
            return ExistingSites(marked_ids, None)
        try:
            places = _read_first_rows(reader, all_ids, rows, "existing")
        except InputError:
            if sites and not IdIndex(sites, "", reader.log).has_all(marked_ids):
                raise
            return ExistingSites(marked_ids, None)
        return ExistingSites(marked_ids, places)

    def read_history(self) -> HistoryTable:
        """Return the rows as the recorded days of the clients' weights, or of lengths."""
        day_first = self._flag("day_first")
        if self._name == "weights":
            return read_history_table(self.reader, ("id",), "weight", day_first)
        return read_history_table(self.reader, ("from", "to"), "length", day_first)

    def read_edges(self) -> Connections:
        """Return the rows as a graph's links, with all that the file's format says of the graph."""
        reader = self.reader
        contents = self._contents
        links = read_streets(reader, contents.lines) if contents.lines else read_links(reader)
        nodes = None
        if "nodes" in self.readers:
            # The nodes are the sites, unless others are given.
            nodes = _read_distinct_places(self.readers["nodes"], "sites")
        unsnappable = contents.unsnappable
        if unsnappable is None:
            unsnappable = unsnappable_rows(contents.table, reader.log)
        return replace(
            links,
            nodes=nodes,
            file_directions=contents.directions,
            zones=contents.zones,
            bends=contents.table.shapes,
            unsnappable=unsnappable,
        )

    def read_distances(
        self,
        clients: PlaceList | None,
        sites: PlaceList | None,
        *,
        from_site: bool = False,
        existing: PlaceList | None = None,
    ) -> Connections:
        """Return the rows as distances, from a long table, a matrix or a router's reply.

        They run as the table has them, so with `from_site`, `tail` holds the sites and `head` the
        clients. A matrix may have columns for `existing` sites that are not among `sites`.
        """
        reader = self.reader
        if isinstance(reader.table, ReplyTable):
            return read_reply(reader, reader.table, clients, sites, from_site)
        if self.is_matrix:
            transpose = self._flag("transpose")
            if sites and existing:
                sites = self._with_ids_of_existing(sites, existing)
            origins, destinations = (sites, clients) if from_site else (clients, sites)
            listed = ListedPlaces(self._known_ids(origins), self._known_ids(destinations))
            return read_matrix(reader, transpose, listed)
        has_ends = reader.has_key_or_column("from") or reader.has_key_or_column("to")
        if not has_ends and not reader.table.default_keys:
            source = self._key_items.get("file") or self._key_items["data"]
            raise source.error(
                f"{reader.file} has no columns `from` and `to`. Name its columns with `from:`, "
                "`to:` and `length:`, or add `layout: matrix` if it has a column for each site."
            )
        return read_connections(reader, allow_blank=bool(reader.file))

    def log_reading(self) -> None:
        """Log how its table was read and which columns were used, unless it was typed in."""
        table = self.reader.table
        log = self.reader.log
        if table.inline:
            return
        log.used_columns.setdefault(table.name, set()).update(table.used_columns)
        used = ", ".join(f"{key} = {text}" for key, text in table.key_columns.items() if text)
        size = count(len(table), table.row_word) + (" of a matrix" if self.is_matrix else "")
        log.facts.append(f"{self._name}: {table.name}: {size}; {table.how_read}; {used}")

    def _flag(self, key: str) -> bool | None:
        """Return the yes or no under one of the table's keys, or None if the key is absent."""
        return self._key_items[key].flag(key) if key in self._key_items else None

    def _with_ids_of_existing(self, sites: PlaceList, existing: PlaceList) -> PlaceList:
        is_new = IdIndex(sites, "", self.reader.log).find(existing.ids) == NOT_FOUND
        new_ids = existing.ids.subset(np.flatnonzero(is_new)).names
        if not new_ids:
            return sites
        return PlaceList.from_ids(sites.ids.names + new_ids, self.reader.where, sites.file)

    def _known_ids(self, places: PlaceList | None) -> KnownIds | None:
        if not places:
            return None
        return KnownIds(len(places), IdIndex(places, "", self.reader.log).find)


def _read_distinct_places(reader: ColumnReader, section: str) -> PlaceList:
    """Return a place for each row or, in a table of pairs, for all the rows of one id."""
    ids = reader.ids("id")
    has_repeats = len(ids.names) < len(ids.codes)
    if reader.file and has_repeats and is_table_of_pairs(reader, ids):
        places = _read_first_rows(reader, ids, first_rows(ids), section)
        note_repeats(reader, ids)
        return places
    return _read_place_per_row(reader, section)


def _read_first_rows(reader: ColumnReader, ids: Ids, rows: Ints, section: str) -> PlaceList:
    """Return the places in `rows`, each of which is the first of the rows with its id."""
    places = _read_place_per_row(reader_of_rows(reader, rows), section)
    require_repeats_agree(reader, ids)
    return replace(places, kept_columns=places.kept_columns.without_varying(reader.table, ids))


def _read_place_per_row(reader: ColumnReader, section: str) -> PlaceList:
    places = read_places(reader)
    columns = {}
    for name, key in column_keys(section).items():
        if key.read and (reader.spec_has_key(name) or (key.implicit and reader.has_column(name))):
            columns[name] = key.read(reader, name)
    return replace(places, columns=columns, kept_columns=KeptColumns.from_reader(reader))
