"""Leave out what a page is too small to show, so that the map of any network stays a small file.

Points have the shape [point, 2] and are in map units, each about a pixel. An array of several lines
has a row of NaN between one line and the next.
"""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.outputs.maps.plane import PAGE_WIDTH, join_segments

MOST_POINTS = 90_000  # of streets, or of outlines: about a megabyte of either
_FINEST_STREET_GRID = 0.5  # in map units: the first step that streets are snapped to
_PIXEL = 1.0  # in map units: points that are closer than this look like one


def thin_streets(xy: Floats, page_height: float) -> Floats:
    """Return the streets that touch the page, as lines.

    If there are too many points, they are snapped to the finest grid that leaves few enough, and
    segments that then coincide or vanish are dropped.
    """
    starts = xy[:-1]
    ends = xy[1:]
    page_size = (PAGE_WIDTH, page_height)
    overlaps_on_axis = (np.maximum(starts, ends) >= 0) & (np.minimum(starts, ends) <= page_size)
    is_visible = overlaps_on_axis[:, 0] & overlaps_on_axis[:, 1]
    if len(xy) <= MOST_POINTS:
        ends_visible_segment = np.append(is_visible, False) | np.append(False, is_visible)
        return np.where(ends_visible_segment[:, None], xy, np.nan)

    segments = np.hstack([starts, ends])[is_visible]  # [segment, (x, y, x, y)]
    grid_step = _FINEST_STREET_GRID
    while True:
        snapped = np.round(segments / grid_step)
        has_length = (snapped[:, :2] != snapped[:, 2:]).any(axis=1)
        snapped = np.unique(snapped[has_length], axis=0)
        if 2 * len(snapped) <= MOST_POINTS:
            return join_segments(grid_step * snapped[:, :2], grid_step * snapped[:, 2:])
        grid_step *= 2


def find_distinct_points(xy: Floats) -> Ints:
    """Return the indices of the points of some lines that differ visibly from the point before."""
    pixel = np.round(xy / _PIXEL)
    is_distinct = np.append(True, (pixel[1:] != pixel[:-1]).any(axis=1))
    return np.flatnonzero(is_distinct)


def pool_points(xy: Floats, most: int) -> tuple[Ints, Ints]:
    """Gather points into at most `most` cells of a grid, which is made as coarse as that takes.

    Return the index of each cell's first point, and the cell of each point. If the points are few
    enough already, each is a cell of its own.
    """
    first_of_cell = np.arange(len(xy))
    cell_of_point = np.arange(len(xy))
    cell_size = _PIXEL
    while len(first_of_cell) > most:
        cell_size *= np.sqrt(2)
        cell_keys = np.floor(xy / cell_size) @ (1, PAGE_WIDTH)  # one number for (column, row)
        _, first_of_cell, cell_of_point = np.unique(
            cell_keys, return_index=True, return_inverse=True
        )
    return first_of_cell, cell_of_point
