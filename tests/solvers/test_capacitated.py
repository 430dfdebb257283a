"""The capacitated solver against brute force and the textbook model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from capacity_helpers import best_allocation, checked_cost, every_plan
from hypothesis import given
from hypothesis import strategies as st

from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import MatrixCosts, WithFixedCosts
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal
from urpm.solvers.solution import proves
from urpm.solvers.solver import Guidance


@st.composite
def problems(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sites, clients = int(random.integers(2, 7)), int(random.integers(1, 8))
    p = None if sites < 6 and random.random() < 0.3 else int(random.integers(1, min(sites, 4) + 1))
    costs, load = 30 * random.random((sites, clients)), 9 * random.random(clients)
    fixed = random.random(sites) * random.choice([0, 5, 40])
    capacity = load.sum() / (p or 2) * random.choice([0.95, 1.05, 1.2, 1.6, 3]) * np.ones(sites)
    capacity *= 1 + random.choice([0, 0.8]) * (random.random(sites) - 0.5)
    if random.random() < 0.5:
        costs, fixed = np.floor(costs / random.choice([1, 10])), np.floor(fixed)
    if random.random() < 0.5:
        load, capacity = np.floor(load) / 10, np.floor(capacity) / 10
    costs[random.random(costs.shape) < random.choice([0, 0, 0.25])] = np.inf
    capacity[random.random(sites) < random.choice([0, 0, 0.3])] = random.choice([0, np.inf])
    existing = (sites - 1,) if random.random() < 0.4 else ()
    fixed[list(existing)] = 0
    capacities, scale = (
        Capacities(load, capacity, draw(st.booleans())),
        random.choice([1, 1, 1e-6, 1e6]),
    )
    goal = Goal(p, existing, int(random.choice([1, 1, 3, 30])), capacities=capacities)
    return WithFixedCosts(MatrixCosts(scale * costs), scale * fixed), goal


def solved(costs, goal, solver="auto", stop=None):
    stop = Stop() if stop is None else stop
    return choose_solver(solver, costs.shape, goal).best_plans(costs, goal, stop, Guidance())


def truth_of(costs, goal):
    scale = costs.cost_upper_bound or 1.0  # linprog's tolerances are absolute
    sizes = goal.sizes(costs.shape[1])
    table, fixed = costs.inner.costs / scale * 1e3, costs.fixed / scale * 1e3
    found = every_plan(table, fixed, *goal.capacities, sizes, goal.existing)
    return {plan: cost * scale / 1e3 for plan, cost in found.items()}


def check_flows(found, costs, goal):
    for plan, value, flows in zip(found.plans, found.values, found.flows or (), strict=True):
        assert len(plan) == (goal.p or len(plan))
        assert set(goal.existing) <= set(plan)
        cost = checked_cost(costs.inner.costs, *goal.capacities, plan, zip(*flows, strict=True))
        assert cost + costs.fixed[list(plan)].sum() == near(value, costs)


def near(value, costs):
    return pytest.approx(value, rel=1e-7, abs=1e-9 * costs.cost_upper_bound)


def check(found, costs, goal):
    truth = truth_of(costs, goal)
    best = sorted(truth.values())
    check_flows(found, costs, goal)
    assert found.values == near(best[: goal.top], costs)
    assert found.values == near([truth[plan] for plan in found.plans], costs)
    assert len(set(found.plans)) == len(found.plans)
    assert proves(found.bound, found.values[0]) if best else found.bound == math.inf
    if len(best) > goal.top:
        assert proves(found.unlisted_bound, found.values[-1])
        assert found.unlisted_bound <= best[goal.top] + 1e-7 * costs.cost_upper_bound


@given(problems())
def test_the_top_plans_are_found_and_proven(problem):
    check(solved(*problem), *problem)


@given(problems())
def test_the_mip_agrees(problem):
    costs, goal = problem[0], replace(problem[1], top=min(problem[1].top, 2))
    check(solved(costs, goal, "mip"), costs, goal)


@given(problems(), st.sampled_from([0.01, 0.5]))
def test_rows_that_are_cut_far_too_short_are_widened(monkeypatch, problem, margin):
    monkeypatch.setattr(parameters, "UNCUT_PAIRS", 0)
    monkeypatch.setattr(parameters, "ROW_MARGIN", margin)
    monkeypatch.setattr(parameters, "DIVE_SITES", 1)
    monkeypatch.setattr(parameters, "FIRST_WORK", 1e4)
    monkeypatch.setattr(parameters, "SMALL_WORK", 0)
    check(solved(*problem), *problem)


@given(problems())
def test_branching_is_exact_with_a_feeble_bound(monkeypatch, problem):
    for name in ("ROOT", "NODE"):
        monkeypatch.setattr(parameters, name, parameters.NODE._replace(iterations=2))
    monkeypatch.setattr(parameters, "PLUNGING_WORK", 0)
    monkeypatch.setattr(parameters, "WAITING_PAIRS", 1000)
    check(solved(*problem), *problem)


@given(problems(), st.sampled_from([0.0, 0.1]), st.sampled_from([1, 1e5]))
def test_the_bound_holds_however_early_the_search_ends(monkeypatch, problem, gap, work):
    monkeypatch.setattr(parameters, "BOUNDED_WORK", work)
    costs, goal = problem[0], replace(problem[1], gap=gap, restarts=0)
    found, least = solved(costs, goal), min(truth_of(costs, goal).values(), default=math.inf)
    check_flows(found, costs, goal)
    assert found.bound <= least + 1e-7 * costs.cost_upper_bound


@given(problems())
def test_a_stalled_search_is_closed_by_or_tools(monkeypatch, problem):
    monkeypatch.setattr(parameters, "ROOT", parameters.NODE._replace(iterations=2))
    for name, value in (("FIRST_WORK", 1.0), ("MIP_WORK", 0), ("MIP_WORK_PER_NODE", 1e-3)):
        monkeypatch.setattr(parameters, name, value)
    check(solved(*problem), *problem)


def plane(seed, size, p, use, is_split):
    random = np.random.default_rng(seed)
    xy, load = random.random((size, 2)), random.integers(1, 20, size).astype(float)
    costs = WithFixedCosts(MatrixCosts(100 * np.hypot(*(xy - xy[:, None]).T)), np.zeros(size))
    capacity = np.full(size, np.ceil(load.sum() / p / use))
    return costs, Goal(p, top=2, capacities=Capacities(load, capacity, is_split))


@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize(("seed", "use"), [(0, 0.85), (1, 0.95), (2, 0.97)])
def test_larger_problems_against_the_mip(seed, use, is_split):
    costs, goal = plane(seed, 15, 4, use, is_split)
    ours, theirs = solved(costs, goal), solved(costs, goal, "mip")
    check_flows(ours, costs, goal)
    assert [ours.bound, *ours.values] == pytest.approx([theirs.bound, *theirs.values], rel=1e-6)


def test_a_long_transportation_problem_against_linear_programming():
    costs, goal = plane(3, 120, 15, 0.98, True)
    goal = replace(goal, top=1, existing=tuple(range(15)))
    load, capacity, _ = goal.capacities
    truth = best_allocation(costs.inner.costs[:15], load, capacity[:15], True)
    assert solved(costs, goal).values == pytest.approx([truth], rel=1e-9)


def test_a_stopped_search_is_not_infeasible():
    with Stop().after(0) as stop:
        assert solved(*plane(0, 40, 6, 0.99, False), stop=stop).bound < math.inf
