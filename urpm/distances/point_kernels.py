"""Kernels for straight-line distances between points in three dimensions, held as [axis, point]."""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.runs.jit import kernel, no_alloc


@no_alloc
def _measure(
    point: Floats, others: Floats, first: int, end: int, manhattan: bool, out: Floats
) -> None:
    """Distances to others[:, first:end]: Manhattan, or else Euclidean and squared."""
    x, y, z = others[0, first:end], others[1, first:end], others[2, first:end]
    a, b, c = point[0], point[1], point[2]
    if manhattan:
        for k in range(len(x)):
            out[k] = abs(x[k] - a) + abs(y[k] - b)
    else:
        for k in range(len(x)):
            out[k] = (x[k] - a) ** 2 + (y[k] - b) ** 2 + (z[k] - c) ** 2


@kernel
def closest(points: Floats, others: Floats, manhattan: bool) -> tuple[Floats, Ints]:
    """Each point's distance to the nearest of the others, and which that is."""
    count = points.shape[1]
    least, which, out = np.full(count, np.inf), np.zeros(count, np.int64), np.empty(count)
    for j in range(others.shape[1]):
        _measure(others[:, j], points, 0 * count, count, manhattan, out)
        for i in range(count):
            which[i] = j if out[i] < least[i] else which[i]
            least[i] = out[i] if out[i] < least[i] else least[i]
    return (least if manhattan else np.sqrt(least)), which


@kernel
def pairs_near(
    points: Floats, others: Floats, window: Ints, radius: Floats, manhattan: bool
) -> tuple[Ints, Ints, Floats]:
    """Every (point, other, distance) within the point's radius.

    Point i looks only at the others from window[0, i] to window[1, i].
    """
    out, count = np.empty(others.shape[1]), 0
    point, other, length = np.empty(1, np.uint32), np.empty(1, np.uint32), np.empty(1)
    for filling in (False, True):
        if filling:  # a spare slot lets the loop write first and count afterwards
            point, other = np.empty(count + 1, np.uint32), np.empty(count + 1, np.uint32)
            length, count = np.empty(count + 1), 0
        for i in range(len(radius)):
            first, end = window[0, i], window[1, i]
            most = radius[i] if manhattan else radius[i] ** 2
            _measure(points[:, i], others, first, end, manhattan, out)
            if filling:
                for k in range(end - first):
                    at = np.uint32(count)
                    point[at], other[at], length[at] = i, first + k, out[k]
                    count += out[k] <= most
            else:
                for k in range(end - first):
                    count += out[k] <= most
    return point[:count], other[:count], length[:count] if manhattan else np.sqrt(length[:count])
