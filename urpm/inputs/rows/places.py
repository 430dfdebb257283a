"""Read a table as a list of places, one to a row: their ids, coordinates and other columns.

A place is a client, a candidate site or a node of a graph. Its coordinates are the columns `x` and
`y`, or `lon` and `lat`, which a layer's geometry also provides, or else one column of points.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.ids import Ids, natural_order
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.points import (
    MAX_COORDINATE,
    MAX_DEGREES,
    holds_points,
    point_text_headers,
    read_points,
)
from urpm.inputs.cells.tables.table import Cells, RowShapes, Texts, first_true, iter_texts
from urpm.inputs.rows.existing import read_existing_flags
from urpm.inputs.rows.kept_columns import KeptColumns
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, system_named
from urpm.model.errors import InputError, count, list_some, quote

_DEGREE_KEYS = ("lon", "lat")
_FLAT_KEYS = ("x", "y")
_SPELLINGS = {"lon": ("lon", "longitude", "long", "lng"), "lat": ("lat", "latitude")}
_SWAPPED_SPELLINGS = {"lon": _SPELLINGS["lat"], "lat": _SPELLINGS["lon"]}


@dataclass(frozen=True)
class PlaceList:
    """Some places with distinct ids, and all that their table says of each."""

    ids: Ids
    file: str = ""
    """The name of the table that they came from, or "" if they were typed into the spec."""
    xy: Floats | None = None
    """The coordinates, as (places, 2) with the eastward one first. A blank one is NaN."""
    system: CoordinateSystem | None = None
    """The system of `xy`, or None for plain x and y."""
    lon_lat: Floats | None = None
    """What the columns of longitude and latitude say, where `xy` is a projected geometry."""
    snap: bool | None = None
    """Whether the spec says to put each at the nearest node of a graph; None if it does not say."""
    snap_limit: float | None = None
    """How far from that node a place may be, in metres, if the spec says."""
    columns: dict[str, Any] = field(default_factory=dict)
    """The columns that the spec's keys name, such as `weight`: each an array, `Ids` or `Values`."""
    outlines: RowShapes | None = None
    """The outlines of those that are polygons."""
    kept_columns: KeptColumns = field(default_factory=KeptColumns)
    """Every column of their table, unparsed, whether or not a key names it."""
    spare_points: tuple[str, ...] = ()
    """The headers of any columns of `POINT` texts, where the table has no other coordinates."""
    may_be_degrees: bool = False
    """Whether `xy` comes from a column of points, which need not say that they are degrees."""
    is_order_assumed: bool = False
    """Whether `xy` comes from pairs that were read latitude first, though no header says so."""
    are_all_confirmed: bool = False
    """Whether the spec confirms, by `without: []`, that every row is a place."""
    unfiltered: "PlaceList | None" = None
    """The ids and coordinates of all the table's places in its order, if a filter left some out."""

    def __len__(self) -> int:
        return len(self.ids.names)

    @property
    def geographic(self) -> bool:
        """Whether the coordinates are known to be longitude and latitude."""
        return self.system is not None and self.system.geographic

    @classmethod
    def from_ids(cls, names: list[str], where: str, file: str = "") -> "PlaceList":
        """Return a place for each distinct id in `names`. Messages locate them all at `where`."""
        names = list(dict.fromkeys(names))
        return cls(Ids(names, np.arange(len(names)), lambda _: where, inline=not file), file)

    def sorted(self) -> "PlaceList":
        """Return the places in the order of their ids, so that the order of rows never matters."""
        return self.take(natural_order(self.ids.names))

    def take(self, rows: Ints) -> "PlaceList":
        """Return the places at these positions, in this order."""
        return replace(
            self,
            ids=self.ids.subset(rows),
            xy=None if self.xy is None else self.xy[rows],
            lon_lat=None,
            columns={key: column.take(rows) for key, column in self.columns.items()},
            outlines=self.outlines.take(rows) if self.outlines else None,
            kept_columns=self.kept_columns.take(rows),
        )

    def describe(self, row: int) -> str:
        """Return where a place is listed and its id, as a message starts."""
        return f"{self.ids.where(row)}: {quote(self.ids.names[row])}"


def read_places(reader: ColumnReader) -> PlaceList:
    """Return the ids and any coordinates of a table that has a row for each place."""
    ids = reader.ids("id")
    reader.require_rows()
    if not ids.names:
        raise InputError(f"{reader.where}: there are no places in this list. Add at least one.")
    ids.require_distinct()
    places = PlaceList(
        ids, reader.file, outlines=reader.table.shapes, are_all_confirmed="without" in reader.keys
    )
    return _with_coordinates(reader, places)


def read_existing(reader: ColumnReader, key: str) -> Flags:
    """Return which places are existing sites, with a note if the spec did not name that column."""
    is_existing = read_existing_flags(reader, key)
    if is_existing.any() and reader.file and key not in reader.keys:
        sites = count(int(is_existing.sum()), "site")
        reader.log.note(
            f"{reader.file}: its `existing` column keeps {sites} open. Add "
            f"`existing: {reader.unambiguous_spelling('no', 'false')}` to this table in the spec "
            "to choose freely."
        )
    return is_existing


def read_nodes(reader: ColumnReader, key: str) -> Ids:
    """Return each place's `node`. With a table of distances, a blank one is the place's own id."""
    cells = reader.cells(key)
    if reader.nodes_are_plots:
        cells = Cells(np.where(cells.text == "", reader.cells("id").text, cells.text), cells.where)
    return Ids.read(cells, reader.table.inline)


def read_names(reader: ColumnReader, key: str) -> Texts:
    """Return the name that people are shown for each place, on one line."""
    return np.array([" ".join(name.split()) for name in iter_texts(reader.cells(key).text)], object)


def only_point_header(file: str, headers: list[str]) -> str:
    """Return the header of a table's one column of points. If it has several, the spec must say."""
    if len(headers) > 1:
        raise InputError(
            f"{file}: the columns {list_some([*map(quote, headers)])} all hold points. Name one "
            f"for this table in the spec, as in `point: {as_spec_text(headers[0])}`."
        )
    return headers[0]


def _with_coordinates(reader: ColumnReader, places: PlaceList) -> PlaceList:
    """Return the places with the coordinates that the spec names, or else those that it finds.

    Unless the spec names a pair of columns, degrees come first; but in a table that declares a
    projection, x and y do. A column of `POINT` texts comes last. It is read here only if `crs`
    calls for coordinates, and is otherwise left to `join/spare_points.py`.
    """
    spec_system = system_named(reader.keys["crs"]) if "crs" in reader.keys else None
    declared = spec_system or reader.table.system
    is_projected = declared is not None and not declared.geographic
    named_pairs = [pair for pair in (_DEGREE_KEYS, _FLAT_KEYS) if reader.keys.keys() & set(pair)]
    if len(named_pairs) > 1:
        raise InputError(f"{reader.where}: both x, y and lon, lat are given. Keep one pair.")
    if reader.spec_has_key("point"):
        _refuse_other_coordinates(reader)
        return _with_points(reader, places, spec_system)
    usual_pairs = [_FLAT_KEYS, _DEGREE_KEYS] if is_projected else [_DEGREE_KEYS, _FLAT_KEYS]
    for pair in named_pairs or usual_pairs:
        xy = _read_coordinates(reader, pair, required=bool(named_pairs))
        if xy is None:
            continue
        system = WGS84 if pair == _DEGREE_KEYS else None
        if _is_in_declared_system(reader, pair, has_crs=bool(spec_system)):
            system = declared or system
        if is_projected and system == declared:
            _check_not_degrees(reader, xy, named_as_degrees=pair == _DEGREE_KEYS)
        lon_lat = None
        if is_projected and pair == _FLAT_KEYS and not named_pairs:
            lon_lat = _read_spare_degrees(reader)
        return replace(places, xy=xy, system=system, lon_lat=lon_lat)
    point_headers = point_text_headers(reader.table) if reader.file else []
    if not spec_system:
        return replace(places, spare_points=tuple(point_headers))
    if not point_headers:
        raise InputError(
            f"{reader.where}: `crs` is given, but {reader.file} has no columns x and y. "
            "Name its coordinates with `x:` and `y:`, or remove `crs`."
        )
    return _with_points(reader, places, spec_system, only_point_header(reader.file, point_headers))


def _refuse_other_coordinates(reader: ColumnReader) -> None:
    for key in (*_DEGREE_KEYS, *_FLAT_KEYS):
        if reader.spec_has_key(key):
            raise InputError(f"{reader.where}: both `point` and `{key}` are given. Keep one kind.")


def _with_points(
    reader: ColumnReader,
    places: PlaceList,
    spec_system: CoordinateSystem | None,
    default_header: str | None = None,
) -> PlaceList:
    """Return the places at the points in the column that `point` reads."""
    cells = reader.cells("point", default_header)
    points = read_points(cells, reader.table.key_columns["point"], reader, spec_system)
    system = spec_system or points.system
    if system and not system.geographic:
        _check_not_degrees(reader, points.xy, named_as_degrees=points.are_named_degrees)
    return replace(
        places,
        xy=points.xy,
        system=system,
        may_be_degrees=True,
        is_order_assumed=points.is_order_assumed,
    )


def _is_in_declared_system(reader: ColumnReader, pair: tuple[str, str], *, has_crs: bool) -> bool:
    """Tell whether the system of the spec or the file applies to the columns read for `pair`.

    A file's system applies to its geometry. The spec's `crs` applies to any columns, other than a
    layer's own properties of longitude and latitude.
    """
    table = reader.table
    headers = {table.headers[table.find_column(table.key_columns[key]) or 0] for key in pair}
    if headers <= set(table.geometry):
        return True
    are_degrees_beside_geometry = bool(table.geometry) and pair == _DEGREE_KEYS
    return has_crs and not are_degrees_beside_geometry


def _read_spare_degrees(reader: ColumnReader) -> Floats | None:
    """Return the longitudes and latitudes beside projected coordinates, if they can be read.

    They are only a second opinion, so a fault in them is no error, and no key is recorded.
    """
    unrecorded = replace(reader, table=replace(reader.table, key_columns={}))
    with suppress(InputError):
        return _read_coordinates(unrecorded, _DEGREE_KEYS, required=False)
    return None


def _read_coordinates(
    reader: ColumnReader, pair: tuple[str, str], *, required: bool
) -> Floats | None:
    """Return the (places, 2) coordinates under a pair of keys, or None if the table lacks them."""
    headers = [_usual_header(reader, key) for key in pair]
    if reader.table.inline and any(headers) and not all(headers):
        raise InputError(f"{reader.where}: give both `{pair[0]}` and `{pair[1]}`, or neither.")
    if not required and not all(headers):
        return None
    axes = [_read_axis(reader, key, header) for key, header in zip(pair, headers, strict=True)]
    return np.column_stack(axes)


def _usual_header(reader: ColumnReader, key: str) -> str | None:
    """Return the first of a coordinate's usual spellings that the table has as a column."""
    spellings = _SPELLINGS.get(key, (key,))
    return next((spelling for spelling in spellings if reader.has_column(spelling)), None)


def _read_axis(reader: ColumnReader, key: str, default_header: str | None) -> Floats:
    """Return one coordinate of every place, which is NaN where it is blank."""
    cells = reader.cells(key, default_header)
    numbers = reader.numbers(cells)
    is_valid = (abs(numbers) < MAX_COORDINATE) | is_blank(cells, numbers)
    row = first_true(~is_valid)
    header = reader.table.key_columns[key]
    if row is not None:
        remedy = "Write a number like 8.53."
        if reader.file and holds_points(cells):
            remedy += f" If the column has both, name it with `point: {as_spec_text(header)}`."
        raise InputError(f"{cells.show(row)} is not a coordinate. {remedy}")
    if header.lower() in _SWAPPED_SPELLINGS.get(key, ()):
        reader.log.note(
            f"{reader.where}: `{key}` names the column {quote(header)}. "
            "Longitude and latitude look swapped: exchange the columns of `lon` and `lat`."
        )
    return numbers


def _check_not_degrees(reader: ColumnReader, xy: Floats, *, named_as_degrees: bool) -> None:
    """Note projected coordinates that look like degrees, and refuse them if they are named so."""
    located = xy[~np.isnan(xy).any(axis=1)]
    are_in_range = (abs(located) <= MAX_DEGREES).all()
    if are_in_range and (named_as_degrees or (located % 1).any()):
        message = (
            f"{reader.file}: its coordinates look like degrees, but its system is a projection. "
            "If they are longitude and latitude, set `crs: EPSG:4326` for this table in the spec."
        )
        if named_as_degrees:
            raise InputError(message)
        reader.log.note(message)
