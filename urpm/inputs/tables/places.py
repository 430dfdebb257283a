"""A list of places, one to a row: their ids, their coordinates and their other columns."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from urpm.inputs.tables.columns import ColumnReader
from urpm.inputs.tables.ids import Ids, natural_order
from urpm.inputs.tables.numerals import is_blank
from urpm.inputs.tables.table import first_true
from urpm.model.arrays import Flags, Floats
from urpm.model.errors import InputError, count, quote

_SPELLINGS = {"lon": ("lon", "longitude", "long", "lng"), "lat": ("lat", "latitude")}
_MAX_COORDINATE = 1e50  # beyond any map, and far from overflowing when squared


@dataclass(frozen=True)
class PlaceList:
    ids: Ids
    file: str = ""  # the table that they came from; empty for the spec itself
    xy: Floats | None = None
    geographic: bool = False
    columns: dict[str, Any] = field(default_factory=dict)
    """The other columns that were given, by key: each an array, `Ids` or `Values`."""

    def __len__(self) -> int:
        return len(self.ids.names)

    @classmethod
    def of(cls, names: list[str], where: str, file: str = "") -> "PlaceList":
        """The places that the names imply, each once."""
        names = list(dict.fromkeys(names))
        return cls(Ids(names, np.arange(len(names)), lambda _: where, inline=not file), file)

    def sorted(self) -> "PlaceList":
        """In the order of their ids, so that nothing depends on the order of their rows."""
        order = natural_order(self.ids.names)
        xy = None if self.xy is None else self.xy[order]
        columns = {key: column.take(order) for key, column in self.columns.items()}
        return replace(self, ids=self.ids.only(order), xy=xy, columns=columns)


def read_places(reader: ColumnReader) -> PlaceList:
    """The ids and coordinates."""
    ids = reader.ids("id")
    reader.require_rows()
    if not ids.names:
        raise InputError(f"{reader.where}: there are no places in this list. Add at least one.")
    ids.require_distinct()
    pairs = [("lon", "lat"), ("x", "y")]
    named = [pair for pair in pairs if reader.keys.keys() & set(pair)]
    if len(named) > 1:
        raise InputError(f"{reader.where}: both x, y and lon, lat are given. Keep one pair.")
    for pair in named or pairs:
        found = [next(filter(reader.has, _SPELLINGS.get(key, (key,))), None) for key in pair]
        if reader.table.inline and any(found) and not all(found):
            raise InputError(f"{reader.where}: give both `{pair[0]}` and `{pair[1]}`, or neither.")
        if named or all(found):
            axes = [_axis(reader, key, name) for key, name in zip(pair, found, strict=True)]
            return PlaceList(ids, reader.file, np.column_stack(axes), geographic="lon" in pair)
    return PlaceList(ids, reader.file)


def read_existing(reader: ColumnReader, key: str) -> Flags:
    marked = reader.flags(key)
    if marked.any() and reader.file and key not in reader.keys:
        reader.log.note(
            f"{reader.file}: its `existing` column keeps {count(int(marked.sum()), 'site')} open. "
            "Add `existing: no` to this table in the spec to choose freely."
        )
    return marked


def _axis(reader: ColumnReader, key: str, default: str | None) -> Floats:
    cells = reader.cells(key, default)
    numbers = reader.numbers(cells)
    valid = (abs(numbers) < _MAX_COORDINATE) | is_blank(cells, numbers)
    if (row := first_true(~valid)) is not None:
        raise InputError(f"{cells.show(row)} is not a coordinate. Write a number like 8.53.")
    name, other = reader.table.key_columns[key], {"lon": "lat", "lat": "lon"}.get(key, "")
    if name.lower() in _SPELLINGS.get(other, ()):
        reader.log.note(
            f"{reader.where}: `{key}` names the column {quote(name)}. "
            "Longitude and latitude look swapped."
        )
    return numbers
