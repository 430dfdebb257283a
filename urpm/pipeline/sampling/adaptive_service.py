"""Follow clients who go to the cheapest open site of each scenario, where cost is not distance.

Under adaptive allocation and plain distance, the nearest site tells everything. With a tariff or
unit costs, both the cost and the distance of the site that is chosen have to be traced. A *place*
is a site's position in its plan, and a *block* is some scenarios that are measured together.
"""

from typing import NamedTuple

import numpy as np

from urpm.chance.expected_costs import draw_for_means, independent_weights
from urpm.distances.rules.priced_costs import TIE_MARGIN
from urpm.distances.rules.pricing import PricedGeometry
from urpm.distances.rules.unserved import WithFallback
from urpm.model.arrays import Floats, Ints
from urpm.model.rules import farthest_within
from urpm.pipeline.context import Context
from urpm.pipeline.sampling.evaluation import average_over_scenarios
from urpm.runs.passes import Pass
from urpm.runs.stop import Stop
from urpm.runs.threads import Arrays
from urpm.scenarios.scenarios import Draw, Scenarios

_UNSERVED = -1  # in place of a client's place


class AdaptiveService(NamedTuple):
    """The means over the scenarios of how some plans serve. Each array has the plans first.

    A weight that is independent of the choice of site is taken at its mean, except for costs and
    `paying_demand`, which have to add up to the plan's sampled cost.
    """

    served_chance: Floats  # [plan, client]
    distance: Floats  # [plan, client] counted as 0 where it is unserved
    client_cost: Floats  # [plan, client]
    demand: Floats  # [plan, place]
    travel: Floats  # [plan, place] demand × distance
    paying_demand: Floats  # [plan, place]
    site_cost: Floats  # [plan, place] of the demand that it serves
    unserved_cost: Floats  # [plan, 1]
    demand_within: Floats  # [plan, 1] that is served within the distance `within`
    all_demand: Floats  # [plan, 1]


def trace_adaptive_service(
    context: Context, scenarios: Scenarios, plans: Ints, enough: Stop
) -> AdaptiveService:
    """Return how these plans serve, if clients choose anew in each scenario."""
    work = Pass("Measuring journeys", _service_block, (scenarios, plans), scenarios.blocks())
    means = average_over_scenarios(context, work, enough)
    widths = [scenarios.shape[0]] * 3 + [plans.shape[1]] * 4 + [1] * 2
    return AdaptiveService(*np.split(means, np.cumsum(widths), axis=1))


def _service_block(shared: tuple[Scenarios, Ints], block: Ints, stop: Stop) -> Arrays:
    """Return a row for each plan, with the fields of `AdaptiveService` summed over a block."""
    scenarios, plans = shared
    draw = scenarios.draw(block)
    weights = draw_for_means(scenarios, block, independent_weights(scenarios)).weights
    within = farthest_within(scenarios.network.rules.within or 0.0)
    rows = []
    for plan in plans:
        place, distance, unit_cost = _cheapest_sites(scenarios, draw, plan)
        is_served = place != _UNSERVED
        distance[~is_served] = 0.0
        cost = draw.weights * unit_cost
        by_client = [is_served.sum(axis=1), distance.sum(axis=1), cost.sum(axis=1)]
        by_place = [
            np.bincount(place[is_served], amount[is_served], len(plan))
            for amount in (weights, weights * distance, draw.weights, cost)
        ]
        demand_within = weights[is_served & (distance <= within)].sum()
        totals = [cost[~is_served].sum(), demand_within, weights.sum()]
        rows.append(np.concatenate([*by_client, *by_place, totals]))
    return (np.array(rows),)


def _cheapest_sites(scenarios: Scenarios, draw: Draw, plan: Ints) -> tuple[Ints, Floats, Floats]:
    """Return the place, distance and unit cost of each client's site, as [client, scenario].

    Of sites that cost the same it is the nearest, and then the first.
    """
    geometry = scenarios.geometry_in(draw)
    unserved_cost = np.inf
    if isinstance(geometry, WithFallback):
        unserved_cost = geometry.unserved_cost
        geometry = geometry.inner
    assert isinstance(geometry, PricedGeometry)
    place = np.full(draw.weights.shape, _UNSERVED)
    best_distance = np.full(place.shape, np.inf)
    best_cost = np.full(place.shape, unserved_cost, float)
    real_sites = np.unique(plan[plan < len(scenarios.network.sites)])
    for sites, distances in geometry.distance_tables(draw.lengths, real_sites):
        costs = geometry.unit_costs_at(sites, distances)
        for site, distance, cost in zip(sites, distances, costs, strict=True):
            wins_tie = (cost <= best_cost * TIE_MARGIN) & (distance < best_distance)
            is_better = (cost * TIE_MARGIN < best_cost) | wins_tie
            place[is_better] = np.searchsorted(real_sites, site)
            np.copyto(best_distance, distance, where=is_better)
            np.copyto(best_cost, cost, where=is_better)
    return place, best_distance, best_cost
