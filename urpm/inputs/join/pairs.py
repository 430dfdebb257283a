"""Join a table of distances to its clients and sites.

Each row of the table has a `tail` and a `head`, which are the ids under `from` and `to`, and may
have a length. A row's *pair* is numbered client × number of sites + site.

A client and a site that have one id may or may not be one place. Where they are the *same places*,
two kinds of missing pair are filled in: a place is at distance 0 from itself, and a row also stands
for its absent reverse, which is said to be *mirrored*.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.ids import Ids, first_of_each, renumber_in_order_seen
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.coordinates import borrow_coordinates
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Ints
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, quote
from urpm.model.network import Pairs

_NO_PAIR = -1  # the number of a pair whose client or site is unknown
_NO_LENGTH = -1  # the position of the length of a row that is blank, or that has no route


class _RowPairs(NamedTuple):
    """The pair that each row of the table stands for, or `_NO_PAIR`."""

    forward: Ints  # with its tail as the client and its head as the site
    reverse: Ints  # with its head as the client and its tail as the site


class _Entries(NamedTuple):
    """Some pairs, and the position of each one's length among the table's, or `_NO_LENGTH`."""

    pair: Ints
    length: Ints


def with_distances_from_clients(raw: RawNetwork) -> RawNetwork:
    """Return the network with the clients as the tails of its distances.

    Under `travel: from_site` the table runs from the sites, so it is turned round. One that can
    only be from the clients is left as it is, with a note.
    """
    table = raw.distances
    if not raw.from_site or not table:
        return raw
    has_fewer_heads = bool(raw.vertices) and len(table.head.names) < len(table.tail.names)
    if (
        table.file
        and _are_all_listed(raw, table.tail, table.head)
        and (has_fewer_heads or not _are_all_listed(raw, table.head, table.tail))
    ):
        raw.log.note(
            f"{table.file} runs only from clients to sites, so its values stand for the way back "
            "too. If that way differs, `travel: from_site` needs a table from sites to clients."
        )
        return raw
    return replace(raw, distances=replace(table, tail=table.head, head=table.tail))


def join_pairs(raw: RawNetwork, table: Connections) -> tuple[PlaceList, PlaceList, Pairs]:
    """Return the clients and the sites, sorted by id, and every pair that has a distance."""
    table = _turn_if_transposed(raw, table)
    clients, sites, same_places = _clients_and_sites(raw, table)
    site_count = len(sites)
    pair_count = len(clients) * site_count
    directed = raw.options.get("directed")
    # A typed row may run from site to client, since it stands for its reverse too.
    either_way = not table.file and not directed
    row_pairs = _pairs_of_rows(raw, table, clients, sites, may_reverse=same_places or either_way)
    client_of_site = IdIndex(clients, "vertex", raw.log).find(sites.ids)
    diagonal = _pair_numbers(client_of_site, np.arange(site_count), site_count)

    row_length = np.full(len(row_pairs.forward), _NO_LENGTH)
    row_length[table.rows] = np.arange(len(table.rows))
    stated_rows = np.sort(np.append(table.rows, table.unreachable))  # all but the blank ones
    if len(first_of_each(row_pairs.forward[stated_rows], pair_count)[0]) < len(stated_rows):
        _require_repeats_agree(table, row_pairs.forward, row_length, stated_rows)
    if table.file and same_places:  # a distance between equal ids suggests different places
        is_diagonal = np.isin(row_pairs.forward[table.rows], diagonal[diagonal != _NO_PAIR])
        same_places = _has_no_distance(table, is_diagonal)

    # Of several entries for one pair the first counts: as given, then mirrored, then a zero.
    entries = [_Entries(row_pairs.forward[stated_rows], row_length[stated_rows])]
    if not directed and (same_places or either_way):
        entries += _mirrored_entries(row_pairs, row_length, stated_rows)
    zero_length = table.lengths.size  # the position of a length of 0 that is added after the others
    if same_places:
        entries.append(_Entries(diagonal, np.full(site_count, zero_length)))
        sites = borrow_coordinates(raw, clients, sites)
    pair, first_entry = first_of_each(np.concatenate([part.pair for part in entries]), pair_count)
    length = np.concatenate([part.length for part in entries])[first_entry]
    has_length = length != _NO_LENGTH
    pair = pair[has_length]
    length = length[has_length]

    filled_count = int((first_entry[has_length] >= len(stated_rows)).sum())
    zero_count = int((length == zero_length).sum())
    _note_filled_pairs(raw, table, filled_count - zero_count, zero_count)
    _note_missing_pairs(raw, table, row_pairs.forward, pair, len(clients), site_count)
    used_lengths, length = renumber_in_order_seen(length, zero_length + 1)
    lengths = table.lengths
    if zero_count:
        lengths = lengths.followed_by(Values.constant(np.zeros(1)))
    client, site = np.divmod(pair, site_count)
    return clients, sites, Pairs(client, site, length, lengths.take(used_lengths))


def _has_no_distance(table: Connections, is_diagonal: Flags) -> bool:
    """Tell whether the table puts equal ids at no distance, whatever a formula then adds to that.

    A formula's column counts as the distance if it is 0 for equal ids, and mostly not for others.
    """
    if not table.lengths.mean()[is_diagonal].any():
        return True
    return any(
        is_zero[is_diagonal].all() and 2 * is_zero[~is_diagonal].sum() < (~is_diagonal).sum()
        for is_zero in table.zero_cells
    )


def _pairs_of_rows(
    raw: RawNetwork, table: Connections, clients: PlaceList, sites: PlaceList, *, may_reverse: bool
) -> _RowPairs:
    """Return each row's pair both ways round, and refuse an id that is no client or site.

    Only if rows `may_reverse` is a tail also looked for among the sites, and a head among the
    clients. A row of a place that a filter has left out is of no pair.
    """
    client_index = IdIndex(clients, "vertex", raw.log)
    site_index = IdIndex(sites, "site", raw.log)

    def locate(ids: Ids, expected: IdIndex, opposite: IdIndex) -> tuple[Ints, Ints]:
        """Return each row's position in the `expected` list, and in the `opposite` one."""
        in_expected = expected.find_and_note(ids)
        in_opposite = opposite.find(ids) if may_reverse else np.full(len(in_expected), NOT_FOUND)
        may_have_extras = (
            expected is site_index and table.is_matrix and _has_every_site(raw.sites, in_expected)
        )
        if not may_have_extras:
            is_left_out = expected.find_left_out(ids) | opposite.find_left_out(ids)
            is_found = (in_expected != NOT_FOUND) | (in_opposite != NOT_FOUND)
            unknown = np.flatnonzero(~is_found & ~is_left_out)
            if expected is client_index or raw.sites or table.file:
                expected.refuse_unknown(ids, unknown)
            else:  # no sites are listed, so the message is about the vertices
                remedy = "Correct it, or list it under `vertices` or `sites`."
                client_index.refuse_unknown(ids, unknown, remedy)
        return in_expected[ids.codes], in_opposite[ids.codes]

    tail_client, tail_site = locate(table.tail, client_index, site_index)
    head_site, head_client = locate(table.head, site_index, client_index)
    return _RowPairs(
        forward=_pair_numbers(tail_client, head_site, len(sites)),
        reverse=_pair_numbers(head_client, tail_site, len(sites)),
    )


def _pair_numbers(client: Ints, site: Ints, site_count: int) -> Ints:
    is_pair = (client != NOT_FOUND) & (site != NOT_FOUND)
    return np.where(is_pair, client * site_count + site, _NO_PAIR)


def _mirrored_entries(row_pairs: _RowPairs, row_length: Ints, stated_rows: Ints) -> list[_Entries]:
    """Return the entries by which each stated row stands for its reverse.

    A triangular table may leave its other half blank. But in a table that gives both directions of
    some pair, a blank is a gap, so the blanks come first and keep their pairs from being mirrored.
    """
    forward, reverse = row_pairs
    entries = []
    off_diagonal = stated_rows[forward[stated_rows] != reverse[stated_rows]]
    reverse_pairs = reverse[off_diagonal]
    if np.isin(reverse_pairs[reverse_pairs != _NO_PAIR], forward[off_diagonal]).any():
        gap_rows = np.flatnonzero((row_length == _NO_LENGTH) & (forward != reverse))
        entries.append(_Entries(forward[gap_rows], row_length[gap_rows]))
    entries.append(_Entries(reverse[stated_rows], row_length[stated_rows]))
    return entries


def _has_every_site(sites: PlaceList | None, site_of_header: Ints) -> bool:
    """Tell whether a matrix has a column for each listed site, in which case it may have more.

    If it lacks one, an unknown header is likelier to be that site misspelt.
    """
    return sites is not None and int((site_of_header != NOT_FOUND).sum()) >= len(sites)


def _are_all_listed(raw: RawNetwork, client_ids: Ids, site_ids: Ids) -> bool:
    """Tell whether these ids are among the vertices and the sites, as far as those are listed."""
    return _lists_all(raw, raw.vertices, client_ids) and _lists_all(raw, raw.sites, site_ids)


def _lists_all(raw: RawNetwork, places: PlaceList | None, ids: Ids) -> bool:
    return not places or bool(IdIndex(places, "", raw.log).knows(ids).all())


def _clients_and_sites(raw: RawNetwork, table: Connections) -> tuple[PlaceList, PlaceList, bool]:
    """Return the sorted clients and sites, and whether equal ids seem to be the same places.

    A list that the spec does not give is implied by the table's ids.
    """

    def implied_places(names: list[str]) -> PlaceList:
        if not names:
            raise InputError(f"{raw.name}: there are no distances. Add some, or list `vertices`.")
        return PlaceList.from_ids(names, raw.source_of(table), table.file)

    tails = table.tail.names
    heads = table.head.names
    # Typed rows such as [a, b, 1] and [b, c, 2] are all between places of one set.
    is_one_set = not table.file and not raw.sites and not set(tails).isdisjoint(heads)
    clients = raw.vertices or implied_places(tails + heads if is_one_set else tails)
    if raw.sites:
        sites = raw.sites
        same_places = raw.sites.file in ("", clients.file)
    elif not table.file and (raw.vertices or is_one_set):
        sites = clients
        same_places = True
    else:
        sites = implied_places(heads)
        same_places = _lists_all(raw, clients, sites.ids)
        if same_places and clients.unfiltered:
            is_left_out = IdIndex(clients, "", raw.log).find_left_out(sites.ids)
            sites = implied_places(sites.ids.subset(np.flatnonzero(~is_left_out)).names)
    return clients.sorted(), sites.sorted(), same_places


def _turn_if_transposed(raw: RawNetwork, table: Connections) -> Connections:
    """Return the table, turned round if it is a matrix whose rows are the sites.

    A long table that fits only the other way round is refused, since the spec can name its columns.
    """

    def fits(client_ids: Ids, site_ids: Ids) -> bool:
        if table.is_matrix and raw.sites:
            site_of_header = IdIndex(raw.sites, "", raw.log).find(site_ids)
            if _has_every_site(raw.sites, site_of_header):
                return _lists_all(raw, raw.vertices, client_ids)
        return _are_all_listed(raw, client_ids, site_ids)

    def has_every_client(client_ids: Ids) -> bool:
        if not raw.vertices:
            return True
        left_out_count = IdIndex(raw.vertices, "", raw.log).find_left_out(client_ids).sum()
        return bool(len(client_ids.names) - left_out_count == len(raw.vertices))

    if not table.file or table.oriented or not fits(table.head, table.tail):
        return table
    has_clients_as_columns = has_every_client(table.head) and not has_every_client(table.tail)
    if fits(table.tail, table.head) and not (table.is_matrix and has_clients_as_columns):
        return table
    if table.is_matrix:
        raw.log.note(
            f"{table.file} fits only when transposed: its rows are sites and its columns are "
            "clients. It was read that way round; add `transpose: true` to confirm it."
        )
        return replace(table, tail=table.head, head=table.tail)
    sites_are_vertices = raw.vertices and raw.sites and raw.sites.file in ("", raw.vertices.file)
    if sites_are_vertices and _lists_all(raw, raw.vertices, table.tail):
        return table  # each row stands for its reverse, or a note tells of the missing pairs
    raise InputError(
        f"{table.tail.where(0)}: `from` holds sites, such as {quote(table.tail.names[0])}, and "
        "`to` holds clients. Distance runs from client to site: swap `from` and `to` in the spec."
    )


def _require_repeats_agree(
    table: Connections, row_pair: Ints, row_length: Ints, stated_rows: Ints
) -> None:
    """Refuse two rows that give one pair different lengths."""
    rows = stated_rows[row_pair[stated_rows] != _NO_PAIR]
    rows = rows[np.argsort(row_pair[rows], kind="stable")]
    repeats = np.flatnonzero(np.diff(row_pair[rows]) == 0)
    if not len(repeats):
        return
    earlier_rows = rows[repeats]
    later_rows = rows[repeats + 1]
    # Equal lengths share an identity. `_NO_LENGTH` indexes the one that is appended here.
    identity = np.append(table.lengths.identities(), -1)
    clash = first_true(identity[row_length[earlier_rows]] != identity[row_length[later_rows]])
    if clash is None:
        return
    row = later_rows[clash]
    tail = quote(table.tail.names[table.tail.codes[row]])
    head = quote(table.head.names[table.head.codes[row]])
    raise InputError(
        f"{table.where(row)}: the pair from {tail} to {head} is repeated with another length than "
        f"at {table.where(earlier_rows[clash])}. Keep one of the two."
    )


def _note_filled_pairs(
    raw: RawNetwork, table: Connections, mirrored_count: int, zero_count: int
) -> None:
    if not table.file or not (mirrored_count or zero_count):
        return
    ways = [("as the reverse of another", mirrored_count), ("as zero", zero_count)]
    filled = " and ".join(f"{count(number, 'pair')} {way}" for way, number in ways if number)
    mirror_remedy = "Set `directed: true` to mirror nothing. " if mirrored_count else ""
    raw.log.note(
        f"{table.file}: clients and sites with the same id were taken to be the same places, "
        f"which filled in {filled}. {mirror_remedy}If they are different places, list the sites in "
        "a file of their own."
    )


def _note_missing_pairs(
    raw: RawNetwork,
    table: Connections,
    row_pair: Ints,
    present_pairs: Ints,
    client_count: int,
    site_count: int,
) -> None:
    """Note how many client-site pairs have no distance, and how many of those the table lists."""
    pair_count = client_count * site_count
    missing_count = pair_count - len(present_pairs)
    if not missing_count:
        return

    def count_missing(pairs: Ints) -> int:
        distinct = np.unique(pairs[pairs != _NO_PAIR])
        return int(np.isin(distinct, present_pairs, invert=True).sum())

    is_blank = np.ones(len(row_pair), bool)
    is_blank[table.rows] = False
    is_blank[table.unreachable] = False
    blank_count = count_missing(row_pair[is_blank])
    unreachable_count = count_missing(row_pair[table.unreachable])
    causes = [("blank", blank_count), ("marked unreachable", unreachable_count)]
    listed = ", ".join(f"{number:,} {cause}" for cause, number in causes if number)
    most_sites = int(np.bincount(present_pairs // site_count, minlength=1).max())
    if most_sites < site_count and unreachable_count < missing_count:
        remedy = (
            f"No client has more than {most_sites:,} of the {site_count:,} sites. If the table "
            "keeps only the nearest, a better plan may need the others: add them."
        )
    else:
        remedy = "Add any that have a route."
    if not table.file or not set(table.tail.names).isdisjoint(table.head.names):
        remedy += " Links that should be chained into routes belong under `edges`."
    raw.log.note(
        f"{raw.source_of(table)}: {missing_count:,} of {pair_count:,} client-site pairs "
        f"{'is' if missing_count == 1 else 'are'} missing{f' ({listed})' if listed else ''}. A "
        f"missing pair cannot serve, so the proof covers only the pairs that are listed. {remedy}"
    )
