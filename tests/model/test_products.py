"""Means of products against SciPy's quadrature and closed forms."""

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
    "uncertain_normal(1, 2)",
    "uncertain_normal(900, 1)",
    "uncertain_lognormal(1, 0.4)",
]


def values(texts):
    return urpm.from_arrays(distances=np.ones((len(texts), 1)), weights=texts).weights


def test_every_uncertain_family_has_a_case():
    uncertain = {name for name, family in FAMILIES.items() if family.kind == "uncertain"}
    assert {group.name for group in values(UNCERTAIN).groups} == uncertain


def test_uncertain_values_share_their_level():
    first, second = zip(*product(UNCERTAIN, repeat=2), strict=True)
    for found, *texts in zip(
        mean_products(values(first), values(second)), first, second, strict=True
    ):
        pair, kinks = values(texts), [0.2, 1 / (1 + math.exp(math.pi / 12**0.5)), 0.3, 0.5, 0.999]
        truth, _ = quad(
            lambda a, pair=pair: pair.at(np.array([a])).prod(), 0, 1, points=kinks, limit=500
        )
        assert found == pytest.approx(truth, rel=2e-8), texts


@pytest.mark.parametrize("sigma", [0.3, 1.5, 1.81])
def test_heavy_tails_against_closed_forms(sigma):
    """With k = σ√3/π, (α/(1 − α))^k has the mean B(1 + k, 1 − k); α times it, (1 + k)/2 of it."""
    k, heavy = sigma * math.sqrt(3) / math.pi, f"uncertain_lognormal(0, {sigma})"
    mean, half = math.pi * k / math.sin(math.pi * k), f"uncertain_lognormal(0, {sigma / 2})"
    found = mean_products(values([heavy, half, heavy]), values(["L(0, 1)", half, "U(0, 1)"]))
    assert found == pytest.approx([mean * (1 + k) / 2, mean, mean / 2], rel=1e-11)


def test_two_heavy_tails_can_have_an_infinite_mean():
    heavy = "uncertain_lognormal(0, 1)"
    with pytest.raises(urpm.InputError, match="from '0' to '1' is infinite"):
        urpm.solve(urpm.from_arrays(distances=[[5, heavy]], weights=[heavy]), 1)
