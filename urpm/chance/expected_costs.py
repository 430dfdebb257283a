"""The expected cost of each client at each site, which makes the best plan one p-median.

The paper's model P3 asks for the plan whose cost distribution has the least area between it and
the ideal's. The ideal is the same for every plan, so that is the plan of least expected cost. Each
client keeps one site, so it is the p-median of the expected costs c_ij = E[w_i·d_ij]. They are not
E[w]·E[d], since uncertain values share one belief level α, nor the shortest paths on expected
lengths. Under a cost function g they are E[w_i·g(d_ij)].

A sample misses rare events, so c_ij is exact wherever it can be. Shortest paths over links that
vary have to be sampled: `summed_costs` adds up a block of scenarios, and `mean_costs` takes the
mean of such sums. A client's *least* cost is the one that it would pay with every site open.
A *block* is some scenarios that are taken together, and a *draw* holds their values.
"""

from typing import NamedTuple, cast

import numpy as np

from urpm.distances.geometry import Geometry, VaryingGeometry
from urpm.distances.rules.pricing import PricedGeometry
from urpm.distances.rules.unserved import WithFallback
from urpm.distances.table import TableDistances
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.correlation import MOST_CORRELATION
from urpm.model.distributions.families import RANDOM, RECORDED, UNCERTAIN
from urpm.model.errors import InputError, quote
from urpm.model.network import Network
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs, ListedCosts, subtract_floor, with_fixed_costs

_TRACE_SHARE = 1e-30  # a client that draws no demand keeps this share of its mean, to need a site


class MeanCosts(NamedTuple):
    """Expected costs, split into the part that a plan can change and the part that it cannot."""

    costs: Costs  # of each client at each site, less that client's `least`
    least: Floats  # of each client

    def with_opening_costs(self, opening_costs: Floats | None) -> "MeanCosts":
        """Return these costs, where a plan also pays for each site that it opens."""
        return self._replace(costs=with_fixed_costs(self.costs, opening_costs))


def exact_costs(scenarios: Scenarios) -> MeanCosts | None:
    """Return the exact expected costs with any opening costs, or None if they must be sampled.

    They are exact if lengths never vary, and for most tables of distances.
    """
    network = scenarios.network
    if not network.distance.lengths.varies or not scenarios.shape[0]:
        return MeanCosts(scenarios.costs_at_means, scenarios.least_costs)
    table = _table_within(scenarios.geometry)
    correlation = network.correlation.weight_with_length
    if table is None or correlation > MOST_CORRELATION:
        return None
    pairs = table.expected_costs(scenarios.client_weights, network.rules.cost_function, correlation)
    if pairs is None:
        return None
    _require_finite(network, pairs)
    costs: Costs = pairs
    if isinstance(scenarios.geometry, WithFallback):
        costs = scenarios.geometry.add_to_expected_costs(costs, scenarios.mean_weights)
    return split_off_floor(scenarios, costs).with_opening_costs(scenarios.mean_opening_costs)


def _table_within(geometry: Geometry) -> TableDistances | None:
    """Return the table of distances under the wrappers for rules, or None if there is no table."""
    if isinstance(geometry, WithFallback):
        geometry = geometry.inner
    if isinstance(geometry, PricedGeometry):
        geometry = geometry.distances
    return geometry if isinstance(geometry, TableDistances) else None


def _require_finite(network: Network, pairs: ListedCosts) -> None:
    if not np.isinf(pairs.cost).any():
        return
    pair = pairs.cost.argmax()
    client_id = network.clients.ids[network.demanding[pairs.client[pair]]]
    site_id = network.sites.ids[pairs.site[pair]]
    raise InputError(
        f"{network.name}: the expected cost from {quote(client_id)} to {quote(site_id)} is "
        "infinite, since its weight and its length both rise steeply with α. Keep the sum of "
        "all their σ below π/√3 = 1.8138."
    )


def independent_weights(scenarios: Scenarios) -> Flags:
    """Return whether each client's weight is independent of every length.

    The mean of such a weight can stand in for its draws. Uncertain values are tied together by α,
    recorded ones by their day, and random ones by any correlation.
    """
    network = scenarios.network
    tied_kinds = [UNCERTAIN, RECORDED]
    if network.correlation.weight_with_length:
        tied_kinds.append(RANDOM)
    is_tied = np.zeros(scenarios.shape[0], bool)
    for kind in tied_kinds:
        if network.distance.lengths.count(kind):
            is_tied |= scenarios.client_weights.of_kind(kind)
    return ~is_tied


def draw_for_means(scenarios: Scenarios, block: Ints, at_mean: Flags) -> Draw:
    """Return a block's values for averaging, where the clients `at_mean` have their mean weight.

    No weight is quite 0, so every client still needs a site that can reach it.
    """
    draw = scenarios.draw(block)
    mean_weights = scenarios.mean_weights[:, None]
    drawn_weights = np.maximum(draw.weights, _TRACE_SHARE * mean_weights)
    return draw._replace(weights=np.where(at_mean[:, None], mean_weights, drawn_weights))


def summed_costs(scenarios: Scenarios, draw: Draw, emphasis: Floats, halt: Ints) -> Floats:
    """Return each pair's cost summed over a block, with each scenario times its `emphasis`.

    If lengths never vary, it is enough to sum each client's weight, and that is returned instead.
    The sums are incomplete if the flag `halt[0]` is set meanwhile.
    """
    weights = draw.weights * emphasis
    if not scenarios.network.distance.lengths.varies:
        return weights.sum(axis=1)
    return cast(VaryingGeometry, scenarios.geometry).sum_costs(weights, draw.lengths, halt)


def mean_costs(scenarios: Scenarios, means: Floats) -> MeanCosts:
    """Return the costs that a mean of `summed_costs` stands for, with no opening costs."""
    if scenarios.network.distance.lengths.varies:
        costs = cast(VaryingGeometry, scenarios.geometry).costs_from_means(means)
        return split_off_floor(scenarios, costs)
    mean_weights = means
    least = mean_weights * scenarios.least_unit_costs
    costs = scenarios.geometry.costs(mean_weights, scenarios.mean_lengths)
    return MeanCosts(subtract_floor(costs, least), least)


def one_scenario_costs(scenarios: Scenarios, draw: Draw) -> MeanCosts:
    """Return the costs of a draw of one scenario as if they were means, with no opening costs."""
    (costs,) = scenarios.costs(draw._replace(opening_costs=None))
    return MeanCosts(costs, (draw.weights * draw.least())[:, 0])


def split_off_floor(scenarios: Scenarios, costs: Costs) -> MeanCosts:
    """Return expected costs as each client's least, and what each site costs it above that."""
    client_count, site_count = scenarios.shape
    least = costs.serve(np.arange(site_count)) if scenarios.has_floor else np.zeros(client_count)
    return MeanCosts(subtract_floor(costs, least), least)
