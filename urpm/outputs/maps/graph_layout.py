"""Positions for a graph that has no coordinates, such that distance on the page follows length."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from urpm.model.arrays import Floats
from urpm.results.layout import GraphLayout

_PIVOTS = 60
_MOST_REFINED = 1000


def lay_out(graph: GraphLayout) -> Floats:
    """Pivot scaling (Brandes and Pich, 2007); on smaller graphs, refined by stress majorisation."""
    if graph.size < 3:
        return np.column_stack([np.arange(graph.size), np.zeros(graph.size)])
    # Very short links are stretched, so that their ends stay apart.
    lengths = graph.lengths + (0.25 * graph.lengths.mean() if graph.lengths.any() else 1.0)
    order = np.argsort(lengths)
    kept = order[np.unique(graph.ends[order], axis=0, return_index=True)[1]]
    ends = tuple(graph.ends[kept].T.astype(np.int32))
    links = csr_array((lengths[kept], ends), (graph.size, graph.size))
    random, is_small = np.random.default_rng(0), graph.size <= _MOST_REFINED
    pivots = np.arange(graph.size) if is_small else random.permutation(graph.size)[:_PIVOTS]
    apart = dijkstra(links, directed=False, indices=pivots).T
    widest = apart[np.isfinite(apart)].max() or 1.0
    apart = np.minimum(apart / widest, 1.2)  # separate parts lie a little further than any route
    squares = apart[:, :: max(1, len(pivots) // _PIVOTS)] ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    xy = vectors[:, :2] * np.sqrt(sizes[:2])
    xy = xy / (np.ptp(xy) or 1.0) + random.normal(0, 0.004, xy.shape)
    return _refined(xy, apart) if is_small else xy


def _refined(xy: Floats, apart: Floats) -> Floats:
    weight = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    solver = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True)
    for _ in range(80):
        pull = weight * apart / np.maximum(np.hypot(*(xy.T[:, :, None] - xy.T[:, None])), 1e-9)
        xy = solver @ (pull.sum(axis=1)[:, None] * xy - pull @ xy)
    return xy @ np.linalg.svd(xy, full_matrices=False)[2].T  # the long side runs across
