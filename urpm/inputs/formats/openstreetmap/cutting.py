"""The cutting of OpenStreetMap's ways into lines, where a node is missing or a barrier stands.

A *way* is a list of nodes, and a *step* leads from one of its points to the next. `Lines` holds the
points of all the lines in one array. Its `start` says where each line's points begin, and its `row`
which row of the table of streets each line belongs to. Lines meet where they share a node's id.
"""

from typing import NamedTuple

import numpy as np

from urpm.inputs.rows.links.lines import Lines
from urpm.model.arrays import Flags, Floats, Ints, offsets, places_in_runs
from urpm.model.coordinate_systems import WGS84

NO_ENTRANCE = -1
_SETBACK_DEGREES = 1e-8  # this is about a millimetre


class WayPoints(NamedTuple):
    """The nodes of some ways, one way after another. Each field has an entry for each point."""

    way: Ints  # the position of its way in a list of ways
    node_ids: Ints
    xy: Floats  # its longitude and latitude; NaN for a node that the file lacks
    blocked: Flags  # whether it is a barrier to the mode of travel
    entrance: Ints  # the number of the private gate or ways that it is at, or NO_ENTRANCE

    def take(self, points: Ints) -> "WayPoints":
        """Return the points at these positions."""
        return WayPoints._make(np.asarray(column)[points] for column in self)


def cut_into_lines(points: WayPoints) -> tuple[Lines, Ints]:
    """Return the lines, and the way that each of their rows stands for.

    A line runs right up to a barrier. Its end there is a node of its own, so that no route passes.
    A way without two located points in a row gets no line, and no row.
    """
    is_located = ~np.isnan(points.xy[:, 0])
    is_step = is_located[:-1] & is_located[1:] & (points.way[:-1] == points.way[1:])
    step_starts = np.flatnonzero(is_step)  # the first point of each step
    follows_gap = np.diff(step_starts, prepend=-2) > 1  # the very first step does too
    first_steps = np.flatnonzero(follows_gap | points.blocked[step_starts])  # of each line
    # A line has the first point of its first step, and then the second point of each step.
    points = points.take(np.insert(step_starts + 1, first_steps, step_starts[first_steps]))
    line_starts = np.append(first_steps + np.arange(len(first_steps)), len(points.way))
    way_of_row, line_rows = np.unique(points.way[line_starts[:-1]], return_inverse=True)
    lines = Lines(points.xy, line_starts, line_rows, WGS84, points.node_ids)
    lines = _separate_at_barriers(lines, np.flatnonzero(points.blocked))
    assert lines.node_ids is not None
    entrances = np.array([lines.node_ids, points.entrance])[:, points.entrance != NO_ENTRANCE]
    return lines._replace(entrances=entrances), way_of_row


def _separate_at_barriers(lines: Lines, ends: Ints) -> Lines:
    """Return the lines with a new node for each side of a barrier. `ends` are their points at one.

    The new node is set back a little towards its own side, so that a place near the barrier snaps
    to the side on which it lies.
    """
    if not len(ends):
        return lines
    assert lines.node_ids is not None
    neighbours = np.where(np.isin(ends, lines.start), ends + 1, ends - 1)  # within the same line
    barrier_and_neighbour = np.column_stack([lines.node_ids[ends], lines.node_ids[neighbours]])
    sides, side_of_end = np.unique(barrier_and_neighbour, axis=0, return_inverse=True)
    first_new_id = int(lines.node_ids.max()) + 1
    node_ids = lines.node_ids.copy()
    node_ids[ends] = first_new_id + side_of_end.ravel()
    names = {
        new_id: f"{barrier} towards {neighbour}"
        for new_id, (barrier, neighbour) in enumerate(sides.tolist(), first_new_id)
    }
    to_neighbour = lines.xy[neighbours] - lines.xy[ends]
    distance = np.linalg.norm(to_neighbour, axis=1, keepdims=True)
    xy = lines.xy.copy()
    xy[ends] += _SETBACK_DEGREES * to_neighbour / np.maximum(distance, _SETBACK_DEGREES)
    return lines._replace(xy=xy, node_ids=node_ids, node_names=names)


def repeat_rows(lines: Lines, old_rows: Ints) -> Lines:
    """Return the lines for a new table, whose row k is a copy of the present row `old_rows[k]`."""
    assert lines.node_ids is not None
    first_line = offsets(lines.row, lines.row[-1] + 1).astype(np.int64)  # of each present row
    new_row, place_in_row = places_in_runs(np.diff(first_line)[old_rows])
    old_lines = first_line[old_rows][new_row] + place_in_row
    point_counts = np.diff(lines.start)[old_lines]
    new_line, place_in_line = places_in_runs(point_counts)
    old_points = lines.start[old_lines][new_line] + place_in_line
    return lines._replace(
        xy=lines.xy[old_points],
        start=np.append(0, np.cumsum(point_counts)),
        row=new_row,
        node_ids=lines.node_ids[old_points],
    )
