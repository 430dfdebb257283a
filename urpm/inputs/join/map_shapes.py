"""What a map draws beyond points: the streets' lines, and the clients' outlines.

Lines are one array of points, as (points, 2), with a row of NaN after each line.
"""

import numpy as np

from urpm.inputs.join.graphs.graph import Graph
from urpm.inputs.join.id_matching import IdIndex
from urpm.inputs.join.raw_network import RawNetwork
from urpm.inputs.rows.connections import Connections
from urpm.inputs.rows.places import PlaceList
from urpm.model.arrays import Floats
from urpm.model.network import Outlines


def street_shapes(raw: RawNetwork, links: Connections, graph: Graph) -> Floats | None:
    """Return the lines of all the links, in the nodes' system; None if there are no coordinates.

    A link is drawn with the shape that its file gives it, or else straight between its nodes.
    """
    if links.steps:
        lines = links.steps.lines
        return np.insert(lines.xy, lines.start[1:], np.nan, axis=0)
    node_xy = graph.nodes.xy
    if node_xy is None:
        return None
    bent_lines = links.bends.points_in(graph.nodes.system) if links.bends else None
    if links.bends is None or bent_lines is None or not _boxes_overlap(bent_lines, node_xy):
        return _straight_lines(node_xy[graph.edges.tail], node_xy[graph.edges.head])
    node_index = IdIndex(graph.nodes.all, "", raw.log)
    straight_rows = np.setdiff1d(links.rows, links.bends.row)
    tail_xy = node_xy[node_index.locate(links.tail)[straight_rows]]
    head_xy = node_xy[node_index.locate(links.head)[straight_rows]]
    return np.concatenate([bent_lines, _straight_lines(tail_xy, head_xy)])


def client_outlines(clients: PlaceList) -> Outlines | None:
    """Return the outlines of the clients that are polygons, in the system of the clients' points.

    There are none if the points have come from elsewhere, and do not lie among the polygons.
    """
    if clients.outlines is None or clients.xy is None:
        return None
    xy = clients.outlines.points_in(clients.system)
    return Outlines(xy, clients.outlines.row) if _boxes_overlap(xy, clients.xy) else None


def _straight_lines(tail_xy: Floats, head_xy: Floats) -> Floats:
    return np.stack([tail_xy, head_xy, np.full_like(tail_xy, np.nan)], axis=1).reshape(-1, 2)


def _boxes_overlap(shapes: Floats, points: Floats) -> bool:
    """Tell whether the boxes around two sets of points meet, as they would not in two systems."""
    if np.isinf(shapes).any():
        return False
    shapes = shapes[~np.isnan(shapes).any(axis=1)]
    points = points[~np.isnan(points).any(axis=1)]
    if not len(shapes) or not len(points):
        return False
    return bool((shapes.min(0) <= points.max(0)).all() and (points.min(0) <= shapes.max(0)).all())
