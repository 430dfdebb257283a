"""The geometry of streets: lines of points, each belonging to a row of a table."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.ids import Ids, natural_order
from urpm.model.arrays import Floats, Ints, offsets
from urpm.model.connectivity import part_numbers
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, geodesic_metres, transform


class Lines(NamedTuple):
    """A row may have several lines, or none. Each line has two points or more."""

    xy: Floats  # the points of all the lines, in order
    start: Ints  # where each line's points begin, and at last their number
    row: Ints  # each line's row, never falling
    system: CoordinateSystem
    node_ids: Ints | None = None
    """Each point's number, in a format whose lines meet where they share one."""
    node_names: Mapping[int, str] = MappingProxyType({})
    """The names of the numbers that are not the file's own, such as the two sides of a barrier."""
    entrances: Ints = np.empty((2, 0), int)
    """The numbers of the points at a private gate or way, and below each that entrance's number.
    Those who belong there can pass between the points of one entrance."""

    def steps(self) -> tuple[Ints, Ints]:
        """For each step from a point to the next: that first point, and the step's row."""
        first = np.delete(np.arange(len(self.xy)), self.start[1:] - 1)
        return first, np.repeat(self.row, np.diff(self.start) - 1)

    def step_metres(self) -> Floats:
        """On the ground, whatever the system's unit and stretch."""
        degrees, first = transform(self.xy, self.system, WGS84), self.steps()[0]
        return geodesic_metres(degrees[first], degrees[first + 1])


class Steps(NamedTuple):
    """The pieces of lines from one point to the next, in the order of their rows."""

    tail: Ints
    head: Ints
    row: Ints
    share: Floats  # of the row's length
    xy: Floats  # of each node
    names: Callable[[Ints], list[str]]  # of some nodes
    have_ids: bool  # whether those names are the file's own
    lines: Lines
    entrances: Ints = np.empty((2, 0), int)  # those of `lines`, by node


# Where lines meet: at the points that they share, or at the ends that their rows name.

_DECIMALS = {True: 7, False: 2}  # of degrees and of metres or feet: points 1 cm apart are one
_SAME_JUNCTION = 50  # metres: the ends of one junction lie closer, even where it was simplified


def meeting_at_points(lines: Lines, metres: Floats) -> Steps:
    first, row = lines.steps()
    keys = _point_numbers(lines) if lines.node_ids is None else lines.node_ids
    ids, one, node = np.unique(keys, return_index=True, return_inverse=True)
    xy = lines.xy[one]

    def names(nodes: Ints) -> list[str]:
        if lines.node_ids is None:
            return _located(lines, xy[nodes])
        return [lines.node_names.get(number) or str(number) for number in ids[nodes].tolist()]

    ends = node[first], node[first + 1]
    have_ids = lines.node_ids is not None
    entrances = np.array([np.searchsorted(ids, lines.entrances[0]), lines.entrances[1]])
    return Steps(*ends, row, _shares(row, metres), xy, names, have_ids, lines, entrances)


def meeting_at_named_ends(lines: Lines, tail: Ids, head: Ids) -> tuple[Steps, bool]:
    """The steps, and whether each name is that of one place."""
    ids = list(dict.fromkeys(tail.names + head.names))
    ids = [ids[k] for k in natural_order(ids)]
    number = {name: k for k, name in enumerate(ids)}
    ends = np.array([np.array([number[n] for n in own.names])[own.codes] for own in (tail, head)])
    whole = _along_rows(lines, ends)
    first, row = whole.steps()
    node, inner = _inner_nodes(whole, ends)
    node += len(ids)
    outer = np.array([whole.start[:-1], whole.start[1:] - 1])
    node[outer] = ends[:, whole.row]
    xy = np.full((len(ids) + inner.shape[1], 2), np.nan)
    xy[node] = whole.xy

    def names(nodes: Ints) -> list[str]:
        def between(k: int, point: str) -> str:
            return f"{point} between {' and '.join(ids[end] for end in inner[:, k - len(ids)])}"

        pairs = zip(nodes.tolist(), _located(lines, xy[nodes]), strict=True)
        return [ids[k] if k < len(ids) else between(k, point) for k, point in pairs]

    bare = np.setdiff1d(np.arange(ends.shape[1]), whole.row)  # each is one step
    tails, heads = np.append(node[first], ends[0, bare]), np.append(node[first + 1], ends[1, bare])
    share = np.append(_shares(row, whole.step_metres()), np.ones(len(bare)))
    row = np.append(row, bare)
    order = np.argsort(row, kind="stable")
    steps = Steps(tails[order], heads[order], row[order], share[order], xy, names, True, lines)
    given, chosen = (transform(own, lines.system, WGS84) for own in (whole.xy, xy[node]))
    apart = geodesic_metres(given[outer.ravel()], chosen[outer.ravel()])
    is_shared = len(np.unique(node[outer])) <= len(np.unique(_point_numbers(whole)[outer]))
    return steps, bool((apart <= _SAME_JUNCTION).all()) and is_shared


def _point_numbers(lines: Lines) -> Ints:
    """Equal for points that coincide, and in the order of their coordinates."""
    from scipy.spatial import KDTree

    x, y = lines.xy.T
    x = np.where(x == 180, -180, x) if lines.system.plain_degrees else x
    distinct, number = np.unique(x + 1j * y, return_inverse=True)
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]), balanced_tree=False)
    near = tree.query_pairs(
        0.1 ** _DECIMALS[lines.system.geographic], np.inf, output_type="ndarray"
    )
    return part_numbers(near[:, 0], near[:, 1], len(distinct)).astype(np.int64)[number]


def _located(lines: Lines, xy: Floats) -> list[str]:
    decimals = _DECIMALS[lines.system.geographic]
    return [f"{x:.{decimals}f} {y:.{decimals}f}" for x, y in np.round(xy, decimals).tolist()]


def _shares(row: Ints, metres: Floats) -> Floats:
    weight = np.where(np.bincount(row, metres)[row] > 0, metres, 1.0)
    return weight / np.bincount(row, weight)[row]


def _along_rows(lines: Lines, ends: Ints) -> Lines:
    """One line for each row that has any, running from its `from` to its `to`.

    A line may be drawn backwards. Then other lines of its `from` touch its last point.
    """
    row = np.unique(lines.row)
    start = lines.start[np.append(offsets(lines.row, ends.shape[1])[row], len(lines.row))]
    lines = lines._replace(xy=_with_parts_in_turn(lines))
    outer = _point_numbers(lines)[np.array([start[:-1], start[1:] - 1])]
    touches = ends[:, None, row] * len(lines.xy) + outer  # as [named end, drawn end, line]
    _, same, counts = np.unique(touches, return_inverse=True, return_counts=True)
    votes = counts[same].reshape(touches.shape)
    is_backwards = votes[0, 1] + votes[1, 0] > votes[0, 0] + votes[1, 1]
    point, sizes = np.arange(len(lines.xy)), np.diff(start)
    mirrored = np.repeat(start[:-1] + start[1:] - 1, sizes) - point
    point = np.where(np.repeat(is_backwards, sizes), mirrored, point)
    return Lines(lines.xy[point], start, row, lines.system)


def _with_parts_in_turn(lines: Lines) -> Floats:
    """The points, with each row's parts laid end to end. A GIS keeps them in any order."""
    xy, first_part = lines.xy.copy(), offsets(lines.row, lines.row[-1] + 1)
    for row in np.flatnonzero(np.diff(first_part) > 1):
        start = lines.start[first_part[row] : first_part[row + 1] + 1]
        whole, *rest = (lines.xy[a:b] for a, b in pairwise(start))
        while rest:
            ends = np.array([part[[0, -1]] for part in rest])
            gaps = np.linalg.norm(ends[:, :, None] - whole[[0, -1]], axis=-1)
            k, its_end, our_end = np.unravel_index(gaps.argmin(), gaps.shape)
            part = rest.pop(k)[:: -1 if its_end == our_end else 1]
            whole = np.vstack([whole, part] if our_end else [part, whole])
        xy[start[0] : start[-1]] = whole
    return xy


def _inner_nodes(lines: Lines, ends: Ints) -> tuple[Ints, Ints]:
    """A number for each point between the ends, and the two ends of each number.

    Where a street has a row for each direction, the two share their points.
    """
    between = np.repeat(np.sort(ends[:, lines.row], axis=0), np.diff(lines.start), axis=1)
    is_inner = np.ones(len(lines.xy), bool)
    is_inner[lines.start[:-1]] = is_inner[lines.start[1:] - 1] = False
    keys = np.vstack([between, _point_numbers(lines)])[:, is_inner]
    distinct, inverse = np.unique(keys, axis=1, return_inverse=True)
    node = np.zeros(len(lines.xy), int)
    node[is_inner] = inverse.ravel()
    return node, distinct[:2]
