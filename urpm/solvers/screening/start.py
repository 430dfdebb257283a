"""Fit multipliers to a problem's best plan, so that one cut rules out most plans of similar ones.

This is the subgradient method on the Lagrangian bound, which is the least that a cut gives any
plan. See `tables.py` for cuts, multipliers and spans.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.solvers.screening.plan_list import PlanList
from urpm.solvers.screening.tables import CostTables

_ITERATIONS = 40  # more give a stronger first cut, which leaves less for the rounds to do
_OVERSHOOT = 1.3  # times the step that would just close the gap: more is quicker, until it swings
_CLOSE_ENOUGH = 1e-9  # a relative gap at which the cut rules out every other plan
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


def fit_multipliers(tables: CostTables, plans: PlanList, best_number: int) -> Floats:
    """Return multipliers with a high bound, given the best plan of the tables' one problem."""
    best_sites = plans.new_sites[:, [best_number]]
    (best_cost,) = tables.plan_costs(_ONLY_PROBLEM, best_sites)
    low, high = tables.span(_ONLY_PROBLEM, best_sites)
    multipliers = low + _MIDDLE * (high - low)
    best_multipliers = multipliers
    best_bound = -math.inf
    for _ in range(_ITERATIONS):
        (base,), (reduced_costs,) = tables.cut(_ONLY_PROBLEM, multipliers)
        new_sites = plans.least_by(reduced_costs)
        bound = base + reduced_costs[new_sites].sum()
        if bound > best_bound:
            best_bound = bound
            best_multipliers = multipliers
        # That plan's bound rises as the multipliers move into its spans.
        direction = np.clip(multipliers, *tables.span(_ONLY_PROBLEM, new_sites)) - multipliers
        slope = (direction * (1 - tables.count_cheaper(0, new_sites[:, 0], multipliers[0]))).sum()
        if bound >= best_cost * (1 - _CLOSE_ENOUGH) or slope <= 0:
            break
        step = min(1.0, _OVERSHOOT * (best_cost - bound) / slope)
        multipliers = np.clip(multipliers + step * direction, low, high)
    return np.asarray(best_multipliers[0])
