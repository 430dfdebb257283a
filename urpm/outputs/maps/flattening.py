"""Lay longitudes and latitudes flat, with one scale along both axes near the places of a map.

Flat coordinates are in degrees of latitude. The *seam* is the meridian at which the globe is cut
open, and so the map's western edge. Arrays of points have the shape [point, 2].
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from urpm.model.arrays import Floats

_POLAR_LATITUDE = 60  # places that are all beyond this are seen from above the pole,
_POLAR_SPREAD = 90  # if they are spread over more degrees of longitude than this

# Near a pole a degree of longitude shrinks to nothing, but is still drawn at least this long.
_SHORTEST_LONGITUDE = 0.05  # in degrees of latitude
_DATE_LINE = -180


def choose_flattening(places: Floats, journeys: Floats) -> Callable[[Floats], Floats]:
    """Return the function that flattens points near these places.

    `journeys` has the longitudes at the two ends of each line that the map will draw.
    """
    longitudes, latitudes = places.T
    spread = min(np.ptp(longitudes), np.ptp(longitudes % 360))
    for hemisphere in (1, -1):
        if spread > _POLAR_SPREAD and (hemisphere * latitudes).min() > _POLAR_LATITUDE:
            return partial(_from_above_pole, hemisphere)
    middle_latitude = (latitudes.min() + latitudes.max()) / 2
    shrinkage = max(math.cos(math.radians(middle_latitude)), _SHORTEST_LONGITUDE)
    return partial(_with_straight_meridians, _choose_seam(longitudes, journeys), shrinkage)


def _from_above_pole(hemisphere: int, degrees: Floats) -> Floats:
    """Return the points at their true distances from a pole, which is the north one for 1."""
    angle = np.radians(degrees[:, 0])
    radius = 90 - hemisphere * degrees[:, 1]
    return np.column_stack([radius * np.sin(angle), -hemisphere * radius * np.cos(angle)])


def _with_straight_meridians(seam: float, shrinkage: float, degrees: Floats) -> Floats:
    return np.column_stack([shrinkage * _east_of(seam, degrees[:, 0]), degrees[:, 1]])


def _east_of(seam: float, longitudes: Floats) -> Floats:
    return np.where(longitudes < seam, longitudes + 360, longitudes)


def _choose_seam(longitudes: Floats, journeys: Floats) -> float:
    """Return the date line, or else Greenwich if the places cluster round the date line.

    A journey over the seam would be drawn right across the map. If there is one, the seam is the
    meridian that cuts the fewest, and of those the one that gives the narrowest map.
    """

    def cut_count(seam: float) -> int:
        return int((np.ptp(_east_of(seam, journeys), axis=1) > 180).sum())

    def width(seam: float) -> float:
        return float(np.ptp(_east_of(seam, longitudes)))

    usual_seam = 0 if width(0) < width(_DATE_LINE) - 180 else _DATE_LINE
    if not cut_count(usual_seam):
        return usual_seam
    return min(range(-180, 180), key=lambda seam: (cut_count(seam), width(seam)))
