"""The search for ever better plans, which aims the local search at one level after another.

A *level* is a distance or a number of sites to try for, and the *stride* is how far under the best
plan's value it lies. The descent goes in short *stints*, and knows nothing of any later proof. So
unless it is stopped, its best plan after a given number of stints is always the same.
"""

from urpm.runs.stop import Stop
from urpm.solvers.covering.active_set import ActiveSet
from urpm.solvers.covering.covers import NearSites
from urpm.solvers.covering.quantities import Attained, Quantity

_STINT_WORK_PER_PAIR = 100  # a stint reads each active pair about this often: a few steps a site
_FIRST_STRIDE = 0.1  # of the best value: a first plan is a few such strides from the best
_LEAST_STRIDE = 2e-3  # under this, any gain at all will do
_SEED = 0

# With many sites and few clients to each, most would become active in the end, but only a few in
# each stint. So all are active from the start.
_LARGE_PLAN = 200
_FEW_CLIENTS_PER_SITE = 40


class Descent:
    """A search that lowers a quantity from a first plan, and never aims under a known `bound`."""

    def __init__(self, near: NearSites, quantity: Quantity, first: Attained, bound: float) -> None:
        self.best = first
        self.clients = ActiveSet(near, quantity, first.plan, _SEED)
        if len(first.plan) >= max(_LARGE_PLAN, near.distances.shape[0] / _FEW_CLIENTS_PER_SITE):
            self.clients.is_active[:] = True
        self._quantity = quantity
        self._bound = bound
        self._stride = _FIRST_STRIDE
        self._aim()

    @property
    def has_met_bound(self) -> bool:
        return self._quantity.level_under(self.best.value) < self._bound

    def take_stint(self, stop: Stop) -> None:
        """Search until the active clients are covered. If a stint is not enough, aim less far."""
        if self.has_met_bound:
            return
        work = _STINT_WORK_PER_PAIR * (1 + self.clients.covers.matrix.nnz)
        new_sites = self.clients.cover_by_swaps(work, stop)
        if new_sites is not None:
            attained = self.clients.try_on_all_clients(new_sites)
            if attained.value < self.best.value:
                self.best = attained
            self._aim()
        elif self._stride:
            self._stride = self._stride / 2 if self._stride > _LEAST_STRIDE else 0.0
            self._aim()

    def _aim(self) -> None:
        value = self.best.value
        level = min(value * (1 - self._stride), self._quantity.level_under(value))
        self.clients.aim_at(max(level, self._bound))
