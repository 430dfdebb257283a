"""A map's scene, made ready for `map.html` to write as SVG."""

from typing import Any

import numpy as np

from urpm.model.arrays import Floats
from urpm.outputs.maps import legend
from urpm.outputs.maps.label_placement import FONT, LINE, TAG_FONT, lettering_of
from urpm.outputs.maps.scene import scene_of
from urpm.results.result import Result

_DESK, _PHONE, _PAPER = 860, 340, (680, 470)
"""The pixels that a map may take. One drawing serves all three, with a layer of lettering each."""
_MOST_REPEATED = 500  # with more sites' marks, the layers share those of the desk

SvgMap = dict[str, Any]


def map_view(result: Result) -> SvgMap | None:
    if (scene := scene_of(result)) is None:
        return None
    wide = lettering_of(scene, _DESK, is_cropped=False)
    printed = min(_PAPER[0], _PAPER[1] * wide.width / wide.height)
    layers = {
        "wide": wide,
        "narrow": lettering_of(scene, _PHONE, is_cropped=True),
        "print": lettering_of(scene, printed, is_cropped=False),
    }
    shared = wide.marks if len(wide.marks) > _MOST_REPEATED and not wide.marks[0].site.tag else []
    lengths = (len(text) for own in legend.tagged(scene) for text in (own.name, own.detail))
    return {
        "scene": scene,
        "layers": {name: own._replace(marks=[]) if shared else own for name, own in layers.items()},
        "shared_marks": shared,
        "symbols": legend.symbols(scene),
        "tagged": legend.tagged(scene),
        "keyed_layers": [name for name, own in layers.items() if legend.unexplained(scene, own)],
        "longest_key": max(lengths, default=0),
        "heading": legend.heading(scene),
        "caveat": legend.caveat(scene),
        "shape_of": legend.shape_of,
        "font": FONT,
        "line": LINE,
        "tag_font": TAG_FONT,
    }


def path_data(xy: Floats) -> str:
    """For lines with rows of NaN between them."""
    is_point = np.isfinite(xy.sum(axis=1))
    starts = ~np.append(False, is_point[:-1])
    points = zip(starts[is_point].tolist(), np.round(xy[is_point], 1).tolist(), strict=True)
    return "".join(f"{'M' if start else ' '}{x:g},{y:g}" for start, (x, y) in points)


def coordinate(number: float) -> str:
    return f"{round(number, 1):g}"
