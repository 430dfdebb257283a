"""Read a section of the spec, inline or from a file, as places or as connections."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids
from urpm.inputs.formats.reader import FileContents
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections, read_connections, read_links
from urpm.inputs.rows.existing import read_existing_flags
from urpm.inputs.rows.history import HistoryTable, read_history_table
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
from urpm.inputs.spec.keys import column_keys, table_keys
from urpm.inputs.spec.router_reply import read_reply
from urpm.inputs.spec.sources.files import read_file
from urpm.inputs.spec.sources.inline import inline_table
from urpm.model.errors import InputError, count


class SpecSection:
    def __init__(
        self, name: str, item: Item, folder: Path, log: ReadLog, pairs: Item | None = None
    ) -> None:
        """`pairs` is the spec's `edges` or `distances`, which may name the same table."""
        if isinstance(item.value, dict) and "file" in item.value:
            given = item.keys(table_keys(name), f"the table of `{name}`")
            keys, contents = read_file(name, given, folder, log)
        else:
            given, keys, contents = {}, {}, FileContents(inline_table(name, item))
        self._name, self._given, self._contents = name, given, contents
        self._is_matrix = keys.get("layout") == "matrix"
        self.reader = ColumnReader(contents.table, keys, item.where, log, _same_table(item, pairs))
        self.readers = {name: self.reader}
        """Of each of its tables, by role. A graph's file has `nodes` too."""
        if contents.nodes is not None:
            file = {"file": keys["file"]}
            self.readers["nodes"] = replace(
                self.reader, table=contents.nodes, keys=file, gives_pairs=False
            )

    def places(self) -> PlaceList:
        snap = self._given["snap"].flag("snap") if "snap" in self._given else None
        limit = float(self.reader.keys["snap_limit"]) if "snap_limit" in self._given else None
        return replace(_places_with_columns(self.reader, self._name), snap=snap, snap_limit=limit)

    def marked(self) -> Ids:
        """All the rows, or those that are marked in a column of the section's name."""
        ids = self.reader.ids("id")
        if not self.reader.has_key_or_column(self._name):
            return ids
        ids.require_distinct()
        return ids.subset(np.flatnonzero(read_existing_flags(self.reader, self._name)))

    def open_sites(self, sites: PlaceList | None) -> tuple[Ids, PlaceList | None]:
        """`existing`, and each of them once with whatever its table says of where it is."""
        reader, ids, existing = self.reader, self.reader.ids("id"), self.marked()
        rows = first_rows(ids)
        rows = rows[np.isin(ids.names, existing.names)]
        if not len(rows) or not (reader.file or len(reader.table.headers) > 1):
            return existing, None
        try:
            places = _one_place_to_a_row(reader_of_rows(reader, rows), "existing")
            require_repeats_agree(reader, ids)
        except InputError:
            if sites and not IdIndex(sites, "", reader.log).has_all(existing):
                raise
            return existing, None  # the ids are all that is needed
        return existing, places

    def diary(self) -> HistoryTable:
        given = self._given.get("day_first")
        ends, key = (("id",), "weight") if self._name == "weights" else (("from", "to"), "length")
        return read_history_table(
            self.reader, ends, key, given.flag("day_first") if given else None
        )

    def edges(self) -> Connections:
        reader, contents, nodes = self.reader, self._contents, self.readers.get("nodes")
        links = read_streets(reader, contents.lines) if contents.lines else read_links(reader)
        # The nodes are the sites, unless others are given.
        node_places = _places_with_columns(nodes, "sites") if nodes else None
        off_ground = contents.unsnappable
        if off_ground is None:
            off_ground = unsnappable_rows(contents.table, reader.log)
        return replace(
            links,
            nodes=node_places,
            file_directions=contents.directions,
            zones=contents.zones,
            bends=contents.table.shapes,
            unsnappable=off_ground,
        )

    def distances(
        self,
        clients: PlaceList | None,
        sites: PlaceList | None,
        *,
        from_site: bool = False,
        existing: PlaceList | None = None,
    ) -> Connections:
        """As the table has them: with `from_site`, `tail` holds sites and `head` clients.

        A matrix may have columns for `existing` sites that are not among `sites`.
        """
        reader = self.reader
        if isinstance(reader.table, ReplyTable):
            return read_reply(reader, reader.table, clients, sites, from_site)
        if self._is_matrix:
            given = self._given.get("transpose")
            transpose = given.flag("transpose") if given else None
            if sites and existing:
                is_new = IdIndex(sites, "", reader.log).find(existing.ids) < 0
                new = existing.ids.subset(np.flatnonzero(is_new)).names
                sites = (
                    PlaceList.from_ids(sites.ids.names + new, reader.where, sites.file)
                    if new
                    else sites
                )
            lists = (
                KnownIds(len(own), IdIndex(own, "", reader.log).find) if own else None
                for own in ((sites, clients) if from_site else (clients, sites))
            )
            return read_matrix(reader, transpose, ListedPlaces(*lists))
        if (
            not reader.has_key_or_column("from")
            and not reader.has_key_or_column("to")
            and not reader.table.default_keys
        ):
            raise self._given["file"].error(
                f"{reader.file} has no columns `from` and `to`. Name its columns with `from:`, "
                "`to:` and `length:`, or add `layout: matrix` if it has a column for each site."
            )
        return read_connections(reader, allow_blank=bool(reader.file))

    def record(self) -> None:
        """Log how its file was read, if it has one."""
        table, log = self.reader.table, self.reader.log
        if not table.inline:
            log.used_columns.setdefault(table.name, set()).update(table.used_columns)
            used = ", ".join(f"{key} = {text}" for key, text in table.key_columns.items() if text)
            rows = count(len(table), table.row_word) + (" of a matrix" if self._is_matrix else "")
            log.facts.append(f"{self._name}: {table.name}: {rows}; {table.how_read}; {used}")


def _same_table(item: Item, other: Item | None) -> bool:
    if other is None or not isinstance(item.value, dict) or not isinstance(other.value, dict):
        return False
    own, theirs = (
        {key: given[key].value for key in ("file", "sheet", "layer") if key in given}
        for given in (item.value, other.value)
    )
    return "file" in own and own == theirs


def _places_with_columns(reader: ColumnReader, section: str) -> PlaceList:
    """In a table of pairs, the rows of one id are one place."""
    ids = reader.ids("id")
    if reader.file and len(ids.names) < len(ids.codes) and is_table_of_pairs(reader, ids):
        places = _one_place_to_a_row(reader_of_rows(reader, first_rows(ids)), section)
        require_repeats_agree(reader, ids)
        note_repeats(reader, ids)
        return places
    return _one_place_to_a_row(reader, section)


def _one_place_to_a_row(reader: ColumnReader, section: str) -> PlaceList:
    places, columns = read_places(reader), {}
    for name, key in column_keys(section).items():
        if key.read and (reader.spec_has_key(name) or (key.implicit and reader.has_column(name))):
            columns[name] = key.read(reader, name)
    return replace(places, columns=columns)
