"""The places whose journeys change most from today's."""

import numpy as np

from urpm.model.arrays import Ints
from urpm.model.errors import count
from urpm.outputs.sections import Columns, TextTable
from urpm.outputs.text.quantities import ResultFormatter, amounts
from urpm.results.changes import JourneyChanges
from urpm.results.result import Result


def shift_table(result: Result, most: int) -> TextTable | None:
    """Up to `most` of those that lose, and as many of those that gain. None if nothing changes."""
    figures, found = ResultFormatter(result), result.journey_changes
    if found is None or not (len(found.losers) or len(found.gainers)):
        return None
    layout, rows = result.layout, np.concatenate([found.losers[:most], found.gainers[:most]])
    journeys = np.append(found.before[rows], found.after[rows])
    length = amounts(journeys[np.isfinite(journeys)])

    def journey(distance: float) -> str:
        return length(distance) if np.isfinite(distance) else "unserved"

    def change(amount: float) -> str:
        return ("+" if amount > 0 else "−") + length(abs(amount)) if np.isfinite(amount) else ""

    sites = [layout.site_labels[j] if j >= 0 else "no site" for j in result.best.assignment[rows]]
    columns: Columns = [
        ("Place", [layout.client_labels[i] for i in rows]),
        ("Goes to", sites),
        (figures.demand_heading, list(map(figures.amount, layout.demand[rows]))),
        ("Journey today", list(map(journey, found.before[rows]))),
        ("In the plan", list(map(journey, found.after[rows]))),
        ("Change", list(map(change, found.change[rows]))),
    ]
    return TextTable.from_columns(
        "Who gains and who loses", columns, [0, 1], _notes(figures, found, rows)
    )


def _notes(figures: ResultFormatter, found: JourneyChanges, rows: Ints) -> list[str]:
    losers, gainers = len(found.losers), len(found.gainers)
    notes = [
        f"Worse off: {count(losers, 'place') if losers else 'nobody'}. "
        f"Better off: {count(gainers, 'place') if gainers else 'nobody'}."
    ]
    if len(rows) < losers + gainers:
        notes.append("These change most; an export lists all.")
    return notes + ([f"Journeys are in {figures.distance_unit}."] if figures.distance_unit else [])
