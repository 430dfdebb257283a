"""Where on a map nothing is drawn."""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.outputs.maps.plane import WIDTH
from urpm.outputs.maps.scene import Scene

CELL = 2.0  # of the map's units


class BlankSpace:
    def __init__(self, scene: Scene) -> None:
        self._taken = np.zeros(self._cells(np.array([WIDTH, scene.plane.height])) + 1, bool)
        for lines in (scene.streets, *(own.xy for own in scene.spokes)):
            if lines is not None:
                self._take_lines(lines)
        for area in scene.areas:
            self._take_area(area.rings)
        for dot in scene.dots:
            self.take(dot.xy - dot.radius, dot.xy + dot.radius)

    def take(self, low: Floats, high: Floats) -> None:
        self._taken[self._box(low, high)] = True

    def is_blank(self, low: Floats, high: Floats) -> bool:
        return not self._taken[self._box(low, high)].any()

    @staticmethod
    def _cells(xy: Floats) -> Ints:
        return np.maximum(xy / CELL, 0).astype(int)

    def _box(self, low: Floats, high: Floats) -> tuple[slice, slice]:
        (left, top), (right, bottom) = self._cells(low), self._cells(high) + 1
        return slice(left, right), slice(top, bottom)

    def _take_lines(self, xy: Floats) -> None:
        is_drawn = np.isfinite(xy[:-1] + xy[1:]).all(axis=1)
        starts, steps = xy[:-1][is_drawn], np.diff(xy, axis=0)[is_drawn]
        sizes = np.minimum(abs(steps).max(axis=1, initial=0) / CELL, 2 * WIDTH).astype(int) + 2
        line = np.repeat(np.arange(len(sizes)), sizes)
        along = (np.arange(len(line)) - (np.cumsum(sizes) - sizes)[line]) / (sizes[line] - 1)
        cells = self._cells(starts[line] + along[:, None] * steps[line])
        self._taken[tuple(cells[(cells < self._taken.shape).all(axis=1)].T)] = True

    def _take_area(self, rings: Floats) -> None:
        """The box around each ring, since a name in a narrow bay would seem to be the area's."""
        for ring in np.split(rings, np.flatnonzero(np.isnan(rings[:, 0]))):
            if len(points := ring[np.isfinite(ring[:, 0])]):
                self.take(points.min(axis=0), points.max(axis=0))
