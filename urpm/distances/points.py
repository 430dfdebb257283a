"""Distances from coordinates, worked out on demand.

Each metric is a rising function of a straight-line distance: in the plane, along the axes, or
through the globe. The kernels know only those.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from urpm.distances import point_kernels
from urpm.distances.geometry import Lengths, radii
from urpm.model.arrays import Floats, Ints
from urpm.model.memory import require_memory
from urpm.model.network import Metric, Network
from urpm.solvers.costs import Costs, Rows, rows_of_pairs

EARTH_KM = 6371.0088
_TSPLIB_KM = 6378.388
_RADIUS_MARGIN = 1 + 1e-9  # rounding must not lose a pair; those too far are dropped by cost
_CEIL_MARGIN = 1e-10  # nor lift an exact integer to the next
_BYTES_PER_PAIR = 20  # roughly, for each site in a client's window


class _Form(NamedTuple):
    """A metric as a function of the straight line."""

    distance: Callable[[Floats], Floats]
    line: Callable[[Floats], Floats] = lambda distance: distance
    """No pair that is nearer than this distance has a longer straight line."""
    manhattan: bool = False
    degree: float = 0.0  # on a globe, the radians in a degree


def _arc(chord: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


_METRICS = {
    "euclidean": _Form(lambda line: line),
    "manhattan": _Form(lambda line: line, manhattan=True),
    "floor": _Form(np.floor, np.ceil),
    "haversine": _Form(lambda c: EARTH_KM * _arc(c), lambda d: d / EARTH_KM, degree=np.pi / 180),
    "EUC_2D": _Form(lambda line: np.floor(line + 0.5), np.ceil),
    "CEIL_2D": _Form(np.ceil),
    "MAN_2D": _Form(lambda line: np.floor(line + 0.5), np.ceil, manhattan=True),
    "ATT": _Form(lambda c: np.ceil(c / np.sqrt(10) - _CEIL_MARGIN), lambda d: d * np.sqrt(10)),
    "GEO": _Form(
        lambda c: np.floor(_TSPLIB_KM * _arc(c) + (c > 0)),
        lambda d: d / _TSPLIB_KM,
        degree=3.141592 / 180,  # TSPLIB's own value of π
    ),
}


class PointDistances:
    def __init__(self, network: Network, metric: Metric, clients: Ints) -> None:
        assert network.clients.xy is not None and network.sites.xy is not None
        self.form = _METRICS[metric.name]
        self.clients = self._embed(network.clients.xy[clients])
        self.sites = self._embed(network.sites.xy)
        self.axis = int(np.ptp(self.sites, axis=1).argmax())
        self.order = np.argsort(self.sites[self.axis], kind="stable").astype(np.uint32)
        self.sorted_sites = self.sites.take(self.order, axis=1)
        extent = np.ptp(np.hstack([self.clients, self.sites]), axis=1).sum()
        self.diameter = float(self.form.distance(extent))

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return PointCosts(self, weights)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        apart = self.clients[:, client] - self.sites[:, site]
        line = np.linalg.norm(apart, 1 if self.form.manhattan else 2, axis=0)
        return self.form.distance(line)[:, None]

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self.closest(plan)[0][:, None]

    def least(self, lengths: Lengths) -> Floats:
        from scipy.spatial import KDTree

        _, site = KDTree(self.sites.T).query(self.clients.T, p=1 if self.form.manhattan else 2)
        return self.between(lengths, np.arange(len(site)), site)

    def closest(self, plan: Ints) -> tuple[Floats, Ints]:
        sites = self.sites.take(plan, axis=1)
        line, which = point_kernels.closest(self.clients, sites, self.form.manhattan)
        return self.form.distance(line), plan[which]

    def _embed(self, xy: Floats) -> Floats:
        if not self.form.degree:
            return np.array([*xy.T, np.zeros(len(xy))])
        lon, lat = xy.T * self.form.degree
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


@dataclass(frozen=True)
class PointCosts:
    points: PointDistances
    weights: Floats
    ceiling = np.inf

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.points.order)

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.weights.sum()) * self.points.diameter

    def rows(self, limit: Floats) -> Rows:
        points, weights = self.points, self.weights
        limit, radius = radii(weights, limit)
        radius = points.form.line(radius) * _RADIUS_MARGIN
        along, sites = points.clients[points.axis], points.sorted_sites[points.axis]
        first = np.searchsorted(sites, along - radius, "left")
        end = np.searchsorted(sites, along + radius, "right")
        window = np.array([first, end])
        require_memory(
            _BYTES_PER_PAIR * int((end - first).sum()),
            f"The nearby sites of {len(limit):,} clients among {len(points.order):,} sites",
            "List fewer candidates under `sites`, or raise p.",
        )
        client, site, cost = point_kernels.pairs_near(
            points.clients, points.sorted_sites, window, radius, points.form.manhattan
        )
        site, cost = points.order[site], points.form.distance(cost) * weights[client]
        return rows_of_pairs(client, site, cost, limit)

    def serve(self, plan: Ints) -> Floats:
        return self.weights * self.points.closest(plan)[0]

    def assign(self, plan: Ints) -> Ints:
        return self.points.closest(plan)[1]
