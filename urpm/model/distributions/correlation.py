"""Random values that move together, and the exact covariance of a weight with a length.

The model is a Gaussian copula on two common factors, one for weights and one for lengths. A value's
*normal score* is the standard normal number that has the same level as the value. Scores are
correlated, and each value keeps its own distribution.

As a function of its score, a value is a series of Hermite polynomials with coefficients a_k. By
Mehler's formula, two values whose scores have the correlation r have the covariance Σ r^k a_k b_k,
over k from 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import CONSTANT, MIXED, RANDOM
from urpm.model.distributions.products import mean_products
from urpm.model.distributions.values import Group, Values

MOST_CORRELATION = 0.95  # beyond this the series of values that move in steps converges too slowly
_LAST_POWER = 1e-8  # the series ends where r^k is this small
_SCORE_GRID = np.linspace(-8, 8, 161)  # a triangular value's bend gives an error of only 1e-7
_FARTHEST_SCORE = 38  # beyond this score the normal density rounds to 0
_MOST_JUMPS = 2000  # a value with more is as good as smooth
_JUMPS_PER_DEVIATION = 16  # a Poisson value's steps span this many standard deviations
_VALUES_AT_ONCE = 2048  # so that their terms stay in the cache


@dataclass(frozen=True)
class Correlation:
    """The correlations of a network's random values. It is false if they are all independent."""

    weights: float = 0.0  # of the normal scores of any two random weights
    lengths: float = 0.0  # of the normal scores of any two random lengths
    between: float = 0.0  # of the weights' common factor with the lengths'

    def __bool__(self) -> bool:
        return bool(self.weights or self.lengths)

    @property
    def weight_with_length(self) -> float:
        """Return the correlation of a random weight's normal score with a random length's."""
        return self.between * math.sqrt(self.weights * self.lengths)


def covariances(
    weights: Values, pair_weight: Ints, lengths: Values, pair_length: Ints, correlation: float
) -> Floats:
    """Return what a correlation adds to the mean of each pair's weight × length.

    It is their covariance if both are random, and 0 if either is not. For a mixed value it is that
    of the draws, times the mean product of the beliefs that multiply them.

    `pair_weight` and `pair_length` give each pair's positions in `weights` and in `lengths`.
    `correlation` is that of their normal scores, and is above 0.
    """
    term_count = max(1, math.ceil(math.log(_LAST_POWER) / math.log(correlation)))
    powers = correlation ** np.arange(1, term_count + 1)
    weight_terms = _hermite_coefficients(weights, term_count) * powers
    covariance = np.empty(len(pair_weight))
    for start in range(0, len(pair_weight), _VALUES_AT_ONCE):
        chunk = slice(start, start + _VALUES_AT_ONCE)
        length_terms = _hermite_coefficients(lengths.take(pair_length[chunk]), term_count)
        covariance[chunk] = np.einsum("pk,pk->p", weight_terms[pair_weight[chunk]], length_terms)
    if weights.count(MIXED) or lengths.count(MIXED):
        weight_beliefs = _beliefs_beside_draws(weights).take(pair_weight)
        covariance *= mean_products(
            weight_beliefs, _beliefs_beside_draws(lengths).take(pair_length)
        )
    return covariance


def _beliefs_beside_draws(values: Values) -> Values:
    """Return the beliefs by which each mixed value's draw is multiplied, and 1 for other values."""
    groups = []
    for group in values.groups:
        if group.family.kind == MIXED:
            beliefs = group.form.beliefs_alone()
            groups.append(Group(beliefs.name, group.positions, beliefs.params))
        else:
            groups.append(Group(CONSTANT, group.positions, np.ones((1, len(group.positions)))))
    return Values.of(values.size, groups)


def _hermite_coefficients(values: Values, term_count: int) -> Floats:
    """Return each value's a_k as [value, k − 1], without any beliefs. They are 0 with no draw."""
    coefficients = np.zeros((values.size, term_count))
    for group in values.groups:
        if group.family.is_of(RANDOM):
            for chunk in group.chunks_of(_VALUES_AT_ONCE):
                _, scale, draw, _ = chunk.form
                assert draw is not None
                draws = Group(draw.family.name, chunk.positions, draw.params)
                coefficients[chunk.positions] = scale[:, None] * _group_coefficients(
                    draws, term_count
                )
    return coefficients


def _group_coefficients(group: Group, term_count: int) -> Floats:
    """Return a_k as [value, k − 1] for random values of one family.

    Integrating by parts gives a_k = ∫ φ h_(k−1) dx / √k, where x is the value and φ is the normal
    density of its score. That has a closed form for a normal value, and for one that moves in
    steps. Other values are integrated on a grid.
    """
    if group.name == "normal":
        return _normal_coefficients(group.params, term_count)
    is_as_good_as_smooth = (
        group.name == "poisson"
        and _JUMPS_PER_DEVIATION * math.sqrt(group.params.max()) > _MOST_JUMPS
    )
    if group.family.jumps and not is_as_good_as_smooth:
        levels, heights = group.family.jumps(group.params)
        return _step_coefficients(levels, heights, term_count)
    return _coefficients_on_grid(group, term_count)


def _normal_coefficients(params: Floats, term_count: int) -> Floats:
    """Return a_k for normal values, which are straight above the score where they are clipped."""
    from scipy.special import ndtr

    centre, sigma = params
    clipping_score = -centre / sigma
    integrals = [ndtr(-clipping_score)]  # of φ·h_k above that score, for k from 0
    for k, hermite in enumerate(_hermite_functions(clipping_score, term_count - 1), start=1):
        integrals.append(hermite / math.sqrt(k))
    return sigma[:, None] * np.array(integrals).T / np.sqrt(np.arange(1, term_count + 1))


def _step_coefficients(levels: Floats, heights: Floats, term_count: int) -> Floats:
    """Return a_k for values that rise by these heights at these levels, both as [step, value]."""
    from scipy.special import ndtri

    scores = np.clip(ndtri(np.minimum(levels, 1)), -_FARTHEST_SCORE, _FARTHEST_SCORE)
    sums = [(hermite * heights).sum(axis=0) for hermite in _hermite_functions(scores, term_count)]
    return np.array(sums).T / np.sqrt(np.arange(1, term_count + 1))


def _coefficients_on_grid(group: Group, term_count: int) -> Floats:
    """Return a_k = ∫ (x − mean) φ h_k dz, as a sum over an even grid of the score z."""
    from scipy.special import ndtr

    deviations = group.at(ndtr(_SCORE_GRID)[None]) - group.family.mean(group.params)[:, None]
    hermite = np.array(list(_hermite_functions(_SCORE_GRID, term_count + 1)))
    grid_step = _SCORE_GRID[1] - _SCORE_GRID[0]
    return np.einsum("vz,zk->vk", deviations, hermite[1:].T * grid_step)


def _hermite_functions(score: Floats, count: int) -> Iterator[Floats]:
    """Yield φ·h_k at the scores for k from 0, where h_k are the orthonormal Hermite polynomials."""
    previous = np.zeros_like(score)
    current = np.exp(-score * score / 2) / math.sqrt(2 * math.pi)
    for k in range(count):
        yield current
        following = (score * current - math.sqrt(k) * previous) / math.sqrt(k + 1)
        previous, current = current, following
