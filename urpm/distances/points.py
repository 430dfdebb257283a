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
from urpm.solvers.costs import Costs, Rows
from urpm.solvers.row_kernels import listed_pairs, sorted_rows

EARTH_KM = 6371.0088
_TSPLIB_KM = 6378.388


class _Rule(NamedTuple):
    distance: Callable[[Floats], Floats]
    line: Callable[[Floats], Floats] = lambda distance: distance
    """No pair that is nearer than this distance has a longer straight line."""
    blocks: bool = False
    degree: float = 0.0
    """On a globe, the radians in a degree."""


def _arc(chord: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


_RULES = {
    "euclidean": _Rule(lambda line: line),
    "manhattan": _Rule(lambda line: line, blocks=True),
    "floor": _Rule(np.floor, np.ceil),
    "haversine": _Rule(lambda c: EARTH_KM * _arc(c), lambda d: d / EARTH_KM, degree=np.pi / 180),
    "EUC_2D": _Rule(lambda line: np.floor(line + 0.5), np.ceil),
    "CEIL_2D": _Rule(np.ceil),
    "MAN_2D": _Rule(lambda line: np.floor(line + 0.5), np.ceil, blocks=True),
    "ATT": _Rule(lambda line: np.ceil(line / np.sqrt(10) - 1e-10), lambda d: d * np.sqrt(10)),
    "GEO": _Rule(
        lambda c: np.floor(_TSPLIB_KM * _arc(c) + (c > 0)),
        lambda d: d / _TSPLIB_KM,
        degree=3.141592 / 180,  # TSPLIB's own value of π
    ),
}


class PointDistances:
    def __init__(self, network: Network, metric: Metric, clients: Ints) -> None:
        assert network.clients.xy is not None and network.sites.xy is not None
        self.rule = _RULES[metric.name]
        self.clients, self.sites = (
            self._embed(network.clients.xy[clients]),
            self._embed(network.sites.xy),
        )
        self.axis = int(np.ptp(self.sites, axis=1).argmax())
        self.order = np.argsort(self.sites[self.axis], kind="stable").astype(np.uint32)
        self.sorted_sites = self.sites.take(self.order, axis=1)
        extent = np.ptp(np.hstack([self.clients, self.sites]), axis=1).sum()
        self.widest = float(self.rule.distance(extent))

    def costs(self, weights: Floats, lengths: Floats) -> Costs:
        return PointCosts(self, weights)

    def between(self, lengths: Lengths, client: Ints, site: Ints) -> Floats:
        apart = self.clients[:, client] - self.sites[:, site]
        return self.rule.distance(np.linalg.norm(apart, 1 if self.rule.blocks else 2, axis=0))[
            :, None
        ]

    def nearest(self, lengths: Lengths, plan: Ints) -> Floats:
        return self.closest(plan)[0][:, None]

    def closest(self, plan: Ints) -> tuple[Floats, Ints]:
        line, which = point_kernels.closest(
            self.clients, self.sites.take(plan, axis=1), self.rule.blocks
        )
        return self.rule.distance(line), plan[which]

    def _embed(self, xy: Floats) -> Floats:
        if not self.rule.degree:
            return np.array([*xy.T, np.zeros(len(xy))])
        lon, lat = xy.T * self.rule.degree
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


@dataclass(frozen=True)
class PointCosts:
    points: PointDistances
    weights: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.weights), len(self.points.order)

    @cached_property
    def cost_upper_bound(self) -> float:
        return float(self.weights.sum()) * self.points.widest

    def rows(self, limit: Floats) -> Rows:
        points, weights = self.points, self.weights
        cap, radius = radii(weights, limit)
        radius = points.rule.line(radius) * (1 + 1e-9)
        along = points.clients[points.axis]
        strip = np.array(
            [
                np.searchsorted(points.sorted_sites[points.axis], along - radius, "left"),
                np.searchsorted(points.sorted_sites[points.axis], along + radius, "right"),
            ]
        )
        require_memory(
            20 * int((strip[1] - strip[0]).sum()),
            f"The nearby sites of {len(cap):,} clients among {len(points.order):,} sites",
            "List fewer candidates under `sites`, or raise p.",
        )
        client, site, cost = point_kernels.pairs_near(
            points.clients, points.sorted_sites, strip, radius, points.rule.blocks
        )
        site, cost = points.order[site], points.rule.distance(cost) * weights[client]
        client, site, cost = listed_pairs(client, site, cost, cap)
        return Rows(*sorted_rows(client, site, cost, len(cap)), cap)

    def serve(self, plan: Ints) -> Floats:
        return self.weights * self.points.closest(plan)[0]

    def assign(self, plan: Ints) -> Ints:
        return self.points.closest(plan)[1]
