"""A proof that p sites cannot cover every client, from the linear relaxation of the set cover.

Give each client a *multiplier*, and call the sum over the clients that a site covers its *load*. If
the p greatest loads add up to less than all the multipliers, then no p sites cover everyone. That
holds for any multipliers, so they need not be exact. They come from a primal-dual iteration, which
also moves a fractional *opening* for each site. Each step is scaled by the pairs that it sums.
"""

import numpy as np

from urpm.runs.stop import Stop
from urpm.solvers.covering.covers import Covers

_CHECK_PERIOD = 20  # iterations; a check costs about as much as one of them
_ROUNDING = 1e-9  # the share by which the loads must fall short, far above the error of the sums


class FractionalCover:
    """The relaxation of a series of similar set covers. Each starts where the last one ended."""

    def __init__(self, shape: tuple[int, int]) -> None:
        client_count, site_count = shape
        self.multiplier = np.zeros(client_count)
        self._opening = np.zeros(site_count)

    def rules_out(self, covers: Covers, p: int, iterations: int, stop: Stop) -> bool:
        """Return whether it is proven, within so many iterations, that p new sites are too few."""
        if covers.leaves_a_client_out:
            return True
        by_client = covers.matrix
        by_site = by_client.T.tocsr()
        multiplier_step = 1 / np.diff(by_client.indptr)
        opening_step = 1 / np.maximum(1, np.diff(by_site.indptr))
        multiplier = self.multiplier[covers.clients]
        opening = self._opening
        is_ruled_out = False
        for iteration in range(iterations):
            load = by_site @ multiplier
            if iteration % _CHECK_PERIOD == 0:
                greatest_loads = np.partition(load, -p)[-p:]
                is_ruled_out = greatest_loads.sum() < multiplier.sum() * (1 - _ROUNDING)
                shortfall = np.maximum(0.0, 1 - by_client @ opening)
                has_fractional_cover = opening.sum() + shortfall.sum() <= p
                if is_ruled_out or has_fractional_cover or stop:
                    break
            new_opening = np.maximum(0.0, opening + opening_step * (load - 1))
            coverage = by_client @ (2 * new_opening - opening)
            multiplier = np.maximum(0.0, multiplier + multiplier_step * (1 - coverage))
            opening = new_opening
        self.multiplier[covers.clients] = multiplier
        self._opening = opening
        return bool(is_ruled_out)
