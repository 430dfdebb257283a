"""Distances that NumPy tabulates agree with the kernels' searches, and with SciPy's."""

import numpy as np
import pytest
from helpers import distance_table, random_roads, random_table, scenarios_of
from hypothesis import given
from hypothesis import strategies as st

import urpm
from urpm.distances.choice import geometry_of, unweighted_costs
from urpm.model.metrics import LINE_METRICS
from urpm.model.network import METRICS
from urpm.model.rules import Rules
from urpm.solvers.costs import SortedCosts, cost_table

SEEDS = st.integers(0, 10**6)


def scattered_graph(seed):
    """Return a graph with parallel links, loops, links of length 0 and pairs with no path."""
    random = np.random.default_rng(seed)
    size = int(random.choice([5, 17, 40]))
    ends = random.integers(0, size, (int(random.choice([size, 4 * size])), 2))
    ends = np.vstack([ends, ends[:3], [(node, node) for node in range(size)]])
    lengths = random.choice(["0", "2", "U(0, 3)", "U(1, 9)", "L(2, 4)"], len(ends))
    return urpm.from_arrays(
        edges=[(a, b, length) for (a, b), length in zip(ends.tolist(), lengths, strict=True)],
        clients=range(size),
        weights=1.0 * (np.arange(size) < random.integers(1, size + 1)),
        sites=random.permutation(size)[: random.integers(1, size + 1)],
        directed=bool(seed % 2),
    )


@pytest.mark.slow
@given(SEEDS, st.sampled_from([1, 8]))
def test_shortest_paths_are_scipys_in_every_scenario(seed, scenario_count):
    network = scattered_graph(seed)
    lengths = scenarios_of(network, 8).lengths(np.arange(scenario_count))
    geometry = geometry_of(network, network.demanding, tabulated=True)
    client, site = np.indices((len(network.demanding), len(network.sites))).reshape(2, -1)
    expected = [distance_table(network, column).ravel() for column in lengths(None).T]
    distances = np.transpose(geometry.between(lengths, client, site))
    assert distances == pytest.approx(np.array(expected), rel=1e-12)


@pytest.mark.parametrize("metric", METRICS)
def test_distances_between_points_have_the_bits_of_the_kernels(metric):
    points = np.random.default_rng(0).uniform(-60, 60, (50, 2))
    network = urpm.from_arrays(points=points, metric=metric)
    costs = geometry_of(network, network.demanding).costs(np.ones(50), np.empty(0))
    table = LINE_METRICS[metric].table(network.clients.xy, network.sites.xy)
    assert np.array_equal(table, cost_table(costs, range(50)))


def small_network(kind, seed):
    if kind == "table":
        return random_table(seed, 12, 7)
    if kind == "graph":
        return random_roads(seed, 25, sites=9, directed=bool(seed % 2))
    return urpm.from_arrays(points=np.random.default_rng(seed).integers(0, 9, (20, 2)))


@pytest.mark.slow
@given(st.sampled_from(["table", "graph", "points"]), SEEDS)
def test_rows_without_kernels_are_those_with_them(kind, seed):
    network = small_network(kind, seed)
    costs = unweighted_costs(network, Rules())
    assert isinstance(costs, SortedCosts)
    ones = np.ones(costs.shape[0])
    searched = geometry_of(network, network.demanding).costs(ones, network.distance.lengths.mean())
    limit = np.random.default_rng(seed).choice([0, 3.01, 7.01, np.inf], len(ones))
    rows = costs.rows(limit)
    expected = searched.rows(limit)
    assert [array.dtype for array in rows] == [array.dtype for array in expected]
    assert np.array_equal(rows.start, expected.start)
    assert rows.cost == pytest.approx(expected.cost)
    client = np.repeat(np.arange(len(ones)), np.diff(rows.start))
    assert set(zip(client, rows.site, strict=True)) == set(zip(client, expected.site, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("tabulated", [True, False])
@given(st.sampled_from(["table", "graph", "points"]), SEEDS)
def test_a_short_plan_may_repeat_its_last_site(tabulated, kind, seed):
    network = small_network(kind, seed)
    geometry = geometry_of(network, network.demanding, tabulated=tabulated)
    lengths = network.distance.lengths.mean()
    costs = geometry.costs(np.ones(len(network.demanding)), lengths)
    plan = np.sort(np.random.default_rng(seed).permutation(len(network.sites))[:2])
    padded = np.pad(plan, (0, 5), mode="edge")
    nearest = cost_table(costs, plan).min(axis=0)
    lengths_at_means = scenarios_of(network, 1).lengths_at_means

    assert geometry.nearest(lengths_at_means, padded)[:, 0] == pytest.approx(nearest)
    assert costs.serve(padded) == pytest.approx(nearest)
    assert np.array_equal(costs.assign(padded), costs.assign(plan))
