"""Which columns of a table hold coordinates, and in what coordinate system.

Where a file gives plain x and y, its projection is guessed as one that puts those points where the
user's other files lie.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from urpm.drafting.column import Column, named_weights
from urpm.drafting.settings import Setting, on_role, open_choice
from urpm.drafting.source import ID_COLUMN_LIMIT, DataSource, id_columns_of_tables
from urpm.drafting.vocabulary import ID, LAT, LON, X, Y
from urpm.inputs.cells.meanings import Meaning
from urpm.inputs.cells.points import MAX_DEGREES
from urpm.inputs.cells.tables.table import TEXT
from urpm.inputs.text import split_words
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, transform
from urpm.model.errors import quote

_FULL_TURN = 360  # degrees: coordinates that are all beyond this are metres, whatever their name
_WIDEST_REGION = 30  # degrees: unnamed coordinates that span more are likelier a drawing than a map
_FEW_DECIMALS = 2  # places are given in degrees with more decimals than this
_MOST_PROJECTIONS = 4  # the most that a question offers
_SAMPLE_POINTS = 1000  # enough to show where a file lies
_LEAST_WIDTH = 0.02  # degrees, or about 2 km: a smaller area counts as this wide
_TIGHT = 0.25  # of their size: coordinates in one region vary by less, and distances by more
_FEW_COLUMNS = 4  # of numbers; among more, as in a matrix, two may look like degrees by chance
_LEAST_PROJECTED = 10_000  # metres: a national grid's origin is further than this from its land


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
    point: Column | None = None  # the one column that both were taken from, if there is one
    is_guess: bool = False  # whether no header names them

    @property
    def xy(self) -> Floats:
        """Return the coordinates as [point, 2], without the rows that lack either."""
        xy = np.column_stack([self.x.numbers, self.y.numbers])
        return np.asarray(xy[np.isfinite(xy).all(axis=1)])

    @property
    def columns(self) -> list[Column]:
        return [self.point] if self.point else [self.x, self.y]

    @property
    def look_like_degrees(self) -> bool:
        """Tell whether the numbers fit on the globe, lie in one region and have many decimals."""
        xy = self.xy
        if not len(xy) or not _fit_globe(xy):
            return False
        is_one_region = np.ptp(xy, axis=0).max() < _WIDEST_REGION
        return bool(is_one_region and (xy.round(_FEW_DECIMALS) != xy).any())

    @property
    def points(self) -> Points:
        """Return the points in their system, taken as WGS 84 if they only look like degrees."""
        return Points(self.xy, self.system or (WGS84 if self.look_like_degrees else None))


def find_axes(source: DataSource) -> Axes | None:
    """Return a source's coordinates: its geometry, lon and lat, x and y, points, or a guess."""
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
    if source.point_column:
        column, points = source.point_column
        x, y = (Column(column.header, numbers.astype(TEXT)) for numbers in points.xy.T)
        return Axes(x, y, points.system, point=column, is_guess=points.is_order_assumed)
    if source.unnamed_axes:
        axes = Axes(*source.unnamed_axes, WGS84, is_guess=True)
        return axes if _fit_globe(axes.xy) else axes._replace(system=None)
    return None


def guess_unnamed_axes(sources: list[DataSource]) -> None:
    """Give each table with no coordinates the two neighbouring columns that look like some, if any.

    Degrees are taken as latitude first, unless that is off the globe or further from other files.
    """
    tables = [source for source in sources if source.kind == "table"]
    named = [axes for axes in map(find_axes, tables) if axes and axes.points.system == WGS84]
    located = id_columns_of_tables([table for table in tables if find_axes(table)])
    located = [ids for ids in located if not ids.counts_rows]
    for table in (table for table in tables if not find_axes(table)):
        numeric = [column for column in table.columns[:ID_COLUMN_LIMIT] if column.is_numeric]
        pair = max(pairwise(numeric), key=_score_as_axes, default=None)
        is_located = any(ids.matches(known) for ids in table.id_columns for known in located)
        least_score = 2 if len(numeric) > _FEW_COLUMNS else 1
        if not pair or _score_as_axes(pair) < least_score or is_located:
            continue
        orders = [Axes(*pair[::-1], WGS84), Axes(*pair, WGS84)]
        orders = [axes for axes in orders if _fit_globe(axes.xy)]
        if named and len(named[0].xy):
            middle = np.median(named[0].xy, axis=0)
            orders.sort(key=lambda axes: abs(np.median(axes.xy, axis=0) - middle).sum())
        table.unnamed_axes = (orders[0].x, orders[0].y) if orders else pair


def _score_as_axes(pair: tuple[Column, Column]) -> int:
    """Return the number of signs that two columns are coordinates, or 0 if they cannot be."""
    is_named = named_weights([*pair]) or ID.among(column.header for column in pair)
    xy = Axes(*pair, None).xy
    if is_named or len(xy) < 2:
        return 0
    are_tight = bool((np.ptp(xy, axis=0) < _TIGHT * abs(xy).max(axis=0)).all())
    if not _fit_globe(xy) and not _fit_globe(xy[:, ::-1]):
        return int(are_tight and (xy > _LEAST_PROJECTED).all())
    are_fine = bool((xy.round(_FEW_DECIMALS) != xy).any(axis=0).all())
    are_shares = bool(((xy >= 0) & (xy <= 1)).all())
    may_be_degrees = all(column.has_fractions for column in pair) and not are_shares
    return may_be_degrees * (are_tight + are_fine + bool((xy < 0).any()))


def coordinate_settings(axes: Axes, other_points: Points | None) -> list[Setting]:
    """Return the keys that name the coordinates' columns, and `crs` if the system is a guess.

    `other_points` is where the other files lie, if they say.
    """
    x_header = axes.x.header
    y_header = axes.y.header
    if axes.is_geometry:
        settings = []
    elif axes.point:
        settings = [Setting("point", axes.point.header)]
        if axes.is_guess and _fit_globe(axes.xy[:, ::-1]):
            question = f"Is the latitude first in {quote(x_header)}? If not, add this `crs`."
            settings.append(open_choice("crs", None, on_role(question), ["OGC:CRS84"]))
    elif axes.is_guess:
        x_key, y_key = ("lon", "lat") if axes.system else ("x", "y")
        question = f"Is {quote(x_header)} `{x_key}`, and {quote(y_header)} `{y_key}`?"
        x_setting = open_choice(x_key, x_header, on_role(question), [y_header])
        settings = [x_setting, open_choice(y_key, y_header, "", [x_header])]
    elif axes.system is None:
        settings = [Setting("x", x_header), Setting("y", y_header)]
    elif not _fit_globe(axes.xy) and _fit_globe(axes.xy[:, ::-1]):
        guess = f"{quote(y_header)} goes beyond 90, so longitude and latitude were swapped."
        settings = [Setting("lon", y_header, guess), Setting("lat", x_header)]
    else:
        settings = [Setting("lon", x_header), Setting("lat", y_header)]
    if axes.system is None:
        settings += _crs_settings(axes, other_points)
    return settings


def _find_axis(source: DataSource, meaning: Meaning) -> Column | None:
    """Return the numeric column with the shortest header that has this meaning, if any."""
    named = [column for column in source.columns if meaning.fits(column.header)]
    fitting = [column for column in named if column.is_numeric]
    fitting.sort(key=lambda column: (len(split_words(column.header)), len(column.header)))
    return fitting[0] if fitting else None


def _fit_globe(xy: Floats) -> bool:
    return bool((abs(xy) <= MAX_DEGREES).all())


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
    named = [system for system in projections if system.name != system.definition]
    names = "; ".join(f"{system.definition} is {system.name}" for system in named)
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
    if not np.isfinite(other_degrees).all() or (abs(other_degrees) > MAX_DEGREES).any():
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
