"""Cost and journeys against the number of sites, or against the limit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from urpm.outputs.colours import COLOURS, GREY
from urpm.outputs.pictures.style import UPRIGHT_LETTERS, label, legend_below, round_ticks
from urpm.outputs.tables.sweep import title_for_costs
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result
from urpm.results.sweeps import is_over_limits


def draw_sweep_costs(axes: Axes, results: Sequence[Result]) -> None:
    best, figures = [result.plans[0] for result in results], ResultFormatter(results[0])
    criterion, xs = results[0].criterion, _swept(results)
    costs = [plan.expected_cost for plan in best]
    axes.plot(xs, costs, "o-", color=COLOURS[0], ms=5, label=figures.cost_name.capitalize())
    if figures.varies:
        low, high = ([plan.quantiles[level] for plan in best] for level in ("0.05", "0.95"))
        axes.fill_between(xs, low, high, color=COLOURS[0], alpha=0.18, lw=0, label="90% range")
        if criterion.is_cost and not criterion.is_expected_cost:
            objective, name = [plan.objective for plan in best], criterion.measure.capitalize()
            axes.plot(xs, objective, "s--", color=COLOURS[5], ms=4, label=name)
        if results[0].ideal:
            ideal = [plan.expected_cost - (plan.area or 0) for plan in best]
            axes.plot(xs, ideal, ":", color=GREY, label="With perfect foresight")
    if today := results[-1].current:
        axes.axhline(today.expected_cost, color=GREY, ls="--", lw=1, label="Today")
    _frame(axes, results, title_for_costs(results), figures.cost_unit)


def draw_sweep_journeys(axes: Axes, results: Sequence[Result]) -> None:
    best, xs = [result.plans[0] for result in results], _swept(results)
    worst, mean = (
        np.array([own.worst_distance for own in best], float),
        np.array([own.mean_distance for own in best], float),
    )
    axes.plot(xs, mean, "o-", color=COLOURS[0], ms=5, label="Mean")
    axes.plot(xs, worst, "s-", color=COLOURS[5], ms=4, label="Longest")
    if (today := results[-1].current) and today.mean_distance is not None:
        axes.axhline(today.mean_distance, color=GREY, ls="--", lw=1, label="Mean today")
    _frame(
        axes,
        results,
        "Journeys in each plan",
        ResultFormatter(results[0]).distance_heading("Journey"),
    )


def _swept(results: Sequence[Result]) -> list[float]:
    if is_over_limits(results):
        return [own.setup.max_distance or 0.0 for own in results]
    return [len(own.plans[0].sites) for own in results]


def _frame(axes: Axes, results: Sequence[Result], title: str, up: str) -> None:
    by_limit = is_over_limits(results)
    across = ResultFormatter(results[0]).distance_heading("Limit") if by_limit else "Open sites"
    axes.set(title=title, xlabel=label(across), ylabel=label(up, UPRIGHT_LETTERS))
    axes.set_ylim(0, 1.05 * max(axes.dataLim.y1, 0) or 1)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=not by_limit, min_n_ticks=1))
    round_ticks(axes.yaxis)
    axes.grid()
    legend_below(axes)
