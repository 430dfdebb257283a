"""Find the columns of a grid of lengths that only summarise its other columns.

A *summary* holds each row's minimum, maximum, mean or sum. Several may stand together, so each is
compared with the *core*, which is what remains without a whole group of suspects.
"""

from collections.abc import Iterator

import numpy as np

from urpm.inputs.cells.meanings import MATRIX_SUMMARY, TOTAL
from urpm.model.arrays import Floats

_MOST_AT_EDGE = 4  # one of each kind
_SAMPLE_ROWS = 40  # no site matches a summary so often by chance, so the rest need not be read
_MOST_DECIMALS = 6
# A column that is not named as a summary needs this much evidence.
_FEWEST_ROWS = 5
_FEWEST_DISTINCT = 3
_LEAST_SPREAD = 20  # of a row's lengths, in tolerances: sites that lie together all match a mean


def find_summaries(grid: Floats, names: list[str]) -> dict[int, str]:
    """Return the kind of each summary, such as "minimum", by its column.

    The grid is [row, column], with NaN for a blank. `names` are the ids of its columns.
    """
    sample = grid[:: max(1, len(grid) // _SAMPLE_ROWS)]
    named = [k for k, name in enumerate(names) if MATRIX_SUMMARY.fits(name) or TOTAL.fits(name)]
    kinds = {}
    for suspects in _groups_of_suspects(len(names), named):
        core = np.delete(sample, suspects, axis=1)
        if core.shape[1] < 2:
            continue
        has_lengths = ~np.isnan(core).all(axis=1)
        for column in suspects:
            rows = has_lengths & ~np.isnan(sample[:, column])
            kind = _kind_of_summary(sample[rows, column], core[rows], is_named=column in named)
            if kind:
                kinds[column] = kind
    return dict(sorted(kinds.items()))


def _groups_of_suspects(width: int, named: list[int]) -> Iterator[list[int]]:
    """Yield the columns that are `named` as summaries, and then those at either edge."""
    if len(named) <= 2 * _MOST_AT_EDGE:
        yield named
    for size in range(1, min(_MOST_AT_EDGE, width) + 1):
        yield list(range(size))
        yield list(range(width - size, width))


def _kind_of_summary(column: Floats, core: Floats, *, is_named: bool) -> str | None:
    """Return which summary of the core's rows a column is, or None if it is none beyond chance."""
    if len(column) < (2 if is_named else _FEWEST_ROWS):
        return None
    least = np.nanmin(core, axis=1)
    greatest = np.nanmax(core, axis=1)
    rounding = _rounding_error(column)
    if not is_named:
        is_twin_of_site = (np.ptp(core - column[:, None], axis=0) == 0).any()  # or a step from it
        is_varied = len(np.unique(column)) >= _FEWEST_DISTINCT
        if is_twin_of_site or not is_varied:
            return None
        if np.median(greatest - least) < _LEAST_SPREAD * rounding:
            rounding = 0
    summaries = {
        "minimum": (least, 0.0),
        "maximum": (greatest, 0.0),
        "mean": (np.nanmean(core, axis=1), rounding),
        "sum": (np.nansum(core, axis=1), rounding),
    }
    for kind, (summary, tolerance) in summaries.items():
        if np.allclose(column, summary, rtol=1e-9, atol=tolerance):
            return kind
    return None


def _rounding_error(numbers: Floats) -> float:
    """Return half a unit of the last decimal that the numbers need."""
    for decimals in range(_MOST_DECIMALS):
        if (numbers.round(decimals) == numbers).all():
            return 0.5 / 10.0**decimals
    return 0.5 / 10.0**_MOST_DECIMALS
