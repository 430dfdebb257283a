"""The mean of a product of two values, such as a weight and a length.

It is the product of their means, unless both are recorded, when it is a mean over the days, or
both uncertain. Those share α, so it is then the integral over α of the product of their inverses,
which Gauss's rules give to about 12 digits.
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.laguerre import laggauss
from numpy.polynomial.legendre import leggauss

from urpm.model.arrays import Floats
from urpm.model.distributions.families import RECORDED, UNCERTAIN, Family
from urpm.model.distributions.values import Values

_CHUNK = 4096  # products integrated at a time, which keeps their nodes in cache
_LOGITS = np.array([-40.0, -20, -10, -5, -2, 0, 2, 5, 10, 20, 40])
"""Pieces on which `_NODES` nodes are enough. Beyond the last, α is 1 to double precision."""
_NODES = 10

Factor = tuple[Family, Floats]  # a family, and the parameters of some of its values


def mean_products(first: Values, second: Values) -> Floats:
    """Of each value with its counterpart. Infinite where two heavy tails make it so."""
    means = first.mean() * second.mean()
    for one, other in product(first.groups, second.groups):
        if one.name == other.name == RECORDED:
            places, ours, theirs = np.intersect1d(one.positions, other.positions, True, True)
            means[places] = (one.params[:, ours] * other.params[:, theirs]).mean(axis=0)
        if one.family.kind == other.family.kind == UNCERTAIN:
            places, ours, theirs = np.intersect1d(one.positions, other.positions, True, True)
            is_curved = one.family.by_logit or other.family.by_logit
            integrate = _over_logits if is_curved else _over_levels
            for start in range(0, len(places), _CHUNK):
                part = slice(start, start + _CHUNK)
                means[places[part]] = integrate(
                    (one.family, one.params[:, ours[part]]),
                    (other.family, other.params[:, theirs[part]]),
                )
    return means


def _over_levels(*factors: Factor) -> Floats:
    """Between kinks the product is a parabola, for which two nodes are exact."""
    levels, weights = _gauss(np.array([0.0, 1.0]), _kinks(factors), 2)
    for family, params in factors:
        weights = weights * family.inverse(params[..., None], levels)
    return weights.sum(axis=1)


def _over_logits(*factors: Factor) -> Floats:
    """In t = ln(α/(1 − α)) the tails are exponential, so the far one has a rule of its own."""
    from scipy.special import expit, logit

    def straight_and_rate(t: Floats) -> tuple[Any, Any]:
        straight, rate = 1.0, 0.0
        for family, params in factors:
            q = params[..., None]
            r, k = family.by_logit(q, t) if family.by_logit else (family.inverse(q, expit(t)), 0)
            straight, rate = straight * r, rate + k
        return straight, rate

    t, weights = _gauss(_LOGITS, logit(_kinks(factors)), _NODES)
    straight, rate = straight_and_rate(t)
    body = (weights * straight * np.exp(rate * t) * expit(t) * expit(-t)).sum(axis=1)
    is_finite, (nodes, weights) = rate < 1, laggauss(2)
    decay = np.where(is_finite, 1 - rate, 1.0)
    straight, _ = straight_and_rate(_LOGITS[-1] + nodes / decay)
    tail = (weights * straight * np.exp(-decay * _LOGITS[-1]) / decay).sum(axis=1)
    return np.where(is_finite[:, 0], body + tail, np.inf)


def _kinks(factors: tuple[Factor, ...]) -> Floats:
    return np.vstack([family.kinks(params) for family, params in factors]).T


def _gauss(cuts: Floats, kinks: Floats, order: int) -> tuple[Floats, Floats]:
    """Nodes and weights for each row of `kinks`, on the pieces between those and the `cuts`."""
    ends = np.hstack([np.tile(cuts, (len(kinks), 1)), np.clip(kinks, cuts[0], cuts[-1])])
    ends.sort()
    (nodes, weights), half = leggauss(order), np.diff(ends)[..., None] / 2
    places = ends[:, :-1, None] + half * (nodes + 1)
    return places.reshape(len(kinks), -1), (half * weights).reshape(len(kinks), -1)
