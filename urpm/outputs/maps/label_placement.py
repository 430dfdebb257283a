"""Place what keeps its size however large a map is shown: sites' marks, names and the scale bar.

A name goes only where nothing is drawn, and one that finds no space is left to the legend. A
*leader* is a dotted line from a name to its mark, or from a mark that was moved to its true spot.

Positions are in map units, of which a page is 1000 wide. Sizes are given in pixels, and `pixel` is
the number of map units to one pixel at the size shown. A box is an array of its two corners.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from urpm.model.arrays import Floats
from urpm.outputs.maps.blank_space import CELL_SIZE, BlankSpace
from urpm.outputs.maps.plane import PAGE_WIDTH, Scale
from urpm.outputs.maps.scene import MOST_TAGS, SOURCE, Scene, SiteMark
from urpm.outputs.text.wrapping import width_in_ems, wrap_text
from urpm.results.changes import CLOSES, UNUSED

# In pixels.
FONT_SIZE = 13
LINE_HEIGHT = 16
TAG_FONT_SIZE = 11  # of the number or the short name within a site's mark
_TAGGED_RADIUS = 9.5
_TAG_PADDING = 2
_RADIUS_BY_STATUS = {CLOSES: 6, SOURCE: 7}  # of the marks that are large without a tag
_SMALL_RADIUS = 3.5  # of an unused site, or an open one without a tag
_MARK_PADDING = 1.5
_NAME_GAPS = (3, 12, 24, 40)  # between a mark and its name; farther, the eye would lose the link
_NAME_CLEARANCE = 11  # between a name and any other mark, to which it would seem to belong
_SCALE_BAR_INSET = 6  # from the corner

_SCALE_STRIP_HEIGHT = 56  # in map units, which on a phone just hold a line of text
_TALLEST_SHAPE = 1.25  # a cropped map's height over its width, which still fits a phone
_POINTS_ALONG_LEADER = 8  # to test; each step is shorter than a line of text is high
_LINE_LETTERS = (48, 22, 13)  # the widths to wrap a name to, tried in turn
_MOST_LINES = 4
_MANY_UNUSED_SITES = 60
_MOST_SITES_TO_NAME = {CLOSES: MOST_TAGS, SOURCE: MOST_TAGS, UNUSED: 20}  # with more, none is named
_MOST_CLIENTS_TO_NAME = 25
_MOST_PARTING_ROUNDS = 200  # of pushing marks apart; a crowd of 40 settles in fewer
_PUSH_SHARE = 0.4  # of two marks' overlap, by which each moves in one round
_UNSEEN_OVERLAP = 1e-2  # in map units: marks that overlap by no more than this are left as they are

# Unit vectors from a mark to its name, the best first: right, left, above, below, then the corners.
_DIRECTIONS = [
    np.array([math.cos(angle), math.sin(angle)])
    for angle in np.radians([0, 180, 270, 90, 315, 45, 225, 135])
]
# The SVG text-anchor of a name that lies left of its mark, above or below it, or right of it.
_ANCHOR_BY_SIDE = {-1: "end", 0: "middle", 1: "start"}


class PlacedMark(NamedTuple):
    """A site's mark, with its size and its place at one size of the map."""

    site: SiteMark
    xy: Floats  # a little off the site's own, where marks would overlap
    radius: float


class Label(NamedTuple):
    """A name that found a place."""

    name: str
    lines: list[str]
    xy: Floats  # halfway up its first line, at the end or the middle that `anchor` names
    anchor: str
    site_status: str | None  # None for a client's name
    leader: Floats | None  # its two ends, unless the name is right beside its mark


class ScaleBar(NamedTuple):
    xy: Floats  # of its left end
    length: float
    text: str


class LabelLayer(NamedTuple):
    """The marks, the names and the scale bar of a map that is shown at one size."""

    left: float  # with `width` and `height`, the part of the page that is shown
    width: float
    height: float
    pixel: float  # the number of map units to one pixel
    marks: list[PlacedMark]
    labels: list[Label]
    leaders: list[Floats]  # the two ends of each
    scale_bar: ScaleBar | None


class _NameToPlace(NamedTuple):
    name: str
    site_status: str | None
    xy: Floats  # of its mark or dot
    radius: float


def place_labels(scene: Scene, width_in_pixels: float, *, is_cropped: bool) -> LabelLayer:
    """Return the marks, the names and the scale bar for a map that is shown this many pixels wide.

    If it `is_cropped`, the blank sides of the page are left out.
    """
    plane = scene.plane
    width: float = PAGE_WIDTH
    if is_cropped:
        width = min(PAGE_WIDTH, max(plane.width, plane.height / _TALLEST_SHAPE, PAGE_WIDTH / 2))
    left = (PAGE_WIDTH - width) / 2
    pixel = width / width_in_pixels
    frame = np.array([[left, 0], [left + width, plane.height]])

    marks = _place_marks(scene, pixel, frame)
    labels = _place_names(scene, marks, pixel, frame)
    leaders = [
        np.array([mark.xy, mark.site.xy])
        for mark in marks
        if mark.site.xy is not None and math.dist(mark.xy, mark.site.xy) > mark.radius
    ]
    leaders += [label.leader for label in labels if label.leader is not None]

    height = plane.height
    scale_bar = None
    if plane.scale:
        height += _SCALE_STRIP_HEIGHT
        corner = np.array([left + _SCALE_BAR_INSET * pixel, height - _SCALE_BAR_INSET * pixel])
        scale_bar = _make_scale_bar(plane.scale, corner, width)
    return LabelLayer(left, width, height, pixel, marks, labels, leaders, scale_bar)


def _place_marks(scene: Scene, pixel: float, frame: Floats) -> list[PlacedMark]:
    """Return a mark for each site that has a position, with the large ones moved apart."""
    is_crowded = sum(site.status == UNUSED for site in scene.sites) > _MANY_UNUSED_SITES
    marks = []
    for site in scene.sites:
        if site.xy is not None:
            # A crowd of unused sites shrinks with the map, or on a phone it would hide the clients.
            unit = 1 if is_crowded and site.status == UNUSED else pixel
            marks.append(PlacedMark(site, site.xy, _mark_radius(site) * unit))

    # Where open sites have tags, the large marks are the first: the open, the closed, and sources.
    large_marks = [mark for mark in marks if mark.site.tag or mark.site.status in _RADIUS_BY_STATUS]
    if not 1 < len(large_marks) <= 2 * MOST_TAGS or not large_marks[0].site.tag:
        return marks
    radii = np.array([mark.radius for mark in large_marks]) + _MARK_PADDING * pixel
    parted_xy = _push_apart(np.array([mark.xy for mark in large_marks]), radii, frame)
    parted = [mark._replace(xy=xy) for mark, xy in zip(large_marks, parted_xy, strict=True)]
    return parted + marks[len(large_marks) :]


def _mark_radius(site: SiteMark) -> float:
    """Return the radius of a site's mark in pixels, which is large enough for any tag within it."""
    if site.tag:
        return max(_TAGGED_RADIUS, TAG_FONT_SIZE * width_in_ems(site.tag) / 2 + _TAG_PADDING)
    return _RADIUS_BY_STATUS.get(site.status, _SMALL_RADIUS)


def _push_apart(xy: Floats, radii: Floats, frame: Floats) -> Floats:
    """Return the marks' positions, moved a little at a time until none overlap, within the frame.

    All marks count as squares, since some are.
    """
    angles = np.arange(len(xy))
    jitter = 1e-3 * np.column_stack([np.cos(angles), np.sin(angles)])  # parts marks on one spot
    needed_distance = (radii[:, None] + radii) * ~np.eye(len(xy), dtype=bool)  # [mark, mark]
    for _ in range(_MOST_PARTING_ROUNDS):
        offset = (xy + jitter)[:, None] - (xy + jitter)  # [mark, mark, 2]
        distance = abs(offset).max(axis=2)
        overlap = np.maximum(needed_distance - distance, 0)
        if not overlap.max() > _UNSEEN_OVERLAP:
            break
        push = offset * (overlap / np.maximum(distance, 1e-9))[..., None]
        xy = xy + _PUSH_SHARE * push.sum(axis=1)
        xy = np.clip(xy, frame[0] + radii[:, None], frame[1] - radii[:, None])
    return xy


def _place_names(scene: Scene, marks: list[PlacedMark], pixel: float, frame: Floats) -> list[Label]:
    """Return the label of each name that finds blank space near its mark or dot."""
    space = BlankSpace(scene)
    for mark in marks:
        space.take(mark.xy - mark.radius, mark.xy + mark.radius)
    placer = _NamePlacer(
        pixel,
        frame,
        space,
        mark_xy=np.array([mark.xy for mark in marks]).reshape(-1, 2),
        mark_radii=np.array([mark.radius for mark in marks]),
    )
    labels = [placer.place(name) for name in _choose_names(scene, marks)]
    return [label for label in labels if label is not None]


def _choose_names(scene: Scene, marks: list[PlacedMark]) -> Iterator[_NameToPlace]:
    """Yield the names to write, in the order in which they get to choose their space.

    Sites with a tag are named, unless the tag is their name. So are closed and unused sites,
    sources, and then the clients, where there are few of them.
    """
    count_by_status = Counter(mark.site.status for mark in marks)
    names_clients = len(scene.dots) <= _MOST_CLIENTS_TO_NAME and not scene.areas
    for site, xy, radius in marks:
        are_few = count_by_status[site.status] <= _MOST_SITES_TO_NAME.get(site.status, 0)
        if site.tag != site.name and (site.tag or are_few):
            if names_clients:  # dots are then large, and a name must clear any under its mark
                covered = [dot.radius for dot in scene.dots if math.dist(dot.xy, xy) < radius]
                radius = max([radius, *covered])
            yield _NameToPlace(site.name, site.status, xy, radius)
    if names_clients:
        site_names = {mark.site.name for mark in marks}
        for dot in scene.dots:
            if dot.name not in site_names:
                yield _NameToPlace(dot.name, None, dot.xy, dot.radius)


@dataclass(frozen=True)
class _NamePlacer:
    """The state of a map while its names are placed one by one, each taking some space."""

    pixel: float
    frame: Floats  # the box that names must stay within
    space: BlankSpace
    mark_xy: Floats  # [mark, 2] of all the sites' marks, from which a name must keep clear
    mark_radii: Floats
    name_boxes: list[tuple[Floats, Floats]] = field(default_factory=list)  # of those placed so far

    def place(self, request: _NameToPlace) -> Label | None:
        """Return a name's label at the first free place, and take that space; or else None.

        It tries every direction, then narrower wrappings, and only then a wider gap to the mark.
        """
        name, site_status, xy, radius = request
        pixel = self.pixel
        wrappings = [wrap_text(name, letters) for letters in _LINE_LETTERS]
        wrappings = [lines for lines in wrappings if len(lines) <= _MOST_LINES]
        for gap, lines, direction in product(_NAME_GAPS, wrappings, _DIRECTIONS):
            text_size = [FONT_SIZE * max(map(width_in_ems, lines)), LINE_HEIGHT * len(lines)]
            half_size = pixel * np.array(text_size) / 2
            side = np.round(direction)  # -1, 0 or 1 along each axis
            # This is the point of the name's box that is nearest to the mark.
            nearest = xy + side * radius + direction * (gap * pixel + CELL_SIZE)
            low = nearest + (side - 1) * half_size
            high = nearest + (side + 1) * half_size
            if not (self._is_free(low, high) and self._is_unambiguous(xy, nearest, low, high)):
                continue
            self.name_boxes.append((low, high))
            self.space.take(low - pixel, high + pixel)
            self.space.take(np.minimum(xy, nearest), np.maximum(xy, nearest))
            text_xy = np.array([nearest[0], low[1] + pixel * LINE_HEIGHT / 2])
            is_right_beside = gap == _NAME_GAPS[0] and not side.all()  # and not at a corner
            leader = None if is_right_beside else np.array([xy + direction * radius, nearest])
            return Label(name, lines, text_xy, _ANCHOR_BY_SIDE[int(side[0])], site_status, leader)
        return None

    def _is_free(self, low: Floats, high: Floats) -> bool:
        is_inside = (low >= self.frame[0]).all() and (high <= self.frame[1]).all()
        return bool(is_inside) and self.space.is_blank(low, high)

    def _is_unambiguous(self, xy: Floats, nearest: Floats, low: Floats, high: Floats) -> bool:
        """Return whether a name in the box `low` to `high` plainly belongs to the mark at `xy`.

        No other mark may lie beside the box, and no mark or name on the way to its `nearest` point.
        """
        leader_points = np.linspace(xy, nearest, _POINTS_ALONG_LEADER)[1:]
        for box_low, box_high in self.name_boxes:
            if ((box_low <= leader_points) & (leader_points <= box_high)).all(axis=1).any():
                return False
        is_other_mark = (self.mark_xy != xy).any(axis=1)
        centres = self.mark_xy[is_other_mark]
        radii = self.mark_radii[is_other_mark]
        is_crossed = abs(centres - leader_points[:, None]).max(axis=2) < radii + self.pixel
        clearance = np.maximum(low - centres, centres - high).max(axis=1) - radii
        return not is_crossed.any() and bool((clearance >= _NAME_CLEARANCE * self.pixel).all())


def _make_scale_bar(scale: Scale, corner: Floats, map_width: float) -> ScaleBar:
    """Return the longest bar within a fifth of the map that is 1, 2 or 5 times a power of ten."""
    longest = scale.length * map_width / 5
    power = 10.0 ** math.floor(math.log10(longest))
    length = max(step * power for step in (1, 2, 5) if step * power <= longest * (1 + 1e-9))
    if scale.unit == "m" and length >= 1000:
        text = f"{length / 1000:,.10g} km"
    else:
        text = f"{length:,.10g} {scale.unit}"
    return ScaleBar(corner, length / scale.length, text)
