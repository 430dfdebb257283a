"""Join a table of distances to its clients and sites.

A pair is numbered client × sites + site, and -1 is no pair. `same_places` says whether a client
and a site with one id are one place.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.ids import Ids, first_of_each, in_order_seen
from urpm.inputs.cells.table import first_true
from urpm.inputs.join.coordinates import borrow_coordinates
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Ints
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, quote
from urpm.model.network import Pairs


def join_pairs(draft: RawNetwork, rows: Connections) -> tuple[PlaceList, PlaceList, Pairs]:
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
        if not (own is as_site and rows.is_matrix and _has_every(draft.sites, in_own)):
            blamed.refuse(ids, np.flatnonzero((in_own < 0) & (in_other < 0)), remedy)
        return in_own[ids.codes], in_other[ids.codes]

    from_client, from_site = ends(rows.tail, as_client, as_site)
    to_site, to_client = ends(rows.head, as_site, as_client)
    forward, reverse = _pair(from_client, to_site, width), _pair(to_client, from_site, width)
    diagonal = _pair(as_client.find(sites.ids), np.arange(width), width)
    value = np.full(len(forward), -1)  # -1 stands for no route
    value[rows.rows] = np.arange(len(rows.rows))
    stated, possible = np.sort(np.append(rows.rows, rows.unreachable)), len(clients) * width
    if len(first_of_each(forward[stated], possible)[0]) < len(stated):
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
    pair, first = first_of_each(np.concatenate([pairs for pairs, _ in entries]), possible)
    value = np.concatenate([values for _, values in entries])[first]
    kept = value >= 0
    pair, value, is_added = pair[kept], value[kept], first[kept] >= len(stated)
    zeros = int((value == rows.lengths.size).sum())
    _note_added(draft, rows, int(is_added.sum()) - zeros, zeros)
    _note_missing(draft, rows, forward, pair, (len(clients), width))
    used, value = in_order_seen(value, rows.lengths.size + 1)
    lengths = rows.lengths.followed_by(Values.constant(np.zeros(1))) if zeros else rows.lengths
    return clients, sites, Pairs(*np.divmod(pair, width), value, lengths.take(used))


def _pair(client: Ints, site: Ints, width: int) -> Ints:
    return np.where((client >= 0) & (site >= 0), client * width + site, -1)


def _has_every(places: PlaceList | None, positions: Ints) -> bool:
    """A matrix may have more sites than are listed; but where one is lacking, it is misspelt."""
    return places is not None and int((positions >= 0).sum()) >= len(places)


def _clients_and_sites(draft: RawNetwork, rows: Connections) -> tuple[PlaceList, PlaceList, bool]:
    """The two lists, as given or implied, and `same_places` as far as they tell."""

    def implied(names: list[str]) -> PlaceList:
        if not names:
            raise InputError(f"{draft.name}: there are no distances. Add some, or list `vertices`.")
        return PlaceList.from_ids(names, rows.file or draft.name, rows.file)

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


def _right_way_round(draft: RawNetwork, rows: Connections) -> Connections:
    """Turn a matrix that fits only when transposed; refuse a long table that does."""

    def fits(origins: Ids, destinations: Ids) -> bool:
        sides = [(draft.vertices, origins), (draft.sites, destinations)]
        if rows.is_matrix and draft.sites:
            found = IdIndex(draft.sites, "", draft.log).find(destinations)
            sides = sides[:1] if _has_every(draft.sites, found) else sides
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


def _note_added(draft: RawNetwork, rows: Connections, mirrored: int, zeros: int) -> None:
    if not rows.file or not (mirrored or zeros):
        return
    how = [("as the reverse of another", mirrored), ("as zero", zeros)]
    filled = " and ".join(f"{count(number, 'pair')} {way}" for way, number in how if number)
    draft.log.note(
        f"{rows.file}: clients and sites with the same id were taken to be the same places, "
        f"which filled in {filled}. "
        + ("Set `directed: true` to mirror nothing. " if mirrored else "")
        + "If they are different places, list the sites in a file of their own."
    )


def _note_missing(
    draft: RawNetwork, rows: Connections, forward: Ints, pair: Ints, shape: tuple[int, int]
) -> None:
    possible = shape[0] * shape[1]
    if not (missing := possible - len(pair)):
        return
    is_blank = np.ones(len(forward), bool)
    is_blank[rows.rows] = is_blank[rows.unreachable] = False
    causes = {"blank": forward[is_blank], "marked unreachable": forward[rows.unreachable]}
    counts = {
        cause: int(np.isin(np.unique(own[own >= 0]), pair, invert=True).sum())
        for cause, own in causes.items()
    }
    shown = ", ".join(f"{number:,} {cause}" for cause, number in counts.items() if number)
    most = int(np.bincount(pair // shape[1], minlength=1).max())
    if most < shape[1] and counts["marked unreachable"] < missing:
        remedy = (
            f"No client has more than {most:,} of the {shape[1]:,} sites. If the table keeps only "
            "the nearest, a better plan may need the others: add them."
        )
    else:
        remedy = "Add any that have a route."
    if not rows.file or not set(rows.tail.names).isdisjoint(rows.head.names):
        remedy += " Links that should be chained into routes belong under `edges`."
    draft.log.note(
        f"{rows.file or draft.name}: {missing:,} of {possible:,} client-site pairs "
        f"{'is' if missing == 1 else 'are'} missing{f' ({shown})' if shown else ''}. A missing "
        f"pair cannot serve, so the proof covers only the pairs that are listed. {remedy}"
    )


# With `travel: from_site`, turn a table of distances round, so that `from` holds the clients.


def from_clients(draft: RawNetwork) -> RawNetwork:
    def fits(clients: Ids, sites: Ids) -> bool:
        sides = ((draft.vertices, clients), (draft.sites, sites))
        return all(IdIndex(own, "", draft.log).has_all(ids) for own, ids in sides if own)

    if not draft.from_site or not (rows := draft.distances):
        return draft
    has_few_ends = bool(draft.vertices) and len(rows.head.names) < len(rows.tail.names)
    if (
        rows.file
        and fits(rows.tail, rows.head)
        and (has_few_ends or not fits(rows.head, rows.tail))
    ):
        draft.log.note(
            f"{rows.file} runs only from clients to sites, so its values stand for the way back "
            "too. If that way differs, `travel: from_site` needs a table from sites to clients."
        )
        return draft
    return replace(draft, distances=replace(rows, tail=rows.head, head=rows.tail))
