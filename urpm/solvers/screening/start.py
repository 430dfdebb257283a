"""Fit multipliers to a problem's best plan, so that one cut rules out most plans of similar ones.

The Lagrangian bound is the least that a cut gives any plan. The multipliers climb a smoothed form
of it, in which a site is partly open, and the more so the lower its reduced cost. The exact bound's
best multipliers would rule many plans out only just, and so not in a problem that differs a little.
See `tables.py` for cuts, multipliers and spans.
"""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.solvers.goal import Goal
from urpm.solvers.screening.plan_list import PlanList
from urpm.solvers.screening.tables import CostTables

_ITERATIONS = 80  # more give a stronger first cut, which leaves less for the rounds to do
_MOST_PAIRS_READ = 2 * 10**8  # over all the iterations, so that a large table gets fewer
_FIRST_STEP = 0.2  # of a client's span, for each site too many or too few that it would use
_STEP_DECAY = 0.1  # step k is the first over 1 + k times this: more settles sooner, less far on
_SMOOTHING = 0.03  # of the best plan's cost per site: reduced costs this close open about equally
_NEWTON_STEPS = 5  # toward openings that add up to the number of new sites
_MIDDLE = 0.5
_ONLY_PROBLEM = np.zeros(1, int)


class ScreeningStart(NamedTuple):
    """A plan and multipliers to begin with, in a form that carries over to similar problems."""

    number: int = 0  # of the plan in its list
    position: Floats | float = _MIDDLE  # [client] of its multiplier in its span there, from 0 to 1


def start_at(
    tables: CostTables, plans: PlanList, number: int, multipliers: Floats
) -> ScreeningStart:
    """Return the start with this plan and these multipliers of the tables' one problem."""
    (low,), (high,) = tables.span(_ONLY_PROBLEM, plans.new_sites[:, [number]])
    position = np.full(len(low), _MIDDLE)
    np.divide(np.clip(multipliers, low, high) - low, high - low, out=position, where=high > low)
    return ScreeningStart(number, position)


def fit_multipliers(tables: CostTables, plans: PlanList, goal: Goal, best_number: int) -> Floats:
    """Return multipliers with a high bound, given the best plan of the tables' one problem."""
    best_sites = plans.new_sites[:, [best_number]]
    (best_cost,) = tables.plan_costs(_ONLY_PROBLEM, best_sites)
    (low,), (high,) = tables.span(_ONLY_PROBLEM, best_sites)
    multipliers: Floats = low + _MIDDLE * (high - low)
    smoothing = _SMOOTHING * best_cost / len(plans.plan(best_number))
    free_sites = goal.free_sites(tables.site_count)
    new_count = None if goal.p is None else goal.p - len(goal.existing)
    if not smoothing or new_count == len(free_sites):  # there is no other plan to rule out
        return multipliers
    openings = np.zeros(tables.site_count)
    affordable = _MOST_PAIRS_READ // (tables.site_count * tables.client_count)
    for iteration in range(min(_ITERATIONS, affordable)):
        (reduced_costs,) = tables.cut(_ONLY_PROBLEM, multipliers[None]).reduced_costs
        openings[free_sites] = _smooth_openings(reduced_costs[free_sites], smoothing, new_count)
        shortfall = 1 - tables.openings_under(multipliers, openings)
        step = _FIRST_STEP / (1 + _STEP_DECAY * iteration)
        multipliers = np.clip(multipliers + step * shortfall * (high - low), low, high)
    return multipliers


def _smooth_openings(reduced_costs: Floats, smoothing: float, total: int | None) -> Floats:
    """Return how far each site is open, from 0 to 1, with a sum of about `total` if that is given.

    A site is half open if its reduced cost is at the *threshold*, which is 0 for any total.
    """

    def openings_at(threshold: float) -> Floats:
        with np.errstate(over="ignore"):
            return (1 - np.tanh((reduced_costs - threshold) / (2 * smoothing))) / 2

    if total is None:
        return openings_at(0.0)
    threshold = np.sort(reduced_costs)[total - 1 : total + 1].mean()
    for _ in range(_NEWTON_STEPS):
        openings = openings_at(threshold)
        missing = total - openings.sum()
        slope = (openings * (1 - openings)).sum()
        if missing:
            threshold += smoothing * missing / max(slope, abs(missing))
    return openings_at(threshold)
