"""The expected cost of each client at each site, which makes the best plan one p-median.

The paper's model P3 asks for the plan whose cost distribution has the least area between it and
the ideal's. The ideal is the same for every plan, so that is the plan of least expected cost. Each
client keeps one site, so it is the p-median of the expected costs c_ij = E[w_i·d_ij]. They are not
E[w]·E[d], since uncertain values share one belief level α, nor the shortest paths on expected
lengths. Under a cost function g and a site's unit cost u they are E[w_i·(g(d_ij) + u_j)].

A sample misses rare events, so c_ij is exact wherever it can be. Shortest paths over links that
vary have to be sampled: `summed_costs` adds up a block of scenarios, and `mean_costs` takes the
mean of such sums. A client's *least* cost is the one that it would pay with every site open.
A *block* is some scenarios that are taken together, and a *draw* holds their values.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from urpm.chance.tariff_means import (
    MOST_INTEGRALS,
    expected_charges,
    mean_journey_costs,
    sampled_charges,
)
from urpm.distances.geometry import Geometry, VaryingGeometry
from urpm.distances.rules.charges import Charges
from urpm.distances.rules.pricing import PricedGeometry
from urpm.distances.rules.unserved import WithFallback
from urpm.distances.table import TableDistances
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.correlation import MOST_CORRELATION
from urpm.model.distributions.families import RANDOM, RECORDED, UNCERTAIN
from urpm.model.distributions.values import Values
from urpm.model.errors import InputError, quote
from urpm.model.network import Network
from urpm.model.tariffs import Tariff
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs, MatrixCosts, full_cost_table, subtract_floor

_NEVER_HALT = np.zeros(1, np.uint8)
_TOO_STEEP = (
    "or rests on values too rare to weigh: `cost` rises faster than their chance falls. Give the "
    "values narrower tails, or cap the cost, as in min(..., 1000)."
)


class MeanCosts(NamedTuple):
    """Expected costs, split into the part that a plan can change and the part that it cannot."""

    costs: Costs  # of each client at each site, less that client's `least`
    least: Floats  # of each client

    def with_fixed_costs(self, scenarios: Scenarios) -> "MeanCosts":
        """Return these costs, where a plan also pays for the sites that it opens and closes."""
        return self._replace(costs=scenarios.with_fixed_costs(self.costs))


def exact_costs(scenarios: Scenarios, halt: Ints = _NEVER_HALT) -> MeanCosts | None:
    """Return the exact expected costs with any fixed costs, or None if they must be sampled.

    They are exact if lengths never vary, and for most tables of distances. A tariff may need an
    integral for each pair, and then they are None too if the flag `halt[0]` is set meanwhile.
    """
    if not scenarios.network.unit_costs_vary or not scenarios.shape[0]:
        return MeanCosts(scenarios.costs_at_means, scenarios.least_costs)
    real_costs = _exact_costs_of_real_sites(scenarios, halt)
    if real_costs is None:
        return None
    mean = _with_fallback_and_floor(scenarios, real_costs, scenarios.mean_weights)
    return mean.with_fixed_costs(scenarios)


def believed_costs(scenarios: Scenarios, emphasis: Floats, at_mean: Flags) -> MeanCosts:
    """Return the mean costs over scenarios with this `emphasis`, and with no fixed costs.

    It serves where lengths never vary, but the tariff holds beliefs. No pair need then be held.
    """
    charges = sampled_charges(scenarios, emphasis, at_mean)
    real_costs = cast(PricedGeometry, _real_sites(scenarios)).charged(
        charges, scenarios.mean_lengths
    )
    return _with_fallback_and_floor(scenarios, real_costs, charges.demand)


def _exact_costs_of_real_sites(scenarios: Scenarios, halt: Ints) -> Costs | None:
    network = scenarios.network
    geometry = _real_sites(scenarios)
    if not network.distance.lengths.varies:
        return _exact_costs_of_fixed_lengths(scenarios, cast(PricedGeometry, geometry), halt)
    table = geometry.distances if isinstance(geometry, PricedGeometry) else geometry
    correlation = network.correlation.weight_with_length
    if not isinstance(table, TableDistances) or correlation > MOST_CORRELATION:
        return None
    weights = scenarios.client_weights
    cost_function = network.rules.cost_function
    pairs = table.expected_costs(weights, cost_function, correlation)
    if pairs is None and isinstance(cost_function, Tariff) and not correlation:
        means = mean_journey_costs(cost_function, weights, *table.pairs, halt)
        pairs = None if means is None else table.costs_from_means(means)
    if pairs is None:
        return None
    _require_finite(network, pairs.client, pairs.site, pairs.cost)
    if isinstance(geometry, PricedGeometry):
        return geometry.with_site_costs(pairs, scenarios.mean_weights)
    return pairs


def _exact_costs_of_fixed_lengths(
    scenarios: Scenarios, geometry: PricedGeometry, halt: Ints
) -> Costs | None:
    """Return the costs where only the weights and the beliefs in the tariff vary.

    Unless the tariff is separable, each pair needs an integral, and so they must be few.
    """
    network = scenarios.network
    tariff = cast(Tariff, geometry.cost_function)
    weights = scenarios.client_weights
    charges = expected_charges(tariff, weights)
    if charges:
        _require_finite_charges(network, charges)
        return geometry.charged(
            replace(charges, demand=scenarios.mean_weights), scenarios.mean_lengths
        )
    client_count, site_count = geometry.shape
    if client_count * site_count > MOST_INTEGRALS:
        return None
    table = full_cost_table(geometry.distances.costs(np.ones(client_count), scenarios.mean_lengths))
    site, client = np.nonzero(np.isfinite(table))
    means = mean_journey_costs(tariff, weights, client, Values.constant(table[site, client]), halt)
    if means is None:
        return None
    _require_finite(network, client, site, means)
    costs = np.full(table.shape, np.inf)
    costs[site, client] = means
    return geometry.with_site_costs(MatrixCosts(costs), scenarios.mean_weights)


def _real_sites(scenarios: Scenarios) -> Geometry:
    """Return the geometry without any fallback for unserved demand."""
    geometry = scenarios.geometry
    return geometry.inner if isinstance(geometry, WithFallback) else geometry


def _with_fallback_and_floor(scenarios: Scenarios, real_costs: Costs, demand: Floats) -> MeanCosts:
    """Return the real sites' expected costs with any fallback's, given the mean weights."""
    if isinstance(scenarios.geometry, WithFallback):
        return split_off_floor(
            scenarios, scenarios.geometry.add_to_expected_costs(real_costs, demand)
        )
    return split_off_floor(scenarios, real_costs)


def _require_finite(network: Network, client: Ints, site: Ints, cost: Floats) -> None:
    """Refuse pairs of which one has an infinite expected cost."""
    if np.isfinite(cost).all():
        return
    pair = np.isfinite(cost).argmin()
    client_id = network.clients.ids[network.demanding[client[pair]]]
    site_id = network.sites.ids[site[pair]]
    fault = (
        "since its weight and its length both rise steeply with α. Keep the sum of all their σ "
        "below π/√3 = 1.8138."
    )
    raise InputError(
        f"{network.name}: the expected cost from {quote(client_id)} to {quote(site_id)} is "
        f"infinite, {_TOO_STEEP if network.rules.tariff else fault}"
    )


def _require_finite_charges(network: Network, charges: Charges) -> None:
    is_finite = np.isfinite(charges.weights).all(axis=0)
    if not is_finite.all():
        client_id = network.clients.ids[network.demanding[is_finite.argmin()]]
        raise InputError(
            f"{network.name}: the expected cost of {quote(client_id)} is infinite, {_TOO_STEEP}"
        )


def independent_weights(scenarios: Scenarios) -> Flags:
    """Return whether each client's weight is independent of every length, and of the tariff.

    The mean of such a weight can stand in for its draws. Uncertain values are tied together by α,
    recorded ones by their day, and random ones by any correlation.
    """
    network = scenarios.network
    tied_kinds = [UNCERTAIN, RECORDED]
    if network.correlation.weight_with_length:
        tied_kinds.append(RANDOM)
    is_tied = np.zeros(scenarios.shape[0], bool)
    for kind in tied_kinds:
        if network.distance.lengths.count(kind) or network.cost_beliefs.count(kind):
            is_tied |= scenarios.client_weights.of_kind(kind)
    return ~is_tied


def draw_for_means(scenarios: Scenarios, block: Ints, at_mean: Flags) -> Draw:
    """Return a block's values for averaging, where the clients `at_mean` have their mean weight."""
    return scenarios.draw(block).for_means(scenarios.mean_weights, at_mean)


def summed_costs(scenarios: Scenarios, draw: Draw, emphasis: Floats, halt: Ints) -> Floats:
    """Return each pair's cost summed over a block, with each scenario times its `emphasis`.

    If lengths never vary, it is enough to sum each client's weight, and that is returned instead.
    The sums are incomplete if the flag `halt[0]` is set meanwhile.
    """
    weights = draw.weights * emphasis
    if not scenarios.network.distance.lengths.varies:
        return weights.sum(axis=1)
    return cast(VaryingGeometry, scenarios.geometry_in(draw)).sum_costs(weights, draw.lengths, halt)


def mean_costs(scenarios: Scenarios, means: Floats) -> MeanCosts:
    """Return the costs that a mean of `summed_costs` stands for, with no fixed costs."""
    if scenarios.network.distance.lengths.varies:
        costs = cast(VaryingGeometry, scenarios.geometry).costs_from_means(means)
        return split_off_floor(scenarios, costs)
    mean_weights = means
    least = mean_weights * scenarios.least_unit_costs
    costs = scenarios.geometry.costs(mean_weights, scenarios.mean_lengths)
    return MeanCosts(subtract_floor(costs, least), least)


def one_scenario_costs(scenarios: Scenarios, draw: Draw) -> MeanCosts:
    """Return the costs of a draw of one scenario as if they were means, with no fixed costs."""
    (costs,) = scenarios.client_costs(draw)
    return MeanCosts(costs, (draw.weights * draw.least())[:, 0])


def split_off_floor(scenarios: Scenarios, costs: Costs) -> MeanCosts:
    """Return expected costs as each client's least, and what each site costs it above that."""
    client_count, site_count = scenarios.shape
    least = costs.serve(np.arange(site_count)) if scenarios.has_floor else np.zeros(client_count)
    return MeanCosts(subtract_floor(costs, least), least)
