"""Join a table of distances to its clients and sites.

A pair is numbered client × sites + site, and -1 is no pair. `same_places` says whether a client
and a site with one id are one place.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.network.coordinates import borrow_coordinates
from urpm.inputs.network.draft import Draft
from urpm.inputs.network.id_matching import IdIndex
from urpm.inputs.tables.connections import Connections
from urpm.inputs.tables.ids import Ids
from urpm.inputs.tables.places import PlaceList
from urpm.inputs.tables.table import first_true
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count, quote
from urpm.model.network import Pairs
from urpm.model.values import Values


def join_pairs(draft: Draft, rows: Connections) -> tuple[PlaceList, PlaceList, Pairs]:
    rows = _right_way_round(draft, rows)
    clients, sites, same_places = _clients_and_sites(draft, rows)
    width, directed = len(sites), draft.options.get("directed")
    as_client, as_site = IdIndex(clients, "vertex", draft.log), IdIndex(sites, "site", draft.log)
    # An inline row may run from site to client, since it stands for its reverse too.
    either_way = not rows.file and not directed

    def ends(ids: Ids, own: IdIndex, other: IdIndex) -> tuple[Ints, Ints]:
        """Each row's position in the list that this end refers to, and in the other list."""
        in_own = own.find_and_note(ids)
        in_other = other.find(ids) if same_places or either_way else np.full(len(in_own), -1)
        blamed = own if draft.sites or rows.file else as_client
        remedy = "" if blamed is own else "Correct it, or list it under `vertices` or `sites`."
        blamed.refuse(ids, np.flatnonzero((in_own < 0) & (in_other < 0)), remedy)
        return in_own[ids.codes], in_other[ids.codes]

    from_client, from_site = ends(rows.tail, as_client, as_site)
    to_site, to_client = ends(rows.head, as_site, as_client)
    forward, reverse = _pair(from_client, to_site, width), _pair(to_client, from_site, width)
    diagonal = _pair(as_client.find(sites.ids), np.arange(width), width)
    value = np.full(len(forward), -1)  # -1 stands for no route
    value[rows.rows] = np.arange(len(rows.rows))
    stated = np.sort(np.append(rows.rows, rows.unreachable))
    _require_agreement(rows, forward, value, stated)
    if rows.file and same_places:  # a distance between equal ids suggests different places
        on_diagonal = np.isin(forward[rows.rows], diagonal[diagonal >= 0])
        same_places = not rows.lengths.mean()[on_diagonal].any()
    # Of several entries for one pair the first counts: as given, then mirrored, then a zero.
    entries = [(forward[stated], value[stated])]
    if not directed and (same_places or either_way):
        apart = stated[forward[stated] != reverse[stated]]
        if np.isin(reverse[apart][reverse[apart] >= 0], forward[apart]).any():
            # This is no triangle, whose other half may be left blank. Here a blank is a gap.
            gaps = np.flatnonzero((value < 0) & (forward != reverse))
            entries.append((forward[gaps], value[gaps]))
        entries.append((reverse[stated], value[stated]))
    if same_places:
        entries.append((diagonal, np.full(width, rows.lengths.size)))
        sites = borrow_coordinates(draft, clients, sites)
    pair, first = np.unique(np.concatenate([pairs for pairs, _ in entries]), return_index=True)
    value = np.concatenate([values for _, values in entries])[first]
    kept = (pair >= 0) & (value >= 0)
    pair, value, added = pair[kept], value[kept], int((first[kept] >= len(stated)).sum())
    _note_added_and_missing(draft, rows, added, len(pair), len(clients) * width)
    used, first, value = np.unique(value, return_index=True, return_inverse=True)
    order = np.argsort(first)
    lengths = rows.lengths.followed_by(Values.constant(np.zeros(1))).take(used[order])
    return clients, sites, Pairs(pair // width, pair % width, np.argsort(order)[value], lengths)


def _pair(client: Ints, site: Ints, width: int) -> Ints:
    return np.where((client >= 0) & (site >= 0), client * width + site, -1)


def _clients_and_sites(draft: Draft, rows: Connections) -> tuple[PlaceList, PlaceList, bool]:
    """The two lists, as given or implied, and `same_places` as far as they tell."""

    def implied(names: list[str]) -> PlaceList:
        if not names:
            raise InputError(f"{draft.name}: there are no distances. Add some, or list `vertices`.")
        return PlaceList.of(names, rows.file or draft.name, rows.file)

    origins, destinations = rows.tail.names, rows.head.names
    one_set = not rows.file and not draft.sites and not set(origins).isdisjoint(destinations)
    clients = draft.vertices or implied(origins + destinations if one_set else origins)
    if draft.sites:
        sites, same_places = draft.sites, draft.sites.file in ("", clients.file)
    elif not rows.file and (draft.vertices or one_set):
        sites, same_places = clients, True
    else:
        sites = implied(destinations)
        same_places = IdIndex(clients, "vertex", draft.log).has_all(sites.ids)
    return clients.sorted(), sites.sorted(), same_places


def _right_way_round(draft: Draft, rows: Connections) -> Connections:
    """Turn a matrix that fits only when transposed; refuse a long table that does."""

    def fits(origins: Ids, destinations: Ids) -> bool:
        sides = ((draft.vertices, origins), (draft.sites, destinations))
        return all(IdIndex(own, "", draft.log).has_all(ids) for own, ids in sides if own)

    def covers(origins: Ids) -> bool:
        return not draft.vertices or len(origins.names) == len(draft.vertices)

    if not rows.file or rows.oriented or not fits(rows.head, rows.tail):
        return rows
    if fits(rows.tail, rows.head) and (
        covers(rows.tail) or not covers(rows.head) or not rows.is_matrix
    ):
        return rows
    if not rows.is_matrix:
        vertices, sites = draft.vertices, draft.sites
        one_set = vertices and sites and sites.file in ("", vertices.file)
        if vertices and one_set and IdIndex(vertices, "", draft.log).has_all(rows.tail):
            return rows  # each row stands for its reverse, or a note tells of the missing pairs
        raise InputError(
            f"{rows.tail.where(0)}: `from` holds sites, such as {quote(rows.tail.names[0])}, and "
            "`to` holds clients. Distance runs from client to site: swap `from` and `to` in the "
            "spec."
        )
    draft.log.note(
        f"{rows.file} fits only when transposed: its rows are sites and its columns are clients. "
        "It was read that way round; add `transpose: true` to confirm it."
    )
    return replace(rows, tail=rows.head, head=rows.tail)


def _require_agreement(rows: Connections, pair: Ints, value: Ints, stated: Ints) -> None:
    stated = stated[pair[stated] >= 0]
    order = stated[np.argsort(pair[stated], kind="stable")]
    repeats = np.flatnonzero(np.diff(pair[order]) == 0)
    if len(repeats):
        earlier, later = order[repeats], order[repeats + 1]
        identity = np.append(rows.lengths.identities(), -1)
        if (k := first_true(identity[value[earlier]] != identity[value[later]])) is not None:
            tail, head = (quote(ids.names[ids.codes[later[k]]]) for ids in (rows.tail, rows.head))
            raise InputError(
                f"{rows.where(later[k])}: the pair from {tail} to {head} is repeated with another "
                f"length than at {rows.where(earlier[k])}. Keep one of the two."
            )


def _note_added_and_missing(
    draft: Draft, rows: Connections, added: int, present: int, possible: int
) -> None:
    if added and rows.file:
        draft.log.note(
            f"{rows.file}: clients and sites with the same id were taken to be the same places, "
            f"which filled in {count(added, 'pair')} as the reverse of another or as zero. "
            "Set `directed: true` to mirror nothing, or list the sites in a file of their own if "
            "they are different places."
        )
    if missing := possible - present:
        blank = len(rows.tail.codes) - len(rows.rows) - len(rows.unreachable)
        counts = {"blank": blank, "marked unreachable": len(rows.unreachable)}
        causes = [f"{number:,} {cause}" for cause, number in counts.items() if number]
        draft.log.note(
            f"{rows.file or draft.name}: {missing:,} of {possible:,} client-site pairs "
            f"{'is' if missing == 1 else 'are'} missing"
            + (f" ({', '.join(causes)})" if causes else "")
            + ", and a missing pair cannot serve. Distances are used as given; links that "
            "should be chained into routes belong under `edges`."
        )
