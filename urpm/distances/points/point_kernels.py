"""Kernels for straight lines from the points of one district, in three dimensions.

Coordinates are held as [axis, point]. A line's *measure* is its length along the axes under
`manhattan`, and otherwise the square of its length, which needs no root.
"""

from typing import NamedTuple

import numpy as np

from urpm.compiling.jit import inner, kernel, no_alloc
from urpm.model.arrays import Floats, Ints

_FEW_SITES = 4  # measuring to this many is quicker than asking which of them are near


class Sites(NamedTuple):
    points: Floats
    place: Ints  # among all that the kernel was given


class LeastDistance(NamedTuple):
    """A metric's distance, or a hair less, in terms that vector instructions can work out."""

    scale: float = 1.0
    is_arc: bool = False  # whether the line is a chord of the unit circle
    rounding: float = -1.0  # what is added before rounding down; negative for no rounding


@no_alloc
def _measure(low: Floats, high: Floats, others: Floats, manhattan: bool, out: Floats) -> None:
    """From the box between two corners, which may be one point, to each of the others.

    With the corners exchanged, it measures from the farthest point of the box.
    """
    x, y, z = others[0], others[1], others[2]
    x0, y0, z0, x1, y1, z1 = low[0], low[1], low[2], high[0], high[1], high[2]
    for k in range(len(x)):
        a, b = max(x0 - x[k], x[k] - x1, 0.0), max(y0 - y[k], y[k] - y1, 0.0)
        c = max(z0 - z[k], z[k] - z1, 0.0)
        out[k] = a + b if manhattan else a * a + b * b + c * c


@inner
def _near(
    points: Floats, radius: Floats, first: int, end: int, sites: Sites, manhattan: bool
) -> Sites:
    """The sites that may lie within the radius of one of these points; or with no radii, that may
    be the nearest to one."""
    low, high, out = np.empty(3), np.empty(3), np.empty(len(sites.place))
    for axis in range(3):
        low[axis], high[axis] = np.inf, -np.inf
        for i in range(first, end):
            low[axis] = min(low[axis], points[axis, i])
            high[axis] = max(high[axis], points[axis, i])
    reach = -1.0 if len(radius) else np.inf
    if len(radius):
        for i in range(first, end):
            reach = max(reach, radius[i] if manhattan else radius[i] * radius[i])
    else:
        _measure(high, low, sites.points, manhattan, out)
        for k in range(len(out)):
            reach = min(reach, out[k])
    _measure(low, high, sites.points, manhattan, out)
    count = 0
    for k in range(len(out)):
        count += out[k] <= reach
    kept, count = Sites(np.empty((3, count)), np.empty(count, np.uint32)), 0
    for k in range(len(out)):
        if out[k] <= reach:
            kept.place[count] = sites.place[k]
            for axis in range(3):
                kept.points[axis, count] = sites.points[axis, k]
            count += 1
    return kept


@no_alloc
def _from_point(points: Floats, i: int, sites: Sites, manhattan: bool, out: Floats) -> None:
    x, y, z = sites.points[0], sites.points[1], sites.points[2]
    a, b, c = points[0, i], points[1, i], points[2, i]
    if manhattan:
        for k in range(len(x)):
            out[k] = abs(x[k] - a) + abs(y[k] - b)
    else:
        for k in range(len(x)):
            out[k] = (x[k] - a) ** 2 + (y[k] - b) ** 2 + (z[k] - c) ** 2


@kernel
def closest(points: Floats, boxes: Ints, sites: Sites, manhattan: bool) -> tuple[Floats, Ints]:
    """The measure from each point to its nearest site, and which that is: the first, in a tie."""
    least, which, none = np.empty(boxes[-1]), np.empty(boxes[-1], np.uint32), np.empty(0)
    sites = _near(points, none, boxes[0], boxes[-1], sites, manhattan)
    out = np.empty(len(sites.place))
    for box in range(len(boxes) - 1):
        near = sites
        if len(sites.place) > _FEW_SITES:
            near = _near(points, none, boxes[box], boxes[box + 1], sites, manhattan)
        for i in range(boxes[box], boxes[box + 1]):
            _from_point(points, i, near, manhattan, out)
            best = 0
            for k in range(len(near.place)):
                best = k if out[k] < out[best] else best
            least[i], which[i] = out[best], near.place[best]
    return least, which


@kernel
def pairs_near(
    points: Floats, boxes: Ints, sites: Sites, manhattan: bool, radius: Floats, room: int
) -> tuple[Ints, Ints, Floats, int]:
    """Each (point, site, measure) within the point's radius, and how many there are.

    If there are more than `room`, they are only counted.
    """
    sites = _near(points, radius, boxes[0], boxes[-1], sites, manhattan)
    out, count, size = np.empty(len(sites.place)), 0, room + len(sites.place) + 1
    point, site, measure = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)
    for box in range(len(boxes) - 1):
        near = _near(points, radius, boxes[box], boxes[box + 1], sites, manhattan)
        index = near.place
        for i in range(boxes[box], boxes[box + 1]):
            most = radius[i] if manhattan else radius[i] * radius[i]
            _from_point(points, i, near, manhattan, out)
            if count > room:
                for k in range(len(index)):
                    count += out[k] <= most
                continue
            for k in range(len(index)):  # writing first and counting afterwards needs no branch
                at = np.uint32(count)
                point[at], site[at], measure[at] = i, index[k], out[k]
                count += out[k] <= most
    return point, site, measure, count


@kernel
def savings(
    points: Floats,
    boxes: Ints,
    sites: Sites,
    manhattan: bool,
    radius: Floats,
    metric: LeastDistance,
    weights: Floats,
    multiplier: Floats,
) -> tuple[Ints, Floats]:
    """The sites that are near, and for each Σ (multiplier − cost) over the points whose radius
    holds it and to which it costs less than that."""
    saved = np.zeros(len(sites.place))
    sites = _near(points, radius, boxes[0], boxes[-1], sites, manhattan)
    out, (scale, is_arc, rounding) = np.empty(len(sites.place)), metric
    for box in range(len(boxes) - 1):
        near = _near(points, radius, boxes[box], boxes[box + 1], sites, manhattan)
        sums = np.zeros(len(near.place))
        for i in range(boxes[box], boxes[box + 1]):
            most = radius[i] if manhattan else radius[i] * radius[i]
            weight, price = weights[i], multiplier[i]
            _from_point(points, i, near, manhattan, out)
            for k in range(len(sums)):
                measure = out[k]
                line = measure if manhattan else np.sqrt(measure)
                if is_arc:  # the first terms of the series of 2·arcsin(line / 2), all positive
                    line *= 1.0 + measure * (1 / 24 + measure * (3 / 640))
                distance = scale * line if rounding < 0.0 else np.floor(scale * line + rounding)
                gain = price - weight * distance
                sums[k] += gain if (gain > 0.0) & (measure <= most) else 0.0
        for k in range(len(sums)):
            saved[near.place[k]] += sums[k]
    sums = np.empty(len(sites.place))
    for k in range(len(sums)):
        sums[k] = saved[sites.place[k]]
    return sites.place, sums
