"""Distances as shortest paths along the links of a graph.

`geometry.py` chooses among the compiled searches: `dijkstra.py` for one scenario, `lane_paths.py`
for a few within a radius, and `batched_paths.py` or `shortcuts.py` for many over the whole graph.
`places_on_nodes.py` leads from the nodes that they find back to clients and sites.

`path_tables.py` measures small graphs without compiling, and `near_means.py` averages the costs of
graphs whose pairs of client and site are too many to hold.
"""
