"""The charts of a sweep: its best plans' costs and journeys, against p or against the limit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from urpm.outputs.colours import BLUE, GREEN, GREY, INK, ORANGE, PINK, SKY_BLUE, VERMILION, YELLOW
from urpm.outputs.pictures.style import (
    Y_LABEL_LETTERS,
    add_legend_below,
    set_round_ticks,
    wrap_label,
)
from urpm.outputs.tables.sweep import title_for_costs
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result
from urpm.results.sweeps import is_sweep_of_limits

_PART_COLOURS = (ORANGE, GREEN, PINK, SKY_BLUE, YELLOW, INK)
_PART_MARKERS = "^vDsx+"  # which tell the parts apart in print


def draw_sweep_costs(axes: Axes, results: Sequence[Result]) -> None:
    """Draw each best plan's expected cost, with a level line at that of today's plan.

    Where costs vary, it adds their 90% range, any other score in cost, and any ideal.
    """
    formatter = ResultFormatter(results[0])
    criterion = results[0].criterion
    plans = [result.plans[0] for result in results]
    swept = _swept_values(results)
    costs = [plan.expected_cost for plan in plans]
    axes.plot(swept, costs, "o-", color=BLUE, ms=5, label=formatter.cost_name.capitalize())
    if formatter.varies:
        lows = [plan.quantiles["0.05"] for plan in plans]
        highs = [plan.quantiles["0.95"] for plan in plans]
        axes.fill_between(swept, lows, highs, color=BLUE, alpha=0.18, lw=0, label="90% range")
        if criterion.is_cost and not criterion.is_expected_cost:
            scores = [plan.objective for plan in plans]
            score_name = criterion.measure.capitalize()
            axes.plot(swept, scores, "s--", color=VERMILION, ms=4, label=score_name)
        if results[0].ideal:
            ideal_costs = [plan.expected_cost - (plan.area or 0) for plan in plans]
            axes.plot(swept, ideal_costs, ":", color=GREY, label="With perfect foresight")
    today = results[-1].current
    if today:
        axes.axhline(today.expected_cost, color=GREY, ls="--", lw=1, label="Today")
    _draw_parts(axes, results)
    y_label = f"Cost ({formatter.money_unit})" if formatter.money_unit else formatter.cost_unit
    _finish_chart(axes, results, title_for_costs(results), y_label)


def _draw_parts(axes: Axes, results: Sequence[Result]) -> None:
    """Draw a thin line for each part of the cost, if an itemised study has several."""
    names = results[0].itemised_parts
    if len(names) < 2:
        return
    formatter = ResultFormatter(results[0])
    parts_of_plans = [result.plans[0].cost_parts or {} for result in results]
    for name, colour, marker in zip(names, _PART_COLOURS, _PART_MARKERS, strict=False):
        costs = [parts[name] for parts in parts_of_plans]
        label = wrap_label(formatter.part_heading(name))
        axes.plot(_swept_values(results), costs, marker=marker, ms=3, lw=1, c=colour, label=label)


def draw_sweep_journeys(axes: Axes, results: Sequence[Result]) -> None:
    """Draw each best plan's mean and longest journey, with a level line at today's mean."""
    plans = [result.plans[0] for result in results]
    swept = _swept_values(results)
    # A plan that serves nobody has None for these, which becomes NaN and so a gap in the line.
    means = np.array([plan.mean_distance for plan in plans], float)
    longest = np.array([plan.worst_distance for plan in plans], float)
    axes.plot(swept, means, "o-", color=BLUE, ms=5, label="Mean")
    axes.plot(swept, longest, "s-", color=VERMILION, ms=4, label="Longest")
    today = results[-1].current
    if today and today.mean_distance is not None:
        axes.axhline(today.mean_distance, color=GREY, ls="--", lw=1, label="Mean today")
    y_label = ResultFormatter(results[0]).distance_heading("Journey")
    _finish_chart(axes, results, "Journeys in each plan", y_label)


def _swept_values(results: Sequence[Result]) -> list[float]:
    """Return each result's place along the x axis: its limit, or its number of sites."""
    if is_sweep_of_limits(results):
        return [result.setup.max_distance or 0.0 for result in results]
    return [len(result.plans[0].sites) for result in results]


def _finish_chart(axes: Axes, results: Sequence[Result], title: str, y_label: str) -> None:
    """Add the title, the labels, the ticks, the grid and the legend. The y axis starts at 0."""
    by_limit = is_sweep_of_limits(results)
    x_label = ResultFormatter(results[0]).distance_heading("Limit") if by_limit else "Open sites"
    axes.set(title=title, xlabel=wrap_label(x_label), ylabel=wrap_label(y_label, Y_LABEL_LETTERS))
    axes.set_ylim(0, 1.05 * max(axes.dataLim.y1, 0) or 1)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=not by_limit, min_n_ticks=1))
    set_round_ticks(axes.yaxis)
    axes.grid()
    add_legend_below(axes)
