"""The tables with a row for each open site: what it serves in the best plan, and its load today.

A site's *catchment* is the clients that it serves. Where sites have capacities or bounds on their
loads, its *use* is its expected load, those limits, and its chances of missing them.
"""

from collections.abc import Iterable

import numpy as np

from urpm.model.errors import count
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.bounds import choose_value_format, format_bound
from urpm.outputs.text.names import are_mere_numbers, list_names
from urpm.outputs.text.numbers import NumberFormat, format_percent
from urpm.outputs.text.quantities import ResultFormatter, choose_amount_format
from urpm.results.changes import EXISTING, OPENS
from urpm.results.plan_details import Catchment, SiteUse
from urpm.results.result import Result
from urpm.results.rule_standing import LOAD, load_standing

_MOST_NAMED_LETTERS = 50  # if all places' names fit in this, they are named and not counted
_DEGREE_DECIMALS = 4  # about 10 m
_POSITION_DIGITS = 5  # of the extent of the clients, to which x and y are shown


def build_sites_table(result: Result, most: int | None = None) -> TextTable:
    """Return the table of what the best plan's sites serve: the `most` busiest, or all of them."""
    formatter = ResultFormatter(result)
    catchments = result.best.catchments
    shown = catchments[:most]
    use_by_site = result.best.site_use  # empty if nothing limits the loads
    clients_have_one_site = not result.clients_switch_sites

    columns: Columns = [("Site", _name_sites(result, shown))]
    if clients_have_one_site:
        columns.append(
            ("Places", [_name_or_count_places(result, catchment) for catchment in shown])
        )
    if not use_by_site:
        columns += _make_demand_columns(formatter, shown)
    mean_format = choose_amount_format(catchment.mean_distance for catchment in catchments)
    means = [catchment.mean_distance if catchment.demand else None for catchment in shown]
    columns.append(("Mean journey", [mean_format.or_dash(mean) for mean in means]))
    if use_by_site and result.layout.bounds_loads:
        columns += _make_bound_columns(result, [catchment.site for catchment in shown])
    elif use_by_site:
        columns += _make_use_columns([use_by_site[catchment.site] for catchment in shown])
    elif clients_have_one_site:
        longest_format = choose_amount_format(catchment.worst_distance for catchment in catchments)
        longest = [catchment.worst_distance if catchment.demand else None for catchment in shown]
        columns.append(("Longest", [longest_format.or_dash(distance) for distance in longest]))

    notes = _explain_sites_table(formatter, hidden_count=len(catchments) - len(shown))
    return TextTable.from_columns("What each site serves", columns, notes, text_columns=[0])


def build_positions_table(result: Result, most: int | None = None) -> TextTable | None:
    """Return the coordinates of the best plan's sites, or None unless they could be anywhere."""
    layout = result.layout
    catchments = result.best.catchments
    if not (result.setup.sites_anywhere and catchments):
        return None
    assert layout.site_xy is not None and layout.client_xy is not None
    shown = catchments[:most]
    x, y = layout.site_xy[[catchment.site for catchment in shown]].T
    if layout.geographic:
        axes = {"Latitude": y, "Longitude": x}  # as a search box of a web map takes them
        decimals = _DEGREE_DECIMALS
    else:
        axes = {"x": x, "y": y}
        extent = float(np.ptp(layout.client_xy, axis=0).max()) or 1.0
        decimals = max(0, NumberFormat.with_digits(extent, _POSITION_DIGITS).decimals)
    columns: Columns = [("Site", _name_sites(result, shown))]
    for header, coordinates in axes.items():
        rounded = np.round(coordinates, decimals) + 0.0  # adding turns -0 into 0
        columns.append((header, [f"{coordinate:.{decimals}f}" for coordinate in rounded]))
    notes = ["New sites take no account of roads, coasts or what land is free."]
    return TextTable.from_columns("Where the sites stand", columns, notes, text_columns=[0])


def _name_sites(result: Result, shown: list[Catchment]) -> list[str]:
    """Return the sites' labels, each marked if it is an existing site or is not open today."""
    statuses = result.site_statuses
    mark_by_status = {EXISTING: " (existing)"}
    if result.today is not None:
        mark_by_status[OPENS] = " (new)"
    sites = [catchment.site for catchment in shown]
    labels = result.layout.site_labels
    return [labels[site] + mark_by_status.get(statuses[site], "") for site in sites]


def _name_or_count_places(result: Result, catchment: Catchment) -> str:
    """Return the names of the places that a site serves in a tiny network, or else their number."""
    labels = result.layout.client_labels
    first_labels = labels[:_MOST_NAMED_LETTERS]  # any more could not fit, and joining all is slow
    if are_mere_numbers(first_labels) or len(", ".join(first_labels)) > _MOST_NAMED_LETTERS:
        return f"{catchment.clients:,}"
    parts = result.best.served_parts
    clients = parts.client[parts.site == catchment.site]
    return list_names([labels[client] for client in clients]) or "0"


def _make_demand_columns(formatter: ResultFormatter, shown: list[Catchment]) -> Columns:
    """Return the columns of each site's demand and its share of all demand, served or not."""
    result = formatter.result
    all_demands = [catchment.demand for catchment in result.best.catchments]
    total = sum(all_demands) + (result.plans[0].unserved_demand or 0)
    format_demand = choose_amount_format(all_demands)
    demands = [catchment.demand for catchment in shown]
    return [
        (formatter.demand_heading, [format_demand(demand) for demand in demands]),
        ("Share", [format_percent(demand / total) if total else "" for demand in demands]),
    ]


def _make_use_columns(uses: list[SiteUse]) -> Columns:
    format_load = choose_amount_format(use.expected for use in uses)
    return [
        ("Load", [format_load(use.expected) for use in uses]),
        ("Capacity", _format_capacities(uses, uses)),
        ("Use", ["-" if use.share is None else format_percent(use.share) for use in uses]),
        ("Overload", [format_percent(use.overload_chance) for use in uses]),
    ]


def _make_bound_columns(result: Result, sites: list[int]) -> Columns:
    """Return the columns of the sites' loads, their bounds, and the chances of missing those."""
    layout = result.layout
    uses = [result.best.site_use[site] for site in sites]
    standings = [load_standing(result.best, site) for site in sites]
    format_load = choose_value_format(standings)
    bounds: Columns = []
    chances: Columns = []
    if layout.min_load is not None:
        bounds.append(("Least", [_format_load_bound(use.min_load) for use in uses]))
        chances.append(("Shortfall", [format_percent(use.shortfall_chance) for use in uses]))
    if layout.capacity is not None or layout.max_load is not None:
        header = "Most" if layout.capacity is None else "Capacity"
        bounds.append((header, [_format_load_bound(use.most_load) for use in uses]))
        chances.append(("Overload", [format_percent(use.overload_chance) for use in uses]))
    return [("Load", [format_load(standing.value) for standing in standings]), *bounds, *chances]


def _format_load_bound(bound: float | None) -> str:
    return "any" if bound is None else format_bound(bound, LOAD)


def _format_capacities(shown_uses: list[SiteUse], all_uses: Iterable[SiteUse]) -> list[str]:
    """Return the capacity of each shown site, or 'any', to digits that suit all the sites."""
    format_capacity = choose_amount_format(use.capacity or 0 for use in all_uses)
    return ["any" if use.capacity is None else format_capacity(use.capacity) for use in shown_uses]


def _explain_sites_table(formatter: ResultFormatter, hidden_count: int) -> list[str]:
    """Return the notes under the table, on how its figures are counted and what it leaves out."""
    result = formatter.result
    layout = result.layout
    notes = formatter.distance_unit_notes()
    if formatter.lengths_vary and not result.clients_switch_sites and not layout.measures_loads:
        notes.append("Longest is of the places' average journeys.")
    if result.clients_switch_sites:
        usual = formatter.usual_site
        notes.append(f"Averaged over the scenarios, in each of which places use the {usual} site.")
    elif result.allocation == "adaptive":
        notes.append("Each place is counted at its site of least expected cost.")
    if layout.min_load is not None:
        notes.append("Shortfall is the chance that a site's load is below its least.")
    if layout.capacity is not None:
        notes.append("Overload is the chance that a site's load exceeds its capacity.")
    elif layout.max_load is not None:
        notes.append("Overload is the chance that a site's load is above its most.")
    if result.best.has_split_clients:
        notes.append("A place that is split counts at each of its sites.")
    if hidden_count:
        notes.append(f"And {count(hidden_count, 'smaller site')}; a report or an export lists all.")
    return notes


def build_todays_loads_table(result: Result, most: int | None = None) -> TextTable | None:
    """Return a table of today's loads as they were priced, and if everyone uses the nearest site.

    Today's plan is priced with the cheapest allocation that fits the capacities. There is no table
    if that sends everyone to the nearest site anyway.
    """
    if not result.today or not result.nearest_today or not result.nearest_today.moved_clients:
        return None
    usual = ResultFormatter(result).usual_site
    priced_use = result.today.site_use
    nearest_use = result.nearest_today_use
    sites = sorted(nearest_use, key=lambda site: -nearest_use[site].expected)[:most]
    all_uses = [*priced_use.values(), *nearest_use.values()]
    format_load = choose_amount_format(use.expected for use in all_uses)
    columns: Columns = [
        ("Site", [result.layout.site_labels[site] for site in sites]),
        ("Capacity", _format_capacities([priced_use[site] for site in sites], priced_use.values())),
        ("Load as priced", [format_load(priced_use[site].expected) for site in sites]),
        (f"Load if {usual}", [format_load(nearest_use[site].expected) for site in sites]),
    ]
    notes = [f"As priced, the loads fit. If {usual}, everyone goes to the {usual} open site."]
    hidden_count = len(nearest_use) - len(sites)
    if hidden_count:
        notes.append(f"And {count(hidden_count, 'smaller site')}; a report lists all.")
    return TextTable.from_columns("The loads at today's sites", columns, notes, text_columns=[0])
