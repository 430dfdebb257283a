"""Put each site of a batch at the best point for its clients, to nearly the last digit.

Weiszfeld's steps crawl where a cost has a kink, and stop short where it jumps. The ellipsoid method
does neither: it keeps an ellipse that holds a site's best point, and cuts away the half that lies
uphill of its centre. A client's *wall* is the next distance at which its cost would jump or level
off, and a centre beyond a wall is cut off in the same way. That finds the best point wherever the
cost is convex between walls. Elsewhere a site still takes only a point that is better than its own.
"""

import numpy as np

from urpm.model.arrays import Floats
from urpm.runs.stop import Stop
from urpm.solvers.anywhere.descent import descend
from urpm.solvers.anywhere.territory import Catchments, Territory

INSIDE_WALL = 1 - 1e-9  # of a wall's distance: rounding a site's coordinates must not cross it
_CUTS = 170  # each leaves 77% of the area, so these shrink a radius to about 2e-10 of itself
_MOST_TURNS = 8  # of allocating anew and polishing again, while any client changes its site
_SETTLED = 1e-11  # the gain of a turn at which a descent hands over
_AS_GOOD = 1 + 1e-12  # a site that costs no more than this at a client is put there


def polish(territory: Territory, batch: Floats, stop: Stop) -> tuple[Floats, Floats]:
    """Return the polished plans, and what each then costs."""
    batch = batch.copy()
    if not len(territory.distance_cost.breaks):  # a descent settles who goes where far sooner
        batch, _ = descend(territory, batch, stop, _SETTLED)
    rows = np.arange(batch.shape[1])
    for _ in range(_MOST_TURNS):
        if stop or not len(rows) or not batch.shape[2]:
            break
        own_territory = territory.for_rows(rows)
        before = own_territory.allocate(batch[:, rows])
        catchments = Catchments(own_territory, before, batch.shape[2])
        points = batch[:, rows].reshape(len(batch), -1)
        points = _best_points(own_territory, catchments, points, before.distance, stop)
        batch[:, rows] = points.reshape(len(batch), len(rows), -1)
        after = own_territory.allocate(batch[:, rows])
        is_served = after.distance < territory.fixed_distance
        has_changed = (after.site != before.site) | (is_served != catchments.is_served)
        rows = rows[has_changed.any(axis=1)]
    return batch, territory.plan_costs(batch)


def _best_points(
    territory: Territory, catchments: Catchments, starts: Floats, distance: Floats, stop: Stop
) -> Floats:
    """Return the best point that is found for each catchment, given its site's present one."""
    space = territory.space
    clients = territory.clients[:, None]
    breaks = np.append(territory.distance_cost.breaks, np.inf)
    walls = np.where(catchments.is_served, breaks[np.searchsorted(breaks, distance)], np.inf)
    walls = np.maximum(walls * INSIDE_WALL, distance)

    def site_costs(distance: Floats) -> Floats:
        return catchments.sum(catchments.weights * territory.distance_cost.at(distance))

    best = starts
    best_costs = site_costs(distance)
    frame = space.frame(starts)
    ellipses = _Ellipses(radii=np.maximum(-catchments.least(-distance), 0.0))
    for _ in range(_CUTS):
        if stop:
            break
        trial = space.shifted(starts, (frame * ellipses.centres[:, None]).sum(axis=0))
        sites = catchments.spread(trial)
        distance = space.distance(sites, clients)
        is_beyond_wall = distance > walls
        is_outside = np.zeros(catchments.size, bool)
        is_outside[catchments.site[is_beyond_wall]] = True
        costs = site_costs(distance)
        gains = (costs < best_costs) & ~is_outside
        best = np.where(gains, trial, best)
        best_costs = np.where(gains, costs, best_costs)
        pulls = catchments.weights * territory.distance_cost.slope(distance)
        pulls = np.where(is_outside[catchments.site], is_beyond_wall, pulls)
        force = catchments.sum_vectors(pulls * space.heading(sites, clients, distance))
        ellipses.keep_halves(downhill=(frame * force).sum(axis=1))

    distance = space.distance(catchments.spread(best), clients)
    at_clients = territory.clients[:, catchments.nearest_clients(distance)]
    costs = site_costs(space.distance(catchments.spread(at_clients), clients))
    has_clients = catchments.sum(catchments.weights) > 0
    return np.where(has_clients & (costs <= best_costs * _AS_GOOD), at_clients, best)


class _Ellipses:
    """An ellipse for each site: the unit circle, stretched by a matrix and moved to a centre."""

    def __init__(self, radii: Floats) -> None:
        self.centres = np.zeros((2, len(radii)))
        self._matrices = np.eye(2)[..., None] * radii  # [2, 2, site]

    def keep_halves(self, downhill: Floats) -> None:
        """Replace each ellipse with the least one that holds its half in that direction."""
        on_circle = (self._matrices * downhill[:, None]).sum(axis=0)
        length = np.hypot(*on_circle)
        on_circle /= np.where(length > 0, length, 1.0)
        reach = (self._matrices * on_circle).sum(axis=1)  # from the centre to the farthest point
        self.centres = self.centres + reach / 3
        # In two dimensions the new ellipse is 2/3 as long in that direction, and 2/√3 as wide.
        widening = np.where(length > 0, 2 / np.sqrt(3), 1.0)
        self._matrices = widening * self._matrices + (2 / 3 - widening) * reach[:, None] * on_circle
