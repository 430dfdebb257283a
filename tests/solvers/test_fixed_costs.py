"""Tests of sites that cost something to open, with p given or free, against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from urpm.runs.stop import Stop
from urpm.solvers.costs import MatrixCosts, WithFixedCosts
from urpm.solvers.enumeration import Enumeration
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters
from urpm.solvers.lagrangian.solver import Lagrangian
from urpm.solvers.mip.textbook import TextbookMip
from urpm.solvers.solution import proves
from urpm.solvers.solver import Guidance


@st.composite
def problems(draw):
    """Draw costs that include a fixed cost for each site, and a goal."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sites = int(random.integers(4, 11))
    clients = random.integers(1, 30)
    costs = random.random((sites, clients)) * 30
    varied = random.random(sites) * random.choice([0.1, 10, 60, 3000])
    partly_free = varied * (random.random(sites) < 0.6)
    all_dear = varied + 1e3
    all_equal = np.full(sites, varied[0])
    fixed = [varied, partly_free, all_dear, all_equal][random.integers(4)]
    if draw(st.booleans()):
        costs = np.floor(costs)
        fixed = np.floor(fixed)
    costs[random.random(costs.shape) < random.choice([0, 0, 0.2, 0.5])] = np.inf
    costs[:, random.random(clients) < random.choice([0, 0, 0.3, 1])] = 0
    existing = tuple(range(random.choice([0, 0, 1, 2])))
    fixed[list(existing)] = 0
    p = draw(st.sampled_from([None, None, 3]))
    goal = Goal(p, existing, top=int(random.choice([1, 1, 3])))
    return WithFixedCosts(MatrixCosts(costs), fixed), goal


def brute_force(costs, goal):
    """Return the cost of every plan that keeps the existing sites and serves every client."""
    sites = costs.shape[1]
    cost_of = {}
    for size in [goal.p] if goal.p else range(1, sites + 1):
        for plan in itertools.combinations(range(sites), size):
            cost = costs.inner.costs[list(plan)].min(axis=0).sum() + costs.fixed[list(plan)].sum()
            if set(goal.existing) <= set(plan) and cost < math.inf:
                cost_of[plan] = cost
    return cost_of


def check(solution, costs, goal, tolerance=1e-8):
    """Assert that the solution lists and proves the plans that brute force finds cheapest."""
    cost_of = brute_force(costs, goal)
    ranked = sorted(cost_of.values())
    assert solution.values == pytest.approx(ranked[: goal.top], rel=tolerance)
    assert solution.values == pytest.approx([cost_of[plan] for plan in solution.plans])
    assert len(set(solution.plans)) == len(solution.plans)
    assert solution.bound == pytest.approx(ranked[0] if ranked else math.inf, rel=tolerance)
    if len(ranked) > goal.top:
        assert proves(solution.unlisted_bound, solution.values[-1])
        assert solution.unlisted_bound <= ranked[goal.top] * (1 + tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("solver", [Lagrangian, Enumeration, TextbookMip])
@given(problems())
def test_each_solver_proves_the_top_plans(solver, problem):
    costs, goal = problem
    solution = solver().best_plans(costs, goal, Stop(), Guidance())
    check(solution, costs, goal, tolerance=1e-6)


@pytest.mark.slow
@given(problems(), st.booleans())
def test_restarts_and_the_radius_mip(monkeypatch, problem, by_mip):
    monkeypatch.setattr(parameters, "BRANCHING_WORK", 1.0 if by_mip else 1e3)
    monkeypatch.setattr(parameters, "MIP_MAX_ROW", 99)
    monkeypatch.setattr(parameters, "MIP_WORK_PER_PAIR", 0.0 if by_mip else math.inf)
    costs, goal = problem
    solution = Lagrangian().best_plans(costs, goal, Stop(), Guidance())
    check(solution, costs, goal, tolerance=1e-6)


@pytest.mark.slow
@given(problems(), st.sampled_from([0.0, 0.2, 1.0]))
def test_similar_problems_from_one_warm_start(problem, width):
    costs, goal = problem
    goal = replace(goal, top=1)
    _, start = Lagrangian().first_plan(costs, goal, Stop())
    weights = 0.5 + np.random.default_rng(0).random((3, costs.shape[0]))
    starts = start._replace(row_limit=width * start.row_limit).scaled(weights)
    variants = [
        WithFixedCosts(MatrixCosts(costs.inner.costs * weight), costs.fixed * weight[0])
        for weight in weights
    ]
    solutions = Lagrangian().solve_each(variants, goal, Stop(), starts, math.inf)
    for variant, solution in zip(variants, solutions, strict=True):
        check(solution, variant, goal)


@pytest.mark.slow
@pytest.mark.parametrize("p", [None, 6])
@pytest.mark.parametrize("rent", [0.3, 2.0])
def test_many_sites_against_the_mip(p, rent):
    random = np.random.default_rng(4)
    travel = MatrixCosts(random.random((24, 30)))
    costs = WithFixedCosts(travel, rent * (1 + random.random(24)))
    goal = Goal(p, top=2)
    searched = Lagrangian().best_plans(costs, goal, Stop(), Guidance())
    mip = TextbookMip().best_plans(costs, goal, Stop(), Guidance())
    assert [searched.bound, *searched.values] == pytest.approx([mip.bound, *mip.values], rel=1e-6)


def test_a_huge_cost_that_every_site_has_hides_no_better_plan():
    random = np.random.default_rng(1)
    travel = MatrixCosts(random.random((30, 60)))
    fixed = np.floor(8 * random.random(30)) / 8  # eighths, which stay exact beside 1e10
    small = Lagrangian().best_plans(WithFixedCosts(travel, fixed), Goal(4), Stop(), Guidance())
    huge_costs = WithFixedCosts(travel, fixed + 1e10)
    huge = Lagrangian().best_plans(huge_costs, Goal(4), Stop(), Guidance())
    assert huge.plans == small.plans
