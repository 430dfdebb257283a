"""Draw a map's scene with matplotlib."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path

from urpm.model.arrays import Floats
from urpm.outputs.colours import CLOSED, COLOURS, FAINT, GREY, INK
from urpm.outputs.maps.label_placement import (
    FONT,
    LINE,
    TAG_FONT,
    Lettering,
    PlacedMark,
    lettering_of,
)
from urpm.outputs.maps.legend import Symbol, caveat, heading, shape_of, symbols, tagged, unexplained
from urpm.outputs.maps.scene import Scene, scene_of
from urpm.outputs.pictures.figure import Panel
from urpm.outputs.pictures.style import label
from urpm.results.changes import CLOSES, UNUSED
from urpm.results.result import Result

PIXELS_PER_INCH, _POINTS_PER_PIXEL = 96, 0.75
_MAP_WIDTH = 6.6  # inches
_MARKERS = {"circle": "o", "square": "s", "cross": "x", "diamond": "D"}
_SYMBOLS: dict[str, dict[str, Any]] = {
    "circle": {"marker": "o", "mfc": "white", "mec": INK},
    "square": {"marker": "s", "mfc": "white", "mec": INK},
    "cross": {"marker": "x", "mec": CLOSED, "mew": 2},
    "diamond": {"marker": "D", "mfc": "white", "mec": GREY, "ms": 4},
    "area": {"marker": "s", "mfc": COLOURS[4], "mec": "none", "ms": 9, "alpha": 0.6},
    "dot": {"marker": "o", "mfc": COLOURS[4], "mec": "none"},
    "unserved": {"marker": "o", "mfc": GREY, "mec": "none"},
    "line": {"linestyle": "-", "color": COLOURS[4], "lw": 0.8},
    "dotted": {"linestyle": ":", "color": INK},
}
_KEY_LETTERS = 42  # in each of the key's two columns


def make_map_panel(result: Result) -> Panel | None:
    """Return the panel with the map of the best plan, or None if nothing has a position."""
    scene = scene_of(result)
    if scene is None:
        return None
    lettering = lettering_of(scene, _MAP_WIDTH * PIXELS_PER_INCH, is_cropped=True)
    height = _MAP_WIDTH * lettering.height / lettering.width
    return Panel(_MAP_WIDTH, height, partial(draw_map, scene=scene, lettering=lettering))


def draw_map(axes: Axes, scene: Scene, lettering: Lettering) -> None:
    """The axes must have the size that the lettering was made for."""
    if scene.areas:
        paths, fill = [_path(own.rings) for own in scene.areas], [own.colour for own in scene.areas]
        looks: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.4, "alpha": 0.5}
        axes.add_collection(
            PathCollection(paths, facecolors=fill, transform=axes.transData, **looks)
        )
    if scene.streets is not None:
        axes.plot(*scene.streets.T, color=FAINT, linewidth=scene.street_width * _POINTS_PER_PIXEL)
    for xy, colour, is_part in scene.spokes:
        looks = {"lw": 1.2, "linestyle": ":"} if is_part else {"lw": 0.5, "alpha": 0.45}
        axes.plot(*xy.T, color=colour, **looks)
    if scene.dots:
        sizes = [2 * own.radius for own in scene.dots]
        looks = {"facecolors": [own.colour for own in scene.dots], "alpha": 0.8, "zorder": 3}
        looks |= {"offsets": [own.xy for own in scene.dots], "offset_transform": axes.transData}
        axes.add_collection(EllipseCollection(sizes, sizes, 0, units="xy", linewidths=0, **looks))
    _draw_marks(axes, lettering)
    _draw_text(axes, lettering)
    axes.set(xlim=(lettering.left, lettering.left + lettering.width), ylim=(lettering.height, 0))
    axes.set_title(heading(scene))
    axes.set_axis_off()
    _draw_key(axes, scene, lettering)


def _path(rings: Floats) -> Path:
    is_point = np.isfinite(rings[:, 0])
    codes = np.where(np.append(False, is_point[:-1]), Path.LINETO, Path.MOVETO)
    return Path(rings[is_point], codes[is_point])


def _draw_marks(axes: Axes, lettering: Lettering) -> None:
    for shape, marker in reversed(_MARKERS.items()):
        if not (marks := [own for own in lettering.marks if shape_of(own.site) == shape]):
            continue
        sizes = [(_width(own) / lettering.pixel * _POINTS_PER_PIXEL) ** 2 for own in marks]
        colours = [own.site.colour for own in marks]
        looks: dict[str, Any] = {"c": "white", "edgecolors": colours, "linewidths": 2}
        if shape == "cross":
            looks = {"c": colours, "linewidths": 2}
        elif shape == "diamond":
            looks["linewidths"] = 0.8
        elif not marks[0].site.tag:
            looks = {"c": colours, "edgecolors": INK, "linewidths": 0.7}
        x, y = np.transpose([own.xy for own in marks])
        axes.scatter(x, y, s=sizes, marker=marker, zorder=6, **looks)


def _width(mark: PlacedMark) -> float:
    """matplotlib measures a diamond along its side."""
    return mark.radius * (np.sqrt(2) if mark.site.status == UNUSED else 2)


def _draw_text(axes: Axes, lettering: Lettering) -> None:
    def write(xy: Floats, text: str, anchor: str, colour: str = INK, size: float = FONT) -> None:
        across = {"start": "left", "middle": "center", "end": "right"}[anchor]
        looks: dict[str, Any] = {"ha": across, "va": "center_baseline", "color": colour}
        axes.text(xy[0], xy[1], text, fontsize=size * _POINTS_PER_PIXEL, zorder=7, **looks)

    for ends in lettering.leaders:
        axes.plot(*ends.T, ":", color=INK, linewidth=0.8, zorder=5)
    for mark in (own for own in lettering.marks if own.site.tag):
        write(mark.xy, label(mark.site.tag), "middle", size=TAG_FONT)
    for _, lines, xy, anchor, status, _ in lettering.labels:
        colour = {CLOSES: CLOSED, UNUSED: GREY, "": GREY}.get(status, INK)
        for k, line in enumerate(lines):
            write(xy + np.array([0, k * LINE * lettering.pixel]), line, anchor, colour)
    if bar := lettering.scale:
        (x, y), tick = bar.xy, 4 * lettering.pixel
        axes.plot([x, x, x + bar.length, x + bar.length], [y - tick, y, y, y - tick], c=INK, lw=1)
        write(np.array([x + bar.length + 2 * tick, y - tick]), label(bar.text), "start")


def _draw_key(axes: Axes, scene: Scene, lettering: Lettering) -> None:
    keys = [_key(symbol) for symbol in symbols(scene)]
    for site in tagged(scene) if unexplained(scene, lettering) else ():
        text = site.name if site.tag == site.name else f"{site.tag}: {site.name}"
        text += f", {site.detail}" if site.detail else ""
        keys.append(_key(Symbol(shape_of(site), text), mec=site.colour, mew=2))
    axes.legend(
        handles=keys,
        title=label(caveat(scene), 2 * _KEY_LETTERS),
        title_fontsize="small",
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=2,
        columnspacing=1,
        handletextpad=0.2,
    )


def _key(symbol: Symbol, **own: Any) -> Line2D:
    looks: dict[str, Any] = {"linestyle": ""} | _SYMBOLS[symbol.shape] | own
    return Line2D([], [], label=label(symbol.meaning, _KEY_LETTERS), **looks)
