"""The form that every router's reply is brought to, and the helpers that build it.

A router is a service that gives the travel time and distance from each of some *sources* to each of
some *destinations*. A *grid* holds one such quantity for all the pairs. Some routers send a JSON
object for each pair instead, which is called an *element*. Every JSON number here is a float.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.rows.router_reply import ReportedPoints
from urpm.model.errors import quote

Grid = Any
"""Lists as [source][destination], with None for no route. In a malformed reply, it is anything."""
JsonObject = dict[str, Any]
ElementRows = list[list[JsonObject]]
"""The elements of a reply, as [source][destination]."""

_LAT_LON = re.compile(r"(-?\d+\.\d+), ?(-?\d+\.\d+)")


class ReplyError(Exception):
    """A fault in a reply. The reader adds the file's name, and a general remedy if it has none."""

    def __init__(self, fault: str, remedy: str = "") -> None:
        self.fault = fault
        self.remedy = remedy


class Reply(NamedTuple):
    """What a router's reply says, in the same form for every router."""

    router: str  # its name, for messages
    grids: dict[str, Grid]  # by column, such as "duration"; None for one that was not asked for
    distance_unit: str = "metres"  # durations are always in seconds
    reported_points: tuple[ReportedPoints | None, ReportedPoints | None] = (None, None)
    """Where the router says that it put the sources, and the destinations."""
    caveats: tuple[str, ...] = ()  # what the user must be told


def require_element_rows(rows: list[Any]) -> ElementRows:
    """Return the rows, once it is checked that each is a list of one JSON object or more."""
    for source, row in enumerate(rows, 1):
        is_filled_list = isinstance(row, list) and row
        if not is_filled_list or not all(isinstance(element, dict) for element in row):
            raise ReplyError(f"its row {source} is not a list with an object for each pair")
    return rows


def map_elements(rows: ElementRows, read_value: Callable[[JsonObject], Any]) -> Grid:
    """Return the grid of what `read_value` takes from each pair's element."""
    return [[read_value(element) for element in row] for row in rows]


def arrange_by_index(
    elements: list[JsonObject], source_key: str, destination_key: str
) -> ElementRows:
    """Return elements that come in any order as rows, by the two indexes that each one holds.

    An absent index is 0. Every pair must be there exactly once.
    """
    keys = (source_key, destination_key)

    def describe(pair: tuple[int, ...]) -> str:
        return f"the pair with {source_key} {pair[0]} and {destination_key} {pair[1]}"

    element_by_pair: dict[tuple[int, ...], JsonObject] = {}
    for element in elements:
        indexes = [element.get(key, 0.0) for key in keys]
        for key, index in zip(keys, indexes, strict=True):
            if not (isinstance(index, float) and index.is_integer() and index >= 0):
                raise ReplyError(f"one `{key}` is {quote(index)}, which is not an index")
        pair = tuple(map(int, indexes))
        if pair in element_by_pair:
            raise ReplyError(
                f"{describe(pair)} is repeated",
                f"Save a single reply, whose fields include `{source_key}` and "
                f"`{destination_key}`.",
            )
        element_by_pair[pair] = element
    source_count = max(source for source, _ in element_by_pair) + 1
    destination_count = max(destination for _, destination in element_by_pair) + 1
    if len(element_by_pair) < source_count * destination_count:
        # Of the first pairs, taken one more than there are elements, one must be absent.
        first_pairs = (divmod(cell, destination_count) for cell in range(len(element_by_pair) + 1))
        absent_pair = next(pair for pair in first_pairs if pair not in element_by_pair)
        raise ReplyError(f"{describe(absent_pair)} is absent")
    return [
        [element_by_pair[source, destination] for destination in range(destination_count)]
        for source in range(source_count)
    ]


def read_reported_points(
    root: JsonObject, sources_key: str, destinations_key: str
) -> tuple[ReportedPoints | None, ReportedPoints | None]:
    """Return where a reply puts its sources and its destinations, or None for a list it lacks."""
    return _read_points(root.get(sources_key)), _read_points(root.get(destinations_key))


def _read_points(points: Any) -> ReportedPoints | None:
    match points:
        case [[dict(), *_] as inner_list]:  # older versions of Valhalla wrap the list in another
            return _read_points(inner_list)
        case [_, *_]:
            numbers = np.array([_read_point(point) for point in points])
            numbers[~np.isfinite(numbers)] = np.nan
            return ReportedPoints(lon_lat=numbers[:, :2], moved_metres=numbers[:, 2])
    return None


def _read_point(point: Any) -> tuple[float, float, float]:
    """Return a point's longitude, latitude and metres moved to reach a road, or NaN if unsaid."""
    match point:
        case {"location": [float(lon), float(lat), *_]} | {"lon": float(lon), "lat": float(lat)}:
            moved_metres = point.get("snapped_distance", point.get("distance"))
            return lon, lat, moved_metres if isinstance(moved_metres, float) else np.nan
        case str() if lat_lon := _LAT_LON.fullmatch(point):  # Google, where it knows no address
            return float(lat_lon[2]), float(lat_lon[1]), np.nan
    return np.nan, np.nan, np.nan
