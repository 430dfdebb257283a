"""The solver against brute force, and against model P2 on OR-Tools."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import Listed, Matrix
from urpm.solvers.lagrangian import radius_mip as core
from urpm.solvers.lagrangian import search
from urpm.solvers.lagrangian.search import Search
from urpm.solvers.solution import Goal, proves


@st.composite
def problems(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sites, clients = random.integers(1, 14), random.integers(1, 30)
    kind = draw(st.sampled_from(["real", "whole", "tied", "plane", "wide", "zero"]))
    costs = random.random((sites, clients))
    if kind in ("whole", "tied"):
        costs = np.floor(costs * 100) if kind == "whole" else np.floor(costs * 3) * 0.7
    elif kind == "plane":
        costs = np.hypot(*(random.random((2, sites, 1)) - random.random((2, 1, clients))))
    elif kind == "wide":
        costs = 10.0 ** (costs * 9 - 4)
    elif kind == "zero":
        costs *= random.random(costs.shape) < 0.5
    costs *= draw(st.sampled_from([1, 1, 1e-7, 1e7]))
    costs[random.random(costs.shape) < draw(st.sampled_from([0, 0, 0.2, 0.55]))] = np.inf
    p = int(random.integers(1, sites + 1) + 1) // 2 if draw(st.booleans()) else min(sites, 4)
    existing = sorted(random.permutation(sites)[: min(p, draw(st.sampled_from([0, 0, 1, 2])))])
    return costs, Goal(int(p), tuple(map(int, existing)), draw(st.sampled_from([1, 1, 3, 12])))


def brute_force(costs, goal):
    plans = itertools.combinations(range(len(costs)), goal.p)
    values = (costs[list(s)].min(axis=0).sum() for s in plans if set(goal.existing) <= set(s))
    return sorted(value for value in values if value < math.inf)


def check(solution, costs, goal, tolerance=1e-8):
    truth = brute_force(costs, goal)
    assert solution.values == pytest.approx(truth[: goal.top], rel=tolerance, abs=0)
    assert len(set(solution.plans)) == len(solution.plans)
    for plan, value in zip(solution.plans, solution.values, strict=True):
        assert len(set(plan)) == goal.p
        assert set(goal.existing) <= set(plan)
        assert costs[list(plan)].min(axis=0).sum() == pytest.approx(value, rel=1e-12)
    assert solution.bound == pytest.approx(truth[0] if truth else math.inf, rel=tolerance, abs=0)
    if len(truth) > goal.top:
        assert proves(solution.rest, solution.values[-1])
        assert solution.rest <= truth[goal.top] * (1 + tolerance)


def best_plans(costs, goal, stop, solver="auto"):
    return choose_solver(solver, costs.shape, goal).best_plans(costs, goal, stop)


def searched(costs, goal, hint=None):
    if goal.p in (len(goal.existing), costs.shape[1]):
        return best_plans(costs, goal, Stop())
    return Search(costs, goal, hint).run(goal.top, goal.gap, Stop())


@given(problems())
def test_search_finds_and_proves_the_top_plans(problem):
    costs, goal = problem
    check(searched(Matrix(costs), goal), costs, goal)


@given(problems())
def test_listed_pairs_solve_like_a_matrix(problem):
    costs, goal = problem
    site, client = np.nonzero(np.isfinite(costs))
    pairs = client.astype("u4"), site.astype("u4"), costs[site, client]
    listed = Listed(costs.T.shape, *pairs, idle=np.zeros(costs.shape[1], bool))
    check(searched(listed, goal), costs, goal)


@given(problems())
def test_the_chosen_route_is_exact(problem):
    costs, goal = problem
    check(best_plans(Matrix(costs), goal, Stop()), costs, goal)


@given(problems())
def test_mip_agrees(problem):
    costs, goal = problem
    goal = replace(goal, top=min(goal.top, 3))
    check(best_plans(Matrix(costs), goal, Stop(), solver="mip"), costs, goal, 1e-6)


@given(problems(), st.sampled_from([0.0, 0.05, 0.3]))
def test_rows_that_start_far_too_narrow_are_widened(problem, width):
    costs, goal = problem
    if goal.p > len(goal.existing):
        hint = Search(Matrix(costs), goal).hint()
        check(
            searched(Matrix(costs), goal, hint._replace(row_limit=width * hint.row_limit)),
            costs,
            goal,
        )


@given(problems(), st.sampled_from([0.001, 0.05, 0.5]))
def test_a_gap_keeps_the_bound_valid(problem, gap):
    costs, goal = problem
    solution, truth = searched(Matrix(costs), replace(goal, gap=gap)), brute_force(costs, goal)
    assert bool(solution.plans) == bool(truth)
    if truth:
        assert solution.values[0] * (1 - gap - 1e-8) <= solution.bound <= truth[0] * (1 + 1e-12)


@given(problems())
def test_a_stalled_search_is_closed_by_or_tools(monkeypatch, problem):
    costs, goal = problem
    monkeypatch.setattr(search, "BRANCHING", 0.0)
    goal = replace(goal, top=min(goal.top, 4))
    monkeypatch.setattr(search, "_MIP_ROW", 99)
    monkeypatch.setattr(search, "MIP_PRICE", 0.0)
    check(searched(Matrix(costs), goal), costs, goal, 1e-6)


@given(problems())
def test_a_search_that_keeps_restarting_is_exact(monkeypatch, problem):
    costs, goal = problem
    monkeypatch.setattr(search, "BRANCHING", 1e3)
    check(searched(Matrix(costs), goal), costs, goal)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("route", ["branching", "core"])
def test_problems_with_a_wide_gap_at_the_root(monkeypatch, seed, route):
    """Uniform costs have a weak linear bound, so these need many nodes or the MIP."""
    closed = []
    if route == "core":
        monkeypatch.setattr(search, "BRANCHING", 0.0)
        monkeypatch.setattr(search, "MIP_PRICE", 0.0)
        monkeypatch.setattr(
            core, "close_core", lambda *a, f=core.close_core: closed.append(1) or f(*a)
        )
    costs = np.random.default_rng(seed).random((18, 40))
    costs, goal = np.floor(costs * 50) if seed % 2 else costs, Goal(4, top=1 + seed // 2)
    check(searched(Matrix(costs), goal), costs, goal, 1e-6)
    assert bool(closed) == (route == "core")


def test_a_stopped_search_gives_a_plan_and_a_valid_bound():
    costs, goal = np.random.default_rng(1).random((16, 40)), Goal(5)
    with Stop().after(0) as stop:
        solution = best_plans(Matrix(costs), goal, stop)
    assert solution.bound <= brute_force(costs, goal)[0] <= solution.values[0]


def test_rows_are_sorted_even_when_costs_are_clustered():
    costs = np.append(np.random.default_rng(0).random(500), [1e6, 3e6])[:, None]
    rows = Matrix(costs).rows(np.array([2e6]))
    assert rows.site.tolist() == np.argsort(costs[:-1, 0]).tolist()
    assert rows.cost.tolist() == sorted(costs[:-1, 0])
