"""What the map of a plan shows: its streets, clients and sites, and the colour of each.

A client takes the colour of the site that serves it. Positions and sizes are in map units, of which
a page is 1000 wide. An array of several lines has a row of NaN between one line and the next.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from urpm.model.arrays import Floats, Ints
from urpm.outputs.colours import BLUE, GREY, INK, PALETTE, RED, WHITE
from urpm.outputs.maps.plane import Plane, join_segments, project_onto_page
from urpm.outputs.maps.thinning import MOST_POINTS, find_distinct_points, pool_points, thin_streets
from urpm.outputs.maps.tooltips import (
    describe_client,
    describe_fullness,
    describe_site,
    describe_source,
)
from urpm.outputs.text.quantities import ResultFormatter
from urpm.results.changes import CLOSES, UNUSED
from urpm.results.plan_table import NO_SITE
from urpm.results.result import Result

SOURCE = "source"  # the status of a mark that is a source of goods, and not a site
MOST_TAGS = 40  # with more open sites, their marks are too small to hold a number
_MOST_TAG_LETTERS = 3  # a name this short fits in its site's mark

# Each of these takes some 200 bytes of a report.
_MOST_DOTS = 8000
_MOST_AREAS = 5000
_MOST_UNUSED_SITES = 1500

_MOST_SPOKES = 3000  # more would be a solid colour
_FEW_SPOKES = 600  # so few never hide the dots
_LEAST_DOT_RADIUS = 1.6
_GREATEST_DOT_RADIUS = 15.0
_DOTS_SHARE_OF_MAP = 0.035  # that they may cover, so that they seldom overlap
_FEW_STREET_POINTS = 1000  # with fewer, streets are drawn thicker
_NEIGHBOURS = 30  # the nearest sites, from whose colours a site's own is to differ

Colours = NDArray[np.str_]


class Dot(NamedTuple):
    """A client, drawn as a circle whose area follows its demand."""

    xy: Floats
    radius: float
    colour: str
    tooltip: str
    name: str


class ClientArea(NamedTuple):
    """A client, drawn as its own polygon."""

    rings: Floats  # as lines
    colour: str
    tooltip: str


class Spokes(NamedTuple):
    """All the straight lines of one colour from clients to their sites."""

    xy: Floats  # as lines
    colour: str
    is_part: bool  # whether they carry only part of a client that is split among sites


class SiteMark(NamedTuple):
    """A site or a source of goods, before its mark has been given a size."""

    xy: Floats | None  # None if the sites have no coordinates
    status: str  # what the plan does with it, such as `OPENS` or `CLOSES`
    colour: str
    tag: str  # the number or the short name to write within the mark, if any
    name: str
    fullness: str  # words on how its load stands to its capacity or its bounds, if it has any
    tooltip: str


@dataclass(frozen=True)
class Scene:
    """Everything on a map, in the order in which it is drawn."""

    plane: Plane
    streets: Floats | None  # as lines, thinned to what the page can show
    areas: list[ClientArea]
    spokes: list[Spokes]
    supply_legs: Floats | None  # as lines, from their sources to the open sites
    dots: list[Dot]
    sites: list[SiteMark]  # the open ones, busiest first; then the closed, sources and the unused
    demand_unit: str

    @property
    def street_width(self) -> float:
        """The width of the streets' lines, in pixels."""
        return 1.3 if self.streets is None or len(self.streets) < _FEW_STREET_POINTS else 0.7


def build_scene(result: Result) -> Scene | None:
    """Return what the map of a result's best plan shows, or None if nothing has a position."""
    plane = project_onto_page(result)
    if plane is None:
        return None
    formatter = ResultFormatter(result)
    site_colours = _colour_sites(result, plane)
    assignment = result.best.assignment
    client_colours = np.where(assignment == NO_SITE, GREY, site_colours[assignment])
    areas, outlined_clients = _make_areas(formatter, plane, client_colours)
    demanding_clients = np.flatnonzero(result.layout.demand > 0)
    dotted_clients = np.setdiff1d(demanding_clients, outlined_clients)
    is_sparse = plane.streets is None and not areas and len(demanding_clients) <= _FEW_SPOKES
    colours_repeat = len(result.best.catchments) > len(PALETTE)
    return Scene(
        plane=plane,
        streets=None if plane.streets is None else thin_streets(plane.streets, plane.height),
        areas=areas,
        spokes=_make_spokes(result, plane, site_colours, for_all=is_sparse or colours_repeat),
        supply_legs=_make_supply_legs(result, plane),
        dots=_make_dots(formatter, plane, dotted_clients, client_colours),
        sites=_make_site_marks(formatter, plane, site_colours.tolist()),
        demand_unit=formatter.demand_unit,
    )


def _colour_sites(result: Result, plane: Plane) -> Colours:
    """Return the colour of every candidate site. Those that are not open are grey."""
    open_sites = np.array([catchment.site for catchment in result.best.catchments], int)
    colours = np.full(len(result.layout.sites), GREY)
    if plane.clients is None:  # colours would then tell nothing
        colours[open_sites] = BLUE
    elif plane.sites is None:
        colours[open_sites] = _spread_colours(_client_centres(result, plane.clients)[open_sites])
    else:
        colours[open_sites] = _spread_colours(plane.sites[open_sites])
    return colours


def _client_centres(result: Result, client_xy: Floats) -> Floats:
    """Return the mean position of each site's clients, as [site, 2]. It is 0 if there are none."""
    is_served = result.best.assignment != NO_SITE
    sites = result.best.assignment[is_served]
    site_count = len(result.layout.sites)
    sums = [np.bincount(sites, axis, site_count) for axis in client_xy[is_served].T]
    client_counts = np.bincount(sites, minlength=site_count)
    return np.column_stack(sums) / np.maximum(client_counts, 1)[:, None]


def _spread_colours(site_xy: Floats) -> list[str]:
    """Return a colour for each site, in turn, such that sites of one colour lie far apart.

    Where colours must repeat, a site takes the one whose nearest use so far is farthest away.
    """
    if len(site_xy) <= len(PALETTE):
        return list(PALETTE[: len(site_xy)])
    _, neighbours_of_sites = KDTree(site_xy).query(site_xy, min(len(site_xy), _NEIGHBOURS))
    colour_indices = np.full(len(site_xy), -1)
    for site, neighbours in enumerate(neighbours_of_sites):
        nearby = colour_indices[neighbours].tolist()  # the nearest first
        nearest_use = [
            nearby.index(colour) if colour in nearby else len(nearby)
            for colour in range(len(PALETTE))
        ]
        colour_indices[site] = np.argmax(nearest_use)
    return [PALETTE[index] for index in colour_indices]


def _make_areas(
    formatter: ResultFormatter, plane: Plane, client_colours: Colours
) -> tuple[list[ClientArea], Ints]:
    """Return the polygons of the clients that have outlines, and those clients' indices.

    If the polygons are too many or too fine there are none, and all clients are drawn as dots.
    """
    layout = formatter.result.layout
    no_clients = np.empty(0, int)
    if plane.outlines is None or layout.outlines is None:
        return [], no_clients
    client_of_point = layout.outlines.client
    points = find_distinct_points(plane.outlines)
    points = points[np.argsort(client_of_point[points], kind="stable")]
    clients, first_points = np.unique(client_of_point[points], return_index=True)
    if len(clients) > _MOST_AREAS or len(points) > 2 * MOST_POINTS:
        return [], no_clients
    areas = []
    rings_of_clients = np.split(plane.outlines[points], first_points[1:])
    for client, rings in zip(clients, rings_of_clients, strict=True):
        if layout.demand[client] > 0:
            tooltip = describe_client(formatter, client)
            areas.append(ClientArea(rings, str(client_colours[client]), tooltip))
        else:
            areas.append(ClientArea(rings, WHITE, f"{layout.client_labels[client]}\nNo demand"))
    return areas, clients


def _make_spokes(
    result: Result, plane: Plane, site_colours: Colours, *, for_all: bool
) -> list[Spokes]:
    """Return the lines from clients to their sites, grouped by colour.

    Clients that are split among sites always get lines. The others get them only `for_all`, and
    then near clients share one if there would be too many.
    """
    if plane.clients is None or plane.sites is None:
        return []
    parts = result.best.served_parts  # a row for each client and each site that serves it
    has_demand = result.layout.demand[parts.client] > 0
    unsplit_rows = np.flatnonzero((parts.share == 1) & has_demand & for_all)
    one_for_each_spot, _ = pool_points(plane.clients[parts.client[unsplit_rows]], _MOST_SPOKES)
    unsplit_rows = unsplit_rows[one_for_each_spot]
    split_rows = np.flatnonzero(parts.share < 1)
    spokes = []
    for rows, is_part in ((unsplit_rows, False), (split_rows, True)):
        for colour in PALETTE:
            coloured_rows = rows[site_colours[parts.site[rows]] == colour]
            if len(coloured_rows):
                starts = plane.clients[parts.client[coloured_rows]]
                ends = plane.sites[parts.site[coloured_rows]]
                spokes.append(Spokes(join_segments(starts, ends), colour, is_part))
    return spokes


def _make_supply_legs(result: Result, plane: Plane) -> Floats | None:
    """Return the lines to the open sites from those of their sources that are on the map."""
    supply = result.layout.site_costs.supply
    if supply is None or plane.sources is None or plane.sites is None:
        return None
    starts = plane.sources[supply.source[result.best.sites]]
    is_shown = np.isfinite(starts).all(axis=1)
    ends = plane.sites[result.best.sites]
    return join_segments(starts[is_shown], ends[is_shown]) if is_shown.any() else None


def _make_source_marks(result: Result, plane: Plane) -> list[SiteMark]:
    supply = result.layout.site_costs.supply
    if supply is None or plane.sources is None:
        return []
    return [
        SiteMark(xy, SOURCE, INK, "", name, "", describe_source(result, source))
        for source, (name, xy) in enumerate(zip(supply.sources, plane.sources, strict=True))
        if np.isfinite(xy).all()
    ]


def _make_dots(
    formatter: ResultFormatter, plane: Plane, clients: Ints, client_colours: Colours
) -> list[Dot]:
    """Return the dots of these clients, the largest first so that it hides none.

    If there would be too many, one dot stands for all the clients of a spot. It has their total
    demand, and the name and the colour of the largest.
    """
    if plane.clients is None or not len(clients):
        return []
    layout = formatter.result.layout
    clients = clients[np.argsort(-layout.demand[clients], kind="stable")]
    largest_of_spot, spot_of_client = pool_points(plane.clients[clients], _MOST_DOTS)
    spot_demand = np.bincount(spot_of_client, layout.demand[clients]).astype(float)
    hidden_counts = np.bincount(spot_of_client) - 1
    radii = _size_dots(spot_demand, plane)
    dots = []
    for spot in np.argsort(-spot_demand, kind="stable"):
        client = clients[largest_of_spot[spot]]
        tooltip = describe_client(formatter, client)
        if hidden_counts[spot]:
            tooltip += f"\nAnd {hidden_counts[spot]:,} more near it"
        colour = str(client_colours[client])
        name = layout.client_labels[client]
        dots.append(Dot(plane.clients[client], radii[spot], colour, tooltip, name))
    return dots


def _size_dots(demand: Floats, plane: Plane) -> Floats:
    """Return radii that make each dot's area follow its demand, and cover little of the map."""
    relative_area = demand / demand.max()
    total_area = _DOTS_SHARE_OF_MAP * plane.width * plane.height
    largest_radius = min(np.sqrt(total_area / np.pi / relative_area.sum()), _GREATEST_DOT_RADIUS)
    return np.maximum(largest_radius * np.sqrt(relative_area), _LEAST_DOT_RADIUS)


def _make_site_marks(
    formatter: ResultFormatter, plane: Plane, site_colours: list[str]
) -> list[SiteMark]:
    """Return the marks of the open sites, busiest first, and of the closed, sources and unused."""
    result = formatter.result
    names = result.layout.site_labels
    statuses = result.site_statuses
    use_by_site = result.best.site_use
    catchment_by_site = {catchment.site: catchment for catchment in result.best.catchments}
    open_sites = list(catchment_by_site)
    tag_by_site = _choose_tags(open_sites, names)
    closed_sites = [site for site, status in enumerate(statuses) if status == CLOSES]
    unused_sites = [site for site, status in enumerate(statuses) if status == UNUSED]
    # Where the spec lists no sites, every place is a candidate, and each would bear a mark.
    if not result.layout.lists_sites or len(unused_sites) > _MOST_UNUSED_SITES:
        unused_sites = []

    marks = []
    for site in (*open_sites, *closed_sites, *unused_sites):
        status = statuses[site]
        use = use_by_site.get(site)
        mark = SiteMark(
            xy=None if plane.sites is None else plane.sites[site],
            status=status,
            colour=RED if status == CLOSES else site_colours[site],
            tag=tag_by_site.get(site, ""),
            name=names[site],
            fullness=describe_fullness(use),
            tooltip=describe_site(formatter, names[site], status, catchment_by_site.get(site), use),
        )
        marks.append(mark)
    unused_start = len(open_sites) + len(closed_sites)
    return [*marks[:unused_start], *_make_source_marks(result, plane), *marks[unused_start:]]


def _choose_tags(open_sites: list[int], names: tuple[str, ...]) -> dict[int, str]:
    """Return what to write in each open site's mark: its name if all are short, or a number."""
    if len(open_sites) > MOST_TAGS:
        return {}
    if all(len(names[site]) <= _MOST_TAG_LETTERS and names[site].isascii() for site in open_sites):
        return {site: names[site] for site in open_sites}
    return {site: str(number) for number, site in enumerate(open_sites, start=1)}
