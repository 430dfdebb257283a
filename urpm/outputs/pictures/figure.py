"""Put pictures side by side in a figure, and render it."""

import io
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from urpm.outputs.maps.label_placement import lettering_of
from urpm.outputs.maps.scene import scene_of
from urpm.outputs.pictures.distributions import draw_curves
from urpm.outputs.pictures.journeys import draw_journeys
from urpm.outputs.pictures.maps import PIXELS_PER_INCH, draw_map
from urpm.outputs.pictures.site_bars import draw_site_bars, site_bars_height
from urpm.outputs.pictures.style import styled
from urpm.outputs.pictures.sweep import draw_sweep_costs, draw_sweep_journeys
from urpm.results.result import Result

Shown = Result | Sequence[Result]

_SVG_UNDATED = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_UNDATED = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": _SVG_UNDATED}
# In inches. A chart for a page is narrow, so that its text is still legible on a phone.
_MAP_WIDTH, _CHART, _PAGE_CHART, _GUTTER = 6.6, (5.2, 3.8), (3.6, 2.0), 1.3
_PIXELS_PER_POINT = 1.45  # at most, which gives every chart the text size of the page around it


class Panel(NamedTuple):
    width: float
    height: float
    draw: Callable[[Axes], None]


def compose(shown: Shown, kind: str, chart: tuple[float, float] = _CHART) -> Figure:
    """Call this within `styled`. Titles, labels and keys lie outside the figure's own bounds."""
    kinds = [kind]
    if kind == "both" and isinstance(shown, Result):
        kinds = ["map", "curves" if shown.setup.varies else "journeys"]
    panels = [_panel(shown, own, chart) for own in kinds]
    width = sum(own.width + _GUTTER for own in panels) - _GUTTER
    height, left = max(own.height for own in panels), 0.0
    figure = Figure((width, height))
    FigureCanvasAgg(figure)
    for own in panels:
        box = left / width, 1 - own.height / height, own.width / width, own.height / height
        own.draw(figure.add_axes(box))
        left += own.width + _GUTTER
    return figure


def _panel(shown: Shown, kind: str, chart: tuple[float, float]) -> Panel:
    if not isinstance(shown, Result):
        draw = draw_sweep_journeys if kind == "journeys" else draw_sweep_costs
        return Panel(*chart, partial(draw, results=shown))
    if kind == "map" and (scene := scene_of(shown)):
        lettering = lettering_of(scene, _MAP_WIDTH * PIXELS_PER_INCH, is_cropped=True)
        height = _MAP_WIDTH * lettering.height / lettering.width
        return Panel(_MAP_WIDTH, height, partial(draw_map, scene=scene, lettering=lettering))
    if kind in ("map", "loads"):
        return Panel(chart[0], site_bars_height(shown), partial(draw_site_bars, result=shown))
    return Panel(*chart, partial(draw_curves if kind == "curves" else draw_journeys, result=shown))


def picture(shown: Shown, kind: str, file_type: str, chart: tuple[float, float] = _CHART) -> bytes:
    with styled(has_own_fonts=file_type == "svg"):
        file, looks = io.BytesIO(), dict[str, Any](dpi=150, bbox_inches="tight")
        figure = compose(shown, kind, chart)
        figure.savefig(file, format=file_type, metadata=_UNDATED[file_type], **looks)
    return file.getvalue()


def inline_svg(shown: Shown, kind: str) -> str:
    """For a web page, which sets its size. Ids must differ there from those of other charts."""
    text = picture(shown, kind, "svg", _PAGE_CHART).decode()
    svg = re.sub(r' (xmlns(:xlink)?|width|height)="[^"]*"', "", text[text.index("<svg") :], count=4)
    points = float(re.findall(r'viewBox="0 0 ([\d.]+)', svg)[0])
    svg = svg.replace("<svg", f'<svg style="max-width: {_PIXELS_PER_POINT * points:.0f}px"', 1)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return re.sub(r'(<[^<>]*?(?: id="|href="#|url\(#))', rf"\1{kind}-", svg)
