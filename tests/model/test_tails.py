"""Tests of finding the values whose mean a sample may miss: rare events and heavy tails."""

import numpy as np
import pytest

import urpm
from urpm.model.distributions.tails import describe_heavy_tails, flag_heavy_tails

ORDINARY = [
    "7", "L(0, 9)", "U(0, 9)", "pert(0, 1, 90)", "normal(3, 2)", "uncertain_normal(3, 2)",
    "exponential(4)", "gamma(0.7, 3)", "poisson(2)", "poisson(400)", "lognormal(3, 0.5)",
    "lognormal(0, 1)", "uncertain_lognormal(0, 0.5)", "discrete(10=0.9, 60=0.1)",
    "belief(1=0.1, 3=0.5, 9=0.95)", "observed(3, 4, 4, 5, 7, 30)",
]  # fmt: skip
HEAVY = [
    "discrete(24=0.999, 9999=0.001)", "discrete(0=0.999999999999, 1e12=1e-12)", "lognormal(3, 2)",
    "uncertain_lognormal(0, 1.5)", "belief(1=0, 2=0.9995, 9000=1)", "poisson(0.0005)",
    "discrete(10=0.5, 20=0.4999, 30000=0.0001)", "gamma(0.0005, 1000)",
]  # fmt: skip


@pytest.mark.parametrize("draws", [16, 256, 1024, 4096])
def test_heavy_values_are_told_from_ordinary_ones(draws):
    texts = ORDINARY + HEAVY
    weights = urpm.from_arrays(distances=np.ones((len(texts), 1)), weights=texts).weights
    assert np.array(texts)[flag_heavy_tails(weights, draws)].tolist() == HEAVY


def test_enough_scenarios_weigh_a_rare_event():
    network = urpm.from_arrays(distances=[[HEAVY[0]] * 3])
    assert describe_heavy_tails(network, 1024) == f"the length {HEAVY[0]} and 2 other values"
    assert describe_heavy_tails(network, 16384) is None


def test_two_mild_beliefs_can_have_a_heavy_product():
    mild = "uncertain_lognormal(0, 0.6)"
    one_mild = urpm.from_arrays(distances=[[mild]], weights=[2])
    assert describe_heavy_tails(one_mild, 1024) is None
    both_mild = urpm.from_arrays(distances=[[mild]], weights=[mild])
    assert "times" in describe_heavy_tails(both_mild, 1024)


@pytest.mark.parametrize(
    "text", ["discrete(1000000=0.99995, 2000000=0.00005)", "discrete(0=0.0001, 1000000=0.9999)"]
)
def test_a_rare_event_counts_however_small_beside_the_mean_and_in_either_direction(text):
    assert describe_heavy_tails(urpm.from_arrays(distances=[[text]]), 4096)


@pytest.mark.parametrize(
    ("text", "copies", "is_heavy"),
    [
        ("discrete(10=0.995, 4000000=0.005)", 1, False),
        ("discrete(10=0.995, 4000000=0.005)", 2, True),  # both: 1 in 40,000, adding 100 to 10
        ("discrete(10=0.95, 1000000=0.05)", 2, False),  # 1 in 400, which the sample holds
        ("discrete(10=0.95, 1000000=0.05)", 3, True),
        ("discrete(10=0.95, 30=0.05)", 9, False),
    ],
)
def test_closures_can_be_rare_only_together(text, copies, is_heavy):
    network = urpm.from_arrays(distances=[[text] * copies])
    assert bool(describe_heavy_tails(network, 4096)) == is_heavy


def test_a_surge_and_a_jam_can_be_rare_only_together():
    surge = "discrete(1=0.995, 100000=0.005)"
    jam = "discrete(10=0.995, 5000=0.005)"
    network = urpm.from_arrays(distances=[[jam]], weights=[surge])
    assert "times" in describe_heavy_tails(network, 4096)


@pytest.mark.parametrize("draws", [16, 256, 1024, 4096])
@pytest.mark.parametrize("weight", ["normal(30, 5)", "poisson(20)", "lognormal(3, 0.3)"])
def test_ordinary_values_are_not_heavy_together(weight, draws):
    for length in ORDINARY:
        network = urpm.from_arrays(distances=[[length] * 5], weights=[weight])
        assert describe_heavy_tails(network, draws) is None
