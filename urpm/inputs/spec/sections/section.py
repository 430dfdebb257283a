"""Read one section of the spec as places, ids, links, distances or a history.

A section is a key that holds rows, such as `vertices` or `edges`. Whether those are typed into the
spec or come from a file or a data frame, they are first brought to the form of one `Table`.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.formulas.parameters import Parameters
from urpm.inputs.cells.ids import Ids
from urpm.inputs.cells.tables.table import Table
from urpm.inputs.formats.reader import FileContents
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex, pairs_of_kept_places
from urpm.inputs.join.plots import has_plots, plots_of
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections, read_connections, read_links
from urpm.inputs.rows.existing import read_existing_flags
from urpm.inputs.rows.filters import ONLY, RowFilter, passing_rows
from urpm.inputs.rows.history import HistoryTable, read_history_table
from urpm.inputs.rows.links.streets import read_streets
from urpm.inputs.rows.links.unsnappable import unsnappable_rows
from urpm.inputs.rows.matrices.matrix import read_matrix
from urpm.inputs.rows.matrices.matrix_columns import KnownIds, ListedPlaces
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.rows.repeats import first_rows
from urpm.inputs.rows.router_reply import ReplyTable
from urpm.inputs.spec.items import Item
from urpm.inputs.spec.sections import shaping
from urpm.inputs.spec.sections.router_reply import read_reply
from urpm.inputs.spec.sections.section_places import (
    read_distinct_places,
    read_first_rows,
    read_unfiltered_places,
)
from urpm.inputs.spec.sources.choice import are_same_table, read_section_table
from urpm.inputs.spec.table_keys import table_keys
from urpm.model.arrays import Ints
from urpm.model.errors import InputError
from urpm.model.plan_rules import MAX_LOAD, MIN_LOAD

_PAIR_KEYS = ("from", "to")


class ExistingSites(NamedTuple):
    """The sites that the section `existing` lists."""

    ids: Ids
    places: PlaceList | None
    """Each of them once, with its coordinates and columns. None if only the ids are known."""


class SpecSection:
    """One section with its table, and a method for each kind of rows that a section can hold."""

    def __init__(
        self,
        name: str,
        item: Item,
        folder: Path,
        log: ReadLog,
        parameters: Parameters | None = None,
        connections: Item | None = None,
        *,
        nodes_are_plots: bool = False,
    ) -> None:
        """Read the table of the section `name`, whose value in the spec is `item`.

        `connections` is the spec's `edges` or `distances`, which may name the same table. With
        `distances`, `nodes_are_plots`.
        """
        self._name = name
        self._contents, keys, self._key_items = read_section_table(name, item, folder, log)
        self.is_matrix = keys.get("layout") == "matrix"
        gives_pairs = connections is not None and are_same_table(item, connections)
        table = self._contents.table
        reader = ColumnReader(
            table, keys, item.where, log, gives_pairs, parameters, nodes_are_plots
        )
        self._filters = shaping.parse_filters(self._key_items, log)
        self._shaped = shaping.ShapedTable(shaping.number_rows_if_asked(reader))
        if "join" in table_keys(name):
            self._shaped = shaping.shape_places(
                name, self._shaped.reader, self._filters, self._key_items.get("join"), folder
            )
        self.reader = self._shaped.reader
        """The reader of its table. A filter on links or pairs replaces it, once they are read."""
        self._node_reader = None
        if self._contents.nodes is not None:
            node_keys = {"file": keys["file"]}
            self._node_reader = replace(
                reader, table=self._contents.nodes, keys=node_keys, gives_pairs=False
            )

    @property
    def readers(self) -> dict[str, ColumnReader]:
        """The reader of each of its tables. A graph's file has a second table, `nodes`."""
        readers = {self._name: self.reader}
        return readers | {"nodes": self._node_reader} if self._node_reader else readers

    def read_places(self) -> PlaceList:
        """Return the rows as places, with the columns that the section's keys name."""
        snap = self._flag("snap")
        keys = self.reader.keys
        snap_limit = float(keys["snap_limit"]) if "snap_limit" in keys else None
        places = read_distinct_places(self.reader, self._name)
        return replace(places, snap=snap, snap_limit=snap_limit, unfiltered=self._read_unfiltered())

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
        since the ids are then all that is needed, unless this table bounds their loads or gives
        their unit costs.
        """
        reader = self.reader
        all_ids = reader.ids("id")
        marked_ids = self.read_marked_ids()
        rows = first_rows(all_ids)[np.isin(all_ids.names, marked_ids.names)]
        is_list_of_bare_ids = not reader.file and len(reader.table.headers) <= 1
        if not len(rows) or is_list_of_bare_ids:
            return ExistingSites(marked_ids, None)
        try:
            places = read_first_rows(reader, all_ids, rows, "existing")
        except InputError:
            is_needed = any(map(reader.spec_has_key, (MIN_LOAD, MAX_LOAD, "unit_cost")))
            if is_needed or (sites and not IdIndex(sites, "", reader.log).has_all(marked_ids)):
                raise
            return ExistingSites(marked_ids, None)
        return ExistingSites(marked_ids, replace(places, unfiltered=self._read_unfiltered()))

    def read_history(self) -> HistoryTable:
        """Return the rows as the recorded days of the clients' weights, or of lengths."""
        day_first = self._flag("day_first")
        ends, key = (("id",), "weight") if self._name == "weights" else (_PAIR_KEYS, "length")
        if self.is_matrix:
            return read_history_table(self.reader, ends, key, day_first, self._filters)
        self._keep_rows(self._passing_rows(self._filters, ends))
        return read_history_table(self.reader, ends, key, day_first)

    def read_edges(self) -> Connections:
        """Return the rows as a graph's links, with all that the file's format says of the graph.

        `only` says which rows are the graph, and the ids under `without` remove nodes with their
        links. The conditions under `without` merely close links, to which places still snap.
        """
        removing = [
            row_filter if row_filter.key == ONLY else replace(row_filter, conditions=())
            for row_filter in self._filters
        ]
        open_rows = self._passing_rows(self._filters, _PAIR_KEYS)
        graph_rows = self._passing_rows(removing, _PAIR_KEYS)
        if len(open_rows) < len(graph_rows):  # a closed row with a blank end is no link at all
            graph_rows = np.union1d(open_rows, np.setdiff1d(graph_rows, self._rows_lacking_ends()))
        is_closed = ~np.isin(graph_rows, open_rows)
        self._keep_rows(graph_rows)
        closed_rows = is_closed if is_closed.any() else None
        reader = replace(self.reader, closed_rows=closed_rows)
        contents = self._contents
        links = read_streets(reader, contents.lines) if contents.lines else read_links(reader)
        unsnappable = contents.unsnappable
        if unsnappable is None:
            unsnappable = unsnappable_rows(contents.table, reader.log)
        return replace(
            links,
            nodes=self._read_nodes(links),
            file_directions=contents.directions,
            zones=contents.zones,
            bends=contents.table.shapes,
            unsnappable=unsnappable,
            is_closed=closed_rows,
        )

    def read_distances(
        self,
        clients: PlaceList | None,
        sites: PlaceList | None,
        *,
        from_site: bool = False,
        existing: PlaceList | None = None,
        sources: PlaceList | None = None,
    ) -> Connections:
        """Return the rows as distances, from a long table, a matrix or a router's reply.

        They run as the table has them, so with `from_site`, `tail` holds the sites and `head` the
        clients. A matrix may have columns for `existing` sites that are not among `sites`, and
        rows or columns for the `sources` of supply.
        """
        reader = self.reader
        sites, existing = self._as_plots(sites, existing)
        if isinstance(reader.table, ReplyTable):
            for row_filter in self._filters:
                raise InputError(
                    f"{row_filter.where}: {reader.file} is a router's reply, which has no ids. Put "
                    f"`{row_filter.key}` under `vertices` or `sites` instead."
                )
            return read_reply(reader, reader.table, clients, sites, from_site)
        sources = sources and plots_of(sources)
        lists = [places for places in (clients, sites, existing, sources) if places]
        choose_pairs = None
        # Without a list of clients, a site that is left out may still be a client.
        if clients and any(places.unfiltered for places in lists):
            choose_pairs = partial(pairs_of_kept_places, lists, reader.log)
        if self.is_matrix:
            transpose = self._flag("transpose")
            if sites and existing:
                sites = self._with_ids_of_existing(sites, existing)
            origins, destinations = (sites, clients) if from_site else (clients, sites)
            listed = ListedPlaces(
                self._ids_for_rows(origins), self._known_ids(destinations), self._known_ids(sources)
            )
            return read_matrix(reader, transpose, listed, self._filters, choose_pairs)
        has_ends = reader.has_key_or_column("from") or reader.has_key_or_column("to")
        if not has_ends and not reader.table.default_keys:
            source = self._key_items.get("file") or self._key_items["data"]
            raise source.error(
                f"{reader.file} has no columns `from` and `to`. Name its columns with `from:`, "
                "`to:` and `length:`, or add `layout: matrix` if it has a column for each site."
            )
        self._keep_rows(self._passing_rows(self._filters, _PAIR_KEYS))
        return read_connections(
            self.reader, allow_blank=bool(reader.file), choose_pairs=choose_pairs
        )

    def log_reading(self, name: str | None = None) -> None:
        """Log how its tables were read and which columns were used, unless they were typed in.

        `name` is the key that the table is under, if that is not the section that it was read as.
        """
        name = name or self._name
        table = self.reader.table
        log = self.reader.log
        if table.inline:
            return
        for row_filter in self._filters:
            table.used_columns.update(table.headers[k] for k in row_filter.columns(table))
        log.used_columns.setdefault(table.name, set()).update(table.used_columns)
        used = ", ".join(f"{key} = {text}" for key, text in table.key_columns.items() if text)
        size = shaping.describe_size(table) + (" of a matrix" if self.is_matrix else "")
        filters = "".join(f"; {row_filter.in_words}" for row_filter in self._filters)
        log.facts.append(f"{name}: {table.name}: {size}; {table.how_read}; {used}{filters}")
        for joined in self._shaped.joined:
            shaping.log_join(name, table, joined)

    def _read_unfiltered(self) -> PlaceList | None:
        reader = self._shaped.unfiltered
        return read_unfiltered_places(reader) if reader else None

    def _rows_lacking_ends(self) -> Ints:
        ends = [] if self._contents.lines else shaping.id_cells(self.reader, _PAIR_KEYS)
        return np.flatnonzero(np.any([cells.text == "" for cells in ends], axis=0))

    def _read_nodes(self, links: Connections) -> PlaceList | None:
        """Return any nodes that the graph's file lists. After a filter, they must have a link."""
        if self._node_reader is None:
            return None
        nodes = read_distinct_places(self._node_reader, "sites")  # which they are by default
        if len(self.reader.table) == len(self.reader.table.source_of(0)):
            return nodes
        has_link = np.isin(nodes.ids.names, links.tail.names + links.head.names)
        return nodes.take(np.flatnonzero(has_link))

    def _passing_rows(self, filters: list[RowFilter], id_keys: tuple[str, ...]) -> Ints:
        """Return the rows that pass the filters, whose ids are looked for under the `id_keys`."""
        lists_ids = any(row_filter.ids for row_filter in filters)
        ends = shaping.id_cells(self.reader, id_keys) if lists_ids else []
        return passing_rows(filters, self.reader.table, ends)

    def _keep_rows(self, rows: Ints) -> None:
        if len(rows) < len(self.reader.table):
            self.reader = shaping.keep_rows(self.reader, rows)
            self._contents = _take_contents(self._contents, self.reader.table, rows)

    def _flag(self, key: str) -> bool | None:
        """Return the yes or no under one of the table's keys, or None if the key is absent."""
        return self._key_items[key].flag(key) if key in self._key_items else None

    def _as_plots(
        self, sites: PlaceList | None, existing: PlaceList | None
    ) -> tuple[PlaceList | None, PlaceList | None]:
        """Return both lists by the ids that a table of distances has for them."""
        if sites and existing and has_plots(sites):  # it is the sites' table that says where one is
            is_new = IdIndex(sites, "", self.reader.log).find(existing.ids) == NOT_FOUND
            existing = existing.take(np.flatnonzero(is_new))
        return sites and plots_of(sites), existing and plots_of(existing)

    def _with_ids_of_existing(self, sites: PlaceList, existing: PlaceList) -> PlaceList:
        is_new = IdIndex(sites, "", self.reader.log).find(existing.ids) == NOT_FOUND
        new_ids = existing.ids.subset(np.flatnonzero(is_new)).names
        if not new_ids:
            return sites
        all_sites = PlaceList.from_ids(sites.ids.names + new_ids, self.reader.where, sites.file)
        return replace(all_sites, unfiltered=sites.unfiltered)

    def _known_ids(self, places: PlaceList | None) -> KnownIds | None:
        if not places:
            return None
        return KnownIds(len(places), IdIndex(places, "", self.reader.log).find)

    def _ids_for_rows(self, places: PlaceList | None) -> KnownIds | None:
        """Return the ids that a matrix's rows may have, which include those that were left out."""
        return self._known_ids(places and (places.unfiltered or places))


def _take_contents(contents: FileContents, table: Table, rows: Ints) -> FileContents:
    """Return what a file says of some of its rows, given the `table` that has only those."""
    return contents._replace(
        table=table,
        directions=None if contents.directions is None else contents.directions[rows],
        lines=contents.lines.take(rows) if contents.lines else None,
        unsnappable=None if contents.unsnappable is None else contents.unsnappable[rows],
    )
