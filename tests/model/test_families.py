"""Tests of each family of distributions, against its closed form."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import urpm
from urpm.model.distributions.families import FAMILIES

ROOT3 = math.sqrt(3)
# The text of a value -> its kind, and its inverse distribution as a function of the level u.
CASES = {
    "L(2, 5)": ("uncertain", lambda u: 2 + 3 * u),
    "z(1, 2, 6)": ("uncertain", lambda u: np.interp(u, [0, 0.5, 1], [1, 2, 6])),
    "percentiles(1, 9, 13)": ("uncertain", lambda u: np.interp(u, [0.05, 0.5, 1], [0, 9, 14])),
    "uncertain_normal(3, 2)": (
        "uncertain",
        lambda u: max(0, stats.logistic.ppf(u, 3, 2 * ROOT3 / math.pi)),
    ),
    "uncertain_lognormal(1, 0.4)": (
        "uncertain",
        lambda u: math.e * (u / (1 - u)) ** (0.4 * ROOT3 / math.pi),
    ),
    "belief(7=0.9, 1=0.2, 3=0.5)": (
        "uncertain",
        lambda u: np.interp(u, [0.2, 0.5, 0.9], [1, 3, 7]),
    ),
    "U(2, 5)": ("random", stats.uniform(2, 3).ppf),
    "triangular(1, 2, 6)": ("random", stats.triang(0.2, 1, 5).ppf),
    "triangular(1, 1, 6)": ("random", stats.triang(0, 1, 5).ppf),
    "PERT(1, 2, 6)": ("random", stats.beta(1.8, 4.2, 1, 5).ppf),
    "normal(3, 2)": ("random", lambda u: max(0, stats.norm.ppf(u, 3, 2))),
    "lognormal(-1, 0.5)": ("random", stats.lognorm(0.5, scale=math.exp(-1)).ppf),
    "gamma(2, 3)": ("random", stats.gamma(2, scale=3).ppf),
    "exponential(4)": ("random", stats.expon(scale=4).ppf),
    "poisson(3)": (
        "random",
        lambda u: (np.cumsum([3**k / math.factorial(k) for k in range(40)]) < u * math.e**3).sum(),
    ),
    "discrete(5=0.5, 1=0.2, 2=0.3)": ("random", lambda u: 1 if u <= 0.2 else 2 if u <= 0.5 else 5),
    "observed(9, 1, 4)": ("random", lambda u: [1, 4, 9][int(3 * u)]),
}


def parse_values(*texts):
    """Return the values that these texts stand for, by reading them as a network's weights."""
    return urpm.from_arrays(distances=np.ones((len(texts), 1)), weights=texts).weights


def test_every_family_has_a_case():
    assert {group.name for group in parse_values("1", *CASES).groups} == set(FAMILIES)


@given(st.floats(1e-6, 1 - 1e-6))
def test_inverses(level):
    expected = [float(inverse(level)) for _, inverse in CASES.values()]
    assert parse_values(*CASES).at(np.array([level]))[:, 0] == pytest.approx(
        expected, rel=1e-7, abs=1e-9
    )


@pytest.mark.parametrize("text", CASES)
def test_kind_and_mean(text):
    kind, _ = CASES[text]
    value = parse_values(text)
    assert value.count(kind) == 1
    integral = value.at((np.arange(20_000) + 0.5) / 20_000).mean()
    assert value.mean()[0] == pytest.approx(integral, rel=1e-3)


@pytest.mark.parametrize(
    "text",
    ["L(3, 3)", "Z(3,3,3)", "pert(3,3,3)", "normal(3, 0)", "observed(3, 3)", "belief(3=0.4)"],
)
def test_no_spread_makes_a_constant(text):
    assert parse_values(text).count("constant") == 1
    assert parse_values(text).mean().tolist() == [3]


@pytest.mark.parametrize(
    "text",
    [
        "7", "L(1, 9)", "Z(1, 2, 9)", "uncertain_normal(3, 2)", "uncertain_lognormal(1, 0.5)",
        "belief(1=0.1, 3=0.5, 9=0.95)", "U(1, 9)", "triangular(1, 2, 9)", "pert(1, 2, 9)",
        "normal(3, 2)", "lognormal(1, 0.5)", "gamma(2, 3)", "exponential(4)",
        "discrete(1=0.7, 9=0.3)", "observed(3, 4, 9)",
    ],
)  # fmt: skip
def test_a_share_of_a_value_is_that_share_at_every_level(text):
    copies = parse_values(text, text, text)
    share = np.array([0.0, 0.3, 1.0])
    levels = np.linspace(0.01, 0.99, 9)
    assert copies.scaled(share).at(levels) == pytest.approx(share[:, None] * copies.at(levels))
