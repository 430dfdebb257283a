"""Tests of expected costs under a tariff, against closed forms and SciPy's quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import urpm
from urpm.chance.tariff_means import expected_charges, mean_journey_costs
from urpm.model.distributions.integration import mean_over_levels
from urpm.model.tariffs import DISTANCE, Belief, Step, Tariff
from urpm.runs.stop import Stop

FUEL = Belief(0)


def values(*texts):
    vertices = [{"id": k, "x": k, "y": 0, "weight": text} for k, text in enumerate(texts)]
    return urpm.from_spec({"vertices": vertices, "metric": "euclidean"}).weights


def step(operator, *operands):
    return Step(operator, operands)


def with_fuel(formula):
    return Tariff(formula, values("L(1, 3)"))


def mean_cost(tariff, weight, distance):
    means = mean_journey_costs(
        tariff, values(weight), np.zeros(1, int), values(distance), Stop().flag
    )
    return None if means is None else means[0]


def quadrature(function, *bends):
    return integrate.quad(function, 0, 1, points=bends, epsabs=0, epsrel=1e-12)[0]


SQUARE = Tariff(step("^", DISTANCE, 2.0))
LEAST_CHARGE = Tariff(step("max", DISTANCE, 25.0))
BEYOND_30 = Tariff(step(">", DISTANCE, 30.0))
FUEL_AND_FEE = with_fuel(step("+", 12.0, step("*", FUEL, step("^", DISTANCE, 2.0))))
FUEL_OR_FEE = with_fuel(step("max", 30.0, step("*", FUEL, DISTANCE)))

CASES = [
    (SQUARE, "3", "U(2, 8)", 3 * 28),
    (SQUARE, "L(1, 3)", "U(2, 8)", 2 * 28),
    (SQUARE, "U(1, 3)", "L(2, 8)", 2 * 28),
    (SQUARE, "L(1, 3)", "L(2, 8)", quadrature(lambda a: (1 + 2 * a) * (2 + 6 * a) ** 2)),
    (SQUARE, "1 + U(0, 4) * L(1, 3)", "L(2, 8)", 28 + 2 * 66),
    (SQUARE, "1", "poisson(7)", 7 + 49),
    (SQUARE, "1", "discrete(1=0.999999, 1000=0.000001)", 0.999999 + 1),
    (SQUARE, "1", "gamma(3, 2)", stats.gamma(3, scale=2).moment(2)),
    (LEAST_CHARGE, "2", "U(10, 40)", 2 * (25 + 32.5) / 2),
    (BEYOND_30, "1", "normal(20, 2)", stats.norm.sf(5)),
    (BEYOND_30, "L(0, 2)", "L(0, 31)", 1 - (30 / 31) ** 2),
    (FUEL_AND_FEE, "L(1, 3)", "5", 12 * 2 + 25 * 13 / 3),
    (FUEL_AND_FEE, "L(1, 3)", "U(2, 8)", 12 * 2 + 28 * 13 / 3),
    (
        FUEL_OR_FEE,
        "L(1, 3)",
        "12",
        quadrature(lambda a: (1 + 2 * a) * max(30, 12 * (1 + 2 * a)), 0.75),
    ),
]


@pytest.mark.parametrize(("tariff", "weight", "distance", "expected"), CASES)
def test_the_mean_cost_of_a_journey_is_its_integral(tariff, weight, distance, expected):
    assert mean_cost(tariff, weight, distance) == pytest.approx(expected, rel=1e-8)


def test_a_mean_of_two_dimensions_is_left_to_the_sample():
    assert mean_cost(FUEL_OR_FEE, "1", "U(2, 8)") is None
    assert mean_cost(SQUARE, "1", "U(2, 8) * L(1, 2)") is None


def test_a_heavy_tail_is_extrapolated_and_a_divergent_one_is_infinite():
    powers = np.array([0.3, 0.8, 1.2])
    means = mean_over_levels(lambda k, levels: (1 - levels) ** -powers[k, None], 3)
    assert means == pytest.approx([1 / 0.7, 1 / 0.2, math.inf], rel=1e-6)


def test_only_a_separable_tariff_has_charges_without_scenarios():
    weights = values("L(1, 3)", "4")
    charges = expected_charges(FUEL_AND_FEE, weights)
    assert charges.of_clients(np.array([5.0, 3.0])) == pytest.approx([24 + 25 * 13 / 3, 4 * 30])
    assert expected_charges(FUEL_OR_FEE, weights) is None
