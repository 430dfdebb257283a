"""Number the nodes that links name, or that lines pass through."""

from dataclasses import replace

import numpy as np

from urpm.inputs.cells.ids import Ids
from urpm.inputs.join.graphs.graph import Edges, Graph, Nodes
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.directions import BOTH, FORWARD
from urpm.inputs.rows.lines import Steps
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Ints, offsets, places_in_runs
from urpm.model.errors import InputError, count, list_some, quote

_FEW_UNLISTED = 0.25  # of the vertices: a list that lacks more was never meant to be whole
_SMALL_MAIN_PART = 0.5  # of the points: real streets have more than this in one connected part


def graph_of(draft: RawNetwork, rows: Connections) -> Graph:
    if closed := len(rows.unreachable):
        draft.log.note(
            f"{rows.file}: {count(closed, 'link')} marked unreachable, and left out. "
            "Give a length to any that is open."
        )
    directions, directed = directions_of(draft, rows)
    if rows.steps:
        return _streets(draft, rows, rows.steps, directions, directed)
    nodes = _listed_nodes(draft, rows).sorted()
    index = IdIndex(nodes, "vertex", draft.log)
    remedy = "List every vertex under `vertices`, with weight 0 for a mere junction"
    remedy += ", or give the `sites`." if rows.file else "."
    tail, head = (
        index.locate(ids, "" if rows.nodes else remedy)[rows.rows] for ids in (rows.tail, rows.head)
    )
    two_way = directions == BOTH
    _note_two_way_rows(draft, rows, tail[two_way], head[two_way])
    edges = Edges.of(tail, head, two_way, rows.lengths).following(directions)
    on_ground = _nodes_on_ground(rows, edges, len(nodes))
    return Graph(Nodes.listed(nodes), edges.in_order(), directed, on_ground)


def _streets(
    draft: RawNetwork, rows: Connections, steps: Steps, directions: Ints, directed: bool
) -> Graph:
    start = offsets(steps.row, len(rows.tail.codes)).astype(np.int64)
    value, place = places_in_runs(np.diff(start)[rows.rows])
    step = start[rows.rows][value] + place
    ends, two_way = (steps.tail[step], steps.head[step]), directions[value] == BOTH
    edges = Edges(*ends, two_way, rows.lengths, value, steps.share[step])
    if steps.lines.node_ids is None:
        _note_two_way_rows(draft, rows, ends[0][two_way], ends[1][two_way])

    def as_places(nodes: Ints) -> PlaceList:
        ids = Ids(steps.names(nodes), np.arange(len(nodes)), lambda _: rows.file, inline=False)
        return PlaceList(ids, rows.file, steps.xy[nodes], steps.lines.system)

    nodes = Nodes(len(steps.xy), steps.xy, steps.lines.system, as_places, rows.file, steps.have_ids)
    on_ground = _nodes_on_ground(rows, edges, nodes.size)
    edges = edges.following(directions[value]).in_order()
    graph = Graph(nodes, edges, directed, on_ground, is_streets=True, entrances=steps.entrances)
    if (share := graph.main_part.mean()) < _SMALL_MAIN_PART:
        draft.log.note(
            f"{rows.file}: only {share:.0%} of its points can all reach each other. Lines that "
            "merely cross, or nearly touch, do not meet: split them at their crossings in a GIS, "
            "and check any one-way links."
        )
    return graph


def _nodes_on_ground(rows: Connections, edges: Edges, size: int) -> Flags:
    """Return which nodes are on the ground. A tunnel's mouth is, since a street also meets it."""
    on_ground = np.ones(size, bool)
    if rows.unsnappable is not None:
        is_off = rows.unsnappable[rows.rows][edges.value]
        on_ground[edges.tail[is_off]] = on_ground[edges.head[is_off]] = False
        on_ground[edges.tail[~is_off]] = on_ground[edges.head[~is_off]] = True
    return on_ground


def _listed_nodes(draft: RawNetwork, rows: Connections) -> PlaceList:
    """Those of the graph's file, or the vertices, or else the ends of the links."""
    nodes, vertices = rows.nodes, draft.vertices
    ends = PlaceList.from_ids(rows.tail.names + rows.head.names, draft.name, rows.file)
    if not nodes and vertices and "node" not in vertices.columns and not vertices.snap:
        index = IdIndex(vertices, "vertex", draft.log)
        # A TNTP file is a whole graph; and with sites given, junctions need no list either.
        needs_list = not rows.file or (rows.zones is None and not draft.sites)
        if needs_list or (index.has_all(rows.tail) and index.has_all(rows.head)):
            nodes = vertices
        elif rows.zones is None:
            _tell_of_unlisted(
                draft, rows, ends.ids.subset(np.flatnonzero(index.find(ends.ids) < 0))
            )
    nodes = nodes or ends
    if not nodes:
        raise InputError(f"{draft.name}: there are no vertices. List them under `vertices`.")
    names = nodes.ids.names
    if wholes := {name[:-2] for name in names if name.endswith(".0")}.intersection(names):
        draft.log.note(  # as when pandas has made floats of one of the two columns
            f"{rows.file or draft.name}: {quote(min(wholes))} and {quote(min(wholes) + '.0')} "
            "were taken for two vertices. If they are one, spell them alike."
        )
    return replace(nodes, lon_lat=None)


def _tell_of_unlisted(draft: RawNetwork, rows: Connections, unlisted: Ids) -> None:
    """Where nearly all junctions are listed, the others may be slips."""
    told = f"{rows.file}: {count(len(unlisted.names), 'junction')} not listed under `vertices`"
    draft.log.facts.append(f"{told}, so without demand")
    sites = set(draft.sites.ids.names if draft.sites else ())
    odd = [quote(name) for name in unlisted.names if name not in sites]
    if 0 < len(odd) <= _FEW_UNLISTED * len(draft.vertices or ()):
        draft.log.note(
            f"{told}, such as {list_some(odd)}. If one is a misspelt vertex, correct it."
        )


def directions_of(draft: RawNetwork, rows: Connections) -> tuple[Ints, bool]:
    """Which way each link runs, and whether any is one-way.

    The keys for single links come first, then `directed`, then what the file's format says.
    """
    directions = rows.directions
    # An extract has one row for a two-way street, so there `directed: true` can only mean its tags.
    follows_file = "directed" not in draft.options or (rows.steps and draft.options["directed"])
    if directions is None and follows_file:
        directions = None if rows.file_directions is None else rows.file_directions[rows.rows]
    if directions is not None:
        return directions, bool((directions != BOTH).any())
    directed = draft.options.get("directed", False)
    return np.full(len(rows.rows), FORWARD if directed else BOTH), directed


def _note_two_way_rows(draft: RawNetwork, rows: Connections, tail: Ints, head: Ints) -> None:
    size = max(tail.max(initial=0), head.max(initial=0)) + 1
    both = np.intersect1d((tail * size + head)[tail < head], (head * size + tail)[head < tail])
    if rows.directions is None:
        remedy = "" if "directed" in draft.options else "set `directed: true`"
    else:
        is_set = draft.options.get("directed")
        remedy = "remove `oneway`" + ("" if is_set else " and set `directed: true`")
    if len(both) and remedy:
        draft.log.note(
            f"{draft.name}: {count(len(both), 'link')} listed in both directions. They are "
            f"two-way, so the shorter counts; {remedy} if each row is one-way."
        )
