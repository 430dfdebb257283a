"""The local optima that a search for sites anywhere has found, and which of them really differ."""

from dataclasses import dataclass

import numpy as np

from urpm.model.arrays import Floats
from urpm.solvers.anywhere.territory import Territory

_MOST_KEPT = 400  # plans; the dearer ones have little to offer
_SAME_COST = 1e-9  # two plans whose costs differ by a smaller share are taken to be equally good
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


class LocalOptima:
    """The best plans so far, the cheapest first. Of equal ones, the earliest comes first."""

    def __init__(self, territory: Territory) -> None:
        self._territory = territory
        self.plans: list[PointPlan] = []

    def add(self, batch: Floats, costs: Floats, *, is_polished: bool = False) -> None:
        """Take in the plans of a batch, other than those that it has already."""
        new = [
            PointPlan(cost, batch[:, row], is_polished) for row, cost in enumerate(costs.tolist())
        ]
        by_points: dict[bytes, PointPlan] = {}
        for plan in [*new, *self.plans] if is_polished else [*self.plans, *new]:
            by_points.setdefault(np.sort(plan.points, axis=1).tobytes(), plan)
        self.plans = sorted(by_points.values(), key=lambda plan: plan.cost)[:_MOST_KEPT]

    def remove(self, plans: list[PointPlan]) -> None:
        self.plans = [plan for plan in self.plans if plan not in plans]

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
        """Return whether two plans have their sites in the same places, or serve all alike."""
        if first.size != second.size:
            return False
        space = self._territory.space
        if all(
            (space.nearest(own.points, other.points)[1] <= reach).all()
            for own, other in ((first, second), (second, first))
        ):
            return True
        if second.cost < first.cost * (1 - _SAME_COST):
            return False
        # A site may be free to move far at no cost, as anywhere between two equal clients.
        sites = self._territory.allocate(np.stack([first.points, second.points], axis=1)).site
        return np.unique(sites, axis=1).shape[1] == len(np.unique(sites[0]))


def mean_journey(territory: Territory, points: Floats) -> float:
    """Return the mean distance of the demand that these new sites serve, or 0 if there is none."""
    (distance,) = territory.allocate(points[:, None]).distance
    is_served = distance < territory.fixed_distance
    if not is_served.any():
        return 0.0
    return float(np.average(distance[is_served], weights=territory.weights[0, is_served]))
