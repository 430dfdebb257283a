"""The default solver without capacities: branch and bound on a Lagrangian relaxation.

`solver.py` is the way in. `search.py` drives the compiled kernels of `tree/` from Python, and
`column_generation/` takes the problems whose rows would not fit in memory. All tuning is in
`parameters.py`.
"""
