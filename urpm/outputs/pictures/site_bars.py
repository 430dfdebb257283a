"""The demand that each site serves, as bars: the picture of a plan that cannot be mapped."""

from matplotlib.axes import Axes

from urpm.outputs.pictures.style import COLOURS, INK, amounts, label
from urpm.outputs.text.numbers import percent
from urpm.results.catchments import catchments
from urpm.results.result import Result
from urpm.results.site_use import site_use

_MOST_BARS = 25


def draw_site_bars(axes: Axes, result: Result) -> None:
    layout, served = result.cdfs.layout, catchments(result.cdfs)
    shown, use = served[:_MOST_BARS], site_use(result.cdfs)
    for is_existing, name, hatch in ((False, "Site to open", ""), (True, "Existing site", "//")):
        rows = [k for k, own in enumerate(shown) if (own.site in layout.existing) == is_existing]
        if rows:
            demands = [use[shown[k].site].expected if use else shown[k].demand for k in rows]
            axes.barh(rows, demands, 0.6, color=COLOURS[is_existing], hatch=hatch, label=name)
    limited = [(k, use[own.site]) for k, own in enumerate(shown) if use and use[own.site].capacity]
    for k, own in limited:
        key = "Capacity, and chance of overload" if k == limited[0][0] else ""
        axes.vlines(own.capacity or 0, k - 0.4, k + 0.4, INK, label=key)
        chance = percent(own.overload_chance)
        axes.annotate(
            chance,
            (max(own.capacity or 0, own.expected), k),
            (4, 0),
            textcoords="offset points",
            va="center",
        )
    axes.margins(x=0.15 if limited else 0.05)
    axes.set_yticks(range(len(shown)), [label(layout.site_labels[own.site], 22) for own in shown])
    busiest = f"The {len(shown)} busiest of {len(served):,} sites"
    title = "Each site's load" if shown == served else busiest
    margin = max(0.6, (6 - len(shown)) / 2)
    axes.set(
        title=title,
        xlabel=f"Expected {'load' if use else 'demand'}",
        ylim=(len(shown) - 1 + margin, -margin),
    )
    amounts(axes.xaxis, 4)
    axes.grid(axis="x")
    if shown:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
