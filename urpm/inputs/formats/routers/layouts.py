"""How each router lays out its reply, and so which of them sent a given one.

A router is a service that gives the travel time and distance from each of some sources to each of
some destinations. A *grid* is one such quantity, as [source][destination]. `root` is a reply's
parsed JSON, in which every number is a float. A *caveat* is a note for the user.
"""

import re
from typing import Any

from urpm.inputs.formats.routers import google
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

OSRM = "OSRM"  # the `router` of a reply that is surely OSRM's
_UNIT_NAMES = {
    **dict.fromkeys(("m", "meters"), "metres"),
    **dict.fromkeys(("km", "kilometers"), "kilometres"),
    "mi": "miles",
}
_TIME_OR_DISTANCE_WORD = re.compile("time|duration|second|minute|distance|length", re.IGNORECASE)
_LONGEST_MESSAGE = 300  # characters of a router's own words; enough for any real message


def parse_reply(root: Any) -> Reply:
    """Return what a reply says, after telling from its keys which router sent it."""
    match root:
        case {"status": "finished", "solution": dict(solution)}:  # a batch job of GraphHopper
            root = solution
    _refuse_error_reply(root)
    match root:
        case {"sources_to_targets": _}:
            return _parse_valhalla(root)
        case {"times": _} | {"weights": [[*_], *_]} | {"info": {"copyrights": _}} if (
            "durations" not in root
        ):
            return _with_caveats_on_unread_grids(_parse_graphhopper(root), root)
        case {"durations": _} | {"distances": _}:
            return _with_caveats_on_unread_grids(_parse_osrm_or_openrouteservice(root), root)
        case {"rows": [{"elements": _}, *_]}:
            return google.parse_distance_matrix(root)
        case [dict(), *_] if all(isinstance(element, dict) for element in root):
            elements = [google.with_camel_case_keys(element) for element in root]
            if any(element.keys() & google.ROUTE_MATRIX_KEYS for element in elements):
                return google.parse_route_matrix(elements)
    raise ReplyError(
        "this is not a matrix reply of OSRM, Mapbox, openrouteservice, Valhalla, GraphHopper or "
        "Google",
        "Save one such reply as it was sent, or give the distances as a CSV table.",
    )


def _refuse_error_reply(root: Any) -> None:
    """Raise a ReplyError in the router's own words, if it sent an error or an unfinished job."""
    match root:
        case [*_, {"error": _} as last_element]:  # a stream that broke off
            return _refuse_error_reply(last_element)
        case {"error": {"message": message}} | {"error": str(message)}:
            pass
        case {"message": str(message), "hints": list()}:  # GraphHopper
            pass
        case {"status": "waiting" | "processing"}:
            raise ReplyError(
                "the router had not finished this job", "Ask for its solution again, and save that."
            )
        case {"code": str(code)} if code.lower() != "ok":
            message = f"{code}: {root.get('message', '')}"
        case {"status": str(code)} if code.lower() != "ok":
            message = f"{code}: {root.get('error_message', '')}"
        case _:
            return None
    raise ReplyError(
        f"the router answered with an error, {str(message).strip(': ')[:_LONGEST_MESSAGE]!r}",
        "Correct the request, and save the new reply.",
    )


def _parse_osrm_or_openrouteservice(root: JsonObject) -> Reply:
    """Read a reply with `durations` and `distances`. Its other keys tell its router and unit."""
    reported_points = read_reported_points(root, "sources", "destinations")
    reply = Reply(OSRM, _plain_grids(root), reported_points=reported_points)
    match root:
        case {"metadata": {"query": {"units": str(unit)}}}:
            unit_name = _UNIT_NAMES.get(unit, unit)
            return reply._replace(router="openrouteservice", distance_unit=unit_name)
        case {"metadata": {"query": _}}:
            return reply._replace(router="openrouteservice")
        case {"fallback_speed_cells": [_, *_] as estimated_pairs}:
            caveat = (
                f"OSRM found no route for {count(len(estimated_pairs), 'pair')}, and estimated "
                "them as the crow flies. To make them unreachable, ask again without "
                "`fallback_speed`."
            )
            return reply._replace(caveats=(caveat,))
        case {"code": _}:
            return reply
    return reply._replace(router="OSRM or openrouteservice", distance_unit="the request's unit")


def _plain_grids(holder: JsonObject) -> dict[str, Grid]:
    return {"duration": holder.get("durations"), "distance": holder.get("distances")}


def _parse_graphhopper(root: JsonObject) -> Reply:
    """Read GraphHopper's times and distances. Its `weights` have no unit, so they are not read."""
    return Reply("GraphHopper", {"duration": root.get("times"), "distance": root.get("distances")})


def _with_caveats_on_unread_grids(reply: Reply, root: JsonObject) -> Reply:
    """Add a caveat for each further grid of times or distances, under a name of its own.

    Other services, and users' scripts, imitate these replies. Without the caveat, the one grid
    with a known name would seem to be the only choice.
    """
    caveats = [
        f"its {quote(name)} was not read. To use it, rename it to `durations` or `distances`."
        for name, value in root.items()
        if _TIME_OR_DISTANCE_WORD.search(name)
        and _is_grid(value)
        and not any(value is grid for grid in reply.grids.values())
    ]
    return reply._replace(caveats=(*reply.caveats, *caveats))


def _is_grid(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _parse_valhalla(root: JsonObject) -> Reply:
    """Read Valhalla's `sources_to_targets`, which holds two grids, or an object for each pair."""
    pairs = root["sources_to_targets"]
    unit = str(root.get("distance_units", root.get("units", "km")))  # the first is Geoapify's
    if isinstance(pairs, dict):
        grids = _plain_grids(pairs)
    else:
        rows = _valhalla_rows(pairs)
        grids = {
            "duration": map_elements(rows, lambda element: element.get("time")),
            "distance": map_elements(rows, lambda element: element.get("distance")),
        }
    reported_points = read_reported_points(root, "sources", "targets")
    return Reply("Valhalla", grids, _UNIT_NAMES.get(unit, unit), reported_points)


def _valhalla_rows(pairs: Any) -> ElementRows:
    """Return the pairs' objects as rows: by their indexes if they have any, or else as nested."""
    if not isinstance(pairs, list):
        raise ReplyError("its `sources_to_targets` holds no pairs")
    is_nested = _is_grid(pairs)
    rows = require_element_rows(pairs if is_nested else [pairs])
    elements = [element for row in rows for element in row]
    if all("from_index" in element and "to_index" in element for element in elements):
        return arrange_by_index(elements, "from_index", "to_index")
    if not is_nested:
        raise ReplyError("its pairs have no `from_index` and `to_index`")
    return rows
