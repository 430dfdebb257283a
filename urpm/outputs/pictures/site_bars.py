"""The bar chart of what each open site serves, against any capacity or bounds on its load.

Each bar has its site's name above it. The vertical axis counts lines of text, from the top down.
"""

from itertools import accumulate
from typing import NamedTuple

from matplotlib.axes import Axes

from urpm.outputs.colours import BLUE, INK
from urpm.outputs.maps.tooltips import describe_fullness
from urpm.outputs.pictures.style import add_legend_below, set_round_ticks, wrap_label
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result

_MOST_BARS = 8  # with their names, more would not fit a third of a printed page
_NAME_LETTERS = 44
_INCHES_PER_LINE = 0.17

# In lines of text.
_BAR_THICKNESS = 0.9
_LINES_PER_BAR = 2.5  # the bar, a name of one line, and a gap
_LEAST_HEIGHT = 6


class _Bar(NamedTuple):
    name: str  # wrapped into lines
    length: float  # the site's expected load, or its demand if nothing limits the loads
    most: float | None = None  # its capacity, or else its `max_load`
    least: float | None = None  # its `min_load`


def site_bars_height(result: Result) -> float:
    """Return the height that the chart needs, in inches."""
    bottoms = _bottom_of_each_bar(_choose_bars(result))
    return _INCHES_PER_LINE * max([_LEAST_HEIGHT, *bottoms])


def draw_site_bars(axes: Axes, result: Result) -> None:
    """Draw bars for the sites likeliest to miss their limits, or else for the busiest."""
    formatter = ResultFormatter(result)
    bars = _choose_bars(result)
    bottoms = _bottom_of_each_bar(bars)
    centres = [bottom - _BAR_THICKNESS for bottom in bottoms]
    load_name = "Expected load" if formatter.varies else "Load"
    axes.barh(centres, [bar.length for bar in bars], _BAR_THICKNESS, color=BLUE, label=load_name)
    for bar, centre in zip(bars, centres, strict=True):
        at_left_edge = axes.get_yaxis_transform()
        axes.text(0.01, centre - 0.6, bar.name, transform=at_left_edge, size=9, va="bottom")
    most_name = "Most" if result.layout.capacity is None else "Capacity"
    _draw_limits(axes, dict(zip(centres, bars, strict=True)), most_name)
    axes.set(
        title=_choose_title(result, len(bars)),
        xlabel="Load" if result.loads is not None else wrap_label(formatter.demand_heading),
        ylim=(max([_LEAST_HEIGHT, *bottoms]), -0.2),
        yticks=[],
    )
    set_round_ticks(axes.xaxis, most_intervals=4)
    if any(bar.most or bar.least for bar in bars):
        add_legend_below(axes)


def _draw_limits(axes: Axes, bar_by_centre: dict[float, _Bar], most_name: str) -> None:
    """Draw an outline up to each site's most load, and a diamond on its bar at the least."""
    most_by_centre = {centre: bar.most for centre, bar in bar_by_centre.items() if bar.most}
    if most_by_centre:
        axes.barh(
            list(most_by_centre),
            list(most_by_centre.values()),
            _BAR_THICKNESS,
            fill=False,
            edgecolor=INK,
            linewidth=0.9,
            label=most_name,
        )
    least_by_centre = {centre: bar.least for centre, bar in bar_by_centre.items() if bar.least}
    if least_by_centre:
        axes.plot(
            list(least_by_centre.values()),
            list(least_by_centre),
            linestyle="none",
            marker="D",
            markerfacecolor="white",
            markeredgecolor=INK,
            label="Least",
        )


def _choose_title(result: Result, bar_count: int) -> str:
    if result.layout.bounds_loads:
        title, chosen = "Load against its bounds", "riskiest"
    elif result.layout.capacity is not None:
        title, chosen = "Load against capacity", "fullest"
    else:
        title, chosen = "What each site serves", "busiest"
    site_count = len(result.plans[0].sites)
    return f"The {bar_count} {chosen} of {site_count:,} sites" if site_count > bar_count else title


def _choose_bars(result: Result) -> list[_Bar]:
    """Return the bars from the top: first the likeliest to miss a limit, or else the busiest."""
    names = result.layout.site_labels
    use_by_site = result.best.site_use
    if not use_by_site:
        return [
            _Bar(wrap_label(names[catchment.site], _NAME_LETTERS), catchment.demand)
            for catchment in result.best.catchments[:_MOST_BARS]
        ]

    def riskiest_first(site: int) -> tuple[float, float]:
        use = use_by_site[site]
        return -(use.overload_chance + use.shortfall_chance), -(use.share or 0)

    bars = []
    for site in sorted(use_by_site, key=riskiest_first)[:_MOST_BARS]:
        use = use_by_site[site]
        fullness = describe_fullness(use)
        name = f"{names[site]}: {fullness}" if fullness else names[site]
        bars.append(
            _Bar(wrap_label(name, _NAME_LETTERS), use.expected, use.most_load, use.min_load)
        )
    return bars


def _bottom_of_each_bar(bars: list[_Bar]) -> list[float]:
    """Return how many lines from the top each bar's space ends, allowing for names that wrap."""
    return list(accumulate(bar.name.count("\n") + _LINES_PER_BAR for bar in bars))
