"""Tests of the capacitated solver, against brute force and the textbook MIP."""

import math
from dataclasses import replace

import numpy as np
import pytest
from capacity_helpers import best_allocation, checked_cost, every_plan
from hypothesis import assume, given
from hypothesis import strategies as st

from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters
from urpm.solvers.capacitated.incumbents import Candidate, Incumbents
from urpm.solvers.capacitated.subproblem import AT_LIMIT
from urpm.solvers.capacitated.work_sharing import share_work
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import MatrixCosts, WithFixedCosts
from urpm.solvers.flows import Capacities, Flows
from urpm.solvers.goal import Goal
from urpm.solvers.solution import Solution, proves
from urpm.solvers.solver import Guidance


@st.composite
def problems(draw):
    """Draw costs and a goal whose capacities range from too small to ample."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    sites = int(random.integers(2, 7))
    clients = int(random.integers(1, 8))
    is_p_free = sites < 6 and random.random() < 0.3
    p = None if is_p_free else int(random.integers(1, min(sites, 4) + 1))
    costs = 30 * random.random((sites, clients))
    load = 9 * random.random(clients)
    fixed = random.random(sites) * random.choice([0, 5, 40])
    capacity = load.sum() / (p or 2) * random.choice([0.95, 1.05, 1.2, 1.6, 3]) * np.ones(sites)
    capacity *= 1 + random.choice([0, 0.8]) * (random.random(sites) - 0.5)
    if random.random() < 0.5:  # so that plans tie
        costs = np.floor(costs / random.choice([1, 10]))
        fixed = np.floor(fixed)
    if random.random() < 0.5:  # so that loads can fill a site exactly, but for rounding
        load = np.floor(load) / 10
        capacity = np.floor(capacity) / 10
    costs[random.random(costs.shape) < random.choice([0, 0, 0.25])] = np.inf
    capacity[random.random(sites) < random.choice([0, 0, 0.3])] = random.choice([0, np.inf])
    existing = (sites - 1,) if random.random() < 0.4 else ()
    fixed[list(existing)] = 0
    capacities = Capacities(load, capacity, is_split=draw(st.booleans()))
    scale = random.choice([1, 1, 1e-6, 1e6])
    goal = Goal(p, existing, top=int(random.choice([1, 1, 3, 30])), capacities=capacities)
    return WithFixedCosts(MatrixCosts(scale * costs), scale * fixed), goal


def solve(costs, goal, solver="auto", stop=None):
    stop = Stop() if stop is None else stop
    return choose_solver(solver, costs.shape, goal).best_plans(costs, goal, stop, Guidance())


def brute_force(costs, goal):
    """Return the cost of every plan that can hold the loads."""
    scale = costs.cost_upper_bound or 1.0  # linprog's tolerances are absolute
    sizes = goal.sizes(costs.shape[1])
    table = costs.inner.costs / scale * 1e3
    fixed = costs.fixed / scale * 1e3
    scaled_cost_of = every_plan(table, fixed, *goal.capacities, sizes, goal.existing)
    return {plan: cost * scale / 1e3 for plan, cost in scaled_cost_of.items()}


def check_flows(solution, costs, goal):
    """Assert that each plan meets the goal, with flows that fit and that cost what it claims."""
    for plan, value, flows in zip(
        solution.plans, solution.values, solution.flows or (), strict=True
    ):
        assert len(plan) == (goal.p or len(plan))
        assert set(goal.existing) <= set(plan)
        cost = checked_cost(costs.inner.costs, *goal.capacities, plan, zip(*flows, strict=True))
        assert cost + costs.fixed[list(plan)].sum() == approx_cost(value, costs)


def approx_cost(value, costs):
    """Return `value` with a tolerance that suits the scale of these costs."""
    return pytest.approx(value, rel=1e-7, abs=1e-9 * costs.cost_upper_bound)


def check(solution, costs, goal):
    """Assert that the solution lists and proves the plans that brute force finds cheapest."""
    cost_of = brute_force(costs, goal)
    ranked = sorted(cost_of.values())
    check_flows(solution, costs, goal)
    assert solution.values == approx_cost(ranked[: goal.top], costs)
    assert solution.values == approx_cost([cost_of[plan] for plan in solution.plans], costs)
    assert len(set(solution.plans)) == len(solution.plans)
    if ranked:
        assert proves(solution.bound, solution.values[0])
    else:
        assert solution.bound == math.inf
    if len(ranked) > goal.top:
        assert proves(solution.unlisted_bound, solution.values[-1])
        assert solution.unlisted_bound <= ranked[goal.top] + 1e-7 * costs.cost_upper_bound


@pytest.mark.slow
@given(problems())
def test_the_top_plans_are_found_and_proven(problem):
    check(solve(*problem), *problem)


@pytest.mark.slow
@given(problems())
def test_the_mip_agrees(problem):
    costs, goal = problem
    goal = replace(goal, top=min(goal.top, 2))
    check(solve(costs, goal, "mip"), costs, goal)


@pytest.mark.slow
@given(problems(), st.sampled_from([0.01, 0.5]))
def test_rows_that_are_cut_far_too_short_are_widened(monkeypatch, problem, margin):
    monkeypatch.setattr(parameters, "UNCUT_PAIRS", 0)
    monkeypatch.setattr(parameters, "ROW_MARGIN", margin)
    monkeypatch.setattr(parameters, "DIVE_SITES", 1)
    monkeypatch.setattr(parameters, "FIRST_WORK", 1e4)
    monkeypatch.setattr(parameters, "SMALL_WORK", 0)
    check(solve(*problem), *problem)


@given(problems())
def test_branching_is_exact_with_a_feeble_bound(monkeypatch, problem):
    for name in ("ROOT", "NODE"):
        monkeypatch.setattr(parameters, name, parameters.NODE._replace(iterations=2))
    monkeypatch.setattr(parameters, "WAITING_PAIRS", 1000)
    check(solve(*problem), *problem)


@given(problems(), st.sampled_from([0.0, 0.1]), st.sampled_from([1, 1e5]))
def test_the_bound_holds_however_early_the_search_ends(monkeypatch, problem, gap, work):
    monkeypatch.setattr(parameters, "BOUNDED_WORK", work)
    costs, goal = problem
    goal = replace(goal, gap=gap, restarts=0)
    solution = solve(costs, goal)
    least_cost = min(brute_force(costs, goal).values(), default=math.inf)
    check_flows(solution, costs, goal)
    assert solution.bound <= least_cost + 1e-7 * costs.cost_upper_bound


@pytest.mark.slow
@given(problems())
def test_a_stalled_search_is_closed_by_or_tools(monkeypatch, problem):
    monkeypatch.setattr(parameters, "ROOT", parameters.NODE._replace(iterations=2))
    monkeypatch.setattr(parameters, "FIRST_WORK", 1.0)
    monkeypatch.setattr(parameters, "MIP_WORK", 0)
    monkeypatch.setattr(parameters, "MIP_WORK_PER_NODE", 1e-3)
    check(solve(*problem), *problem)


@pytest.mark.slow
@given(problems(), st.sampled_from([1, 3e4, 1e9]), st.booleans())
def test_scenarios_that_share_their_work_keep_true_bounds(monkeypatch, problem, work, cuts_rows):
    monkeypatch.setattr(parameters, "SCENARIO_WORK", work)
    for name in ("BRIEF_ROOT", "NODE"):  # so that the searches need their trees, and pause in them
        monkeypatch.setattr(parameters, name, parameters.NODE._replace(iterations=2))
    if cuts_rows:
        monkeypatch.setattr(parameters, "UNCUT_PAIRS", 0)
        monkeypatch.setattr(parameters, "ROW_MARGIN", 0.5)
    costs, goal = problem
    goal = replace(goal, top=1)
    solver = choose_solver("auto", costs.shape, goal)
    first_plan, start = solver.first_plan(costs, goal, Stop())
    assume(first_plan.plans)
    factors = np.random.default_rng(0).uniform(0.3, 3, (3, *costs.inner.costs.shape))
    scenarios = [WithFixedCosts(MatrixCosts(f * costs.inner.costs), costs.fixed) for f in factors]

    starts = start.scaled(np.ones((len(scenarios), 1)))
    solutions = solver.solve_each(scenarios, goal, Stop(), starts, math.inf)
    for scenario, solution in zip(scenarios, solutions, strict=True):
        least_cost = min(brute_force(scenario, goal).values())
        check_flows(solution, scenario, goal)
        assert solution.plans  # since what fits at the start fits in every scenario
        assert solution.bound <= least_cost + 1e-7 * scenario.cost_upper_bound
        if work == 1e9:
            check(solution, scenario, goal)


def problem_on_a_plane(seed, size, p, utilisation, is_split):
    """Return costs and a goal for random points, whose loads fill this share of p sites."""
    random = np.random.default_rng(seed)
    xy = random.random((size, 2))
    load = random.integers(1, 20, size).astype(float)
    distance = 100 * np.hypot(*(xy - xy[:, None]).T)
    costs = WithFixedCosts(MatrixCosts(distance), np.zeros(size))
    capacity = np.full(size, np.ceil(load.sum() / p / utilisation))
    return costs, Goal(p, top=2, capacities=Capacities(load, capacity, is_split))


@pytest.mark.slow
@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize(("seed", "utilisation"), [(0, 0.85), (1, 0.95), (2, 0.97)])
def test_larger_problems_against_the_mip(seed, utilisation, is_split):
    costs, goal = problem_on_a_plane(seed, size=15, p=4, utilisation=utilisation, is_split=is_split)
    searched = solve(costs, goal)
    mip = solve(costs, goal, "mip")
    check_flows(searched, costs, goal)
    assert [searched.bound, *searched.values] == pytest.approx([mip.bound, *mip.values], rel=1e-6)


class SteadySearch:
    """A stand-in for a search, whose doubt stays the same until it has done the work it needs."""

    def __init__(self, doubt, needed_work=math.inf):
        self.doubt = doubt
        self.needed_work = needed_work
        self.work = 0.0

    def run(self, top, gap, stop, work):
        self.work = min(self.work + work, self.needed_work)
        self.is_finished = self.work == self.needed_work
        return Solution([(0,)], [100.0], 100.0 - self.doubt * (not self.is_finished), 0.0)

    resume = run


def test_work_goes_where_the_doubt_is_wide():
    proven, narrow, wide = searches = SteadySearch(1, 200), SteadySearch(0.01), SteadySearch(9)
    solutions = share_work(searches, 0.0, Stop(), mean_work=1000)
    assert [solution.bound for solution in solutions] == [100, 99.99, 91]
    assert proven.work == 200
    assert narrow.work == parameters.FIRST_RUN_SHARE * 1000
    assert narrow.work + wide.work == pytest.approx(2000 + parameters.PASSED_ON_SHARE * 800)


def test_a_long_transportation_problem_against_linear_programming():
    costs, goal = problem_on_a_plane(3, size=120, p=15, utilisation=0.98, is_split=True)
    goal = replace(goal, top=1, existing=tuple(range(15)))
    load, capacity, _ = goal.capacities
    truth = best_allocation(costs.inner.costs[:15], load, capacity[:15], is_split=True)
    assert solve(costs, goal).values == pytest.approx([truth], rel=1e-9)


def test_a_stopped_search_is_not_infeasible():
    with Stop().after(0) as stop:
        costs, goal = problem_on_a_plane(0, size=40, p=6, utilisation=0.99, is_split=False)
        assert solve(costs, goal, stop=stop).bound < math.inf


def test_a_plan_that_pays_a_row_limit_does_not_make_the_search_forget_a_real_one():
    incumbents = Incumbents(Goal(1), top=1, gap=0.0, big_m=100.0, is_integral=False)
    for cost, plan, site in [(9.0, (0,), 0), (7.0, (1,), 1), (5.0, (2,), AT_LIMIT)]:
        incumbents.add(Candidate(cost, plan, Flows.unsplit(np.array([site]))))
    assert [candidate.cost for candidate in incumbents.all_held] == [5, 7]
