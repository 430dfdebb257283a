"""Tests of rules on sites and on service under capacities, against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from capacity_helpers import best_allocation, checked_cost
from hypothesis import assume, given
from hypothesis import strategies as st
from service_helpers import best_steered_allocation, keeps_service, random_service

from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters
from urpm.solvers.capacitated.rules import ruled_steps
from urpm.solvers.choice import choose_solver
from urpm.solvers.constraints import SiteConstraints
from urpm.solvers.costs import MatrixCosts, WithFixedCosts, cost_table
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal
from urpm.solvers.service import ServiceRules, TabulatedPreferences
from urpm.solvers.solution import proves
from urpm.solvers.solver import Guidance
from urpm.solvers.split_flows import SplitFlows, cheapest_split_flows


def random_rows(random, sites):
    """Return (coefficients, low, high) of some of: sizes, a budget, quotas, changes and spacing."""
    plot = np.arange(sites) // 2
    prices = random.integers(1, 30, sites)
    is_current = random.random(sites) < 0.4
    close_pairs = [np.isin(np.arange(sites), random.permutation(sites)[:2]) for _ in range(3)]
    kinds = [
        [(plot == number, -math.inf, 1) for number in np.unique(plot)],
        [(prices, -math.inf, prices[random.permutation(sites)[:3]].sum())],
        [(random.integers(0, 2, sites), 1, random.choice([1, 2, math.inf]))],
        [(np.where(is_current, -1, 1), -math.inf, random.integers(1, 4) - is_current.sum())],
        [(pair, -math.inf, 1) for pair in close_pairs],
    ]
    chosen = random.permutation(len(kinds))[: random.integers(1, 3)]
    return [row for kind in chosen for row in kinds[kind]]


@st.composite
def problems(draw):
    """Draw costs, a goal with capacities and rules, and its constraints in whole numbers."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    p = [None, 2, 3, 3][random.integers(4)]
    sites = int(random.integers(3, 8 if p else 6))
    clients = int(random.integers(1, 7 if p else 6))
    table = 30 * random.random((sites, clients))
    fixed = random.random(sites) * random.choice([0, 5, 40])
    if random.random() < 0.5:  # so that plans tie
        table = np.floor(table / random.choice([1, 10]))
        fixed = np.floor(fixed)
    table[random.random(table.shape) < random.choice([0, 0, 0.2])] = np.inf
    load = random.integers(0, 9, clients) / 10
    capacity = (
        load.sum() / (p or 2) * random.choice([1.1, 1.5, 3]) * random.uniform(0.7, 1.5, sites)
    )
    capacity = np.round(capacity, 1)
    capacity[random.random(sites) < random.choice([0, 0, 0.3])] = random.choice([0, np.inf])
    capacities = Capacities(load, capacity, is_split=random.random() < 0.5)
    existing = (sites - 1,) if random.random() < 0.3 else ()
    goal = Goal(p, existing, top=int(random.choice([1, 1, 3, 20])), capacities=capacities)

    kinds = random.choice(["sites", "service", "sites and service"])
    rows = random_rows(random, sites) if "sites" in kinds else []
    if rows:
        unit = random.choice([1, 0.1, 1e-11, 1e9])
        parts = (unit * np.array(part) for part in zip(*rows, strict=True))
        goal = replace(goal, constraints=SiteConstraints.from_matrix(*parts))
    if "service" in kinds:
        goal = replace(goal, service=random_service(random, table, p or 2))
    return WithFixedCosts(MatrixCosts(table), fixed), goal, rows


def brute_force(costs, goal, rows):
    """Return the cost of every plan that keeps the rules and can hold the loads."""
    table = costs.inner.costs
    load, capacity, is_split = goal.capacities
    cost_of = {}
    for size in goal.sizes(len(table)):
        for plan in itertools.combinations(range(len(table)), size):
            sites = list(plan)
            is_allowed = all(low <= terms[sites].sum() <= high for terms, low, high in rows)
            if not is_allowed or not set(goal.existing) <= set(plan):
                continue
            if goal.service is None:
                cost = best_allocation(table[sites], load, capacity[sites], is_split)
            else:
                cost = best_steered_allocation(table, goal.capacities, goal.service, plan)
            if cost < math.inf:
                cost_of[plan] = cost + costs.fixed[sites].sum()
    return cost_of


def solve(costs, goal, solver="auto"):
    return choose_solver(solver, costs.shape, goal).best_plans(costs, goal, Stop(), Guidance())


def check_plans(solution, costs, goal):
    """Assert that each plan's flows fit, keep the rules on service, and cost what it claims."""
    for plan, value, flows in zip(
        solution.plans, solution.values, solution.flows or (), strict=True
    ):
        rows = list(zip(*flows, strict=True))
        cost = checked_cost(costs.inner.costs, *goal.capacities, plan, rows)
        assert cost + costs.fixed[list(plan)].sum() == pytest.approx(value)
        assert goal.keeps_rules(plan, flows)
        assert goal.service is None or keeps_service(goal.service, plan, rows)


def check_bounds(solution, costs, goal, cost_of):
    """Assert that the plans are allowed, and that both bounds hold."""
    check_plans(solution, costs, goal)
    assert set(solution.plans) <= set(cost_of)
    unlisted = [cost for plan, cost in cost_of.items() if plan not in solution.plans]
    assert solution.bound <= min(cost_of.values(), default=math.inf) + 1e-6
    assert solution.unlisted_bound <= min(unlisted, default=math.inf) + 1e-6


def check(solution, costs, goal, rows):
    """Assert that the solution lists and proves the plans that brute force finds cheapest."""
    cost_of = brute_force(costs, goal, rows)
    check_bounds(solution, costs, goal, cost_of)
    ranked = sorted(cost_of.values())
    assert solution.values == pytest.approx(ranked[: goal.top], abs=1e-6)
    assert len(set(solution.plans)) == len(solution.plans)
    assert proves(solution.bound, solution.values[0]) if ranked else solution.bound == math.inf
    if len(ranked) > goal.top:
        assert proves(solution.unlisted_bound, solution.values[-1])


@pytest.mark.slow
@given(problems())
def test_the_mip_finds_and_proves_the_top_plans(problem):
    costs, goal, rows = problem
    goal = replace(goal, top=min(goal.top, 2))
    check(solve(costs, goal, "mip"), costs, goal, rows)


@pytest.mark.slow
@given(problems())
def test_the_search_finds_and_proves_the_top_plans(problem):
    costs, goal, rows = problem
    check(solve(costs, goal), costs, goal, rows)


@pytest.mark.slow
@given(problems(), st.sampled_from([0.01, 0.5]))
def test_short_rows_dives_and_neighbourhoods_keep_the_rules(monkeypatch, problem, margin):
    tuning = {"UNCUT_PAIRS": 0, "ROW_MARGIN": margin, "DIVE_SITES": 1, "SMALL_WORK": 0}
    for name, value in {**tuning, "FIRST_WORK": 1e4}.items():
        monkeypatch.setattr(parameters, name, value)
    costs, goal, rows = problem
    check(solve(costs, goal), costs, goal, rows)


@pytest.mark.slow
@given(problems(), st.booleans())
def test_a_feeble_bound_is_closed_by_branching_or_or_tools(monkeypatch, problem, asks_mip):
    for name in ("RULED_ROOT", "NODE", "NEIGHBOURHOOD"):
        monkeypatch.setattr(parameters, name, parameters.NODE._replace(iterations=2))
    monkeypatch.setattr(parameters, "FIRST_WORK", 1.0)
    monkeypatch.setattr(parameters, "COSTLESS_WORK_PER_PAIR", 1e-9)
    if asks_mip:
        monkeypatch.setattr(parameters, "MIP_WORK", 0)
        monkeypatch.setattr(parameters, "MIP_WORK_PER_NODE", 1e-3)
    costs, goal, rows = problem
    check(solve(costs, goal), costs, goal, rows)


@pytest.mark.slow
@given(problems(), st.sampled_from([0.0, 0.1]), st.sampled_from([1, 1e5]))
def test_the_bounds_hold_however_early_the_search_ends(monkeypatch, problem, gap, work):
    monkeypatch.setattr(parameters, "BOUNDED_WORK", work)
    costs, goal, rows = problem
    goal = replace(goal, gap=gap, restarts=0)
    check_bounds(solve(costs, goal), costs, goal, brute_force(costs, goal, rows))


@pytest.mark.slow
@given(problems(), st.sampled_from([1, 1e9]))
def test_scenarios_choose_among_the_plans_that_keep_the_rules(monkeypatch, problem, work):
    monkeypatch.setattr(parameters, "SCENARIO_WORK", work)
    costs, goal, rows = problem
    goal = replace(goal, top=1)
    solver = choose_solver("auto", costs.shape, goal)
    first_plan, start = solver.first_plan(costs, goal, Stop())
    assume(first_plan.plans)
    factor = np.random.default_rng(0).uniform(0.3, 3, costs.inner.costs.shape)
    scenario = WithFixedCosts(MatrixCosts(factor * costs.inner.costs), costs.fixed)

    starts = start.scaled(np.ones((1, 1)))
    (solution,) = solver.solve_each([scenario], goal, Stop(), starts, math.inf)
    assert solution.plans
    check_bounds(solution, scenario, goal, brute_force(scenario, goal, rows))
    if work == 1e9:
        check(solution, scenario, goal, rows)


@pytest.mark.slow
@given(problems())
def test_the_bounds_hold_if_linear_programs_fail(monkeypatch, problem):
    costs, goal, rows = problem
    goal = replace(goal, capacities=goal.capacities._replace(is_split=True))
    monkeypatch.setattr(ruled_steps, "cheapest_split_flows", lambda *_: SplitFlows(None, 0.0))
    check_bounds(solve(costs, goal), costs, goal, brute_force(costs, goal, rows))


def sizes_on_plots(seed, is_split):
    """Return a problem with two sizes on each plot, a budget, least loads and a share in reach."""
    random = np.random.default_rng(seed)
    clients, plots = 16, 6
    plot = np.repeat(np.arange(plots), 2)
    size = np.tile([1.0, 1.8], plots)
    distance = np.hypot(*(random.random((clients, 1, 2)) - random.random((plots, 2))).T)[plot]
    load = random.integers(1, 10, clients).astype(float)
    capacity = np.floor(size * load.sum() / 5)
    matrix = np.vstack(
        [plot == np.arange(plots)[:, None], size * random.uniform(1, 2, plots)[plot]]
    )
    constraints = SiteConstraints.from_matrix(matrix, -math.inf, [*[1] * plots, 8.5])
    beyond_reach = TabulatedPreferences(distance, ((distance > 0.35) * load)[None])
    caps = np.zeros((1, clients), int), np.array([0.4 * load.sum()])
    service = ServiceRules(beyond_reach, *caps, load, 0.8 * capacity, np.full(len(plot), np.inf))
    capacities = Capacities(load, capacity, is_split)
    goal = Goal(None, top=2, capacities=capacities, constraints=constraints, service=service)
    return WithFixedCosts(MatrixCosts(load * distance), size**0.7), goal


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "is_split"), [(0, True), (1, False)])
def test_sizes_on_plots_against_the_mip(seed, is_split):
    costs, goal = sizes_on_plots(seed, is_split)
    searched = solve(costs, goal)
    mip = solve(costs, goal, "mip")
    check_plans(searched, costs, goal)
    assert [searched.bound, *searched.values] == pytest.approx([mip.bound, *mip.values], rel=1e-6)


@pytest.mark.parametrize("solver", ["auto", "mip"])
def test_a_stopped_search_is_not_infeasible(solver):
    costs, goal = sizes_on_plots(0, is_split=True)
    with Stop().after(0) as stop:
        solution = choose_solver(solver, costs.shape, goal).best_plans(
            costs, goal, stop, Guidance()
        )
    assert solution.bound <= solve(costs, goal).bound < math.inf


def test_a_linear_program_says_when_its_time_ran_out():
    costs, goal = sizes_on_plots(0, is_split=True)
    plan = solve(costs, goal, "mip").plans[0]
    table = cost_table(costs, plan)
    finished = cheapest_split_flows(table, np.array(plan), goal, Stop())
    with Stop().after(0) as stop:
        stopped = cheapest_split_flows(table, np.array(plan), goal, stop)
    assert finished.flows and not finished.is_cut_short
    assert stopped == SplitFlows(None, 0.0, is_cut_short=True)


@pytest.mark.parametrize("solver", ["auto", "mip"])
@pytest.mark.parametrize("p", [1, None])
def test_with_no_clients_only_sites_without_a_least_load_may_open(solver, p):
    table = np.zeros((2, 0))
    no_caps = TabulatedPreferences(table, np.zeros((0, 2, 0))), np.zeros((0, 0), int), np.zeros(0)
    service = ServiceRules(*no_caps, np.zeros(0), np.array([1.0, 0.0]), np.full(2, np.inf))
    goal = Goal(p, top=3, capacities=Capacities(np.zeros(0), np.ones(2), False), service=service)
    assert solve(MatrixCosts(table), goal, solver).plans == [(1,)]


@pytest.mark.parametrize("solver", ["auto", "mip"])
@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize(("excess", "is_possible"), [(0, True), (5e-10, False)])
def test_a_least_load_forgives_rounding_and_no_more(solver, is_split, excess, is_possible):
    table = np.array([[1.0, 1.0, 1.0], [2.0, 3.0, 9.0]])
    load = np.array([0.1, 0.7, 0.8])
    no_caps = TabulatedPreferences(table, np.zeros((0, 2, 3))), np.zeros((0, 3), int), np.zeros(0)
    service = ServiceRules(*no_caps, load, np.full(2, 0.8 * (1 + excess)), np.full(2, np.inf))
    goal = Goal(2, capacities=Capacities(load, np.full(2, 9.0), is_split), service=service)
    solution = solve(MatrixCosts(table), goal, solver)
    assert solution.bound == pytest.approx(6 if is_possible else math.inf)
    assert solution.values == pytest.approx([6] * is_possible)
