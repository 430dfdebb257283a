"""How every picture looks: its fonts and lines, its wrapped labels, its legend and its ticks."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import offset_copy

from urpm.outputs.text.wrapping import wrap_text

# The letters that fit on a line under the smallest chart, and on one along its side.
_X_LABEL_LETTERS = 40
Y_LABEL_LETTERS = 21
_LEGEND_COLUMN_LETTERS = 24  # with any longer entry, a legend has one column and not two

_LEGEND_DROP = 22  # points from the x axis down to the legend, not counting the axis's label
_LABEL_LINE_HEIGHT = 12  # points that each line of that label adds

_SETTINGS = {
    "text.parse_math": False,  # a name with $ in it is a name
    "svg.fonttype": "none",  # text stays text, in the viewer's fonts
    "svg.hashsalt": "urpm",  # so that ids are the same in every run
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#ebebeb",
    "legend.frameon": False,
    "legend.fontsize": 9,
}


@contextmanager
def styled(*, uses_viewers_fonts: bool = False) -> Iterator[None]:
    """Draw in urpm's style within the block, whatever the user's matplotlib settings are.

    matplotlib's warnings are hidden. If its font lacks some letters, one note says so, unless the
    picture `uses_viewers_fonts`, as an SVG does.
    """
    with style.context(["default", _SETTINGS]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    lacks_letters = any("missing from" in str(warning.message) for warning in caught)
    if lacks_letters and not uses_viewers_fonts:
        note = "The picture's font lacks some letters of the names. An .svg or a report shows them."
        logging.getLogger("urpm").warning(note)


def wrap_label(text: str, most_letters: int = _X_LABEL_LETTERS) -> str:
    """Return the whole text, broken into as many lines as it takes."""
    return "\n".join(wrap_text(text, most_letters))


def add_legend_below(axes: Axes) -> None:
    """Put the legend under the chart, so that it covers nothing. The picture grows to hold it."""
    _, entries = axes.get_legend_handles_labels()
    drop = _LEGEND_DROP + _LABEL_LINE_HEIGHT * len(axes.get_xlabel().splitlines())
    below_axes = offset_copy(axes.transAxes, cast(Figure, axes.figure), y=-drop, units="points")
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.47, 0),
        bbox_transform=below_axes,
        ncols=2 if max(map(len, entries)) <= _LEGEND_COLUMN_LETTERS else 1,
        columnspacing=1,
    )


def set_round_ticks(axis: Axis, most_intervals: int = 5) -> None:
    """Give an axis a few round ticks, written in full or with M and bn, never with an offset."""

    def format_tick(tick: float, _: Any) -> str:
        if not tick:
            return "0"
        greatest = max(map(abs, axis.get_view_interval()))
        if 1e9 <= greatest < 1e13:
            return f"{tick / 1e9:,.7g} bn"
        if 1e6 <= greatest < 1e9:
            return f"{tick / 1e6:,.7g} M"
        return f"{tick:,.7g}"

    axis.set_major_locator(MaxNLocator(most_intervals, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(format_tick))
