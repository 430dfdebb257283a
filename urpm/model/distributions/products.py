"""The mean of a product of two values, such as a weight and a length.

It is the product of their means, with two exceptions. If both are recorded, it is a mean over the
days. If both hold beliefs, those share the belief level α, so it is an integral over α.
"""

from itertools import product

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.distributions.compound import is_compound
from urpm.model.distributions.families import RECORDED, UNCERTAIN
from urpm.model.distributions.quadrature import Factor, mean_of_product
from urpm.model.distributions.values import Group, Values, shared_columns


def mean_products(first: Values, second: Values) -> Floats:
    """Return the mean of `first[k]` times `second[k]` for each k.

    It is infinite where two heavy tails make it so. Random values are taken to be independent.
    """
    means = first.mean() * second.mean()
    for left, right in product(first.groups, second.groups):
        are_recorded = left.name == right.name == RECORDED
        if not are_recorded and not (
            left.family.is_of(UNCERTAIN) and right.family.is_of(UNCERTAIN)
        ):
            continue
        left_columns, right_columns = shared_columns(left, right)
        left_values = left.select(left_columns)
        right_values = right.select(right_columns)
        if are_recorded:
            pair_means = (left_values.params * right_values.params).mean(axis=0)
        else:
            pair_means = _mean_products_of_beliefs(left_values, right_values)
        means[left_values.positions] = pair_means
    return means


def _mean_products_of_beliefs(left: Group, right: Group) -> Floats:
    """Return the mean products of values that hold beliefs, by multiplying out their terms."""
    if not is_compound(left.name) and not is_compound(right.name):
        return mean_of_product([Factor(group.family, group.params) for group in (left, right)])
    means = np.zeros(len(left.positions))
    term_pairs = product(left.form.weighted_terms(), right.form.weighted_terms())
    with np.errstate(invalid="ignore"):
        for (left_weight, left_term), (right_weight, right_term) in term_pairs:
            factors = left_term + right_term
            means += left_weight * right_weight * (mean_of_product(factors) if factors else 1.0)
    return np.where(np.isnan(means), np.inf, means)  # of several infinite terms
