"""Tests of the mean of a product of two values, against SciPy's quadrature and closed forms."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad

import urpm
from urpm.model.distributions.families import FAMILIES
from urpm.model.distributions.products import mean_products

UNCERTAIN = [
    "L(2, 5)",
    "Z(1, 2, 6)",
    "belief(1=0.2, 3=0.5, 700=0.999)",
    "belief(0=0, 4=0.3, 5=0.3, 9=1)",
    "percentiles(1, 9, 13)",
    "uncertain_normal(1, 2)",
    "uncertain_normal(900, 1)",
    "uncertain_lognormal(1, 0.4)",
]


def parse_values(texts):
    """Return the values that these texts stand for, by reading them as a network's weights."""
    return urpm.from_arrays(distances=np.ones((len(texts), 1)), weights=texts).weights


def test_every_uncertain_family_has_a_case():
    uncertain = {name for name, family in FAMILIES.items() if family.kind == "uncertain"}
    assert {group.name for group in parse_values(UNCERTAIN).groups} == uncertain


@pytest.mark.slow
def test_uncertain_values_share_their_level():
    def product_at(alpha, pair):
        return pair.at(np.array([alpha])).prod()

    clipped_below = 1 / (1 + math.exp(math.pi / 12**0.5))  # where uncertain_normal(1, 2) is 0
    kinks = [0.2, clipped_below, 0.3, 0.5, 0.999]
    first, second = zip(*product(UNCERTAIN, repeat=2), strict=True)
    means = mean_products(parse_values(first), parse_values(second))
    for mean, *texts in zip(means, first, second, strict=True):
        truth, _ = quad(product_at, 0, 1, args=(parse_values(texts),), points=kinks, limit=500)
        assert mean == pytest.approx(truth, rel=2e-8), texts


@pytest.mark.parametrize("sigma", [0.3, 1.5, 1.81])
def test_heavy_tails_against_closed_forms(sigma):
    """The heavy value is (α/(1 − α))^k with k = σ√3/π, whose mean is B(1 + k, 1 − k).

    Multiplying it by α multiplies that mean by (1 + k)/2.
    """
    k = sigma * math.sqrt(3) / math.pi
    mean = math.pi * k / math.sin(math.pi * k)
    heavy = f"uncertain_lognormal(0, {sigma})"
    square_root = f"uncertain_lognormal(0, {sigma / 2})"
    first = parse_values([heavy, square_root, heavy])
    second = parse_values(["L(0, 1)", square_root, "U(0, 1)"])
    expected = [mean * (1 + k) / 2, mean, mean / 2]
    assert mean_products(first, second) == pytest.approx(expected, rel=1e-11)


def test_two_heavy_tails_can_have_an_infinite_mean():
    heavy = "uncertain_lognormal(0, 1)"
    with pytest.raises(urpm.InputError, match="from '0' to '1' is infinite"):
        urpm.solve(urpm.from_arrays(distances=[[5, heavy]], weights=[heavy]), 1)
