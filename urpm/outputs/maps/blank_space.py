"""Keep track of where on a map nothing is drawn, so that a name can be written there.

The page is divided into small square cells, and a cell is taken once anything touches it. Positions
are in map units, and a box is given by its corners `low` and `high`, each an (x, y).
"""

import numpy as np

from urpm.model.arrays import Floats, Ints
from urpm.outputs.maps.plane import PAGE_WIDTH
from urpm.outputs.maps.scene import Scene

CELL_SIZE = 2.0
_MOST_STEPS_ALONG_SEGMENT = 2 * PAGE_WIDTH  # a street may run on far beyond the page


class BlankSpace:
    """The cells of a page that are still free of a scene's lines, areas, dots and names."""

    def __init__(self, scene: Scene) -> None:
        grid_shape = _cell_of(np.array([PAGE_WIDTH, scene.plane.height])) + 1
        self._is_taken = np.zeros(grid_shape, bool)  # [column, row]
        if scene.streets is not None:
            self._take_lines(scene.streets)
        for spokes in scene.spokes:
            self._take_lines(spokes.xy)
        if scene.supply_legs is not None:
            self._take_lines(scene.supply_legs)
        for area in scene.areas:
            self._take_rings(area.rings)
        for dot in scene.dots:
            self.take(dot.xy - dot.radius, dot.xy + dot.radius)

    def take(self, low: Floats, high: Floats) -> None:
        """Mark every cell that a box touches as taken."""
        self._is_taken[_cells_of_box(low, high)] = True

    def is_blank(self, low: Floats, high: Floats) -> bool:
        """Return whether a box touches no cell that is taken."""
        return not self._is_taken[_cells_of_box(low, high)].any()

    def _take_lines(self, xy: Floats) -> None:
        """Take the cells under some lines, which have a row of NaN between one and the next.

        Each segment is sampled at points that are less than a cell apart.
        """
        is_segment = np.isfinite(xy[:-1] + xy[1:]).all(axis=1)
        starts = xy[:-1][is_segment]
        spans = np.diff(xy, axis=0)[is_segment]
        cells_crossed = abs(spans).max(axis=1, initial=0) / CELL_SIZE
        sample_counts = np.minimum(cells_crossed, _MOST_STEPS_ALONG_SEGMENT).astype(int) + 2
        first_samples = np.cumsum(sample_counts) - sample_counts

        segment = np.repeat(np.arange(len(sample_counts)), sample_counts)  # of each sample
        fraction = (np.arange(len(segment)) - first_samples[segment]) / (sample_counts[segment] - 1)
        cells = _cell_of(starts[segment] + fraction[:, None] * spans[segment])
        columns, rows = cells[(cells < self._is_taken.shape).all(axis=1)].T
        self._is_taken[columns, rows] = True

    def _take_rings(self, rings: Floats) -> None:
        """Take the whole box around each ring of a polygon.

        A name that was written in a bay of the outline would seem to be the polygon's name.
        """
        for ring in np.split(rings, np.flatnonzero(np.isnan(rings[:, 0]))):
            points = ring[np.isfinite(ring[:, 0])]
            if len(points):
                self.take(points.min(axis=0), points.max(axis=0))


def _cell_of(xy: Floats) -> Ints:
    """Return the (column, row) of each point. One above or left of the page gets the edge's."""
    return np.maximum(xy / CELL_SIZE, 0).astype(int)


def _cells_of_box(low: Floats, high: Floats) -> tuple[slice, slice]:
    left, top = _cell_of(low)
    right, bottom = _cell_of(high) + 1
    return slice(left, right), slice(top, bottom)
