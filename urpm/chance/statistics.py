"""Statistics of per-scenario costs. The scenario is the last axis."""

import numpy as np

from urpm.model.arrays import Floats
from urpm.scenarios.levels import REPLICATES

QUANTILES = (0.05, 0.5, 0.95)
_POINTS = 1025


def quantiles(costs: Floats, levels: tuple[float, ...] | float = QUANTILES) -> Floats:
    """The k-th smallest of n costs stands at level (k − ½)/n, with straight lines between."""
    return np.asarray(np.quantile(costs, levels, axis=-1, method="hazen"))


def standard_error(values: Floats, random: bool) -> float | None:
    """Of the mean, from the spread of the replicates. Nothing sampled, it is 0."""
    if not random:
        return 0.0
    means = [values[r::REPLICATES].mean() for r in range(min(REPLICATES, len(values)))]
    return float(np.std(means, ddof=1) / np.sqrt(len(means))) if len(means) > 1 else None


def critical_value(count: int) -> float:
    """The standard errors on each side of a 95% interval: Student's t for the replicates."""
    from scipy.special import stdtrit

    return float(stdtrit(max(1, min(REPLICATES, count) - 1), 0.975))


def cost_axis(*costs: Floats) -> Floats:
    """Evenly spaced costs z, from below the least to above the greatest."""
    low, high = min(c.min() for c in costs), max(c.max() for c in costs)
    margin = 0.01 * max(high - low, 1e-3 * high) or 1.0
    return np.linspace(low - margin, high + margin, _POINTS)


def curve(costs: Floats, z: Floats) -> Floats:
    """The chance distribution at z, averaged over each step of z.

    Averaging makes the trapezoid rule exact, so the area between two curves is exactly the
    difference of their expected costs.
    """
    place = (costs - z[0]) / (z[-1] - z[0]) * (len(z) - 1) + 0.5
    cell = place.astype(int)
    mass = np.bincount(cell, 1 - (place - cell), len(z)) + np.bincount(
        cell + 1, place - cell, len(z)
    )
    return np.minimum(np.cumsum(mass) / len(costs), 1.0)
