"""The solver for sites with capacities: branch and bound on a bound whose sites are knapsacks.

`solver.py` is the way in, and `search.py` drives the steps. `subproblem.py` has the data of a node,
`bound/` bounds one, `branching.py` splits one, and `tree.py` takes them in turn. `rounding.py`,
`heuristics.py` and `neighbourhoods.py` find plans, `allocation/` fits clients into their sites, and
`incumbents.py` keeps the best. A small problem that stalls goes to `core_mip.py`. The searches of
many scenarios share their effort in `work_sharing.py`. All tuning is in `parameters.py`.

Whatever is done at a node goes through `steps.py`, which a goal with rules replaces from `rules/`.
"""
