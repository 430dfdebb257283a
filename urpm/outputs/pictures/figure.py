"""Put pictures side by side in a figure, and render it."""

import io
import re
from collections.abc import Sequence

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from urpm.outputs.pictures.distributions import draw_curves
from urpm.outputs.pictures.labels import place_names
from urpm.outputs.pictures.maps import draw_plan
from urpm.outputs.pictures.style import styled
from urpm.outputs.pictures.sweep import draw_sweep
from urpm.results.result import Result

_SVG_UNDATED = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_UNDATED = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": _SVG_UNDATED}


def compose(shown: Result | Sequence[Result], kind: str, width: float = 6.4) -> Figure:
    """Call this within `styled`."""
    kinds = ["map", "curves"] if kind == "both" else [kind]
    if not isinstance(shown, Result):
        kinds = ["sweep"]
    height = width * (1.0 if "map" in kinds else 0.85) * (0.9 if len(kinds) > 1 else 1)
    figure = Figure((width * len(kinds), height), layout="constrained")
    FigureCanvasAgg(figure)
    panels = [own.subplots() for own in figure.subfigures(1, len(kinds), squeeze=False)[0]]
    names = []
    for axes, own in zip(panels, kinds, strict=True):
        if not isinstance(shown, Result):
            draw_sweep(axes, shown)
        elif own == "map":
            names = draw_plan(axes, shown)
        else:
            draw_curves(axes, shown)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    place_names(panels[0], names)
    return figure


def picture(
    shown: Result | Sequence[Result], kind: str, file_type: str, width: float = 6.4
) -> bytes:
    with styled(has_own_fonts=file_type == "svg"):
        file = io.BytesIO()
        figure = compose(shown, kind, width)
        figure.savefig(file, format=file_type, dpi=150, metadata=_UNDATED[file_type])
    return file.getvalue()


def inline_svg(result: Result, kind: str) -> str:
    """For a web page, drawn narrow so that its text is still legible on a phone."""
    text = picture(result, kind, "svg", 5.2).decode()
    svg = text[text.index("<svg") :]
    return re.sub(r' (xmlns(:xlink)?|width|height)="[^"]*"', "", svg, count=4)
