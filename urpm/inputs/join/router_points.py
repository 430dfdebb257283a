"""Check a list of places against the points that a router's reply reports for them.

A reply has no ids, so only its coordinates can show that it is of these places in this order. A
router moves each requested point to its nearest street, and reports that *street point*, often with
how far it moved. Every street point lies on a street, so a place's own is about the nearest to it,
however far that is.
"""

import numpy as np

from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.log import ReadLog
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.rows.router_reply import ReportedPoints
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84, transform
from urpm.model.errors import count, quote

_EARTH_METRES = 6_371_000  # its radius
_SLACK_METRES = 25  # two records of one point differ by less
_SPHERE_ERROR = 0.01  # the share by which routers' spheres and ellipsoids may disagree with this
_TIMES_NEARER = 2  # a street point is not a place's own if another is this many times nearer
_PLOT_METRES = 200  # a request may have had a place's entrance, and the list its middle
_FAR_METRES = 2_000  # few places are farther from a street
_ELSEWHERE_METRES = 50_000  # a list that is mostly this far off is of other places
_LEAST_DECIMALS = 2  # of a degree; places with fewer get no more allowance for rounding
_MOST_DECIMALS = 5  # of a degree; rounding to more moves a point by under a metre


class RouterPointCheck:
    """The comparison of a list of places with a reply's sources, or with its destinations.

    Only the places whose coordinates are known on both sides are compared, and the private arrays
    have an entry for each of those.
    """

    def __init__(self, places: PlaceList, reported: ReportedPoints | None, noun: str) -> None:
        """Compare the places with the `reported` points, each of which messages call a `noun`."""
        self._places = places
        self._noun = noun
        size = len(places)
        unknown = ReportedPoints(np.full((size, 2), np.nan), np.full(size, np.nan))
        self._reported = reported or unknown
        place_points = _places_in_degrees(places, self._reported)
        street_points = self._reported.lon_lat
        self._rows = np.flatnonzero(np.isfinite(place_points + street_points).all(axis=1))
        self._place_points = place_points[self._rows]
        self._street_points = street_points[self._rows]
        self._moved_metres = self._reported.moved_metres[self._rows]
        self._slack_metres = _SLACK_METRES + _rounding_metres(self._place_points)
        self._gap_metres = _metres_between(self._place_points, self._street_points)
        self._nearest, self._is_misplaced = self._find_nearest_street_points()
        allowed_metres = np.where(
            np.isnan(self._moved_metres),
            _FAR_METRES,
            _TIMES_NEARER * self._moved_metres + _PLOT_METRES,
        )
        allowed_metres = np.where(self._is_misplaced, 0, allowed_metres)
        self._is_too_far = self._gap_metres > allowed_metres + self._slack_metres

    @property
    def has_compared(self) -> bool:
        """Whether any place had coordinates on both sides."""
        return bool(len(self._rows))

    @property
    def is_doubtful(self) -> bool:
        """Whether any place lies farther from its street point than the router's move explains."""
        return bool(self._is_too_far.any())

    def describe_fault(self) -> str:
        """Return what shows that the reply is not of these places in this order, with the remedy.

        The text is empty if nothing shows that.
        """
        if not self.has_compared:
            return ""
        moved = np.nan_to_num(self._moved_metres)
        misfit = abs(self._gap_metres - moved)
        gap_if_swapped = _metres_between(self._place_points[:, ::-1], self._street_points)
        misfit_if_swapped = abs(gap_if_swapped - moved)
        margin = _FAR_METRES + self._slack_metres
        if np.median(misfit) > margin + _TIMES_NEARER * np.median(misfit_if_swapped):
            return (
                f"{self._describe_gap(int(misfit.argmax()))}. Longitude and latitude look swapped: "
                "exchange them in that list, or else in the request, and ask the router again."
            )
        # A router may pass over one place's street. A wrong order displaces two places or more.
        place = first_true(self._is_misplaced & self._is_misplaced[self._nearest])
        if place is not None:
            nearer_number = self._rows[self._nearest[place]] + 1
            return (
                f"{self._describe_gap(place)}, while {self._noun} {nearer_number} is nearer. A "
                "reply has no ids: list the places in the order of the request."
            )
        if np.median(misfit) > _ELSEWHERE_METRES + self._slack_metres:
            return (
                f"{self._describe_gap(int(misfit.argmax()))}, and most others are far off too. "
                "Correct the coordinates, or ask the router again for these places."
            )
        return ""

    def note_doubts(self, file: str, log: ReadLog) -> None:
        """Note places that lie far from their street points, and those the router moved far."""
        place = first_true(self._is_too_far)
        if place is not None:
            like_this = count(int(self._is_too_far.sum()), "place")
            log.note(
                f"{file}: {self._describe_gap(place)} ({like_this} like this). "
                "Check that the request had these places, in this order."
            )
        moved_metres = self._reported.moved_metres
        was_moved_far = moved_metres > _FAR_METRES
        row = first_true(was_moved_far)
        if row is not None:
            log.note(
                f"{file}: the router moved {self._noun} {row + 1}, "
                f"{quote(self._places.ids.names[row])}, by {moved_metres[row]:,.0f} m to reach a "
                f"street ({count(int(was_moved_far.sum()), 'place')} like this). Check that its "
                "map covers them, and that longitude came before latitude in the request."
            )

    def _find_nearest_street_points(self) -> tuple[Ints, Flags]:
        """Return the street point nearest to each place, and whether that is plainly not its own.

        Rounding needs no slack here, since it leaves each place about the nearest to its own point.
        """
        tolerance = _SLACK_METRES + _SPHERE_ERROR * self._moved_metres
        is_explained_by_move = abs(self._gap_metres - self._moved_metres) <= tolerance
        is_suspect = ~is_explained_by_move & (self._gap_metres > _SLACK_METRES)
        if not is_suspect.any():
            return np.arange(len(is_suspect)), is_suspect
        from scipy.spatial import KDTree

        tree = KDTree(_on_sphere(self._street_points))
        nearest_metres, nearest = tree.query(_on_sphere(self._place_points))
        least_gap = self._gap_metres * (1 - _SPHERE_ERROR)
        has_much_nearer = least_gap > _TIMES_NEARER * nearest_metres + _SLACK_METRES
        return np.asarray(nearest), is_suspect & has_much_nearer

    def _describe_gap(self, place: int) -> str:
        """Return how far one of the compared places lies from its street point, in words."""
        row = int(self._rows[place])
        ids = self._places.ids
        longitude, latitude = self._street_points[place]
        return (
            f"{self._noun} {row + 1}, at longitude {longitude:g} and latitude {latitude:g}, lies "
            f"{self._gap_metres[place]:,.0f} m from {quote(ids.names[row])} ({ids.where(row)})"
        )


def _places_in_degrees(places: PlaceList, reported: ReportedPoints) -> Floats:
    """Return each place's longitude and latitude, or NaN where they are not known.

    Plain x and y count as degrees only if they lie about the reported points, in either order.
    """
    xy = places.xy
    unknown = np.full((len(places), 2), np.nan)
    if xy is None or np.isnan(reported.lon_lat).all():
        return unknown
    if places.system:
        return transform(xy, places.system, WGS84)
    is_known = np.isfinite(xy + reported.lon_lat).all(axis=1)
    if not is_known.any() or (abs(xy[is_known]) > 180).any():
        return unknown
    place_middle = np.median(xy[is_known], axis=0)[None]
    reported_middle = np.median(reported.lon_lat[is_known], axis=0)[None]
    (gap,) = _metres_between(place_middle, reported_middle)
    (gap_if_swapped,) = _metres_between(place_middle[:, ::-1], reported_middle)
    return xy if min(gap, gap_if_swapped) < _ELSEWHERE_METRES else unknown


def _on_sphere(lon_lat: Floats) -> Floats:
    """Return points as (points, 3), in metres from the centre of a spherical Earth."""
    lon, lat = np.radians(lon_lat).T
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return _EARTH_METRES * np.column_stack(axes)


def _metres_between(first: Floats, second: Floats) -> Floats:
    """Return the great-circle distance between matching rows of longitude and latitude."""
    chord = np.linalg.norm(_on_sphere(first) - _on_sphere(second), axis=1)
    return 2 * _EARTH_METRES * np.arcsin(np.minimum(chord / (2 * _EARTH_METRES), 1))


def _rounding_metres(degrees: Floats) -> float:
    """Return how far rounding may have moved these points, to judge by their number of decimals."""
    decimals = _LEAST_DECIMALS
    while decimals < _MOST_DECIMALS and not (np.round(degrees, decimals) == degrees).all():
        decimals += 1
    half_unit = 0.5 / 10**decimals
    return float(_EARTH_METRES * np.radians(np.hypot(half_unit, half_unit)))
