"""Wrappers that apply a network's rules to any geometry, and are geometries themselves.

From the inside out, `max_distance.py` rules out far pairs, `pricing.py` turns distance into cost,
and `unserved.py` adds the choice of leaving demand unserved. So a limit is always a distance, and
`unserved_cost` is always a cost.

A priced geometry gives solvers `priced_costs.py`, in which each client pays its `charges.py`.
"""
