"""Build a `Graph` from the rows of `edges`, by numbering its nodes.

The rows are either links that name their two ends, or *streets*, which are lines with a shape.
Every point of a street is a node, and each *step* from one point to the next is a link.
"""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.join.graphs.graph import Edges, Graph, Nodes
from urpm.inputs.join.id_matching import NOT_FOUND, IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.links.directions import BOTH, FORWARD
from urpm.inputs.rows.links.lines import Steps
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Ints, offsets, places_in_runs
from urpm.model.coordinate_systems import transform
from urpm.model.errors import InputError, count, list_some, quote

_FEW_UNLISTED = 0.25  # a share of the vertices; a list that lacks more is partial on purpose
_SMALL_MAIN_PART = 0.5  # a share of the points; real streets have more in one connected part


def build_graph(raw: RawNetwork, links: Connections) -> Graph:
    """Return the graph of the rows that have a length, with its nodes and links sorted."""
    if len(links.unreachable):
        raw.log.note(
            f"{links.file}: {count(len(links.unreachable), 'link')} marked unreachable, and left "
            "out. Give a length to any that is open."
        )
    directions, directed = link_directions(raw, links)
    if links.steps:
        return _build_street_graph(raw, links, links.steps, directions, directed)
    nodes = _choose_nodes(raw, links).sorted()
    node_index = IdIndex(nodes, "vertex", raw.log)
    remedy = ""
    if not links.nodes:
        remedy = "List every vertex under `vertices`, with weight 0 for a mere junction"
        remedy += ", or give the `sites`." if links.file else "."
    tail = node_index.locate(links.tail, remedy)[links.rows]
    head = node_index.locate(links.head, remedy)[links.rows]
    two_way = directions == BOTH
    _note_links_listed_twice(raw, links, tail[two_way], head[two_way])
    edges = Edges.with_whole_lengths(tail, head, two_way, links.lengths).with_directions(directions)
    on_ground = _nodes_on_ground(links, edges, len(nodes))
    return Graph(Nodes.from_places(nodes), edges.sorted(), directed, on_ground)


def link_directions(raw: RawNetwork, links: Connections) -> tuple[Ints, bool]:
    """Return which way each link with a length runs, and whether any is one-way.

    The spec's keys for single links come first, then `directed`, then what the file's format says.
    """
    directions = links.directions
    # A file of streets has one row for a two-way street, so there `directed: true` can only mean
    # that its own one-way marks count.
    follows_file = "directed" not in raw.options or (links.steps and raw.options["directed"])
    if directions is None and follows_file and links.file_directions is not None:
        directions = links.file_directions[links.rows]
    if directions is not None:
        return directions, bool((directions != BOTH).any())
    directed = raw.options.get("directed", False)
    return np.full(len(links.rows), FORWARD if directed else BOTH), directed


def _build_street_graph(
    raw: RawNetwork, streets: Connections, steps: Steps, directions: Ints, directed: bool
) -> Graph:
    """Return the graph that has a link for each step of the streets that have a length."""
    first_step_of_row = offsets(steps.row, len(streets.tail.codes)).astype(np.int64)
    street, position_in_street = places_in_runs(np.diff(first_step_of_row)[streets.rows])
    step = first_step_of_row[streets.rows][street] + position_in_street
    tail = steps.tail[step]
    head = steps.head[step]
    two_way = directions[street] == BOTH
    edges = Edges(tail, head, two_way, streets.lengths, street, steps.share[step])
    if steps.lines.node_ids is None:
        _note_links_listed_twice(raw, streets, tail[two_way], head[two_way])

    file = streets.file
    system = steps.lines.system

    def as_places(nodes: Ints) -> PlaceList:
        ids = Ids(steps.names(nodes), np.arange(len(nodes)), lambda _: file, inline=False)
        return PlaceList(ids, file, steps.xy[nodes], system)

    nodes = Nodes(len(steps.xy), steps.xy, system, as_places, file, steps.have_ids)
    on_ground = _nodes_on_ground(streets, edges, nodes.size)
    edges = edges.with_directions(directions[street]).sorted()
    graph = Graph(nodes, edges, directed, on_ground, is_streets=True, entrances=steps.entrances)
    main_share = graph.main_part.mean()
    if main_share < _SMALL_MAIN_PART:
        raw.log.note(
            f"{file}: only {main_share:.0%} of its points can all reach each other. Lines that "
            "merely cross, or nearly touch, do not meet: split them at their crossings in a GIS, "
            "and check any one-way links."
        )
    return graph


def _nodes_on_ground(links: Connections, edges: Edges, node_count: int) -> Flags:
    """Return which nodes are not within a tunnel, a ferry or the like.

    A tunnel's mouth is on the ground, since a street also meets it.
    """
    on_ground = np.ones(node_count, bool)
    if links.unsnappable is not None:
        is_off_ground = links.unsnappable[links.rows][edges.length_index]
        on_ground[edges.tail[is_off_ground]] = False
        on_ground[edges.head[is_off_ground]] = False
        on_ground[edges.tail[~is_off_ground]] = True
        on_ground[edges.head[~is_off_ground]] = True
    return on_ground


def _choose_nodes(raw: RawNetwork, links: Connections) -> PlaceList:
    """Return the nodes that the graph's file lists, or the vertices, or else the links' ends."""
    link_ends = PlaceList.from_ids(links.tail.names + links.head.names, raw.name, links.file)
    nodes = links.nodes or _vertices_as_nodes(raw, links, link_ends) or link_ends
    if not nodes:
        raise InputError(f"{raw.name}: there are no vertices. List them under `vertices`.")
    # pandas may have made floats of one of the two columns of ids.
    names = nodes.ids.names
    without_point = {name.removesuffix(".0") for name in names if name.endswith(".0")}
    spelt_twice = without_point.intersection(names)
    if spelt_twice:
        example = min(spelt_twice)
        raw.log.note(
            f"{raw.source_of(links)}: {quote(example)} and {quote(example + '.0')} were taken for "
            "two vertices. If they are one, spell them alike."
        )
    return replace(nodes, lon_lat=None)


def _vertices_as_nodes(
    raw: RawNetwork, links: Connections, link_ends: PlaceList
) -> PlaceList | None:
    """Return the spec's `vertices` if they are the graph's nodes, and not places to put on it."""
    vertices = raw.vertices
    if not vertices or "node" in vertices.columns or vertices.snap:
        return None
    vertices = _with_left_out(vertices)
    vertex_index = IdIndex(vertices, "vertex", raw.log)
    is_tntp = links.zones is not None
    # A TNTP file is a whole graph; and with sites given, a file's junctions need no list either.
    must_list_all = not links.file or not (is_tntp or raw.sites)
    if must_list_all or (vertex_index.has_all(links.tail) and vertex_index.has_all(links.head)):
        return vertices
    if not is_tntp:
        unlisted = np.flatnonzero(vertex_index.find(link_ends.ids) == NOT_FOUND)
        _log_unlisted_junctions(raw, links, link_ends.ids.subset(unlisted).names)
    return None


def _with_left_out(vertices: PlaceList) -> PlaceList:
    """Return the vertices with any that a filter has left out, which routes still pass through."""
    unfiltered = vertices.unfiltered
    if unfiltered is None:
        return vertices
    xy = unfiltered.xy
    if xy is not None and unfiltered.system and vertices.system:
        xy = transform(xy, unfiltered.system, vertices.system)
    return replace(unfiltered, xy=xy, system=vertices.system)


def _log_unlisted_junctions(raw: RawNetwork, links: Connections, unlisted: list[str]) -> None:
    """Log the nodes that are not vertices, with a note if they are few enough to be slips."""
    fact = f"{links.file}: {count(len(unlisted), 'junction')} not listed under `vertices`"
    raw.log.facts.append(f"{fact}, so without demand")
    site_ids = set(raw.sites.ids.names if raw.sites else ())
    suspects = [quote(name) for name in unlisted if name not in site_ids]
    if 0 < len(suspects) <= _FEW_UNLISTED * len(raw.vertices or ()):
        raw.log.note(
            f"{fact}, such as {list_some(suspects)}. If one is a misspelt vertex, correct it."
        )


def _note_links_listed_twice(raw: RawNetwork, links: Connections, tail: Ints, head: Ints) -> None:
    """Note two-way links, with these ends, that have a row for each direction."""
    node_count = max(tail.max(initial=0), head.max(initial=0)) + 1
    ascending = (tail * node_count + head)[tail < head]
    descending_turned = (head * node_count + tail)[head < tail]
    listed_twice = np.intersect1d(ascending, descending_turned)
    if not len(listed_twice):
        return
    if links.directions is not None:
        remedy = "remove `oneway`"
        if not raw.options.get("directed"):
            remedy += " and set `directed: true`"
    elif "directed" not in raw.options:
        remedy = "set `directed: true`"
    else:
        return
    raw.log.note(
        f"{raw.name}: {count(len(listed_twice), 'link')} listed in both directions. They are "
        f"two-way, so the shorter counts; {remedy} if each row is one-way."
    )
