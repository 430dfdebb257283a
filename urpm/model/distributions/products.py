"""The mean of a product of two values, such as a weight and a length.

It is the product of their means, with two exceptions. If both are recorded, it is a mean over the
days. If both are uncertain, they share the belief level α, so it is the integral over α of the
product of their inverse distributions. Gauss's rules give that to about 12 digits.

A *kink* is a level at which an inverse bends. The *logit* of α is t = ln(α/(1 − α)).
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.laguerre import laggauss
from numpy.polynomial.legendre import leggauss

from urpm.model.arrays import Floats
from urpm.model.distributions.families import RECORDED, UNCERTAIN
from urpm.model.distributions.values import Group, Values

_PRODUCTS_AT_ONCE = 4096  # integrated at a time, which keeps their nodes in the cache
_NODES_PER_PIECE = 10
_LOGIT_CUTS = np.array([-40.0, -20, -10, -5, -2, 0, 2, 5, 10, 20, 40])
"""The ends of pieces on which that many nodes are enough. Beyond the last, α rounds to 1."""


def mean_products(first: Values, second: Values) -> Floats:
    """Return the mean of `first[k]` times `second[k]` for each k.

    It is infinite where two heavy tails make it so. Random values are taken to be independent.
    """
    means = first.mean() * second.mean()
    for left, right in product(first.groups, second.groups):
        kind = left.family.kind
        if kind != right.family.kind or kind not in (RECORDED, UNCERTAIN):
            continue
        positions, left_columns, right_columns = np.intersect1d(
            left.positions, right.positions, assume_unique=True, return_indices=True
        )
        if kind == RECORDED:
            daily_products = left.params[:, left_columns] * right.params[:, right_columns]
            means[positions] = daily_products.mean(axis=0)
            continue
        is_curved = left.family.by_logit or right.family.by_logit
        integrate = _integrate_over_logits if is_curved else _integrate_over_levels
        for start in range(0, len(positions), _PRODUCTS_AT_ONCE):
            chunk = slice(start, start + _PRODUCTS_AT_ONCE)
            factors = left.select(left_columns[chunk]), right.select(right_columns[chunk])
            means[positions[chunk]] = integrate(factors)
    return means


def _integrate_over_levels(factors: tuple[Group, Group]) -> Floats:
    """Return the mean products of uncertain values that are straight between their kinks.

    Each piece of a product is a parabola, for which two nodes are exact.
    """
    levels, terms = _gauss_rule(np.array([0.0, 1.0]), _kinks(factors), nodes_per_piece=2)
    for factor in factors:
        terms = terms * factor.at(levels)
    return terms.sum(axis=1)


def _integrate_over_logits(factors: tuple[Group, Group]) -> Floats:
    """Return the mean products of uncertain values with tails, by integrating over t, the logit.

    There dα = α(1 − α)dt and the tails are exponential, so Gauss-Laguerre's rule takes the far
    one. A product that grows as fast as exp(t) has an infinite mean.
    """
    from scipy.special import expit, logit

    t, weights = _gauss_rule(_LOGIT_CUTS, logit(_kinks(factors)), _NODES_PER_PIECE)
    amplitude, rate = _product_by_logit(factors, t)
    body = (weights * amplitude * np.exp(rate * t) * expit(t) * expit(-t)).sum(axis=1)

    is_finite = rate < 1
    decay = np.where(is_finite, 1 - rate, 1.0)
    tail_start = _LOGIT_CUTS[-1]
    tail_nodes, tail_weights = laggauss(2)  # exact, since each factor's amplitude is straight here
    tail_amplitude, _ = _product_by_logit(factors, tail_start + tail_nodes / decay)
    tail = (tail_weights * tail_amplitude * np.exp(-decay * tail_start) / decay).sum(axis=1)
    return np.where(is_finite[:, 0], body + tail, np.inf)


def _product_by_logit(factors: tuple[Group, Group], t: Floats) -> tuple[Any, Any]:
    """Return the amplitude and the rate, where the product at t is amplitude·exp(rate·t)."""
    from scipy.special import expit

    amplitude: Any = 1.0
    rate: Any = 0.0
    for factor in factors:
        if factor.family.by_logit:
            factor_amplitude, factor_rate = factor.family.by_logit(factor.params[..., None], t)
            amplitude = amplitude * factor_amplitude
            rate = rate + factor_rate
        else:
            amplitude = amplitude * factor.at(expit(t))
    return amplitude, rate


def _kinks(factors: tuple[Group, Group]) -> Floats:
    """Return the levels at which either factor bends, as [product, kink]."""
    return np.vstack([factor.family.kinks(factor.params) for factor in factors]).T


def _gauss_rule(cuts: Floats, kinks: Floats, nodes_per_piece: int) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes and weights as [product, node], from the first cut to the last.

    The range is split into pieces at all the `cuts`, and at each product's own `kinks`.
    """
    product_count = len(kinks)
    ends = np.hstack([np.tile(cuts, (product_count, 1)), np.clip(kinks, cuts[0], cuts[-1])])
    ends.sort()
    standard_nodes, standard_weights = leggauss(nodes_per_piece)  # for the range from -1 to 1
    half_width = np.diff(ends)[..., None] / 2
    nodes = ends[:, :-1, None] + half_width * (standard_nodes + 1)
    weights = half_width * standard_weights
    return nodes.reshape(product_count, -1), weights.reshape(product_count, -1)
