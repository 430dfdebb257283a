"""Quantiles of a distribution of cost that is kept as the cost in each scenario.

A distribution is *smooth* if the cost can be anything between what it is in two scenarios. Only
then are quantiles interpolated. Otherwise each is the cost of one of the scenarios.
"""

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.distributions.families import CONSTANT
from urpm.model.network import Network

REPORTED_LEVELS = (0.05, 0.5, 0.95)
_ROUNDING = 1e-14  # of level × count: 0.07 × 100 is a hair above 7, yet means the 7th cost


def quantiles(costs: Floats, levels: tuple[float, ...] | float, *, is_smooth: bool) -> Floats:
    """Return the least cost that holds with each of these chances, for each row of `costs`.

    The last axis of `costs` is the scenario. Several `levels` give the first axis of the result.

    If the distribution `is_smooth`, the scenarios only mark points along it. The k-th smallest of
    n costs then stands at the level (k − ½)/n, with straight lines between.
    """
    if is_smooth:
        return np.asarray(np.quantile(costs, levels, axis=-1, method="hazen"))
    ranks = np.ceil(np.multiply(levels, costs.shape[-1]) * (1 - _ROUNDING)).astype(int) - 1
    ordered = np.partition(costs, ranks, axis=-1)
    return np.asarray(np.moveaxis(ordered, -1, 0)[ranks])


def named_quantiles(costs: Floats, *, is_smooth: bool) -> dict[str, float]:
    """Return the quantiles that a result reports, under keys such as "0.95"."""
    points = quantiles(costs, REPORTED_LEVELS, is_smooth=is_smooth)
    return dict(zip(map(str, REPORTED_LEVELS), points.tolist(), strict=True))


def has_smooth_costs(network: Network) -> bool:
    """Return whether a plan may cost anything between what it costs in two scenarios.

    That is not so between the days of a history, or where every value moves in steps.
    """
    if network.days:
        return False
    values_by_name = dict(network.values)
    if network.rules.cost_function.has_steps:  # a length may then only decide which step is paid
        del values_by_name["length"]
    families = (group.family for values in values_by_name.values() for group in values.groups)
    return any(family.kind != CONSTANT and family.jumps is None for family in families)
