"""The local optima that a search for sites anywhere has found, and which of them really differ."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from urpm.model.arrays import Floats
from urpm.solvers.anywhere.territory import Territory

_MOST_KEPT = 400  # plans; the dearer ones have little to offer
_SAME_COST = 1e-12  # two plans whose costs differ by a smaller share are taken to be equally good
_ELSEWHERE = 0.25  # of the mean journey: a site that has moved less is still in the same place


@dataclass(frozen=True, eq=False)
class PointPlan:
    """A plan with its cost."""

    cost: float
    points: Floats  # [axis, site] of its new sites
    is_polished: bool = False

    @property
    def size(self) -> int:
        return self.points.shape[1]

    def supersedes(self, rival: "PointPlan") -> bool:
        """Return whether this plan costs less than its rival, or as much and is more precise."""
        if math.isclose(self.cost, rival.cost, rel_tol=_SAME_COST):
            return self.is_polished and not rival.is_polished
        return self.cost < rival.cost


class LocalOptima:
    """The best plans so far: the cheapest one for each way of serving the clients."""

    def __init__(self, territory: Territory) -> None:
        self._territory = territory
        self._by_service: dict[bytes, PointPlan] = {}

    @property
    def plans(self) -> list[PointPlan]:
        """The plans, the cheapest first. Of equal ones, the earliest comes first."""
        return list(self._by_service.values())

    def add(self, batch: Floats, costs: Floats, *, is_polished: bool = False) -> None:
        """Take in each plan of a batch, unless one that serves the clients alike is as good."""
        for row, service in enumerate(self._services(batch)):
            plan = PointPlan(float(costs[row]), batch[:, row], is_polished)
            if service not in self._by_service or plan.supersedes(self._by_service[service]):
                self._by_service[service] = plan
        cheapest_first = sorted(self._by_service.items(), key=lambda item: item[1].cost)
        self._by_service = dict(cheapest_first[:_MOST_KEPT])

    def remove(self, plans: list[PointPlan]) -> None:
        self._by_service = {
            service: plan for service, plan in self._by_service.items() if plan not in plans
        }

    def distinct(self, count: int) -> list[PointPlan]:
        """Return up to `count` of the best plans, none of which is like a better one."""
        reach = _ELSEWHERE * mean_journey(self._territory, self.plans[0].points)
        chosen: list[PointPlan] = []
        for plan in self.plans:
            if len(chosen) == count:
                break
            if not any(self._are_alike(plan, better, reach) for better in chosen):
                chosen.append(plan)
        return chosen

    def points(self, count: int, resolution: float) -> Floats:
        """Return up to `count` sites of the best plans, and only one from each cell of a grid.

        `resolution` is the cells' width as a share of the mean journey.
        """
        points = np.hstack([plan.points for plan in self.plans])
        width = resolution * mean_journey(self._territory, self.plans[0].points)
        cells = np.floor(points * (self._territory.space.scale / width)) if width else points
        _, firsts = np.unique(cells, axis=1, return_index=True)
        return points[:, np.sort(firsts)[:count]]

    def _are_alike(self, first: PointPlan, second: PointPlan, reach: float) -> bool:
        """Return whether each site of either plan has one of the other within reach."""
        if first.size != second.size or not first.size:
            return first.size == second.size
        return all(
            self._territory.space.nearest(start.points, end.points)[1].max() <= reach
            for start, end in ((first, second), (second, first))
        )

    def _services(self, batch: Floats) -> list[bytes]:
        """Return a digest for each plan of which clients share a site, and at what level of cost.

        A site that can move freely, as between two equal clients, then still makes only one plan.
        """
        territory = self._territory
        cost = territory.distance_cost
        site, distance = territory.allocate(batch)
        is_served = (distance < territory.fixed_distance) & (cost.at(distance) < cost.unserved_cost)
        levels = np.searchsorted(cost.breaks, distance)
        services = []
        for row, row_is_served in enumerate(is_served):
            served = np.flatnonzero(row_is_served)
            _, firsts, group = np.unique(site[row, served], return_index=True, return_inverse=True)
            service = np.concatenate([[batch.shape[2]], served, firsts[group], levels[row, served]])
            services.append(hashlib.sha256(service.tobytes()).digest())
        return services


def mean_journey(territory: Territory, points: Floats) -> float:
    """Return the mean distance of the demand that these new sites serve, or 0 if there is none."""
    (distance,) = territory.allocate(points[:, None]).distance
    is_served = distance < territory.fixed_distance
    if not is_served.any():
        return 0.0
    return float(np.average(distance[is_served], weights=territory.weights[0, is_served]))
