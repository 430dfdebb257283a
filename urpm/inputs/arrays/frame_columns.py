"""Find which columns of a data frame hold the edges' ends and lengths, or the points' coordinates.

The documented headers are tried first, and then other usual ones, such as `source` and `target`.
"""

from typing import Any, NamedTuple

from urpm.inputs.arrays.cells import NUMBER_KINDS, TIMEDELTA_KIND
from urpm.inputs.cells.meanings import ONEWAY, Meaning
from urpm.inputs.log import ReadLog
from urpm.inputs.text import fold_header
from urpm.model.errors import InputError, list_some, quote

_ENDS = (
    Meaning("from|source|origin|start|tail|src", "u|(from|start)(id|node)"),
    Meaning("to|target|destination|dest|end|head|dst", "v|(to|end)(id|node)"),
)
_DEGREES = (
    Meaning("lons?|longs?|lngs?|longitud(e|es|ine)?|l(ä|ae)ngengrad", "(intpt|geo|gps)lon"),
    Meaning("lats?|latitud(e|es|ine)?|breite(ngrad)?", "(intpt|geo|gps)lat"),
)
_FLAT = (Meaning("x|easting|xcoord"), Meaning("y|northing|ycoord"))
_MOST_HEADERS = 15  # that a message lists


class PointColumns(NamedTuple):
    """The two columns of a table that hold its points."""

    positions: list[int]  # the eastward one first
    are_degrees: bool  # whether their headers say longitude and latitude


def edge_rows(frame: Any, log: ReadLog, *, is_directed: bool) -> list[Any]:
    """Return a data frame's links as a list of (from, to, length)."""
    headers = [str(header) for header in frame.columns]
    columns = _edge_columns(frame, headers)
    if len(columns) != 3:
        raise InputError(
            f"edges: its columns are {_list_headers(headers)}. Name three of them `from`, `to` and "
            "`length`."
        )
    for end_column in columns[:2]:
        is_missing = frame.iloc[:, end_column].isna().to_numpy()
        if is_missing.any():
            raise InputError(
                f"edges[{is_missing.argmax()}]: its {quote(headers[end_column])} is missing. Fill "
                "it in, or drop the row."
            )
    for header in headers:
        if not is_directed and ONEWAY.fits(header):
            log.note(
                f"edges: its column {quote(header)} is not read. For one-way links, give each "
                "direction a row of its own and pass `directed=True`, or use a spec."
            )
    # Column by column, so that whole ids do not become floats beside the lengths.
    return list(zip(*(frame.iloc[:, column].tolist() for column in columns), strict=True))


def point_headers(points: Any) -> list[str] | None:
    """Return the headers of a table from pandas, Polars or Arrow, or None for a bare array."""
    for attribute in ("column_names", "columns"):
        if hasattr(type(points), attribute):
            return [str(header) for header in getattr(points, attribute)]
    return None


def point_columns(headers: list[str], metric: str) -> PointColumns:
    """Find the coordinates by their headers. Where there are two pairs, the metric picks one."""
    degrees = _columns_named(headers, ("lon", "lat")) or _columns_meaning(headers, _DEGREES)
    flat = _columns_named(headers, ("x", "y")) or _columns_meaning(headers, _FLAT)
    columns = (degrees or flat) if metric == "haversine" else (flat or degrees)
    if columns:
        return PointColumns(columns, are_degrees=columns == degrees)
    if len(headers) != 2:
        raise InputError(
            f"points: its columns are {_list_headers(headers)}. Name two of them `x` and `y`, or "
            "`lon` and `lat`."
        )
    # Of just two columns, one known header says what both are.
    longitude, latitude = _DEGREES
    is_in_order = longitude.fits(headers[0]) or latitude.fits(headers[1])
    is_reversed = latitude.fits(headers[0]) or longitude.fits(headers[1])
    if is_in_order == is_reversed:
        return PointColumns([0, 1], are_degrees=False)
    return PointColumns([0, 1] if is_in_order else [1, 0], are_degrees=True)


def _edge_columns(frame: Any, headers: list[str]) -> list[int]:
    """Return the positions of from, to and length. Any other number of positions means a doubt."""
    ends = _columns_named(headers, ("from", "to")) or _columns_meaning(headers, _ENDS)
    if ends:
        other_columns = [column for column in range(len(headers)) if column not in ends]
        return ends + (_columns_named(headers, ("length",)) or other_columns)
    # With no telling headers, the usual order counts only where no other would make sense.
    could_be_length = [dtype.kind in NUMBER_KINDS + TIMEDELTA_KIND for dtype in frame.dtypes]
    has_usual_order = headers == ["0", "1", "2"] or could_be_length == [False, False, True]
    names_an_end = any(end.among(headers) for end in _ENDS)
    return [0, 1, 2] if has_usual_order and not names_an_end else []


def _columns_named(headers: list[str], names: tuple[str, ...]) -> list[int]:
    """Return the one column with each of these names, or an empty list."""
    matches = [
        [column for column, header in enumerate(headers) if fold_header(header) == name]
        for name in names
    ]
    return _one_column_each(matches)


def _columns_meaning(headers: list[str], meanings: tuple[Meaning, ...]) -> list[int]:
    """Return the one column whose header fits each of these meanings, or an empty list."""
    matches = [
        [column for column, header in enumerate(headers) if meaning.fits(header)]
        for meaning in meanings
    ]
    return _one_column_each(matches)


def _one_column_each(matches_by_role: list[list[int]]) -> list[int]:
    """Return each role's column, if each has just one and no column has two roles."""
    columns = [matches[0] for matches in matches_by_role if len(matches) == 1]
    return columns if len(set(columns)) == len(matches_by_role) else []


def _list_headers(headers: list[str]) -> str:
    return list_some([quote(header) for header in headers], _MOST_HEADERS)
