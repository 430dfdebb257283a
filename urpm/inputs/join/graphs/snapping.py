"""Put each place at the nearest node of the graph's main part, or of an island that has a site."""

import math
from typing import NamedTuple

import numpy as np

from urpm.inputs.cells.table import first_true
from urpm.inputs.join.graphs.graph import Graph
from urpm.inputs.join.graphs.islands import islands_with_sites, parts_apart
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Flags, Floats, Ints
from urpm.model.coordinate_systems import WGS84, CoordinateSystem, geocentric_metres, transform
from urpm.model.errors import InputError, count, list_some, quote

SNAP_LIMIT = 2000.0  # metres: a place farther from every street is likelier a mistake
_PASSED_OVER = 100  # metres: a nearer street that is cut off is worth a note if this much nearer
_ACROSS_THE_ROAD = 20  # metres: as much will do if the place is right beside that street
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
        return np.asarray(self._tree.query(points)[0])

    def nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """Return each point's nearest node, and its distance."""
        distances, positions = self._tree.query(points)
        return self.nodes[positions], distances


def snap(
    draft: RawNetwork, places: PlaceList, graph: Graph, sites: SitePositions
) -> tuple[Ints, CoordinateSystem | None]:
    """Return each place's node, and the system that the places were taken to be in."""
    xy, node_xy = _coordinates(draft, places, graph)
    source, target = _systems(draft, places, graph)
    node_points = _measurable(node_xy, target)
    points = _measurable(xy, source)
    is_valid = np.isfinite(points.sum(axis=1))
    points = np.where(is_valid[:, None], points, 0.0)

    is_located = np.isfinite(node_points).all(axis=1)
    is_usable = is_located & graph.on_ground
    main = _NodeFinder(node_points, np.flatnonzero(is_usable & graph.main_part))
    cut_off = _NodeFinder(node_points, np.flatnonzero(is_usable & ~graph.main_part))
    off_ground = _NodeFinder(node_points, np.flatnonzero(is_located & ~graph.on_ground))
    if not len(main.nodes):
        raise _nowhere_to_snap(draft, places, graph)
    node, step = main.nearest(points)
    cut_off_to_main = main.distances(node_points[cut_off.nodes])
    apart = parts_apart(graph, node_points, cut_off.nodes, cut_off_to_main)
    site_points = np.vstack([points[sites.rows], node_points[sites.nodes[is_usable[sites.nodes]]]])
    sites_to_main = main.distances(site_points)
    islands = islands_with_sites(graph, node_points, apart, site_points, sites_to_main)
    if len(islands):
        island_node, island_step = _NodeFinder(node_points, islands).nearest(points)
        node = np.where(island_step < step, island_node, node)
        step = np.minimum(step, island_step)
    step[~is_valid] = np.inf

    unit = " m" if target else " units"
    limit = SNAP_LIMIT if places.snap_limit is None else places.snap_limit
    to_cut_off = cut_off.distances(points)
    to_off_ground = off_ground.distances(points)
    if (row := first_true(step > limit)) is not None:
        swapped = np.nan_to_num(_measurable(xy[row : row + 1, ::-1], source), posinf=0.0)
        is_swapped = main.distances(swapped)[0] <= limit
        remedy = _remedy(places, step[row:], is_swapped, source)
        if graph.is_streets and is_valid[row] and not is_swapped:
            remedy += " A long straight line has nodes only at its ends, so add points to any near."
        if is_valid[row] and to_cut_off[row] <= limit:
            remedy = f"Nearer ones are cut off from the rest: join them. {remedy}"
        elif to_off_ground[row] <= limit:
            remedy = f"Nearer ones are in a tunnel or on a ferry, and do not count. {remedy}"
        far = f"{step[row]:,.0f}{unit} from the streets' nearest node"
        far = far if is_valid[row] else "not on the globe"
        raise InputError(
            f"{_place(places, row)} at {xy[row, 0]:g}, {xy[row, 1]:g} is {far} "
            f"({count(int((step > limit).sum()), 'place')} beyond the limit of {limit:,g}{unit}). "
            f"{remedy}"
        )
    draft.log.facts.append(
        f"{places.file or draft.name}: {count(len(xy), 'place')} snapped to the nearest node; the "
        f"median step is {np.median(step):,.0f}{unit}, and the longest {step.max():,.0f}{unit} "
        f"({quote(places.ids.names[int(step.argmax())])})"
    )
    much_nearer = np.minimum(step / 2, step - _PASSED_OVER)
    past_streets = to_cut_off < much_nearer
    past_streets |= to_cut_off < np.minimum(step / 4, step - _ACROSS_THE_ROAD)
    past_streets |= _NodeFinder(node_points, apart).distances(points) < step / 2
    past_tunnels = to_off_ground < much_nearer
    _note_passed(draft, places, graph, step, unit, past_streets, past_tunnels)
    _note_sites_on_islands(draft, places, graph, sites.rows[~graph.main_part[node[sites.rows]]])
    return node, source


def _note_passed(
    draft: RawNetwork,
    places: PlaceList,
    graph: Graph,
    step: Floats,
    unit: str,
    past_streets: Flags,
    past_tunnels: Flags,
) -> None:
    """Note the places that snapped past something nearer, the farthest first."""
    streets = "nearer streets, which have no way both to and from the rest"
    join_them = f"If those streets should connect, mend {graph.nodes.file}."
    tunnels = "a much nearer ferry, tunnel or underground way"
    enter_it = (
        "If one can be entered there, add the street that leads to it, or name its node with "
        "`node:`."
    )
    kinds = [(past_streets, streets, join_them), (past_tunnels, tunnels, enter_it)]
    for has_passed, what, remedy in kinds:
        rows = np.flatnonzero(has_passed)
        if not len(rows):
            continue
        farthest_first = rows[np.argsort(-step[rows], kind="stable")]
        draft.log.note(
            f"{places.file or draft.name}: {count(len(rows), 'place')} snapped past {what}, by up "
            f"to {step[rows].max():,.0f}{unit}: {_names(places, farthest_first)}. {remedy}"
        )


def _names(places: PlaceList, rows: Ints) -> str:
    return list_some([quote(places.ids.names[row]) for row in rows.tolist()], _MOST_NAMES)


def _note_sites_on_islands(draft: RawNetwork, places: PlaceList, graph: Graph, rows: Ints) -> None:
    if len(rows):
        draft.log.note(
            f"{places.file or draft.name}: {count(len(rows), 'site')} snapped to streets that have "
            f"no way both to and from the rest: {_names(places, rows)}. The places on those "
            f"streets stay there too. If the streets should connect, mend {graph.nodes.file}, or "
            "use a map of a wider area."
        )


def _nowhere_to_snap(draft: RawNetwork, places: PlaceList, graph: Graph) -> InputError:
    by_id = ", or name each place's junction with `node:`" if graph.nodes.have_ids else ""
    return InputError(
        f"{places.file or draft.name}: its places cannot be snapped, since "
        f"{graph.nodes.file or 'the graph'} has no street on the ground, and tunnels, indoor ways "
        f"and ferries do not count. Add the streets that lead to them{by_id}."
    )


def _place(places: PlaceList, row: int) -> str:
    return f"{places.ids.where(row)}: {quote(places.ids.names[row])}"


def _coordinates(draft: RawNetwork, places: PlaceList, graph: Graph) -> tuple[Floats, Floats]:
    nodes, by_id = graph.nodes, " Or name each place's junction with `node:`."
    if nodes.xy is None or np.isnan(nodes.xy[graph.main_part]).any(axis=1).all():
        raise InputError(
            f"{places.file or draft.name}: its places cannot be snapped, since the nodes of "
            f"{nodes.file or 'the graph'} have no coordinates. Give streets that have.{by_id}"
        )
    row = 0 if places.xy is None else first_true(np.isnan(places.xy).any(axis=1))
    if row is not None or places.xy is None:
        raise InputError(
            f"{_place(places, row or 0)} has no coordinates, so it cannot be snapped to the "
            f"streets. Give `lon` and `lat`, or `x` and `y`.{by_id if nodes.have_ids else ''}"
        )
    return places.xy, nodes.xy


def _systems(
    draft: RawNetwork, places: PlaceList, graph: Graph
) -> tuple[CoordinateSystem | None, CoordinateSystem | None]:
    """The places' and the graph's. One that declares none is in the other's, if it can be."""
    source, target = places.system or graph.nodes.system, graph.nodes.system or places.system
    for own, system in ((places, source), (graph.nodes, target)):
        is_assumed = own.system is None and system is not None and system.geographic
        if is_assumed and own.xy is not None and (abs(own.xy) > 180).any():
            raise InputError(
                f"{own.file or draft.name}: its x and y are not degrees, and it declares no "
                "coordinate system, so the places cannot be laid on the streets. Give the system "
                "beside its `file`, as in `crs: EPSG:27700`."
            )
    return source, target


def _measurable(xy: Floats, system: CoordinateSystem | None) -> Floats:
    return xy if system is None else geocentric_metres(transform(xy, system, WGS84))


def _remedy(
    places: PlaceList, steps: Floats, is_swapped: bool, system: CoordinateSystem | None
) -> str:
    if is_swapped:
        first, second = ("lon", "lat") if system and system.geographic else ("x", "y")
        return (
            f"It is near them if {first} and {second} change places, so they look swapped: "
            f"exchange the columns of `{first}` and `{second}`."
        )
    widen = ""
    if places.file and np.isfinite(steps).all():
        widen = f", or allow it with `snap_limit: {math.ceil(steps.max())}`"
    if places.system is None and system is not None:
        return f"They were read as {system.name}, like the streets. Give theirs with `crs:`{widen}."
    return f"Correct the point or give streets that reach it{widen}."
