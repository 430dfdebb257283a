"""A network's scenarios, drawn a block at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from urpm.distances.choice import clients_are_sites, geometry_of
from urpm.distances.geometry import Geometry, Lengths
from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.values import Values
from urpm.model.network import Network, Pairs
from urpm.scenarios.history import History
from urpm.scenarios.source import Source
from urpm.solvers.costs import Costs, subtract_floor, with_fixed_costs
from urpm.solvers.flows import TRACE_WEIGHT

# Sums are added block by block, so these decide the last bits of a result and what a
# checkpoint's blocks hold.
_CACHED_NUMBERS = 2**19  # a small network's block is as wide as keeps its tables in the cache
_VECTOR_WIDTH, _MOST_DRAWN = 32, 2**22  # a larger one's fills the vector units, if memory allows
_NARROWEST, _WIDEST = 4, 4096
_DRAWN_WHOLE = 4096  # with no more lengths than this, drawing all is quicker than picking some


class Draw(NamedTuple):
    """The values of one block of scenarios."""

    weights: Floats  # as [client, scenario]
    lengths: Lengths
    least: Callable[[], Floats]  # each client's distance to the nearest of all sites, on demand
    opening_costs: Floats | None = None  # as [site, scenario]

    def emphasised(self, emphasis: Floats) -> "Draw":
        """With each scenario's costs multiplied by a factor."""
        opening = None if self.opening_costs is None else self.opening_costs * emphasis
        return self._replace(weights=self.weights * emphasis, opening_costs=opening)

    def one_by_one(self) -> list[tuple[Floats, Floats]]:
        """Each scenario's weights and lengths."""
        lengths = self.lengths(None).T.copy()
        return [(own, lengths[k % len(lengths)]) for k, own in enumerate(self.weights.T.copy())]


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The first `count` scenarios of a source.

    Only the clients with demand appear here, numbered in the order of `network.demanding`.
    """

    network: Network
    source: Source
    count: int

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenarios, (self.network, self.source, self.count)  # a worker rebuilds the rest

    @property
    def shape(self) -> tuple[int, int]:
        """The sites include the fallback that stands for `unserved_cost`."""
        has_fallback = self.network.rules.unserved_cost is not None
        return len(self.network.demanding), len(self.network.sites) + has_fallback

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.network, self.network.demanding)

    def blocks(self, chosen: Ints | None = None, width: int | None = None) -> list[Ints]:
        """The chosen scenarios, or all of them, in blocks."""
        chosen, width = np.arange(self.count) if chosen is None else chosen, width or self._width
        return [chosen[first : first + width] for first in range(0, len(chosen), width)]

    def with_source(self, source: Source, count: int) -> "Scenarios":
        """Other scenarios of the same network, sharing all that is cached."""
        other = Scenarios(self.network, source, count)
        vars(other).update(vars(self) | vars(other))
        return other

    def first(self, count: int) -> "Scenarios":
        return self.with_source(self.source, count)

    def draw(self, block: Ints) -> Draw:
        dimension = self._dimensions["weight"][self.network.demanding]
        weights = self._values_at(self.client_weights, dimension, block)
        if self.network.capacities:
            weights = np.maximum(weights, TRACE_WEIGHT)
        lengths = self.lengths(block)
        return Draw(
            weights, lengths, cache(lambda: self._least(lengths)), self.opening_costs(block)
        )

    def opening_costs(self, block: Ints) -> Floats | None:
        if (values := self.network.opening_costs) is None:
            return None
        drawn = np.zeros((self.shape[1], len(block)))  # any fallback is free
        drawn[: values.size] = self._values_at(values, self._dimensions["opening cost"], block)
        return drawn

    def lengths(self, block: Ints) -> Lengths:
        values = self.network.distance.lengths
        dimension = self._dimensions["length"]
        everything: list[Floats] = []

        def lengths(wanted: Ints | None) -> Floats:
            if not values.varies:
                return self.lengths_at_means(wanted)
            if wanted is not None and values.size > _DRAWN_WHOLE and not everything:
                distinct, place = np.unique(wanted, return_inverse=True)
                return self._values_at(values.take(distinct), dimension[distinct], block)[place]
            if not everything:
                everything.append(self._values_at(values, dimension, block))
            return everything[0] if wanted is None else everything[0][wanted]

        return lengths

    def lengths_at_means(self, wanted: Ints | None) -> Floats:
        return self.mean_lengths[slice(None) if wanted is None else wanted, None].copy()

    def costs(self, draw: Draw) -> list[Costs]:
        """Each scenario's costs w_i·d_ij, less each client's least."""
        whole = [self.geometry.costs(*values) for values in draw.one_by_one()]
        costs = map(subtract_floor, whole, (draw.weights * draw.least()).T)
        if draw.opening_costs is None:
            return list(costs)
        return list(map(with_fixed_costs, costs, draw.opening_costs.T.copy()))

    def costs_in(self, scenario: int) -> Costs:
        return self.costs(self.draw(np.array([scenario])))[0]

    @cached_property
    def mean_weights(self) -> Floats:
        means = self.client_weights.mean()
        return np.maximum(means, TRACE_WEIGHT) if self.network.capacities else means

    @cached_property
    def mean_lengths(self) -> Floats:
        return self.network.distance.lengths.mean()

    @cached_property
    def mean_opening_costs(self) -> Floats | None:
        if (values := self.network.opening_costs) is None:
            return None
        return np.pad(values.mean(), (0, self.shape[1] - values.size))

    @cached_property
    def costs_at_means(self) -> Costs:
        """The costs with every value at its mean, less `least_costs`."""
        costs = self.geometry.costs(self.mean_weights, self.mean_lengths)
        return with_fixed_costs(subtract_floor(costs, self.least_costs), self.mean_opening_costs)

    @cached_property
    def least_distances(self) -> Floats:
        """Each client's distance to the nearest of all sites, with every length at its mean."""
        is_free_on_site = not self.network.rules.cost_function.unit_cost(np.zeros(1))[0]
        if not self.shape[0] or (is_free_on_site and clients_are_sites(self.network)):
            return np.zeros(self.shape[0])
        return self.geometry.least(self.lengths_at_means)[:, 0]

    @cached_property
    def least_costs(self) -> Floats:
        return self.mean_weights * self.least_distances

    @property
    def has_floor(self) -> bool:
        """Whether some cost is left even with every site open."""
        return bool(self.least_distances.any())

    def _least(self, lengths: Lengths) -> Floats:
        if self.has_floor and self.network.distance.lengths.varies:
            return self.geometry.least(lengths)
        return self.least_distances[:, None]

    @cached_property
    def _width(self) -> int:
        network = self.network
        values = self.client_weights.size + network.distance.lengths.size
        values += network.opening_costs.size if network.opening_costs else 0
        drawn = self.client_weights.size if isinstance(network.distance, Pairs) else values
        table = (len(network.clients) + len(network.sites)) ** 2 + values
        vector = min(_VECTOR_WIDTH, _MOST_DRAWN // max(1, drawn))
        width = min(max(_CACHED_NUMBERS // table, vector, _NARROWEST), _WIDEST)
        return 1 << (width.bit_length() - 1)

    @cached_property
    def client_weights(self) -> Values:
        return self.network.weights.take(self.network.demanding)

    @cached_property
    def _dimensions(self) -> dict[str, Ints]:
        """Each random value's number, counted through `network.values`."""
        numbers, first = {}, 0
        for name, values in self.network.values.items():
            numbers[name] = first + np.cumsum(values.of_kind(RANDOM)) - 1
            first += values.count(RANDOM)
        return numbers

    def _values_at(self, values: Values, dimension: Ints, block: Ints) -> Floats:
        source = self.source
        days = source.days(block) if isinstance(source, History) else None
        return values.at(
            source.alpha(block), lambda own: source.random(block, dimension[own]), days
        )
