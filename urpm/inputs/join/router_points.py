"""Check places against the coordinates that a router echoes for them.

A router moves each point to its nearest street. Every echo lies on a street, so a place's own echo
is about the nearest to it, however far that is.
"""

import numpy as np

from urpm.inputs.cells.table import first_true
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.rows.router_reply import ReportedPoints
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84, transform
from urpm.model.errors import count, quote

_EARTH_METRES = 6_371_000
_SLACK_METRES = 25  # two records of one point differ by less
_SPHERE_ERROR = 0.01  # routers measure on other spheres and ellipsoids
_NEARER = 2  # an echo is not a place's own if another is this many times nearer
_PLOT_METRES = 200  # a request may have had a place's entrance, and the list its middle
_FAR_METRES = 2_000  # few places are farther from a street
_ELSEWHERE_METRES = 50_000  # and a list that is mostly this far off is of other places
_MOST_DECIMALS = 5  # of a degree; rounding to more moves a point by under a metre


class EchoCheck:
    """One list against one side of a reply, whose points messages call by `noun`."""

    def __init__(self, places: PlaceList, echo: ReportedPoints | None, noun: str) -> None:
        self._places, self._noun, size = places, noun, len(places)
        self._echo = echo or ReportedPoints(np.full((size, 2), np.nan), np.full(size, np.nan))
        own, theirs = _degrees(places, self._echo), self._echo.lon_lat
        self._rows = rows = np.flatnonzero(np.isfinite(own + theirs).all(axis=1))
        self._own, self._theirs, self._moved = (
            own[rows],
            theirs[rows],
            self._echo.moved_metres[rows],
        )
        self._slack = _SLACK_METRES + _rounding(self._own)
        self._apart = _metres(self._own, self._theirs)
        self._nearest, self._misplaced = self._nearest_echoes()
        allowed = np.where(np.isnan(self._moved), _FAR_METRES, _NEARER * self._moved + _PLOT_METRES)
        self._doubtful = self._apart > np.where(self._misplaced, 0, allowed) + self._slack

    @property
    def compared(self) -> bool:
        return bool(len(self._rows))

    @property
    def is_doubtful(self) -> bool:
        return bool(self._doubtful.any())

    def fault(self) -> str:
        """What shows that the reply is not of these places in this order, with the remedy."""
        if not self.compared:
            return ""
        moved = np.nan_to_num(self._moved)
        off = abs(self._apart - moved)
        if_swapped = abs(_metres(self._own[:, ::-1], self._theirs) - moved)
        if np.median(off) > _FAR_METRES + self._slack + _NEARER * np.median(if_swapped):
            return (
                f"{self._shown(int(off.argmax()))}. Longitude and latitude look swapped: exchange "
                "them in that list, or else in the request, and ask the router again."
            )
        # A router may pass over one place's street. A wrong order displaces two places or more.
        if (k := first_true(self._misplaced & self._misplaced[self._nearest])) is not None:
            return (
                f"{self._shown(k)}, while {self._noun} {self._rows[self._nearest[k]] + 1} is "
                "nearer. A reply has no ids: list the places in the order of the request."
            )
        if np.median(off) > _ELSEWHERE_METRES + self._slack:
            return (
                f"{self._shown(int(off.argmax()))}, and most others are far off too. Correct the "
                "coordinates, or ask the router again for these places."
            )
        return ""

    def note_doubts(self, file: str, log: ReadLog) -> None:
        if (k := first_true(doubtful := self._doubtful)) is not None:
            log.note(
                f"{file}: {self._shown(k)} ({count(int(doubtful.sum()), 'place')} like this). "
                "Check that the request had these places, in this order."
            )
        if (k := first_true(far := self._echo.moved_metres > _FAR_METRES)) is not None:
            log.note(
                f"{file}: the router moved {self._noun} {k + 1}, "
                f"{quote(self._places.ids.names[k])}, by {self._echo.moved_metres[k]:,.0f} m to "
                "reach a "
                f"street ({count(int(far.sum()), 'place')} like this). Check that its map covers "
                "them, and that longitude came before latitude in the request."
            )

    def _nearest_echoes(self) -> tuple[Ints, Flags]:
        """The echo nearest to each place, and whether that one is plainly not its own.

        Rounding needs no slack here: it leaves each place about the nearest to its own point.
        """
        unexplained = ~(
            abs(self._apart - self._moved) <= _SLACK_METRES + _SPHERE_ERROR * self._moved
        )
        suspect = unexplained & (self._apart > _SLACK_METRES)
        if not suspect.any():
            return np.arange(len(suspect)), suspect
        from scipy.spatial import KDTree

        metres, nearest = KDTree(_in_space(self._theirs)).query(_in_space(self._own))
        is_nearer = self._apart * (1 - _SPHERE_ERROR) > _NEARER * metres + _SLACK_METRES
        return np.asarray(nearest), suspect & is_nearer

    def _shown(self, k: int) -> str:
        row, ids = int(self._rows[k]), self._places.ids
        return (
            f"{self._noun} {row + 1}, at longitude {self._theirs[k, 0]:g} and latitude "
            f"{self._theirs[k, 1]:g}, lies {self._apart[k]:,.0f} m from {quote(ids.names[row])} "
            f"({ids.where(row)})"
        )


def _degrees(places: PlaceList, echo: ReportedPoints) -> Floats:
    """Plain x and y count only if they lie about the echoes, one way round or the other."""
    xy, unknown = places.xy, np.full((len(places), 2), np.nan)
    if xy is None or np.isnan(echo.lon_lat).all():
        return unknown
    if places.system:
        return transform(xy, places.system, WGS84)
    known = np.isfinite(xy + echo.lon_lat).all(axis=1)
    if not known.any() or (abs(xy[known]) > 180).any():
        return unknown
    own, theirs = (np.median(points[known], axis=0)[None] for points in (xy, echo.lon_lat))
    apart = min(_metres(own, theirs)[0], _metres(own[:, ::-1], theirs)[0])
    return xy if apart < _ELSEWHERE_METRES else unknown


def _in_space(lon_lat: Floats) -> Floats:
    lon, lat = np.radians(lon_lat).T
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return _EARTH_METRES * np.column_stack(axes)


def _metres(first: Floats, second: Floats) -> Floats:
    chord = np.linalg.norm(_in_space(first) - _in_space(second), axis=1)
    return 2 * _EARTH_METRES * np.arcsin(np.minimum(chord / (2 * _EARTH_METRES), 1))


def _rounding(degrees: Floats) -> float:
    """The metres by which rounding may have moved these points, if they have few decimals."""
    fitting = (k for k in range(2, _MOST_DECIMALS) if (np.round(degrees, k) == degrees).all())
    half_unit = 0.5 / 10 ** next(fitting, _MOST_DECIMALS)
    return float(_EARTH_METRES * np.radians(np.hypot(half_unit, half_unit)))
