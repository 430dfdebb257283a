"""What the pointer reveals of a place on the map."""

import numpy as np

from urpm.outputs.text.numbers import format_percent
from urpm.outputs.text.quantities import ResultFormatter, choose_amount_format
from urpm.results.catchments import Catchment
from urpm.results.changes import CLOSES, EXISTING, OPENS, STAYS, UNUSED
from urpm.results.site_use import SiteUse

_STATUSES = {
    OPENS: "opens",
    STAYS: "stays open",
    EXISTING: "stays open",
    CLOSES: "closes",
    UNUSED: "not chosen",
}


def client_hover(figures: ResultFormatter, client: int) -> str:
    result, layout = figures.result, figures.result.layout
    site, distance = result.best.assignment[client], result.best.distance[client]
    lines = [layout.client_labels[client], _demand(figures, layout.demand[client]), "Unserved"]
    if site >= 0:
        lines[-1] = f"Served by {layout.site_labels[site]}"
        lines.append(f"Journey: {_journey(figures, distance)}")
    if result.today:
        today = result.today.distance[client]
        lines.append(f"Today: {_journey(figures, today) if np.isfinite(today) else 'unserved'}")
    return "\n".join(lines)


def site_hover(
    figures: ResultFormatter, name: str, status: str, serves: Catchment | None, use: SiteUse | None
) -> str:
    lines = [f"{name}: {_STATUSES[status]}"]
    if serves:
        lines.append(_demand(figures, serves.demand))
        lines.append(f"Mean journey: {_journey(figures, serves.mean_distance)}")
    return "\n".join(filter(None, [*lines, fullness(use)]))


def fullness(use: SiteUse | None) -> str:
    if use is None or use.share is None:
        return ""
    risk = (
        f", {format_percent(use.overload_chance)} chance of overload" if use.overload_chance else ""
    )
    return f"{format_percent(use.share)} full{risk}"


def _demand(figures: ResultFormatter, amount: float) -> str:
    return f"{figures.demand_heading}: {choose_amount_format([amount])(amount)}"


def _journey(figures: ResultFormatter, distance: float) -> str:
    return figures.with_distance_unit(choose_amount_format([distance])(distance))
