"""The compiled search under rules, and screening under them, against brute force."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from urpm.runs.stop import Stop
from urpm.runs.thread_team import thread_team
from urpm.solvers.constrained import parameters as rule_parameters
from urpm.solvers.constrained.rule_arrays import Breadth, rule_arrays
from urpm.solvers.constrained.solver import Constrained
from urpm.solvers.constrained.steered_bound import solve_with_steering, suits_steering
from urpm.solvers.constraints import NO_CONSTRAINTS, SiteConstraints
from urpm.solvers.costs import MatrixCosts, WithFixedCosts
from urpm.solvers.goal import Goal
from urpm.solvers.lagrangian import parameters
from urpm.solvers.lagrangian.starts import prepare_start
from urpm.solvers.screening.solver import Screening
from urpm.solvers.service import NO_CAP, PreferenceRows, ServiceRules, TabulatedPreferences
from urpm.solvers.solution import proves
from urpm.solvers.solver import Guidance

pytestmark = pytest.mark.slow


class ShortPreferences(TabulatedPreferences):
    """Preferences whose rows have two sites at first, and twice as many at each breadth."""

    def rows(self, breadth):
        whole = super().rows(breadth)
        lengths = np.diff(whole.start).astype(int)
        client = np.repeat(np.arange(len(lengths)), lengths)
        stays = np.arange(len(client)) - whole.start[client] < 2 << breadth
        beyond = np.full(whole.least_beyond.shape, np.inf)
        for least, amount in zip(beyond, whole.amount, strict=True):
            np.minimum.at(least, client[~stays], amount[~stays])
        is_cut = lengths > 2 << breadth
        start = np.append(0, np.cumsum(stays))[whole.start].astype(np.uint32)
        beyond = np.where(is_cut, beyond, 0.0)
        return PreferenceRows(start, whole.site[stays], whole.amount[:, stays], is_cut, beyond)


@dataclass
class Case:
    """A problem, with every plan that keeps its rules as worked out here."""

    costs: WithFixedCosts
    goal: Goal
    allowed: list

    def cost_of(self, costs=None):
        costs = costs or self.costs
        totals = {
            plan: costs.inner.costs[list(plan)].min(axis=0).sum() + costs.fixed[list(plan)].sum()
            for plan in self.allowed
        }
        return {plan: total for plan, total in totals.items() if total < math.inf}


def some_level(random, figures):
    """Return a bound that some plans just meet, and that rules out many, or now and then all."""
    if random.random() < 0.04:
        return figures.min() - 1
    return np.quantile(figures, random.choice([0, 0.02, 0.2, 0.5, 0.8]), method="lower")


def random_constraints(random, opens):
    """Return constraints in whole numbers, and flags for the plans of `opens` that keep them."""
    sites = opens.shape[1]
    group = random.integers(0, 3, sites)
    prices = random.integers(1, 30, sites)
    changes = np.where(random.random(sites) < 0.4, -1, 1)
    pairs = [1 * np.isin(np.arange(sites), random.permutation(sites)[:2]) for _ in range(8)]
    kinds = [
        [(1 * (group == number), 1, random.choice([1, 2, math.inf])) for number in range(3)],
        [(prices, -math.inf, some_level(random, opens @ prices))],
        [(prices, -some_level(random, -opens @ prices), math.inf)],
        [(prices, *[(opens @ prices)[random.integers(len(opens))]] * 2)],
        [(changes, -math.inf, some_level(random, opens @ changes))],
        [(pair, -math.inf, 1) for pair in pairs],
    ]
    rules = [
        rule for kind in random.permutation(6)[: random.integers(1, 3)] for rule in kinds[kind]
    ]
    matrix, low, high = map(np.array, zip(*rules, strict=True))
    sums = opens @ matrix.T
    unit = random.choice([1, 1, 0.1, 1e-11, 1e9])
    constraints = SiteConstraints.from_matrix(unit * matrix, unit * low, unit * high)
    return constraints, ((low <= sums) & (sums <= high)).all(axis=1)


def random_service(random, distance, opens):
    """Return rules on service, and flags for the plans of `opens` that keep them."""
    sites, clients = distance.shape
    load = random.integers(0, 5, clients)
    everyone = np.arange(clients)
    ranks = np.where(opens[:, :, None], distance, np.inf)  # [plan, site, client]
    serving = ranks.argmin(axis=1)
    keeps = np.isfinite(ranks.min(axis=1)).all(axis=1)
    finite = np.nan_to_num(distance, posinf=0.0)
    choices = [load * (finite > 8), load * finite, random.integers(0, 9, distance.shape)]
    amounts = [choices[kind] for kind in random.permutation(3)[: random.integers(0, 3)]]
    caps = []
    cap_of_client = np.full((len(amounts), clients), NO_CAP)
    for standard, amount in enumerate(amounts):
        group = random.integers(random.choice([-1, 0]), random.integers(1, 3), clients)
        for number in range(group.max() + 1):
            sums = amount[serving, everyone][:, group == number].sum(axis=1)
            cap_of_client[standard, group == number] = len(caps)
            caps.append(some_level(random, sums[keeps] if keeps.any() else sums))
            keeps &= sums <= caps[-1]
    loads = np.array([np.bincount(row, load, sites) for row in serving])
    min_load = np.zeros(sites)
    max_load = np.full(sites, np.inf)
    if random.random() < 0.4:
        least = -some_level(random, -np.where(opens, loads, np.inf).min(axis=1))
        min_load[random.random(sites) < 0.8] = least
    if random.random() < 0.4:
        max_load[random.random(sites) < 0.8] = max(0, some_level(random, loads.max(axis=1)))
    keeps &= (~opens | ((min_load <= loads) & (loads <= max_load))).all(axis=1)
    unit = random.choice([1, 0.1])
    kind = ShortPreferences if random.random() < 0.3 else TabulatedPreferences
    preferences = kind(distance, unit * np.reshape(amounts, (len(amounts), sites, clients)))
    bounds = unit * np.array(caps, float), unit * load, unit * min_load, unit * max_load
    return ServiceRules(preferences, cap_of_client, *bounds), keeps


def random_case(seed, most_sites=15):
    random = np.random.default_rng(seed)
    p = random.choice([2, 3, 4, 5, None])
    sites = int(random.integers(7, 11 if p is None else most_sites + 1))
    clients = int(random.integers(1, 30))
    places = random.integers(0, 15, (sites + clients, 2))
    distance = abs(places[:sites, None] - places[sites:]).sum(axis=2).astype(float)
    distance[random.random(distance.shape) < random.choice([0, 0, 0.2])] = np.inf
    noise = 1 + random.choice([0, 0, 1]) * random.random(distance.shape)
    table = distance * noise * random.choice([1, 1, 1e-7, 1e9]) * random.integers(1, 4, clients)
    existing = (sites - 1,) if random.random() < 0.3 else ()
    fixed = (
        random.integers(0, 30, sites)
        * random.choice([0.0, 1.0])
        * np.median(table[table < np.inf])
        / 8
    )
    sizes = [p] if p else range(1, sites + 1)
    plans = [plan for size in sizes for plan in itertools.combinations(range(sites), size)]
    plans = [plan for plan in plans if set(existing) <= set(plan)]
    opens = np.array([np.isin(np.arange(sites), plan) for plan in plans])
    keeps = np.ones(len(plans), bool)
    constraints, service = NO_CONSTRAINTS, None
    kind = random.integers(3)
    if kind != 0:
        constraints, keeps = random_constraints(random, 1 * opens)
    if kind != 1:
        service, keeps_service = random_service(random, distance, opens)
        keeps = keeps & keeps_service
    top = int(random.choice([1, 1, 4]))
    goal = Goal(p, existing, top=top, constraints=constraints, service=service)
    costs = WithFixedCosts(MatrixCosts(table), fixed)
    return Case(costs, goal, list(itertools.compress(plans, keeps)))


seeds = st.integers(0, 2**32)


def assert_proven(solution, cost_of, top):
    ranked = sorted(cost_of.values())
    assert solution.values == pytest.approx(ranked[:top], rel=1e-8, abs=0)
    assert solution.values == pytest.approx([cost_of[plan] for plan in solution.plans])
    assert len(set(solution.plans)) == len(solution.plans)
    assert solution.bound == pytest.approx(ranked[0] if ranked else math.inf, rel=1e-8, abs=0)
    if len(ranked) > top:
        assert proves(solution.unlisted_bound, solution.values[-1])
        assert solution.unlisted_bound <= ranked[top] * (1 + 1e-8)
    elif len(ranked) < top:
        assert solution.unlisted_bound == math.inf


@pytest.mark.parametrize("solver", [Constrained, Screening])
@given(seeds)
def test_the_top_plans_that_keep_the_rules_are_proven(solver, seed):
    case = random_case(seed)
    solution = solver().best_plans(case.costs, case.goal, Stop(), Guidance())
    assert_proven(solution, case.cost_of(), case.goal.top)


@given(seeds)
def test_tiny_budgets_and_short_shadows_still_end_in_a_proof(seed):
    case = random_case(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parameters, "WORK_ALONE", 1.0)
        patch.setattr(parameters, "BRANCHING_WORK", 2e4)
        patch.setattr(rule_parameters, "SHADOW_SHARES", 0)
        patch.setattr(rule_parameters, "SHADOW_SPARE_PAIRS", 1)
        alone = Constrained().best_plans(case.costs, case.goal, Stop(), Guidance())
        with thread_team(3):
            shared = Constrained().best_plans(case.costs, case.goal, Stop(), Guidance())
    assert_proven(alone, case.cost_of(), case.goal.top)
    assert shared == alone


@given(seeds)
def test_steering_clients_never_overstates_the_best_cost(seed):
    cases = (random_case(seed + offset) for offset in itertools.count())
    case = next(case for case in cases if case.goal.service and case.goal.service.bounds_loads)
    arrays = rule_arrays(case.goal, case.costs.shape[1], 1, Breadth(preferences=9))
    if suits_steering(case.costs, arrays.rules.service):
        start, _ = prepare_start(case.costs, case.goal, None)
        steered = solve_with_steering(case.costs, case.goal, start, 1e6, Stop())
        assert steered.bound <= min(case.cost_of().values(), default=math.inf) * (1 + 1e-9)


@given(seeds, st.sampled_from([0.0, 0.05, 1.0]))
def test_a_search_that_ends_early_has_a_true_bound(seed, gap):
    case = random_case(seed)
    cost_of = case.cost_of()
    goal = replace(case.goal, gap=gap, restarts=None if gap else 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parameters, "BRANCHING_WORK", 1e9 if gap else 1.0)
        solution = Constrained().best_plans(case.costs, goal, Stop(), Guidance())
    assert solution.values == pytest.approx([cost_of[plan] for plan in solution.plans])
    assert solution.bound <= min(cost_of.values(), default=math.inf) * (1 + 1e-9)
    unlisted = [cost for plan, cost in cost_of.items() if plan not in solution.plans]
    assert solution.unlisted_bound <= min(unlisted, default=math.inf) * (1 + 1e-9)
    if gap and cost_of:
        assert solution.values[0] * (1 - gap) <= solution.bound * (1 + 1e-9)


@given(seeds)
def test_a_search_with_no_time_never_says_that_there_is_no_plan(seed):
    case = random_case(seed)
    stop = Stop()
    stop.set()
    solution = Constrained().best_plans(case.costs, case.goal, stop, Guidance())
    assert solution.bound < math.inf
    assert set(solution.plans) <= set(case.allowed)


@given(seeds)
def test_scenarios_choose_among_the_same_plans(seed):
    case = random_case(seed)
    goal = replace(case.goal, top=1)
    first, start = Constrained().first_plan(case.costs, goal, Stop())
    assert bool(first.plans) == bool(case.cost_of())
    if not first.plans:
        return
    random = np.random.default_rng(seed)
    table = case.costs.inner.costs
    factors = 0.3 + random.random((4, table.shape[1]))
    scenarios = [
        WithFixedCosts(
            MatrixCosts(table * factor * (1 + random.random(table.shape))), case.costs.fixed
        )
        for factor in factors
    ]
    solutions = Constrained().solve_each(scenarios, goal, Stop(), start.scaled(factors), math.inf)
    for costs, solution in zip(scenarios, solutions, strict=True):
        cost_of = case.cost_of(costs)
        assert solution.values == pytest.approx([min(cost_of.values())], rel=1e-8, abs=0)
        assert solution.values[0] == pytest.approx(cost_of[solution.plans[0]])
        assert proves(solution.bound, solution.values[0])


@given(seeds)
def test_with_no_clients_the_plan_of_least_fixed_cost_is_found(seed):
    random = np.random.default_rng(seed)
    opens = np.array(list(itertools.product([0, 1], repeat=9))[1:])
    constraints, keeps = random_constraints(random, opens)
    fixed = random.integers(0, 3, 9).astype(float)
    costs = WithFixedCosts(MatrixCosts(np.zeros((9, 0))), fixed)
    cost_of = {tuple(np.flatnonzero(row).tolist()): row @ fixed for row in opens[keeps]}
    goal = Goal(None, constraints=constraints)
    assert_proven(Constrained().best_plans(costs, goal, Stop(), Guidance()), cost_of, 1)
