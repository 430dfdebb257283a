"""The compiled branch and bound: its nodes, bound, branching rules and heuristics.

Python enters through `batch.py`. Read `node.py` first, for the data, and `branch_and_bound.py` for
the steps. Those bound a node (`bound.py`), shrink it (`reduced_cost_fixing.py`) and split it
(`branching.py`). `diving.py` and `local_search.py` find plans, and `pool.py` keeps the best.
`selection.py` picks the smallest values of an array.
"""
