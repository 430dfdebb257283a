"""How pictures look."""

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

_LINE_LETTERS, UPRIGHT_LETTERS = 40, 21  # what fits under the smallest chart, and beside it
_LEGEND_DROP = 22  # points below the axis, and then a line for each of its label

_SETTINGS = {
    "text.parse_math": False,  # a name with $ in it is a name
    "svg.fonttype": "none",
    "svg.hashsalt": "urpm",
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
def styled(*, has_own_fonts: bool = False) -> Iterator[None]:
    """Draw in urpm's style, whatever the user's matplotlib settings are."""
    with style.context(["default", _SETTINGS]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    if not has_own_fonts and any("missing from" in str(warning.message) for warning in caught):
        note = "The picture's font lacks some letters of the names. An .svg or a report shows them."
        logging.getLogger("urpm").warning(note)


def label(text: str, most: int = _LINE_LETTERS) -> str:
    """Whole, on as many lines as it takes."""
    return "\n".join(wrap_text(text, most))


def legend_below(axes: Axes) -> None:
    """Outside the chart, so that it covers nothing. The picture grows to hold it."""
    names = axes.get_legend_handles_labels()[1]
    drop = _LEGEND_DROP + 12 * len(axes.get_xlabel().splitlines())
    below = offset_copy(axes.transAxes, cast(Figure, axes.figure), y=-drop, units="points")
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.47, 0),
        bbox_transform=below,
        ncols=2 if max(map(len, names)) <= _LINE_LETTERS // 2 + 4 else 1,
        columnspacing=1,
    )


def round_ticks(axis: Axis, most: int = 5) -> None:
    """Few ticks, written out in full or with M and bn, never with an offset."""

    def write(value: float, _: Any) -> str:
        top = max(map(abs, axis.get_view_interval()))
        unit, suffix = (
            (1e9, " bn") if 1e9 <= top < 1e13 else (1e6, " M") if 1e6 <= top < 1e9 else (1, "")
        )
        return f"{value / unit + 0.0:,.7g}{suffix}" if value else "0"

    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(write))
