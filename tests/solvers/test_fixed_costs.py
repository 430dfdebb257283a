"""Sites that cost something to open, with p given or free, against brute force."""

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
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sites, clients = int(random.integers(4, 11)), random.integers(1, 30)
    costs = random.random((sites, clients)) * 30
    fixed = random.random(sites) * random.choice([0.1, 10, 60, 3000])
    fixed = [fixed, fixed * (random.random(sites) < 0.6), fixed + 1e3, fixed[[0] * sites]]
    fixed = fixed[random.integers(4)]
    if draw(st.booleans()):
        costs, fixed = np.floor(costs), np.floor(fixed)
    costs[random.random(costs.shape) < random.choice([0, 0, 0.2, 0.5])] = np.inf
    costs[:, random.random(clients) < random.choice([0, 0, 0.3, 1])] = 0
    existing = tuple(range(random.choice([0, 0, 1, 2])))
    fixed[list(existing)] = 0
    goal = Goal(draw(st.sampled_from([None, None, 3])), existing, int(random.choice([1, 1, 3])))
    return WithFixedCosts(MatrixCosts(costs), fixed), goal


def brute_force(costs, goal):
    sites, found = costs.shape[1], {}
    for size in [goal.p] if goal.p else range(1, sites + 1):
        for plan in itertools.combinations(range(sites), size):
            value = costs.inner.costs[list(plan)].min(axis=0).sum() + costs.fixed[list(plan)].sum()
            if set(goal.existing) <= set(plan) and value < math.inf:
                found[plan] = value
    return found


def check(solution, costs, goal, tolerance=1e-8):
    truth = brute_force(costs, goal)
    best = sorted(truth.values())
    assert solution.values == pytest.approx(best[: goal.top], rel=tolerance)
    assert solution.values == pytest.approx([truth[plan] for plan in solution.plans])
    assert len(set(solution.plans)) == len(solution.plans)
    assert solution.bound == pytest.approx(best[0] if best else math.inf, rel=tolerance)
    if len(best) > goal.top:
        assert proves(solution.unlisted_bound, solution.values[-1])
        assert solution.unlisted_bound <= best[goal.top] * (1 + tolerance)


@pytest.mark.parametrize("solver", [Lagrangian, Enumeration, TextbookMip])
@given(problems())
def test_each_solver_proves_the_top_plans(solver, problem):
    check(solver().best_plans(*problem, Stop(), Guidance()), *problem, 1e-6)


@given(problems(), st.booleans())
def test_restarts_and_the_radius_mip(monkeypatch, problem, by_mip):
    monkeypatch.setattr(parameters, "BRANCHING_WORK", 1.0 if by_mip else 1e3)
    monkeypatch.setattr(parameters, "MIP_MAX_ROW", 99)
    monkeypatch.setattr(parameters, "MIP_WORK_PER_PAIR", 0.0 if by_mip else math.inf)
    check(Lagrangian().best_plans(*problem, Stop(), Guidance()), *problem, 1e-6)


@given(problems(), st.sampled_from([0.0, 0.2, 1.0]))
def test_like_problems_from_one_warm_start(problem, width):
    costs, goal = problem[0], replace(problem[1], top=1)
    _, start = Lagrangian().first_plan(costs, goal, Stop())
    weights = 0.5 + np.random.default_rng(0).random((3, costs.shape[0]))
    starts = start._replace(row_limit=width * start.row_limit).scaled(weights)
    each = [
        WithFixedCosts(MatrixCosts(costs.inner.costs * own), costs.fixed * own[0])
        for own in weights
    ]
    for own, found in zip(
        each, Lagrangian().solve_each(each, goal, Stop(), starts, math.inf), strict=True
    ):
        check(found, own, goal)


@pytest.mark.parametrize("p", [None, 6])
@pytest.mark.parametrize("rent", [0.3, 2.0])
def test_many_sites_against_the_mip(p, rent):
    random = np.random.default_rng(4)
    costs = WithFixedCosts(MatrixCosts(random.random((24, 30))), rent * (1 + random.random(24)))
    ours, theirs = (
        solver().best_plans(costs, Goal(p, top=2), Stop(), Guidance())
        for solver in (Lagrangian, TextbookMip)
    )
    assert [ours.bound, *ours.values] == pytest.approx([theirs.bound, *theirs.values], rel=1e-6)


def test_a_huge_cost_that_every_site_has_hides_no_better_plan():
    random = np.random.default_rng(1)
    travel, fixed = MatrixCosts(random.random((30, 60))), np.floor(8 * random.random(30)) / 8
    small, huge = (
        Lagrangian().best_plans(WithFixedCosts(travel, own), Goal(4), Stop(), Guidance())
        for own in (fixed, fixed + 1e10)
    )
    assert huge.plans == small.plans
