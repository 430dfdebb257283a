"""The best plan's sites and clients as rows, which every export is made of."""

import math
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags
from urpm.results.changes import UNUSED
from urpm.results.layout import Layout
from urpm.results.result import Result
from urpm.results.site_use import SiteUse


class Row(NamedTuple):
    client: int  # -1 in a site's row
    site: int  # -1 for an unserved client
    cells: dict[str, Any]


def client_rows(result: Result, *, with_junctions: bool = False) -> list[Row]:
    """One for each client; or for each of its parts, if it is split."""
    layout, found = result.layout, []
    is_place = _is_place(layout) | with_junctions
    for i, j, share, far in zip(*(own.tolist() for own in result.best.parts), strict=True):
        if not is_place[i]:
            continue
        cells = {"client": layout.clients[i], "site": _of(layout.sites, j)}
        figures = {"demand": float(layout.demand[i]) * share, "expected_distance": _known(far)}
        own: dict[str, Any] = cells | figures
        if result.setup.is_split:
            own["share"] = share
        if layout.client_names:
            own["client_name"] = layout.client_names[i]
        if layout.site_names:
            own["site_name"] = _of(layout.site_names, j)
        found.append(Row(i, j, own))
    return found


def today_cells(result: Result, client: int, cells: dict[str, Any]) -> dict[str, Any]:
    """To go with the cells of a client's row."""
    if not result.today:
        return {}
    today = result.today
    before, after = float(today.distance[client]), cells["expected_distance"]
    return {
        "current_site": _of(result.layout.sites, today.assignment[client]),
        "current_distance": _known(before),
        "change": None if after is None else _known(after - before),
    }


def site_rows(result: Result) -> list[Row]:
    """The open sites, busiest first, and then the other candidates that are not mere junctions."""
    layout, found = result.layout, []
    serves, use, status = (
        {own.site: own for own in result.best.catchments},
        result.best.site_use,
        result.site_statuses,
    )
    places = {layout.clients[i] for i in np.flatnonzero(_is_place(layout))}
    closed = [j for j, own in enumerate(status) if own != UNUSED and j not in serves]
    unused = [
        j
        for j, own in enumerate(status)
        if own == UNUSED and (layout.lists_sites or layout.sites[j] in places)
    ]
    for j in (*serves, *closed, *unused):
        own, cells = serves.get(j), dict[str, Any](site=layout.sites[j])
        cells |= {"site_name": layout.site_names[j]} if layout.site_names else {}
        cells["status"] = status[j]
        cells |= {"clients": own.clients if own else 0, "demand": own.demand if own else 0.0}
        cells["mean_distance"] = own.mean_distance if own and own.demand else None
        cells["worst_distance"] = own.worst_distance if own and own.clients else None
        if layout.capacity is not None:
            room = float(layout.capacity[j])
            cells |= use_cells(use.get(j)) | {"capacity": None if math.isinf(room) else room}
        found.append(Row(-1, j, cells))
    return found


def use_cells(use: SiteUse | None) -> dict[str, float | None]:
    keys = "load", "capacity", "overload_chance", "use"
    return dict.fromkeys(keys) if use is None else dict(zip(keys, (*use, use.share), strict=True))


def line_parts(start: list[float], end: list[float]) -> list[list[list[float]]]:
    """A line between two points in degrees, cut in two if it crosses the antimeridian."""
    if abs(start[0] - end[0]) <= 180:
        return [[start, end]]
    before, after = 180 - abs(start[0]), 180 - abs(end[0])
    side = math.copysign(180, start[0])
    latitude = start[1] + (end[1] - start[1]) * before / (before + after or 1)
    return [[start, [side, latitude]], [[-side, latitude], end]]


def _is_place(layout: Layout) -> Flags:
    """For each client, whether it is more than a junction of a graph."""
    return layout.has_need | (layout.graph is None)


def _of(names: tuple[str, ...], site: int) -> str | None:
    return names[site] if site >= 0 else None


def _known(number: float) -> float | None:
    return None if math.isnan(number) else number
