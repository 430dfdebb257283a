"""Put names beside points, so that none covers another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from urpm.model.arrays import Floats
from urpm.outputs.pictures.style import GREY, INK, label

_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


class Name(NamedTuple):
    text: str
    xy: Floats
    is_open: bool
    detail: str = ""  # a second line


def place_names(axes: Axes, names: Sequence[Name]) -> None:
    """Earlier names choose first, and one that fits nowhere is left out.

    The figure's layout must be final, since room is measured on the page.
    """
    frame, point = axes.get_window_extent(), axes.figure.dpi / 72
    spots = axes.transData.transform(np.array([name.xy for name in names]).reshape(-1, 2))
    taken = [Bbox([spot - 5 * point, spot + 5 * point]) for spot in spots]
    for name in names:
        text = axes.annotate(
            f"{label(name.text, 22)}\n{name.detail}".strip(),
            tuple(name.xy),
            (0, 0),
            textcoords="offset points",
            fontsize=9 if name.is_open else 8,
            fontweight="bold" if name.is_open else "normal",
            color=INK if name.is_open else GREY,
            bbox={"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.8, "linewidth": 0},
            zorder=9,
        )
        for reach, (across, up) in ((reach, side) for reach in (9, 14) for side in _SIDES):
            text.set_position((reach * across, reach * up))
            text.set(ha=("center", "left", "right")[across], va=("center", "bottom", "top")[up])
            box = text.get_window_extent().padded(1.5 * point)
            is_inside = frame.contains(*box.min) and frame.contains(*box.max)
            if is_inside and not box.count_overlaps(taken):
                taken.append(box)
                break
        else:
            text.remove()
