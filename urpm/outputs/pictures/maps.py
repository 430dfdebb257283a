"""Draw the map of a plan with matplotlib.

What the map shows is decided in `outputs/maps/`: a `Scene` holds its streets, clients and sites,
and a `LabelLayer` the sites' marks and the names, placed for one size. Both are in map units, which
are the data coordinates of the axes. Their text sizes are in pixels, and matplotlib's in points.
"""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path

from urpm.model.arrays import Floats
from urpm.outputs.colours import GREY, INK, LIGHT_GREY, RED, SKY_BLUE
from urpm.outputs.maps import legend
from urpm.outputs.maps.label_placement import (
    FONT_SIZE,
    LINE_HEIGHT,
    TAG_FONT_SIZE,
    LabelLayer,
    PlacedMark,
    ScaleBar,
    place_labels,
)
from urpm.outputs.maps.scene import ClientArea, Dot, Scene, build_scene
from urpm.outputs.pictures.figure import Panel
from urpm.outputs.pictures.style import wrap_label
from urpm.results.changes import CLOSES, UNUSED
from urpm.results.result import Result

_MAP_WIDTH = 6.6  # inches
_PIXELS_PER_INCH = 96
_POINTS_PER_PIXEL = 0.75
_LEGEND_LETTERS = 42  # in each of the legend's two columns

# They are drawn in this order, so the last lies on top.
_MARKER_BY_SHAPE = {"diamond": "D", "triangle": "^", "cross": "x", "square": "s", "circle": "o"}
_ALIGNMENT_BY_ANCHOR = {"start": "left", "middle": "center", "end": "right"}
_NAME_COLOUR_BY_STATUS = {CLOSES: RED, UNUSED: GREY, None: GREY}  # None is for a client's name
_LEGEND_STYLE_BY_SHAPE: dict[str, dict[str, Any]] = {
    "circle": {"marker": "o", "mfc": "white", "mec": INK},
    "square": {"marker": "s", "mfc": "white", "mec": INK},
    "cross": {"marker": "x", "mec": RED, "mew": 2},
    "diamond": {"marker": "D", "mfc": "white", "mec": GREY, "ms": 4},
    "triangle": {"marker": "^", "mfc": INK, "mec": INK},
    "area": {"marker": "s", "mfc": SKY_BLUE, "mec": "none", "ms": 9, "alpha": 0.6},
    "dot": {"marker": "o", "mfc": SKY_BLUE, "mec": "none"},
    "unserved": {"marker": "o", "mfc": GREY, "mec": "none"},
    "line": {"linestyle": "-", "color": SKY_BLUE, "lw": 0.8},
    "dotted": {"linestyle": ":", "color": INK},
    "dashed": {"linestyle": "--", "color": INK, "lw": 0.9},
}


def make_map_panel(result: Result) -> Panel | None:
    """Return the panel with the map of the best plan, or None if nothing has a position."""
    scene = build_scene(result)
    if scene is None:
        return None
    layer = place_labels(scene, _MAP_WIDTH * _PIXELS_PER_INCH, is_cropped=True)
    height = _MAP_WIDTH * layer.height / layer.width
    return Panel(_MAP_WIDTH, height, partial(_draw_map, scene=scene, layer=layer))


def _draw_map(axes: Axes, scene: Scene, layer: LabelLayer) -> None:
    """Draw a whole map, on axes of the size that the layer's names were placed for."""
    if scene.areas:
        _draw_areas(axes, scene.areas)
    if scene.streets is not None:
        street_width = scene.street_width * _POINTS_PER_PIXEL
        axes.plot(*scene.streets.T, color=LIGHT_GREY, linewidth=street_width)
    for spokes in scene.spokes:
        if spokes.is_part:
            axes.plot(*spokes.xy.T, color=spokes.colour, lw=1.2, linestyle=":")
        else:
            axes.plot(*spokes.xy.T, color=spokes.colour, lw=0.5, alpha=0.45)
    if scene.supply_legs is not None:
        axes.plot(*scene.supply_legs.T, color=INK, lw=0.9, linestyle="--")
    if scene.dots:
        _draw_dots(axes, scene.dots)
    _draw_site_marks(axes, layer)
    _draw_names(axes, layer)
    if layer.scale_bar:
        _draw_scale_bar(axes, layer.scale_bar, layer.pixel)
    axes.set(xlim=(layer.left, layer.left + layer.width), ylim=(layer.height, 0))
    axes.set_title(legend.choose_title(scene))
    axes.set_axis_off()
    _draw_legend(axes, scene, layer)


def _draw_areas(axes: Axes, areas: list[ClientArea]) -> None:
    polygons = PathCollection(
        [_path_of_rings(area.rings) for area in areas],
        facecolors=[area.colour for area in areas],
        edgecolors="white",
        linewidths=0.4,
        alpha=0.5,
        transform=axes.transData,
    )
    axes.add_collection(polygons)


def _path_of_rings(rings: Floats) -> Path:
    """Return one matplotlib path for a polygon's rings, which have rows of NaN between them."""
    is_point = np.isfinite(rings[:, 0])
    follows_point = np.append(False, is_point[:-1])
    codes = np.where(follows_point, Path.LINETO, Path.MOVETO)
    return Path(rings[is_point], codes[is_point])


def _draw_dots(axes: Axes, dots: list[Dot]) -> None:
    diameters = [2 * dot.radius for dot in dots]
    circles = EllipseCollection(
        widths=diameters,
        heights=diameters,
        angles=0,
        units="xy",
        offsets=[dot.xy for dot in dots],
        offset_transform=axes.transData,
        facecolors=[dot.colour for dot in dots],
        linewidths=0,
        alpha=0.8,
        zorder=3,
    )
    axes.add_collection(circles)


def _draw_site_marks(axes: Axes, layer: LabelLayer) -> None:
    for shape, marker in _MARKER_BY_SHAPE.items():
        marks = [mark for mark in layer.marks if legend.shape_of(mark.site) == shape]
        if not marks:
            continue
        areas = [(_marker_width(mark) / layer.pixel * _POINTS_PER_PIXEL) ** 2 for mark in marks]
        x, y = np.transpose([mark.xy for mark in marks])
        axes.scatter(x, y, s=areas, marker=marker, zorder=6, **_marker_style(shape, marks))


def _marker_width(mark: PlacedMark) -> float:
    """Return a mark's width in map units. matplotlib measures a diamond along its side."""
    is_diamond = mark.site.status == UNUSED
    return mark.radius * (np.sqrt(2) if is_diamond else 2)


def _marker_style(shape: str, marks: list[PlacedMark]) -> dict[str, Any]:
    """Return the keywords of `scatter` for marks of one shape. One with a tag is white inside."""
    colours = [mark.site.colour for mark in marks]
    if shape == "cross":
        return {"c": colours, "linewidths": 2}
    if shape == "diamond":
        return {"c": "white", "edgecolors": colours, "linewidths": 0.8}
    if marks[0].site.tag:
        return {"c": "white", "edgecolors": colours, "linewidths": 2}
    return {"c": colours, "edgecolors": INK, "linewidths": 0.7}


def _draw_names(axes: Axes, layer: LabelLayer) -> None:
    """Draw the dotted lines that lead to marks, the tags within them, and the names."""
    for ends in layer.leaders:
        axes.plot(*ends.T, ":", color=INK, linewidth=0.8, zorder=5)
    for mark in layer.marks:
        if mark.site.tag:
            _write_text(axes, mark.xy, wrap_label(mark.site.tag), "middle", size=TAG_FONT_SIZE)
    for label in layer.labels:
        colour = _NAME_COLOUR_BY_STATUS.get(label.site_status, INK)
        for line_number, line in enumerate(label.lines):
            line_xy = label.xy + np.array([0, line_number * LINE_HEIGHT * layer.pixel])
            _write_text(axes, line_xy, line, label.anchor, colour)


def _draw_scale_bar(axes: Axes, bar: ScaleBar, pixel: float) -> None:
    left, y = bar.xy
    right = left + bar.length
    tick = 4 * pixel
    axes.plot([left, left, right, right], [y - tick, y, y, y - tick], c=INK, lw=1)
    _write_text(axes, np.array([right + 2 * tick, y - tick]), wrap_label(bar.text), "start")


def _write_text(
    axes: Axes, xy: Floats, text: str, anchor: str, colour: str = INK, size: float = FONT_SIZE
) -> None:
    """Write one line of text, whose `anchor` is as in SVG and whose `size` is in pixels."""
    axes.text(
        xy[0],
        xy[1],
        text,
        ha=_ALIGNMENT_BY_ANCHOR[anchor],
        va="center_baseline",
        color=colour,
        fontsize=size * _POINTS_PER_PIXEL,
        zorder=7,
    )


def _draw_legend(axes: Axes, scene: Scene, layer: LabelLayer) -> None:
    """Explain the symbols under the map, and the open sites' tags if the map's names do not."""
    entries = [_make_legend_entry(symbol) for symbol in legend.list_symbols(scene)]
    if legend.needs_site_key(scene, layer):
        for site in legend.list_keyed_sites(scene):
            text = site.name if site.tag == site.name else f"{site.tag}: {site.name}"
            if site.fullness:
                text += f", {site.fullness}"
            symbol = legend.Symbol(legend.shape_of(site), text)
            entries.append(_make_legend_entry(symbol, mec=site.colour, mew=2))
    axes.legend(
        handles=entries,
        title=wrap_label(legend.describe_caveat(scene), 2 * _LEGEND_LETTERS),
        title_fontsize="small",
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=2,
        columnspacing=1,
        handletextpad=0.2,
    )


def _make_legend_entry(symbol: legend.Symbol, **style_changes: Any) -> Line2D:
    style: dict[str, Any] = {"linestyle": ""} | _LEGEND_STYLE_BY_SHAPE[symbol.shape] | style_changes
    return Line2D([], [], label=wrap_label(symbol.meaning, _LEGEND_LETTERS), **style)
