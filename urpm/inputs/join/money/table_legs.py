"""Find the legs of supply in a table of distances.

A source is known there by its id or its `node`, and need be neither a client nor a site. The rows
that only give legs are set aside before the table is joined, which would refuse them. A leg is the
row from the source to the site. Unless the spec is `directed`, the row back stands in for it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from urpm.inputs.cells.ids import Ids, renumber_in_order_seen
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.existing_sites import convert_to_system_of_sites
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.joined_places import JoinedPlaces
from urpm.inputs.join.money.sources import Legs, all_or_none, unknown_source_error
from urpm.inputs.join.plots import plot_ids, plots_of
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.errors import InputError, list_some, quote
from urpm.model.network import Pairs


def without_rows_of_sources(raw: RawNetwork) -> RawNetwork:
    """Return the network without those rows of its distances that only concern a source.

    Its supply keeps the whole table.
    """
    table = raw.distances
    assert raw.supply is not None and table is not None
    sources = plots_of(raw.supply.sources)
    has_source = _are_listed(raw, [sources], table.tail) | _are_listed(raw, [sources], table.head)
    is_spare = has_source
    if table.is_matrix:  # a row and a column for the sake of a leg bring their other cells along
        lists = [*_site_lists(raw), *filter(None, [raw.vertices])]
        joins_places = _are_listed(raw, lists, table.tail) & _are_listed(raw, lists, table.head)
        is_spare = has_source | joins_places
    is_set_aside = is_spare & ~_are_client_site_pairs(raw, table, has_source)
    supply = raw.supply._replace(table=table)
    if not is_set_aside.any():
        return replace(raw, supply=supply)
    others = _take_rows(table, np.flatnonzero(~is_set_aside))
    if not table.is_matrix:
        _refuse_unknown_ends(raw, _take_rows(table, np.flatnonzero(is_set_aside)), others, sources)
    return replace(raw, supply=supply, distances=others)


def _are_listed(raw: RawNetwork, lists: list[PlaceList], ids: Ids) -> Flags:
    """Return which rows have the id of a place in the lists, left out or not. No lists fit any."""
    if not lists:
        return np.ones(len(ids.codes), bool)
    is_known = np.any([IdIndex(places, "", raw.log).knows(ids) for places in lists], axis=0)
    return np.asarray(is_known[ids.codes])


def _site_lists(raw: RawNetwork) -> list[PlaceList]:
    """Return the lists that decide what a site is, by their ids in the table. There may be none."""
    assert raw.distances is not None
    sites = raw.sites or (None if raw.distances.file else raw.vertices)
    if sites is None:
        return []
    return [plots_of(places) for places in (sites, raw.existing_places) if places]


def _are_client_site_pairs(raw: RawNetwork, table: Connections, has_source: Flags) -> Flags:
    """Return which rows may join a client and a site. Where no list is given, any id may be one.

    The rows without a source say which way round the table is.
    """
    client_lists = [raw.vertices] if raw.vertices else []
    site_lists = _site_lists(raw)
    to_site = _are_listed(raw, client_lists, table.tail) & _are_listed(raw, site_lists, table.head)
    from_site = _are_listed(raw, client_lists, table.head) & _are_listed(
        raw, site_lists, table.tail
    )
    if raw.vertices and site_lists:
        are_same_places = not raw.sites or raw.sites.file in ("", raw.vertices.file)
        if are_same_places or not table.file:  # a row then stands for its reverse too
            return to_site | from_site
    usual, turned = (from_site, to_site) if raw.from_site else (to_site, from_site)
    # A list that is not given fits any id, so it says nothing of which way a long table runs.
    may_be_turned = not table.oriented and (table.is_matrix or bool(client_lists and site_lists))
    fits_better_turned = turned[~has_source].sum() > usual[~has_source].sum()
    return turned if may_be_turned and fits_better_turned else usual


def _take_rows(table: Connections, rows: Ints) -> Connections:
    """Return some rows of a table of distances, in rising order, without the others' ids."""

    def take_ids(ids: Ids) -> Ids:
        used_codes, codes = renumber_in_order_seen(ids.codes[rows], len(ids.names))
        return replace(ids.take(rows), names=[ids.names[code] for code in used_codes], codes=codes)

    new_row = np.full(len(table.tail.codes), NOT_FOUND)
    new_row[rows] = np.arange(len(rows))
    lengths = np.flatnonzero(new_row[table.rows] != NOT_FOUND)
    unreachable = new_row[table.unreachable]
    return replace(
        table,
        tail=take_ids(table.tail),
        head=take_ids(table.head),
        lengths=table.lengths.take(lengths),
        rows=new_row[table.rows[lengths]],
        where=lambda row: table.where(int(rows[row])),
        unreachable=unreachable[unreachable != NOT_FOUND],
        zero_cells=tuple(is_zero[lengths] for is_zero in table.zero_cells),
    )


def _refuse_unknown_ends(
    raw: RawNetwork, set_aside: Connections, others: Connections, sources: PlaceList
) -> None:
    """Refuse a row that joins a source to an id that nothing else has, as a misspelt site is."""
    in_other_rows = PlaceList.from_ids(others.head.names + others.tail.names, raw.name, others.file)
    lists = [*_site_lists(raw), in_other_rows, raw.vertices, sources]
    indexes = [IdIndex(places, "site", raw.log) for places in lists if places is not None]
    for ids in (set_aside.head, set_aside.tail):
        is_known = np.any([index.knows(ids) for index in indexes], axis=0)
        indexes[0].refuse_unknown(ids, np.flatnonzero(~is_known))


def legs_in_table(raw: RawNetwork, sources: PlaceList, joined: JoinedPlaces, pairs: Pairs) -> Legs:
    """Return the legs that the table gives. A site that is itself a source has a leg of 0."""
    if sources.snap:
        raise InputError(
            f"{raw.source_of(sources)}: `snap` puts sources on a graph, but the spec has no "
            "`edges`. Remove it, or give the streets."
        )
    finder = _LegFinder(raw, sources, joined, pairs)
    finder.require_known_sources()
    finder.note_unlisted_places()
    remedy = "Add that distance to `distances`"
    if raw.options.get("directed"):
        remedy += " as it runs from the source to the site"
    return Legs(finder.lengths(), finder.source_coordinates(), remedy)


class _LegFinder:
    """The finder of legs among a network's pairs, and among the rows of the table as it was given.

    The pairs come first, since they have any recorded lengths. A *plot* is the id by which the
    table knows a site, which several sites may share.
    """

    def __init__(
        self, raw: RawNetwork, sources: PlaceList, joined: JoinedPlaces, pairs: Pairs
    ) -> None:
        assert raw.supply is not None and raw.supply.table is not None
        self._raw = raw
        self._table = raw.supply.table
        self._sources = sources
        self._joined = joined
        self._pairs = pairs
        self._pair_means = pairs.lengths.mean()[pairs.value]
        self._row_means = np.full(len(self._table.tail.codes), np.nan)
        self._row_means[self._table.rows] = self._table.lengths.mean()
        self._row_means[self._table.unreachable] = np.inf

        self._plots = plots_of(joined.sites)
        self._plot_of_site = self._rows_among(self._plots, plot_ids(joined.sites))
        self._client_of_plot = self._find(joined.clients, self._plots.ids)
        self._is_elsewhere = self._find_plots_apart_from_their_clients()
        self._source_ids = self._ids_in_table()
        self._client_of_source = self._find(joined.clients, self._source_ids)
        self._plot_of_source = self._find(self._plots, self._source_ids)

    def _find(self, places: PlaceList, ids: Ids) -> Ints:
        """Return the position among the places of each row's id, or else `NOT_FOUND`."""
        return IdIndex(places, "", self._raw.log).find(ids)[ids.codes]

    @staticmethod
    def _rows_among(places: PlaceList, names: list[str]) -> Ints:
        row_of_id = {place_id: row for row, place_id in enumerate(places.ids.names)}
        return np.array([row_of_id[name] for name in names])

    def _ids_in_table(self) -> Ids:
        """Return what the table calls each source: its `node`, its site's plot, or its id."""
        names = plot_ids(self._sources)
        if "node" not in self._sources.columns:
            for source, site in enumerate(self._find(self._joined.sites, self._sources.ids)):
                if site != NOT_FOUND:
                    names[source] = self._plots.ids.names[self._plot_of_site[site]]
        distinct = PlaceList.from_ids(names, "")
        codes = self._rows_among(distinct, names)
        return replace(self._sources.ids, names=distinct.ids.names, codes=codes)

    def _find_plots_apart_from_their_clients(self) -> Flags:
        """Return which plots have a client's id, but are not the place that the client is.

        Two lists may each number their places from 1. Equal ids are one place if they are at no
        distance, or if most such clients have no nearer site, as in a matrix between zones.
        """
        pairs = self._pairs
        nearest = np.full(len(self._joined.clients), np.inf)
        np.minimum.at(nearest, pairs.client, self._pair_means)
        plot_of_pair = self._plot_of_site[pairs.site]
        has_equal_ids = self._client_of_plot[plot_of_pair] == pairs.client
        from_client = np.full(len(self._plots), np.nan)
        from_client[plot_of_pair[has_equal_ids]] = self._pair_means[has_equal_ids]
        has_client = self._client_of_plot != NOT_FOUND
        nearest_count = (from_client == nearest[self._client_of_plot]).sum()
        are_numbered_apart = 2 * nearest_count <= has_client.sum()
        return np.asarray(has_client & (from_client != 0) & are_numbered_apart)

    def require_known_sources(self) -> None:
        """Refuse a source that the table never names, or whose id stands for two places."""
        sources = self._sources
        table = self._table
        table_places = PlaceList.from_ids(table.tail.names + table.head.names, "", table.file)
        is_site = self._plot_of_source != NOT_FOUND
        is_known = is_site | (self._client_of_source != NOT_FOUND)
        for ids in (table.tail, table.head):
            is_known |= np.isin(self._source_ids.codes, self._source_codes_in(ids))
        source = first_true(~is_known)
        if source is not None:
            lists = [self._joined.sites, self._joined.clients, table_places]
            remedy = "Correct it, or add its distances to the sites there."
            raise unknown_source_error(sources, source, lists, "a site nor in `distances`", remedy)
        source = first_true(is_site & self._is_elsewhere[self._plot_of_source])
        if source is not None:
            raise InputError(
                f"{sources.describe(source)} is a source of `supply`, and the id of both a client "
                "and a site. The distances do not put those two at one place, so it is unclear "
                "which is meant. Give them different ids, or a distance of 0."
            )

    def note_unlisted_places(self) -> None:
        """Note the sources that count as clients or sites only because those are not listed."""
        raw = self._raw
        roles = (
            ("vertices", raw.vertices, "client", self._client_of_source),
            ("sites", _site_lists(raw), "candidate site", self._plot_of_source),
        )
        for key, listed, noun, place_of_source in roles:
            names = self._sources.ids.subset(np.flatnonzero(place_of_source != NOT_FOUND)).names
            if names and not listed:
                raw.log.note(
                    f"{raw.source_of(self._table)}: the spec has no `{key}`, so a source of "
                    f"`supply` that is in this table counts as a {noun} too: "
                    f"{list_some([*map(quote, names)])}. If it is none, list the {noun}s under "
                    f"`{key}`."
                )

    def _source_codes_in(self, ids: Ids) -> Ints:
        """Return the code among the sources' ids of each row's id, or else `NOT_FOUND`."""
        distinct = replace(self._source_ids, codes=np.arange(len(self._source_ids.names)))
        return self._find(PlaceList(distinct), ids)

    def lengths(self) -> Iterator[Floats]:
        """Yield each source's distance to every site."""
        table = self._table
        has_clients_as_tails = self._has_clients_as_tails()
        outward = self._in_rows(table.tail, table.head, are_ends_clients=not has_clients_as_tails)
        inward = self._in_rows(table.head, table.tail, are_ends_clients=has_clients_as_tails)
        do_pairs_start_at_sites = self._raw.from_site and not has_clients_as_tails
        for source, code in enumerate(self._source_ids.codes):
            as_client = self._as_client(source)
            as_site = self._as_site(source)
            there, back = (as_site, as_client) if do_pairs_start_at_sites else (as_client, as_site)
            choices = [there, outward[code]]
            if not self._raw.options.get("directed"):
                choices += [back, inward[code]]
            lengths = np.full(len(self._plots), np.inf)
            for choice in reversed(choices):
                lengths = np.where(np.isnan(choice), lengths, choice)
            if self._plot_of_source[source] != NOT_FOUND:
                lengths[self._plot_of_source[source]] = 0.0
            yield lengths[self._plot_of_site]

    def _has_clients_as_tails(self) -> bool:
        """Tell whether the table's rows start at the clients, by which way more of its ids fit."""

        def count_fitting(client_ids: Ids, site_ids: Ids) -> int:
            ends = ((self._joined.clients, client_ids), (self._plots, site_ids))
            positions = [IdIndex(places, "", self._raw.log).find(ids) for places, ids in ends]
            return sum(int((rows != NOT_FOUND).sum()) for rows in positions)

        as_tails = count_fitting(self._table.tail, self._table.head)
        as_heads = count_fitting(self._table.head, self._table.tail)
        return not self._raw.from_site if as_tails == as_heads else as_tails > as_heads

    def _in_rows(self, starts: Ids, ends: Ids, *, are_ends_clients: bool) -> Floats:
        """Return the rows that have a source among `starts`, as [source's code, plot] or NaN.

        With `are_ends_clients`, an end is a plot only if no client that lies elsewhere has its id.
        """
        code = self._source_codes_in(starts)
        plot = self._find(self._plots, ends)
        is_leg = (code != NOT_FOUND) & (plot != NOT_FOUND) & ~np.isnan(self._row_means)
        if are_ends_clients:
            is_leg &= ~self._is_elsewhere[plot]
        rows = np.flatnonzero(is_leg)
        lengths = np.full((len(self._source_ids.names), len(self._plots)), np.nan)
        lengths[code[rows], plot[rows]] = self._row_means[rows]
        clash = first_true(lengths[code[rows], plot[rows]] != self._row_means[rows])
        if clash is not None:
            row = int(rows[clash])
            source, site = (quote(ids.names[ids.codes[row]]) for ids in (starts, ends))
            raise InputError(
                f"{self._table.where(row)}: the leg between {source} and {site} is repeated below "
                "with another length. Keep one of the two."
            )
        return lengths

    def _as_client(self, source: int) -> Floats:
        """Return a source's distance to each plot by the pairs whose client it is, or NaN."""
        own_pairs = np.flatnonzero(self._pairs.client == self._client_of_source[source])
        lengths = np.full(len(self._plots), np.nan)
        lengths[self._plot_of_site[self._pairs.site[own_pairs]]] = self._pair_means[own_pairs]
        return lengths

    def _as_site(self, source: int) -> Floats:
        """Return a source's distance to each plot by the pairs whose site it is, or NaN."""
        plot = self._plot_of_source[source]
        own_pairs = np.flatnonzero(self._plot_of_site[self._pairs.site] == plot)
        by_client = np.full(len(self._joined.clients) + 1, np.nan)  # the last is for `NOT_FOUND`
        by_client[self._pairs.client[own_pairs]] = self._pair_means[own_pairs]
        return np.where(self._is_elsewhere, np.nan, by_client[self._client_of_plot])

    def source_coordinates(self) -> Floats | None:
        """Return where a map shows the sources: at their own coordinates, or at their places."""
        sites = self._joined.sites
        clients = self._joined.clients
        xy = np.full((len(self._sources), 2), np.nan)
        for places, rows in (
            (clients, self._client_of_source),
            (self._plots, self._plot_of_source),
        ):
            if places.xy is not None:
                xy[rows != NOT_FOUND] = places.xy[rows[rows != NOT_FOUND]]
        on_map = clients if sites.xy is None else sites
        own_xy = convert_to_system_of_sites(self._raw, on_map, self._sources)
        return all_or_none(xy if own_xy is None else np.where(np.isnan(own_xy), xy, own_xy))
