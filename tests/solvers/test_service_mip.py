"""Tests of the textbook MIP's rules on service without capacities, against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from service_helpers import keeps_service, preferred_flows, random_service

from urpm.runs.stop import Stop
from urpm.solvers.costs import MatrixCosts, WithFixedCosts, total_cost
from urpm.solvers.goal import Goal
from urpm.solvers.mip.textbook import TextbookMip
from urpm.solvers.service import ServiceRules, TabulatedPreferences
from urpm.solvers.solver import Guidance


def check_mip(costs, goal):
    """Assert that the MIP lists and proves the cheapest plans that keep the rules."""
    sites = costs.shape[1]
    plans = (p for size in goal.sizes(sites) for p in itertools.combinations(range(sites), size))
    cost_of = {
        plan: total_cost(costs, plan)
        for plan in plans
        if keeps_service(goal.service, plan, preferred_flows(goal.service, plan))
    }
    ranked = sorted(cost for cost in cost_of.values() if cost < math.inf)
    solution = TextbookMip().best_plans(costs, goal, Stop(), Guidance())
    assert solution.values == pytest.approx(ranked[: goal.top])
    assert solution.values == pytest.approx([cost_of[plan] for plan in solution.plans])
    assert solution.bound == pytest.approx(ranked[0] if ranked else math.inf)


@pytest.mark.slow
@given(st.integers(0, 2**32), st.sampled_from([2, 3, None]))
def test_clients_keep_to_their_preferences_whatever_the_costs(seed, p):
    random = np.random.default_rng(seed)
    sites = int(random.integers(3, 7))
    table = np.floor(random.choice([3, 100]) * random.random((sites, random.integers(0, 9))))
    table[random.random(table.shape) < random.choice([0, 0.2])] = np.inf
    service = random_service(random, table, p or 2, has_max_load=True)
    costs = WithFixedCosts(MatrixCosts(table), random.choice([0, 30]) * random.random(sites))
    check_mip(costs, Goal(p, top=int(random.choice([1, 3])), service=service))


class ShortRows(TabulatedPreferences):
    """Preferences whose rows are empty at first."""

    def rows(self, breadth):
        rows = super().rows(breadth)
        if breadth > 1:
            return rows
        no_pairs = {"start": 0 * rows.start, "site": rows.site[:0], "amount": rows.amount[:, :0]}
        return rows._replace(**no_pairs, is_cut=~rows.is_cut)


@pytest.mark.parametrize(("cap", "best"), [(0.3, (0,)), (0.3 * (1 - 5e-10), (1,))])
def test_a_cap_forgives_rounding_and_no_more(cap, best):
    table = np.array([[1.0, 1.0], [2.0, 2.0]])
    preferences = ShortRows(table, np.array([[[0.1, 0.2], [0.1, 0.1]]]))
    no_bounds = np.zeros(2), np.full(2, np.inf)
    service = ServiceRules(
        preferences, np.zeros((1, 2), int), np.array([cap]), np.ones(2), *no_bounds
    )
    goal = Goal(1, service=service)
    assert TextbookMip().best_plans(MatrixCosts(table), goal, Stop(), Guidance()).plans == [best]
