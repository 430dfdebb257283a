"""Join a table of distances to its clients and sites."""

from dataclasses import replace

import numpy as np

from urpm.inputs.draft import Connections, Draft, Listing
from urpm.inputs.ids import Ids
from urpm.inputs.join import directory, in_order
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count, quote
from urpm.model.network import Pairs
from urpm.model.values import Values


def join_pairs(draft: Draft, rows: Connections) -> tuple[Listing, Listing, Pairs]:
    rows = _right_way_round(draft, rows)
    clients, sites = _clients_and_sites(draft, rows)
    as_client, as_site = directory(draft, clients, "vertex"), directory(draft, sites, "site")
    # A typed row may run from site to client, since it stands for its reverse too.
    either_way = not rows.file and not draft.directed
    ends = {}
    for side, ids in (("from", rows.tail), ("to", rows.head)):
        own, other = (as_client, as_site) if side == "from" else (as_site, as_client)
        place = own.lenient(ids)
        twin = other.places(ids) if draft.same_places or either_way else np.full(len(place), -1)
        blamed = own if draft.sites or rows.file else as_client
        remedy = "" if blamed is own else "Correct it, or list it under `vertices` or `sites`."
        blamed.refuse(ids, np.flatnonzero((place < 0) & (twin < 0)), remedy)
        ends[side] = place[ids.codes], twin[ids.codes]
    width = len(sites.ids.names)
    forward, reverse = (
        _keys(ends["from"][0], ends["to"][0], width),
        _keys(ends["to"][1], ends["from"][1], width),
    )
    value = np.full(len(forward), -1)  # -1 stands for no route
    value[rows.rows] = np.arange(len(rows.rows))
    stated = np.sort(np.append(rows.rows, rows.blocked))
    _require_agreement(rows, forward, value, stated)
    twin = as_client.places(sites.ids)
    if rows.file and draft.same_places and _has_distance_to_itself(rows, forward, twin, width):
        draft.same_places = False
    # Of several entries for one pair the first counts: as given, then mirrored, then a zero.
    keys, values = [forward[stated]], [value[stated]]
    if not draft.directed and (draft.same_places or either_way):
        apart = stated[forward[stated] != reverse[stated]]
        if np.isin(reverse[apart][reverse[apart] >= 0], forward[apart]).any():
            # This is no triangle, whose other half may be left blank. Here a blank is a gap.
            gaps = np.flatnonzero((value < 0) & (forward != reverse))
            keys.append(forward[gaps])
            values.append(value[gaps])
        keys.append(reverse[stated])
        values.append(value[stated])
    if draft.same_places:
        keys.append(_keys(twin, np.arange(width), width))
        values.append(np.full(width, rows.lengths.size))
    key, first = np.unique(np.concatenate(keys), return_index=True)
    value = np.concatenate(values)[first]
    kept = (key >= 0) & (value >= 0)
    key, value, added = key[kept], value[kept], int((first[kept] >= len(stated)).sum())
    if added and rows.file:
        draft.journal.note(
            f"{rows.file}: clients and sites with the same id were taken to be the same places, "
            f"which filled in {count(added, 'pair')} as the reverse of another or as zero. "
            "Set `directed: true` to mirror nothing, or list the sites in a file of their own if "
            "they are different places."
        )
    _note_missing(draft, rows, len(clients.ids.names) * width, len(key))
    used, first, value = np.unique(value, return_index=True, return_inverse=True)
    order = np.argsort(first)
    lengths = rows.lengths.followed_by(Values.constant(np.zeros(1))).take(used[order])
    return clients, sites, Pairs(key // width, key % width, np.argsort(order)[value], lengths)


def _keys(client: Ints, site: Ints, width: int) -> Ints:
    return np.where((client >= 0) & (site >= 0), client * width + site, -1)


def _clients_and_sites(draft: Draft, rows: Connections) -> tuple[Listing, Listing]:
    """The two lists, as given or implied; sets `draft.same_places`."""

    def implied(*columns: Ids) -> Listing:
        names = list(dict.fromkeys(name for ids in columns for name in ids.names))
        if not names:
            raise InputError(f"{draft.name}: there are no distances. Add some, or list `vertices`.")
        return Listing.of(names, lambda _: rows.file or draft.name, rows.file)

    overlap = not set(rows.tail.names).isdisjoint(rows.head.names)
    one_set = not rows.file and overlap and not draft.sites
    clients = draft.vertices or implied(*[rows.tail, rows.head][: 1 + one_set])
    if draft.sites:
        sites = draft.sites
        draft.same_places = sites.file in ("", clients.file)
    elif not rows.file and (draft.vertices or one_set):
        sites = replace(clients, weights=None)
    else:
        sites, known = implied(rows.head), directory(draft, clients, "vertex")
        draft.same_places = bool((known.places(sites.ids) >= 0).all())
    return in_order(clients), in_order(sites)


def _right_way_round(draft: Draft, rows: Connections) -> Connections:
    """Turn a matrix that fits only when transposed; refuse a long table that does."""

    def fits(origins: Ids, destinations: Ids) -> bool:
        sides = ((draft.vertices, origins), (draft.sites, destinations))
        return all((directory(draft, own, "").places(ids) >= 0).all() for own, ids in sides if own)

    def covers(origins: Ids) -> bool:
        return not draft.vertices or len(origins.names) == len(draft.vertices.ids.names)

    if not rows.file or rows.oriented or not fits(rows.head, rows.tail):
        return rows
    if fits(rows.tail, rows.head) and (
        covers(rows.tail) or not covers(rows.head) or not rows.is_matrix
    ):
        return rows
    if not rows.is_matrix:
        vertices, sites = draft.vertices, draft.sites
        one_set = vertices and sites and sites.file in ("", vertices.file)
        if vertices and one_set and (directory(draft, vertices, "").places(rows.tail) >= 0).all():
            return rows  # each row stands for its reverse, or else the clients go unserved aloud
        raise InputError(
            f"{rows.tail.where(0)}: `from` holds sites, such as {quote(rows.tail.names[0])}, and "
            "`to` holds clients. Distance runs from client to site: swap `from` and `to` in the "
            "spec."
        )
    draft.journal.note(
        f"{rows.file} fits only when transposed: its rows are sites and its columns are clients. "
        "It was read that way round; add `transpose: true` to confirm it."
    )
    return replace(rows, tail=rows.head, head=rows.tail)


def _require_agreement(rows: Connections, key: Ints, value: Ints, stated: Ints) -> None:
    stated = stated[key[stated] >= 0]
    order = stated[np.argsort(key[stated], kind="stable")]
    repeats = np.flatnonzero(np.diff(key[order]) == 0)
    if len(repeats):
        earlier, later = order[repeats], order[repeats + 1]
        identity = np.append(rows.lengths.identities(), -1)
        for k in np.flatnonzero(identity[value[earlier]] != identity[value[later]])[:1]:
            tail, head = (quote(ids.names[ids.codes[later[k]]]) for ids in (rows.tail, rows.head))
            raise InputError(
                f"{rows.where(later[k])}: the pair from {tail} to {head} is repeated with another "
                f"length than at {rows.where(earlier[k])}. Keep one of the two."
            )


def _has_distance_to_itself(rows: Connections, key: Ints, twin: Ints, width: int) -> bool:
    """A distance between equal ids suggests that they name different places."""
    own = _keys(twin, np.arange(width), width)
    return bool(rows.lengths.mean()[np.isin(key[rows.rows], own[own >= 0])].any())


def _note_missing(draft: Draft, rows: Connections, pairs: int, present: int) -> None:
    if present < pairs:
        blank = len(rows.tail.codes) - len(rows.rows) - len(rows.blocked)
        causes = [f"{blank:,} blank"] * bool(blank)
        causes += [f"{len(rows.blocked):,} marked unreachable"] * bool(len(rows.blocked))
        draft.journal.note(
            f"{rows.file or draft.name}: {pairs - present:,} of {pairs:,} client-site pairs "
            f"{'is' if pairs - present == 1 else 'are'} missing"
            + (f" ({', '.join(causes)})" if causes else "")
            + ", and a missing pair cannot serve. Distances are used as given; links that "
            "should be chained into routes belong under `edges`."
        )
