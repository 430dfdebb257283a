"""Distances from a table, a graph or coordinates, behind the one protocol in `geometry.py`.

`table.py`, `graph/` and `points/` each measure distance, and `tabulated.py` stands in for the
kernels of the last two on a small network. The wrappers in `rules/` then apply a limit, turn
distance into cost, and let demand go unserved. `choice.py` puts them together.
`near_sites.py` stands apart: it measures from site to site, for the rule that keeps sites apart.
"""
