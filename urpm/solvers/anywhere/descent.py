"""Take a batch of plans to local optima, by turns allocating the clients and moving the sites.

That is Cooper's method (1964). A site moves by Weiszfeld's step, in which each client pulls with
its weight times the slope of the cost, or under Manhattan distance to the median of those pulls. It
may also step onto its nearest client, which Weiszfeld's steps would only ever approach. A move is
kept only if it lowers the cost, so no shape of cost can make a plan worse.
"""

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.anywhere.spaces import ManhattanPlane
from urpm.solvers.anywhere.territory import Catchments, NearestNewSites, Territory

_MOST_TURNS = 200  # few plans need a quarter of this
_SETTLED = 2e-6  # near enough to rank local optima, the best of which are then polished
_MOST_IDLE_TURNS = 2  # that a plan is given to find shorter steps, if its steps overshoot
_MOVES_PER_TURN = 2  # allocating takes longer than a move, and changes less
_LONGEST_STRIDE = 1.8  # times Weiszfeld's step, which is timid; at 2 it would no longer converge
_SHORTEST_STRIDE = 0.003  # whatever takes a shorter one is left to the polish
_STRIDE_GROWTH = 1.5  # after a move that was kept
_STRIDE_CUT = 0.3  # after one that was not
_NEGLIGIBLE = 1e-12  # a change of a cost by this share may be only rounding


def descend(
    territory: Territory, batch: Floats, stop: Stop, settled: float = _SETTLED
) -> tuple[Floats, Floats]:
    """Return the plans after their descent, and what each then costs.

    A plan that gains less than the share `settled` of its cost in a turn is left as it is.
    """
    batch = batch.copy()
    _, row_count, site_count = batch.shape
    if not site_count:
        return batch, territory.plan_costs(batch)
    costs = np.full(row_count, np.inf)
    strides = np.ones((row_count, site_count))
    is_backing_off = np.zeros(row_count, bool)
    idle_turns = np.zeros(row_count, int)
    rows = np.arange(row_count)
    for turn in range(_MOST_TURNS + 1):
        allocation = territory.for_rows(rows).allocate(batch[:, rows])
        new_costs = territory.for_rows(rows).client_costs(allocation.distance).sum(axis=1)
        has_gained = new_costs < costs[rows] * (1 - settled)
        idle_turns[rows] = np.where(has_gained, 0, idle_turns[rows] + 1)
        goes_on = has_gained | (is_backing_off[rows] & (idle_turns[rows] <= _MOST_IDLE_TURNS))
        costs[rows] = new_costs
        rows = rows[goes_on]
        if stop or not len(rows) or turn == _MOST_TURNS:
            break
        allocation = NearestNewSites(allocation.site[goes_on], allocation.distance[goes_on])
        sites = _MovingSites(territory.for_rows(rows), batch[:, rows], allocation, strides[rows])
        for _ in range(_MOVES_PER_TURN):
            sites.take_step()
        sites.try_nearest_clients()
        batch[:, rows] = sites.points.reshape(len(batch), len(rows), site_count)
        strides[rows] = sites.strides.reshape(len(rows), site_count)
        is_backing_off[rows] = sites.is_backing_off.reshape(len(rows), site_count).any(axis=1)
    return batch, costs + territory.opening_cost * site_count


class _MovingSites:
    """The sites of a batch as one flat list, while each keeps its clients."""

    def __init__(
        self, territory: Territory, batch: Floats, allocation: NearestNewSites, strides: Floats
    ) -> None:
        self._territory = territory
        self._clients = territory.clients[:, None]
        self._catchments = Catchments(territory, allocation, batch.shape[2])
        self._distance = allocation.distance
        self._costs = self._site_costs(allocation.distance)
        self.points = batch.reshape(len(batch), -1)
        self.strides = strides.ravel()  # how many times its step each site will try to go
        self.is_backing_off = np.zeros(len(self.strides), bool)  # after a step that overshot

    def take_step(self) -> None:
        """Move each site toward the point where its clients' pulls balance, if that gains."""
        space = self._territory.space
        pulls = self._catchments.weights * self._territory.distance_cost.slope(self._distance)
        if isinstance(space, ManhattanPlane):
            steps = self._steps_to_medians(pulls)
            longest_stride = 1.0
        else:
            steps = self._weiszfeld_steps(pulls)
            longest_stride = _LONGEST_STRIDE
        former_costs = self._costs
        trial_costs = self._try(space.shifted(self.points, self.strides * steps))
        overshot = trial_costs > former_costs * (1 + _NEGLIGIBLE)
        self.is_backing_off = overshot
        factor = np.where(overshot, _STRIDE_CUT, _STRIDE_GROWTH)
        self.strides = np.clip(self.strides * factor, _SHORTEST_STRIDE, longest_stride)

    def try_nearest_clients(self) -> None:
        """Move each site onto its nearest client, if that gains."""
        nearest = self._catchments.nearest_clients(self._distance)
        self._try(self._territory.clients[:, nearest])

    def _weiszfeld_steps(self, pulls: Floats) -> Floats:
        """Return each site's step, shortened by the hold of any client that it stands on.

        That hold is Vardi and Zhang's (2000). A site stays if it outweighs the other pulls.
        """
        catchments = self._catchments
        distance = self._distance
        sites = catchments.spread(self.points)
        headings = self._territory.space.heading(sites, self._clients, distance)
        force = catchments.sum_vectors(pulls * headings)
        is_on_client = distance <= _NEGLIGIBLE * self._territory.distance_cost.longest
        stiffness = catchments.sum(pulls / np.where(is_on_client, np.inf, distance))
        strength = np.sqrt((force * force).sum(axis=0))
        spare_strength = np.maximum(strength - catchments.sum(pulls * is_on_client), 0.0)
        divisor = strength * stiffness
        return force * np.divide(spare_strength, divisor, np.zeros(len(divisor)), where=divisor > 0)

    def _steps_to_medians(self, pulls: Floats) -> Floats:
        """Return the step from each site to the median of its clients' pulls, on each axis."""
        catchments = self._catchments
        totals = catchments.sum(pulls)
        has_pull = totals > 0
        shares = pulls / np.where(has_pull, totals, 1.0)[catchments.site]
        halfway = np.cumsum(has_pull) - 0.5  # where the running sum of shares is at each median
        medians = self.points.copy()
        for axis, coordinates in enumerate(self._territory.clients):
            along_axis = np.argsort(coordinates, kind="stable")
            by_site = np.argsort(catchments.site[:, along_axis], axis=1, kind="stable")
            clients = along_axis[by_site]
            running_sum = np.take_along_axis(shares, clients, axis=1).cumsum()
            median_clients = clients.ravel()[np.searchsorted(running_sum, halfway[has_pull])]
            medians[axis, has_pull] = coordinates[median_clients]
        return medians - self.points

    def _try(self, trial: Floats) -> Floats:
        """Move the sites that gain by it to their trial points. Return every trial's cost."""
        catchments = self._catchments
        distance = self._territory.space.distance(catchments.spread(trial), self._clients)
        trial_costs = self._site_costs(distance)
        gains = trial_costs < self._costs
        self.points = np.where(gains, trial, self.points)
        self._costs = np.where(gains, trial_costs, self._costs)
        self._distance = np.where(gains[catchments.site], distance, self._distance)
        return trial_costs

    def _site_costs(self, distance: Floats) -> Floats:
        unit_costs = self._territory.distance_cost.at(distance)
        return self._catchments.sum(self._catchments.weights * unit_costs)
