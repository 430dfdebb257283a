"""Which columns of a DataFrame hold the edges' ends and lengths, or the points' coordinates."""

from typing import Any, NamedTuple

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


def edge_rows(frame: Any, log: ReadLog, *, is_directed: bool) -> list[Any]:
    """Return a data frame's links as rows that start with their two ends."""
    headers = [str(own) for own in frame.columns]
    ends = _named(headers, ("from", "to")) or _fitting(headers, _ENDS)
    if ends:
        others = [k for k in range(len(headers)) if k not in ends]
        columns = ends + (_named(headers, ("length",)) or others)
    else:
        # With no telling names, the usual order counts only where no other would make sense.
        is_length = [own.kind in "iufm" for own in frame.dtypes]
        is_plain = headers == ["0", "1", "2"] or is_length == [False, False, True]
        is_plain &= not any(own.among(headers) for own in _ENDS)
        columns = [0, 1, 2] if is_plain else []
    if len(columns) != 3:
        raise InputError(
            f"edges: its columns are {list_some([*map(quote, headers)], 15)}. Name three of them "
            "`from`, `to` and `length`."
        )
    for k in columns[:2]:
        if (blank := frame.iloc[:, k].isna().to_numpy()).any():
            raise InputError(
                f"edges[{blank.argmax()}]: its {quote(headers[k])} is missing. Fill it in, or "
                "drop the row."
            )
    for header in () if is_directed else filter(ONEWAY.fits, headers):
        log.note(
            f"edges: its column {quote(header)} is not read. For one-way links, give each "
            "direction a row of its own and pass `directed=True`, or use a spec."
        )
    # Column by column, so that whole ids do not become floats beside the lengths.
    return list(zip(*(frame.iloc[:, k].tolist() for k in columns), strict=True))


class PointColumns(NamedTuple):
    """The two columns of a table that hold its points."""

    positions: list[int]  # the eastward one first
    are_degrees: bool  # whether their headers say longitude and latitude


def point_headers(points: Any) -> list[str] | None:
    """Return the headers of a table from pandas, Polars or Arrow, or None for a bare array."""
    for attribute in ("column_names", "columns"):
        if hasattr(type(points), attribute):
            return [str(header) for header in getattr(points, attribute)]
    return None


def point_columns(headers: list[str], metric: str) -> PointColumns:
    """Find the coordinates by their headers. Where there are two pairs, the metric picks one."""
    degrees = _named(headers, ("lon", "lat")) or _fitting(headers, _DEGREES)
    flat = _named(headers, ("x", "y")) or _fitting(headers, _FLAT)
    columns = (degrees or flat) if metric == "haversine" else (flat or degrees)
    if columns:
        return PointColumns(columns, are_degrees=columns == degrees)
    if len(headers) != 2:
        raise InputError(
            f"points: its columns are {list_some([*map(quote, headers)], 15)}. Name two of them "
            "`x` "
            "and `y`, or `lon` and `lat`."
        )
    # Of just two columns, one known header says what both are.
    longitude, latitude = _DEGREES
    is_in_order = longitude.fits(headers[0]) or latitude.fits(headers[1])
    is_reversed = latitude.fits(headers[0]) or longitude.fits(headers[1])
    if is_in_order == is_reversed:
        return PointColumns([0, 1], are_degrees=False)
    return PointColumns([0, 1] if is_in_order else [1, 0], are_degrees=True)


def _named(headers: list[str], names: tuple[str, ...]) -> list[int]:
    return _one_each(
        [[k for k, own in enumerate(headers) if fold_header(own) == name] for name in names]
    )


def _fitting(headers: list[str], meanings: tuple[Meaning, ...]) -> list[int]:
    return _one_each([[k for k, own in enumerate(headers) if one.fits(own)] for one in meanings])


def _one_each(found: list[list[int]]) -> list[int]:
    """The columns, if each role has just one and none has two roles."""
    columns = [own[0] for own in found if len(own) == 1]
    return columns if len(set(columns)) == len(found) else []
