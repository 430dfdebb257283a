"""Tests of the capacitated bound's knapsacks, against trying every set of clients."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from urpm.runs.stop import Stop
from urpm.solvers.capacitated import parameters
from urpm.solvers.capacitated.bound.ascent import ascend
from urpm.solvers.capacitated.subproblem import full_problem
from urpm.solvers.costs import MatrixCosts, WithFixedCosts
from urpm.solvers.flows import Capacities
from urpm.solvers.goal import Goal

CLIENTS = 12
EVERY_SUBSET = np.indices([2] * CLIENTS).reshape(CLIENTS, -1).T  # [subset, client]


def bound_by_brute_force(table, fixed, goal, multiplier):
    """Return the Lagrangian bound at these multipliers, for costs that are [site, client]."""
    fits = (EVERY_SUBSET @ goal.capacities.load)[:, None] <= goal.capacities.usable_capacity
    profits = EVERY_SUBSET @ (multiplier - table).T  # [subset, site]
    reduced_costs = np.sort(fixed - profits.max(axis=0, where=fits, initial=0.0))
    size = goal.p or max(1, (reduced_costs < 0).sum())
    return multiplier.sum() + reduced_costs[:size].sum()


def ascend_from(table, fixed, goal, multiplier, iterations):
    """Return the bound of an ascent, which leaves its best multipliers in `multiplier`."""
    costs = WithFixedCosts(MatrixCosts(table), fixed)
    node = full_problem(costs, goal, np.full(table.shape[1], np.inf), multiplier)
    effort = parameters.ROOT._replace(iterations=iterations)
    return ascend(node, 0.0, costs.cost_upper_bound, effort, Stop().flag).bound


@given(st.integers(0, 2**32), st.sampled_from([1, 2, 10, 200]), st.booleans())
def test_the_bound_is_that_of_the_best_packings(seed, iterations, has_ties):
    random = np.random.default_rng(seed)
    sites = 8
    table = 30 * random.random((sites, CLIENTS))
    load = 9 * random.random(CLIENTS)
    multiplier = 40 * random.random(CLIENTS)
    if has_ties:
        table = np.floor(table / 10)
        load = np.floor(load / 2)
        multiplier = np.floor(multiplier / 5)
    fixed = random.choice([0, 20]) * random.random(sites)
    capacity = load.sum() * random.uniform(0.2, 0.6, sites)
    capacity[0] = random.choice([capacity[0], 0, np.inf])
    goal = Goal(random.choice([None, 3, 4]), capacities=Capacities(load, capacity, False))

    bound = ascend_from(table, fixed, goal, multiplier, iterations)
    truth = bound_by_brute_force(table, fixed, goal, multiplier)
    assert bound == pytest.approx(truth, rel=1e-9, abs=1e-9)


def test_a_knapsack_that_is_too_hard_to_search_is_packed_with_split_items():
    # Every item makes as much as it weighs, so no set of them can be ruled out.
    load = np.random.default_rng(0).uniform(1, 2, 60)
    capacity = load.sum() / 2
    goal = Goal(1, capacities=Capacities(load, np.array([capacity]), False))
    bound = ascend_from(np.zeros((1, 60)), np.zeros(1), goal, load.copy(), iterations=1)
    assert bound == pytest.approx(load.sum() - capacity, rel=1e-10)
