"""The shapes of a table's rows, which only a map uses: places' outlines, or the bends of links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urpm.inputs.tables.systems import System, transform
from urpm.model.arrays import Floats, Ints


class RowShapes(NamedTuple):
    xy: Floats  # with a row of NaN after each ring or line
    row: Ints  # of each of those points
    system: System | None

    @classmethod
    def of(cls, xy: Floats, sizes: Ints, row: Ints, system: System | None) -> "RowShapes":
        """From the points of all the lines, and each line's number of points and row."""
        return cls(np.insert(xy, np.cumsum(sizes), np.nan, 0), np.repeat(row, sizes + 1), system)

    def take(self, rows: Ints) -> "RowShapes":
        """The shapes of these rows, numbered as they come."""
        place = np.full(max(self.row.max(initial=0), rows.max(initial=0)) + 1, -1)
        place[rows] = np.arange(len(rows))
        kept = place[self.row] >= 0
        return RowShapes(self.xy[kept], place[self.row[kept]], self.system)

    def points_in(self, target: System | None) -> Floats:
        """Where either system is unknown, the two are taken to be one."""
        return transform(self.xy, self.system, target) if self.system and target else self.xy


def stacked(parts: Sequence[RowShapes | None], heights: Sequence[int]) -> RowShapes | None:
    """Of tables that have these numbers of rows, and one system."""
    starts = np.cumsum([0, *heights[:-1]])
    given = [(own, start) for own, start in zip(parts, starts, strict=True) if own]
    if not given:
        return None
    row = np.concatenate([own.row + start for own, start in given])
    return RowShapes(np.concatenate([own.xy for own, _ in given]), row, given[0][0].system)
