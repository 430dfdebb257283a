"""The spatial index and the search that generates sites as columns, against brute force.

Boxes, cores and blocks are made tiny, so that small problems take the route of the largest.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import distance_table, random_roads, scenarios_of, with_rents
from hypothesis import given
from hypothesis import strategies as st

import urpm
from urpm.distances.points import point_index
from urpm.model.network import Metric
from urpm.runs.stop import Stop
from urpm.runs.thread_team import thread_team
from urpm.solvers import enumeration
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters
from urpm.solvers.lagrangian.column_generation.core import Core
from urpm.solvers.lagrangian.column_generation.search import ColumnSearch
from urpm.solvers.lagrangian.starts import prepare_start
from urpm.solvers.solution import proves
from urpm.solvers.solver import Guidance


def angle(a, b, degree):
    (lon, lat), (other_lon, other_lat) = np.moveaxis(a * degree, -1, 0), (b * degree).T
    across = np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return 2 * np.arcsin(np.sqrt(np.sin((lat - other_lat) / 2) ** 2 + across))


def line(a, b):
    return np.linalg.norm(a - b, axis=-1)


METRICS = {
    "euclidean": line,
    "manhattan": lambda a, b: abs(a - b).sum(axis=-1),
    "floor": lambda a, b: np.floor(line(a, b)),
    "haversine": lambda a, b: 6371.0088 * angle(a, b, np.pi / 180),
    "EUC_2D": lambda a, b: np.floor(line(a, b) + 0.5),
    "CEIL_2D": lambda a, b: np.ceil(line(a, b)),
    "MAN_2D": lambda a, b: np.floor(abs(a - b).sum(axis=-1) + 0.5),
    "ATT": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(axis=-1) / 10)),
    "GEO": lambda a, b: np.floor(6378.388 * angle(a, b, 3.141592 / 180) + (a != b).any(axis=-1)),
}


@pytest.fixture(autouse=True)
def tiny(monkeypatch):
    monkeypatch.setattr(point_index, "_BOX", 3)
    monkeypatch.setattr(point_index, "_DISTRICT", 12)
    for name, value in {"CORE_JOINING": 1, "CORE_IDLE": 1, "COLUMNS_FIRST_PAIRS": 60}.items():
        monkeypatch.setattr(parameters, name, value)


def scattered(random, metric, clients, sites):
    """A network and its distances. Whole coordinates give ties, and points on top of others."""
    points = random.random((clients, 2)) * 40
    points = np.floor(points / 4) * 4 if random.random() < 0.5 else points
    chosen, weights = random.permutation(clients)[:sites], random.integers(1, 5, clients)
    network = urpm.from_arrays(points=points, sites=chosen, weights=weights)
    network = replace(network, distance=Metric(metric))
    return network, METRICS[metric](network.clients.xy[:, None], network.sites.xy)


@st.composite
def problems(draw, sizes=(2, 3, 3, None)):
    """Costs under some rules, a goal, and the same costs as [client, site] with each site's own."""
    seed = draw(st.integers(0, 10**6))
    random, p = np.random.default_rng(seed), draw(st.sampled_from(sizes))
    sites = int(random.integers(8, 22 if p else 11))
    if metric := draw(st.sampled_from([*METRICS, None, None, None])):
        network, distance = scattered(random, metric, sites + int(random.integers(25)), sites)
    else:
        network = random_roads(seed, 30, sites=sites, kinds="C", directed=bool(seed % 2))
        distance = distance_table(network, network.distance.lengths.mean())
    rules, existing = network.rules, (0,) if random.random() < 0.3 else ()
    if random.random() < 0.3:
        limit = max(distance.min(axis=1).max(), np.quantile(distance, 0.3)) + 0.01
        rules = replace(rules, max_distance=limit)
        distance = np.where(distance > limit, np.inf, distance)
    if p is None or random.random() < 0.3:
        network = with_rents(network, seed, np.median(distance[np.isfinite(distance)]) / 2, "C")
    if random.random() < 0.3:
        unserved = 1.0 + np.median(distance[np.isfinite(distance)])
        rules, existing = replace(rules, unserved_cost=unserved), (*existing, sites)
        distance = np.pad(distance, ((0, 0), (0, 1)), constant_values=unserved)
    scenarios = scenarios_of(replace(network, rules=rules), 1)
    table = scenarios.mean_weights[:, None] * (distance - distance.min(axis=1, keepdims=True))
    fixed = scenarios.mean_opening_costs
    goal = Goal(p and p + len(existing), existing, draw(st.sampled_from([1, 1, 4])))
    return scenarios.costs_at_means, goal, table, np.zeros(len(table.T)) if fixed is None else fixed


def brute_force(goal, table, fixed, also=()):
    sizes = [goal.p] if goal.p else range(1, len(fixed) + 1)
    plans = (plan for size in sizes for plan in itertools.combinations(range(len(fixed)), size))
    allowed = (list(plan) for plan in plans if {*goal.existing, *also} <= set(plan))
    values = (table[:, plan].min(axis=1).sum() + fixed[plan].sum() for plan in allowed)
    return sorted(value for value in values if value < math.inf)


def check(found, goal, table, fixed):
    truth = brute_force(goal, table, fixed)
    assert found.values == pytest.approx(truth[: goal.top], rel=1e-8, abs=1e-8)
    assert found.bound == pytest.approx(truth[0] if truth else math.inf, rel=1e-8, abs=1e-8)
    if len(truth) > goal.top:
        assert proves(found.unlisted_bound, found.values[-1])
        assert found.unlisted_bound <= truth[goal.top] * (1 + 1e-8) + 1e-8


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("seed", range(3))
def test_the_index_finds_what_a_whole_table_holds(metric, seed):
    random = np.random.default_rng(seed)
    network, distance = scattered(random, metric, 90, 90)
    costs, table = (
        scenarios_of(network, 1).costs_at_means,
        network.weights.mean()[:, None] * distance,
    )
    limit = random.random(90) * table.max(axis=1)
    rows, plan = costs.rows(limit), np.sort(random.permutation(90)[: 2 + 10 * seed])
    for i, own in enumerate(table):
        span = slice(rows.start[i], rows.start[i + 1])
        assert sorted(rows.site[span]) == np.flatnonzero(own < limit[i]).tolist()
        assert rows.cost[span] == pytest.approx(np.sort(own[own < limit[i]]))
    assert costs.serve(plan) == pytest.approx(table[:, plan].min(axis=1))
    assert table[np.arange(90), costs.assign(plan)] == pytest.approx(table[:, plan].min(axis=1))
    exact = np.maximum(limit[:, None] - table, 0).sum(axis=0)
    saved = costs.savings(limit, limit, Stop())
    assert (saved >= exact * (1 - 1e-12)).all()
    assert saved == pytest.approx(exact, rel=1e-3)


@given(problems())
def test_columns_find_and_prove_the_top_plans(problem):
    costs, goal, table, fixed = problem
    check(ColumnSearch(costs, goal).run(goal.top, 0.0, Stop()), goal, table, fixed)


@given(problems(), st.sampled_from([0.001, 0.05, 0.5]), st.booleans())
def test_an_unfinished_search_has_a_valid_bound(problem, gap, branch):
    costs, goal, table, fixed = problem
    found = ColumnSearch(costs, goal).run(1, gap, Stop(), branch=branch)
    if truth := brute_force(goal, table, fixed):
        assert found.bound <= truth[0] * (1 + 1e-10) + 1e-10
        assert not branch or found.values[0] * (1 - gap - 1e-8) <= found.bound + 1e-10


@given(problems(sizes=[2, 3]))
def test_no_plan_costs_less_than_the_bound_of_one_of_its_sites(problem):
    costs, goal, table, fixed = problem
    start, _ = prepare_start(costs, goal, None)
    core = Core(costs, goal, start)
    for _ in range(6):
        core.relax(Stop())
        core.renew(start.plan, start.client_costs)
    for site in goal.free_sites(len(fixed)):
        least = min(brute_force(goal, table, fixed, [site]), default=math.inf)
        assert core.bound <= core.site_bound[site] <= least * (1 + 1e-10) + 1e-10


@given(problems(sizes=[1]))
def test_one_more_site_is_found_without_trying_them_all(monkeypatch, problem):
    costs, goal, table, fixed = problem
    monkeypatch.setattr(enumeration, "FEW_PLANS", 3)
    monkeypatch.setattr(enumeration, "_SAMPLED_SITES", 2)
    check(enumeration.Enumeration().best_plans(costs, goal, Stop(), Guidance()), goal, table, fixed)


def test_any_number_of_threads_give_the_same_bits(monkeypatch):
    monkeypatch.setattr(parameters, "BLOCK_WORK", 100)
    network, _ = scattered(np.random.default_rng(0), "euclidean", 200, 200)
    costs, found = scenarios_of(network, 1).costs_at_means, []
    for jobs in (1, 2, 5):
        with thread_team(jobs):
            found.append(ColumnSearch(costs, Goal(7)).run(1, 1e-3, Stop()))
    assert found[0] == found[1] == found[2]


def test_a_whole_run_is_the_same_by_either_route(monkeypatch):
    random = np.random.default_rng(1)
    weights = [f"U(1, {high})" for high in random.integers(2, 9, 40)]
    network = urpm.from_arrays(points=random.random((40, 2)), weights=weights, p=3)
    plain = urpm.solve(network, samples=8, ideal_gap=0)
    monkeypatch.setattr(parameters, "COLUMNS_PAIRS", 1)
    columns = urpm.solve(network, samples=8, ideal_gap=0)
    assert columns.status == "optimal"
    assert [own.sites for own in columns.plans] == [own.sites for own in plain.plans]
    assert [own.area for own in columns.plans] == pytest.approx([own.area for own in plain.plans])


@pytest.mark.parametrize("sites", [None, 150])
def test_rows_of_a_graph_that_would_not_fit_are_refused(monkeypatch, sites):
    costs = scenarios_of(random_roads(0, 300, sites=sites), 2).costs_at_means
    for module in ("model.memory", "solvers.rows"):
        monkeypatch.setattr(f"urpm.{module}.memory_limit", lambda: 10**5)
    with pytest.raises(urpm.InputError, match="The nearby sites of"):
        costs.rows(np.full(costs.shape[0], 1e9))
