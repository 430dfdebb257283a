"""What each site serves, as bars, against its capacity if it has one."""

from itertools import accumulate

from matplotlib.axes import Axes

from urpm.outputs.colours import COLOURS, INK
from urpm.outputs.maps.tooltips import fullness
from urpm.outputs.pictures.style import label, legend_below, round_ticks
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.result import Result

_MOST_BARS = 8  # with their names, more would not fit a third of a printed page
_LINE_INCHES = 0.17  # of a line of text, which is also a bar's thickness
_NAME_LETTERS = 44


def site_bars_height(result: Result) -> float:
    """In inches."""
    return _LINE_INCHES * max(_lines([name for name, _, _ in _bars(result)])[-1], 6)


def draw_site_bars(axes: Axes, result: Result) -> None:
    figures, bars = ResultFormatter(result), _bars(result)
    names, lines = [name for name, _, _ in bars], _lines([name for name, _, _ in bars])
    rows = [line - 0.9 for line in lines[1:]]
    has_loads = result.loads is not None
    loads = [load for _, load, _ in bars]
    axes.barh(
        rows, loads, 0.9, color=COLOURS[0], label="Expected load" if figures.varies else "Load"
    )
    for name, row in zip(names, rows, strict=True):
        axes.text(0.01, row - 0.6, name, transform=axes.get_yaxis_transform(), size=9, va="bottom")
    if limited := [(room, row) for (_, _, room), row in zip(bars, rows, strict=True) if room]:
        rooms, at = zip(*limited, strict=True)
        axes.barh(at, rooms, 0.9, fill=False, edgecolor=INK, linewidth=0.9, label="Capacity")
    title = "Load against capacity" if has_loads else "What each site serves"
    if (size := len(result.plans[0].sites)) > len(bars):
        title = f"The {len(bars)} {'fullest' if has_loads else 'busiest'} of {size:,} sites"
    across = "Load" if has_loads else label(figures.demand_heading)
    axes.set(title=title, xlabel=across, ylim=(max(lines[-1], 6), -0.2), yticks=[])
    round_ticks(axes.xaxis, 4)
    if limited:
        legend_below(axes)


def _bars(result: Result) -> list[tuple[str, float, float | None]]:
    """Each one's name, length and capacity; the fullest first."""
    names, use = result.layout.site_labels, result.best.site_use
    if not use:
        busiest = result.best.catchments[:_MOST_BARS]
        return [(label(names[own.site], _NAME_LETTERS), own.demand, None) for own in busiest]
    fullest = sorted(use.items(), key=lambda own: (-own[1].overload_chance, -(own[1].share or 0)))
    return [
        (
            label(": ".join(filter(None, [names[j], fullness(own)])), _NAME_LETTERS),
            own.expected,
            own.capacity,
        )
        for j, own in fullest[:_MOST_BARS]
    ]


def _lines(names: list[str]) -> list[float]:
    """How many lines lie above each name, and at last how many there are in all."""
    return [0.0, *accumulate(name.count("\n") + 2.5 for name in names)]
