"""Tests of linear constraints on which sites are open, against brute force."""

import itertools
import math
from dataclasses import fields
from typing import NamedTuple

import numba
import numpy as np
import pytest
from helpers import scenarios_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import urpm
from urpm.runs.stop import Stop
from urpm.solvers import enumeration
from urpm.solvers.choice import choose_solver
from urpm.solvers.constraints import NO_CONSTRAINTS, SiteConstraints
from urpm.solvers.costs import MatrixCosts, WithFixedCosts, total_cost
from urpm.solvers.enumeration import Enumeration
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters
from urpm.solvers.lagrangian.solver import Lagrangian
from urpm.solvers.mip.textbook import TextbookMip
from urpm.solvers.service import ServiceRules, TabulatedPreferences
from urpm.solvers.solution import proves
from urpm.solvers.solver import Guidance


class Rule(NamedTuple):
    """A constraint in whole numbers, which brute force can check with no rounding."""

    coefficients: np.ndarray
    low: float
    high: float


def random_rules(random, sites):
    """Return one to three of: a quota, a budget, a site per group, few changes, and spacing."""
    is_marked = random.integers(0, 2, sites)
    prices = random.integers(1, 30, sites)
    group = random.integers(0, 2, sites)
    is_current = random.random(sites) < 0.4
    changes = random.integers(1, 4)
    close_pairs = [np.isin(np.arange(sites), random.permutation(sites)[:2]) for _ in range(3)]
    kinds = [
        [Rule(is_marked, random.integers(0, 2), random.integers(1, 3))],
        [Rule(prices, -math.inf, prices[random.permutation(sites)[:3]].sum())],
        [Rule(1 * (group == number), 1, math.inf) for number in range(2)],
        [Rule(np.where(is_current, -1, 1), -math.inf, changes - is_current.sum())],
        [Rule(1 * pair, -math.inf, 1) for pair in close_pairs],
    ]
    chosen = random.permutation(len(kinds))[: random.integers(1, 4)]
    return [rule for kind in chosen for rule in kinds[kind]]


def as_constraints(rules, unit=1.0):
    """Return the rules as a solver takes them, with every number multiplied by `unit`."""
    matrix, low, high = (unit * np.array(part) for part in zip(*rules, strict=True))
    return SiteConstraints.from_matrix(matrix, low, high)


def keeps(rules, plan):
    """Return whether the plan keeps every rule."""
    return all(low <= coefficients[list(plan)].sum() <= high for coefficients, low, high in rules)


@st.composite
def problems(draw):
    """Draw costs, a goal with constraints, and the same constraints as rules."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sites = int(random.integers(4, 9))
    table = 30 * random.random((sites, random.integers(1, 13)))
    table[random.random(table.shape) < random.choice([0, 0, 0.2])] = np.inf
    existing = (sites - 1,) if random.random() < 0.3 else ()
    fixed = random.random(sites) * random.choice([0, 10])
    fixed[list(existing)] = 0
    rules = random_rules(random, sites)
    constraints = as_constraints(rules, unit=random.choice([1, 0.1, 1e-11, 1e9]))
    p = draw(st.sampled_from([2, 3, 3, None]))
    goal = Goal(p, existing, top=int(random.choice([1, 3])), constraints=constraints)
    return WithFixedCosts(MatrixCosts(table), fixed), goal, rules


def brute_force(costs, goal, rules):
    """Return the cost of every plan that keeps the rules and serves every client."""
    sites = costs.shape[1]
    sizes = [goal.p] if goal.p else range(1, sites + 1)
    plans = (plan for size in sizes for plan in itertools.combinations(range(sites), size))
    allowed = (plan for plan in plans if set(goal.existing) <= set(plan) and keeps(rules, plan))
    cost_of = {plan: total_cost(costs, plan) for plan in allowed}
    return {plan: cost for plan, cost in cost_of.items() if cost < math.inf}


def check(solution, cost_of, top):
    """Assert that the solution lists and proves the `top` cheapest plans of `cost_of`."""
    ranked = sorted(cost_of.values())
    assert solution.values == pytest.approx(ranked[:top], rel=1e-6)
    assert solution.values == pytest.approx([cost_of[plan] for plan in solution.plans])
    assert len(set(solution.plans)) == len(solution.plans)
    assert solution.bound == pytest.approx(ranked[0] if ranked else math.inf, rel=1e-6)
    if len(ranked) > top:
        assert proves(solution.unlisted_bound, solution.values[-1])
        assert solution.unlisted_bound <= ranked[top] * (1 + 1e-6)


def solve(costs, goal, name="auto"):
    return choose_solver(name, costs.shape, goal).best_plans(costs, goal, Stop(), Guidance())


@pytest.mark.slow
@pytest.mark.parametrize("solver", [Enumeration, TextbookMip])
@given(problems())
def test_the_top_plans_that_keep_the_constraints_are_proven(solver, problem):
    costs, goal, rules = problem
    solution = solver().best_plans(costs, goal, Stop(), Guidance())
    check(solution, brute_force(costs, goal, rules), goal.top)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_too_many_plans_to_enumerate_still_keep_the_constraints(seed):
    random = np.random.default_rng(seed)
    costs = MatrixCosts(random.random((14, 20)))
    rules = random_rules(random, 14)
    goal = Goal(4, top=2, constraints=as_constraints(rules))
    assert goal.plan_count(14) > enumeration.FEW_PLANS
    check(solve(costs, goal), brute_force(costs, goal, rules), goal.top)


@pytest.mark.parametrize("seed", range(8))
def test_the_shortcut_for_one_more_site_keeps_the_constraints(monkeypatch, seed):
    monkeypatch.setattr(enumeration, "FEW_PLANS", 3)
    monkeypatch.setattr(enumeration, "_SAMPLED_SITES", 2)
    random = np.random.default_rng(seed)
    costs = scenarios_of(urpm.from_arrays(points=random.random((25, 2))), 1).costs_at_means
    rules = random_rules(random, 25)
    goal = Goal(2, existing=(0,), top=3, constraints=as_constraints(rules))
    check(solve(costs, goal), brute_force(costs, goal, rules), goal.top)


@pytest.mark.parametrize("name", ["auto", "mip"])
@pytest.mark.parametrize("p", [2, None])
@pytest.mark.parametrize("least", [0, 2, 3])
def test_constraints_hold_where_there_are_no_clients(name, p, least):
    costs = MatrixCosts(np.zeros((5, 0)))
    rules = [Rule(np.array([0, 0, 0, 1, 1]), least, math.inf)]
    goal = Goal(p, constraints=as_constraints(rules))
    check(solve(costs, goal, name), brute_force(costs, goal, rules), goal.top)


@pytest.mark.parametrize("name", ["auto", "mip"])
@pytest.mark.parametrize(("budget", "best"), [(0.3, (0, 1)), (0.3 - 1e-11, (0, 2))])
def test_a_budget_forgives_rounding_and_no_more(name, budget, best):
    costs = MatrixCosts(np.array([[0.0, 9.0], [9.0, 0.0], [5.0, 5.0]]))
    constraints = SiteConstraints.from_matrix([[0.1, 0.2, 0.15]], -math.inf, budget)
    assert solve(costs, Goal(2, constraints=constraints), name).plans == [best]


def test_searches_that_would_ignore_constraints_refuse_them(monkeypatch):
    random = np.random.default_rng(0)
    costs = scenarios_of(urpm.from_arrays(points=random.random((12, 2))), 1).costs_at_means
    goal = Goal(3, constraints=SiteConstraints.from_matrix(np.eye(1, 12), 1, 1))
    _, start = Lagrangian().first_plan(costs, Goal(3), Stop())
    refused = pytest.raises(NotImplementedError, match="cannot keep constraints")
    with refused:
        Lagrangian().first_plan(costs, goal, Stop())
    with refused:
        Lagrangian().solve_each([costs], goal, Stop(), start.scaled(np.ones((1, 12))), math.inf)
    monkeypatch.setattr(parameters, "COLUMNS_PAIRS", 1)
    with pytest.raises(NotImplementedError, match="Column generation"):
        Lagrangian().best_plans(costs, goal, Stop(), Guidance())


@pytest.mark.slow
@given(problems(), st.integers(0, 2**32))
def test_a_restricted_goal_allows_the_same_plans_among_its_sites(problem, seed):
    costs, goal, rules = problem
    four_sites = np.random.default_rng(seed).permutation(costs.shape[1])[:4]
    sites = np.union1d(four_sites, goal.existing).astype(int)
    smaller = WithFixedCosts(MatrixCosts(costs.inner.costs[sites]), costs.fixed[sites])
    cost_of = {
        tuple(np.searchsorted(sites, plan).tolist()): cost
        for plan, cost in brute_force(costs, goal, rules).items()
        if np.isin(plan, sites).all()
    }
    for name in ("auto", "mip"):
        check(solve(smaller, goal.restricted_to(sites), name), cost_of, goal.top)


def test_derived_goals_account_for_every_field():
    """A new field fails this test, until `restricted_to` and `for_allocation` deal with it."""
    capacities = Capacities(np.ones(3), np.arange(5.0), True)
    constraints = SiteConstraints.from_matrix([[1, 2, 3, 4, 5]], 0, 7)
    settings = {"p": 2, "existing": (3,), "top": 4, "gap": 0.1, "restarts": 6}
    preferences = TabulatedPreferences(np.ones((5, 3)), np.zeros((0, 5, 3)))
    no_caps = np.zeros((0, 3), int), np.zeros(0)
    service = ServiceRules(preferences, *no_caps, np.ones(3), np.arange(5.0), np.full(5, np.inf))
    by_site = {
        "capacities": capacities,
        "constraints": constraints,
        "service": service,
        "known_plan": (0, 3),
    }
    goal = Goal(**settings, **by_site)
    assert {field.name for field in fields(Goal)} == {*settings, *by_site}

    restricted = goal.restricted_to(np.array([1, 3, 4]))
    assert [getattr(restricted, name) for name in settings] == [2, (1,), 4, 0.1, 6]
    assert restricted.capacities.capacity.tolist() == [1, 3, 4]
    assert restricted.constraints.coefficient.tolist() == [2, 4, 5]
    assert restricted.service.min_load.tolist() == [1, 3, 4]
    assert not restricted.known_plan
    with pytest.raises(ValueError, match="omit an existing"):
        goal.restricted_to(np.array([1, 4]))

    allocation = goal.for_allocation((1, 2, 4))
    assert [getattr(allocation, name) for name in settings] == [3, (0, 1, 2), 1, 0.0, 6]
    assert allocation.capacities.capacity.tolist() == [1, 2, 4]
    assert not allocation.has_constraints
    assert allocation.service.min_load.tolist() == [1, 2, 4]
    assert not allocation.known_plan


def test_a_kernel_needs_one_signature_for_any_constraints():
    dense = SiteConstraints.from_matrix([[1, 0, 2], [0, 0, 0]], 0, [1, 2])
    repeated = sparse.coo_array(([1, 1, 1], ([0, 0, 0], [2, 0, 2])), shape=(2, 3))
    summed = SiteConstraints.from_matrix(repeated, 0, [1, 2])
    assert all(map(np.array_equal, dense, summed))
    variants = (NO_CONSTRAINTS, dense, summed, dense.restricted_to(np.array([1], np.uint32)))
    assert len(set(map(numba.typeof, variants))) == 1


@pytest.mark.parametrize(
    ("coefficient", "low", "high"),
    [(math.nan, 0, 1), (math.inf, 0, 1), (1, 2, 1), (1, math.nan, 1), (1, math.inf, math.inf)],
)
def test_a_meaningless_constraint_is_refused(coefficient, low, high):
    with pytest.raises(ValueError, match="of a constraint"):
        SiteConstraints.from_matrix([[coefficient]], low, high)
