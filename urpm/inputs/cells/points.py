"""Points that are written in one cell: as well-known text, or as a pair of numbers.

*Well-known text*, such as `POINT (11.26 44.58)`, is what a GIS or a database saves. Its eastward
coordinate always comes first. A *pair*, such as `(44.58, 11.26)`, is what people copy from a web
map. It has the latitude first, unless the column's header gives another order, or the spec's `crs`
is OGC:CRS84, which is WGS 84 with the longitude first.
"""

import re
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.columns import ColumnReader
from urpm.inputs.cells.numerals import is_blank
from urpm.inputs.cells.tables.table import TEXT, Cells, Table, first_true, iter_texts
from urpm.inputs.cells.tables.typed_columns import NumberColumn
from urpm.inputs.text import split_words
from urpm.model.arrays import Flags, Floats
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, are_same_system, system_named
from urpm.model.errors import InputError, quote

MAX_DEGREES = (180, 90)  # the greatest size of a longitude and of a latitude
MAX_COORDINATE = 1e50  # beyond any map, and far from overflowing when squared
LONGITUDE_FIRST_KEY = "`crs: OGC:CRS84`"  # as messages offer it
_LONGITUDE_FIRST_CODE = re.compile(r".*\bcrs:?84", re.IGNORECASE)
_SAMPLE_ROWS = 100  # enough to tell whether a column holds points

_NUMBER = r"[-+−]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_NUMBER_WITH_ANY_MARK = rf"(?:[-+−]?\d+,\d+|{_NUMBER})"
_POSITION = rf"\s*(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})(?:\s+(?:{_NUMBER}|nan)){{0,2}}\s*"
_WELL_KNOWN_TEXT = re.compile(  # a layer of multipoints often has just one point in each
    r"(?:SRID=(?P<srid>\d{1,9})\s*;\s*)?(?:MULTI)?POINT\s*(?:ZM?|M)?\s*"
    rf"(?:EMPTY|\((?P<inner>\s*\()?{_POSITION}(?(inner)\)\s*)\))",
    re.IGNORECASE,
)
_PAIRS = (
    re.compile(rf"({_NUMBER})\s*,\s*({_NUMBER})", re.IGNORECASE),
    re.compile(
        rf"({_NUMBER_WITH_ANY_MARK})(?:\s*;\s*|(?:\s*,)?\s+)({_NUMBER_WITH_ANY_MARK})",
        re.IGNORECASE,
    ),
    re.compile(r"([-+−]?\d+,\d+),([-+−]?\d+,\d+)"),
    re.compile(rf"(-?\d+\.\d+) (-?\d+\.\d+) {_NUMBER} {_NUMBER}", re.IGNORECASE),
)
"""The forms of a pair without its brackets: the usual one, those with decimal commas, and that of
survey tools such as ODK, which add an altitude and an accuracy."""
_ONE_NUMBER = re.compile(r"[-+−]?\d+(?:\s\d{3})*(?:[.,]\d+)?")
"""What is more likely one number than two, such as `44,58` or `1 234.5`."""
_BRACKETS = ("()", "[]")
_PYTHON_WRAPPER = re.compile(r"(?:np\.[a-z]+\d+|Decimal)\(([^()]*)\)")  # around a tuple's numbers
_BLANK_PAIR = re.compile(r"[\s,;()\[\]]*(?:(?:nan|none|null|<na>|na)[\s,;()\[\]]*)*", re.IGNORECASE)

_AXIS_WORD = re.compile(
    r"(?P<lon>longitude|long|lon|lng)|(?P<lat>latitude|lat)|(?P<x>easting|x)|(?P<y>northing|y)"
)
_AXIS_WORDS = re.compile(rf"(?:{_AXIS_WORD.pattern}|coord(?:inate)?s?)+")  # as in `latlng`


class PointColumn(NamedTuple):
    """The points in a column."""

    xy: Floats
    """The coordinates, as (rows, 2) with the eastward one first. A blank point is NaN."""
    system: CoordinateSystem | None
    """The system that the column itself shows, or None if it shows none."""
    are_named_degrees: bool = False
    """Whether the header calls them longitude and latitude."""
    is_order_assumed: bool = False
    """Whether some are pairs that were read latitude first, though no header says so."""


def holds_points(cells: Cells) -> bool:
    """Tell whether most of a column's first cells are points: well-known texts, or pairs.

    Only pairs with a fraction count here, since a list such as `3, 8` may be anything.
    """
    sample = _first_filled_cells(cells)
    point_count = 0
    for text in sample:
        pair = None if _ONE_NUMBER.fullmatch(text) else _split_pair(text)
        has_fraction = any("." in number or "," in number for number in pair or ())
        point_count += has_fraction or bool(_WELL_KNOWN_TEXT.fullmatch(text))
    return 2 * point_count > len(sample)


def holds_point_texts(cells: Cells) -> bool:
    """Tell whether most of a column's first cells are well-known texts such as `POINT (3 4)`."""
    sample = _first_filled_cells(cells)
    return 2 * sum(bool(_WELL_KNOWN_TEXT.fullmatch(text)) for text in sample) > len(sample)


def point_text_headers(table: Table) -> list[str]:
    """Return the headers of a table's columns of well-known texts of points."""
    return [
        header
        for column, header in enumerate(table.headers)
        if header and holds_point_texts(table.cells_of(column))
    ]


def read_points(
    cells: Cells, header: str, reader: ColumnReader, declared: CoordinateSystem | None = None
) -> PointColumn:
    """Return the points in a column of `reader`'s table. `declared` is the spec's `crs`, if any."""
    xy = np.full((len(cells), 2), np.nan)
    pairs = np.full((len(cells), 2), "", TEXT)
    first_row_by_srid: dict[int, int] = {}
    axes = _axes_named_by(header)
    is_filled = ~is_blank(cells, np.full(len(cells), np.nan))
    for row, text in enumerate(iter_texts(cells.text)):
        if match := _WELL_KNOWN_TEXT.fullmatch(text):
            if match["x"]:
                xy[row] = _to_float(match["x"]), _to_float(match["y"])
            if match["srid"] and int(match["srid"]):  # databases write 0 for no system
                first_row_by_srid.setdefault(int(match["srid"]), row)
        elif is_filled[row] and not _BLANK_PAIR.fullmatch(_without_python_wrappers(text)):
            pair = _split_pair(text)
            if pair is None or (_ONE_NUMBER.fullmatch(text) and not axes):
                raise _not_a_point_error(cells, row)
            pairs[row] = pair

    system = _system_of_srids(cells, first_row_by_srid, reader, declared)
    are_named_degrees = "lat" in axes
    is_order_assumed = False
    is_pair = pairs[:, 0] != ""
    if is_pair.any():
        known_system = declared or system
        is_projected = known_system is not None and not known_system.geographic
        are_degrees = are_named_degrees or not (axes or is_projected)
        pair_cells = Cells(pairs.ravel(), lambda position: cells.where(position // 2))
        numbers = _pair_numbers(pair_cells, cells, reader, are_degrees=are_degrees)
        is_north_first = _is_north_first(axes, header, reader, are_degrees=are_degrees)
        is_order_assumed = is_north_first and not axes
        xy[is_pair] = numbers[is_pair, ::-1] if is_north_first else numbers[is_pair]
        if are_degrees and not is_projected:
            _require_on_globe(
                cells, xy, is_pair, axes, is_north_first=is_north_first, has_file=bool(reader.file)
            )
            if is_order_assumed and reader.file and not known_system:
                _note_geojson_pairs(cells, xy, is_pair, reader)
            system = system or WGS84
        elif not axes:
            reader.log.note(
                f"{cells.show(int(is_pair.argmax()))} was read with its easting first, since `crs` "
                "is a projection. To be sure, head the column 'x, y' or 'y, x'."
            )
    is_unread = is_pair & np.isnan(xy).any(axis=1)
    faulty_row = first_true(is_unread | (abs(xy) >= MAX_COORDINATE).any(axis=1))
    if faulty_row is not None:
        raise _not_a_point_error(cells, faulty_row)
    return PointColumn(xy, system, are_named_degrees, is_order_assumed)


def _is_north_first(
    axes: tuple[str, ...], header: str, reader: ColumnReader, *, are_degrees: bool
) -> bool:
    """Tell whether pairs start with the northward coordinate. The `axes` of a header decide."""
    is_longitude_first = bool(_LONGITUDE_FIRST_CODE.fullmatch(reader.keys.get("crs", "")))
    if not axes:
        return are_degrees and not is_longitude_first
    is_north_first = axes[0] in ("lat", "y")
    if is_north_first and is_longitude_first:
        reader.log.note(
            f"{reader.file}: its points were read latitude first, as the header {quote(header)} "
            "says, though `crs` has the longitude first. Correct the header, or remove `crs`."
        )
    return is_north_first


def _note_geojson_pairs(cells: Cells, xy: Floats, is_pair: Flags, reader: ColumnReader) -> None:
    """Note pairs that were read latitude first, if they look like GeoJSON's and fit its order."""
    row = int(is_pair.argmax())
    text = cells.text[row]
    fit_both_orders = (abs(xy[is_pair]) <= min(MAX_DEGREES)).all()
    if text.startswith("[") and "," in text and fit_both_orders:
        reader.log.note(
            f"{cells.show(row)} was read latitude first, but GeoJSON writes such pairs longitude "
            f"first. If these are, add {LONGITUDE_FIRST_KEY} to this table in the spec; if not, "
            "`crs: EPSG:4326`."
        )


def _first_filled_cells(cells: Cells) -> list[str]:
    if isinstance(cells.stored, NumberColumn):
        return []
    top = Cells(cells.stored[:_SAMPLE_ROWS], cells.where)
    filled: list[str] = top.text[~is_blank(top, np.full(len(top), np.nan))].tolist()
    return filled


def _axes_named_by(header: str) -> tuple[str, ...]:
    """Return the two axes that a header names, in its order, or none unless it names both.

    >>> _axes_named_by("Position (LngLat)")
    ('lon', 'lat')
    """
    axis_words = [word for word in split_words(header) if _AXIS_WORDS.fullmatch(word)]
    named = dict.fromkeys(match.lastgroup for match in _AXIS_WORD.finditer(" ".join(axis_words)))
    for pair in (("lon", "lat"), ("x", "y")):
        axes = tuple(axis for axis in named if axis is not None and axis in pair)
        if len(axes) == len(pair):
            return axes
    return ()


def _without_python_wrappers(text: str) -> str:
    """Return the text of a tuple such as `(np.float64(1.5), '2')` with its numbers bare."""
    return _PYTHON_WRAPPER.sub(r"\1", text).replace("'", "").replace('"', "")


def _split_pair(text: str) -> tuple[str, str] | None:
    """Return the texts of a pair's two numbers in the order written, or None if it is no pair."""
    bare = _without_python_wrappers(text)
    if bare[:1] + bare[-1:] in _BRACKETS:
        bare = bare[1:-1].strip()
    for pattern in _PAIRS:
        match = pattern.fullmatch(bare)
        if match:
            return match[1], match[2]
    return None


def _to_float(number: str) -> float:
    return float(number.replace(",", ".").replace("−", "-"))


def _pair_numbers(
    pair_cells: Cells, cells: Cells, reader: ColumnReader, *, are_degrees: bool
) -> Floats:
    """Return the (rows, 2) numbers of `pair_cells`, which are the halves of `cells` in turn.

    A mark in degrees can only be a decimal one. In other coordinates it may group thousands, so it
    is judged as in any column of numbers, unless plain commas alone divide the pairs.
    """
    has_comma_in_number = (np.strings.find(pair_cells.text, ",") >= 0).any()
    has_semicolon = (np.strings.find(cells.text, ";") >= 0).any()
    if not are_degrees and (has_comma_in_number or has_semicolon):
        return reader.numbers(pair_cells).reshape(-1, 2)
    numbers = [_to_float(text) if text else np.nan for text in iter_texts(pair_cells.text)]
    return np.array(numbers).reshape(-1, 2)


def _system_of_srids(
    cells: Cells,
    first_row_by_srid: dict[int, int],
    reader: ColumnReader,
    declared: CoordinateSystem | None,
) -> CoordinateSystem | None:
    """Return the one system that cells name as in `SRID=4326;POINT (3 4)`, or None if none does."""
    if not first_row_by_srid:
        return None
    (srid, row), *others = first_row_by_srid.items()
    if others:
        other_srid, other_row = others[0]
        raise InputError(
            f"{cells.where(other_row)}: its point has SRID={other_srid}, but the first has "
            f"SRID={srid}. Save all the points in one system."
        )
    system = system_named(f"EPSG:{srid}")
    if system is None and declared is None:
        raise InputError(
            f"{cells.where(row)}: SRID={srid} is not a known coordinate system. Name the points' "
            "system with `crs:` for this table in the spec."
        )
    if system and declared and not are_same_system(system, declared):
        reader.log.note(
            f"{cells.where(row)} has SRID={srid}, but was read as {declared.name}, since `crs` "
            "says so. `crs` does not convert: remove it unless the file is wrong."
        )
    return system


def _require_on_globe(
    cells: Cells,
    xy: Floats,
    is_pair: Flags,
    axes: tuple[str, ...],
    *,
    is_north_first: bool,
    has_file: bool,
) -> None:
    """Refuse a pair that was read as degrees, and cannot be. `axes` are those of its header."""
    row = first_true(is_pair & (abs(xy) > MAX_DEGREES).any(axis=1))
    if row is None:
        return
    order = "a latitude and a longitude" if is_north_first else "a longitude and a latitude"
    remedy = f"head the column {quote('lon, lat' if is_north_first else 'lat, lon')}"
    if not axes and not is_north_first:
        remedy = "remove `crs`"
    elif not axes and has_file:
        remedy = f"add {LONGITUDE_FIRST_KEY} to this table in the spec, or {remedy}"
    raise InputError(
        f"{cells.show(row)} is not {order}. If they are the other way round, {remedy}; if "
        "they are not degrees, head it 'x, y'. Or write each as POINT (x y)."
    )


def _not_a_point_error(cells: Cells, row: int) -> InputError:
    return InputError(
        f"{cells.show(row)} is not a point. Write a latitude and a longitude like (44.58, 11.26), "
        "or x and y like POINT (11.26 44.58)."
    )
