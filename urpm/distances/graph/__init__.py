"""Distances as shortest paths along the links of a graph.

`geometry.py` chooses among the compiled searches: `dijkstra.py` for one scenario, `lane_paths.py`
for a few within a radius, and `batched_paths.py` or `shortcuts.py` for a block over the whole
graph. `floyd_warshall.py` serves tiny graphs without compiling, and `near_means.py` averages the
costs of graphs whose pairs are too many to hold.
"""
