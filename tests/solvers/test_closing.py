"""Closing costs in every solver, alone and with rules and capacities, against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from capacity_helpers import best_allocation, checked_cost
from hypothesis import given, settings
from hypothesis import strategies as st
from service_helpers import best_steered_allocation, keeps_service, preferred_flows, random_service

import urpm
from urpm.distances.choice import geometry_of
from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters as capacitated_parameters
from urpm.solvers.capacitated.solver import Capacitated
from urpm.solvers.closing import ClosingSolver, Phantoms, _without_phantoms
from urpm.solvers.constrained.solver import Constrained
from urpm.solvers.constraints import SiteConstraints
from urpm.solvers.costs import MatrixCosts, WithFixedCosts, full_cost_table
from urpm.solvers.enumeration import Enumeration
from urpm.solvers.flows import Capacities, Flows
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters
from urpm.solvers.lagrangian.solver import Lagrangian
from urpm.solvers.mip.textbook import TextbookMip
from urpm.solvers.screening.solver import Screening
from urpm.solvers.solution import Solution
from urpm.solvers.solver import Guidance

seeds = st.integers(0, 2**32)
fewer_examples = settings(max_examples=settings().max_examples // 5)


def random_problem(random, sites, clients, dearest=1e12):
    """Return costs with closing costs from tiny to huge, and a goal without rules."""
    table = random.random((sites, clients)) * 30
    table[random.random(table.shape) < random.choice([0, 0, 0.2])] = np.inf
    fixed = random.random(sites) * random.choice([0, 10, 60])
    closing = random.random(sites) * random.choice([1, 30, 200]) * (random.random(sites) < 0.6)
    closing[-1] = random.choice([5, 50, dearest])
    if random.random() < 0.5:
        table, fixed, closing = map(np.floor, (table, fixed, closing))
    existing = tuple(range(random.choice([0, 0, 1])))
    closing[list(existing)] = 0
    goal = Goal([None, 2, 3][random.integers(3)], existing, top=int(random.choice([1, 3])))
    return WithFixedCosts(MatrixCosts(table), fixed, closing), goal


def with_quota(random, goal, sites):
    """Return the goal with at most one site of some group, and that group."""
    group = random.random(sites) < 0.5
    return replace(goal, constraints=SiteConstraints.from_matrix([group], -math.inf, 1)), group


def brute_force(costs, goal, clients_cost):
    """Return the total of every plan of the goal's size whose clients have a finite cost."""
    sites = costs.shape[1]
    total_of = {}
    for size in [goal.p] if goal.p else range(1, sites + 1):
        for plan in itertools.combinations(range(sites), size):
            if set(goal.existing) <= set(plan):
                total_of[plan] = clients_cost(plan) + sites_cost(costs, plan)
    return {plan: total for plan, total in total_of.items() if total < math.inf}


def sites_cost(costs, plan):
    return sum(costs.fixed[j] if j in plan else costs.closing[j] for j in range(costs.shape[1]))


def check(solution, total_of, top, tolerance=1e-8):
    """Assert that the solution lists and proves the plans that brute force finds cheapest."""
    ranked = [*sorted(total_of.values()), math.inf]
    assert solution.values == pytest.approx(ranked[:-1][:top], rel=tolerance)
    assert solution.values == pytest.approx([total_of[plan] for plan in solution.plans])
    assert solution.bound == pytest.approx(ranked[0], rel=tolerance)
    assert solution.unlisted_bound <= ranked[len(solution.plans)] * (1 + tolerance)


def check_each_way(solver, costs, goal, total_of, tolerance=1e-8):
    """Check a solver's first plan, its best plans from that start, and its solve of many."""
    solver = ClosingSolver(solver)
    best_goal = replace(goal, top=1)
    least = min(total_of.values(), default=math.inf)
    first, start = solver.first_plan(costs, best_goal, Stop())
    assert first.bound <= least * (1 + tolerance)
    solution = solver.best_plans(costs, goal, Stop(), Guidance(start))
    check(solution, total_of, goal.top, tolerance)
    if start and total_of:
        starts = start.scaled(np.ones((2, costs.shape[0])))
        for each in solver.solve_each([costs, costs], best_goal, Stop(), starts, math.inf):
            check(each, total_of, 1, tolerance)
    return solution


@pytest.mark.slow
@pytest.mark.parametrize("solver", [Enumeration, Screening, Lagrangian])
@fewer_examples
@given(seeds)
def test_plain_solvers(solver, seed):
    random = np.random.default_rng(seed)
    costs, goal = random_problem(random, int(random.integers(4, 10)), random.integers(1, 25))
    total_of = brute_force(costs, goal, lambda plan: costs.inner.costs[list(plan)].min(0).sum())
    check_each_way(solver(), costs, goal, total_of)

    rough = ClosingSolver(solver()).best_plans(costs, replace(goal, gap=0.05), Stop(), Guidance())
    if total_of:
        assert 0.95 * rough.values[0] - 1e-9 <= rough.bound <= min(total_of.values()) * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [Screening, Constrained, TextbookMip])
@fewer_examples
@given(seeds)
def test_solvers_under_rules(solver, seed):
    random = np.random.default_rng(seed)
    costs, goal = random_problem(random, 6, random.integers(1, 12), dearest=1e4)
    table = costs.inner.costs
    goal, group = with_quota(random, goal, 6)
    service = random_service(random, table, goal.p or 3, has_max_load=True)

    def clients_cost(plan):
        keeps_all = keeps_service(service, plan, preferred_flows(service, plan))
        is_allowed = keeps_all and group[list(plan)].sum() <= 1
        return table[list(plan)].min(axis=0).sum() if is_allowed else math.inf

    total_of = brute_force(costs, goal, clients_cost)
    check_each_way(solver(), costs, replace(goal, service=service), total_of, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [Capacitated(Constrained()), TextbookMip()])
@fewer_examples
@given(seeds, st.booleans(), st.booleans())
def test_solvers_under_capacities(monkeypatch, solver, seed, is_split, has_service):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(capacitated_parameters, "UNCUT_PAIRS", random.choice([0, 1000]))
    costs, goal = random_problem(random, 4, 5, dearest=1e4)
    table = costs.inner.costs
    load = random.integers(0, 6, 5).astype(float)
    capacity = random.integers(4, 12, 4).astype(float)
    capacities = Capacities(load, capacity, is_split)
    service = random_service(random, table, goal.p or 3) if has_service else None

    def clients_cost(plan):
        if service:
            return best_steered_allocation(table, capacities, service, plan)
        return best_allocation(table[list(plan)], load, capacity[list(plan)], is_split)

    total_of = brute_force(costs, goal, clients_cost)
    goal = replace(goal, capacities=capacities, service=service)
    solution = check_each_way(solver, costs, goal, total_of, 1e-6)
    for plan, flows in zip(solution.plans, solution.flows or (), strict=True):
        flows_cost = checked_cost(table, load, capacity, is_split, plan, zip(*flows, strict=True))
        assert flows_cost + sites_cost(costs, plan) == pytest.approx(total_of[plan])


@pytest.mark.slow
@fewer_examples
@given(seeds, st.booleans())
def test_column_generation(monkeypatch, seed, has_quota):
    monkeypatch.setattr(parameters, "COLUMNS_PAIRS", 1)
    monkeypatch.setattr(parameters, "CORE_JOINING", 1)
    monkeypatch.setattr(parameters, "CORE_IDLE", 1)
    random = np.random.default_rng(seed)
    costs, goal = random_problem(random, 10, 40)
    network = urpm.from_arrays(points=random.random((40, 2)) * 30, sites=range(10))
    on_demand = geometry_of(network, np.arange(40)).costs(np.ones(40), np.zeros(0))
    table = full_cost_table(on_demand)
    group = np.zeros(10)
    if has_quota:
        goal, group = with_quota(random, goal, 10)

    def clients_cost(plan):
        return table[list(plan)].min(axis=0).sum() if group[list(plan)].sum() <= 1 else math.inf

    total_of = brute_force(costs, goal, clients_cost)
    solver = Constrained() if has_quota else Lagrangian()
    check_each_way(solver, replace(costs, inner=on_demand), goal, total_of)


def test_a_phantom_that_passes_its_open_site_is_not_charged():
    phantoms = Phantoms.of(np.array([0.0, 4.0, 0.0]))
    flows = [Flows.unsplit(np.array([0, 0])), Flows.unsplit(np.array([1, 0]))]
    with_astray = Solution([(0, 2), (0, 1)], [10.0, 12.0], 7.0, 7.0, flows)
    solution = _without_phantoms(with_astray, phantoms, real_count=1)
    assert solution.plans == [(0, 1), (0, 2)]
    assert solution.values == [8.0, 10.0]
    assert [flows.site.tolist() for flows in solution.flows] == [[1], [0]]


@pytest.mark.parametrize("solver", [Screening, Lagrangian, TextbookMip])
def test_no_search_ignores_closing_costs(solver):
    costs = WithFixedCosts(MatrixCosts(np.ones((3, 2))), np.zeros(3), np.ones(3))
    with pytest.raises(NotImplementedError, match="ClosingSolver"):
        solver().best_plans(costs, Goal(2), Stop(), Guidance())
