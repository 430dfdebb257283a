"""How far a figure that was computed on some scenarios may be from its true value.

Each source of scenarios has its own kind of error. A random sample is made of independent
*replicates*, which are interleaved, so scenario k belongs to replicate k modulo their number. An
error is 0 only where nothing varies.
"""

import math
from collections.abc import Callable

import numpy as np

from urpm.chance.floor import Floor
from urpm.model.arrays import Floats, Ints
from urpm.results.setup import Setup
from urpm.scenarios.grid import Beliefs
from urpm.scenarios.sobol import REPLICATES
from urpm.scenarios.source import MIDPOINTS

_ROUNDING = 1e-13  # an error of this share of the values is no more than their rounding
_TAIL_DRAWS = 4 * REPLICATES  # the range of this many greatest values shows the length of a tail


def standard_error(values: Floats, setup: Setup, scale: float = 0.0) -> float | None:
    """Return the standard error of the mean of `values`, which has one for each scenario.

    It is None, for unknown, if there is only one scenario. Scenarios that show no error do not
    rule out a rarer one that differs. That one is taken to differ by as much as the values are, or
    by `scale` if they are all 0.
    """
    if not setup.varies:
        return 0.0
    count = len(values)
    if count == 1:
        return None
    if setup.days:
        count = min(count, setup.days)
        error = _error_between_days(values, count)
    elif setup.random:
        error = _error_between_replicates(values, setup.has_tails)
    elif setup.source == MIDPOINTS:
        error = _error_of_midpoints(values, setup.samples)
    else:  # the paper's grid stands up to half a step off centre
        error = np.ptp(values) * (setup.grid or 0) / 2
    size = abs(values).max()
    if error > _ROUNDING * size:
        return float(error)
    return unseen_error(size or scale, count)


def cost_error(setup: Setup, floor: Floor, excess: Floats) -> float | None:
    """Return the standard error of a mean cost, given each scenario's excess over its floor."""
    return standard_error(floor.drift + excess, setup, floor.base)


def unseen_error(size: float, count: int) -> float:
    """Return the error that allows for an event of this size, which `count` draws never showed.

    Such an event may have a chance of 3 / `count`, and two standard errors should span that.
    """
    return float(1.5 * size / count)


def jackknife_error(count: int, days: int, figure: Callable[[Ints], float]) -> float | None:
    """Return the standard error of any figure of a random sample of `count` scenarios.

    `figure` computes it from the scenarios with given numbers, and is called with each replicate
    left out in turn. With a history, a replicate is some of its `days`. The error is None if there
    is only one replicate.
    """
    independent_draws = days or count
    replicate = np.arange(count) % independent_draws % REPLICATES
    replicate_count = min(count, independent_draws, REPLICATES)
    if replicate_count < 2:
        return None
    figures = [figure(np.flatnonzero(replicate != left_out)) for left_out in range(replicate_count)]
    return float(np.std(figures) * math.sqrt(replicate_count - 1))


def critical_value(count: int, days: int = 0) -> float:
    """Return how many standard errors lie on each side of a 95% interval.

    It is Student's t for the replicates among `count` scenarios, or among the `days` of a history.
    """
    from scipy.special import stdtrit

    replicate_count = min(REPLICATES, count, days or count)
    return float(stdtrit(max(1, replicate_count - 1), 0.975))


def _error_between_days(values: Floats, days: int) -> float:
    """Return the error that comes of having recorded these days and not others.

    That covers the sampling of any other values too. The scenarios go through the days in rounds.
    """
    day = np.arange(len(values)) % days
    day_means = np.bincount(day, values) / np.bincount(day)
    return math.hypot(np.std(day_means, ddof=1) / np.sqrt(days), _tail_error(day_means))


def _error_between_replicates(values: Floats, has_tails: bool) -> float:
    replicates = range(min(REPLICATES, len(values)))
    means = [values[replicate::REPLICATES].mean() for replicate in replicates]
    error = np.std(means, ddof=1) / np.sqrt(len(means))
    return math.hypot(error, _tail_error(values)) if has_tails else error


def _error_of_midpoints(values: Floats, samples: int) -> float:
    """Return half of Koksma's bound for evenly spaced belief levels, so that an interval spans it.

    The values are those of the first scenarios of `samples` in all.
    """
    by_level = np.argsort(Beliefs.midpoints(samples).levels[: len(values)])
    variation = abs(np.diff(values[by_level])).sum()
    return variation / (4 * len(values))


def _tail_error(values: Floats) -> float:
    """Return what one more draw from the far tail would add to the mean.

    A tail makes the replicates' means skewed, so they agree best just when they have all missed it.
    """
    tail_size = max(2, min(_TAIL_DRAWS, len(values) // 4))
    greatest = np.sort(values)[-tail_size:]
    return float(greatest[-1] - greatest[0]) / len(values)
