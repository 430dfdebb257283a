"""Whether a network's random values cancel out, or its demands all move as one."""

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.values import Values
from urpm.model.network import Network

_MANY = 10  # independent values, from which their sum's range is a third of each one's
_TRIED = 2048  # values that stand for a longer list
_ROUNDING = 1e-9


def range_if_correlated(network: Network) -> float:
    """About how wide the cost's 5–95% range would be, as a share of its mean, if the independent
    random weights rose and fell together; or the lengths. It is 0 where there are few."""
    correlation = network.correlation
    kinds = (network.weights, correlation.weights), (network.distance.lengths, correlation.lengths)
    return max(0.0 if is_tied else _width(values) for values, is_tied in kinds)


def _width(values: Values) -> float:
    if values.count(RANDOM) < _MANY:
        return 0.0
    some = values.take(np.arange(0, values.size, 1 + values.size // _TRIED))
    low, high = some.at(np.array([0.05, 0.95])).T
    return float((high - low)[some.of_kind(RANDOM)].sum() / (some.mean().sum() or 1.0))


def weights_scale_together(network: Network, weights: Floats) -> bool:
    """Whether every cost is one and the same but for a factor. `weights` are some scenarios'."""
    values, is_tied = network.weights, network.correlation.weights == 1
    if (
        network.distance.lengths.varies
        or network.opening_costs
        or (values.count(RANDOM) and not is_tied)
    ):
        return False
    means = values.mean()[network.demanding]
    ratio = weights[means > 0] / means[means > 0, None]
    return len(ratio) > 1 and bool(np.ptp(ratio, axis=0).max() < _ROUNDING < np.ptp(ratio[0]))
