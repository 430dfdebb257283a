"""Join links to their nodes, and put the clients and sites on those nodes."""

from dataclasses import replace

import numpy as np

from urpm.inputs.network.draft import Draft
from urpm.inputs.network.id_matching import IdIndex
from urpm.inputs.network.placement import require_on_nodes
from urpm.inputs.network.zones import without_through_routes
from urpm.inputs.tables.connections import Connections
from urpm.inputs.tables.directions import BACKWARD, BOTH, FORWARD
from urpm.inputs.tables.ids import natural_order
from urpm.inputs.tables.places import PlaceList
from urpm.model.arrays import Ints
from urpm.model.errors import InputError, count, quote
from urpm.model.network import Links, Places


def join_links(draft: Draft, edges: Connections) -> tuple[PlaceList, PlaceList, Links]:
    nodes = _nodes(draft, edges).sorted()
    index = IdIndex(nodes, "vertex", draft.log)
    remedy = "List every vertex under `vertices`, with weight 0 for a mere junction."
    ends = [index.locate(ids, "" if edges.nodes else remedy) for ids in (edges.tail, edges.head)]
    if closed := len(edges.unreachable):
        draft.log.note(
            f"{edges.file}: {count(closed, 'link')} marked unreachable, and left out. "
            "Give a length to any that is open."
        )
    directions, directed = _directions(draft, edges)
    tail, head, two_way = ends[0][edges.rows], ends[1][edges.rows], directions == BOTH
    _note_two_way_rows(draft, edges, tail[two_way], head[two_way])
    turned = (directions == BACKWARD) | (two_way & (tail > head))
    tail, head = np.where(turned, head, tail), np.where(turned, tail, head)
    order = np.lexsort((two_way, edges.lengths.identities(), head, tail))
    order = order[tail[order] != head[order]]
    clients, client_node = _on_nodes(draft, draft.vertices or nodes, nodes, index)
    sites, site_node = _on_nodes(draft, draft.sites or nodes, nodes, index)
    links = Links(
        nodes=Places(tuple(nodes.ids.names), nodes.xy),
        tail=tail[order],
        head=head[order],
        lengths=edges.lengths.take(order),
        directed=directed,
        client_node=client_node,
        site_node=site_node,
        two_way=two_way[order] if directed and two_way[order].any() else None,
    )
    if edges.zones:
        is_zone = np.zeros(len(nodes), bool)
        for ids, node in zip((edges.tail, edges.head), ends, strict=True):
            is_zone[node] |= np.array([name in edges.zones for name in ids.names])[ids.codes]
        links = without_through_routes(links, is_zone)
    return clients, sites, links


def _nodes(draft: Draft, edges: Connections) -> PlaceList:
    nodes = edges.nodes or draft.vertices
    if nodes and edges.zones is not None:  # such a file is a whole graph, which needs no list
        index = IdIndex(nodes, "vertex", draft.log)
        nodes = nodes if index.has_all(edges.tail) and index.has_all(edges.head) else None
    nodes = nodes or PlaceList.of(edges.tail.names + edges.head.names, draft.name, edges.file)
    if not nodes:
        raise InputError(f"{draft.name}: there are no vertices. List them under `vertices`.")
    names = nodes.ids.names
    if wholes := {name[:-2] for name in names if name.endswith(".0")}.intersection(names):
        draft.log.note(  # as when pandas has made floats of one of the two columns
            f"{edges.file or draft.name}: {quote(min(wholes))} and {quote(min(wholes) + '.0')} "
            "were taken for two vertices. If they are one, spell them alike."
        )
    return nodes


def _directions(draft: Draft, edges: Connections) -> tuple[Ints, bool]:
    """Which way each link runs, and whether any is one-way.

    The keys for single links come first, then `directed`, then what the file's format says.
    """
    directions = edges.directions
    if directions is None and "directed" not in draft.options:
        directions = None if edges.file_directions is None else edges.file_directions[edges.rows]
    if directions is not None:
        return directions, bool((directions != BOTH).any())
    directed = draft.options.get("directed", False)
    return np.full(len(edges.rows), FORWARD if directed else BOTH), directed


def _on_nodes(
    draft: Draft, places: PlaceList, nodes: PlaceList, index: IdIndex
) -> tuple[PlaceList, Ints]:
    """The places under their nodes' names and coordinates, and those nodes."""
    node = index.locate(places.ids)
    require_on_nodes(draft, places, nodes, node)
    named = replace(places.ids, names=[nodes.ids.names[k] for k in node])
    xy = None if nodes.xy is None else nodes.xy[node]
    moved = replace(places, ids=named, xy=xy, system=nodes.system)
    return moved.sorted(), node[natural_order(named.names)]


def _note_two_way_rows(draft: Draft, edges: Connections, tail: Ints, head: Ints) -> None:
    size = max(tail.max(initial=0), head.max(initial=0)) + 1
    both = np.intersect1d((tail * size + head)[tail < head], (head * size + tail)[head < tail])
    if edges.directions is None:
        remedy = "" if "directed" in draft.options else "set `directed: true`"
    else:
        is_set = draft.options.get("directed")
        remedy = "remove `oneway`" + ("" if is_set else " and set `directed: true`")
    if len(both) and remedy:
        draft.log.note(
            f"{draft.name}: {count(len(both), 'link')} listed in both directions. They are "
            f"two-way, so the shorter counts; {remedy} if each row is one-way."
        )
