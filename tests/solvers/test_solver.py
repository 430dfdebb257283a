"""Tests of the default solver, against brute force, dynamic programming and the textbook MIP.

A plain array of costs is [site, client].
"""

import itertools
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from urpm.runs.stop import Stop
from urpm.runs.thread_team import thread_team
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import ListedCosts, MatrixCosts
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters, radius_mip
from urpm.solvers.lagrangian.neighbourhoods import Neighbourhoods
from urpm.solvers.lagrangian.search import Search
from urpm.solvers.lagrangian.solver import Lagrangian
from urpm.solvers.lagrangian.starts import big_m_of
from urpm.solvers.lagrangian.tree.batch import PlainKernel
from urpm.solvers.lagrangian.tree.branch_and_bound import NODES
from urpm.solvers.solution import proves
from urpm.solvers.solver import Guidance


@st.composite
def problems(draw):
    """Draw an array of costs, of one of several kinds and scales, and a goal."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sites = random.integers(1, 14)
    clients = random.integers(1, 30)
    kind = draw(st.sampled_from(["real", "integer", "tied", "plane", "wide", "zero"]))
    costs = random.random((sites, clients))
    if kind == "integer":
        costs = np.floor(costs * 100)
    elif kind == "tied":
        costs = np.floor(costs * 3) * 0.7
    elif kind == "plane":
        costs = random_costs("plane", sites, clients, random)
    elif kind == "wide":
        costs = 10.0 ** (costs * 9 - 4)
    elif kind == "zero":
        costs *= random.random(costs.shape) < 0.5
    costs *= draw(st.sampled_from([1, 1, 1e-7, 1e7]))
    costs[random.random(costs.shape) < draw(st.sampled_from([0, 0, 0.2, 0.55]))] = np.inf
    p = int(random.integers(1, sites + 1) + 1) // 2 if draw(st.booleans()) else min(sites, 4)
    existing_count = min(p, draw(st.sampled_from([0, 0, 1, 2])))
    existing = sorted(random.permutation(sites)[:existing_count])
    top = draw(st.sampled_from([1, 1, 3, 12]))
    return costs, Goal(int(p), tuple(map(int, existing)), top)


def brute_force(costs, goal):
    """Return the cost of every feasible plan, cheapest first."""
    plans = itertools.combinations(range(len(costs)), goal.p)
    allowed = (list(plan) for plan in plans if set(goal.existing) <= set(plan))
    values = (costs[plan].min(axis=0).sum() for plan in allowed)
    return sorted(value for value in values if value < math.inf)


def check(solution, costs, goal, tolerance=1e-8):
    """Assert that the solution lists and proves the plans that brute force finds cheapest."""
    truth = brute_force(costs, goal)
    assert solution.values == pytest.approx(truth[: goal.top], rel=tolerance, abs=0)
    assert len(set(solution.plans)) == len(solution.plans)
    for plan, value in zip(solution.plans, solution.values, strict=True):
        assert len(set(plan)) == goal.p
        assert set(goal.existing) <= set(plan)
        assert costs[list(plan)].min(axis=0).sum() == pytest.approx(value, rel=1e-12)
    assert solution.bound == pytest.approx(truth[0] if truth else math.inf, rel=tolerance, abs=0)
    if len(truth) > goal.top:
        assert proves(solution.unlisted_bound, solution.values[-1])
        assert solution.unlisted_bound <= truth[goal.top] * (1 + tolerance)


def best_plans(costs, goal, stop, solver="auto"):
    """Solve by the solver that a run would choose, which may be enumeration."""
    return choose_solver(solver, costs.shape, goal).best_plans(costs, goal, stop, Guidance())


def run_search(costs, goal, start=None):
    """Solve by branch and bound however few the plans, unless there is only one."""
    if goal.p in (len(goal.existing), costs.shape[1]):
        return best_plans(costs, goal, Stop())
    return Search(costs, goal, start).run(goal.top, goal.gap, Stop())


@given(problems())
def test_search_finds_and_proves_the_top_plans(problem):
    costs, goal = problem
    check(run_search(MatrixCosts(costs), goal), costs, goal)


@given(problems())
def test_listed_pairs_solve_like_a_matrix(problem):
    costs, goal = problem
    site, client = np.nonzero(np.isfinite(costs))
    pairs = client.astype("u4"), site.astype("u4"), costs[site, client]
    listed = ListedCosts(costs.T.shape, *pairs, no_demand=np.zeros(costs.shape[1], bool))
    check(run_search(listed, goal), costs, goal)


@given(problems())
@pytest.mark.usefixtures("either_path")
def test_the_chosen_route_is_exact(problem):
    costs, goal = problem
    check(best_plans(MatrixCosts(costs), goal, Stop()), costs, goal)


@pytest.mark.slow
@given(problems())
def test_mip_agrees(problem):
    costs, goal = problem
    goal = replace(goal, top=min(goal.top, 3))
    check(best_plans(MatrixCosts(costs), goal, Stop(), solver="mip"), costs, goal, tolerance=1e-6)


@given(problems(), st.sampled_from([0.0, 0.05, 0.3]))
def test_rows_that_start_far_too_narrow_are_widened(problem, width):
    costs, goal = problem
    if goal.p > len(goal.existing):
        start = Search(MatrixCosts(costs), goal).warm_start()
        narrow_start = start._replace(row_limit=width * start.row_limit)
        check(run_search(MatrixCosts(costs), goal, narrow_start), costs, goal)


@given(problems(), st.sampled_from([0.001, 0.05, 0.5]))
def test_a_gap_keeps_the_bound_valid(problem, gap):
    costs, goal = problem
    solution = run_search(MatrixCosts(costs), replace(goal, gap=gap))
    truth = brute_force(costs, goal)
    assert bool(solution.plans) == bool(truth)
    if truth:
        assert solution.values[0] * (1 - gap - 1e-8) <= solution.bound <= truth[0] * (1 + 1e-12)


@pytest.mark.slow
@given(problems())
def test_a_stalled_search_is_closed_by_or_tools(monkeypatch, problem):
    costs, goal = problem
    goal = replace(goal, top=min(goal.top, 4))
    monkeypatch.setattr(parameters, "BRANCHING_WORK", 0.0)
    monkeypatch.setattr(parameters, "MIP_MAX_ROW", 99)
    monkeypatch.setattr(parameters, "MIP_WORK_PER_PAIR", 0.0)
    check(run_search(MatrixCosts(costs), goal), costs, goal, tolerance=1e-6)


@pytest.mark.slow
@given(problems())
def test_a_search_that_keeps_restarting_is_exact(monkeypatch, problem):
    costs, goal = problem
    monkeypatch.setattr(parameters, "BRANCHING_WORK", 1e3)
    check(run_search(MatrixCosts(costs), goal), costs, goal)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_shared_tree_is_exact_and_the_same_for_any_number_of_threads(monkeypatch, seed):
    """Integer costs tie, so that tasks find different plans of one value at the same time."""
    monkeypatch.setattr(parameters, "WORK_ALONE", 1.0)
    monkeypatch.setattr(parameters, "TASK_WORK", 1e5)
    monkeypatch.setattr(parameters, "BRANCHING_WORK", 1e9 if seed % 3 else 2e5)
    tasks = record_results(monkeypatch, PlainKernel, "resume")
    costs = np.floor(np.random.default_rng(seed).random((26, 60)) * (8 if seed % 2 else 1e6))
    goal = Goal(4, top=1 + seed // 4 * 5)
    solutions = []
    task_counts = []
    for jobs in (1, 2, 5):
        with thread_team(jobs):
            solutions.append(run_search(MatrixCosts(costs), goal))
            task_counts.append(len(tasks))
        tasks.clear()
    check(solutions[0], costs, goal)
    assert solutions[0] == solutions[1] == solutions[2]
    assert task_counts[0] == task_counts[1] == task_counts[2]
    assert task_counts[0] > 1


def record_results(monkeypatch, module, name):
    """Patch a module's function, and return a list that gains the result of each call to it."""
    results = []
    function = getattr(module, name)

    def recording(*arguments):
        results.append(function(*arguments))
        return results[-1]

    monkeypatch.setattr(module, name, recording)
    return results


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("route", ["branching", "mip"])
@pytest.mark.parametrize(("sites", "clients", "p"), [(18, 40, 4), (32, 45, 3)])
def test_problems_with_a_wide_gap_at_the_root(monkeypatch, seed, route, sites, clients, p):
    """Uniform costs have a weak linear bound, so these need branching or the MIP."""
    attempts = record_results(monkeypatch, PlainKernel, "attempt")
    mips = record_results(monkeypatch, radius_mip, "solve_by_mip")
    if route == "mip":
        monkeypatch.setattr(parameters, "BRANCHING_WORK", 0.0)
        monkeypatch.setattr(parameters, "MIP_WORK_PER_PAIR", 0.0)
    costs = np.random.default_rng(seed).random((sites, clients))
    if seed % 2:
        costs = np.floor(costs * 50)
    goal = Goal(p, top=1 + seed // 2)
    check(run_search(MatrixCosts(costs), goal), costs, goal, tolerance=1e-6)
    branched = any(outcome.tree.stats[NODES] > 1 for outcome in attempts)
    assert (branched, bool(mips)) == (route == "branching", route == "mip")


def random_costs(kind, sites, clients, random):
    """Return an array of costs whose `kind` is "plane", "uniform", "integer" or "sparse"."""
    if kind == "plane":
        return np.hypot(*(random.random((2, sites, 1)) - random.random((2, 1, clients))))
    costs = random.random((sites, clients))
    if kind == "sparse":
        costs[random.random(costs.shape) < 0.25] = np.inf
    return np.floor(costs * 100) if kind == "integer" else costs


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["plane", "uniform", "integer", "sparse"])
@pytest.mark.parametrize(
    ("sites", "goal"),
    [
        (30, Goal(4, top=5)),
        (50, Goal(3)),
        (60, Goal(4, existing=(7, 41), top=12)),
        (80, Goal(3, existing=(5,), top=3)),
    ],
)
def test_many_sites_against_brute_force(kind, sites, goal):
    costs = random_costs(kind, sites, 90, np.random.default_rng(sites))
    check(run_search(MatrixCosts(costs), goal), costs, goal)


def least_cost_on_a_line(costs, p):
    """Return the least cost of p sites, by dynamic programming.

    The points must be in order along a line, so that each site serves an interval of them.
    """
    size = len(costs)
    sums = np.cumsum(np.pad(costs, ((0, 0), (1, 0))), axis=1)
    interval = (sums[:, None, :] - sums[:, :, None]).min(axis=0)  # [first point, end]
    interval[np.tril_indices(size + 1)] = np.inf
    least = interval[0]
    for _ in range(p - 1):
        least = (least[:, None] + interval).min(axis=0)
    return least[size]


@pytest.mark.parametrize("is_integral", [False, True])
@pytest.mark.parametrize(("size", "p"), [(40, 7), (80, 5), (80, 30), (200, 20)])
def test_a_line_against_dynamic_programming(size, p, is_integral):
    random = np.random.default_rng(size + p)
    position = np.sort(random.random(size)) * 500
    weight = 1 + 9 * random.random(size)
    if is_integral:
        position = np.floor(position)
        weight = np.floor(weight)
    costs = weight * abs(position - position[:, None])
    solution = run_search(MatrixCosts(costs), Goal(p))
    truth = least_cost_on_a_line(costs, p)
    assert costs[list(solution.plans[0])].min(axis=0).sum() == pytest.approx(truth, rel=1e-8)
    assert [solution.bound, *solution.values] == pytest.approx([truth, truth], rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "sites", "p"), [("plane", 60, 9), ("integer", 40, 12), ("sparse", 45, 10)]
)
def test_many_sites_against_the_mip(kind, sites, p):
    costs = MatrixCosts(random_costs(kind, sites, 50, np.random.default_rng(p)))
    goal = Goal(p, existing=(3,), top=2)
    solution = run_search(costs, goal)
    mip = best_plans(costs, goal, Stop(), solver="mip")
    assert len(solution.values) == 2
    assert [solution.bound, *solution.values] == pytest.approx([mip.bound, *mip.values], rel=1e-6)


@pytest.mark.parametrize("width", [1.0, 0.2])
def test_similar_problems_from_one_warm_start(width):
    """Rows that are too narrow fail the brief attempt, and so take the second search."""
    random = np.random.default_rng(0)
    goal = Goal(3)
    mean_costs = random_costs("plane", 30, 50, random)
    weights = 0.5 + random.random((5, 50))
    _, start = Lagrangian().first_plan(MatrixCosts(mean_costs), goal, Stop())
    starts = start._replace(row_limit=width * start.row_limit).scaled(weights)
    variants = [MatrixCosts(mean_costs * weight) for weight in weights]
    solutions = Lagrangian().solve_each(variants, goal, Stop(), starts, math.inf)
    for variant, solution in zip(variants, solutions, strict=True):
        check(solution, variant.costs, goal)


@pytest.mark.usefixtures("either_path")
def test_a_stopped_search_gives_a_plan_and_a_valid_bound():
    costs = np.random.default_rng(1).random((16, 40))
    goal = Goal(5)
    with Stop().after(0) as stop:
        solution = best_plans(MatrixCosts(costs), goal, stop)
    assert solution.bound <= brute_force(costs, goal)[0] <= solution.values[0]


def test_rows_are_sorted_even_when_costs_are_clustered():
    costs = np.append(np.random.default_rng(0).random(500), [1e6, 3e6])[:, None]
    rows = MatrixCosts(costs).rows(np.array([2e6]))
    assert rows.site.tolist() == np.argsort(costs[:-1, 0]).tolist()
    assert rows.cost.tolist() == sorted(costs[:-1, 0])


@pytest.mark.parametrize("p", [20, 30])
def test_neighbourhoods_turn_a_poor_plan_into_the_best(p):
    position = np.sort(np.random.default_rng(p).random(150))
    matrix = abs(position - position[:, None])
    costs = MatrixCosts(matrix)
    poor_plan = tuple(range(0, 2 * p, 2))
    _, start = Lagrangian().first_plan(costs, Goal(p), Stop())
    neighbourhoods = Neighbourhoods(costs, Goal(p), big_m_of(costs), lambda plan: True)
    rows = costs.rows(np.full(150, 2.0))
    plan = neighbourhoods.improve(PlainKernel(), poor_plan, rows, start, 3e7, Stop())
    assert costs.serve(np.array(plan)).sum() == pytest.approx(least_cost_on_a_line(matrix, p))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4, 8))
def test_or_tools_finds_every_plan_of_a_tie_that_is_one_below_the_last(monkeypatch, seed):
    monkeypatch.setattr(parameters, "BRANCHING_WORK", 0.0)
    monkeypatch.setattr(parameters, "MIP_WORK_PER_PAIR", 0.0)
    costs = 100.0 + np.random.default_rng(seed).integers(0, 6, (12, 30))
    goal = Goal(3, top=6)
    check(run_search(MatrixCosts(costs), goal), costs, goal)


@pytest.mark.slow
def test_the_search_that_is_loaded_ahead_is_the_one_that_runs():
    code = (
        "import numpy, urpm; from urpm.solvers.lagrangian.tree import batch; batch.load_search();"
        "urpm.solve(urpm.from_arrays(distances=numpy.random.default_rng(0).random((40, 40))), 6);"
        "print(len(batch._search.signatures))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1\n"
