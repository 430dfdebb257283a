"""The chance that a site's load exceeds its capacity.

Under a fixed allocation a site's load rises with every client's, so this is a chance in the paper's
sense: uncertain loads share the belief level α, and random ones are drawn. The allocation is given
as `shares`, a sparse [site, client] matrix of the share of each client that a site serves.
"""

from typing import Any

import numpy as np

from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.distributions.families import EXTREME_LEVEL
from urpm.model.distributions.values import Values
from urpm.scenarios.scenarios import Scenarios

_ROUNDING = 1e-9  # of a capacity: a load that fills it exactly is not an overload
_HALVINGS = 40  # find a belief level to 12 digits


def count_overloads(loads: Scenarios, shares: Any, capacity: Floats, block: Ints) -> Floats:
    """Return for each site the number of a block's scenarios in which it is overloaded.

    `loads` are the scenarios of a network that has the clients' loads as its weights, and `block`
    holds the numbers of some of them.
    """
    site_loads = shares[:, loads.network.demanding] @ loads.draw(block).weights
    is_overloaded = site_loads > capacity[:, None] * (1 + _ROUNDING)
    return np.asarray(is_overloaded.sum(axis=1), float)


def overload_beliefs(loads: Values, shares: Any, capacity: Floats) -> Floats:
    """Return each site's exact chance of an overload, where no client's load is random.

    It is 1 less the belief level at which the site fills, which is found by bisection.
    """
    flows = shares.tocoo()
    flow_site = flows.row
    client_loads = loads.take(flows.col)  # one for each flow

    def is_overloaded(site_alpha: Floats) -> Flags:
        """Return whether each site is overloaded, at a belief level of its own."""
        load = np.empty(client_loads.size)
        for group in client_loads.groups:
            load[group.positions] = group.at(site_alpha[flow_site[group.positions], None])[:, 0]
        site_loads = np.bincount(flow_site, flows.data * load, len(capacity))
        return site_loads > capacity * (1 + _ROUNDING)

    low = np.full(len(capacity), EXTREME_LEVEL)
    high = np.full(len(capacity), 1 - EXTREME_LEVEL)
    is_always_overloaded = is_overloaded(low)
    is_ever_overloaded = is_overloaded(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        fills_below_middle = is_overloaded(middle)
        low = np.where(fills_below_middle, low, middle)
        high = np.where(fills_below_middle, middle, high)
    return np.select([is_always_overloaded, is_ever_overloaded], [1.0, 1 - high], 0.0)
