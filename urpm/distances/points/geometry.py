"""Distances from coordinates, worked out on demand.

Each metric is a rising function of a straight-line distance: in the plane, along the axes, or
through the globe. The kernels know only those.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from urpm.distances.geometry import Lengths, radii
from urpm.distances.points import point_kernels
from urpm.distances.points.point_index import District, districts_of
from urpm.distances.points.point_kernels import LeastDistance, Sites
from urpm.model.arrays import Floats, Ints
from urpm.model.network import Metric, Network
from urpm.runs.stop import Stop
from urpm.runs.thread_team import map_in_team
from urpm.solvers.costs import Costs
from urpm.solvers.rows import Rows, join_rows, require_memory_for_pairs, rows_of_pairs

EARTH_KM = 6371.0088
_TSPLIB_KM = 6378.388
_RADIUS_MARGIN = 1 + 1e-9  # rounding must not lose a pair; those too far are dropped by cost
_CEIL_MARGIN = 1e-10  # nor lift an exact integer to the next
_NEARLY_ONE = 1 - 1e-9  # adding it and rounding down gives no more than rounding up does
_PAIRS_PER_CLIENT = 256  # the first size of a district's list: more is wasted, less is redone
_PLANS_KEPT = 6  # the top five, and the plan for mean values


class _Form(NamedTuple):
    """A metric as a function of the straight line."""

    distance: Callable[[Floats], Floats]
    least: LeastDistance = LeastDistance()
    line: Callable[[Floats], Floats] = lambda distance: distance
    """No pair that is nearer than this distance has a longer straight line."""
    manhattan: bool = False
    degree: float = 0.0  # on a globe, the radians in a degree


def _arc(chord: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


_ROUNDED = _Form(lambda line: np.floor(line + 0.5), LeastDistance(rounding=0.5), np.ceil)
_METRICS = {
    "euclidean": _Form(lambda line: line),
    "manhattan": _Form(lambda line: line, manhattan=True),
    "floor": _Form(np.floor, LeastDistance(rounding=0.0), np.ceil),
    "haversine": _Form(
        lambda chord: EARTH_KM * _arc(chord),
        LeastDistance(EARTH_KM, is_arc=True),
        lambda distance: distance / EARTH_KM,
        degree=np.pi / 180,
    ),
    "EUC_2D": _ROUNDED,
    "CEIL_2D": _Form(np.ceil, LeastDistance(rounding=_NEARLY_ONE)),
    "MAN_2D": _ROUNDED._replace(manhattan=True),
    "ATT": _Form(
        lambda line: np.ceil(line / np.sqrt(10) - _CEIL_MARGIN),
        LeastDistance(10**-0.5, rounding=_NEARLY_ONE),
        lambda distance: distance * np.sqrt(10),
    ),
    "GEO": _Form(
        lambda chord: np.floor(_TSPLIB_KM * _arc(chord) + (chord > 0)),
        LeastDistance(_TSPLIB_KM, is_arc=True, rounding=_NEARLY_ONE),
        lambda distance: distance / _TSPLIB_KM,
        degree=3.141592 / 180,  # TSPLIB's own value of π
    ),
}


class PointDistances:
    def __init__(self, network: Network, metric: Metric, clients: Ints) -> None:
        assert network.clients.xy is not None and network.sites.xy is not None
        self.form = _METRICS[metric.name]
        self.clients = self._embed(network.clients.xy[clients])
        self.sites = _numbered(self._embed(network.sites.xy))
        self.districts = districts_of(self.clients)
        extent = np.ptp(np.hstack([self.clients, self.sites.points]), axis=1).sum()
        self.diameter = float(self.form.distance(extent))
        self._recent: list[tuple[Ints, Floats, Ints]] = []

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return PointCosts(self, weights)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        apart = self.clients[:, client] - self.sites.points[:, site]
        line = np.linalg.norm(apart, 1 if self.form.manhattan else 2, axis=0)
        return self.form.distance(line)[:, None]

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self.closest(plan)[0][:, None]

    def least(self, lengths: Lengths) -> Floats:
        return self.nearest(lengths, self.sites.place)

    def closest(self, plan: Ints) -> tuple[Floats, Ints]:
        """Each client's distance and site. A result asks this of each of its plans many times."""
        found = next((own for own in self._recent if np.array_equal(own[0], plan)), None)
        if found is None:
            found = plan.copy(), *self._searched(plan)
            self._recent = [found, *self._recent[: _PLANS_KEPT - 1]]
        return found[1].copy(), plan[found[2]]

    def _searched(self, plan: Ints) -> tuple[Floats, Ints]:
        sites, count = self.only(plan).sites, self.clients.shape[1]

        def within(own: District) -> tuple[Floats, Ints]:
            return point_kernels.closest(own.points, own.boxes, sites, self.form.manhattan)

        measure, which = np.empty(count), np.empty(count, np.uint32)
        for own, found in zip(self.districts, map_in_team(within, self.districts), strict=True):
            measure[own.members], which[own.members] = found
        return self.distance_of(measure), which

    def distance_of(self, measure: Floats) -> Floats:
        return self.form.distance(measure if self.form.manhattan else np.sqrt(measure))

    def only(self, sites: Ints) -> "PointDistances":
        fewer = copy(self)
        fewer.sites = _numbered(self.sites.points.take(sites, axis=1))
        fewer._recent = []
        return fewer

    def _embed(self, xy: Floats) -> Floats:
        if not self.form.degree:
            return np.array([*xy.T, np.zeros(len(xy))])
        lon, lat = xy.T * self.form.degree
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _numbered(points: Floats) -> Sites:
    return Sites(points, np.arange(points.shape[1], dtype=np.uint32))


@dataclass(frozen=True)
class PointCosts:
    points: PointDistances
    weights: Floats
    ceiling = np.inf
    is_on_demand = True

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.points.sites.place)

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.weights.sum()) * self.points.diameter

    def rows(self, limit: Floats) -> Rows:
        (limit, radius), districts = self._radii(limit), self.points.districts
        parts, pairs = [], 0
        for part in map_in_team(partial(self._rows_within, limit, radius), districts):
            parts.append(part)
            pairs += len(part.cost)
            require_memory_for_pairs(pairs, self.shape)
        return join_rows([own.members for own in districts], parts, limit)

    def serve(self, plan: Ints) -> Floats:
        return self.weights * self.points.closest(plan)[0]

    def assign(self, plan: Ints) -> Ints:
        return self.points.closest(plan)[1]

    def only(self, sites: Ints) -> "PointCosts":
        return PointCosts(self.points.only(sites), self.weights)

    def savings(self, multiplier: Floats, limit: Floats, stop: Stop) -> Floats:
        points, (_, radius) = self.points, self._radii(np.minimum(multiplier, limit))
        form, total = points.form, np.zeros(self.shape[1])

        def within(own: District) -> tuple[Ints, Floats]:
            if stop:
                return np.empty(0, int), np.empty(0)
            weights, prices = self.weights[own.members], multiplier[own.members]
            return point_kernels.savings(
                own.points, own.boxes, points.sites, form.manhattan, radius[own.members],
                form.least, weights, prices,
            )  # fmt: skip

        for sites, saved in map_in_team(within, points.districts):
            total[sites] += saved
        return total

    def _radii(self, limit: Floats) -> tuple[Floats, Floats]:
        limit, radius = radii(self.weights, limit)
        return limit, self.points.form.line(radius) * _RADIUS_MARGIN

    def _rows_within(self, limit: Floats, radius: Floats, own: District) -> Rows:
        points, members = self.points, own.members
        query = own.points, own.boxes, points.sites, points.form.manhattan, radius[members]
        room = len(members) * min(_PAIRS_PER_CLIENT, self.shape[1])
        client, site, measure, count = point_kernels.pairs_near(*query, room)
        if count > room:
            require_memory_for_pairs(count, self.shape)
            client, site, measure, _ = point_kernels.pairs_near(*query, count)
        cost = points.distance_of(measure[:count]) * self.weights[members][client[:count]]
        return rows_of_pairs(client[:count], site[:count], cost, limit[members])
