"""Two signs that a network's values depend on each other less, or more, than its author meant.

Many independent random values cancel out, so that the cost looks almost certain. Demands that all
rise in the same proportion make every scenario the same problem. A result remarks on either.
"""

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.distributions.families import RANDOM
from urpm.model.distributions.values import Values
from urpm.model.network import Network

_FEWEST_THAT_CANCEL = 10  # so many independent values sum to a third of the range of joint ones
_VALUES_TRIED = 2048  # of a longer list, only about this many are looked at
_RANGE_LEVELS = np.array([0.05, 0.95])
_ROUNDING = 1e-9  # ratios that differ by less are equal


def range_if_correlated(network: Network) -> float:
    """Return about how wide the cost's 5–95% range would be if random values moved as one.

    The width is a share of the mean. It is worked out for the weights and for the lengths, and the
    greater is returned. Values that are few, or that already have a correlation, count as 0.
    """
    correlation = network.correlation
    of_weights = 0.0 if correlation.weights else _range_of_sum(network.weights)
    of_lengths = 0.0 if correlation.lengths else _range_of_sum(network.distance.lengths)
    return max(of_weights, of_lengths)


def _range_of_sum(values: Values) -> float:
    """Return the random values' 5–95% ranges added up, as a share of the sum of all the means."""
    if values.count(RANDOM) < _FEWEST_THAT_CANCEL:
        return 0.0
    sample = values.take(np.arange(0, values.size, 1 + values.size // _VALUES_TRIED))
    low, high = sample.at(_RANGE_LEVELS).T
    total_range = (high - low)[sample.of_kind(RANDOM)].sum()
    return float(total_range / (sample.mean().sum() or 1.0))


def weights_scale_together(network: Network, weights: Floats) -> bool:
    """Return whether the scenarios differ only by one factor that multiplies every cost.

    `weights` are those of the clients with demand in a few scenarios, as [client, scenario].
    """
    has_independent_weights = network.weights.count(RANDOM) and network.correlation.weights != 1
    has_fixed_costs = network.opening_costs or network.site_costs.closing is not None
    if network.unit_costs_vary or has_fixed_costs or has_independent_weights:
        return False
    means = network.weights.mean()[network.demanding]
    ratio_to_mean = weights[means > 0] / means[means > 0, None]
    if len(ratio_to_mean) < 2:
        return False
    clients_agree = np.ptp(ratio_to_mean, axis=0).max() < _ROUNDING
    scenarios_differ = np.ptp(ratio_to_mean[0]) > _ROUNDING
    return bool(clients_agree and scenarios_differ)
