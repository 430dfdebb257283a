"""The three spaces in which sites can move: the plane, the Manhattan grid and the globe.

Points and vectors are held as [axis, ...], and the arguments of a method broadcast together. The
globe's points are unit vectors in three dimensions, so the date line and the poles are places like
any other. Lengths are always in the metric's own unit.
"""

from typing import Any

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.model.metrics import EARTH_KM, LINE_METRICS

_MOST_PAIRS_COMPARED = 10**5  # with more, a k-d tree finds the nearest sites sooner
_TINY = 1e-300  # stands in for a length of 0 under a division


class FlatSpace:
    """The plane with straight-line distance. The other spaces override what differs in them."""

    norm = 2  # of the difference between two points, which rises with their distance
    scale = 1.0  # the distance between two nearby points whose coordinates differ by 1
    convex_radius = np.inf  # within a circle this large, the distance from any point is convex

    def to_points(self, xy: Floats) -> Floats:
        """Turn coordinates, [place, 2], into points."""
        return np.ascontiguousarray(xy.T, float)

    def to_xy(self, points: Floats) -> Floats:
        """Turn points into coordinates, [place, 2]."""
        return points.T

    def separation(self, first: Floats, second: Floats) -> Floats:
        """Return a measure that rises with the distance between points, and is quicker to find."""
        total: Floats = np.square(first[0] - second[0])
        for axis in range(1, len(first)):
            offset = first[axis] - second[axis]
            offset *= offset
            total += offset
        return total

    def distance_of(self, separation: Floats) -> Floats:
        return np.sqrt(separation)

    def distance(self, first: Floats, second: Floats) -> Floats:
        return self.distance_of(self.separation(first, second))

    def nearest(self, points: Floats, sites: Floats) -> tuple[Ints, Floats]:
        """Return which of the sites is nearest to each point, and how far. Both are [axis, n]."""
        if points.shape[1] * sites.shape[1] <= _MOST_PAIRS_COMPARED:
            nearest = self.separation(points[..., None], sites[:, None]).argmin(axis=1)
        else:
            from scipy.spatial import KDTree

            _, nearest = KDTree(sites.T).query(points.T, p=self.norm)
        return nearest, self.distance(points, sites[:, nearest])

    def heading(self, sites: Floats, clients: Floats, distance: Floats) -> Floats:
        """Return minus the gradient of each site's distance to its client, or 0 on the client."""
        return (clients - sites) / np.maximum(distance, _TINY)

    def shifted(self, points: Floats, vectors: Floats) -> Floats:
        """Return the points, each moved along its vector."""
        return points + vectors

    def frame(self, points: Floats) -> Floats:
        """Return two unit vectors at right angles at each of [axis, point]: [2, axis, point]."""
        return np.broadcast_to(np.eye(2)[..., None], (2, *points.shape))

    def crossings(self, first: Floats, second: Floats, radii: Floats) -> Floats:
        """Return the points at `radii[0]` from each of `first` and `radii[1]` from its `second`.

        There are two for each pair. Where the circles only nearly touch, they lie between the two.
        """
        gap = self.distance(first, second)
        forward = (second - first) / gap
        along = (gap**2 + radii[0] ** 2 - radii[1] ** 2) / (2 * gap)
        across = np.sqrt(np.maximum(radii[0] ** 2 - along**2, 0.0))
        foot = first + along * forward
        sideways = across * np.array([-forward[1], forward[0]])
        return np.hstack([foot + sideways, foot - sideways])


class ManhattanPlane(FlatSpace):
    """The plane with Manhattan distance."""

    norm = 1

    def separation(self, first: Floats, second: Floats) -> Floats:
        return np.abs(first[0] - second[0]) + np.abs(first[1] - second[1])

    def distance_of(self, separation: Floats) -> Floats:
        return separation

    def heading(self, sites: Floats, clients: Floats, distance: Floats) -> Floats:
        return np.sign(clients - sites)

    def crossings(self, first: Floats, second: Floats, radii: Floats) -> Floats:
        """Return two opposite corners of the overlap of each pair's "circles", which are diamonds.

        Turned by 45°, those are squares. The overlap of any number of squares has its lowest corner
        on the left side of one and the bottom of another, so such corners are all that is needed.
        """
        first_turned = _turned(first)
        second_turned = _turned(second)
        low = np.maximum(first_turned - radii[0], second_turned - radii[1])
        high = np.minimum(first_turned + radii[0], second_turned + radii[1])
        middle = (low + high) / 2
        corners = np.hstack([np.minimum(low, middle), np.maximum(high, middle)])
        return _turned(corners) / 2


class Globe(FlatSpace):
    """The earth, with the distance along great circles in kilometres."""

    scale = EARTH_KM
    convex_radius = EARTH_KM * np.pi / 4  # no two points in it are a quarter of the way round apart

    def to_points(self, xy: Floats) -> Floats:
        return LINE_METRICS["haversine"].to_3d_points(xy)

    def to_xy(self, points: Floats) -> Floats:
        x, y, z = points
        return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T

    def distance_of(self, separation: Floats) -> Floats:
        return LINE_METRICS["haversine"].distance_of_measure(separation)

    def heading(self, sites: Floats, clients: Floats, distance: Floats) -> Floats:
        chord = clients - sites
        return _unit(chord - sites * (chord * sites).sum(axis=0))

    def shifted(self, points: Floats, vectors: Floats) -> Floats:
        """Return the points of the globe that lie beneath the tips of these tangent vectors."""
        return np.where(vectors.any(axis=0), _unit(points + vectors / EARTH_KM), points)

    def frame(self, points: Floats) -> Floats:
        least_aligned_axis = np.eye(3)[:, np.abs(points).argmin(axis=0)]
        first = _unit(np.cross(points, least_aligned_axis, axis=0))
        return np.array([first, np.cross(points, first, axis=0)])

    def crossings(self, first: Floats, second: Floats, radii: Floats) -> Floats:
        gap = self.distance(first, second) / EARTH_KM
        first_arc, second_arc = radii / EARTH_KM
        forward = self.heading(first, second, gap)
        sideways = np.cross(first, forward, axis=0)
        # The law of haversines gives the angle at `first`, and stays precise for small circles.
        divisor = np.maximum(np.sin(first_arc) * np.sin(gap), _TINY)
        haversine = (np.sin(second_arc / 2) ** 2 - np.sin((first_arc - gap) / 2) ** 2) / divisor
        angle = 2 * np.arcsin(np.sqrt(np.clip(haversine, 0.0, 1.0)))
        foot = np.cos(first_arc) * first + np.sin(first_arc) * np.cos(angle) * forward
        offset = np.sin(first_arc) * np.sin(angle) * sideways
        return _unit(np.hstack([foot + offset, foot - offset]))


Space = FlatSpace
SPACES: dict[str, Space] = {
    "euclidean": FlatSpace(),
    "manhattan": ManhattanPlane(),
    "haversine": Globe(),
}


def _unit(vectors: Any) -> Floats:
    return vectors / np.maximum(np.sqrt((vectors * vectors).sum(axis=0)), _TINY)


def _turned(points: Floats) -> Floats:
    """Return (x + y, x − y) of each point. Doing that twice doubles the point."""
    return np.array([points[0] + points[1], points[0] - points[1]])
