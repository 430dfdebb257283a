"""The formulas of the distributions, which `families.py` puts together into families.

Parameters come as `params[parameter, value]`, so that one call serves many values. An *inverse*
turns levels between 0 and 1 into values. It takes `params[parameter, value, 1]` and levels as
[value, level] or [1, level], and returns [value, level].

A *paired* family, such as `discrete`, has a list of points. Its parameters are the points in rising
order, and then the level or the probability of each.

SciPy is imported only when it is needed, since it is slow to load.
"""

import math
from typing import Any

import numpy as np

from urpm.model.arrays import Floats

LOGISTIC_SCALE = math.sqrt(3) / math.pi
"""The scale of the logistic curve that is Liu's uncertain normal distribution with σ = 1."""
_TINY = 1e-300  # stands in for a width of 0 in a division
_POISSON_DEVIATIONS = 8  # the counts that are farther from the mean have a negligible chance
_POISSON_EXTRA_COUNTS = 10  # for the longer tail that a small mean has


def _special() -> Any:
    from scipy import special

    return special


def points_of(params: Floats) -> Floats:
    """Return the points of a paired family, as [point, value]."""
    return params[: len(params) // 2]


def levels_of(params: Floats) -> Floats:
    """Return the level or the probability of each point of a paired family, as [point, value]."""
    return params[len(params) // 2 :]


# Bounded values


def linear_inverse(params: Floats, level: Floats) -> Floats:
    low, high = params
    return low + (high - low) * level


def linear_mean(params: Floats) -> Floats:
    low, high = params
    return (low + high) / 2


def zigzag_inverse(params: Floats, level: Floats) -> Floats:
    """Return values that run straight from `low` to `middle` at level ½, and then on to `high`."""
    low, middle, high = params
    first_half = np.minimum(2 * level, 1)
    second_half = np.maximum(2 * level - 1, 0)
    return low + (middle - low) * first_half + (high - middle) * second_half


def zigzag_mean(params: Floats) -> Floats:
    low, middle, high = params
    return (low + 2 * middle + high) / 4


def percentiles_as_zigzag(params: Floats) -> Floats:
    """Return the zigzag through the 10th, 50th and 90th percentiles. It may start below 0."""
    tenth, median, ninetieth = params
    return np.array([tenth - (median - tenth) / 4, median, ninetieth + (ninetieth - median) / 4])


def percentiles_inverse(params: Floats, level: Floats) -> Floats:
    return np.maximum(zigzag_inverse(percentiles_as_zigzag(params), level), 0)


def percentiles_kinks(params: Floats) -> Floats:
    """Return the level up to which each value is cut at 0, and the level ½, as [kink, value]."""
    low, median, _ = percentiles_as_zigzag(params)
    cut_level = np.maximum(-low, 0) / np.maximum(median - low, _TINY) / 2
    return np.array([cut_level, np.full_like(cut_level, 0.5)])


def percentiles_mean(params: Floats) -> Floats:
    """Return the zigzag's mean, plus the triangle below 0 that is cut off."""
    zigzag = percentiles_as_zigzag(params)
    cut_level, _ = percentiles_kinks(params)
    return zigzag_mean(zigzag) - zigzag[0] * cut_level / 2


def triangular_inverse(params: Floats, level: Floats) -> Floats:
    low, mode, high = params
    width = high - low
    below_mode = low + np.sqrt(level * width * (mode - low))
    above_mode = high - np.sqrt((1 - level) * width * (high - mode))
    return np.where(level * width < mode - low, below_mode, above_mode)


def pert_inverse(params: Floats, level: Floats) -> Floats:
    """Return values of a beta distribution that is stretched from `low` to `high`."""
    low, mode, high = params
    skew = 4 * (mode - low) / np.maximum(high - low, _TINY)
    return low + (high - low) * _special().betaincinv(1 + skew, 5 - skew, level)


def pert_mean(params: Floats) -> Floats:
    low, mode, high = params
    return (low + 4 * mode + high) / 6


# Uncertain normal and lognormal values. The first is clipped at 0.


def _logistic_inverse(params: Floats, level: Floats) -> Floats:
    centre, sigma = params
    return centre + sigma * LOGISTIC_SCALE * np.log(level / (1 - level))


def uncertain_normal_inverse(params: Floats, level: Floats) -> Floats:
    return np.maximum(_logistic_inverse(params, level), 0)


def uncertain_normal_mean(params: Floats) -> Floats:
    """Return the means after clipping at 0, which are a little above the centres."""
    centre, sigma = params
    scale = sigma * LOGISTIC_SCALE
    return centre + scale * np.log1p(np.exp(-centre / scale))


def uncertain_normal_below_zero(params: Floats) -> Floats:
    """Return the belief that each value would be negative if it were not clipped."""
    centre, sigma = params
    return _special().expit(-centre / (sigma * LOGISTIC_SCALE))


def uncertain_normal_by_logit(params: Floats, logit: Floats) -> tuple[Floats, Floats]:
    """Return r and k, where the value at t = ln(α/(1 − α)) is r·exp(kt). Here k is 0."""
    centre, sigma = params
    return np.maximum(centre + sigma * LOGISTIC_SCALE * logit, 0), np.zeros_like(sigma)


def uncertain_lognormal_inverse(params: Floats, level: Floats) -> Floats:
    return np.exp(_logistic_inverse(params, level))


def uncertain_lognormal_mean(params: Floats) -> Floats:
    centre, sigma = params
    return np.exp(centre) / np.sinc(sigma * LOGISTIC_SCALE)


def uncertain_lognormal_by_logit(params: Floats, logit: Floats) -> tuple[Floats, Floats]:
    """Return r and k, where the value at t = ln(α/(1 − α)) is r·exp(kt). Here r is constant."""
    centre, sigma = params
    return np.exp(centre), sigma * LOGISTIC_SCALE


# Random values with a tail. The normal is clipped at 0.


def normal_inverse(params: Floats, level: Floats) -> Floats:
    centre, sigma = params
    return np.maximum(centre + sigma * _special().ndtri(level), 0)


def normal_mean(params: Floats) -> Floats:
    """Return the means after clipping at 0, which are a little above the centres."""
    centre, sigma = params
    z = centre / sigma
    return centre * _special().ndtr(z) + sigma * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def normal_below_zero(params: Floats) -> Floats:
    """Return the chance that each value would be negative if it were not clipped."""
    centre, sigma = params
    return _special().ndtr(-centre / sigma)


def lognormal_inverse(params: Floats, level: Floats) -> Floats:
    mu, sigma = params
    return np.exp(mu + sigma * _special().ndtri(level))


def lognormal_mean(params: Floats) -> Floats:
    mu, sigma = params
    return np.exp(mu + sigma**2 / 2)


def lognormal_scaled(params: Floats, share: Floats) -> Floats:
    """Return the parameters of a share of each value, whether it is random or uncertain."""
    mu, sigma = params
    return np.array([mu + np.log(share), sigma])


def gamma_inverse(params: Floats, level: Floats) -> Floats:
    shape, scale = params
    return scale * _special().gammaincinv(shape, level)


def gamma_mean(params: Floats) -> Floats:
    shape, scale = params
    return shape * scale


def gamma_scaled(params: Floats, share: Floats) -> Floats:
    """Return the parameters of a share of each value."""
    shape, scale = params
    return np.array([shape, scale * share])


def exponential_inverse(params: Floats, level: Floats) -> Floats:
    (mean,) = params
    return -mean * np.log1p(-level)


def poisson_inverse(params: Floats, level: Floats) -> Floats:
    from scipy.stats import poisson

    (mean,) = params
    return poisson.ppf(level, mean)


def poisson_jumps(params: Floats) -> tuple[Floats, Floats]:
    """Return the level and the height of each likely step of the inverse, as [step, value]."""
    (mean,) = params
    half_range = _POISSON_DEVIATIONS * np.sqrt(mean) + _POISSON_EXTRA_COUNTS
    lowest_count = np.maximum(np.floor(mean - half_range), 0)
    counts = lowest_count + np.arange(2 * int(half_range.max()) + 2)[:, None]
    return _special().pdtr(counts, mean), np.ones_like(counts)


# Values that are given by a list of points


def belief_inverse(params: Floats, level: Floats) -> Floats:
    """Return values on straight lines between the points, and flat beyond the first and last."""
    points = points_of(params)
    point_levels = levels_of(params)
    values = points[0] + np.zeros_like(level)
    for k in range(1, len(points)):
        level_step = np.maximum(point_levels[k] - point_levels[k - 1], _TINY)
        progress = (level - point_levels[k - 1]) / level_step
        values += (points[k] - points[k - 1]) * np.clip(progress, 0, 1)
    return values


def belief_mean(params: Floats) -> Floats:
    points = points_of(params)
    levels = levels_of(params)
    trapezoids = (np.diff(levels, axis=0) * (points[1:] + points[:-1]) / 2).sum(axis=0)
    return levels[0] * points[0] + trapezoids + (1 - levels[-1]) * points[-1]


def discrete_inverse(params: Floats, level: Floats) -> Floats:
    steps_passed = (level > _discrete_step_levels(params)).sum(axis=0)
    return np.take_along_axis(points_of(params)[..., 0].T, steps_passed, axis=1)


def discrete_mean(params: Floats) -> Floats:
    chances = levels_of(params)
    return (points_of(params) * chances).sum(axis=0) / chances.sum(axis=0)


def discrete_jumps(params: Floats) -> tuple[Floats, Floats]:
    """Return the level and the height of each step of the inverse, as [step, value]."""
    return _discrete_step_levels(params), np.diff(points_of(params), axis=0)


def _discrete_step_levels(params: Floats) -> Floats:
    """Return the chance of being at or below each point but the last, scaled to a total of 1."""
    chances = levels_of(params)
    return (np.cumsum(chances, axis=0) / chances.sum(axis=0))[:-1]


def paired_scaled(params: Floats, share: Floats) -> Floats:
    """Return the parameters of a share of each value of a paired family."""
    return np.vstack([points_of(params) * share, levels_of(params)])


def paired_shifted(params: Floats, shift: Floats) -> Floats:
    """Return the parameters of each value of a paired family, plus its own number."""
    return np.vstack([points_of(params) + shift, levels_of(params)])


def observed_inverse(observations: Floats, level: Floats) -> Floats:
    """Return the observation at each level. They are in rising order, and equally likely."""
    rank = np.minimum((level * len(observations)).astype(int), len(observations) - 1)
    return np.take_along_axis(observations[..., 0].T, rank, axis=1)


def observed_jumps(observations: Floats) -> tuple[Floats, Floats]:
    """Return the level and the height of each step of the inverse, as [step, value]."""
    heights = np.diff(observations, axis=0)
    levels = np.arange(1, len(observations))[:, None] / len(observations)
    return levels + np.zeros_like(heights), heights
