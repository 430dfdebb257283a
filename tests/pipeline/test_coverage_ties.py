"""Of the plans that cover the most, the best has the shortest journeys, as brute force shows."""

import itertools
import math

import numpy as np
import pytest
from capacity_helpers import every_plan
from hypothesis import given
from hypothesis import strategies as st

import urpm


@pytest.mark.slow
@given(
    st.integers(0, 10**6),
    st.sampled_from([(6, 1), (7, 2), (13, 4)]),
    st.sampled_from([15, 30, 60]),
    st.sampled_from([1, None]),
    st.sampled_from(["area", "area", "quantile:0.7", "tail:0.5"]),
    st.booleans(),
)
@pytest.mark.usefixtures("either_path")
def test_the_shortest_journeys_break_a_tie(seed, size, within, top, criterion, has_small_weights):
    """The best plan leaves the least demand uncovered and, among such plans, travels least."""
    random = np.random.default_rng(seed)
    sites, p = size
    distances = random.uniform(0, 100, (9, sites))
    weights = 10.0 ** random.integers(-3, 4, 9) if has_small_weights else random.integers(1, 9, 9)
    beliefs = [f"L({0.5 * weight}, {1.5 * weight})" for weight in weights]
    network = urpm.from_arrays(distances=distances, weights=beliefs)
    options = {"top": top, "criterion": criterion, "samples": 8, "ideal": False}
    result = urpm.solve(network, p, objective="coverage", within=within, **options)
    journeys_by_plan = [
        distances[:, plan].min(axis=1) for plan in itertools.combinations(range(sites), p)
    ]
    uncovered, travel = min(
        (round(weights @ (journeys > within), 6), weights @ journeys)
        for journeys in journeys_by_plan
    )
    best = result.plans[0]
    assert (result.status, best.expected_cost) == ("optimal", pytest.approx(uncovered, abs=1e-6))
    assert best.mean_distance == pytest.approx(travel / weights.sum(), rel=1e-5)
    assert tuple(result.evidence["mean_value_plan"]["sites"]) == best.sites


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("solver", ["auto", "mip"])
def test_with_capacities_and_opening_costs(seed, solver):
    random = np.random.default_rng(seed)
    distances = random.integers(1, 100, (5, 6))
    weights = random.integers(1, 5, 5).astype(float)
    capacity = np.full(6, math.ceil(0.6 * weights.sum()))
    rents = random.integers(0, 2, 6)
    network = urpm.from_arrays(
        distances=distances, weights=weights, capacity=capacity, opening_cost=rents
    )
    best = urpm.solve(network, 2, objective="coverage", within=70, top=1, solver=solver).plans[0]
    priority = 1e6  # scales coverage and rents, so that travel only breaks ties
    costs = weights * (priority * (distances.T > 70) + distances.T)
    least_cost = min(every_plan(costs, priority * rents, weights, capacity, False, [2]).values())
    assert priority * best.expected_cost + best.mean_distance * weights.sum() == pytest.approx(
        least_cost, abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["area", "tail:0.5"])
@pytest.mark.parametrize("capacity", [None, 2])
def test_todays_plan_stays_if_it_covers_as_well(criterion, capacity):
    """Every plan covers everyone, and today's has the longest journeys of all."""
    distances = np.tile(np.arange(1, 9), (3, 1))
    network = urpm.from_arrays(
        distances=distances, weights=["L(0.5, 1.5)"] * 3, current=["6", "7"], capacity=capacity
    )
    result = urpm.solve(network, 2, objective="coverage", within=9, top=2, criterion=criterion)
    assert (result.plans[0].sites, result.plans[1].sites[0]) == (("6", "7"), "0")
