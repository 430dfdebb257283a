"""What a map draws beyond points: the streets' lines, and the clients' outlines."""

import numpy as np

from urpm.inputs.join.graphs.graph import Graph
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Floats
from urpm.model.network import Outlines


def street_shapes(draft: RawNetwork, rows: Connections, graph: Graph) -> Floats | None:
    """In the nodes' system, with a row of NaN after each line."""
    if rows.steps:
        lines = rows.steps.lines
        return np.insert(lines.xy, lines.start[1:], np.nan, axis=0)
    if (xy := graph.nodes.xy) is None:
        return None
    bent = rows.bends.points_in(graph.nodes.system) if rows.bends else None
    if rows.bends is None or bent is None or not _lie_together(bent, xy):
        return _straight(xy[graph.edges.tail], xy[graph.edges.head])
    index, straight = (
        IdIndex(graph.nodes.all, "", draft.log),
        np.setdiff1d(rows.rows, rows.bends.row),
    )
    tail, head = (xy[index.locate(ends)[straight]] for ends in (rows.tail, rows.head))
    return np.concatenate([bent, _straight(tail, head)])


def client_outlines(clients: PlaceList) -> Outlines | None:
    """In the system of the clients' points, unless those have come from somewhere else."""
    if clients.outlines is None or clients.xy is None:
        return None
    xy = clients.outlines.points_in(clients.system)
    return Outlines(xy, clients.outlines.row) if _lie_together(xy, clients.xy) else None


def _straight(tail: Floats, head: Floats) -> Floats:
    return np.stack([tail, head, np.full_like(tail, np.nan)], axis=1).reshape(-1, 2)


def _lie_together(shapes: Floats, points: Floats) -> bool:
    """Whether the boxes around them meet, as they would not in two different systems."""
    if np.isinf(shapes).any():
        return False
    first, second = (own[~np.isnan(own).any(axis=1)] for own in (shapes, points))
    if not len(first) or not len(second):
        return False
    return bool((first.min(0) <= second.max(0)).all() and (second.min(0) <= first.max(0)).all())
