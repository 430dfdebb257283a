"""Each plan's area, and how far it may be off.

The cheapest listed plan is measured against the ideal scenario by scenario, which cancels most of
the noise. Any other's area is that, plus the difference of their expected costs.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.chance.ranking import regrets
from urpm.model.distributions.tails import SURE_DRAWS
from urpm.results.certainty.standard_errors import critical_value, standard_error, unseen_error
from urpm.results.records import Cdfs, Ideal, cost_error

_SURPRISE = 5  # standard errors: chance alone misses by this many in fewer than 1 run in 5,000
_ROUNDING = 1e-12  # of a mean of sums


class AreaEstimate(NamedTuple):
    area: float
    error: float | None


def areas(ideal: Ideal, cdfs: Cdfs) -> list[AreaEstimate]:
    means = cdfs.means.excess
    least = _cheapest(ideal, cdfs, int(means.argmin()))
    return [
        AreaEstimate(least.area + extra, least.error if cdfs.is_certain else _error(ideal, cdfs, k))
        for k, extra in enumerate((means - means.min()).tolist())
    ]


def _cheapest(ideal: Ideal, cdfs: Cdfs, plan: int) -> AreaEstimate:
    regret, error = regrets(cdfs.excess[plan], ideal.excess), _error(ideal, cdfs, plan)
    area = float(regret.mean())
    missed = float(cdfs.means.total[plan] - cdfs.costs[plan].mean())
    if error is None or not (cdfs.setup.heavy_tails or _is_beyond_chance(missed, cdfs, plan)):
        return AreaEstimate(area, error)
    # The scenarios miss part of the plan's mean. That part belongs to the area if the ideal
    # escapes the rare events, as it does a closed road, and not if it shares them, as it does a
    # surge. Whichever varies more is taken to hold them, and the error allows for either.
    if np.std(ideal.floor.drift + ideal.excess) < np.std(regret) and area + missed >= 0:
        area += missed
        error = cost_error(ideal.setup, ideal.floor, ideal.excess) if cdfs.is_exact else error
    return AreaEstimate(area, math.hypot(error or 0, missed / critical_value(len(regret))))


def _is_beyond_chance(missed: float, cdfs: Cdfs, plan: int) -> bool:
    """Whether the scenarios miss the plan's known mean by more than their own error explains."""
    error = cost_error(cdfs.setup, cdfs.floor, cdfs.excess[plan]) or 0.0
    rounding = _ROUNDING * cdfs.means.total[plan]
    return cdfs.is_exact and bool(abs(missed) > _SURPRISE * error + rounding)


def _error(ideal: Ideal, cdfs: Cdfs, plan: int) -> float | None:
    excess = cdfs.excess[plan]
    scale = np.ptp(excess) or max(excess.max(), cdfs.means.excess[plan])
    if not scale and cdfs.setup.has_tails:  # a rarer scenario could favour another plan
        scale = cdfs.excess.max() or np.ptp(cdfs.floor.drift) or cdfs.floor.base
    regret = regrets(excess, ideal.excess)
    error = standard_error(regret, cdfs.setup, scale)
    if error and cdfs.setup.has_tails and 0 < np.count_nonzero(regret) < SURE_DRAWS:
        return error + unseen_error(max(scale, regret.max()), len(regret))  # too few to judge by
    return error
