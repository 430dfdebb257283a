"""Tests of the expected cost of one pair, for many families of values, against a quadrature.

Each value is given as its text and as a function of the belief level and of a draw from 0 to 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import logit

import urpm
from black_box.seeds import pick, with_random
from black_box.tariffs import PARAMETERS, evaluate, switching_draws, switching_levels

pytestmark = pytest.mark.slow

LOGISTIC_SCALE = np.sqrt(3) / np.pi
EDGE = 1e-15  # levels and draws stay this far from 0 and 1, where some values are infinite


class Value(NamedTuple):
    """A value of a spec, which is the product of its two functions."""

    text: str
    of_level: Callable = np.ones_like
    of_draw: Callable | None = None
    corners: tuple = ()  # the levels or draws at which it has a kink or a step


def zigzag(*corners):
    return lambda level: np.interp(level, [0, 0.5, 1], corners)


def uncertain_lognormal(level):
    return np.exp(1.2 + 0.3 * LOGISTIC_SCALE * logit(level))


WEIGHT = Value("Z(1, 2, 6)", zigzag(1, 2, 6))
LENGTHS = [
    Value("Z(0, 3, 11)", zigzag(0, 3, 11)),
    Value("uncertain_lognormal(1.2, 0.3)", uncertain_lognormal),
    Value(
        "belief(2=0.2, 9=0.7)",
        lambda level: np.interp(level, [0.2, 0.7], [2, 9]),
        corners=(0.2, 0.7),
    ),
    Value("U(0, 9)", of_draw=lambda draw: 9 * draw),
    Value("triangular(1, 3, 9)", of_draw=stats.triang(0.25, 1, 8).ppf, corners=(0.25,)),
    Value("lognormal(1.2, 0.5)", of_draw=stats.lognorm(0.5, scale=np.exp(1.2)).ppf),
    Value("gamma(2, 2)", of_draw=stats.gamma(2, scale=2).ppf),
    Value(
        "normal(3, 2)",
        of_draw=lambda draw: np.maximum(stats.norm.ppf(draw, 3, 2), 0),
        corners=(stats.norm.cdf(-1.5),),
    ),
    Value(
        "discrete(2=0.7, 5=0.299, 40=0.001)",
        of_draw=lambda draw: np.select([draw < 0.7, draw < 0.999], [2.0, 5.0], 40),
        corners=(0.7, 0.999),
    ),
    Value("U(1, 3) * L(1, 2)", lambda level: 1 + level, lambda draw: 1 + 2 * draw),
]
TARIFFS = [
    "1 + 0.5 * max(distance, 4)",
    "distance^2 / 4",
    "3 * sqrt(distance)",
    "3 * (distance > 2) + 4 * (distance >= 5)",
    "L(1, 4) + fuel * log(1 + distance)",
    "max(6, fuel * distance)",
    "distance / 2 + 5 * (fuel * distance > 7)",
]


def mean_by_scipy(function, cuts):
    points = sorted({0.5, *cuts})
    return quad(function, EDGE, 1 - EDGE, points=points, epsabs=1e-10, epsrel=1e-10, limit=300)[0]


def expected_cost(tariff, length):
    """Return the mean of weight × tariff, over the draws at each level and then over the levels."""

    def tariff_at(level):
        if length.of_draw is None:
            return evaluate(tariff, length.of_level(level), level)

        def distance_at(draw):
            return length.of_level(level) * length.of_draw(np.clip(draw, EDGE, 1 - EDGE))

        cuts = [*length.corners, *switching_draws(tariff, distance_at, level)]
        return mean_by_tanh_sinh(lambda draws: evaluate(tariff, distance_at(draws), level), cuts)

    cuts = list(length.corners)
    if length.of_draw is None:
        cuts += switching_levels(
            tariff, lambda level: length.of_level(np.clip(level, EDGE, 1 - EDGE))
        )
    return mean_by_scipy(lambda level: WEIGHT.of_level(level) * tariff_at(level), cuts)


def mean_by_tanh_sinh(function, cuts):
    """Return a function's mean from 0 to 1, by a rule that bears steep ends of its pieces."""
    steps = np.arange(-48, 49) / 16
    shares = (1 + np.tanh(np.pi / 2 * np.sinh(steps))) / 2
    weights = np.pi / 64 * np.cosh(steps) / np.cosh(np.pi / 2 * np.sinh(steps)) ** 2
    ends = np.array(sorted([0, *cuts, 1]))
    widths = np.diff(ends)
    return widths @ function(ends[:-1, None] + widths[:, None] * shares) @ weights


@pytest.mark.parametrize("length", LENGTHS, ids=lambda length: length.text)
@with_random(2)
def test_a_pair_costs_the_mean_of_its_tariff(length, random):
    """A mean is exact unless it is a double integral, and is then within its standard errors."""
    tariff = pick(random, TARIFFS)
    spec = {
        "vertices": {"a": WEIGHT.text},
        "sites": ["s"],
        "distances": [["a", "s", length.text]],
        "cost": tariff,
        "parameters": PARAMETERS,
    }
    answer = urpm.solve(urpm.from_spec(spec), 1, ideal=False).to_dict()
    [plan] = answer["plans"]
    is_mixed = "*" in length.text
    is_double = is_mixed or (length.of_draw is not None and "fuel * distance" in tariff)
    assert answer["expected_costs"] == "exact" or is_double
    if answer["expected_costs"] == "sampled" and "40=0.001" in length.text:
        assert "too rare" in answer["warnings"][0]
        return
    error = 4 * plan["expected_cost_se"]
    assert plan["expected_cost"] == pytest.approx(expected_cost(tariff, length), 3e-9, error)
