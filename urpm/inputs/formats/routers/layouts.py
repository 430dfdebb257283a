"""How each router lays out its reply. Every number here has been parsed as a float."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from urpm.inputs.rows.router_reply import ReportedPoints
from urpm.model.errors import count, quote

Grid = Any
"""As [source][destination], with None for no route, unless the reply is malformed."""
Element = dict[str, Any]

_UNITS = {
    **dict.fromkeys(("m", "meters"), "metres"),
    **dict.fromkeys(("km", "kilometers"), "kilometres"),
    "mi": "miles",
}
_NAMES_A_LENGTH = re.compile("time|duration|second|minute|distance|length", re.IGNORECASE)
_LAT_LON = re.compile(r"(-?\d+\.\d+), ?(-?\d+\.\d+)")
_SECONDS = re.compile(r"\d+(\.\d+)?s")
_ROUTES_FIELDS = {"originIndex", "destinationIndex", "distanceMeters", "condition"}
_ROUTE_EXISTS = ("ROUTE_EXISTS", 1)  # client libraries may save the number
_NO_CONDITION = (None, "ROUTE_MATRIX_ELEMENT_CONDITION_UNSPECIFIED", 0)
_ROUTES_DURATIONS = {"duration", "staticDuration"}
_NO_ROUTE = ("ZERO_RESULTS", "MAX_ROUTE_LENGTH_EXCEEDED")
_MESSAGE_LENGTH = 300  # of a router's own words; enough for any real message


class ReplyError(Exception):
    def __init__(self, fault: str, remedy: str = "") -> None:
        self.fault, self.remedy = fault, remedy


class Reply(NamedTuple):
    router: str
    grids: dict[str, Grid]  # by column; None for one that was not asked for
    unit: str = "metres"  # of distance. Durations are always seconds
    echoes: tuple[ReportedPoints | None, ReportedPoints | None] = (None, None)
    caveats: tuple[str, ...] = ()  # what the user must be told, of which any may be empty


def parse_reply(root: Any) -> Reply:
    match root:
        case {"status": "finished", "solution": dict(solution)}:  # a batch job of GraphHopper
            root = solution
    _refuse_error(root)
    match root:
        case {"sources_to_targets": _}:
            return _valhalla(root)
        case {"times": _} | {"weights": [[*_], *_]} | {"info": {"copyrights": _}} if (
            "durations" not in root
        ):
            return _with_unread_grids(_graphhopper(root), root)
        case {"durations": _} | {"distances": _}:
            return _with_unread_grids(_osrm_or_openrouteservice(root), root)
        case {"rows": [{"elements": _}, *_]}:
            return _distance_matrix(root)
        case [dict(), *_] if all(isinstance(own, dict) for own in root):
            elements = [_in_camel_case(own) for own in root]
            if any(own.keys() & _ROUTES_FIELDS for own in elements):
                return _route_matrix(elements)
    raise ReplyError(
        "this is not a matrix reply of OSRM, Mapbox, openrouteservice, Valhalla, GraphHopper or "
        "Google",
        "Save one such reply as it was sent, or give the distances as a CSV table.",
    )


def _refuse_error(root: Any) -> None:
    match root:
        case [*_, {"error": _} as last]:  # a stream that broke off
            return _refuse_error(last)
        case {"error": {"message": said}} | {"error": str(said)}:
            pass
        case {"message": str(said), "hints": list()}:  # GraphHopper
            pass
        case {"status": "waiting" | "processing"}:
            raise ReplyError(
                "the router had not finished this job", "Ask for its solution again, and save that."
            )
        case {"code": str(code)} if code.lower() != "ok":
            said = f"{code}: {root.get('message', '')}"
        case {"status": str(code)} if code.lower() != "ok":
            said = f"{code}: {root.get('error_message', '')}"
        case _:
            return None
    raise ReplyError(
        f"the router answered with an error, {str(said).strip(': ')[:_MESSAGE_LENGTH]!r}",
        "Correct the request, and save the new reply.",
    )


def _osrm_or_openrouteservice(root: Element) -> Reply:
    reply = Reply("OSRM", _plain_grids(root), echoes=_echoes(root, "sources", "destinations"))
    match root:
        case {"metadata": {"query": {"units": str(unit)}}}:
            return reply._replace(router="openrouteservice", unit=_UNITS.get(unit, unit))
        case {"metadata": {"query": _}}:
            return reply._replace(router="openrouteservice")
        case {"fallback_speed_cells": [_, *_] as cells}:
            caveat = (
                f"OSRM found no route for {count(len(cells), 'pair')}, and estimated them "
                "as the crow flies. To make them unreachable, ask again without `fallback_speed`."
            )
            return reply._replace(caveats=(caveat,))
        case {"code": _}:
            return reply
    return reply._replace(router="OSRM or openrouteservice", unit="the request's unit")


def _graphhopper(root: Element) -> Reply:
    """Read GraphHopper's times and distances. Its `weights` have no unit, so they are not read."""
    return Reply("GraphHopper", {"duration": root.get("times"), "distance": root.get("distances")})


def _with_unread_grids(reply: Reply, root: Element) -> Reply:
    """Add a caveat for each further matrix of times or distances, under a name of its own.

    Other services, and users' scripts, imitate these replies. Without the caveat, the one matrix
    with a known name would seem to be the only choice.
    """
    caveats = [
        f"its {quote(name)} was not read. To use it, rename it to `durations` or `distances`."
        for name, value in root.items()
        if _NAMES_A_LENGTH.search(name)
        and _is_grid(value)
        and not any(value is grid for grid in reply.grids.values())
    ]
    return reply._replace(caveats=(*reply.caveats, *caveats))


def _is_grid(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _valhalla(root: Element) -> Reply:
    body = root["sources_to_targets"]
    unit = str(root.get("distance_units", root.get("units", "km")))  # the first is Geoapify's
    if isinstance(body, dict):
        grids = _plain_grids(body)
    else:
        if not isinstance(body, list):
            raise ReplyError("its `sources_to_targets` holds no pairs")
        rows = _elements(body if body and isinstance(body[0], list) else [body])
        if all("from_index" in own and "to_index" in own for row in rows for own in row):
            rows = _by_index([own for row in rows for own in row], "from_index", "to_index")
        elif not isinstance(body[0], list):
            raise ReplyError("its pairs have no `from_index` and `to_index`")
        grids = {
            "duration": _each(rows, lambda own: own.get("time")),
            "distance": _each(rows, lambda own: own.get("distance")),
        }
    return Reply("Valhalla", grids, _UNITS.get(unit, unit), _echoes(root, "sources", "targets"))


def _distance_matrix(root: Element) -> Reply:
    rows = _elements([own.get("elements") for own in _elements([root["rows"]])[0]])

    def grid(key: str) -> Grid:
        def value(element: Element) -> Any:
            given = element.get(key) if element.get("status", "OK") == "OK" else None
            return given.get("value", given) if isinstance(given, dict) else given

        return _each(rows, value)

    grids = {key: grid(key) for key in ("duration", "distance", "duration_in_traffic")}
    no_traffic = _fill_missing_traffic(grids["duration_in_traffic"], grids["duration"])
    statuses = (own.get("status", "OK") for row in rows for own in row)
    failures = _failures([own for own in statuses if own not in ("OK", *_NO_ROUTE)])
    echoes = _echoes(root, "origin_addresses", "destination_addresses")
    return Reply("Google's Distance Matrix", grids, echoes=echoes, caveats=(failures, no_traffic))


def _fill_missing_traffic(in_traffic: Grid, usual: Grid) -> str:
    """Give the usual duration to routes that have none in traffic, and return a caveat if any did.

    Google leaves the duration in traffic out where it has no traffic data, though there is a route.
    """
    if all(seconds is None for row in in_traffic for seconds in row):
        return ""
    filled = 0
    for traffic_row, usual_row in zip(in_traffic, usual, strict=True):
        for destination, seconds in enumerate(usual_row):
            if traffic_row[destination] is None and seconds is not None:
                traffic_row[destination] = seconds
                filled += 1
    if not filled:
        return ""
    return (
        f"Google gave no `duration_in_traffic` for {count(filled, 'pair')} with a route, so "
        "`duration` stands in for it there."
    )


def _route_matrix(elements: list[Element]) -> Reply:
    """Read a reply of computeRouteMatrix, whose JSON leaves out an index or a distance of 0."""
    elements = [_without_defaults(element) for element in elements]
    rows = _by_index(elements, "originIndex", "destinationIndex")
    no_condition = _settle_empty_elements(rows)

    def has_route(element: Element) -> bool:
        return element.get("condition", "ROUTE_EXISTS") in _ROUTE_EXISTS and not _failure(element)

    def grid(key: str, read: Callable[[Any], Any]) -> Grid:
        if not any(key in own for own in elements):
            return None
        return _each(rows, lambda own: read(own.get(key, 0.0)) if has_route(own) else None)

    grids = {
        "duration": grid("duration", _seconds),
        "distance": grid("distanceMeters", lambda metres: metres),
        "static_duration": grid("staticDuration", _seconds),
    }
    failures = _failures([failure for own in elements if (failure := _failure(own))])
    return Reply("Google's Routes", grids, caveats=(failures, no_condition))


def _without_defaults(element: Element) -> Element:
    """Remove the unspecified `condition` that some client libraries write, and their other fillers.

    Such a library writes 0 or null for every field that was not sent.
    """
    if "condition" not in element or element["condition"] not in _NO_CONDITION:
        return element
    return {
        key: value
        for key, value in element.items()
        if key != "condition" and value not in (0, None)
    }


def _settle_empty_elements(rows: list[list[Element]]) -> str:
    """Give a `condition` to each element that has neither one nor a value, and return a caveat.

    A request chooses its fields. Without `condition`, a missing distance may be 0 or no route.
    A duration is sent even when it is 0, so a missing duration is no route.
    """
    elements = [element for row in rows for element in row]
    telling_fields = {"condition", "distanceMeters", *_ROUTES_DURATIONS}
    empty_pairs = [
        (origin, destination)
        for origin, row in enumerate(rows)
        for destination, element in enumerate(row)
        if not element.keys() & telling_fields and not _failure(element)
    ]
    if not empty_pairs:
        return ""
    ask_again = "again with `condition` in the field mask"
    if any(element.keys() & {"condition", *_ROUTES_DURATIONS} for element in elements):
        for origin, destination in empty_pairs:
            rows[origin][destination]["condition"] = "ROUTE_NOT_FOUND"
        return (
            f"it has no value and no `condition` for {count(len(empty_pairs), 'pair')}, which "
            f"therefore cannot serve. If there may be a route, ask {ask_again}."
        )
    is_square = len(rows) == len(rows[0])
    if is_square and empty_pairs == [(place, place) for place in range(len(rows))]:
        return (
            "it has no distance and no `condition` from each origin to the destination of the same "
            "index, so they were taken for one place, at a distance of 0. If they are not, ask "
            f"{ask_again}."
        )
    origin, destination = empty_pairs[0]
    raise ReplyError(
        f"it has no distance for {count(len(empty_pairs), 'pair')}, such as originIndex {origin} "
        f"and destinationIndex {destination}. Google leaves out a distance of 0 too, and only "
        "`condition` tells that from no route",
        f'Ask {ask_again}, or give each such pair `"distanceMeters": 0`, or null for no route.',
    )


def _in_camel_case(element: Element) -> Element:
    """Google's Python library saves `originIndex` as `origin_index`."""
    if not any("_" in key for key in element):
        return element
    return {re.sub("_(.)", lambda m: m[1].upper(), key): own for key, own in element.items()}


def _seconds(duration: Any) -> Any:
    match duration:
        case str() if _SECONDS.fullmatch(duration):
            return float(duration[:-1])
        case {"seconds": float() | str() as whole} if _SECONDS.fullmatch(f"{whole}s"):
            nanos = duration.get("nanos")
            return float(whole) + (nanos / 1e9 if isinstance(nanos, float) else 0)
        case dict() if duration.keys() <= {"nanos"}:
            return _seconds(duration | {"seconds": 0.0})  # a zero is left out here too
    return duration


def _failure(element: Element) -> Any:
    status = element.get("status")
    if isinstance(status, dict) and status.get("code"):
        return status.get("message") or status["code"]
    return None


def _failures(reasons: list[Any]) -> str:
    if not reasons:
        return ""
    return (
        f"the router failed on {count(len(reasons), 'pair')} ({quote(reasons[0])}), which "
        "therefore cannot serve. If there may be a route, ask again."
    )


def _plain_grids(holder: Element) -> dict[str, Grid]:
    return {"duration": holder.get("durations"), "distance": holder.get("distances")}


def _elements(rows: list[Any]) -> list[list[Element]]:
    for source, row in enumerate(rows, 1):
        if not isinstance(row, list) or not row or not all(isinstance(own, dict) for own in row):
            raise ReplyError(f"its row {source} is not a list with an object for each pair")
    return rows


def _each(rows: list[list[Element]], value: Callable[[Element], Any]) -> Grid:
    return [[value(own) for own in row] for row in rows]


def _by_index(elements: list[Element], *keys: str) -> list[list[Element]]:
    """Elements that come in any order, as rows."""
    found: dict[tuple[int, ...], Element] = {}

    def named(pair: tuple[int, ...]) -> str:
        return f"the pair with {keys[0]} {pair[0]} and {keys[1]} {pair[1]}"

    for element in elements:
        indexes = [element.get(key, 0.0) for key in keys]
        for key, index in zip(keys, indexes, strict=True):
            if not (isinstance(index, float) and index.is_integer() and index >= 0):
                raise ReplyError(f"one `{key}` is {quote(index)}, which is not an index")
        if (pair := tuple(map(int, indexes))) in found:
            raise ReplyError(
                f"{named(pair)} is repeated",
                f"Save a single reply, whose fields include `{keys[0]}` and `{keys[1]}`.",
            )
        found[pair] = element
    height, width = (max(own) + 1 for own in zip(*found, strict=True))
    if len(found) < height * width:
        pairs = (divmod(k, width) for k in range(len(found) + 1))
        raise ReplyError(f"{named(next(own for own in pairs if own not in found))} is absent")
    return [[found[row, column] for column in range(width)] for row in range(height)]


def _echoes(
    root: Element, sources: str, destinations: str
) -> tuple[ReportedPoints | None, ReportedPoints | None]:
    return _echo(root.get(sources)), _echo(root.get(destinations))


def _echo(points: Any) -> ReportedPoints | None:
    match points:
        case [[dict(), *_] as inner]:  # older versions of Valhalla wrap the list in another
            return _echo(inner)
        case [_, *_]:
            found = np.array([_point(own) for own in points])
            found[~np.isfinite(found)] = np.nan
            return ReportedPoints(found[:, :2], found[:, 2])
    return None


def _point(point: Any) -> tuple[float, float, float]:
    match point:
        case {"location": [float(lon), float(lat), *_]} | {"lon": float(lon), "lat": float(lat)}:
            moved = point.get("snapped_distance", point.get("distance"))
            return lon, lat, moved if isinstance(moved, float) else np.nan
        case str() if found := _LAT_LON.fullmatch(point):  # Google, where it knows no address
            return float(found[2]), float(found[1]), np.nan
    return np.nan, np.nan, np.nan
