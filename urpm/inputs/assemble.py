"""Join a draft's rows by id into a `Network`."""

from dataclasses import replace

import numpy as np

from urpm.inputs import limits, oddities
from urpm.inputs.draft import Connections, Draft, Listing
from urpm.inputs.ids import Directory, natural_order
from urpm.inputs.join import directory, in_order
from urpm.inputs.pairs import join_pairs
from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError, count
from urpm.model.network import Links, Metric, Network, Pairs, Places
from urpm.model.values import Values


def assemble(draft: Draft) -> Network:
    distance: Links | Pairs | Metric
    if draft.edges:
        clients, sites, distance = _join_links(draft, draft.edges)
    elif draft.distances:
        clients, sites, distance = join_pairs(draft, draft.distances)
        sites = _borrow_coordinates(draft, clients, sites)
    else:
        if not draft.vertices or not draft.metric:
            raise InputError(f"{draft.name}: `metric` needs `vertices` with coordinates. Add them.")
        clients = in_order(draft.vertices)
        sites = _borrow_coordinates(draft, clients, in_order(draft.sites or clients))
        distance = Metric(draft.metric)
    pairs = len(clients.ids.names) * len(sites.ids.names)
    if pairs > limits.CLIENT_SITE_PAIRS:
        raise InputError(
            f"{draft.name}: {len(clients.ids.names):,} clients × {len(sites.ids.names):,} sites "
            f"make {pairs:,} pairs, and the limit is {limits.CLIENT_SITE_PAIRS:,}. "
            "List fewer candidates under `sites`."
        )
    clients, sites, geographic = oddities.check_coordinates(draft, clients, sites)
    network = Network(
        _places(clients),
        clients.weights or Values.constant(np.ones(len(clients.ids.names))),
        _places(sites),
        _existing(draft, sites),
        distance,
        draft.p,
        geographic,
        draft.name,
        draft.p_where or draft.name,
    )
    oddities.check_values(draft, network)
    return replace(network, facts=tuple(draft.journal.facts), notes=tuple(draft.journal.notes))


def _places(listing: Listing) -> Places:
    return Places(tuple(listing.ids.names), listing.xy)


def _existing(draft: Draft, sites: Listing) -> tuple[int, ...]:
    known, found = directory(draft, sites, "candidate site"), set(sites.existing.tolist())
    remedy = "An existing site must be among the sites."
    if draft.existing:
        found.update(known.locate(draft.existing, remedy).tolist())
    if draft.vertices:
        marked = draft.vertices.ids.only(draft.vertices.existing)
        found.update(known.locate(marked, remedy).tolist())
    return tuple(sorted(found))


def _join_links(draft: Draft, edges: Connections) -> tuple[Listing, Listing, Links]:
    nodes = edges.nodes or draft.vertices
    if nodes is None:
        names = list(dict.fromkeys(edges.tail.names + edges.head.names))
        if not names:
            raise InputError(f"{draft.name}: there are no vertices. List them under `vertices`.")
        nodes = Listing.of(names, lambda _: draft.name, edges.file)
    nodes = in_order(nodes)
    known = directory(draft, nodes, "vertex")
    remedy = "List every vertex under `vertices`, with weight 0 for a mere junction."
    tail, head = (known.locate(ids, remedy)[edges.rows] for ids in (edges.tail, edges.head))
    if len(edges.blocked):
        closed = count(len(edges.blocked), "link")
        draft.journal.note(f"{edges.file}: {closed} marked unreachable, and left out.")
    directed = edges.directed if draft.directed is None else draft.directed
    if not directed:
        _note_two_way_rows(draft, tail, head)
        tail, head = np.minimum(tail, head), np.maximum(tail, head)
    order = np.lexsort((edges.lengths.identities(), head, tail))
    order = order[tail[order] != head[order]]
    clients, client_node = _on_nodes(draft.vertices or nodes, nodes, known)
    sites, site_node = _on_nodes(draft.sites or nodes, nodes, known)
    lengths = edges.lengths.take(order)
    links = Links(
        _places(nodes), tail[order], head[order], lengths, directed, client_node, site_node
    )
    return clients, sites, links


def _on_nodes(listing: Listing, nodes: Listing, known: Directory) -> tuple[Listing, Ints]:
    """The places under their nodes' names and coordinates, and those nodes."""
    node = known.locate(listing.ids)
    named = replace(listing.ids, names=[nodes.ids.names[k] for k in node])
    xy = None if nodes.xy is None else nodes.xy[node]
    moved = replace(listing, ids=named, xy=xy, geographic=nodes.geographic)
    return in_order(moved), node[natural_order(named.names)]


def _note_two_way_rows(draft: Draft, tail: Ints, head: Ints) -> None:
    size = max(tail.max(initial=0), head.max(initial=0)) + 1
    both = np.intersect1d((tail * size + head)[tail < head], (head * size + tail)[head < tail])
    if len(both) and draft.directed is None:
        draft.journal.note(
            f"{draft.name}: {count(len(both), 'link')} listed in both directions. Links are "
            "two-way, so the shorter counts; set `directed: true` if each row is one-way."
        )


def _borrow_coordinates(draft: Draft, clients: Listing, sites: Listing) -> Listing:
    """Sites with no coordinates of their own take those of the vertices that they are."""
    if sites.xy is not None or clients.xy is None:
        return sites
    known = directory(draft, clients, "vertex")
    xy: Floats | None = None
    if draft.metric:
        xy = clients.xy[known.locate(sites.ids, "Or give the sites coordinates of their own.")]
    elif draft.same_places and ((place := known.places(sites.ids)) >= 0).all():
        xy = clients.xy[place]
    return replace(sites, xy=xy, geographic=clients.geographic)
