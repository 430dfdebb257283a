"""The geometry of a table, which gives the distance of each client-site pair outright.

A pair that the table does not list cannot serve. Each listed pair has one of the network's
*lengths* as its distance, and two mirrored pairs may share one. A *block* is some scenarios that
are drawn together.
"""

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

_PAIRS_AT_ONCE = 4096  # drawn at a time, so that a block of a large table never exists whole
_NUMBERS_AT_ONCE = 2**22  # pairs × days of recorded values, for the same reason


class TableDistances:
    """A `VaryingGeometry` of the pairs of the given clients, sorted by client and then by site."""

    def __init__(self, network: Network, pairs: Pairs, clients: Ints) -> None:
        client_number = np.full(len(network.clients), -1)
        client_number[clients] = np.arange(len(clients))
        is_wanted = client_number[pairs.client] >= 0
        self._shape = len(clients), len(network.sites)
        self._lengths = pairs.lengths
        self._pair_client = client_number[pairs.client[is_wanted]].astype(np.uint32)
        self._pair_site = pairs.site[is_wanted].astype(np.uint32)
        self._pair_length = pairs.value[is_wanted]  # a position in `_lengths`
        self._pair_key = self._key(self._pair_client, self._pair_site)

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        cost = weights[self._pair_client] * lengths[self._pair_length]
        return ListedCosts(self._shape, self._pair_client, self._pair_site, cost, weights == 0)

    def sum_costs(self, weights: Floats, lengths: Lengths, halt: Ints) -> Floats:
        """Return each listed pair's weight × distance, summed over a block of scenarios."""
        sums = np.zeros(len(self._pair_length))
        for first in range(0, len(sums), _PAIRS_AT_ONCE):
            if halt[0]:
                break
            chunk = slice(first, first + _PAIRS_AT_ONCE)
            pair_weights = weights.take(self._pair_client[chunk], axis=0)
            sums[chunk] = np.einsum("ks,ks->k", pair_weights, lengths(self._pair_length[chunk]))
        return sums

    def costs_from_means(self, means: Floats) -> ListedCosts:
        no_demand = np.zeros(self._shape[0], bool)
        return ListedCosts(self._shape, self._pair_client, self._pair_site, means, no_demand)

    @property
    def pairs(self) -> tuple[Ints, Values]:
        """The client and the distance of each pair."""
        return self._pair_client, self._lengths.take(self._pair_length)

    def expected_costs(
        self, weights: Values, cost_function: CostFunction, correlation: float
    ) -> ListedCosts | None:
        """Return each pair's exact expected cost, or None if the cost function gives no way to it.

        `correlation` is that of a random weight's normal score with a random length's.
        """
        unit_costs = cost_function.cost_distributions(self._lengths)
        if unit_costs is None:
            return None
        client, length = self._pair_client, self._pair_length
        means = np.empty(len(client))
        pairs_at_once = max(1, _NUMBERS_AT_ONCE // max(1, weights.days, unit_costs.days))
        for first in range(0, len(means), pairs_at_once):
            chunk = slice(first, first + pairs_at_once)
            means[chunk] = mean_products(
                weights.take(client[chunk]), unit_costs.take(length[chunk])
            )
        if correlation:
            means += covariances(weights, client, unit_costs, length, correlation)
        return self.costs_from_means(means)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        """Return each pair's distance as [pair, scenario], or infinity if it is not listed."""
        if not len(self._pair_key):
            return np.full((len(client), self._scenario_count(lengths)), np.inf)
        key = self._key(client, site)
        pair = np.minimum(np.searchsorted(self._pair_key, key), len(self._pair_key) - 1)
        distance = lengths(self._pair_length[pair])
        distance[self._pair_key[pair] != key] = np.inf
        return distance

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self._shortest_among(lengths, np.flatnonzero(np.isin(self._pair_site, plan)))

    def nearest_of_all(self, lengths: Lengths) -> Floats:
        return self._shortest_among(lengths, self._possibly_shortest)

    def _key(self, client: Ints, site: Ints) -> Ints:
        """Return one number for each pair, which rises with the client and then with the site."""
        return client * np.int64(self._shape[1]) + site

    def _scenario_count(self, lengths: Lengths) -> int:
        return lengths(self._pair_length[:1]).shape[1]

    @cached_property
    def _possibly_shortest(self) -> Ints:
        """Return the pairs that may be their client's shortest, in any scenario or on average."""
        extremes = self._lengths.at(np.array([EXTREME_LEVEL, 1 - EXTREME_LEVEL]))
        shortest, longest = extremes[self._pair_length].T
        longest = np.maximum(longest, self._lengths.mean()[self._pair_length])
        assured_distance = np.full(self._shape[0], np.inf)  # each client always has a site so near
        np.minimum.at(assured_distance, self._pair_client, longest)
        return np.flatnonzero(shortest <= assured_distance[self._pair_client])

    def _shortest_among(self, lengths: Lengths, pairs: Ints) -> Floats:
        """Return each client's least distance among these pairs, as [client, scenario]."""
        least = np.full((self._shape[0], self._scenario_count(lengths)), np.inf)
        for first in range(0, len(pairs), _PAIRS_AT_ONCE):
            chunk = pairs[first : first + _PAIRS_AT_ONCE]
            clients, client_starts = np.unique(self._pair_client[chunk], return_index=True)
            shortest = np.minimum.reduceat(lengths(self._pair_length[chunk]), client_starts)
            least[clients] = np.minimum(least[clients], shortest)
        return least
