"""The chart of the plans' chance distributions, beside that of the ideal.

A plan's curve gives the chance that it costs no more than each amount. The *ideal* is what each
scenario would cost with its own best sites, so its curve lies left of all the others. The area
between that and a plan's curve is what the plan loses for want of foresight.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from urpm.chance.distributions import chance_distribution, cost_axis
from urpm.model.arrays import Floats
from urpm.outputs.colours import BLUE, GREY, INK, LIGHT_GREY, PALETTE
from urpm.outputs.pictures.style import add_legend_below, set_round_ticks, wrap_label
from urpm.outputs.text.names import list_names
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result

# A line style for each plan that has its own colour and its own entry in the legend.
_LINE_STYLES = ("-", (0, (5, 2)), (0, (1.5, 1.5)), (0, (6, 2, 1.5, 2)), (0, (3, 1)))
_MOST_CURVES = 20  # besides those of the plans that the user named
_MOST_NAMED_IN_COLOUR = 2
_MOST_SITE_LETTERS = 16  # in a legend's entry, which leaves the legend two columns
_AREA_OPACITIES = (0.3, 0.25)  # of the best plan's area, and of the runner-up's
_THIN_AREA = 0.015  # of the axis: an area as thin as this hides under its own curves
_NARROW_RANGE = 1e-5  # of the costs: over a smaller range, an axis's labels would all look alike

# The magnified inset, in shares of the chart. A position is that of its lower left corner.
_INSET_WIDTH = 0.33
_INSET_HEIGHT = 0.3
_INSET_TITLE_HEIGHT = 0.1
_INSET_CLEARANCE = 0.02
_INSET_BELOW_CURVES = (0.65, 0.05)
_INSET_ABOVE_CURVES = (0.04, 0.58)


def draw_curves(axes: Axes, result: Result) -> None:
    """Draw the curves of a result's ranked plans and of its ideal, and shade the area between."""
    plans = result.plans[: result.ranked_count]
    drawn = [index for index, plan in enumerate(plans) if index < _MOST_CURVES or plan.named]
    origin = _choose_origin(result)
    plan_costs = result.plan_costs - origin  # [plan, scenario]
    ideal_curve = None
    if result.ideal:
        ideal_costs = result.ideal.costs - origin
        cost_grid = cost_axis(plan_costs[drawn], ideal_costs)
        ideal_curve = chance_distribution(ideal_costs, cost_grid)
    else:
        cost_grid = cost_axis(plan_costs[drawn])
    curves = {index: chance_distribution(plan_costs[index], cost_grid) for index in drawn}

    if ideal_curve is not None:
        _draw_ideal(axes, result, cost_grid, curves, ideal_curve)
    _draw_plans(axes, result, cost_grid, curves)
    above_origin = f" above {origin:,.0f}" if origin else ""
    cost_label = wrap_label(f"Cost ({ResultFormatter(result).cost_unit}){above_origin}")
    axes.set(title="Chance of staying within a cost", xlabel=cost_label)
    axes.set_ylim(0, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    set_round_ticks(axes.xaxis)
    best_area = plans[0].area or 0
    if ideal_curve is not None and 0 < best_area < _THIN_AREA * np.ptp(cost_grid):
        _add_magnified_inset(axes, cost_grid, curves[0], ideal_curve, best_area)
    axes.grid()
    add_legend_below(axes)


def _choose_origin(result: Result) -> float:
    """Return a round cost to measure from, if the costs differ only in their last digits, or 0."""
    least = (result.ideal.costs if result.ideal else result.plan_costs).min()
    spread = result.plan_costs.max() - least
    if not 0 < spread < _NARROW_RANGE * least:
        return 0.0
    step = 10 ** max(0, np.ceil(np.log10(spread)))
    return float(least // step * step)


def _draw_ideal(
    axes: Axes,
    result: Result,
    cost_grid: Floats,
    curves: dict[int, Floats],
    ideal_curve: Floats,
) -> None:
    """Draw the ideal's curve and shade the best plan's area. If that is 0, shade the next too."""
    plans = result.plans[: result.ranked_count]
    formatter = ResultFormatter(result)
    axes.plot(cost_grid, ideal_curve, color=INK, lw=1.2, zorder=5, label="With perfect foresight")
    shades_runner_up = plans[0].area == 0 and len(plans) > 1 and plans[1].placed and plans[1].area
    for index in (0, 1) if shades_runner_up else (0,):
        area = plans[index].area or 0
        area_text = formatter.money.without_period(formatter.format_estimate(area))
        axes.fill_between(
            cost_grid,
            curves[index],
            ideal_curve,
            color=PALETTE[index],
            alpha=_AREA_OPACITIES[index],
            lw=0,
            label=f"Area of plan {index + 1}: {area_text}" if area else None,
        )


def _draw_plans(axes: Axes, result: Result, cost_grid: Floats, curves: dict[int, Floats]) -> None:
    """Draw the curves, by the plans' indices: the best and a few named in colour, the rest grey."""
    named = [index for index in curves if index > 0 and result.plans[index].named]
    named = named[:_MOST_NAMED_IN_COLOUR]
    leading = [index for index in curves if index not in named][: len(_LINE_STYLES) - len(named)]
    coloured = sorted(leading + named)
    for index, colour, line_style in zip(coloured, PALETTE, _LINE_STYLES, strict=False):
        is_best = index == 0
        axes.plot(
            cost_grid,
            curves[index],
            color=colour,
            linestyle=line_style,
            lw=2.6 if is_best else 1.3,
            zorder=4 if is_best else 3,
            label=_name_plan(result, index),
        )
    grey = [index for index in curves if index not in coloured]
    for index in grey:
        label = "Other plans" if index == grey[0] else None
        axes.plot(cost_grid, curves[index], color=LIGHT_GREY, lw=0.8, label=label)


def _name_plan(result: Result, index: int) -> str:
    """Return a plan's entry in the legend: its rank, with its sites if they are short enough."""
    plan = result.plans[index]
    sites = list_names(result.layout.labels_of_sites(plan.sites))
    name = f"Plan {index + 1}" if plan.placed else "Named plan"
    if 0 < len(sites) <= _MOST_SITE_LETTERS:
        return wrap_label(f"{name}: {sites}")
    return f"{name}, recommended" if index == 0 else name


def _add_magnified_inset(
    axes: Axes, cost_grid: Floats, best_curve: Floats, ideal_curve: Floats, area: float
) -> None:
    """Magnify the curves around the best plan's median, for an area that is too thin to see.

    The inset is left out if both of its possible corners have a curve in them.
    """
    corner = _find_blank_corner(axes, cost_grid)
    if corner is None:
        return
    inset = axes.inset_axes((*corner, _INSET_WIDTH, _INSET_HEIGHT))
    for line in axes.lines:
        inset.plot(
            cost_grid,
            line.get_ydata(),
            color=line.get_color(),
            lw=line.get_linewidth() / 1.5,
            linestyle=line.get_linestyle(),
        )
    inset.fill_between(
        cost_grid, best_curve, ideal_curve, color=BLUE, alpha=_AREA_OPACITIES[0], linewidth=0
    )
    median = np.interp(0.5, best_curve, cost_grid)
    half_width = max(4 * area, 6 * (cost_grid[1] - cost_grid[0]))  # at least a few grid steps
    cost_limits = (median - half_width, median + half_width)
    low_chance, high_chance = np.interp(cost_limits, cost_grid, best_curve)
    inset.set(xlim=cost_limits, ylim=(low_chance, high_chance + 1e-3), xticks=[], yticks=[])
    inset.spines[:].set(visible=True, color=GREY)
    inset.set_title("Magnified at 50%", fontsize=9, fontweight="normal", pad=3)


def _find_blank_corner(axes: Axes, cost_grid: Floats) -> tuple[float, float] | None:
    """Return a position for the inset that lies below all the curves or above them, or else None.

    Curves only rise, so it is enough to look at the corner of the inset that is nearest to them.
    """
    left, right = axes.get_xlim()

    def curve_heights(share_of_width: float) -> list[float]:
        cost = left + share_of_width * (right - left)
        curves = [np.asarray(line.get_ydata()) for line in axes.lines]
        return [float(np.interp(cost, cost_grid, curve)) for curve in curves]

    x, y = _INSET_BELOW_CURVES
    if min(curve_heights(x - _INSET_CLEARANCE)) > y + _INSET_HEIGHT + _INSET_TITLE_HEIGHT:
        return _INSET_BELOW_CURVES
    x, y = _INSET_ABOVE_CURVES
    if max(curve_heights(x + _INSET_WIDTH + _INSET_CLEARANCE)) < y:
        return _INSET_ABOVE_CURVES
    return None
