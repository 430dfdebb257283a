"""The text that appears when the pointer rests on a place or a site of the report's map."""

import numpy as np

from urpm.outputs.text.numbers import format_percent
from urpm.outputs.text.quantities import ResultFormatter, format_amount
from urpm.results.changes import CLOSES, EXISTING, OPENS, STAYS, UNUSED
from urpm.results.plan_details import Catchment, SiteUse
from urpm.results.plan_table import NO_SITE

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
    fullness = describe_fullness(use)
    if fullness:
        lines.append(fullness)
    return "\n".join(lines)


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
