"""Distances between coordinates, worked out on demand so that no matrix of them is ever held.

`model/metrics.py` gives each metric in terms of a straight line. `geometry.py` measures those lines
with the kernels of `point_kernels.py`, in the groups of neighbours that `point_index.py` makes.
"""
