"""Snap places to a graph: put each at the nearest node from which it would not be stranded.

That is a node of the graph's *main part*, its largest set of nodes that all reach each other, or of
an *island* that has a site. Other nodes are *cut off*. No place snaps to a node that is *off the
ground*, in a tunnel or on a ferry. A place's *step* is the straight distance to its node, in metres
if a coordinate system is known. The step costs nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.tables.table import first_true
from urpm.inputs.join.graphs.graph import Graph
from urpm.inputs.join.graphs.islands import islands_with_sites, nodes_lying_apart
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, geocentric_metres, transform
from urpm.model.errors import InputError, count, list_some, quote

SNAP_LIMIT = 2000.0  # metres: a place farther from every street is likelier a mistake
_PASSED_OVER = 100  # metres: a nearer street that is cut off is worth a note if this much nearer
_ACROSS_THE_ROAD = 20  # metres: this much nearer is enough if the place is right beside it
_MOST_NAMES = 10  # a note that names more places is too long to read


class SitePositions(NamedTuple):
    """The sites' positions, as far as they are known when a list of places is snapped."""

    rows: Ints = np.empty(0, int)  # the rows of that list that are sites
    nodes: Ints = np.empty(0, int)  # the nodes of the sites that are already on the graph


class _NodeFinder:
    """A search among some of a graph's nodes for the nearest to each of many points."""

    def __init__(self, node_points: Floats, nodes: Ints) -> None:
        from scipy.spatial import KDTree

        self.nodes = nodes
        self._tree = KDTree(node_points[nodes], balanced_tree=False)

    def distances(self, points: Floats) -> Floats:
        """Return how far each point is from these nodes, which is infinite if there are none."""
        distances, _ = self._tree.query(points)
        return np.asarray(distances)

    def nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """Return each point's nearest node, and its distance."""
        distances, positions = self._tree.query(points)
        return self.nodes[positions], distances


class _Steps(NamedTuple):
    """How far each place is from its own node, and from the nearest of those that it passed."""

    to_node: Floats  # infinite for a place that is not on the globe
    to_cut_off: Floats
    to_off_ground: Floats
    to_apart: Floats  # to a cut-off part that is far enough from the main one to be an island
    unit: str  # as it follows a number in a message


def snap_places(
    raw: RawNetwork, places: PlaceList, graph: Graph, sites: SitePositions
) -> tuple[Ints, CoordinateSystem | None]:
    """Return each place's node, and the system that the places were taken to be in.

    A place that is too far from any node is an error, and one that passes a nearer street is noted.
    """
    xy, node_xy = _require_coordinates(raw, places, graph)
    place_system, node_system = _choose_systems(raw, places, graph)
    node_points = _as_measurable(node_xy, node_system)
    points = _as_measurable(xy, place_system)
    is_on_globe = np.isfinite(points.sum(axis=1))
    points = np.where(is_on_globe[:, None], points, 0.0)

    is_located = np.isfinite(node_points).all(axis=1)
    is_usable = is_located & graph.on_ground
    main = _NodeFinder(node_points, np.flatnonzero(is_usable & graph.main_part))
    cut_off = _NodeFinder(node_points, np.flatnonzero(is_usable & ~graph.main_part))
    off_ground = _NodeFinder(node_points, np.flatnonzero(is_located & ~graph.on_ground))
    if not len(main.nodes):
        raise _nowhere_to_snap_error(raw, places, graph)
    node, step = main.nearest(points)

    cut_off_to_main = main.distances(node_points[cut_off.nodes])
    apart_nodes = nodes_lying_apart(graph, node_points, cut_off.nodes, cut_off_to_main)
    site_points = np.vstack([points[sites.rows], node_points[sites.nodes[is_usable[sites.nodes]]]])
    site_to_main = main.distances(site_points)
    island_nodes = islands_with_sites(graph, node_points, apart_nodes, site_points, site_to_main)
    if len(island_nodes):
        island_node, island_step = _NodeFinder(node_points, island_nodes).nearest(points)
        node = np.where(island_step < step, island_node, node)
        step = np.minimum(step, island_step)
    step[~is_on_globe] = np.inf

    steps = _Steps(
        to_node=step,
        to_cut_off=cut_off.distances(points),
        to_off_ground=off_ground.distances(points),
        to_apart=_NodeFinder(node_points, apart_nodes).distances(points),
        unit=" m" if node_system else " units",
    )
    _require_within_limit(places, xy, place_system, graph, main, steps)
    raw.log.facts.append(
        f"{raw.source_of(places)}: {count(len(xy), 'place')} snapped to the nearest node; the "
        f"median step is {np.median(step):,.0f}{steps.unit}, and the longest "
        f"{step.max():,.0f}{steps.unit} ({quote(places.ids.names[int(step.argmax())])})"
    )
    _note_passed_ways(raw, places, graph, steps)
    _note_sites_on_islands(raw, places, graph, sites.rows[~graph.main_part[node[sites.rows]]])
    return node, place_system


def _require_coordinates(raw: RawNetwork, places: PlaceList, graph: Graph) -> tuple[Floats, Floats]:
    """Return the coordinates of the places, which must all have some, and those of the nodes."""
    nodes = graph.nodes
    by_id = " Or name each place's junction with `node:`."
    if nodes.xy is None or np.isnan(nodes.xy[graph.main_part]).any(axis=1).all():
        raise InputError(
            f"{raw.source_of(places)}: its places cannot be snapped, since the nodes of "
            f"{nodes.file or 'the graph'} have no coordinates. Give streets that have.{by_id}"
        )
    unlocated_row = 0 if places.xy is None else first_true(np.isnan(places.xy).any(axis=1))
    if unlocated_row is not None:
        raise InputError(
            f"{places.describe(unlocated_row)} has no coordinates, so it cannot be snapped to the "
            f"streets. Give `lon` and `lat`, or `x` and `y`.{by_id if nodes.have_ids else ''}"
        )
    assert places.xy is not None
    return places.xy, nodes.xy


def _choose_systems(
    raw: RawNetwork, places: PlaceList, graph: Graph
) -> tuple[CoordinateSystem | None, CoordinateSystem | None]:
    """Return the coordinate systems of the places and of the nodes.

    Either is taken to be in the other's if it declares none, unless its numbers rule that out.
    """
    place_system = places.system or graph.nodes.system
    node_system = graph.nodes.system or places.system
    for points, system in ((places, place_system), (graph.nodes, node_system)):
        are_assumed_degrees = points.system is None and system is not None and system.geographic
        if are_assumed_degrees and points.xy is not None and (abs(points.xy) > 180).any():
            raise InputError(
                f"{points.file or raw.name}: its x and y are not degrees, and it declares no "
                "coordinate system, so the places cannot be laid on the streets. Give the system "
                "beside its `file`, as in `crs: EPSG:27700`."
            )
    return place_system, node_system


def _as_measurable(xy: Floats, system: CoordinateSystem | None) -> Floats:
    """Return points between which straight lines are distances: in space, if they have a system."""
    return xy if system is None else geocentric_metres(transform(xy, system, WGS84))


def _nowhere_to_snap_error(raw: RawNetwork, places: PlaceList, graph: Graph) -> InputError:
    by_id = ", or name each place's junction with `node:`" if graph.nodes.have_ids else ""
    return InputError(
        f"{raw.source_of(places)}: its places cannot be snapped, since "
        f"{graph.nodes.file or 'the graph'} has no street on the ground, and tunnels, indoor ways "
        f"and ferries do not count. Add the streets that lead to them{by_id}."
    )


def _require_within_limit(
    places: PlaceList,
    xy: Floats,
    system: CoordinateSystem | None,
    graph: Graph,
    main: _NodeFinder,
    steps: _Steps,
) -> None:
    """Refuse places whose step is beyond the limit, with the likeliest cause for the first one."""
    limit = SNAP_LIMIT if places.snap_limit is None else places.snap_limit
    is_too_far = steps.to_node > limit
    row = first_true(is_too_far)
    if row is None:
        return
    is_on_globe = np.isfinite(steps.to_node[row])
    swapped_point = np.nan_to_num(_as_measurable(xy[row : row + 1, ::-1], system), posinf=0.0)
    if main.distances(swapped_point)[0] <= limit:
        first, second = ("lon", "lat") if system and system.geographic else ("x", "y")
        remedy = (
            f"It is near them if {first} and {second} change places, so they look swapped: "
            f"exchange the columns of `{first}` and `{second}`."
        )
    else:
        remedy = _remedy_for_distant(places, system, longest_step=steps.to_node.max())
        if graph.is_streets and is_on_globe:
            remedy += " A long straight line has nodes only at its ends, so add points to any near."
    if is_on_globe and steps.to_cut_off[row] <= limit:
        remedy = f"Nearer ones are cut off from the rest: join them. {remedy}"
    elif steps.to_off_ground[row] <= limit:
        remedy = f"Nearer ones are in a tunnel or on a ferry, and do not count. {remedy}"
    if is_on_globe:
        fault = f"{steps.to_node[row]:,.0f}{steps.unit} from the streets' nearest node"
    else:
        fault = "not on the globe"
    raise InputError(
        f"{places.describe(row)} at {xy[row, 0]:g}, {xy[row, 1]:g} is {fault} "
        f"({count(int(is_too_far.sum()), 'place')} beyond the limit of {limit:,g}{steps.unit}). "
        f"{remedy}"
    )


def _remedy_for_distant(
    places: PlaceList, system: CoordinateSystem | None, longest_step: float
) -> str:
    widen = ""
    if places.file and np.isfinite(longest_step):
        widen = f", or allow it with `snap_limit: {math.ceil(longest_step)}`"
    if places.system is None and system is not None:
        return f"They were read as {system.name}, like the streets. Give theirs with `crs:`{widen}."
    return f"Correct the point or give streets that reach it{widen}."


def _note_passed_ways(raw: RawNetwork, places: PlaceList, graph: Graph, steps: _Steps) -> None:
    """Note the places that snapped past a much nearer street, tunnel or ferry."""
    step = steps.to_node

    def note(has_passed: Flags, what: str, remedy: str) -> None:
        rows = np.flatnonzero(has_passed)
        if len(rows):
            farthest_first = rows[np.argsort(-step[rows], kind="stable")]
            raw.log.note(
                f"{raw.source_of(places)}: {count(len(rows), 'place')} snapped past {what}, by up "
                f"to {step[rows].max():,.0f}{steps.unit}: {_list_ids(places, farthest_first)}. "
                f"{remedy}"
            )

    much_nearer = np.minimum(step / 2, step - _PASSED_OVER)
    right_beside = np.minimum(step / 4, step - _ACROSS_THE_ROAD)
    passed_street = (steps.to_cut_off < much_nearer) | (steps.to_cut_off < right_beside)
    passed_island = steps.to_apart < step / 2
    note(
        passed_street | passed_island,
        "nearer streets, which have no way both to and from the rest",
        f"If those streets should connect, mend {graph.nodes.file}.",
    )
    note(
        steps.to_off_ground < much_nearer,
        "a much nearer ferry, tunnel or underground way",
        "If one can be entered there, add the street that leads to it, or name its node with "
        "`node:`.",
    )


def _note_sites_on_islands(raw: RawNetwork, places: PlaceList, graph: Graph, rows: Ints) -> None:
    if len(rows):
        raw.log.note(
            f"{raw.source_of(places)}: {count(len(rows), 'site')} snapped to streets that have "
            f"no way both to and from the rest: {_list_ids(places, rows)}. The places on those "
            f"streets stay there too. If the streets should connect, mend {graph.nodes.file}, or "
            "use a map of a wider area."
        )


def _list_ids(places: PlaceList, rows: Ints) -> str:
    return list_some([quote(places.ids.names[row]) for row in rows.tolist()], _MOST_NAMES)
