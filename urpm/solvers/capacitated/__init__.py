"""The solver for sites with capacities: branch and bound on a bound whose sites are knapsacks.

`solver.py` is the way in, and `search.py` drives the steps. `subproblem.py` has the data of a node,
`bound/` bounds one, and `tree.py` branches. `heuristics.py` and `neighbourhoods.py` find plans,
`allocation/` fits clients into their sites, and `incumbents.py` keeps the best. A small problem
that stalls goes to `core_mip.py`. All tuning is in `parameters.py`.
"""
