"""Guess the projection of plain x and y: one that puts them where the other files lie."""

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, transform

_OFFERED = 4
_SAMPLE = 1000  # points that show where a file lies
_LEAST_REACH = 0.02  # degrees, or about 2 km: how far off the middle of even a tiny area may be


def likely_projections(
    xy: Floats, others: Floats, system: CoordinateSystem
) -> list[CoordinateSystem]:
    """The likeliest first. Those on different datums of one grid cannot be told apart."""
    if not len(xy) or not len(others):
        return []
    degrees = transform(others[:: len(others) // _SAMPLE + 1], system, WGS84)
    if not np.isfinite(degrees).all() or (abs(degrees) > (180, 90)).any():
        return []
    middle, own_middle = np.median(degrees, axis=0), np.median(xy, axis=0)[None]
    reach = max(float(np.ptp(degrees, axis=0).max()), _LEAST_REACH)

    def miss(candidate: CoordinateSystem) -> float:
        return float(abs(transform(own_middle, candidate, WGS84)[0] - middle).max()) / reach

    if not system.geographic and miss(system) < 1:
        return [system]
    near = [(own, off) for own in _used_at(*middle.tolist()) if (off := miss(own)) < 1]
    near.sort(key=lambda own: (round(own[1] * 2), not own[0].name.startswith("WGS 84 /")))
    return [own for own, _ in near[:_OFFERED]]


def _used_at(lon: float, lat: float) -> list[CoordinateSystem]:
    """From the database that comes with pyproj."""
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    found = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(lon, lat, lon, lat))
    return [CoordinateSystem(own.name, f"EPSG:{own.code}", geographic=False) for own in found]
