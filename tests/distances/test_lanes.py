"""Tests of searches in lanes and of near means, against SciPy's shortest paths.

In *lanes*, several scenarios share one search of a graph. *Near means* are the mean costs of a
sample, worked out by such searches for nearby pairs alone, in place of the whole matrix.
"""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import distance_table, random_roads, scenario_costs, scenarios_of, with_rents
from hypothesis import given
from hypothesis import strategies as st

import urpm
from urpm.distances.graph import dijkstra, geometry, lane_paths, near_means
from urpm.model.rules import Rules
from urpm.pipeline.context import Context
from urpm.pipeline.problem.definition import Problem
from urpm.pipeline.problem.settings import Settings
from urpm.pipeline.sampling import near_sample, sample
from urpm.pipeline.stages import ideal_stage
from urpm.runs.passes import Executor
from urpm.runs.progress import Progress
from urpm.runs.stop import Stop
from urpm.runs.threads import Threads
from urpm.solvers.costs import rows_of_scenarios
from urpm.solvers.lagrangian.search import Search


def crowded(network, random):
    """Return the network with its places moved to random nodes, so that some share a node."""
    links = network.distance
    clients = random.integers(len(links.nodes), size=len(links.client_node))
    sites = random.integers(len(links.nodes), size=len(links.site_node))
    return replace(network, distance=replace(links, client_node=clients, site_node=sites))


def as_table(rows, sites):
    """Return the rows' costs as [client, site], with infinity for a pair that is not listed."""
    table = np.full((len(rows.row_limit), sites), np.inf)
    table[np.repeat(np.arange(len(table)), np.diff(rows.start)), rows.site] = rows.cost
    return table


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(3, 8), st.sampled_from([1, 1e4, 0]), st.booleans())
def test_rows_in_lanes_are_those_of_each_scenario(monkeypatch, seed, count, stretch, is_crowded):
    """Each scenario makes about a fifth of the links `stretch` times as long."""
    monkeypatch.setattr(lane_paths, "_MOST_APART", 1e9)
    monkeypatch.setattr(geometry, "_LANE_PAIRS_PER_CLIENT", 3)
    random = np.random.default_rng(seed)
    network = random_roads(seed, 60, sites=12, directed=bool(seed % 2))
    if is_crowded:
        network = crowded(network, random)
    scenarios = scenarios_of(network, 8)
    costs_by_scenario = []
    tables = []
    for weights, lengths in scenarios.draw(np.arange(count)).one_by_one():
        lengths = lengths * np.where(random.random(len(lengths)) < 0.2, stretch, 1.0)
        weights = weights * (random.random(len(weights)) < 0.9)
        costs_by_scenario.append(scenarios.geometry.costs(weights, lengths))
        tables.append(weights[:, None] * distance_table(network, lengths))
    limits = [table.max(axis=1) * 1.3 * random.random(len(table)) for table in tables]
    rows_by_scenario = rows_of_scenarios(costs_by_scenario, limits)
    for rows, table, limit in zip(rows_by_scenario, tables, limits, strict=True):
        assert as_table(rows, 12) == pytest.approx(np.where(table < limit[:, None], table, np.inf))


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=40))
def test_every_node_gets_a_number_of_its_own(arcs):
    tail, head = np.array(arcs, int).reshape(-1, 2).T
    adjacency = dijkstra.adjacency_of(10, tail, head, np.arange(len(arcs)))
    number = dijkstra.depth_first_numbers(adjacency)
    assert sorted(number) == list(range(10))


def test_a_road_is_numbered_along_its_length():
    road = np.append(0, 1 + np.random.default_rng(0).permutation(49))
    adjacency = dijkstra.adjacency_of(50, road[:-1], road[1:], np.arange(49))
    number = dijkstra.depth_first_numbers(adjacency)
    assert number[road].tolist() == list(range(50))


@pytest.mark.usefixtures("compiled")
def test_a_checkpoint_keeps_shared_blocks_in_their_narrow_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(ideal_stage, "_WIDEST_BLOCK", 3)
    network = random_roads(0, 60, sites=20)
    options = {"samples": 30, "checkpoint": tmp_path}
    with monkeypatch.context() as narrow:
        narrow.setattr(ideal_stage, "_TOGETHER_NUMBERS", 0)
        costs = urpm.ideal(network, 4, **options).costs
    names = sorted(path.name for path in tmp_path.glob("*.npz"))
    with monkeypatch.context() as resumed:
        resumed.setattr(ideal_stage, "_solve_block", None)
        assert np.array_equal(urpm.ideal(network, 4, **options).costs, costs)
    (tmp_path / names[0]).unlink()
    assert urpm.ideal(network, 4, **options).costs == pytest.approx(costs, rel=1e-3)
    assert sorted(path.name for path in tmp_path.glob("*.npz")) == names


@pytest.fixture
def near_queries(monkeypatch, compiled):
    """Make small networks use near means, and return a list that gains each query for them.

    The listings start so short that they must grow.
    """
    queries = []
    real_sum = near_sample.sum_listed_costs

    def recording_sum(graph, query, *arguments):
        queries.append(query)
        return real_sum(graph, query, *arguments)

    monkeypatch.setattr(sample, "MOST_WHOLE_PAIRS", 0)
    monkeypatch.setattr(sample, "_FEWEST_NEAR", 2)
    monkeypatch.setattr(near_means, "_RADIUS_MARGIN", 0.5)
    monkeypatch.setattr(near_means, "_STRETCH_MARGIN", 0.5)
    monkeypatch.setattr(near_means, "_CLIENTS_AT_ONCE", 7)
    monkeypatch.setattr(near_sample, "sum_listed_costs", recording_sum)
    return queries


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_near_means_answer_as_the_whole_matrix_would(near_queries, seed):
    """Both kinds of query occur: among a plan's sites, and among all sites."""
    random = np.random.default_rng(seed)
    network = random_roads(seed, 40, directed=bool(seed % 2))
    if seed > 3:
        network = crowded(network, random)
    context = Context(Executor(Threads(2), Progress()), Stop(), Stop())
    problem = Problem.from_network(network, 6, Settings(samples=21))
    costs, least = sample.take_sample(problem, context).mean
    table = scenario_costs(network, 21).mean(axis=0)
    assert least == pytest.approx(table.min(axis=1))
    table -= least[:, None]
    for size in (1, 3, 12):
        plan = np.sort(random.permutation(40)[:size])
        assert costs.serve(plan) == pytest.approx(table[:, plan].min(axis=1))
        assert table[np.arange(len(table)), costs.assign(plan)] == pytest.approx(costs.serve(plan))
        limit = table.max(axis=1) * 1.2 * random.random(len(table))
        listed = as_table(costs.rows(limit), 40)
        assert listed == pytest.approx(np.where(table < limit[:, None], table, np.inf))
    assert {query.sites is None for query in near_queries} == {True, False}


def two_islands():
    """Return a road of 30 nodes that lacks one link, so that it is in two parts."""
    ends = [(k, k + 1) for k in range(29) if k != 17]
    return urpm.from_arrays(edges=[(a, b, f"U({1 + a % 5}, {7 + a % 3})") for a, b in ends])


@pytest.mark.slow
@pytest.mark.parametrize(
    "network",
    [
        random_roads(1, 30),
        replace(random_roads(2, 30, existing=2, directed=True), rules=Rules(unserved_cost=9.0)),
        with_rents(random_roads(3, 30), 0),
        two_islands(),
    ],
)
def test_a_solve_by_near_means_is_that_by_the_whole_matrix(request, network):
    options = {"samples": 40, "top": 3, "ideal": False}
    by_matrix = urpm.solve(network, 5, **options)
    queries = request.getfixturevalue("near_queries")
    by_near_means = urpm.solve(network, 5, **options)
    assert queries
    assert by_near_means.status == by_matrix.status
    near_costs = [plan.expected_cost for plan in by_near_means.plans]
    matrix_costs = [plan.expected_cost for plan in by_matrix.plans]
    assert near_costs == pytest.approx(matrix_costs, rel=1e-12)


@pytest.mark.usefixtures("compiled")
def test_a_checkpoint_of_the_whole_matrix_is_still_resumed(request, tmp_path, monkeypatch):
    network = random_roads(1, 30)
    options = {"samples": 40, "ideal": False, "checkpoint": tmp_path}
    by_matrix = urpm.solve(network, 5, **options).to_dict()
    queries = request.getfixturevalue("near_queries")
    monkeypatch.setattr(sample, "_sum_block", None)
    assert urpm.solve(network, 5, **options).to_dict() == by_matrix
    assert queries == []


def near_means_of(network, p, samples, stop):
    """Return the mean costs of a sample, whose rows are cut short once `stop` is set."""
    context = Context(Executor(Threads(1), Progress()), stop, Stop())
    problem = Problem.from_network(network, p, Settings(samples=samples))
    return sample.take_sample(problem, context).mean.costs


def test_near_means_where_most_links_have_no_length(near_queries):
    ends = [(a, b) for a in range(36) for b in (a + 1, a + 6) if b < 36]
    network = urpm.from_arrays(edges=[(a, b, f"discrete(0=0.7, {1 + a % 9}=0.3)") for a, b in ends])
    costs = near_means_of(network, p=8, samples=64, stop=Stop())
    table = scenario_costs(network, 64).mean(axis=0)
    assert as_table(costs.rows(np.full(36, 1e4)), 36) == pytest.approx(table)
    assert costs.serve(np.array([0])) == pytest.approx(table[:, 0])
    assert near_queries


def test_once_time_is_up_rows_are_cut_short_and_a_plan_is_still_costed(near_queries):
    network = random_roads(0, 40)
    stop = Stop()
    costs = near_means_of(network, p=6, samples=21, stop=stop)
    table = scenario_costs(network, 21).mean(axis=0)
    stop.set()
    rows = costs.rows(np.full(len(table), 1e6))
    listed = as_table(rows, 40)
    assert rows.row_limit.max() < 1e6
    assert listed[np.isfinite(listed)] == pytest.approx(table[np.isfinite(listed)])
    assert (rows.row_limit * (1 - 1e-12) <= np.where(np.isinf(listed), table, np.inf).T).all()
    assert costs.serve(np.array([3])) == pytest.approx(table[:, 3])


@pytest.mark.parametrize(("size", "existing", "p"), [(30, 4, 5), (30, 27, 29), (16, 0, 8)])
def test_few_plans_or_a_tiny_graph_take_the_whole_matrix(near_queries, size, existing, p):
    result = urpm.solve(random_roads(0, size, existing=existing), p, samples=16, ideal=False)
    assert (len(result.plans[0].sites), near_queries) == (p, [])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_rows_that_are_cut_short_prove_nothing_false(near_queries, seed):
    network = random_roads(seed, 24)
    if seed % 2:
        network = crowded(network, np.random.default_rng(seed))
    if seed > 1:
        network = replace(network, rules=Rules(unserved_cost=9.0))
    goal = Problem.from_network(network, 3, Settings(samples=8, top=1)).goal
    stop = Stop()
    full_costs = near_means_of(network, p=3, samples=8, stop=Stop())
    cut_costs = near_means_of(network, p=3, samples=8, stop=stop)
    stop.set()
    best = Search(full_costs, goal).run(1, 0.0, Stop())
    with Stop().after(0.2) as time_limit:
        solution = Search(cut_costs, goal).run(1, 0.0, time_limit)
    assert solution.bound <= best.values[0] * (1 + 1e-9)
    assert solution.values[0] == pytest.approx(full_costs.serve(np.array(solution.plans[0])).sum())


def test_widening_rows_that_stay_short_never_overflows(near_queries):
    """Once sampling has stopped, rows never grow, so the search keeps raising their limits."""
    network = random_roads(0, 24)
    goal = Problem.from_network(network, 3, Settings(samples=8, top=1)).goal
    sampling_stop = Stop()
    costs = near_means_of(network, p=3, samples=8, stop=sampling_stop)
    sampling_stop.set()
    search = Search(costs, goal)
    search_stop = Stop()
    real_set_row_limit = search._set_row_limit
    widenings = itertools.count()

    def counting_set_row_limit(limit):
        real_set_row_limit(limit)
        if next(widenings) > 1100:  # 2 to this power is too large for a float
            search_stop.set()

    search._set_row_limit = counting_set_row_limit
    assert search.run(1, 0.0, search_stop).plans
    assert search_stop
