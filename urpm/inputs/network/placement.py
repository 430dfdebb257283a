"""Places join a graph by id. Check that their coordinates do not say that they lie elsewhere."""

import numpy as np

from urpm.inputs.network.draft import Draft
from urpm.inputs.network.one_system import METRES_PER_DEGREE, SAME_PLACE_METRES
from urpm.inputs.tables.places import PlaceList
from urpm.inputs.tables.systems import WGS84, transform
from urpm.model.arrays import Floats, Ints
from urpm.model.errors import InputError, count, quote

_NEARER = 2  # a place is not at its node if another node is this many times nearer
_MOST_DECIMALS = 6  # coordinates with more are as good as exact


def require_on_nodes(draft: Draft, places: PlaceList, nodes: PlaceList, node: Ints) -> None:
    """`node` is the one that has each place's id."""
    if places.snap is False or places.xy is None or nodes.xy is None:
        return
    known = ~np.isnan(places.xy).any(axis=1) & ~np.isnan(nodes.xy[node]).any(axis=1)
    if np.array_equal(places.xy[known], nodes.xy[node[known]]):
        return
    rows, by_id = np.flatnonzero(known), "add `snap: no` to this table in the spec"
    by_id = by_id if places.file else "remove these coordinates"
    given = places.xy[rows]
    own, theirs, slack = _on_one_plane(given, places, nodes.xy, nodes)
    apart = np.linalg.norm(own - theirs[node[rows]], axis=1)
    located = theirs[np.isfinite(theirs).all(axis=1)]
    extent = np.linalg.norm(np.ptp(located, axis=0)) if len(located) else 0.0
    is_far = ~(apart <= extent + slack)
    if is_far.all() and not (places.system and nodes.system):
        draft.log.note(
            f"{places.file or draft.name}: its places were joined to nodes by id, though their "
            "coordinates are nowhere near the graph's. If the two systems differ, give them "
            f"with `crs:`; if the ids are right, {by_id}."
        )
        return
    elsewhere, doubtful = is_far.copy(), ~is_far & (apart > slack)
    if doubtful.any():
        from scipy.spatial import KDTree

        nearest = KDTree(located).query(own[doubtful])[0]
        elsewhere[doubtful] = apart[doubtful] > _NEARER * nearest + slack
    if elsewhere.any():
        row = int(rows[elsewhere.argmax()])
        raise InputError(
            f"{places.ids.where(row)}: {quote(places.ids.names[row])} has the id of a node of the "
            f"graph, but its coordinates lie elsewhere ({count(int(elsewhere.sum()), 'place')} "
            "like this). urpm does not snap places to the nearest node: give each its junction's "
            f"id. If the ids are the junctions' already, {by_id}."
        )


def _on_one_plane(
    own: Floats, places: PlaceList, theirs: Floats, nodes: PlaceList
) -> tuple[Floats, Floats, float]:
    """Both sets of points, and how far apart two records of one point may be.

    A list that declares no system is taken to be in the other's.
    """
    source, target = places.system or nodes.system, nodes.system or places.system
    rounding = _rounding(own)
    if source is None or target is None:
        return own, theirs, float(np.hypot(rounding, rounding))
    own, theirs = transform(own, source, WGS84), transform(theirs, target, WGS84)
    latitudes = theirs[np.isfinite(theirs[:, 1]), 1]
    middle = np.median(latitudes) if len(latitudes) else 0.0
    metres = METRES_PER_DEGREE * np.array([np.cos(np.radians(middle)), 1])
    rounding *= METRES_PER_DEGREE if source.geographic else 1
    return own * metres, theirs * metres, SAME_PLACE_METRES + float(np.hypot(rounding, rounding))


def _rounding(xy: Floats) -> float:
    """Half a unit of the last decimal that the coordinates have."""
    for decimals in range(_MOST_DECIMALS):
        if np.array_equal(np.round(xy, decimals), xy, equal_nan=True):
            return 0.5 / 10**decimals
    return 0.5 / 10**_MOST_DECIMALS
