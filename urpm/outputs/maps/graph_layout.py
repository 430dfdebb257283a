"""Make up positions for a graph without coordinates, so that distance on the page follows length.

The method is pivot scaling (Brandes and Pich, 2007): multidimensional scaling of the shortest
routes from every node to a few *pivot* nodes. A smaller graph is then refined by stress
majorisation, which needs the routes between all its nodes.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from urpm.model.arrays import Floats
from urpm.results.layout import GraphLayout

_PIVOTS = 60
_MOST_NODES_TO_REFINE = 1000  # refining takes a matrix of nodes × nodes
_REFINING_ROUNDS = 80
_LINK_STRETCH = 0.25  # of the mean length, added to each link so that a short one's ends stay apart
_BETWEEN_PARTS = 1.2  # of the longest route, so that separate parts lie a little farther than that
_JITTER = 0.004  # of the layout's size, which parts nodes that would fall on one spot


def lay_out_graph(graph: GraphLayout) -> Floats:
    """Return a position for each node, as [node, 2]. The same graph always gets the same ones."""
    if graph.size < 3:
        return np.column_stack([np.arange(graph.size), np.zeros(graph.size)])
    random = np.random.default_rng(0)
    is_small = graph.size <= _MOST_NODES_TO_REFINE
    pivots = np.arange(graph.size) if is_small else random.permutation(graph.size)[:_PIVOTS]
    distances = dijkstra(_link_matrix(graph), directed=False, indices=pivots).T  # [node, pivot]
    longest = distances[np.isfinite(distances)].max() or 1.0
    distances = np.minimum(distances / longest, _BETWEEN_PARTS)

    pivot_step = max(1, len(pivots) // _PIVOTS)  # in a small graph, every node was a pivot
    xy = _scale_to_plane(distances[:, ::pivot_step])
    xy = xy / (np.ptp(xy) or 1.0) + random.normal(0, _JITTER, xy.shape)
    return _reduce_stress(xy, distances) if is_small else xy


def _link_matrix(graph: GraphLayout) -> csr_array:
    """Return the links' stretched lengths as a matrix, with the shortest of parallel ones."""
    lengths = graph.lengths + (_LINK_STRETCH * graph.lengths.mean() if graph.lengths.any() else 1.0)
    shortest_first = np.argsort(lengths)
    _, first_of_each_pair = np.unique(graph.ends[shortest_first], axis=0, return_index=True)
    links = shortest_first[first_of_each_pair]
    tails_and_heads = tuple(graph.ends[links].T.astype(np.int32))
    return csr_array((lengths[links], tails_and_heads), (graph.size, graph.size))


def _scale_to_plane(distances: Floats) -> Floats:
    """Return the points in a plane that best fit distances of the shape [node, pivot].

    This is classical multidimensional scaling: the two main axes of the centred squares.
    """
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, singular_values, _ = np.linalg.svd(centred, full_matrices=False)
    return axes[:, :2] * np.sqrt(singular_values[:2])


def _reduce_stress(xy: Floats, distances: Floats) -> Floats:
    """Return the points moved so that they lie more nearly at these [node, node] distances.

    Near pairs count for more. The result is turned so that its long side runs across the page.
    """
    weight = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse_laplacian = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
    for _ in range(_REFINING_ROUNDS):
        drawn_distances = np.hypot(*(xy.T[:, :, None] - xy.T[:, None]))
        pull = weight * distances / np.maximum(drawn_distances, 1e-9)
        xy = inverse_laplacian @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    _, _, main_axes = np.linalg.svd(xy, full_matrices=False)
    return xy @ main_axes.T
