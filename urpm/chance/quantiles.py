"""Points of a chance distribution that is kept as the costs of its scenarios."""

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.distributions.families import CONSTANT
from urpm.model.network import Network

REPORTED = (0.05, 0.5, 0.95)
_ROUNDING = 1e-14  # of level × count: 0.07 × 100 is a hair above 7, yet means the 7th cost


def quantiles(costs: Floats, levels: tuple[float, ...] | float, *, is_smooth: bool) -> Floats:
    """Return the least cost that holds with each of these chances, for each row of `costs`.

    If the distribution `is_smooth`, the scenarios only mark points along it. The k-th smallest of
    n costs then stands at the level (k − ½)/n, with straight lines between.
    """
    if is_smooth:
        return np.asarray(np.quantile(costs, levels, axis=-1, method="hazen"))
    ranks = np.ceil(np.multiply(levels, costs.shape[-1]) * (1 - _ROUNDING)).astype(int) - 1
    ordered = np.partition(costs, ranks, axis=-1)
    return np.asarray(np.moveaxis(ordered, -1, 0)[ranks])


def named_quantiles(costs: Floats, *, is_smooth: bool) -> dict[str, float]:
    points = quantiles(costs, REPORTED, is_smooth=is_smooth)
    return dict(zip(map(str, REPORTED), points.tolist(), strict=True))


def has_smooth_costs(network: Network) -> bool:
    """Return whether a plan may cost anything between what it costs in two scenarios.

    That is not so between the days of a history, or where every value moves in steps.
    """
    if network.days:
        return False
    values = dict(network.values)
    if network.rules.objective == "coverage":  # a length then only decides yes or no
        del values["length"]
    families = (group.family for listed in values.values() for group in listed.groups)
    return any(family.kind != CONSTANT and family.jumps is None for family in families)
