"""The replies of Google's two matrix services: Distance Matrix, and Routes' computeRouteMatrix.

Both send an *element*, a JSON object, for each pair of an origin and a destination. A *grid* is one
quantity of all the pairs, as [origin][destination], with None for no route. A *caveat* is a note
for the user. Every JSON number here is a float.
"""

import re
from collections.abc import Callable
from typing import Any

from urpm.inputs.formats.routers.grids import (
    ElementRows,
    Grid,
    JsonObject,
    Reply,
    ReplyError,
    arrange_by_index,
    map_elements,
    read_reported_points,
    require_element_rows,
)
from urpm.model.errors import count, quote

ROUTE_MATRIX_KEYS = {"originIndex", "destinationIndex", "distanceMeters", "condition"}
"""Any of these keys shows an element to be from computeRouteMatrix."""
_DURATION_KEYS = {"duration", "staticDuration"}
_DURATION_TEXT = re.compile(r"\d+(\.\d+)?s")
# These are values of computeRouteMatrix's `condition`. Client libraries may save the number.
_ROUTE_EXISTS = ("ROUTE_EXISTS", 1)
_UNSPECIFIED_CONDITIONS = (None, "ROUTE_MATRIX_ELEMENT_CONDITION_UNSPECIFIED", 0)

_ANSWERED_STATUSES = ("OK", "ZERO_RESULTS", "MAX_ROUTE_LENGTH_EXCEEDED")
"""Distance Matrix found a route, or that there is none. Any other status is a failure."""


def parse_distance_matrix(root: JsonObject) -> Reply:
    """Read a reply of Distance Matrix, whose `rows` each hold the `elements` of one origin."""
    (origins,) = require_element_rows([root["rows"]])
    rows = require_element_rows([origin.get("elements") for origin in origins])

    def read_grid(key: str) -> Grid:
        def read_value(element: JsonObject) -> Any:
            if element.get("status", "OK") != "OK":
                return None
            quantity = element.get(key)  # usually as {"text": "1 min", "value": 60}
            return quantity.get("value", quantity) if isinstance(quantity, dict) else quantity

        return map_elements(rows, read_value)

    grids = {key: read_grid(key) for key in ("duration", "distance", "duration_in_traffic")}
    traffic_caveats = _fill_missing_traffic(grids["duration_in_traffic"], grids["duration"])
    statuses = (element.get("status", "OK") for row in rows for element in row)
    failures = [status for status in statuses if status not in _ANSWERED_STATUSES]
    return Reply(
        "Google's Distance Matrix",
        grids,
        reported_points=read_reported_points(root, "origin_addresses", "destination_addresses"),
        caveats=(*_failure_caveats(failures), *traffic_caveats),
    )


def _fill_missing_traffic(in_traffic: Grid, usual: Grid) -> list[str]:
    """Give the usual duration to routes that have none in traffic, and return a caveat if any did.

    Google leaves the duration in traffic out where it has no traffic data, though there is a route.
    """
    if all(seconds is None for row in in_traffic for seconds in row):
        return []
    filled_count = 0
    for traffic_row, usual_row in zip(in_traffic, usual, strict=True):
        for destination, seconds in enumerate(usual_row):
            if traffic_row[destination] is None and seconds is not None:
                traffic_row[destination] = seconds
                filled_count += 1
    if not filled_count:
        return []
    return [
        f"Google gave no `duration_in_traffic` for {count(filled_count, 'pair')} with a route, so "
        "`duration` stands in for it there."
    ]


def with_camel_case_keys(element: JsonObject) -> JsonObject:
    """Return an element with keys like `originIndex`. Google's Python saves `origin_index`."""
    if not any("_" in key for key in element):
        return element
    return {
        re.sub("_(.)", lambda match: match[1].upper(), key): value for key, value in element.items()
    }


def parse_route_matrix(elements: list[JsonObject]) -> Reply:
    """Read a reply of computeRouteMatrix, whose JSON leaves out an index or a distance of 0."""
    elements = [_without_defaults(element) for element in elements]
    rows = arrange_by_index(elements, "originIndex", "destinationIndex")
    empty_caveats = _settle_empty_elements(rows)

    def read_grid(key: str, parse: Callable[[Any], Any]) -> Grid:
        if not any(key in element for element in elements):
            return None
        return map_elements(
            rows, lambda element: parse(element.get(key, 0.0)) if _has_route(element) else None
        )

    grids = {
        "duration": read_grid("duration", _parse_seconds),
        "distance": read_grid("distanceMeters", lambda metres: metres),
        "static_duration": read_grid("staticDuration", _parse_seconds),
    }
    failures = [reason for reason in map(_failure_reason, elements) if reason]
    return Reply("Google's Routes", grids, caveats=(*_failure_caveats(failures), *empty_caveats))


def _has_route(element: JsonObject) -> bool:
    condition = element.get("condition", "ROUTE_EXISTS")
    return condition in _ROUTE_EXISTS and not _failure_reason(element)


def _without_defaults(element: JsonObject) -> JsonObject:
    """Remove the unspecified `condition` that some client libraries write, and their other fillers.

    Such a library writes 0 or null for every field that was not sent.
    """
    if "condition" not in element or element["condition"] not in _UNSPECIFIED_CONDITIONS:
        return element
    return {
        key: value
        for key, value in element.items()
        if key != "condition" and value not in (0, None)
    }


def _settle_empty_elements(rows: ElementRows) -> list[str]:
    """Decide what the elements with no `condition` and no value mean, and return any caveat.

    A request chooses its fields. A duration is sent even when it is 0, so in a reply that has
    durations or conditions, an empty element is marked as having no route. With distances alone it
    may be 0 or no route. It is then read as 0 if just the diagonal is empty, and else refused.
    """
    informative_keys = {"condition", "distanceMeters", *_DURATION_KEYS}
    empty_pairs = [
        (origin, destination)
        for origin, row in enumerate(rows)
        for destination, element in enumerate(row)
        if not element.keys() & informative_keys and not _failure_reason(element)
    ]
    if not empty_pairs:
        return []
    ask_again = "again with `condition` in the field mask"
    if any(element.keys() & {"condition", *_DURATION_KEYS} for row in rows for element in row):
        for origin, destination in empty_pairs:
            rows[origin][destination]["condition"] = "ROUTE_NOT_FOUND"
        return [
            f"it has no value and no `condition` for {count(len(empty_pairs), 'pair')}, which "
            f"therefore cannot serve. If there may be a route, ask {ask_again}."
        ]
    is_square = len(rows) == len(rows[0])
    if is_square and empty_pairs == [(place, place) for place in range(len(rows))]:
        return [
            "it has no distance and no `condition` from each origin to the destination of the same "
            "index, so they were taken for one place, at a distance of 0. If they are not, ask "
            f"{ask_again}."
        ]
    origin, destination = empty_pairs[0]
    raise ReplyError(
        f"it has no distance for {count(len(empty_pairs), 'pair')}, such as originIndex {origin} "
        f"and destinationIndex {destination}. Google leaves out a distance of 0 too, and only "
        "`condition` tells that from no route",
        f'Ask {ask_again}, or give each such pair `"distanceMeters": 0`, or null for no route.',
    )


def _parse_seconds(duration: Any) -> Any:
    """Return "90.5s", or an object of `seconds` and `nanos`, as a float. All else is kept as is."""
    match duration:
        case str() if _DURATION_TEXT.fullmatch(duration):
            return float(duration.removesuffix("s"))
        case {"seconds": float() | str() as seconds} if _DURATION_TEXT.fullmatch(f"{seconds}s"):
            nanos = duration.get("nanos")
            return float(seconds) + (nanos / 1e9 if isinstance(nanos, float) else 0)
        case dict() if duration.keys() <= {"nanos"}:
            return _parse_seconds(duration | {"seconds": 0.0})  # a zero is left out here too
    return duration


def _failure_reason(element: JsonObject) -> Any:
    """Return the message or code of an element's error, or None if computing it did not fail."""
    status = element.get("status")
    if isinstance(status, dict) and status.get("code"):
        return status.get("message") or status["code"]
    return None


def _failure_caveats(reasons: list[Any]) -> list[str]:
    """Return one caveat on all the pairs that the router failed on, or none if there are none."""
    if not reasons:
        return []
    return [
        f"the router failed on {count(len(reasons), 'pair')} ({quote(reasons[0])}), which "
        "therefore cannot serve. If there may be a route, ask again."
    ]
