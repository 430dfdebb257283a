"""The geometry of streets: lines of points, and the steps into which they are cut.

Each *line* belongs to a row of a table. A *step* runs from one point of a line to the next, and
carries a share of its row's length. Lines meet at *nodes*, which are found in one of two ways: at
the points that lines share, or at the ends that their rows name in `from` and `to`.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.ids import Ids, natural_order
from urpm.model.arrays import Floats, Ints, offsets
from urpm.model.connectivity import part_numbers
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, geodesic_metres, transform

# Coordinates count to this many decimals, so that points about 1 cm apart are one.
_DEGREE_DECIMALS = 7
_METRE_DECIMALS = 2  # for every projection, even one in feet
_SAME_JUNCTION_METRES = 50
"""The lines of one junction end within this distance, even where a tool has merged junctions."""


class Lines(NamedTuple):
    """The lines of a table. A row may have several or none, and each has two points or more."""

    xy: Floats  # [point, 2]: the points of all the lines, in order
    start: Ints  # where each line's points begin in `xy`, and at last the number of points
    row: Ints  # each line's row, never falling
    system: CoordinateSystem
    node_ids: Ints | None = None
    """The file's own number for each point, if it has any. Lines meet where they share a number."""
    node_names: Mapping[int, str] = MappingProxyType({})
    """The names of the numbers that are not the file's own, such as the two sides of a barrier."""
    entrances: Ints = np.empty((2, 0), int)
    """The points at private entrances, as [2, point]: their `node_ids`, and the entrance of each.

    An *entrance* is a private gate, or some private ways that meet. Those who belong there can pass
    between its points, but no through route can.
    """

    def steps(self) -> tuple[Ints, Ints]:
        """Return, for each step from a point to the next, that first point and the step's row."""
        first_points = np.delete(np.arange(len(self.xy)), self.start[1:] - 1)
        return first_points, np.repeat(self.row, np.diff(self.start) - 1)

    def take(self, rows: Ints) -> "Lines":
        """Return the lines of these rows, which are in rising order, each by its position there."""
        is_taken = np.isin(self.row, rows)
        sizes = np.diff(self.start)
        is_point_taken = np.repeat(is_taken, sizes)
        node_ids = None if self.node_ids is None else self.node_ids[is_point_taken]
        entrances = self.entrances
        if node_ids is not None:
            entrances = entrances[:, np.isin(entrances[0], node_ids)]
        return self._replace(
            xy=self.xy[is_point_taken],
            start=np.append(0, np.cumsum(sizes[is_taken])),
            row=np.searchsorted(rows, self.row[is_taken]),
            node_ids=node_ids,
            entrances=entrances,
        )

    def step_metres(self) -> Floats:
        """Return each step's length on the ground, whatever the system's unit and stretch."""
        degrees = transform(self.xy, self.system, WGS84)
        first_points, _ = self.steps()
        return geodesic_metres(degrees[first_points], degrees[first_points + 1])


class Steps(NamedTuple):
    """The steps of all the lines, in the order of their rows, between numbered nodes."""

    tail: Ints  # the node at which each step starts
    head: Ints  # the node at which it ends
    row: Ints  # the table's row of which it is a piece
    share: Floats  # of its row's length
    xy: Floats  # [node, 2]
    names: Callable[[Ints], list[str]]  # names some nodes, on demand since there may be millions
    have_ids: bool  # whether those names are the file's own
    lines: Lines  # those that were cut into these steps
    entrances: Ints = np.empty((2, 0), int)  # as in `lines`, but with nodes in place of points


def steps_meeting_at_points(lines: Lines, step_metres: Floats) -> Steps:
    """Return the steps of lines that meet wherever they share a point.

    Points are shared if the format gives them one number, or else if they coincide. A node is
    named by that number, or else by its coordinates.
    """
    first_points, step_rows = lines.steps()
    point_ids = _number_coinciding_points(lines) if lines.node_ids is None else lines.node_ids
    node_ids, point_of_node, node_of_point = np.unique(
        point_ids, return_index=True, return_inverse=True
    )
    node_xy = lines.xy[point_of_node]

    def names(nodes: Ints) -> list[str]:
        if lines.node_ids is None:
            return _coordinate_names(node_xy[nodes], lines.system)
        return [lines.node_names.get(number) or str(number) for number in node_ids[nodes].tolist()]

    entrance_ids, entrance_numbers = lines.entrances
    return Steps(
        tail=node_of_point[first_points],
        head=node_of_point[first_points + 1],
        row=step_rows,
        share=_shares_of_rows(step_rows, step_metres),
        xy=node_xy,
        names=names,
        have_ids=lines.node_ids is not None,
        lines=lines,
        entrances=np.array([np.searchsorted(node_ids, entrance_ids), entrance_numbers]),
    )


def steps_meeting_at_named_ends(lines: Lines, tail: Ids, head: Ids) -> tuple[Steps, bool]:
    """Return the steps of lines that meet only at the ends that each row names.

    Also return whether those names behave as junctions, which house numbers would not. The named
    nodes are numbered first, and then the points between them. A row with no line is one step.
    """
    end_names, row_ends = _number_named_ends(tail, head)
    named_count = len(end_names)
    oriented = _one_oriented_line_per_row(lines, row_ends)
    node_of_point, ends_of_inner_node = _number_inner_points(oriented, row_ends)
    node_of_point += named_count
    end_points = _end_points(oriented.start)
    node_of_point[end_points] = row_ends[:, oriented.row]
    node_xy = np.full((named_count + ends_of_inner_node.shape[1], 2), np.nan)
    node_xy[node_of_point] = oriented.xy

    def name_of(node: int, coordinates: str) -> str:
        if node < named_count:
            return end_names[node]
        first, second = ends_of_inner_node[:, node - named_count]
        return f"{coordinates} between {end_names[first]} and {end_names[second]}"

    def names(nodes: Ints) -> list[str]:
        return list(map(name_of, nodes.tolist(), _coordinate_names(node_xy[nodes], lines.system)))

    first_points, drawn_rows = oriented.steps()
    rows_without_line = np.setdiff1d(np.arange(row_ends.shape[1]), oriented.row)
    tails = np.append(node_of_point[first_points], row_ends[0, rows_without_line])
    heads = np.append(node_of_point[first_points + 1], row_ends[1, rows_without_line])
    drawn_shares = _shares_of_rows(drawn_rows, oriented.step_metres())
    shares = np.append(drawn_shares, np.ones(len(rows_without_line)))
    rows = np.append(drawn_rows, rows_without_line)
    order = np.argsort(rows, kind="stable")
    steps = Steps(
        tail=tails[order],
        head=heads[order],
        row=rows[order],
        share=shares[order],
        xy=node_xy,
        names=names,
        have_ids=True,
        lines=lines,
    )
    return steps, _are_junctions(oriented, node_of_point, node_xy)


def _end_points(start: Ints) -> Ints:
    """Return the first and the last point of each line, as [2, line], from `Lines.start`."""
    return np.array([start[:-1], start[1:] - 1])


def _number_named_ends(tail: Ids, head: Ids) -> tuple[list[str], Ints]:
    """Return the ends' distinct names in order, and each row's two among them, as [2, row]."""
    distinct = list(dict.fromkeys(tail.names + head.names))
    names = [distinct[k] for k in natural_order(distinct)]
    number_of = {name: number for number, name in enumerate(names)}

    def numbers_of_rows(ids: Ids) -> Ints:
        return np.array([number_of[name] for name in ids.names])[ids.codes]

    return names, np.array([numbers_of_rows(tail), numbers_of_rows(head)])


def _are_junctions(lines: Lines, node_of_point: Ints, node_xy: Floats) -> bool:
    """Tell whether the names of the lines' ends behave as junctions.

    They do if the ends of each name lie close together, and there are no more names than there are
    locations at which lines end.
    """
    end_points = _end_points(lines.start).ravel()
    drawn = transform(lines.xy, lines.system, WGS84)
    as_nodes = transform(node_xy[node_of_point], lines.system, WGS84)
    metres_apart = geodesic_metres(drawn[end_points], as_nodes[end_points])
    name_count = len(np.unique(node_of_point[end_points]))
    location_count = len(np.unique(_number_coinciding_points(lines)[end_points]))
    return bool((metres_apart <= _SAME_JUNCTION_METRES).all()) and name_count <= location_count


def _decimals(system: CoordinateSystem) -> int:
    return _DEGREE_DECIMALS if system.geographic else _METRE_DECIMALS


def _number_coinciding_points(lines: Lines) -> Ints:
    """Return a number for each point, which those within about 1 cm of each other share.

    The numbers are in the order of the coordinates, so the order of the rows does not matter.
    """
    from scipy.spatial import KDTree

    x, y = lines.xy.T
    if lines.system.plain_degrees:
        x = np.where(x == 180, -180, x)
    # As complex numbers, the points can be sorted and told apart in one pass.
    distinct, distinct_of_point = np.unique(x + 1j * y, return_inverse=True)
    tree = KDTree(np.column_stack([distinct.real, distinct.imag]), balanced_tree=False)
    near = tree.query_pairs(0.1 ** _decimals(lines.system), np.inf, output_type="ndarray")
    return part_numbers(near[:, 0], near[:, 1], len(distinct)).astype(np.int64)[distinct_of_point]


def _coordinate_names(xy: Floats, system: CoordinateSystem) -> list[str]:
    """Return a name for each point that is its two coordinates, to about 1 cm."""
    decimals = _decimals(system)
    return [f"{x:.{decimals}f} {y:.{decimals}f}" for x, y in np.round(xy, decimals).tolist()]


def _shares_of_rows(step_rows: Ints, step_metres: Floats) -> Floats:
    """Return each step's share of its row's metres. A row of no length is shared equally."""
    row_has_length = np.bincount(step_rows, step_metres)[step_rows] > 0
    weights = np.where(row_has_length, step_metres, 1.0)
    return weights / np.bincount(step_rows, weights)[step_rows]


def _one_oriented_line_per_row(lines: Lines, row_ends: Ints) -> Lines:
    """Return one line for each row that has any, running from its `from` to its `to`.

    `row_ends` has each row's two named nodes, as [2, row]. A line may be drawn backwards. That
    shows by a vote: the other lines of its `from` then touch its last point, and not its first.
    """
    rows = np.unique(lines.row)
    first_line_of_row = offsets(lines.row, row_ends.shape[1])[rows]
    start = lines.start[np.append(first_line_of_row, len(lines.row))]
    chained = lines._replace(xy=_chain_parts_of_rows(lines))
    end_locations = _number_coinciding_points(chained)[_end_points(start)]
    # One number for each pairing of a name with a location, as [named end, drawn end, line].
    pairings = row_ends[:, None, rows] * len(chained.xy) + end_locations
    _, distinct_of_pairing, counts = np.unique(pairings, return_inverse=True, return_counts=True)
    votes = counts[distinct_of_pairing].reshape(pairings.shape)
    is_backwards = votes[0, 1] + votes[1, 0] > votes[0, 0] + votes[1, 1]
    points = np.arange(len(chained.xy))
    sizes = np.diff(start)
    mirrored_points = np.repeat(start[:-1] + start[1:] - 1, sizes) - points
    order = np.where(np.repeat(is_backwards, sizes), mirrored_points, points)
    return Lines(chained.xy[order], start, rows, lines.system)


def _chain_parts_of_rows(lines: Lines) -> Floats:
    """Return the points, with each row's lines laid end to end. A GIS keeps them in any order."""
    xy = lines.xy.copy()
    first_line_of_row = offsets(lines.row, lines.row[-1] + 1)
    for row in np.flatnonzero(np.diff(first_line_of_row) > 1):
        start = lines.start[first_line_of_row[row] : first_line_of_row[row + 1] + 1]
        parts = [lines.xy[begin:end] for begin, end in pairwise(start)]
        xy[start[0] : start[-1]] = _chain(parts)
    return xy


def _chain(parts: list[Floats]) -> Floats:
    """Return the parts' points as one line, by adding the nearest part to either end in turn."""
    chain, *loose = parts
    while loose:
        loose_ends = np.array([part[[0, -1]] for part in loose])
        # The gaps are [part, its first or last point, the chain's first or last point].
        gaps = np.linalg.norm(loose_ends[:, :, None] - chain[[0, -1]], axis=-1)
        nearest, by_its_last, at_chains_last = np.unravel_index(gaps.argmin(), gaps.shape)
        part = loose.pop(nearest)
        if by_its_last == at_chains_last:
            part = part[::-1]
        chain = np.vstack([chain, part] if at_chains_last else [part, chain])
    return chain


def _number_inner_points(lines: Lines, row_ends: Ints) -> tuple[Ints, Ints]:
    """Return a number for each point between a line's ends, and each number's ends as [2, number].

    Points share a number if they coincide and lie between the same named ends, as they do where a
    street has a row for each direction. The lines' own end points get 0.
    """
    sorted_ends = np.sort(row_ends[:, lines.row], axis=0)
    ends_of_point = np.repeat(sorted_ends, np.diff(lines.start), axis=1)
    is_inner = np.ones(len(lines.xy), bool)
    is_inner[_end_points(lines.start)] = False
    ends_and_location = np.vstack([ends_of_point, _number_coinciding_points(lines)])[:, is_inner]
    distinct, inner_numbers = np.unique(ends_and_location, axis=1, return_inverse=True)
    numbers = np.zeros(len(lines.xy), int)
    numbers[is_inner] = inner_numbers.ravel()
    return numbers, distinct[:2]
