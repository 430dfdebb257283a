"""The metrics, each as a rising function of the length of a straight line.

The *line* between two places runs in the plane, along the axes, or through the unit globe as a
chord. The kernels measure only such lines, and a `LineMetric` turns them into distances. The names
in capitals are TSPLIB's, with its own constants and rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats

UNROUNDED_METRICS = ("euclidean", "manhattan", "haversine")
EARTH_KM = 6371.0088  # the mean radius
_TSPLIB_EARTH_KM = 6378.388
_TSPLIB_PI = 3.141592
_CEIL_MARGIN = 1e-10  # rounding errors must not lift an exact integer to the next
_NEARLY_ONE = 1 - 1e-9  # adding it and rounding down gives no more than rounding up does
_NO_ROUNDING = -1.0  # any negative `rounding` leaves the distance as it is


class DistanceLowerBound(NamedTuple):
    """A metric's distance, or a hair less, in terms that vector instructions can work out."""

    scale: float = 1.0  # the distance for a line of length 1
    is_arc: bool = False  # whether the line is a chord of the unit circle, and its arc is wanted
    rounding: float = _NO_ROUNDING  # what is added to the distance before it is rounded down


class LineMetric(NamedTuple):
    """A metric, as a function of the straight line between two places."""

    distance: Callable[[Floats], Floats]
    """The function that turns the lengths of lines into distances."""
    lower_bound: DistanceLowerBound = DistanceLowerBound()
    """That function, or one that is a hair below it, in the form that a kernel takes."""
    longest_line: Callable[[Floats], Floats] = lambda distance: distance
    """A function from a distance to the longest line that any two nearer places can have."""
    manhattan: bool = False  # whether the line runs along the axes
    radians_per_degree: float | None = None  # None unless coordinates are longitude and latitude

    def to_3d_points(self, xy: Floats) -> Floats:
        """Turn coordinates, [place, 2], into points in three dimensions, [axis, place].

        Longitude and latitude go onto the unit sphere, and plain x and y stay in a plane.
        """
        if self.radians_per_degree is None:
            return np.array([*xy.T, np.zeros(len(xy))])
        lon, lat = xy.T * self.radians_per_degree
        return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def distance_of_measure(self, measure: Floats) -> Floats:
        """Return distances from a kernel's measures: squared lines, unless `manhattan`."""
        return self.distance(measure if self.manhattan else np.sqrt(measure))

    def table(self, client_xy: Floats, site_xy: Floats) -> Floats:
        """Return the distance of every pair as [site, client], with the bits that kernels give."""
        measure = np.zeros((len(site_xy), len(client_xy)))
        client_points = self.to_3d_points(client_xy)
        site_points = self.to_3d_points(site_xy)
        for client_positions, site_positions in zip(client_points, site_points, strict=True):
            offset = site_positions[:, None] - client_positions
            measure += np.abs(offset) if self.manhattan else offset * offset
        return self.distance_of_measure(measure)


def _arc(chord: Floats) -> Floats:
    """Return the length of the arc of the unit circle over each chord."""
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


_ROUNDED_TO_NEAREST = LineMetric(
    distance=lambda line: np.floor(line + 0.5),
    lower_bound=DistanceLowerBound(rounding=0.5),
    longest_line=np.ceil,
)

LINE_METRICS = {
    "euclidean": LineMetric(distance=lambda line: line),
    "manhattan": LineMetric(distance=lambda line: line, manhattan=True),
    "floor": LineMetric(
        distance=np.floor, lower_bound=DistanceLowerBound(rounding=0.0), longest_line=np.ceil
    ),
    "haversine": LineMetric(
        distance=lambda chord: EARTH_KM * _arc(chord),
        lower_bound=DistanceLowerBound(EARTH_KM, is_arc=True),
        longest_line=lambda distance: distance / EARTH_KM,
        radians_per_degree=np.pi / 180,
    ),
    "EUC_2D": _ROUNDED_TO_NEAREST,
    "CEIL_2D": LineMetric(distance=np.ceil, lower_bound=DistanceLowerBound(rounding=_NEARLY_ONE)),
    "MAN_2D": _ROUNDED_TO_NEAREST._replace(manhattan=True),
    "ATT": LineMetric(
        distance=lambda line: np.ceil(line / np.sqrt(10) - _CEIL_MARGIN),
        lower_bound=DistanceLowerBound(10**-0.5, rounding=_NEARLY_ONE),
        longest_line=lambda distance: distance * np.sqrt(10),
    ),
    "GEO": LineMetric(
        distance=lambda chord: np.floor(_TSPLIB_EARTH_KM * _arc(chord) + (chord > 0)),
        lower_bound=DistanceLowerBound(_TSPLIB_EARTH_KM, is_arc=True, rounding=_NEARLY_ONE),
        longest_line=lambda distance: distance / _TSPLIB_EARTH_KM,
        radians_per_degree=_TSPLIB_PI / 180,
    ),
}
