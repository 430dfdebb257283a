"""The pairs of sites that are near each other, on a graph, on coordinates or in a table.

Distances are at mean lengths, and in the shorter of the two directions. Only near pairs are ever
held, so memory grows with their number and not with the square of the sites. No kernel is needed.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.memory import require_memory
from urpm.model.metrics import LINE_METRICS
from urpm.model.network import Links, Metric, Network, Pairs

_BYTES_PER_PAIR = 200  # at the peak, while pairs are sorted and made into constraints
_LINE_MARGIN = 1 + 1e-9  # the tree measures lines with other rounding than the metric does
_MOST_SOURCES_AT_ONCE = 128  # more reach a larger part of the graph; fewer take more passes over it
_MOST_CELLS_AT_ONCE = 2**22  # sources × nodes, in the table that SciPy's searches return


class NearPairs(NamedTuple):
    """Some pairs of sites, each with its distance."""

    first: Ints
    second: Ints
    distance: Floats

    def take(self, chosen: Flags | Ints) -> "NearPairs":
        return NearPairs(self.first[chosen], self.second[chosen], self.distance[chosen])


class SiteDistances:
    """The distances among some of a network's `sites`, which are numbered anew from 0.

    A table needs `client_at_site`: for each site of the network, the client that stands there.
    """

    def __init__(self, network: Network, sites: Ints, client_at_site: Ints | None) -> None:
        self._network = network
        self._sites = sites
        self._client_at_site = client_at_site

    def within(self, radius: float) -> NearPairs:
        """Return once, with the lower number first, each pair that is at most `radius` apart."""
        distance = self._network.distance
        if isinstance(distance, Metric):
            return self._on_coordinates(distance, radius)
        if isinstance(distance, Links):
            batches = self._on_graph(distance, radius)
        else:
            batches = self._in_table(distance, radius)
        parts = []
        pair_count = 0
        for batch in batches:
            parts.append(batch)
            pair_count += len(batch.distance)
            self._require_room(pair_count // 2, radius)
        return _in_shorter_direction(NearPairs(*map(np.concatenate, zip(*parts, strict=True))))

    def _on_coordinates(self, metric: Metric, radius: float) -> NearPairs:
        from scipy.spatial import KDTree

        assert self._network.sites.xy is not None
        line_metric = LINE_METRICS[metric.name]
        points = line_metric.to_3d_points(self._network.sites.xy[self._sites])
        just_beyond = np.array([np.nextafter(radius, np.inf)])
        longest_line = line_metric.longest_line(just_beyond)[0] * _LINE_MARGIN
        norm = 1 if line_metric.manhattan else 2
        tree = KDTree(points.T)
        self._require_room(tree.count_neighbors(tree, longest_line, norm) // 2, radius)
        first, second = tree.query_pairs(longest_line, norm, output_type="ndarray").T
        measure = np.zeros(len(first))
        for positions in points:
            offset = positions[first] - positions[second]
            measure += np.abs(offset) if line_metric.manhattan else offset * offset
        pairs = NearPairs(first, second, line_metric.distance_of_measure(measure))
        return pairs.take(pairs.distance <= radius)

    def _on_graph(self, links: Links, radius: float) -> Iterator[NearPairs]:
        """Yield the journeys between sites that are no longer than `radius`, in batches.

        One search from a whole batch finds the part of the graph that it reaches. Each site's own
        search is then confined to that part, so that its cost does not grow with the graph.
        """
        from scipy.sparse.csgraph import dijkstra

        arrival = links.site_node[self._sites]
        departure = _departure_nodes(links)[arrival]
        for batch in _in_batches(np.arange(len(arrival)), _MOST_SOURCES_AT_ONCE):
            from_any = dijkstra(self._graph, indices=departure[batch], limit=radius, min_only=True)
            nodes = np.flatnonzero(np.isfinite(from_any))
            part = self._graph[nodes][:, nodes]
            targets = np.flatnonzero(np.isfinite(from_any[arrival]))
            target_nodes = np.searchsorted(nodes, arrival[targets])
            for sources in _in_batches(batch, _MOST_CELLS_AT_ONCE // len(nodes) + 1):
                source_nodes = np.searchsorted(nodes, departure[sources])
                table = dijkstra(part, indices=source_nodes, limit=radius)[:, target_nodes]
                source, target = np.nonzero(np.isfinite(table))
                yield NearPairs(sources[source], targets[target], table[source, target])

    def _in_table(self, pairs: Pairs, radius: float) -> Iterator[NearPairs]:
        """Yield the journeys from the clients at sites to other sites, no longer than `radius`."""
        assert self._client_at_site is not None
        number_of_site = np.full(len(self._network.sites), -1)
        number_of_site[self._sites] = np.arange(len(self._sites))
        lengths = pairs.lengths.mean()
        clients = self._client_at_site[self._sites]
        for site, client in enumerate(clients.tolist()):
            row = slice(*np.searchsorted(pairs.client, [client, client + 1]))
            row_sites = number_of_site[pairs.site[row]]
            length = lengths[pairs.value[row]]
            is_near = (row_sites >= 0) & (length <= radius)
            on_same_plot = np.flatnonzero(clients == client)  # whatever a trip within it takes
            near_sites = np.append(row_sites[is_near], on_same_plot)
            distance = np.append(length[is_near], np.zeros(len(on_same_plot)))
            yield NearPairs(np.full(len(near_sites), site), near_sites, distance)

    @cached_property
    def _graph(self) -> Any:
        """The mean length of each arc as a sparse [tail, head] matrix, which stores its zeros."""
        from scipy.sparse import csr_array

        links = self._network.distance
        assert isinstance(links, Links)
        tail, head, link = links.arcs()
        arcs = _shortest_of_each(NearPairs(tail, head, links.lengths.mean()[link]))
        ends = arcs.first.astype(np.int32), arcs.second.astype(np.int32)  # as SciPy's searches need
        return csr_array((arcs.distance, ends), (len(links.nodes), len(links.nodes)))

    def _require_room(self, pair_count: int, radius: float) -> None:
        require_memory(
            _BYTES_PER_PAIR * pair_count,
            f"{self._network.name}: the {pair_count:,} pairs of sites within {radius:g}",
            "Give `apart` a shorter distance, or list fewer candidate sites.",
        )


def _departure_nodes(links: Links) -> Ints:
    """Return, for each node, the one from which a journey sets out. It differs only for a zone.

    A zone is two nodes with one id, joined by a link. Its site is at the one with no way out.
    """
    departure = np.arange(len(links.nodes))
    if len(set(links.nodes.ids)) < len(links.nodes):
        ids = np.array(links.nodes.ids, object)
        joins_twins = ids[links.tail] == ids[links.head]
        departure[links.head[joins_twins]] = links.tail[joins_twins]
    return departure


def _in_batches(numbers: Ints, size: int) -> list[Ints]:
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def _in_shorter_direction(journeys: NearPairs) -> NearPairs:
    """Return each pair of different sites once, with the shortest of its journeys."""
    lower = np.minimum(journeys.first, journeys.second)
    higher = np.maximum(journeys.first, journeys.second)
    return _shortest_of_each(NearPairs(lower, higher, journeys.distance).take(lower < higher))


def _shortest_of_each(pairs: NearPairs) -> NearPairs:
    """Return the pairs in order, and of any that have the same two ends only the shortest."""
    pairs = pairs.take(np.lexsort((pairs.distance, pairs.second, pairs.first)))
    has_new_ends = (np.diff(pairs.first, prepend=-1) != 0) | (
        np.diff(pairs.second, prepend=-1) != 0
    )
    return pairs.take(has_new_ends)
