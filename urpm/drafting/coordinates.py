"""Which columns of a table hold coordinates, and in what coordinate system.

Where a file gives plain x and y, its projection is guessed as one that puts those points where the
user's other files lie.
"""

from typing import NamedTuple

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.settings import Setting, open_choice
from urpm.drafting.source import DataSource
from urpm.drafting.vocabulary import LAT, LON, X, Y
from urpm.inputs.cells.meanings import Meaning
from urpm.inputs.text import split_words
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, transform
from urpm.model.errors import quote

_LARGEST_LON_LAT = (180, 90)
_FULL_TURN = 360  # degrees: coordinates that are all beyond this are metres, whatever their name
_WIDEST_REGION = 30  # degrees: unnamed coordinates that span more are likelier a drawing than a map
_FEW_DECIMALS = 2  # places are given in degrees with more decimals than this
_MOST_PROJECTIONS = 4  # the most that a question offers
_SAMPLE_POINTS = 1000  # enough to show where a file lies
_LEAST_WIDTH = 0.02  # degrees, or about 2 km: a smaller area counts as this wide


class Points(NamedTuple):
    """The points of one file."""

    xy: Floats  # [point, 2]
    system: CoordinateSystem | None  # None if it is unknown


class Axes(NamedTuple):
    """The two columns that hold a table's coordinates."""

    x: Column
    y: Column
    system: CoordinateSystem | None  # as the file declares it, or as the headers say
    is_geometry: bool = False  # whether they are a layer's geometry, which needs no keys

    @property
    def xy(self) -> Floats:
        """Return the coordinates as [point, 2], without the rows that lack either."""
        xy = np.column_stack([self.x.numbers, self.y.numbers])
        return np.asarray(xy[np.isfinite(xy).all(axis=1)])

    @property
    def look_like_degrees(self) -> bool:
        """Tell whether the numbers fit on the globe, lie in one region and have many decimals."""
        xy = self.xy
        if not len(xy) or (abs(xy) > _LARGEST_LON_LAT).any():
            return False
        is_one_region = np.ptp(xy, axis=0).max() < _WIDEST_REGION
        return bool(is_one_region and (xy.round(_FEW_DECIMALS) != xy).any())

    @property
    def points(self) -> Points:
        """Return the points in their system, taken as WGS 84 if they only look like degrees."""
        system = self.system
        if system is None and self.look_like_degrees:
            system = WGS84
        return Points(self.xy, system)


def find_axes(source: DataSource) -> Axes | None:
    """Return a source's coordinates: its geometry, or else lon and lat, or else x and y."""
    table = source.table
    if table.geometry:
        x, y = (source.column(header) for header in table.geometry[:2])
        if x and y and x.id_count:
            return Axes(x, y, table.system, is_geometry=True)
    for x_meaning, y_meaning, system in ((LON, LAT, WGS84), (X, Y, None)):
        x = _find_axis(source, x_meaning)
        y = _find_axis(source, y_meaning)
        if x and y and x is not y:
            are_metres = (abs(Axes(x, y, system).xy) > _FULL_TURN).all()
            return Axes(x, y, None if are_metres else system)
    return None


def coordinate_settings(axes: Axes, other_points: Points | None) -> list[Setting]:
    """Return the keys that name the coordinates' columns, and `crs` if the system is a guess.

    `other_points` is where the other files lie, if they say.
    """
    x_header = axes.x.header
    y_header = axes.y.header
    if axes.is_geometry:
        settings = []
    elif axes.system is None:
        settings = [Setting("x", x_header), Setting("y", y_header)]
    elif _fit_globe_only_if_swapped(axes.xy):
        guess = (
            f"{quote(y_header)} goes beyond 90, so longitude and latitude were taken to be swapped."
        )
        settings = [Setting("lon", y_header, guess), Setting("lat", x_header)]
    else:
        settings = [Setting("lon", x_header), Setting("lat", y_header)]
    if axes.system is None:
        settings += _crs_settings(axes, other_points)
    return settings


def _find_axis(source: DataSource, meaning: Meaning) -> Column | None:
    """Return the numeric column with the shortest header that has this meaning, if any."""
    fitting = [
        column for column in source.columns if meaning.fits(column.header) and column.is_numeric
    ]
    return min(
        fitting,
        key=lambda column: (len(split_words(column.header)), len(column.header)),
        default=None,
    )


def _fit_globe_only_if_swapped(xy: Floats) -> bool:
    is_off_globe = (abs(xy) > _LARGEST_LON_LAT).any()
    return bool(is_off_globe and (abs(xy[:, ::-1]) <= _LARGEST_LON_LAT).all())


def _crs_settings(axes: Axes, other_points: Points | None) -> list[Setting]:
    """Return `crs` as a question for plain x and y, or nothing if they can stay plain."""
    if axes.look_like_degrees:
        question = "Are x and y longitude and latitude? They look so. If not, delete this `crs`."
        return [open_choice("crs", WGS84.definition, question, [])]
    if other_points is None or other_points.system is None:
        return []
    projections = _likely_projections(axes.xy, other_points.xy, other_points.system)
    if not projections:
        question = (
            "Which projection are x and y in? None known puts them near the other files. "
            "Give its code, as in this example."
        )
        return [open_choice("crs", None, question, ["EPSG:27700"])]
    names = "; ".join(
        f"{system.definition} is {system.name}"
        for system in projections
        if system.name != system.definition
    )
    names_in_brackets = f" ({names})" if names else ""
    question = (
        "Which projection are x and y in? The file does not say, but this puts them near the "
        f"other files{names_in_brackets}."
    )
    likeliest, *less_likely = (system.definition for system in projections)
    return [open_choice("crs", likeliest, question, less_likely)]


def _likely_projections(
    xy: Floats, other_xy: Floats, other_system: CoordinateSystem
) -> list[CoordinateSystem]:
    """Return the projections in which `xy` would lie among the other points, the likeliest first.

    Projections on different datums of one grid cannot be told apart, so WGS 84's is preferred.
    """
    if not len(xy) or not len(other_xy):
        return []
    stride = len(other_xy) // _SAMPLE_POINTS + 1
    other_degrees = transform(other_xy[::stride], other_system, WGS84)
    if not np.isfinite(other_degrees).all() or (abs(other_degrees) > _LARGEST_LON_LAT).any():
        return []
    other_middle = np.median(other_degrees, axis=0)
    middle = np.median(xy, axis=0)[None]
    width = max(float(np.ptp(other_degrees, axis=0).max()), _LEAST_WIDTH)

    def miss_of(projection: CoordinateSystem) -> float:
        """Return how far apart this puts the two middles, in widths of the other points' area."""
        return float(abs(transform(middle, projection, WGS84)[0] - other_middle).max()) / width

    if not other_system.geographic and miss_of(other_system) < 1:
        return [other_system]
    local_projections = _projections_used_at(*other_middle.tolist())
    misses = {system: miss_of(system) for system in local_projections}

    def rank(system: CoordinateSystem) -> tuple[int, bool]:
        """Round the miss to half a width, so that the datum decides between like projections."""
        return round(misses[system] * 2), not system.name.startswith("WGS 84 /")

    near = sorted((system for system in local_projections if misses[system] < 1), key=rank)
    return near[:_MOST_PROJECTIONS]


def _projections_used_at(lon: float, lat: float) -> list[CoordinateSystem]:
    """Return the EPSG projections whose area holds this point, from pyproj's own database."""
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    records = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(lon, lat, lon, lat))
    return [CoordinateSystem(crs.name, f"EPSG:{crs.code}", geographic=False) for crs in records]
