"""Points of a chance distribution that is kept as the costs of its scenarios."""

import numpy as np

from urpm.model.arrays import Floats

REPORTED = (0.05, 0.5, 0.95)


def quantiles(costs: Floats, levels: tuple[float, ...] | float) -> Floats:
    """The k-th smallest of n costs stands at level (k − ½)/n, with straight lines between."""
    return np.asarray(np.quantile(costs, levels, axis=-1, method="hazen"))


def named_quantiles(costs: Floats) -> dict[str, float]:
    return dict(zip(map(str, REPORTED), quantiles(costs, REPORTED).tolist(), strict=True))
