"""How far a figure from a sample may be off, judged by the spread of its replicates."""

import math
from collections.abc import Callable

import numpy as np

from urpm.model.arrays import Floats
from urpm.scenarios.sobol import REPLICATES


def standard_error(values: Floats, random: bool) -> float | None:
    """Of the mean. Nothing sampled, it is 0; with one scenario, it is unknown."""
    if not random:
        return 0.0
    means = [values[r::REPLICATES].mean() for r in range(min(REPLICATES, len(values)))]
    return float(np.std(means, ddof=1) / np.sqrt(len(means))) if len(means) > 1 else None


def jackknife_error(costs: Floats, figure: Callable[[Floats], float]) -> float | None:
    """Of any figure, such as a quantile, by leaving out one replicate at a time."""
    replicate = np.arange(costs.shape[-1]) % REPLICATES
    if (groups := int(replicate.max()) + 1) < 2:
        return None
    figures = [figure(costs[..., replicate != r]) for r in range(groups)]
    return float(np.std(figures) * math.sqrt(groups - 1))


def critical_value(count: int) -> float:
    """The standard errors on each side of a 95% interval: Student's t for the replicates."""
    from scipy.special import stdtrit

    return float(stdtrit(max(1, min(REPLICATES, count) - 1), 0.975))
