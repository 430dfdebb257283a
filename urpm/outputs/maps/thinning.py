"""Leave out what a page is too small to show, so that a map of any network stays small."""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.outputs.maps.plane import WIDTH, broken_line

MOST_POINTS = 90_000  # of streets, or of outlines: about a megabyte of either
_FINEST = 0.5  # of the map's units, each of which is about a pixel


def thinned_streets(xy: Floats, height: float) -> Floats:
    """Those on the page, on the finest grid that leaves few enough."""
    starts, ends = xy[:-1], xy[1:]
    meets = (np.maximum(starts, ends) >= 0) & (np.minimum(starts, ends) <= (WIDTH, height))
    is_seen = meets[:, 0] & meets[:, 1]
    if len(xy) <= MOST_POINTS:
        is_end = np.append(is_seen, False) | np.append(False, is_seen)
        return np.where(is_end[:, None], xy, np.nan)
    segments, step = np.hstack([starts, ends])[is_seen], _FINEST
    while True:
        snapped = np.round(segments / step)
        snapped = np.unique(snapped[(snapped[:, :2] != snapped[:, 2:]).any(axis=1)], axis=0)
        if 2 * len(snapped) <= MOST_POINTS:
            return broken_line(step * snapped[:, :2], step * snapped[:, 2:])
        step *= 2


def telling_points(xy: Floats) -> Ints:
    """The rows of some rings that differ visibly from the one before."""
    cell = np.round(xy / (2 * _FINEST))
    return np.flatnonzero(np.append(True, (cell[1:] != cell[:-1]).any(axis=1)))


def pooled(xy: Floats, most: int) -> tuple[Ints, Ints]:
    """Gather points into at most so many cells: each cell's first point, and each point's cell."""
    first, cell, step = np.arange(len(xy)), np.arange(len(xy)), 2 * _FINEST
    while len(first) > most:
        step *= np.sqrt(2)
        keys = np.floor(xy / step) @ (1, WIDTH)
        _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
    return first, cell
