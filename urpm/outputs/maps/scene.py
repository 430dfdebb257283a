"""The marks of a map, in the units of its `Plane`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from urpm.model.arrays import Floats, Ints
from urpm.outputs.colours import CLOSED, COLOURS, GREY
from urpm.outputs.maps import thinning
from urpm.outputs.maps.plane import Plane, broken_line, plane_of
from urpm.outputs.maps.tooltips import client_hover, fullness, site_hover
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.changes import CLOSES, UNUSED
from urpm.results.result import Result

MOST_TAGS = 40  # with more open sites, their marks are too small to hold a number
_TAG_LETTERS = 3  # a name this short fits in its site's mark
_MOST_DOTS, _MOST_AREAS, _MOST_UNUSED = 8000, 5000, 1500  # each takes some 200 bytes of a report
_MOST_SPOKES, _FEW_SPOKES = 3000, 600  # more would be a solid colour; fewer never hide the dots
_RADII = (1.6, 15.0)  # of a client's dot
_INK_SHARE = 0.035  # of the map that dots may cover, so that they seldom overlap
_FEW_STREET_POINTS = 1000
_NEIGHBOURS = 30  # that a site's colour is to differ from

Colours = NDArray[np.str_]


class Dot(NamedTuple):
    xy: Floats
    radius: float
    colour: str
    hover: str
    name: str


class Patch(NamedTuple):
    rings: Floats
    colour: str
    hover: str


class Spokes(NamedTuple):
    """Lines from clients to their sites."""

    xy: Floats
    colour: str
    is_part: bool  # of a split client


class SiteMark(NamedTuple):
    xy: Floats | None
    status: str
    colour: str
    tag: str  # to write within it
    name: str
    detail: str
    hover: str


@dataclass(frozen=True)
class Scene:
    plane: Plane
    streets: Floats | None
    areas: list[Patch]
    spokes: list[Spokes]
    dots: list[Dot]
    sites: list[SiteMark]  # the open ones, busiest first; then the closed; then the unused
    demand: str  # its unit

    @property
    def street_width(self) -> float:
        """In pixels."""
        return 1.3 if self.streets is None or len(self.streets) < _FEW_STREET_POINTS else 0.7


def scene_of(result: Result) -> Scene | None:
    """None where nothing has a position."""
    if (plane := plane_of(result)) is None:
        return None
    figures, plan = (
        ResultFormatter(result),
        np.array([own.site for own in result.best.catchments], int),
    )
    colour = np.full(len(result.layout.sites) + 1, GREY)  # the last is for -1, unserved
    colour[plan] = COLOURS[0] if plane.clients is None else _colours(_centres(result, plane, plan))
    of_client = colour[result.best.assignment]
    areas, outlined = _areas(figures, plane, of_client)
    needy = np.flatnonzero(result.layout.demand > 0)
    is_plain = plane.streets is None and not areas and len(needy) <= _FEW_SPOKES
    return Scene(
        plane,
        None if plane.streets is None else thinning.thinned_streets(plane.streets, plane.height),
        areas,
        _spokes(result, plane, colour, are_needed=is_plain or len(plan) > len(COLOURS)),
        _dots(figures, plane, np.setdiff1d(needy, outlined), of_client),
        _sites(figures, plane, colour.tolist()),
        figures.demand_unit,
    )


def _centres(result: Result, plane: Plane, plan: Ints) -> Floats:
    """Where the sites are, or else the middles of what they serve."""
    if plane.sites is not None:
        return plane.sites[plan]
    assert plane.clients is not None
    site, size = result.best.assignment + 1, len(result.layout.sites) + 1
    sums = np.column_stack([np.bincount(site, axis, size) for axis in plane.clients.T])
    return (sums / np.maximum(np.bincount(site, minlength=size), 1)[:, None])[plan + 1]


def _colours(sites: Floats) -> list[str]:
    """Colours must repeat, so each site takes the one whose nearest use is furthest away."""
    if len(sites) <= len(COLOURS):
        return list(COLOURS[: len(sites)])
    chosen = np.full(len(sites), -1)
    for j, near in enumerate(KDTree(sites).query(sites, min(len(sites), _NEIGHBOURS))[1]):
        used = chosen[near].tolist()
        chosen[j] = np.argmax([[*used, colour].index(colour) for colour in range(len(COLOURS))])
    return [COLOURS[c] for c in chosen]


def _areas(figures: ResultFormatter, plane: Plane, colour: Colours) -> tuple[list[Patch], Ints]:
    """And their clients. Where they are too many or too fine, all clients are dots."""
    layout = figures.result.layout
    if plane.outlines is None or layout.outlines is None:
        return [], np.empty(0, int)
    kept = thinning.telling_points(plane.outlines)
    kept = kept[np.argsort(layout.outlines.client[kept], kind="stable")]
    clients, starts = np.unique(layout.outlines.client[kept], return_index=True)
    if len(clients) > _MOST_AREAS or len(kept) > 2 * thinning.MOST_POINTS:
        return [], np.empty(0, int)
    areas = [
        Patch(rings, str(colour[i]), client_hover(figures, i))
        if layout.demand[i] > 0
        else Patch(rings, "#ffffff", f"{layout.client_labels[i]}\nNo demand")
        for i, rings in zip(clients, np.split(plane.outlines[kept], starts[1:]), strict=True)
    ]
    return areas, clients


def _spokes(result: Result, plane: Plane, colour: Colours, *, are_needed: bool) -> list[Spokes]:
    """Those of split clients are always drawn."""
    if plane.clients is None or plane.sites is None:
        return []
    client, site, share, _ = result.best.served_parts
    whole = np.flatnonzero((share == 1) & (result.layout.demand[client] > 0) & are_needed)
    whole = whole[thinning.pooled(plane.clients[client[whole]], _MOST_SPOKES)[0]]
    return [
        Spokes(broken_line(plane.clients[client[own]], plane.sites[site[own]]), hue, is_part)
        for rows, is_part in ((whole, False), (np.flatnonzero(share < 1), True))
        for hue in COLOURS
        if len(own := rows[colour[site[rows]] == hue])
    ]


def _dots(figures: ResultFormatter, plane: Plane, clients: Ints, colour: Colours) -> list[Dot]:
    """The largest first, so that it hides none. One stands for all that share its spot."""
    if plane.clients is None or not len(clients):
        return []
    layout = figures.result.layout
    clients = clients[np.argsort(-layout.demand[clients], kind="stable")]
    first, cell = thinning.pooled(plane.clients[clients], _MOST_DOTS)
    demand, others = np.bincount(cell, layout.demand[clients]), np.bincount(cell) - 1
    share = demand / demand.max()
    largest = np.sqrt(_INK_SHARE * plane.width * plane.height / np.pi / share.sum())
    radius = np.maximum(min(largest, _RADII[1]) * np.sqrt(share), _RADII[0])
    dots = []
    for k in np.argsort(-demand, kind="stable"):
        i = clients[first[k]]
        hover = client_hover(figures, i) + (
            f"\nAnd {others[k]:,} more near it" if others[k] else ""
        )
        dots.append(
            Dot(plane.clients[i], radius[k], str(colour[i]), hover, layout.client_labels[i])
        )
    return dots


def _sites(figures: ResultFormatter, plane: Plane, colour: list[str]) -> list[SiteMark]:
    result, layout = figures.result, figures.result.layout
    status, use, names = result.site_statuses, result.best.site_use, layout.site_labels
    serves = {own.site: own for own in result.best.catchments}
    tags = {j: str(k) for k, j in enumerate(serves, 1)} if len(serves) <= MOST_TAGS else {}
    if all(len(names[j]) <= _TAG_LETTERS and names[j].isascii() for j in serves):
        tags = {j: names[j] for j in tags}
    closed, unused = ([j for j, own in enumerate(status) if own == s] for s in (CLOSES, UNUSED))
    if not layout.lists_sites or len(unused) > _MOST_UNUSED:  # every place would bear a mark
        unused = []
    return [
        SiteMark(
            None if plane.sites is None else plane.sites[j],
            status[j],
            CLOSED if status[j] == CLOSES else colour[j],
            tags.get(j, ""),
            names[j],
            fullness(use.get(j)),
            site_hover(figures, names[j], status[j], serves.get(j), use.get(j)),
        )
        for j in (*serves, *closed, *unused)
    ]
