"""Which columns hold coordinates, and in what system."""

from typing import NamedTuple

import numpy as np

from urpm.drafting.column import Column
from urpm.drafting.projections import likely_projections
from urpm.drafting.settings import Setting, choice
from urpm.drafting.source import DataSource
from urpm.drafting.vocabulary import LAT, LON, X, Y
from urpm.inputs.cells.meanings import Meaning
from urpm.inputs.text import split_words
from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, CoordinateSystem
from urpm.model.errors import quote

_DEGREES = (180, 90)
_REGION = 30  # degrees: unnamed coordinates that span more are likelier a drawing than a map
_DECIMALS = 2  # places are given in degrees with more decimals than this


class Points(NamedTuple):
    xy: Floats
    system: CoordinateSystem | None


class Axes(NamedTuple):
    x: Column
    y: Column
    system: CoordinateSystem | None  # as declared, or as the headers say
    is_geometry: bool = False

    @property
    def xy(self) -> Floats:
        xy = np.column_stack([self.x.numbers, self.y.numbers])
        return np.asarray(xy[np.isfinite(xy).all(axis=1)])

    @property
    def look_like_degrees(self) -> bool:
        xy = self.xy
        if not len(xy) or (abs(xy) > _DEGREES).any():
            return False
        return bool(np.ptp(xy, axis=0).max() < _REGION and (xy.round(_DECIMALS) != xy).any())

    @property
    def points(self) -> Points:
        return Points(self.xy, self.system or (WGS84 if self.look_like_degrees else None))


def axes_of(source: DataSource) -> Axes | None:
    table = source.table
    shape = [source.column(header) for header in table.geometry[:2]]
    if shape and shape[0] and shape[1] and shape[0].size:
        return Axes(shape[0], shape[1], table.system, is_geometry=True)
    for first, second, system in ((LON, LAT, WGS84), (X, Y, None)):
        x, y = _axis(source, first), _axis(source, second)
        if x and y and x is not y:
            is_far = (abs(Axes(x, y, system).xy) > 2 * _DEGREES[0]).all()  # metres, misnamed
            return Axes(x, y, None if is_far else system)
    return None


def coordinate_settings(axes: Axes, beside: Points | None) -> list[Setting]:
    """`beside` is where the other files lie, if they say."""
    x, y = axes.x.header, axes.y.header
    if axes.is_geometry:
        settings = []
    elif axes.system is None:
        settings = [Setting("x", x), Setting("y", y)]
    elif (abs(axes.xy) > _DEGREES).any() and (abs(axes.xy[:, ::-1]) <= _DEGREES).all():
        guess = f"{quote(y)} goes beyond 90, so longitude and latitude were taken to be swapped."
        settings = [Setting("lon", y, guess), Setting("lat", x)]
    else:
        settings = [Setting("lon", x), Setting("lat", y)]
    return settings if axes.system else settings + _system_settings(axes, beside)


def _axis(source: DataSource, meaning: Meaning) -> Column | None:
    found = [own for own in source.columns if meaning.fits(own.header) and own.is_numeric]
    return min(found, key=lambda own: (len(split_words(own.header)), len(own.header)), default=None)


def _system_settings(axes: Axes, beside: Points | None) -> list[Setting]:
    if axes.look_like_degrees:
        doubt = "Are x and y longitude and latitude? They look so. If not, delete this `crs`."
        return [choice("crs", WGS84.definition, doubt, [])]
    if beside is None or beside.system is None:
        return []
    found = likely_projections(axes.xy, beside.xy, beside.system)
    if not found:
        doubt = "Which projection are x and y in? None known puts them near the other files."
        return [choice("crs", None, f"{doubt} Give its code, as in this example.", ["EPSG:27700"])]
    listed = "; ".join(
        f"{own.definition} is {own.name}" for own in found if own.name != own.definition
    )
    doubt = "Which projection are x and y in? The file does not say, but this puts them near the "
    doubt += f"other files{f' ({listed})' if listed else ''}."
    return [choice("crs", found[0].definition, doubt, [own.definition for own in found[1:]])]
