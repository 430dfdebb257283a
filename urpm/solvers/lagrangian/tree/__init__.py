"""The compiled branch and bound: its nodes, bound, branching rules and heuristics.

Read `node.py` first, for the data, and `branch_and_bound.py` for the steps. Python enters through
`batch.py`.
"""
