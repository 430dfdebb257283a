"""Prepare the map of a plan for the template `map.html`, which writes it as SVG.

One drawing serves a desktop, a phone and paper. Names and sites' marks must keep their size on
each, so the drawing has a *layer* of them for each, and the page's CSS shows the one that fits.
"""

from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.outputs.maps import label_placement, legend
from urpm.outputs.maps.label_placement import LabelLayer, PlacedMark, place_labels
from urpm.outputs.maps.scene import Scene, SiteMark, build_scene
from urpm.results.result import Result

# The pixels that a map may take.
_DESKTOP_WIDTH = 860
_PHONE_WIDTH = 340
_PAPER_WIDTH = 680
_PAPER_HEIGHT = 470

_MOST_REPEATED_MARKS = 500  # with more, all layers share the desktop's, to keep the file small


class SvgMap(NamedTuple):
    """All that the template needs to write a map, its legend and its key of sites."""

    title: str
    scene: Scene
    layers: dict[str, LabelLayer]  # by their CSS classes: wide, narrow and print
    shared_marks: list[PlacedMark]  # drawn once for all layers, which then have none of their own
    symbols: list[legend.Symbol]
    caveat: str
    keyed_sites: list[SiteMark]  # that the key lists by their tags
    layers_with_key: list[str]  # those that leave some of these sites unexplained
    longest_key_text: int  # in letters, which sets the width of the key's columns


def prepare_svg_map(result: Result) -> SvgMap | None:
    """Return the map of a result's best plan, or None if nothing has a position."""
    scene = build_scene(result)
    if scene is None:
        return None
    wide = place_labels(scene, _DESKTOP_WIDTH, is_cropped=False)
    printed_width = min(_PAPER_WIDTH, _PAPER_HEIGHT * wide.width / wide.height)
    layers = {
        "wide": wide,
        "narrow": place_labels(scene, _PHONE_WIDTH, is_cropped=True),
        "print": place_labels(scene, printed_width, is_cropped=False),
    }
    shared_marks = []
    if len(wide.marks) > _MOST_REPEATED_MARKS and not wide.marks[0].site.tag:
        shared_marks = wide.marks
        layers = {name: layer._replace(marks=[]) for name, layer in layers.items()}
    keyed_sites = legend.list_keyed_sites(scene)
    key_texts = [text for site in keyed_sites for text in (site.name, site.fullness)]
    return SvgMap(
        title=legend.choose_title(scene),
        scene=scene,
        layers=layers,
        shared_marks=shared_marks,
        symbols=legend.list_symbols(scene),
        caveat=legend.describe_caveat(scene),
        keyed_sites=keyed_sites,
        layers_with_key=[name for name in layers if legend.needs_site_key(scene, layers[name])],
        longest_key_text=max(map(len, key_texts), default=0),
    )


def format_path(xy: Floats) -> str:
    """Return the `d` attribute of an SVG path for some lines, with rows of NaN between them."""
    is_point = np.isfinite(xy.sum(axis=1))
    starts_line = ~np.append(False, is_point[:-1])
    points = zip(starts_line[is_point].tolist(), np.round(xy[is_point], 1).tolist(), strict=True)
    return "".join(f"{'M' if is_start else ' '}{x:g},{y:g}" for is_start, (x, y) in points)


def format_tenths(number: float) -> str:
    """Return a coordinate or a size to one decimal, which is finer than a screen can show."""
    return f"{round(number, 1):g}"


# What `map.html` uses besides its map.
TEMPLATE_FILTERS = {"path": format_path, "tenths": format_tenths}
TEMPLATE_GLOBALS = {
    "shape_of": legend.shape_of,
    "FONT_SIZE": label_placement.FONT_SIZE,
    "LINE_HEIGHT": label_placement.LINE_HEIGHT,
    "TAG_FONT_SIZE": label_placement.TAG_FONT_SIZE,
}
