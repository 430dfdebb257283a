"""Put recorded values in place of those of the same clients, pairs or links."""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.table import first_true
from urpm.inputs.join.graphs.building import directions_of
from urpm.inputs.join.history.series import Series
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.directions import BACKWARD, BOTH
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Ints
from urpm.model.distributions.families import CONSTANT
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, list_some
from urpm.model.network import Pairs

_IF_UNKNOWN = "If it is one under another spelling, spell them alike; if not, add it there."


def recorded_weights(series: Series, clients: PlaceList, weights: Values, log: ReadLog) -> Values:
    places = IdIndex(clients, "vertex", log).locate(series.ends[0], _IF_UNKNOWN)
    if series.diary.missing == "zero" and "weight" not in clients.columns:
        weights = Values.constant(np.zeros(len(clients)))  # a client with no rows had no demand
    others = np.setdiff1d(np.flatnonzero(weights.mean() > 0), places)
    if len(others):
        kept = "their own weights" if "weight" in clients.columns else "a weight of 1"
        log.note(
            f"{series.diary.name} has no record of {count(len(others), 'client')}, which keep "
            f"{kept}: {list_some([clients.ids.names[i] for i in others])}."
        )
    recorded = series.filled_values()
    _note_replaced_weights(series, clients, weights, places, log)
    return weights.replaced(places, recorded, np.arange(len(places)))


def recorded_links(series: Series, draft: RawNetwork, rows: Connections) -> Connections:
    """A link takes the record of its own direction. For a two-way link, either will do."""
    nodes = PlaceList.from_ids(rows.tail.names + rows.head.names, draft.name, rows.file)
    index, size = IdIndex(nodes, "junction", draft.log), len(nodes)
    tail, head = (index.find(own)[own.codes[rows.rows]] for own in (rows.tail, rows.head))
    directions = directions_of(draft, rows)[0]
    tail, head = np.where(directions == BACKWARD, [head, tail], [tail, head])
    start, end = (index.locate(ids, _IF_UNKNOWN) for ids in series.ends)
    forth = _positions(start * size + end, tail * size + head)
    back = np.where(directions == BOTH, _positions(start * size + end, head * size + tail), -1)
    # Where the graph itself lists both directions, each takes its own record.
    back[np.isin(back, forth[forth >= 0]) & (forth >= 0)] = -1
    _require_all_used(series, np.append(forth, back), "a link of `edges`, in this direction")
    recorded = series.filled_values()
    if ((forth >= 0) & (back >= 0)).any():
        _require_alike(series, recorded, forth, back)
    which = np.where(forth >= 0, forth, back)
    places = np.flatnonzero(which >= 0)
    _note_replaced_lengths(series, rows.lengths, places, draft.log)
    return replace(rows, lengths=rows.lengths.replaced(places, recorded, which[places]))


def recorded_pairs(
    series: Series, draft: RawNetwork, clients: PlaceList, sites: PlaceList, pairs: Pairs
) -> Pairs:
    """A pair that only mirrors another follows it, unless it has a record of its own."""
    as_client, as_site = IdIndex(clients, "vertex", draft.log), IdIndex(sites, "site", draft.log)
    start, end = series.ends
    unknown_as_given = (as_client.find(start) < 0).sum() + (as_site.find(end) < 0).sum()
    unknown_if_turned = (as_site.find(start) < 0).sum() + (as_client.find(end) < 0).sum()
    is_tie = unknown_if_turned == unknown_as_given
    if unknown_if_turned < unknown_as_given or (is_tie and draft.from_site):
        start, end = end, start
    key = as_client.locate(start, _IF_UNKNOWN) * len(sites) + as_site.locate(end, _IF_UNKNOWN)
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
    lengths = pairs.lengths.followed_by(series.filled_values()).take(used)
    _note_replaced_lengths(series, pairs.lengths, np.unique(pairs.value[which >= 0]), draft.log)
    return replace(pairs, value=value, lengths=lengths)


def _note_replaced_weights(
    series: Series, clients: PlaceList, weights: Values, replaced: Ints, log: ReadLog
) -> None:
    """Tell of given weights that go unused, unless all are one number, and so mere placeholders."""
    unused = weights.take(replaced)
    if not unused.varies and np.ptp(unused.mean()) == 0:
        return
    names = list_some([clients.ids.names[i] for i in replaced])
    log.note(
        f"{series.diary.name} replaces the weight that was given for "
        f"{count(len(replaced), 'client')}: {names}. Only the recorded days count for them. "
        "To use a given weight instead, leave its client out of the history."
    )


def _note_replaced_lengths(series: Series, lengths: Values, replaced: Ints, log: ReadLog) -> None:
    """Tell of distributions that go unused. Every link or pair needs a length, so a plain number
    is a mere placeholder.
    """
    distributions = len(replaced) - lengths.take(replaced).count(CONSTANT)
    if distributions:
        log.note(
            f"{series.diary.name} replaces {count(distributions, 'length')} given as a belief or "
            "a distribution. Only the recorded days count for them. To use a given length "
            "instead, leave its link or pair out of the history."
        )


def _positions(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted key is among the distinct `keys`, or -1."""
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def _require_alike(series: Series, recorded: Values, forth: Ints, back: Ints) -> None:
    identity = recorded.identities()
    differs = (forth >= 0) & (back >= 0) & (identity[forth] != identity[back])
    if (k := first_true(differs)) is not None:
        raise InputError(
            f"{series.ends[0].where(back[k])}: {series.label(back[k])} differs from the way back, "
            "but "
            "the link between them is two-way, and so has one length. Give `edges` a row for each "
            "direction and set `directed: true`, or keep one direction here."
        )


def _require_all_used(series: Series, which: Ints, what: str) -> None:
    if len(unused := np.setdiff1d(np.arange(len(series)), which)):
        raise InputError(
            f"{series.ends[0].where(unused[0])}: {series.label(unused[0])} is not {what} "
            f"({count(len(unused), 'record')} like this). A history replaces values, so add it "
            "there with any length, or delete it here."
        )
