"""Find where a formula of cost falls, is negative, or is not a finite number.

A *point* gives a value to each variable: the distance, and then each belief. A *line* holds all of
them still but one. The search cuts each line into pieces, and works out the cost at their ends. It
cuts again wherever interval arithmetic cannot rule a fault out, down to neighbouring floats, so it
finds a fault however narrow, unless terms that cancel leave the bounds loose all along a line.
Only costs that were really worked out count as a fault, so loose bounds never condemn a sound
formula.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from urpm.inputs.join.money.intervals import Bounds, Interval, bound
from urpm.model.arrays import Flags, Floats
from urpm.model.distributions.families import EXTREME_LEVEL, LARGEST_VALUE
from urpm.model.tariffs import (
    DISTANCE,
    OPERATIONS,
    Belief,
    Formula,
    Step,
    Tariff,
    evaluate,
    parts_of,
)

_ROUNDING = 1e-12  # a cost may be off by this share of the terms that it was summed from
_CUTS = np.linspace(0, 1, 17)  # of each piece; 14 rounds of these reach neighbouring floats
_MOST_ROUNDS = 100  # enough to narrow the widest range, of 1e100, down to one float near 1
_MOST_PIECES = 512  # are cut in a round; more remain only where bounds are loose all along a line
_LEVELS = np.array([0.5, 0.25, 0.75, 0.1, 0.9, 0.01, 0.99, EXTREME_LEVEL, 1 - EXTREME_LEVEL])
"""The belief levels at which the distance is varied. A message names the first that has a fault."""
_DISTANCE_SHARES = np.append(np.linspace(1, 0, 17), np.geomspace(1e-9, 0.05, 16))
"""Where in their range the distances lie at which each belief is varied."""


class Fault(NamedTuple):
    """A place at which a cost is unsound, or to which it has fallen from the place just before."""

    variable: int  # the one that was varied: 0 for the distance, or 1 + a belief's position
    point: Floats  # [variable]
    cost: float
    cost_before: float | None  # None unless the fault is a fall


class _Pieces(NamedTuple):
    """Some pieces of lines, along which one variable runs from a start to an end."""

    start: Floats  # [variable, piece]
    end: Floats  # [variable, piece]

    def take(self, pieces: Flags | list[int]) -> "_Pieces":
        return _Pieces(self.start[:, pieces], self.end[:, pieces])


def find_fault(tariff: Tariff) -> Fault | None:
    """Return a fault of a tariff within its range of distances, or None if there is none."""
    believed = tariff.beliefs.at(_LEVELS)
    lines = _lines(0, np.vstack([_LEVELS, believed]), tariff.shortest, tariff.longest)
    with np.errstate(all="ignore"):
        fault = _search(tariff.formula, 0, lines)
        for position in range(tariff.beliefs.size):
            fault = fault or _search_along_belief(tariff, position, believed)
    return fault


def _search_along_belief(tariff: Tariff, position: int, believed: Floats) -> Fault | None:
    """Return a fault as one belief rises, with the others as `believed`, [belief, level]."""
    distances = tariff.shortest + (tariff.longest - tariff.shortest) * _DISTANCE_SHARES
    others = believed if len(believed) > 1 else believed[:, :1]
    points = np.vstack([np.repeat(distances, others.shape[1]), np.tile(others, len(distances))])
    variable = 1 + position
    lines = _lines(variable, points, believed[position].min(), believed[position].max())
    return _search(tariff.formula, variable, lines)


def _lines(variable: int, points: Floats, least: Floats | float, most: Floats | float) -> _Pieces:
    """Return the line through each of the points, [variable, line], as a single piece."""
    lines = _Pieces(points.copy(), points.copy())
    lines.start[variable] = least
    lines.end[variable] = most
    return lines


def _search(formula: Formula, variable: int, lines: _Pieces) -> Fault | None:
    """Return the fault at the least value of the variable that runs along these lines."""
    fault = _earliest_fault(formula, variable, _likely_places(formula, variable, lines))
    pieces = lines
    for _ in range(_MOST_ROUNDS):
        if fault:  # only what comes before it still matters
            pieces = pieces.take(pieces.start[variable] < fault.point[variable])
        if not pieces.start.size:
            break
        pieces = _cut(pieces, variable)
        earliest = _earliest_fault(formula, variable, pieces)
        if earliest and (not fault or earliest.point[variable] <= fault.point[variable]):
            fault = earliest
        pieces = _most_doubtful(formula, variable, pieces)
    return fault


def _likely_places(formula: Formula, variable: int, lines: _Pieces) -> _Pieces:
    """Return the lines' starts, and the steps of one float to and from each number in the formula.

    A threshold is thus tried even where the bounds are too loose to lead the search to it.
    """
    least = lines.start[variable, 0]
    most = lines.end[variable, 0]
    numbers = np.array([part for part in parts_of(formula) if isinstance(part, float)])
    numbers = np.unique(numbers[(least <= numbers) & (numbers <= most)])
    starts = np.concatenate([[least], np.nextafter(numbers, least), numbers])
    ends = np.concatenate([[least], numbers, np.nextafter(numbers, most)])
    points = np.tile(lines.start, len(starts))
    line_count = lines.start.shape[1]
    return _lines(variable, points, np.repeat(starts, line_count), np.repeat(ends, line_count))


def _cut(pieces: _Pieces, variable: int) -> _Pieces:
    """Return the parts of the pieces, less any that are too short for their ends to differ."""
    points = np.repeat(pieces.start[..., None], len(_CUTS), axis=2)  # [variable, piece, cut]
    widths = pieces.end[variable] - pieces.start[variable]
    points[variable] += widths[:, None] * _CUTS
    points[variable, :, -1] = pieces.end[variable]
    starts = points[..., :-1].reshape(len(points), -1)
    ends = points[..., 1:].reshape(len(points), -1)
    return _Pieces(starts, ends).take(starts[variable] < ends[variable])


def _earliest_fault(formula: Formula, variable: int, pieces: _Pieces) -> Fault | None:
    """Return the first end of a piece at which the cost is unsound, or below that at its start."""
    cost_before, noise_before = _cost_and_noise(formula, pieces.start)
    cost, noise = _cost_and_noise(formula, pieces.end)
    is_unsound = ~((cost >= -noise) & (abs(cost) <= LARGEST_VALUE))
    has_fallen = np.isfinite(cost) & (cost < cost_before - noise_before - noise)
    faulty = np.flatnonzero(is_unsound | has_fallen)
    if not len(faulty):
        return None
    piece = faulty[pieces.end[variable, faulty].argmin()]
    fallen_from = float(cost_before[piece]) if has_fallen[piece] else None
    return Fault(variable, pieces.end[:, piece], float(cost[piece]), fallen_from)


def _most_doubtful(formula: Formula, variable: int, pieces: _Pieces) -> _Pieces:
    """Return the pieces within which a fault may hide, as far as there is room for them."""
    starts = pieces.start[variable]
    ends = pieces.end[variable]
    names: list[str | Belief] = [DISTANCE, *map(Belief, range(len(pieces.start) - 1))]
    leaves = {
        name: Bounds(Interval.exactly(row)) for name, row in zip(names, pieces.start, strict=True)
    }
    leaves[names[variable]] = Bounds.of_variable(starts, ends)
    value, slope = bound(formula, leaves)

    _, noise = _cost_and_noise(formula, pieces.start)
    possible_fall = -slope.low * (ends - starts)
    cannot_fall = (possible_fall <= noise) | (value.high - value.low <= noise)
    is_in_range = (value.low >= -LARGEST_VALUE) & (value.high <= LARGEST_VALUE)
    can_be_cut = np.nextafter(starts, np.inf) < ends
    doubtful = np.flatnonzero(can_be_cut & ~(cannot_fall & is_in_range))
    doubt = np.where(is_in_range & ~np.isnan(possible_fall), possible_fall, np.inf)[doubtful]
    worst_first = np.lexsort((starts[doubtful], -doubt))
    return pieces.take(sorted(doubtful[worst_first[:_MOST_PIECES]]))


def _cost_and_noise(formula: Formula, points: Floats) -> tuple[Floats, Floats]:
    """Return the cost at each point, and how far rounding may have moved it."""
    cost, size = _value_and_size(formula, points)
    noise = np.where(np.isfinite(size), _ROUNDING * size, _ROUNDING * abs(cost))
    return np.broadcast_to(cost, points.shape[1]), np.broadcast_to(noise, points.shape[1])


def _value_and_size(formula: Formula, points: Floats) -> tuple[Floats, Floats]:
    """Return a formula's value at each point, and what its size would be if no terms cancelled."""
    if not isinstance(formula, Step):
        value = np.asarray(evaluate(formula, points[0], points[1:]))
        return value, abs(value)
    values, sizes = zip(*(_value_and_size(part, points) for part in formula.operands), strict=True)
    value = OPERATIONS[formula.operator](*values)
    match formula.operator:
        case "+" | "-" | "negation":
            return value, reduce(np.add, sizes)
        case "*":
            return value, sizes[0] * sizes[1]
        case "/":
            return value, sizes[0] / abs(values[1])
        case "min" | "max":
            return value, np.select([value == operand for operand in values], sizes)
    return value, abs(value)
