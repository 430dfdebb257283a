"""The solver for goals with rules and no capacities: the Lagrangian search, with a price on each.

`solver.py` is the way in. `search.py` drives the compiled kernels of `tree/`, and `rule_arrays.py`
puts a goal's rules into the form that those take. A search that stalls under bounds on loads tries
`steered_bound.py`, and `columns.py` takes the largest problems. All tuning is in `parameters.py`.

It builds on `lagrangian/`, but has a kernel of its own, so that a run without rules compiles none
of this.
"""
