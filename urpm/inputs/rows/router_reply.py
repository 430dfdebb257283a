"""A router's reply as a table: a row for each pair, source by source, and no ids.

A *router* is a service such as OSRM or Valhalla, which is sent sources and destinations, and
replies with the duration or the distance between each pair.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.notation import NUMBER
from urpm.inputs.cells.tables.table import Table, first_true
from urpm.inputs.log import ReadLog
from urpm.model.arrays import Floats
from urpm.model.errors import InputError, count

_OSRM_ERROR = 100
"""How many metres or seconds below zero OSRM may put two nearby points. Its users report tens."""
_ROUNDING_ERROR = 1  # how far below zero any other router may put them
_USUAL_CODE = -1  # scripts write this for no route, so it is never taken for such an error


class ReportedPoints(NamedTuple):
    """The points at which a router put its sources or destinations; NaN if it does not say."""

    lon_lat: Floats  # [point, 2]
    moved_metres: Floats  # how far each is from the point in the request


@dataclass(frozen=True)
class ReplyTable(Table):
    """A table whose columns are a reply's durations and distances, and whose rows are its pairs."""

    shape: tuple[int, int] = (0, 0)  # sources, destinations
    reported_points: tuple[ReportedPoints | None, ReportedPoints | None] = (None, None)
    """Where the router put the sources and the destinations, if it says."""
    is_from_osrm: bool = False

    def where_row(self, row: int) -> str:
        """Return the file, and the numbers of the row's source and destination."""
        source, destination = divmod(row, self.shape[1])
        return f"{self.name}, source {source + 1}, destination {destination + 1}"


def zero_slight_negatives(table: ReplyTable, no_route_codes: list[str], log: ReadLog) -> ReplyTable:
    """Return the table with 0 for its slightly negative values, other than the `no_route_codes`.

    Routers write null for no route. A negative value means that two places nearly coincide, so it
    must not be taken for no route. Once a column is used, its new zeros get a note, and a value far
    below zero is refused.
    """
    has_minus = np.strings.startswith(table.cells[:], "-")
    if not has_minus.any():
        return table
    cells = table.cells[:].copy()
    values = np.zeros(cells.shape)
    values[has_minus] = cells[has_minus].astype(float)
    codes = [float(code) for code in no_route_codes if NUMBER.fullmatch(code)]
    is_negative = np.isfinite(values) & (values < 0) & ~np.isin(values, codes)
    largest_error = _OSRM_ERROR if table.is_from_osrm else _ROUNDING_ERROR
    is_slight = is_negative & (values > -largest_error) & (values != _USUAL_CODE)
    cells[is_slight] = "0"

    def check_columns(key: str, columns: Sequence[int]) -> None:
        for column in columns:
            row = first_true(is_negative[:, column] & ~is_slight[:, column])
            if row is not None:
                raise _too_negative_error(table.where(row, column), values[row, column])
            slight = values[is_slight[:, column], column]
            if len(slight):
                log.note(
                    f"{table.name}: the {table.headers[column]} is below zero for "
                    f"{count(len(slight), 'pair')}, down to {slight.min():g}, and was read as 0. "
                    "Routers give such values where two places nearly coincide."
                )

    return replace(table, cells=cells, on_use=check_columns)


def _too_negative_error(where: str, value: float) -> InputError:
    remedy = "Write the true value there, which is 0 if the places coincide, or null for no route."
    if value.is_integer():
        remedy += (
            f" If it is a code for 'no route', add `unreachable: {value:.0f}` to this table in "
            "the spec."
        )
    return InputError(f"{where}: {value:.15g} is negative. {remedy}")
