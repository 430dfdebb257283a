"""Capacities with rules in whole runs: flows that keep them, and results that repeat."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import urpm


@pytest.mark.slow
@settings(max_examples=30)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["area", "quantile:0.5"]),
    st.sampled_from(["distance", "coverage"]),
    st.booleans(),
)
def test_shortened_flows_still_keep_the_rules(seed, criterion, objective, is_split):
    """Hold flows to a least load and a mean journey that only some allocations keep."""
    random = np.random.default_rng(seed)
    clients, sites, days = 6, 3, 5
    weights = random.integers(1, 5, (clients, days))
    lengths = random.integers(1, 9, (clients, sites))
    load = random.integers(1, 4, clients)
    least_load = load.sum() // sites - 1
    demand = weights.mean(axis=1) / weights.mean(axis=1).sum()
    means = [
        demand @ lengths[np.arange(clients), allocation]
        for allocation in itertools.product(range(sites), repeat=clients)
        if np.bincount(allocation, load, sites).min() >= least_load
    ]
    assume(means)
    most_mean = float(np.quantile(means, 0.02))
    network = urpm.from_arrays(
        distances=lengths,
        history={"weights": weights},
        load=load,
        capacity=load.sum(),
        min_load=least_load,
        split=is_split,
        rules=[{"mean": most_mean}],
    )
    options = {"criterion": criterion, "objective": objective, "within": 4, "ideal": False}
    answer = urpm.solve(network, sites, **options).to_dict()
    best = answer["plans"][0]
    assert best["breaks"] == []
    assert best["mean_distance"] <= most_mean * (1 + 1e-9)
    assert min(site["expected"] for site in answer["loads"].values()) >= least_load * (1 - 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("is_split", [False, True])
def test_any_number_of_threads_gives_the_same(is_split):
    random = np.random.default_rng(0)
    network = urpm.from_arrays(
        points=random.random((16, 2)),
        weights=[f"U({low}, {low + 4})" for low in random.integers(1, 6, 16)],
        capacity=26,
        min_load=18,
        split=is_split,
        rules=[{"among": ["0", "1", "2", "3"], "exactly": 2}],
    )
    alone, together = (urpm.solve(network, 4, samples=16, top=2, jobs=jobs) for jobs in (1, 2))
    assert alone.to_dict() == together.to_dict()
    assert alone.status == "optimal"
