"""Tests of column generation and of the spatial index that it uses, against brute force.

Boxes, cores and blocks are made tiny, so that small problems take the route of the largest.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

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
from urpm.solvers.constrained import columns
from urpm.solvers.constrained.solver import Constrained
from urpm.solvers.constraints import SiteConstraints
from urpm.solvers.costs import Costs
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters
from urpm.solvers.lagrangian.column_generation.core import Core
from urpm.solvers.lagrangian.column_generation.search import ColumnSearch
from urpm.solvers.lagrangian.starts import prepare_start
from urpm.solvers.solution import proves
from urpm.solvers.solver import Guidance


def central_angle(a, b, radians_per_degree):
    """Return the angle at the globe's centre between points given as (longitude, latitude)."""
    lon_a, lat_a = np.moveaxis(a * radians_per_degree, -1, 0)
    lon_b, lat_b = (b * radians_per_degree).T
    across = np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    return 2 * np.arcsin(np.sqrt(np.sin((lat_a - lat_b) / 2) ** 2 + across))


def euclidean(a, b):
    return np.linalg.norm(a - b, axis=-1)


METRICS = {
    "euclidean": euclidean,
    "manhattan": lambda a, b: abs(a - b).sum(axis=-1),
    "floor": lambda a, b: np.floor(euclidean(a, b)),
    "haversine": lambda a, b: 6371.0088 * central_angle(a, b, np.pi / 180),
    "EUC_2D": lambda a, b: np.floor(euclidean(a, b) + 0.5),
    "CEIL_2D": lambda a, b: np.ceil(euclidean(a, b)),
    "MAN_2D": lambda a, b: np.floor(abs(a - b).sum(axis=-1) + 0.5),
    "ATT": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(axis=-1) / 10)),
    "GEO": lambda a, b: np.floor(
        6378.388 * central_angle(a, b, 3.141592 / 180) + (a != b).any(axis=-1)
    ),
}


@pytest.fixture(autouse=True)
def tiny_boxes_and_cores(monkeypatch):
    monkeypatch.setattr(point_index, "_BOX", 3)
    monkeypatch.setattr(point_index, "_DISTRICT", 12)
    monkeypatch.setattr(parameters, "CORE_JOINING", 1)
    monkeypatch.setattr(parameters, "CORE_IDLE", 1)
    monkeypatch.setattr(parameters, "COLUMNS_FIRST_PAIRS", 60)


def random_points(random, metric, clients, sites):
    """Return a network of points under this metric, and its distances as [client, site]."""
    points = random.random((clients, 2)) * 40
    if random.random() < 0.5:  # a coarse grid gives ties, and points on top of others
        points = np.floor(points / 4) * 4
    candidates = random.permutation(clients)[:sites]
    weights = random.integers(1, 5, clients)
    network = urpm.from_arrays(points=points, sites=candidates, weights=weights)
    network = replace(network, distance=Metric(metric))
    return network, METRICS[metric](network.clients.xy[:, None], network.sites.xy)


class Case(NamedTuple):
    """A problem as a solver takes it, with the same costs as plain arrays for brute force."""

    costs: Costs
    goal: Goal
    table: np.ndarray  # [client, site]
    fixed: np.ndarray  # [site], the cost of opening it


@st.composite
def problems(draw, sizes=(2, 3, 3, None)):
    """Draw a `Case` of points or roads, perhaps with a distance limit, rents or an unserved cost.

    `sizes` are the numbers of new sites to choose among, where None leaves the number free.
    """
    seed = draw(st.integers(0, 10**6))
    random = np.random.default_rng(seed)
    p = draw(st.sampled_from(sizes))
    sites = int(random.integers(8, 22 if p else 11))
    metric = draw(st.sampled_from([*METRICS, None, None, None]))
    if metric:
        clients = sites + int(random.integers(25))
        network, distance = random_points(random, metric, clients, sites)
    else:
        network = random_roads(seed, 30, sites=sites, kinds="C", directed=bool(seed % 2))
        distance = distance_table(network, network.distance.lengths.mean())

    rules = network.rules
    existing = (0,) if random.random() < 0.3 else ()
    if random.random() < 0.3:
        limit = max(distance.min(axis=1).max(), np.quantile(distance, 0.3)) + 0.01
        rules = replace(rules, max_distance=limit)
        distance = np.where(distance > limit, np.inf, distance)
    median_distance = np.median(distance[np.isfinite(distance)])
    if p is None or random.random() < 0.3:
        network = with_rents(network, seed, scale=median_distance / 2, kinds="C")
    if random.random() < 0.3:
        # Going unserved is one more site, which is always open and equally far from every client.
        unserved_cost = 1.0 + median_distance
        rules = replace(rules, unserved_cost=unserved_cost)
        existing = (*existing, sites)
        distance = np.pad(distance, ((0, 0), (0, 1)), constant_values=unserved_cost)

    scenarios = scenarios_of(replace(network, rules=rules), 1)
    table = scenarios.mean_weights[:, None] * (distance - distance.min(axis=1, keepdims=True))
    fixed = scenarios.mean_opening_costs
    if fixed is None:
        fixed = np.zeros(table.shape[1])
    plan_size = p + len(existing) if p else None
    goal = Goal(plan_size, existing, top=draw(st.sampled_from([1, 1, 4])))
    return Case(scenarios.costs_at_means, goal, table, fixed)


def keeps_constraints(constraints, plan):
    """Return whether a plan keeps constraints in whole numbers."""
    terms = constraints.coefficient * np.isin(constraints.site, plan)
    sums = np.diff(np.append(0, np.cumsum(terms))[constraints.start])
    return ((constraints.low <= sums) & (sums <= constraints.high)).all()


def brute_force(goal, table, fixed, required_sites=()):
    """Return the cost of every feasible plan that has the required sites, cheapest first."""
    sizes = [goal.p] if goal.p else range(1, len(fixed) + 1)
    plans = (plan for size in sizes for plan in itertools.combinations(range(len(fixed)), size))
    allowed = (list(plan) for plan in plans if {*goal.existing, *required_sites} <= set(plan))
    allowed = (plan for plan in allowed if keeps_constraints(goal.constraints, plan))
    values = (table[:, plan].min(axis=1).sum() + fixed[plan].sum() for plan in allowed)
    return sorted(value for value in values if value < math.inf)


def check(solution, goal, table, fixed):
    """Assert that the solution lists and proves the plans that brute force finds cheapest."""
    truth = brute_force(goal, table, fixed)
    assert solution.values == pytest.approx(truth[: goal.top], rel=1e-8, abs=1e-8)
    assert solution.bound == pytest.approx(truth[0] if truth else math.inf, rel=1e-8, abs=1e-8)
    if len(truth) > goal.top:
        assert proves(solution.unlisted_bound, solution.values[-1])
        assert solution.unlisted_bound <= truth[goal.top] * (1 + 1e-8) + 1e-8


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("seed", range(3))
def test_the_index_finds_what_a_whole_table_holds(metric, seed):
    """Rows, service and assignment are exact, and savings are close and never too low."""
    random = np.random.default_rng(seed)
    network, distance = random_points(random, metric, 90, 90)
    costs = scenarios_of(network, 1).costs_at_means
    table = network.weights.mean()[:, None] * distance

    limit = random.random(90) * table.max(axis=1)
    rows = costs.rows(limit)
    for client, site_costs in enumerate(table):
        span = slice(rows.start[client], rows.start[client + 1])
        is_listed = site_costs < limit[client]
        assert sorted(rows.site[span]) == np.flatnonzero(is_listed).tolist()
        assert rows.cost[span] == pytest.approx(np.sort(site_costs[is_listed]))

    plan = np.sort(random.permutation(90)[: 2 + 10 * seed])
    client_costs = table[:, plan].min(axis=1)
    assert costs.serve(plan) == pytest.approx(client_costs)
    assert table[np.arange(90), costs.assign(plan)] == pytest.approx(client_costs)

    exact_savings = np.maximum(limit[:, None] - table, 0).sum(axis=0)
    savings = costs.savings(limit, limit, Stop())
    assert (savings >= exact_savings * (1 - 1e-12)).all()
    assert savings == pytest.approx(exact_savings, rel=1e-3)


@pytest.mark.slow
@given(problems())
def test_columns_find_and_prove_the_top_plans(problem):
    costs, goal, table, fixed = problem
    check(ColumnSearch(costs, goal).run(goal.top, 0.0, Stop()), goal, table, fixed)


@pytest.mark.slow
@given(problems(), st.sampled_from([0.001, 0.05, 0.5]), st.booleans())
def test_an_unfinished_search_has_a_valid_bound(problem, gap, branch):
    costs, goal, table, fixed = problem
    solution = ColumnSearch(costs, goal).run(1, gap, Stop(), branch=branch)
    truth = brute_force(goal, table, fixed)
    if truth:
        assert solution.bound <= truth[0] * (1 + 1e-10) + 1e-10
        if branch:
            assert solution.values[0] * (1 - gap - 1e-8) <= solution.bound + 1e-10


@pytest.mark.slow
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
    solution = enumeration.Enumeration().best_plans(costs, goal, Stop(), Guidance())
    check(solution, goal, table, fixed)


def test_any_number_of_threads_give_the_same_bits(monkeypatch):
    monkeypatch.setattr(parameters, "BLOCK_WORK", 100)
    network, _ = random_points(np.random.default_rng(0), "euclidean", 200, 200)
    costs = scenarios_of(network, 1).costs_at_means
    solutions = []
    for jobs in (1, 2, 5):
        with thread_team(jobs):
            solutions.append(ColumnSearch(costs, Goal(7)).run(1, 1e-3, Stop()))
    assert solutions[0] == solutions[1] == solutions[2]


@pytest.mark.usefixtures("compiled")
def test_a_whole_run_is_the_same_by_either_route(monkeypatch):
    random = np.random.default_rng(1)
    weights = [f"U(1, {high})" for high in random.integers(2, 9, 40)]
    network = urpm.from_arrays(points=random.random((40, 2)), weights=weights, p=3)
    plain = urpm.solve(network, samples=8, ideal_gap=0)
    monkeypatch.setattr(parameters, "COLUMNS_PAIRS", 1)
    columns = urpm.solve(network, samples=8, ideal_gap=0)
    assert columns.status == "optimal"
    assert [plan.sites for plan in columns.plans] == [plan.sites for plan in plain.plans]
    plain_areas = [plan.area for plan in plain.plans]
    assert [plan.area for plan in columns.plans] == pytest.approx(plain_areas)


@pytest.mark.parametrize("sites", [None, 150])
def test_rows_of_a_graph_that_would_not_fit_are_refused(monkeypatch, sites):
    costs = scenarios_of(random_roads(0, 300, sites=sites), 2).costs_at_means
    for module in ("model.memory", "solvers.rows"):
        monkeypatch.setattr(f"urpm.{module}.memory_limit", lambda: 10**5)
    with pytest.raises(urpm.InputError, match="The nearby sites of"):
        costs.rows(np.full(costs.shape[0], 1e9))


@pytest.mark.slow
@given(problems(), st.integers(0, 2**32))
def test_columns_keep_a_quota_a_budget_and_a_rare_site(case, seed):
    random = np.random.default_rng(seed)
    sites = len(case.fixed)
    prices = random.integers(1, 10, sites)
    is_rare = np.isin(np.arange(sites), random.permutation(sites)[:2])
    matrix = [random.integers(0, 2, sites), prices, is_rare]
    budget = 4 * (case.goal.p or 3)
    constraints = SiteConstraints.from_matrix(matrix, [1, 0, 1], [2, budget, np.inf])
    goal = replace(case.goal, constraints=constraints)
    rounds = []
    plain_round = columns._round
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parameters, "COLUMNS_PAIRS", 1)
        patch.setattr(columns, "_round", lambda *given: rounds.append(1) or plain_round(*given))
        solution = Constrained().best_plans(case.costs, goal, Stop(), Guidance())
    check(solution, goal, case.table, case.fixed)
    assert all(keeps_constraints(constraints, plan) for plan in solution.plans)
    assert rounds or not solution.plans or solution.values[0] == 0
