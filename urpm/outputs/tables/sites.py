"""The open sites, one to a row."""

from urpm.model.errors import count
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.names import listed
from urpm.outputs.text.numbers import percent
from urpm.outputs.text.quantities import ResultFormatter, amounts
from urpm.results.catchments import Catchment
from urpm.results.changes import EXISTING, OPENS
from urpm.results.result import Result
from urpm.results.site_use import SiteUse

_FEW_NAMES = 50  # letters: the places of a network this small are named, and not counted


def site_table(result: Result, most: int | None = None) -> TextTable:
    figures, every = ResultFormatter(result), result.best.catchments
    shown, use, status = every[:most], result.best.site_use, result.site_statuses
    marks = {EXISTING: " (existing)", OPENS: " (new)" if result.today else ""}
    names = [result.layout.site_labels[own.site] + marks.get(status[own.site], "") for own in shown]
    is_fixed = not result.clients_switch_sites  # or a client has no one site to be counted at
    far = amounts(own.worst_distance for own in every)
    length = amounts(own.mean_distance for own in every)
    columns: Columns = [("Site", names)]
    if is_fixed:
        columns.append(("Places", [_places(result, own) for own in shown]))
    if not use:
        total = sum(own.demand for own in every) + (result.plans[0].unserved_demand or 0)
        amount = amounts(own.demand for own in every)
        columns.append((figures.demand_heading, [amount(own.demand) for own in shown]))
        columns.append(("Share", [percent(own.demand / total) if total else "" for own in shown]))
    columns.append(
        ("Mean journey", [length(own.mean_distance) if own.demand else "-" for own in shown])
    )
    if use:
        columns += _use_columns([use[own.site] for own in shown])
    elif is_fixed:
        columns.append(
            ("Longest", [far(own.worst_distance) if own.demand else "-" for own in shown])
        )
    return TextTable.from_columns(
        "What each site serves", columns, [0], _notes(figures, every, shown)
    )


def _notes(figures: ResultFormatter, every: list[Catchment], shown: list[Catchment]) -> list[str]:
    result = figures.result
    notes = [f"Journeys are in {figures.distance_unit}."] if figures.distance_unit else []
    if figures.lengths_vary and not result.clients_switch_sites and result.layout.capacity is None:
        notes.append("Longest is of the places' average journeys.")
    if result.clients_switch_sites:
        notes.append("Averaged over the scenarios, in each of which places use the nearest site.")
    elif result.allocation == "adaptive":
        notes.append("Each place is counted at its site of least expected cost.")
    if result.layout.capacity is not None:
        notes.append("Overload is the chance that a site's load exceeds its capacity.")
    if result.best.has_split_clients:
        notes.append("A place that is split counts at each of its sites.")
    if rest := len(every) - len(shown):
        notes.append(f"And {count(rest, 'smaller site')}; a report or an export lists all.")
    return notes


def _use_columns(uses: list[SiteUse]) -> Columns:
    load, room = amounts(own.expected for own in uses), amounts(own.capacity or 0 for own in uses)
    return [
        ("Load", [load(own.expected) for own in uses]),
        ("Capacity", ["any" if own.capacity is None else room(own.capacity) for own in uses]),
        ("Use", ["-" if own.share is None else percent(own.share) for own in uses]),
        ("Overload", [percent(own.overload_chance) for own in uses]),
    ]


def _places(result: Result, catchment: Catchment) -> str:
    names = result.layout.client_labels
    is_numbered = not any(map(str.isalpha, "".join(names[:_FEW_NAMES])))
    if is_numbered or len(", ".join(names[:_FEW_NAMES])) > _FEW_NAMES:
        return f"{catchment.clients:,}"
    client, site, _, _ = result.best.served_parts
    return listed([names[i] for i in client[site == catchment.site]]) or "0"


def todays_loads_table(result: Result, most: int | None = None) -> TextTable | None:
    """Return today's loads as priced and at the nearest sites, or None if those are the same."""
    if not result.today or not result.nearest_today or not result.nearest_today.moved_clients:
        return None
    priced = result.today.site_use
    nearest = result.nearest_today_use
    sites = sorted(nearest, key=lambda site: -nearest[site].expected)[:most]
    load = amounts(use.expected for use in (*priced.values(), *nearest.values()))
    capacity = amounts(use.capacity or 0 for use in priced.values())
    limits = [priced[site].capacity for site in sites]
    columns: Columns = [
        ("Site", [result.layout.site_labels[site] for site in sites]),
        ("Capacity", ["any" if limit is None else capacity(limit) for limit in limits]),
        ("Load as priced", [load(priced[site].expected) for site in sites]),
        ("Load if nearest", [load(nearest[site].expected) for site in sites]),
    ]
    notes = ["As priced, the loads fit. If nearest, everyone goes to the nearest open site."]
    if rest := len(nearest) - len(sites):
        notes.append(f"And {count(rest, 'smaller site')}; a report lists all.")
    return TextTable.from_columns("The loads at today's sites", columns, [0], notes)
