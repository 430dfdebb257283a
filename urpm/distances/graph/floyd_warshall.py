"""Shortest paths on a graph so small that NumPy is done before numba would have loaded."""

import numpy as np

from urpm.distances.geometry import Lengths, weigh
from urpm.model.arrays import Floats, Ints
from urpm.model.network import Links
from urpm.solvers.costs import Costs, MatrixCosts

MOST_NODES = 16


class TinyGraphDistances:
    def __init__(self, links: Links, clients: Ints) -> None:
        self._links, self._client_node = links, links.client_node[clients]

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return MatrixCosts(weigh(weights, self._distances(lengths[:, None])[..., 0]))

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        distances = self._distances(lengths(None))
        total: Floats = weigh(weights, distances).sum(axis=2)
        total[np.isinf(distances[..., 0])] = np.inf
        return total

    def costs_from(self, table: Floats) -> Costs:
        return MatrixCosts(table)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        return self._distances(lengths(None))[site, client]

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self._distances(lengths(None))[plan].min(axis=0)

    def least(self, lengths: Lengths) -> Floats:
        return self._distances(lengths(None)).min(axis=0)

    def _distances(self, lengths: Floats) -> Floats:
        """Floyd and Warshall's method on all scenarios at once: [site, client, scenario]."""
        links, nodes = self._links, np.arange(len(self._links.nodes))
        to_from = np.full((len(nodes), len(nodes), lengths.shape[1]), np.inf)
        to_from[nodes, nodes] = 0.0
        for tail, head, link in zip(*links.arcs(), strict=True):
            np.minimum(to_from[head, tail], lengths[link], out=to_from[head, tail])
        for via in nodes:
            np.minimum(to_from, to_from[:, via, None] + to_from[via], out=to_from)
        return to_from[links.site_node[:, None], self._client_node]
