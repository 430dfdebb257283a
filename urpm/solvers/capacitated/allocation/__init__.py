"""The allocation of clients to sites that are already chosen, within their capacities.

`transport.py` is exact for loads that may be split. `packing.py` is a heuristic for those that may
not. Both choose among the pairs of client and site that `open_pairs.py` lists.
"""
