"""The histogram of how long people's journeys are, in the best plan and today."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from urpm.model.arrays import Floats
from urpm.model.rules import farthest_within, format_limit
from urpm.outputs.colours import BLUE, INK, RED
from urpm.outputs.pictures.style import (
    Y_LABEL_LETTERS,
    add_legend_below,
    set_round_ticks,
    wrap_label,
)
from urpm.outputs.text.numbers import format_percent
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.plan_details import PlanDetails
from urpm.results.result import Result

_BAND_COUNT = 14  # about; narrower pairs of bars would blur on a phone
_TODAY_COLOUR = "#a6a6a6"
_BEST_PLAN_NAME = "This plan"


class _Series(NamedTuple):
    """The journeys of one plan, which get one bar in each band of distance."""

    name: str
    colour: str
    distances: Floats  # of each journey
    demand_shares: Floats  # of each journey; what is missing from 1 is unserved


def draw_journeys(axes: Axes, result: Result) -> None:
    """Draw the share of demand in each band of distance, with a line at any target and limit."""
    formatter = ResultFormatter(result)
    all_series = [_collect_journeys(result, result.best, _BEST_PLAN_NAME, BLUE)]
    if result.today is not None:
        all_series.insert(0, _collect_journeys(result, result.today, "Today", _TODAY_COLOUR))
    longest = max(series.distances.max(initial=0) for series in all_series) or 1.0
    edges = _choose_band_edges(longest, result.setup.within)
    _draw_bars(axes, all_series, edges)

    thresholds = (
        ("Target", result.setup.within, INK, "--"),
        ("Limit", result.setup.max_distance, RED, "-"),
    )
    for name, distance, colour, line_style in thresholds:
        if distance is not None and distance <= 2 * edges[-1]:  # farther, it would squeeze the bars
            label = f"{name}: {format_limit(distance)}"
            axes.axvline(distance, color=colour, ls=line_style, lw=1, label=label)
    journey = "Expected journey" if formatter.varies else "Journey"
    axes.set(
        title="How long journeys are",
        xlabel=wrap_label(formatter.distance_heading(journey)),
        ylabel=wrap_label(f"Share of {formatter.demand_unit}", Y_LABEL_LETTERS),
        xlim=(0, None),
        ylim=(0, None),
    )
    set_round_ticks(axes.xaxis, most_intervals=7)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y")
    _, legend_entries = axes.get_legend_handles_labels()
    if legend_entries != [_BEST_PLAN_NAME]:
        add_legend_below(axes)


def _collect_journeys(result: Result, plan: PlanDetails, name: str, colour: str) -> _Series:
    """Return the journeys that are made in a plan, under a name that says what is unserved."""
    demand = result.layout.demand
    parts = plan.parts  # a row for each client and each site that serves it
    demand_shares = demand[parts.client] * parts.share / (demand.sum() or 1)
    is_made = np.isfinite(parts.distance) & (demand_shares > 0)
    unserved_share = round(1 - demand_shares[is_made].sum(), 9)
    if unserved_share and demand.any():
        name += f" ({format_percent(unserved_share)} unserved)"
    return _Series(name, colour, parts.distance[is_made], demand_shares[is_made])


def _choose_band_edges(longest: float, within: float | None) -> Floats:
    """Return the edges of equal bands from 0. One is at any `within`, so no band lies across it."""
    round_edges = MaxNLocator(_BAND_COUNT, steps=[1, 2, 5, 10]).tick_values(0, longest)
    band_width = float(round_edges[1])
    if within and band_width / 2 <= within < longest:
        band_width = within / np.ceil(within / farthest_within(band_width))
    return band_width * np.arange(np.ceil(longest / farthest_within(band_width)) + 1)


def _draw_bars(axes: Axes, all_series: list[_Series], edges: Floats) -> None:
    """Draw the bars of the plans side by side in each band. A band includes its upper edge."""
    band_width = edges[1] - edges[0]
    bar_width = 0.9 * band_width / len(all_series)
    upper_edges = farthest_within(1) * edges[1:-1]  # a hair higher, to allow for rounding
    for position, series in enumerate(all_series):
        band = np.searchsorted(upper_edges, series.distances)
        heights = np.bincount(band, series.demand_shares, len(edges) - 1)
        lefts = edges[:-1] + 0.05 * band_width + position * bar_width
        axes.bar(lefts, heights, bar_width, align="edge", color=series.colour, label=series.name)
