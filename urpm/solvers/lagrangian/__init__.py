"""The default solver without capacities: branch and bound on a Lagrangian relaxation.

`solver.py` is the way in. `search.py` drives the compiled kernels of `tree/` from Python, beginning
at one of the `starts.py`. A long search shares its tree among threads (`shared_tree.py`), and one
that stalls tries `radius_mip.py` and `neighbourhoods.py`. `column_generation/` takes the problems
with too many pairs of client and site to hold. All tuning is in `parameters.py`.
"""
