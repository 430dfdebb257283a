"""Each plan's area, and how far that may be off.

A plan's *regret* in a scenario is what it costs above the ideal there, and its *area* is the mean
regret. The cheapest listed plan is measured against the ideal scenario by scenario, which cancels
most of the noise. Any other plan's area is that, plus the difference of their expected costs.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.chance.ranking import regrets
from urpm.model.distributions.tails import SURE_DRAWS
from urpm.results.certainty.standard_errors import (
    cost_error,
    critical_value,
    standard_error,
    unseen_error,
)
from urpm.results.plan_table import PlanTable
from urpm.results.records import Ideal, has_certain_means
from urpm.results.setup import Setup

_SURPRISE = 5  # standard errors: chance alone misses by this many in fewer than 1 run in 5,000
_ROUNDING = 1e-12  # the share by which rounding can move a mean of sums


class AreaEstimate(NamedTuple):
    area: float
    error: float | None  # the area's standard error; None if it is unknown


def estimate_areas(ideal: Ideal, setup: Setup, table: PlanTable) -> list[AreaEstimate]:
    """Return the area of each plan in the table, which must have the ideal's scenarios."""
    means = table.means.excess
    cheapest = _estimate_directly(ideal, setup, table, int(means.argmin()))
    extra_costs = (means - means.min()).tolist()
    is_extra_certain = has_certain_means(setup, table)
    estimates = []
    for row, extra_cost in enumerate(extra_costs):
        error = cheapest.error if is_extra_certain else _regret_error(ideal, setup, table, row)
        estimates.append(AreaEstimate(cheapest.area + extra_cost, error))
    return estimates


def _estimate_directly(ideal: Ideal, setup: Setup, table: PlanTable, row: int) -> AreaEstimate:
    """Return one plan's area from its regrets, corrected for rare events that they miss."""
    regret = regrets(table.excess[row], ideal.excess)
    area = float(regret.mean())
    error = _regret_error(ideal, setup, table, row)
    missed = float(table.means.total[row] - table.costs[row].mean())
    if error is None or not (setup.heavy_tails or _is_beyond_chance(missed, setup, table, row)):
        return AreaEstimate(area, error)
    # The scenarios miss part of the plan's mean. That part belongs to the area if the ideal
    # escapes the rare events, as it does a closed road, and not if it shares them, as it does a
    # surge. Whichever varies more is taken to hold them, and the error allows for either.
    regret_varies_more = np.std(ideal.floor.drift + ideal.excess) < np.std(regret)
    if regret_varies_more and area + missed >= 0:
        area += missed
        if table.is_exact:
            error = cost_error(ideal.setup, ideal.floor, ideal.excess)
    return AreaEstimate(area, math.hypot(error or 0, missed / critical_value(len(regret))))


def _is_beyond_chance(missed: float, setup: Setup, table: PlanTable, row: int) -> bool:
    """Return whether the scenarios miss a plan's exact mean by more than their error explains."""
    error = cost_error(setup, table.floor, table.excess[row]) or 0.0
    rounding = _ROUNDING * table.means.total[row]
    return table.is_exact and bool(abs(missed) > _SURPRISE * error + rounding)


def _regret_error(ideal: Ideal, setup: Setup, table: PlanTable, row: int) -> float | None:
    """Return the standard error of one plan's mean regret."""
    excess = table.excess[row]
    # `scale` is how large a regret might be in a scenario that was not drawn. Each choice below
    # falls back on the next where it is 0.
    scale = np.ptp(excess) or max(excess.max(), table.means.excess[row])
    if not scale and setup.has_tails:  # a rarer scenario could favour another plan
        scale = table.excess.max() or np.ptp(table.floor.drift) or table.floor.base
    regret = regrets(excess, ideal.excess)
    error = standard_error(regret, setup, scale)
    has_too_few_to_judge = 0 < np.count_nonzero(regret) < SURE_DRAWS
    if error and setup.has_tails and has_too_few_to_judge:
        return error + unseen_error(max(scale, regret.max()), len(regret))
    return error
