"""A growing set of the clients that are hard to cover, and the search for a cover of them.

A plan that covers a few well-chosen clients nearly always covers the rest, and if no plan covers
those few then none covers all. So a search sees only the *active* clients. Whenever it covers them,
some of the clients that its plan leaves out become active too (Contardo, Iori and Kramer, 2019).
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from urpm.model.arrays import Ints
from urpm.runs.stop import Stop
from urpm.solvers.covering.covers import NearSites, greedy_cover, rows_sharing_no_site
from urpm.solvers.covering.quantities import Attained, Quantity
from urpm.solvers.solution import Plan

if TYPE_CHECKING:  # its kernels load only if they are used
    from urpm.solvers.covering.weighting import WeightingSearch

_LOOKED_AT_PER_SITE = 30  # left-out clients, for each site of a plan, of whom some become active
_LOOKED_AT_PAIRS = 1e5  # fewer are looked at if their rows would hold more than about this


class ActiveSet:
    """The active clients, and a search for a plan that attains one *level* of a quantity on them.

    Call `aim_at` first. `covers` are then those of the active clients at that level.
    """

    def __init__(self, near: NearSites, quantity: Quantity, first_plan: Plan, seed: int) -> None:
        client_count = near.distances.shape[0]
        self.is_active = np.zeros(client_count, bool)
        self._near = near.copy()
        self._quantity = quantity
        self._weight = np.ones(client_count)  # in the local search, which keeps it between levels
        self._new_sites = np.setdiff1d(first_plan, near.existing)  # where that search stands
        self._random = np.random.default_rng(seed)
        self._local_search: WeightingSearch | None = None

    def aim_at(self, level: float) -> None:
        """Turn to this level, with the clients that are active now."""
        self._question = self._quantity.question(level)
        self.covers = self._near.covers(np.flatnonzero(self.is_active), self._question.reach)
        self._local_search = None

    @property
    def new_count(self) -> int:
        """How many sites may be added to the existing ones at this level."""
        return self._question.p - len(self._near.existing)

    def cover_greedily(self) -> Ints | None:
        """Return new sites that cover the active clients, if a greedy choice finds any."""
        sites = greedy_cover(self.covers.matrix)
        is_cover = len(sites) <= self.new_count and not self.covers.leaves_a_client_out
        return sites if is_cover else None

    def cover_by_swaps(self, work: float, stop: Stop) -> Ints | None:
        """Return new sites that cover the active clients, if this much more work finds any."""
        from urpm.solvers.covering.weighting import WeightingSearch

        clients = self.covers.clients
        if self._local_search is None:
            self._local_search = WeightingSearch(
                self.covers.matrix, self.new_count, self._new_sites, self._weight[clients]
            )
        self._local_search.run(work, self._random, stop)
        self._weight[clients] = self._local_search.weight
        self._new_sites = self._local_search.sites
        return self._new_sites if self._local_search.covers_all else None

    def try_on_all_clients(self, new_sites: Ints) -> Attained:
        """Return the plan that adds these sites, and activate some clients that it leaves out.

        The sites must cover the active clients. Call `aim_at` again afterwards.
        """
        reach = self._question.reach
        plan = tuple(sorted({*self._near.existing, *new_sites.tolist()}))
        distance = np.full(len(self.is_active), np.inf)
        if plan:
            distance = self._near.distances.serve(np.array(plan))
        # A path that is summed from its other end can differ in its last bits. That must not carry
        # a covered client past the reach, or the search would try to cover it for ever.
        distance = np.where(self.is_active, np.minimum(distance, reach), distance)
        left_out = np.flatnonzero(distance > reach)
        if len(left_out):
            self.is_active[self._spread_out(left_out)] = True
        self._new_sites = new_sites
        return Attained(plan, self._quantity.value_of(plan, distance))

    def _spread_out(self, clients: Ints) -> Ints:
        """Return some of these clients, of whom no two share a site."""
        p, reach = self._question
        typical_row = self._near.distances.shape[1] / p
        looked_at = max(p, min(_LOOKED_AT_PER_SITE * p, _LOOKED_AT_PAIRS / typical_row))
        spacing = math.ceil(len(clients) / looked_at)
        covers = self._near.copy().covers(clients[::spacing], reach)  # these rows are not kept
        if not len(covers.clients):  # existing sites cover them, but for rounding
            return clients[::spacing]
        return covers.clients[rows_sharing_no_site(covers.matrix)]
