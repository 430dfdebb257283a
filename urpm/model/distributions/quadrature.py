"""The mean of a product of beliefs, which all share the belief level α.

It is the integral over α of the product of their inverse distributions. Gauss's rules give that to
about 12 digits. A *kink* is a level at which an inverse bends. The *logit* of α is
t = ln(α/(1 − α)).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.laguerre import laggauss
from numpy.polynomial.legendre import leggauss

from urpm.model.arrays import Floats
from urpm.model.distributions.families import Family

_PRODUCTS_AT_ONCE = 4096  # integrated at a time, which keeps their nodes in the cache
_NODES_PER_PIECE = 8  # and one more for each factor
_LOGIT_CUTS = np.array([-40.0, -20, -10, -5, -2, 0, 2, 5, 10, 20, 40])
"""The ends of pieces on which that many nodes are enough. Beyond the last, α rounds to 1."""


class Factor(NamedTuple):
    """Some values of one named family, each of which is a factor of one product."""

    family: Family
    params: Floats  # as [parameter, value]

    def at(self, levels: Floats) -> Floats:
        """Return the values as [value, level], for levels given as [value, level] or [1, level]."""
        return self.family.inverse(self.params[..., None], levels)

    def select(self, columns: Any) -> "Factor":
        return Factor(self.family, self.params[:, columns])


def mean_of_product(factors: Sequence[Factor]) -> Floats:
    """Return the mean of each product of beliefs. It is infinite where heavy tails make it so."""
    if len(factors) == 1:
        return factors[0].family.mean(factors[0].params)
    size = factors[0].params.shape[1]
    if size > 1 and all((factor.params == factor.params[:, :1]).all() for factor in factors):
        return np.repeat(mean_of_product([factor.select([0]) for factor in factors]), size)
    is_curved = any(factor.family.by_logit for factor in factors)
    integrate = _integrate_over_logits if is_curved else _integrate_over_levels
    means = np.empty(size)
    for start in range(0, size, _PRODUCTS_AT_ONCE):
        chunk = slice(start, start + _PRODUCTS_AT_ONCE)
        means[chunk] = integrate([factor.select(chunk) for factor in factors])
    return means


def tail_exponent(factors: Sequence[Factor]) -> Floats:
    """Return each product's k if its tail grows as (1 − α)^−k, and otherwise 0."""
    exponents = np.zeros(factors[0].params.shape[1])
    for factor in factors:
        if factor.family.by_logit:
            exponents = exponents + factor.family.by_logit(factor.params, np.zeros(1))[1]
    return exponents


def _exact_node_count(factors: Sequence[Factor]) -> int:
    """Return how many of Gauss's nodes are exact for a product of so many straight lines."""
    return len(factors) // 2 + 1


def _integrate_over_levels(factors: Sequence[Factor]) -> Floats:
    """Return the mean products of uncertain values that are straight between their kinks.

    Each piece of a product is a polynomial, so the rule is exact.
    """
    levels, terms = _gauss_rule(np.array([0.0, 1.0]), _kinks(factors), _exact_node_count(factors))
    for factor in factors:
        terms = terms * factor.at(levels)
    return terms.sum(axis=1)


def _integrate_over_logits(factors: Sequence[Factor]) -> Floats:
    """Return the mean products of uncertain values with tails, by integrating over t, the logit.

    There dα = α(1 − α)dt and the tails are exponential, so Gauss-Laguerre's rule takes the far
    one. A product that grows as fast as exp(t) has an infinite mean.
    """
    from scipy.special import expit, logit

    t, weights = _gauss_rule(_LOGIT_CUTS, logit(_kinks(factors)), _NODES_PER_PIECE + len(factors))
    amplitude, rate = _product_by_logit(factors, t)
    body = (weights * amplitude * np.exp(rate * t) * expit(t) * expit(-t)).sum(axis=1)

    is_finite = rate < 1
    decay = np.where(is_finite, 1 - rate, 1.0)
    tail_start = _LOGIT_CUTS[-1]
    tail_nodes, tail_weights = laggauss(_exact_node_count(factors))  # amplitudes are straight here
    tail_amplitude, _ = _product_by_logit(factors, tail_start + tail_nodes / decay)
    tail = (tail_weights * tail_amplitude * np.exp(-decay * tail_start) / decay).sum(axis=1)
    return np.where(is_finite[:, 0], body + tail, np.inf)


def _product_by_logit(factors: Sequence[Factor], t: Floats) -> tuple[Any, Any]:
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


def _kinks(factors: Sequence[Factor]) -> Floats:
    """Return the levels at which any factor bends, as [product, kink]."""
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
