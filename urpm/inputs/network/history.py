"""Put recorded values in place of those of the same clients, pairs or links."""

from dataclasses import replace

import numpy as np

from urpm.inputs.log import ReadLog
from urpm.inputs.network.calendar import Series
from urpm.inputs.network.draft import Draft
from urpm.inputs.network.graphs.nodes import directions_of
from urpm.inputs.network.id_matching import IdIndex
from urpm.inputs.tables.connections import Connections
from urpm.inputs.tables.directions import BACKWARD, BOTH
from urpm.inputs.tables.places import PlaceList
from urpm.inputs.tables.table import first_true
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count, some
from urpm.model.network import Pairs
from urpm.model.values import Values


def recorded_weights(series: Series, clients: PlaceList, weights: Values, log: ReadLog) -> Values:
    places = IdIndex(clients, "vertex", log).locate(series.ends[0])
    if series.missing == "zero" and "weight" not in clients.columns:
        weights = Values.constant(np.zeros(len(clients)))  # a client with no rows had no demand
    others = np.setdiff1d(np.flatnonzero(weights.mean() > 0), places)
    if len(others):
        kept = "their own weights" if "weight" in clients.columns else "a weight of 1"
        log.note(
            f"{series.name} has no record of {count(len(others), 'client')}, which keep {kept}: "
            f"{some([clients.ids.names[i] for i in others])}."
        )
    return weights.replaced(places, series.values, np.arange(len(places)))


def recorded_links(series: Series, draft: Draft, rows: Connections) -> Connections:
    """A link takes the record of its own direction. For a two-way link, either will do."""
    nodes = PlaceList.of(rows.tail.names + rows.head.names, draft.name, rows.file)
    index, size = IdIndex(nodes, "junction", draft.log), len(nodes)
    tail, head = (index.find(own)[own.codes[rows.rows]] for own in (rows.tail, rows.head))
    directions = directions_of(draft, rows)[0]
    tail, head = np.where(directions == BACKWARD, [head, tail], [tail, head])
    start, end = (index.locate(own) for own in series.ends)
    forth = _positions(start * size + end, tail * size + head)
    back = np.where(directions == BOTH, _positions(start * size + end, head * size + tail), -1)
    # Where the graph itself lists both directions, each takes its own record.
    back[np.isin(back, forth[forth >= 0]) & (forth >= 0)] = -1
    if ((forth >= 0) & (back >= 0)).any():
        _require_alike(series, forth, back)
    which = np.where(forth >= 0, forth, back)
    _require_all_used(series, np.append(forth, back), "a link of `edges`, in this direction")
    places = np.flatnonzero(which >= 0)
    return replace(rows, lengths=rows.lengths.replaced(places, series.values, which[places]))


def recorded_pairs(
    series: Series, draft: Draft, clients: PlaceList, sites: PlaceList, pairs: Pairs
) -> Pairs:
    """A pair that only mirrors another follows it, unless it has a record of its own."""
    as_client, as_site = IdIndex(clients, "vertex", draft.log), IdIndex(sites, "site", draft.log)
    fits = as_client.has_all(series.ends[0]) and as_site.has_all(series.ends[1])
    is_turned = as_site.has_all(series.ends[0]) and as_client.has_all(series.ends[1])
    start, end = series.ends[::-1] if is_turned and (draft.from_site or not fits) else series.ends
    key = as_client.locate(start) * len(sites) + as_site.locate(end)
    which = _positions(key, pairs.client.astype(np.int64) * len(sites) + pairs.site)
    _require_all_used(series, which, "a pair of `distances`")
    is_shared_by_two = np.bincount(pairs.value) == 2
    mirrored = np.full(pairs.lengths.size, -1)
    mirrored[pairs.value[which >= 0]] = which[which >= 0]
    is_apart = as_client.find(sites.ids)[pairs.site] != pairs.client
    which = np.where(
        (which < 0) & is_shared_by_two[pairs.value] & is_apart, mirrored[pairs.value], which
    )
    used, value = np.unique(
        np.where(which >= 0, pairs.lengths.size + which, pairs.value), return_inverse=True
    )
    return replace(pairs, value=value, lengths=pairs.lengths.followed_by(series.values).take(used))


def _positions(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted key is among the distinct `keys`, or -1."""
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def _require_alike(series: Series, forth: Ints, back: Ints) -> None:
    identity = series.values.identities()
    differs = (forth >= 0) & (back >= 0) & (identity[forth] != identity[back])
    if (k := first_true(differs)) is not None:
        raise InputError(
            f"{series.ends[0].where(back[k])}: {series.label(back[k])} differs from the way back, "
            "but "
            "the link between them is two-way, and so has one length. Give `edges` a row for each "
            "direction and set `directed: true`, or keep one direction here."
        )


def _require_all_used(series: Series, which: Ints, what: str) -> None:
    if len(unused := np.setdiff1d(np.arange(series.values.size), which)):
        raise InputError(
            f"{series.ends[0].where(unused[0])}: {series.label(unused[0])} is not {what} "
            f"({count(len(unused), 'record')} like this). A history replaces values, so add it "
            "there with any length, or delete it here."
        )
