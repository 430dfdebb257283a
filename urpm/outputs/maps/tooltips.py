"""The text that appears when the pointer rests on a place or a site of the report's map."""

import numpy as np

from urpm.outputs.text.names import list_names
from urpm.outputs.text.numbers import format_percent
from urpm.outputs.text.quantities import ResultFormatter, format_amount
from urpm.results.changes import CLOSES, EXISTING, OPENS, STAYS, UNUSED
from urpm.results.plan_details import Catchment, SiteUse
from urpm.results.plan_table import NO_SITE
from urpm.results.result import Result

_MOST_SUPPLIED_NAMES = 8
_WORDS_FOR_STATUS = {
    OPENS: "opens",
    STAYS: "stays open",
    EXISTING: "stays open",
    CLOSES: "closes",
    UNUSED: "not chosen",
}


def describe_client(formatter: ResultFormatter, client: int) -> str:
    """Return lines on a client's name, demand, site and journey, and on its journey today."""
    result = formatter.result
    layout = result.layout
    lines = [layout.client_labels[client], _describe_demand(formatter, layout.demand[client])]
    site = result.best.assignment[client]
    if site != NO_SITE:
        lines.append(f"Served by {layout.site_labels[site]}")
        lines.append(f"Journey: {_format_journey(formatter, result.best.distance[client])}")
    else:
        lines.append("Unserved")
    if result.today is not None:
        distance = result.today.distance[client]
        journey = _format_journey(formatter, distance) if np.isfinite(distance) else "unserved"
        lines.append(f"Today: {journey}")
    if result.best.client_costs is not None:
        cost = formatter.state_estimate(result.best.client_costs[client])
        if result.today is not None and result.today.client_costs is not None:
            cost += f"; today {formatter.state_estimate(result.today.client_costs[client])}"
        lines.append(f"Cost: {cost}")
    return "\n".join(lines)


def describe_site(
    formatter: ResultFormatter,
    name: str,
    status: str,
    catchment: Catchment | None,
    use: SiteUse | None,
) -> str:
    """Return lines on what happens to a site, and if it is open, on what it serves."""
    lines = [f"{name}: {_WORDS_FOR_STATUS[status]}"]
    if catchment:
        lines.append(_describe_demand(formatter, catchment.demand))
        lines.append(f"Mean journey: {_format_journey(formatter, catchment.mean_distance)}")
        lines += _describe_site_costs(formatter, catchment.site)
    fullness = describe_fullness(use)
    if fullness:
        lines.append(fullness)
    return "\n".join(lines)


def _describe_site_costs(formatter: ResultFormatter, site: int) -> list[str]:
    """Return lines on an open site's source, its cost per unit and its cost of serving, if any."""
    result = formatter.result
    prices = result.layout.site_costs
    lines = []
    if prices.supply:
        source = prices.supply.sources[prices.supply.source[site]]
        leg = _format_journey(formatter, prices.supply.distance[site])
        lines.append(f"Supplied from {source}, at {leg}")
        lines.append(f"Supply per unit: {formatter.state_rate(prices.supply.cost[site])}")
    if prices.handling is not None:
        lines.append(f"Handling per unit: {formatter.state_rate(prices.handling[site])}")
    if site in result.best.serving_costs:
        cost = formatter.state_estimate(result.best.serving_costs[site])
        lines.append(f"Cost of serving: {cost}")
    return lines


def describe_source(result: Result, source: int) -> str:
    """Return lines on a source of goods, and on the open sites that it supplies."""
    supply = result.layout.site_costs.supply
    assert supply is not None
    sites = result.best.sites[supply.source[result.best.sites] == source]
    names = list_names([result.layout.site_labels[site] for site in sites], _MOST_SUPPLIED_NAMES)
    return f"{supply.sources[source]}: a source\nSupplies {names or 'no open site'}"


def describe_fullness(use: SiteUse | None) -> str:
    """Say how a site's load stands to any limits, as in '90% full, 12% chance of overload'."""
    if use is None:
        return ""
    phrases = []
    if use.share is not None:
        phrases.append(f"{format_percent(use.share)} full")
    if use.overload_chance and use.most_load:
        phrases.append(f"{format_percent(use.overload_chance)} chance of overload")
    if use.shortfall_chance:
        phrases.append(f"{format_percent(use.shortfall_chance)} chance of shortfall")
    return ", ".join(phrases)


def _describe_demand(formatter: ResultFormatter, demand: float) -> str:
    return f"{formatter.demand_heading}: {format_amount(demand)}"


def _format_journey(formatter: ResultFormatter, distance: float) -> str:
    return formatter.with_distance_unit(format_amount(distance))
