"""Measure the journeys on which a problem's rules on service are tested.

A client prefers the site of least expected cost, which is often simply its nearest. Where lengths
vary, every pair is tabulated. The pairs' *measures*, which `journeys.py` defines, are
then exact where the run's expected costs are, and are otherwise means over the run's scenarios.
The *fallback* is the extra site for unserved demand.
"""

import math
from dataclasses import replace

import numpy as np

from urpm.chance.expected_costs import MeanCosts
from urpm.distances.choice import is_quick_to_tabulate, unweighted_costs
from urpm.distances.rules.priced_costs import PricedCosts
from urpm.distances.rules.unserved import split_off_fallback
from urpm.model.arrays import Floats
from urpm.model.memory import require_memory
from urpm.model.network import Network, Pairs
from urpm.model.rules import Rules, farthest_within
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.goal import fallback_of
from urpm.pipeline.rules.cheapest_sites import CheapestSites
from urpm.pipeline.rules.journeys import (
    TRAVEL,
    MeasuredJourneys,
    measures_at,
    radii_of,
    rounded_for_ties,
    standards_of,
)
from urpm.pipeline.rules.nearest_sites import NearestSites, fallback_distance
from urpm.pipeline.sampling.sample import Sample, exact_demand_beyond
from urpm.pipeline.sampling.ties import COST_TIE
from urpm.solvers.costs import Costs, CostsAboveFloor, WithFixedCosts, full_cost_table
from urpm.solvers.service import Preferences, TabulatedPreferences

_MOST_TABULATED_PAIRS = 3_000_000  # of a table of fixed distances, which is in memory anyway
_BYTES_PER_NUMBER = 32  # each is held in a table, in the rows, and twice more as they are sorted
_TABLES_BESIDES_MEASURES = 2  # the costs and the ranks


def with_measured_journeys(problem: Problem, sample: Sample) -> tuple[Problem, Sample]:
    """Return the problem with its rules on service tested on this sample, and the sample too.

    The sample then sends each client where the rules take it to go. Today's journeys stay as the
    problem has them.
    """
    journeys = measure_journeys(problem, sample)
    rulebook = problem.rulebook.with_journeys(journeys, problem.rulebook.on_service.today)
    return problem.with_rulebook(rulebook), replace(sample, preferences=journeys.preferences)


def measure_journeys(problem: Problem, sample: Sample) -> MeasuredJourneys:
    """Return the clients' preferences, and the measures that the network's standards need."""
    network = problem.network
    radii = radii_of(network)
    fallback = next(iter(fallback_of(network)), None)
    demand = network.weights.mean()[network.demanding]
    demand_by_measure = np.tile(demand, (1 + len(radii), 1))
    if network.nearest_is_cheapest or not len(demand):
        return MeasuredJourneys(
            _by_distance(network, problem.p), radii, demand_by_measure, fallback
        )
    on_demand = _by_cost_on_demand(network, problem.p, sample.mean.costs)
    if on_demand:
        return MeasuredJourneys(on_demand, radii, demand_by_measure, fallback)

    _require_memory_for_tables(network)
    costs = expected_cost_table(sample.mean)
    measures = np.empty((0, *costs.shape))
    if standards_of(network):
        measures = _expected_measures(sample, costs, demand_by_measure)
    preferences = TabulatedPreferences(_ranks_by_cost(network, costs, demand), measures)
    is_sampled = sample.journey_means is not None or not _has_exact_journeys(sample)
    count = sample.journey_means.scenario_count if sample.journey_means else sample.scenarios.count
    return MeasuredJourneys(
        preferences, radii, demand_by_measure, fallback, count if is_sampled else None
    )


def expected_cost_table(mean: MeanCosts) -> Floats:
    """Return each pair's whole expected cost, as [site, client]."""
    return _table_of(mean.costs) + mean.least


def mean_distance_table(network: Network) -> Floats:
    """Return the distances at mean lengths, whatever the limit, as [real site, client]."""
    distances = unweighted_costs(network, Rules())
    if isinstance(network.distance, Pairs) or is_quick_to_tabulate(network, scenario_count=1):
        return full_cost_table(distances)
    client_count, site_count = distances.shape
    start, site, distance, _ = distances.rows(np.full(client_count, np.inf))
    table = np.full((site_count, client_count), np.inf)
    table[site, np.repeat(np.arange(client_count), np.diff(start))] = distance
    return table


def _by_distance(network: Network, p: int | None) -> Preferences:
    """Return the preferences where no length varies. Those of a small network need no kernel."""
    demand = network.weights.mean()[network.demanding]
    site_count = len(network.sites)
    is_small_table = (
        isinstance(network.distance, Pairs) and len(demand) * site_count <= _MOST_TABULATED_PAIRS
    )
    if len(demand) and not (is_small_table or is_quick_to_tabulate(network, scenario_count=1)):
        return NearestSites(network, _likely_size(network, p))

    distance = mean_distance_table(network) if len(demand) else np.empty((site_count, 0))
    rank = _ranks_by_distance(network, distance)
    measures = np.empty((0, *rank.shape))
    if standards_of(network):
        measures = measures_at(_with_fallback(network, distance, np.inf), demand, radii_of(network))
    return TabulatedPreferences(rank, measures)


def _by_cost_on_demand(network: Network, p: int | None, costs: Costs) -> Preferences | None:
    """Return preferences by these expected costs that need no table, or None if there are none."""
    while isinstance(costs, WithFixedCosts | CostsAboveFloor):
        costs = costs.inner
    real_costs, _ = split_off_fallback(costs)
    if not isinstance(real_costs, PricedCosts) or not real_costs.is_on_demand:
        return None
    if network.distance.lengths.varies or is_quick_to_tabulate(network, scenario_count=1):
        return None
    return CheapestSites(network, _likely_size(network, p), real_costs.charges)


def _likely_size(network: Network, p: int | None) -> int:
    return p or max(len(network.existing), math.isqrt(len(network.sites)))


def _has_exact_journeys(sample: Sample) -> bool:
    return sample.is_exact or not sample.scenarios.network.distance.lengths.varies


def _ranks_by_distance(network: Network, distance: Floats) -> Floats:
    """Return ranks that put the nearest site first, and any fallback after all that are as near."""
    rank = rounded_for_ties(distance)
    unserved_distance = fallback_distance(network)
    if unserved_distance < math.inf:
        fallback_rank = rank.max(initial=0.0, where=distance <= unserved_distance)
        # A site that is only just farther must not be rounded into a tie, which it would win.
        after_fallback = np.maximum(rank, np.nextafter(fallback_rank, np.inf))
        rank = np.where(distance > unserved_distance, after_fallback, rank)
        rank = _with_fallback(network, rank, fallback_rank)
    limit = network.rules.max_distance
    if limit is not None:
        rank[: len(distance)][distance > farthest_within(limit)] = np.inf
    return rank


def _ranks_by_cost(network: Network, costs: Floats, demand: Floats) -> Floats:
    """Return ranks that put the site of least expected cost first, as [site, client].

    Where cost is not distance, the nearest of the cheapest comes first. So does the nearest site of
    a client with a load but no demand, which costs nothing anywhere.
    """
    has_demand = demand > 0
    if network.costs_are_distances and has_demand.all():
        return rounded_for_ties(costs)
    by_distance = _ranks_by_distance(network, mean_distance_table(network))
    if network.costs_are_distances:
        return np.where(has_demand, rounded_for_ties(costs), by_distance)
    if network.is_in_money:
        by_distance[len(network.sites) :] = np.inf  # the fallback loses any tie
        by_cost = rounded_for_ties(costs)
    else:
        unit_costs = np.divide(costs, demand, out=np.zeros(costs.shape), where=has_demand)
        by_cost = np.rint(unit_costs / COST_TIE)
    in_order = np.lexsort((by_distance, by_cost), axis=0)
    return np.where(np.isfinite(costs), np.argsort(in_order, axis=0), np.inf)


def _expected_measures(sample: Sample, costs: Floats, demand: Floats) -> Floats:
    """Return the pairs' measures as [measure, site, client], where lengths vary.

    `demand` is each client's mean as [measure, client]. It is updated for the sampled measures.
    """
    network = sample.scenarios.network
    sampled = sample.journey_means
    has_demand = demand[TRAVEL] > 0  # any other has a trace of a weight, so that it needs a site
    is_exact = _has_exact_journeys(sample)
    distance = mean_distance_table(network) if is_exact else sampled and sampled.distance
    assert distance is not None
    (travel,) = measures_at(_with_fallback(network, distance, np.inf), demand[TRAVEL], ())
    measures = [travel]
    for number, radius in enumerate(radii_of(network)):
        measure = len(measures)
        exact = exact_demand_beyond(sample.scenarios, radius) if is_exact else None
        if radius == network.rules.covering_radius:  # so that the cost and the share agree
            beyond = costs
        elif exact is not None:
            beyond = _with_fallback(network, expected_cost_table(exact), np.inf)
        else:
            assert sampled is not None
            beyond = _with_fallback(network, sampled.beyond[number], np.inf)
            demand[measure] = sampled.demand * has_demand
        measures.append(np.where(np.isfinite(beyond) & has_demand, beyond, demand[measure]))
    return np.array(measures)


def _with_fallback(network: Network, table: Floats, at_fallback: float) -> Floats:
    """Return a table of [real site, client] with a row for the fallback, if there is one."""
    if not fallback_of(network):
        return table
    return np.vstack([table, np.full(table.shape[1], at_fallback)])


def _table_of(costs: Costs) -> Floats:
    """Return `full_cost_table(costs)`, without asking the wrappers about one site at a time."""
    if isinstance(costs, WithFixedCosts):
        return _table_of(costs.inner)
    if isinstance(costs, CostsAboveFloor):
        return np.maximum(_table_of(costs.inner) - costs.floor, 0.0)
    real_costs, fallback_cost = split_off_fallback(costs)
    table = full_cost_table(real_costs)
    return table if fallback_cost is None else np.vstack([table, fallback_cost])


def _require_memory_for_tables(network: Network) -> None:
    client_count = len(network.demanding)
    site_count = len(network.sites)
    table_count = _TABLES_BESIDES_MEASURES + 1 + len(radii_of(network))
    require_memory(
        _BYTES_PER_NUMBER * table_count * client_count * site_count,
        f"Testing the rules on {client_count:,} clients × {site_count:,} sites, whose costs must "
        "all be held,",
        "List fewer candidates under `sites`.",
    )
