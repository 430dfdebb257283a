"""Values of the form a + b·R·B, held to quadrature of the same formulas in plain Python."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.hermite_e import hermegauss
from scipy import special, stats
from scipy.integrate import quad

import urpm

LOGISTIC = math.sqrt(3) / math.pi
BELIEFS = {
    "L(1, 3)": lambda alpha: 1 + 2 * alpha,
    "Z(0, 1, 4)": lambda alpha: np.interp(alpha, [0, 0.5, 1], [0, 1, 4]),
    "percentiles(1, 9, 13)": lambda alpha: np.interp(alpha, [0.05, 0.5, 1], [0, 9, 14]),
    "belief(1=0.2, 3=0.7)": lambda alpha: np.interp(alpha, [0.2, 0.7], [1, 3]),
    "uncertain_normal(2, 1)": lambda alpha: np.maximum(2 + LOGISTIC * special.logit(alpha), 0),
    "uncertain_lognormal(0, 0.1)": lambda alpha: np.exp(0.1 * LOGISTIC * special.logit(alpha)),
}
KINKS = [special.expit(-2 / LOGISTIC), 0.05, 0.2, 0.5, 0.7]
DRAWS = {
    "U(1, 2)": stats.uniform(1, 1),
    "gamma(2, 3)": stats.gamma(2, scale=3),
    "lognormal(0, 0.5)": stats.lognorm(0.5),
    "poisson(3)": stats.poisson(3),
}


class Written(NamedTuple):
    """A formula, and its mean over its draw as a function of the belief level."""

    text: str
    at: object


BELIEF_PARTS = st.recursive(
    st.sampled_from([Written(*belief) for belief in BELIEFS.items()]),
    lambda parts: st.one_of(
        st.builds(
            lambda a, b: Written(f"({a.text} + {b.text})", lambda u: a.at(u) + b.at(u)),
            parts,
            parts,
        ),
        st.builds(
            lambda a, b: Written(f"{a.text} * {b.text}", lambda u: a.at(u) * b.at(u)), parts, parts
        ),
        parts.map(lambda a: Written(f"(2 + {a.text} / 4)", lambda u: 2 + a.at(u) / 4)),
    ),
    max_leaves=3,
)


@st.composite
def formulas(draw):
    offset = draw(st.sampled_from([0, 1.5]))
    scale = draw(st.sampled_from([1, 0.25, 7]))
    random = draw(st.sampled_from(["1", *DRAWS]))
    beliefs = draw(st.just(Written("1", lambda u: 1)) | BELIEF_PARTS)
    factors = " * ".join(draw(st.permutations([str(scale), random, beliefs.text])))
    factor = scale * (DRAWS[random].mean() if random in DRAWS else 1)
    return Written(f"{offset} + {factors}", lambda u: offset + factor * beliefs.at(u))


def one_pair(weight, length, **keys):
    spec = {"vertices": {"a": weight}, "sites": ["P"], "distances": [["a", "P", length]], "p": 1}
    return urpm.from_spec(spec | keys)


def over_beliefs(function):
    return quad(function, 0, 1, points=KINKS, limit=200, epsrel=1e-10)[0]


@pytest.mark.slow
@given(formulas(), formulas())
def test_expected_costs_are_exact(weight, length):
    result = urpm.solve(one_pair(weight.text, length.text), samples=16, ideal=False)
    truth = over_beliefs(lambda alpha: weight.at(alpha) * length.at(alpha))
    assert result.to_dict()["expected_costs"] == "exact"
    assert result.plans[0].expected_cost == pytest.approx(truth, rel=1e-7)


@pytest.mark.slow
@given(formulas())
def test_a_value_is_drawn_as_it_is_written(formula):
    values = one_pair(formula.text, 1).weights
    levels = (np.arange(4096) + 0.5) / 4096
    for alpha in (0.03, 0.4, 0.9):
        drawn = values.at(np.full(4096, alpha), lambda positions: levels[None])
        assert drawn.mean() == pytest.approx(formula.at(alpha), rel=1e-3, abs=1e-12)
    assert values.mean() == pytest.approx([over_beliefs(formula.at)], rel=1e-7)


def test_mixed_values_share_the_belief_level_but_not_their_draws():
    """The cost is (R1 + R2)·α with R1 and R2 either 0 or 1, so it is 0, α or 2α."""
    weight = "discrete(0=0.5, 1=0.5) * L(0, 1)"
    spec = {"vertices": {"a": weight, "b": weight}, "sites": ["P"], "p": 1}
    network = urpm.from_spec(spec | {"distances": [["a", "P", 1], ["b", "P", 1]]})
    (costs,) = urpm.solve(network, samples=4096).cdfs.costs
    for cost in (0, 0.5, 1, 1.5):
        truth = 1 / 4 + min(cost, 1) / 2 + cost / 2 / 4
        assert (costs <= cost).mean() == pytest.approx(truth, abs=0.01)


def test_a_correlation_ties_the_draws_of_mixed_values():
    correlation = {"weights": 0.6, "lengths": 0.6, "between": 1}
    weight = "1 + 2 * gamma(2, 3) * L(1, 3)"
    network = one_pair(weight, "U(1, 2) * Z(0, 1, 4)", correlation=correlation)
    scores, chances = hermegauss(24)
    chances = chances / chances.sum()
    weight_draws = DRAWS["gamma(2, 3)"].isf(special.ndtr(-scores))[:, None]
    length_draws = 1 + special.ndtr(0.6 * scores[:, None] + 0.8 * scores)
    mean_of_draws = chances @ (weight_draws * length_draws) @ chances
    linear = BELIEFS["L(1, 3)"]
    zigzag = BELIEFS["Z(0, 1, 4)"]
    truth = over_beliefs(lambda u: (1.5 + 2 * mean_of_draws * linear(u)) * zigzag(u))
    assert urpm.solve(network, samples=16).plans[0].expected_cost == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("level", [0.1, 0.5, 0.95])
def test_a_mixed_load_is_planned_at_its_true_quantile(level):
    """A product of two independent uniform values is below t with the chance t − t·ln t."""
    sites = [{"id": "P", "capacity": 99}]
    network = one_pair("2 + 5 * U(0, 1) * L(0, 1)", 1, sites=sites, capacity_level=level)
    (product,) = (network.capacities.planned_loads - 2) / 5
    assert product - product * math.log(product) == pytest.approx(level, abs=5e-4)


@pytest.mark.parametrize(
    ("draw", "level", "load"),
    [
        ("discrete(10=0.9, 100=0.1)", 0.9, 12),
        ("discrete(10=0.9, 100=0.1)", 0.45, 11),
        ("discrete(10=0.9, 100=0.1)", 0.95, 110),
        ("observed(10, 10, 10, 100)", 0.75, 12),
        ("poisson(0.1)", 0.9, 0),
    ],
)
def test_a_mixed_load_is_never_planned_between_the_steps_of_its_draw(draw, level, load):
    sites = [{"id": "P", "capacity": 999}]
    network = one_pair(f"{draw} * L(1, 1.2)", 1, sites=sites, capacity_level=level)
    assert network.capacities.planned_loads == pytest.approx([load], rel=1e-4)


def test_the_coverage_of_a_mixed_length_is_sampled_and_says_so():
    network = one_pair(1, "U(0, 1) * L(0, 1)", within=0.25, objective="coverage")
    result = urpm.solve(network, samples=4096)
    assert result.to_dict()["expected_costs"] == "sampled"
    assert result.plans[0].expected_cost == pytest.approx(0.75 + 0.25 * math.log(0.25), abs=0.005)


def test_a_multiple_of_a_count_is_no_count():
    doubled = one_pair("2 * poisson(3)", 1).weights
    assert set(doubled.at(np.linspace(0.01, 0.99, 99))[0] % 2) == {0}


def test_a_route_of_mixed_links_adds_up():
    length = "1 + U(1, 3) * L(1, 3)"
    spec = {"vertices": {"a": "L(0, 2)", "b": 0, "c": 0}, "sites": ["c"], "p": 1}
    network = urpm.from_spec(spec | {"edges": [["a", "b", length], ["b", "c", length]]})
    truth = over_beliefs(lambda u: 2 * u * 2 * (1 + 2 * (1 + 2 * u)))
    assert urpm.solve(network, samples=4096).plans[0].expected_cost == pytest.approx(
        truth, rel=2e-3
    )
