"""The Lagrangian bound under capacities, in which each site solves a knapsack problem.

`pricing.py` finds the bound at given multipliers, with `knapsack.py` and `unsplit_knapsack.py` for
each site. `ascent.py` moves the multipliers to raise it, and `reduced_cost_fixing.py` uses it to
rule out choices.
"""
