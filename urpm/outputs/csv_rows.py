"""Results as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from urpm.results.result import Result


def to_csv(rows: Sequence[dict[str, Any]]) -> str:
    """Rows that share their keys. Text that a spreadsheet would run gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows([_inert(cell) for cell in row.values()] for row in rows)
    return text.getvalue()


def plan_rows(results: Iterable[Result], most: int | None = None) -> list[dict[str, Any]]:
    return [
        {
            "rank": plan.rank,
            "sites": ",".join(plan.sites),
            "objective": plan.objective,
            "area": plan.area,
            "area_se": plan.area_se,
            "expected_cost": plan.expected_cost,
            **quantile_columns(plan.quantiles),
            "p": len(plan.sites),
            "status": result.status,
            "gap": result.gap,
            "area_max": plan.area_max,
            "placed": plan.placed,
            "mean_distance": plan.mean_distance,
            "worst_distance": plan.worst_distance,
            "share_within": plan.share_within,
            "unserved_demand": plan.unserved_demand,
            "max_distance": result.setup.max_distance,
            "opening_cost": plan.opening_cost,
        }
        for result in results
        for plan in result.plans[:most]
    ]


def today_columns(result: Result) -> dict[str, float | None]:
    """Return today's figures, to stand beside a plan's. There are none without a `current`."""
    if result.current is None:
        return {}
    names = ("objective", "expected_cost", "mean_distance", "worst_distance", "share_within")
    return {f"current_{name}": getattr(result.current, name) for name in names}


def quantile_columns(quantiles: dict[str, float]) -> dict[str, float]:
    return {f"q{float(level) * 100:02.0f}": cost for level, cost in quantiles.items()}


def _inert(cell: Any) -> Any:
    runs = isinstance(cell, str) and re.match(r"[=+\-@\t\r]", cell)
    return f"'{cell}" if runs and not re.fullmatch(r"-[0-9]+(\.[0-9]+)?", cell) else cell
