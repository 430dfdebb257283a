"""Join links to their nodes, and put the clients and sites on those nodes."""

from dataclasses import replace

import numpy as np

from urpm.inputs.network.draft import Draft
from urpm.inputs.network.id_matching import IdIndex
from urpm.inputs.tables.connections import Connections
from urpm.inputs.tables.ids import natural_order
from urpm.inputs.tables.places import PlaceList
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count
from urpm.model.network import Links, Places


def join_links(draft: Draft, edges: Connections) -> tuple[PlaceList, PlaceList, Links]:
    names = edges.tail.names + edges.head.names
    nodes = edges.nodes or draft.vertices or PlaceList.of(names, draft.name, edges.file)
    if not nodes:
        raise InputError(f"{draft.name}: there are no vertices. List them under `vertices`.")
    nodes = nodes.sorted()
    index = IdIndex(nodes, "vertex", draft.log)
    remedy = "List every vertex under `vertices`, with weight 0 for a mere junction."
    tail, head = (index.locate(ids, remedy)[edges.rows] for ids in (edges.tail, edges.head))
    if closed := len(edges.unreachable):
        draft.log.note(f"{edges.file}: {count(closed, 'link')} marked unreachable, and left out.")
    directed = draft.options.get("directed", edges.directed)
    if not directed:
        _note_two_way_rows(draft, tail, head)
        tail, head = np.minimum(tail, head), np.maximum(tail, head)
    order = np.lexsort((edges.lengths.identities(), head, tail))
    order = order[tail[order] != head[order]]
    tail, head, lengths = tail[order], head[order], edges.lengths.take(order)
    clients, client_node = _on_nodes(draft.vertices or nodes, nodes, index)
    sites, site_node = _on_nodes(draft.sites or nodes, nodes, index)
    all_nodes = Places(tuple(nodes.ids.names), nodes.xy)
    return clients, sites, Links(all_nodes, tail, head, lengths, directed, client_node, site_node)


def _on_nodes(places: PlaceList, nodes: PlaceList, index: IdIndex) -> tuple[PlaceList, Ints]:
    """The places under their nodes' names and coordinates, and those nodes."""
    node = index.locate(places.ids)
    named = replace(places.ids, names=[nodes.ids.names[k] for k in node])
    xy = None if nodes.xy is None else nodes.xy[node]
    moved = replace(places, ids=named, xy=xy, geographic=nodes.geographic)
    return moved.sorted(), node[natural_order(named.names)]


def _note_two_way_rows(draft: Draft, tail: Ints, head: Ints) -> None:
    size = max(tail.max(initial=0), head.max(initial=0)) + 1
    both = np.intersect1d((tail * size + head)[tail < head], (head * size + tail)[head < tail])
    if len(both) and "directed" not in draft.options:
        draft.log.note(
            f"{draft.name}: {count(len(both), 'link')} listed in both directions. Links are "
            "two-way, so the shorter counts; set `directed: true` if each row is one-way."
        )
