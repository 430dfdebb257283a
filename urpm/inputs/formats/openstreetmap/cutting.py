"""Cut an extract's ways into lines, where a node is missing and where a barrier stands."""

from typing import NamedTuple

import numpy as np

from urpm.inputs.rows.lines import Lines
from urpm.model.arrays import Flags, Floats, Ints, offsets, places_in_runs
from urpm.model.coordinate_systems import WGS84

_SETBACK_DEGREES = 1e-8  # this is about a millimetre


class WayPoints(NamedTuple):
    """The nodes of some ways, one way after another."""

    way: Ints  # the position of each point's way in a list of ways
    node_ids: Ints
    xy: Floats  # NaN for a node that the file lacks
    blocked: Flags  # whether each point is a barrier to the mode
    entrance: Ints  # the number of the private gate or ways that it is at, or -1

    def take(self, points: Ints) -> "WayPoints":
        return WayPoints._make(np.asarray(column)[points] for column in self)


def cut_into_lines(points: WayPoints) -> tuple[Lines, Ints]:
    """Return the lines, and the way that each of their rows stands for.

    A line runs right up to a barrier. Its end there is a node of its own, so that no route passes.
    """
    is_located = ~np.isnan(points.xy[:, 0])
    steps = np.flatnonzero(is_located[:-1] & is_located[1:] & (points.way[:-1] == points.way[1:]))
    starts_line = (np.diff(steps, prepend=-2) > 1) | points.blocked[steps]
    first_steps = np.flatnonzero(starts_line)
    # A line has the first point of its first step, and then the second point of each step.
    points = points.take(np.insert(steps + 1, first_steps, steps[first_steps]))
    start = np.append(first_steps + np.arange(len(first_steps)), len(points.way))
    ways, row = np.unique(points.way[start[:-1]], return_inverse=True)
    lines = Lines(points.xy, start, row, WGS84, points.node_ids)
    lines = _with_separate_ends(lines, np.flatnonzero(points.blocked))
    assert lines.node_ids is not None
    entrances = np.array([lines.node_ids, points.entrance])[:, points.entrance >= 0]
    return lines._replace(entrances=entrances), ways


def _with_separate_ends(lines: Lines, ends: Ints) -> Lines:
    """Give a new node to each side of a barrier. `ends` are the lines' points that lie at one.

    The new node is set back a little towards its own side, so that a place near the barrier snaps
    to the side on which it lies.
    """
    if not len(ends):
        return lines
    assert lines.node_ids is not None
    neighbours = np.where(np.isin(ends, lines.start), ends + 1, ends - 1)
    pairs = np.column_stack([lines.node_ids[ends], lines.node_ids[neighbours]])
    sides, side_of_end = np.unique(pairs, axis=0, return_inverse=True)
    first_new_id = int(lines.node_ids.max()) + 1
    node_ids = lines.node_ids.copy()
    node_ids[ends] = first_new_id + side_of_end.ravel()
    names = {
        new_id: f"{barrier} towards {neighbour}"
        for new_id, (barrier, neighbour) in enumerate(sides.tolist(), first_new_id)
    }
    towards = lines.xy[neighbours] - lines.xy[ends]
    distance = np.linalg.norm(towards, axis=1, keepdims=True)
    xy = lines.xy.copy()
    xy[ends] += _SETBACK_DEGREES * towards / np.maximum(distance, _SETBACK_DEGREES)
    return lines._replace(xy=xy, node_ids=node_ids, node_names=names)


def with_rows(lines: Lines, rows: Ints) -> Lines:
    """Return the lines of a table whose row k repeats `rows[k]` of the present one."""
    assert lines.node_ids is not None
    first_line = offsets(lines.row, lines.row[-1] + 1).astype(np.int64)
    row, place_in_row = places_in_runs(np.diff(first_line)[rows])
    chosen_lines = first_line[rows][row] + place_in_row
    point_counts = np.diff(lines.start)[chosen_lines]
    line, place_in_line = places_in_runs(point_counts)
    points = lines.start[chosen_lines][line] + place_in_line
    start = np.append(0, np.cumsum(point_counts))
    return lines._replace(
        xy=lines.xy[points], start=start, row=row, node_ids=lines.node_ids[points]
    )
