"""Distances given pair by pair."""

import numpy as np

from urpm.distances.geometry import Lengths
from urpm.model.arrays import Floats, Ints
from urpm.model.network import Network, Pairs
from urpm.solvers.costs import Costs, Listed

_CHUNK = 4096  # pairs drawn at a time, so that a block of a large table never exists whole


class TableDistances:
    def __init__(self, network: Network, pairs: Pairs, clients: Ints) -> None:
        index = np.full(len(network.clients), -1)
        index[clients] = np.arange(len(clients))
        kept = index[pairs.client] >= 0
        self._shape = len(clients), len(network.sites)
        self._client = index[pairs.client[kept]].astype(np.uint32)
        self._site = pairs.site[kept].astype(np.uint32)
        self._value = pairs.value[kept]
        self._key = self._client * np.int64(self._shape[1]) + self._site

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        cost = weights[self._client] * lengths[self._value]
        return Listed(self._shape, self._client, self._site, cost, weights == 0)

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        total = np.zeros(len(self._value))
        for first in range(0, len(total), _CHUNK):
            if halt[0]:
                break
            part = slice(first, first + _CHUNK)
            pairs = weights.take(self._client[part], axis=0), lengths(self._value[part])
            total[part] = np.einsum("ks,ks->k", *pairs)
        return total

    def costs_from(self, table: Floats) -> Costs:
        return Listed(self._shape, self._client, self._site, table, np.zeros(self._shape[0], bool))

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        key = client * np.int64(self._shape[1]) + site
        pair = np.minimum(np.searchsorted(self._key, key), len(self._key) - 1)
        distance = lengths(self._value[pair])
        distance[self._key[pair] != key] = np.inf
        return distance

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        pair = np.flatnonzero(np.isin(self._site, plan))
        served, first = np.unique(self._client[pair], return_index=True)
        distance = lengths(self._value[pair])
        least = np.full((self._shape[0], distance.shape[1]), np.inf)
        if len(pair):
            least[served] = np.minimum.reduceat(distance, first)
        return least
