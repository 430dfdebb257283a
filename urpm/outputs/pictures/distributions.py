"""The chance distributions of the ideal and of the plans."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from urpm.chance.distributions import chance_distribution, cost_axis
from urpm.model.arrays import Floats
from urpm.model.errors import count
from urpm.outputs.pictures.style import COLOURS, FAINT, GREY, INK, amounts, label
from urpm.outputs.text.narrative import Narrative, change
from urpm.results.result import Result

_DASHES = ("-", (0, (5, 2)), (0, (1.5, 1.5)), (0, (6, 2, 1.5, 2)), (0, (3, 1)))
_MOST_CURVES = 20
_NARROW = 1e-5  # of the costs: over a smaller range, an axis's labels would all look alike


def draw_curves(axes: Axes, result: Result) -> None:
    plans, ideal, words = result.plans[: len(result.cdfs.plans)], result.ideal, Narrative(result)
    drawn = [k for k, plan in enumerate(plans) if k < _MOST_CURVES or plan.named]
    named = [k for k in drawn if plans[k].named and k][:2]
    singled = sorted([k for k in drawn if k not in named][: len(_DASHES) - len(named)] + named)
    origin = _origin(result)
    costs = result.cdfs.costs - origin
    z = cost_axis(costs[drawn], ideal.costs - origin) if ideal else cost_axis(costs[drawn])
    curve = {k: chance_distribution(costs[k], z) for k in drawn}
    if ideal:
        foreseen = chance_distribution(ideal.costs - origin, z)
        axes.plot(z, foreseen, color=INK, lw=1.2, zorder=5, label="Ideal (perfect foresight)")
        # With nothing to shade for the best plan, the next one's area is shown too.
        is_bare = plans[0].area == 0 and len(plans) > 1 and plans[1].placed and plans[1].area
        for k, alpha in enumerate((0.3, 0.25) if is_bare else (0.3,)):
            area = f"Area of plan {k + 1}: {words.money(plans[k].area or 0)}"
            axes.fill_between(
                z, curve[k], foreseen, color=COLOURS[k], alpha=alpha, lw=0, label=area
            )
    for k, colour, dashes in zip(singled, COLOURS, _DASHES, strict=False):
        lead = f"Plan {k + 1}: " if plans[k].placed else ""
        name = label(lead + _plan_name(result, k), 34)
        width, layer = (1.3, 3) if k else (2.6, 4)
        axes.plot(z, curve[k], color=colour, linestyle=dashes, lw=width, zorder=layer, label=name)
    for place, k in enumerate(k for k in drawn if k not in singled):
        axes.plot(z, curve[k], color=FAINT, lw=0.8, label=None if place else "Other plans")
    above = f" above {origin:,.0f}" if origin else ""
    cost = f"Cost ({result.cdfs.setup.cost_unit}){above}"
    axes.set(title="Chance of staying within a cost", xlabel=cost)
    axes.set_ylim(0, 1.02)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    amounts(axes.xaxis)
    thin, has_room = plans[0].area or 0, curve[0][len(z) * 3 // 5] > 0.5
    if ideal and 0 < thin < 0.015 * np.ptp(z) and has_room:
        _magnify(axes, z, curve[0], foreseen, thin)
    axes.grid()
    axes.legend(loc="upper center", bbox_to_anchor=(0.47, -0.16), ncols=2, columnspacing=1)


def _origin(result: Result) -> float:
    """A round cost to measure from, where the costs differ only in their last digits."""
    least = (result.ideal or result.cdfs).costs.min()
    spread = result.cdfs.costs.max() - least
    if not 0 < spread < _NARROW * least:
        return 0.0
    step = 10 ** max(0, np.ceil(np.log10(spread)))
    return float(least // step * step)


def _magnify(axes: Axes, z: Floats, best: Floats, foreseen: Floats, area: float) -> None:
    """An inset around the median, for an area too thin to see at full scale."""
    inset, middle = axes.inset_axes((0.6, 0.07, 0.37, 0.33)), np.interp(0.5, best, z)
    for line in axes.lines:
        width, dashes = line.get_linewidth() / 1.5, line.get_linestyle()
        inset.plot(z, line.get_ydata(), color=line.get_color(), lw=width, linestyle=dashes)
    inset.fill_between(z, best, foreseen, color=COLOURS[0], alpha=0.3, linewidth=0)
    reach = max(4 * area, 6 * (z[1] - z[0]))
    low, high = np.interp([middle - reach, middle + reach], z, best)
    inset.set(xlim=(middle - reach, middle + reach), ylim=(low, high + 1e-3), xticks=[], yticks=[])
    inset.spines[:].set(visible=True, color=GREY)
    inset.set_title("Magnified at 50%", fontsize=8, fontweight="normal", pad=3)


def _plan_name(result: Result, k: int) -> str:
    plan, shown = result.plans[k], result.cdfs.layout.shown
    best, own = shown(result.plans[0].sites), shown(plan.sites)
    name = ", ".join(own) or "no site"
    if len(", ".join(best)) > 26:
        name = change(best, own) if k else "the best"
        if k and len(name) > 26:
            name = (
                count(max(len(set(own) - set(best)), len(set(best) - set(own))), "site")
                + " changed"
            )
    return f"{name} (named)" if plan.named else name
