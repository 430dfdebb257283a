"""Put each place at the nearest node of the graph's largest strongly connected part."""

import math

import numpy as np

from urpm.inputs.network.draft import Draft
from urpm.inputs.network.graphs.graph import Graph
from urpm.inputs.tables.places import PlaceList
from urpm.inputs.tables.systems import WGS84, System, in_space, transform
from urpm.inputs.tables.table import first_true
from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError, count, quote

SNAP_LIMIT = 2000.0  # metres: a place farther from every street is likelier a mistake
_PASSED_OVER = 100  # metres: a nearer street that is cut off is worth a note if this much nearer


def snap(draft: Draft, places: PlaceList, graph: Graph) -> tuple[Ints, System | None]:
    """Each place's node, and the system that the places were taken to be in."""
    from scipy.spatial import KDTree

    xy, node_xy = _coordinates(draft, places, graph)
    source, target = _systems(draft, places, graph)
    points = _measurable(node_xy, target)
    is_located = np.isfinite(points).all(axis=1)
    usable = np.flatnonzero(graph.main_part & is_located)
    tree = KDTree(points[usable], balanced_tree=False)
    own = _measurable(xy, source)
    is_valid = np.isfinite(own.sum(axis=1))
    own = np.where(is_valid[:, None], own, 0.0)
    step, nearest = tree.query(own)
    step[~is_valid] = np.inf
    unit = " m" if target else " units"
    limit = SNAP_LIMIT if places.snap_limit is None else places.snap_limit
    cut_off = KDTree(points[~graph.main_part & is_located], balanced_tree=False)
    to_cut_off = cut_off.query(own)[0]
    if (row := first_true(step > limit)) is not None:
        swapped = np.nan_to_num(_measurable(xy[row : row + 1, ::-1], source), posinf=0.0)
        is_swapped = tree.query(swapped)[0][0] <= limit
        remedy = _remedy(places, step[row:], is_swapped, source)
        if graph.is_streets and is_valid[row] and not is_swapped:
            remedy += " A long straight line has nodes only at its ends, so add points to any near."
        if is_valid[row] and to_cut_off[row] <= limit:
            remedy = f"Nearer ones are cut off from the rest: join them. {remedy}"
        far = f"{step[row]:,.0f}{unit} from the streets' nearest node"
        far = far if is_valid[row] else "not on the globe"
        raise InputError(
            f"{_place(places, row)} at {xy[row, 0]:g}, {xy[row, 1]:g} is {far} "
            f"({count(int((step > limit).sum()), 'place')} beyond the limit of {limit:,g}{unit}). "
            f"{remedy}"
        )
    where = places.file or draft.name
    draft.log.facts.append(
        f"{where}: {count(len(xy), 'place')} snapped to the nearest node; the median step is "
        f"{np.median(step):,.0f}{unit}, and the longest {step.max():,.0f}{unit} "
        f"({quote(places.ids.names[int(step.argmax())])})"
    )
    if (passed := to_cut_off < np.minimum(step / 2, step - _PASSED_OVER)).any():
        row = int(np.where(passed, step, 0).argmax())
        draft.log.note(
            f"{where}: {count(int(passed.sum()), 'place')} snapped past nearer streets, which "
            f"have no way both to and from the rest: {quote(places.ids.names[row])} by "
            f"{step[row]:,.0f}{unit}. If those streets should connect, mend {graph.nodes.file}."
        )
    return usable[nearest], source


def _place(places: PlaceList, row: int) -> str:
    return f"{places.ids.where(row)}: {quote(places.ids.names[row])}"


def _coordinates(draft: Draft, places: PlaceList, graph: Graph) -> tuple[Floats, Floats]:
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


def _systems(draft: Draft, places: PlaceList, graph: Graph) -> tuple[System | None, System | None]:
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


def _measurable(xy: Floats, system: System | None) -> Floats:
    return xy if system is None else in_space(transform(xy, system, WGS84))


def _remedy(places: PlaceList, steps: Floats, is_swapped: bool, system: System | None) -> str:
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
