"""The chance that a site's load exceeds its capacity.

Under a fixed allocation a site's load rises with every client's, so this is a chance in the paper's
sense: uncertain loads share α, and random ones are drawn.
"""

from typing import Any

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.distributions.families import EXTREME_LEVEL
from urpm.model.distributions.values import Values
from urpm.scenarios.scenarios import Scenarios

_ROUNDING = 1e-9  # of a capacity: a load that fills it exactly is not an overload
_HALVINGS = 40  # find a belief level to 12 digits


def count_overloads(loads: Scenarios, shares: Any, capacity: Floats, block: Ints) -> Floats:
    """In how many of a block's scenarios each site is overloaded.

    `loads` has the loads as its weights, and `shares` is a sparse [site, client] matrix.
    """
    carried = shares[:, loads.network.demanding] @ loads.draw(block).weights
    return np.asarray((carried > capacity[:, None] * (1 + _ROUNDING)).sum(axis=1), float)


def overload_beliefs(loads: Values, shares: Any, capacity: Floats) -> Floats:
    """With no random loads the chance is exact: 1 less the belief level at which the site fills."""
    entries = shares.tocoo()
    values, site = loads.take(entries.col), entries.row

    def is_over(alpha: Floats) -> Any:
        load = np.empty(values.size)
        for group in values.groups:
            levels = alpha[site[group.positions], None]
            load[group.positions] = group.family.inverse(group.params[..., None], levels)[:, 0]
        return np.bincount(site, entries.data * load, len(capacity)) > capacity * (1 + _ROUNDING)

    low, high = np.full(len(capacity), EXTREME_LEVEL), np.full(len(capacity), 1 - EXTREME_LEVEL)
    always, ever = is_over(low), is_over(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        over = is_over(middle)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return np.where(always, 1.0, np.where(ever, 1 - high, 0.0))
