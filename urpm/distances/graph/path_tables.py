"""The shortest paths between all the clients and sites of a small graph, without any kernel.

An *arc* is one way to travel a link. Paths are found from the *sources*, which are the nodes of
whichever side has fewer: outward from the clients, or backward from the sites.
"""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.network import Links

TINY_GRAPH_NODES = 16  # up to here Floyd and Warshall's method, whose work is their cube, is best


class _Arcs(NamedTuple):
    """A graph's arcs, sorted by tail and then by head."""

    start: Ints  # [node + 1] the arcs from node v are those from start[v] up to start[v + 1]
    tail: Ints
    head: Ints
    link: Ints

    @property
    def node_count(self) -> int:
        return len(self.start) - 1


class PathTables:
    """What measures the distances from the given clients to all the sites of a graph."""

    def __init__(self, links: Links, clients: Ints) -> None:
        tail, head, link = links.arcs()
        source_nodes = links.client_node[clients]
        self._target_nodes = links.site_node
        self._is_from_clients = len(clients) < len(links.site_node)
        if not self._is_from_clients:
            tail, head = head, tail
            source_nodes, self._target_nodes = self._target_nodes, source_nodes
        self._sources, self._source_of_place = np.unique(source_nodes, return_inverse=True)
        order = np.lexsort((head, tail))
        start = np.searchsorted(tail[order], np.arange(len(links.nodes) + 1))
        self._arcs = _Arcs(start, tail[order], head[order], link[order])

    def measure(self, lengths: Floats) -> Floats:
        """Return the distances as [site, client, scenario], for lengths as [link, scenario]."""
        if self._arcs.node_count <= TINY_GRAPH_NODES:
            distance = _floyd_warshall(self._arcs, lengths)[self._sources]
        elif lengths.shape[1] == 1:
            distance = _dijkstra(self._arcs, lengths[:, 0], self._sources)[..., None]
        else:
            distance = _bellman_ford(self._arcs, lengths, self._sources)
        if self._is_from_clients:
            return distance[self._source_of_place, self._target_nodes[:, None]]
        return distance[self._source_of_place[:, None], self._target_nodes]


def _floyd_warshall(arcs: _Arcs, lengths: Floats) -> Floats:
    """Return the distances between all nodes, as [from, to, scenario]."""
    nodes = np.arange(arcs.node_count)
    distance = np.full((len(nodes), len(nodes), lengths.shape[1]), np.inf)
    distance[nodes, nodes] = 0.0
    for tail, head, link in zip(arcs.tail, arcs.head, arcs.link, strict=True):
        np.minimum(distance[tail, head], lengths[link], out=distance[tail, head])
    for via in nodes:
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    return distance


def _dijkstra(arcs: _Arcs, lengths: Floats, sources: Ints) -> Floats:
    """Return the distances in one scenario as [source, node], by SciPy's search."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    # SciPy may add up the lengths of parallel arcs, so it is given only the shortest of them.
    starts_pair = (np.diff(arcs.tail, prepend=-1) != 0) | (np.diff(arcs.head, prepend=-1) != 0)
    firsts = np.flatnonzero(starts_pair)
    shortest = np.minimum.reduceat(lengths[arcs.link], firsts)
    head = arcs.head[firsts].astype(np.int32)
    start = np.searchsorted(firsts, arcs.start).astype(np.int32)
    graph = csr_array((shortest, head, start), shape=(arcs.node_count, arcs.node_count))
    distance: Floats = dijkstra(graph, indices=sources)
    return distance


def _bellman_ford(arcs: _Arcs, lengths: Floats, sources: Ints) -> Floats:
    """Return the distances as [source, node, scenario], from all the searches at once.

    A *label* holds the distances so far from one source to one node, in every scenario. Each round
    follows the arcs from the labels that fell in the round before.
    """
    node_count = arcs.node_count
    scenario_count = lengths.shape[1]
    degree = np.diff(arcs.start)
    distance = np.full((len(sources) * node_count, scenario_count), np.inf)  # [label, scenario]
    fallen = np.arange(len(sources)) * node_count + sources
    distance[fallen] = 0.0
    while len(fallen):
        nodes = fallen % node_count
        degrees = degree[nodes]
        tail_labels = np.repeat(fallen, degrees)
        arc = np.repeat(arcs.start[nodes] + degrees - np.cumsum(degrees), degrees)
        arc += np.arange(len(arc))
        head_labels = tail_labels - arcs.tail[arc] + arcs.head[arc]
        offers = distance.take(tail_labels, axis=0)
        offers += lengths.take(arcs.link[arc], axis=0)
        fallen = _lower_labels(distance, head_labels, offers)
    return distance.reshape(len(sources), node_count, scenario_count)


def _lower_labels(distance: Floats, labels: Ints, offers: Floats) -> Ints:
    """Lower each of these labels to its offers wherever they are less. Return those that fell."""
    is_better = (offers < distance.take(labels, axis=0)).any(axis=1)
    fallen = labels[is_better]
    scenario_count = distance.shape[1]
    cells = fallen[:, None] * scenario_count + np.arange(scenario_count)
    np.minimum.at(distance.ravel(), cells.ravel(), offers[is_better].ravel())  # quick only if flat
    return np.unique(fallen)
