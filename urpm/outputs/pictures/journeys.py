"""How long people's journeys are, in the best plan and today."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from urpm.model.arrays import Floats
from urpm.model.rules import farthest_within
from urpm.outputs.colours import CLOSED, COLOURS, INK
from urpm.outputs.pictures.style import UPRIGHT_LETTERS, label, legend_below, round_ticks
from urpm.outputs.text.numbers import format_limit, format_percent
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.plan_details import PlanDetails
from urpm.results.result import Result

_BANDS = 14  # about; narrower pairs of bars would blur on a phone
_TODAY = "#a6a6a6"


def draw_journeys(axes: Axes, result: Result) -> None:
    figures, result, setup = ResultFormatter(result), result, result.setup
    plans = [("Today", result.today, _TODAY)] if result.today else []
    plans.append(("This plan", result.best, COLOURS[0]))
    journeys = [_journeys(result, own) for _, own, _ in plans]
    longest = max(distance.max(initial=0) for distance, _ in journeys) or 1.0
    edges = _bands(longest, setup.within)
    width = 0.9 * (edges[1] - edges[0]) / len(plans)
    for k, ((name, _, colour), (distance, share)) in enumerate(zip(plans, journeys, strict=True)):
        band = np.searchsorted(
            farthest_within(1) * edges[1:-1], distance
        )  # its upper edge is within a band
        heights = np.bincount(band, share, len(edges) - 1)
        left = edges[:-1] + 0.05 * edges[1] + k * width
        if (unserved := round(1 - share.sum(), 9)) and result.layout.demand.any():
            name += f" ({format_percent(unserved)} unserved)"
        axes.bar(left, heights, width, align="edge", color=colour, label=name)
    rules = (("Target", setup.within, INK, "--"), ("Limit", setup.max_distance, CLOSED, "-"))
    for name, value, colour, dashes in rules:
        if value is not None and value <= 2 * edges[-1]:  # farther, it would squeeze the bars
            axes.axvline(
                value, color=colour, ls=dashes, lw=1, label=f"{name}: {format_limit(value)}"
            )
    axes.set(
        title="How long journeys are",
        xlabel=label(figures.distance_heading("Expected journey" if figures.varies else "Journey")),
        ylabel=label(f"Share of {figures.demand_unit}", UPRIGHT_LETTERS),
        xlim=(0, None),
        ylim=(0, None),
    )
    round_ticks(axes.xaxis, 7)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y")
    if axes.get_legend_handles_labels()[1] != ["This plan"]:
        legend_below(axes)


def _bands(longest: float, within: float | None) -> Floats:
    """Their edges. One is at any `within`, so that no band lies across it."""
    step = float(MaxNLocator(_BANDS, steps=[1, 2, 5, 10]).tick_values(0, longest)[1])
    if within and step / 2 <= within < longest:
        step = within / np.ceil(within / farthest_within(step))
    return step * np.arange(np.ceil(longest / farthest_within(step)) + 1)


def _journeys(result: Result, plan: PlanDetails) -> tuple[Floats, Floats]:
    """The length of each, and its share of all demand."""
    client, _, part, distance = plan.parts
    share = result.layout.demand[client] * part / (result.layout.demand.sum() or 1)
    made = np.isfinite(distance) & (share > 0)
    return distance[made], share[made]
