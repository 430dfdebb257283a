"""The table of the places whose journeys change most from today's plan to the best one."""

import numpy as np

from urpm.model.errors import count
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.quantities import ResultFormatter, choose_amount_format
from urpm.results.changes import JourneyChanges
from urpm.results.plan_table import NO_SITE
from urpm.results.result import Result


def build_changes_table(result: Result, most: int) -> TextTable | None:
    """Return a table of up to `most` places that lose, and then as many that gain.

    There is none without a plan of today, or if no journey changes.
    """
    changes = result.journey_changes
    if changes is None or not (len(changes.losers) or len(changes.gainers)):
        return None
    layout = result.layout
    formatter = ResultFormatter(result)
    clients = np.concatenate([changes.losers[:most], changes.gainers[:most]])
    journeys = np.append(changes.before[clients], changes.after[clients])  # infinite if unserved
    format_distance = choose_amount_format(journeys[np.isfinite(journeys)])

    def format_journey(distance: float) -> str:
        return format_distance(distance) if np.isfinite(distance) else "unserved"

    def format_change(change: float) -> str:
        if not np.isfinite(change):
            return ""
        sign = "+" if change > 0 else "−"
        return sign + format_distance(abs(change))

    site_names = [
        "no site" if site == NO_SITE else layout.site_labels[site]
        for site in result.best.assignment[clients]
    ]
    columns: Columns = [
        ("Place", [layout.client_labels[client] for client in clients]),
        ("Goes to", site_names),
        (formatter.demand_heading, list(map(formatter.demand_format, layout.demand[clients]))),
        ("Journey today", list(map(format_journey, changes.before[clients]))),
        ("In the plan", list(map(format_journey, changes.after[clients]))),
        ("Change", list(map(format_change, changes.change[clients]))),
    ]
    notes = _count_losers_and_gainers(changes, len(clients)) + formatter.distance_unit_notes()
    title = "Who gains and who loses"
    if not formatter.costs_are_journeys:  # a longer journey may then be a cheaper one
        title += " in distance"
    return TextTable.from_columns(title, columns, notes, text_columns=[0, 1])


def _count_losers_and_gainers(changes: JourneyChanges, row_count: int) -> list[str]:
    """Return notes on how many places lose and gain in all, and on whether the table lacks some."""
    loser_count = len(changes.losers)
    gainer_count = len(changes.gainers)
    losers = count(loser_count, "place") if loser_count else "nobody"
    gainers = count(gainer_count, "place") if gainer_count else "nobody"
    notes = [f"Worse off: {losers}. Better off: {gainers}."]
    if row_count < loser_count + gainer_count:
        notes.append("These change most; an export lists all.")
    return notes
