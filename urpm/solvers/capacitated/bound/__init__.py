"""The Lagrangian bound under capacities, in which each site solves a knapsack problem.

`pricing.py` finds the bound at given multipliers, and `ascent.py` moves them to raise it.
"""
