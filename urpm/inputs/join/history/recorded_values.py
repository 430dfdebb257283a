"""Put a history's recorded values in place of those given for the same clients, links or pairs.

A `Series` has a *record*, which is a value for every day, for each client, link or pair that the
history names. Whatever it does not name keeps the value that was given.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.graphs.building import link_directions
from urpm.inputs.join.history.series import Series
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.links.directions import BACKWARD, BOTH
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Ints
from urpm.model.distributions.families import CONSTANT
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, count, list_some
from urpm.model.network import Pairs

_NO_RECORD = -1
_UNKNOWN_ID_REMEDY = "If it is one under another spelling, spell them alike; if not, add it there."


def with_recorded_weights(
    series: Series, clients: PlaceList, weights: Values, log: ReadLog
) -> Values:
    """Return the clients' `weights`, with the record of each client that has one."""
    (client_ids,) = series.ends
    index = IdIndex(clients, "vertex", log)
    recorded_clients = index.locate_unless_left_out(client_ids, _UNKNOWN_ID_REMEDY)
    if clients.unfiltered:
        kept_records = np.flatnonzero(recorded_clients != NOT_FOUND)
        series = series.take(kept_records)
        recorded_clients = recorded_clients[kept_records]
    has_given_weights = "weight" in clients.columns
    if series.table.missing == "zero" and not has_given_weights:
        weights = Values.constant(np.zeros(len(clients)))  # a client with no rows had no demand
    unrecorded = np.setdiff1d(np.flatnonzero(weights.mean() > 0), recorded_clients)
    if len(unrecorded):
        log.note(
            f"{series.table.name} has no record of {count(len(unrecorded), 'client')}, which keep "
            f"{'their own weights' if has_given_weights else 'a weight of 1'}: "
            f"{_list_clients(clients, unrecorded)}."
        )
    recorded = series.filled_values()
    _note_replaced_weights(series, clients, weights, recorded_clients, log)
    return weights.replaced(recorded_clients, recorded, np.arange(len(recorded_clients)))


def with_recorded_links(series: Series, raw: RawNetwork, links: Connections) -> Connections:
    """Return the links, each with the record of its own direction as its length, if there is one.

    For a two-way link, a record of either direction will do.
    """
    nodes = PlaceList.from_ids(links.tail.names + links.head.names, raw.name, links.file)
    node_index = IdIndex(nodes, "junction", raw.log)
    node_count = len(nodes)
    tail = node_index.find(links.tail)[links.tail.codes[links.rows]]
    head = node_index.find(links.head)[links.head.codes[links.rows]]
    directions, _ = link_directions(raw, links)
    tail, head = np.where(directions == BACKWARD, [head, tail], [tail, head])
    record_tail, record_head = (node_index.locate(ids, _UNKNOWN_ID_REMEDY) for ids in series.ends)
    record_keys = record_tail * node_count + record_head

    forward = _find_records(record_keys, tail * node_count + head)
    backward = _find_records(record_keys, head * node_count + tail)
    backward[directions != BOTH] = _NO_RECORD
    has_forward = forward != _NO_RECORD
    # Where the graph itself lists both directions, each takes its own record.
    backward[np.isin(backward, forward[has_forward]) & has_forward] = _NO_RECORD
    _require_all_used(series, np.append(forward, backward), "a link of `edges`, in this direction")
    recorded = series.filled_values()
    _require_directions_agree(series, recorded, forward, backward)

    record = np.where(has_forward, forward, backward)
    recorded_links = np.flatnonzero(record != _NO_RECORD)
    _note_replaced_lengths(series, links.lengths, recorded_links, raw.log)
    lengths = links.lengths.replaced(recorded_links, recorded, record[recorded_links])
    return replace(links, lengths=lengths)


def with_recorded_pairs(
    series: Series, raw: RawNetwork, clients: PlaceList, sites: PlaceList, pairs: Pairs
) -> Pairs:
    """Return the pairs, each with its record as its length, if it has one.

    A pair that shares its length with its reverse takes the reverse's record if it has none.
    """
    client_index = IdIndex(clients, "vertex", raw.log)
    site_index = IdIndex(sites, "site", raw.log)
    client_ids, site_ids = series.ends
    if _runs_from_sites(series, client_index, site_index, raw.from_site):
        client_ids, site_ids = site_ids, client_ids
    if clients.unfiltered and not raw.sites:  # a left-out vertex is then no site either
        site_index = IdIndex(replace(sites, unfiltered=clients.unfiltered), "site", raw.log)
    record_client = client_index.locate_unless_left_out(client_ids, _UNKNOWN_ID_REMEDY)
    record_site = site_index.locate_unless_left_out(site_ids, _UNKNOWN_ID_REMEDY)
    record_keys = record_client * len(sites) + record_site
    pair_keys = pairs.client.astype(np.int64) * len(sites) + pairs.site
    is_kept = (record_client != NOT_FOUND) & (record_site != NOT_FOUND)
    if not is_kept.all():
        way_back = client_index.find(site_ids)[site_ids.codes] * len(sites)
        way_back_site = site_index.find(client_ids)[client_ids.codes]
        way_back = np.where(way_back_site == NOT_FOUND, NOT_FOUND, way_back + way_back_site)
        _note_lost_ways_back(series, ~is_kept, way_back, record_keys[is_kept], pair_keys, raw.log)
        series = series.take(np.flatnonzero(is_kept))
        record_keys = record_keys[is_kept]
    record = _find_records(record_keys, pair_keys)
    _require_all_used(series, record, "a pair of `distances`")

    has_record = record != _NO_RECORD
    record_of_length = np.full(pairs.lengths.size, _NO_RECORD)
    record_of_length[pairs.value[has_record]] = record[has_record]
    # Two places that are each at distance 0 from themselves share a length too, but no record.
    is_off_diagonal = client_index.find(sites.ids)[pairs.site] != pairs.client
    is_mirrored = (np.bincount(pairs.value) == 2)[pairs.value] & is_off_diagonal
    record = np.where(~has_record & is_mirrored, record_of_length[pairs.value], record)

    has_record = record != _NO_RECORD
    all_lengths = pairs.lengths.followed_by(series.filled_values())
    length_of_pair = np.where(has_record, pairs.lengths.size + record, pairs.value)
    used_lengths, length_of_pair = np.unique(length_of_pair, return_inverse=True)
    _note_replaced_lengths(series, pairs.lengths, np.unique(pairs.value[has_record]), raw.log)
    return replace(pairs, value=length_of_pair, lengths=all_lengths.take(used_lengths))


def _note_lost_ways_back(
    series: Series,
    is_dropped: Flags,
    way_back_keys: Ints,
    kept_keys: Ints,
    pair_keys: Ints,
    log: ReadLog,
) -> None:
    """Note a dropped record that might have stood for its way back, which is a pair with none."""
    is_needed = np.isin(way_back_keys, pair_keys) & ~np.isin(way_back_keys, kept_keys)
    record = first_true(is_dropped & is_needed)
    if record is not None:
        log.note(
            f"{series.where(record)}: {series.label(record)} was dropped with a place that a "
            "filter leaves out, so its way back keeps the length under `distances`. To use the "
            "history for it, record both directions."
        )


def _runs_from_sites(
    series: Series, client_index: IdIndex, site_index: IdIndex, travels_from_site: bool
) -> bool:
    """Tell whether a history's `from` holds the sites. If the ids fit both ways, `travel` says."""
    tails, heads = series.ends

    def count_unknown(tail_index: IdIndex, head_index: IdIndex) -> int:
        unknown_tails = ~tail_index.knows(tails)
        unknown_heads = ~head_index.knows(heads)
        return int(unknown_tails.sum() + unknown_heads.sum())

    unknown_as_given = count_unknown(client_index, site_index)
    unknown_if_turned = count_unknown(site_index, client_index)
    if unknown_if_turned == unknown_as_given:
        return travels_from_site
    return unknown_if_turned < unknown_as_given


def _find_records(record_keys: Ints, wanted_keys: Ints) -> Ints:
    """Return the position of each wanted key among the distinct `record_keys`, or `_NO_RECORD`."""
    if not len(record_keys):
        return np.full(len(wanted_keys), _NO_RECORD)
    order = np.argsort(record_keys)
    rank = np.searchsorted(record_keys, wanted_keys, sorter=order)
    nearest = order[np.minimum(rank, len(record_keys) - 1)]
    return np.where(record_keys[nearest] == wanted_keys, nearest, _NO_RECORD)


def _require_all_used(series: Series, used_records: Ints, what: str) -> None:
    """Refuse a record that matches nothing. The message says that it is not `what`."""
    unused = np.setdiff1d(np.arange(len(series)), used_records)
    if len(unused):
        raise InputError(
            f"{series.where(unused[0])}: {series.label(unused[0])} is not {what} "
            f"({count(len(unused), 'record')} like this). A history replaces values, so add it "
            "there with any length, or delete it here or leave it out with `without`."
        )


def _require_directions_agree(
    series: Series, recorded: Values, forward: Ints, backward: Ints
) -> None:
    """Refuse a two-way link whose `forward` and `backward` records differ."""
    has_both = (forward != _NO_RECORD) & (backward != _NO_RECORD)
    if not has_both.any():
        return
    identity = recorded.identities()  # equal records share one
    link = first_true(has_both & (identity[forward] != identity[backward]))
    if link is not None:
        record = backward[link]
        raise InputError(
            f"{series.where(record)}: {series.label(record)} differs from the way back, but the "
            "link between them is two-way, and so has one length. Give `edges` a row for each "
            "direction and set `directed: true`, or keep one direction here."
        )


def _note_replaced_weights(
    series: Series, clients: PlaceList, weights: Values, replaced: Ints, log: ReadLog
) -> None:
    """Note given weights that go unused, unless all are one number, and so mere placeholders."""
    unused = weights.take(replaced)
    if not unused.varies and len(np.unique(unused.mean())) <= 1:
        return
    log.note(
        f"{series.table.name} replaces the weight that was given for "
        f"{count(len(replaced), 'client')}: {_list_clients(clients, replaced)}. Only the recorded "
        "days count for them. To use a given weight instead, leave its client out of the history."
    )


def _note_replaced_lengths(series: Series, lengths: Values, replaced: Ints, log: ReadLog) -> None:
    """Note given distributions that go unused.

    Every link or pair needs some length, so a plain number is a mere placeholder.
    """
    distribution_count = len(replaced) - lengths.take(replaced).count(CONSTANT)
    if distribution_count:
        log.note(
            f"{series.table.name} replaces {count(distribution_count, 'length')} given as a belief "
            "or a distribution. Only the recorded days count for them. To use a given length "
            "instead, leave its link or pair out of the history."
        )


def _list_clients(clients: PlaceList, positions: Ints) -> str:
    return list_some([clients.ids.names[client] for client in positions])
