"""How far a figure from the scenarios may be off. It is 0 only where nothing varies."""

import math
from collections.abc import Callable

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.results.setup import Setup
from urpm.scenarios.grid import Beliefs
from urpm.scenarios.sobol import REPLICATES
from urpm.scenarios.source import MIDPOINTS

_ROUNDING = 1e-13  # an error of this share of the values is no more than their rounding
_TAIL_DRAWS = 4 * REPLICATES  # the greatest values, whose range shows the length of a tail


def standard_error(values: Floats, setup: Setup, scale: float = 0.0) -> float | None:
    """Of the mean; unknown with one scenario.

    Scenarios that show no error do not rule out a rarer one that differs. It is taken to differ
    by as much as the values are, or by `scale` if they are all 0.
    """
    if not setup.varies:
        return 0.0
    if (count := len(values)) == 1:
        return None
    if setup.days:  # another record would have other days, and that covers the sampling too
        count = min(count, setup.days)
        day = np.arange(len(values)) % count
        by_day = np.bincount(day, values) / np.bincount(day)
        error = math.hypot(np.std(by_day, ddof=1) / np.sqrt(count), _tail_error(by_day))
    elif setup.random:
        means = [values[r::REPLICATES].mean() for r in range(min(REPLICATES, count))]
        error = np.std(means, ddof=1) / np.sqrt(len(means))
        if setup.has_tails:
            error = math.hypot(error, _tail_error(values))
    elif setup.source == MIDPOINTS:  # half of Koksma's bound, which the interval then spans
        rising = np.argsort(Beliefs.midpoints(setup.samples).levels[:count])
        error = abs(np.diff(values[rising])).sum() / (4 * count)
    else:  # the paper's grid stands up to half a step off centre
        error = np.ptp(values) * (setup.grid or 0) / 2
    size = abs(values).max()
    return float(error if error > _ROUNDING * size else unseen_error(size or scale, count))


def unseen_error(size: float, count: int) -> float:
    """What n draws never show may have a chance of 3/n, which two errors should span."""
    return float(1.5 * size / count)


def _tail_error(values: Floats) -> float:
    """What one more draw from the far tail would add.

    A tail makes the replicates' means skewed, so they agree best just when they have all missed it.
    """
    top = np.sort(values)[-max(2, min(_TAIL_DRAWS, len(values) // 4)) :]
    return float(top[-1] - top[0]) / len(values)


def jackknife_error(count: int, days: int, figure: Callable[[Ints], float]) -> float | None:
    """Of any figure of a random sample, from its values with each replicate left out.

    With a history, a replicate is some of its `days`.
    """
    replicate = np.arange(count) % (days or count) % REPLICATES
    if (groups := min(count, days or count, REPLICATES)) < 2:
        return None
    figures = [figure(np.flatnonzero(replicate != r)) for r in range(groups)]
    return float(np.std(figures) * math.sqrt(groups - 1))


def critical_value(count: int, days: int = 0) -> float:
    """The standard errors on each side of a 95% interval: Student's t for the replicates."""
    from scipy.special import stdtrit

    return float(stdtrit(max(1, min(REPLICATES, count, days or count) - 1), 0.975))
