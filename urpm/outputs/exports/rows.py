"""The best plan's clients and sites as rows of named cells, which every export is made of.

A *junction* is a vertex of a graph that has no demand. It is a client and often a candidate site
only in name, so most exports leave it out. A cell of None is blank.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from urpm.model.arrays import Flags
from urpm.results.changes import CLOSES, UNUSED
from urpm.results.layout import Layout
from urpm.results.plan_details import SiteUse, limit_at
from urpm.results.plan_table import NO_SITE
from urpm.results.ranked_plan import RankedPlan
from urpm.results.result import Result

Cells = dict[str, Any]
Point = list[float]


class ClientRow(NamedTuple):
    """A client at one site that serves it. The first two fields are indices in the layout."""

    client: int
    site: int  # `NO_SITE` if no site serves it
    cells: Cells


class SiteRow(NamedTuple):
    site: int  # its index in the layout
    cells: Cells


def list_client_rows(result: Result, *, with_junctions: bool = False) -> list[ClientRow]:
    """Return a row for each client; or, if it is split among sites, for each of its parts.

    Any `cost` is that of the whole client, and stands in the row of its largest part.
    """
    layout = result.layout
    is_listed = _is_more_than_junction(layout) | with_junctions
    parts = zip(*(column.tolist() for column in result.best.parts), strict=True)
    client_costs = result.best.client_costs
    rows = []
    for client, site, share, distance in parts:
        if not is_listed[client]:
            continue
        cells: Cells = {
            "client": layout.clients[client],
            "site": _site_or_blank(layout.sites, site),
            "demand": float(layout.demand[client]) * share,
            "expected_distance": _number_or_blank(distance),
        }
        if result.setup.is_split:
            cells["share"] = share
        if layout.client_names:
            cells["client_name"] = layout.client_names[client]
        if layout.site_names:
            cells["site_name"] = _site_or_blank(layout.site_names, site)
        if client_costs is not None:
            is_largest_part = site == result.best.assignment[client]
            cells["cost"] = float(client_costs[client]) if is_largest_part else None
        rows.append(ClientRow(client, site, cells))
    return rows


def today_cells(result: Result, client: int, cells: Cells) -> Cells:
    """Return a client's site and distance today, and the change to the distance in its `cells`.

    Without a plan of today there are no such cells.
    """
    today = result.today
    if today is None:
        return {}
    before = float(today.distance[client])
    after = cells["expected_distance"]
    todays_cells = {
        "current_site": _site_or_blank(result.layout.sites, today.assignment[client]),
        "current_distance": _number_or_blank(before),
        "change": None if after is None else _number_or_blank(after - before),
    }
    if today.client_costs is not None and "cost" in cells:
        cost = None if cells["cost"] is None else float(today.client_costs[client])
        todays_cells["current_cost"] = cost
    return todays_cells


def list_site_rows(result: Result) -> list[SiteRow]:
    """Return a row for each open site, busiest first, and then for the closed and unused ones."""
    layout = result.layout
    statuses = result.site_statuses
    catchment_by_site = {catchment.site: catchment for catchment in result.best.catchments}
    use_by_site = result.best.site_use
    closed_sites = [
        site
        for site, status in enumerate(statuses)
        if status != UNUSED and site not in catchment_by_site
    ]
    unused_sites = _list_unused_sites(layout, statuses)
    if result.setup.sites_anywhere and (catchment_by_site or closed_sites):
        unused_sites = []  # the points of other plans, which stay only if there is no other row
    rows = []
    for site in (*catchment_by_site, *closed_sites, *unused_sites):
        catchment = catchment_by_site.get(site)
        cells: Cells = {"site": layout.sites[site]}
        if layout.site_names:
            cells["site_name"] = layout.site_names[site]
        cells |= {
            "status": statuses[site],
            "clients": catchment.clients if catchment else 0,
            "demand": catchment.demand if catchment else 0.0,
            "mean_distance": catchment.mean_distance if catchment and catchment.demand else None,
            "worst_distance": catchment.worst_distance if catchment and catchment.clients else None,
        }
        cells |= load_cells(layout, use_by_site.get(site)) | _limit_cells(layout, site)
        cells |= site_cost_cells(result, site)
        rows.append(SiteRow(site, cells))
    return rows


def _list_unused_sites(layout: Layout, statuses: list[str]) -> list[int]:
    """Return the unused candidates, but no junction unless the spec lists its sites."""
    place_ids = {
        layout.clients[client] for client in np.flatnonzero(_is_more_than_junction(layout))
    }
    return [
        site
        for site, status in enumerate(statuses)
        if status == UNUSED and (layout.lists_sites or layout.sites[site] in place_ids)
    ]


def load_cells(layout: Layout, use: SiteUse | None) -> Cells:
    """Return the cells on a site's load, its limits and its chances of missing them.

    There are cells only for the kinds of limit that the sites have. They are blank for a site that
    is not open.
    """
    attribute_by_header = {}
    if layout.measures_loads:
        attribute_by_header["load"] = "expected"
    if layout.capacity is not None:
        attribute_by_header.update(
            capacity="capacity", overload_chance="overload_chance", use="share"
        )
    if layout.min_load is not None:
        attribute_by_header.update(min_load="min_load", shortfall_chance="shortfall_chance")
    if layout.max_load is not None:
        attribute_by_header.update(max_load="max_load", overload_chance="overload_chance")
    return {
        header: None if use is None else getattr(use, attribute)
        for header, attribute in attribute_by_header.items()
    }


def _limit_cells(layout: Layout, site: int) -> Cells:
    """Return the cells of a site's capacity and bounds, which it has even if it is not open."""
    cells = {}
    if layout.capacity is not None:
        cells["capacity"] = limit_at(layout.capacity, site)
    if layout.min_load is not None:
        cells["min_load"] = limit_at(layout.min_load, site) or None
    if layout.max_load is not None:
        cells["max_load"] = limit_at(layout.max_load, site)
    return cells


def site_cost_cells(result: Result, site: int) -> Cells:
    """Return an itemised study's cells on a site's source and rates, and on what is paid there.

    What the plan does not pay is blank, so that those columns add up to its parts.
    """
    if not result.is_itemised:
        return {}
    layout = result.layout
    prices = layout.site_costs
    status = result.site_statuses[site]
    cells: Cells = {}
    if prices.handling is not None:
        cells["unit_cost"] = float(prices.handling[site])
    if prices.supply:
        cells["source"] = prices.supply.sources[prices.supply.source[site]]
        cells["supply_distance"] = float(prices.supply.distance[site])
        cells["supply_unit_cost"] = float(prices.supply.cost[site])
    if result.best.client_costs is not None:
        cells["serving_cost"] = result.best.serving_costs.get(site)
    if layout.opening_costs is not None:
        is_open = status not in (UNUSED, CLOSES)
        cells["opening_cost"] = float(layout.opening_costs[site]) if is_open else None
    if prices.closing is not None:
        cells["closing_cost"] = float(prices.closing[site]) if status == CLOSES else None
    return cells


def cost_part_cells(result: Result, plan: RankedPlan) -> Cells:
    """Return a cell such as `cost_travel` for each part of the cost that an itemised study has."""
    parts = plan.cost_parts or {}
    return {f"cost_{name}": parts.get(name) for name in result.itemised_parts}


def breaks_cell(plan: RankedPlan) -> str | None:
    """Return the names of any rules that a plan breaks, with semicolons between."""
    return "; ".join(plan.breaks) or None


def cut_at_date_line(start: Point, end: Point) -> list[list[Point]]:
    """Return the line between two points of [longitude, latitude] as a list of its pieces.

    There are two pieces if the short way crosses the 180th meridian, and otherwise one.
    """
    start_longitude, start_latitude = start
    end_longitude, end_latitude = end
    if abs(start_longitude - end_longitude) <= 180:
        return [[start, end]]
    degrees_before = 180 - abs(start_longitude)
    degrees_in_all = degrees_before + (180 - abs(end_longitude))
    rise = (end_latitude - start_latitude) * degrees_before / (degrees_in_all or 1)
    latitude = start_latitude + rise
    longitude = math.copysign(180, start_longitude)
    return [[start, [longitude, latitude]], [[-longitude, latitude], end]]


def _is_more_than_junction(layout: Layout) -> Flags:
    """Return, for each client, whether it has some need or is not a vertex of a graph."""
    return layout.has_need | (layout.graph is None)


def _site_or_blank(names: tuple[str, ...], site: int) -> str | None:
    return None if site == NO_SITE else names[site]


def _number_or_blank(number: float) -> float | None:
    return None if math.isnan(number) else number
