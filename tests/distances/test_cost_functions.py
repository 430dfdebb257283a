"""Tests of cost functions, by a tariff that the package has never seen, on every geometry."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import distance_table, random_roads, random_table, scenarios_of

import urpm
from urpm.distances.rules import priced_costs
from urpm.model.cost_functions import CostFunction, Coverage, PlainDistance
from urpm.model.network import Metric
from urpm.model.rules import Rules
from urpm.runs.stop import Stop
from urpm.solvers.costs import is_on_demand

SAMPLES = 16


@dataclass(frozen=True)
class Haulage(CostFunction):
    """A call-out charge, a least billed distance, a rising rate and an overnight stay."""

    call_out: float = 12.0

    def unit_cost(self, distance):
        return self.call_out + 0.3 * np.maximum(distance, 3) ** 2 + 40 * (distance > 11.3)


def random_points(seed, clients, sites, weights=None):
    random = np.random.default_rng(seed)
    return urpm.from_arrays(
        points=random.random((clients, 2)) * 25,
        sites=range(sites),
        weights=weights or random.integers(1, 9, clients),
    )


def with_tariff(network, **rules):
    return replace(network, rules=Rules(tariff=Haulage(), **rules))


def distances_of(network, lengths):
    """Return the distances as [client with demand, site], for points too."""
    if isinstance(network.distance, Metric):
        clients = network.clients.xy[network.demanding]
        return np.linalg.norm(clients[:, None] - network.sites.xy, axis=2)
    return distance_table(network, lengths)


def brute_force_costs(network):
    """Return every pair's cost as [scenario, client, site], with a last site for the unserved."""
    rules = network.rules
    scenarios = scenarios_of(network, SAMPLES)
    at_means = distances_of(network, scenarios.mean_lengths)
    can_serve = np.isfinite(at_means) & (at_means <= (rules.max_distance or np.inf))
    tables = []
    for weights, lengths in scenarios.draw(np.arange(scenarios.count)).one_by_one():
        if not network.distance.lengths.varies and network.weights.varies:
            weights = scenarios.mean_weights  # such expected costs are exact, and not sampled
        distance = distances_of(network, lengths)
        unit_costs = np.where(can_serve, Haulage().unit_cost(distance), np.inf)
        unserved = np.full((len(weights), 1), rules.unserved_cost or np.inf)
        tables.append(weights[:, None] * np.hstack([unit_costs, unserved]))
    return np.array(tables)


def plan_costs(network, p, allocation):
    """Return every plan's expected cost, by the ids of its sites."""
    tables = brute_force_costs(network)
    costs = {}
    for plan in itertools.combinations(range(len(network.sites)), p):
        offers = tables[:, :, [*plan, -1]]
        if allocation == "fixed":
            cost = offers.mean(axis=0).min(axis=1).sum()
        else:
            cost = offers.min(axis=2).sum(axis=1).mean()
        costs[tuple(network.sites.ids[site] for site in plan)] = cost
    return costs


NETWORKS = {
    "table": lambda: random_table(1, 20, 14, "C"),
    "varying table": lambda: random_table(2, 20, 14, "LU"),
    "tiny graph": lambda: random_roads(3, 12, kinds="LU"),
    "graph": lambda: random_roads(4, 20, kinds="C"),
    "varying graph": lambda: random_roads(5, 30, sites=14, kinds="LU", directed=True),
    "points": lambda: random_points(6, 40, 14),
    "points with varying demand": lambda: random_points(7, 15, 15, ["U(1, 5)"] * 15),
}


@pytest.mark.parametrize("rules", [{}, {"unserved_cost": 25.0, "max_distance": 8.2}], ids=str)
@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.usefixtures("either_path")
def test_the_best_plans_under_a_tariff_are_those_of_brute_force(name, rules):
    network = with_tariff(NETWORKS[name](), **rules)
    costs = plan_costs(network, 4, "fixed")
    result = urpm.solve(network, 4, samples=SAMPLES, top=3, ideal=False)
    expected_costs = [plan.expected_cost for plan in result.plans]
    assert expected_costs == pytest.approx(sorted(costs.values())[:3])
    assert expected_costs == pytest.approx([costs[tuple(plan.sites)] for plan in result.plans])


@pytest.mark.usefixtures("either_path")
def test_adaptive_allocation_and_the_ideal_pay_the_tariff():
    network = with_tariff(random_roads(5, 20, sites=8, kinds="LU"))
    result = urpm.solve(network, 3, samples=SAMPLES, allocation="adaptive")
    best_cost = min(plan_costs(network, 3, "adaptive").values())
    assert result.plans[0].expected_cost == pytest.approx(best_cost)
    tables = brute_force_costs(network)
    plans = itertools.combinations(range(8), 3)
    ideal = np.min([tables[:, :, plan].min(axis=2).sum(axis=1) for plan in plans], axis=0)
    assert result.plans[0].area == pytest.approx(best_cost - ideal.mean())


def test_a_tariff_changes_the_plan_and_the_fingerprint():
    plain = NETWORKS["points"]()
    priced = with_tariff(plain)
    dearer = replace(plain, rules=Rules(tariff=Haulage(call_out=13.0)))
    assert urpm.solve(plain, 2).plans[0].sites != urpm.solve(priced, 2).plans[0].sites
    assert len({plain.fingerprint, priced.fingerprint, dearer.fingerprint}) == 3


@pytest.mark.parametrize("name", ["points", "graph"])
def test_rows_and_savings_come_from_searches_within_a_radius(monkeypatch, name):
    """Under a tariff, costs are still worked out on demand, and match the whole table."""
    monkeypatch.setattr(priced_costs, "_PAIRS_LISTED_AT_ONCE", 100)
    network = with_tariff(NETWORKS[name]())
    scenarios = scenarios_of(network, 1)
    costs = scenarios.geometry.costs(scenarios.mean_weights, scenarios.mean_lengths)
    table = brute_force_costs(network)[0, :, :-1]
    random = np.random.default_rng(0)
    limit = scenarios.mean_weights * random.uniform(5, 99, len(table))
    multiplier = scenarios.mean_weights * random.uniform(5, 99, len(table))

    rows = costs.rows(limit)
    listed = np.full(table.shape, np.inf)
    listed[np.repeat(np.arange(len(table)), np.diff(rows.start)), rows.site] = rows.cost
    assert listed == pytest.approx(np.where(table < limit[:, None], table, np.inf))
    assert (np.where(np.isinf(listed), table, np.inf).min(axis=1) >= rows.row_limit).all()

    assert is_on_demand(costs)
    saves = table < np.minimum(multiplier, limit)[:, None]
    savings = np.where(saves, multiplier[:, None] - table, 0.0).sum(axis=0)
    at_least = costs.savings(multiplier, multiplier, Stop())
    most_savings = np.maximum(multiplier[:, None] - table, 0.0).sum(axis=0)
    assert at_least == pytest.approx(most_savings, rel=1e-3)
    assert (at_least >= most_savings * (1 - 1e-12)).all()
    assert costs.savings(multiplier, limit, Stop()) == pytest.approx(savings, rel=1e-3)


@pytest.mark.parametrize("function", [PlainDistance(), Coverage(7.0), Haulage()], ids=repr)
def test_the_radius_is_the_least_distance_that_costs_as_much(function):
    costs = np.array([0.0, 0.5, 1.0, 14.7, 15.0, 60.0, 1e6])
    radius = function.radius(costs)
    assert np.array_equal(radius, CostFunction.radius(function, costs))
    is_reached = radius < np.inf
    assert (function.unit_cost(radius[is_reached]) >= costs[is_reached]).all()
    is_positive = is_reached & (radius > 0)
    just_nearer = np.nextafter(radius[is_positive], 0.0)
    assert (function.unit_cost(just_nearer) < costs[is_positive]).all()


def test_for_journeys_the_unserved_cost_becomes_a_distance():
    rules = Rules(tariff=Haulage(), unserved_cost=42.0, max_distance=20.0).for_journeys()
    assert rules.tariff is None
    assert rules.max_distance == 20.0
    assert rules.unserved_cost == pytest.approx(10.0)
    coverage = Rules(unserved_cost=9.0, within=5.0, objective="coverage")
    assert coverage.for_journeys() == Rules(unserved_cost=9.0, within=5.0)
