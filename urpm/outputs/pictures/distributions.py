"""The chance distributions of the ideal and of the plans."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from urpm.chance.distributions import chance_distribution, cost_axis
from urpm.model.arrays import Floats
from urpm.outputs.colours import COLOURS, FAINT, GREY, INK
from urpm.outputs.pictures.style import label, legend_below, round_ticks
from urpm.outputs.text.names import list_names
from urpm.outputs.text.numbers import format_estimate
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result

_DASHES = ("-", (0, (5, 2)), (0, (1.5, 1.5)), (0, (6, 2, 1.5, 2)), (0, (3, 1)))
_MOST_CURVES = 20
_SHORT_NAMES = 16  # letters, which leave the legend two columns
_THIN = 0.015  # of the axis: an area as thin as this hides under its own curves
# The inset, in shares of the chart: its size, where it may go, and the room around it.
_INSET, _CORNERS, _CLEARANCE, _HEADING = (0.33, 0.3), ((0.65, 0.05), (0.04, 0.58)), 0.02, 0.1
_NARROW = 1e-5  # of the costs: over a smaller range, an axis's labels would all look alike


def draw_curves(axes: Axes, result: Result) -> None:
    plans, ideal = result.plans[: result.ranked_count], result.ideal
    drawn = [k for k, plan in enumerate(plans) if k < _MOST_CURVES or plan.named]
    named = [k for k in drawn if plans[k].named and k][:2]
    singled = sorted([k for k in drawn if k not in named][: len(_DASHES) - len(named)] + named)
    origin = _origin(result)
    costs = result.plan_costs - origin
    z = cost_axis(costs[drawn], ideal.costs - origin) if ideal else cost_axis(costs[drawn])
    curve = {k: chance_distribution(costs[k], z) for k in drawn}
    if ideal:
        foreseen = chance_distribution(ideal.costs - origin, z)
        axes.plot(z, foreseen, color=INK, lw=1.2, zorder=5, label="With perfect foresight")
        # With nothing to shade for the best plan, the next one's area is shown too.
        is_bare = plans[0].area == 0 and len(plans) > 1 and plans[1].placed and plans[1].area
        for k, alpha in enumerate((0.3, 0.25) if is_bare else (0.3,)):
            area = f"Area of plan {k + 1}: {format_estimate(plans[k].area or 0, None)}"
            axes.fill_between(
                z,
                curve[k],
                foreseen,
                color=COLOURS[k],
                alpha=alpha,
                lw=0,
                label=area if plans[k].area else None,
            )
    for k, colour, dashes in zip(singled, COLOURS, _DASHES, strict=False):
        name = _plan_name(result, k)
        width, layer = (1.3, 3) if k else (2.6, 4)
        axes.plot(z, curve[k], color=colour, linestyle=dashes, lw=width, zorder=layer, label=name)
    for place, k in enumerate(k for k in drawn if k not in singled):
        axes.plot(z, curve[k], color=FAINT, lw=0.8, label=None if place else "Other plans")
    above = f" above {origin:,.0f}" if origin else ""
    cost = label(f"Cost ({ResultFormatter(result).cost_unit}){above}")
    axes.set(title="Chance of staying within a cost", xlabel=cost)
    axes.set_ylim(0, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    round_ticks(axes.xaxis)
    if ideal and 0 < (thin := plans[0].area or 0) < _THIN * np.ptp(z):
        _magnify(axes, z, curve[0], foreseen, thin)
    axes.grid()
    legend_below(axes)


def _origin(result: Result) -> float:
    """A round cost to measure from, where the costs differ only in their last digits."""
    least = (result.ideal.costs if result.ideal else result.plan_costs).min()
    spread = result.plan_costs.max() - least
    if not 0 < spread < _NARROW * least:
        return 0.0
    step = 10 ** max(0, np.ceil(np.log10(spread)))
    return float(least // step * step)


def _magnify(axes: Axes, z: Floats, best: Floats, foreseen: Floats, area: float) -> None:
    """An inset around the median, for an area too thin to see. It goes only where no curve does."""
    if (corner := _blank_corner(axes, z)) is None:
        return
    inset, middle = axes.inset_axes((*corner, *_INSET)), np.interp(0.5, best, z)
    for line in axes.lines:
        width, dashes = line.get_linewidth() / 1.5, line.get_linestyle()
        inset.plot(z, line.get_ydata(), color=line.get_color(), lw=width, linestyle=dashes)
    inset.fill_between(z, best, foreseen, color=COLOURS[0], alpha=0.3, linewidth=0)
    reach = max(4 * area, 6 * (z[1] - z[0]))
    low, high = np.interp([middle - reach, middle + reach], z, best)
    inset.set(xlim=(middle - reach, middle + reach), ylim=(low, high + 1e-3), xticks=[], yticks=[])
    inset.spines[:].set(visible=True, color=GREY)
    inset.set_title("Magnified at 50%", fontsize=9, fontweight="normal", pad=3)


def _blank_corner(axes: Axes, z: Floats) -> tuple[float, float] | None:
    """Curves only rise, so it is enough to look at the inset's nearest corner."""
    left, right = axes.get_xlim()

    def heights(across: float) -> list[float]:
        cost = left + across * (right - left)
        return [float(np.interp(cost, z, np.asarray(line.get_ydata()))) for line in axes.lines]

    (x, y), (other_x, other_y) = _CORNERS
    if min(heights(x - _CLEARANCE)) > y + _INSET[1] + _HEADING:
        return x, y
    return (other_x, other_y) if max(heights(other_x + _INSET[0] + _CLEARANCE)) < other_y else None


def _plan_name(result: Result, k: int) -> str:
    """Its rank, with its sites if they are short enough. The ranking has them in full."""
    plan = result.plans[k]
    sites = list_names(result.layout.labels_of_sites(plan.sites))
    name = f"Plan {k + 1}" if plan.placed else "Named plan"
    if 0 < len(sites) <= _SHORT_NAMES:
        return label(f"{name}: {sites}")
    return name if k else f"{name}, recommended"
