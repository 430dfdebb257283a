"""The plan of least area, which the paper calls model P3, as one deterministic p-median.

Φ is the same for every plan, so the least area is the least expected cost. Each client keeps one
site, so that is the p-median of the expected costs c_ij = E[w_i·d_ij]. They are not E[w]·E[d],
since uncertain values share α, nor the shortest paths on expected lengths.

A sample misses rare events, so c_ij is exact wherever it can be. Only shortest paths over links
that vary have to be sampled.
"""

from typing import NamedTuple, cast

import numpy as np

from urpm.distances.geometry import Varying
from urpm.distances.rules.pricing import PricedGeometry
from urpm.distances.rules.unserved import WithFallback
from urpm.distances.table import TableDistances
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.correlation import MOST_CORRELATION
from urpm.model.distributions.families import RANDOM, RECORDED, UNCERTAIN
from urpm.model.errors import InputError, quote
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs, subtract_floor, with_fixed_costs

_TRACE = 1e-30  # a client that draws no demand keeps this share of it, and still needs a site


class MeanCosts(NamedTuple):
    costs: Costs  # less each client's least
    least: Floats

    def with_opening_costs(self, opening_costs: Floats | None) -> "MeanCosts":
        return self._replace(costs=with_fixed_costs(self.costs, opening_costs))


def exact_costs(scenarios: Scenarios) -> MeanCosts | None:
    network, geometry = scenarios.network, scenarios.geometry
    if not network.distance.lengths.varies or not scenarios.shape[0]:
        return MeanCosts(scenarios.costs_at_means, scenarios.least_costs)
    table = geometry.inner if isinstance(geometry, WithFallback) else geometry
    table = table.distances if isinstance(table, PricedGeometry) else table
    if (
        not isinstance(table, TableDistances)
        or network.correlation.weight_with_length > MOST_CORRELATION
    ):
        return None
    costs = table.expected(
        scenarios.client_weights,
        network.rules.cost_function,
        network.correlation.weight_with_length,
    )
    if costs is None:
        return None
    if np.isinf(costs.cost).any():
        pair = costs.cost.argmax()
        client = network.clients.ids[network.demanding[costs.client[pair]]]
        raise InputError(
            f"{network.name}: the expected cost from {quote(client)} to "
            f"{quote(network.sites.ids[costs.site[pair]])} is infinite, since its weight and its "
            "length both rise steeply with α. Keep the sum of their two σ below π/√3 = 1.8138."
        )
    if isinstance(geometry, WithFallback):
        mean = split_off_floor(
            scenarios, geometry.add_to_expected_costs(costs, scenarios.mean_weights)
        )
    else:
        mean = split_off_floor(scenarios, costs)
    return mean.with_opening_costs(scenarios.mean_opening_costs)


def independent_weights(scenarios: Scenarios) -> Flags:
    """The clients whose weight is independent of every length, so that its mean can stand in."""
    network, is_tied = scenarios.network, np.zeros(scenarios.shape[0], bool)
    for kind in (UNCERTAIN, RECORDED, RANDOM):
        if network.distance.lengths.count(kind) and (
            kind != RANDOM or network.correlation.weight_with_length
        ):
            is_tied |= scenarios.client_weights.of_kind(kind)
    return ~is_tied


def draw_for_means(scenarios: Scenarios, block: Ints, at_mean: Flags) -> Draw:
    draw, mean = scenarios.draw(block), scenarios.mean_weights[:, None]
    weights = np.where(at_mean[:, None], mean, np.maximum(draw.weights, _TRACE * mean))
    return draw._replace(weights=weights)


def summed_costs(scenarios: Scenarios, draw: Draw, emphasis: Floats, halt: Ints) -> Floats:
    """The sum over a block of emphasis × w_i·d_ij; or of the weights, if lengths never vary."""
    weights = draw.weights * emphasis
    if not scenarios.network.distance.lengths.varies:
        return weights.sum(axis=1)
    return cast(Varying, scenarios.geometry).summed(weights, draw.lengths, halt)


def mean_costs(scenarios: Scenarios, mean: Floats) -> MeanCosts:
    """The costs that a mean of such sums stands for, with no opening costs."""
    if scenarios.network.distance.lengths.varies:
        return split_off_floor(scenarios, cast(Varying, scenarios.geometry).costs_from(mean))
    least = mean * scenarios.least_distances
    return MeanCosts(
        subtract_floor(scenarios.geometry.costs(mean, scenarios.mean_lengths), least), least
    )


def one_scenario_costs(scenarios: Scenarios, draw: Draw) -> MeanCosts:
    """The mean of one scenario, which needs no sum; again with no opening costs."""
    (costs,) = scenarios.costs(draw._replace(opening_costs=None))
    return MeanCosts(costs, (draw.weights * draw.least())[:, 0])


def split_off_floor(scenarios: Scenarios, costs: Costs) -> MeanCosts:
    clients, sites = scenarios.shape
    least = costs.serve(np.arange(sites)) if scenarios.has_floor else np.zeros(clients)
    return MeanCosts(subtract_floor(costs, least), least)
