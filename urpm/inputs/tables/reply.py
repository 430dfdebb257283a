"""A router's reply as a table: a row for each pair, source by source, and no ids."""

from dataclasses import dataclass
from typing import NamedTuple

from urpm.inputs.tables.table import Table
from urpm.model.arrays import Floats


class Echo(NamedTuple):
    """Where a router put its sources, or its destinations. NaN is what it does not say."""

    lon_lat: Floats
    moved: Floats  # metres from the point in the request


@dataclass(frozen=True)
class ReplyTable(Table):
    shape: tuple[int, int] = (0, 0)  # sources, destinations
    echoes: tuple[Echo | None, Echo | None] = (None, None)

    def row(self, row: int) -> str:
        source, destination = divmod(row, self.shape[1])
        return f"{self.name}, source {source + 1}, destination {destination + 1}"
