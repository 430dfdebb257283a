"""Tests of how scenarios are drawn, and of their costs against SciPy's shortest paths."""

import numpy as np
import pytest
from helpers import PAPER, networks, random_roads, random_table, scenario_costs, scenarios_of
from hypothesis import given

import urpm
from urpm.scenarios.choice import choose_source
from urpm.scenarios.sobol import Sobol


def check_rows(costs, table, limit):
    """Assert that each client's row lists the sites that cost less than its limit in `table`."""
    rows = costs.rows(limit)
    for client, site_costs in enumerate(table):
        if rows.row_limit[client] == 0:
            assert not site_costs.any()
            continue
        span = slice(rows.start[client], rows.start[client + 1])
        is_listed = site_costs < limit[client]
        assert sorted(rows.site[span]) == np.flatnonzero(is_listed).tolist()
        assert rows.cost[span] == pytest.approx(np.sort(site_costs[is_listed]))


@pytest.mark.slow
@given(networks())
def test_rows_and_service_match_scipy(case):
    network, p = case
    table = scenario_costs(network, 8)[0]
    table -= table.min(axis=1, keepdims=True)
    costs = scenarios_of(network, 8).costs_in(0)
    plan = np.arange(p)
    check_rows(costs, table, np.random.default_rng(0).random(len(table)) * 90)
    assert costs.serve(plan) == pytest.approx(table[:, :p].min(axis=1))
    assert table[np.arange(len(table)), costs.assign(plan)] == pytest.approx(costs.serve(plan))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("sites", [9, 60])
def test_searches_from_either_side_agree_with_scipy(sites, directed):
    network = random_roads(1, 60, sites=sites, degree=6, directed=directed)
    scenarios = scenarios_of(network, 8)
    tables = scenario_costs(network, 8)
    draw = scenarios.draw(np.arange(8))
    total = scenarios.geometry.sum_costs(draw.weights, draw.lengths, np.zeros(1, "u1"))
    assert pytest.approx(tables.sum(axis=0)) == total.T
    table = tables[3] - tables[3].min(axis=1, keepdims=True)
    check_rows(scenarios.costs_in(3), table, limit=np.full(len(table), 40.1))


def test_a_large_table_drawn_in_parts_is_the_table_drawn_whole():
    network = random_table(0, 100, 60, missing=0)
    scenarios = scenarios_of(network, 8)
    draw = scenarios.draw(np.arange(8))
    total = scenarios.geometry.sum_costs(draw.weights, draw.lengths, [0])
    assert total == pytest.approx(scenario_costs(network, 8).sum(axis=0).ravel())


def test_uncertain_values_share_one_level_and_random_ones_do_not():
    network = urpm.from_arrays(distances=np.ones((4, 1)), weights=["L(0, 1)"] * 2 + ["U(0, 1)"] * 2)
    weights = scenarios_of(network, 1024).draw(np.arange(1024)).weights
    assert (weights[0] == weights[1]).all()
    assert abs(np.corrcoef(weights[1:]) - np.eye(3)).max() < 0.05


def test_levels_beyond_sobol_are_stratified_and_do_not_depend_on_the_block():
    source = Sobol(1024, 30_000, seed=3)
    dimensions = np.array([10, 100, 29_999])
    levels = source.random(np.arange(1024), dimensions)
    strata = (levels[:, 5::16] * 64).astype(int)
    assert (np.sort(strata) == np.arange(64)).all()
    assert (source.random(np.array([700, 3]), dimensions[1:]) == levels[1:, [700, 3]]).all()


def test_the_grid_is_the_papers():
    grid = choose_source(urpm.load(PAPER), 1, 0, 0.01)
    assert grid.count == 99 * 100 * 200
    with pytest.raises(urpm.InputError, match="1,998,000,000 scenarios"):
        choose_source(urpm.load(PAPER), 1, 0, 0.001)
