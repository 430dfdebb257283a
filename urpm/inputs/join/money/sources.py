"""Find where the sources of supply are, and measure their legs by coordinates or on a graph.

A source may have a location of its own: coordinates, or a `node`. Otherwise it is the site, the
client or the node that has its id, or failing that the one place that has it as a name.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.matching import MOST_IDS_TO_SUGGEST
from urpm.inputs.cells.points import MAX_DEGREES
from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.existing_sites import check_added_coordinates, convert_to_system_of_sites
from urpm.inputs.join.graphs.links import PlacedGraph
from urpm.inputs.join.graphs.placement import place_on_graph
from urpm.inputs.join.graphs.snapping import SitePositions
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.joined_places import JoinedPlaces
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.inputs.text import as_spec_text
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.connectivity import weighted_adjacency
from urpm.model.coordinate_systems import transform
from urpm.model.errors import InputError, list_some, quote, suggest_nearest
from urpm.model.metrics import LINE_METRICS
from urpm.model.network import Metric

_TABLE_ENDINGS = (".csv", ".xlsx", ".geojson", ".gpkg", ".shp", ".parquet")  # the usual ones


class Legs(NamedTuple):
    """The routes from some sources to the sites."""

    lengths: Iterable[Floats]  # for each source in turn, [site]; infinite where there is no route
    source_xy: Floats | None  # [source, 2], if all have coordinates
    remedy: str = ""  # how to add a missing route, as the start of a sentence


def with_sources_by_id(raw: RawNetwork) -> RawNetwork:
    """Return the network with an id for each source that is given by a place's name.

    A source that is a listed place also takes its name from there, unless it has its own.
    """
    assert raw.supply is not None
    sources = raw.supply.sources
    lists = [places for places in (raw.sites, raw.existing_places, raw.vertices) if places]
    named = [places for places in lists if "name" in places.columns]
    if not named:
        return raw
    known_ids = {name for places in lists for name in (places.unfiltered or places).ids.names}
    for rows in filter(None, (raw.edges, raw.distances)):
        known_ids.update(rows.tail.names, rows.head.names)
    ids = list(sources.ids.names)
    names = sources.columns.get("name", np.full(len(sources), "", object)).copy()
    for source in np.flatnonzero(~_have_own_location(sources)).tolist():
        if ids[source] not in known_ids:
            ids[source] = _id_by_name(sources, source, named)
        names[source] = names[source] or _name_by_id(ids[source], named)
    if len(set(ids)) < len(ids):
        source = next(source for source, id_ in enumerate(ids) if id_ in ids[:source])
        raise InputError(f"{sources.describe(source)} is a source twice, by id and name. Keep one.")
    sources = replace(
        sources, ids=replace(sources.ids, names=ids), columns=sources.columns | {"name": names}
    )
    return replace(raw, supply=raw.supply._replace(sources=sources))


def _id_by_name(sources: PlaceList, source: int, lists: list[PlaceList]) -> str:
    """Return the id of the place that a source names, or the source's own if it names none."""
    name = sources.ids.names[source]
    matching_ids = {
        place_id
        for places in lists
        for place_id, place_name in zip(places.ids.names, places.columns["name"], strict=True)
        if place_name.casefold() == name.casefold()
    }
    if len(matching_ids) > 1:
        raise InputError(
            f"{sources.describe(source)} is the name of several places, whose ids are "
            f"{list_some(sorted(map(quote, matching_ids)))}. Give the source by its id."
        )
    return next(iter(matching_ids), name)


def _name_by_id(place_id: str, lists: list[PlaceList]) -> str:
    for places in lists:
        if place_id in places.ids.names:
            return str(places.columns["name"][places.ids.names.index(place_id)])
    return ""


def _have_coordinates(sources: PlaceList) -> Flags:
    """Return which sources have any coordinate. One that lacks the other is refused later."""
    if sources.xy is None:
        return np.zeros(len(sources), bool)
    return np.asarray(~np.isnan(sources.xy).all(axis=1))


def _have_own_location(sources: PlaceList) -> Flags:
    return _have_coordinates(sources) | ("node" in sources.columns)


def legs_between_points(
    raw: RawNetwork, sources: PlaceList, joined: JoinedPlaces, metric: Metric
) -> Legs:
    """Return the legs by a metric, from each source's own coordinates or those of its place."""
    if "node" in sources.columns or sources.snap:
        raise InputError(
            f"{raw.source_of(sources)}: `node` and `snap` put sources on a graph, but the spec has "
            "no `edges`. Remove them, or give the streets."
        )
    site_xy = joined.sites.xy
    assert site_xy is not None
    xy = np.empty((len(sources), 2))
    is_located = _have_coordinates(sources)
    if is_located.any():
        located = sources.take(np.flatnonzero(is_located))
        xy[is_located] = _in_system_of_sites(raw, located, joined.sites, metric)
    if not is_located.all():
        by_id = sources.take(np.flatnonzero(~is_located))
        lists = [(places, places.xy) for places in _with_left_out(joined) if places.xy is not None]
        xy[~is_located] = _look_up(raw, by_id, lists, "a site nor a vertex", "coordinates")
    line_metric = LINE_METRICS[metric.name]
    return Legs((line_metric.table(point[None], site_xy)[:, 0] for point in xy), xy)


def _with_left_out(joined: JoinedPlaces) -> Iterator[PlaceList]:
    """Yield the sites and the clients, each with any that a filter left out of them."""
    for places in (joined.sites, joined.clients):
        yield places
        unfiltered = places.unfiltered
        if unfiltered is None or unfiltered.xy is None:
            continue
        is_left_out = ~np.isin(unfiltered.ids.names, places.ids.names)
        left_out = unfiltered.take(np.flatnonzero(is_left_out & np.isfinite(unfiltered.xy).all(1)))
        if left_out.xy is not None and left_out.system and places.system:
            left_out = replace(left_out, xy=transform(left_out.xy, left_out.system, places.system))
        yield left_out


def _in_system_of_sites(
    raw: RawNetwork, sources: PlaceList, sites: PlaceList, metric: Metric
) -> Floats:
    """Return the sources' own coordinates, in the system in which distance is measured."""
    assert sources.xy is not None
    source = first_true(np.isnan(sources.xy).any(axis=1))
    if source is not None:
        raise InputError(f"{sources.describe(source)} has only one coordinate. Give both.")
    xy = convert_to_system_of_sites(raw, sites, sources)
    if xy is None:
        raise InputError(
            f"{sources.ids.where(0)}: one of `supply` and the sites has lon and lat, and the other "
            "has x and y. Use one kind for both, or give the system of x and y with `crs:` beside "
            "`file`."
        )
    check_added_coordinates(raw, sites, sources, np.arange(len(xy)), replace(sources, xy=xy))
    source = first_true((abs(xy) > MAX_DEGREES).any(axis=1))
    if source is not None and (sites.geographic or metric.name == "haversine"):
        raise InputError(
            f"{sources.describe(source)} at longitude {xy[source, 0]:g}, latitude "
            f"{xy[source, 1]:g} is not on the globe. Longitude and latitude may be swapped; if "
            "these are projected, give their system with `crs:` beside `file`."
        )
    return xy


def _look_up(
    raw: RawNetwork,
    sources: PlaceList,
    lists: list[tuple[PlaceList, Floats]],
    neither: str,
    own_location: str,
) -> Floats:
    """Return each source's location, as [source, axis], from the places that have its id.

    Each list of places comes with their locations. A message says that an unknown source is
    `neither` of them, and offers to give it its `own_location`.
    """
    locations = np.full((len(sources), lists[0][1].shape[1]), np.nan)
    for places, place_locations in lists:
        rows = IdIndex(places, "", raw.log).find_and_note(sources.ids)
        for source in np.flatnonzero(rows != NOT_FOUND).tolist():
            location = place_locations[rows[source]]
            if not np.isnan(locations[source, 0]) and (locations[source] != location).any():
                raise InputError(
                    f"{sources.describe(source)} is the id of both a site and a vertex, which lie "
                    f"apart. Give the source {own_location} of its own."
                )
            locations[source] = location
    unknown = first_true(np.isnan(locations[:, 0]))
    if unknown is not None:
        remedy = f"Correct it, or give it {own_location} of its own."
        raise unknown_source_error(
            sources, unknown, [places for places, _ in lists], neither, remedy
        )
    return locations


def unknown_source_error(
    sources: PlaceList, source: int, lists: list[PlaceList], neither: str, remedy: str
) -> InputError:
    """Return the error for a source that is in none of the lists, with the nearest id or name."""
    known = [
        name
        for places in lists
        for names in (places.ids.names, places.columns.get("name", ()))
        for name in names[:MOST_IDS_TO_SUGGEST]
    ]
    source_id = sources.ids.names[source]
    advice = f"{suggest_nearest(source_id, known)} {remedy}".lstrip()
    if source_id.lower().endswith(_TABLE_ENDINGS):
        advice = f"If it is a file, write `from: {{file: {as_spec_text(source_id)}}}`."
    return InputError(
        f"{sources.describe(source)} is a source of `supply`, but it is neither {neither}. {advice}"
    )


def legs_on_graph(
    raw: RawNetwork, sources: PlaceList, joined: JoinedPlaces, placed: PlacedGraph
) -> Legs:
    """Return the shortest paths from the sources, which go onto the graph as other places do."""
    nodes = placed.graph.nodes
    can_snap = nodes.xy is not None and sources.snap is not False
    is_located = (_have_coordinates(sources) & can_snap) | bool(sources.snap)
    is_located |= "node" in sources.columns
    node = np.empty(len(sources), int)
    if is_located.any():
        numbered = replace(sources, columns=sources.columns | {"number": np.arange(len(sources))})
        located = numbered.take(np.flatnonzero(is_located))
        on_graph = place_on_graph(raw, located, placed.graph, SitePositions(nodes=placed.site_node))
        node[on_graph.places.columns["number"]] = on_graph.node  # which come in another order
    if not is_located.all():
        by_id = sources.take(np.flatnonzero(~is_located))
        node[~is_located] = _nodes_by_id(raw, by_id, joined, placed)
    xy = None if nodes.xy is None else placed.to_map_system(nodes.xy[node])
    remedy = "Add a link that joins them, and mind any one-way links"
    return Legs(_paths_from(node, placed), all_or_none(xy), remedy)


def _nodes_by_id(
    raw: RawNetwork, sources: PlaceList, joined: JoinedPlaces, placed: PlacedGraph
) -> Ints:
    """Return the node of the site or the client with each source's id, or else the node with it."""
    lists = [(joined.sites, placed.site_node), (joined.clients, placed.client_node)]
    nodes = placed.graph.nodes
    is_place = np.any(
        [IdIndex(places, "", raw.log).find(sources.ids) != NOT_FOUND for places, _ in lists], axis=0
    )
    if nodes.have_ids and not is_place.all():
        place_ids = {*joined.sites.ids.names, *joined.clients.ids.names}
        junctions = np.flatnonzero([name not in place_ids for name in nodes.all.ids.names])
        lists.append((nodes.all.take(junctions), junctions))
    located = [(places, node[:, None].astype(float)) for places, node in lists]
    own_location = "a `node`" if nodes.xy is None else "coordinates or a `node`"
    neither = "a site, a vertex nor a node of `edges`"
    return _look_up(raw, sources, located, neither, own_location)[:, 0].astype(int)


def _paths_from(source_nodes: Ints, placed: PlacedGraph) -> Iterator[Floats]:
    """Yield the distance to each site from each of these nodes, at the links' mean lengths."""
    from scipy.sparse.csgraph import dijkstra

    edges = placed.open_edges
    means = edges.lengths.mean()[edges.length_index] * edges.share
    tail = np.append(edges.tail, edges.head[edges.two_way])
    head = np.append(edges.head, edges.tail[edges.two_way])
    # No route may pass through a zone, so the ways out of one leave from a twin with no way in.
    node_count = placed.graph.nodes.size
    departure = np.arange(node_count)
    departure[placed.zones] = node_count + np.arange(len(placed.zones))
    lengths = np.append(means, means[edges.two_way])
    arcs = weighted_adjacency(departure[tail], head, lengths, node_count + len(placed.zones))
    for node in source_nodes:
        distances = dijkstra(arcs, indices=departure[node])
        distances[node] = 0.0
        yield distances[placed.site_node]


def all_or_none(xy: Floats | None) -> Floats | None:
    """Return the sources' coordinates if every one has some, as a map needs."""
    return xy if xy is not None and np.isfinite(xy).all() else None
