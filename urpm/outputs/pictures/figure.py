"""Put panels side by side in a matplotlib figure, and render it as a file or as part of a page.

A *panel* is one chart or map: its size, and the function that draws it.
"""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from urpm.outputs.pictures.style import styled

# Sizes are in inches, with the width first.
CHART_SIZE = (5.2, 3.8)
PAGE_CHART_SIZE = (3.6, 2.0)  # narrow, so that a report's chart is still legible on a phone
_GAP_BETWEEN_PANELS = 1.3
_MARGIN = 0.1  # around all that is drawn, as matplotlib leaves in a tight picture

_DOTS_PER_INCH = 150
_SCREEN_PIXELS_PER_INCH = 96
_MOST_PIXELS_PER_POINT = 1.45  # which gives every chart the text size of the page around it

# What to blank in each type of file, so that one answer always gives the same bytes.
_BLANK_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
}


class Panel(NamedTuple):
    """One chart or map. Its size is in inches, and leaves out its title, labels and legend."""

    width: float
    height: float
    draw: Callable[[Axes], None]


class SelfShowingFigure(Figure):
    """A figure that a notebook can show, whether or not pyplot has been set up there.

    pyplot does not know of it. So it is shown only as a cell's value, and never needs closing.
    """

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """Return the picture, and the width in pixels at which to show it."""
        file = io.BytesIO()
        with warnings.catch_warnings(action="ignore"):  # any lack of letters has been noted
            self.savefig(file, format="png", dpi=_DOTS_PER_INCH)
        return file.getvalue(), {"width": round(self.get_figwidth() * _SCREEN_PIXELS_PER_INCH)}


def compose_figure(panels: Sequence[Panel]) -> Figure:
    """Return a figure with the panels drawn from left to right, and their tops level.

    Call this within `styled`. Titles, labels and legends lie outside the figure's own bounds, so it
    must be saved with a tight bounding box.
    """
    width = sum(panel.width + _GAP_BETWEEN_PANELS for panel in panels) - _GAP_BETWEEN_PANELS
    height = max(panel.height for panel in panels)
    figure = SelfShowingFigure((width, height))
    FigureCanvasAgg(figure)
    left = 0.0
    for panel in panels:
        height_share = panel.height / height
        bounds = (left / width, 1 - height_share, panel.width / width, height_share)
        panel.draw(figure.add_axes(bounds))
        left += panel.width + _GAP_BETWEEN_PANELS
    return figure


def compose_standalone_figure(panels: Sequence[Panel]) -> Figure:
    """Return a figure of the panels that is large enough for their titles, labels and legends.

    Whoever gets it can then save it or show it in any way, and nothing is cut off.
    """
    with styled():
        figure = compose_figure(panels)
        figure.draw_without_rendering()  # which makes the ticks while the style holds
        drawn = figure.get_tightbbox().padded(_MARGIN)  # in inches
    old_size = figure.get_size_inches()
    figure.set_size_inches(drawn.width, drawn.height)
    for axes in figure.axes:
        corners = axes.get_position(original=True).get_points() * old_size  # in inches
        axes.set_position(Bbox((corners - drawn.p0) / drawn.size))
    return figure


def render_picture(panels: Sequence[Panel], file_type: str) -> bytes:
    """Return the panels as the bytes of a file, whose type is 'png', 'svg' or 'pdf'."""
    file = io.BytesIO()
    with styled(uses_viewers_fonts=file_type == "svg"):
        compose_figure(panels).savefig(
            file,
            format=file_type,
            metadata=_BLANK_METADATA[file_type],
            dpi=_DOTS_PER_INCH,
            bbox_inches="tight",
        )
    return file.getvalue()


def render_inline_svg(panels: Sequence[Panel], id_prefix: str) -> str:
    """Return the panels as an <svg> element for a web page, which will set its size.

    The ids of a page must be unique, so each of its charts needs an `id_prefix` of its own.
    """
    document = render_picture(panels, "svg").decode()
    svg = document[document.index("<svg") :]
    # The first four such attributes are those of the <svg> element itself.
    svg = re.sub(r' (xmlns(:xlink)?|width|height)="[^"]*"', "", svg, count=4)
    width_in_points = float(re.findall(r'viewBox="0 0 ([\d.]+)', svg)[0])
    most_pixels = _MOST_PIXELS_PER_POINT * width_in_points
    svg = svg.replace("<svg", f'<svg style="max-width: {most_pixels:.0f}px"', 1)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)  # nothing refers to the ids of groups
    return re.sub(r'(<[^<>]*?(?: id="|href="#|url\(#))', rf"\1{id_prefix}-", svg)
