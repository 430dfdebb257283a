"""Coordinate reference systems: naming and comparing them, and moving points between them.

Points are arrays of [point, 2], with the eastward coordinate first. pyproj is slow to load, so it
is imported only where plain WGS 84 is not enough.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from urpm.model.arrays import Floats

_WGS84_CODES = re.compile(r"(urn:ogc:def:crs:)?((ogc:[\d.]*:?)?crs84|epsg:([\d.]*:)?4326)", re.I)
_EPSG_CODE = re.compile(r"\bepsg\W{1,3}(\d{4,6})\b", re.IGNORECASE)
# The ellipsoid of WGS 84.
_EQUATOR_RADIUS_METRES = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014


@dataclass(frozen=True)
class CoordinateSystem:
    """A coordinate system. One may be written in many ways, so compare with `are_same_system`."""

    name: str  # for messages only: different systems may share one, such as "unnamed"
    definition: str  # for pyproj
    geographic: bool  # whether its coordinates are angles on the globe, and not a projection
    plain_degrees: bool = False  # whether its coordinates are degrees, east of Greenwich


WGS84 = CoordinateSystem("WGS 84", "EPSG:4326", geographic=True, plain_degrees=True)


def system_named(text: str) -> CoordinateSystem | None:
    """Return the geographic or projected system of this code, WKT or PROJ string, or None."""
    if _WGS84_CODES.fullmatch(text):
        return WGS84
    definitions = [text]
    code = _EPSG_CODE.search(text)  # older tools wrap it, as in {'init': 'epsg:4326'}
    if code and "[" not in text:  # WKT cites the codes of its parts too
        definitions.append(f"EPSG:{code[1]}")
    for definition in definitions:
        crs = _parse_crs(definition)
        if crs is not None and (crs.is_geographic or crs.is_projected):
            authority = crs.to_authority(min_confidence=100)
            name = ":".join(authority) if authority else crs.name
            in_degrees = crs.is_geographic and crs.axis_info[0].unit_name.lower() == "degree"
            is_plain = in_degrees and not (crs.prime_meridian and crs.prime_meridian.longitude)
            return CoordinateSystem(name, definition, crs.is_geographic, is_plain)
    return None


def are_same_system(first: CoordinateSystem | None, second: CoordinateSystem | None) -> bool:
    """Tell whether all coordinates mean the same in both systems, whatever those are called.

    None stands for plain x and y.
    """
    if first is None or second is None:
        return first is second
    if first.definition == second.definition:
        return True
    # Comparing the definitions would tell apart those that only list their axes in another order.
    with _pyproj() as pyproj:
        try:
            conversion = pyproj.Transformer.from_crs(
                first.definition, second.definition, always_xy=True
            )
        except pyproj.exceptions.ProjError:
            return False
        changes_nothing = conversion.definition.startswith("proj=noop")
        is_exact = conversion.accuracy == 0  # PROJ also does nothing where it knows no better
    return bool(changes_nothing and is_exact)


def name_beside(system: CoordinateSystem, already_named: CoordinateSystem) -> str:
    """Return what to call `system` in a sentence that has already named a different one."""
    return "another system of that name" if system.name == already_named.name else system.name


def is_in_metres(definition: str) -> bool:
    """Tell whether the system with this definition has its coordinates in metres."""
    crs = _parse_crs(definition)
    return crs is not None and crs.axis_info[0].unit_name.lower() in ("metre", "meter")


def well_known_text(system: CoordinateSystem) -> str:
    """Return the system as WKT, since GDAL does not read every spelling that a spec may use."""
    return str(_parse_crs(system.definition).to_wkt())


def transform(xy: Floats, source: CoordinateSystem, target: CoordinateSystem) -> Floats:
    """Return points of the `source` system in the `target` system.

    A point that has no place in `target` becomes infinite, and NaN stays NaN.
    """
    if source == target:
        return xy
    with _pyproj() as pyproj:
        try:
            conversion = pyproj.Transformer.from_crs(
                source.definition, target.definition, always_xy=True
            )
        except pyproj.exceptions.ProjError:
            return np.full_like(xy, np.inf)
        moved = np.column_stack(conversion.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
    return np.where(np.isnan(xy), np.nan, moved)


def geocentric_metres(degrees: Floats) -> Floats:
    """Return longitudes and latitudes as [point, 3], in metres from the Earth's centre.

    Near points are then as far apart in a straight line as on the ground. A point that is not on
    the globe becomes NaN.
    """
    is_on_globe = (abs(degrees) <= (360, 90)).all(axis=1, keepdims=True)
    lon, lat = np.radians(np.where(is_on_globe, degrees, np.nan)).T
    radius = _EQUATOR_RADIUS_METRES / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    from_axis = radius * np.cos(lat)
    above_equator = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), above_equator])


def geodesic_metres(first: Floats, second: Floats) -> Floats:
    """Return the metres between each pair of points in degrees, over the ellipsoid of WGS 84."""
    with _pyproj() as pyproj:
        _, _, metres = pyproj.Geod(ellps="WGS84").inv(*first.T.tolist(), *second.T.tolist())
    return np.array(metres)


def projection_stretch(xy: Floats, system: CoordinateSystem) -> float:
    """Return how many times too long a projection makes short distances amid these points.

    Of the scales northward and eastward, it is the one further from 1. It is 1 if unknown.
    """
    located = xy[~np.isnan(xy).any(axis=1)]
    if not len(located):
        return 1.0
    lon, lat = transform(np.median(located, axis=0)[None], system, WGS84)[0]
    with _pyproj() as pyproj:
        try:
            factors = pyproj.Proj(system.definition).get_factors(lon, lat)
        except pyproj.exceptions.ProjError:
            return 1.0
    scales = [factors.meridional_scale, factors.parallel_scale]
    return max(scales, key=lambda scale: abs(scale - 1)) if np.isfinite(scales).all() else 1.0


def _parse_crs(text: str) -> Any:
    """Return pyproj's CRS for a code, a definition or a system's exact name, or else None."""
    with _pyproj() as pyproj:
        try:
            crs = pyproj.CRS.from_user_input(text)
        except (pyproj.exceptions.CRSError, UnicodeError):
            return None
    is_name = not re.search(r"[:=\[]|^\d+$", text)  # PROJ takes any name that is merely alike
    if is_name and _letters_and_digits(text) != _letters_and_digits(crs.name):
        return None
    return crs


def _letters_and_digits(name: str) -> str:
    return re.sub(r"\W", "", name).casefold()


@contextmanager
def _pyproj() -> Iterator[Any]:
    """Yield pyproj, kept from fetching grids whatever the environment or the caller has set."""
    import pyproj
    from pyproj import network

    was_enabled = network.is_network_enabled()  # type: ignore[attr-defined]
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        with warnings.catch_warnings(action="ignore"):  # of old spellings and missing grids
            yield pyproj
    finally:
        network.set_network_enabled(was_enabled)  # type: ignore[attr-defined]
