"""A list of places, one to a row: their ids, their coordinates and their other columns."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids, natural_order
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.table import RowShapes, Texts, first_true, iter_texts
from urpm.inputs.rows.existing import read_existing_flags
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, system_named
from urpm.model.errors import InputError, count, quote

_SPELLINGS = {"lon": ("lon", "longitude", "long", "lng"), "lat": ("lat", "latitude")}
_MAX_COORDINATE = 1e50  # beyond any map, and far from overflowing when squared


@dataclass(frozen=True)
class PlaceList:
    ids: Ids
    file: str = ""  # the table that they came from; empty for the spec itself
    xy: Floats | None = None
    system: CoordinateSystem | None = None  # of `xy`; None for plain x and y
    lon_lat: Floats | None = None
    """What its columns of longitude and latitude say, where `xy` is a projected geometry."""
    snap: bool | None = None  # what the spec says, if anything
    snap_limit: float | None = None
    columns: dict[str, Any] = field(default_factory=dict)
    """The other columns that were given, by key: each an array, `Ids` or `Values`."""
    outlines: RowShapes | None = None  # of those that are polygons

    def __len__(self) -> int:
        return len(self.ids.names)

    @property
    def geographic(self) -> bool:
        return self.system is not None and self.system.geographic

    @classmethod
    def from_ids(cls, names: list[str], where: str, file: str = "") -> "PlaceList":
        """The places that the names imply, each once."""
        names = list(dict.fromkeys(names))
        return cls(Ids(names, np.arange(len(names)), lambda _: where, inline=not file), file)

    def sorted(self) -> "PlaceList":
        """In the order of their ids, so that nothing depends on the order of their rows."""
        return self.take(natural_order(self.ids.names))

    def take(self, rows: Ints) -> "PlaceList":
        xy = None if self.xy is None else self.xy[rows]
        columns = {key: column.take(rows) for key, column in self.columns.items()}
        ids, outlines = self.ids.subset(rows), self.outlines and self.outlines.take(rows)
        return replace(self, ids=ids, xy=xy, lon_lat=None, columns=columns, outlines=outlines)


def read_places(reader: ColumnReader) -> PlaceList:
    """The ids and coordinates."""
    ids = reader.ids("id")
    reader.require_rows()
    if not ids.names:
        raise InputError(f"{reader.where}: there are no places in this list. Add at least one.")
    ids.require_distinct()
    return _with_coordinates(reader, PlaceList(ids, reader.file, outlines=reader.table.shapes))


def _with_coordinates(reader: ColumnReader, places: PlaceList) -> PlaceList:
    table, degrees, flat = reader.table, ("lon", "lat"), ("x", "y")
    given = system_named(reader.keys["crs"]) if "crs" in reader.keys else None
    declared = given or table.system
    named = [pair for pair in (degrees, flat) if reader.keys.keys() & set(pair)]
    if len(named) > 1:
        raise InputError(f"{reader.where}: both x, y and lon, lat are given. Keep one pair.")
    is_projected = declared is not None and not declared.geographic
    for pair in named or ([flat, degrees] if is_projected else [degrees, flat]):
        if (xy := _coordinates(reader, pair, required=bool(named))) is None:
            continue
        system = WGS84 if pair == degrees else None
        headers = {table.headers[table.find_column(table.key_columns[key]) or 0] for key in pair}
        if headers <= set(table.geometry) or (given and not (table.geometry and pair == degrees)):
            system = declared or system
        if is_projected and system == declared:
            _check_projected(reader, xy, named_as_degrees=pair == degrees)
        places = replace(places, xy=xy, system=system)
        if is_projected and pair == flat and not named:
            with suppress(InputError):  # they are only a second opinion
                spare = replace(reader, table=replace(table, key_columns={}))
                places = replace(places, lon_lat=_coordinates(spare, degrees, required=False))
        return places
    if given:
        raise InputError(
            f"{reader.where}: `crs` is given, but {reader.file} has no columns x and y. "
            "Name its coordinates with `x:` and `y:`, or remove `crs`."
        )
    return places


def _coordinates(reader: ColumnReader, pair: tuple[str, str], *, required: bool) -> Floats | None:
    found = [next(filter(reader.has_column, _SPELLINGS.get(key, (key,))), None) for key in pair]
    if reader.table.inline and any(found) and not all(found):
        raise InputError(f"{reader.where}: give both `{pair[0]}` and `{pair[1]}`, or neither.")
    if not required and not all(found):
        return None
    return np.column_stack([_axis(reader, *axis) for axis in zip(pair, found, strict=True)])


def _check_projected(reader: ColumnReader, xy: Floats, *, named_as_degrees: bool) -> None:
    known = xy[~np.isnan(xy).any(axis=1)]
    if (abs(known) <= (180, 90)).all() and (named_as_degrees or (known % 1).any()):
        message = (
            f"{reader.file}: its coordinates look like degrees, but its system is a projection. "
            "If they are longitude and latitude, set `crs: EPSG:4326` for this table in the spec."
        )
        if named_as_degrees:
            raise InputError(message)
        reader.log.note(message)


def read_existing(reader: ColumnReader, key: str) -> Flags:
    marked = read_existing_flags(reader, key)
    if marked.any() and reader.file and key not in reader.keys:
        reader.log.note(
            f"{reader.file}: its `existing` column keeps {count(int(marked.sum()), 'site')} open. "
            f"Add `existing: {reader.unambiguous_spelling('no', 'false')}` to this table in the "
            "spec to choose "
            "freely."
        )
    return marked


def read_names(reader: ColumnReader, key: str) -> Texts:
    return np.array([" ".join(name.split()) for name in iter_texts(reader.cells(key).text)], object)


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
            "Longitude and latitude look swapped: exchange the columns of `lon` and `lat`."
        )
    return numbers
