"""A spatial index, which puts points in small boxes of neighbours, and boxes in districts.

A query first keeps the sites that are near enough to a district, and of those the ones near enough
to each box. A district is also the piece of work that a thread takes, and that memory has to hold.
Points are held as [axis, point].
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats, Ints

_BOX = 32
"""The most points in a box. Smaller boxes rule out more sites, and take longer to do so."""
_DISTRICT = 2048
"""The most points in a district. Each district tests every site, and costs a call from Python."""


class District(NamedTuple):
    """Some points that lie close together, listed box by box."""

    members: Ints  # the points' numbers
    points: Floats  # their coordinates, as [axis, member]
    box_starts: Ints  # where each box begins among the members, and where the last one ends


def districts_of(points: Floats) -> list[District]:
    """Return districts that between them hold each of the points once."""
    districts = []
    for neighbours in _split_by_halving(points, np.arange(points.shape[1]), _DISTRICT):
        boxes = list(_split_by_halving(points, neighbours, _BOX))
        members = np.concatenate(boxes)
        box_starts = np.cumsum([0, *map(len, boxes)])
        districts.append(District(members, points.take(members, axis=1), box_starts))
    return districts


def _split_by_halving(points: Floats, members: Ints, most_members: int) -> Iterator[Ints]:
    """Yield the members in groups of neighbours, which are the leaves of a k-d tree.

    They are halved across their longest side until each half is small enough.
    """
    if len(members) <= most_members:
        yield members
        return
    coordinates = points.take(members, axis=1)
    longest_axis = np.ptp(coordinates, axis=1).argmax()
    along_axis = members[np.argsort(coordinates[longest_axis], kind="stable")]
    half = len(members) // 2
    yield from _split_by_halving(points, along_axis[:half], most_members)
    yield from _split_by_halving(points, along_axis[half:], most_members)
