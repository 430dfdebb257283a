"""How pictures look."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from urpm.outputs.text.numbers import printable

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#C7B800")
"""After Okabe and Ito, whose hues stay distinct for the colour-blind."""
INK, GREY, FAINT = "#1a1a1a", "#595959", "#c8c8c8"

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


def label(text: str, most: int = 28) -> str:
    """One line of at most `most` characters. Names often differ at the end, so both ends stay."""
    line = " ".join(printable(text).split())
    return line if len(line) <= most else f"{line[: most // 2]}…{line[1 - most + most // 2 :]}"


def amounts(axis: Axis, most: int = 5) -> None:
    """Few ticks, written out in full or with M and bn, never with an offset."""

    def write(value: float, _: Any) -> str:
        top = max(map(abs, axis.get_view_interval()))
        unit, suffix = (
            (1e9, " bn") if 1e9 <= top < 1e13 else (1e6, " M") if 1e6 <= top < 1e9 else (1, "")
        )
        return f"{value / unit + 0.0:,.7g}{suffix}" if value else "0"

    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(write))
