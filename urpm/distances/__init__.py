"""Distances from a table, a graph or coordinates, behind the one protocol in `geometry.py`.

`table.py`, `graph/` and `points/` each measure distance. The wrappers in `rules/` then apply a
limit, turn distance into cost, and let demand go unserved. `choice.py` puts them together.
"""
