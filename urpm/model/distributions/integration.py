"""The mean of any function of a level, by adaptive quadrature, for many functions at once.

`quadrature.py` knows where a product of beliefs bends. A tariff can bend or jump anywhere, so here
each piece of the range is halved until two rules agree on it. Both rules have nodes at the piece's
ends, so a function that never falls can hide no jump from them, however rare.

The range is that of the *logit* t = ln(α/(1 − α)) of the level α, in which tails are tame. It ends
at the most extreme levels that are ever drawn, and the mass beyond is extrapolated.
"""

from collections.abc import Callable

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import EXTREME_LEVEL

Integrand = Callable[[Ints, Floats], Floats]
"""Takes the numbers of some functions and levels as [function, node], and gives their values."""

_LAST_LOGIT = float(np.log((1 - EXTREME_LEVEL) / EXTREME_LEVEL))
_FIRST_CUTS = np.array([-_LAST_LOGIT, -12, -6, -3, -1.3, 0, 1.3, 3, 6, 12, _LAST_LOGIT])
"""The ends of the first pieces, on most of which a smooth function needs no halving."""
_INTERVALS = 24  # between the nodes of the finer rule; the coarser one uses every second node
_TOLERANCE = 1e-11  # of the whole mean, for each piece; a proof's tolerance is a hundred times more
_MOST_HALVINGS = 44  # a piece is then too narrow for its levels to differ
_NEGLIGIBLE_TAIL = 1e-4  # of the mean; a tail that seems to diverge from less is only a late jump


def mean_over_levels(integrand: Integrand, count: int) -> Floats:
    """Return the integral over the level, from 0 to 1, of each of `count` functions.

    It is infinite for a function that grows as fast as 1/(1 − α).
    """
    nodes, fine_weights = _clenshaw_curtis(_INTERVALS)
    error_weights = fine_weights.copy()
    error_weights[::2] -= _clenshaw_curtis(_INTERVALS // 2)[1]

    function = np.repeat(np.arange(count), len(_FIRST_CUTS) - 1)
    start = np.tile(_FIRST_CUTS[:-1], count)
    width = np.tile(np.diff(_FIRST_CUTS), count)
    means = np.zeros(count)
    for halvings in range(_MOST_HALVINGS + 1):
        level = 1 / (1 + np.exp(-(start[:, None] + width[:, None] * nodes)))
        terms = integrand(function, level) * level * (1 - level)  # as dα = α(1 − α)dt
        integral = width * np.einsum("pn,n->p", terms, fine_weights)
        error = width * abs(np.einsum("pn,n->p", terms, error_weights))
        scale = abs(means) + np.bincount(function, abs(integral), count)
        is_rough = (error > _TOLERANCE * scale[function]) & (halvings < _MOST_HALVINGS)
        means += np.bincount(function, np.where(is_rough, 0.0, integral), count)
        if not is_rough.any():
            break
        function = np.repeat(function[is_rough], 2)
        half = width[is_rough] / 2
        start = np.column_stack([start[is_rough], start[is_rough] + half]).ravel()
        width = np.repeat(half, 2)
    return means + _mass_beyond_extremes(integrand, means)


def _mass_beyond_extremes(integrand: Integrand, means: Floats) -> Floats:
    """Return the integrals over both tails, taking the upper one to grow as a power of 1 − α."""
    levels = np.array([EXTREME_LEVEL, 1 - 2 * EXTREME_LEVEL, 1 - EXTREME_LEVEL])
    count = len(means)
    first, last_but_one, last = integrand(np.arange(count), np.tile(levels, (count, 1))).T
    growth = np.divide(last, last_but_one, out=np.ones(count), where=last_but_one > 0)
    power = np.log2(np.maximum(growth, 1.0))
    upper_tail = EXTREME_LEVEL * last / np.where(power < 1, 1 - power, 1.0)
    diverges = (power >= 1) & (upper_tail > _NEGLIGIBLE_TAIL * abs(means))
    return np.where(diverges, np.inf, EXTREME_LEVEL * first + upper_tail)


def _clenshaw_curtis(intervals: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of that rule on the range from 0 to 1, for an even count."""
    angles = np.pi * np.arange(intervals + 1) / intervals
    orders = np.arange(intervals + 1)
    # The weights are those that integrate each of the first Chebyshev polynomials exactly.
    integrals = np.zeros(intervals + 1)
    integrals[::2] = 1 / (1 - orders[::2] ** 2)
    weights = np.linalg.solve(np.cos(np.outer(orders, angles)), integrals)
    return (1 - np.cos(angles)) / 2, weights.astype(float)
