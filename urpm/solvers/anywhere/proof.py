"""Recognise the plans of sites anywhere that can be proven best.

A local optimum proves nothing in general. But a plan is best if it has no site to place, or if
every client pays what it would with a site at its door. And the sum of the distances to one site is
convex, so its slope at any point gives a lower bound. A cost that is a straight line in the
distance has the same best site.
"""

import numpy as np

from urpm.model.arrays import Floats
from urpm.solvers.anywhere.distance_cost import Blend
from urpm.solvers.anywhere.pool import PointPlan
from urpm.solvers.anywhere.spaces import ManhattanPlane
from urpm.solvers.anywhere.territory import Territory
from urpm.solvers.solution import proves

_MOST_STEPS = 200  # of Weiszfeld's, which flatten the slope further than a cost can show


def is_proven_best(territory: Territory, sizes: range, plan: PointPlan) -> bool:
    """Return whether no plan with one of the `sizes` costs less than this one."""
    if not sizes[-1]:
        return True
    if len(sizes) > 1:
        return False
    if _does_everyone_pay_least(territory.without_tie_break(), plan.points):
        return True
    is_only_site = plan.size == 1 and np.isinf(territory.fixed_distance).all()
    if not (is_only_site and territory.distance_cost.is_straight_line):
        return False
    distance = territory.space.distance(plan.points, territory.clients)
    travel = float((territory.weights * distance).sum())
    if isinstance(territory.space, ManhattanPlane):
        return bool(proves(_cost_at_medians(territory), travel))
    return bool(proves(_bound_by_slope(territory, plan.points), travel))


def _does_everyone_pay_least(territory: Territory, points: Floats) -> bool:
    distance = np.minimum(territory.allocate(points[:, None]).distance, territory.fixed_distance)
    if isinstance(territory.distance_cost.function, Blend):  # whose values may be only estimates
        return not distance.any()
    least_costs = territory.client_costs(np.zeros(distance.shape))
    return bool((territory.client_costs(distance) <= least_costs).all())


def _cost_at_medians(territory: Territory) -> float:
    """Return the least cost of one site under Manhattan distance, which splits by axis."""
    (weights,) = territory.weights
    cost = 0.0
    for coordinates in territory.clients:
        order = np.argsort(coordinates)
        median = coordinates[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]]
        cost += (weights * np.abs(coordinates - median)).sum()
    return cost


def _bound_by_slope(territory: Territory, site: Floats) -> float:
    """Return a lower bound on the cost of one site, from the slopes at `site` and near it.

    A circle that holds all the clients holds a best site. So that site saves at most the steepest
    slope at the circle's centre times its radius.
    """
    space = territory.space
    (weights,) = territory.weights
    bound = 0.0
    for _ in range(_MOST_STEPS):
        distance = space.distance(site, territory.clients)
        if distance.max() > space.convex_radius:
            break
        force = (weights * space.heading(site, territory.clients, distance)).sum(axis=1)
        slope = max(0.0, float(np.linalg.norm(force)) - weights[distance == 0].sum())
        cost = (weights * distance).sum()
        bound = max(bound, cost - slope * distance.max())
        if not distance.all() or slope * distance.max() <= np.spacing(cost):
            break
        site = space.shifted(site, force[:, None] / (weights / distance).sum())
    return bound
