"""The compiled branch and bound under rules.

Python enters through `branch_and_bound.py`. Read `node.py` first, for the data. `bound.py` bounds a
node, and `overload_cuts.py` strengthens that. `propagation.py` and `loads.py` fix the sites that
the rules decide, and `branching.py` splits a node or dives from it. `local_search.py` finds plans,
with the help of `tally.py`. Every plan is tested in `admission.py` before it enters the pool.
"""
