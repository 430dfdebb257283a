"""The places' coordinates as exports give them. Longitude and latitude are always in WGS 84.

A result's `Layout` holds the coordinates of its clients and sites, and the system that they are in.
"""

from dataclasses import replace

import numpy as np

from urpm.model.arrays import Floats
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, system_named, transform
from urpm.model.errors import InputError
from urpm.results.layout import Layout

_DEGREE_DECIMALS = 7  # about a centimetre


def convert_degrees_to_wgs84(layout: Layout) -> Layout:
    """Return the layout with any longitude and latitude in WGS 84. Projected x and y stay."""
    return convert_to_wgs84(layout) if layout.geographic else layout


def convert_to_wgs84(layout: Layout) -> Layout:
    """Return the layout with its clients and sites in WGS 84, if their system is known."""
    system = system_named(layout.system) if layout.system else None
    if system is None:
        return layout
    return replace(
        layout,
        client_xy=_convert_points(layout.client_xy, system),
        site_xy=_convert_points(layout.site_xy, system),
        geographic=True,
        system=None,
    )


def coordinate_cells(layout: Layout, xy: Floats | None, place: int) -> dict[str, float]:
    """Return the cells lon and lat, or x and y, of one row of `xy`. Without `xy` there are none."""
    if xy is None:
        return {}
    headers = ("lon", "lat") if layout.geographic else ("x", "y")
    return dict(zip(headers, xy[place].tolist(), strict=True))


def _convert_points(xy: Floats | None, system: CoordinateSystem) -> Floats | None:
    """Return points as longitude and latitude in WGS 84. One that has none is an error."""
    if xy is None:
        return None
    degrees = transform(xy, system, WGS84)
    if np.array_equal(degrees, xy):  # as in ETRS89 and other modern datums, so keep every digit
        return xy
    if not np.isfinite(degrees).all():
        other_remedy = "" if system.geographic else " Or export to .csv instead."
        raise InputError(
            f"Some places in {system.name} have no longitude and latitude in WGS 84. Correct "
            f"their coordinates or `crs` and solve again.{other_remedy}"
        )
    return np.round(degrees, _DEGREE_DECIMALS)
