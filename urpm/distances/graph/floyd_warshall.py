"""The geometry of a graph so small that NumPy is done before numba would have loaded.

Every question is answered from the shortest paths between all nodes, for a whole block of scenarios
at once.
"""

import numpy as np

from urpm.distances.geometry import Lengths, weigh
from urpm.model.arrays import Floats, Ints
from urpm.model.network import Links
from urpm.solvers.costs import Costs, MatrixCosts

MOST_NODES = 16  # the work grows as their cube, so a larger graph is left to compiled searches


class TinyGraphDistances:
    """A `VaryingGeometry` of the given clients and all the sites, by shortest paths on links."""

    def __init__(self, links: Links, clients: Ints) -> None:
        self._links = links
        self._client_node = links.client_node[clients]

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return MatrixCosts(weigh(weights, self._distances(lengths[:, None])[..., 0]))

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """Return weight × distance summed over a block as [site, client]; infinite with no path."""
        distances = self._distances(lengths(None))
        sums: Floats = weigh(weights, distances).sum(axis=2)
        sums[np.isinf(distances[..., 0])] = np.inf
        return sums

    def costs_from_means(self, means: Floats) -> Costs:
        return MatrixCosts(means)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        return self._distances(lengths(None))[site, client]

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self._distances(lengths(None))[plan].min(axis=0)

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        return self._distances(lengths(None)).min(axis=0)

    def _distances(self, lengths: Floats) -> Floats:
        """Return all distances as [site, client, scenario], by Floyd and Warshall's method.

        `lengths` is [link, scenario].
        """
        nodes = np.arange(len(self._links.nodes))
        distance = np.full((len(nodes), len(nodes), lengths.shape[1]), np.inf)  # as [to, from, ...]
        distance[nodes, nodes] = 0.0
        for tail, head, link in zip(*self._links.arcs(), strict=True):
            np.minimum(distance[head, tail], lengths[link], out=distance[head, tail])
        for via in nodes:
            np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
        return distance[self._links.site_node[:, None], self._client_node]
