"""Distances given pair by pair."""

from functools import cached_property

import numpy as np

from urpm.distances.geometry import Lengths
from urpm.model.arrays import Floats, Ints
from urpm.model.cost_functions import CostFunction
from urpm.model.distributions.correlation import covariances
from urpm.model.distributions.families import EXTREME_LEVEL
from urpm.model.distributions.products import mean_products
from urpm.model.distributions.values import Values
from urpm.model.network import Network, Pairs
from urpm.solvers.costs import Costs, ListedCosts

_CHUNK = 4096  # pairs drawn at a time, so that a block of a large table never exists whole
_PRODUCT_NUMBERS = 2**22  # likewise for the days of recorded values


class TableDistances:
    def __init__(self, network: Network, pairs: Pairs, clients: Ints) -> None:
        index = np.full(len(network.clients), -1)
        index[clients] = np.arange(len(clients))
        kept = index[pairs.client] >= 0
        self._shape = len(clients), len(network.sites)
        self._client = index[pairs.client[kept]].astype(np.uint32)
        self._site = pairs.site[kept].astype(np.uint32)
        self._value, self._lengths = pairs.value[kept], pairs.lengths
        self._key = self._client * np.int64(self._shape[1]) + self._site

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        cost = weights[self._client] * lengths[self._value]
        return ListedCosts(self._shape, self._client, self._site, cost, weights == 0)

    def summed(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        total = np.zeros(len(self._value))
        for first in range(0, len(total), _CHUNK):
            if halt[0]:
                break
            part = slice(first, first + _CHUNK)
            pairs = weights.take(self._client[part], axis=0), lengths(self._value[part])
            total[part] = np.einsum("ks,ks->k", *pairs)
        return total

    def costs_from(self, table: Floats) -> ListedCosts:
        return ListedCosts(
            self._shape, self._client, self._site, table, np.zeros(self._shape[0], bool)
        )

    def expected(
        self, weights: Values, cost_function: CostFunction, correlation: float
    ) -> ListedCosts | None:
        """Return each pair's exact expected cost, or None if the cost function gives no way to it.

        `correlation` is that of a random weight's normal score with a random length's.
        """
        lengths = cost_function.cost_distributions(self._lengths)
        if lengths is None:
            return None
        means = np.empty(len(self._client))
        step = max(1, _PRODUCT_NUMBERS // max(1, weights.days, lengths.days))
        for first in range(0, len(means), step):
            part = slice(first, first + step)
            means[part] = mean_products(
                weights.take(self._client[part]), lengths.take(self._value[part])
            )
        if correlation:
            means += covariances(weights, self._client, lengths, self._value, correlation)
        return self.costs_from(means)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        if not len(self._key):
            return np.full((len(client), lengths(self._value).shape[1]), np.inf)
        key = client * np.int64(self._shape[1]) + site
        pair = np.minimum(np.searchsorted(self._key, key), len(self._key) - 1)
        distance = lengths(self._value[pair])
        distance[self._key[pair] != key] = np.inf
        return distance

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self._shortest(lengths, np.flatnonzero(np.isin(self._site, plan)))

    def least(self, lengths: Lengths) -> Floats:
        return self._shortest(lengths, self._contenders)

    @cached_property
    def _contenders(self) -> Ints:
        """The pairs that are their client's shortest in some scenario, or may be."""
        low, high = self._lengths.at(np.array([EXTREME_LEVEL, 1 - EXTREME_LEVEL]))[self._value].T
        best_high = np.full(self._shape[0], np.inf)
        np.minimum.at(best_high, self._client, np.maximum(high, self._lengths.mean()[self._value]))
        return np.flatnonzero(low <= best_high[self._client])

    def _shortest(self, lengths: Lengths, pairs: Ints) -> Floats:
        """Each client's least distance among these pairs."""
        least = np.full((self._shape[0], lengths(self._value[:1]).shape[1]), np.inf)
        for start in range(0, len(pairs), _CHUNK):
            part = pairs[start : start + _CHUNK]
            served, first = np.unique(self._client[part], return_index=True)
            shortest = np.minimum.reduceat(lengths(self._value[part]), first)
            least[served] = np.minimum(least[served], shortest)
        return least
