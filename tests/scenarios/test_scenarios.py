import numpy as np
import pytest
from helpers import PAPER, networks, random_roads, random_table, scenario_costs, scenarios_of
from hypothesis import given

import urpm
from urpm.scenarios.choice import choose_source
from urpm.scenarios.sobol import Sobol


def check_rows(costs, table, limit):
    rows = costs.rows(limit)
    for i, own in enumerate(table):
        if rows.row_limit[i] == 0:
            assert not own.any()
            continue
        span = slice(rows.start[i], rows.start[i + 1])
        assert sorted(rows.site[span]) == np.flatnonzero(own < limit[i]).tolist()
        assert rows.cost[span] == pytest.approx(np.sort(own[own < limit[i]]))


@given(networks())
def test_rows_and_service_match_scipy(case):
    network, p = case
    scenarios, table = scenarios_of(network, 8), scenario_costs(network, 8)[0]
    table -= table.min(axis=1, keepdims=True)
    costs, plan = scenarios.costs_in(0), np.arange(p)
    check_rows(costs, table, np.random.default_rng(0).random(len(table)) * 90)
    assert costs.serve(plan) == pytest.approx(table[:, :p].min(axis=1))
    assert table[np.arange(len(table)), costs.assign(plan)] == pytest.approx(costs.serve(plan))


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("sites", [9, 60])
def test_searches_from_either_side_agree_with_scipy(sites, directed):
    network = random_roads(1, 60, sites=sites, degree=6, directed=directed)
    scenarios, tables = scenarios_of(network, 8), scenario_costs(network, 8)
    geometry, block = scenarios.geometry, np.arange(8)
    total = geometry.sum_costs(*scenarios.draw(block)[:2], np.zeros(1, "u1"))
    assert pytest.approx(tables.sum(axis=0)) == total.T
    check_rows(
        scenarios.costs_in(3),
        tables[3] - tables[3].min(axis=1, keepdims=True),
        np.full(tables.shape[1], 40.1),
    )


def test_a_large_table_drawn_in_parts_is_the_table_drawn_whole():
    network = random_table(0, 100, 60, missing=0)
    scenarios, block = scenarios_of(network, 8), np.arange(8)
    total = scenarios.geometry.sum_costs(*scenarios.draw(block)[:2], [0])
    assert total == pytest.approx(scenario_costs(network, 8).sum(axis=0).ravel())


def test_uncertain_values_share_one_level_and_random_ones_do_not():
    network = urpm.from_arrays(distances=np.ones((4, 1)), weights=["L(0, 1)"] * 2 + ["U(0, 1)"] * 2)
    weights = scenarios_of(network, 1024).draw(np.arange(1024)).weights
    assert (weights[0] == weights[1]).all()
    assert abs(np.corrcoef(weights[1:]) - np.eye(3)).max() < 0.05


def test_levels_beyond_sobol_are_stratified_and_do_not_depend_on_the_block():
    levels, far = Sobol(1024, 30_000, seed=3), np.array([10, 100, 29_999])
    drawn = levels.random(np.arange(1024), far)
    assert (np.sort((drawn[:, 5::16] * 64).astype(int)) == np.arange(64)).all()
    assert (levels.random(np.array([700, 3]), far[1:]) == drawn[1:, [700, 3]]).all()


def test_the_grid_is_the_papers():
    grid = choose_source(urpm.load(PAPER), 1, 0, 0.01)
    assert grid.count == 99 * 100 * 200
    with pytest.raises(urpm.InputError, match="1,998,000,000 scenarios"):
        choose_source(urpm.load(PAPER), 1, 0, 0.001)
