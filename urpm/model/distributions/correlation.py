"""Random values that move together: a Gaussian copula on two factors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.values import Group, Values


@dataclass(frozen=True)
class Correlation:
    weights: float = 0.0  # of any two random weights' normal scores
    lengths: float = 0.0
    between: float = 0.0  # of the two factors

    def __bool__(self) -> bool:
        return bool(self.weights or self.lengths)

    @property
    def weight_with_length(self) -> float:
        """Of a random weight's normal score with a random length's."""
        return self.between * math.sqrt(self.weights * self.lengths)


# The covariance of two random values whose normal scores have a correlation r.
#
# As a function of its score, a value is a series of Hermite polynomials with coefficients a_k.
# By Mehler's formula the covariance is then Σ r^k a_k b_k, over k from 1.

MOST_CORRELATION = 0.95  # beyond this the series of values that move in steps converges too slowly
_TAIL = 1e-8  # the series ends where r^k is this small
_SCORES = np.linspace(-8, 8, 161)  # fine enough for a triangular value's bend to cost only 1e-7
_MOST_JUMPS = 2000  # a value with more is as good as smooth
_CHUNK = 2048  # values at a time, so that their terms stay in the cache


def covariances(weights: Values, client: Ints, lengths: Values, value: Ints, r: float) -> Floats:
    """Of each pair's weight and length; 0 unless both are random."""
    terms = max(1, math.ceil(math.log(_TAIL) / math.log(r)))
    first = _coefficients(weights, terms) * r ** np.arange(1, terms + 1)
    found = np.empty(len(client))
    for start in range(0, len(client), _CHUNK):
        part = slice(start, start + _CHUNK)
        second = _coefficients(lengths.take(value[part]), terms)
        found[part] = np.einsum("pk,pk->p", first[client[part]], second)
    return found


def _coefficients(values: Values, terms: int) -> Floats:
    """As [value, k − 1]."""
    found = np.zeros((values.size, terms))
    for name, places, params in (own for own in values.groups if own.family.kind == RANDOM):
        for start in range(0, len(places), _CHUNK):
            part = slice(start, start + _CHUNK)
            found[places[part]] = _of_group(Group(name, places[part], params[:, part]), terms)
    return found


def _of_group(group: Group, terms: int) -> Floats:
    """By parts, a_k = ∫ φ h_(k−1) dx / √k, which is exact over steps and for a normal."""
    from scipy.special import ndtr, ndtri

    family, q, root = group.family, group.params, np.sqrt(np.arange(1, terms + 1))
    if group.name == "normal":  # straight above the score at which it is clipped
        edge = -q[0] / q[1]
        tails = [
            ndtr(-edge),
            *(h / k for h, k in zip(_hermite(edge, terms - 1), root, strict=False)),
        ]
        return q[1][:, None] * np.array(tails).T / root
    is_smooth = group.name == "poisson" and 16 * math.sqrt(q.max()) > _MOST_JUMPS
    if family.jumps and not is_smooth:
        level, height = family.jumps(q)
        scores = np.clip(ndtri(np.minimum(level, 1)), -38, 38)  # where φ is still a float
        return np.array([(h * height).sum(axis=0) for h in _hermite(scores, terms)]).T / root
    drawn = family.inverse(q[..., None], ndtr(_SCORES)[None])
    basis = np.array(list(_hermite(_SCORES, terms + 1)))[1:].T * (_SCORES[1] - _SCORES[0])
    return np.einsum("vz,zk->vk", drawn - family.mean(q)[:, None], basis)


def _hermite(score: Floats, count: int) -> Iterator[Floats]:
    """φ·h_k for k from 0, where h_k are the orthonormal Hermite polynomials."""
    before, now = np.zeros_like(score), np.exp(-score * score / 2) / math.sqrt(2 * math.pi)
    for k in range(count):
        yield now
        before, now = now, (score * now - math.sqrt(k) * before) / math.sqrt(k + 1)
