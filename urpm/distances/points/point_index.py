"""A spatial index: points in boxes of neighbours, and boxes in districts.

A query first keeps the sites that are near enough to a district, and of those the ones near enough
to each box. A district is also the piece of work that a thread takes, and that memory has to hold.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints

_BOX = 32  # points at most: smaller boxes rule out more sites, and take longer to do so
_DISTRICT = 2048  # the same, where each district tests every site and costs a call from Python


class District(NamedTuple):
    members: Ints  # the points' numbers, box by box
    points: Floats  # their coordinates, as [axis, point]
    boxes: Ints  # where each box begins, and the last one ends


def districts_of(points: Floats) -> list[District]:
    districts = []
    for district in _cells(points, np.arange(points.shape[1]), _DISTRICT):
        boxes = list(_cells(points, district, _BOX))
        members, starts = np.concatenate(boxes), np.cumsum([0, *map(len, boxes)])
        districts.append(District(members, points.take(members, axis=1), starts))
    return districts


def _cells(points: Floats, members: Ints, size: int) -> Iterator[Ints]:
    """The leaves of a k-d tree: halve across the longest side until each half is small enough."""
    if len(members) <= size:
        yield members
        return
    own, half = points.take(members, axis=1), len(members) // 2
    order = members[np.argsort(own[np.ptp(own, axis=1).argmax()], kind="stable")]
    yield from _cells(points, order[:half], size)
    yield from _cells(points, order[half:], size)
