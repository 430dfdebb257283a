"""Screening gives the plans and bounds of brute force, and of the compiled search."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from urpm.runs.stop import Stop
from urpm.solvers.choice import choose_solver
from urpm.solvers.costs import MatrixCosts, with_fixed_costs
from urpm.solvers.enumeration import Enumeration, all_plans
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian.solver import Lagrangian
from urpm.solvers.screening import rounds
from urpm.solvers.screening import solver as screening_solver
from urpm.solvers.screening.plan_list import list_plans
from urpm.solvers.screening.solver import ScenarioScreening, Screening
from urpm.solvers.screening.tables import CostTables
from urpm.solvers.solver import Guidance


@st.composite
def problems(draw):
    """Draw costs as [site, client], fixed costs and a goal. Some tie, and some are infinite."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    sites = int(random.integers(4, 13))
    clients = int(random.integers(1, 40))
    kind = random.choice(["plane", "random", "ties"])
    if kind == "plane":
        table = np.linalg.norm(random.random((sites, 1, 2)) - random.random((clients, 2)), axis=2)
    elif kind == "random":
        table = random.random((sites, clients))
    else:
        table = random.integers(0, 3, (sites, clients)).astype(float)
    table[random.random(table.shape) < random.choice([0, 0, 0.2, 0.6])] = np.inf
    existing = tuple(sorted(random.permutation(sites)[: random.choice([0, 0, 1, 2])].tolist()))
    p = None if random.random() < 0.3 else int(random.integers(len(existing) + 1, sites + 1))
    has_fixed_costs = p is None or random.random() < 0.3
    fixed = has_fixed_costs * random.choice([0.1, 2.0]) * random.integers(0, 4, sites)
    return table, fixed, Goal(p, existing, top=int(random.choice([1, 1, 5, 40])))


def brute_force(table, fixed, goal):
    """Return the cost of every plan that serves all the clients."""
    costs = {
        plan: table[list(plan)].min(axis=0).sum() + fixed[list(plan)].sum()
        for plan in all_plans(len(table), goal)
    }
    return {plan: cost for plan, cost in costs.items() if cost < math.inf}


def best_plans(solver, table, fixed, goal, stop=None, start=None):
    costs = with_fixed_costs(MatrixCosts(table), fixed)
    return solver.best_plans(costs, goal, Stop() if stop is None else stop, Guidance(start))


@pytest.mark.parametrize("existing", [(), (2,), (0, 6)])
@pytest.mark.parametrize("p", [None, 3, 7])
def test_the_list_has_every_plan_once_and_in_order(p, existing):
    plans = list_plans(7, p, existing)
    listed = [plans.plan(number) for number in range(plans.plan_count)]
    assert listed == list(all_plans(7, Goal(p, existing)))
    assert [plans.number_of(np.array(plan)) for plan in listed] == list(range(len(listed)))
    halves = [half.sites[:, half.of_plan] for half in plans.halves]
    assert np.array_equal(np.vstack(halves), plans.new_sites)


@pytest.mark.slow
@given(problems())
def test_the_top_plans_and_their_bounds_are_those_of_brute_force(problem):
    table, fixed, goal = problem
    costs = brute_force(table, fixed, goal)
    ranked = [*sorted(costs.values()), *[math.inf] * (goal.top + 1)]
    solution = best_plans(Screening(), table, fixed, goal)
    assert solution.values == pytest.approx(ranked[: min(goal.top, len(costs))], rel=1e-13)
    assert solution.values == pytest.approx([costs[plan] for plan in solution.plans], rel=1e-13)
    assert len(set(solution.plans)) == len(solution.plans)
    assert solution.bound == pytest.approx(ranked[0], rel=1e-13)
    assert solution.unlisted_bound == pytest.approx(ranked[goal.top], rel=1e-13)


@pytest.mark.slow
@given(problems())
def test_the_compiled_search_agrees_when_started_from_a_screening(problem):
    table, fixed, goal = problem
    costs = with_fixed_costs(MatrixCosts(table), fixed)
    first, start = Screening().first_plan(costs, replace(goal, top=1), Stop())
    screened = best_plans(Screening(), table, fixed, goal)
    searched = best_plans(Lagrangian(), table, fixed, goal, start=start)
    assert first.values == screened.values[:1]
    assert screened.values == pytest.approx(searched.values)
    assert screened.bound == pytest.approx(searched.bound)


@pytest.mark.slow
@given(problems(), st.sampled_from([0, 300, 3000]))
def test_bounds_hold_after_a_stop_in_any_round(monkeypatch, problem, term_count):
    monkeypatch.setattr(rounds, "_SURE_TERMS", term_count)
    monkeypatch.setattr(rounds, "_CUTS_WORTH", 0)
    table, fixed, goal = problem
    costs = brute_force(table, fixed, goal)
    with Stop().after(0) as stop:
        solution = best_plans(Screening(), table, fixed, goal, stop)
    assert solution.values == pytest.approx([costs[plan] for plan in solution.plans])
    for plan, cost in costs.items():
        bound = solution.bound if plan in solution.plans else solution.unlisted_bound
        assert bound <= cost * (1 + 1e-13)


@pytest.mark.slow
@given(problems(), st.sampled_from([1, 10**6]))
def test_each_scenario_gets_its_own_best_plan(monkeypatch, problem, most_candidates):
    monkeypatch.setattr(screening_solver, "_MOST_CANDIDATES", most_candidates)
    table, fixed, goal = problem
    goal = replace(goal, top=1)
    costs = with_fixed_costs(MatrixCosts(table), fixed)
    _, start = Screening().first_plan(costs, goal, Stop())
    if start is None:
        assert not brute_force(table, fixed, goal)
        return
    random = np.random.default_rng(0)
    tables = table * random.uniform(0.2, 3, (4, *table.shape))
    fixed_by_scenario = fixed * random.uniform(0.2, 3, (4, len(fixed)))
    screening = ScenarioScreening.near(costs, goal, start)
    solutions = screening.solve_each(tables, fixed_by_scenario, Stop())
    for solution, *scenario in zip(solutions, tables, fixed_by_scenario, strict=True):
        plan_costs = brute_force(*scenario, goal)
        least = pytest.approx(min(plan_costs.values()), rel=2e-9)
        assert plan_costs[solution.plans[0]] == least
        assert solution.values[0] == solution.bound == least


@pytest.mark.parametrize("limit_rank", [0, 2])
def test_plans_that_leave_a_client_unserved_are_not_all_evaluated(monkeypatch, limit_rank):
    random = np.random.default_rng(0)
    distances = np.linalg.norm(random.random((24, 1, 2)) - random.random((100, 2)), axis=2)
    goal = Goal(4, top=5)
    plans = np.array(list(all_plans(24, goal)))
    worst_distances = distances[plans].min(axis=1).max(axis=1)
    is_too_far = (
        distances >= np.unique(worst_distances)[limit_rank]
    )  # so few plans, or none, serve all
    table = np.where(is_too_far, np.inf, distances)
    plan_costs = CostTables.plan_costs
    batch_sizes = []

    def count_and_evaluate(tables, problems, new_sites):
        batch_sizes.append(len(problems))
        return plan_costs(tables, problems, new_sites)

    monkeypatch.setattr(CostTables, "plan_costs", count_and_evaluate)
    solution = best_plans(Screening(), table, np.zeros(24), goal)
    costs = table[plans].min(axis=1).sum(axis=1)
    assert solution.values == pytest.approx(np.sort(costs[costs < np.inf])[: goal.top])
    assert sum(batch_sizes) < len(plans) / 10


def test_a_huge_cost_that_every_plan_pays_hides_no_difference():
    random = np.random.default_rng(0)
    remote = np.full((16, 4), 1e14)
    remote[np.arange(16), np.arange(16) % 4] = 0
    table = np.hstack([random.integers(1, 100, (16, 30)), remote])
    plans = itertools.combinations(range(16), 3)
    ranked = sorted(table[list(plan)].min(axis=0).sum() for plan in plans)
    assert best_plans(Screening(), table, np.zeros(16), Goal(3, top=5)).values == ranked[:5]


@pytest.mark.parametrize(
    ("shape", "p", "scenario_count", "solver"),
    [
        ((700, 15), 2, 1024, Enumeration),
        ((700, 15), 7, 1024, Screening),
        ((700, 15), None, 1024, Screening),
        ((400, 20), 10, 1024, Screening),
        ((400, 40), 5, 1, Screening),
        ((400, 40), 5, 1024, Lagrangian),
        ((100, 100), 10, 1, Lagrangian),
        ((1000, 1000), 2, 1, Lagrangian),
        ((10**7, 15), 3, 1, Lagrangian),
    ],
)
def test_the_work_decides_the_solver(shape, p, scenario_count, solver):
    assert isinstance(choose_solver("auto", shape, Goal(p), scenario_count), solver)
