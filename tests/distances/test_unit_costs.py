"""Tests of costs that are worked out on demand under a tariff and unit costs, against a table."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import distance_table, random_roads, scenarios_of
from pipeline_rule_helpers import standard

import urpm
from urpm.chance.expected_costs import believed_costs
from urpm.distances.rules import priced_costs
from urpm.model.plan_rules import SHARE
from urpm.model.rules import Rules
from urpm.model.site_costs import SiteCosts
from urpm.model.tariffs import DISTANCE, Belief, Step, Tariff
from urpm.pipeline.rules.cheapest_sites import CheapestSites
from urpm.runs.stop import Stop

BILLED = Step("max", (DISTANCE, 3.0))
FUEL = urpm.from_arrays(points=[[0, 0]], weights=["L(1, 3)"]).weights
TARIFFS = {
    "none": (None, lambda distance, fuel: distance),
    "curved": (
        Tariff(Step("^", (BILLED, 1.5))),
        lambda distance, _: np.maximum(distance, 3) ** 1.5,
    ),
    "separable": (
        Tariff(Step("+", (2.0, Step("*", (Belief(0), BILLED)))), FUEL),
        lambda distance, fuel: 2 + fuel * np.maximum(distance, 3),
    ),
    "inseparable": (
        Tariff(Step("max", (9.0, Step("*", (Belief(0), DISTANCE)))), FUEL),
        lambda distance, fuel: np.maximum(9, fuel * distance),
    ),
}
SAMPLES = 8
GEOMETRIES = ["points", "graph"]


def study(geometry, tariff, limit=None):
    """Return a network, its mean costs on demand, and its tables of cost and distance by client."""
    random = np.random.default_rng(len(tariff))
    if geometry == "points":
        points = random.integers(0, 20, (60, 2))  # on a grid, so that there are ties
        weights = [f"L(1, {high})" for high in random.integers(2, 9, 60)]
        network = urpm.from_arrays(points=points, weights=weights, metric="manhattan")
        distance = abs(points[:, None] - points).sum(axis=2).astype(float)
    else:
        network = random_roads(1, 70, sites=50, kinds="C")
        distance = distance_table(network, network.distance.lengths.mean())
    handling = random.integers(0, 8, len(network.sites)).astype(float)
    formula, by_hand = TARIFFS[tariff]
    rules = Rules(tariff=formula, max_distance=limit)
    network = replace(network, rules=rules, site_costs=SiteCosts(handling))
    scenarios = replace(scenarios_of(network, SAMPLES), is_tabulated=False)
    if network.cost_beliefs.size:
        costs = believed_costs(
            scenarios, np.ones(SAMPLES), np.zeros(len(distance), bool)
        ).costs.inner
        draw = scenarios.draw(np.arange(SAMPLES))
        weights, fuel = draw.weights, draw.cost_beliefs[0]
    else:
        costs = scenarios.geometry.costs(scenarios.mean_weights, scenarios.mean_lengths)
        weights, fuel = scenarios.mean_weights[:, None], None
    unit_costs = by_hand(distance[..., None], fuel) + handling[:, None]
    table = (weights[:, None] * unit_costs).mean(axis=2)
    return network, costs, np.where(distance <= (limit or np.inf), table, np.inf), distance


@pytest.fixture(autouse=True)
def many_bands(monkeypatch, compiled):
    monkeypatch.setattr(priced_costs, "_PAIRS_IN_FIRST_BAND", 100)


def in_order_of_preference(table, distance, sites):
    """Return each client's order of these sites: by cost, then distance, then number."""
    return sites[np.lexsort((distance[:, sites], table[:, sites].round(9)), axis=1)]


@pytest.mark.parametrize("limit", [None, 7.5])
@pytest.mark.parametrize("tariff", TARIFFS)
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_searches_in_bands_match_the_whole_table(geometry, tariff, limit):
    network, costs, table, distance = study(geometry, tariff, limit)
    random = np.random.default_rng(0)
    row_limit = costs.charges.demand * random.uniform(3, 40, len(table))

    rows = costs.rows(row_limit)
    listed = np.full(table.shape, np.inf)
    client = np.repeat(np.arange(len(table)), np.diff(rows.start))
    listed[client, rows.site] = rows.cost
    assert listed == pytest.approx(np.where(table < row_limit[:, None], table, np.inf))
    assert (np.diff(rows.cost)[np.diff(client) == 0] >= 0).all()
    assert (table.max(axis=1) <= costs.ceiling).all()

    savings = np.maximum(row_limit[:, None] - table, 0.0).sum(axis=0)
    at_least = costs.savings(row_limit, row_limit, Stop())
    assert at_least == pytest.approx(savings, rel=2e-3)
    assert (at_least >= savings * (1 - 1e-12)).all()

    for size in (2, 20):
        plan = np.sort(random.permutation(len(network.sites))[:size])
        assert costs.serve(plan) == pytest.approx(table[:, plan].min(axis=1))
        is_served = np.isfinite(table[:, plan].min(axis=1))
        preferred = in_order_of_preference(table, distance, plan)[:, 0]
        assert costs.assign(plan)[is_served].tolist() == preferred[is_served].tolist()


@pytest.mark.parametrize("unserved_cost", [None, 14.0, 1e4])
@pytest.mark.parametrize("tariff", TARIFFS)
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_preferences_on_demand_are_by_cost_and_then_distance(geometry, tariff, unserved_cost):
    network, costs, table, distance = study(geometry, tariff)
    rules = replace(network.rules, unserved_cost=unserved_cost)
    network = replace(network, rules=rules, plan_rules=(standard(network, SHARE, 0.5, 4.0),))
    fallback = len(network.sites)
    if unserved_cost:
        table = np.column_stack([table, costs.charges.demand * unserved_cost])
        distance = np.column_stack([distance, np.full(len(table), np.inf)])
    preferences = pickle.loads(pickle.dumps(CheapestSites(network, 40, costs.charges)))
    whole = in_order_of_preference(table, distance, np.arange(table.shape[1])).tolist()

    for breadth in range(4):
        rows = preferences.rows(breadth)
        for client, sites in enumerate(whole):
            sites = sites[: sites.index(fallback) + 1] if unserved_cost else sites
            listed = slice(*rows.start[client : client + 2])
            count = listed.stop - listed.start
            assert rows.site[listed].tolist() == (sites[:count] if rows.is_cut[client] else sites)
            amounts = preferences.amounts(np.full(len(sites), client), np.array(sites))
            assert rows.amount[:, listed] == pytest.approx(amounts[:, :count])
            beyond = amounts[:, count : len(sites) - bool(unserved_cost)]
            assert (beyond >= rows.least_beyond[:, [client]]).all()
    assert not rows.is_cut.any()

    plan = np.append(np.arange(3, fallback, 6), np.arange(fallback, table.shape[1]))
    preferred = in_order_of_preference(table, distance, plan)[:, 0]
    assert preferences.assign(plan).tolist() == preferred.tolist()


@pytest.mark.parametrize(("comparison", "cost"), [("> 0.3", 1), (">= 0.3", 11), ("> 0.29", 11)])
def test_a_band_of_a_tariff_allows_for_rounding_in_a_sum_of_links(comparison, cost):
    spec = {
        "vertices": {"a": 1, "b": 0, "s": 0},
        "sites": ["s"],
        "edges": [["a", "b", 0.1], ["b", "s", 0.2]],
        "cost": f"1 + 10 * (distance {comparison})",
    }
    assert urpm.solve(urpm.from_spec(spec), 1).plans[0].expected_cost == cost


def test_condensed_charges_have_a_term_for_each_pattern_of_weights():
    _, costs, _, distance = study("points", "inseparable")
    condensed = costs.charges.condensed(distance.max())
    assert len(condensed.functions) == 2  # since every weight is a straight line in α
    journeys = distance.T * 0.9937
    assert condensed.of_clients(journeys) == pytest.approx(costs.charges.of_clients(journeys), 1e-5)
