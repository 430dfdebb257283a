"""Place what keeps its size however large a map is shown: sites' marks, names and the scale bar.

A name goes only where nothing is drawn. One that finds no room is left to the key.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.outputs.maps.blank_space import CELL, BlankSpace
from urpm.outputs.maps.plane import WIDTH, Scale
from urpm.outputs.maps.scene import MOST_TAGS, Scene, SiteMark
from urpm.outputs.text.wrapping import width_in_ems, wrap_text
from urpm.results.changes import CLOSES, UNUSED

# Sizes are in pixels.
FONT, LINE = 13, 16
TAG_FONT = 11
_TAG_RADIUS, _BARE_RADIUS, _CROSS_RADIUS, _UNUSED_RADIUS = 9.5, 3.5, 6, 3.5
_GAPS = (3, 12, 24, 40)  # between a mark and its name; farther, the eye would lose the link
_CLEARANCE = 11  # between a name and any other mark, to which it would seem to belong
_STEPS = 8  # along a leader: each is shorter than a line of text is high
_INSET = 6  # of the scale bar from the corner
_SCALE_STRIP = 56  # in the map's units, which on a phone just hold a line of text
_ANCHORS = ("middle", "start", "end")  # of a name above or below its mark, to its right or its left
_WRAPS = (48, 22, 13)  # letters to a line, tried in turn
_MOST_LINES = 4
_MANY_UNUSED = 60
_FEW_UNUSED, _FEW_PLACES = 20, 25  # so few can all be named
_TALLEST = 1.25  # a cropped map's height over its width, which still fits a phone
_NUDGES = 200  # rounds of pushing marks apart; a crowd of 40 settles in fewer
_SIDES = [
    np.array([math.cos(a), math.sin(a)]) for a in np.radians([0, 180, 270, 90, 315, 45, 225, 135])
]


class PlacedMark(NamedTuple):
    site: SiteMark
    xy: Floats  # a little off the site's own, where marks would overlap
    radius: float


class Label(NamedTuple):
    name: str
    lines: list[str]
    xy: Floats  # of the middle of its first line, at the end that `anchor` names
    anchor: str
    status: str  # of its site; empty for a client
    leader: Floats | None


class ScaleBar(NamedTuple):
    xy: Floats
    length: float
    text: str


class Lettering(NamedTuple):
    left: float
    width: float
    height: float
    pixel: float  # in the map's units
    marks: list[PlacedMark]
    labels: list[Label]
    leaders: list[Floats]  # the two ends of each
    scale: ScaleBar | None


def lettering_of(scene: Scene, pixels: float, *, is_cropped: bool) -> Lettering:
    """For a map shown so many pixels wide; if `is_cropped`, without the page's blank sides."""
    plane = scene.plane
    width = (
        min(WIDTH, max(plane.width, plane.height / _TALLEST, WIDTH / 2)) if is_cropped else WIDTH
    )
    left, pixel = (WIDTH - width) / 2, width / pixels
    frame = np.array([[left, 0], [left + width, plane.height]])
    marks, space = _marks(scene, pixel, frame), BlankSpace(scene)
    leaders = [
        np.array([own.xy, own.site.xy])
        for own in marks
        if own.site.xy is not None and math.dist(own.xy, own.site.xy) > own.radius
    ]
    for own in marks:
        space.take(own.xy - own.radius, own.xy + own.radius)
    circles = np.array([(*own.xy, own.radius) for own in marks]).reshape(-1, 3)
    writer = _Writer(pixel, frame, space, circles)
    labels = list(filter(None, (writer.label(*name) for name in _names(scene, marks))))
    leaders += [own.leader for own in labels if own.leader is not None]
    height = plane.height + (_SCALE_STRIP if plane.scale else 0)
    corner = np.array([left + _INSET * pixel, height - _INSET * pixel])
    scale = plane.scale and _scale_bar(plane.scale, corner, width)
    return Lettering(left, width, height, pixel, marks, labels, leaders, scale)


def _marks(scene: Scene, pixel: float, frame: Floats) -> list[PlacedMark]:
    is_crowded = sum(own.status == UNUSED for own in scene.sites) > _MANY_UNUSED
    located = ((own, own.xy) for own in scene.sites if own.xy is not None)
    # A crowd of unused sites shrinks with the map, or on a phone it would hide the clients.
    marks = [
        PlacedMark(own, xy, _radius(own) * (1 if is_crowded and own.status == UNUSED else pixel))
        for own, xy in located
    ]
    large = [own for own in marks if own.site.tag or own.site.status == CLOSES]
    if not 1 < len(large) <= 2 * MOST_TAGS or not large[0].site.tag:
        return marks
    radius = np.array([own.radius for own in large])
    xy = _apart(np.array([own.xy for own in large]), radius + 1.5 * pixel, frame)
    return [own._replace(xy=at) for own, at in zip(large, xy, strict=True)] + marks[len(large) :]


def _radius(site: SiteMark) -> float:
    if site.tag:
        return max(_TAG_RADIUS, TAG_FONT * width_in_ems(site.tag) / 2 + 2)
    return {CLOSES: _CROSS_RADIUS, UNUSED: _UNUSED_RADIUS}.get(site.status, _BARE_RADIUS)


def _apart(xy: Floats, radius: Floats, frame: Floats) -> Floats:
    """Push overlapping marks away from each other, as squares, since some are."""
    turn = np.arange(len(xy))  # marks on one spot need a direction to part in
    aside = 1e-3 * np.column_stack([np.cos(turn), np.sin(turn)])
    needed = (radius[:, None] + radius) * ~np.eye(len(xy), dtype=bool)
    for _ in range(_NUDGES):
        offset = (xy + aside)[:, None] - (xy + aside)
        apart = abs(offset).max(axis=2)
        if not (overlap := np.maximum(needed - apart, 0)).max() > 1e-2:
            break
        xy = xy + 0.4 * (offset * (overlap / np.maximum(apart, 1e-9))[..., None]).sum(axis=1)
        xy = np.clip(xy, frame[0] + radius[:, None], frame[1] - radius[:, None])
    return xy


def _names(scene: Scene, marks: list[PlacedMark]) -> Iterator[tuple[str, str, Floats, float]]:
    """In the order in which they choose their room."""
    counts = Counter(own.site.status for own in marks)
    most = {CLOSES: MOST_TAGS, UNUSED: _FEW_UNUSED}
    is_small = len(scene.dots) <= _FEW_PLACES and not scene.areas
    for site, xy, radius in marks:
        if site.tag != site.name and (site.tag or counts[site.status] <= most.get(site.status, 0)):
            yield site.name, site.status, xy, _with_dot(scene, xy, radius) if is_small else radius
    named = {own.site.name for own in marks}
    if is_small:
        yield from (
            (own.name, "", own.xy, own.radius) for own in scene.dots if own.name not in named
        )


def _with_dot(scene: Scene, xy: Floats, radius: float) -> float:
    return max([radius, *(own.radius for own in scene.dots if math.dist(own.xy, xy) < radius)])


@dataclass(frozen=True)
class _Writer:
    pixel: float
    frame: Floats
    space: BlankSpace
    marks: Floats  # the middle and radius of each site's mark that a name could be taken for
    written: list[tuple[Floats, Floats]] = field(default_factory=list)  # each name's two corners

    def label(self, name: str, status: str, xy: Floats, radius: float) -> Label | None:
        pixel = self.pixel
        forms = [own for most in _WRAPS if len(own := wrap_text(name, most)) <= _MOST_LINES]
        for gap, lines, side in product(_GAPS, forms, _SIDES):
            half = pixel * np.array([FONT * max(map(width_in_ems, lines)), LINE * len(lines)]) / 2
            way = np.round(side)
            near = xy + way * radius + side * (gap * pixel + CELL)
            low, high = near + (way - 1) * half, near + (way + 1) * half
            is_inside = (low >= self.frame[0]).all() and (high <= self.frame[1]).all()
            if is_inside and self.space.is_blank(low, high) and self._is_plain(xy, near, low, high):
                self.written.append((low, high))
                self.space.take(low - pixel, high + pixel)
                self.space.take(np.minimum(xy, near), np.maximum(xy, near))
                start = np.array([near[0], low[1] + pixel * LINE / 2])
                is_beside = gap == _GAPS[0] and not way.all()
                leader = None if is_beside else np.array([xy + side * radius, near])
                return Label(name, lines, start, _ANCHORS[int(way[0])], status, leader)
        return None

    def _is_plain(self, xy: Floats, near: Floats, low: Floats, high: Floats) -> bool:
        """Whether no other mark lies beside the name, and no mark or name on the way to it."""
        others = self.marks[(self.marks[:, :2] != xy).any(axis=1)]
        middles, radii = others[:, :2], others[:, 2]
        way = np.linspace(xy, near, _STEPS)[1:]
        if any(((first <= way) & (way <= last)).all(axis=1).any() for first, last in self.written):
            return False
        is_crossed = abs(middles - way[:, None]).max(axis=2) < radii + self.pixel
        outside = np.maximum(low - middles, middles - high).max(axis=1) - radii
        return not is_crossed.any() and bool((outside >= _CLEARANCE * self.pixel).all())


def _scale_bar(scale: Scale, corner: Floats, width: float) -> ScaleBar:
    """The roundest length that is at most a fifth of the map."""
    most = scale.length * width / 5
    power = 10.0 ** math.floor(math.log10(most))
    length = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    amount, unit = (
        (length / 1000, "km") if scale.unit == "m" and length >= 1000 else (length, scale.unit)
    )
    return ScaleBar(corner, length / scale.length, f"{amount:,.10g} {unit}")
