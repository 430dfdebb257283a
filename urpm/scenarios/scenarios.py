"""A network's scenarios, drawn a block at a time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from urpm.distances.floyd_warshall import MOST_NODES, TinyGraphDistances
from urpm.distances.geometry import Geometry, Lengths
from urpm.distances.table import TableDistances
from urpm.model.arrays import Floats, Ints
from urpm.model.families import RANDOM
from urpm.model.network import Metric, Network, Pairs
from urpm.model.values import Values
from urpm.scenarios.levels import Levels, Sobol
from urpm.solvers.costs import Costs


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Only the clients with demand appear here, numbered in the order of `network.demanding`."""

    network: Network
    levels: Levels

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenarios, (self.network, self.levels)  # a worker rebuilds what is cached

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.network.demanding), len(self.network.sites)

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.network, self.network.demanding)

    @cached_property
    def width(self) -> int:
        """Scenarios to a block: enough to fill vector lanes, and few enough to stay in cache."""
        size = self._weights.size + self._lengths.size
        held = self._weights.size if isinstance(self.network.distance, Pairs) else size
        table = (len(self.network.clients) + len(self.network.sites)) ** 2 + size
        width = max(2**19 // table, min(32, 2**22 // max(1, held)), 4)
        return 1 << (min(width, 4096).bit_length() - 1)

    def split(self, chosen: Ints, width: int | None = None) -> list[Ints]:
        """The chosen scenarios, in blocks."""
        width = width or self.width
        return [chosen[first : first + width] for first in range(0, len(chosen), width)]

    def on(self, levels: Levels) -> "Scenarios":
        """Other scenarios of the same network, sharing all that is cached."""
        other = Scenarios(self.network, levels)
        vars(other).update(vars(self) | {"levels": levels})
        return other

    def fresh(self) -> "Scenarios":
        """An independent random sample of the same size."""
        assert isinstance(self.levels, Sobol)
        return self.on(replace(self.levels, stream=1))

    def costs(self, k: int) -> Costs:
        return self.geometry.costs(*self.each(range(k, k + 1))[0])

    def weights(self, block: range | Ints) -> Floats:
        """As [client, scenario]."""
        return self._draw(self._weights, self._dimension[self.network.demanding], block)

    def lengths(self, block: range | Ints) -> Lengths:
        values, dimension = self._lengths, self._dimension[len(self.network.clients) :]
        everything: list[Floats] = []

        def draw(wanted: Ints | None) -> Floats:
            if not values.varies:
                return self.mean_lengths[slice(None) if wanted is None else wanted, None].copy()
            if wanted is not None and values.size > 4096:
                distinct, place = np.unique(wanted, return_inverse=True)
                return self._draw(values.take(distinct), dimension[distinct], block)[place]
            if not everything:
                everything.append(self._draw(values, dimension, block))
            return everything[0] if wanted is None else everything[0][wanted]

        return draw

    def each(self, block: range | Ints) -> list[tuple[Floats, Floats]]:
        """Each scenario's weights and lengths."""
        return one_by_one(self.weights(block), self.lengths(block))

    @cached_property
    def mean_weights(self) -> Floats:
        return self._weights.mean()

    @cached_property
    def mean_lengths(self) -> Floats:
        return self._lengths.mean()

    @cached_property
    def plugged_in(self) -> Costs:
        """The costs with every value at its mean."""
        return self.geometry.costs(self.mean_weights, self.mean_lengths)

    @cached_property
    def _weights(self) -> Values:
        return self.network.weights.take(self.network.demanding)

    @property
    def _lengths(self) -> Values:
        return self.network.distance.lengths

    @cached_property
    def _dimension(self) -> Ints:
        """Each random value's number: the weights first, then the lengths."""
        random = np.append(self.network.weights.of_kind(RANDOM), self._lengths.of_kind(RANDOM))
        return np.cumsum(random) - 1

    def _draw(self, values: Values, dimension: Ints, block: range | Ints) -> Floats:
        ks = np.arange(block.start, block.stop) if isinstance(block, range) else block
        levels = self.levels
        return values.at(levels.alpha(ks), lambda places: levels.random(ks, dimension[places]))


def one_by_one(weights: Floats, lengths: Lengths) -> list[tuple[Floats, Floats]]:
    drawn = lengths(None).T.copy()
    return [(own, drawn[k % len(drawn)]) for k, own in enumerate(weights.T.copy())]


def geometry_of(network: Network, clients: Ints) -> Geometry:
    """The distances from the given clients to every site."""
    way = network.distance
    if isinstance(way, Pairs):
        return TableDistances(network, way, clients)
    if isinstance(way, Metric):
        from urpm.distances.points import PointDistances

        return PointDistances(network, way, clients)
    if len(way.nodes) <= MOST_NODES:
        return TinyGraphDistances(way, clients)
    from urpm.distances.graph import GraphDistances

    return GraphDistances(way, clients)
