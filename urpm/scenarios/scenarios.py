"""A network's weights, lengths and costs in its scenarios, drawn a block at a time.

A *scenario* is one belief level α with one draw of every random value, and a *block* is an array of
the numbers of some scenarios. A *unit cost* is what one unit of demand pays at a site, which by
default is the distance. A client's *least* cost is the one that it would pay with every site open.
Those add up to the *floor*, which no plan can change, so solvers get costs with it taken off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from urpm.distances.choice import clients_are_sites, geometry_of
from urpm.distances.geometry import Geometry, Lengths
from urpm.distances.rules.pricing import given_beliefs
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.values import Values
from urpm.model.network import Network, Pairs
from urpm.scenarios.history import History
from urpm.scenarios.source import Source
from urpm.solvers.costs import Costs, subtract_floor, with_fixed_costs
from urpm.solvers.flows import TRACE_WEIGHT

# These five set the number of scenarios in a block. Sums are added block by block, so they decide
# the last bits of a result, and what a checkpoint's blocks hold.
_NUMBERS_IN_CACHE = 2**19  # a small network's block is as wide as keeps its tables in the cache
_VECTOR_WIDTH = 32  # a larger network's block is this wide, which fills the vector units,
_MOST_NUMBERS_DRAWN = 2**22  # unless it would then take too much memory
_NARROWEST_BLOCK = 4
_WIDEST_BLOCK = 4096

_MOST_DRAWN_WHOLE = 4096  # with no more lengths than this, drawing all is quicker than picking some
_TRACE_SHARE = 1e-30  # a client that draws no demand keeps this share of its mean, to need a site


class Draw(NamedTuple):
    """The values of one block of scenarios."""

    weights: Floats  # as [client, scenario]
    lengths: Lengths  # draws lengths when it is called
    least: Callable[[], Floats]  # works out each client's least unit cost, as [client, scenario]
    opening_costs: Floats | None = None  # as [site, scenario]
    cost_beliefs: Floats | None = None  # those in the tariff, as [belief, scenario]

    def emphasised(self, emphasis: Floats) -> "Draw":
        """Return this draw with all the costs of each scenario multiplied by its own factor."""
        opening_costs = None if self.opening_costs is None else self.opening_costs * emphasis
        return self._replace(weights=self.weights * emphasis, opening_costs=opening_costs)

    def for_means(self, mean_weights: Floats, at_mean: Flags) -> "Draw":
        """Return this draw for averaging, where the clients `at_mean` have their mean weight.

        No weight is quite 0, so every client still needs a site that can reach it.
        """
        means = mean_weights[:, None]
        drawn_weights = np.maximum(self.weights, _TRACE_SHARE * means)
        return self._replace(weights=np.where(at_mean[:, None], means, drawn_weights))

    def one_by_one(self) -> list[tuple[Floats, Floats]]:
        """Return the weights and the lengths of each scenario, as contiguous arrays."""
        weights = list(self.weights.T.copy())
        lengths = list(self.lengths(None).T.copy())
        if len(lengths) == 1:  # lengths that never vary are drawn once for the whole block
            lengths *= len(weights)
        return list(zip(weights, lengths, strict=False))


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A network in the first `count` scenarios of a source.

    Only the clients with demand appear here, numbered in the order of `network.demanding`. Under
    `unserved_cost` there is one more site, the last, which is the *fallback* for unserved demand.
    """

    network: Network
    source: Source
    count: int
    is_tabulated: bool = False  # whether NumPy measures the distances, and not kernels

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the fields, since a worker rebuilds what is cached."""
        return Scenarios, (self.network, self.source, self.count, self.is_tabulated)

    @property
    def shape(self) -> tuple[int, int]:
        """Return the number of clients with demand, and that of sites with any fallback."""
        has_fallback = self.network.rules.unserved_cost is not None
        return len(self.network.demanding), len(self.network.sites) + has_fallback

    @cached_property
    def geometry(self) -> Geometry:
        """Return the geometry that gives unit costs under the network's rules."""
        return geometry_of(self.network, self.network.demanding, tabulated=self.is_tabulated)

    def geometry_in(self, draw: Draw) -> Geometry:
        """Return the geometry for a draw, which differs only if the tariff holds beliefs."""
        return self._geometry_given(draw.cost_beliefs)

    def with_source(self, source: Source, count: int) -> "Scenarios":
        """Return other scenarios of the same network, which share all that is cached so far."""
        scenarios = Scenarios(self.network, source, count, self.is_tabulated)
        for name, cached in vars(self).copy().items():
            vars(scenarios).setdefault(name, cached)
        return scenarios

    def first(self, count: int) -> "Scenarios":
        """Return the first `count` of these scenarios, which are a fair sample too."""
        return self.with_source(self.source, count)

    def blocks(self, chosen: Ints | None = None, width: int | None = None) -> list[Ints]:
        """Return the numbers of the chosen scenarios, or of all, in blocks of `width` or fewer.

        The default width depends on the network alone, so results do not depend on the threads.
        """
        if chosen is None:
            chosen = np.arange(self.count)
        width = width or self._block_width
        return [chosen[first : first + width] for first in range(0, len(chosen), width)]

    def draw(self, block: Ints) -> Draw:
        """Return the values of a block of scenarios. Lengths are drawn only when asked for."""
        dimensions = self._dimensions["weight"][self.network.demanding]
        weights = self._draw_values(self.client_weights, dimensions, block)
        if self.network.capacities:  # a client with a load needs a site even if it has no weight
            weights = np.maximum(weights, TRACE_WEIGHT)
        lengths = self.lengths(block)
        beliefs = self.network.cost_beliefs
        believed = beliefs.at(self.source.alpha(block)) if beliefs.size else None
        least = cache(lambda: self._least_unit_costs_at(lengths, believed))
        return Draw(weights, lengths, least, self.opening_costs(block), believed)

    def opening_costs(self, block: Ints) -> Floats | None:
        """Return what each site costs to open, as [site, scenario], or None if all are free."""
        values = self.network.opening_costs
        if values is None:
            return None
        drawn = np.zeros((self.shape[1], len(block)))  # any fallback is free
        drawn[: values.size] = self._draw_values(values, self._dimensions["opening cost"], block)
        return drawn

    def lengths(self, block: Ints) -> Lengths:
        """Return a function that draws the wanted lengths, or all, for a block of scenarios.

        A few lengths of a large table are drawn alone. Otherwise all are drawn, once, and kept.
        """
        values = self.network.distance.lengths
        dimensions = self._dimensions["length"]
        all_drawn: Floats | None = None

        def draw_lengths(wanted: Ints | None) -> Floats:
            nonlocal all_drawn
            if not values.varies:
                return self.lengths_at_means(wanted)
            if all_drawn is None:
                if wanted is not None and values.size > _MOST_DRAWN_WHOLE:
                    distinct, row = np.unique(wanted, return_inverse=True)
                    drawn = self._draw_values(values.take(distinct), dimensions[distinct], block)
                    return drawn[row]
                all_drawn = self._draw_values(values, dimensions, block)
            return all_drawn if wanted is None else all_drawn[wanted]

        return draw_lengths

    def lengths_at_means(self, wanted: Ints | None) -> Floats:
        """Return the means of the wanted lengths, or of all, as one scenario: [length, 1]."""
        means = self.mean_lengths if wanted is None else self.mean_lengths[wanted]
        return means[:, None].copy()

    def costs(self, draw: Draw) -> list[Costs]:
        """Return each scenario's costs for a solver: less the floor, and with any fixed costs."""
        client_costs = self.client_costs(draw)
        opening = repeat(None) if draw.opening_costs is None else draw.opening_costs.T.copy()
        return list(map(with_fixed_costs, client_costs, opening, repeat(self.closing_costs)))

    def client_costs(self, draw: Draw) -> list[Costs]:
        """Return what the clients cost in each scenario, less the floor."""
        beliefs = repeat(None) if draw.cost_beliefs is None else draw.cost_beliefs.T
        full_costs = [
            self._geometry_given(believed).costs(weights, lengths)
            for (weights, lengths), believed in zip(draw.one_by_one(), beliefs, strict=False)
        ]
        least_costs = (draw.weights * draw.least()).T
        above_floor = map(subtract_floor, full_costs, least_costs)
        return list(above_floor)

    def costs_in(self, scenario: int) -> Costs:
        """Return one scenario's costs for a solver: less the floor, and with any fixed costs."""
        return self.costs(self.draw(np.array([scenario])))[0]

    @cached_property
    def client_weights(self) -> Values:
        """Return the distributions of the weights of the clients with demand."""
        return self.network.weights.take(self.network.demanding)

    @cached_property
    def mean_weights(self) -> Floats:
        """Return each client's mean weight, which is above 0 even for one with only a load."""
        means = self.client_weights.mean()
        return np.maximum(means, TRACE_WEIGHT) if self.network.capacities else means

    @cached_property
    def mean_lengths(self) -> Floats:
        return self.network.distance.lengths.mean()

    @cached_property
    def mean_opening_costs(self) -> Floats | None:
        """Return each site's mean opening cost, 0 for any fallback, or None if all are free."""
        values = self.network.opening_costs
        if values is None:
            return None
        return np.pad(values.mean(), (0, self.shape[1] - values.size))

    @cached_property
    def closing_costs(self) -> Floats | None:
        """Return what a plan pays for each site that it lacks, or None if closing is free."""
        closing = self.network.site_costs.closing
        if closing is None or not closing.any():
            return None
        return np.pad(closing, (0, self.shape[1] - len(closing)))

    def with_fixed_costs(self, costs: Costs) -> Costs:
        """Return the clients' costs with the sites' mean opening costs and their closing costs."""
        return with_fixed_costs(costs, self.mean_opening_costs, self.closing_costs)

    @cached_property
    def costs_at_means(self) -> Costs:
        """Return the costs with every value at its mean, less `least_costs`."""
        costs = self.geometry.costs(self.mean_weights, self.mean_lengths)
        return self.with_fixed_costs(subtract_floor(costs, self.least_costs))

    @cached_property
    def least_unit_costs(self) -> Floats:
        """Return each client's unit cost with every site open, and every length at its mean."""
        client_count = self.shape[0]
        if not client_count or (not self.network.is_in_money and clients_are_sites(self.network)):
            return np.zeros(client_count)
        return self.geometry.nearest_of_all(self.lengths_at_means)[:, 0]

    @cached_property
    def least_costs(self) -> Floats:
        """Return each client's cost with every site open, and every value at its mean."""
        return self.mean_weights * self.least_unit_costs

    @property
    def has_floor(self) -> bool:
        """Return whether some cost is left even with every site open."""
        return bool(self.least_unit_costs.any())

    def _least_unit_costs_at(self, lengths: Lengths, believed: Floats | None) -> Floats:
        """Return the least unit costs as [client, scenario], or [client, 1] if they never vary."""
        if not (self.has_floor and self.network.unit_costs_vary):
            return self.least_unit_costs[:, None]
        return self._geometry_given(believed).nearest_of_all(lengths)

    def _geometry_given(self, believed: Floats | None) -> Geometry:
        return self.geometry if believed is None else given_beliefs(self.geometry, believed)

    @cached_property
    def _block_width(self) -> int:
        """Return the number of scenarios in a block, which is a power of two."""
        network = self.network
        value_count = self.client_weights.size + network.distance.lengths.size
        if network.opening_costs:
            value_count += network.opening_costs.size
        is_table = isinstance(network.distance, Pairs)  # whose lengths are drawn a few at a time
        drawn_at_once = self.client_weights.size if is_table else value_count
        numbers_per_scenario = (len(network.clients) + len(network.sites)) ** 2 + value_count
        cached_width = _NUMBERS_IN_CACHE // numbers_per_scenario
        vector_width = min(_VECTOR_WIDTH, _MOST_NUMBERS_DRAWN // max(1, drawn_at_once))
        width = min(max(cached_width, vector_width, _NARROWEST_BLOCK), _WIDEST_BLOCK)
        return 1 << (width.bit_length() - 1)

    @cached_property
    def _dimensions(self) -> dict[str, Ints]:
        """Return each random value's number among all of them, by the names in `network.values`.

        The numbers at the positions of other values mean nothing.
        """
        dimensions = {}
        first_dimension = 0
        for name, values in self.network.values.items():
            dimensions[name] = first_dimension + np.cumsum(values.of_kind(RANDOM)) - 1
            first_dimension += values.count(RANDOM)
        return dimensions

    def _draw_values(self, values: Values, dimensions: Ints, block: Ints) -> Floats:
        """Return the values as [value, scenario]. `dimensions` numbers the random ones."""
        source = self.source

        def random_levels(positions: Ints) -> Floats:
            return source.random(block, dimensions[positions])

        days = source.days(block) if isinstance(source, History) else None
        return values.at(source.alpha(block), random_levels, days)
