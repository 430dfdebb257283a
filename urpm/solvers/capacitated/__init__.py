"""The solver for sites with capacities: branch and bound on a bound whose sites are knapsacks.

`solver.py` is the way in, and `search.py` drives the steps. `subproblem.py` has the data of a node,
`bound/` bounds one, and `allocation/` fits clients into given sites. All tuning is in
`parameters.py`.
"""
