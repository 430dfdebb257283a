"""The plan of least area, which the paper calls model P3, as one deterministic p-median.

Φ is the same for every plan, so the least area is the least expected cost. Each client keeps one
site, so that is the p-median of the expected costs c_ij = E[w_i·d_ij]. They are not E[w]·E[d],
since uncertain values share α, nor the shortest paths on expected lengths.
"""

from typing import cast

import numpy as np

from urpm.distances.geometry import Varying
from urpm.model.arrays import Floats, Ints
from urpm.scenarios.scenarios import Draw, Scenarios
from urpm.solvers.costs import Costs

_TRACE = 1e-30  # a client that draws no demand keeps this share of it, and still needs a site


def summed_costs(scenarios: Scenarios, block: Ints, emphasis: Floats, halt: Ints) -> Floats:
    """The sum over a block of emphasis × w_i·d_ij; or of the weights, if lengths never vary."""
    draw = _with_demand(scenarios, block)
    weights = draw.weights * emphasis[block]
    if not scenarios.network.distance.lengths.varies:
        return weights.sum(axis=1)
    return cast(Varying, scenarios.geometry).summed(weights, draw.lengths, halt)


def mean_costs(scenarios: Scenarios, mean: Floats) -> Costs:
    """The costs that a mean of such sums stands for."""
    if not scenarios.network.distance.lengths.varies:
        return scenarios.geometry.costs(mean, scenarios.mean_lengths)
    return cast(Varying, scenarios.geometry).costs_from(mean)


def single_costs(scenarios: Scenarios, scenario: int) -> Costs:
    """The mean of one scenario, which needs no sum."""
    return scenarios.costs(_with_demand(scenarios, np.array([scenario])))[0]


def _with_demand(scenarios: Scenarios, block: Ints) -> Draw:
    weights, lengths = scenarios.draw(block)
    return Draw(np.maximum(weights, _TRACE * scenarios.mean_weights[:, None]), lengths)
