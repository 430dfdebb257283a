"""Give the search for sites anywhere each client's expected cost, as a function of distance.

Distances never vary, so that is the client's mean weight times the cost function. Beliefs in a
tariff share the level α with uncertain weights, so their product is averaged for each client.
"""

from dataclasses import replace

import numpy as np

from urpm.chance.tariff_means import expected_charges
from urpm.model.arrays import Floats
from urpm.model.cost_functions import CostFunction
from urpm.model.network import Network
from urpm.model.rules import farthest_within
from urpm.model.tariffs import Tariff
from urpm.pipeline.anywhere.listing import opening_cost_of, space_of
from urpm.solvers.anywhere.distance_cost import Blend, DistanceCost
from urpm.solvers.anywhere.territory import Territory

_LEVELS_PER_HALF = 6  # of α, on either side of a zigzag's kink; each one slows the search as much


def territory_of(network: Network) -> Territory:
    """Return a network's clients with demand, at their mean weights, and what they pay."""
    assert network.clients.xy is not None and network.sites.xy is not None
    space = space_of(network)
    clients = space.to_points(network.clients.xy[network.demanding])
    weights = network.weights.mean()[network.demanding]
    known = space.to_points(network.sites.xy)
    fixed_distance = np.full(len(weights), np.inf)
    if network.existing:
        _, fixed_distance = space.nearest(clients, known[:, network.existing])
    longest = 2 * float(space.distance(known, known[:, :1]).max()) or 1.0
    distance_cost = _distance_cost(network, weights, longest)
    opening_cost = opening_cost_of(network) if network.rules.frees_p else 0.0
    return Territory(space, clients, weights[None], distance_cost, fixed_distance, opening_cost)


def _distance_cost(network: Network, weights: Floats, longest: float) -> DistanceCost:
    rules = network.rules
    if isinstance(rules.cost_function, Tariff):  # which is flat beyond the range that it knows
        longest = min(longest, rules.cost_function.longest) or longest
    cost = DistanceCost(_expected_function(network), longest)
    if rules.unserved_unit_cost is not None:
        cost = replace(cost, unserved_cost=rules.unserved_unit_cost)
    if rules.max_distance is not None and len(weights):
        # Leaving even the lightest client beyond the limit must cost more than any plan within it.
        dearest = cost.dearest(min(rules.max_distance, longest))
        dearest_plan = weights.sum() * dearest + len(weights) * opening_cost_of(network)
        penalty = 2 * (dearest_plan or 1.0) / weights.min()
        cost = replace(cost, limit=farthest_within(rules.max_distance), penalty=float(penalty))
    return cost.with_ties_broken()


def _expected_function(network: Network) -> CostFunction:
    """Return each client's expected cost at a distance, for a unit of its mean weight.

    It is exact unless beliefs and distance do not come apart, as in `distance^k`. It is then a
    quadrature, which only steers the search: the plans are priced anew.
    """
    tariff = network.rules.cost_function
    if not (isinstance(tariff, Tariff) and tariff.beliefs.size and len(network.demanding)):
        return tariff
    weights = network.weights.take(network.demanding)
    charges = expected_charges(tariff, weights)
    if charges:
        return Blend(charges.functions, charges.weights / charges.demand)
    nodes, node_weights = np.polynomial.legendre.leggauss(_LEVELS_PER_HALF)
    levels = np.concatenate([nodes + 1, nodes + 3]) / 4
    weight_at_level = np.empty((weights.size, len(levels)))
    for group in weights.groups:
        weight_at_level[group.positions] = group.given_level(
            np.tile(levels, (len(group.positions), 1))
        )
    factors = weight_at_level * np.tile(node_weights, 2) / 4 / weights.mean()[:, None]
    return Blend(tuple(map(tariff.given, tariff.beliefs.at(levels).T)), factors.T)
